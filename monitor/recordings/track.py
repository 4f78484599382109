"""One load as it was read: its samples in time order, and an account of what the file lacked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from monitor.protection.types import SampleBlock
from monitor.recordings.spool import UNUSABLE, Floats, Micros, Spool

_LEAST_HOLD_S = 900.0
_HOLD_SPACINGS = 5


@dataclass(frozen=True)
class Quality:
    rows: int = 0
    """Rows of this load that have a time."""
    unusable_cells: int = 0
    """Currents and temperatures that were empty, not a number or implausible."""
    first_unusable: str | None = None
    rows_without_time: int = 0
    """Rows of the file that hold numbers but no readable time."""
    first_without_time: str | None = None
    repeats_merged: int = 0
    rows_out_of_order: int = 0
    columns: dict[str, list[str]] = field(default_factory=dict)
    """The columns used, by what they were read as."""
    assumptions: list[str] = field(default_factory=list)

    def notes(self) -> list[str]:
        """Sentences for a summary."""
        used = "; ".join(f"{role} from {', '.join(map(repr, names))}" for role, names in self.columns.items())
        notes = [f"Read {used}."] if used else []
        if self.unusable_cells:
            cells = _counted(self.unusable_cells, "unusable cell")
            notes.append(f"Took {cells} as missing, not as zero (first: {self.first_unusable}).")
        if self.rows_without_time:
            rows = _counted(self.rows_without_time, "row")
            notes.append(f"Left out {rows} with no readable time (first: {self.first_without_time}).")
        if self.rows_out_of_order:
            notes.append(f"Sorted {_counted(self.rows_out_of_order, 'row')} found out of order.")
        if self.repeats_merged:
            notes.append(
                f"Merged {_counted(self.repeats_merged, 'repeated time')}, keeping the higher values."
            )
        return notes + self.assumptions


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@dataclass(frozen=True, eq=False)
class Track:
    samples: int
    """Distinct times with a usable current."""
    duration_s: float
    offset_s: float
    """From the first sample of any load read from the file to this one's first."""
    usual_spacing_s: float
    """The median, to three figures; 0 for a single sample."""
    start: datetime | None
    """The first sample's time, if the file has dates. It has a zone if the file or the user gave one."""
    end: datetime | None
    quality: Quality
    _spool: Spool
    _origin_us: int
    _phases: Sequence[int]
    """The spool's channels that hold at least one current."""
    _temperatures: dict[str, int]
    """The spool's channels for "ambient", "conductor", "surface" and each sensor, where the file has them."""

    @property
    def gap_s(self) -> float:
        """Rows further apart have missing data between them, unless the user says otherwise."""
        return max(_LEAST_HOLD_S, _HOLD_SPACINGS * self.usual_spacing_s)

    def blocks(self) -> Iterator[SampleBlock]:
        """The samples in time order. May be called again.

        A row without any usable current is left out, unless it begins an outage: then its currents are NaN.
        """
        waiting_c, outages = np.nan, _Outages(_HOLD_SPACINGS * self.usual_spacing_s * 1e6)
        holds = [_Hold(self.gap_s * 1e6) for _ in self._phases]
        for time_us, values in self._spool.rows():
            currents_a = [
                hold.filled(time_us, values[at]) for at, hold in zip(self._phases, holds, strict=True)
            ]
            ambient_c = self._temperature(values, "ambient")
            loaded = (values[: self._spool.currents] >= 0).any(axis=0)
            if not (loaded.all() and np.isnan(waiting_c) and outages.open_us is None):
                lost = (values[: self._spool.currents] == UNUSABLE).any(axis=0) & np.isnan(currents_a).all(
                    axis=0
                )
                starts_us = outages.starts_us(time_us[lost & (time_us > self._origin_us)], time_us[loaded])
                ambient_c, waiting_c = _carried_to(np.flatnonzero(loaded), ambient_c, waiting_c)
                at = np.searchsorted(time_us[loaded], starts_us)
                time_us, ambient_c = (
                    np.insert(time_us[loaded], at, starts_us),
                    np.insert(ambient_c, at, np.nan),
                )
                currents_a = [np.insert(phase[loaded], at, np.nan) for phase in currents_a]
            if len(time_us):
                yield SampleBlock((time_us - self._origin_us) / 1e6, _three_phases(currents_a), ambient_c)

    def measured(self, names: Sequence[str] = ("conductor", "surface")) -> tuple[Floats, ...] | None:
        """The time of each row that measured any of these temperatures, then each of them; NaN where it did not.

        Times are on the clock of `blocks` and within its span, but need not be those of samples.
        """
        if self._temperatures.keys().isdisjoint(names):
            return None
        parts = []
        for time_us, values in self._spool.rows():
            time_s = (time_us - self._origin_us) / 1e6
            each_c = [self._temperature(values, name) for name in names]
            wanted = np.isfinite(each_c).any(axis=0) & (time_s >= 0) & (time_s <= self.duration_s)
            parts.append(np.array([time_s, *each_c])[:, wanted])
        found = np.ascontiguousarray(np.concatenate(parts, axis=1))
        return tuple(found) if found.size else None

    def _temperature(self, values: Floats, role: str) -> Floats:
        channel = self._temperatures.get(role)
        return np.full(values.shape[1], np.nan) if channel is None else values[channel]


