"""What the daemon is told of the plant, by instruments that fail in every way we know, several at once."""

import math
from dataclasses import dataclass, field

import numpy as np

from monitor.protection.memory import ABSENT, UNUSABLE
from monitor.protection.types import OVER_RANGE, Sample, Supervision
from tests.campaign.plant import HOUR_S

NOISE = 0.002
AMBIENT_EVERY_S = 10
BREAKER_EVERY_S = 300
MAX_RATINGS = 30
"""The sources' `max_current`."""


@dataclass
class Instruments:
    """A row for each step of the truth. A row without values is a tick of the daemon's clock."""

    time_s: np.ndarray
    currents_a: np.ndarray
    ambient_c: np.ndarray
    running: np.ndarray
    current: Supervision
    every_s: float
    has_breaker: bool = False
    acts: list = field(default_factory=list)
    """Before a row, by its index: a Sample, "reload", "stop" or "start"."""
    faults: list = field(default_factory=list)
    """Each with its name, and the times at which it begins and ends."""


def observe(truth, dice, *, faulty):
    rows, step_s = len(truth.time_s), truth.time_s[1]
    every_s = dice.choice([30, 60]) if faulty and step_s == 1 and dice.random() < 0.15 else step_s
    time_s = truth.time_s + dice.uniform(0, 0.7) * step_s + dice.uniform(0, 0.2, rows)
    currents_a = truth.currents_a * (1 + NOISE * dice.standard_normal((rows, 3)))
    ambient_c = np.round(truth.ambient_c + 0.1 * dice.standard_normal(rows), 1)
    polled = dice.random() < 0.5
    full_scale_a = dice.uniform(2.5, 5) * truth.rating_a if faulty and dice.random() < 0.3 else math.inf
    stale_s = max(5, 3 * every_s + 2) if polled else max(30, 3 * every_s)
    current = Supervision(stale_s, 3900, every_s * polled, None, full_scale_a, "meter")
    seen = Instruments(time_s, currents_a, ambient_c, np.ones(rows, bool), current, every_s)
    if faulty:
        _break(seen, truth, dice)
    seen.currents_a[truth.time_s % every_s > 0] = ABSENT
    seen.ambient_c[truth.time_s % AMBIENT_EVERY_S > 0] = ABSENT
    for _ in range(dice.poisson(1) * faulty):
        _freeze(seen, truth, dice)
    seen.acts.sort(key=lambda act: act[0])
    return seen


def _period(seen, dice, name, shortest_s, longest_s, first=None):
    """Its length is spread evenly over the decades."""
    first = int(dice.integers(len(seen.time_s))) if first is None else first
    lasts_s = math.exp(dice.uniform(math.log(shortest_s), math.log(longest_s)))
    seen.faults.append((name, seen.time_s[first], seen.time_s[first] + lasts_s + seen.every_s))
    return slice(first, max(first + 1, int(np.searchsorted(seen.time_s, seen.time_s[first] + lasts_s))))


