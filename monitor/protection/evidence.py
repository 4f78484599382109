"""What a live reading proves, and so what the floor may count.

A reading counts at its word only until it has added a few kelvin. The rest of its interval is made up when the next
reading bears it out. So the floor never runs far ahead of the cable, and in a real overload it lags by one sample.
"""

import math
from typing import Any

from monitor.protection.memory import REMEMBERED, SHOWN
from monitor.thermal.compiled import inlined

ONE_READING_K, ONE_SLOW_READING_K, ONE_WILD_READING_K = 4.0, 1.0, 0.1
WILD_RATINGS = 8.0
"""Assumed: more than any motor start. Spikes that each counted as one would add up to a trip."""
SLOW_S = 10.0
"""Readings further apart can each fall in a different motor start."""
USUAL_INTERVAL_S = 1.0
"""Until a source has shown its own."""
JITTER_S = 0.25
LATE_S = 2.0
"""A reading that is this much overdue can still bear out the one before."""
BORNE_OUT = 0.8
FORGETTING = 0.9


@inlined
def is_fresh(status: Any, channel: int) -> bool:
    return bool(status.now_s < status.expires_s[channel]) and not math.isnan(status.last[channel])


@inlined
def is_evident(status: Any, phase: int) -> bool:
    return is_fresh(status, phase) and bool(status.now_s < status.evidence_until_s[phase])


@inlined
def usual_interval_s(status: Any) -> float:
    return float(max(status.usual_interval_s[0], status.usual_interval_s[1], status.usual_interval_s[2]))


@inlined
def is_slow(status: Any) -> bool:
    return usual_interval_s(status) > SLOW_S


@inlined
def weigh(status: Any, limits: Any, phase: int, current_a: float) -> None:
    """Before a reading is accepted: what it proves of the time since the last, and how far it counts from now."""
    now_s, newest = status.now_s, phase * REMEMBERED
    interval_s = now_s - status.taken_s[phase]
    follows = is_fresh(status, phase)
    if follows:
        _learn_interval(status, limits, phase, interval_s)
    usual_s = status.usual_interval_s[phase]
    evidence_s = min(1.25 * usual_s + JITTER_S, limits.stale_after_s[phase])
    if not (follows and (interval_s <= evidence_s + LATE_S or now_s < status.evidence_until_s[phase])):
        for older in range(REMEMBERED):
            status.readings_a[newest + older] = 0.0
    before_a = status.readings_a[newest]
    agreed_a = _agreed_a(status, limits, newest, current_a, usual_s > SLOW_S)
    if agreed_a < BORNE_OUT * before_a or before_a == 0:
        status.lone_k = max(status.lone_k, status.jump_k[phase])
    for each in (phase, SHOWN + phase):
        status.owed_a2_s[each] = max(0.0, agreed_a**2 * interval_s - status.given_a2_s[each])
        status.given_a2_s[each] = 0.0

    most_k = ONE_SLOW_READING_K if usual_s > SLOW_S else ONE_READING_K
    if current_a > max(WILD_RATINGS * limits.rating_a, agreed_a / BORNE_OUT):
        most_k = ONE_WILD_READING_K
    k_per_s = limits.k_per_a2_s * (current_a**2 - min(agreed_a, limits.rating_a) ** 2)
    status.alone_until_s[phase] = now_s + most_k / k_per_s if k_per_s * evidence_s > most_k else math.inf
    status.jump_k[phase] = min(most_k, limits.k_per_a2_s * (current_a**2 - agreed_a**2) * evidence_s)
    status.evidence_until_s[phase] = now_s + evidence_s
    status.agreed_a[phase] = agreed_a
    for older in range(REMEMBERED - 1, 0, -1):
        status.readings_a[newest + older] = status.readings_a[newest + older - 1]
    status.readings_a[newest] = current_a


@inlined
def _learn_interval(status: Any, limits: Any, phase: int, interval_s: float) -> None:
    """The second longest of the recent ones: one lost message does not count, and readings may come in pairs."""
    longest_s = status.longest_interval_s[phase]
    recurring_s = min(interval_s, longest_s) if longest_s else interval_s
    status.usual_interval_s[phase] = max(
        FORGETTING * status.usual_interval_s[phase], recurring_s, limits.interval_s
    )
    status.longest_interval_s[phase] = max(FORGETTING * longest_s, interval_s)


@inlined
def _agreed_a(status: Any, limits: Any, newest: int, current_a: float, slow: bool) -> float:
    """The current between this reading and the last: the lower of the two.

    From a slow source, each further reading that agrees vouches for one more multiple of the rating.
    """
    lowest_a: float = min(current_a, status.readings_a[newest])
    if not slow:
        return lowest_a
    agreed_a = 0.0
    for older in range(REMEMBERED):
        lowest_a = min(lowest_a, status.readings_a[newest + older])
        agreed_a = max(agreed_a, min(lowest_a, (older + 1) * limits.rating_a))
    return max(agreed_a, lowest_a)


@inlined
def floor_current_a(status: Any, limits: Any, phase: int) -> float:
    if not is_evident(status, phase):
        return 0.0
    if limits.recorded:
        return float(status.last[phase])
    if status.now_s < status.alone_until_s[phase]:
        return float(status.readings_a[phase * REMEMBERED])
    return float(min(status.agreed_a[phase], limits.rating_a))
