"""How much current a cable bears for how long, and the thermal relay that stays under that."""

import math
from collections.abc import Callable
from decimal import ROUND_FLOOR, Context
from typing import NamedTuple

import numpy as np

from monitor.cables.cable import Cable
from monitor.cables.construction import Construction
from monitor.cables.errors import InputError
from monitor.networks.model import thermal_model
from monitor.protection.element import ThermalElement
from monitor.protection.neighbours import Neighbourhood
from monitor.protection.protected_cable import ProtectedCable
from monitor.rating import withstand
from monitor.studies.reports.curves import Curves, RelaySettings
from monitor.thermal import forecast
from monitor.thermal.kernel import hottest_c, set_currents, settle
from monitor.thermal.network import MELTING_C, Array

DURATIONS_S = np.array(
    [
        *(0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30),
        *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
        *(3600 * hours for hours in (1, 2, 4, 8, 24)),
    ]
)
USUAL_PRELOAD = 0.9
"""Of the pickup, as relay manuals draw their hot curves."""
_PRELOADS = (0.0, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98)
_MOST_PRELOAD = 0.99
_LEAST_OVERLOAD = 1.02
"""Nearer to the pickup, both times grow without bound and their ratio is noise."""
_LEAST_MARGIN_K = 1.0
_LEAST_MEMORY = 0.02
"""Of the relay's thermal state; less is not worth a longer cooling time."""


class Relay(NamedTuple):
    """t = tau ln[(I^2 - Ip^2) / (I^2 - It^2)], with It the pickup and Ip the preload."""

    pickup_a: float
    time_constant_s: float

    def current_a(self, duration_s: Array, preload_a: float) -> Array:
        """What trips it in `duration_s`; NaN after a preload that would have tripped it."""
        if preload_a >= self.pickup_a:
            return np.full(len(duration_s), np.nan)
        reached = -np.expm1(-duration_s / self.time_constant_s)
        return np.sqrt(preload_a**2 + (self.pickup_a**2 - preload_a**2) / reached)


class _Bench:
    """A cable in the steady state of a preload, with any neighbours at their ratings."""

    def __init__(
        self, protected: ProtectedCable, protected_of: Callable[[str], ProtectedCable], limit_c: float
    ) -> None:
        self.element = ThermalElement(protected, start="ambient")
        self.element.take(0.0, (0.0, 0.0, 0.0), protected.cable.ambient_c)
        Neighbourhood([self.element], protected_of)
        self._parts = self.element.forecast_parts
        self._allowance_k = protected.settings.hot_spot_allowance_k
        self.limit_c = limit_c - self._allowance_k

    def preload(self, current_a: float) -> float:
        """Returns the hottest conductor's temperature, without the allowance."""
        network, state, _ = self._parts
        set_currents(state, current_a, current_a, current_a)
        settle(network, state, MELTING_C, 1.0)
        return hottest_c(network, state)

    def carry(self, current_a: float, duration_s: float) -> float:
        """Go on at this current. Returns the temperature then, with the allowance."""
        network, state, _ = self._parts
        set_currents(state, current_a, current_a, current_a)
        forecast.run_until(network, state, math.inf, 1.0, duration_s)
        return hottest_c(network, state) + self._allowance_k

    def continuous_a(self, level_c: float) -> float:
        return forecast.continuous_current_a(*self._parts, level_c - self._allowance_k)

    def current_a(self, duration_s: float) -> float:
        estimator = self.element.memory.estimator
        guess_a = estimator.current_a * math.sqrt(1 + estimator.heating_s / duration_s / 4)
        return forecast.emergency_current_a(*self._parts, self.limit_c, duration_s, guess_a)

    def time_s(self, current_a: float) -> float:
        set_currents(self._parts[1], current_a, current_a, current_a)
        return forecast.time_to_reach_s(*self._parts, self.limit_c, forecast.FOREVER_S)


