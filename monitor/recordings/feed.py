"""From a table's rows to each load's spool: values checked and counted, times put on one clock."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import IO

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.protection.types import AMBIENT_RANGE_C, MAX_PLAUSIBLE_A, InputError
from monitor.recordings import vocabulary as known
from monitor.recordings.columns import Column, Columns
from monitor.recordings.layout import Load
from monitor.recordings.options import Progress
from monitor.recordings.row_names import Key, key_cells
from monitor.recordings.spool import UNUSABLE, Floats, Micros, Rows, Spool
from monitor.recordings.table import LINE
from monitor.recordings.timeline import Timeline
from monitor.recordings.times import TimeReader
from monitor.recordings.vocabulary import Unit
from monitor.recordings.zones import second_pass, usual_changes

Selection = slice | NDArray[np.intp]

_NO_VALUE_CODES = (-999, -999.9, -6999, -7999, -9999, -9999.9, -32768, -99999, 65535)
"""What loggers write for "no reading"."""
_MEASURED_RANGE_C = (AMBIENT_RANGE_C[0], 1100.0)
_LEAST_VOLTS = 50.0
_BAD = r"(?i)^\s*(bad|invalid|comm\w* ?(fail|loss|error))"
_BAD_QUALITY = {
    **dict.fromkeys(("quality", "status", "dataquality", "opcquality", "statuscode"), _BAD),
    **dict.fromkeys(("validity", "valid"), _BAD + r"|^\s*(0|false)\s*$"),
}
"""By a column's title, what it holds beside a value that is not to be used."""


@dataclass(eq=False)
class Intake:
    """One load's rows so far."""

    load: Load
    spool: Spool
    rows: int = 0
    unusable: int = 0
    first_unusable: tuple[int, str] | None = None
    live_phases: set[int] = field(default_factory=set)
    live_temperatures: set[str] = field(default_factory=set)
    timelines: list[Timeline] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass
class _Series:
    """The rows that have one key, and the loads that take values from them."""

    timeline: Timeline = field(default_factory=Timeline)
    intakes: list[Intake] = field(default_factory=list)
    repeated_hours: list[tuple[Micros, Micros, list[Floats]]] = field(default_factory=list)
    """Rows held back until it is known which pass of the hour each belongs to."""


def _columns(load: Load) -> list[Column]:
    voltage = [load.voltage] if isinstance(load.voltage, Column) else []
    return [*load.currents, *voltage, *(column for found in load.temperatures.values() for column in found)]


