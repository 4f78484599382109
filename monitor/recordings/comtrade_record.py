"""A COMTRADE record as a table: each current channel's RMS, cycle by cycle, in primary amperes."""

import io
import math
import re
import struct
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path
from typing import Any

import comtrade
import numpy as np

from monitor.protection.types import InputError
from monitor.recordings import dates
from monitor.recordings.names import meaning, unit_in
from monitor.recordings.options import FileOptions
from monitor.recordings.source import Source, scratch_file
from monitor.recordings.spool import Floats
from monitor.recordings.table import Channel, Ratio, Table, named_table, write_rows
from monitor.recordings.vocabulary import CURRENT_UNITS

_SECTION = re.compile(rb"^[ \t]*-+\W*file\W+type\W+(\w+)[^\n]*\n", re.IGNORECASE | re.MULTILINE)
_CHANNEL_COUNTS = re.compile(r"\s*\d+\s*,\s*\d+\s*A\s*,\s*\d+\s*D\s*", re.IGNORECASE)
_MISSING = re.compile(rb"\s*(?:\+?0*99999(?:\.0*)?)?\s*")
_ROW = re.compile(rb"\s*\d+\s*,(?:[-+.,\deE\s\x1a]|nan)*", re.IGNORECASE)
_MOST_REMARKS = 10
_VALUE_BYTES = {"BINARY": 2, "BINARY32": 4, "FLOAT32": 4}
_WAVEFORM_SAMPLES = 3.5
"""With fewer samples in a cycle, a channel can only be a trend of RMS values."""
_MALFORMED = (
    comtrade.ComtradeError,
    ValueError,
    IndexError,
    TypeError,
    OverflowError,
    MemoryError,
    struct.error,
)


def _beside(path: Path, suffix: str) -> Path | None:
    others = (path.with_suffix(spelt) for spelt in (suffix, suffix.upper(), suffix.title()) if path.suffix)
    return next((other for other in others if other.is_file()), None)


def _from_station_line(text: str) -> str | None:
    """A configuration without any remarks above it; None for other text."""
    lines = text.split("\n", _MOST_REMARKS)
    counts = (at for at, line in enumerate(lines) if at and _CHANNEL_COUNTS.fullmatch(line))
    return next(("\n".join(lines[at - 1 :]) for at in counts), None)


def read_comtrade(path: Path, source: Source, options: FileOptions, resources: ExitStack) -> Table | None:
    """The table, given a CFF file or either of a CFG and DAT pair; None for other files."""

    def opened(other: Path, encoding: str | None) -> Source:
        return Source(resources.enter_context(other.open("rb")), encoding)

    if _SECTION.match(source.start().lstrip().encode()):
        # Binary data must not be taken for text, but an editor may have saved the ASCII form in any way.
        as_written = _SECTION.match(source.head.removeprefix(b"\xef\xbb\xbf").lstrip())
        whole = source.whole() if as_written else source.whole_text().encode()
        parts = _SECTION.split(whole.removeprefix(b"\xef\xbb\xbf"))
        sections = dict(zip((name.upper() for name in parts[1::2]), parts[2::2], strict=True))
        if not {b"CFG", b"DAT"} <= sections.keys():
            raise InputError("is a COMTRADE file that lacks its CFG or its DAT section")
        file = scratch_file(resources)
        file.write(sections[b"CFG"])
        configuration, data = Source(file, options.encoding if as_written else None), sections[b"DAT"]
    elif path.suffix.lower() == ".dat" and (other := _beside(path, ".cfg")):
        configuration = opened(other, options.encoding)
        if not _from_station_line(configuration.start()):
            return None
        data = source.whole()
    elif _from_station_line(source.start()):
        if not (other := _beside(path, ".dat")):
            raise InputError(
                "is a COMTRADE configuration, but no .dat file of the same name stands beside it"
            )
        configuration, data = source, opened(other, None).whole()
    else:
        return None
    text = configuration.whole_text()
    return _table(_record(_from_station_line(text) or text, data), resources)


def _record(configuration: str, data: bytes) -> Any:
    record = comtrade.Comtrade(ignore_warnings=True, use_numpy_arrays=True, use_double_precision=True)
    lines: list[bytes] = []
    try:
        record.cfg.read(configuration)
        declared = record.cfg.sample_rates[-1][1]
        if size := _VALUE_BYTES.get(record.ft.upper()):
            held = len(data) // (8 + size * record.analog_count + 2 * math.ceil(record.status_count / 16))
        else:
            text = Source(io.BytesIO(data)).whole_text().encode()
            lines = [
                _marked(line, record.analog_count) for line in text.splitlines() if line.strip(b" \t\x1a")
            ]
            held, data = len(lines), b"\n".join(lines)
        if held >= declared > 1:  # The library would fill what is missing with 0 A.
            record.read(configuration, data)
            return record
    except _MALFORMED as error:
        odd = (
            f"row {number} of its data is not numbers with commas between"
            for number, line in enumerate(lines, start=1)
            if not _ROW.fullmatch(line)
        )
        raise InputError(f"is a COMTRADE record that cannot be read ({next(odd, error)})") from None
    raise InputError(
        f"the COMTRADE data holds {held:,} samples, where its configuration declares {declared:,}"
    )


