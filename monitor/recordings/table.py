"""Delimited text as named columns, read a block at a time. Every other form is first turned into this."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Literal, NamedTuple

import polars as pl

from monitor.protection.types import InputError, unknown
from monitor.recordings.header import (
    SPACES,
    Header,
    find_header,
    find_separator,
    given_separator,
    is_value,
    split,
)
from monitor.recordings.names import spelling, words
from monitor.recordings.numbers import NumberReader, split_number
from monitor.recordings.options import FileOptions, Progress, no_progress
from monitor.recordings.source import Source, scratch_file
from monitor.recordings.vocabulary import UNIT_TITLES

LINE = "line"
MOST_COLUMNS = 100_000
_SAMPLE_LINES = 600
_SAMPLE_CELLS = 60_000
_LINES_IN_A_CELL = 20
_SHIFTED = "1 or more cells too many"
"""Stands for the numbers of such a row: unusable, but counted, as it starts like a number."""
_INFLUX_ANNOTATION = re.compile(rb"^#(?:group|datatype|default)\b.*", re.MULTILINE)


Ratio = Literal["applied", "unknown", "1:1"]


class Channel(NamedTuple):
    """What a file states of a column of amperes, beside its name."""

    circuit: str
    phase: str
    ratio: Ratio


class Table:
    def __init__(
        self, source: Source, options: FileOptions, header: Header | None = None, row_word: str = "line"
    ) -> None:
        self._source = source
        self.row_word = row_word
        self.channels: dict[int, Channel] = {}
        self.naming: list[int] = []
        """The columns that the format itself says tell its series apart."""
        self.notes: list[str] = []
        lines = source.first_lines(_SAMPLE_LINES)
        if not any(line.strip() for line in lines):
            raise InputError("is empty")
        self._separator = given_separator(options.separator) if options.separator else find_separator(lines)
        for number, line in enumerate(lines, start=1):
            if line.count(self._separator) >= MOST_COLUMNS and self._separator != SPACES:
                raise InputError(f"{row_word} {number} has more than the limit of {MOST_COLUMNS:,} columns")
        rows = [split(line, self._separator) for line in lines]
        self._header = header or find_header(rows)
        self.names, self.remarks = self._header.names, self._header.remarks
        width = len(self.names)
        data = {n + 1: row for n, row in enumerate(rows) if n >= self._header.lines and self._is_data(row)}
        shifted = [line for line, row in data.items() if any(map(is_value, row[width : width + 1]))]
        if len(shifted) * 2 > len(data):
            raise InputError(
                f"{row_word} {shifted[0]} has {len(data[shifted[0]])} cells, but the header names {width}; "
                "name every column, and quote any number that holds the separator"
            )
        self.sample = [[*row, *[""] * width][:width] for row in data.values()][: _SAMPLE_CELLS // width + 20]
        """The first rows of data, as text."""
        self.numbers = NumberReader(self.sample, self._separator, options.decimal)
        units = [index for index in range(1, width) if self._is_unit_after_value(index)]
        self.unit_columns = {index - 1: index for index in units if len(units) > 1}
        """Where a unit follows each value: by the value's column, the unit's."""
        for index, unit in self.unit_columns.items():
            self.remarks[index] = "".join(cell for cell, _ in Counter(self.cells(unit)).most_common(1))

    @property
    def has_header(self) -> bool:
        return bool(self._header.cells)

    def title(self, index: int) -> str:
        return spelling(words(self.names[index]))

    def indexes_of(self, name: str) -> list[int]:
        """The columns that a user's name or number may mean."""
        for form in (str, str.casefold, lambda text: spelling(words(text))):
            if found := [index for index, other in enumerate(self.names) if form(other) == form(name)]:
                return found
        return [int(name) - 1] if re.fullmatch(r"\d{1,6}", name) and 1 <= int(name) <= len(self.names) else []

    def index_of(self, name: str, flag: str) -> int:
        found = self.indexes_of(name)
        if not found:
            raise InputError(f"{flag}: {unknown('column', name, self.names)}")
        if len(found) > 1:
            numbers = " and ".join(str(index + 1) for index in found)
            raise InputError(f"{flag}: columns {numbers} are all called {name!r}; give the number instead")
        return found[0]

    def cells(self, index: int) -> list[str]:
        """What one column of the sample holds."""
        return [row[index] for row in self.sample if row[index]]

    def frames(
        self, text: Collection[int], numbers: Collection[int] = (), progress: Progress = no_progress
    ) -> Iterator[pl.DataFrame]:
        """The columns asked for, each named by its index, and `LINE`.

        A column of `numbers` comes as floats from a block in which all are plain, and otherwise as text.
        """
        line, positions = self._header.lines + 1, list(range(len(self.names)))
        width = len(positions)
        units = {index: unit for index, unit in self.unit_columns.items() if index in numbers}
        for block in self._body(progress):
            for section, cells in self._sections(block):
                if cells:
                    positions, width = self._positions(cells), len(cells)
                wanted = {index: positions[index] for index in sorted({*text, *numbers, *units.values()})}
                frame = self._parse(section, wanted, width, set(numbers) - set(text))
                for index, unit in units.items():  # A meter that changes its range changes the unit.
                    if (frame[str(unit)].str.strip_chars() != self.remarks[index]).any():
                        frame = frame.with_columns(pl.concat_str(str(index), str(unit), ignore_nulls=True))
                yield frame.with_row_index(LINE, offset=line)
                line += frame.height

    def _is_unit_after_value(self, index: int) -> bool:
        title = [word for word in words(self.names[index]) if not word.isdecimal()]
        if UNIT_TITLES.isdisjoint(title[-1:]):
            return False
        return any(map(split_number, self.cells(index - 1))) and not any(map(is_value, self.cells(index)))

    def _is_data(self, row: list[str]) -> bool:
        return any(map(is_value, row)) and row != self._header.cells and not row[0].startswith("#default")

    def _body(self, progress: Progress) -> Iterator[bytes]:
        to_skip = self._header.lines
        for block in self._source.text(progress):
            if to_skip:
                *skipped, block = block.split(b"\n", to_skip)
                to_skip -= len(skipped)
            if b"#" in block:
                block = _INFLUX_ANNOTATION.sub(b"", block)
            if block:
                yield block

    def _sections(self, block: bytes) -> Iterator[tuple[bytes, list[str] | None]]:
        """Split where the header comes again, as its columns may then differ. Its line is left empty."""
        names = set(self._header.cells) - {""}
        telltale = max(self._header.cells, key=len, default="").encode()
        start, cells = 0, None
        # Looking for one letter first is far quicker in a block of digits.
        at = block.find(telltale) if telltale and telltale[:1] in block else -1
        while at >= 0:
            begin, end = block.rfind(b"\n", 0, at) + 1, block.find(b"\n", at)
            row = split(block[begin:end].decode().rstrip("\r"), self._separator)
            if len(names.intersection(row)) > 1 and not any(map(is_value, set(row) - names)):
                if begin > start:
                    yield block[start:begin], cells
                start, cells = end, row
            at = block.find(telltale, end)
        yield block[start:], cells

    def _positions(self, cells: list[str]) -> list[int]:
        """Where each column stands under a later header; -1 if it is gone."""
        if cells == self._header.cells:
            return list(range(len(self.names)))
        first = [*self._header.cells, *[""] * len(self.names)][: len(self.names)]
        return [cells.index(name) if name and name in cells else -1 for name in first]

    def _parse(self, block: bytes, wanted: dict[int, int], width: int, numbers: set[int]) -> pl.DataFrame:
        """One row for each line. The slower ways are tried only where the quicker fail."""
        present = {position: index for index, position in wanted.items() if position >= 0}
        typed = {position for position, index in present.items() if index in numbers and self.numbers.plain}
        frame = None
        if self._separator != SPACES and not (b'"' in block and f'{self._separator} "'.encode() in block):
            frame = _read(block, self._separator, width, present, typed) if typed else None
            frame = _read(block, self._separator, width, present, ()) if frame is None else frame
        if frame is None:
            rows = [[*row, *[None] * (width + 1)] for row in _rows(block, self._separator, width)]
            columns = {
                str(position): [row[position] or None for row in rows] for position in [*present, width]
            }
            frame = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))
        extra = frame[str(width)]
        frame = frame.select(
            (pl.col(str(at)) if at >= 0 else pl.repeat(None, pl.len(), dtype=pl.String)).alias(str(index))
            for index, at in wanted.items()
        )
        if extra.null_count() < len(extra):  # A number past the last column: the cells have shifted.
            shifted = extra.str.contains(r"^\s*[-+]?[\d.,]+\s*$").fill_null(False)
            cells = [pl.col(str(index)).cast(pl.String) for index in numbers] if shifted.any() else []
            frame = frame.with_columns(pl.when(~shifted).then(c).otherwise(pl.lit(_SHIFTED)) for c in cells)
        return frame


