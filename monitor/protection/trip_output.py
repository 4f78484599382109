"""When a cable's trip output should be on."""

from collections.abc import Iterable

from monitor.protection.element import ThermalElement
from monitor.protection.readings import is_measured_overloaded, read
from monitor.protection.settings import TripPolicy
from monitor.protection.types import Event, Reading


def should_be_on(
    element: ThermalElement, policy: TripPolicy, events: Iterable[Event], *, is_on: bool, overridden: bool
) -> bool:
    """After the element has given `events`. `overridden`: an operator forced it off during the present `trip`."""
    if is_on:
        return policy.latch or bool(why_not_release(read(element, forecasts=False)))
    if any(event.alarm == "trip" and event.active and not event.assumed for event in events):
        return True
    on_any_trip = policy.on_assumed_current and not overridden
    return "trip" in element.alarms and (on_any_trip or is_measured_overloaded(element))


def why_not_release(reading: Reading) -> str | None:
    if not reading.data_valid or reading.conductor_c is None:
        return "its current is not being measured, so it is not known to have cooled"
    if "trip" in reading.alarms or reading.conductor_c > reading.reenergise_c:
        return f"it is at {reading.conductor_c:.1f} degC, and may be re-energised at {reading.reenergise_c:g} degC"
    return None
