"""One cable through time: take a sample, step both temperatures, age the insulation, decide."""

import math
from typing import Any

from monitor.protection import alarms
from monitor.protection.doubt import doubts_to_tell, review_doubt, track_unseen
from monitor.protection.evidence import usual_interval_s
from monitor.protection.loading import ASSUMED_PAST_TRIP_K, apply_load
from monitor.protection.memory import (
    EVENT_ROOM,
    FLOOR,
    POOR_COOLING,
    SENSOR_FAULT,
    SHOWN,
    TRIP,
    TRIP_OUTPUT,
    ElementMemory,
)
from monitor.protection.sensor_alarms import judge_sensors
from monitor.protection.supervision import take_ambient, take_current
from monitor.protection.trip_output import judge_output, judge_trip_circuit
from monitor.thermal.aging import log_acceleration, mean_acceleration
from monitor.thermal.compiled import compiled, inlined, subroutine
from monitor.thermal.exponential import approach_c
from monitor.thermal.forecast import copy_state, farthest_k, run_until
from monitor.thermal.impulse import add_load
from monitor.thermal.kernel import NEAR_K, aim, hottest_c, set_currents, step
from monitor.thermal.network import LARGEST, MELTING_C, TARGET, Array
from monitor.thermal.products import dot

LONGEST_TRAVEL_K = 2.0
"""In one step; aging changes by about a fifth over this."""
LOOK_AHEAD_S = 1.5
"""How far a forecast reaches past its need when the next sample's time is not known; also the longest tick."""
PROJECTION_S = 7 * 86400.0
"""Remaining life is projected from the mean rate of aging over about this long."""
WORTH_ADDING_K = 1e-3

TRACE_CONDUCTOR, TRACE_FLOOR, TRACE_DOUBT, TRACE_EXPONENTIAL, TRACE_LIFE, TRACE_AMBIENT, TRACE_OUTPUTS = (
    range(7)
)


@compiled
def read_temperatures(memory: ElementMemory) -> None:
    """After a state was changed other than by a step."""
    status, limits = memory.status[0], memory.limits[0]
    _read_shown(memory)
    status.floor_c = min(_floor_c(memory), status.conductor_c) if status.split else status.conductor_c
    status.log_acceleration = _log_acceleration(limits, status.conductor_c, status.floor_c)


@inlined
def _read_shown(memory: ElementMemory) -> None:
    status = memory.status[0]
    conductor_c = max(hottest_c(memory.network, memory.state), status.sensed_c)
    status.conductor_c = min(conductor_c + memory.limits[0].allowance_k, MELTING_C)
    if status.conductor_c > status.peak_c:
        status.peak_c, status.peak_s = status.conductor_c, status.now_s


@inlined
def _floor_c(memory: ElementMemory) -> float:
    caps, signals = memory.floor_caps, memory.floor.signals
    floor_c = -math.inf if len(caps) else hottest_c(memory.network, memory.floor)
    for core in range(memory.network.conductors if len(caps) else 0):
        floor_c = max(floor_c, min(signals[core], signals[caps[core]]))
    return min(floor_c + float(memory.limits[0].allowance_k), MELTING_C)


@inlined
def _log_acceleration(limits: Any, shown_c: float, floor_c: float) -> float:
    """Heat without evidence ages a cable no faster than its trip level does."""
    aging_c = max(floor_c, min(shown_c, limits.trip_c))
    return log_acceleration(aging_c, limits.life_reference_c, limits.activation_j_per_mol)


@inlined
def _travel_k(hottest: float, to_level_k: float) -> float:
    travel_k = max(LONGEST_TRAVEL_K, (hottest - 150) / 20)
    return max(NEAR_K, min(travel_k, to_level_k)) if hottest < MELTING_C else travel_k


@subroutine
def _review(memory: ElementMemory, until_s: float) -> None:
    """Decide all that hangs on the load or on a timer, and set the next deadline. The load may hold `until_s`."""
    network, state, events = memory.network, memory.state, memory.events
    status, limits = memory.status[0], memory.limits[0]
    deadline_s = apply_load(memory)
    deadline_s = min(
        deadline_s, alarms.judge_data_loss(status, limits, events), alarms.judge_over_range(status, events)
    )
    if len(memory.sensor_status) or status.alarms[SENSOR_FAULT] or status.alarms[POOR_COOLING]:
        deadline_s = min(deadline_s, judge_sensors(memory))
        if status.started:
            read_temperatures(memory)
    if status.started:
        review_doubt(memory)
        aim(network, state, state.work[TARGET])
        alarms.judge_temperature(status, limits, events, status.conductor_c, 0.0)
        until_s = max(until_s, status.now_s + LOOK_AHEAD_S)
        within_s = until_s - status.now_s + alarms.TRIP_SOON_CLEARS * limits.trip_soon_s
        if status.alarms[TRIP]:
            to_trip_s = 0.0
        elif status.conductor_c + farthest_k(network, state, within_s) < limits.trip_c:
            to_trip_s = math.inf
        else:
            trip_c = limits.trip_c + alarms.ROUNDING_K - limits.allowance_k
            copy_state(state, memory.scratch)
            to_trip_s = run_until(network, memory.scratch, trip_c, 1.0, within_s)
        soon_s = alarms.judge_trip_soon(status, limits, events, to_trip_s)
        deadline_s = min(deadline_s, until_s, soon_s, alarms.judge_phase_loss(status, limits, events))
        judge_output(memory, status.now_s)
    status.deadline_s = min(deadline_s, judge_trip_circuit(status, events))