def _read(
    block: bytes, separator: str, width: int, wanted: Collection[int], typed: Collection[int]
) -> pl.DataFrame | None:
    quoted = b'"' in block
    try:
        frame = pl.read_csv(
            block,
            has_header=False,
            separator=separator,
            quote_char='"' if quoted else None,
            schema={str(at): pl.Float64 if at in typed else pl.String for at in range(width + 1)},
            columns=[*sorted(wanted), width],
            missing_columns="insert",
            extra_columns="ignore",
            truncate_ragged_lines=True,
        )
    except pl.exceptions.PolarsError:
        return None
    # A stray quote can swallow rows without an error.
    return None if quoted and frame.height != block.count(b"\n") else frame


def _rows(block: bytes, separator: str, width: int) -> Iterator[list[str]]:
    """Line by line. A quoted cell may run over several lines, but never over a whole row."""
    lines = block.decode().replace("\r", "").removesuffix("\n").split("\n")
    for number, line in enumerate(lines):
        if line.count('"') % 2:
            for last, later in enumerate(lines[number + 1 : number + _LINES_IN_A_CELL], start=number + 1):
                if later.count(separator) >= width - 1 and later.split(separator)[0].count('"') == 0:
                    break
                if later.count('"') % 2:
                    line = " ".join(lines[number : last + 1])
                    lines[number + 1 : last + 1] = [""] * (last - number)
                    break
        yield split(line, separator)


def write_rows(rows: Iterable[Sequence[object]], resources: ExitStack) -> Source:
    """Rows of cells as CSV, a line each."""
    file = scratch_file(resources)
    text = io.TextIOWrapper(file, encoding="utf-8", errors="replace", newline="")
    csv.writer(text, lineterminator="\n").writerows(
        [" ".join(cell.split()) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    text.detach()
    return Source(file)


def named_table(names: list[str], source: Source, options: FileOptions, row_word: str) -> Table:
    """A table of rows in CSV, as `write_rows` writes them, whose columns are known."""
    header = Header(names, [""] * len(names), names, lines=0)
    return Table(source, replace(options, separator=","), header, row_word)
