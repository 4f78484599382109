"""Correct a state from a measured temperature: an extended Kalman filter over a sensor's modes and unknowns.

The kernel moves the state. Here only its covariance moves, by the network without the feedback of losses and films,
which is close enough between two readings. An error can come in by two ways alone, the surroundings and the cable's
own heat, so a correction is always a state that such heat would have left.
"""

import math
from typing import Any

from monitor.thermal.compiled import compiled, inlined, subroutine
from monitor.thermal.forecast import copy_state
from monitor.thermal.kernel import aim, read_outputs, set_currents, settle
from monitor.thermal.learning import added_k, pass_on, weight
from monitor.thermal.network import LARGEST, MELTING_C, MODES, TARGET, Network, State
from monitor.thermal.observer import FILM, LASTING, OUTSIDE, PASSING, RESISTANCE, SOIL, UNKNOWNS, Observer
from monitor.thermal.products import dot

NOISE_K = 0.35
ALIKE_S = 10.0
"""A sensor's errors are taken to last this long, so reading it faster tells no more."""
LOSS_ERROR_S = 600.0
"""An error in the cable's own heat is taken to last this long."""
LONGEST_PAST_S = 1e8
PROVEN_GOOD = math.log(0.85)
_PROBE = 0.01
_SURPRISING, _ALERTNESS = 0.7, 30.0
"""Readings that keep above the model by more standard deviations than the first speed the unknowns up by the second."""
_DECAY, _RESPONSE, _CAUSE, _LOAD, _SHARED = range(5)
"""Rows of Observer.work."""


@inlined
def hottest_of(state: State, first: int, count: int) -> int:
    hottest = first
    for output in range(first + 1, first + count):
        if state.signals[output] > state.signals[hottest]:
            hottest = output
    return hottest


@inlined
def expected_c(sensor: Any, state: State) -> float:
    return float(state.signals[hottest_of(state, sensor.read, sensor.reads)])


@inlined
def described_c(sensor: Any, state: State) -> float:
    """What the sensor would read if the cable were as described."""
    return float(state.signals[hottest_of(state, sensor.twin_read, sensor.reads)])


@inlined
def own_conductor_c(sensor: Any, state: State) -> float:
    return float(state.signals[hottest_of(state, sensor.conductor, sensor.conductors)])


@inlined
def twin_conductor_c(sensor: Any, state: State) -> float:
    return float(state.signals[hottest_of(state, sensor.twin_conductor, sensor.conductors)])


@subroutine
def steady_at(
    sensor: Any, network: Network, state: State, scratch: State, reading_c: float, twin: int
) -> float:
    """Take the reading to come from a long, even load, up to the rating. Returns that load squared."""
    copy_state(state, scratch)
    set_currents(scratch, 1.0, 1.0, 1.0)
    low_a2, high_a2 = 0.0, sensor.rated_a2
    for _ in range(11):
        settle(network, scratch, MELTING_C, (low_a2 + high_a2) / 2)
        if expected_c(sensor, scratch) > reading_c:
            high_a2 = (low_a2 + high_a2) / 2
        else:
            low_a2 = (low_a2 + high_a2) / 2
    copy_modes(network, state, scratch, sensor.mode, sensor.own_modes + twin * sensor.modes)
    return low_a2


@subroutine
def shift(sensor: Any, network: Network, state: State, by_k: float) -> float:
    """As if there had long been the outside heat that raises the reading `by_k`. Returns that heat."""
    heat = network.gain[sensor.outside_law]
    heat_k = by_k / dot(network.readout[sensor.read], heat)
    for i in range(sensor.mode, sensor.mode + sensor.modes):
        state.work[MODES, i] += heat_k * heat[i]
    state.work[MODES, sensor.mode + sensor.modes] += heat_k
    read_outputs(network, state, state.work[MODES])
    return heat_k


@subroutine
def add_own_heat(sensor: Any, network: Network, state: State, by_k: float, twin: int) -> None:
    """As if it had lately carried the further load that raises the reading `by_k`; its twin too, if `twin` is 1."""
    response, last = state.work[TARGET], sensor.mode + sensor.own_modes + twin * sensor.modes
    response_k = 0.0
    for i in range(sensor.mode, last):
        response[i] = -network.load_shape[i] * math.expm1(-network.rates_per_s[0, i] * sensor.passing_s / 2)
        response_k += network.readout[sensor.read, i] * response[i]
    for i in range(sensor.mode, last):
        state.work[MODES, i] += by_k / response_k * response[i]
    read_outputs(network, state, state.work[MODES])


@compiled
def carry_over(observer: Observer, index: int, network: Network, state: State, reading_c: float) -> None:
    """Of a state that has only load behind it: put the sensor's own stretch where it was in another network."""
    sensor = observer.sensors[index]
    shift(sensor, network, state, reading_c - expected_c(sensor, state))
    aim(network, state, state.work[TARGET])
    for i in range(sensor.mode + sensor.modes + 1, sensor.mode + sensor.own_modes):
        state.work[MODES, i] = state.work[TARGET, i]