@inlined
def _step(memory: ElementMemory, end_s: float) -> None:
    """One step towards `end_s`, as long as the shown temperature allows, with the totals of that step."""
    network, state = memory.network, memory.state
    status, limits = memory.status[0], memory.limits[0]
    before_c, raw_c = status.conductor_c, hottest_c(network, state)
    travel_k = _travel_k(raw_c, alarms.nearest_level_k(status, limits))
    travel_k = min(travel_k, max(NEAR_K / 10, status.changes_at_c - raw_c))
    # Missing data never cools a cable.
    step_s = step(network, state, end_s - status.now_s, travel_k, raw_c if status.holding else -math.inf)
    status.now_s = end_s if step_s >= end_s - status.now_s else status.now_s + step_s
    _read_shown(memory)
    if hottest_c(network, state) >= status.changes_at_c:
        status.deadline_s = status.now_s
    if status.blind or status.unseen_k:
        track_unseen(memory)
    final_c = max(status.exponential_final_c, status.exponential_c if status.holding else -math.inf)
    most_c = max(status.exponential_c, limits.trip_c + ASSUMED_PAST_TRIP_K) if status.assuming else math.inf
    status.exponential_c = min(approach_c(memory.estimator, status.exponential_c, final_c, step_s), most_c)

    heat_a2_s = state.load_a2[LARGEST] * step_s
    shared_j_per_m = dot(network.shared_heat, state.inputs) * step_s
    status.heat_a2_s += heat_a2_s
    status.shared_j_per_m += shared_j_per_m
    if status.assuming:
        status.assumed_s += step_s
        status.heat_assumed_a2_s += heat_a2_s
    if not limits.recorded:
        status.lone_k *= memory.estimator.cooling_s / (memory.estimator.cooling_s + step_s)
        for phase in range(3):
            status.given_a2_s[FLOOR + phase] += status.floor_a[phase] ** 2 * step_s
            status.given_a2_s[SHOWN + phase] += status.shown_a[phase] ** 2 * step_s
    over_k = max(before_c, status.conductor_c) - limits.rated_c - alarms.ROUNDING_K
    if over_k > 0:
        status.above_rated_s += step_s * over_k / max(over_k, abs(status.conductor_c - before_c))
    alarms.judge_temperature(status, limits, memory.events, before_c, step_s)
    if status.split:
        _step_floor(memory, before_c, step_s)
    else:
        status.floor_c = status.conductor_c
        status.shared_floor_j_per_m += shared_j_per_m
        _age(status, limits, status.conductor_c, step_s)
        judge_output(memory, status.now_s)


@subroutine
def _step_floor(memory: ElementMemory, shown_before_c: float, span_s: float) -> None:
    """Bring the floor over the step that the shown temperature has just taken."""
    network, floor = memory.network, memory.floor
    status, limits = memory.status[0], memory.limits[0]
    if len(memory.sensor_status):
        status.blind_until_s = status.now_s if status.blind else status.blind_until_s
        unproven_a2 = memory.state.load_a2[LARGEST] - floor.load_a2[LARGEST]
        status.doubted_a2_s += max(unproven_a2, status.blind * (2 * limits.rating_a) ** 2) * span_s
    left_s = span_s
    while left_s > 0:
        aim(network, floor, floor.work[TARGET])
        to_trip_k = math.inf if status.alarms[TRIP_OUTPUT] else abs(limits.trip_c - status.floor_c)
        step_s = step(network, floor, left_s, _travel_k(hottest_c(network, floor), to_trip_k), -math.inf)
        left_s -= step_s
        shown_c = status.conductor_c + (shown_before_c - status.conductor_c) * left_s / span_s
        status.floor_c = min(_floor_c(memory), shown_c)
        status.shared_floor_j_per_m += dot(network.shared_heat, floor.inputs) * step_s
        _age(status, limits, shown_c, step_s)
        judge_output(memory, status.now_s - left_s)


