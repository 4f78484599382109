"""Time zones, and the hours that daylight saving skips or repeats."""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np
from numpy.typing import NDArray

from monitor.protection.types import InputError, unknown
from monitor.recordings.dates import DAY_US, SECOND_US, offset_us
from monitor.recordings.spool import Micros

EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
_WEEK_S = 7 * 86_400
# One zone for each widely used rule, to recognise a clock change in a file that names no zone.
_USUAL_ZONES = (
    "America/New_York",
    "America/Santiago",
    "Europe/London",
    "Europe/Berlin",
    "Europe/Helsinki",
    "Australia/Sydney",
    "Pacific/Auckland",
)


class Change(NamedTuple):
    """The local times from `start_us` to `end_us` happened twice, or never."""

    start_us: int
    end_us: int
    repeated: bool


def find_zone(name: str) -> tzinfo:
    if name.strip().casefold() in ("utc", "gmt", "z"):
        return UTC
    if (offset := offset_us(name)) is not None:
        return timezone(offset * _MICROSECOND)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        zones = sorted(available_timezones())
    spelt = name.strip().casefold().replace(" ", "_")
    if same := [zone for zone in zones if spelt == zone.casefold()]:
        return ZoneInfo(same[0])
    cities = [zone for zone in zones if zone.casefold().endswith("/" + spelt)]
    advice = f"unknown zone {name!r}; did you mean {cities[0]!r}?" if cities else unknown("zone", name, zones)
    if "did you mean" not in str(advice):
        advice = f"unknown zone {name!r}; write it like America/Denver, UTC or +02:00"
    raise InputError(f"--timezone: {advice}")


def _offset_us(zone: tzinfo, utc_s: int) -> int:
    moment = (EPOCH + timedelta(seconds=utc_s)).replace(tzinfo=UTC).astimezone(zone)
    return (moment.utcoffset() or timedelta()) // _MICROSECOND


@cache
def _change_in_week(zone: tzinfo, week: int) -> Change | None:
    seconds = range(week * _WEEK_S, (week + 1) * _WEEK_S + 1)
    before_us, after_us = _offset_us(zone, seconds[0]), _offset_us(zone, seconds[-1])
    if before_us == after_us:
        return None
    at_us = seconds[bisect_left(seconds, True, key=lambda s: _offset_us(zone, s) != before_us)] * SECOND_US
    return Change(at_us + min(before_us, after_us), at_us + max(before_us, after_us), after_us < before_us)


def _changes(zone: tzinfo, first_us: int, last_us: int) -> list[Change]:
    first, last = ((at_us // SECOND_US) // _WEEK_S for at_us in (first_us - DAY_US, last_us + DAY_US))
    return [change for week in range(first, last + 1) if (change := _change_in_week(zone, week))]


def usual_changes(first_us: int, last_us: int) -> list[Change]:
    """The clock changes of the usual zones that touch a stretch of local time."""
    found = {change for name in _USUAL_ZONES for change in _changes(ZoneInfo(name), first_us, last_us)}
    return sorted(change for change in found if change.end_us >= first_us and change.start_us <= last_us)


def to_utc(local_us: Micros, zone: tzinfo) -> tuple[Micros, Micros]:
    """The earliest UTC for each local time, and how much later it came again: negative if it never came."""
    first_us, last_us = int(local_us.min()), int(local_us.max())
    start_s = (first_us - DAY_US) // SECOND_US // _WEEK_S * _WEEK_S
    offsets_us, repeats_us, edges_us = [_offset_us(zone, start_s)], [0], []
    for change in _changes(zone, first_us, last_us):
        back_us = (change.end_us - change.start_us) * (1 if change.repeated else -1)
        edges_us += [change.start_us, change.end_us]
        offsets_us += [offsets_us[-1], offsets_us[-1] - back_us]
        repeats_us += [back_us, 0]
    stretch = np.searchsorted(np.array(edges_us, dtype=np.int64), local_us, side="right")
    return local_us - np.array(offsets_us)[stretch], np.array(repeats_us)[stretch]


def second_pass(time_us: Micros, repeat_us: int) -> NDArray[np.bool_] | None:
    """Of a repeated hour's rows, oldest first, those from after the clock went back; None if nothing shows."""
    back = np.flatnonzero(np.diff(time_us) <= -repeat_us // 2)
    if len(back) == 1:
        return np.arange(len(time_us)) > int(back[0])
    # Sorted by local time, the two passes alternate.
    order = np.argsort(time_us, kind="stable")
    _, starts, counts = np.unique(time_us[order], return_index=True, return_counts=True)
    if (counts > 1).mean() < 0.8:
        return None
    later = np.empty(len(time_us), dtype=bool)
    later[order] = np.arange(len(time_us)) - np.repeat(starts, counts) >= np.repeat(counts, counts) / 2
    return later
