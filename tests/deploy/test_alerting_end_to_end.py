"""From a meter to a webhook, through a redundant pair of daemons, Prometheus and Alertmanager."""

import json
import math
import re
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress
from types import SimpleNamespace
from urllib.error import HTTPError

from monitor.web.metrics.cables import FAMILIES
from tests.rigs.broker import Broker
from tests.rigs.daemon import Daemon, modbus_link, relay_cable
from tests.rigs.fake_meter import FakeMeter
from tests.rigs.stack import DEPLOY, Stack
from tests.rigs.support import ROOT, free_port, program, wait_for

MINER = r"""Joe's 6" miner (a|b) \1 $2"""
TRAILING = (
    f"[[cable]]\nname = {json.dumps(MINER)}"
    + """
type = "G-GC 2/0 round"
ambient = "20 degC"
route = [{ name = "floor" }, { name = "drum", kind = "reel", layers = 2 }, ROAD]
source = { modbus = "bus", unit = 3, meter = "eastron-sdm630" }
breaker = { modbus = "bus", unit = 3, coil = 9, closed = 0 }
trip_output = { modbus = "bus", unit = 3, coil = COIL }
[[cable.sensor]]
name = "fibre"
at = "surface"
section = "road"
source = { modbus = "bus", unit = 3, function = 4, register = 6, type = "float32" }  # 20, like the current.
"""
).replace("ROAD", '{ name = "road", kind = "buried", depth = "0.5 m", soil_resistivity = "1 K*m/W" }')
SILENT = """
[[cable.sensor]]
name = "lug"
at = "conductor"
source = { modbus = "bus", unit = 4, meter = "schneider-cl110" }
"""
COOL_A, OVERLOAD_A = 20, 130


@contextmanager
def whole_site(folder):
    with ExitStack() as parts:
        meter, broker = parts.enter_context(FakeMeter()), parts.enter_context(Broker(folder))
        for unit in (1, 2, 3):
            meter.set_currents(unit, COOL_A)
        cables = relay_cable("belt", 1, "1 s") + relay_cable("pump", 2, "1 s") + relay_cable("unread", 4)
        pair = [
            Daemon(
                folder / name,
                f'[mqtt.plant]\nurl = "{broker.url}"\n[output.mqtt]\nlink = "plant"\ntopic = "{name}"\n'
                + modbus_link(meter)
                + cables
                + SILENT
                + TRAILING.replace("COIL", str(coil)),
            )
            for coil, name in enumerate("ab")
        ]
        dead = f"127.0.0.1:{free_port()}"
        targets = [{"targets": [f"127.0.0.1:{each.port}" for each in pair], "labels": {"site": "north"}}]
        stack = parts.enter_context(Stack())
        stack.start(folder / "programs", [*targets, {"targets": [dead]}])
        for daemon in pair:
            parts.enter_context(daemon)

        def scraped():
            with suppress(HTTPError):  # Prometheus listens before it is ready.
                return stack.values('count(cablewatch_data_valid{cable="belt"} == 1)') == [2]

        wait_for(scraped, "both daemons to be scraped")
        stack.wait_until_told("CablewatchDown", site=dead)  # A target without a site is a site of its own.
        wait_for(
            lambda: not any(name.startswith("Cablewatch") for name in stack.states(site="north")),
            "the alerts of the start to resolve",
        )
        yield SimpleNamespace(meter=meter, pair=pair, stack=stack)


def test_from_the_meter_to_the_webhook_and_the_dashboards(tmp_path, subtests):
    """One site serves all the checks, since it takes longer to start than they do. The last one ends it."""
    with whole_site(tmp_path) as site:
        with subtests.test("an overload"):
            an_overload_pages_once_silences_the_warning_and_resolves(site)
        for name in ("fleet", "cable", "aging", "sources"):
            with subtests.test(f"the dashboard {name}"):
                every_query_returns_data(site, DEPLOY / "grafana" / "dashboards" / f"{name}.json")
        with subtests.test("the first error of a cause"):
            site.meter.put(3, 4, 6, "7FC0 0000")
            errors = 'cablewatch_source_errors_total{cause="no-value"}[5m]'
            wait_for(lambda: site.stack.values(f"increase({errors}) > 0"), "the error")
            assert set(site.stack.values(f"min_over_time({errors})")) == {0}
            site.meter.set_currents(3, COOL_A)
        with subtests.test("promtool"):
            promtool_accepts_the_live_metrics(site)
        with subtests.test("docs/metrics.md"):
            the_manual_and_the_rules_are_in_step_with_the_live_metrics(site)
        with subtests.test("a daemon is killed"):
            alerts_go_on_when_one_daemon_is_killed_and_hold_when_both_are(site)


