"""How far the two temperatures are apart, why, and when they are one again."""

from typing import Any

from monitor.protection.evidence import is_slow
from monitor.protection.loading import ASSUMED_PAST_TRIP_K, STALL_RATINGS
from monitor.protection.memory import (
    FROZEN,
    GAP,
    ODD_AMBIENT,
    PEGGED,
    SENSOR_FAULT,
    SLOW_SOURCE,
    UNCONFIRMED,
    ElementMemory,
)
from monitor.thermal.compiled import inlined, subroutine
from monitor.thermal.kernel import hottest_c
from monitor.thermal.network import GROWTH, MODES

DOUBT_K = 2.0
"""A wider range than this is marked."""
UNSEEN_K = 3.0
MERGE_K = 0.05
NOT_MEASURING = GAP | FROZEN | PEGGED | ODD_AMBIENT


@subroutine
def track_unseen(memory: ElementMemory) -> None:
    """Over the step just taken. While nothing is measured the load may be a stall, which is too much to show."""
    network, unseen, growth = memory.network, memory.unseen, memory.state.work[GROWTH]
    status, limits = memory.status[0], memory.limits[0]
    left_k = k_per_a2 = 0.0
    for i in range(len(unseen)):
        unseen[i] *= 1 - growth[i]
        left_k += network.readout[0, i] * unseen[i]
        k_per_a2 += network.readout[0, i] * growth[i] * network.load_shape[i]
    load_a2 = 0.0
    if status.blind and k_per_a2 > 0:
        room_k = max(0.0, limits.trip_c + ASSUMED_PAST_TRIP_K - limits.fallback_ambient_c - left_k)
        load_a2 = min((STALL_RATINGS * limits.rating_a) ** 2, room_k / k_per_a2)
    status.unseen_k = left_k + load_a2 * k_per_a2
    if status.unseen_k < MERGE_K and not status.blind:
        status.unseen_k = 0.0
    for i in range(len(unseen)):
        unseen[i] = unseen[i] + load_a2 * growth[i] * network.load_shape[i] if status.unseen_k else 0.0


@inlined
def review_doubt(memory: ElementMemory) -> None:
    status = memory.status[0]
    if len(memory.sensor_status):  # A reading moves one before the other, so they are never merged.
        corrected_c = hottest_c(memory.network, memory.state) + memory.limits[0].allowance_k
        if status.alarms[SENSOR_FAULT] or (not status.doubts and corrected_c - status.floor_c >= UNSEEN_K):
            status.doubts = int(status.doubts) | UNCONFIRMED
    elif status.split and not status.present_doubts:
        apart_k = 0.0
        for i in range(len(memory.unseen)):
            apart_k += memory.network.reach[i] * abs(
                memory.state.work[MODES, i] - memory.floor.work[MODES, i]
            )
        if apart_k < MERGE_K:
            status.split, status.floor_c = False, status.conductor_c
    status.doubts = status.present_doubts | (int(status.doubts) if _has_margin(status) else 0)


@inlined
def _has_margin(status: Any) -> bool:
    return bool(status.conductor_c - status.floor_c >= DOUBT_K or status.unseen_k >= UNSEEN_K)


@inlined
def doubts_to_tell(status: Any, limits: Any) -> int:
    """As bits. A source is too slow for certainty if twice the rating could add UNSEEN_K between its readings."""
    doubts = int(status.doubts) if _has_margin(status) or status.present_doubts & NOT_MEASURING else 0
    unseen_k = limits.k_per_a2_s * (2 * limits.rating_a) ** 2 * status.usual_interval_s[0]
    return doubts | SLOW_SOURCE if is_slow(status) and unseen_k > UNSEEN_K else doubts
