"""Every cable of a running site: samples and clock ticks in, events out to the journal."""

import logging
import math
from collections.abc import Iterable, Mapping, Sequence

from monitor.cables.errors import InputError, unknown
from monitor.protection.cable_monitor import CableMonitor
from monitor.protection.neighbours import Neighbourhood
from monitor.protection.plan import Start
from monitor.protection.readings import is_measured_overloaded, read
from monitor.protection.snapshot import forget_aging, restore, take_snapshot
from monitor.protection.trip_output import why_not_release
from monitor.protection.types import Event, Sample
from monitor.service.clock import Clock, wall_time_s
from monitor.service.guard import Guard, resumed
from monitor.service.journal import Journal
from monitor.service.site import Site
from monitor.service.store.state import SavedCable

log = logging.getLogger(__name__)

EXCHANGE_S = 10.0
"""How often neighbouring circuits trade their losses."""


class Fleet:
    def __init__(
        self, clock: Clock, journal: Journal, stored: Mapping[str, SavedCable], start: Start
    ) -> None:
        self.guards: dict[str, Guard] = {}
        self.names: Sequence[str] = ()
        self._clock, self._journal, self._start = clock, journal, start
        self._stored = dict(stored)
        """The cables that are not in the site file now."""
        self._site: Site | None = None
        self._neighbourhood = Neighbourhood((), lambda name: self.guards[name].monitor.plan)
        self._exchange_s = -math.inf

    def apply(self, site: Site) -> None:
        """Monitor this site's cables. One that has not changed is left exactly as it is."""
        now_s, before = self._clock.now_s(), dict(self.guards)
        renamed = self._renames(site)
        self.guards = {}
        for name, plan in site.plans.items():
            guard = before.pop(renamed.get(name, name), None)
            if guard is None:
                guard = self._enlist(site, name, now_s)
            elif guard.monitor.plan != plan:
                self._report(guard, guard.monitor.take(now_s))
                if guard.name != name:
                    log.info("cable %r has the source of %r, and takes over its state", name, guard.name)
                    self._retire(guard.saved()._replace(output="idle"))  # The latch goes to the new name.
                    self._journal.touch(guard)
                monitor = CableMonitor(plan, guard.monitor.now_s, self._start)
                restore(monitor, take_snapshot(guard.monitor), readings_hold=True)
                if earlier := self._stored.pop(name, None):  # This name has aged before, too.
                    life = max(monitor.status["life_consumed"], earlier.snapshot.life_consumed)
                    monitor.status["life_consumed"], guard.generation = life, earlier.generation
                guard.attach(monitor)
            guard.trip_settings = site.trip_outputs.get(name)
            if guard.trip_settings is None:
                guard.output = guard.announced_output = "idle"
            self.guards[name] = guard
        for guard in before.values():
            self._retire(guard.saved())
        self._site, self.names = site, tuple(self.guards)
        self._neighbourhood = Neighbourhood(
            (each.monitor for each in self.guards.values()), site.plans.__getitem__
        )
        self._journal.guards = list(self.guards.values())
        self.tick()

    def take(self, sample: Sample) -> None:
        if (guard := self.guards.get(sample.cable)) is not None:
            events = guard.monitor.take(self._clock.now_s(), sample.currents_a, sample.ambient_c)
            if events or guard.trip_settings:
                self._report(guard, events)

    def tick(self, *, every_cable: bool = False) -> None:
        """Advance the cables whose alarms might not wait for their next sample."""
        now_s = self._clock.now_s()
        due_s = math.inf if every_cable else now_s
        for guard in [guard for guard in self.guards.values() if guard.monitor.due_s <= due_s]:
            self._report(guard, guard.monitor.take(now_s))
        if now_s >= self._exchange_s:
            self._exchange_s = now_s + EXCHANGE_S
            self._neighbourhood.exchange()

    def acknowledge(self, name: str, *, force: bool) -> str:
        """Release a latched trip output."""
        guard = self._named(name)
        if guard.output != "operated":
            raise InputError(f"cable {name!r} has no trip output that is operated")
        if not force and (reason := why_not_release(read(guard.monitor, forecasts=False))):
            raise InputError(f"cable {name!r} stays tripped: {reason} (--force releases it anyway)")
        guard.trip_overridden = "trip" in guard.monitor.alarms
        self._note(guard, "acknowledged", True, "forced" * force)
        self._switch_output(guard, on=False)
        return f"The trip output of {name!r} is being released."

    def replace(self, name: str, remark: str) -> str:
        guard = self._named(name)
        used = f"the old cable had used {100 * guard.monitor.status['life_consumed']:.4g} % of its life"
        self._journal.keep(guard.saved())
        forget_aging(guard.monitor)
        guard.generation += 1
        self._note(guard, "replaced", True, f"{used}; {remark}" if remark else used)
        return f"Recorded the replacement of {name!r}; {used}."

    def released(self, guard: Guard) -> None:
        """The coil has been read back off."""
        if guard.output == "releasing":
            guard.output = "idle"
            self._journal.touch(guard)

    def _named(self, name: str) -> Guard:
        if name not in self.guards:
            raise unknown("cable", name, self.guards)
        return self.guards[name]

    def _enlist(self, site: Site, name: str, now_s: float) -> Guard:
        if (saved := self._stored.pop(name, None)) is None:
            return Guard(CableMonitor(site.plans[name], now_s, self._start))
        guard = Guard(resumed(site.plans[name], saved, now_s))
        guard.output, guard.generation = saved.output, saved.generation
        guard.announce(saved)
        return guard

    def _retire(self, saved: SavedCable) -> None:
        self._stored[saved.name] = saved
        self._journal.keep(saved)

    def _renames(self, site: Site) -> dict[str, str]:
        """New names to old ones. A name that comes as another goes, on the same CTs, is the same hot cable."""
        old = self._site.cables if self._site else {}
        gone = [
            (cable.source, name) for name, cable in old.items() if name not in site.cables and cable.source
        ]
        renames = {}
        for name, cable in site.cables.items():
            if name not in old and (twin := next((each for each in gone if each[0] == cable.source), None)):
                gone.remove(twin)
                renames[name] = twin[1]
        return renames

    def _report(self, guard: Guard, events: Iterable[Event]) -> None:
        tripped_on_measured = False
        for _, time_s, alarm, active, conductor_c, assumed in events:
            self._journal.add(guard, wall_time_s(time_s), alarm, active, conductor_c, assumed)
            if alarm == "trip" and active:
                guard.trips += 1
                guard.trip_overridden = False
                tripped_on_measured |= not assumed
        if (settings := guard.trip_settings) is None:
            return
        if guard.output == "operated":
            if not settings.latch and not why_not_release(read(guard.monitor, forecasts=False)):
                self._switch_output(guard, on=False)
        elif tripped_on_measured or "trip" in guard.monitor.alarms:
            on_any_trip = settings.on_assumed_current and not guard.trip_overridden
            if tripped_on_measured or on_any_trip or is_measured_overloaded(guard.monitor):
                self._switch_output(guard, on=True)

    def _switch_output(self, guard: Guard, *, on: bool) -> None:
        guard.output = "operated" if on else "releasing"
        self._note(guard, "trip-output", on)

    def _note(self, guard: Guard, what: str, active: bool, note: str = "") -> None:
        monitor = guard.monitor
        conductor_c = float(monitor.status["conductor_c"]) if monitor.started else None
        assumed = bool(monitor.status["assuming"])
        self._journal.add(guard, wall_time_s(monitor.now_s), what, active, conductor_c, assumed, note)
