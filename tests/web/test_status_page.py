"""The page in chromium, served by a real daemon that reads a meter."""

import json
import signal
from urllib.error import HTTPError
from urllib.parse import quote, urlencode

import pytest

from tests.rigs.daemon import Daemon, modbus_link, relay_cable
from tests.rigs.fake_meter import FakeMeter
from tests.rigs.support import ROOT, wait_for

MARKUP = """<img src=x onerror="window.ran=1"><b>&amp;'#?/%20+\\</b>"""
TRAILING = """[[cable]]
name = "miner"
type = "G-GC 2/0 round"
ambient = "20 degC"
source = { modbus = "bus", unit = 5, meter = "eastron-sdm630" }
"""
COIL = 'trip_output = { modbus = "bus", unit = 9, coil = 0 }'


def row(name):
    return f".row[data-cable={json.dumps(name)}]"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """`overloaded` has a trip coil that refuses; nothing answers for `unread`."""
    with FakeMeter() as meter:
        meter.tamper = lambda ask, reply: bytes([ask.function | 0x80, 4]) if ask.unit == 9 else reply
        for unit, currents_a in {1: [0], 2: [50, 51, 52], 3: [120], 5: [150], 6: [30]}.items():
            meter.set_currents(unit, *currents_a)
        cables = [
            relay_cable("idle", 1, "1 s"),
            relay_cable(MARKUP, 2, "1 s"),
            relay_cable("overloaded", 3, "1 s", COIL),
            relay_cable("unread", 4),
            TRAILING,
            relay_cable("flaky", 6, "1 s"),
        ]
        tables = modbus_link(meter) + "".join(cables)
        with Daemon(tmp_path_factory.mktemp("site"), tables, f"name = {json.dumps(MARKUP)}") as daemon:
            daemon.wait("alarm", cable="overloaded", alarm="trip-circuit")
            daemon.wait("trip_output_operated", cable="overloaded")
            for name in ("overloaded", "idle"):
                daemon.wait("certain", cable=name)
            yield daemon, meter, tables


@pytest.fixture
def daemon(site):
    return site[0]


@pytest.fixture
def page(tab, daemon):
    tab.open(daemon.url)
    tab.wait("#link", "Live")
    return tab


def test_the_worst_cable_is_first_and_its_state_is_in_words(page):
    # Chromium's start can make a poll late, which leaves these quick cables in doubt for a few seconds.
    wait_for(
        lambda: all("? In doubt" not in page.texts(f"{row(name)} .badge") for name in ("overloaded", "idle")),
        "their doubt to end",
    )
    names = page.texts(".name")
    assert names[:2] == ["overloaded", "unread"]
    assert names.index(MARKUP) < names.index("idle")
    assert page.texts(f"{row('overloaded')} .badge") == ["✕ Trip coil failed", "■ Trip"]
    assert page.text(f"{row('overloaded')} .to-trip .figure") == "now"
    assert page.run("document.title").startswith("Trip coil failed")
    assert "■ 1 Trip" in page.texts(".summary .badge")
    assert page.text(f"{row('idle')} .badge") == "✓ Normal"
    assert page.text(f"{row('idle')} .to-trip .figure") == "never"
    assert page.texts(f"{row(MARKUP)} .phases span") == ["A50", "B51", "C52"]
    assert page.texts(f"{row('idle')} .gauge text") == ["warning 80", "trip 90"]


def test_a_cable_whose_past_is_unknown_shows_a_range_and_why(page):
    assert page.text(f"{row('miner')} .badge") == "? In doubt"
    low, _, high = page.text(f"{row('miner')} .reading .figure").removesuffix("°C").split()
    assert float(high) - float(low) > 20
    assert page.text(f"{row('miner')} .why").startswith("its earlier load is not known")


def test_a_cable_that_was_never_read_is_unknown_and_shows_why(page, daemon):
    cells = [page.text(f"{row('unread')} .{cell} .figure") for cell in ("conductor", "to-trip", "life")]
    assert cells == ["—"] * 3
    assert page.text(f"{row('unread')} .mark") == "unknown"
    assert (
        page.text(f"{row('unread')} .error") == daemon.api("cable?cable=unread")["sources"][0]["last_error"]
    )
    page.click(f"{row('unread')} .name")
    page.wait(".notice", "temperature is not known")
    assert "never" not in page.text(".facts").replace("never read", "")


def test_it_follows_the_meter_and_marks_an_assumed_temperature(page, site):
    meter = site[1]
    meter.set_currents(6, 33)
    page.wait(f"{row('flaky')} .phases", "33")
    assert not page.texts(f"{row('flaky')} .mark")
    meter.set_currents(6, float("nan"))
    page.wait(f"{row('flaky')} .badge", "Data loss")
    assert page.texts(f"{row('flaky')} .mark") == ["assumed", "last read"]
    assert page.text(f"{row('flaky')} .reading").startswith("≈")
    assert page.text(f"{row('flaky')} .fault") == "✕ Source down"
    meter.set_currents(6, 30)
    page.wait(f"{row('flaky')} .badge", "Normal")


def test_a_name_like_markup_stays_text(page):
    assert page.text("h1") == MARKUP
    page.click(f"{row(MARKUP)} .name")
    page.wait(".cable .name", MARKUP)
    page.wait(".facts", "modbus.bus, unit 2")
    assert page.run("[window.ran ?? null, document.querySelector('img[onerror]')]") == [None, None]


