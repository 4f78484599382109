"""A table's series. In a long table, each thing that the rows name has its own, as in a wide one."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import polars as pl

from monitor.protection.types import InputError, unknown
from monitor.recordings.header import is_value
from monitor.recordings.names import Meaning, Words, meaning, meaning_of, spelling, unit_in, words
from monitor.recordings.table import Table
from monitor.recordings.vocabulary import CURRENT_UNITS, word_list

Key = tuple[str, ...]

# Names of the columns that tell series apart, from those likeliest to name a quantity.
_QUANTITY_KEYS = word_list(
    "field entityid entity metric variable parameter quantity tagname tag point pointname signal series "
    "topic item key channel sensor sensorid name measurement"
)
_CABLE_KEYS = ("cable", "cablename", "cableid")
_LOAD_KEYS = _CABLE_KEYS + word_list(
    "feeder circuit machine asset equipment device deviceid meter meterid id"
)
_UNIT_KEYS = ("unit", "units", "uom", "unitofmeasurement")
_INFLUX_OWN = ("result", "table", "_start", "_stop", "_time", "_value")
_MOST_SERIES = 100_000


@dataclass(frozen=True)
class Column:
    name: str
    index: int
    """Of the table's column that holds the values."""
    key: Key
    """What the naming columns say on this series' rows; empty in a wide table."""
    meaning: Meaning
    cable: str | None
    """The site's cable that it names."""
    tags: Key = ()
    """The cells of `key` that say neither quantity nor phase."""
    remark: str = ""

    @property
    def owner(self) -> tuple[str | None, Words, Key]:
        """Equal for the columns of one load."""
        return self.cable, self.meaning.label, self.tags


def listed(names: Iterable[str], most: int = 24) -> str:
    found = [repr(name if len(name) <= 80 else name[:77] + "...") for name in dict.fromkeys(names)]
    return ", ".join(found[:most]) + (f" and {len(found) - most:,} more" if len(found) > most else "")


def split_unit(reference: str, names: Collection[str]) -> tuple[str, str | None]:
    """A user's "NAME [unit]" as its two parts, unless a column is called just that."""
    parts = re.fullmatch(r"(.+?)\s*\[([^\[\]]+)\]", reference.strip())
    if not parts or reference.strip().casefold() in map(str.casefold, names):
        return reference.strip(), None
    return parts[1], parts[2]


def indexes_of(table: Table, name: str) -> list[int]:
    """The columns that a user's name or number may mean."""
    for form in (str, str.casefold, lambda text: spelling(words(text))):
        if found := [index for index, other in enumerate(table.names) if form(other) == form(name)]:
            return found
    return [int(name) - 1] if re.fullmatch(r"\d{1,6}", name) and 1 <= int(name) <= len(table.names) else []


def index_of(table: Table, name: str, flag: str) -> int:
    found = indexes_of(table, name)
    if not found:
        raise InputError(f"{flag}: {unknown('column', name, table.names)}")
    if len(found) > 1:
        numbers = " and ".join(str(index + 1) for index in found)
        raise InputError(f"{flag}: columns {numbers} are all called {name!r}; give the number instead")
    return found[0]


def key_cells(indexes: Sequence[int]) -> list[pl.Expr]:
    return [pl.col(str(index)).str.strip_chars().fill_null("") for index in indexes]


