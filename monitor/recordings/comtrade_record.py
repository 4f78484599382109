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
from monitor.recordings.table import Table, named_table, write_rows
from monitor.recordings.vocabulary import CURRENT_UNITS

_SECTION = re.compile(rb"^--- *file type: *(\w+)[^\n]*---[ \t]*\r?\n", re.IGNORECASE | re.MULTILINE)
_CHANNEL_COUNTS = re.compile(r"\s*\d+\s*,\s*\d+\s*A\s*,\s*\d+\s*D\s*", re.IGNORECASE)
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


def _is_configuration(source: Source) -> bool:
    return any(_CHANNEL_COUNTS.fullmatch(line) for line in source.first_lines(2)[1:])


def read_comtrade(
    path: Path, source: Source, options: FileOptions, resources: ExitStack
) -> tuple[Table, list[str]] | None:
    """The table and notes on it, given a CFF file or either of a CFG and DAT pair; None for other files."""

    def opened(other: Path, encoding: str | None) -> Source:
        return Source(resources.enter_context(other.open("rb")), encoding)

    if _SECTION.match("\n".join([*source.first_lines(9), ""]).lstrip().encode()):
        # Binary data must not be taken for text, but an editor may have saved the ASCII form in any way.
        as_written = _SECTION.match(source.head.removeprefix(b"\xef\xbb\xbf").lstrip())
        whole = b"".join(source.blocks() if as_written else source.text())
        parts = _SECTION.split(whole.removeprefix(b"\xef\xbb\xbf"))
        sections = dict(zip((name.upper() for name in parts[1::2]), parts[2::2], strict=True))
        if not {b"CFG", b"DAT"} <= sections.keys():
            raise InputError("is a COMTRADE file that lacks its CFG or its DAT section")
        file = scratch_file(resources)
        file.write(sections[b"CFG"])
        configuration, data = Source(file, options.encoding if as_written else None), sections[b"DAT"]
    elif path.suffix.lower() == ".dat" and (other := _beside(path, ".cfg")):
        configuration = opened(other, options.encoding)
        if not _is_configuration(configuration):
            return None
        data = b"".join(source.blocks())
    elif _is_configuration(source):
        if not (other := _beside(path, ".dat")):
            raise InputError(
                "is a COMTRADE configuration, but no .dat file of the same name stands beside it"
            )
        configuration, data = source, other.read_bytes()
    else:
        return None
    return _table(_record(b"".join(configuration.text()).decode(), data), options, resources)


def _record(configuration: str, data: bytes) -> Any:
    record = comtrade.Comtrade(ignore_warnings=True, use_numpy_arrays=True, use_double_precision=True)
    try:
        record.cfg.read(configuration)
        declared = record.cfg.sample_rates[-1][1]
        if size := _VALUE_BYTES.get(record.ft.upper()):
            held = len(data) // (8 + size * record.analog_count + 2 * math.ceil(record.status_count / 16))
        else:
            text = b"".join(Source(io.BytesIO(data)).text())
            lines = [line for line in text.splitlines() if line.strip(b" \t\x1a")]
            held, data = len(lines), b"\n".join(lines)
        if held >= declared > 1:  # The library would fill what is missing with 0 A.
            record.read(configuration, data)
            return record
    except _MALFORMED as error:
        raise InputError(f"is a COMTRADE record that cannot be read ({error})") from None
    raise InputError(
        f"the COMTRADE data holds {held:,} samples, where its configuration declares {declared:,}"
    )


def _table(record: Any, options: FileOptions, resources: ExitStack) -> tuple[Table, list[str]]:
    time_s = np.asarray(record.time, dtype=np.float64)
    if not (np.isfinite(time_s).all() and (np.diff(time_s) > 0).all() and time_s[-1] - time_s[0] < 1e9):
        raise InputError("the COMTRADE record's sample times do not rise")
    names, channels, unscaled = [], [], False
    for channel, values in zip(record.cfg.analog_channels, record.analog, strict=True):
        unit = unit_in(channel.uu, CURRENT_UNITS)
        if unit is None or meaning(channel.uu).kind == "other":
            continue
        has_ratio = channel.primary > 0 and channel.secondary > 0
        secondary = channel.pors.lower() == "s"
        unscaled |= not has_ratio and channel.pors.lower() != "p"
        ratio = channel.primary / channel.secondary if secondary and has_ratio else 1.0
        names.append(_name(channel, record.cfg.analog_channels))
        channels.append(np.asarray(values) * unit.scale * ratio)
    if not channels:
        raise InputError("the COMTRADE record has no analog channel in A, kA or mA")
    if unscaled and options.current_scale is None:
        raise InputError(
            "the COMTRADE record does not say whether its amperes are primary or secondary; "
            "give the CT ratio with --current-scale, or 1 if they are primary"
        )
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
    note = "Currents are the RMS of each cycle of the COMTRADE record, in primary amperes."
    return named_table(["time" if dated else "time_s", *names], rows, "cycle"), [note]


def _name(channel: Any, channels: list[Any]) -> str:
    """The channel's name, with its circuit and phase where the name alone does not tell it apart."""
    name: str = channel.name or f"channel {channel.n}"
    if sum(other.name == channel.name for other in channels) > 1:
        name = f"{channel.ccbm} {name}".strip()
    if meaning(name).phase is None and meaning(name).kind != "other" and channel.ph:
        number = re.search(r"\s*\d+$", name)  # CH1, CH2 and CH3 are one circuit.
        circuit = channel.ccbm or (name[: number.start()] if number else name)
        return f"{circuit} current phase {channel.ph}"
    return name if meaning(name).kind else f"{name} [A]"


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
