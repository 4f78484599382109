"""Stepping and replay of a buried TB 880 case 0 circuit, against the peer and against two floors."""

import json
import math
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import numba
import numpy as np
import polars as pl

from benchmarks.common import CABLEWATCH, CASE_0, ROOT, TB880, Finished, feeder_load_a, report, run_measured
from monitor.protection.element import ThermalElement
from monitor.protection.types import SampleBlock
from monitor.site.loading import load_site
from monitor.thermal.kernel import aim, set_currents, step
from monitor.thermal.network import TARGET, Array, Network, State

PEER = "cable-thermal-model==2.2.1"
PEER_ROWS = 2881
TWO_YEARS_ROWS = 2 * 365 * 1440
DAY_S = 86400
_PARSE = """
import sys, time, polars as pl
began_s = time.perf_counter()
pl.scan_csv(sys.argv[1]).select(pl.all().max()).collect(engine="streaming")
print(time.perf_counter() - began_s)
"""


@cache
def peer(folder: Path) -> dict[str, float]:
    environment = ROOT / "build" / "peer"
    python = environment / "bin" / "python"
    if not (environment / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run([python, "-I", "-m", "pip", "install", "-qq", PEER], check=True)
        (environment / "ready").touch()
    np.save(folder / "peer.npy", feeder_load_a(60.0 * np.arange(PEER_ROWS))[:, 0])
    script = Path(__file__).with_name("peer_run.py")
    figures: dict[str, float] = json.loads(
        subprocess.check_output([python, "-I", script, folder / "peer.npy"])
    )
    report(
        "The peer, a step",
        f"{figures['step_s'] * 1e3:.2f} ms; {figures['call_s'] * 1e3:.0f} ms for a one-step call",
    )
    return figures


def _monitor() -> ThermalElement:
    element = ThermalElement(load_site(TB880).protected_cables[CASE_0], start="ambient")
    element.take(0.0, (0.0, 0.0, 0.0))
    return element


def _block(time_s: Array, currents_a: Array) -> SampleBlock:
    return SampleBlock(time_s, currents_a, np.full(len(time_s), np.nan))


def stepping(folder: Path) -> None:
    theirs = peer(folder)
    time_s = 60.0 * np.arange(TWO_YEARS_ROWS)
    block, best_s = _block(time_s, feeder_load_a(time_s)), math.inf
    for _ in range(5):
        element, began_s = _monitor(), time.perf_counter()
        events, _ = element.take_block(block)
        best_s = min(best_s, (time.perf_counter() - began_s) / len(time_s))
    ratio = theirs["step_s"] / best_s
    report(
        f"Ours, with aging and {len(events):,} alarm events",
        f"{best_s * 1e9:.0f} ns; {ratio:,.0f} times",
        "2,000",
        ratio >= 2000,
    )
    element = _monitor()
    element.take_block(_block(time_s[:PEER_ROWS], np.load(folder / "peer.npy")[:, None] * np.ones(3)))
    report(
        "Peak of the same two days, peer and ours",
        f"{theirs['peak_c']:.1f} and {element.status['peak_c']:.1f} degC",
    )


def _write_load(path: Path, rows: int, spacing_s: int) -> None:
    with path.open("wb") as file:
        for first in range(0, rows, 1_000_000):
            time_s = spacing_s * np.arange(first, min(rows, first + 1_000_000))
            phases = dict(zip(("ia", "ib", "ic"), feeder_load_a(time_s.astype(float)).T, strict=True))
            pl.DataFrame({"time_s": time_s, **phases}).write_csv(file, include_header=first == 0)


def _replay(path: Path, rows: int) -> Finished:
    finished = run_measured(*CABLEWATCH, "replay", TB880, path, "--cable", CASE_0, "--json")
    assert json.loads(finished.output)["cables"][0]["samples"] == rows
    return finished


def two_years(folder: Path) -> None:
    path = folder / "two-years.csv"
    _write_load(path, TWO_YEARS_ROWS, 60)
    seconds = min(_replay(path, TWO_YEARS_ROWS).seconds for _ in range(3))
    ratio = peer(folder)["step_s"] * TWO_YEARS_ROWS / seconds
    report(
        "Replay of two years at 60 s, whole process",
        f"{seconds:.2f} s; {ratio:,.0f} times",
        "300",
        ratio >= 300,
    )


@numba.njit(_nrt=False)
def _bare_kernel(network: Network, state: State, currents_a: Array) -> None:
    """The network alone, a second a row: no data quality, exponential estimator, aging or alarms."""
    for row in range(len(currents_a)):
        set_currents(state, currents_a[row, 0], currents_a[row, 1], currents_a[row, 2])
        aim(network, state, state.work[TARGET])
        step(network, state, 1.0, math.inf, -math.inf)


def one_year(folder: Path) -> None:
    path, rows = folder / "year.csv", 365 * DAY_S
    _write_load(path, 30 * DAY_S, 1)
    month = _replay(path, 30 * DAY_S)
    _write_load(path, rows, 1)
    parse_s = min(float(subprocess.check_output([sys.executable, "-c", _PARSE, path])) for _ in range(2))
    network, state = _monitor().forecast_parts[:2]
    _bare_kernel(network, state, np.zeros((1, 3)))
    kernel_s = 0.0
    for day in range(365):
        currents_a = feeder_load_a(np.arange(day * DAY_S, (day + 1) * DAY_S, dtype=float))
        began_s = time.perf_counter()
        _bare_kernel(network, state, currents_a)
        kernel_s += time.perf_counter() - began_s
    year = _replay(path, rows)
    path.unlink()
    ratio = year.seconds / (parse_s + kernel_s)
    report("A year at 1 s: polars's parse, and the bare kernel", f"{parse_s:.2f} s and {kernel_s:.2f} s")
    report("Its replay, whole process", f"{year.seconds:.1f} s; {ratio:.2f} times their sum", "2", ratio <= 2)
    report(
        "Its peak memory, and a month's",
        f"{year.peak_mb:.0f} and {month.peak_mb:.0f} MB",
        "500",
        year.peak_mb < 500,
    )


def many_circuits(folder): ...
