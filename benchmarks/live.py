"""The daemon under load from Modbus gateways and from mosquitto."""

import bisect
import gzip
import json
import re
import subprocess
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common import ROOT, cpu_s, memory_mb, report
from benchmarks.generators import FAULT_A, SPIKE_A, UNITS_PER_LINK
from tests.rigs.broker import Broker
from tests.rigs.daemon import Daemon

TYPES = ("G-GC 1 round", "G-GC 1/0 round", "G-GC 2/0 round", "G-GC 2/0 flat", "G-GC 3/0 round")
SCRAPE_S = 15
WARM_UP_S = 15
"""Every cable's first sample, and its first retained topics."""
OUTPUT = '[output.mqtt]\nlink = "plant"'


class Run(NamedTuple):
    given: int
    lost: float
    cores: float
    bare_cores: float
    peak_mb: float
    spikes: list[tuple[int, float]]
    events: list[tuple[float, dict[str, Any]]]
    """Each with the time at which it was heard."""
    pages: list[str]
    scrape_s: float
    gzipped_bytes: int


def trailing_cable(number: int) -> str:
    return (
        f'type = "{TYPES[number % len(TYPES)]}"\nambient = "20 degC"\nalarms = {{ trip_soon_delay = "0 s" }}'
    )


def site(
    kinds: list[str], polled: int, gateway_ports: list[int], broker_url: str, output: str = OUTPUT
) -> str:
    """The first `polled` cables are on Modbus."""
    tables = [f'[mqtt.plant]\nurl = "{broker_url}"\n{output}']
    tables += [f'[modbus.g{link}]\nurl = "tcp://127.0.0.1:{port}"' for link, port in enumerate(gateway_ports)]
    for cable, kind in enumerate(kinds):
        link, unit = divmod(cable, UNITS_PER_LINK)
        source = (
            f'modbus = "g{link}", unit = {unit + 1}, meter = "eastron-sdm630"'
            if cable < polled
            else f'mqtt = "plant", topic = "plant/{cable}", fields = ["ia", "ib", "ic"]'
        )
        tables.append(f'[[cable]]\nname = "{cable}"\nsource = {{ {source} }}\n{kind}')
    return "\n".join(tables)


def total(page: str, series: str) -> float:
    return sum(map(float, re.findall(rf"^cablewatch_{series}\b.* (\S+)$", page, re.M)))


@contextmanager
def process(module: str, *arguments: int) -> Iterator[subprocess.Popen[str]]:
    command = [sys.executable, "-m", f"benchmarks.{module}", *map(str, arguments)]
    with subprocess.Popen(
        command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as running:
        try:
            yield running
        finally:
            running.kill()


def _p99_bound_ms(first: str, last: str, series: str, labels: str = "") -> float:
    """The histogram's first bucket that holds 99 % of what came between two scrapes."""
    pattern = rf'^cablewatch_{series}_bucket{{le="([^"]+)"{labels}}} (\S+)$'
    before, after = (np.array(re.findall(pattern, page, re.M), dtype=float) for page in (first, last))
    counts = after[:, 1] - before[:, 1]
    return float(1e3 * after[np.argmax(counts >= 0.99 * counts[-1]), 0])


def _run(
    folder: Path, cables: int, polled: int, seconds: int, spike_a: int = SPIKE_A, *, bare: bool = False
) -> Run:
    """With `bare`, the MQTT output is off and a bare client reads the same messages."""
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(folder))
        plant = stack.enter_context(
            process("generators", cables, polled, seconds, WARM_UP_S, broker.port, spike_a)
        )
        kinds, ports = [trailing_cable(each) for each in range(cables)], json.loads(plant.stdout.readline())
        tables = site(kinds, polled, ports, broker.url, "" if bare else OUTPUT)
        daemon = Daemon(folder / f"live-{cables}-{polled}", tables)
        stack.callback(daemon.kill)
        heard = broker.client("cablewatch/event")
        pids = [daemon.start(start_new_session=True).process.pid]  # Scheduled apart, as a service is.
        pids += [stack.enter_context(process("bare_client", broker.port)).pid] if bare else []
        time.sleep(1 + cables / 2000)  # For its subscriptions.
        print(file=plant.stdin, flush=True)
        began_s = time.monotonic() + WARM_UP_S
        time.sleep(WARM_UP_S)
        used_s, pages, scrapes_s = np.array([cpu_s(pid) for pid in pids]), [], []
        for at_s in range(0, seconds, SCRAPE_S):
            time.sleep(max(0, began_s + at_s - time.monotonic()))
            if (asked_s := time.monotonic()) > began_s + seconds:
                break
            pages[1:] = [_scrape(daemon)]
            scrapes_s.append(time.monotonic() - asked_s)
        time.sleep(max(0, began_s + seconds - time.monotonic()))
        cores = ([cpu_s(pid) for pid in pids] - used_s) / (time.monotonic() - began_s)
        peak_mb, given = memory_mb(pids[0]), json.loads(plant.stdout.readline())
        time.sleep(1 + cables / 5000)
        pages.append(_scrape(daemon))
    texts = [gzip.decompress(page).decode() for page in pages]
    lost = given["given"] - total(texts[-1], "source_samples_total")
    events = [(message.timestamp, json.loads(message.payload)) for message in heard.messages]
    scrape = float(np.median(scrapes_s)), len(pages[-1])
    return Run(given["given"], lost, cores[0], cores[-1], peak_mb, given["spikes"], events, texts, *scrape)


