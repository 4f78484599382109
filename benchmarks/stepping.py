"""Stepping and replay of a buried TB 880 case 0 circuit, against the peer and against two floors."""

import json
import math
import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from functools import cache
from pathlib import Path

import numba
import numpy as np
import polars as pl

from benchmarks.common import (
    CABLEWATCH,
    CASE_0,
    ROOT,
    TB880,
    Finished,
    buried_circuit,
    buried_types,
    feeder_load_a,
    report,
    run_measured,
)
from monitor.cables.sensor import SensorPosition
from monitor.protection.element import ThermalElement
from monitor.protection.protected_cable import ProtectedSensor
from monitor.protection.types import SampleBlock
from monitor.protection.warm_up import warm_up_kernel
from monitor.site.loading import load_site
from monitor.thermal.cache import kernel_folder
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


def _run_peer(folder: Path, rows: int, spacing_s: int, depth_m: float, repeats: int) -> dict[str, float]:
    environment = ROOT / "build" / "peer"
    python = environment / "bin" / "python"
    if not (environment / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run([python, "-I", "-m", "pip", "install", "-qq", PEER], check=True)
        (environment / "ready").touch()
    np.save(folder / "peer.npy", feeder_load_a(spacing_s * np.arange(float(rows)))[:, 0])
    script = Path(__file__).with_name("peer_run.py")
    figures: dict[str, float] = json.loads(
        subprocess.check_output(
            [python, "-I", script, folder / "peer.npy", *map(str, (spacing_s, depth_m, repeats))]
        )
    )
    return figures


@cache
def peer(folder: Path) -> dict[str, float]:
    figures = _run_peer(folder, PEER_ROWS, 60, 1.0, 5)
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


def _step_with_a_sensor_s(time_s: Array) -> float:
    """It reads our own model's surface, with 0.3 K of noise."""
    block, plain, best_s = _block(time_s, feeder_load_a(time_s)), _monitor(), math.inf
    surface_c = plain.take_block(block, traced=True)[1].surface_c
    readings_c = np.random.default_rng(1).normal(surface_c, 0.3)[:, None]
    protected = replace(plain.protected, sensors=(ProtectedSensor("surface", SensorPosition("surface")),))
    for _ in range(3):
        element, began_s = ThermalElement(protected, start="ambient"), time.process_time()
        element.sensors.queue_recording(time_s, readings_c)
        element.take_block(block)
        best_s = min(best_s, (time.process_time() - began_s) / len(time_s))
    return best_s


def stepping(folder: Path) -> None:
    theirs = peer(folder)
    time_s = 60.0 * np.arange(TWO_YEARS_ROWS)
    block, best_s = _block(time_s, feeder_load_a(time_s)), math.inf
    for _ in range(5):
        element, began_s = _monitor(), time.process_time()
        events, _ = element.take_block(block)
        best_s = min(best_s, (time.process_time() - began_s) / len(time_s))
    ratio = theirs["step_s"] / best_s
    report(
        f"Ours, with aging and {len(events):,} alarm events",
        f"{best_s * 1e9:.0f} ns; {ratio:,.0f} times",
        "4,000",
        ratio >= 4000,
    )
    ratio = theirs["step_s"] / (sensed_s := _step_with_a_sensor_s(time_s[: len(time_s) // 10]))
    report(
        "With a surface sensor, read at each step",
        f"{sensed_s * 1e9:.0f} ns; {ratio:,.0f} times",
        "2,000",
        ratio >= 2000,
    )
    element = _monitor()
    element.take_block(_block(time_s[:PEER_ROWS], feeder_load_a(time_s[:PEER_ROWS])[:, :1] * np.ones(3)))
    report(
        "Peak of the same two days, peer and ours",
        f"{theirs['peak_c']:.1f} and {element.status.peak_c:.1f} degC",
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


def many_circuits(folder: Path, circuits: int, spacing_s: int = 900) -> None:
    """A year of each, from an empty network cache. The peer's time is scaled up from two weeks of three of them."""
    rows, site, load = 365 * DAY_S // spacing_s, folder / "many.toml", folder / "many.csv"
    site.write_text(
        buried_types() + "".join(f'[[cable]]\nname = "c{n}"\n{buried_circuit(n)}\n' for n in range(circuits))
    )
    time_s = spacing_s * np.arange(rows)
    year = pl.DataFrame({"time_s": time_s, "current_a": feeder_load_a(time_s.astype(float))[:, 0]})
    year.join(pl.DataFrame({"cable": [f"c{n}" for n in range(circuits)]}), how="cross").write_csv(load)
    few = [
        _run_peer(folder, 14 * DAY_S // spacing_s, spacing_s, depth_m, 1) for depth_m in (1.0, 1.025, 1.05)
    ]
    theirs_s = circuits * np.median([each["build_s"] + each["step_s"] * rows for each in few])
    warm_up_kernel()
    seconds, every_core = {}, os.sched_getaffinity(0)
    for cores in (1, 2):
        cache = folder / f"cache-{cores}"
        shutil.copytree(kernel_folder(), cache / kernel_folder().name)
        os.sched_setaffinity(0, sorted(every_core)[:cores])
        try:
            replayed = run_measured(
                "env", f"CABLEWATCH_CACHE_DIR={cache}", *CABLEWATCH, "replay", site, load, "--json"
            )
        finally:
            os.sched_setaffinity(0, every_core)
        assert [each["samples"] for each in json.loads(replayed.output)["cables"]] == [rows] * circuits
        seconds[cores] = replayed.seconds
    ratio, gain = theirs_s / seconds[2], seconds[1] / seconds[2]
    title = f"Replay of {circuits} distinct circuits"
    report(
        f"{title}, and the peer",
        f"{seconds[2]:.0f} and {theirs_s:,.0f} s; {ratio:.0f} times",
        "100",
        bool(ratio >= 100),
    )
    report(
        f"{title}, on one core", f"{seconds[1]:.0f} s; two are {gain:.2f} times as fast", "1.7", gain >= 1.7
    )
