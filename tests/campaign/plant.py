"""The cables, their true load, and their true temperature: that of our own model, given the whole load."""

import random
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from monitor.networks.model import thermal_model
from monitor.protection.element import ThermalElement
from monitor.protection.protected_cable import ProtectedCable
from monitor.protection.settings import Preload
from monitor.protection.types import SampleBlock
from monitor.site.loading import load_site
from monitor.thermal.forecast import copy_state, run_until
from monitor.thermal.kernel import set_currents
from monitor.thermal.network import EXCHANGE
from simulators.profiles import LOCKED_ROTOR, MACHINES, SINGLE_PHASING
from tests.rigs.support import ROOT

HOUR_S = 3600
# The machine on each cable of site.toml, and its full load as a share of the cable's rating.
WORK = {
    "miner": ("continuous-miner", 0.85),
    "shuttle-car": ("shuttle-car", 0.7),
    "belt": ("conveyor", 0.7),
    "pump": ("pump", 0.76),
    "relay": ("conveyor", 0.7),
    "buried": ("substation-feeder", 0.75),
}


@cache
def cables():
    """Each has a twin, "NAME'", whose definition differs a little: what a reload changes it to."""
    return load_site(ROOT / "tests" / "campaign" / "site.toml").protected_cables


@dataclass
class Truth:
    protected: ProtectedCable
    rating_a: float
    past_share: float
    """The steady load before the first start."""
    time_s: np.ndarray
    currents_a: np.ndarray
    ambient_c: np.ndarray
    conductor_c: np.ndarray
    is_open: np.ndarray
    """The plant's own protection has opened the breaker."""
    overloads_s: list[tuple[float, float]]
    sensor_c: np.ndarray


def normal_levels(machine, dice, time_s):
    """As simulators.profiles.Profile gives them, but all at once."""
    stages, total_s, cycle_dice = [], 0.0, random.Random(int(dice.integers(2**32)))
    while total_s <= time_s[-1]:
        cycle = list(MACHINES[machine][0](cycle_dice))
        stages += cycle
        total_s += sum(stage.duration_s for stage in cycle)
    duration_s, level, roughness = np.array(stages).T
    at = np.searchsorted(np.cumsum(duration_s), time_s, "right")
    return np.maximum(0, level[at] * (1 + roughness[at] * dice.standard_normal(len(time_s))))


def simulate(name, dice, span_s, step_s, *, overloads, surroundings=None):
    protected, (machine, share) = cables()[name], WORK[name]
    rating_a, buried = thermal_model(protected.cable).rating.ampacity_a, name == "buried"
    time_s = np.arange(0, span_s, step_s, dtype=float)
    phases_a = share * rating_a * dice.uniform(0.98, 1.02, 3)
    currents_a = normal_levels(machine, dice, time_s)[:, None] * phases_a
    swing_k = 0.3 if buried else 3.0
    ambient_c = protected.cable.ambient_c - swing_k * (1 + np.sin(time_s / 13751 + dice.uniform(0, 7)))
    past_share = dice.uniform(0, 0.9 if overloads else 0.7)
    settings = protected.settings.model_copy(update={"preload": Preload(share=past_share)})
    true, changes = replace(protected, settings=settings), []
    if (
        surroundings
    ):  # With a sensor that is never read, the element has its own laws, and tells what it would read.
        true = replace(
            true, cable=surroundings.true_cable(true.cable), sensors=(surroundings.sensor,)
        ).as_recorded()
        changes = [(int(share * len(time_s)), factor) for share, factor in surroundings.cooling]
    element, sensor_c = ThermalElement(true, start="unknown"), np.empty(len(time_s))
    films, terms = element.model.network.laws[:, 0] == EXCHANGE, element.model.network.terms
    conductor_c, is_open, episodes, done = np.empty(len(time_s)), np.zeros(len(time_s), bool), [], 0

    def play(end):
        nonlocal done
        while changes and changes[0][0] < end:
            row, factor = changes.pop(0)
            play(row)
            element.memory.network.terms[films, 2:] = factor * terms[films, 2:]
        part = slice(done, min(end, len(time_s)))
        if part.stop > done:
            block = SampleBlock(time_s[part], currents_a[part], ambient_c[part])
            trace = element.take_block(block, traced=True)[1]
            conductor_c[part], done = trace.conductor_c, part.stop
            sensor_c[part] = trace.described_c[:, 0] if surroundings else np.nan

    while overloads and (first := done + 1 + int(dice.exponential(span_s / 4) / step_s)) < len(time_s):
        play(first)
        level = dice.uniform(2, 2.6) if buried else dice.choice([LOCKED_ROTOR, dice.uniform(1.6, 4)])
        overload_a = (
            level
            * phases_a
            * ([SINGLE_PHASING, SINGLE_PHASING, 0] if dice.random() < 0.15 and level < 3 else 1)
        )
        # Some stop short of the trip level, and others go well past it.
        limit_c = protected.levels_c[1] + dice.uniform(-12, 25) - protected.settings.hot_spot_allowance_k
        network, state, scratch = element.forecast_parts
        copy_state(state, scratch)
        set_currents(scratch, *overload_a)
        lasts_s = min(run_until(network, scratch, limit_c, 1.0, span_s), span_s / 6)
        end = first + 1 + int(lasts_s / step_s)
        closes = end + int(dice.uniform(0, 0.1) * span_s / step_s * (dice.random() < 0.8))
        currents_a[first:end] = overload_a * (
            1 + 0.01 * dice.standard_normal((len(currents_a[first:end]), 1))
        )
        currents_a[end:closes], is_open[end:closes] = 0, True
        episodes.append((first * step_s, closes * step_s))
        play(closes)
    play(len(time_s))
    return Truth(
        protected,
        rating_a,
        past_share,
        time_s,
        currents_a,
        ambient_c,
        conductor_c,
        is_open,
        episodes,
        sensor_c,
    )
