"""The time of each row, in whole microseconds."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.protection.types import InputError
from monitor.recordings import dates
from monitor.recordings.dates import DAY_US, SECOND_US
from monitor.recordings.options import FileOptions
from monitor.recordings.spool import Micros
from monitor.recordings.table import LINE, Table
from monitor.recordings.time_columns import TimeColumns
from monitor.recordings.vocabulary import TIME_UNITS
from monitor.recordings.zones import EPOCH, find_zone, to_utc

Mask = NDArray[np.bool_]

_FIXED_WIDTH = len("2026-01-31 14:30:00")
_FIXED = re.compile(r"(?:\d{4}([-/.])\d\d\1\d\d|\d\d([-/.])\d\d\2\d{4})([T ])\d\d:\d\d:\d\d(.*)")
_SPAN_US = [(date(year, 1, 1) - EPOCH.date()).days * DAY_US for year in (dates.YEARS[0], dates.YEARS[-1])]
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_STATED_ORDERS = {"dmy": r"dd?\Wmm?\Wyy|tt\Wmm\Wjj", "mdy": r"mm?\Wdd?\Wyy"}


class Times(NamedTuple):
    time_us: Micros
    """Since 1970 if dated, in UTC where the zone is known. Meaningless where not `valid`."""
    valid: Mask
    repeat_us: Micros | None = None
    """Above zero in an hour that the clock passed twice: how much later the second pass was."""


class TimeReader:
    def __init__(self, table: Table, columns: TimeColumns, options: FileOptions) -> None:
        self._table = table
        self.columns = columns
        self.notes = list(columns.notes)
        self.names = [table.names[index] for index in columns.indexes]
        heading = " ".join(f"{table.names[i]} {table.remarks[i]}" for i in columns.indexes).casefold()
        self.zone: tzinfo | None = find_zone(options.timezone) if options.timezone else None
        self._clock_zone = _stated_zone(heading) or self.zone
        self._zoned: bool | None = True if columns.utc else None
        """Whether times state their own zone; None until one has been read."""
        self._minutes_first = "mm:ss" in heading and "h:mm" not in heading
        self._date_known = True
        stated = next((order for order, form in _STATED_ORDERS.items() if re.search(form, heading)), None)
        self._order = options.date_order or stated or self._find_order()

    @property
    def wraps_at_midnight(self) -> bool:
        return bool(self.columns.text) and not self.columns.dated

    @property
    def zone_unknown(self) -> bool:
        return self.columns.dated and not self._zoned and self._clock_zone is None and self._date_known

    def moment(self, time_us: int) -> datetime | None:
        if not self.columns.dated or not self._date_known:
            return None
        moment = EPOCH + timedelta(microseconds=time_us)
        if self.zone_unknown:
            return moment
        return moment.replace(tzinfo=UTC).astimezone(self.zone or self._clock_zone or UTC)

    def read(self, frame: pl.DataFrame) -> Times:
        columns = self.columns
        time_us, valid, zoned = np.int64(0), np.True_, np.full(frame.height, columns.utc)
        if columns.text:
            time_us, valid, zoned = self._written(self._text(frame), frame[LINE])  # type: ignore[assignment]
        if columns.number is not None:
            cells = frame[str(columns.number)]
            seconds = self._table.numbers.read(cells, self.names[-1], TIME_UNITS, columns.unit)
            counted = np.abs(seconds) < _SPAN_US[1] / SECOND_US
            if not counted.all():
                seconds = np.where(counted, seconds, 0)
            # A spreadsheet's day number holds no more than milliseconds.
            micros = np.rint(seconds * 1e3) * 1e3 if columns.unit.offset else np.rint(seconds * 1e6)
            time_us, valid = time_us + micros.astype(np.int64), valid & counted  # type: ignore[assignment]
        times = Times(np.asarray(time_us), np.asarray(valid))
        return self._in_utc(times, zoned, frame) if columns.dated and not columns.utc else times

    def describe(self, frame: pl.DataFrame, row: int) -> str:
        """A row's place and its time as written."""
        cells = [frame[str(index)][row] for index in self.columns.indexes]
        written = " ".join(str(cell) for cell in cells if cell is not None)
        return f"{self._table.row_word} {frame[LINE][row]}, {written[:60]!r}"

    def _in_utc(self, times: Times, zoned: Mask, frame: pl.DataFrame) -> Times:
        valid = times.valid & (times.time_us > _SPAN_US[0]) & (times.time_us < _SPAN_US[1])
        local = valid & ~zoned
        if self._clock_zone is None and valid.any():
            self._zoned = bool(zoned[valid.argmax()]) if self._zoned is None else self._zoned
            if (odd := valid & (zoned != self._zoned)).any():
                place = self.describe(frame, int(odd.argmax()))
                raise InputError(f"{place}: some times state a zone and some do not; give --timezone")
        if self._clock_zone is None or not local.any():
            return Times(times.time_us, valid)
        time_us, repeat_us = times.time_us.copy(), np.zeros(len(valid), dtype=np.int64)
        time_us[local], repeat_us[local] = to_utc(time_us[local], self._clock_zone)
        if repeat_us.min() < 0:
            raise InputError(
                f"{self.describe(frame, int(repeat_us.argmin()))}: the clocks of {self._clock_zone} skipped this "
                "time; if the logger ignores daylight saving, give its offset, like --timezone +01:00"
            )
        return Times(time_us, valid, repeat_us if repeat_us.any() else None)

    def _text(self, frame: pl.DataFrame) -> pl.Series:
        columns = self.columns
        if columns.in_parts:
            parts = [pl.col(str(index)).str.strip_chars().str.zfill(2) for index in columns.text]
            return frame.select(
                pl.format("{}-{}-{} {}:{}:{}", *[*parts, pl.lit("00"), pl.lit("00")][:6])
            ).to_series()
        text = self._date_and_clock(frame)
        return text if columns.half is None else text + " " + frame[str(columns.half)]

    def _date_and_clock(self, frame: pl.DataFrame) -> pl.Series:
        text, *clock = (frame[str(index)] for index in self.columns.text)
        if not clock:
            return text
        day = text.str.strip_chars()
        if day.str.contains(":", literal=True).any():
            day = day.str.replace(r"[ T]0?0:00[:.,0]*$", "")
        # A spreadsheet may give a time of day a date of its own.
        return day + " " + clock[0].str.strip_chars().str.replace(r"^(1899|1900|1970)-..-..[ T]", "")

    def _written(self, text: pl.Series, lines: pl.Series) -> tuple[Micros, Mask, Mask]:
        """Time, whether it could be read, and whether it stated its zone."""
        time_us, zoned = self._fixed_width(text)
        valid = (time_us > _SPAN_US[0]) & (time_us < _SPAN_US[1])
        if len(rest := np.flatnonzero(~valid & text.is_not_null().to_numpy())):
            time_us[rest], valid[rest], zoned[rest] = self._any_form(text.gather(rest), lines.gather(rest))
        return time_us, valid, zoned

    def _fixed_width(self, text: pl.Series) -> tuple[Micros, Mask]:
        """The quick way, for the rows written like the first. Others come out as the earliest time."""
        first = next(filter(None, map(_FIXED.fullmatch, text.head(20).drop_nulls())), None)
        time_us, zoned = np.full(len(text), _SPAN_US[0]), np.zeros(len(text), dtype=bool)
        order = "ymd" if first and first[1] else self._order
        if not first or not self.columns.dated or (first[2] and order not in ("dmy", "mdy")):
            return time_us, zoned
        day = (first[1] or first[2]).join("%" + field.replace("y", "Y") for field in order or "")
        head = text.str.slice(0, _FIXED_WIDTH).str.to_datetime(
            f"{day}{first[3]}%H:%M:%S", time_unit="us", strict=False, cache=False
        )
        tails = text.str.slice(_FIXED_WIDTH).fill_null("")
        distinct = [first[4]] if (tails == first[4]).all() else tails.unique().to_list()
        if len(distinct) > 5000:
            return time_us, zoned
        known = {tail: found for tail in distinct if (found := _fraction_and_zone(tail))}
        if len(distinct) == len(known) == 1:
            shift_us, zoned[:] = known[distinct[0]]
            head_us = head.cast(pl.Int64) + shift_us
        elif known:
            shifts = {tail: found[0] for tail, found in known.items()}
            head_us = head.cast(pl.Int64) + tails.replace_strict(shifts, default=None, return_dtype=pl.Int64)
            zoned = tails.is_in([tail for tail, found in known.items() if found[1]]).to_numpy(writable=True)
        else:
            return time_us, zoned
        return head_us.fill_null(_SPAN_US[0]).to_numpy(writable=True), zoned

    def _any_form(self, text: pl.Series, lines: pl.Series) -> tuple[Micros, Mask, Mask]:
        """Clocks are read for all rows at once; what stands around them, once for each distinct text."""
        parts = _split(text)
        parts = parts.with_columns(around=pl.concat_str("before", "after", separator="\n"), line=lines)
        distinct = parts.drop_nulls("around").unique("around", keep="first", maintain_order=True)
        rows = []
        for around, before, after, line in distinct.select("around", "before", "after", "line").rows():
            found = dates.surround(before, after)
            day = self._day(found.date, line) if self.columns.dated else dates.elapsed_days(found.date)
            rows.append((around, day, found.half, found.offset_us))
        schema = {"around": pl.String, "day": pl.Int64, "half": pl.String, "offset": pl.Int64}
        parts = parts.join(pl.DataFrame(rows, schema, orient="row"), "around", "left", maintain_order="left")

        hour, minute, second = (pl.col(name).cast(pl.Int64) for name in ("hour", "minute", "second"))
        half = pl.col("half")
        fraction = pl.col("fraction").str.pad_end(6, "0").str.slice(0, 6).cast(pl.Int64)
        clock_s = (
            pl.when(half.is_null()).then(hour).otherwise(hour % 12 + (half == "p").cast(pl.Int64) * 12) * 3600
            + minute * 60
            + second.fill_null(0)
        )
        valid = (minute < 60) & (second.fill_null(0) <= 60) & (half.is_null() | (hour <= 12))
        if self.columns.dated:
            valid &= clock_s <= 86_400
        else:  # "12:34.5" is minutes and seconds.
            short = second.is_null() & (fraction.is_not_null() | self._minutes_first)
            clock_s = pl.when(short).then(hour * 60 + minute).otherwise(clock_s)
        time_us = pl.col("day") * DAY_US + clock_s * SECOND_US + fraction.fill_null(0)
        result = parts.select(time=pl.when(valid).then(time_us - pl.col("offset").fill_null(0)))["time"]
        return (
            result.fill_null(0).to_numpy(),
            result.is_not_null().to_numpy(),
            parts["offset"].is_not_null().to_numpy(),
        )

    def _day(self, written: str, line: int) -> int | None:
        days = dates.readings(written)
        if "" in days or self._order in days or not days:
            return days.get("", days.get(self._order or ""))
        place = f"{self._table.row_word} {line}: the date {written!r}"
        if self._order is None:
            raise InputError(f"{place} is written unlike those before it; give its order with --date-order")
        raise InputError(
            f"{place} cannot be {_ORDER_NAMES[self._order]}, as the file is being read; "
            "check --date-order, and that a spreadsheet has not swapped some days and months"
        )

    def _dates(self) -> Iterator[list[str]]:
        """The distinct dates that need an order: of the sample, then of each block of the file."""
        index = self.columns.text[0]

        def found(text: pl.Series) -> list[str]:
            pairs = _split(text).select("before", "after").drop_nulls().unique(maintain_order=True).rows()
            written = dict.fromkeys(dates.surround(*pair).date for pair in pairs)
            return [day for day in written if dates.readings(day).keys() - {""}]

        if sampled := found(pl.Series(self._table.cells(index), dtype=pl.String)):
            yield sampled
            for frame in self._table.frames([index]):
                yield found(
                    frame[str(index)]
                    .str.replace(r"[ T]+[0-9]+:[0-9:.,]+", " 0:00")
                    .unique(maintain_order=True)
                )

    def _find_order(self) -> str | None:
        """The only order under which every date is real. Reads on until there is just one."""
        if not self.columns.text or not self.columns.dated:
            return None
        seen: dict[str, dict[str, int]] = {}
        orders: list[str] = []
        for written in self._dates():
            seen |= {day: dates.readings(day) for day in written}
            counts = {order: sum(order in days for days in seen.values()) for order in _ORDER_NAMES}
            orders = [order for order, count in counts.items() if count == max(counts.values())]
            if "dmy" in orders and all("." in day for day in seen):  # Nobody writes 01.31.2026.
                orders = [order for order in orders if order != "mdy"]
            if len(orders) == 1:
                return orders[0]
        if not orders:
            return None
        days = {order: [days[order] for days in seen.values() if order in days] for order in orders}
        spans = {order: max(found) - min(found) for order, found in days.items()}
        if "ymd" in orders and spans["ymd"] >= min(spans[order] for order in orders[:-1]):
            orders.remove("ymd")  # Rare with two-digit years, so it needs the better claim.
        if all(days[order] == days[orders[0]] for order in orders):
            return orders[0]
        example = next(day for day, found in seen.items() if len({found.get(order) for order in orders}) > 1)
        flags = " or ".join(f"--date-order {order} ({_ORDER_NAMES[order]})" for order in orders)
        if len(seen) > 1 or self.zone:
            raise InputError(
                f"column {self.names[0]!r}: dates such as {example!r} are ambiguous; give {flags}"
            )
        self._date_known = False
        self.notes.append(
            f"The one date, {example!r}, is ambiguous and changes no result; to show it, give {flags}."
        )
        return orders[0]


