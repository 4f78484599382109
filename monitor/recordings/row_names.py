"""Which columns say what each row is about, and so make a table long."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from monitor.protection.types import InputError
from monitor.recordings import vocabulary as known
from monitor.recordings.header import is_value
from monitor.recordings.names import meaning, unit_in, words
from monitor.recordings.numbers import split_number
from monitor.recordings.table import Table
from monitor.recordings.times import TimeReader
from monitor.recordings.wording import listed, quoted

Key = tuple[str, ...]

INFLUX_OWN = ("result", "table", "_start", "_stop", "_time", "_value")
_MOST_SERIES = 100_000
_MOST_SUSPECTS = 12


def key_cells(indexes: Sequence[int]) -> list[pl.Expr]:
    return [pl.col(str(index)).str.strip_chars().fill_null("") for index in indexes]


@dataclass
class _Behaviour:
    """Of one column, from each row to the next of the same series."""

    rows: Counter[str] = field(default_factory=Counter)
    runs: Counter[str] = field(default_factory=Counter)
    """By cell: how often the column changes to it."""
    steps: Counter[int] = field(default_factory=Counter)
    """By the sign of the step in time."""
    steps_if_key: Counter[int] = field(default_factory=Counter)

    @property
    def takes_turns(self) -> bool:
        """Most of its cells keep coming back for a row or two. A state lasts longer."""
        brief = sum(runs > max(1, self.rows[cell] / 2.5) for cell, runs in self.runs.items())
        return brief * 2 >= len(self.rows)

    @property
    def clashes(self) -> int:
        """The times that repeat or turn back, if taking this column for a name all but ends that."""
        before, after = (s[0] + min(s[1], s[-1]) for s in (self.steps, self.steps_if_key))
        return before if after * 10 <= before else 0


class RowNames:
    """A column names the rows if the format, its title or its behaviour over the whole file says so."""

    def __init__(
        self, table: Table, times: TimeReader, cable_in: Callable[[str], str | None], given: Sequence[str]
    ) -> None:
        self._table, self._times, self._cable_called = table, times, cable_in
        taken = {*times.columns.indexes, *table.unit_columns.values()}
        others = [index for index in range(len(table.names)) if index not in taken]
        wide = [name.casefold() for name in given] == ["none"] and not table.indexes_of("none")
        if given:
            self.keys = [] if wide else [table.index_of(name, "--name-column") for name in given]
        elif {"_time", "_field"} <= set(table.names):
            self.keys = [i for i in others if table.names[i] not in INFLUX_OWN and table.cells(i)]
        else:
            self.keys = table.naming or [index for index in others if self._is_titled_key(index)]
        suspects = [i for i in others if i not in self.keys and not wide and self._may_name_rows(i)]
        suspects = sorted(suspects, key=lambda i: (not self._title_names(i), self._is_number(i)))
        del suspects[min(_MOST_SUSPECTS, len(others) - len(self.keys) - 1) :]  # One must hold the values.
        units = [index for index in others if self.holds_units(index)]
        self._lettered_plant: set[int] = set()
        while True:
            if not given and (self.keys or any(map(self._holds_amperes, units))):
                self.keys += [index for index in units if index not in self.keys]
            self.distinct, varying = self._survey([index for index in suspects if index not in self.keys])
            found = next((i for i, each in varying.items() if not given and self._names_rows(i, each)), None)
            if found is None:
                break
            self.keys.append(found)
            # Phases are read together, and end at C.
            letters = varying[found].rows
            if max(map(len, letters)) == 1 and ("D" in letters or not varying[found].steps[0]):
                self._lettered_plant.add(found)
        for index, each in varying.items():
            self._note(index, each)
        self.values = [index for index in others if index not in self.keys]

    def _note(self, index: int, found: _Behaviour) -> None:
        """Of a column that varies, and was not taken to name the rows; unless it is a mere reading or count."""
        name, most = self._table.names[index], 0.9 * found.rows.total()
        is_reading = not self._title_names(index) and found.runs.total() < most
        if not (self._is_number(index) and (is_reading or len(found.rows) > most)):
            self._table.notes.append(
                f"Did not tell the rows apart by {name!r} ({listed(found.rows, 3)}); "
                f"if it names different loads, give --name-column {quoted(name)}."
            )

    def holds_units(self, index: int) -> bool:
        """Not true of a column "Unit" that holds G1 and G2."""
        if self._table.title(index) not in known.UNIT_TITLES:
            return False
        cells = self._table.cells(index)
        plant = [c for c in cells if c[-1].isdecimal() or self._cable_called(c) or "unit" in words(c)]
        return len(plant) * 2 <= len(cells)

    def names_loads(self, index: int) -> bool:
        """Whether the title says that the cells are plant, so that "A" is no phase and "P1" no power."""
        title = words(self._table.names[index])
        if known.PLANT.isdisjoint(title):
            return self._table.title(index) in known.LOAD_TITLES or index in self._lettered_plant
        return title[-1] == "name" or title[-1] not in ("phase", *known.QUANTITY_TITLES)

    def _holds_amperes(self, index: int) -> bool:
        return any(unit_in(cell, known.CURRENT_UNITS) for cell in self._table.cells(index)[:50])

    def _is_number(self, index: int) -> bool:
        return all(map(str.isdecimal, self._table.cells(index)))

    def _is_titled_key(self, index: int) -> bool:
        table = self._table
        title, cells = table.title(index), table.cells(index)
        distinct = set(cells)
        if not cells or self.holds_units(index):
            return False
        if title in known.CABLE_TITLES and (
            len(distinct) * 2 <= len(cells) or all(map(self._cable_called, distinct))
        ):
            # A wide table may have the current of a cable that is itself called "cable".
            return not self._cable_called(table.names[index]) or not all(map(is_value, distinct))
        if title == "phase":
            return any(meaning(f"phase {cell}").phase for cell in distinct) and len(distinct) < 12
        if all(map(is_value, distinct)):
            named = title in (*known.LOAD_TITLES, "channel", "sensorid") and not self._cable_called(title)
            return named and len(distinct) * 2 <= len(cells) and self._is_number(index)
        if title in ("id", "key", "name") and len(distinct) == len(cells) > 20:  # A record's own identifier.
            return any(map(self._cable_called, distinct))
        if title in (*known.QUANTITY_TITLES, *known.LOAD_TITLES):
            return not (self._cable_called(title) and any(map(is_value, distinct)))
        names = sum(bool(self._cable_called(cell)) for cell in cells)
        return len(cells) * 2 > len(table.sample) and names * 10 > len(cells)

    def _may_name_rows(self, index: int) -> bool:
        """Text, or whole numbers under a name that is no quantity's."""
        name, cells = self._table.names[index], self._table.cells(index)
        found = meaning(name)
        if not cells or name in INFLUX_OWN or found.kind not in (None, "other") or self._cable_called(name):
            return False
        if self._title_names(index):
            return self._is_number(index) or not all("." in cell and is_value(cell) for cell in cells)
        if self._is_number(index):
            repeats = len(set(cells)) * 2 <= len(cells)
            return repeats and self._table.has_header and bool(found.label) and not (found.kind or found.unit)
        endings = {parts[3] for parts in map(split_number, set(cells[:50])) if parts}  # Wells 12A and 14B.
        is_coded = len(endings) > 1 and not found.kind and not endings & {"", "ka", "ma"}
        is_text = is_coded or sum(map(is_value, cells)) * 2 < len(cells)
        return (
            is_text
            and len(cells) * 2 > len(self._table.sample)
            and self._table.title(index) not in known.VALUE | {"quality"}
        )

    def _title_names(self, index: int) -> bool:
        title = [word for word in words(self._table.names[index]) if word != "code"]
        if not title or not known.STATES.isdisjoint(title):
            return False
        is_switch = {cell.casefold() for cell in self._table.cells(index)} <= known.STATES | {"0", "1"}
        return title[-1] in known.IDENTIFIERS or (title[-1] in known.PLANT and not is_switch)

    def _names_rows(self, index: int, found: _Behaviour) -> bool:
        rows, changes, kinds = found.rows.total(), found.runs.total(), len(found.rows)
        if found.rows[""] * 2 > rows:
            return False
        title, is_number = words(self._table.names[index]), self._is_number(index)
        states = sum(cell.casefold() in known.STATES for cell in found.rows)
        is_state = states * 2 >= kinds or title == ("phase",) or not known.STATES.isdisjoint(title)
        # A reading that merely differs between repeated times changes at other rows too.
        explained = not is_number or changes <= found.clashes + 1.5 * rows / kinds
        if explained and found.clashes * 3 >= (found.steps.total() if is_state else changes):
            return True
        if is_state or kinds > 0.9 * rows or (is_number and not self._title_names(index)):
            return False
        # Whole numbers under "Motor" may be its speed, but not under "Motor no".
        is_plant = self._title_names(index) and self.names_loads(index) and (len(title) > 1 or not is_number)
        return is_plant or found.takes_turns or any(map(self._cable_called, found.rows))

    def _survey(self, suspects: list[int]) -> tuple[list[Key], dict[int, _Behaviour]]:
        """One pass over the file: its distinct keys, and how the suspects that vary within a series behave."""
        if not self.keys and not suspects:
            return [()], {}
        time, keys = self._times.columns, [str(index) for index in self.keys]
        distinct: dict[Key, None] = {}
        found = {index: _Behaviour() for index in suspects}
        last = pl.DataFrame()
        for frame in self._table.frames([*self.keys, *suspects, *time.indexes]):
            frame = frame.filter(pl.col(str(time.indexes[0])).str.contains("[0-9]"))
            frame = frame.with_columns(*key_cells([*self.keys, *suspects]), series=0)
            distinct |= dict.fromkeys(frame.select(keys).unique(maintain_order=True).rows() if keys else [()])
            if len(distinct) > _MOST_SERIES:
                names = listed(self._table.names[index] for index in self.keys)
                raise InputError(f"{names} name over {_MOST_SERIES:,} series; choose with --name-column")
            if found and frame.height:
                carried, frame = last.height, pl.concat([last, frame]) if last.height else frame
                last = frame.unique(keys or "series", keep="last", maintain_order=True)
                self._observe(frame, carried, keys or ["series"], found)
        return list(distinct), {index: each for index, each in found.items() if each.runs}

    def _observe(
        self, frame: pl.DataFrame, carried: int, keys: list[str], found: dict[int, _Behaviour]
    ) -> None:
        """The first `carried` rows are each series' last of the blocks before."""
        for index, each in list(found.items()):
            cell = pl.col(str(index))
            each.rows.update(_tally(frame[str(index)][carried:]))
            changes = frame.select(cell.filter(cell != cell.shift().over(keys))).to_series()
            if len(changes):
                if "at" not in frame.columns:
                    time_us, valid, _ = self._times.read(frame)
                    frame = frame.with_columns(
                        at=pl.Series(np.where(valid, time_us, np.nan), nan_to_null=True)
                    )
                each.runs.update(_tally(changes))
                for steps, within in ((each.steps, keys), (each.steps_if_key, [*keys, str(index)])):
                    steps.update(_tally(frame.select(pl.col("at").diff().over(within).sign()).to_series()))
            if len(each.rows) > _MOST_SERIES:
                del found[index]


def _tally(values: pl.Series) -> dict[Any, int]:
    return dict(values.drop_nulls().value_counts(name="").sort(values.name).rows())
