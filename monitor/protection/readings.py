"""An element's state as a Reading. Forecasts are made here, on demand: they cost more than stepping does."""

import math
from functools import cache
from operator import mul
from typing import Any

from monitor.protection.alarms import ROUNDING_K
from monitor.protection.element import ThermalElement
from monitor.protection.loading import ASSUMED_PAST_TRIP_K
from monitor.protection.memory import AMBIENT, BREAKER
from monitor.protection.types import DOUBTS, Doubt, Reading
from monitor.thermal import forecast
from monitor.thermal.network import MELTING_C

FORECAST_POINTS = 60
EMERGENCY_KEPT_S, EMERGENCY_KEPT_K = 120.0, 0.25


def read(element: ThermalElement, *, forecasts: bool = True, emergency: bool = False) -> Reading:
    status, protected = element.status, element.protected
    now_s = max(element.now_s, status.seen_until_s)
    last = [None if math.isnan(value) else value for value in status.last[:]]
    expires_s = status.expires_s[:]
    fresh = [value is not None and now_s < at_s for value, at_s in zip(last, expires_s, strict=True)]
    if status.open:
        last[:AMBIENT], fresh[:AMBIENT] = [0.0] * 3, [True] * 3
    if not math.isnan(status.disputed_c):
        last[AMBIENT] = status.disputed_c
    warning_c, trip_c, reenergise_c = protected.levels_c
    alarms = element.alarms
    more = _temperatures(element) if element.started else {}
    if element.started and forecasts:
        to_warning_s = 0.0 if "warning" in alarms else _time_to_s(element, warning_c)
        more["time_to_warning_s"] = to_warning_s
        more["time_to_trip_s"] = (
            0.0 if "trip" in alarms else math.inf if to_warning_s == math.inf else _time_to_s(element, trip_c)
        )
        more["time_to_reenergise_s"] = time_to_reenergise_s(element)
    if element.started and emergency:
        durations_s = protected.settings.emergency.durations_s
        more["emergency_a"] = tuple((each_s, emergency_current_a(element, each_s)) for each_s in durations_s)
    known = element.started or last[AMBIENT] is not None
    ampacity_a = _ampacity_a(element, last[AMBIENT]) if known else None
    return Reading(
        cable=protected.name,
        alarms=alarms,
        data_valid=all(fresh[:AMBIENT]),
        currents_a=(last[0], last[1], last[2]),
        ambient_c=last[AMBIENT],
        ambient_valid=fresh[AMBIENT],
        warning_c=warning_c,
        trip_c=trip_c,
        reenergise_c=reenergise_c,
        rated_c=protected.cable.max_temperature_c,
        ampacity_a=ampacity_a,
        no_trip_current_a=None if ampacity_a is None else _no_trip_current_a(element, ampacity_a),
        breaker_closed=bool(last[BREAKER]) if fresh[BREAKER] else None,
        life_consumed=status.life_consumed,
        life_assumed=status.life_assumed,
        above_rated_s=status.above_rated_s,
        assumed_s=status.assumed_s,
        measured_a=status.measured_a,
        sensors=element.sensors.readings() if protected.sensors else (),
        **more,
    )


def time_to_reenergise_s(element: ThermalElement) -> float:
    level_c = element.protected.levels_c[2]
    if element.status.conductor_c <= level_c:
        return 0.0
    return forecast.time_to_cool_s(*element.forecast_parts, _without_allowance_c(element, level_c))


def emergency_current_a(element: ThermalElement, duration_s: float) -> float:
    """The balanced current that may flow for `duration_s` from the present state."""
    limit_c, guess_a = _emergency_limit_c(element), _emergency_guess_a(element, duration_s)
    return forecast.emergency_current_a(*element.forecast_parts, limit_c, float(duration_s), guess_a)


class EmergencyRatings:
    """Of a running element. They cost as much as ten samples, so they are kept while its state stays close."""

    def __init__(self, element: ThermalElement) -> None:
        self._element = element
        self._found: dict[float, forecast.Emergency] = {}
        self._found_at = (-math.inf, 0.0, 0.0)

    def now(self) -> tuple[tuple[float, float], ...]:
        """Each duration with its current."""
        element, (then_s, then_c, then_ambient_c) = self._element, self._found_at
        at = now_s, conductor_c, ambient_c = (
            element.now_s,
            element.status.conductor_c,
            element.ambient_c,
        )
        moved_k = abs(conductor_c - then_c) + abs(ambient_c - then_ambient_c)
        if moved_k > EMERGENCY_KEPT_K or now_s - then_s > EMERGENCY_KEPT_S:
            self._found_at, limit_c = at, _emergency_limit_c(element)
            for span_s in map(float, element.protected.settings.emergency.durations_s):
                before = self._found.get(span_s)
                if not (before and before.current_a):
                    before = forecast.Emergency(_emergency_guess_a(element, span_s))
                self._found[span_s] = forecast.emergency_again(
                    *element.forecast_parts, limit_c, span_s, before
                )
        return tuple((span_s, each.current_a) for span_s, each in self._found.items())


