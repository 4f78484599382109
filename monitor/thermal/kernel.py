"""The one stepping kernel, behind the daemon, replay and every forecast.

Each mode moves by its exact exponential, so any step is stable. The feedback is taken as a ramp over the step
(second-order exponential Runge-Kutta: Cox and Matthews' ETD2RK), and the ramp's effect measures the error.
"""

import math

from monitor.cables.units import KELVIN_AT_0_C
from monitor.thermal.compiled import compiled, inlined, subroutine
from monitor.thermal.network import (
    CHARRING_C,
    ENERGISED,
    EXCESS,
    EXCHANGE,
    FALLING_GROWTH,
    FALLING_RAMP,
    GROWTH,
    JOULE,
    LARGEST,
    LINEAR,
    MELTING_C,
    MODES,
    PREPARED,
    PROPOSED,
    RAMP,
    TARGET,
    TRIAL,
    TRIAL_TARGET,
    ZERO_RESISTANCE_K,
    Array,
    Network,
    State,
)
from monitor.thermal.products import dot, matrix_times, times_matrix

TOLERANCE_K = 0.02
"""For the first-order result of one step; the second-order one that is kept is much closer."""
NEAR_K = 0.05
"""A step moves this far at most when it crosses a threshold, so a straight line finds the moment."""
SHORTEST_STEP_S = 1e-9
COLDEST_C = -150.0


@inlined
def set_currents(state: State, a: float, b: float, c: float) -> None:
    state.load_a2[0], state.load_a2[1], state.load_a2[2] = a * a, b * b, c * c
    state.load_a2[LARGEST] = max(a * a, b * b, c * c)


@inlined
def set_ambient(network: Network, state: State, ambient_c: float) -> None:
    state.signals[len(network.readout)] = ambient_c


@inlined
def hottest_c(network: Network, state: State) -> float:
    hottest: float = state.signals[0]
    for core in range(1, network.conductors):
        hottest = max(hottest, state.signals[core])
    return hottest


@compiled
def read_outputs(network: Network, state: State, modes: Array) -> None:
    matrix_times(network.readout, modes, state.signals)


@inlined
def law_value(kind: int, terms: Array, first: float, second: float, load_a2: Array) -> float:
    """See the functions of the same names in network.py."""
    if kind == JOULE:
        absolute = min(max(first, COLDEST_C), MELTING_C) + ZERO_RESISTANCE_K
        squared = (
            terms[0] * load_a2[0] + terms[1] * load_a2[1] + terms[2] * load_a2[2] + terms[3] * load_a2[3]
        )
        if len(terms) > 7:
            a, b, c = math.sqrt(load_a2[0]), math.sqrt(load_a2[1]), math.sqrt(load_a2[2])
            squared += terms[7] * ((a - b) ** 2 + (b - c) ** 2 + (c - a) ** 2) / 2
        result = squared * max(0.0, terms[4] + terms[5] * absolute + terms[6] / absolute)
    elif kind == EXCHANGE:
        first_c, second_c = min(max(first, COLDEST_C), CHARRING_C), min(max(second, COLDEST_C), CHARRING_C)
        first_k, second_k = first_c + KELVIN_AT_0_C, second_c + KELVIN_AT_0_C
        conductance = terms[2] + terms[3] * first_c + terms[4] * second_c
        conductance += terms[5] * math.sqrt(math.sqrt(min(abs(first - second), CHARRING_C)))
        conductance += terms[6] * (first_k * first_k + second_k * second_k) * (first_k + second_k)
        result = terms[0] * first + terms[1] * second - conductance * (first - second)
    elif kind == LINEAR:
        result = terms[0] + terms[1] * first
    elif kind == EXCESS:
        result = terms[1] * max(0.0, first - terms[2] * second - terms[0])
    else:
        result = terms[0] * load_a2[ENERGISED]
    return float(result)


@subroutine
def aim(network: Network, state: State, target: Array) -> None:
    """Where each mode would settle if the present signals and currents held."""
    laws, signals = network.laws, state.signals
    for j in range(len(laws)):
        state.inputs[j] = law_value(
            laws[j, 0], network.terms[j], signals[laws[j, 1]], signals[laws[j, 2]], state.load_a2
        )
    times_matrix(state.inputs, network.gain, target)


@subroutine
def _prepare(network: Network, state: State, step_s: float) -> None:
    """Each mode's response to a step and to a ramp of input, over `step_s`."""
    work, rates = state.work, network.rates_per_s
    for i in range(len(network.reach)):
        for falling in range(2):
            if falling == 0 or rates[1, i] != rates[0, i]:
                spans = rates[falling, i] * step_s
                if spans < 1e-2:  # The series is faster, and the ramp's formula would cancel.
                    ramp = spans * (1 / 2 - spans * (1 / 6 - spans * (1 / 24 - spans / 120)))
                    growth = spans * (1 - ramp)
                else:
                    growth = 1 - math.exp(-spans) if spans < 36 else 1.0
                    ramp = 1 - growth / spans
            work[GROWTH + falling, i], work[RAMP + falling, i] = growth, ramp
    state.steps_s[PREPARED] = step_s


