"""Recorded load through the same elements that the daemon runs."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Protocol

import numpy as np

from monitor.protection.element import ALL_UNUSABLE, ThermalElement
from monitor.protection.neighbours import Neighbourhood
from monitor.protection.protected_cable import ProtectedCable, Start
from monitor.protection.readings import read
from monitor.protection.types import Event, Sample, SampleBlock, SensorReading, Trace
from monitor.protection.warm_up import built_in_turn, not_yet_built
from monitor.site.loading import Site
from monitor.thermal.network import MELTING_C, Array

SHORTEST_GAP_S = 900.0
GAP_SPACINGS = 5
EXCHANGE_S = 900.0
"""How often neighbouring circuits trade their losses."""
MOST_EXCHANGES = 100_000

TraceSink = Callable[[str, Trace], None]


class Load(Protocol):
    """What replay needs of a file's Track."""

    @property
    def duration_s(self) -> float: ...
    @property
    def offset_s(self) -> float: ...
    @property
    def usual_spacing_s(self) -> float: ...
    def blocks(self) -> Iterator[SampleBlock]: ...
    def measured(self, names: Sequence[str]) -> tuple[Array, ...] | None: ...


@dataclass(frozen=True)
class ReplayOptions:
    start: Start = "ambient"
    ambient_c: float | None = None
    """In place of both the file's and the site's."""
    gap_s: float | None = None
    """Rows further apart have missing data between them."""
    trace_stops: int = 0
    """How many evenly spaced moments to trace besides the samples. Their current is the one then in force."""
    beside: Mapping[str, Load] = field(default_factory=dict)
    """The loads of neighbours that are played only for their heat."""

    def gap_for(self, load: Load) -> float:
        return self.gap_s or max(SHORTEST_GAP_S, GAP_SPACINGS * load.usual_spacing_s)


@dataclass(frozen=True)
class Summary:
    name: str
    samples: int
    duration_s: float
    peak_current_a: float
    peak_conductor_c: float
    peak_time_s: float
    final_conductor_c: float
    life_consumed: float
    remaining_life_s: float
    """If this load were repeated for good."""
    above_rated_s: float
    gaps: int
    assumed_s: float
    assumed_heat_share: float
    assumed_life_share: float
    events: list[Event]
    final_floor_c: float
    trip_output_s: float | None
    """When a trip output would first have operated, whether or not the cable has one."""
    sensors: tuple[SensorReading, ...]
    """As they stand at the end; none if the load has no readings of theirs."""
    final_ampacity_a: float | None
    """At the last ambient, with what the sensors have taught."""