def _break(seen, truth, dice):
    currents_a, rows, step_s = seen.currents_a, len(seen.time_s), truth.time_s[1]
    # Faults are most telling in an overload or a motor start, so half of them begin in one.
    heavy = np.flatnonzero(truth.currents_a.max(axis=1) > 1.3 * truth.rating_a)

    def periods(name, mean, shortest_s, longest_s):
        for _ in range(dice.poisson(mean)):
            first = int(dice.choice(heavy)) if len(heavy) and dice.random() < 0.5 else None
            yield _period(seen, dice, name, shortest_s, longest_s, first)

    if seen.current.full_scale < math.inf:
        seen.faults.append(("pegging", 0, math.inf))
        currents_a[currents_a > seen.current.full_scale] = dice.choice([seen.current.full_scale, OVER_RANGE])
    for part in periods("ratio twice", 0.5, 1, 10):
        currents_a[part] = np.where(
            truth.currents_a[part] > 0.25 * truth.rating_a, UNUSABLE, currents_a[part]
        )
        if seen.current.full_scale < math.inf:  # Then `max_current` is not needed.
            currents_a[part] = np.where(
                currents_a[part] == UNUSABLE, 120 * truth.currents_a[part], currents_a[part]
            )
    spikes = []
    for part in periods("spike", 2, 1, 1):
        # Two in a row bear each other out, which is the unseen fault of a meter that is wrong but believable.
        if any(abs(part.start - other) * step_s <= 5 * seen.every_s for other in spikes):
            continue
        spikes.append(part.start)
        first = part.start - int(truth.time_s[part.start] % seen.every_s / step_s)
        currents_a[first] = min(dice.uniform(3, MAX_RATINGS) * truth.rating_a, seen.current.full_scale)
        if dice.random() < 0.5 and first + 1 < rows:
            currents_a[_period(seen, dice, "dark after a spike", 5, HOUR_S, first + 1)] = ABSENT
    for part in periods("silence", 2, 1, 3 * HOUR_S):
        currents_a[part] = ABSENT
    for part in periods("flagged", 1, 1, HOUR_S):
        currents_a[part] = UNUSABLE
    for part in periods("one phase dead", 0.5, 1, HOUR_S):
        currents_a[part, dice.integers(3)] = dice.choice([ABSENT, UNUSABLE])
    for part in periods("held", 0.5, 10, 1.5 * HOUR_S):
        currents_a[part] = ABSENT
        every = max(1, int(seen.current.stale_after_s / 1.5 / step_s))
        seen.acts += [(row, Sample("", held="current")) for row in range(part.start, part.stop, every)]
    for part in periods("ambient", 1, 10, 3 * HOUR_S):
        if truth.time_s[part.start] > 2 * AMBIENT_EVERY_S:
            wrong_k = dice.choice([-1, -1, 1]) * dice.uniform(35, 100)
            seen.ambient_c[part] += wrong_k
    for part in periods("ambient silent", 0.3, 10, HOUR_S):
        seen.ambient_c[part] = ABSENT
    if dice.random() < 0.4:
        _add_breaker(seen, truth, dice)
    for part in periods("restart", 1, 2, 8 * HOUR_S):
        seen.running[part] = False
    seen.running[0] = seen.running[-1] = True
    for row in np.flatnonzero(np.diff(seen.running)) + 1:
        seen.acts.append((row, "start" if seen.running[row] else "stop"))
    seen.acts += [(part.start, "reload") for part in periods("reload", 1, 1, 1)]


def _add_breaker(seen, truth, dice):
    """The meter is on its load side, and so dark while it is open. Its contact may stick while the meter lives."""
    seen.has_breaker, says_open = True, truth.is_open.copy()
    seen.currents_a[truth.is_open] = ABSENT
    seen.faults += [("dark with the breaker", *each) for each in truth.overloads_s]
    part = _period(seen, dice, "contact stuck", 60, HOUR_S)
    if dice.random() < 0.3 and (seen.currents_a[part] < UNUSABLE).all():
        says_open[part] = True
    speaks = (truth.time_s % BREAKER_EVERY_S == 0) | np.diff(says_open, prepend=False)
    seen.acts += [(row, Sample("", breaker=float(not says_open[row]))) for row in np.flatnonzero(speaks)]


def _freeze(seen, truth, dice):
    """A gateway repeats its cache. That cannot be seen at no load, at full scale, or before any noise was."""
    phase_a, idle_a = seen.currents_a[:, 0], 0.05 * truth.rating_a
    loaded = (seen.currents_a > idle_a).all(axis=1) & (seen.currents_a < 0.999 * seen.current.full_scale).all(
        axis=1
    )
    loaded &= seen.running & (seen.currents_a < OVER_RANGE).all(axis=1)
    rows = np.flatnonzero(loaded)
    wobbles = rows[1:][np.abs(np.diff(phase_a[rows])) < 0.05 * phase_a[rows[1:]]]
    if len(wobbles) > 40:
        part = _period(seen, dice, "frozen", 2, 3 * HOUR_S, int(dice.choice(wobbles[40:])))
        cached_a = seen.currents_a[part.start].copy()
        seen.currents_a[part] = np.where(seen.currents_a[part] < UNUSABLE, cached_a, seen.currents_a[part])