@subroutine
def copy_modes(network: Network, copy: State, source: State, first: int, count: int) -> None:
    for i in range(first, first + count):
        copy.work[MODES, i] = source.work[MODES, i]
    read_outputs(network, copy, copy.work[MODES])


@subroutine
def begin(observer: Observer, sensor: Any, network: Network, state: State, past_a2: float, twin: int) -> None:
    """From the learned values. The load at any time past may be out by `past_a2`; the twin's too, if `twin` is 1."""
    first, unknowns = sensor.first_row, sensor.own_modes + sensor.modes
    for i in range(unknowns + UNKNOWNS):
        for j in range(unknowns + UNKNOWNS):
            observer.covariance[first + i, j] = 0.0
    for unknown in range(UNKNOWNS):
        sensor.estimate[unknown] = sensor.learned[unknown] if unknown < LASTING else 0.0
    span_s = LONGEST_PAST_S
    while span_s > ALIKE_S:
        _carry(observer, sensor, network, state, span_s, past_a2, span_s, twin)
        span_s /= 4
    for unknown in range(UNKNOWNS):
        observer.covariance[first + unknowns + unknown, unknowns + unknown] = sensor.spread[unknown] ** 2
    sensor.surprise = 0.0


@subroutine
def release_twin(observer: Observer, sensor: Any) -> None:
    """Its past is settled, so no reading moves it any more."""
    for i in range(sensor.own_modes + sensor.modes + UNKNOWNS):
        for j in range(sensor.own_modes, sensor.own_modes + sensor.modes):
            observer.covariance[sensor.first_row + i, j] = observer.covariance[sensor.first_row + j, i] = 0.0


@subroutine
def advance(
    observer: Observer,
    sensor: Any,
    network: Network,
    state: State,
    span_s: float,
    doubted_a2: float,
    lasts_s: float,
) -> None:
    """Over the last `span_s`. The load may have been out by `doubted_a2`, and for `lasts_s` in all."""
    fading = -math.expm1(-span_s / sensor.passing_s)
    alert = 1 + _ALERTNESS * max(0.0, sensor.surprise - _SURPRISING) ** 2
    for unknown in range(UNKNOWNS):
        place = sensor.own_modes + sensor.modes + unknown
        row = observer.covariance[sensor.first_row + place]
        if unknown == PASSING:
            row[place] += alert * sensor.spread[PASSING] ** 2 * fading * (2 - fading)
        else:
            room = max(0.0, sensor.widest[unknown] ** 2 - row[place])
            row[place] += min(alert * sensor.drift_per_s[unknown] * span_s, room)
    sensor.estimate[PASSING] *= 1 - fading
    # The load of this moment stands for the whole span, which a motor start does not.
    loss_a2 = sensor.loss_spread * min(state.load_a2[LARGEST], 2 * sensor.rated_a2)
    if doubted_a2**2 * lasts_s > loss_a2**2 * LOSS_ERROR_S:
        _carry(observer, sensor, network, state, span_s, doubted_a2, lasts_s, 1)
    else:
        _carry(observer, sensor, network, state, span_s, loss_a2, LOSS_ERROR_S, 0)


@subroutine
def _carry(
    observer: Observer,
    sensor: Any,
    network: Network,
    state: State,
    span_s: float,
    error_a2: float,
    lasts_s: float,
    twin: int,
) -> None:
    """The covariance over `span_s`: first the cable, driven by its surroundings; then the soil's memory of that."""
    work, mode, own = observer.work, sensor.mode, sensor.own_modes
    decay, response, cause, load = work[_DECAY], work[_RESPONSE], work[_CAUSE], work[_LOAD]
    unknowns, first_law = own + sensor.modes, sensor.outside_law + 1
    log_resistance = sensor.estimate[RESISTANCE]
    for memory in range(2 if own > sensor.modes + 1 else 1):
        for i in range(unknowns + UNKNOWNS):
            decay[i], response[i], cause[i], load[i] = 1.0, 0.0, 0.0, 0.0
        for i in range(unknowns):
            if (sensor.modes < i < own) != (memory == 1):
                continue
            rate = network.rates_per_s[0, mode + i]
            decay[i] = left = math.exp(-min(rate * span_s, 50.0))
            response[i] = (1 - left) * (1.0 if memory else network.gain[sensor.outside_law, mode + i])
            # Never quite 0, or the covariance would fade into numbers that are slow to multiply.
            unit = network.load_shape[mode + i] * math.sqrt((1 - left**2) * min(1.0, rate * lasts_s))
            load[i] = unit * ((error_a2 if twin or i < own else 0.0) + 1e-9)
        for j in range(first_law, first_law + sensor.learned_laws):
            law = observer.laws[j]
            if law.form != FILM:
                factor = law.worth * (law.form == SOIL if memory else weight(law.form, log_resistance))
                for i in range(own):
                    cause[i] += factor * network.readout[law.rise if memory else network.laws[j, 1], mode + i]
        if not memory:
            more_k = added_k(observer, sensor, network, state, log_resistance + _PROBE)
            cause[unknowns + RESISTANCE] = (
                more_k - added_k(observer, sensor, network, state, log_resistance)
            ) / _PROBE
            cause[unknowns + OUTSIDE] = cause[unknowns + PASSING] = 1.0
            decay[unknowns + PASSING] = math.exp(-min(span_s / sensor.passing_s, 50.0))
        _transform(observer, sensor)