class Offer(NamedTuple):
    """One of the loads that a file holds."""

    columns: list[str]
    evidence: str
    flags: str
    """What selects it; empty if it should not be taken for a load."""
    track: Track | None
    """None if no row has a usable current."""


class Contents(NamedTuple):
    loads: list[Offer]
    other_currents: list[str]


@dataclass
class _Outages:
    """Runs of unusable rows. A short one is bridged by the reading before it, as a dropped row would be."""

    shortest_us: float
    open_us: int | None = None
    """The start of a run that the last block did not see the end of."""

    def starts_us(self, lost_us: Micros, loaded_us: Micros) -> Micros:
        """Where the long runs begin that one of `loaded_us` ends."""
        if self.open_us is not None:
            lost_us = np.append(self.open_us, lost_us)
        ends, firsts = np.unique(np.searchsorted(loaded_us, lost_us), return_index=True)
        starts_us, ended = lost_us[firsts], ends < len(loaded_us)
        self.open_us = None if ended.all() else int(starts_us[-1])
        return np.asarray(starts_us[ended][loaded_us[ends[ended]] - starts_us[ended] > self.shortest_us])


@dataclass
class _Hold:
    """Where phases have rows of their own, each keeps its reading until its next row, or a gap."""

    longest_us: float
    last_us: int = 0
    last_a: float = np.nan

    def filled(self, time_us: Micros, current_a: Floats) -> Floats:
        """Amperes at every row; NaN where unusable or stale."""
        if current_a.min() >= 0:
            self.last_us, self.last_a = int(time_us[-1]), float(current_a[-1])
            return current_a
        read_us, read_a = np.append(self.last_us, time_us), np.append(self.last_a, current_a)
        latest = np.maximum.accumulate(np.where(np.isnan(read_a), 0, np.arange(len(read_a))))[1:]
        read_us, read_a = read_us[latest], read_a[latest]
        self.last_us, self.last_a = int(read_us[-1]), float(read_a[-1])
        return np.where((read_a >= 0) & (time_us - read_us <= self.longest_us), read_a, np.nan)


def _three_phases(currents_a: list[Floats]) -> Floats:
    """`protection.types.three_phases`, for arrays."""
    if len(currents_a) < 3:
        currents_a = [currents_a[0], currents_a[-1], np.maximum(currents_a[0], currents_a[-1])]
    return np.stack(currents_a, axis=1)


def _carried_to(kept: np.ndarray, values: Floats, waiting: float) -> tuple[Floats, float]:
    """`values` at the rows `kept`. One on a dropped row passes to the next kept row, or waits for it."""
    values = np.concatenate([[waiting], values])
    latest = np.maximum.accumulate(np.where(np.isnan(values), -1, np.arange(len(values))))
    ends = np.append(kept + 1, len(values) - 1)
    carried = np.where(latest[ends] > np.append(-1, ends[:-1]), values[latest[ends]], np.nan)
    return carried[:-1], float(carried[-1])
