"""The daemon under load, half its cables on Modbus and half on mosquitto, and how long it takes to start."""

import bisect
import json
import re
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.common import ROOT, cpu_s, memory_mb, report
from benchmarks.generators import UNITS_PER_LINK
from tests.rigs.broker import Broker
from tests.rigs.daemon import Daemon
from tests.rigs.support import free_port

TYPES = ("G-GC 1 round", "G-GC 1/0 round", "G-GC 2/0 round", "G-GC 2/0 flat", "G-GC 3/0 round")
SCRAPE_S = 15
WARM_UP_S = 15
"""Every cable's first sample, and its first retained topics."""


def _site(cables: int, gateway_ports: list[int], broker_url: str) -> str:
    tables = [f'[mqtt.plant]\nurl = "{broker_url}"\n[output.mqtt]\nlink = "plant"']
    tables += [f'[modbus.g{link}]\nurl = "tcp://127.0.0.1:{port}"' for link, port in enumerate(gateway_ports)]
    for cable in range(cables):
        link, unit = divmod(cable, UNITS_PER_LINK)
        polled = f'modbus = "g{link}", unit = {unit + 1}, meter = "eastron-sdm630"'
        source = (
            polled
            if cable < cables // 2
            else f'mqtt = "plant", topic = "plant/{cable}", fields = ["ia", "ib", "ic"]'
        )
        kind = f'type = "{TYPES[cable % len(TYPES)]}"\nambient = "20 degC"'
        tables.append(f'[[cable]]\nname = "{cable}"\n{kind}\nsource = {{ {source} }}')
    return "\n".join(tables)


def _total(page: str, series: str) -> float:
    return sum(map(float, re.findall(rf"^cablewatch_{series}\b.* (\S+)$", page, re.M)))


def _p99_bound_ms(first: str, last: str, series: str, labels: str = "") -> float:
    """The histogram's first bucket that holds 99 % of what came between two scrapes."""
    pattern = rf'^cablewatch_{series}_bucket{{le="([^"]+)"{labels}}} (\S+)$'
    before, after = (np.array(re.findall(pattern, page, re.M), dtype=float) for page in (first, last))
    counts = after[:, 1] - before[:, 1]
    return float(1e3 * after[np.argmax(counts >= 0.99 * counts[-1]), 0])


def live(folder: Path, cables: int, seconds: int) -> None:
    with Broker(folder) as broker:
        command = [
            sys.executable,
            "-m",
            "benchmarks.generators",
            *map(str, (cables, seconds, WARM_UP_S, broker.port)),
        ]
        with subprocess.Popen(
            command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        ) as plant:
            daemon = Daemon(
                folder / f"live-{cables}", _site(cables, json.loads(plant.stdout.readline()), broker.url)
            )
            heard = broker.client("cablewatch/event")
            try:
                pid = daemon.start().process.pid
                time.sleep(1 + cables / 2000)  # For its subscriptions.
                print(file=plant.stdin, flush=True)
                began_s = time.monotonic() + WARM_UP_S
                time.sleep(WARM_UP_S)
                used_s, pages, scrapes_s = cpu_s(pid), [], []
                for at_s in range(0, seconds, SCRAPE_S):
                    time.sleep(max(0, began_s + at_s - time.monotonic()))
                    if (asked_s := time.monotonic()) > began_s + seconds:
                        break
                    pages[1:] = [daemon.fetch("/metrics")]
                    scrapes_s.append(time.monotonic() - asked_s)
                time.sleep(max(0, began_s + seconds - time.monotonic()))
                cores, peak_mb = (cpu_s(pid) - used_s) / (time.monotonic() - began_s), memory_mb(pid)
                given = json.loads(plant.stdout.readline())
                time.sleep(3 + cables / 1000)
                last = daemon.fetch("/metrics")
            finally:
                daemon.kill()
    raised_s = defaultdict(list)
    for message in heard.messages:
        if (event := json.loads(message.payload))["alarm"] == "trip-soon" and event["active"]:
            raised_s[int(event["cable"])].append(message.timestamp)
    spikes = {(cable, round(at_s)) for cable, at_s in given["spikes"]}
    delays_ms = [
        1e3 * ([*raised_s[cable], np.inf][bisect.bisect(raised_s[cable], at_s)] - at_s)
        for cable, at_s in given["spikes"]
        if not spikes & {(cable, round(at_s) - ago) for ago in (1, 2)}  # Then the alarm is on already.
    ]
    median_ms, p99_ms, worst_ms = np.percentile(delays_ms, [50, 99, 100], method="higher")
    lost = given["given"] - _total(last, "source_samples_total")
    rate = given["given"] / cables / (WARM_UP_S + seconds)
    judged = cables == 2000 or None
    title = f"Live, {cables:,} cables"
    report(
        f"{title}: samples",
        f"{given['given']:,} at {rate:.3f} Hz; {lost:.0f} lost",
        "none",
        judged and lost == 0,
    )
    report(
        f"{title}: one core",
        f"{cores:.1%}; {1e6 * cores / cables / rate:.0f} us a sample",
        "50 %",
        judged and cores < 0.5,
    )
    report(f"{title}: peak memory", f"{peak_mb:.0f} MB", "400", judged and peak_mb < 400)
    delays = f"median {median_ms:.1f}, p99 {p99_ms:.1f}, worst {worst_ms:.1f} ms"
    report(
        f"{title}: {len(delays_ms):,} samples to alarm heard", delays, "p99 50", judged and bool(p99_ms < 50)
    )
    own_ms = _p99_bound_ms(pages[0], pages[-1], "alarm_latency_seconds", ',stage="published"')
    lag_ms = _p99_bound_ms(pages[0], pages[-1], "loop_lag_seconds")
    report(f"{title}: its own p99 latency and loop lag", f"under {own_ms:g} and {lag_ms:g} ms")
    dropped = _total(last, 'source_errors_total.*cause="too-fast') / (cables / 2)
    report(f"{title}: times that the MQTT backlog was dropped", f"{dropped:.0f}")
    report(f"{title}: a scrape", f"{np.median(scrapes_s):.2f} s, {len(last) / 1e6:.1f} MB")


def start_up(folder: Path) -> None:
    for cables, target_s in ((20, 3), (2000, 10)):
        ports = [free_port() for _ in range(0, cables // 2, UNITS_PER_LINK)]
        tables = _site(cables, ports, f"mqtt://127.0.0.1:{free_port()}")
        daemon, times_s = Daemon(folder / f"start-{cables}", tables), []
        for _ in range(4):  # The first fills the caches.
            began_s = time.perf_counter()
            try:
                daemon.start().fetch("/readyz")
                times_s.append(time.perf_counter() - began_s)
                daemon.stop()
            finally:
                daemon.kill()
        seconds = float(np.median(times_s[1:]))
        report(f"Start to ready, {cables:,} cables", f"{seconds:.2f} s", f"{target_s} s", seconds <= target_s)
