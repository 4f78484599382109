"""Every cable of a running site: samples and clock ticks in, events out to the event log."""

import logging
import math
from collections.abc import Mapping, Sequence

from monitor.cables.errors import InputError, unknown
from monitor.daemon.clock import Clock, wall_time_s
from monitor.daemon.event_log import EventLog
from monitor.daemon.live_element import LiveElement, resumed
from monitor.protection.element import ThermalElement
from monitor.protection.neighbours import Neighbourhood
from monitor.protection.protected_cable import Start
from monitor.protection.readings import read
from monitor.protection.snapshot import forget_aging, restore, take_snapshot
from monitor.protection.trip_output import should_be_on, why_not_release
from monitor.protection.types import Event, Sample
from monitor.site.loading import Site
from monitor.store.state import SavedCable

log = logging.getLogger(__name__)

EXCHANGE_S = 10.0
"""How often neighbouring circuits trade their losses."""


class Fleet:
    def __init__(
        self, clock: Clock, event_log: EventLog, stored: Mapping[str, SavedCable], start: Start
    ) -> None:
        self.elements: dict[str, LiveElement] = {}
        self.names: Sequence[str] = ()
        self._clock, self._event_log, self._start = clock, event_log, start
        self._stored = dict(stored)
        """The cables that are not in the site file now."""
        self._site: Site | None = None
        self._neighbourhood = Neighbourhood((), lambda name: self.elements[name].element.protected)
        self._exchange_s = -math.inf

    def apply(self, site: Site) -> None:
        """Monitor this site's cables. One that has not changed is left exactly as it is."""
        now_s, before = self._clock.now_s(), dict(self.elements)
        renamed = self._renames(site)
        self.elements = {}
        for name, protected in site.protected_cables.items():
            live = before.pop(renamed.get(name, name), None)
            if live is None:
                live = self._enlist(site, name, now_s)
            elif live.element.protected != protected:
                self._report(live, live.element.take(now_s))
                if live.name != name:
                    log.info("cable %r has the source of %r, and takes over its state", name, live.name)
                    self._retire(live.saved()._replace(output="idle"))  # The latch goes to the new name.
                    self._event_log.touch(live)
                element = ThermalElement(protected, live.element.now_s, self._start)
                restore(element, take_snapshot(live.element), readings_hold=True)
                if earlier := self._stored.pop(name, None):  # This name has aged before, too.
                    life = max(element.status["life_consumed"], earlier.snapshot.life_consumed)
                    element.status["life_consumed"], live.generation = life, earlier.generation
                live.attach(element)
            live.trip_settings = site.trip_outputs.get(name)
            if live.trip_settings is None:
                live.output = live.announced_output = "idle"
            self.elements[name] = live
        for live in before.values():
            self._retire(live.saved())
        self._site, self.names = site, tuple(self.elements)
        self._neighbourhood = Neighbourhood(
            (each.element for each in self.elements.values()), site.protected_cables.__getitem__
        )
        self._event_log.elements = list(self.elements.values())
        self.tick()

    def take(self, sample: Sample) -> None:
        if (live := self.elements.get(sample.cable)) is not None:
            events = live.element.take(self._clock.now_s(), sample.currents_a, sample.ambient_c)
            if events or live.trip_settings:
                self._report(live, events)

    def tick(self, *, every_cable: bool = False) -> None:
        """Advance the cables whose alarms might not wait for their next sample."""
        now_s = self._clock.now_s()
        due_s = math.inf if every_cable else now_s
        for live in [live for live in self.elements.values() if live.element.due_s <= due_s]:
            self._report(live, live.element.take(now_s))
        if now_s >= self._exchange_s:
            self._exchange_s = now_s + EXCHANGE_S
            self._neighbourhood.exchange()

    def acknowledge(self, name: str, *, force: bool) -> str:
        """Release a latched trip output."""
        live = self._named(name)
        if live.output != "operated":
            raise InputError(f"cable {name!r} has no trip output that is operated")
        if not force and (reason := why_not_release(read(live.element, forecasts=False))):
            raise InputError(f"cable {name!r} stays tripped: {reason} (--force releases it anyway)")
        live.trip_overridden = "trip" in live.element.alarms
        self._note(live, "acknowledged", True, "forced" * force)
        self._switch_output(live, on=False)
        return f"The trip output of {name!r} is being released."

    def replace(self, name: str, remark: str) -> str:
        live = self._named(name)
        used = f"the old cable had used {100 * live.element.status['life_consumed']:.4g} % of its life"
        self._event_log.keep(live.saved())
        forget_aging(live.element)
        live.generation += 1
        self._note(live, "replaced", True, f"{used}; {remark}" if remark else used)
        return f"Recorded the replacement of {name!r}; {used}."

    def released(self, live: LiveElement) -> None:
        """The coil has been read back off."""
        if live.output == "releasing":
            live.output = "idle"
            self._event_log.touch(live)

    def _named(self, name: str) -> LiveElement:
        if name not in self.elements:
            raise unknown("cable", name, self.elements)
        return self.elements[name]

    def _enlist(self, site: Site, name: str, now_s: float) -> LiveElement:
        if (saved := self._stored.pop(name, None)) is None:
            return LiveElement(ThermalElement(site.protected_cables[name], now_s, self._start))
        live = LiveElement(resumed(site.protected_cables[name], saved, now_s))
        live.output, live.generation = saved.output, saved.generation
        live.announce(saved)
        return live

    def _retire(self, saved: SavedCable) -> None:
        self._stored[saved.name] = saved
        self._event_log.keep(saved)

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

    def _report(self, live: LiveElement, events: Sequence[Event]) -> None:
        for _, time_s, alarm, active, conductor_c, assumed in events:
            self._event_log.add(live, wall_time_s(time_s), alarm, active, conductor_c, assumed)
            if alarm == "trip" and active:
                live.trips += 1
                live.trip_overridden = False
        if (policy := live.trip_settings) is not None:
            is_on = live.output == "operated"
            if (
                should_be_on(live.element, policy, events, is_on=is_on, overridden=live.trip_overridden)
                != is_on
            ):
                self._switch_output(live, on=not is_on)

    def _switch_output(self, live: LiveElement, *, on: bool) -> None:
        live.output = "operated" if on else "releasing"
        self._note(live, "trip-output", on)

    def _note(self, live: LiveElement, what: str, active: bool, note: str = "") -> None:
        element = live.element
        conductor_c = float(element.status["conductor_c"]) if element.started else None
        assumed = bool(element.status["assuming"])
        self._event_log.add(live, wall_time_s(element.now_s), what, active, conductor_c, assumed, note)