class CableReplay:
    def __init__(
        self, protected: ProtectedCable, load: Load, options: ReplayOptions, on_trace: TraceSink | None = None
    ) -> None:
        measured = load.measured([sensor.name for sensor in protected.sensors])
        protected = protected if measured else replace(protected, sensors=())
        self.element = ThermalElement(protected.as_recorded(), start=options.start)
        if measured:
            self.element.sensors.queue_recording(measured[0], np.column_stack(measured[1:]))
        self.load = load
        self._options, self._on_trace = options, on_trace
        self._events: list[Event] = []
        self._samples = self._gaps = 0
        self._peak_current_a = 0.0
        self._pieces = between_gaps(load, options.gap_for(load))
        self._next = next(self._pieces, None)
        self._stops_s = np.linspace(load.duration_s, 0, options.trace_stops, endpoint=False).tolist()

    def advance(self, until_s: float = math.inf) -> None:
        """Play all that happens up to `until_s` on the load's own clock."""
        while self._on_trace and self._stops_s and self._stops_s[-1] <= until_s:
            self._advance(self._stops_s.pop())
            self._on_trace(self.element.protected.name, self._trace_now())
        self._advance(until_s)

    def _advance(self, until_s: float) -> None:
        while self._next is not None:
            piece = self._next
            if isinstance(piece, float):
                if piece > until_s:
                    break
                self._gaps += 1
                self._events += self.element.take(piece, ALL_UNUSABLE)
            else:
                due = int(np.searchsorted(piece.time_s, until_s, "right"))
                if due:
                    self._play(_rows(piece, 0, due))
                if due < len(piece.time_s):
                    self._next = _rows(piece, due, None)
                    break
            self._next = next(self._pieces, None)
        if self._next is not None and self.element.started:
            self._events += self.element.take(until_s)

    def summary(self) -> Summary:
        element, status = self.element, self.element.status
        reading = read(element, forecasts=False)
        life, life_s = reading.life_consumed, element.protected.settings.aging.life_s
        usual = life * life_s / element.now_s if element.now_s else reading.aging_acceleration
        return Summary(
            name=element.protected.name,
            samples=self._samples,
            duration_s=element.now_s,
            peak_current_a=self._peak_current_a,
            peak_conductor_c=status.peak_c,
            peak_time_s=status.peak_s,
            final_conductor_c=status.conductor_c,
            life_consumed=life,
            remaining_life_s=max(0.0, 1 - life) * life_s / usual if usual else math.inf,
            above_rated_s=reading.above_rated_s,
            gaps=self._gaps,
            assumed_s=reading.assumed_s,
            assumed_heat_share=status.heat_assumed_a2_s / (status.heat_a2_s or 1),
            assumed_life_share=status.life_assumed / (life or 1),
            events=self._events,
            final_floor_c=status.floor_c,
            trip_output_s=status.first_operated_s if status.first_operated_s < math.inf else None,
            sensors=reading.sensors,
            final_ampacity_a=reading.ampacity_a,
        )

    def _play(self, block: SampleBlock) -> None:
        if self._options.ambient_c is not None:
            block = block._replace(ambient_c=np.full(len(block.time_s), self._options.ambient_c))
        events, trace = self.element.take_block(block, traced=self._on_trace is not None)
        self._events += events
        self._samples += len(block.time_s)
        peak_a = float(block.currents_a.max())
        if math.isnan(peak_a):
            self._samples -= int(np.isnan(block.currents_a).all(axis=1).sum())
            peak_a = float(np.nan_to_num(block.currents_a).max())
        self._peak_current_a = max(self._peak_current_a, peak_a)
        if self._on_trace and trace:
            self._on_trace(self.element.protected.name, trace)

    def _trace_now(self) -> Trace:
        element, state, status = self.element, self.element.memory.state, self.element.memory.status.copy()
        outputs = np.minimum(state.signals[None, : len(element.model.network.readout)], MELTING_C)
        sensed = (
            (element.sensors.latest_c()[None], element.sensors.described_c(outputs))
            if element.protected.sensors
            else ()
        )
        return Trace(
            status["now_s"],
            np.sqrt(state.load_a2[None, :3]),
            np.array([element.ambient_c]),
            status["conductor_c"],
            element.exponential_c(status["exponential_c"], outputs),
            status["life_consumed"],
            element.cores_c(outputs),
            element.surface_c(outputs),
            status["floor_c"],
            status["marked_doubts"] != 0,
            *sensed,
        )


def between_gaps(load: Load, gap_s: float) -> Iterator[SampleBlock | float]:
    """Runs of samples, and between them the times at which the data go missing."""
    before_s = 0.0
    for block in load.blocks():
        after_gaps = np.flatnonzero(np.diff(block.time_s, prepend=before_s) > gap_s).tolist()
        for run, (first, end) in enumerate(pairwise([0, *after_gaps, len(block.time_s)])):
            if run:
                yield before_s + min(load.usual_spacing_s, gap_s)
            if end > first:
                yield _rows(block, first, end)
                before_s = float(block.time_s[end - 1])


