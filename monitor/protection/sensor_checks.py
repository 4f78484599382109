"""The ways in which a temperature sensor fails, and how each is told from a cable that is not as described.

All the figures are assumed. A real change is slow, since a cable has mass, and it follows the load.
"""

import math
from typing import Any

from monitor.protection.memory import ElementMemory
from monitor.protection.sensor_memory import READS_AIR
from monitor.thermal.compiled import inlined
from monitor.thermal.correction import PROVEN_GOOD, described_c, expected_c
from monitor.thermal.network import LARGEST
from monitor.thermal.observer import OUTSIDE, PASSING, RESISTANCE

JUMP_K = 4.0
FASTEST_K_PER_ROOT_S = 0.9
"""A sudden change of cooling moves a surface with the root of the time."""
FROZEN_K = 4.0
NOISY_WOBBLES, LARGEST_WOBBLE_K, SHORTEST_FREEZE_S, USUAL_STILLS = 10, 1.5, 120.0, 20
AIRY_SHARE, AIRY_READINGS = 0.2, 3
NO_CURRENT_K = 10.0


@inlined
def leeway_k(record: Any, now_s: float, spread_k: float, shown_c: float) -> float:
    """How far from the model a reading can be. It may lag, so it has the model's own move as well."""
    fastest_k = FASTEST_K_PER_ROOT_S * math.sqrt(max(0.0, now_s - record.heard_s))
    return float(JUMP_K + min(3 * spread_k, fastest_k) + abs(shown_c - record.expected_c))


@inlined
def is_steady(record: Any, value_c: float, shown_c: float, floor_c: float, leeway_k: float) -> bool:
    """Whether it has not just jumped. A jump counts against it until it jumps back, or agrees with the cable again."""
    step_k = value_c - record.last_c - (shown_c - record.expected_c)
    jumps = bool(abs(step_k) > leeway_k)
    if jumps:
        record.jumped_k += step_k
    back = jumps and abs(record.jumped_k) < max(JUMP_K, abs(step_k) / 4)
    if back or max(abs(value_c - shown_c), abs(value_c - floor_c)) < JUMP_K:
        record.jumped_k = 0.0
    return not jumps


@inlined
def note_move(memory: ElementMemory, index: int, value_c: float) -> None:
    """Learn whether it has noise, beyond a last digit that flickers, and for how long it usually stands."""
    record, sensor, now_s = (
        memory.sensor_status[index],
        memory.observer.sensors[index],
        memory.status[0].now_s,
    )
    move_k = value_c - record.last_c
    if not math.isnan(move_k):
        record.finest_move_k = min(record.finest_move_k, abs(move_k))
        if move_k * record.last_move_k < 0 and abs(move_k) < LARGEST_WOBBLE_K:
            record.wobbles += 1
            weight = 1 / min(record.wobbles, 50)
            record.wobble_k += (abs(move_k) - record.wobble_k) * weight
            record.usual_still_s += (now_s - record.moved_s - record.usual_still_s) * weight
        record.last_move_k = move_k
    record.moved_s = now_s
    note_expectations(memory, record, sensor)


@inlined
def note_expectations(memory: ElementMemory, record: Any, sensor: Any) -> None:
    record.moved_at_c[0], record.moved_at_c[1] = (
        expected_c(sensor, memory.floor),
        described_c(sensor, memory.state),
    )


@inlined
def is_frozen(memory: ElementMemory, index: int) -> bool:
    """For a reading that repeats the last: it has lost its noise, or the cable must have moved."""
    record, sensor = memory.sensor_status[index], memory.observer.sensors[index]
    still_s = memory.status[0].now_s - record.moved_s
    if not math.isnan(record.frozen_after_s):
        if still_s >= record.frozen_after_s:
            return True
    elif record.wobbles >= NOISY_WOBBLES and record.wobble_k > 1.8 * record.finest_move_k:  # noqa: SIM102
        if still_s > max(SHORTEST_FREEZE_S, USUAL_STILLS * record.usual_still_s):
            return True
    by_evidence_k = abs(expected_c(sensor, memory.floor) - record.moved_at_c[0])
    as_described_k = abs(described_c(sensor, memory.state) - record.moved_at_c[1])
    # A sensor that reports once a minute is a minute old, however often it is asked.
    late = still_s > max(record.lag_s, SHORTEST_FREEZE_S, 3 * record.usual_still_s)
    return bool(late and min(by_evidence_k, as_described_k) > FROZEN_K * (3 if record.lag_s else 1))


@inlined
def reads_air(memory: ElementMemory, index: int, value_c: float) -> bool:
    """No wind keeps a loaded cable that cool. Once so, it stays so until it has been seen well above the air."""
    record, sensor, floor = memory.sensor_status[index], memory.observer.sensors[index], memory.floor
    span_s, ambient_c = memory.status[0].now_s - record.heard_s, floor.signals[sensor.ambient]
    rise_k = described_c(sensor, floor) - ambient_c
    if (
        sensor.learned[RESISTANCE] < PROVEN_GOOD
    ):  # In a wind, a cable that has stopped is soon as cool as the air.
        rise_k = min(rise_k, sensor.rated_rise_k * floor.load_a2[LARGEST] / sensor.rated_a2)
    rising_s = max(record.lag_s, 30.0) if rise_k > record.rise_k else 0.0
    record.rise_k += (rise_k - record.rise_k) * span_s / (span_s + rising_s + 1e-9)
    if rise_k < 2:
        record.air_k += (min(0.0, value_c - ambient_c) - record.air_k) * span_s / (span_s + 600)
    over_k = value_c - ambient_c - record.air_k
    if record.fault == READS_AIR:
        return bool(over_k < max(JUMP_K, 1.5 * AIRY_SHARE * record.rise_k))
    record.airy = record.airy + 1 if over_k < AIRY_SHARE * record.rise_k / (2 if record.lag_s else 1) else 0
    return bool(record.airy >= AIRY_READINGS and record.rise_k > record.telling_rise_k)


@inlined
def heats_without_current(record: Any, sensor: Any, idle: bool) -> bool:
    """It takes far more outside heat to explain the readings than it did when current last flowed."""
    heat_k = sensor.estimate[OUTSIDE] + sensor.estimate[PASSING]
    if not idle:
        record.loaded_heat_k = max(heat_k, sensor.learned[OUTSIDE])
    return bool(heat_k > max(record.loaded_heat_k, record.air_k) + NO_CURRENT_K)
