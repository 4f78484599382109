"""Heat carried from one network to another, when a cable's definition has changed.

The modes of two networks do not correspond, but how the conductor would cool does. So that curve is kept, and the
new network is given the past load that leaves the same one. A brief overload then stays brief.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from monitor.protection.starting import bring_to
from monitor.thermal.compiled import inlined
from monitor.thermal.correction import hottest_of
from monitor.thermal.kernel import hottest_c, read_outputs, set_ambient, settle
from monitor.thermal.network import MELTING_C, MODES, Array, Network, State, make_state
from monitor.thermal.packed import Packed

AFTER_S = np.array([0.0, *np.logspace(0.5, 8, 16)])
"""Part of the stored format."""
_AGES_S = np.array([0.0, *np.logspace(-0.5, 9.5, 31)])
_WEIGHTS = np.array([100.0, *np.ones(len(AFTER_S) - 1)])
LONGER_MEMORY = 3.0


@dataclass(frozen=True, eq=False)
class Cooling(Packed):
    idle: Array
    """The modes with no load, at 0 degC."""
    per_kelvin: Array
    left: Array
    """The share of each mode that is left at each of AFTER_S."""


_COOLING = WeakKeyDictionary[Network, Cooling]()


def cooling_of(network: Network) -> Cooling:
    if (cooling := _COOLING.get(network)) is None:
        state, idle = make_state(network), []
        for ambient_c in (0.0, 40.0):
            set_ambient(network, state, ambient_c)
            settle(network, state, MELTING_C, 0.0)
            idle.append(state.work[MODES].copy())
        left = np.exp(-np.outer(AFTER_S, network.rates_per_s[0]))
        cooling = _COOLING[network] = Cooling(idle[0], (idle[1] - idle[0]) / 40, left)
    return cooling


@inlined
def write_cooling_curve(network: Network, cooling: Cooling, state: State, curve_k: Array) -> None:
    """The hottest conductor's rise over its idle temperature, at AFTER_S with the load off."""
    ambient_c, readout = (
        state.signals[len(network.readout)],
        network.readout[hottest_of(state, 0, network.conductors)],
    )
    for point in range(len(cooling.left)):
        rise_k = 0.0
        for i in range(len(readout)):
            heat = state.work[MODES, i] - cooling.idle[i] - cooling.per_kelvin[i] * ambient_c
            rise_k += readout[i] * cooling.left[point, i] * heat
        curve_k[point] = rise_k


def take_over(network: Network, state: State, curve_k: Array, temperature_c: float) -> None:
    """Put `state`, which has its ambient, at that temperature and on that curve."""
    from scipy.optimize import nnls  # Slow to import, and seldom needed.

    cooling, modes = cooling_of(network), state.work[MODES]
    modes[:] = cooling.idle + cooling.per_kelvin * state.signals[len(network.readout)]
    read_outputs(network, state, modes)
    rise_k = temperature_c - hottest_c(network, state)
    if min(rise_k, curve_k[0]) <= 0:
        bring_to(network, state, temperature_c)
        return
    # The modes that a unit of load leaves, for each stretch of the past.
    left = np.exp(-np.outer(_AGES_S, network.rates_per_s[0]))
    stretches = (left[:-1] - left[1:]) * network.load_shape
    conductors = network.readout[: network.conductors]
    responses = (conductors[(conductors @ network.load_shape).argmax()] * cooling.left) @ stretches.T
    scale = responses.max()
    loads, _ = nnls(_WEIGHTS[:, None] * responses / scale, _WEIGHTS * curve_k / curve_k[0], maxiter=10_000)
    heat = loads @ stretches
    idle_c, rises_k = state.signals[: network.conductors], conductors @ heat
    modes += heat * ((temperature_c - idle_c) / rises_k).min()
    read_outputs(network, state, modes)