def test_a_cables_own_view(page, daemon):
    page.click(f"{row('miner')} .name")
    page.wait(".line.forecast")
    page.wait(".cable .summary", "1 Trip")  # Trouble elsewhere shows here too.
    cable, shown = daemon.api("cable?cable=miner"), page.text(".panels")
    assert all(line["label"] in shown for line in cable["rating"]["sheet"])
    assert f"G-GC 2/0 round: {int(cable['ampacity_a'])} A at 20.0 °C" in shown
    assert all(
        words in shown for words in ("For 15 min from now", "For 24 h from now", "Core C", "Life used")
    )
    page.open(f"{daemon.url}/#cable=overloaded")
    page.wait(".events", "Trip raised at 90.0 °C")
    page.wait(".facts", "Trip coil does not answer")
    page.open(f"{daemon.url}/#{urlencode({'cable': 'no <such>'})}")
    page.wait(".notice", "No cable named “no <such>”")
    assert "Live" in page.text("#link")


def test_fahrenheit_is_remembered_and_the_address_can_choose(page, daemon):
    page.click("#unit button:last-child")
    page.wait(f"{row('idle')} .reading", "104.0°F")
    assert page.texts(f"{row('idle')} .gauge text") == ["warning 176", "trip 194"]
    page.open(f"{daemon.url}/?again#cable=overloaded")
    page.wait(".events", "Trip raised at 194.0 °F")
    assert "°C" not in page.text("main")
    page.open(f"{daemon.url}/?unit=C&size=large")
    page.wait(f"{row('idle')} .reading", "40.0°C")
    assert page.text("#size [aria-pressed=true]") == "Wall"


def test_both_views_fit_small_screens_and_need_nothing_from_outside(page, daemon):
    def assert_it_fits():
        for width in (320, 768, 1024):
            page.resize(width, 700)
            assert page.run("document.documentElement.scrollWidth") == width

    assert_it_fits()
    page.click(f"{row('miner')} .name")
    page.wait(".line.forecast")
    assert_it_fits()
    asked = {each["request"]["url"] for each in page.events("Network.requestWillBeSent")}
    assert asked
    assert all(url.startswith(f"{daemon.url}/") for url in asked)
    assert {each["response"]["status"] for each in page.events("Network.responseReceived")} == {200}


def test_the_daemons_own_alarm_shows_its_cause(page, site):
    daemon, _, tables = site
    daemon.reload(tables + "misspelt = 1\n")
    page.wait("#service-alarms", "misspelt")
    assert "not reloaded" in page.text("#service-alarms")
    daemon.reload(tables)
    wait_for(lambda: not page.text("#service-alarms"), "the alarm to go")


def test_a_daemon_that_hangs_is_lost_until_it_answers(page, daemon):
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        # As after a phone's sleep: only the wall clock has moved on.
        page.run("const now = Date.now; Date.now = () => now() + 60000")
        page.wait("#lost", "Contact with the daemon is lost")
    finally:
        daemon.process.send_signal(signal.SIGCONT)
    page.wait("#link", "● Live")
    assert not page.texts("#lost")


def test_a_protected_daemon_from_login_to_its_death(tab, tmp_path):
    token = "s3cret/+:@token"
    with FakeMeter() as meter:
        meter.set_currents(1, 10)
        with Daemon(
            tmp_path, modbus_link(meter) + relay_cable("feeder", 1, "1 s"), f'token = "{token}"'
        ) as daemon:
            tab.open(f"http://wall:{quote(token, safe='')}@127.0.0.1:{daemon.port}/")
            tab.wait(".row .badge", "Normal")
            tab.click(".name")
            tab.wait(".line.forecast")
            daemon.kill()
            tab.wait("#lost", "NOT LIVE. Contact with the daemon is lost.")
    assert "Last heard" in tab.text("#lost")
    assert tab.run("document.title").startswith("NOT LIVE")
    assert not any(word in tab.text("body") for word in ("Normal", "Good", "● Live"))
    assert tab.run("getComputedStyle(document.querySelector('.figure')).textDecorationLine") == "line-through"


def keys_of(document):
    if isinstance(document, list):
        return {key for each in document for key in keys_of(each)}
    if not isinstance(document, dict):
        return set()
    return set(document) | keys_of([value for key, value in document.items() if key != "errors"])


def test_the_manual_names_every_key_of_the_api(daemon):
    answers = [daemon.api(path) for path in ("status", "cable?cable=miner", "history?cable=miner", "events")]
    manual = (ROOT / "docs" / "status-page.md").read_text(encoding="utf-8")
    assert [key for key in (*keys_of(answers), *answers[2]["columns"]) if f"`{key}`" not in manual] == []


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("cable", 400, "name a cable"),
        ("history?cable=nobody", 404, "no cable"),
        ("history?cable=idle&minutes=-1", 400, "minutes is a whole number"),
        ("cable?cable=idle&forecast_minutes=1e3", 400, "forecast_minutes is a whole number"),
        ("events?limit=1001", 400, "from 1 to 1000"),
    ],
)
def test_a_bad_request_is_told_why(daemon, path, status, words):
    with pytest.raises(HTTPError) as refusal:
        daemon.api(path)
    assert refusal.value.code == status
    assert words in json.load(refusal.value)["error"]