class Columns:
    def __init__(
        self, table: Table, time: Sequence[int], cables: Sequence[str], given: Sequence[str]
    ) -> None:
        self.table = table
        by_spelling = defaultdict(list)
        for cable in cables:
            by_spelling[spelling(words(cable))].append(cable)
        self._cables = {key: names[0] for key, names in by_spelling.items() if key and len(names) == 1}
        self._exact = set(cables)
        others = [index for index in range(len(table.names)) if index not in time]
        self.keys = [index_of(table, name, "--name-column") for name in given] or self._find_keys(
            others, time
        )
        """The naming columns; none in a wide table."""
        self.keys.sort(key=lambda index: _position(self._title(index), _QUANTITY_KEYS))
        self._titles = [self._title(index) for index in self.keys]
        values = [index for index in others if index not in self.keys]
        if self.keys:
            values = [i for i in values if table.names[i] not in _INFLUX_OWN[:-1] and not self._is_text(i)]
        firsts: dict[Key, Key] = {}
        self.same_as = {
            key: firsts.setdefault(tuple(self.cable_called(cell) or cell for cell in key), key)
            for key in self._distinct_keys(time)
        }
        """For each key, the first that differs from it only in how a cable's name is spelt."""
        self.all = [self._column(key, index) for key in firsts.values() for index in values]

    @property
    def names_cables(self) -> bool:
        """Whether a column says outright which cable each row is about."""
        return any(title in _CABLE_KEYS for title in self._titles)

    def cable_called(self, name: str) -> str | None:
        return name if name in self._exact else self._cables.get(spelling(words(name)))

    def matching(self, name: str) -> list[Column]:
        """The series that a user's name may mean: by its own name, its column's, or a cell that names it."""
        if found := [column for column in self.all if column.name == name]:
            return found
        indexes = indexes_of(self.table, name)
        folded = name.casefold()
        return [c for c in self.all if folded in map(str.casefold, (c.name, *c.key))] or [
            column for column in self.all if column.index in indexes
        ]

    def _title(self, index: int) -> str:
        return spelling(words(self.table.names[index]))

    def _is_text(self, index: int) -> bool:
        """Not a column of values, even ones that start out unavailable."""
        cells, found = self.table.cells(index), meaning(self.table.names[index])
        return bool(cells) and not any(map(is_value, cells)) and found.kind is None and bool(found.label)

    def _find_keys(self, indexes: list[int], time: Sequence[int]) -> list[int]:
        table = self.table
        if {"_time", "_field"} <= set(table.names):
            return [i for i in indexes if table.names[i] not in _INFLUX_OWN and table.cells(i)]
        keys = [index for index in indexes if self._is_key(index)]

        def distinct(columns: list[int]) -> int:
            return len({tuple(row[index] for index in columns) for row in table.sample})

        # Under any other name, a text column that tells apart most of the rows with one time.
        for index in indexes:
            repeats = len(table.sample) - distinct([*time, *keys])
            if repeats * 3 < len(table.sample):
                break
            if self._is_text(index) and len(table.sample) - distinct([*time, *keys, index]) <= repeats / 10:
                keys.append(index)
        units = [index for index in indexes if self._title(index) in _UNIT_KEYS]
        return keys + [
            i for i in units if keys or any(unit_in(c, CURRENT_UNITS) for c in table.cells(i)[:50])
        ]

    def _is_key(self, index: int) -> bool:
        title, cells = self._title(index), self.table.cells(index)
        distinct = set(cells)
        if not cells or title in _UNIT_KEYS:
            return False
        if title in _CABLE_KEYS and (
            len(distinct) * 2 <= len(cells) or all(map(self.cable_called, distinct))
        ):
            # A wide table may have the current of a cable that is itself called "cable".
            return not self.cable_called(self.table.names[index]) or not all(map(is_value, distinct))
        if title == "phase":
            return any(meaning(f"phase {cell}").phase for cell in distinct) and len(distinct) < 12
        if any(map(is_value, distinct)) and all(is_value(cell) for cell in distinct):
            named = title in (*_LOAD_KEYS, "channel", "sensorid") and not self.cable_called(title)
            return named and len(distinct) * 2 <= len(cells) and all(map(str.isdecimal, distinct))
        if title in ("id", "key", "name") and len(distinct) == len(cells) > 20:  # A record's own identifier.
            return any(map(self.cable_called, distinct))
        if title in (*_QUANTITY_KEYS, *_LOAD_KEYS):
            return not (self.cable_called(title) and any(map(is_value, distinct)))
        return len(cells) * 2 > len(self.table.sample) and sum(
            bool(self.cable_called(c)) for c in cells
        ) * 10 > len(cells)

    def _distinct_keys(self, time: Sequence[int]) -> list[Key]:
        if not self.keys:
            return [()]
        found: dict[Key, None] = {}
        for frame in self.table.frames([*self.keys, time[0]]):
            timed = frame.filter(pl.col(str(time[0])).str.contains("[0-9]"))
            found |= dict.fromkeys(timed.select(key_cells(self.keys)).unique(maintain_order=True).rows())
            if len(found) > _MOST_SERIES:
                names = listed(self.table.names[index] for index in self.keys)
                raise InputError(f"{names} name over {_MOST_SERIES:,} series; choose with --name-column")
        return list(found)

    def _column(self, key: Key, index: int) -> Column:
        name, remark = self.table.names[index], self.table.remarks[index]
        cable, phase, parts = None, "", []
        for title, cell in zip(self._titles, key, strict=True):
            if title in _UNIT_KEYS:
                remark = cell if meaning(name).kind or not meaning(name).label else remark
            elif title == "phase":
                phase = f" phase {cell}" if cell else ""
            elif found := self.cable_called(cell):
                cable = found
            elif cell:
                parts.append((cell, title not in _LOAD_KEYS))
        # One part says what is measured: the column's name, or else a cell. Others may add the phase.
        telling = [cell for cell, may_tell in parts if may_tell]
        text = name
        if not meaning(name).kind and not meaning(name).label and telling:
            text = next((cell for cell in telling if meaning(cell).kind), telling[0])
            text = text if meaning(name).phase is None else f"{text} {name}"
            parts = [part for part in parts if not text.startswith(part[0])]
        extra = [cell for cell, may_tell in parts if may_tell and _only_qualifies(cell)]
        text = " ".join([text, *extra]) + phase + (f" [{remark}]" if _is_unit(remark) else "")
        in_name, found_meaning = self._without_cable(text) if cable is None else (cable, meaning(text))
        if cable is None and not self.table.has_header:
            in_name, found_meaning = None, Meaning("other")
        own = (
            [] if key and not any(vars(meaning(name)).get(f) for f in ("kind", "label", "phase")) else [name]
        )
        tags = tuple(cell for cell, _ in parts if cell not in extra)
        cells = [cell for title, cell in zip(self._titles, key, strict=True) if title not in _UNIT_KEYS]
        return Column(
            " ".join(filter(None, [*cells, *own])) or name, index, key, found_meaning, in_name, tags, remark
        )

    def _without_cable(self, text: str) -> tuple[str | None, Meaning]:
        """The longest cable name within `text`, and the meaning of the rest."""
        found, whole = words(text), meaning(text)
        for length in range(min(len(found), 12), 0, -1):
            for start in range(len(found) - length + 1):
                if cable := self._cables.get(spelling(found[start : start + length])):
                    rest = meaning_of(found[:start] + found[start + length :], text)
                    # A cable called "b" is not what "current_b" means.
                    if whole.label or whole.kind == "other" or (rest.phase and rest.phase == whole.phase):
                        return cable, replace(
                            rest, kind=rest.kind or (whole.kind if whole.kind == "current" else None)
                        )
        return None, whole


def _position(title: str, titles: Sequence[str]) -> int:
    return titles.index(title) if title in titles else len(titles)


def _only_qualifies(cell: str) -> bool:
    """True of "L1", "N" and "max": a cell that narrows a quantity down without naming a load."""
    found = meaning(cell)
    return words(cell) in (("n",), ("neutral",)) or (found.kind is None and not found.label)


def _is_unit(remark: str) -> bool:
    """Whether a remark says anything that a name could: a unit or a statistic."""
    found = meaning(remark)
    return bool(words(remark)) and (not found.label or words(remark)[-1] in ("f", "k", "degf", "degc"))
