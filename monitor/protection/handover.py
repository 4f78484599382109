"""Heat carried from one network to another, when a cable's definition has changed.

The modes of two networks do not correspond, but how the conductor would cool does. So that curve is kept, and the
new network is given the past load that leaves the same one. A brief overload then stays brief.
"""

from functools import lru_cache

import numpy as np

from monitor.protection.starting import bring_to
from monitor.thermal.kernel import hottest_c, read_outputs, set_ambient, settle
from monitor.thermal.network import MELTING_C, MODES, Array, Network, State, make_state

AFTER_S = np.array([0.0, *np.logspace(0.5, 8, 16)])
"""Part of the stored format."""
_AGES_S = np.array([0.0, *np.logspace(-0.5, 9.5, 31)])
_WEIGHTS = np.array([100.0, *np.ones(len(AFTER_S) - 1)])
LONGER_MEMORY = 3.0


@lru_cache(maxsize=4096)
def _constants(network: Network) -> tuple[Array, Array, Array]:
    """The idle modes at 0 degC and for each kelvin more, and each conductor's cooling curve for each mode."""
    state, idle = make_state(network), []
    for ambient_c in (0.0, 40.0):
        set_ambient(network, state, ambient_c)
        settle(network, state, MELTING_C, 0.0)
        idle.append(state.work[MODES].copy())
    left = np.exp(-np.outer(AFTER_S, network.rates_per_s[0]))
    return idle[0], (idle[1] - idle[0]) / 40, network.readout[: network.conductors, None, :] * left


def cooling_curve_k(network: Network, state: State) -> Array:
    """The hottest conductor's rise over its idle temperature, at AFTER_S with the load off."""
    idle, per_kelvin, curves = _constants(network)
    heat = state.work[MODES] - idle - per_kelvin * state.signals[len(network.readout)]
    curve_k: Array = curves[state.signals[: network.conductors].argmax()] @ heat
    return curve_k


def take_over(network: Network, state: State, curve_k: Array, temperature_c: float) -> None:
    """Put `state`, which has its ambient, at that temperature and on that curve."""
    from scipy.optimize import nnls  # Slow to import, and seldom needed.

    idle, per_kelvin, curves = _constants(network)
    modes = state.work[MODES]
    modes[:] = idle + per_kelvin * state.signals[len(network.readout)]
    read_outputs(network, state, modes)
    rise_k = temperature_c - hottest_c(network, state)
    if min(rise_k, curve_k[0]) <= 0:
        bring_to(network, state, temperature_c)
        return
    # The modes that a unit of load leaves, for each stretch of the past.
    left = np.exp(-np.outer(_AGES_S, network.rates_per_s[0]))
    stretches = (left[:-1] - left[1:]) * network.load_shape
    conductors = network.readout[: network.conductors]
    responses = curves[(conductors @ network.load_shape).argmax()] @ stretches.T
    scale = responses.max()
    loads, _ = nnls(_WEIGHTS[:, None] * responses / scale, _WEIGHTS * curve_k / curve_k[0], maxiter=10_000)
    heat = loads @ stretches
    idle_c, rises_k = state.signals[: network.conductors], conductors @ heat
    modes += heat * ((temperature_c - idle_c) / rises_k).min()
    read_outputs(network, state, modes)
