"""A table's series. In a long table, each thing that the rows name has its own, as in a wide one."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from monitor.protection.types import InputError, unknown
from monitor.recordings import vocabulary as known
from monitor.recordings.header import is_value
from monitor.recordings.names import (
    Meaning,
    Words,
    meaning,
    meaning_of,
    spelling,
    telling_words,
    temperature_meaning,
    unit_in,
    words,
)
from monitor.recordings.row_names import INFLUX_OWN, Key, RowNames
from monitor.recordings.table import Channel, Table
from monitor.recordings.times import TimeReader
from monitor.recordings.vocabulary import Unit
from monitor.recordings.wording import SHELL_SPECIALS, listed, split_unit

Owner = tuple[str | None, Words, Key]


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
    """The cells of `key` that say neither quantity nor phase, or the circuit that the file states."""
    remark: str = ""
    channel: Channel | None = None
    states_phase: bool = False
    """The file gives the phase in a field of its own."""

    @property
    def owner(self) -> Owner:
        """Equal for the columns of one load."""
        return self.cable, self.meaning.label, self.tags

    @property
    def place(self) -> tuple[Key, int]:
        return self.key, self.index

    def meant(self, **changes: object) -> "Column":
        return replace(self, meaning=replace(self.meaning, **changes))  # type: ignore[arg-type]


class Columns:
    def __init__(
        self,
        table: Table,
        times: TimeReader,
        cables: Sequence[str],
        sensors: Collection[str],
        given: Sequence[str],
    ) -> None:
        self.table = table
        self._cables, self._sensors, self._exact = _by_spelling(cables), _by_spelling(sensors), set(cables)
        self._stated_cables = {self.cable_called(each.circuit) for each in table.channels.values()} - {None}
        self._rows = rows = RowNames(table, times, self.cable_called, given)
        order = sorted(range(len(rows.keys)), key=lambda at: _position(table.title(rows.keys[at])))
        self.keys = [rows.keys[at] for at in order]
        """The naming columns; none in a wide table."""
        self._units = {index for index in self.keys if rows.holds_units(index)}
        values = rows.values
        if self.keys:
            values = [i for i in values if table.names[i] not in INFLUX_OWN[:-1] and not self._is_text(i)]
        self._has_value_column = any(_is_value(table.names[index]) for index in values)
        firsts: dict[Key, Key] = {}
        self.same_as = {
            key: firsts.setdefault(tuple(self.cable_called(cell) or cell for cell in key), key)
            for key in (tuple(cells[at] for at in order) for cells in rows.distinct)
        }
        """For each key, the first that differs from it only in how a cable's name is spelt."""
        self.all: list[Column] = []
        self._counts: Counter[str] = Counter()
        for column in (self._column(key, index) for key in firsts.values() for index in values):
            self._counts[column.name] += 1
            if self.keys and (count := self._counts[column.name]) > 1:  # A series has no number to go by.
                column = replace(column, name=f"{column.name} #{count}")
            self.all.append(column)

    @property
    def names_cables(self) -> bool:
        """Whether a column says outright which cable each row is about."""
        return any(self.table.title(index) in known.CABLE_TITLES for index in self.keys)

    def cable_called(self, name: str) -> str | None:
        return name if name in self._exact else self._cables.get(spelling(words(name)))

    def reference(self, column: Column) -> str:
        """What a user can type to mean just this series."""
        name, number = column.name, str(column.index + 1)
        awkward = self._counts[name] > 1 or "," in name or SHELL_SPECIALS.search(name)
        return (
            number if awkward and not self.keys and self.table.indexes_of(number) == [column.index] else name
        )

    def matching(self, name: str) -> list[Column]:
        """The series that a user's name may mean: by its own name, its column's, or a cell that names it."""
        if found := [column for column in self.all if column.name == name]:
            return found
        indexes, folded = self.table.indexes_of(name), name.casefold()
        return [c for c in self.all if folded in map(str.casefold, (c.name, *c.key, *_described(c)))] or [
            column for column in self.all if column.index in indexes
        ]

    def found(self, reference: str, flag: str, units: dict[str, Unit]) -> list[Column]:
        """The series that a user's "NAME [unit]" means, each with its unit if one is stated anywhere."""
        names = [column.name for column in self.all]
        name, written = split_unit(reference, [*names, *self.table.names])
        if written and not unit_in(written, units):
            raise InputError(f"{flag}: {written!r} is not a unit for this column; use {listed(units)}")
        if len(self.table.indexes_of(name)) > 1:
            self.table.index_of(name, flag)
        if not (found := self.matching(name)):
            raise InputError(f"{flag}: {unknown('column', name, names)}")

        def unit(column: Column) -> Unit | None:
            if units is known.CURRENT_UNITS and column.meaning.kind == "current":
                return column.meaning.unit or unit_in(column.remark, units)
            return unit_in(column.remark, units) or unit_in(column.name, units)

        return [column.meant(unit=unit_in(written or "", units) or unit(column)) for column in found]

    def _is_text(self, index: int) -> bool:
        """Not a column of values, even ones that start out unavailable."""
        cells, name = self.table.cells(index), self.table.names[index]
        return (
            bool(cells) and not any(map(is_value, cells)) and not meaning(name).kind and not _is_value(name)
        )

    def _column(self, key: Key, index: int) -> Column:
        name, remark = self.table.names[index], self.table.remarks[index]
        cable, phase, parts, cells = None, "", [], []
        for at, cell in zip(self.keys, key, strict=True):
            if at in self._units:
                remark = cell if meaning(name).kind or _is_value(name) else remark
                continue
            cells.append(cell)
            if self.table.title(at) == "phase":
                phase = f" phase {cell}" if cell else ""
            elif found := self.cable_called(cell):
                cable = found
            elif cell:
                parts.append((cell, not self._rows.names_loads(at)))
        # One part says what is measured: the column's name, or else a cell. Others may add the phase.
        telling = [cell for cell, may_tell in parts if may_tell]
        told = next(
            (cell for cell in telling if meaning(cell).kind or meaning(cell).unit or self._sensor_in(cell)),
            None,
        )
        text, unexplained = name, told and not self._has_value_column and not meaning(name).kind
        if telling and (_is_value(name) or unexplained):
            told = told or telling[0]
            text = told if meaning(name).phase is None else f"{told} {name}"
            parts = [part for part in parts if part[0] != told]
        extra = [cell for cell, may_tell in parts if may_tell and _only_qualifies(cell)]
        text = " ".join([text, *extra]) + phase + (f" [{remark}]" if _is_unit(remark) else "")
        in_name, meant = self._meaning(text, cable)
        if cable is None and not self.table.has_header:
            in_name, meant = None, Meaning("other")
        own = [] if key and _is_value(name) and not meaning(name).phase else [name]
        tags = tuple(cell for cell, _ in parts if cell not in extra)
        column = Column(
            " ".join(filter(None, [*cells, *own])) or name, index, key, meant, in_name, tags, remark
        )
        return self._as_stated(column, self.table.channels[index]) if index in self.table.channels else column

    def _as_stated(self, column: Column, channel: Channel) -> Column:
        """What the file states comes before what the name suggests."""
        in_name, named = self._meaning(f"{column.name} amps", None)
        stated = meaning(f"current phase {channel.phase}")
        if stated.phase and not stated.label:
            column = replace(column, states_phase=True)
            named = replace(named, kind="current", phase=stated.phase, rank=(named.rank[0], 0), bare=False)
        elif stated.kind != "current" or channel.phase.upper() in ("E", "0", "AB", "BC", "CA"):
            named = replace(named, kind="aside")
        in_circuit, rest = self._meaning(f"{channel.circuit} current", None)
        cable = in_circuit if in_circuit and not rest.label else in_name
        if cable != in_circuit and cable in self._stated_cables:
            cable, named = None, replace(named, label=words(column.name))
        tags = (channel.circuit,) if channel.circuit else ()
        return replace(column, meaning=replace(named, unit=Unit()), cable=cable, tags=tags, channel=channel)

    def _sensor_in(self, text: str) -> tuple[str, Words] | None:
        """The sensor whose temperature `text` names, and the other words."""
        for sensor, rest in _names_within(telling_words(text), self._sensors):
            kinds = ("temperature",) if self.cable_called(sensor) else (None, "temperature")
            other = meaning_of(rest, text)
            if (other.kind in kinds and (other.kind or not other.unit)) or rest in (
                ("deg", "c"),
                ("deg", "f"),
            ):
                return sensor, rest
        return None

    def _meaning(self, text: str, cable: str | None) -> tuple[str | None, Meaning]:
        """The cable, unless it is known, by the longest name within `text`; and the meaning of the rest."""
        cables = {} if cable else self._cables
        if found := self._sensor_in(text):
            cable, rest = next(_names_within(found[1], cables), (cable, found[1]))
            return cable, replace(temperature_meaning(("temp", *rest)), role=found[0])
        whole = meaning(text)
        for name, rest in _names_within(telling_words(text), cables):
            meant = meaning_of(rest, text)
            # A cable called "b" is not what "current_b" means.
            if whole.label or whole.kind == "other" or (meant.phase and meant.phase == whole.phase):
                return name, replace(
                    meant, kind=meant.kind or ("current" if whole.kind == "current" else None)
                )
        return cable, whole


