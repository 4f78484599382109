"""Correct a state from a measured temperature: an extended Kalman filter over a sensor's modes and unknowns.

The kernel moves the state. Here only its covariance moves, by the linear network without its feedback, which is close
enough between two readings. An error can come in by two ways alone, the surroundings and the cable's own heat, so a
correction is always a state that such heat would have left.
"""

import math
from typing import Any

from monitor.thermal.compiled import inlined, subroutine
from monitor.thermal.forecast import copy_state
from monitor.thermal.kernel import read_outputs, set_currents, settle
from monitor.thermal.learning import added_k, pass_on
from monitor.thermal.network import LARGEST, MELTING_C, MODES, Network, State
from monitor.thermal.observer import CAPACITY, LASTING, OUTSIDE, PASSING, RESISTANCE, UNKNOWNS, Observer

NOISE_K = 0.35
ALIKE_S = 10.0
"""A sensor's errors are taken to last this long, so reading it faster tells no more."""
LOSS_ERROR_S = 600.0
"""An error in the cable's own heat is taken to last this long."""
_PROBE = 0.01
_SURPRISING, _ALERTNESS = 0.7, 30.0
"""Misses that keep to one side by more standard deviations than the first speed the unknowns up by the second."""
_DECAY, _RESPONSE, _LOAD, _GAIN = range(4)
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


@subroutine
def forget(observer: Observer, sensor: Any, share: float) -> None:
    """Begin from the learned values, with `share` of the doubt that there is in a description."""
    size = 2 * sensor.modes + UNKNOWNS
    for i in range(size):
        for j in range(size):
            observer.covariance[sensor.first_row + i, j] = 0.0
    for unknown in range(UNKNOWNS):
        place = 2 * sensor.modes + unknown
        observer.covariance[sensor.first_row + place, place] = (share * sensor.spread[unknown]) ** 2
        sensor.estimate[unknown] = sensor.learned[unknown] if unknown < LASTING else 0.0
    sensor.surprise = 0.0


@subroutine
def doubt_past(observer: Observer, sensor: Any, network: Network, load_a2: float, twin_too: bool) -> None:
    """The load at every time in the past, from seconds to years ago, may have been out by about `load_a2`."""
    modes, rates = sensor.modes, network.rates_per_s[0]
    for i in range(2 * modes if twin_too else modes):
        for j in range(2 * modes if twin_too else modes):
            p, q = sensor.mode + i % modes, sensor.mode + j % modes
            alike = 2 * math.sqrt(rates[p] * rates[q]) / (rates[p] + rates[q])
            observer.covariance[sensor.first_row + i, j] += (
                alike * network.load_shape[p] * network.load_shape[q] * load_a2**2
            )


@subroutine
def steady_at(
    sensor: Any, network: Network, state: State, scratch: State, reading_c: float, twin_too: bool
) -> float:
    """Take the reading to come from a long, even load, up to the rating. Returns that load squared."""
    load_a2 = 0.0
    for twin in range(2 if twin_too else 1):
        copy_state(state, scratch)
        set_currents(scratch, 1.0, 1.0, 1.0)
        if twin:
            settle(network, scratch, MELTING_C, load_a2)
        else:
            low_a2, high_a2 = 0.0, sensor.rated_a2
            for _ in range(11):
                load_a2 = (low_a2 + high_a2) / 2
                settle(network, scratch, MELTING_C, load_a2)
                low_a2, high_a2 = (
                    (low_a2, load_a2) if expected_c(sensor, scratch) > reading_c else (load_a2, high_a2)
                )
        first, count = (sensor.twin_mode, sensor.modes) if twin else (sensor.mode, sensor.own_modes)
        for i in range(first, first + count):
            state.work[MODES, i] = scratch.work[MODES, i]
    read_outputs(network, state, state.work[MODES])
    return load_a2