class Feed:
    def __init__(
        self, columns: Columns, times: TimeReader, loads: list[Load], scale: float, file: IO[bytes]
    ) -> None:
        self._table, self._keys, self._times, self._scale = columns.table, columns.keys, times, scale
        self._same_as = columns.same_as
        self.intakes = {
            load: Intake(load, Spool(file, len(load.currents), len(load.currents) + len(load.temperatures)))
            for load in loads
        }
        self._series: dict[Key, _Series] = defaultdict(_Series)
        for intake in self.intakes.values():
            for key in dict.fromkeys(column.key for column in _columns(intake.load)):
                self._series[key].intakes.append(intake)
                intake.timelines.append(self._series[key].timeline)
        self._numbers = {column.index for load in loads for column in _columns(load)}
        self._parsed: dict[tuple[int, Unit, int], Floats] = {}
        self._timed_rows = 0
        self._misread_times = 0
        self._first_misread: str | None = None
        self.rows_without_time = 0
        self.first_without_time: str | None = None

    def run(self, progress: Progress) -> None:
        time = self._times.columns
        numbers = self._numbers | (set() if time.number is None else {time.number})
        flags = [i for i in range(len(self._table.names)) if self._table.title(i) in _BAD_QUALITY]
        for frame in self._table.frames(
            [*(set(time.indexes) - {time.number}), *self._keys, *flags], numbers, progress
        ):
            self._add(self._without_bad_quality(frame, flags))
        if self._misread_times > max(3, self._timed_rows / 10) or (
            self._misread_times and not self._timed_rows
        ):
            raise InputError(
                f"{self._first_misread}: this is not a time, and {self._misread_times:,} rows with values are "
                "like it; if another column is the time, name it with --time-column"
            )
        for series in self._series.values():
            series.timeline.finish()
            self._place_repeated_hours(series)
        for intake in self.intakes.values():
            intake.spool.finish()

    def _without_bad_quality(self, frame: pl.DataFrame, flags: list[int]) -> pl.DataFrame:
        """A historian writes 0 or a stale value beside "Bad". The flag takes its place, so it is unusable."""
        for index in flags:
            flag = frame[str(index)]
            if (bad := flag.str.contains(_BAD_QUALITY[self._table.title(index)]).fill_null(False)).any():
                mark = flag.str.replace(r"^\s*0\s*$", "invalid")
                frame = frame.with_columns(
                    pl.when(~bad).then(pl.col(str(i)).cast(pl.String)).otherwise(mark) for i in self._numbers
                )
        return frame

    def _add(self, frame: pl.DataFrame) -> None:
        self._parsed.clear()
        time_us, valid, repeat_us = self._times.read(frame)
        if not valid.all():
            self._count_untimed(frame.filter(~valid))
            frame, time_us = frame.filter(valid), time_us[valid]
            repeat_us = None if repeat_us is None else repeat_us[valid]
        if not frame.height:
            return
        self._timed_rows += frame.height
        changes = usual_changes(int(time_us.min()), int(time_us.max())) if self._times.zone_unknown else []
        for key, rows in self._groups(frame):
            series = self._series[key]
            at_us = time_us[rows]
            if self._times.wraps_at_midnight:
                at_us = series.timeline.past_midnight(at_us)
            values = [self._values(intake, key, frame, rows, len(at_us)) for intake in series.intakes]
            if repeat_us is not None and (held := repeat_us[rows] > 0).any():
                series.repeated_hours.append(
                    (at_us[held], repeat_us[rows][held], [v[:, held] for v in values])
                )
                at_us, values = at_us[~held], [found[:, ~held] for found in values]
            if len(at_us):
                series.timeline.add(at_us, changes)
                for intake, found in zip(series.intakes, values, strict=True):
                    intake.spool.add(Rows(at_us, found))

    def _groups(self, frame: pl.DataFrame) -> list[tuple[Key, Selection]]:
        if not self._keys:
            return [((), slice(None))]
        groups = (
            frame.select(key_cells(self._keys))
            .with_row_index("row")
            .group_by(map(str, self._keys))
            .agg("row")
        )
        parts = defaultdict(list)
        for key, rows in zip(groups.drop("row").rows(), groups["row"], strict=True):
            parts[self._same_as.get(key, key)].append(rows.to_numpy().astype(np.intp))
        return [
            (key, found[0] if len(found) == 1 else np.sort(np.concatenate(found)))
            for key, found in parts.items()
            if key in self._series
        ]

    def _count_untimed(self, frame: pl.DataFrame) -> None:
        """Rows without numbers are titles and blanks. Those with a word for a time are totals."""
        frame = frame.filter(
            pl.any_horizontal(pl.col(str(i)).cast(pl.String).str.contains(r"^\W*\d") for i in self._numbers)
        )
        if not frame.height:
            return
        self.rows_without_time += frame.height
        self.first_without_time = self.first_without_time or self._times.describe(frame, 0)
        time = pl.col(str(self._times.columns.indexes[0])).cast(pl.String).fill_null("")
        misread = frame.filter(~time.str.contains(r"^\s*\p{L}\D*$"))
        if misread.height:
            self._misread_times += misread.height
            self._first_misread = self._first_misread or self._times.describe(misread, 0)

    def _read(
        self, frame: pl.DataFrame, column: Column, units: dict[str, Unit], unit: Unit | None = None
    ) -> Floats:
        """A whole column of the block, parsed once however many series share it."""
        unit = unit or column.meaning.unit or Unit()
        key = (column.index, unit, id(units))
        if key not in self._parsed:
            name = self._table.names[column.index]
            self._parsed[key] = self._table.numbers.read(frame[str(column.index)], name, units, unit)
        return self._parsed[key]

    def _values(self, intake: Intake, key: Key, frame: pl.DataFrame, rows: Selection, count: int) -> Floats:
        load = intake.load
        values = np.empty((len(load.currents) + len(load.temperatures), count))
        intake.rows += count
        for phase, column in enumerate(load.currents):
            if column.key != key:
                values[phase] = np.nan
                continue
            bad = self._currents(load, column, frame, rows, out=values[phase])
            if bad is not None:
                values[phase, bad] = UNUSABLE
                self._count_unusable(intake, column, frame, rows, bad)
            if bad is None or not bad.all():
                intake.live_phases.add(phase)
        for out, (role, columns) in zip(values[len(load.currents) :], load.temperatures.items(), strict=True):
            out[:] = np.nan
            low_c, high_c = AMBIENT_RANGE_C if role == "ambient" else _MEASURED_RANGE_C
            for column in (column for column in columns if column.key == key):
                found_c = self._read(frame, column, known.TEMPERATURE_UNITS)[rows]
                good = (found_c >= low_c) & (found_c <= high_c)
                np.fmax(out, found_c, out=out, where=good)
                if good.any():
                    intake.live_temperatures.add(role)
                if not good.all():  # An empty cell is no fault: temperatures are often logged less often.
                    written = frame[str(column.index)].is_not_null().to_numpy()[rows]
                    self._count_unusable(intake, column, frame, rows, written & ~good)
        return values

    def _currents(
        self, load: Load, column: Column, frame: pl.DataFrame, rows: Selection, out: Floats
    ) -> NDArray[np.bool_] | None:
        """Put amperes in `out`, and say which are unusable, if any may be."""
        written = self._read(frame, column, known.POWER_UNITS if load.voltage else known.CURRENT_UNITS)[rows]
        np.abs(written, out=out)
        unit_scale = (column.meaning.unit or Unit()).scale
        ordinary = out.max() < 999 * unit_scale
        with np.errstate(over="ignore"):
            if load.voltage:
                out /= math.sqrt(3) * self._volts(load.voltage, frame, rows)
            if self._scale != 1:
                out *= self._scale
        if ordinary and out.max() <= MAX_PLAUSIBLE_A:
            return None
        bad = ~(out <= MAX_PLAUSIBLE_A)
        if unit_scale >= 1:  # 999 mA is an ordinary reading.
            bad |= np.isin(written, np.array(_NO_VALUE_CODES) * unit_scale)
        return bad

    def _volts(self, voltage: Column | float, frame: pl.DataFrame, rows: Selection) -> Floats | float:
        if not isinstance(voltage, Column):
            return voltage
        volts = self._read(frame, voltage, known.VOLTAGE_UNITS, voltage.meaning.unit or Unit(1e3))[rows]
        if voltage.meaning.unit is None and (volts >= 1e5).sum() > (volts < 1e5).sum():
            raise InputError(
                f"column {voltage.name!r}: {np.nanmax(volts) / 1e3:g} may be volts or kilovolts; "
                f'give --kv "{voltage.name} [V]" or --kv "{voltage.name} [kV]"'
            )
        return np.where((volts >= _LEAST_VOLTS) & (volts <= 1.2e6), volts, np.nan)

    def _count_unusable(
        self, intake: Intake, column: Column, frame: pl.DataFrame, rows: Selection, bad: NDArray[np.bool_]
    ) -> None:
        if not bad.any():
            return
        intake.unusable += int(bad.sum())
        row = int(bad.argmax()) if isinstance(rows, slice) else int(rows[bad.argmax()])
        line, cell = frame[LINE][row], frame[str(column.index)][row]
        if intake.first_unusable is None or line < intake.first_unusable[0]:
            written = "no value" if cell is None else repr(cell[:40] if isinstance(cell, str) else cell)
            intake.first_unusable = line, f"{self._table.row_word} {line}, column {column.name!r}, {written}"

    def _place_repeated_hours(self, series: _Series) -> None:
        if not series.repeated_hours:
            return
        times, repeats, values = zip(*series.repeated_hours, strict=True)
        time_us, repeat_us = np.concatenate(times), np.concatenate(repeats)
        first_us, last_us = series.timeline.span_us or (int(time_us.min()), int(time_us.max()))
        ordered_us = np.sort(time_us)
        starts_us = ordered_us[
            np.diff(ordered_us, prepend=ordered_us[0] - 2 * repeat_us.max()) > repeat_us.max()
        ]
        nights = np.searchsorted(starts_us, time_us, side="right") - 1
        for night, start_us in enumerate(starts_us.tolist()):
            rows = np.flatnonzero(nights == night)[:: -1 if series.timeline.newest_first else 1]
            later = second_pass(time_us[rows], int(repeat_us[rows[0]]))
            if later is None:
                later = np.full(len(rows), first_us > start_us)  # The file starts in this hour.
                if first_us < start_us < last_us:
                    day = f"{self._times.moment(start_us):%Y-%m-%d}"
                    for intake in series.intakes:
                        intake.notes.append(
                            f"On {day} the clock repeated an hour, but the rows do not; took them for its first pass."
                        )
            time_us[rows] += later * repeat_us[rows]
        for intake, parts in zip(series.intakes, zip(*values, strict=True), strict=True):
            intake.spool.add(Rows(time_us, np.concatenate(parts, axis=1)))
