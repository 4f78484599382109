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
    status, record = memory.status[0], memory.sensor_status[index]
    now_s = status.deadline_s = status.now_s
    if not AMBIENT_RANGE_C[0] <= value_c <= AMBIENT_RANGE_C[1]:
        if not (math.isnan(value_c) and is_asleep(status, record)):
            disbelieve(record, now_s, UNBELIEVABLE)
        return
    if not math.isnan(record.last_c):
        record.interval_s = max(
            0.8 * record.interval_s, min(now_s - record.heard_s, 3 * record.interval_s or math.inf)
        )
    recorded_s = max(300.0, 5 * record.interval_s) if record.interval_s else math.inf
    record.expires_s = now_s + (record.stale_after_s if record.stale_after_s < math.inf else recorded_s)
    if value_c >= record.full_scale_c:
        status.over_range_until_s = now_s + max(OVER_RANGE_HOLD_S, 1.5 * record.interval_s)
        show_at_least(record, now_s, value_c)
    elif status.started:
        _judge(memory, index, value_c)
    elif record.fault != READS_AIR:
        record.fault = HEALTHY
    record.last_c, record.heard_s = value_c, now_s
    record.difference_k = value_c - described_c(memory.observer.sensors[index], memory.state)
    record.expected_c = expected_c(memory.observer.sensors[index], memory.state)


@subroutine
def _judge(memory: ElementMemory, index: int, value_c: float) -> None:
    network, state, observer = memory.network, memory.state, memory.observer
    status, record, sensor = memory.status[0], memory.sensor_status[index], observer.sensors[index]
    now_s, moved = status.now_s, value_c != record.last_c
    if moved:
        checks.note_move(memory, index, value_c)
    if record.start != RUNNING:
        start_from(memory, index, value_c)
        return
    airy = checks.reads_air(memory, index, value_c)
    if record.fault == READS_AIR and not airy:
        record.fault, record.jumped_k = JUMPED, 0.0
    frozen = not moved and not record.odd and (record.fault == STOOD_STILL or checks.is_frozen(memory, index))
    if airy or frozen:
        if record.fault != READS_AIR and record.fault != STOOD_STILL:
            take_back(memory, index)
        disbelieve(record, now_s, READS_AIR if airy else STOOD_STILL)
        return
    if not moved and record.was_trusted and record.fault == HEALTHY:  # It tells nothing new.
        pass_on(observer, sensor, network, state)
        show_at_least(record, now_s, value_c)
        return

    span_s = now_s - record.taken_s
    _advance(memory, index)
    shown_c, floor_c = expected_c(sensor, state), expected_c(sensor, memory.floor)
    spread_k = math.sqrt(correction.variance_k2(observer, sensor, network, sensor.read, -1))
    leeway_k = checks.leeway_k(record, now_s, spread_k, shown_c)
    steady = checks.is_steady(record, value_c, shown_c, floor_c, leeway_k)
    if (
        not record.jumped_k
        and min(shown_c, floor_c) - leeway_k <= value_c <= max(shown_c, floor_c) + leeway_k
    ):
        if steady and record.odd >= SUSPECT_READINGS:  # It may have been right until now, and be sliding off.
            record.alarm_until_s = now_s + min(now_s - record.odd_from_s, LONGEST_PROBATION_S)
        record.odd = 0
        if record.fault != NO_CURRENT:
            record.fault = HEALTHY
        record.agreed = record.agreed + moved if abs(value_c - shown_c) < AGREES_K else 0
        use(memory, index, value_c, span_s)
        show_at_least(record, now_s, value_c)
        return
    if not record.odd:
        record.odd_from_s = now_s
    record.odd += 1
    disbelieve(record, now_s, JUMPED)
    if value_c > shown_c:
        if steady and record.odd >= SUSPECT_READINGS and now_s >= record.odd_from_s + SUSPECT_S:
            show_at_least(record, now_s, value_c + own_conductor_c(sensor, state) - shown_c)
    elif record.odd == TRUSTED_READINGS:
        take_back(memory, index)
    if (
        steady
        and record.odd == 2
        and not record.was_trusted
        and now_s < record.kept_s + 4 * record.interval_s
    ):
        record.start, record.fault = (
            PAST_UNKNOWN,
            HEALTHY,
        )  # Two against one: the first reading was the odd one.


@inlined
def _advance(memory: ElementMemory, index: int) -> None:
    status, record, sensor = memory.status[0], memory.sensor_status[index], memory.observer.sensors[index]
    span_s = status.now_s - record.taken_s
    if span_s <= 0:
        return
    doubted_a2 = max(0.0, status.doubted_a2_s - record.doubted_a2_s) / span_s
    if record.fault == NO_CURRENT:
        doubted_a2 = sensor.rated_a2
    if doubted_a2 < 0.1 * sensor.rated_a2:
        record.doubted_from_s = status.now_s
    lasts_s = max(span_s, status.now_s - record.doubted_from_s)
    correction.advance(memory.observer, sensor, memory.network, memory.state, span_s, doubted_a2, lasts_s)
    record.taken_s, record.doubted_a2_s = status.now_s, status.doubted_a2_s