@subroutine
def spread_over(
    observer: Observer, sensor: Any, network: Network, state: State, span_s: float, unknown_for_s: float
) -> None:
    """P = F P F' + Q, for the last `span_s`. The load has not been known for `unknown_for_s`, if that is not 0."""
    modes, first, cov, estimate = sensor.modes, sensor.first_row, observer.covariance, sensor.estimate
    size, unknowns = 2 * modes + UNKNOWNS, 2 * modes
    decay, response, load = observer.work[_DECAY], observer.work[_RESPONSE], observer.work[_LOAD]
    if unknown_for_s:
        error_a2, lasts_s = max(sensor.rated_a2, state.load_a2[LARGEST]), unknown_for_s
    else:  # Never quite 0, or the covariance would fade into numbers that are slow to multiply.
        error_a2, lasts_s = (
            sensor.loss_spread * (state.load_a2[LARGEST] + 1e-3 * sensor.rated_a2),
            LOSS_ERROR_S,
        )
    for i in range(modes):
        rate = network.rates_per_s[0, sensor.mode + i]
        left = math.exp(-min(rate * span_s, 50.0))
        decay[i] = decay[modes + i] = left
        response[i], response[modes + i] = (1 - left) * network.gain[sensor.outside_law, sensor.mode + i], 0.0
        load[i] = (
            network.load_shape[sensor.mode + i]
            * error_a2
            * math.sqrt((1 - left**2) * min(1.0, rate * lasts_s))
        )
        load[modes + i] = load[i] if unknown_for_s else 1e-9 * load[i]
    left = math.exp(-min(span_s / sensor.passing_s, 50.0))
    alert = 1 + _ALERTNESS * max(0.0, abs(sensor.surprise) - _SURPRISING) ** 2
    for unknown in range(UNKNOWNS):
        place = unknowns + unknown
        decay[place], response[place], load[place] = left if unknown == PASSING else 1.0, 0.0, 0.0
        if unknown == PASSING:
            cov[first + place, place] += alert * sensor.spread[PASSING] ** 2 * (1 - left**2)
        elif cov[first + place, place] < sensor.spread[unknown] ** 2:
            grown = alert * sensor.drift_per_s[unknown] * span_s
            cov[first + place, place] += min(grown, sensor.spread[unknown] ** 2)
    estimate[PASSING] *= left

    # How many kelvin of outside heat each unknown is worth just now.
    now_k = added_k(observer, sensor, network, state, estimate[RESISTANCE], estimate[CAPACITY])
    resisting_k = added_k(observer, sensor, network, state, estimate[RESISTANCE] + _PROBE, estimate[CAPACITY])
    storing_k = added_k(observer, sensor, network, state, estimate[RESISTANCE], estimate[CAPACITY] + _PROBE)
    by_resistance, by_capacity = (resisting_k - now_k) / _PROBE, (storing_k - now_k) / _PROBE
    heat = observer.work[_GAIN]  # The covariance of everything with their sum.
    for i in range(size):
        row = cov[first + i]
        heat[i] = by_resistance * row[unknowns + RESISTANCE] + by_capacity * row[unknowns + CAPACITY]
        heat[i] += row[unknowns + OUTSIDE] + row[unknowns + PASSING]
    own = by_resistance * heat[unknowns + RESISTANCE] + by_capacity * heat[unknowns + CAPACITY]
    own += heat[unknowns + OUTSIDE] + heat[unknowns + PASSING]
    for i in range(size):
        heat[i] = decay[i] * heat[i] + own / 2 * response[i]
    for i in range(size):
        row = cov[first + i]
        for j in range(size):
            row[j] = (
                decay[i] * decay[j] * row[j]
                + heat[i] * response[j]
                + response[i] * heat[j]
                + load[i] * load[j]
            )


@subroutine
def variance_k2(observer: Observer, sensor: Any, network: Network, output: int) -> float:
    """Of one of the outputs of the sensor's own stretch. It leaves that output's covariance with everything."""
    with_output, readout = observer.work[_GAIN], network.readout[output]
    variance = 0.0
    for i in range(2 * sensor.modes + UNKNOWNS):
        row, total = observer.covariance[sensor.first_row + i], 0.0
        for j in range(sensor.modes):
            total += row[j] * readout[sensor.mode + j]
        with_output[i] = total
        if i < sensor.modes:
            variance += total * readout[sensor.mode + i]
    return max(variance, 0.0)


@subroutine
def correct(
    observer: Observer,
    sensor: Any,
    network: Network,
    state: State,
    reading_c: float,
    span_s: float,
    first_free: int,
) -> None:
    """Take a reading, `span_s` after the last. The unknowns before `first_free` stay as they are (Schmidt's filter)."""
    modes, size = sensor.modes, 2 * sensor.modes + UNKNOWNS
    output = hottest_of(state, sensor.read, sensor.reads)
    miss_k = reading_c - state.signals[output]
    variance = variance_k2(observer, sensor, network, output) + NOISE_K**2 * max(
        1.0, ALIKE_S / max(span_s, 1e-3)
    )
    with_reading, gain = observer.work[_GAIN], observer.work[_RESPONSE]
    for i in range(size):
        gain[i] = 0.0 if 0 <= i - 2 * modes < first_free else with_reading[i] / variance
    for i in range(size):
        row = observer.covariance[sensor.first_row + i]
        for j in range(size):
            row[j] += variance * gain[i] * gain[j] - gain[i] * with_reading[j] - with_reading[i] * gain[j]
    for i in range(modes):
        state.work[MODES, sensor.mode + i] += gain[i] * miss_k
        state.work[MODES, sensor.twin_mode + i] += gain[modes + i] * miss_k
    for unknown in range(UNKNOWNS):
        moved = sensor.estimate[unknown] + gain[2 * modes + unknown] * miss_k
        sensor.estimate[unknown] = (
            min(max(moved, sensor.least[unknown]), sensor.most[unknown]) if unknown < LASTING else moved
        )
    share = min(1.0, span_s / ALIKE_S)
    sensor.surprise += (
        0.2 * share * (miss_k / math.sqrt(variance * share) - sensor.surprise) if share else 0.0
    )
    pass_on(observer, sensor, network, state)
    read_outputs(network, state, state.work[MODES])
