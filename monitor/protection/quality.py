"""Which readings to believe, and what load to assume without them."""

import math
from typing import Any

from monitor.protection.memory import AMBIENT
from monitor.protection.types import AMBIENT_RANGE_C, MAX_PLAUSIBLE_A
from monitor.thermal.compiled import inlined

RECENT_S = 900.0
"""The time constant of the recent RMS: a demand meter's interval, in which a motor start counts for little."""
SUSTAINED_S = 30.0
"""A current that lasts from one to two times this is no motor start."""


@inlined
def take(status: Any, limits: Any, channel: int, value: float) -> None:
    """Take one channel of a sample, as of now."""
    if math.isnan(value):
        return
    if channel == AMBIENT:
        plausible = AMBIENT_RANGE_C[0] <= value <= AMBIENT_RANGE_C[1]
    else:
        value = abs(value)
        plausible = value <= MAX_PLAUSIBLE_A
    if not plausible:
        status.expires_s[channel] = min(status.expires_s[channel], status.now_s)
        status.loss_held_until_s = status.now_s + limits.data_loss_hold_s
        return
    if channel != AMBIENT:
        _remember(status, channel, value)
    status.last[channel] = value
    status.taken_s[channel] = status.now_s
    status.expires_s[channel] = status.now_s + limits.stale_after_s[channel]


@inlined
def _remember(status: Any, phase: int, current_a: float) -> None:
    """A reading joins the RMS when the next one comes: the wait for a dead link proves nothing."""
    before_a = status.last[phase]
    if math.isnan(before_a):
        status.mean_square_a2[phase] = current_a**2
        status.lowest_a[phase] = status.lowest_before_a[phase] = current_a
        status.lowest_since_s[phase] = status.now_s
        return
    held_s = max(0.0, min(status.now_s, status.expires_s[phase]) - status.taken_s[phase])
    status.mean_square_a2[phase] += (
        (before_a**2 - status.mean_square_a2[phase]) * held_s / (RECENT_S + held_s)
    )
    if status.now_s - status.lowest_since_s[phase] >= SUSTAINED_S:
        status.lowest_before_a[phase] = status.lowest_a[phase]
        status.lowest_a[phase] = current_a
        status.lowest_since_s[phase] = status.now_s
    status.lowest_a[phase] = min(status.lowest_a[phase], current_a)


@inlined
def is_fresh(status: Any, channel: int) -> bool:
    return bool(status.now_s < status.expires_s[channel]) and not math.isnan(status.last[channel])


@inlined
def phase_current_a(status: Any, phase: int) -> float:
    """The reading while it is fresh. After that: its recent RMS, its sustained current, or another phase's."""
    current_a: float = status.last[phase]
    if is_fresh(status, phase):
        return current_a
    if not math.isnan(current_a):
        return max(_recent_a(status, phase), float(status.measured_a))
    return max(_recent_a(status, 0), _recent_a(status, 1), _recent_a(status, 2), float(status.measured_a))


@inlined
def _recent_a(status: Any, phase: int) -> float:
    if math.isnan(status.last[phase]):
        return 0.0
    sustained_a: float = min(status.lowest_a[phase], status.lowest_before_a[phase])
    return max(sustained_a, math.sqrt(status.mean_square_a2[phase]))
