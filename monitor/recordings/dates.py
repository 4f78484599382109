"""The parts of one written time: its date, its half of the day and its zone."""

import re
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

from monitor.recordings.names import words

SECOND_US = 1_000_000
HOUR_US = 3600 * SECOND_US
DAY_US = 24 * HOUR_US
YEARS = range(1900, 2200)

# These patterns are for both Python and polars.
CLOCK = (
    r"^(?:(?P<before>.+?)[ T_,-]+)??(?P<hour>[0-9]{1,6}):(?P<minute>[0-9]{1,2})"
    r"(?::(?P<second>[0-9]{1,2}))?(?:[.,:](?P<fraction>[0-9]+))?(?P<after>.*)$"
)
WITHOUT_COLONS = [
    r"^([0-9]{8})[T_ -]?([0-9]{2})([0-9]{2})([0-9]{2})",
    r"^([0-9]{8})[T_ -]?([0-9]{2})([0-9]{2})()",
    r"^(.{6,}?)[T_ ]([0-9]{1,2})[.-]([0-9]{2})[.-]([0-9]{2})\b",
]
"""Each captures date, hour, minute and second."""

_MONTH_NAMES = (
    "jan ene gen, feb fev, mar mrz, apr abr avr, may mai mag mei, jun juin giu, jul juil lug, aug ago aou, "
    "sep set, oct okt ott out, nov, dec dez dic"
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES.split(","), 1) for name in names.split()}
_ZONES_H = {
    name: hours
    for hours, names in {
        -8: "pst",
        -7: "pdt mst",
        -6: "mdt cst",
        -5: "cdt est",
        -4: "edt",
        0: "z utc gmt wet",
        1: "bst cet mez west",
        2: "cest mesz eet sast",
        3: "eest",
        8: "awst",
        10: "aest",
        11: "aedt",
    }.items()
    for name in names.split()
}
_OFFSET = r"(?:utc|gmt)?\s*([-+])(\d{1,2}):?(\d\d)?"
_AFTER = re.compile(
    rf"\s*(?:([ap])\.? ?m\b\.?)?\s*(?:{_OFFSET}\b(?:\s*[a-z]+|\s*[(\[].*)?|({'|'.join(_ZONES_H)})\b)?(.*)",
    re.S,
)
_WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th)\b|\bat\b")
_DAYS = re.compile(r"(\d{1,5}) ?d(?:ays?)?")


class Surround(NamedTuple):
    """What stands before and after the clock."""

    date: str
    half: str | None
    """"a" or "p", on a 12-hour clock."""
    offset_us: int | None


def offset_us(text: str) -> int | None:
    """The offset in text such as "+05:30" or "GMT-5"."""
    parts = re.fullmatch(_OFFSET, text.strip().casefold())
    if not parts or int(parts[2]) > 14 or int(parts[3] or 0) > 59:
        return None
    return int(parts[1] + "1") * (int(parts[2]) * 60 + int(parts[3] or 0)) * 60 * SECOND_US


def surround(before: str, after: str) -> Surround:
    parts = _AFTER.fullmatch(after.casefold())
    assert parts  # Every part is optional.
    half, sign, hours, minutes, zone, rest = parts.groups()
    offset = _ZONES_H[zone] * HOUR_US if zone else None
    if sign and (offset := offset_us(f"{sign}{hours}:{minutes or '00'}")) is None:
        rest = "?"
    return Surround(f"{before} {rest}".strip(" ,").casefold(), half, offset)


def elapsed_days(text: str) -> int | None:
    """The days before a clock that has no date: none, or as in "2 days 03:00:00"."""
    parts = _DAYS.fullmatch(text)
    return int(parts[1]) if parts else None if text else 0


@lru_cache(maxsize=1 << 12)
def readings(text: str) -> dict[str, int]:
    """Days since 1970 under each order that gives a real date. The key "" needs no order."""
    parts = [part for part in words(_WEEKDAY.sub("", text.casefold())) if part not in "年月日"]
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) != 3 or "?" in text:
        return {}
    if not parts[0].isdecimal():
        orders = {"": "mdy"}
    elif len(parts[0]) == 4:
        orders = {"": "ymd"}
    elif not parts[1].isdecimal():
        orders = {"": "dmy"}
    else:
        orders = {order: order for order in ("dmy", "mdy", "ymd")}
    days = {key: _day(*(parts[order.index(field)] for field in "ymd")) for key, order in orders.items()}
    return {key: day for key, day in days.items() if day is not None}


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        number = int(month) if month.isdecimal() else _MONTHS.get(month[:4]) or _MONTHS.get(month[:3], 0)
        full_year = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
        found = date(full_year, number, int(day))
    except (ValueError, OverflowError):
        return None
    return (found - date(1970, 1, 1)).days if found.year in YEARS else None


def form(cell: str) -> Literal["stamp", "date", "clock"] | None:
    """Whether a cell holds a date with a time, a date, or a time."""
    cell = cell.strip()
    if not 4 <= len(cell) <= 80:
        return None
    if ":" not in cell:
        for pattern in WITHOUT_COLONS:
            if (parts := re.match(pattern, cell)) and readings(parts[1]) and int(parts[2]) < 24:
                return "stamp"
        return "date" if readings(cell) else None
    if not (parts := re.match(CLOCK, cell)):
        return None
    written = surround(parts["before"] or "", parts["after"]).date
    return "stamp" if readings(written) else None if elapsed_days(written) is None else "clock"