@subroutine
def _transform(observer: Observer, sensor: Any) -> None:
    """P = F P F' + load load', where F = diag(decay) + response cause'."""
    work, size = observer.work, sensor.own_modes + sensor.modes + UNKNOWNS
    decay, response, load, shared = work[_DECAY], work[_RESPONSE], work[_LOAD], work[_SHARED]
    variance = _variance_of_cause(observer, sensor)
    for i in range(size):
        shared[i] = decay[i] * shared[i] + variance / 2 * response[i]
    for i in range(size):
        row = observer.covariance[sensor.first_row + i]
        decay_i, shared_i, response_i, load_i = decay[i], shared[i], response[i], load[i]
        for j in range(size):
            row[j] = (
                decay_i * decay[j] * row[j]
                + shared_i * response[j]
                + response_i * shared[j]
                + load_i * load[j]
            )


@subroutine
def _variance_of_cause(observer: Observer, sensor: Any) -> float:
    """Of the sum that the row _CAUSE weighs. It leaves that sum's covariance with everything in _SHARED."""
    cause, shared, size = (
        observer.work[_CAUSE],
        observer.work[_SHARED],
        sensor.own_modes + sensor.modes + UNKNOWNS,
    )
    variance = 0.0
    for i in range(size):
        row, total = observer.covariance[sensor.first_row + i], 0.0
        for j in range(size):
            total += row[j] * cause[j]
        shared[i] = total
        variance += total * cause[i]
    return max(variance, 0.0)


@subroutine
def variance_k2(observer: Observer, sensor: Any, network: Network, output: int, less: int) -> float:
    """Of an output of the sensor's stretches, less the output `less` unless that is -1."""
    cause, unknowns = observer.work[_CAUSE], sensor.own_modes + sensor.modes
    for i in range(unknowns):
        cause[i] = network.readout[output, sensor.mode + i]
        cause[i] -= network.readout[less, sensor.mode + i] if less >= 0 else 0.0
    for unknown in range(UNKNOWNS):
        cause[unknowns + unknown] = 0.0
    return _variance_of_cause(observer, sensor)


@subroutine
def correct(
    observer: Observer,
    sensor: Any,
    network: Network,
    state: State,
    reading_c: float,
    span_s: float,
    held: int,
) -> None:
    """Take a reading, `span_s` after the last. The first `held` unknowns stay as they are."""
    output, twin = (
        hottest_of(state, sensor.read, sensor.reads),
        hottest_of(state, sensor.twin_read, sensor.reads),
    )
    share = min(max(span_s / ALIKE_S, 1e-4), 1.0)
    # An unknown past and good surroundings look alike. The twin is spared whatever the first can explain.
    better_k = state.signals[twin] - state.signals[output] - NOISE_K
    unproven = better_k > 0 and sensor.learned[RESISTANCE] > PROVEN_GOOD
    if unproven and better_k**2 < 9 * variance_k2(observer, sensor, network, twin, -1):
        variance = variance_k2(observer, sensor, network, output, twin) + NOISE_K**2 / share
        _update(observer, sensor, network, state, better_k, variance, sensor.own_modes, UNKNOWNS)
    miss_k = reading_c - state.signals[output]
    variance = variance_k2(observer, sensor, network, output, -1) + NOISE_K**2 / share
    _update(observer, sensor, network, state, miss_k, variance, 0, held)
    sensor.surprise += 0.2 * share * (miss_k / math.sqrt(variance * share) - sensor.surprise)
    pass_on(observer, sensor, network, state)


@subroutine
def _update(
    observer: Observer,
    sensor: Any,
    network: Network,
    state: State,
    miss_k: float,
    variance: float,
    first: int,
    held: int,
) -> None:
    """Schmidt's form, which holds for a gain that leaves alone the modes before `first` and `held` unknowns."""
    shared, gain, unknowns = observer.work[_SHARED], observer.work[_RESPONSE], sensor.own_modes + sensor.modes
    for i in range(unknowns + UNKNOWNS):
        gain[i] = 0.0 if i < first or 0 <= i - unknowns < held else shared[i] / variance
    for i in range(unknowns + UNKNOWNS):
        row = observer.covariance[sensor.first_row + i]
        gain_i, left_i = gain[i], variance * gain[i] - shared[i]
        for j in range(unknowns + UNKNOWNS):
            row[j] += left_i * gain[j] - gain_i * shared[j]
    for i in range(unknowns):
        state.work[MODES, sensor.mode + i] += gain[i] * miss_k
    for unknown in range(UNKNOWNS):
        sensor.estimate[unknown] += gain[unknowns + unknown] * miss_k
    for unknown in range(LASTING):
        sensor.estimate[unknown] = min(
            max(sensor.estimate[unknown], sensor.least[unknown]), sensor.most[unknown]
        )
    read_outputs(network, state, state.work[MODES])
