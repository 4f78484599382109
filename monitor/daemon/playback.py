"""`replay --live`: recorded load through the running daemon, whose clock it sets."""

import asyncio
import time
from collections.abc import Iterable
from dataclasses import replace

from monitor.daemon.daemon import TICK_S, Daemon
from monitor.protection.types import Sample
from monitor.site.loading import Site

LONGEST_STRIDE_S = 30.0
"""Of the cables' time between ticks, so that history has every minute."""
LONGEST_SLICE_S = 0.01


def rehearsal_site(site: Site, names: set[str], *, plant_outputs: bool) -> Site:
    """The cables `names` and their neighbours, cut off from every meter and trip coil."""
    names = names.union(*(site.protected_cables[name].cable.neighbours for name in names))
    protected_cables = {
        name: replace(protected.as_recorded(), trip=None)
        for name, protected in site.protected_cables.items()
        if name in names
    }
    outputs = site.outputs
    if not plant_outputs:
        outputs = {name: safe for name, output in outputs.items() if (safe := output.for_rehearsal())}
    site = site.beside_the_daemon()
    return replace(site, protected_cables=protected_cables, feeds=(), trip_outputs={}, outputs=outputs)


async def play(daemon: Daemon, samples: Iterable[tuple[float, Sample]], speed: float) -> None:
    """Every sample arrives at exactly its own time. A speed beyond the machine's is as fast as it can go."""
    clock = daemon.clock
    zero_s, began_s, played_s = clock.now_s(), time.monotonic(), 0.0
    rest_from_s = began_s
    for time_s, sample in samples:
        while played_s < time_s:
            daemon.tick()
            played_s = min(time_s, played_s + min(LONGEST_STRIDE_S, speed * TICK_S))
            ahead_s = began_s + played_s / speed - time.monotonic()
            if ahead_s > LONGEST_SLICE_S or time.monotonic() > rest_from_s:
                await asyncio.sleep(max(ahead_s, 0.001))
                rest_from_s = time.monotonic() + LONGEST_SLICE_S
            clock.held_s = zero_s + played_s
        daemon.fleet.take(sample)
    await daemon.event_log.settled()
