"""Where a load that is repeated for good leaves a cable."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from monitor.protection.element import ThermalElement
from monitor.protection.neighbours import Neighbourhood
from monitor.protection.protected_cable import ProtectedCable
from monitor.protection.starting import Losses
from monitor.protection.types import Trace
from monitor.site.loading import Site
from monitor.studies.duty import LONGEST_S, Interval, cycle_s, duty_load
from monitor.studies.replay import (
    EXCHANGE_S,
    CableReplay,
    Load,
    ReplayOptions,
    Summary,
    TraceSink,
    replay,
    warm_each_other,
)
from monitor.thermal.network import MELTING_C, MODES, Array

SETTLED_K = 0.1
"""A cycle has settled once it is this close to the one that it tends to."""
MOST_INTERVALS = 50_000
_CONVERGED_K = 0.005
_MOST_ROUNDS = 400
_MOST_EXCHANGES = 200
_LONGEST_TOGETHER_S = 60 * 86400.0
"""Neighbours are played in short turns, which is slow."""


def settled_cycles(
    loads: Mapping[str, Load],
    protected_of: Callable[[str], ProtectedCable],
    options: ReplayOptions,
    on_trace: TraceSink | None = None,
) -> list[Summary]:
    """The cycle that ends in the state in which it began, for each cable.

    Soil takes years to get there, so the state is solved for, by playing the one cycle from ever better guesses.
    """
    protected_cables = [protected_of(name) for name in loads]
    period_s = max(1e-9, *(load.duration_s for load in loads.values()))
    exchanges = (
        min(math.ceil(period_s / EXCHANGE_S), _MOST_EXCHANGES) if warm_each_other(protected_cables) else 1
    )
    ends: list[_CycleEnd] = []

    def play(sink: TraceSink | None) -> list[Summary]:
        runs = [
            CableReplay(protected, loads[protected.name], replace(options, start="ambient"), sink)
            for protected in protected_cables
        ]
        neighbourhood = Neighbourhood((run.element for run in runs), protected_of)
        for run, end in zip(runs, ends, strict=False):
            end.restore(run.element)
        for run in runs:
            run.advance(0.0)
        neighbourhood.exchange()
        for run, end in zip(runs, ends, strict=False):
            run.element.set_neighbours(end.neighbours)
        starts = [run.element.memory.state.work[MODES].copy() for run in runs]
        for now_s in np.linspace(0, period_s, exchanges + 1)[1:].tolist():
            for run in runs:
                run.advance(now_s)
            neighbourhood.exchange()
        ends[:] = [_CycleEnd(run.element, start, period_s) for run, start in zip(runs, starts, strict=True)]
        return [run.summary() for run in runs]

    for _ in range(_MOST_ROUNDS):
        pairs = zip(play(None), ends, strict=True)
        if all(end.moved_k < _CONVERGED_K or summary.peak_conductor_c >= MELTING_C for summary, end in pairs):
            break
    return play(on_trace)


class _CycleEnd:
    """A better guess at the state in which the settled cycle begins and ends.

    Over a cycle a mode covers the share 1 - exp(-rate x period) of its way, which tells how far it has to go.
    Only half of that is taken at once, as the heat input moves with the temperature.
    """

    def __init__(self, element: ThermalElement, start: Array, period_s: float) -> None:
        network, state = element.memory.network, element.memory.state
        covered = -np.expm1(-network.rates_per_s.max(axis=0) * period_s)
        move = (state.work[MODES] - start) / np.minimum(1, 2 * covered)
        self._modes = start + move
        self.moved_k = float(network.reach @ np.abs(move))
        neighbours_w_per_m = state.signals[len(network.readout) + 1 :][
            : len(element.model.neighbours)
        ].tolist()
        self.neighbours = Losses(neighbours_w_per_m, neighbours_w_per_m)

    def restore(self, element: ThermalElement) -> None:
        element.memory.state.work[MODES] = element.memory.floor.work[MODES] = self._modes
        element.resume()


class Settling(NamedTuple):
    cycles: int
    """How many it takes until every cable has settled, or the most that are worth playing."""
    settled: bool


def cycles_to_settle(
    site: Site, names: Sequence[str], intervals: Sequence[Interval], options: ReplayOptions
) -> Settling:
    edges_c: dict[str, Array] = {}

    def keep(name: str, trace: Trace) -> None:
        edges_c[name] = np.append(edges_c.get(name, []), trace.conductor_c)

    def by_cycle() -> Array:
        return np.array([edges_c.pop(name)[:-1].reshape(-1, len(intervals)) for name in names])

    settled_cycles(
        dict.fromkeys(names, duty_load(intervals)), site.protected_cables.__getitem__, options, keep
    )
    settled_c = by_cycle()
    longest_s = (
        _LONGEST_TOGETHER_S if warm_each_other(site.protected_cables[name] for name in names) else LONGEST_S
    )
    most = max(1, min(MOST_INTERVALS // len(intervals), int(longest_s / cycle_s(intervals))))
    cycles = 1
    while True:
        cycles = min(8 * cycles, most)
        replay(site, dict.fromkeys(names, duty_load(intervals, cycles)), options, keep)
        played_c = by_cycle()
        near = (np.abs(played_c - settled_c) <= SETTLED_K).all(axis=2)
        done = (near | np.logical_or.accumulate(played_c.max(axis=2) >= MELTING_C, axis=1)).all(axis=0)
        if done.any() or cycles == most:
            return Settling(int(done.argmax()) + 1 if done.any() else most, bool(done.any()))