def timed_samples(
    site: Site, loads: Mapping[str, Load], options: ReplayOptions
) -> Iterator[tuple[float, Sample]]:
    """The loads as a live site would send them, in order of time."""
    loads = {**loads, **options.beside}
    sensed = (_readings(site.protected_cables[name], load) for name, load in loads.items())
    each = (_samples(name, load, options) for name, load in loads.items())
    return heapq.merge(*sensed, *each, key=lambda timed: timed[0])


def _readings(protected: ProtectedCable, load: Load) -> Iterator[tuple[float, Sample]]:
    names = [sensor.name for sensor in protected.sensors]
    for time_s, *values_c in zip(*load.measured(names) or (), strict=True):
        for name, value_c in zip(names, values_c, strict=True):
            if not math.isnan(value_c):
                yield load.offset_s + float(time_s), Sample(protected.name, sensor=(name, float(value_c)))


def _samples(name: str, load: Load, options: ReplayOptions) -> Iterator[tuple[float, Sample]]:
    for piece in between_gaps(load, options.gap_for(load)):
        if isinstance(piece, float):
            yield load.offset_s + piece, Sample(name, ALL_UNUSABLE)
            continue
        for time_s, (a, b, c), ambient_c in zip(*piece, strict=True):
            stated_c = options.ambient_c
            if stated_c is None and not math.isnan(ambient_c):
                stated_c = float(ambient_c)
            yield load.offset_s + float(time_s), Sample(name, (float(a), float(b), float(c)), stated_c)


def _rows(block: SampleBlock, first: int, end: int | None) -> SampleBlock:
    return SampleBlock(block.time_s[first:end], block.currents_a[first:end], block.ambient_c[first:end])


def _ready_in_turn(site: Site, names: Iterable[str]) -> Iterator[str]:
    """Each name once its cable has a model. They are built on every core."""
    cables = {name: replace(site.protected_cables[name], sensors=()) for name in names}
    unbuilt = {each.name: each for each in not_yet_built(cables.values())}
    yield from (name for name in cables if name not in unbuilt)
    yield from (each.name for alike in built_in_turn(unbuilt.values(), site.place_of) for each in alike)


def prepare(site: Site, names: Iterable[str]) -> None:
    """Build the cables' models, so that one that cannot be built is refused by name."""
    list(_ready_in_turn(site, names))


def warm_each_other(protected_cables: Iterable[ProtectedCable]) -> bool:
    neighbours = {protected.name: protected.cable.neighbours for protected in protected_cables}
    return any(other in neighbours for others in neighbours.values() for other in others)


def replay(
    site: Site, loads: Mapping[str, Load], options: ReplayOptions, on_trace: TraceSink | None = None
) -> list[Summary]:
    """Each load on the site's cable of that name."""
    return [run.summary() for run in played(site, loads, options, on_trace)]


def played(
    site: Site, loads: Mapping[str, Load], options: ReplayOptions, on_trace: TraceSink | None = None
) -> list[CableReplay]:
    wanted, loads = loads, {**loads, **options.beside}
    apart = not on_trace and not any(site.protected_cables[name].cable.neighbours for name in loads)
    by_name = {}
    for name in _ready_in_turn(site, loads):
        sink = on_trace if name in wanted else None
        by_name[name] = CableReplay(site.protected_cables[name], loads[name], options, sink)
        if apart:  # While other cores build the rest.
            by_name[name].advance()
    runs = [by_name[name] for name in loads]
    neighbourhood = Neighbourhood((run.element for run in runs), site.protected_cables.__getitem__)
    if warm_each_other(site.protected_cables[name] for name in loads):
        end_s = max(load.offset_s + load.duration_s for load in loads.values())
        for now_s in np.arange(0, end_s, max(EXCHANGE_S, end_s / MOST_EXCHANGES)).tolist():
            for run in runs:
                run.advance(now_s - run.load.offset_s)
            neighbourhood.exchange()
    for run in runs:
        run.advance()
    return runs[: len(wanted)]
