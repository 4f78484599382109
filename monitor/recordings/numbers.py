"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import polars as pl

from monitor.protection.types import InputError
from monitor.recordings.options import DecimalMark
from monitor.recordings.spool import Floats
from monitor.recordings.vocabulary import Unit

_NUMBER = re.compile(r"([-+(]?)([.,]?\d[\d.,]*?)([eE][-+]?\d+)?[-)]?\s*°?([^\W\d_]*|%)")
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"\d{1,3}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"\d{1,3}(\.\d{3})+(,\d*)?"),
}
_MARKS = {"point": ".", "comma": ","}
_CELLS_TO_JUDGE_BY = 20_000


def split_number(cell: str) -> tuple[str, str, str, str] | None:
    """Sign, digits with their marks, exponent and unit."""
    text = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-").strip(" \t\"'\ufeff")
    parts = _NUMBER.fullmatch(_GROUPING_SPACE.sub("", text))
    if not parts:
        return None
    negative = parts[1] in ("-", "(") or text.endswith("-")
    return "-" if negative else "", parts[2], parts[3] or "", parts[4].casefold()


def _evident_mark(digits: str, exponent: str = "") -> str | None:
    """The decimal mark that a number must have, if it can have only one."""
    if _EITHER.fullmatch(digits) and not exponent:
        return None
    if digits.count(".") + digits.count(",") == 1:
        return "." if "." in digits else ","
    return next((mark for mark, grouped in _GROUPED.items() if grouped.fullmatch(digits)), None)


def _commonest_mark(cells: Iterable[str]) -> str | None:
    marks = [_evident_mark(parts[1], parts[2]) for parts in map(split_number, cells) if parts]
    points, commas = marks.count("."), marks.count(",")
    return None if points == commas else "." if points > commas else ","


def _value(cell: str, mark: str, units: dict[str, Unit], default: Unit) -> float:
    parts = split_number(cell)
    if not parts or (parts[3] and parts[3] not in units):
        return np.nan
    sign, digits, exponent, unit = parts
    mark = _evident_mark(digits, exponent) or (mark if _EITHER.fullmatch(digits) else "")
    if mark:
        digits = digits.replace("," if mark == "." else ".", "").replace(",", ".")
    elif not digits.isdecimal():
        return np.nan
    scale, offset = units.get(unit, default)
    return float(sign + digits + exponent) * scale + offset


class NumberReader:
    """Reads the columns of one table, and settles each one's decimal mark when it first matters."""

    def __init__(self, sample: list[list[str]], separator: str, given: DecimalMark | None) -> None:
        self._cells = list(dict.fromkeys(cell for row in sample for cell in row))[:_CELLS_TO_JUDGE_BY]
        self._separator = separator
        self._given = _MARKS.get(given or "")
        self._usual = self._given or _commonest_mark(self._cells)
        self._marks: dict[str, str] = {}

    @property
    def plain(self) -> bool:
        """Whether a point is known to be the decimal mark, so that the CSV parser may read the numbers."""
        return self._usual == "." or (self._usual is None and self._separator == ",")

    def read(self, cells: pl.Series, name: str, units: dict[str, Unit], unit: Unit) -> Floats:
        """Values in the base unit; NaN for what is not a number. A cell's own unit overrides `unit`."""
        if cells.dtype != pl.String:
            return _converted(cells.to_numpy(), unit)
        mark = self._given or self._marks.get(cells.name) or self._settle(cells, name)
        text = cells
        if mark == ",":
            text = cells.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
        numbers = text.cast(pl.Float64, strict=False)
        if numbers.null_count() > cells.null_count():
            numbers = text.str.strip_chars().cast(pl.Float64, strict=False)
        values = _converted(numbers.to_numpy(writable=True), unit)
        if numbers.null_count() > cells.null_count():
            odd = numbers.is_null() & cells.is_not_null()
            written = cells.filter(odd)
            meant = {cell: _value(cell, mark, units, unit) for cell in written.unique()}
            values[odd.to_numpy()] = written.replace_strict(meant, return_dtype=pl.Float64).to_numpy()
        return values

    def _settle(self, cells: pl.Series, name: str) -> str:
        marked = cells.filter(cells.str.contains(r"[.,]\d")).unique(maintain_order=True)
        written = marked.head(_CELLS_TO_JUDGE_BY // 10).to_list()
        doubtful = [parts[1] for parts in map(split_number, written) if parts and _EITHER.fullmatch(parts[1])]
        mark = _commonest_mark(written)
        if not mark and not doubtful:
            return "."  # Nothing here depends on it.
        mark = mark or self._usual or self._customary(cells, doubtful, name)
        self._marks[cells.name] = mark
        return mark

    def _customary(self, cells: pl.Series, doubtful: list[str], name: str) -> str:
        """Every mark has three digits after it. It is a decimal mark unless thousands are as likely."""
        mark = doubtful[0][-4]
        if mark == "." and self._separator != ";":
            certain = self._separator == "," or not cells.str.contains(r"^\s*-?\d{3}\s*$").any()
        elif cells.str.contains(r"^\s*-?[1-9]\d{1,2}\s*$").any():  # 990 beside 1,020
            certain = False
        elif mark == "," and self._separator == ";":
            certain = True
        else:  # Tens of thousands of amperes are no load.
            others = [cell for cell in self._cells if _EITHER.fullmatch(cell) and cell[-4] == mark]
            certain = max(map(len, doubtful + others)) > len("19,999" if self._separator == "," else "9,999")
        if certain:
            return mark
        decimal, other = ("point", "comma") if mark == "." else ("comma", "point")
        raise InputError(
            f"column {name!r}: {doubtful[0]!r} may be {doubtful[0].replace(',', '.')} or "
            f"{doubtful[0].replace(mark, '')}; give --decimal {decimal} for the first "
            f"or --decimal {other} for the second"
        )


def _converted(values: Floats, unit: Unit) -> Floats:
    with np.errstate(over="ignore"):
        return values if unit == Unit() else values * unit.scale + unit.offset
