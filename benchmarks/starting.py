"""From launching the daemon to its first temperature, with warm, empty and damaged caches."""

import json
import os
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import mkdtemp

import numpy as np

from benchmarks.common import CABLEWATCH, buried_circuit, buried_types, memory_mb, report
from benchmarks.generators import SPIKE_A
from benchmarks.live import process, site, total, trailing_cable
from tests.rigs.broker import Broker
from tests.rigs.daemon import Daemon, Metrics
from tests.rigs.support import wait_for

FOREVER_S = 86400


@contextmanager
def _started(folder: Path, kinds: list[str], cache: Path, types: str = "") -> Iterator[tuple[Daemon, float]]:
    """With the seconds until some cable shows a temperature. The plant is already sending, over both protocols."""
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(folder))
        polled = len(kinds) // 2
        plant = stack.enter_context(
            process("generators", len(kinds), polled, 0, FOREVER_S, broker.port, SPIKE_A)
        )
        tables = site(kinds, polled, json.loads(plant.stdout.readline()), broker.url) + "\n" + types
        daemon = Daemon(Path(mkdtemp(dir=folder)), tables, env={"CABLEWATCH_CACHE_DIR": str(cache)})
        stack.callback(daemon.kill)
        print(file=plant.stdin, flush=True)
        began_s = time.perf_counter()
        daemon.start()
        wait_for(lambda: daemon.api("cable?cable=0")["conductor_c"], "a temperature")
        yield daemon, time.perf_counter() - began_s


def _first_temperature_s(folder: Path, kinds: list[str], cache: Path, types: str = "") -> float:
    with _started(folder, kinds, cache, types) as (_, seconds):
        return seconds


def _warm_cache(folder: Path) -> Path:
    cache = folder / "warm"
    if not cache.exists():
        kinds = [trailing_cable(each) for each in range(5)]
        (folder / "kinds.toml").write_text(site(kinds, 0, [], "mqtt://127.0.0.1:1"))
        used_s, env = sum(os.times()[2:4]), os.environ | {"CABLEWATCH_CACHE_DIR": str(cache)}
        subprocess.run(
            [*CABLEWATCH, "prepare", folder / "kinds.toml"], env=env, check=True, capture_output=True
        )
        report(
            "`prepare` of five kinds, from an empty cache",
            f"{sum(os.times()[2:4]) - used_s:.0f} processor-seconds",
        )
    return cache


def small_site(folder: Path) -> None:
    kinds, warm, times_s = [trailing_cable(each) for each in range(20)], _warm_cache(folder), []
    for turn in range(3):
        damaged = shutil.copytree(warm, folder / f"damaged-{turn}")
        for file in damaged.glob("*/*"):
            file.write_bytes(file.read_bytes()[:-100] + bytes(100))
        times_s.append(
            [_first_temperature_s(folder, kinds, each) for each in (warm, folder / f"empty-{turn}", damaged)]
        )
    warm_s, *cold_s = np.median(times_s, axis=0)
    report("First temperature of 20 cables, warm caches", f"{warm_s:.1f} s")
    for state, seconds in zip(("empty", "damaged"), cold_s, strict=True):
        ratio = seconds / warm_s
        report(f"The same, {state} caches", f"{seconds:.1f} s; {ratio:.2f} times", "2", bool(ratio <= 2))


def many_circuits(folder: Path, circuits: int, most_s: float) -> None:
    """Each is buried at its own depth. The warm start beside it is of as many cables, of five kinds."""
    warm_s = _first_temperature_s(
        folder, [trailing_cable(each) for each in range(circuits)], _warm_cache(folder)
    )
    report(f"First temperature of {circuits:,} cables of five kinds, warm caches", f"{warm_s:.1f} s")
    kinds = [buried_circuit(each) for each in range(circuits)]
    with _started(folder, kinds, folder / "empty", buried_types()) as (daemon, first_s):
        ratio, began_s = first_s / warm_s, time.perf_counter() - first_s
        report(
            f"Of {circuits:,} distinct circuits, empty caches",
            f"{first_s:.1f} s; {ratio:.2f} times",
            "2",
            ratio <= 2,
        )
        while time.perf_counter() - began_s < most_s:
            with suppress(OSError):
                daemon.fetch("/readyz")
                break
            time.sleep(1)
        seconds, page = time.perf_counter() - began_s, daemon.fetch("/metrics")
        report(
            f"Protected after {seconds:.0f} s",
            f"{total(page, 'protected'):,.0f}; {memory_mb(daemon.process.pid):.0f} MB",
        )
        lost = total(page, "unprotected_samples_dropped_total") + total(page, "source_errors_total")
        assumed_s = max(each.value for each in Metrics(page).all("assumed_seconds_total"))
        figures = (
            f"{lost:,.0f} of {total(page, 'source_samples_total'):,.0f}; {assumed_s:.1f} s assumed at most"
        )
        report("Their samples dropped or failed", figures, "none", lost == 0)
