"""A site's live inputs and elements inside the test's own event loop, without the rest of the daemon."""

import asyncio
import math
import time
from collections import defaultdict
from contextlib import asynccontextmanager
from itertools import pairwise

from monitor.daemon.links import Links
from monitor.protection.element import ThermalElement
from monitor.protection.readings import read
from monitor.site.secrets import links_in_use
from tests.rigs.support import eventually


class Inputs:
    def __init__(self, site, start="steady"):
        self.samples, self.events, self.trail = defaultdict(list), [], defaultdict(list)
        for protected in site.protected_cables.values():  # Compile now, not while a link waits.
            warm = ThermalElement(protected)
            warm.take(0, (1, 1, 1), 20)
            read(warm, forecasts=False)
        self.elements = {
            name: ThermalElement(protected, time.monotonic(), start)
            for name, protected in site.protected_cables.items()
        }
        self.links = Links(self._take)
        self.links.apply(site, links_in_use(site))

    def _take(self, sample):
        if not sample.held:
            self.samples[sample.cable].append(sample.currents_a)
        now_s = time.monotonic()
        self._advance(sample.cable, now_s)
        self.events += self.elements[sample.cable].take_sample(now_s, sample)
        self._advance(sample.cable, now_s)

    def _advance(self, cable, *sample):
        self.events += self.elements[cable].take(*sample)
        self.trail[cable].append(read(self.elements[cable], forecasts=False))
        return self.trail[cable][-1]

    def reading(self, cable="a"):
        return self._advance(cable, time.monotonic())

    def health(self, cable="a"):
        return self.links.health[cable][0]

    def seen(self, cable="a"):
        """Every usable current that the cable was given."""
        return {
            round(each, 6)
            for sample in self.samples[cable]
            for each in sample
            if each is not None and each == each
        }

    async def shows(self, *currents_a, cable="a"):
        def so():
            reading = self.reading(cable)
            return reading.data_valid and all(map(math.isclose, reading.currents_a, (currents_a * 3)[:3]))

        await eventually(so, f"{cable} to show {currents_a}")

    async def counts(self, cause, times=1, cable="a"):
        await eventually(lambda: self.health(cable).errors.get(cause, 0) >= times, f"{cause} errors")

    async def loses_data(self, cable="a"):
        await eventually(lambda: "data-loss" in self.reading(cable).alarms, "data-loss")

    async def is_held(self, cable="a"):
        """It is still valid when its last reading would have gone stale."""
        health = self.health(cable)
        await eventually(
            lambda: time.monotonic() - (health.last_sample_s or math.inf) > health.stale_after_s, "time"
        )
        assert self.reading(cable).data_valid and health.is_up(time.monotonic())

    async def more_samples(self, count, cable="a"):
        wanted = len(self.samples[cable]) + count
        await eventually(lambda: len(self.samples[cable]) >= wanted, "more samples")

    def never_cooled_without_data(self, cable="a"):
        trail = [reading for reading in self.trail[cable] if reading.conductor_c is not None]
        lost = [(old, new) for old, new in pairwise(trail) if not old.data_valid]
        return bool(lost) and all(new.conductor_c >= old.conductor_c - 1e-9 for old, new in lost)


@asynccontextmanager
async def running(site, start="steady"):
    inputs = Inputs(site, start)
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(link.run()) for link in inputs.links.by_name.values()]
        try:
            yield inputs
            for health in (each for sources in inputs.links.health.values() for each in sources):
                assert health.errors.keys() <= set(health.causes)
        finally:
            while not all(task.done() for task in tasks):
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks, timeout=1)
