"""Rows kept on disk in time order, so that memory does not grow with the file."""

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Micros = NDArray[np.int64]

MERGE_ROWS = 1 << 18
"""About how many rows are in memory at once while sorting."""
_MARK_EVERY = 512
UNUSABLE = -1.0
"""A current that a row should have had. Unlike NaN, it ends the hold of the reading before."""


class Rows(NamedTuple):
    time_us: Micros
    values: Floats
    """Shape (channels, n): the currents, then the temperatures. NaN is a value that the row is not about."""


@dataclass(frozen=True)
class Run:
    """Rows on disk whose times rise strictly."""

    offset: int
    length: int
    marks_us: Micros
    """Every `_MARK_EVERY`th time, to find a stretch of the run without reading it all."""
    last_us: int
    loaded: int
    """How many rows have a current. The remaining fields describe those rows alone."""
    loaded_span_us: tuple[int, int]
    spacings_us: dict[int, int]


class Spool:
    """One load's rows, added in any order. Several spools may share a file."""

    def __init__(self, file: IO[bytes], currents: int, channels: int) -> None:
        self._file = file
        self.currents = currents
        self._channels = channels
        self.runs: list[Run] = []
        self._repeats = np.zeros(currents, dtype=np.int64)

    @property
    def repeats(self) -> int:
        """Readings that shared their time with another, on the phase that had the most."""
        return int(self._repeats.max())

    def add(self, rows: Rows) -> None:
        if len(rows.time_us):
            self.runs.append(self._write(rows))

    def finish(self) -> None:
        """Merge the runs that overlap in time. Afterwards `rows` rises strictly."""
        clusters: list[list[Run]] = []
        end_us = 0
        for run in sorted(self.runs, key=lambda run: int(run.marks_us[0])):
            if clusters and run.marks_us[0] <= end_us:
                clusters[-1].append(run)
                end_us = max(end_us, run.last_us)
            else:
                clusters.append([run])
                end_us = run.last_us
        self.runs = [run for runs in clusters for run in (runs if len(runs) == 1 else self._merged(runs))]

    def rows(self) -> Iterator[Rows]:
        return (self._read(run, 0, run.length) for run in self.runs)

    def loaded_span_us(self) -> tuple[int, int] | None:
        """The first and last times that have a current."""
        spans_us = [run.loaded_span_us for run in self.runs if run.loaded]
        return (spans_us[0][0], spans_us[-1][1]) if spans_us else None

    def usual_spacing_us(self) -> int:
        """The median time between rows that have a current (the lower of two); 0 for a single row."""
        runs = [run for run in self.runs if run.loaded]
        counts: Counter[int] = Counter()
        for run in runs:
            counts.update(run.spacings_us)
        joints = [after.loaded_span_us[0] - before.loaded_span_us[1] for before, after in pairwise(runs)]
        counts.update(_histogram(np.array(joints, dtype=np.int64)))
        remaining = counts.total() / 2
        for spacing_us in sorted(counts):
            remaining -= counts[spacing_us]
            if remaining <= 0:
                return spacing_us
        return 0

    def _merged(self, runs: list[Run]) -> Iterator[Run]:
        """Sort by taking one stretch of time after another from all of `runs`."""
        marks_us = np.sort(np.concatenate([run.marks_us for run in runs]))
        edges_us = np.unique(marks_us[:: max(1, MERGE_ROWS // _MARK_EVERY)]).tolist()
        for start_us, end_us in pairwise([*edges_us, max(run.last_us for run in runs) + 1]):
            parts = [
                self._between(run, start_us, end_us)
                for run in runs
                if run.marks_us[0] < end_us and run.last_us >= start_us
            ]
            time_us = np.concatenate([part.time_us for part in parts])
            yield self._write(Rows(time_us, np.concatenate([part.values for part in parts], axis=1)))

    def _between(self, run: Run, start_us: int, end_us: int) -> Rows:
        first, last = np.searchsorted(run.marks_us, [start_us, end_us]).tolist()
        rows = self._read(run, max(first - 1, 0) * _MARK_EVERY, min(last * _MARK_EVERY, run.length))
        wanted = slice(*np.searchsorted(rows.time_us, [start_us, end_us]))
        return Rows(rows.time_us[wanted], rows.values[:, wanted])

    def _without_repeats(self, rows: Rows) -> Rows:
        """Sorted, with the largest value of each channel at each time: a repeat never cools a cable."""
        order = np.argsort(rows.time_us, kind="stable")
        time_us, values = rows.time_us[order], rows.values[:, order]
        starts = np.flatnonzero(np.diff(time_us, prepend=time_us[0] - 1))
        if len(starts) == len(time_us):
            return Rows(time_us, values)
        merged = np.fmax.reduceat(values, starts, axis=1)
        self._repeats += (values[: self.currents] >= 0).sum(axis=1)
        self._repeats -= (merged[: self.currents] >= 0).sum(axis=1)
        return Rows(time_us[starts], merged)

    def _write(self, rows: Rows) -> Run:
        if (rows.time_us[1:] <= rows.time_us[:-1]).any():
            rows = self._without_repeats(rows)
        offset = self._file.seek(0, os.SEEK_END)
        for array in rows:
            self._file.write(np.ascontiguousarray(array).data)
        loaded = (rows.values[: self.currents] >= 0).any(axis=0)
        loaded_us = rows.time_us if loaded.all() else rows.time_us[loaded]
        return Run(
            offset=offset,
            length=len(rows.time_us),
            marks_us=rows.time_us[::_MARK_EVERY].copy(),
            last_us=int(rows.time_us[-1]),
            loaded=len(loaded_us),
            loaded_span_us=(int(loaded_us[0]), int(loaded_us[-1])) if len(loaded_us) else (0, 0),
            spacings_us=_histogram(np.diff(loaded_us)),
        )

    def _read(self, run: Run, start: int, stop: int) -> Rows:
        rows = Rows(np.empty(stop - start, dtype=np.int64), np.empty((self._channels, stop - start)))
        file: Any = self._file  # IO[bytes] does not declare readinto.
        for position, array in enumerate([rows.time_us, *rows.values]):
            file.seek(run.offset + array.itemsize * (position * run.length + start))
            file.readinto(array.data)
        return rows


def _histogram(spacings_us: Micros) -> dict[int, int]:
    """Counts by spacing. Three significant figures keep it small when a logger's clock jitters."""
    if not len(spacings_us):
        return {}
    if spacings_us.min() == spacings_us.max():
        spacings_us, repeats = spacings_us[:1], len(spacings_us)
    else:
        repeats = 1
    step_us = 10 ** np.maximum(np.log10(spacings_us).astype(np.int64) - 2, 0)
    values, counts = np.unique((spacings_us + step_us // 2) // step_us * step_us, return_counts=True)
    return dict(zip(values.tolist(), (counts * repeats).tolist(), strict=True))