def _marked(line: bytes, analogs: int) -> bytes:
    """With NaN for a missing value, which is 99999 or nothing. The library knows only one spelling of it."""
    cells = line.split(b",")
    values = [b"nan" if _MISSING.fullmatch(cell) else cell for cell in cells[2 : 2 + analogs]]
    return b",".join([*cells[:2], *values, *cells[2 + analogs :]])


def _table(record: Any, resources: ExitStack) -> Table:
    time_s = np.asarray(record.time, dtype=np.float64)
    if not (np.isfinite(time_s).all() and (np.diff(time_s) > 0).all() and time_s[-1] - time_s[0] < 1e9):
        raise InputError("the COMTRADE record's sample times do not rise")
    names, channels, stated = [], [], []
    for channel, values in zip(record.cfg.analog_channels, record.analog, strict=True):
        unit = unit_in(channel.uu, CURRENT_UNITS)
        if unit is None or meaning(channel.uu).kind == "other":
            continue
        ratio, found = _ratio(channel)
        name = channel.name or f"channel {channel.n}"
        repeated = sum(other.name == channel.name for other in record.cfg.analog_channels) > 1
        names.append(f"{channel.ccbm} {name}".strip() if repeated else name)
        stated.append(Channel(channel.ccbm.strip(), channel.ph.strip(), found))
        channels.append(np.asarray(values) * unit.scale * ratio)
    if not channels:
        raise InputError("the COMTRADE record has no analog channel in A, kA or mA")
    if not 0 <= record.frequency < 1e4:
        raise InputError(f"the COMTRADE record's line frequency, {record.frequency:g} Hz, is not plausible")
    starts_s, rms_a = _rms_by_cycle(time_s - time_s[0], np.array(channels), record.frequency)
    start = record.start_timestamp
    if start.year < 100:  # The 1991 edition has two-digit years, and year 1 stands for no date.
        start = (
            start.replace(year=start.year + (2000 if start.year < 70 else 1900)) if start.year > 1 else start
        )
    dated = start.year in dates.YEARS
    times = [(start + timedelta(seconds=at)).isoformat() if dated else f"{at:.6f}" for at in starts_s]
    rows = write_rows(([at, *row] for at, row in zip(times, rms_a.T.tolist(), strict=True)), resources)
    table = named_table(["time" if dated else "time_s", *names], rows, FileOptions(decimal="point"), "cycle")
    table.channels = dict(enumerate(stated, start=1))
    table.notes.append("Currents are the RMS of each cycle of the COMTRADE record, in primary amperes.")
    return table


def _ratio(channel: Any) -> tuple[float, Ratio]:
    """What makes the channel's amperes primary, and how well that is known."""
    side = channel.pors.strip().lower()
    if side != "p" and not (channel.primary > 0 and channel.secondary > 0):
        return 1.0, "unknown"
    if side != "s":
        return 1.0, "applied"
    return channel.primary / channel.secondary, "1:1" if channel.primary == channel.secondary else "applied"


def _rms_by_cycle(time_s: Floats, amperes: Floats, frequency_hz: float) -> tuple[Floats, Floats]:
    """Each cycle's start and RMS, then the record's end, so that the last cycle heats the cable too.

    Each sample stands for the time until the next. A last part of a cycle takes the RMS of the whole cycle
    that ends with it.
    """
    edges_s = np.append(time_s, 2 * time_s[-1] - time_s[-2])
    end_s = edges_s[-1]
    if np.diff(time_s).min() * frequency_hz * _WAVEFORM_SAMPLES > 1 or not frequency_hz:
        return edges_s, np.column_stack([amperes, amperes[:, -1]])
    cycles = max(1, math.ceil(end_s * frequency_hz - 0.01))
    if cycles > 100 * len(time_s):
        raise InputError("the COMTRADE record's samples are too far apart to give the RMS of each cycle")
    starts_s = np.arange(cycles) / frequency_hz
    ends_s = np.minimum(starts_s + 1 / frequency_hz, end_s)
    begins_s = np.maximum(ends_s - 1 / frequency_hz, 0)

    def integral(values: Floats) -> Floats:
        running = np.append(0, np.cumsum(values * np.diff(edges_s)))
        return np.asarray(np.interp(ends_s, edges_s, running) - np.interp(begins_s, edges_s, running))

    rms_a = np.empty((len(amperes), cycles))
    for row, channel_a in zip(rms_a, amperes, strict=True):
        present = np.abs(channel_a) < 1e9
        covered_s = integral(present.astype(np.float64))
        covered_s[covered_s < 0.75 * (ends_s - begins_s)] = np.nan
        row[:] = np.sqrt(np.maximum(integral(np.where(present, channel_a, 0) ** 2), 0) / covered_s)
    return np.append(starts_s, end_s), np.column_stack([rms_a, rms_a[:, -1]])
