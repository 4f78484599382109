"""What a phase is taken to carry while it is not measured."""

import math
from typing import Any

from monitor.thermal.compiled import inlined

RECENT_S = 900.0
"""The time constant of the recent RMS: a demand meter's interval, in which a motor start counts for little."""
SUSTAINED_S = 30.0
"""A current that lasts from one to two times this is no motor start."""


@inlined
def remember(status: Any, phase: int, current_a: float, since_last_a: float, if_first_a: float) -> None:
    """Before a reading is accepted. `since_last_a` has flowed since the one before."""
    if math.isnan(status.last[phase]):
        status.mean_square_a2[phase] = if_first_a**2
        status.lowest_a[phase] = status.lowest_before_a[phase] = if_first_a
        status.lowest_since_s[phase] = status.now_s
        return
    held_s = min(status.now_s, status.expires_s[phase]) - status.taken_s[phase]
    if held_s > 0:
        weight = held_s / (status.averaged_s[phase] + held_s)
        status.mean_square_a2[phase] += (since_last_a**2 - status.mean_square_a2[phase]) * weight
        status.averaged_s[phase] = min(status.averaged_s[phase] + held_s, RECENT_S)
    if status.now_s - status.lowest_since_s[phase] >= SUSTAINED_S:
        status.lowest_before_a[phase] = status.lowest_a[phase]
        status.lowest_a[phase] = current_a
        status.lowest_since_s[phase] = status.now_s
    status.lowest_a[phase] = min(status.lowest_a[phase], current_a)


@inlined
def recent_a(status: Any, phase: int) -> float:
    """Its recent RMS, or the current that it has sustained if that is more. 0 if it was never read."""
    sustained_a: float = min(status.lowest_a[phase], status.lowest_before_a[phase])
    return max(sustained_a, math.sqrt(status.mean_square_a2[phase]))


@inlined
def largest_recent_a(status: Any) -> float:
    return max(recent_a(status, 0), recent_a(status, 1), recent_a(status, 2))
