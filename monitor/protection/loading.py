"""The load that drives each of the two temperatures: the plausible worst, and what has evidence."""

import math
from typing import Any

from monitor.protection.evidence import floor_current_a, is_evident, is_fresh, is_slow
from monitor.protection.memory import (
    AMBIENT,
    BREAKER,
    FROZEN,
    GAP,
    NEIGHBOUR,
    ODD_AMBIENT,
    ONE_READING,
    PEGGED,
    SLOW_SOURCE,
    ElementMemory,
)
from monitor.protection.recent_load import largest_recent_a, recent_a
from monitor.thermal.compiled import compiled, inlined, subroutine
from monitor.thermal.exponential import steady_rise_k
from monitor.thermal.forecast import copy_state
from monitor.thermal.kernel import NEAR_K, hottest_c, set_ambient, set_currents

ASSUMED_PAST_TRIP_K = 40.0
LONG_GAP_S = 300.0
"""After this the recent load says little, and the cable is taken up to where a first start would put it."""
STALL_RATINGS = 6.0
PAST_FULL_SCALE = math.sqrt(2)
"""What a pegged meter is taken to hide: as much heat again."""


@compiled
def apply_load(memory: ElementMemory) -> float:
    """Drive both temperatures and the exponential estimator. Returns the time until which that load holds."""
    network, state = memory.network, memory.state
    status, limits = memory.status[0], memory.limits[0]
    believed_c = limits.fallback_ambient_c if math.isnan(status.last[AMBIENT]) else status.last[AMBIENT]
    ambient_c = believed_c if math.isnan(status.disputed_c) else status.disputed_c
    until_s = _choose_currents(status, limits)
    status.holding, status.changes_at_c = status.assuming, math.inf
    if status.present_doubts:
        until_s = min(until_s, _bound_assumed_load(status, limits, hottest_c(network, state), ambient_c))
    status.present_doubts |= ODD_AMBIENT * status.ambient_disputed | NEIGHBOUR * status.neighbours_differ
    if status.present_doubts and not status.split:
        copy_state(state, memory.floor)
        status.split = True
    set_currents(state, status.shown_a[0], status.shown_a[1], status.shown_a[2])
    set_ambient(network, state, ambient_c)
    if status.split:
        set_currents(memory.floor, status.floor_a[0], status.floor_a[1], status.floor_a[2])
        set_ambient(network, memory.floor, believed_c)
    largest_a = max(status.shown_a[0], status.shown_a[1], status.shown_a[2])
    status.exponential_final_c = ambient_c + steady_rise_k(memory.estimator, largest_a)
    return until_s


@inlined
def _choose_currents(status: Any, limits: Any) -> float:
    until_s, doubts = math.inf, 0
    status.open = status.last[BREAKER] == 0 and _is_open(status)
    status.assuming, status.blind, status.measured_a = False, not status.open, 0.0
    for phase in range(3):
        shown_a = floor_a = 0.0
        if status.open:
            until_s = status.expires_s[BREAKER]
        elif not is_fresh(status, phase):
            status.assuming = True
            doubts |= FROZEN if status.frozen[phase] else GAP
        else:
            shown_a, floor_a = status.last[phase], floor_current_a(status, limits, phase)
            status.measured_a = max(status.measured_a, shown_a)
            if not is_evident(status, phase):
                # A steady load's repeats are accepted, so a source that is late after them has only a gap.
                heard_again = (
                    status.expires_s[phase] > status.taken_s[phase] + limits.stale_after_s[phase] + 1e-3
                )
                doubts |= (
                    FROZEN if status.repeats[phase] and heard_again and not status.pegged[phase] else GAP
                )
            else:
                status.blind = False
                alone_s = status.alone_until_s[phase]
                until_s = min(
                    until_s, status.evidence_until_s[phase], alone_s if alone_s > status.now_s else until_s
                )
                if floor_a < shown_a:
                    doubts |= SLOW_SOURCE if is_slow(status) else ONE_READING
            if status.pegged[phase]:
                doubts |= PEGGED
                unknown_a = STALL_RATINGS * limits.rating_a if limits.full_scale[phase] == math.inf else 0.0
                shown_a = max(PAST_FULL_SCALE * shown_a, unknown_a)
        status.shown_a[phase], status.floor_a[phase] = shown_a, floor_a
    if status.assuming:
        for phase in range(3):
            if not is_fresh(status, phase):
                own_a = (
                    largest_recent_a(status) if math.isnan(status.last[phase]) else recent_a(status, phase)
                )
                status.shown_a[phase] = max(own_a, status.measured_a)
    status.blind |= doubts & PEGGED != 0
    status.present_doubts = doubts
    return until_s


@subroutine
def _is_open(status: Any) -> bool:
    """A current that was measured since it opened outranks the breaker."""
    for phase in range(3):
        if is_evident(status, phase) and status.taken_s[phase] > status.opened_s:
            return False
    return is_fresh(status, BREAKER) and not status.breaker_lies


@subroutine
def _bound_assumed_load(status: Any, limits: Any, hottest: float, ambient_c: float) -> float:
    """Load without evidence takes the cable at least to a cautious start, in time, and never far past its trip."""
    until_s = math.inf
    status.changes_at_c = limits.trip_c + ASSUMED_PAST_TRIP_K - limits.allowance_k - NEAR_K
    if hottest >= status.changes_at_c:
        status.holding, status.changes_at_c = True, math.inf
        for phase in range(3):
            status.shown_a[phase] = status.floor_a[phase]
        return until_s
    long_from_s = max(status.expires_s[0], status.expires_s[1], status.expires_s[2]) + LONG_GAP_S
    cautious_c = ambient_c + limits.cautious_share * (limits.rated_c - ambient_c)
    if status.now_s < long_from_s:
        until_s = long_from_s
    elif hottest < cautious_c:
        status.changes_at_c = min(status.changes_at_c, cautious_c)
        for phase in range(3):
            status.shown_a[phase] = max(status.shown_a[phase], limits.rating_a)
    return until_s
