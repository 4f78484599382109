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
def leeway_k(watch: Any, now_s: float, spread_k: float, shown_c: float) -> float:
    """How far from the model a reading can be. It may lag, so it has the model's own move as well."""
    fastest_k = FASTEST_K_PER_ROOT_S * math.sqrt(max(0.0, now_s - watch.heard_s))
    return float(JUMP_K + min(3 * spread_k, fastest_k) + abs(shown_c - watch.expected_c))


@inlined
def is_steady(watch: Any, value_c: float, shown_c: float, floor_c: float, leeway_k: float) -> bool:
    """Whether it has not just jumped. A jump counts against it until it jumps back, or agrees with the cable again."""
    step_k = value_c - watch.last_c - (shown_c - watch.expected_c)
    jumps = bool(abs(step_k) > leeway_k)
    if jumps:
        watch.jumped_k += step_k
    back = jumps and abs(watch.jumped_k) < max(JUMP_K, abs(step_k) / 4)
    if back or max(abs(value_c - shown_c), abs(value_c - floor_c)) < JUMP_K:
        watch.jumped_k = 0.0
    return not jumps


@inlined
def note_move(memory: ElementMemory, index: int, value_c: float) -> None:
    """Learn whether it has noise, beyond a last digit that flickers, and for how long it usually stands."""
    watch, sensor, now_s = memory.watches[index], memory.observer.sensors[index], memory.status[0].now_s
    move_k = value_c - watch.last_c
    if not math.isnan(move_k):
        watch.finest_move_k = min(watch.finest_move_k, abs(move_k))
        if move_k * watch.last_move_k < 0 and abs(move_k) < LARGEST_WOBBLE_K:
            watch.wobbles += 1
            weight = 1 / min(watch.wobbles, 50)
            watch.wobble_k += (abs(move_k) - watch.wobble_k) * weight
            watch.usual_still_s += (now_s - watch.moved_s - watch.usual_still_s) * weight
        watch.last_move_k = move_k
    watch.moved_s = now_s
    note_expectations(memory, watch, sensor)


@inlined
def note_expectations(memory: ElementMemory, watch: Any, sensor: Any) -> None:
    watch.moved_at_c[0], watch.moved_at_c[1] = (
        expected_c(sensor, memory.floor),
        described_c(sensor, memory.state),
    )


@inlined
def is_frozen(memory: ElementMemory, index: int) -> bool:
    """For a reading that repeats the last: it has lost its noise, or the cable must have moved."""
    watch, sensor = memory.watches[index], memory.observer.sensors[index]
    still_s = memory.status[0].now_s - watch.moved_s
    if not math.isnan(watch.frozen_after_s):
        if still_s >= watch.frozen_after_s:
            return True
    elif watch.wobbles >= NOISY_WOBBLES and watch.wobble_k > 1.8 * watch.finest_move_k:  # noqa: SIM102
        if still_s > max(SHORTEST_FREEZE_S, USUAL_STILLS * watch.usual_still_s):
            return True
    by_evidence_k = abs(expected_c(sensor, memory.floor) - watch.moved_at_c[0])
    as_described_k = abs(described_c(sensor, memory.state) - watch.moved_at_c[1])
    # A sensor that reports once a minute is a minute old, however often it is asked.
    late = still_s > max(watch.lag_s, SHORTEST_FREEZE_S, 3 * watch.usual_still_s)
    return bool(late and min(by_evidence_k, as_described_k) > FROZEN_K * (3 if watch.lag_s else 1))


@inlined
def reads_air(memory: ElementMemory, index: int, value_c: float) -> bool:
    """No wind keeps a loaded cable that cool. Once so, it stays so until it has been seen well above the air."""
    watch, sensor, floor = memory.watches[index], memory.observer.sensors[index], memory.floor
    span_s, ambient_c = memory.status[0].now_s - watch.heard_s, floor.signals[sensor.ambient]
    rise_k = described_c(sensor, floor) - ambient_c
    if (
        sensor.learned[RESISTANCE] < PROVEN_GOOD
    ):  # In a wind, a cable that has stopped is soon as cool as the air.
        rise_k = min(rise_k, sensor.rated_rise_k * floor.load_a2[LARGEST] / sensor.rated_a2)
    rising_s = max(watch.lag_s, 30.0) if rise_k > watch.rise_k else 0.0
    watch.rise_k += (rise_k - watch.rise_k) * span_s / (span_s + rising_s + 1e-9)
    if rise_k < 2:
        watch.air_k += (min(0.0, value_c - ambient_c) - watch.air_k) * span_s / (span_s + 600)
    over_k = value_c - ambient_c - watch.air_k
    if watch.fault == READS_AIR:
        return bool(over_k < max(JUMP_K, 1.5 * AIRY_SHARE * watch.rise_k))
    watch.airy = watch.airy + 1 if over_k < AIRY_SHARE * watch.rise_k / (2 if watch.lag_s else 1) else 0
    return bool(watch.airy >= AIRY_READINGS and watch.rise_k > watch.telling_rise_k)


@inlined
def heats_without_current(watch: Any, sensor: Any, idle: bool) -> bool:
    """It takes far more outside heat to explain the readings than it did when current last flowed."""
    heat_k = sensor.estimate[OUTSIDE] + sensor.estimate[PASSING]
    if not idle:
        watch.loaded_heat_k = max(heat_k, sensor.learned[OUTSIDE])
    return bool(heat_k > max(watch.loaded_heat_k, watch.air_k) + NO_CURRENT_K)
