"""JSON Lines, or one JSON array of objects, as a table. Nested keys are joined with dots."""

import json
import re
from collections.abc import Iterator
from contextlib import ExitStack

from monitor.protection.types import InputError
from monitor.recordings.options import FileOptions, Progress
from monitor.recordings.prometheus import ANSWER, range_table
from monitor.recordings.source import Source
from monitor.recordings.table import MOST_COLUMNS, Table, named_table, write_rows

_REMARKS = ("#", "//", "```")
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str)  # Numbers pass through as they were written.


def read_json(source: Source, options: FileOptions, progress: Progress, resources: ExitStack) -> Table:
    columns: dict[str, int] = {}
    broken: list[int] = []

    def rows(records: Iterator[object]) -> Iterator[list[object]]:
        for line, record in enumerate(records, start=1):
            row: list[object] = [None] * len(columns)
            if isinstance(record, dict):
                _fill(row, columns, record, "")
            elif record is not None:
                broken.append(line)
            yield row

    try:
        whole = _whole_document(source)
        if whole and ANSWER.search(source.start()):
            return range_table(whole, options, resources)
        written = write_rows(rows(_lines(source, progress) if whole is None else iter(whole)), resources)
    except RecursionError:
        raise InputError("holds JSON that is nested too deeply") from None
    if not columns:
        raise InputError("line 1: expected a JSON object with a time and a current")
    row_word = "line" if whole is None else "record"
    table = named_table(list(columns), written, options, row_word)
    if broken:
        table.notes.append(
            f"Left out what is not a JSON object: {len(broken):,} in all (first: {row_word} {broken[0]})."
        )
    return table


def _whole_document(source: Source) -> list[object] | None:
    """The records of a file that is not one object to a line: an array, or objects spread over lines."""
    first = next(filter(None, map(_bare, source.start().split("\n"))), "")
    if first.startswith("{") and first != "{" and not ANSWER.search(source.start()):
        return None
    text = re.sub(rf"(?m)^(?:{'|'.join(_REMARKS)}).*", "", source.whole_text())
    records: list[object] = []
    end = 0
    try:
        while (start := json.decoder.WHITESPACE.match(text, end).end()) < len(text):  # type: ignore[attr-defined]
            found, end = _DECODER.raw_decode(text, start)
            records += found if isinstance(found, list) else [found]
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: is not valid JSON ({error.msg})") from None
    return records


def _lines(source: Source, progress: Progress) -> Iterator[object]:
    for block in source.text(lambda done, total: progress(done, None)):
        for line in block.decode().removesuffix("\n").split("\n"):
            try:
                yield _DECODER.decode(_bare(line) or "null")
            except json.JSONDecodeError:
                yield line


def _bare(line: str) -> str:
    """Without remarks, and without the commas that editing by hand leaves."""
    line = line.strip(" \t\r,\ufeff")
    if line.startswith(_REMARKS):
        return ""
    return line[:-1].rstrip(" ,") + "}" if line.endswith((",}", ", }")) else line


def _fill(row: list[object], columns: dict[str, int], record: dict[str, object], prefix: str) -> None:
    for key, value in record.items():
        if isinstance(value, list):
            value = {str(number): item for number, item in enumerate(value, start=1)}
        if isinstance(value, dict):
            _fill(row, columns, value, f"{prefix}{key}.")
        elif (index := columns.setdefault(prefix + key, len(columns))) < len(row):
            row[index] = value
        elif index < MOST_COLUMNS:
            row.append(value)
        else:
            raise InputError(f"has more than the limit of {MOST_COLUMNS:,} different keys")