def _by_spelling(names: Iterable[str]) -> dict[str, str]:
    found = defaultdict(list)
    for name in names:
        found[spelling(words(name))].append(name)
    return {key: alike[0] for key, alike in found.items() if key and len(alike) == 1}


def _names_within(found: Words, names: dict[str, str]) -> Iterator[tuple[str, Words]]:
    """Each of `names` that stands among the words, the longest first, with the words that are left."""
    for length in range(min(len(found), 12) if names else 0, 0, -1):
        for start in range(len(found) - length + 1):
            if name := names.get(spelling(found[start : start + length])):
                yield name, found[:start] + found[start + length :]


def _described(column: Column) -> list[str]:
    """A channel may also be asked for as "CIRCUIT current phase A"."""
    if not column.channel:
        return []
    circuit = column.channel.circuit or column.name.rstrip("0123456789 ")
    return [f"{circuit} current phase {column.channel.phase}"]


def _position(title: str) -> int:
    return (*known.QUANTITY_TITLES, title).index(title)


def _is_value(name: str) -> bool:
    """True of "value" and "VarValue": a name that leaves it to the rows to say what is measured."""
    found = meaning(name)
    return spelling(words(name)) in known.VALUE or not (found.kind or found.label)


def _only_qualifies(cell: str) -> bool:
    """True of "L1", "N" and "max": a cell that narrows a quantity down without naming a load."""
    found = meaning(cell)
    return words(cell) in (("n",), ("neutral",)) or (found.kind is None and not found.label)


def _is_unit(remark: str) -> bool:
    """Whether a remark says anything that a name could: a unit or a statistic."""
    found = meaning(remark)
    return bool(words(remark)) and (not found.label or words(remark)[-1] in ("f", "k", "degf", "degc"))
