"""The exponential estimator: one mode, whose steady rise is a power of the current."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.thermal.compiled import inlined
from monitor.thermal.forecast import FOREVER_S, run_until
from monitor.thermal.kernel import hottest_c, set_ambient, set_currents, settle
from monitor.thermal.network import MELTING_C, Network, make_state
from monitor.thermal.packed import Packed


@dataclass(frozen=True)
class Exponential(Packed):
    """Steady rise = idle_rise + load_rise (I / current)^exponent (RI 9463 figures 6 and 8)."""

    current_a: float
    load_rise_k: float
    exponent: float
    heating_s: float
    cooling_s: float
    idle_rise_k: float = 0.0


@inlined
def steady_rise_k(estimator: Exponential, current_a: float) -> float:
    share: float = (current_a / estimator.current_a) ** estimator.exponent
    return estimator.idle_rise_k + estimator.load_rise_k * share


@inlined
def approach_c(estimator: Exponential, start_c: float, final_c: float, span_s: float) -> float:
    """T = (T_i - T_f) exp(-t / tau) + T_f (RI 9463 equation 13)."""
    time_constant_s = estimator.heating_s if final_c >= start_c else estimator.cooling_s
    spans = span_s / time_constant_s
    share = (
        spans * (1 - spans * (1 / 2 - spans * (1 / 6 - spans / 24))) if spans < 1e-2 else 1 - math.exp(-spans)
    )
    return start_c + (final_c - start_c) * share


def derive_exponential(network: Network, ambient_c: float, rated_c: float, ampacity_a: float) -> Exponential:
    """Do with the network what the Bureau did with cables.

    The exponent is fitted to steady rises from 25 to 150 % of the rating, through the rated point. Each time
    constant is the time to cover 63 % of the way between no load and rated load.
    """
    state = make_state(network)
    set_ambient(network, state, ambient_c)

    def steady_c(current_a: float) -> float:
        set_currents(state, current_a, current_a, current_a)
        settle(network, state, MELTING_C, 1.0)
        return hottest_c(network, state)

    idle_c = steady_c(0.0)
    load_rise_k = rated_c - idle_c
    loads = np.array([0.25, 0.5, 0.75, 1.25, 1.5])
    rises = np.array([steady_c(load * ampacity_a) - idle_c for load in loads]) / load_rise_k
    weights = rises**2 * np.log(loads)  # So that errors count in kelvin, not in percent.
    exponent = float(weights @ np.log(rises) / (weights @ np.log(loads)))

    def crossing_s(from_a: float, to_a: float, share: float, direction: float) -> float:
        steady_c(from_a)
        set_currents(state, to_a, to_a, to_a)
        return run_until(network, state, idle_c + share * load_rise_k, direction, FOREVER_S)

    heating_s = crossing_s(0.0, ampacity_a, 1 - 1 / math.e, 1.0)
    cooling_s = crossing_s(ampacity_a, 0.0, 1 / math.e, -1.0)
    return Exponential(ampacity_a, load_rise_k, exponent, heating_s, cooling_s, idle_c - ambient_c)
