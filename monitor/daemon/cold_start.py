"""A start for which the caches lack something. Links are read at once, and each cable is protected when it can be."""

import asyncio
import logging
import threading
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from functools import partial

from monitor.daemon.fleet import Fleet
from monitor.daemon.preparation import Prepared
from monitor.networks.workers import worker
from monitor.protection.protected_cable import ProtectedCable
from monitor.protection.warm_up import built_in_turn, has_sensors, warm_up_kernel
from monitor.thermal.cache import can_keep
from monitor.thermal.interpreted import stand_in
from monitor.web.pacing import paced

log = logging.getLogger(__name__)

MOST_INTERPRETED = 40
"""Cables. As plain Python a sample takes some milliseconds, and a cable's first about twenty times that."""
SENSOR_WEIGHT = 5
"""A sensor costs about as much as this many cables."""
THREAD_NAME = "cold start"


def must_wait(prepared: Prepared) -> set[str]:
    cables = prepared.site.protected_cables
    if not prepared.compiled:
        return set(cables)
    groups = _trenches(cables) if prepared.unbuilt else []
    return {name for group in groups if not prepared.unbuilt.isdisjoint(group) for name in group}


def is_busy() -> bool:
    return any(thread.name == THREAD_NAME for thread in threading.enumerate())


class ColdStart:
    def __init__(self, prepared: Prepared, fleet: Fleet) -> None:
        self._site, self._fleet, self._compiled = prepared.site, fleet, prepared.compiled
        self._unbuilt = set(prepared.unbuilt)
        self._news = asyncio.Queue[Callable[[], object]]()
        """From the threads: each is to be called on the loop."""
        self._loop = asyncio.get_running_loop()

    async def run(self, on_protected: Callable[[list[str]], Awaitable[None]]) -> None:
        """Until every cable is protected by machine code. Raises InputError for one that cannot be modelled."""
        fleet = self._fleet
        urgent_first = sorted(
            fleet.waiting.values(),
            key=lambda each: (not each.announced_alarms - {"data-loss"}, not each.protected.trip),
        )
        groups = _trenches({each.name: each.protected for each in urgent_first})
        if not self._compiled:
            log.info("compiling the estimators; meanwhile up to %d cables are protected", MOST_INTERPRETED)
            stand_in.active = True
            self._in_thread(self._compile)
        if self._unbuilt:
            log.info("building thermal networks; cables that need one: %d", len(self._unbuilt))
            self._in_thread(
                partial(self._build, [name for group in groups for name in group if name in self._unbuilt])
            )
        while True:
            async for group in paced(groups):
                room = self._compiled or self._weight([*fleet.elements, *group]) <= MOST_INTERPRETED
                if room and self._unbuilt.isdisjoint(group):
                    await fleet.protect(group)
                    await on_protected(group)
            groups = [group for group in groups if group[0] in fleet.waiting]
            if self._compiled and not groups:
                return
            (await self._news.get())()
            while not self._news.empty():
                self._news.get_nowait()()

    def _weight(self, names: list[str]) -> int:
        return sum(1 + SENSOR_WEIGHT * len(self._site.protected_cables[name].sensors) for name in names)

    def _in_thread(self, work: Callable[[], None]) -> None:
        def run() -> None:
            try:
                work()
            except Exception as error:  # noqa: BLE001 - raised again on the loop
                self._tell(partial(_raise, error))

        threading.Thread(target=run, name=THREAD_NAME, daemon=True).start()

    def _tell(self, news: Callable[[], object]) -> None:
        with suppress(RuntimeError):  # The daemon has stopped.
            self._loop.call_soon_threadsafe(self._news.put_nowait, news)

    def _build(self, names: list[str]) -> None:
        for built in built_in_turn(map(self._site.protected_cables.__getitem__, names), self._site.place_of):
            self._tell(partial(self._unbuilt.difference_update, [each.name for each in built]))

    def _compile(self) -> None:
        """In another process if it can, since the compiler would take half of the interpreter from the loop."""
        end = partial(_end_standing_in, has_sensors(self._site.protected_cables))
        if can_keep():
            with suppress(OSError), worker() as have_done:
                have_done(end)
        end()
        log.info("the estimators are compiled")
        self._tell(partial(setattr, self, "_compiled", True))


def _end_standing_in(sensors: bool) -> None:
    stand_in.until(partial(warm_up_kernel, sensors=sensors))


def _raise(error: Exception) -> None:
    raise error


def _trenches(cables: Mapping[str, ProtectedCable]) -> list[list[str]]:
    """Cables that warm each other, however indirectly, start together."""
    groups, seen = [], set[str]()
    for first in cables:
        if first not in seen:
            group = [first]
            seen.add(first)
            for name in group:
                new = [each for each in cables[name].cable.neighbours if each not in seen]
                group += new
                seen.update(new)
            groups.append(group)
    return groups