@inlined
def _age(status: Any, limits: Any, shown_c: float, step_s: float) -> None:
    before_log, status.log_acceleration = (
        status.log_acceleration,
        _log_acceleration(limits, shown_c, status.floor_c),
    )
    acceleration = mean_acceleration(before_log, status.log_acceleration)
    life = acceleration * step_s / limits.life_s
    status.watched_s += step_s
    status.life_consumed += life
    weight = step_s / min(status.watched_s, PROJECTION_S + step_s)
    status.mean_acceleration += (acceleration - status.mean_acceleration) * weight
    if status.assuming:
        status.life_assumed += life
    elif status.split:
        floor_log = log_acceleration(status.floor_c, limits.life_reference_c, limits.activation_j_per_mol)
        status.life_assumed -= life * math.expm1(floor_log - status.log_acceleration)


@inlined
def _take(memory: ElementMemory, currents_a: Array, ambient_c: float) -> None:
    status, limits = memory.status[0], memory.limits[0]
    span_s = status.now_s - min(status.taken_s[0], status.taken_s[1], status.taken_s[2])
    for phase in range(3):
        take_current(status, limits, phase, currents_a[phase])
    if not limits.recorded:
        if status.split and status.started:
            _make_up(memory, span_s, not math.isnan(currents_a[0] + currents_a[1] + currents_a[2]))
        for each in range(6):
            status.owed_a2_s[each] = 0.0
    if not math.isnan(ambient_c):
        take_ambient(status, limits, ambient_c)


@subroutine
def _make_up(memory: ElementMemory, span_s: float, phases_together: bool) -> None:
    """Give each temperature the heat that a new reading proves for the `span_s` since the last."""
    status, owed_a2_s = memory.status[0], memory.status[0].owed_a2_s
    span_s = min(span_s, 2 * usual_interval_s(status))
    for first in (FLOOR, SHOWN):
        state = memory.floor if first == FLOOR else memory.state
        a, b, c = owed_a2_s[first], owed_a2_s[first + 1], owed_a2_s[first + 2]
        if max(a, b, c) * memory.limits[0].k_per_a2_s > WORTH_ADDING_K:
            set_currents(state, math.sqrt(a / span_s), math.sqrt(b / span_s), math.sqrt(c / span_s))
            if not phases_together:  # Each message brings a third.
                state.load_a2[LARGEST] = (a + b + c) / 3 / span_s
            add_load(memory.network, state, span_s)
            status.doubted_a2_s += max(a, b, c) * (1 if first == SHOWN else -1)
            read_temperatures(memory)


@compiled
def run_samples(
    memory: ElementMemory, time_s: Array, currents_a: Array, ambient_c: Array, trace: Array
) -> int:
    """Advance to each sample and take it; a clock tick is a sample that carries nothing.

    Fills a row of `trace` for each, unless that is empty. Returns how many it took, which is fewer than all when
    the events need collecting.
    """
    network, state = memory.network, memory.state
    status, limits = memory.status[0], memory.limits[0]
    for row in range(len(time_s)):
        if status.events > EVENT_ROOM // 2:
            return row
        aimed = True
        while status.now_s < time_s[row]:
            if status.deadline_s <= status.now_s:
                _review(memory, time_s[row])
            elif not aimed:
                aim(network, state, state.work[TARGET])
            if status.started:
                _step(memory, min(time_s[row], status.deadline_s))
            else:
                status.now_s = min(time_s[row], status.deadline_s)
            aimed = False
        _take(memory, currents_a[row], ambient_c[row])
        _review(memory, time_s[min(row + 1, len(time_s) - 1)])
        if len(trace):
            _trace(memory, trace[row])
    status.marked_doubts = doubts_to_tell(status, limits)
    travel_k = farthest_k(network, state, LOOK_AHEAD_S)
    near = travel_k >= alarms.nearest_level_k(status, limits) or (
        status.alarms[TRIP]
        and not status.alarms[TRIP_OUTPUT]
        and status.measured_a > 0
        and status.floor_c + travel_k >= limits.trip_c
    )
    status.due_s = status.now_s if status.started and near else status.deadline_s
    return len(time_s)


@inlined
def _trace(memory: ElementMemory, row: Array) -> None:
    status, signals, outputs = memory.status[0], memory.state.signals, len(memory.network.readout)
    row[TRACE_CONDUCTOR], row[TRACE_FLOOR] = status.conductor_c, status.floor_c
    row[TRACE_DOUBT] = doubts_to_tell(status, memory.limits[0])
    row[TRACE_EXPONENTIAL], row[TRACE_LIFE] = status.exponential_c, status.life_consumed
    row[TRACE_AMBIENT] = signals[outputs]
    for output in range(outputs):
        row[TRACE_OUTPUTS + output] = signals[output]
