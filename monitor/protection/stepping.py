"""One cable through time: take a sample, step the estimators, age the insulation, decide the alarms."""

import math

from monitor.protection import alarms
from monitor.protection.memory import AMBIENT, EVENT_ROOM, TRIP, ElementMemory
from monitor.protection.quality import is_fresh, phase_current_a, take
from monitor.thermal.aging import log_acceleration, mean_acceleration
from monitor.thermal.compiled import compiled, inlined, subroutine
from monitor.thermal.exponential import approach_c, steady_rise_k
from monitor.thermal.forecast import copy_state, farthest_k, run_until
from monitor.thermal.kernel import NEAR_K, aim, hottest_c, set_ambient, set_currents, step
from monitor.thermal.network import LARGEST, MELTING_C, TARGET, Array
from monitor.thermal.products import dot

LONGEST_TRAVEL_K = 2.0
"""In one step; aging changes by about a fifth over this."""
LOOK_AHEAD_S = 1.5
"""How far a forecast reaches past its need when the next sample's time is not known; also the longest tick."""
PROJECTION_S = 7 * 86400.0
"""Remaining life is projected from the mean rate of aging over about this long."""

TRACE_CONDUCTOR, TRACE_EXPONENTIAL, TRACE_LIFE, TRACE_AMBIENT, TRACE_OUTPUTS = range(5)


@compiled
def apply_load(memory: ElementMemory) -> None:
    """Drive both estimators with the readings, or with what is assumed in their place."""
    status, limits = memory.status[0], memory.limits[0]
    status.assuming, status.measured_a = False, 0.0
    for phase in range(3):
        if is_fresh(status, phase):
            status.measured_a = max(status.measured_a, status.last[phase])
        else:
            status.assuming = True
    a, b, c = phase_current_a(status, 0), phase_current_a(status, 1), phase_current_a(status, 2)
    ambient_c = limits.fallback_ambient_c if math.isnan(status.last[AMBIENT]) else status.last[AMBIENT]
    set_currents(memory.state, a, b, c)
    set_ambient(memory.network, memory.state, ambient_c)
    status.exponential_final_c = ambient_c + steady_rise_k(memory.estimator, max(a, b, c))


@compiled
def read_conductor(memory: ElementMemory) -> None:
    status, limits = memory.status[0], memory.limits[0]
    status.conductor_c = min(hottest_c(memory.network, memory.state) + limits.allowance_k, MELTING_C)
    status.log_acceleration = log_acceleration(
        status.conductor_c, limits.life_reference_c, limits.activation_j_per_mol
    )
    if status.conductor_c > status.peak_c:
        status.peak_c, status.peak_s = status.conductor_c, status.now_s


@subroutine
def _review(memory: ElementMemory, until_s: float) -> None:
    """Decide all that hangs on the load or on a timer, and set the next deadline. The load may hold `until_s`."""
    network, state, events = memory.network, memory.state, memory.events
    status, limits = memory.status[0], memory.limits[0]
    apply_load(memory)
    deadline_s = alarms.judge_data_loss(status, limits, events)
    if status.started:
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
        phase_s = alarms.judge_phase_loss(status, limits, events, memory.estimator.current_a)
        deadline_s = min(deadline_s, until_s, soon_s, phase_s)
    status.deadline_s = deadline_s


@inlined
def _step(memory: ElementMemory, end_s: float) -> None:
    """One step of both estimators towards `end_s`, with the aging and the totals of that step."""
    network, state = memory.network, memory.state
    status, limits = memory.status[0], memory.limits[0]
    before_c, before_log, raw_c = status.conductor_c, status.log_acceleration, hottest_c(network, state)
    travel_k = max(LONGEST_TRAVEL_K, (raw_c - 150) / 20)
    if raw_c < MELTING_C:
        travel_k = max(NEAR_K, min(travel_k, alarms.nearest_level_k(status, limits)))
    # Missing data never cools a cable.
    step_s = step(network, state, end_s - status.now_s, travel_k, raw_c if status.assuming else -math.inf)
    status.now_s = end_s if step_s >= end_s - status.now_s else status.now_s + step_s
    read_conductor(memory)
    final_c = max(status.exponential_final_c, status.exponential_c if status.assuming else -math.inf)
    status.exponential_c = approach_c(memory.estimator, status.exponential_c, final_c, step_s)

    acceleration = mean_acceleration(before_log, status.log_acceleration)
    life = acceleration * step_s / limits.life_s
    heat_a2_s = state.load_a2[LARGEST] * step_s
    status.watched_s += step_s
    status.life_consumed += life
    status.heat_a2_s += heat_a2_s
    status.shared_j_per_m += dot(network.shared_heat, state.inputs) * step_s
    weight = step_s / min(status.watched_s, PROJECTION_S + step_s)
    status.mean_acceleration += (acceleration - status.mean_acceleration) * weight
    if status.assuming:
        status.assumed_s += step_s
        status.life_assumed += life
        status.heat_assumed_a2_s += heat_a2_s
    over_k = max(before_c, status.conductor_c) - limits.rated_c - alarms.ROUNDING_K
    if over_k > 0:
        status.above_rated_s += step_s * over_k / max(over_k, abs(status.conductor_c - before_c))
    alarms.judge_temperature(status, limits, memory.events, before_c, step_s)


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
        for phase in range(3):
            take(status, limits, phase, currents_a[row, phase])
        take(status, limits, AMBIENT, ambient_c[row])
        _review(memory, time_s[min(row + 1, len(time_s) - 1)])
        if len(trace):
            outputs = len(network.readout)
            trace[row, TRACE_CONDUCTOR] = status.conductor_c
            trace[row, TRACE_EXPONENTIAL] = status.exponential_c
            trace[row, TRACE_LIFE] = status.life_consumed
            trace[row, TRACE_AMBIENT] = state.signals[outputs]
            for output in range(outputs):
                trace[row, TRACE_OUTPUTS + output] = state.signals[output]
    travel_k = farthest_k(network, state, LOOK_AHEAD_S)
    near = status.started and travel_k >= alarms.nearest_level_k(status, limits)
    status.due_s = status.now_s if near else status.deadline_s
    return len(time_s)
