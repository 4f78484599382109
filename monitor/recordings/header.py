"""Finding the separator and the column names among a file's first lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

from monitor.protection.types import InputError
from monitor.recordings import dates
from monitor.recordings import vocabulary as known
from monitor.recordings.names import meaning, names_time, words
from monitor.recordings.numbers import split_number

SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_CELLS_TO_JUDGE_BY = 40
_ROWS_BEFORE_DATA = 12
_DATE = r"\d+[-/.]\d+[-/.]\d+"
_SPACED_CELL = re.compile(
    rf'"[^"]*"|{_DATE} +\d+:\S+(?: [AP]M\b)?|(?:date +time\b|\S+)(?: [(\[][^)\]]*[)\]])?', re.IGNORECASE
)
_UNIT_IN_A_TITLE = re.compile(
    r"(?:\b[Uu]nits?\W+|(?:[Cc]urrents?|[Vv]alues) (?:are )?(?:in |[(\[]))([km]A)\b"
)
_UNIT_WORDS = known.OTHER_QUANTITIES.union(
    known.CURRENT_UNITS, known.TIME_UNITS, known.TEMPERATURE_UNITS, ("deg", "rms", "ac", "%")
)


@dataclass(frozen=True)
class Header:
    names: list[str]
    """As the user would call the columns. A column without a name has its number."""
    remarks: list[str]
    """For each column, the unit or date format from the rows below its name."""
    cells: list[str]
    """The header row itself; empty if the file has none."""
    lines: int
    """How many lines stand before the data."""


def split(line: str, separator: str) -> list[str]:
    """One line's cells. A quote left open ends with the line."""
    if separator == SPACES:
        cells = _SPACED_CELL.findall(line.lstrip("# ") if line.startswith("# ") else line)
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = []
    else:
        cells = line.split(separator)
    return [cell.strip().strip('"\ufeff') for cell in cells]


@lru_cache(maxsize=1 << 12)
def is_value(cell: str) -> bool:
    return split_number(cell) is not None or dates.form(cell) is not None


def given_separator(text: str) -> str:
    separator = {"tab": "\t", "\\t": "\t", "space": SPACES}.get(text.casefold(), text)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0' or separator.isalnum():
        raise InputError(f"--separator {text!r} must be one punctuation mark, 'tab' or 'space'")
    return separator


def find_separator(lines: list[str]) -> str:
    """The one that leaves the fewest digits in cells that are not values, under a header as wide."""
    if declared := re.fullmatch(r'"?sep=([\t;,|])"?[\t;,]*', lines[0].strip(" "), re.IGNORECASE):
        return declared[1]
    filled = [line[:2000] for line in lines if re.search(r"\w", line)]

    def merit(separator: str) -> tuple[bool, bool, int]:
        rows = [split(line, separator) for line in filled]
        data = [row for row in rows if len(row) > 1 and _values(row)][-_CELLS_TO_JUDGE_BY:]
        headed = any(len(row) > 1 and _is_text(row) and any(map(names_time, row)) for row in rows)
        # Commas and spaces also stand inside cells, so the other separators come first where they work.
        works = sum(_values(row) > 1 for row in data) * 2 >= len(data) > 0
        clean = sum(all(is_value(cell) or not re.search(r"\d[\t;|]", cell) for cell in row) for row in data)
        return works, headed and bool(data), clean if len(data) > 3 or headed else 0

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits.values())
    return next(s for s, found in merits.items() if found[:2] == best[:2] and found[2] * 2 >= best[2])


