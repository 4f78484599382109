"""The page under a path of a stand-in for a proxy, whose answers the tests choose."""

import json
import mimetypes
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import pytest

from monitor.protection.types import Reading
from monitor.protection.types.documents import reading_document
from monitor.protection.types.view import Minute
from monitor.web.server import HEADERS
from tests.rigs.support import ROOT, wait_for

STATIC = ROOT / "monitor" / "web" / "static"
PREFIX = "/mine/section-3/"


def cable(name, conductor_c=50.0, alarms=(), **changes):
    reading = Reading(
        name, frozenset(alarms), True, (10, 10, 10), 20, True, 80, 90, 77, 90, 100, 0.01, 0, 0, 0, conductor_c
    )
    return reading_document(reading._replace(**changes)) | {"sources": []}


class Proxy(BaseHTTPRequestHandler):
    def do_GET(self):
        path, status = urlsplit(self.path).path, 200
        name = path.removeprefix(PREFIX).removeprefix("static/") or "index.html"
        if name.startswith("api/v1/"):
            answer = self.server.answers.get(name.removeprefix("api/v1/"), {})
            head = {
                "site": "Site",
                "version": "1",
                "time_s": time.time(),
                "alive": True,
                "service_alarms": {},
            }
            status, body = answer if isinstance(answer, tuple) else (200, json.dumps(head | answer).encode())
        elif path.startswith(PREFIX):
            body = (STATIC / name).read_bytes()
        else:
            status, body = 404, b""
        self.send_response(status)
        for header in (*HEADERS.items(), ("Content-Type", mimetypes.guess_type(name)[0] or "text/plain")):
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def proxy():
    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as server:
        server.answers = {"status": {"cables": [cable("feeder")]}, "events": {"events": []}}
        server.url = f"http://127.0.0.1:{server.server_port}{PREFIX}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def test_whatever_is_not_a_fresh_answer_is_not_live(tab, proxy):
    good = proxy.answers["status"]
    tab.open(proxy.url)
    tab.wait(".row .badge", "Normal")
    for answer, words in [
        ((502, b"Bad gateway"), "lost (HTTP 502)"),
        ((403, b""), "refuses this login"),
        ((200, b"<html>Sign in to the plant network</html>"), "is lost."),
        (good | {"alive": False}, "protection loop has stopped"),
    ]:
        proxy.answers["status"] = answer
        tab.wait("#lost", words)
        assert tab.texts(".row .badge") == ["? Not live"]
    proxy.answers["status"] = good | {"time_s": 1e9}  # From a cache: the same answer again and again.
    tab.wait(".row .badge", "Normal")
    tab.run("const now = performance.now.bind(performance); performance.now = () => now() + 60000")
    asked = len(tab.events("Network.loadingFinished"))
    wait_for(lambda: len(tab.events("Network.loadingFinished")) > asked + 2, "more answers")
    assert "NOT LIVE" in tab.text("#lost")


def test_the_order_of_conditions(tab, proxy):
    worst_first = [
        cable("breaker still closed", 60, trip_output=True, trip_coil=False),
        cable("trip", 91, ["trip", "trip-soon", "warning"]),
        cable("in a minute", 50, ["trip-soon"], time_to_trip_s=60),
        cable("in four minutes", 85, ["trip-soon", "warning"], time_to_trip_s=240),
        cable("latched", 30, trip_output=True, trip_coil=True),
        cable("warning", 81, ["warning"]),
        cable("phase", 40, ["phase-loss"]),
        cable("unknown", None, data_valid=False),
        cable("no ambient", 40, ambient_valid=False),
        cable("silent coil", 30, trip_output=False),
        cable("near a low limit", 55, warning_c=60, trip_c=70),
        cable("warmer but further from its limit", 65),
    ]
    proxy.answers["status"] = {"cables": worst_first[::-1]}
    tab.open(proxy.url)
    tab.wait(".name")
    assert tab.texts(".name") == [each["name"] for each in worst_first]
    assert tab.texts(".mark") == ["unknown", "last read", "assumed"]
    assert tab.text(".row[data-cable='silent coil'] .badge") == "✕ Trip coil not answering"


def test_two_thousand_cables_take_fifty_rows_and_none_is_lost(tab, proxy):
    cables = [
        cable(f"cable {n}", 81, ["warning"]) if n % 25 == 0 else cable(f"cable {n}") for n in range(1999)
    ]
    proxy.answers["status"] = {"cables": [*cables, cable("last", 95, ["trip"])]}
    tab.open(proxy.url)
    tab.wait(".summary", "2,000 cables")
    assert tab.texts(".summary .badge") == ["■ 1 Trip", "▲ 80 Warning", "✓ 1,919 Normal"]
    names = tab.texts(".name")
    assert (len(names), names[0]) == (50, "last")
    assert "1,950 more cables, 31 of them not normal" in tab.text(".rest")
    tab.click(".rest button")
    assert len(tab.texts(".name")) == 150
    tab.click("input")
    tab.call("Input.insertText", text="Cable 1997")
    assert tab.texts(".name") == ["cable 1997"]
    assert "■ 1 Trip" in tab.text(".summary")


def test_history_breaks_at_a_gap_and_shades_assumed_time(tab, proxy):
    now_s = time.time()
    rows = [
        [now_s - 60 * ago, 50, 88 if ago == 60 else 51, 50, 70, 20, 60 * (10 <= ago < 15), 0.01]
        for ago in (500, *range(100, 50, -1), *range(30, -1, -1))
    ]
    rating = {
        "type": None,
        "method": "nameplate",
        "ambient_c": 20,
        "ampacity_a": 100,
        "warnings": ["Mind <this>"],
    }
    proxy.answers["history"] = {"step_s": 60, "columns": Minute._fields, "rows": rows}
    proxy.answers["cable"] = cable("feeder") | {
        "emergency": [],
        "forecast": [],
        "rating": rating | {"sheet": []},
    }
    tab.open(f"{proxy.url}#cable=feeder")
    tab.wait(".line.main")
    line = tab.run("document.querySelector('.line.main').getAttribute('d')")
    assert (line.count("M"), line.count("L")) == (2, 80)  # The row from before the span is left out.
    assert len(tab.texts("rect.band")) == 2  # One in each chart.
    assert "Mind <this>" in tab.text(".notice")
    tab.click(".line.second")  # Its middle is 50 minutes ago.
    assert "51.0 °C" in tab.text(".readout")


def test_an_upgrade_reloads_the_page(tab, proxy):
    tab.open(proxy.url)
    tab.wait("#version", "Cablewatch 1")
    proxy.answers["status"] |= {"version": "2"}
    wait_for(lambda: len(tab.events("Page.loadEventFired")) > 1, "a reload")
