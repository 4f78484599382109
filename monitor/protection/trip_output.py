"""When the trip output operates and releases, and whether its coil agrees. No guess opens a breaker."""

import math
from typing import Any

from monitor.protection.alarms import ROUNDING_K, switch
from monitor.protection.evidence import is_fresh, is_slow
from monitor.protection.memory import (
    AMBIENT,
    COIL_NOT_YET_READ,
    COIL_SILENT,
    TRIP,
    TRIP_CIRCUIT,
    TRIP_OUTPUT,
    ElementMemory,
)
from monitor.protection.recent_load import largest_recent_a
from monitor.protection.types import Reading
from monitor.thermal.compiled import inlined, subroutine
from monitor.thermal.exponential import steady_rise_k

COIL_WRONG_S = 2.0
COIL_SILENT_S = 12.0
"""While the output is idle: longer than two further tries, so that one lost reply raises nothing."""
JUST_READ_S = 1.0


@inlined
def judge_output(memory: ElementMemory, time_s: float) -> None:
    status, limits = memory.status[0], memory.limits[0]
    if not status.alarms[TRIP]:  # The floor is never above the shown temperature.
        status.overridden = False
        if status.alarms[TRIP_OUTPUT] and not limits.latch and not status.assuming:
            switch(status, memory.events, TRIP_OUTPUT, status.conductor_c > limits.reenergise_c, time_s)
    elif not status.alarms[TRIP_OUTPUT] and _should_operate(memory):
        switch(status, memory.events, TRIP_OUTPUT, True, time_s)
        status.first_operated_s = min(status.first_operated_s, time_s)


@subroutine
def _should_operate(memory: ElementMemory) -> bool:
    status, limits = memory.status[0], memory.limits[0]
    agreed_a, margin_k, read_s = 0.0, status.lone_k, -math.inf
    for phase in range(3):
        margin_k, read_s = max(margin_k, status.jump_k[phase]), max(read_s, status.taken_s[phase])
        if is_fresh(status, phase) and not status.open:
            agreed_a = max(agreed_a, status.agreed_a[phase])
    measured_overload = _overloads(memory, agreed_a)
    if limits.on_assumed_current:
        assumed_overload = (
            status.assuming and status.averaged_s[0] > 0 and _overloads(memory, largest_recent_a(status))
        )
        if measured_overload or (assumed_overload and not status.overridden):
            return True
    if is_slow(status) and status.now_s > read_s + JUST_READ_S:  # The load may have stopped since.
        return False
    # Unless two readings agree on an overload, the floor must be over even without its most doubtful one.
    margin_k = 0.0 if measured_overload else math.inf if status.overridden else margin_k
    return bool(status.floor_c >= limits.trip_c + ROUNDING_K + margin_k)


@inlined
def _overloads(memory: ElementMemory, current_a: float) -> bool:
    """Whether it is over the rating, or would hold the cable at its trip level."""
    status, limits = memory.status[0], memory.limits[0]
    steady_c = status.last[AMBIENT] + steady_rise_k(memory.estimator, current_a) + limits.allowance_k
    steady_c += status.overheat_k * (current_a / limits.rating_a) ** 2
    return bool(current_a > limits.rating_a or steady_c > limits.trip_c)


@inlined
def judge_trip_circuit(status: Any, events: Any) -> float:
    """Returns the time at which to ask again."""
    now_s: float = status.now_s
    operated = status.alarms[TRIP_OUTPUT]
    wrong = status.coil != COIL_NOT_YET_READ and status.coil != operated
    status.coil_wrong_from_s = min(status.coil_wrong_from_s, now_s) if wrong else math.inf
    patience_s = COIL_SILENT_S if status.coil == COIL_SILENT and not operated else COIL_WRONG_S
    due_s: float = status.coil_wrong_from_s + patience_s
    switch(status, events, TRIP_CIRCUIT, due_s <= now_s or (wrong and status.alarms[TRIP_CIRCUIT]), now_s)
    return due_s if now_s < due_s else math.inf


def why_not_release(reading: Reading) -> str | None:
    if not reading.data_valid or reading.conductor_c is None:
        return "its current is not being measured, so it is not known to have cooled"
    if "trip" in reading.alarms or reading.conductor_c > reading.reenergise_c:
        return f"it is at {reading.conductor_c:.1f} degC, and may be re-energised at {reading.reenergise_c:g} degC"
    return None
