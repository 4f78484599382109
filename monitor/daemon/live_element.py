"""One cable in the daemon: its element, its trip output, and what has been announced of them."""

import asyncio
import math
from array import array
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from monitor.daemon.clock import Clock, wall_time_s
from monitor.protection.element import ThermalElement
from monitor.protection.memory import TRIP_OUTPUT
from monitor.protection.protected_cable import ProtectedCable
from monitor.protection.readings import EmergencyRatings, read
from monitor.protection.snapshot import restore, take_snapshot
from monitor.protection.types import Alarm, Event, OutputState, Reading
from monitor.protection.types.view import Minute
from monitor.store.moment import Moment
from monitor.store.state import SavedCable

if TYPE_CHECKING:
    from monitor.daemon.event_log import EventLog

STEADY_K = 0.5


def resumed(protected: ProtectedCable, saved: SavedCable, now_s: float) -> ThermalElement:
    """An element that stands where the saved one stopped. Its next tick takes it through the time since."""
    down_s = 0.0 if saved.snapshot.hottest_c is None else saved.moment.seconds_until(Moment.at(now_s))
    element = ThermalElement(protected, now_s - down_s)
    restore(element, saved.snapshot, readings_hold=False)
    return element


class LiveElement:
    """Implements TripCircuit."""

    def __init__(self, element: ThermalElement, event_log: "EventLog", clock: Clock) -> None:
        self.name = element.protected.name
        self.element = element
        self._event_log, self._clock = event_log, clock
        self.generation = 1
        """Counts the cables that have had this name."""
        self.trips = 0
        self.output: OutputState = "idle"
        self.coil: bool | None = None
        """As last read back; None while it cannot be read."""
        # Outputs see these two, which follow once the store has the change.
        self.announced_alarms: frozenset[Alarm] = frozenset()
        self.announced_output: OutputState = "idle"
        self.output_changed = asyncio.Event()
        self.agenda, self.place = array("d", [math.inf]), 0
        """The fleet's times at which each element is due a tick, and this one's place among them."""
        self._emergency = EmergencyRatings(element)
        self._minute_marks = self._totals()
        self._assumed_s = 0.0
        self._saved_at = (-math.inf, 0.0, 0.0)

    @property
    def protected(self) -> ProtectedCable:
        return self.element.protected

    def attach(self, element: ThermalElement) -> None:
        """Take an element whose state has just been restored."""
        element.status.peak_c = max(element.status.peak_c, self.element.status.peak_c)
        self.element, self.name = element, element.protected.name
        self._emergency = EmergencyRatings(element)
        self._minute_marks = self._totals()

    def set_output(self, output: OutputState) -> None:
        """As it was before a restart or a reload. Without a trip output in the site file there is none to keep."""
        self.output = output if self.element.protected.trip else "idle"
        self.element.status.alarms[TRIP_OUTPUT] = self.output == "operated"
        if not self.element.protected.trip:
            self.announced_output, self.coil = "idle", None

    def report(self, events: Iterable[Event]) -> None:
        """After anything that has advanced the element."""
        self.agenda[self.place] = self.element.due_s
        for _, time_s, alarm, active, conductor_c, assumed, floor_c, note in events:
            if alarm == "trip-output":
                self.output = "operated" if active else "releasing"
            self.trips += alarm == "trip" and active
            self._event_log.add(self, wall_time_s(time_s), alarm, active, conductor_c, assumed, note, floor_c)

    def note(self, what: str, note: str = "", *, active: bool = True) -> None:
        """Log something that was done to the cable, with its temperatures as they now are."""
        element, status = self.element, self.element.status
        shown_c, floor_c = (status.conductor_c, status.floor_c) if element.started else (None, None)
        self._event_log.add(
            self, wall_time_s(element.now_s), what, active, shown_c, status.assuming, note, floor_c
        )

    def catch_up(self) -> None:
        self.report(self.element.take(self._clock.now_s()))

    def take_coil(self, on: bool | None) -> None:
        self.coil = on
        self.report(self.element.take_coil(self._clock.now_s(), on))

    def released(self) -> None:
        if self.output == "releasing":
            self.output = "idle"
            self._event_log.touch(self)

    def is_worth_storing(self, steady_s: float) -> bool:
        """Unless it was stored within `steady_s`, at much the same temperatures."""
        status, (then_s, shown_c, floor_c) = self.element.status, self._saved_at
        moved_k = max(abs(status.conductor_c - shown_c), abs(status.floor_c - floor_c))
        return not (moved_k < STEADY_K and status.now_s - then_s < steady_s)

    def saved(self) -> SavedCable:
        status = self.element.status
        self._saved_at = status.now_s, status.conductor_c, status.floor_c
        moment = Moment.at(self.element.now_s)
        return SavedCable(self.name, take_snapshot(self.element), moment, self.output, self.generation)

    def announce(self, saved: SavedCable) -> None:
        self.announced_alarms = saved.snapshot.alarms
        if self.announced_output != saved.output:
            self.announced_output = saved.output
            self.output_changed.set()

    def reading(self, *, emergency: bool = False) -> Reading:
        reading = read(self.element)
        changes: dict[str, Any] = {"trips": self.trips} if self.trips else {}
        if reading.alarms != self.announced_alarms:
            changes["alarms"] = self.announced_alarms
        if reading.assumed_s < self._assumed_s:  # Late samples take some back, and a counter may not fall.
            changes["assumed_s"] = self._assumed_s
        self._assumed_s = max(self._assumed_s, reading.assumed_s)
        if self.element.protected.trip:
            changes |= {"trip_output": self.announced_output == "operated", "trip_coil": self.coil}
        if emergency and reading.conductor_c is not None:
            changes["emergency_a"] = self._emergency.now()
        return reading._replace(**changes) if changes else reading

    def close_minute(self) -> Minute | None:
        """The history row for the time since the last one."""
        status, element = self.element.status, self.element
        before, self._minute_marks = self._minute_marks, self._totals()
        span_s, heat_a2_s, assumed_s = (
            now - then for now, then in zip(self._minute_marks, before, strict=True)
        )
        if not element.started or span_s <= 0:
            return None
        conductor_c, peak_c = status.conductor_c, status.peak_c
        status.peak_c = conductor_c
        return Minute(
            wall_time_s(element.now_s),
            conductor_c,
            peak_c,
            element.present_exponential_c,
            math.sqrt(max(0.0, heat_a2_s) / span_s),
            element.ambient_c,
            max(0.0, assumed_s),
            status.life_consumed,
            status.floor_c,
        )

    def _totals(self) -> tuple[float, float, float]:
        status = self.element.status
        return self.element.now_s, status.heat_a2_s, status.assumed_s
