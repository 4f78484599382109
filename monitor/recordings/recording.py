"""From a path to tracks."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

from monitor.protection.types import InputError, located
from monitor.recordings.candidates import find_candidates, unused_currents
from monitor.recordings.columns import Column, Columns
from monitor.recordings.comtrade_record import read_comtrade
from monitor.recordings.feed import Feed, Intake
from monitor.recordings.json_lines import read_json
from monitor.recordings.layout import Load, every_load, find_loads
from monitor.recordings.options import FileOptions, Progress
from monitor.recordings.parquet import read_parquet
from monitor.recordings.source import Source, open_source, scratch_file
from monitor.recordings.table import Table
from monitor.recordings.temperatures import add_temperatures, warn_of_air
from monitor.recordings.time_columns import find_time
from monitor.recordings.times import TimeReader
from monitor.recordings.track import Contents, Offer, Quality, Track
from monitor.recordings.wording import listed
from monitor.recordings.workbook import read_workbook

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNREAD_FORMATS = {
    b"ARROW1": "an Arrow or Feather file",
    b"\x89HDF": "an HDF5 file",
    b"SQLite format": "an SQLite database",
    b"TDSm": "a TDMS file",
    b"MATLAB 5": "a MATLAB file",
    b"%PDF": "a PDF document",
    b"<?xml": "an XML document",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
}


def read_tracks(
    path: Path,
    cables: Sequence[str],
    options: FileOptions,
    progress: Progress,
    resources: ExitStack,
    sensors: Mapping[str, Collection[str]],
    buried: Collection[str],
) -> dict[str, Track]:
    if not cables:
        raise InputError("there is no cable to read a load for")
    with _opened(path, options, progress, resources) as (table, times):
        every_sensor = {name for names in sensors.values() for name in names}
        columns = Columns(table, times, cables, every_sensor, options.name_columns)
        candidates = find_candidates(columns)
        loads = find_loads(columns, candidates, cables, options)
        add_temperatures(loads, columns, candidates, options, sensors)
        if options.ambient_column is None:
            warn_of_air({cable: load for cable, load in loads.items() if cable in buried}, columns)
        # A misspelt cable name must not lose its rows unseen.
        if unused := unused_currents(columns, [load.currents for load in loads.values()]):
            table.notes.append(f"Did not use {listed(unused)}; `cablewatch inspect` lists the file's loads.")
        tracks = _tracks(columns, times, list(loads.values()), options, progress, resources)
    return {cable: tracks[load] for cable, load in loads.items() if load in tracks}


def read_contents(
    path: Path, cables: Sequence[str], options: FileOptions, progress: Progress, resources: ExitStack
) -> Contents:
    with _opened(path, options, progress, resources) as (table, times):
        columns = Columns(table, times, cables, (), options.name_columns)
        candidates = find_candidates(columns)
        loads = every_load(columns, candidates, cables, options)
        add_temperatures(loads, columns, candidates, options, {})
        tracks = _tracks(columns, times, list(loads.values()), options, progress, resources)
    offers = [
        Offer([column.name for column in load.currents], load.evidence, load.flags, tracks.get(load))
        for load in loads.values()
    ]
    return Contents(offers, unused_currents(columns, [load.currents for load in loads.values()]))


@contextmanager
def _opened(
    path: Path, options: FileOptions, progress: Progress, resources: ExitStack
) -> Iterator[tuple[Table, TimeReader]]:
    """Errors raised inside name the sheet, if there is one."""
    source, sheet = open_source(path, options.encoding, progress, resources), None
    if source.head.startswith(_WORKBOOK_MARKS):
        sheet, table = read_workbook(source, options, resources)
    elif options.sheet:
        raise InputError("is not a workbook, so --sheet does not apply")
    elif source.head.startswith(b"PAR1"):
        table = read_parquet(source, options, resources)
    else:
        table = read_comtrade(path, source, options, resources) or _read_text(
            source, options, progress, resources
        )
    with located(f"sheet {sheet!r}") if sheet else nullcontext():
        yield table, TimeReader(table, find_time(table, options.time_column), options)


def _read_text(source: Source, options: FileOptions, progress: Progress, resources: ExitStack) -> Table:
    for mark, name in _UNREAD_FORMATS.items():
        if source.head.startswith(mark):
            raise InputError(f"is {name}, which is not read; save its table as CSV or Parquet")
    start = source.start().lstrip()[:4000]
    if len(re.findall(r"[\0-\x08\x0e-\x19\x1c-\x1f\ufffd]", start)) * 20 > len(start):
        raise InputError("is not text, a workbook, Parquet or COMTRADE; if it is text, name its --encoding")
    if re.match(r'((```|#|//).*\n\s*)*(\[\s*)?\{\s*"', start):
        return read_json(source, options, progress, resources)
    return Table(source, options)


def _tracks(
    columns: Columns,
    times: TimeReader,
    loads: list[Load],
    options: FileOptions,
    progress: Progress,
    resources: ExitStack,
) -> dict[Load, Track]:
    scale, notes = options.current_scale or 1.0, columns.table.notes
    feed = Feed(columns, times, list(dict.fromkeys(loads)), scale, scratch_file(resources))
    feed.run(progress)
    spans_us = {intake: span for intake in feed.intakes.values() if (span := intake.spool.loaded_span_us())}
    empty = [intake for intake in feed.intakes.values() if intake not in spans_us]
    if not spans_us:
        first = empty[0].first_unusable
        raise InputError("has no row with a time and a usable current" + (f" ({first[1]})" if first else ""))
    if empty:
        names = listed(column.name for intake in empty for column in intake.load.currents)
        notes = [*notes, f"Left out {names}: no row has a usable current."]
    origin_us = min(first_us for first_us, _ in spans_us.values())
    return {
        intake.load: Track(
            samples=sum(run.loaded for run in intake.spool.runs),
            duration_s=(last_us - first_us) / 1e6,
            offset_s=(first_us - origin_us) / 1e6,
            usual_spacing_s=intake.spool.usual_spacing_us() / 1e6,
            start=times.moment(first_us),
            end=times.moment(last_us),
            quality=_quality(intake, feed, times, notes),
            _spool=intake.spool,
            _origin_us=first_us,
            _phases=sorted(intake.live_phases),
            _temperatures={
                role: at for at, role in enumerate(intake.load.temperatures, intake.spool.currents)
            },
        )
        for intake, (first_us, last_us) in spans_us.items()
    }


def _quality(intake: Intake, feed: Feed, times: TimeReader, notes: list[str]) -> Quality:
    load = intake.load
    used = {"apparent power" if load.voltage else "current": load.currents}
    used |= {"voltage": [load.voltage]} if isinstance(load.voltage, Column) else {}
    used |= load.temperatures
    dead = [column.name for phase, column in enumerate(load.currents) if phase not in intake.live_phases]
    notes = [*notes, *times.notes, *load.notes, *dict.fromkeys(intake.notes)]
    notes += [
        f"No row has a usable {role} temperature."
        for role in load.temperatures
        if role not in intake.live_temperatures
    ]
    if len(load.currents) == 2:
        notes.append("Took the third phase to carry as much as the larger of the two.")
    if dead:
        notes.append(
            f"No row has a usable {listed(dead)}; took that phase to carry as much as the largest other."
        )
    return Quality(
        rows=intake.rows,
        unusable_cells=intake.unusable,
        first_unusable=intake.first_unusable[1] if intake.first_unusable else None,
        rows_without_time=feed.rows_without_time,
        first_without_time=feed.first_without_time,
        repeats_merged=intake.spool.repeats,
        rows_out_of_order=sum(timeline.backward for timeline in intake.timelines),
        columns={"time": times.names}
        | {role: [column.name for column in found] for role, found in used.items()},
        assumptions=notes,
    )
