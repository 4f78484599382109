"""From a path to tracks."""

import re
from collections.abc import Sequence
from contextlib import ExitStack, nullcontext
from pathlib import Path

from monitor.protection.types import InputError, located
from monitor.recordings.columns import Column, Columns, listed
from monitor.recordings.comtrade_record import read_comtrade
from monitor.recordings.feed import Feed, Intake
from monitor.recordings.json_lines import read_json
from monitor.recordings.layout import find_loads
from monitor.recordings.options import FileOptions, Progress
from monitor.recordings.source import Source, open_source, scratch_file
from monitor.recordings.table import Table
from monitor.recordings.time_columns import find_time
from monitor.recordings.times import TimeReader
from monitor.recordings.track import Quality, Track
from monitor.recordings.workbook import read_workbook

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_tracks(
    path: Path, cables: Sequence[str], options: FileOptions, progress: Progress, resources: ExitStack
) -> dict[str, Track]:
    if not cables:
        raise InputError("there is no cable to read a load for")
    source = open_source(path, options.encoding, progress, resources)
    sheet, notes = None, list[str]()
    if source.head.startswith(_WORKBOOK_MARKS):
        sheet, table = read_workbook(source, options, resources)
    elif options.sheet:
        raise InputError("is not a workbook, so --sheet does not apply")
    else:
        table, notes = read_comtrade(path, source, options, resources) or _read_text(
            source, options, progress, resources
        )
    with located(f"sheet {sheet!r}") if sheet else nullcontext():
        times = TimeReader(table, find_time(table, options.time_column), options)
        columns = Columns(table, times.columns.indexes, cables, options.name_columns)
        loads = find_loads(columns, cables, options)
        distinct = list(dict.fromkeys(loads.values()))
        feed = Feed(columns, times, distinct, options.current_scale or 1.0, scratch_file(resources))
        feed.run(progress)
        tracks = _tracks(feed, times, notes)
    return {
        cable: tracks[feed.intakes[load]] for cable, load in loads.items() if feed.intakes[load] in tracks
    }


def _read_text(
    source: Source, options: FileOptions, progress: Progress, resources: ExitStack
) -> tuple[Table, list[str]]:
    start = "\n".join(source.first_lines(50)).lstrip()[:4000]
    if len(re.findall(r"[\0-\x08\x0e-\x19\x1c-\x1f\ufffd]", start)) * 20 > len(start):
        raise InputError("is not text, a workbook or COMTRADE; if it is text, name its --encoding")
    if re.match(r'((```|#|//).*\n\s*)*(\[\s*)?\{\s*"', start):
        return read_json(source, progress, resources)
    return Table(source, options), []


def _tracks(feed: Feed, times: TimeReader, notes: list[str]) -> dict[Intake, Track]:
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
        intake: Track(
            samples=sum(run.loaded for run in intake.spool.runs),
            duration_s=(last_us - first_us) / 1e6,
            offset_s=(first_us - origin_us) / 1e6,
            usual_spacing_s=intake.spool.usual_spacing_us() / 1e6,
            start=times.moment(first_us),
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