def _split(text: pl.Series) -> pl.DataFrame:
    """The groups of `dates.CLOCK`. A date alone is its midnight."""
    cell = pl.col("cell")
    frame = text.str.strip_chars(" \t\"'\ufeff").str.replace_all("[\u00a0\u202f]", " ").to_frame("cell")
    has_clock = cell.str.contains(":", literal=True)
    if not frame.select(has_clock.all()).item():
        for pattern in dates.WITHOUT_COLONS:
            mended = cell.str.replace(pattern, "${1} ${2}:${3}:${4}").str.replace(r":($|[^0-9])", "${1}")
            frame = frame.select(pl.when(has_clock).then(cell).otherwise(mended))
        frame = frame.select(pl.when(has_clock).then(cell).otherwise(cell + " 0:00"))
    parts = frame.select(cell.str.extract_groups(dates.CLOCK)).unnest("cell")
    return parts.with_columns(pl.col("before").fill_null(""))


def _fraction_and_zone(tail: str) -> tuple[int, bool] | None:
    """What follows the seconds, as microseconds to add and whether it has a zone; None if it holds more."""
    parts = re.fullmatch(r"(?:[.,]([0-9]+))?(.*)", tail, re.DOTALL)
    assert parts
    found = dates.surround("", parts[2])
    if found.date or found.half:
        return None
    fraction_us = int((parts[1] or "").ljust(6, "0")[:6])
    return fraction_us - (found.offset_us or 0), found.offset_us is not None


def _stated_zone(heading: str) -> tzinfo | None:
    """The zone in a name such as "Time (UTC)" or "Date Time, GMT-05:00"."""
    stated = re.search(r"(?<![a-z])(?:utc|gmt)(?![a-z])(\s*[-+]\d{1,2}(?::?\d\d)?)?", heading)
    if not stated or (stated[1] and dates.offset_us(stated[1]) is None):
        return None
    return find_zone(stated[1] or "UTC")
