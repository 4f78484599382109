"""The times of one series in the order of the file, which alone can tell midnight and a clock change."""

from collections import defaultdict
from datetime import timedelta

import numpy as np

from monitor.protection.types import InputError
from monitor.recordings.dates import DAY_US
from monitor.recordings.spool import Micros
from monitor.recordings.zones import EPOCH, Change, second_pass


class Timeline:
    def __init__(self) -> None:
        self.backward = 0
        """Rows earlier than the row before."""
        self._forward = 0
        self._level = 0
        self._recent_us: Micros = np.empty(0, dtype=np.int64)
        self._suspects: dict[Change, list[Micros]] = defaultdict(list)
        self._last_clock_us: int | None = None
        self._days = 0
        self._direction = 0
        self._wrapped = False
        self.span_us: tuple[int, int] | None = None

    @property
    def newest_first(self) -> bool:
        return self.backward > self._forward

    def past_midnight(self, clock_us: Micros) -> Micros:
        """Times of day as elapsed time: a step of over twelve hours against the flow is a new day."""
        steps_us = np.diff(
            clock_us, prepend=clock_us[0] if self._last_clock_us is None else self._last_clock_us
        )
        self._last_clock_us = int(clock_us[-1])
        if not self._direction and len(short := steps_us[np.abs(steps_us) < DAY_US // 2]):
            self._direction = int(np.sign(np.sign(short).sum()))
        direction = self._direction or 1
        wraps = (steps_us * direction < -DAY_US // 2) & (np.maximum(clock_us, clock_us - steps_us) <= DAY_US)
        days = self._days + direction * np.cumsum(wraps)
        self._days, self._wrapped = int(days[-1]), self._wrapped or bool(wraps.any())
        return np.asarray(clock_us + days * DAY_US)

    def add(self, time_us: Micros, changes: list[Change]) -> None:
        """`changes` are those that a clock in an unknown zone may have made."""
        joined_us = np.concatenate([self._recent_us[-1:], time_us])
        forward = int(np.count_nonzero(joined_us[1:] > joined_us[:-1]))
        backward = (
            0 if forward == len(joined_us) - 1 else int(np.count_nonzero(joined_us[1:] < joined_us[:-1]))
        )
        self._forward += forward
        self.backward += backward
        self._level += len(joined_us) - 1 - forward - backward
        ends_us = (time_us.min(), time_us.max()) if backward else (time_us[0], time_us[-1])
        every_us = [*map(int, ends_us), *(self.span_us or ())]
        self.span_us = min(every_us), max(every_us)
        for change in changes:
            if change.repeated:
                self._suspects[change].append(
                    time_us[(time_us >= change.start_us) & (time_us < change.end_us)]
                )
            elif _skips(np.concatenate([self._recent_us, time_us]), change):
                raise _clock_changed(change, "skip")
        self._recent_us = np.concatenate([self._recent_us, time_us[-2:]])[-2:]

    def finish(self) -> None:
        if self._wrapped and min(self._forward, self.backward) * 10 > max(self._forward, self.backward):
            raise InputError(
                "the rows are out of order and their times have no date, so their days are unknown"
            )
        for change, parts in self._suspects.items():
            time_us = np.concatenate(parts)[:: -1 if self.newest_first else 1]
            everywhere = self._level > 4 * len(time_us)  # Then a repeated time says nothing.
            steady = not everywhere or (np.diff(time_us) < 0).any()
            if (
                len(time_us) > 1
                and steady
                and second_pass(time_us, change.end_us - change.start_us) is not None
            ):
                raise _clock_changed(change, "repeat")


def _skips(time_us: Micros, change: Change) -> bool:
    """Whether evenly spaced rows jump by just the hour of `change`."""
    early_us, late_us = np.minimum(time_us[:-1], time_us[1:]), np.maximum(time_us[:-1], time_us[1:])
    steps_us = late_us - early_us
    for at in np.flatnonzero((early_us < change.start_us) & (late_us >= change.end_us)):
        usual_us = steps_us[at - 1 if at else min(1, len(steps_us) - 1)]
        if abs(steps_us[at] - (change.end_us - change.start_us) - usual_us) <= usual_us / 10:
            return True
    return False


def _clock_changed(change: Change, verb: str) -> InputError:
    start = EPOCH + timedelta(microseconds=change.start_us)
    return InputError(
        f"the times {verb} the hour from {start:%Y-%m-%d %H:%M}, as in a daylight-saving change; give the "
        "logger's zone, like --timezone Europe/Berlin, or --timezone UTC if its clock never changes"
    )
