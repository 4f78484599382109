"""Which readings to believe. The rules are the same for every protocol."""

import math
from typing import Any

from monitor.protection.evidence import weigh
from monitor.protection.memory import AMBIENT, BREAKER
from monitor.protection.recent_load import remember
from monitor.protection.types import AMBIENT_RANGE_C, MAX_PLAUSIBLE_A, OVER_RANGE
from monitor.thermal.compiled import inlined, subroutine

AT_FULL_SCALE = 0.999
BEYOND_ANY_METER = 1.5
"""Times its full scale. A larger number is no measurement, but a wrong ratio or an unlisted code."""
OVER_RANGE_HOLD_S = 10.0
IDLE_SHARE = 0.05
"""Of the rating. A reading below it may stand still, and does not contradict an open breaker."""
STARTING_RATINGS = 2.0
"""A first reading above this is taken for a motor start."""
WOBBLES_OF_NOISE = 5
WOBBLE_SHARE = 0.2
FROZEN_AFTER_S = 30.0
ALONE_FROZEN_AFTER_S = 300.0
"""For a phase that stands still while another moves."""
BREAKER_LAG_S = 5.0
"""For this long after a breaker opens, a meter may still report the load from before."""
LARGEST_DRIFT_K = 20.0
"""Of an ambient between two readings, however far apart."""
LARGEST_WARMING_K = 30.0
"""From one reading to the next, that the shown temperature follows without believing it."""


@inlined
def take_current(status: Any, limits: Any, phase: int, value: float) -> None:
    """Take one phase of a sample, as of now."""
    value = abs(value)
    if not (value <= MAX_PLAUSIBLE_A or (value == OVER_RANGE and not limits.recorded)):
        if not math.isnan(value):
            reject(status, limits, phase)
        return
    if not limits.recorded:
        _take_live(status, limits, phase, value)
        return
    remember(status, phase, value, status.last[phase], value)
    status.agreed_a[phase], status.alone_until_s[phase], status.evidence_until_s[phase] = (
        value,
        math.inf,
        math.inf,
    )
    _accept(status, limits, phase, value)


@subroutine
def _take_live(status: Any, limits: Any, phase: int, value: float) -> None:
    full_scale, idle_a = limits.full_scale[phase], IDLE_SHARE * limits.rating_a
    pegged = value == OVER_RANGE or value >= AT_FULL_SCALE * full_scale
    measured = value == OVER_RANGE or value <= BEYOND_ANY_METER * full_scale
    if pegged:
        status.over_range_until_s = status.now_s + OVER_RANGE_HOLD_S
        if value > BEYOND_ANY_METER * min(full_scale, MAX_PLAUSIBLE_A):
            known_a = status.last[phase] if status.last[phase] > 0 else 0.0
            value = full_scale if full_scale < math.inf else known_a
    elif _is_repeat(status, limits, phase, value, idle_a):
        return
    status.pegged[phase] = pegged
    # One reading is not the recent load either.
    if_first_a = value if value < STARTING_RATINGS * limits.rating_a else limits.rating_a
    remember(status, phase, value, min(value, status.last[phase]), if_first_a)
    weigh(status, limits, phase, value if measured else 0.0)
    _accept(status, limits, phase, value)
    lag_s = BREAKER_LAG_S + 2 * status.usual_interval_s[phase]
    if status.last[BREAKER] == 0 and value > idle_a and status.now_s > status.opened_s + lag_s:
        status.breaker_lies = 1.0


@inlined
def _accept(status: Any, limits: Any, channel: int, value: float) -> None:
    status.last[channel] = value
    status.taken_s[channel] = status.now_s
    status.expires_s[channel] = status.now_s + limits.stale_after_s[channel]


@inlined
def reject(status: Any, limits: Any, channel: int) -> None:
    status.expires_s[channel] = min(status.expires_s[channel], status.now_s)
    status.loss_held_until_s = status.now_s + limits.data_loss_hold_s


