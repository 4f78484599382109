"""Which columns hold the time, and in what form."""

import re
from collections import Counter
from dataclasses import dataclass, field
from statistics import median

import numpy as np
import polars as pl

from monitor.protection.types import InputError
from monitor.recordings import dates
from monitor.recordings.names import names_only_time, names_time, unit_in, words
from monitor.recordings.numbers import split_number
from monitor.recordings.table import Table
from monitor.recordings.vocabulary import TIME_UNITS, Unit
from monitor.recordings.wording import listed, split_unit

_FLAG = "--time-column"
_EPOCH_S = (6.3e8, 4.2e9)
"""1990 to 2100. No log runs for twenty years, so such a number is a date."""
_SERIAL_DAYS = (32_874, 73_051)
"""The same years, in the days from 30 December 1899 that spreadsheets count."""
_SERIAL_ORIGIN_S = -25_569 * 86_400
_PARTS = {
    name: part
    for part, names in enumerate(("year yyyy", "month", "day", "hour hr", "minute", "second sec"))
    for name in names.split()
}
_MILLISECONDS = ("ms", "msec", "millis", "millisecond", "milliseconds", "millitm")


@dataclass
class TimeColumns:
    text: list[int]
    """A written time, or a date and a time of day."""
    number: int | None = None
    """A count of `unit`s: since 1970, since the start, or since the midnight of the date in `text`."""
    unit: Unit = field(default_factory=Unit)
    dated: bool = True
    utc: bool = False
    in_parts: bool = False
    """`text` is year, month, day, hour and perhaps minute and second."""
    half: int | None = None
    """A column of AM and PM."""
    notes: list[str] = field(default_factory=list)

    @property
    def indexes(self) -> list[int]:
        return self.text + [index for index in (self.half, self.number) if index is not None]


def find_time(table: Table, given: str | None) -> TimeColumns:
    if given:
        whole = table.indexes_of(split_unit(given, table.names)[0])
        references = [split_unit(part, table.names) for part in ([given] if whole else given.split(","))]
        if len(references) > 2:
            raise InputError(f"{_FLAG} takes one column, or two as DATE,TIME")
        indexes = [table.index_of(name, _FLAG) for name, _ in references]
        written = references[-1][1]
        if written and not unit_in(written, TIME_UNITS):
            raise InputError(f"{_FLAG}: {written!r} is not a unit of time; use s, ms, us, ns, min, h or d")
        return _completed(table, _described(table, indexes, unit_in(written or "", TIME_UNITS)))
    return _in_parts(table) or _completed(table, _described(table, _choose(table), None))


def _in_parts(table: Table) -> TimeColumns | None:
    """A column each for year, month, day and so on, where no column has a whole date."""
    found = {_PARTS[name]: index for index, name in enumerate(map(_word, table.names)) if name in _PARTS}
    if len(found) < 2 or any(
        dates.form(cell) in ("stamp", "date") for row in table.sample[:3] for cell in row
    ):
        return None
    if len(found) >= 4 and sorted(found) == list(range(len(found))):
        return TimeColumns([found[part] for part in sorted(found)], in_parts=True)
    others = [
        index for index, name in enumerate(table.names) if names_time(name) and _word(name) not in _PARTS
    ]
    if any(_rises(table, index) for index in others):
        return None
    raise InputError(
        f"the time seems to be spread over {listed(table.names[index] for index in found.values())}; "
        f"join them in one column, or name the one that tells the whole time with {_FLAG}"
    )


def _completed(table: Table, time: TimeColumns) -> TimeColumns:
    """With the columns that hold a written time's AM or PM, and its milliseconds."""
    for index, name in enumerate(table.names if time.text else ()):
        cells = table.cells(index)
        if cells and all(cell.casefold() in ("am", "pm") for cell in cells):
            time.half = index
        elif time.number is None and _word(name) in _MILLISECONDS and cells:
            whole = not any(re.search(r":\d\d[.,]\d*[1-9]", cell) for cell in table.cells(time.text[-1]))
            if whole and all(re.fullmatch(r"\d{1,3}", cell) for cell in cells):
                time.number, time.unit = index, TIME_UNITS["ms"]
    return time


def _word(name: str) -> str:
    return "".join(words(name))


def _form(table: Table, index: int) -> str | None:
    cells = table.cells(index)[:60]
    name = table.names[index]
    forms = Counter(dates.form(cell) or ("number" if split_number(cell) else None) for cell in cells)
    if forms["number"] * 10 > len(cells) or (not names_time(name) and all(map(str.isdecimal, cells))):
        return "number" if forms["number"] + forms["stamp"] + forms["date"] else None
    if forms["stamp"] and all(re.search(r"[ T]0?0:00(:00)?([.,]0+)?$|^[^:]{6,10}$", cell) for cell in cells):
        return "date"
    found = "stamp" if forms["stamp"] else "date" if forms["date"] > forms["clock"] else "clock"
    return found if (len(cells) - forms[None]) * 2 >= len(cells) > 0 else None


