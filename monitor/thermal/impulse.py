"""Heat that flowed in the recent past, added to a state all at once. Exact as far as the network is linear."""

import math

from monitor.thermal.compiled import subroutine
from monitor.thermal.kernel import aim, read_outputs
from monitor.thermal.network import JOULE, MODES, TARGET, Network, State


@subroutine
def add_load(network: Network, state: State, span_s: float) -> None:
    """As if the state's present currents had flowed, on top of all else, for the last `span_s`."""
    modes = state.work[MODES]
    aim(network, state, state.work[TARGET])
    for i in range(len(modes)):
        settled = 0.0
        for j in range(len(network.laws)):
            if network.laws[j, 0] == JOULE:
                settled += state.inputs[j] * network.gain[j, i]
        modes[i] -= settled * math.expm1(-network.rates_per_s[0, i] * span_s)
    read_outputs(network, state, modes)
