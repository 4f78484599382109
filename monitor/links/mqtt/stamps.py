"""When each stamped reading was measured, on our own clock. The device's may be wrong, coarse or set anew."""

import math
import time
from collections import deque
from collections.abc import Callable
from datetime import UTC, datetime
from itertools import groupby
from typing import Any, NamedTuple

from monitor.links.mqtt.payload import number

JITTER_S = 2.0
"""A reading that seems no further than this from the present is on time."""
NEW_CLOCK_S = 5.0
"""A device's clock is accepted as wrong, or as set anew, once it has kept pace with ours for this long."""
LOST_TIME_S = 60.0
"""The same for a clock that was right and now lags without having gone back, which is how a backlog looks too."""
MOST_DRIFT = 1e-3
COARSEST_S = 60.0
MOST_WAITING = 2000

Values = list[float | None]


def parse_stamp(field: Any) -> tuple[float, bool] | None:
    """Seconds since 1970, and whether the stamp says its zone."""
    epoch = number(field)
    if not math.isnan(epoch):
        for _ in range(3):  # Milli-, micro- or nanoseconds.
            epoch /= 1e3 if abs(epoch) > 1e11 else 1
        return (epoch, True) if abs(epoch) <= 1e11 else None
    try:
        moment = datetime.fromisoformat(field)
        return (
            moment if moment.tzinfo else moment.replace(tzinfo=UTC)
        ).timestamp(), moment.tzinfo is not None
    except (TypeError, ValueError, OverflowError):
        return None


class _Reading(NamedTuple):
    stamp_s: float
    moment_s: float
    """Also by the device's clock, but telling apart the readings that a coarse one stamps alike."""
    values: Values
    content: str


_NONE = _Reading(-math.inf, -math.inf, [], "")


