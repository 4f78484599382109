"""What a cable will do if its load holds. Each works on a scratch state and leaves the real one alone."""

import math
from typing import NamedTuple

from monitor.thermal.compiled import compiled, inlined
from monitor.thermal.kernel import NEAR_K, aim, hottest_c, set_currents, settle, step
from monitor.thermal.network import MODES, PROPOSED, TARGET, Network, State

FOREVER_S = 1e10
STRAIGHT_SHARE = 0.03
"""Of an emergency current squared. Over so small a change, the temperature that it ends on is a straight line."""


class Emergency(NamedTuple):
    current_a: float
    k_per_a2: float = 0.0
    """How much hotter a larger current would end; 0 if that is not known."""


@compiled
def copy_state(source: State, copy: State) -> None:
    for i in range(len(source.work[MODES])):
        copy.work[MODES, i] = source.work[MODES, i]
    for i in range(len(source.signals)):
        copy.signals[i] = source.signals[i]
    for i in range(len(source.load_a2)):
        copy.load_a2[i] = source.load_a2[i]
    copy.steps_s[PROPOSED] = math.inf


@inlined
def farthest_k(network: Network, state: State, within_s: float) -> float:
    """A bound on how far any conductor moves `within_s`, far cheaper than a forecast. `aim` must be up to date."""
    work, rates = state.work, network.rates_per_s
    travel_k = 0.0
    for i in range(len(network.reach)):
        share = min(1.0, within_s * max(rates[0, i], rates[1, i]))
        travel_k += network.reach[i] * abs(work[TARGET, i] - work[MODES, i]) * share
    return 2 * travel_k  # Doubled for the feedback, which adds about 0.3 % for each kelvin gained.


@compiled
def run_until(network: Network, scratch: State, limit_c: float, direction: float, within_s: float) -> float:
    """Advance `scratch` until it rises (direction 1) or falls (-1) to `limit_c`: the time, or infinity."""
    elapsed_s = 0.0
    short_k = direction * (limit_c - hottest_c(network, scratch))
    while short_k > 0:
        if elapsed_s >= within_s:
            return math.inf
        aim(network, scratch, scratch.work[TARGET])
        step_s = step(network, scratch, within_s - elapsed_s, max(NEAR_K, short_k), -math.inf)
        before_k, short_k = short_k, direction * (limit_c - hottest_c(network, scratch))
        elapsed_s += step_s if short_k > 0 else step_s * before_k / (before_k - short_k)
    return elapsed_s


def time_to_reach_s(network: Network, state: State, scratch: State, limit_c: float, within_s: float) -> float:
    """Until the hottest conductor reaches `limit_c` at the present load; infinity if not `within_s`."""
    copy_state(state, scratch)
    return run_until(network, scratch, limit_c, 1.0, within_s)


def time_to_cool_s(network: Network, state: State, scratch: State, limit_c: float) -> float:
    """Until the hottest conductor falls to `limit_c` with no current; infinity if it never does."""
    copy_state(state, scratch)
    set_currents(scratch, 0.0, 0.0, 0.0)
    return run_until(network, scratch, limit_c, -1.0, FOREVER_S)


def continuous_current_a(network: Network, state: State, scratch: State, limit_c: float) -> float:
    """The balanced current that settles at `limit_c` in the present conditions."""
    copy_state(state, scratch)
    set_currents(scratch, 1.0, 1.0, 1.0)
    return math.sqrt(settle(network, scratch, limit_c, math.inf))


def emergency_current_a(
    network: Network, state: State, scratch: State, limit_c: float, span_s: float, guess_a: float
) -> float:
    """The highest balanced current that keeps the hottest conductor within `limit_c` for `span_s`.

    It is 0 for a cable that is over the limit already. The rise is nearly linear in the current squared, so
    secants in that converge in a few runs; a bracket keeps them safe.
    """
    start_c = float(hottest_c(network, state))
    if start_c > limit_c + NEAR_K:
        return 0.0
    limit_c = max(limit_c, start_c + 1e-3)
    low, high = 0.0, math.inf
    last, last_k = 0.0, start_c - limit_c
    trial = min(max(guess_a, 1e-3), 1e9) ** 2
    for _ in range(60):
        peak_c, end_c = _run_for(network, state, scratch, trial, span_s, limit_c + 300)
        over_k = peak_c - limit_c
        low, high = (low, trial) if over_k > 0 else (trial, high)
        # A cooling cable peaks at the start whatever the current, so it must also end at the limit.
        if abs(over_k) < 0.01 and end_c > limit_c - NEAR_K:
            return math.sqrt(trial)
        if high - low < 1e-4 * trial:
            break
        miss_k = over_k if over_k > 0 else end_c - limit_c
        secant = trial - miss_k * (trial - last) / (miss_k - last_k) if miss_k != last_k else 0.0
        last, last_k = trial, miss_k
        safe = 4 * trial if high == math.inf else (low + high) / 2
        trial = secant if low < secant < min(high, 100 * trial) else safe
    return math.sqrt(low)


def emergency_again(
    network: Network, state: State, scratch: State, limit_c: float, span_s: float, before: Emergency
) -> Emergency:
    """The same from one of a little earlier, which mostly takes a single run."""
    load_a2, top_c = before.current_a**2, limit_c + 300
    if before.k_per_a2 > 0 and hottest_c(network, state) < limit_c:
        peak_c, end_c = _run_for(network, state, scratch, load_a2, span_s, top_c)
        change_a2 = (limit_c - end_c) / before.k_per_a2
        if peak_c - end_c < 0.01 and abs(change_a2) < STRAIGHT_SHARE * load_a2:
            return Emergency(math.sqrt(load_a2 + change_a2), before.k_per_a2)
    current_a = emergency_current_a(network, state, scratch, limit_c, span_s, before.current_a)
    more_a2 = STRAIGHT_SHARE * current_a**2
    _, end_c = _run_for(network, state, scratch, current_a**2 + more_a2, span_s, top_c)
    return Emergency(current_a, (end_c - limit_c) / more_a2 if more_a2 else 0.0)


@compiled
def _run_for(
    network: Network, state: State, scratch: State, load_a2: float, span_s: float, top_c: float
) -> tuple[float, float]:
    """Under a balanced load: the highest temperature that a step ends on, and the last. It gives up above `top_c`."""
    copy_state(state, scratch)
    current_a = math.sqrt(load_a2)
    set_currents(scratch, current_a, current_a, current_a)
    peak_c = -math.inf
    while span_s > 0 and peak_c < top_c:
        aim(network, scratch, scratch.work[TARGET])
        span_s -= step(network, scratch, span_s, 1e3, -math.inf)
        peak_c = max(peak_c, hottest_c(network, scratch))
    return peak_c, hottest_c(network, scratch)
