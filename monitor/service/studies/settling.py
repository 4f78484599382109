"""Where a load that is repeated for good leaves a cable."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from monitor.protection.neighbours import rated_loss_w_per_m
from monitor.protection.plan import Plan
from monitor.protection.types import Trace
from monitor.service.replay import CableReplay, Load, ReplayOptions, Summary, TraceSink, replay
from monitor.service.site import Site
from monitor.service.studies.duty import LONGEST_S, Interval, cycle_s, duty_load
from monitor.thermal.kernel import read_outputs
from monitor.thermal.model import thermal_model
from monitor.thermal.network import MELTING_C, MODES, Array

SETTLED_K = 0.1
"""A cycle has settled once it is this close to the one that it tends to."""
MOST_INTERVALS = 50_000
_CONVERGED_K = 0.005
_MOST_ROUNDS = 400


def settled_cycles(
    loads: Mapping[str, Load],
    plan_of: Callable[[str], Plan],
    options: ReplayOptions,
    on_trace: TraceSink | None = None,
) -> list[Summary]:
    """The cycle that ends in the state in which it began, for each cable.

    Soil takes years to get there, so the state is solved for. Over a cycle a mode covers the share
    1 - exp(-rate x period) of its way, which tells how far it has to go. Only half of that is taken at once, as
    the heat input moves with the temperature.
    """
    plans = {name: plan_of(name) for name in loads}
    neighbours = {other for plan in plans.values() for other in thermal_model(plan.cable).neighbours}
    losses_w_per_m = {name: rated_loss_w_per_m(plan_of(name)) for name in neighbours}
    modes: dict[str, Array] = {}

    def play(name: str, sink: TraceSink | None) -> tuple[Summary, float]:
        run = CableReplay(plans[name], loads[name], replace(options, start="ambient"), sink)
        monitor = run.monitor
        network, state = monitor.watch.network, monitor.watch.state
        monitor.set_neighbours([losses_w_per_m[other] for other in monitor.model.neighbours])
        if name in modes:
            state.work[MODES] = modes[name]
            read_outputs(network, state, state.work[MODES])
            monitor.resume()
        run.advance(0.0)
        before = state.work[MODES].copy()
        run.advance()
        period_s = max(monitor.now_s, 1e-9)
        covered = -np.expm1(-network.rates_per_s.max(axis=0) * period_s)
        move = (state.work[MODES] - before) / np.minimum(1, 2 * covered)
        modes[name] = before + move
        losses_w_per_m[name] = float(monitor.status["shared_j_per_m"]) / period_s
        summary = run.summary()
        return summary, 0.0 if summary.peak_conductor_c >= MELTING_C else float(network.reach @ np.abs(move))

    for _ in range(_MOST_ROUNDS):
        if max(play(name, None)[1] for name in loads) < _CONVERGED_K:
            break
    return [play(name, on_trace)[0] for name in loads]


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

    settled_cycles(dict.fromkeys(names, duty_load(intervals)), site.plans.__getitem__, options, keep)
    settled_c = by_cycle()
    most = max(1, min(MOST_INTERVALS // len(intervals), int(LONGEST_S / cycle_s(intervals))))
    cycles = 1
    while True:
        cycles = min(8 * cycles, most)
        replay(site, dict.fromkeys(names, duty_load(intervals, cycles)), options, keep)
        played_c = by_cycle()
        near = (np.abs(played_c - settled_c) <= SETTLED_K).all(axis=2)
        done = (near | np.logical_or.accumulate(played_c.max(axis=2) >= MELTING_C, axis=1)).all(axis=0)
        if done.any() or cycles == most:
            return Settling(int(done.argmax()) + 1 if done.any() else most, bool(done.any()))
