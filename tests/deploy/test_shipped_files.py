"""The files of deploy/, through the checkers of the programs that read them."""

import json
import re
import subprocess
from itertools import combinations

import pytest
import yaml

from monitor.protection.types import ALARMS
from tests.rigs.stack import DEPLOY, Stack
from tests.rigs.support import ROOT, program, wait_for

RULES = DEPLOY / "prometheus" / "cablewatch-rules.yml"
ROUTING = DEPLOY / "alertmanager" / "alertmanager.yml"
ALERTS = [rule for rule in yaml.safe_load(RULES.read_text())["groups"][0]["rules"] if "alert" in rule]
UNITS = {"none", "celsius", "amp", "s", "percentunit", "bytes"}


def output_of(name, *arguments):
    result = subprocess.run([program(name), *arguments], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def test_promtool_accepts_the_configuration():
    report = output_of("promtool", "check", "config", "--lint-fatal", RULES.with_name("prometheus.yml"))
    assert "WARNING" not in report


def test_the_rules_pass_their_unit_tests_which_leave_none_out():
    cases = RULES.with_suffix(".test.yml")
    assert "SUCCESS" in output_of("promtool", "test", "rules", cases)
    assert set(re.findall(r'alertname="(\w+)"', cases.read_text())) == {rule["alert"] for rule in ALERTS}


def test_every_alarm_has_an_alert_and_every_alert_says_what_to_do():
    assert {alarm for rule in ALERTS for alarm in re.findall(r'alarm="(.*?)"', rule["expr"])} == set(ALARMS)
    manual = (ROOT / "docs" / "deployment.md").read_text(encoding="utf-8")
    for rule in ALERTS:
        assert {"summary", "action"} <= rule["annotations"].keys()
        assert f"| `{rule['alert']}` | {rule['labels']['severity']} |" in manual


@pytest.mark.parametrize(
    ("severity", "receiver"), [("critical", "page"), ("warning", "notify"), ("info", "notify")]
)
def test_routing(severity, receiver):
    route = ("config", "routes", "test", f"--config.file={ROUTING}", f"severity={severity}")
    assert output_of("amtool", *route).splitlines()[0] == receiver


def test_silencing_names_only_alerts_that_exist():
    assert "SUCCESS" in output_of("amtool", "check-config", ROUTING)
    assert set(re.findall(r"\bCable\w+", ROUTING.read_text())) <= {rule["alert"] for rule in ALERTS}


def seconds(duration):
    return int(duration[:-1]) * {"s": 1, "m": 60}[duration[-1]]


def test_an_alert_lasts_until_its_group_is_next_sent_and_outlasts_those_that_it_silences():
    routing = yaml.safe_load(ROUTING.read_text())
    longest_wait_s = max(map(seconds, re.findall(r"group_(?:wait|interval): (\w+)", ROUTING.read_text())))
    kept_s = {rule["alert"]: seconds(rule.get("keep_firing_for", "0s")) for rule in ALERTS}
    assert [name for name in kept_s if kept_s[name] < 2 * longest_wait_s] == []
    for rule in routing["inhibit_rules"]:
        (source,), targets = (
            re.findall(r"\bCable\w+", str(rule[side])) for side in ("source_matchers", "target_matchers")
        )
        assert all(kept_s[source] > kept_s[target] for target in targets)


def test_a_pager_that_takes_12_s_is_called_once(tmp_path):
    with Stack() as stack:
        stack.start_alertmanager(tmp_path, hurry=False, receiver_takes_s=12)
        url = f"--alertmanager.url=http://127.0.0.1:{stack.alertmanager_port}"
        output_of("amtool", "alert", "add", "CableTrip", "severity=critical", "site=s", "cable=c", url)
        wait_for(lambda: stack.notifications_sent() + len(stack.notifications) > 1, "the pager's answer")
        assert (stack.notifications_sent(), len(stack.notifications)) == (1, 1)
        assert "Notify for alerts failed" not in (tmp_path / "prometheus-alertmanager.log").read_text()


@pytest.mark.parametrize("name", ["fleet", "cable", "aging", "sources"])
def test_no_data_is_never_green_and_a_range_has_both_ends(name):
    """Grafana 11 gives no data the colour of the lowest threshold, and reads an open end of a range as 0."""
    text = (DEPLOY / "grafana" / "dashboards" / f"{name}.json").read_text()
    assert not re.search(r'"(from|to)": null', text)
    for words in re.findall(r'"noValue"[:,] (?:"value": )?"(.*?)"', text):
        assert words.startswith(("Unknown", "Never", "No data"))
    for panel in json.loads(text)["panels"]:
        if panel["options"].get("colorMode") == "background":
            nothing = panel["fieldConfig"]["defaults"]["mappings"][0]["options"]
            assert (nothing["match"], nothing["result"]["color"]) == ("null+nan", "purple"), panel["title"]


@pytest.mark.parametrize("name", ["fleet", "cable", "aging", "sources"])
def test_a_dashboard_has_its_variables_units_and_a_tidy_grid(name):
    dashboard = json.loads((DEPLOY / "grafana" / "dashboards" / f"{name}.json").read_text())
    panels = dashboard["panels"]
    assert dashboard["uid"] == f"cablewatch-{name}"
    assert [each["name"] for each in dashboard["templating"]["list"]] == ["datasource", "site", "cable"]
    assert len({panel["id"] for panel in panels}) == len(panels)
    for panel in panels:
        assert panel["type"] in ("stat", "table", "timeseries", "state-timeline")
        assert panel["datasource"]["uid"] == "${datasource}"
        assert all("${site:" in target["expr"] for target in panel["targets"])
        fields = panel["fieldConfig"]
        units = [p["value"] for each in fields["overrides"] for p in each["properties"] if p["id"] == "unit"]
        if panel["type"] == "table":
            assert len(units) == len(panel["targets"])
        else:
            units.append(fields["defaults"]["unit"])
        assert all(unit in UNITS or unit.startswith("suffix:") for unit in units)
    for a, b in combinations((panel["gridPos"] for panel in panels), 2):
        assert any(max(a[at], b[at]) >= min(a[at] + a[size], b[at] + b[size]) for at, size in ("xw", "yh"))
