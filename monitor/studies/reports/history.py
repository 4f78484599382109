"""A replay of any length, thinned for drawing."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.protection.types import AMBIENT_RANGE_C, Event, Trace

Array = NDArray[np.float64]

COLUMNS = 1200
"""Stretches of time across a plot: about one to a pixel."""
_COLDEST_C = AMBIENT_RANGE_C[0]
_HOTTEST_BAND_C = 250
_MOST_PARTS = 256


class Line:
    """Keeps the first, lowest, highest and last point of each stretch of time, so no peak is lost."""

    def __init__(self, stretch_s: float) -> None:
        self._stretch_s = stretch_s
        self._parts: list[Array] = []

    def add(self, time_s: Array, values: Array) -> None:
        points = np.array([time_s, values])[:, np.isfinite(values)]
        self._parts.append(points if len(time_s) <= 4 else self._thinned(points))
        if len(self._parts) > _MOST_PARTS:
            self._parts = [self.points()]

    def points(self) -> Array:
        """Shape (2, n): times and values."""
        return self._thinned(np.concatenate(self._parts, axis=1))

    def _thinned(self, points: Array) -> Array:
        time_s, values = points
        if not len(values):
            return points
        firsts = np.flatnonzero(np.diff(time_s // self._stretch_s, prepend=-1))
        counts = np.diff(firsts, append=len(values))
        kept = [firsts, firsts + counts - 1]
        for extreme in (np.minimum, np.maximum):
            at = np.flatnonzero(values == np.repeat(extreme.reduceat(values, firsts), counts))
            kept.append(at[np.searchsorted(at, firsts)])
        return points[:, np.unique(np.concatenate(kept))]


class Band(NamedTuple):
    low_c: float
    high_c: float
    time_s: float
    life: float


class History:
    def __init__(self, duration_s: float) -> None:
        self.duration_s = duration_s
        self.stretch_s = (duration_s or 1.0) / COLUMNS
        (
            self.current_a,
            self.conductor_c,
            self.floor_c,
            self.exponential_c,
            self.ambient_c,
            self.life_consumed,
        ) = (Line(self.stretch_s) for _ in range(6))
        self.sensors_c: defaultdict[int, Line] = defaultdict(lambda: Line(self.stretch_s))
        self._by_degree = np.zeros((2, int(_HOTTEST_BAND_C - _COLDEST_C) + 1))
        """Time and life spent in each degree."""
        self._last = np.empty((3, 0))
        self.has_range = False
        """The floor was apart from the conductor temperature at some time."""

    def add(self, trace: Trace) -> None:
        self.current_a.add(trace.time_s, np.fmax.reduce(trace.currents_a, axis=1))
        for name in ("conductor_c", "floor_c", "exponential_c", "ambient_c", "life_consumed"):
            getattr(self, name).add(trace.time_s, getattr(trace, name))
        for number, readings_c in enumerate(() if trace.sensors_c is None else trace.sensors_c.T):
            self.sensors_c[number].add(trace.time_s, readings_c)
        self.has_range |= bool((trace.conductor_c - trace.floor_c >= 1).any())
        rows = np.hstack([self._last, [trace.conductor_c, trace.time_s, trace.life_consumed]])
        self._last = rows[:, -1:].copy()
        middle_c = np.clip((rows[0, 1:] + rows[0, :-1]) / 2, _COLDEST_C, _HOTTEST_BAND_C)
        for totals, amounts in zip(self._by_degree, np.diff(rows[1:]), strict=True):
            totals += np.bincount((middle_c - _COLDEST_C).astype(int), amounts, len(totals))

    def bands(self) -> list[Band]:
        """Time at temperature, coolest first. The band above 250 degC has no upper end."""
        used = np.flatnonzero(self._by_degree[0])
        if not len(used):
            return []
        width = 2 if np.ptp(used) <= 20 else 5 if np.ptp(used) <= 60 else 10
        return [
            Band(
                _COLDEST_C + at,
                _COLDEST_C + at + width if _COLDEST_C + at < _HOTTEST_BAND_C else np.inf,
                *self._by_degree[:, at : at + width].sum(axis=1).tolist(),
            )
            for at in range(used[0] // width * width, used[-1] + 1, width)
        ]


@dataclass(frozen=True)
class Account:
    """All that a plot or a report says of one cable."""

    name: str
    description: str
    history: History
    has_rc: bool
    ampacity_a: float
    no_trip_current_a: float
    warning_c: float
    trip_c: float
    peak_s: float
    peak_c: float
    events: Sequence[Event]
    figures: Sequence[tuple[str, str]]
    """The main results, as labels and text."""
    aging: Sequence[tuple[str, str]]
    warnings: Sequence[str] = ()
    start: datetime | None = None
    quality: Sequence[tuple[str, str]] = ()
    notes: Sequence[str] = ()
    sensors: Sequence[str] = ()

    def spans_s(self, alarm: str) -> list[tuple[float, float]]:
        """When an alarm was active. Spans too close to be seen apart are joined."""
        edges_s = [event.time_s for event in self.events if event.alarm == alarm]
        spans: list[tuple[float, float]] = []
        for from_s, to_s in zip(edges_s[::2], [*edges_s[1::2], self.history.duration_s], strict=False):
            if spans and from_s - spans[-1][1] < self.history.stretch_s:
                from_s = spans.pop()[0]
            spans.append((from_s, to_s))
        return spans
