"""Every cable of a running site: samples and clock ticks in, events out to the event log."""

import logging
import math
from array import array
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial

import numpy as np

from monitor.daemon.clock import Clock
from monitor.daemon.event_log import EventLog
from monitor.daemon.live_element import LiveElement, resumed
from monitor.daemon.waiting_cable import WaitingCable
from monitor.protection.element import ThermalElement
from monitor.protection.neighbours import Neighbourhood
from monitor.protection.protected_cable import ProtectedCable, Start
from monitor.protection.snapshot import restore
from monitor.protection.types import Sample, Snapshot
from monitor.site.loading import Site
from monitor.store.moment import Moment
from monitor.store.state import SavedCable
from monitor.web.pacing import paced

log = logging.getLogger(__name__)

EXCHANGE_S = 10.0
"""How often neighbouring circuits trade their losses."""
SAME_STOP_S = 60.0
MOST_KEPT, MOST_KEPT_EACH = 1_000_000, 20_000
"""Samples of the cables that are not yet protected. Each takes about 110 bytes."""


class Fleet:
    def __init__(
        self, clock: Clock, event_log: EventLog, stored: Mapping[str, SavedCable], start: Start
    ) -> None:
        self.elements: dict[str, LiveElement] = {}
        self.waiting: dict[str, WaitingCable] = {}
        """Those that are not yet protected."""
        self.names: Sequence[str] = ()
        self.on_dropped: Callable[[], None] = lambda: None
        """Told of each of their samples for which there was no room."""
        self._clock, self._event_log, self._start = clock, event_log, start
        self._stored = dict(stored)
        """The cables that are not being monitored now."""
        self._neighbourhoods: list[Neighbourhood] = []
        self._exchange_s = -math.inf
        self._agenda = array("d")
        """When each of `names` is due a tick. Asking every element would take a tenth of a large site's time."""
        self._places: dict[str, int] = {}
        event_log.not_yet_commanded = self.waiting

    def apply(self, site: Site, must_wait: Collection[str] = ()) -> None:
        """Monitor this site's cables. One that has not changed is left exactly as it is.

        Only at a start may some have to wait for `protect`, and then with all their neighbours.
        """
        assert not self.waiting
        cables, before, self.elements = site.protected_cables, self.elements, {}
        kept = {name: live for name, live in before.items() if live.element.protected == cables.get(name)}
        changed = {name: live for name, live in before.items() if name not in kept}
        for live in changed.values():
            live.catch_up()
        past = self._stored | {name: live.saved() for name, live in changed.items()}
        heirs = {name: protected for name, protected in cables.items() if name not in kept}
        # At a start, a cable that was removed long ago is no forerunner; in a reload, only a running one is.
        forerunners = _forerunners(heirs, past, changed if before else _running_at_last_stop(past))
        now_s = self._clock.now_s()
        for name, protected in cables.items():
            if name in kept:
                self.elements[name] = kept[name]
                continue
            old = forerunners.get(name)
            saved = self._inheritance(name, past, old, now_s)
            enlist = partial(self._enlist, protected, saved, old, changed.get(old or ""), now_s)
            if name not in must_wait:
                self.elements[name] = enlist()
                continue
            self.waiting[name] = WaitingCable(protected, saved, enlist)
            if old != name:  # Or a stop would leave its state under another name.
                self._event_log.keep(saved)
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
        self.names = tuple(cables)
        self._agenda = array("d", [math.inf] * len(cables))
        self._places = {name: place for place, name in enumerate(cables)}
        for live in self.elements.values():
            self._put_on_agenda(live)
        self._neighbourhoods = [
            Neighbourhood((each.element for each in self.elements.values()), cables.__getitem__)
        ]
        self._event_log.elements = list(self.elements.values())
        self.tick()

    async def protect(self, names: Sequence[str]) -> None:
        """Waiting cables, whose networks are ready, go through the samples kept since the start."""
        lives = {name: self.waiting[name].enlist() async for name in paced(names)}
        neighbourhood = Neighbourhood(
            (each.element for each in lives.values()), lambda name: lives[name].element.protected
        )
        for name, live in lives.items():
            # Announced together, so that a trip that is already over does not pulse the coil.
            events = [
                event
                async for came_s, sample in paced(self.waiting[name].hand_over())
                for event in live.element.take_sample(came_s, sample)
            ]
            live.coil = self.waiting.pop(name).coil
            self.elements[name] = live
            self._event_log.elements.append(live)
            self._put_on_agenda(live)
            live.report(events)
            live.catch_up()
        if neighbourhood.warmed:
            self._neighbourhoods.append(neighbourhood)

    def find(self, name: str) -> LiveElement | WaitingCable | None:
        return self.elements.get(name) or self.waiting.get(name)

    def take(self, sample: Sample) -> None:
        if (live := self.elements.get(sample.cable)) is not None:
            live.report(live.element.take_sample(self._clock.now_s(), sample))
        elif waiting := self.waiting.get(sample.cable):
            most = min(MOST_KEPT_EACH, MOST_KEPT // len(self.waiting))
            if not waiting.keep(self._clock.now_s(), sample, most):
                self.on_dropped()

    def tick(self, *, every_cable: bool = False, most: float = math.inf) -> None:
        """Advance the cables whose alarms might not wait for their next sample.

        Of those that are not near an alarm's level, only the `most` that have waited longest.
        """
        now_s = self._clock.now_s()
        if every_cable:
            due = list(self.elements.values())
        else:
            places = np.flatnonzero(np.frombuffer(self._agenda) <= now_s).tolist()
            due = [self.elements[self.names[place]] for place in places]
        if len(due) > most:
            due.sort(key=lambda live: live.element.due_s)
            due[int(most) :] = [live for live in due[int(most) :] if live.element.due_s <= live.element.now_s]
        for live in due:
            live.report(live.element.take(now_s))
        if now_s >= self._exchange_s:
            self._exchange_s = now_s + EXCHANGE_S
            for neighbourhood in self._neighbourhoods:
                neighbourhood.exchange()

    def _put_on_agenda(self, live: LiveElement) -> None:
        live.agenda, live.place = self._agenda, self._places[live.name]
        live.report(())

    def _inheritance(
        self, name: str, past: Mapping[str, SavedCable], old: str | None, now_s: float
    ) -> SavedCable:
        """The state of the cable that was called `old`, under its present name."""
        if old is None:
            generation = past[name].generation + 1 if name in past else 1
            return SavedCable(name, Snapshot(0.0, 0.0, None), Moment.at(now_s), "idle", generation)
        saved = past[old]
        if old != name and name in self._stored:  # This name has aged before, too.
            life = max(saved.snapshot.life_consumed, past[name].snapshot.life_consumed)
            saved = saved._replace(snapshot=saved.snapshot._replace(life_consumed=life))
        return saved._replace(name=name, generation=past.get(name, saved).generation)

    def _enlist(
        self,
        protected: ProtectedCable,
        saved: SavedCable,
        old: str | None,
        live: LiveElement | None,
        now_s: float,
    ) -> LiveElement:
        """In the state `saved` of the cable that was called `old`, which is `live` if it is running."""
        if old is None:
            live = LiveElement(ThermalElement(protected, now_s, self._start), self._event_log, self._clock)
        elif live is None:
            live = LiveElement(resumed(protected, saved, now_s), self._event_log, self._clock)
            live.announce(saved)
        else:
            element = ThermalElement(protected, live.element.now_s, self._start)
            restore(element, saved.snapshot, readings_hold=True)
            if protected.ambient != live.element.protected.ambient:
                element.accept_next_ambient()
            if protected.trip == live.element.protected.trip:
                element.status.coil = live.element.status.coil
            element.status.overridden = live.element.status.overridden
            live.attach(element)
        live.generation = saved.generation
        if saved.output != "idle" and not protected.trip:
            live.note("removed", "its trip output, while that was on; the coil is left as it is")
        live.set_output(saved.output)
        if old not in (None, protected.name):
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
