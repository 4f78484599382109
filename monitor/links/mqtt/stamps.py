"""Payload timestamps. A reading counts from when it arrives; its stamp only tells whether it is news."""

import math
import time
from datetime import UTC, datetime
from typing import Any

from monitor.links.channel import ReadError
from monitor.links.mqtt.payload import number

JITTER_S = 2.0
NEW_CLOCK_S = 5.0
"""A device's clock is accepted as wrong, or as set anew, once it has kept pace with ours for this long."""


def parse_stamp(field: Any) -> tuple[float, bool] | None:
    """Seconds since 1970, and whether the stamp says its zone."""
    epoch = number(field)
    if not math.isnan(epoch):
        for _ in range(3):  # Milli-, micro- or nanoseconds.
            epoch /= 1e3 if abs(epoch) > 1e11 else 1
        return epoch, True
    try:
        moment = datetime.fromisoformat(field)
        return (
            moment if moment.tzinfo else moment.replace(tzinfo=UTC)
        ).timestamp(), moment.tzinfo is not None
    except (TypeError, ValueError, OverflowError):
        return None


class StampJudge:
    """Follows one device's clock against our monotonic one, so that neither need be right."""

    def __init__(self, stale_after_s: float) -> None:
        self._late_s = max(stale_after_s, JITTER_S)
        self._offset_s: float | None = None
        self._newest_s = -math.inf
        self._last: tuple[float, object] | None = None
        self._suspect = (math.inf, 0.0, 0.0)
        """Another offset that stamps have shown: that offset, since when, and its first stamp."""

    def check(self, stamp_s: float, zoned: bool, content: object, now_s: float) -> None:
        """Raise unless the reading is newer than those before it."""
        if (stamp_s, content) == self._last:
            raise ReadError("duplicate", "a message came twice")
        offset_s = now_s - stamp_s
        if self._offset_s is None:
            self._offset_s = time.monotonic() - time.time() if zoned else offset_s
        age_s = offset_s - self._offset_s
        if -JITTER_S <= age_s <= self._late_s:
            if stamp_s < self._newest_s:
                raise ReadError("out-of-order", "a message is older than one before it")
            self._newest_s, self._suspect = stamp_s, (math.inf, 0.0, 0.0)
        elif self._has_kept_pace(offset_s, stamp_s, now_s):
            self._offset_s, self._newest_s = offset_s, stamp_s
        elif age_s > 0:
            raise ReadError("out-of-order", f"a message is stamped {age_s:.0f} s ago")
        # One from the future is at least not old. It is taken, but later ones are not measured against it.
        self._last = stamp_s, content

    def _has_kept_pace(self, offset_s: float, stamp_s: float, now_s: float) -> bool:
        suspect_s, since_s, first_stamp_s = self._suspect
        if abs(offset_s - suspect_s) > JITTER_S:
            self._suspect = offset_s, now_s, stamp_s
            return False
        return now_s - since_s >= NEW_CLOCK_S and stamp_s > first_stamp_s