def _choose(table: Table) -> list[int]:
    """Of several times, the finest; then one with a date; then one with a zone."""
    # Numbers matter here only under a time's name, and a wide table has thousands of them.
    likely = [
        index
        for index, name in enumerate(table.names)
        if names_time(name) or any(map(dates.form, table.cells(index)[:3]))
    ]
    forms = {index: _form(table, index) for index in likely}
    stamps, days, clocks, numbers = (
        [index for index, found in forms.items() if found == form]
        for form in ("stamp", "date", "clock", "number")
    )
    numbers = [index for index in numbers if names_time(table.names[index])]
    plain = [index for index in numbers if names_only_time(table.names[index])]
    candidates = [[index] for index in stamps]
    if days:
        candidates += [[days[0], index] for index in (clocks or plain)[:1]] or [[index] for index in days]
    else:
        candidates += [[index] for index in clocks if not stamps]
    if not days and (candidates or len(plain) > 1):
        candidates += [
            [index]
            for index in plain
            if _rises(table, index) and all(_keeps_pace(table, index, stamp) for stamp in stamps[:1])
        ]
    elif not candidates:
        candidates = [[index] for index in plain or numbers][: 1 if len(plain or numbers) == 1 else 0]
    if not candidates:
        raise _no_time(table, likely)

    def merit(indexes: list[int]) -> tuple[int, bool, bool, bool]:
        name, cells = table.names[indexes[0]], table.cells(indexes[-1])
        distinct = len({tuple(row[index] for index in indexes) for row in table.sample})
        zoned = "utc" in words(name) or bool(re.search(r":\d\d.*(Z|[-+]\d\d:?\d\d)$", cells[0]))
        return distinct, indexes[0] in stamps + days, zoned, names_only_time(name)

    return max(candidates, key=merit)


def _no_time(table: Table, likely: list[int]) -> InputError:
    if not table.has_header:
        return InputError(f"has no header row; give columns by number, like {_FLAG} 1 --current-column 2,3,4")
    if len(likely) == 1 and (cells := table.cells(likely[0])):
        return InputError(
            f"column {table.names[likely[0]]!r}: {cells[0]!r} is not a time in a known form, such as "
            f"2026-01-31 14:30:00 or a number of seconds; if another column is the time, name it with {_FLAG}"
        )
    return InputError(f"found no time among the columns {listed(table.names)}; name it with {_FLAG}")


def _values(table: Table, index: int) -> np.ndarray:
    cells = pl.Series(f"sample {index}", table.cells(index), dtype=pl.String)
    values = table.numbers.read(cells, table.names[index], TIME_UNITS, Unit())
    return np.asarray(values[np.isfinite(values)])


def _rises(table: Table, index: int) -> bool:
    steps = np.diff(_values(table, index))
    return bool((steps > 0).sum() * 2 >= len(steps) and (steps >= 0).all())


def _keeps_pace(table: Table, index: int, stamp: int) -> bool:
    """Whether a count, in the unit that its name gives, runs with the clock. WinCC's "Time_ms" does not."""
    values, cells = _values(table, index), table.cells(stamp)
    first, last = (re.match(dates.CLOCK, cell) for cell in (cells[0], cells[-1]))
    is_epoch = any(_EPOCH_S[0] < first / 1e3**n < _EPOCH_S[1] for first in values[:1] for n in range(4))
    if is_epoch or not (first and last and len(values) == len(cells)):
        return True
    unit = unit_in(f"{table.names[index]} {table.remarks[index]}", TIME_UNITS) or Unit()
    first_s, last_s = (int(clock["minute"]) * 60 + int(clock["second"] or 0) for clock in (first, last))
    # Within the hour, so that neither the date nor a change of the clock matters.
    slip_s = ((values[-1] - values[0]) * unit.scale - (last_s - first_s) + 1800) % 3600 - 1800
    return bool(abs(slip_s) <= (2 if last["second"] else 60))


def _described(table: Table, indexes: list[int], unit: Unit | None) -> TimeColumns:
    *before, last = indexes
    form = _form(table, last)
    if form != "number":
        return TimeColumns(indexes, dated=bool(before) or form != "clock")
    name = table.names[last]
    unit = unit or unit_in(table.remarks[last], TIME_UNITS) or unit_in(name, TIME_UNITS)
    values = _values(table, last)
    typical = median(values.tolist()) if len(values) else 0.0
    if before and unit:
        return TimeColumns(before, last, unit)
    if before:
        raise InputError(
            f"column {name!r}: the unit of this time of day is not stated; "
            f'give it like {_FLAG} "{table.names[before[0]]},{name} [h]"'
        )
    for scale in [unit.scale] if unit else [1, 1e-3, 1e-6, 1e-9]:
        if _EPOCH_S[0] < typical * scale < _EPOCH_S[1]:
            return TimeColumns([], last, Unit(scale), utc=True)
    if _SERIAL_DAYS[0] < typical < _SERIAL_DAYS[1]:
        named_date = not {"date", "datetime", "datum", "fecha"}.isdisjoint(words(name))
        # Long fractions that come to whole seconds when taken for days are no accident.
        whole_seconds = np.abs(values * 86_400 - np.rint(values * 86_400)).max() < 0.01
        evident = whole_seconds and np.abs(values - values.round(5)).max() > 1e-6
        if unit == TIME_UNITS["d"] or (unit is None and (named_date or evident)):
            return TimeColumns([], last, Unit(86_400, _SERIAL_ORIGIN_S))
        if unit is None and np.ptp(values) < len(values) / 2:
            raise InputError(
                f"column {name!r}: {table.cells(last)[0]!r} may be a spreadsheet's day number or seconds; "
                f'give {_FLAG} "{name} [d]" or "{name} [s]"'
            )
    stated = unit or any(parts[3] for parts in map(split_number, table.cells(last)[:5]) if parts)
    note = f'Took {name!r} for seconds; if it is not, give its unit like {_FLAG} "{name} [min]".'
    return TimeColumns([], last, unit or Unit(), dated=False, notes=[] if stated else [note])