def time_current(
    protected: ProtectedCable,
    protected_of: Callable[[str], ProtectedCable],
    limit_c: float | None = None,
    preload_a: float | None = None,
) -> Curves:
    """The limit is the cable's emergency limit unless given. The preload, for the hot curves, is 90 % of the pickup."""
    cable = protected.cable
    limit_c = protected.emergency_limit_c if limit_c is None else limit_c
    lasting_c = min(limit_c, cable.max_temperature_c)
    bench = _Bench(protected, protected_of, limit_c)
    idle_c = bench.preload(0.0) + protected.settings.hot_spot_allowance_k
    if idle_c + _LEAST_MARGIN_K > lasting_c:
        raise InputError(
            f"the cable is at {idle_c:.1f} degC with no load, which leaves no room below {lasting_c:g} degC"
        )
    pickup_a = _rounded_down(bench.continuous_a(lasting_c))
    preload_a = USUAL_PRELOAD * pickup_a if preload_a is None else preload_a
    if preload_a > (most_a := _MOST_PRELOAD * bench.continuous_a(limit_c)):
        raise InputError(f"the preload must be below {most_a:.4g} A, or it alone comes to {limit_c:g} degC")
    relay = Relay(pickup_a, _time_constant_s(bench, pickup_a, preload_a))
    currents_a, starts_c = {}, {}
    for state, before_a in (("cold", 0.0), ("hot", preload_a)):
        starts_c[state] = start_c = bench.preload(before_a)
        currents_a[f"{state}_a"] = np.array([bench.current_a(each) for each in DURATIONS_S.tolist()])
        currents_a[f"relay_{state}_a"] = relay.current_a(DURATIONS_S, before_a)
        currents_a[f"adiabatic_{state}_a"] = _adiabatic_a(cable, start_c, bench.limit_c)
        currents_a[f"ieee242_{state}_a"] = _ieee242_a(bench, before_a)
    damage_c = withstand.short_circuit_limit_c(cable.body) if isinstance(cable.body, Construction) else None
    currents_a["short_circuit_a"] = _adiabatic_a(cable, cable.max_temperature_c, damage_c or -math.inf)
    cold_c, hot_c = (start_c + protected.settings.hot_spot_allowance_k for start_c in starts_c.values())
    settings = RelaySettings(*relay, *_after_a_rest(bench, relay))
    return Curves(
        protected.name, limit_c, cold_c, hot_c, preload_a, damage_c, settings, DURATIONS_S, currents_a
    )


def _time_constant_s(bench: _Bench, pickup_a: float, preload_a: float) -> float:
    """The longest with which the relay trips in time, at every current and after every steady preload."""
    bench.preload(0.0)
    overloads_a = np.geomspace(
        _LEAST_OVERLOAD * pickup_a, bench.current_a(float(DURATIONS_S[0])), 60
    ).tolist()
    longest_s = math.inf
    for before_a in (min(preload_a, _MOST_PRELOAD * pickup_a), *(share * pickup_a for share in _PRELOADS)):
        bench.preload(before_a)
        for current_a in overloads_a:
            logarithm = math.log((current_a**2 - before_a**2) / (current_a**2 - pickup_a**2))
            longest_s = min(longest_s, bench.time_s(current_a) / logarithm)
    return _rounded_down(longest_s)


def _after_a_rest(bench: _Bench, relay: Relay) -> tuple[float, float]:
    """The cooling time constant that the relay needs, and the cable's worst temperature if it has none.

    A short time constant forgets heat that the cable still holds. The worst load is the pickup for long, a rest,
    and then the sharpest overload that the relay lets through.
    """
    pulse_s = float(DURATIONS_S[0])
    gained = -math.expm1(-pulse_s / relay.time_constant_s)
    cooling_s, worst_c = relay.time_constant_s, -math.inf
    for rest_s in (relay.time_constant_s * np.geomspace(0.1, 1e4, 41)).tolist():
        bench.preload(relay.pickup_a)
        bench.carry(0.0, rest_s)
        remembered = (1 - (bench.current_a(pulse_s) / relay.pickup_a) ** 2 * gained) / (1 - gained)
        if _LEAST_MEMORY < remembered < 1:
            cooling_s = max(cooling_s, -rest_s / math.log(remembered))
        room = -math.expm1(-(rest_s + pulse_s) / relay.time_constant_s)
        worst_c = max(worst_c, bench.carry(relay.pickup_a * math.sqrt(room / gained), pulse_s))
    return -_rounded_down(-cooling_s), worst_c


def _rounded_down(value: float) -> float:
    """To three figures, as a relay is set. A hair under a round number is the solver's noise."""
    return float(Context(prec=3, rounding=ROUND_FLOOR).create_decimal_from_float(value + 1e-6 * abs(value)))


def _adiabatic_a(cable: Cable, from_c: float, to_c: float) -> Array:
    conductor = cable.body.conductor
    if conductor is None or conductor.material not in withstand.IEC_60949_CONSTANTS or to_c <= from_c:
        return np.full(len(DURATIONS_S), np.nan)
    area_m2 = conductor.area_m2 * min(part.installation.parallel for part in cable.parts)
    current_a = withstand.iec_withstand_a(conductor.material, area_m2, DURATIONS_S, from_c, to_c)
    return np.where(DURATIONS_S <= withstand.ADIABATIC_LIMIT_S, current_a, np.nan)


def _ieee242_a(bench: _Bench, preload_a: float) -> Array:
    """Of a route, the lowest of its sections'."""
    cable = bench.element.protected.cable
    if not isinstance(cable.body, Construction):
        return np.full(len(DURATIONS_S), np.nan)
    currents_a = [
        withstand.ieee242_overload_a(
            thermal_model(part).rating.ampacity_a,
            DURATIONS_S,
            time_constant_s=withstand.ieee242_time_constant_s(part),
            ambient_c=part.ambient_c,
            rated_c=part.max_temperature_c,
            final_c=bench.limit_c,
            preload_a=preload_a,
        )
        for part in cable.parts
    ]
    return np.where(DURATIONS_S >= withstand.ADIABATIC_LIMIT_S, np.min(currents_a, axis=0), np.nan)