def find_header(rows: list[list[str]]) -> Header:
    """Skips titles, export details and comments above the names, and takes in unit rows below them."""
    filled = [number for number, row in enumerate(rows) if any(row)]
    candidates = [
        number
        for position, number in enumerate(filled)
        if _is_text(rows[number])
        and sum(map(bool, rows[number])) > (rows[number][0] != "")
        and any(_values(rows[later]) for later in filled[position + 1 : position + _ROWS_BEFORE_DATA])
    ]
    first_data = next((number for number in filled if _values(rows[number]) > 1), None)
    named = [number for number in candidates if any(map(names_time, rows[number]))]
    candidates = named or [number for number in candidates if first_data is None or number < first_data]
    if not candidates:
        if first_data is None:
            raise InputError("has no rows of data: each needs a time and a current")
        width = Counter(len(row) for row in rows[first_data:] if any(row)).most_common(1)[0][0]
        return Header([str(number + 1) for number in range(width)], [""] * width, [], first_data)
    at = max(candidates, key=lambda number: _merit(rows[number]))
    start = next(number for number in filled if number > at and _values(rows[number]))
    above = rows[at - 1] if at and _is_text(rows[at - 1]) else []
    below = [row for row in rows[at + 1 : start] if any(row)]
    header = _combined(rows[at], above, below, rows[start:], start)
    if titled := _UNIT_IN_A_TITLE.search("\n".join(" ".join(row) for row in rows[:at])):
        for index, found in enumerate(map(meaning, header.names)):
            if found.kind == "current" and found.unit is None:
                header.remarks[index] = header.remarks[index] or titled[1]
    return header


def _values(row: list[str]) -> int:
    return sum(map(is_value, [cell for cell in row if cell][:_CELLS_TO_JUDGE_BY]))


def _is_text(row: list[str]) -> bool:
    cells = [cell for cell in row if cell][:_CELLS_TO_JUDGE_BY]
    numbers = _values(cells)
    return not any(map(dates.form, cells)) and (numbers * 2 < len(cells) or names_time(row[0]))


def _is_unit(cell: str) -> bool:
    return _UNIT_WORDS.issuperset(words(cell))


def _merit(row: list[str]) -> tuple[bool, bool, int]:
    names = [cell for cell in row if not _is_unit(cell) and not is_value(cell)]
    annotation = row[0] in ("#group", "#datatype", "#default")
    return not annotation, not _values(row), len(names) + any(meaning(n).kind == "current" for n in names)


def _spread(row: list[str], width: int) -> list[str]:
    """Each cell also stands for the empty ones after it, as a merged cell does."""
    cells = [*row, *[""] * width][:width]
    for index in range(1, width):
        cells[index] = cells[index] or cells[index - 1]
    return cells


def _combined(
    row: list[str], above: list[str], below: list[list[str]], data: list[list[str]], start: int
) -> Header:
    width = max(map(len, [row, *below]))
    names = [*row, *[""] * width][:width]
    names[0] = names[0].lstrip("# ") or names[0]
    used = [any(cells[index] for cells in data[:20] if index < len(cells)) for index in range(width)]
    in_use = [name for name, holds_data in zip(names, used, strict=True) if holds_data]
    incomplete = "" in in_use or len(set(in_use)) < len(in_use)
    remarks = [""] * width
    for cells in below:
        cells = [*cells, *[""] * width][:width]
        phases = {"b", "c"} <= {cell.casefold() for cell in cells}
        if incomplete and (phases or not all(map(_is_unit, cells[1:]))):
            spread = _spread(names, width)
            names = [f"{spread[i]} {cells[i]}".strip() if cells[i] else names[i] for i in range(width)]
            incomplete = False
        else:
            remarks = [f"{remark} {cell}".strip() for remark, cell in zip(remarks, cells, strict=True)]
    vague = not any(meaning(name).kind == "current" for name in names)
    grouped = any(above[1:]) and not above[0].startswith("#")
    if grouped and (incomplete or (vague and any(meaning(cell).kind for cell in above[1:]))):
        names = [
            name if names_time(name) else f"{group} {name}".strip()
            for group, name in zip(_spread(above, width), names, strict=True)
        ]
    return Header([name or str(index + 1) for index, name in enumerate(names)], remarks, row, start)