@subroutine
def _is_repeat(status: Any, limits: Any, channel: int, value: float, idle: float) -> bool:
    """Whether this is only the last reading again, from a source whose readings move. If so it is dealt with.

    A gateway repeats its cache between its own polls, and a coarse meter repeats itself by chance. So each source
    is allowed ten times its usual run of repeats before they stop counting as a sign of life.
    """
    now_s, stated_s = status.now_s, limits.frozen_after_s[channel]
    allowed = 10 * status.usual_repeats[channel]
    if value != status.last[channel]:
        if abs(value - status.last[channel]) < WOBBLE_SHARE * abs(value) and value % 1:
            status.wobbles[channel] += 1
            run = min(status.repeats[channel], allowed + 1)
            if status.wobbles[channel] <= WOBBLES_OF_NOISE:
                run = min(status.repeats[channel], 10.0)
            status.usual_repeats[channel] += (run - status.usual_repeats[channel]) / min(
                status.wobbles[channel], 100
            )
        status.repeats[channel], status.moved_s[channel], status.frozen[channel] = 0, now_s, False
        return False
    if abs(value) <= idle:
        return False
    status.repeats[channel] += 1
    still_s = now_s - status.moved_s[channel]
    noisy = channel < AMBIENT and status.wobbles[channel] >= WOBBLES_OF_NOISE and value % 1 != 0
    if math.isnan(stated_s):
        if not noisy:
            return False
        alone = min(status.repeats[0], status.repeats[1], status.repeats[2]) < status.repeats[channel] / 2
        frozen_after_s = ALONE_FROZEN_AFTER_S if alone else FROZEN_AFTER_S
        frozen = still_s >= frozen_after_s and status.repeats[channel] > allowed
    else:
        frozen = still_s >= stated_s
        if not frozen and not noisy:
            return False
    if frozen:
        status.frozen[channel] = True
        reject(status, limits, channel)
    elif now_s < status.expires_s[channel]:
        status.expires_s[channel] = now_s + limits.stale_after_s[channel]
        if status.repeats[channel] <= allowed and now_s < status.evidence_until_s[channel]:
            status.evidence_until_s[channel] = max(
                status.evidence_until_s[channel], now_s + 1.5 * still_s / status.repeats[channel]
            )
    return True


@subroutine
def take_ambient(status: Any, limits: Any, value: float) -> None:
    """It is believed while it keeps near a copy of itself that moves no faster than air or soil can."""
    now_s = status.now_s
    if not AMBIENT_RANGE_C[0] <= value <= AMBIENT_RANGE_C[1]:
        reject(status, limits, AMBIENT)
        return
    if value >= limits.full_scale[AMBIENT]:
        status.over_range_until_s = now_s + max(OVER_RANGE_HOLD_S, 1.5 * (now_s - status.ambient_heard_s))
    elif _is_repeat(status, limits, AMBIENT, value, 0.0):
        return
    drift_k = min(limits.ambient_k_per_s * (now_s - status.ambient_heard_s), LARGEST_DRIFT_K)
    status.ambient_heard_s = now_s
    away_k = value - status.slow_ambient_c
    if abs(away_k) <= limits.ambient_step_k + drift_k:
        status.slow_ambient_c += min(max(away_k, -drift_k), drift_k)
        status.ambient_agreed = 1.0
    elif not status.ambient_agreed or (limits.recorded and away_k > 0):
        # A lone first reading is no better than the next, and a study may turn up the heat at will.
        status.slow_ambient_c = value
    else:
        shown_c = status.last[AMBIENT] if math.isnan(status.disputed_c) else status.disputed_c
        if away_k > 0 and abs(value - shown_c) <= LARGEST_WARMING_K:
            status.disputed_c = value
        status.last[AMBIENT], status.ambient_disputed = status.slow_ambient_c, True
        reject(status, limits, AMBIENT)
        return
    status.disputed_c, status.ambient_disputed = math.nan, False
    _accept(status, limits, AMBIENT, value)


def take_breaker(status: Any, limits: Any, closed: float) -> None:
    """Seldom, so it is not compiled. `closed` is 1, 0 or NaN."""
    now_s = status["now_s"]
    if math.isnan(closed):
        status["expires_s"][BREAKER] = now_s
        return
    if closed and status["open"]:  # The meter gets its usual time to come back.
        status["last"][:AMBIENT], status["taken_s"][:AMBIENT] = 0.0, now_s
        status["expires_s"][:AMBIENT] = now_s + limits["stale_after_s"][:AMBIENT]
        status["evidence_until_s"] = now_s
    if closed:
        status["breaker_lies"] = 0.0
    elif status["last"][BREAKER] != 0:
        status["opened_s"] = now_s
    status["last"][BREAKER], status["taken_s"][BREAKER] = closed, now_s
    status["expires_s"][BREAKER] = now_s + limits["stale_after_s"][BREAKER]


def hold(status: Any, limits: Any, channels: slice, now_s: float) -> None:
    """A link vouches for these readings. That keeps them from going stale, up to a limit, but proves no heat."""
    expires_s = status["expires_s"]
    for channel in range(*channels.indices(len(expires_s))):
        if now_s < expires_s[channel]:
            limit_s = status["taken_s"][channel] + limits["held_s"][channel]
            expires_s[channel] = max(
                expires_s[channel], min(now_s + limits["stale_after_s"][channel], limit_s)
            )
