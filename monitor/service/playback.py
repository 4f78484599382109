"""`replay --live`: recorded load through the running daemon, whose clock it sets."""

import asyncio
import heapq
import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace

from monitor.protection.cable_monitor import ALL_UNUSABLE
from monitor.protection.types import Sample
from monitor.service.daemon import TICK_S, Daemon
from monitor.service.replay import Load, ReplayOptions, between_gaps
from monitor.service.site import Site

LONGEST_STRIDE_S = 30.0
"""Of the cables' time between ticks, so that history has every minute."""
LONGEST_SLICE_S = 0.01


def rehearsal_site(site: Site, names: set[str], *, plant_outputs: bool) -> Site:
    """The cables `names` and their neighbours, cut off from every meter and trip coil."""
    names = names.union(*(site.plans[name].cable.neighbours for name in names))
    plans = {
        name: replace(plan, stale_after_s=math.inf, ambient_stale_after_s=None)
        for name, plan in site.plans.items()
        if name in names
    }
    output = site.output
    if not plant_outputs:  # A controller might act on either.
        mqtt = output.mqtt and output.mqtt.model_copy(update={"topic": f"{output.mqtt.topic}/rehearsal"})
        output = output.model_copy(update={"mqtt": mqtt, "modbus": None})
    return replace(site.beside_the_daemon(), plans=plans, feeds=(), trip_outputs={}, output=output)


def _samples(name: str, load: Load, options: ReplayOptions) -> Iterator[tuple[float, Sample]]:
    for piece in between_gaps(load, options.gap_for(load)):
        if isinstance(piece, float):
            yield load.offset_s + piece, Sample(name, ALL_UNUSABLE)
            continue
        for time_s, (a, b, c), ambient_c in zip(*piece, strict=True):
            stated_c = options.ambient_c
            if stated_c is None and not math.isnan(ambient_c):
                stated_c = float(ambient_c)
            yield load.offset_s + float(time_s), Sample(name, (float(a), float(b), float(c)), stated_c)


async def play(daemon: Daemon, loads: Mapping[str, Load], options: ReplayOptions, speed: float) -> None:
    """Every sample arrives at exactly its own time. A speed beyond the machine's is as fast as it can go."""
    clock = daemon.clock
    zero_s, began_s, played_s = clock.now_s(), time.monotonic(), 0.0
    rest_from_s = began_s
    each = (_samples(name, load, options) for name, load in {**loads, **options.beside}.items())
    for time_s, sample in heapq.merge(*each, key=lambda timed: timed[0]):
        while played_s < time_s:
            daemon.tick()
            played_s = min(time_s, played_s + min(LONGEST_STRIDE_S, speed * TICK_S))
            ahead_s = began_s + played_s / speed - time.monotonic()
            if ahead_s > LONGEST_SLICE_S or time.monotonic() > rest_from_s:
                await asyncio.sleep(max(ahead_s, 0.001))
                rest_from_s = time.monotonic() + LONGEST_SLICE_S
            clock.held_s = zero_s + played_s
        daemon.fleet.take(sample)
    await daemon.journal.settled()