def _emergency_limit_c(element: ThermalElement) -> float:
    return _without_allowance_c(element, element.protected.emergency_limit_c)


def _emergency_guess_a(element: ThermalElement, duration_s: float) -> float:
    estimator = element.memory.estimator
    return estimator.current_a * math.sqrt(1 + estimator.heating_s / duration_s / 4)


def forecast_curve(element: ThermalElement, span_s: float) -> list[tuple[float, float]]:
    """Seconds from now, each with the conductor temperature then, if the present load holds."""
    network, state, scratch = element.forecast_parts
    allowance_k = element.protected.settings.hot_spot_allowance_k
    forecast.copy_state(state, scratch)
    curve = [(0.0, element.status.conductor_c)]
    assumed_c = max(curve[0][1], element.protected.levels_c[1] + ASSUMED_PAST_TRIP_K)
    top_c = assumed_c if element.status.assuming and not element.status.measured_a else MELTING_C
    for point in range(1, FORECAST_POINTS + 1):
        forecast.run_until(network, scratch, math.inf, 1.0, span_s / FORECAST_POINTS)
        hottest_c = float(scratch.signals[: network.conductors].max())
        floor_c = curve[-1][1] if element.status.holding else -math.inf
        curve.append((span_s * point / FORECAST_POINTS, min(max(hottest_c + allowance_k, floor_c), top_c)))
    return curve


def _without_allowance_c(element: ThermalElement, level_c: float) -> float:
    return level_c - element.protected.settings.hot_spot_allowance_k


def _time_to_s(element: ThermalElement, level_c: float) -> float:
    limit_c = _without_allowance_c(element, level_c + ROUNDING_K)
    return forecast.time_to_reach_s(*element.forecast_parts, limit_c, forecast.FOREVER_S)


def _ampacity_a(element: ThermalElement, ambient_c: float | None) -> float:
    cable = element.protected.cable
    if (
        ambient_c in (None, cable.ambient_c)
        and not element.model.neighbours
        and not element.protected.sensors
    ):
        return element.model.rating.ampacity_a
    return forecast.continuous_current_a(*element.forecast_parts, cable.max_temperature_c)


def _no_trip_current_a(element: ThermalElement, ampacity_a: float) -> float:
    level_c = _without_allowance_c(element, element.protected.levels_c[1])
    if level_c == element.protected.cable.max_temperature_c:
        return ampacity_a
    return forecast.continuous_current_a(*element.forecast_parts, level_c)


@cache
def _doubts(bits: int) -> tuple[Doubt, ...]:
    return tuple(doubt for bit, doubt in enumerate(DOUBTS) if bits >> bit & 1)


def _temperatures(element: ThermalElement) -> dict[str, Any]:
    """The fields of a Reading that a cable has from its first sample on."""
    status, model = element.status, element.model
    outputs_c = [min(each_c, MELTING_C) for each_c in element.memory.state.signals.tolist()]
    by_section: dict[str, list[float]] = {}
    for section, cores in model.cores_by_stretch:
        cores_c = outputs_c[cores]
        if section not in by_section or max(cores_c) > max(by_section[section]):
            by_section[section] = cores_c
    sections_c = sorted([(name, max(each)) for name, each in by_section.items()], key=lambda pair: -pair[1])
    hottest, hottest_c = sections_c[0]
    acceleration = math.exp(status.log_acceleration)
    usual = status.mean_acceleration if status.watched_s else acceleration
    life_left_s = max(0.0, 1 - status.life_consumed) * element.protected.settings.aging.life_s
    return {
        "conductor_c": status.conductor_c,
        "floor_c": status.floor_c,
        "doubts": _doubts(status.marked_doubts),
        "rc_c": hottest_c if model.has_rc else None,
        "exponential_c": element.present_exponential_c,
        "cores_c": tuple(by_section[hottest]) if model.has_rc else (),
        "surface_c": float(sum(map(mul, model.surface, outputs_c))) if model.surface else None,
        "sections_c": tuple(sections_c) if hottest else (),
        "aging_acceleration": acceleration,
        "remaining_life_s": life_left_s / usual if usual > 0 else math.inf,
    }
