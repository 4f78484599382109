"""A monitor's state as a Reading. Forecasts are made here, on demand: they cost more than stepping does."""

import math

import numpy as np

from monitor.protection.alarms import ROUNDING_K
from monitor.protection.cable_monitor import CableMonitor
from monitor.protection.types import ALARMS, Alarm, Reading
from monitor.protection.watch import AMBIENT
from monitor.thermal import forecast
from monitor.thermal.network import MELTING_C


def read(monitor: CableMonitor, *, forecasts: bool = True, emergency: bool = False) -> Reading:
    status, plan = monitor.status, monitor.plan
    now_s = monitor.now_s
    last = [None if math.isnan(value) else value for value in status["last"].tolist()]
    fresh = [
        value is not None and now_s < at_s for value, at_s in zip(last, status["expires_s"], strict=True)
    ]
    warning_c, trip_c, _ = plan.levels_c
    reading = Reading(
        cable=plan.name,
        alarms=frozenset(alarm for alarm, on in zip(ALARMS, status["alarms"].tolist(), strict=True) if on),
        data_valid=all(fresh[:AMBIENT]),
        currents_a=(last[0], last[1], last[2]),
        ambient_c=last[AMBIENT],
        ambient_valid=bool(fresh[AMBIENT]),
        warning_c=warning_c,
        trip_c=trip_c,
        rated_c=plan.cable.max_temperature_c,
        ampacity_a=None
        if last[AMBIENT] is None and not monitor.started
        else _ampacity_a(monitor, last[AMBIENT]),
        life_consumed=float(status["life_consumed"]),
        above_rated_s=float(status["above_rated_s"]),
        assumed_s=float(status["assumed_s"]),
        measured_a=float(status["measured_a"]),
    )
    if not monitor.started:
        return reading
    reading = _with_temperatures(reading, monitor)
    if forecasts:
        reading = reading._replace(
            time_to_warning_s=_time_to_s(monitor, "warning", warning_c, reading),
            time_to_trip_s=_time_to_s(monitor, "trip", trip_c, reading),
            time_to_reenergise_s=time_to_reenergise_s(monitor),
        )
    if emergency:
        durations_s = plan.settings.emergency.durations_s
        reading = reading._replace(
            emergency_a=tuple((s, emergency_current_a(monitor, s)) for s in durations_s)
        )
    return reading


def time_to_reenergise_s(monitor: CableMonitor) -> float:
    cool_c = _without_allowance_c(monitor, monitor.plan.levels_c[2])
    return forecast.time_to_cool_s(*monitor.watch[:3], cool_c)


def emergency_current_a(monitor: CableMonitor, duration_s: float) -> float:
    """The balanced current that may flow for `duration_s` from the present state."""
    limit_c = _without_allowance_c(monitor, monitor.plan.emergency_limit_c)
    estimator = monitor.watch.estimator
    guess_a = estimator.current_a * math.sqrt(1 + estimator.heating_s / duration_s / 4)
    return forecast.emergency_current_a(*monitor.watch[:3], limit_c, float(duration_s), guess_a)


def _without_allowance_c(monitor: CableMonitor, level_c: float) -> float:
    return level_c - monitor.plan.settings.hot_spot_allowance_k


def _time_to_s(monitor: CableMonitor, alarm: Alarm, level_c: float, reading: Reading) -> float:
    if alarm in reading.alarms:
        return 0.0
    limit_c = _without_allowance_c(monitor, level_c + ROUNDING_K)
    return forecast.time_to_reach_s(*monitor.watch[:3], limit_c, forecast.FOREVER_S)


def _ampacity_a(monitor: CableMonitor, ambient_c: float | None) -> float:
    cable = monitor.plan.cable
    if ambient_c in (None, cable.ambient_c) and not monitor.model.neighbours:
        return monitor.model.rating.ampacity_a
    return forecast.continuous_current_a(*monitor.watch[:3], cable.max_temperature_c)


def _with_temperatures(reading: Reading, monitor: CableMonitor) -> Reading:
    status, model = monitor.status, monitor.model
    outputs = np.minimum(monitor.watch.state.signals[None, : len(model.network.readout)], MELTING_C)
    cores_c = tuple(monitor.cores_c(outputs)[0].tolist())
    surface_c = monitor.surface_c(outputs)
    sections_c: dict[str, float] = {}
    if model.sections[0]:
        for each_c, section in sorted(zip(outputs[0].tolist(), model.sections, strict=False), reverse=True):
            sections_c.setdefault(section, each_c)
    acceleration = math.exp(status["log_acceleration"])
    usual = float(status["mean_acceleration"]) if status["watched_s"] else acceleration
    life_left_s = max(0.0, 1 - reading.life_consumed) * monitor.plan.settings.aging.life_s
    return reading._replace(
        conductor_c=float(status["conductor_c"]),
        rc_c=max(cores_c, default=None),
        exponential_c=float(monitor.exponential_c(monitor.watch.status["exponential_c"], outputs)[0]),
        cores_c=cores_c,
        surface_c=None if surface_c is None else float(surface_c[0]),
        sections_c=tuple(sections_c.items()),
        aging_acceleration=acceleration,
        remaining_life_s=life_left_s / usual if usual > 0 else math.inf,
    )