class Timeline:
    """Readings under one clock. They are added as they come, and released in order once a burst is over."""

    def __init__(self, stale_after_s: float, fail: Callable[[str, str], None]) -> None:
        self.waiting: list[_Reading] = []
        self._late_s = max(stale_after_s, JITTER_S)
        self._fail = fail
        self._offset_s: float | None = None
        """From the device's clock to our monotonic one."""
        self._was_on_time = False
        self._newest, self._newest_at_s, self._step_s = _NONE, 0.0, math.inf
        """Of those that were placed by that offset; when, and how long after the one before."""
        self._heard, self._heard_at_s, self._last_content = _NONE, 0.0, ""
        self._suspect = (math.inf, 0.0, 0.0)
        """Another offset that stamps have shown: that offset, since when, and its first stamp."""
        self._unplaced: deque[_Reading] = deque(maxlen=MOST_WAITING)
        """Too old to be believed, until later ones show what the clock is doing."""

    def add(self, stamp_s: float, zoned: bool, values: Values, now_s: float) -> None:
        if self._offset_s is None and zoned:
            self._offset_s = time.monotonic() - time.time()
        same_tick = stamp_s == self._heard.stamp_s
        moment_s = self._heard.moment_s + now_s - self._heard_at_s if same_tick else stamp_s
        self._heard, self._heard_at_s = _Reading(stamp_s, moment_s, values, repr((stamp_s, values))), now_s
        self.waiting.append(self._heard)

    def is_in_step(self, now_s: float) -> bool:
        """The one that waits is the next of a live stream, so no older one can be on its way."""
        if len(self.waiting) != 1 or self._offset_s is None:
            return False
        moment_s = self.waiting[0].moment_s
        step_s = moment_s - self._newest.moment_s
        return (
            abs(now_s - moment_s - self._offset_s) <= JITTER_S
            and step_s <= 1.5 * self._step_s + 0.1 < math.inf
            and abs(now_s - self._newest_at_s - step_s) <= max(0.1, step_s / 4)
        )

    def release(self, now_s: float) -> list[tuple[float, Values]]:
        """Those that are news, each with its time."""
        readings, self.waiting = self._without_repeats(self._in_order(self.waiting)), []
        if not readings:
            return []
        if self._offset_s is None or self._has_kept_pace(readings[-1], self._offset_s, now_s):
            self._offset_s, self._newest = now_s - readings[-1].moment_s, _NONE
        present_s = now_s - self._offset_s
        past = [each for each in readings if each.moment_s <= present_s + JITTER_S]
        # Those from the future are at least not old. They are taken, but later ones are not measured against them.
        future = self._last_run(readings[len(past) :])
        if future and (run := self._last_run(readings))[0].moment_s <= present_s + JITTER_S:
            past, future = readings[: -len(run)], run
        past = self._news(past, present_s)
        lag_s = present_s - past[-1].moment_s if past else math.inf
        if lag_s <= JITTER_S:
            drift_s = MOST_DRIFT * min(now_s - self._newest_at_s, COARSEST_S)
            self._offset_s += min(max(lag_s, -drift_s), drift_s)
            self._was_on_time, self._suspect, present_s = True, (math.inf, 0.0, 0.0), past[-1].moment_s
        if past:
            self._step_s = past[-1].moment_s - [self._newest, *past][-2].moment_s
            self._newest, self._newest_at_s = past[-1], now_s
        return [
            *((now_s - (present_s - each.moment_s), each.values) for each in past),
            *((now_s - (future[-1].moment_s - each.moment_s), each.values) for each in future),
        ]

    def _in_order(self, readings: list[_Reading]) -> list[_Reading]:
        """Those that share a stamp keep the order in which they came, and share its tick."""
        ticks = [list(same) for _, same in groupby(sorted(readings, key=_stamp), _stamp)]
        ordered: list[_Reading] = []
        for same, following in zip(ticks, [*ticks[1:], None], strict=False):
            stamp_s = same[0].stamp_s
            tick_s = min(following[0].stamp_s - stamp_s, COARSEST_S) if following else math.inf
            share_s = (tick_s if following else float(stamp_s % 1 == 0)) / len(same)
            for index, each in enumerate(same):
                moment_s = min(max(each.moment_s, stamp_s + index * share_s), stamp_s + tick_s)
                ordered.append(each._replace(moment_s=moment_s))
        return ordered

    def _without_repeats(self, readings: list[_Reading]) -> list[_Reading]:
        fresh = []
        for each in readings:
            if each.content in (self._last_content, self._newest.content):
                self._fail("duplicate", "a message came twice")
            else:
                self._last_content = each.content
                fresh.append(each)
        return fresh

    def _has_kept_pace(self, latest: _Reading, offset_s: float, now_s: float) -> bool:
        shown_s, (suspect_s, since_s, first_stamp_s) = now_s - latest.moment_s, self._suspect
        if abs(shown_s - offset_s) <= JITTER_S:
            return False
        if abs(shown_s - suspect_s) > JITTER_S:
            self._suspect = shown_s, now_s, latest.stamp_s
            return False
        like_a_backlog = self._was_on_time and shown_s > offset_s and latest.stamp_s >= self._newest.stamp_s
        wait_s = LOST_TIME_S if like_a_backlog else NEW_CLOCK_S
        return now_s - since_s >= wait_s and latest.stamp_s > first_stamp_s

    def _news(self, readings: list[_Reading], present_s: float) -> list[_Reading]:
        """What follows the newest so far. With none so far, what leads up to the present without a break."""
        if self._newest is not _NONE:
            news = [each for each in readings if each.stamp_s >= self._newest.stamp_s]
        elif readings and present_s - readings[-1].moment_s <= self._late_s:
            earlier = [each for each in self._unplaced if each.stamp_s < readings[0].stamp_s]
            news = self._last_run(sorted(earlier, key=_stamp) + readings)
        else:
            news = []
        dropped = readings[: max(0, len(readings) - len(news))]
        for each in dropped:
            self._fail("out-of-order", f"a message is stamped {present_s - each.moment_s:.0f} s ago")
        self._unplaced.extend(dropped)
        if news:
            self._unplaced.clear()
        return news

    def _last_run(self, readings: list[_Reading]) -> list[_Reading]:
        first = len(readings) - 1
        while first > 0 and readings[first].moment_s - readings[first - 1].moment_s <= self._late_s:
            first -= 1
        return readings[first:]


def _stamp(reading: _Reading) -> float:
    return reading.stamp_s