def _scrape(daemon: Daemon) -> bytes:
    """Gzipped, as Prometheus asks for it."""
    with closing(HTTPConnection("127.0.0.1", daemon.port, timeout=300)) as connection:
        connection.request("GET", "/metrics", headers={"Accept-Encoding": "gzip"})
        return connection.getresponse().read()


def _delays_ms(run: Run, alarm: str) -> list[float]:
    """From each spike until that alarm was heard; infinite if it never was."""
    raised_s = defaultdict(list)
    for heard_s, event in run.events:
        if event["alarm"] == alarm and event["active"]:
            raised_s[int(event["cable"])].append(heard_s)
    spikes = {(cable, round(at_s)) for cable, at_s in run.spikes}
    lasts_s = 2 if alarm == "trip-soon" else 1000
    return [
        1e3 * ([*raised_s[cable], np.inf][bisect.bisect(raised_s[cable], at_s)] - at_s)
        for cable, at_s in run.spikes
        if not any(
            (cable, round(at_s) - ago) in spikes for ago in range(1, lasts_s + 1)
        )  # The alarm is on already.
    ]


def _spread(delays_ms: list[float]) -> tuple[str, float]:
    median_ms, p99_ms, worst_ms = np.percentile(delays_ms or [np.inf], [50, 99, 100], method="higher")
    return f"median {median_ms:.1f}, p99 {p99_ms:.1f}, worst {worst_ms:.1f} ms", float(p99_ms)


def _report_load(title: str, run: Run, cables: int, seconds: int, *, judged: bool = True) -> None:
    due = cables * (WARM_UP_S + seconds)
    unpolled = max(0, due - run.given)
    figures = f"{run.lost:,.0f} of {run.given:,} lost; {unpolled / due:.1%} more not polled in time"
    report(
        f"{title}: samples", figures, "none", (run.lost == 0 and unpolled < 0.01 * due) if judged else None
    )
    report(f"{title}: one core", f"{run.cores:.1%}; {1e6 * run.cores / cables:.0f} us for each sample due")
    report(f"{title}: peak memory", f"{run.peak_mb:.0f} MB", "600", run.peak_mb < 600 if judged else None)
    sizes = f"{len(run.pages[-1]) / 1e6:.1f} MB, {run.gzipped_bytes / 1e6:.2f} gzipped"
    report(f"{title}: a scrape", f"{run.scrape_s:.2f} s, {sizes}")


def live(folder: Path, cables: int, seconds: int) -> None:
    run, title = _run(folder, cables, cables // 2, seconds), f"Live, {cables:,} cables"
    _report_load(title, run, cables, seconds)
    delays_ms, target_ms = _delays_ms(run, "trip-soon"), 16 if cables <= 2000 else 50
    spread, p99_ms = _spread(delays_ms)
    report(
        f"{title}: {len(delays_ms):,} samples to alarm heard", spread, f"p99 {target_ms}", p99_ms <= target_ms
    )
    own_ms = _p99_bound_ms(run.pages[0], run.pages[-1], "alarm_latency_seconds", ',stage="published"')
    lag_ms = _p99_bound_ms(run.pages[0], run.pages[-1], "loop_lag_seconds")
    report(f"{title}: its own p99 latency and loop lag", f"under {own_ms:g} and {lag_ms:g} ms")


def against_a_bare_client(folder: Path, cables: int, seconds: int) -> None:
    run, title = _run(folder, cables, 0, seconds, bare=True), f"MQTT alone, {cables:,} cables"
    _report_load(title, run, cables, seconds)
    ratio = run.cores / run.bare_cores
    report(
        f"{title}: a bare client",
        f"{run.bare_cores:.1%}; ours is {ratio:.2f} times that",
        "1.5",
        ratio <= 1.5,
    )


def overloaded(folder: Path, cables: int, seconds: int) -> None:
    run, title = _run(folder, cables, cables // 2, seconds, FAULT_A), f"Overloaded, {cables:,} cables"
    _report_load(title, run, cables, seconds, judged=False)
    delays_ms = _delays_ms(run, "trip")
    heard_ms = [each for each in delays_ms if each < np.inf]
    report(
        f"{title}: {len(heard_ms)} of {len(delays_ms)} faults tripped",
        _spread(heard_ms)[0],
        "1 s",
        max(heard_ms, default=np.inf) <= 1000,
    )
    ended_s = max(at_s for _, at_s in run.spikes)  # Every cable loses its data once the generators stop.
    raised = Counter(event["alarm"] for heard_s, event in run.events if event["active"] and heard_s < ended_s)
    report(
        f"{title}: overload and data-loss heard",
        f"{raised['overload']} and {raised['data-loss']:,}",
        "its own alarm",
        raised["overload"] > 0,
    )