def an_overload_pages_once_silences_the_warning_and_resolves(site):
    stack = site.stack
    site.meter.set_currents(1, OVERLOAD_A)
    alert = stack.wait_until_told("CableTrip", cable="belt")
    assert alert["receiver"] == "page"
    assert alert["labels"] == {
        "alertname": "CableTrip",
        "site": "north",
        "cable": "belt",
        "severity": "critical",
    }
    assert float(alert["annotations"]["temperature"].removesuffix(" degC")) >= 90
    assert "Take the load off" in alert["annotations"]["action"]
    wait_for(lambda: stack.values('sum(cablewatch_alarm{cable="belt",alarm="trip"})') == [2], "both to trip")
    wait_for(
        lambda: stack.states(cable="belt").get("CableWarning") == "suppressed", "trip to silence warning"
    )
    site.meter.set_currents(1, COOL_A)
    stack.wait_until_told("CableTrip", "resolved", cable="belt")
    assert len(stack.told("CableTrip")) == 1
    assert stack.values('cablewatch_trips_total{cable="belt"}') == [1, 1]


def alerts_go_on_when_one_daemon_is_killed_and_hold_when_both_are(site):
    stack, (first, second) = site.stack, site.pair
    stack.notifications.clear()
    site.meter.set_currents(2, OVERLOAD_A)
    stack.wait_until_told("CableTrip", cable="pump")
    first.kill()
    lost = stack.wait_until_told("CablewatchRedundancyLost", instance=f"127.0.0.1:{first.port}")
    assert lost["receiver"] == "notify"
    assert len(stack.told("CableTrip")) == 1
    assert not stack.told("CablewatchDown", site="north")
    site.meter.set_currents(1, OVERLOAD_A)
    stack.wait_until_told("CableTrip", cable="belt")
    second.kill()
    stack.wait_until_told("CablewatchDown", site="north")
    assert stack.states(cable="pump")["CableTrip"] == "active"
    assert not stack.told("CableTrip", "resolved")


def every_query_returns_data(site, file):
    dashboard = json.loads(file.read_text())
    values = {"__rate_interval": "20s", "__interval": "5s", "__range": "1h"}

    def filled(query):
        """As Grafana's formats `raw` and `regex` do. Its default one does not escape a double quote."""

        def formatted(found):
            value = values[found[1]]
            escaped = re.sub(r"[][\\^$*+?.()|{}/]", r"\\\g<0>", value)
            return escaped if found[2] == "regex" else value

        query = re.sub(r"\$(__\w+)", lambda name: values[name[1]], query)
        return re.sub(r"\$\{(\w+):(raw|regex)\}", formatted, query)

    for variable in dashboard["templating"]["list"][1:]:
        selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", filled(variable["query"])).groups()
        choice = {"site": "north", "cable": MINER}[label]
        assert choice in site.stack.prometheus(f"label/{label}/values", **{"match[]": selector})
        values[variable["name"]] = choice

    def has_data(target):
        query, now_s = filled(target["expr"]), time.time()
        if target.get("instant"):
            return any(map(math.isfinite, site.stack.values(query)))
        found = site.stack.prometheus("query_range", query=query, start=now_s - 5, end=now_s, step=1)[
            "result"
        ]
        labels = re.findall(r"{{(\w+)}}", target["legendFormat"])
        assert all(label in series["metric"] for series in found for label in labels), target
        return any(math.isfinite(float(value)) for series in found for _, value in series["values"])

    for panel in dashboard["panels"]:
        for target in panel["targets"]:
            wait_for(lambda target=target: has_data(target), f"data for {panel['title']}: {target['expr']}")


def promtool_accepts_the_live_metrics(site):
    page = site.pair[0].fetch("/metrics")
    check = [program("promtool"), "check", "metrics"]
    result = subprocess.run(check, input=page, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stdout + result.stderr) == (0, "")


def the_manual_and_the_rules_are_in_step_with_the_live_metrics(site):
    page = site.pair[0].wait("output_up", output="mqtt")
    served = dict(re.findall(r"^# TYPE (\w+) (\w+)$", page.text, re.MULTILINE))
    assert {f"cablewatch_{family}" for family in FAMILIES} <= served.keys(), "give this site the new metric"
    manual = (ROOT / "docs" / "metrics.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\w+)` \| (gauge|counter|histogram) \|(.*?)\|", manual, re.MULTILINE)
    assert {name: kind for name, kind, _ in rows} == served
    for name, _, written in rows:
        series = [each for each in page.samples if each.name.removesuffix("_bucket") == name]
        labels = {label for each in series for label in each.labels} - {"cable", "le"}
        assert [label for label in labels if f"`{label}`" not in written] == [], name
    rules = (DEPLOY / "prometheus" / "cablewatch-rules.yml").read_text()
    used = re.findall(r"(?<!:)\b(?:cablewatch|process)_\w+", rules)
    assert {re.sub("_(sum|count)$", "", name) for name in used} <= served.keys()
    queries = re.findall(r"```promql\n(.*?)```", manual, re.DOTALL)
    assert queries
    assert all(site.stack.values(query) for query in queries)
