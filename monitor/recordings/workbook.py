"""A sheet of a workbook (xlsx, xls, xlsb or ods) as a table."""

import io
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime, time, timedelta

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from monitor.protection.types import InputError, located, unknown
from monitor.recordings.names import meaning
from monitor.recordings.options import FileOptions
from monitor.recordings.source import Source
from monitor.recordings.table import Table, write_rows


def read_workbook(source: Source, options: FileOptions, resources: ExitStack) -> tuple[str, Table]:
    """The sheet's name and its table. Without --sheet, that is the one sheet that holds a load."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.whole()))
        tables: dict[str, Table] = {}
        errors = []
        for name in _sheet_names(book, options.sheet):
            rows = write_rows(_rows(book.get_sheet_by_name(name)), resources)
            try:
                with located(f"sheet {name!r}"):
                    tables[name] = Table(rows, replace(options, separator=","), row_word="row")
            except InputError as error:
                errors.append(error)
    except CalamineError as error:
        raise InputError(f"is a workbook that cannot be opened ({error})") from None
    if not tables:
        raise errors[0] if errors else InputError("has no visible sheet; name one with --sheet")
    loads = [name for name, table in tables.items() if any(meaning(n).kind == "current" for n in table.names)]
    names = loads or list(tables)
    if len(names) > 1:
        raise InputError(f"several sheets hold data: {', '.join(map(repr, names))}; choose one with --sheet")
    return names[0], tables[names[0]]


def _sheet_names(book: CalamineWorkbook, given: str | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if given is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    known = {str(number): sheet.name for number, sheet in enumerate(sheets, start=1)}
    known |= {sheet.name.casefold(): sheet.name for sheet in sheets}
    if given.casefold() not in known:
        raise unknown("--sheet", given, [sheet.name for sheet in sheets])
    return [known[given.casefold()]]


def _rows(sheet: CalamineSheet) -> Iterator[list[object]]:
    if sheet.start is not None:
        for row in sheet.iter_rows():
            yield [_written(cell) for cell in row]


def _written(cell: object) -> object:
    """Times are rounded to the millisecond, which is all that a spreadsheet's day number holds."""
    if isinstance(cell, float):
        if cell.is_integer():
            return int(cell)
        text = repr(cell)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # Never taken for thousands.
    if isinstance(cell, datetime):
        return (cell + timedelta(microseconds=500)).isoformat(" ", "milliseconds")
    if isinstance(cell, time):
        cell = datetime.combine(datetime.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, milliseconds = divmod(round(cell.total_seconds() * 1000), 60_000)
        return f"{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"
    return cell
