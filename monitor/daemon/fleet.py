"""Every cable of a running site: samples and clock ticks in, events out to the event log."""

import logging
import math
from collections.abc import Collection, Mapping, Sequence

from monitor.daemon.clock import Clock
from monitor.daemon.event_log import EventLog
from monitor.daemon.live_element import LiveElement, resumed
from monitor.protection.element import ThermalElement
from monitor.protection.neighbours import Neighbourhood
from monitor.protection.protected_cable import ProtectedCable, Start
from monitor.protection.snapshot import restore
from monitor.protection.types import Sample
from monitor.site.loading import Site
from monitor.store.state import SavedCable

log = logging.getLogger(__name__)

EXCHANGE_S = 10.0
"""How often neighbouring circuits trade their losses."""
SAME_STOP_S = 60.0


class Fleet:
    def __init__(
        self, clock: Clock, event_log: EventLog, stored: Mapping[str, SavedCable], start: Start
    ) -> None:
        self.elements: dict[str, LiveElement] = {}
        self.names: Sequence[str] = ()
        self._clock, self._event_log, self._start = clock, event_log, start
        self._stored = dict(stored)
        """The cables that are not being monitored now."""
        self._neighbourhood = Neighbourhood((), lambda name: self.elements[name].element.protected)
        self._exchange_s = -math.inf

    def apply(self, site: Site) -> None:
        """Monitor this site's cables. One that has not changed is left exactly as it is."""
        cables, before, self.elements = site.protected_cables, self.elements, {}
        kept = {name: live for name, live in before.items() if live.element.protected == cables.get(name)}
        changed = {name: live for name, live in before.items() if name not in kept}
        for live in changed.values():
            live.catch_up()
        past = self._stored | {name: live.saved() for name, live in changed.items()}
        heirs = {name: protected for name, protected in cables.items() if name not in kept}
        # At a start, a cable that was removed long ago is no forerunner; in a reload, only a running one is.
        forerunners = _forerunners(heirs, past, changed if before else _running_at_last_stop(past))
        for name, protected in cables.items():
            old = forerunners.get(name)
            self.elements[name] = kept.get(name) or self._enlist(protected, past, old, changed.get(old or ""))
        for name in past.keys() - cables.keys():
            handed_on = name in forerunners.values()
            if name in changed and not handed_on:
                self._note_removal(changed[name])
            if name in changed or handed_on:
                # The latch and the CTs go to the new name.
                saved = past[name]._replace(output="idle") if handed_on else past[name]
                past[name] = saved._replace(snapshot=saved.snapshot._replace(source=""))
                self._event_log.keep(past[name])
        self._stored = {name: saved for name, saved in past.items() if name not in cables}
        self.names = tuple(self.elements)
        self._neighbourhood = Neighbourhood(
            (each.element for each in self.elements.values()), cables.__getitem__
        )
        self._event_log.elements = list(self.elements.values())
        self.tick()

    def take(self, sample: Sample) -> None:
        live = self.elements.get(sample.cable)
        if live is not None and (events := live.element.take_sample(self._clock.now_s(), sample)):
            live.report(events)

    def tick(self, *, every_cable: bool = False) -> None:
        """Advance the cables whose alarms might not wait for their next sample."""
        now_s = self._clock.now_s()
        due_s = math.inf if every_cable else now_s
        for live in [live for live in self.elements.values() if live.element.due_s <= due_s]:
            live.report(live.element.take(now_s))
        if now_s >= self._exchange_s:
            self._exchange_s = now_s + EXCHANGE_S
            self._neighbourhood.exchange()

    def _enlist(
        self,
        protected: ProtectedCable,
        past: Mapping[str, SavedCable],
        old: str | None,
        live: LiveElement | None,
    ) -> LiveElement:
        """In the state of the cable that was called `old`, which is `live` if it is running."""
        name, now_s = protected.name, self._clock.now_s()
        if old is None:
            live = LiveElement(ThermalElement(protected, now_s, self._start), self._event_log, self._clock)
            live.generation = past[name].generation + 1 if name in past else 1
            return live
        saved = past[old]
        if live is None:
            live = LiveElement(resumed(protected, saved, now_s), self._event_log, self._clock)
            live.announce(saved)
        else:
            element = ThermalElement(protected, live.element.now_s, self._start)
            restore(element, saved.snapshot, readings_hold=True)
            if protected.ambient != live.element.protected.ambient:
                element.accept_next_ambient()
            if protected.trip == live.element.protected.trip:
                element.status["coil"] = live.element.status["coil"]
            element.status["overridden"] = live.element.status["overridden"]
            live.attach(element)
        live.generation = past.get(name, saved).generation
        if saved.output != "idle" and not protected.trip:
            live.note("removed", "its trip output, while that was on; the coil is left as it is")
        live.set_output(saved.output)
        if old != name:
            if name in self._stored:  # This name has aged before, too.
                status = live.element.status
                status["life_consumed"] = max(status["life_consumed"], past[name].snapshot.life_consumed)
            live.note("renamed", f"it has the CTs of {old!r}, and takes over its state")
        return live

    def _note_removal(self, live: LiveElement) -> None:
        standing = [*sorted(live.element.alarms), *["its trip output on"] * (live.output != "idle")]
        live.note("removed", f"no longer monitored{', with ' * bool(standing)}{', '.join(standing)}")
        self._event_log.forget(live)


def _running_at_last_stop(stored: Mapping[str, SavedCable]) -> dict[str, SavedCable]:
    newest_s = max((saved.moment.wall_s for saved in stored.values()), default=0.0)
    return {name: saved for name, saved in stored.items() if saved.moment.wall_s > newest_s - SAME_STOP_S}


def _forerunners(
    cables: Mapping[str, ProtectedCable], past: Mapping[str, SavedCable], recent: Collection[str]
) -> dict[str, str]:
    """For each cable that has one, the name whose state it takes. The same CTs are the same cable; then a name is."""
    found = {
        name: name
        for name, protected in cables.items()
        if name in past and past[name].snapshot.source in ("", protected.current.identity) and name in recent
    }
    free: dict[str, list[str]] = {}
    for name in recent:
        if name not in found and past[name].snapshot.source:
            free.setdefault(past[name].snapshot.source, []).append(name)
    for name, protected in cables.items():
        if name not in found and free.get(protected.current.identity):
            found[name] = free[protected.current.identity].pop(0)
    taken = set(found.values())
    return {name: name for name in cables if name in past and name not in taken} | found
