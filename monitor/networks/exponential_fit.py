"""The exponential estimator's constants, from a cable's network."""

import math

import numpy as np

from monitor.thermal.exponential import Exponential
from monitor.thermal.forecast import FOREVER_S, run_until
from monitor.thermal.kernel import hottest_c, set_ambient, set_currents, settle
from monitor.thermal.network import MELTING_C, Network, make_state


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