@subroutine
def _hold_up(network: Network, state: State, floor_c: float) -> None:
    """Add to the trial step just the load that keeps the hottest conductor at `floor_c`."""
    growth, trial = state.work[GROWTH], state.work[TRIAL]
    load = math.inf
    for core in range(network.conductors):
        response_k = 0.0
        for i in range(len(trial)):
            response_k += network.readout[core, i] * growth[i] * network.load_shape[i]
        if response_k > 0:
            load = min(load, (floor_c - state.signals[core]) / response_k)
    if 0 < load < math.inf:
        for i in range(len(trial)):
            trial[i] += load * growth[i] * network.load_shape[i]
        read_outputs(network, state, trial)


@subroutine
def step(network: Network, state: State, longest_s: float, travel_k: float, floor_c: float) -> float:
    """Take one step, as long as accuracy allows, and return its length. `aim` must be up to date.

    No conductor strays by more than `travel_k` on the way, so no peak or crossing hides inside. The hottest does
    not end below `floor_c`.
    """
    work, signals = state.work, state.signals
    modes, target, trial, trial_target = work[MODES], work[TARGET], work[TRIAL], work[TRIAL_TARGET]
    tolerance_k = TOLERANCE_K * max(1.0, hottest_c(network, state) / 200)
    step_s: float = min(longest_s, state.steps_s[PROPOSED])
    while True:
        if step_s != state.steps_s[PREPARED]:
            _prepare(network, state, step_s)
        for i in range(len(modes)):
            # Both are read before the choice, so that the loop is done several modes at a time.
            gap, rising, falling = target[i] - modes[i], work[GROWTH, i], work[FALLING_GROWTH, i]
            trial[i] = modes[i] + max(gap, 0.0) * rising + min(gap, 0.0) * falling
        read_outputs(network, state, trial)
        if floor_c > COLDEST_C:
            _hold_up(network, state, floor_c)
        aim(network, state, trial_target)

        # From here trial_target holds the correction for the inputs' drift over the step.
        for i in range(len(modes)):
            rising, falling = work[RAMP, i], work[FALLING_RAMP, i]
            ramp = falling + (rising - falling) * (target[i] >= modes[i])
            trial_target[i] = ramp * (trial_target[i] - target[i])
            trial[i] += trial_target[i]
        matrix_times(network.readout, trial_target, state.corrections_k)
        error_k = 0.0
        for output in range(len(network.readout)):
            signals[output] += state.corrections_k[output]
            error_k = max(error_k, abs(state.corrections_k[output]))
        if floor_c > COLDEST_C:
            _hold_up(network, state, floor_c)
        travelled_k = 0.0
        for i in range(len(modes)):
            travelled_k += network.reach[i] * abs(trial[i] - modes[i])

        strain = max(travelled_k / travel_k, math.sqrt(error_k / tolerance_k))
        if strain <= 1 or step_s <= SHORTEST_STEP_S:
            break
        step_s *= max(0.05, 0.7 / strain)
        state.steps_s[PROPOSED] = step_s

    for i in range(len(modes)):
        modes[i] = trial[i]
    proposed_s = step_s * (0.9 / strain if strain > 0.1 else 9.0)
    cut_short = step_s < state.steps_s[PROPOSED]
    state.steps_s[PROPOSED] = max(proposed_s, state.steps_s[PROPOSED]) if cut_short else proposed_s
    return step_s


@compiled
def settle(network: Network, state: State, ceiling_c: float, most: float) -> float:
    """Go to the steady state of the present load, its heat scaled by `most` or by less to stay at `ceiling_c`.

    Returns that scale, which is 0 if the cable is over the ceiling with no load.
    """
    work = state.work
    modes, target, from_load = work[MODES], work[TARGET], work[TRIAL]
    scale = 0.0
    for _ in range(2000):
        read_outputs(network, state, modes)
        aim(network, state, target)
        for i in range(len(modes)):
            from_load[i] = 0.0
            for j in range(len(network.laws)):
                if network.laws[j, 0] == JOULE:
                    from_load[i] += state.inputs[j] * network.gain[j, i]
            target[i] -= from_load[i]
        scale = most
        for core in range(network.conductors):
            rise_k = dot(network.readout[core], from_load)
            if rise_k > 0:
                scale = min(scale, max(0.0, ceiling_c - dot(network.readout[core], target)) / rise_k)
        moved_k = 0.0
        for i in range(len(modes)):
            move = (target[i] + scale * from_load[i] - modes[i]) / 2  # Halved: hot surfaces would overshoot.
            modes[i] += move
            moved_k += network.reach[i] * abs(move)
        if moved_k < 1e-7:
            break
    read_outputs(network, state, modes)
    aim(network, state, target)
    return scale
