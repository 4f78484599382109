"""Whether to believe a temperature reading. sensor_checks.py has the tests, and sensor_effects.py what follows."""

import math

from monitor.protection import sensor_checks as checks
from monitor.protection.memory import ElementMemory
from monitor.protection.sensor_alarms import is_asleep
from monitor.protection.sensor_effects import (
    AGREES_K,
    TRUSTED_READINGS,
    disbelieve,
    show_at_least,
    start_from,
    take_back,
    use,
)
from monitor.protection.sensor_memory import (
    HEALTHY,
    JUMPED,
    NO_CURRENT,
    PAST_UNKNOWN,
    READS_AIR,
    RUNNING,
    STOOD_STILL,
    UNBELIEVABLE,
)
from monitor.protection.supervision import OVER_RANGE_HOLD_S
from monitor.protection.types import AMBIENT_RANGE_C
from monitor.thermal import correction
from monitor.thermal.compiled import compiled, inlined, subroutine
from monitor.thermal.correction import described_c, expected_c, own_conductor_c
from monitor.thermal.learning import pass_on

SUSPECT_READINGS, SUSPECT_S = 5, 5.0
"""A jump upwards that lasts for both is shown, in case it is real. It is still no evidence."""
LONGEST_PROBATION_S = 3600.0


@compiled
def take_reading(memory: ElementMemory, index: int, value_c: float) -> None:
    """As of now. NaN is a reading that its source says is bad."""
    status, watch = memory.status[0], memory.watches[index]
    now_s = status.deadline_s = status.now_s
    if not AMBIENT_RANGE_C[0] <= value_c <= AMBIENT_RANGE_C[1]:
        if not (math.isnan(value_c) and is_asleep(status, watch)):
            disbelieve(watch, now_s, UNBELIEVABLE)
        return
    if not math.isnan(watch.last_c):
        watch.interval_s = max(
            0.8 * watch.interval_s, min(now_s - watch.heard_s, 3 * watch.interval_s or math.inf)
        )
    recorded_s = max(300.0, 5 * watch.interval_s) if watch.interval_s else math.inf
    watch.expires_s = now_s + (watch.stale_after_s if watch.stale_after_s < math.inf else recorded_s)
    if value_c >= watch.full_scale_c:
        status.over_range_until_s = now_s + max(OVER_RANGE_HOLD_S, 1.5 * watch.interval_s)
        show_at_least(watch, now_s, value_c)
    elif status.started:
        _judge(memory, index, value_c)
    elif watch.fault != READS_AIR:
        watch.fault = HEALTHY
    watch.last_c, watch.heard_s = value_c, now_s
    watch.difference_k = value_c - described_c(memory.observer.sensors[index], memory.state)
    watch.expected_c = expected_c(memory.observer.sensors[index], memory.state)


@subroutine
def _judge(memory: ElementMemory, index: int, value_c: float) -> None:
    network, state, observer = memory.network, memory.state, memory.observer
    status, watch, sensor = memory.status[0], memory.watches[index], observer.sensors[index]
    now_s, moved = status.now_s, value_c != watch.last_c
    if moved:
        checks.note_move(memory, index, value_c)
    if watch.start != RUNNING:
        start_from(memory, index, value_c)
        return
    airy = checks.reads_air(memory, index, value_c)
    if watch.fault == READS_AIR and not airy:
        watch.fault, watch.jumped_k = JUMPED, 0.0
    frozen = not moved and not watch.odd and (watch.fault == STOOD_STILL or checks.is_frozen(memory, index))
    if airy or frozen:
        if watch.fault != READS_AIR and watch.fault != STOOD_STILL:
            take_back(memory, index)
        disbelieve(watch, now_s, READS_AIR if airy else STOOD_STILL)
        return
    if not moved and watch.was_trusted and watch.fault == HEALTHY:  # It tells nothing new.
        pass_on(observer, sensor, network, state)
        show_at_least(watch, now_s, value_c)
        return

    span_s = now_s - watch.taken_s
    _advance(memory, index)
    shown_c, floor_c = expected_c(sensor, state), expected_c(sensor, memory.floor)
    spread_k = math.sqrt(correction.variance_k2(observer, sensor, network, sensor.read, -1))
    leeway_k = checks.leeway_k(watch, now_s, spread_k, shown_c)
    steady = checks.is_steady(watch, value_c, shown_c, floor_c, leeway_k)
    if not watch.jumped_k and min(shown_c, floor_c) - leeway_k <= value_c <= max(shown_c, floor_c) + leeway_k:
        if steady and watch.odd >= SUSPECT_READINGS:  # It may have been right until now, and be sliding off.
            watch.alarm_until_s = now_s + min(now_s - watch.odd_from_s, LONGEST_PROBATION_S)
        watch.odd = 0
        if watch.fault != NO_CURRENT:
            watch.fault = HEALTHY
        watch.agreed = watch.agreed + moved if abs(value_c - shown_c) < AGREES_K else 0
        use(memory, index, value_c, span_s)
        show_at_least(watch, now_s, value_c)
        return
    if not watch.odd:
        watch.odd_from_s = now_s
    watch.odd += 1
    disbelieve(watch, now_s, JUMPED)
    if value_c > shown_c:
        if steady and watch.odd >= SUSPECT_READINGS and now_s >= watch.odd_from_s + SUSPECT_S:
            show_at_least(watch, now_s, value_c + own_conductor_c(sensor, state) - shown_c)
    elif watch.odd == TRUSTED_READINGS:
        take_back(memory, index)
    if steady and watch.odd == 2 and not watch.was_trusted and now_s < watch.kept_s + 4 * watch.interval_s:
        watch.start, watch.fault = (
            PAST_UNKNOWN,
            HEALTHY,
        )  # Two against one: the first reading was the odd one.


@inlined
def _advance(memory: ElementMemory, index: int) -> None:
    status, watch, sensor = memory.status[0], memory.watches[index], memory.observer.sensors[index]
    span_s = status.now_s - watch.taken_s
    if span_s <= 0:
        return
    doubted_a2 = max(0.0, status.doubted_a2_s - watch.doubted_a2_s) / span_s
    if watch.fault == NO_CURRENT:
        doubted_a2 = sensor.rated_a2
    if doubted_a2 < 0.1 * sensor.rated_a2:
        watch.doubted_from_s = status.now_s
    lasts_s = max(span_s, status.now_s - watch.doubted_from_s)
    correction.advance(memory.observer, sensor, memory.network, memory.state, span_s, doubted_a2, lasts_s)
    watch.taken_s, watch.doubted_a2_s = status.now_s, status.doubted_a2_s
