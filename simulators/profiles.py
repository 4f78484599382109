"""Seeded three-phase currents of mining and substation loads.

The shapes are assumed from how the machines work; none is fitted to a recording. Levels are multiples of the
machine's full-load current.
"""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

Currents = tuple[float, float, float]

LOCKED_ROTOR = 6.0
SINGLE_PHASING = math.sqrt(3)
"""A motor that has lost a phase makes the same power from the other two."""


class Stage(NamedTuple):
    duration_s: float
    level: float
    roughness: float = 0.0
    """Of the level, as a standard deviation."""


Cycle = Callable[[random.Random], Iterator[Stage]]


def _motor_start(dice: random.Random, share: float, running: float = 0.0) -> Stage:
    """A motor that makes up `share` of the machine starts across the line."""
    return Stage(dice.uniform(1, 2.5), running + share * LOCKED_ROTOR, 0.02)


def _continuous_miner(dice: random.Random) -> Iterator[Stage]:
    yield _motor_start(dice, 0.15)
    for _ in range(dice.randint(8, 14)):  # A cut, car by car.
        yield _motor_start(dice, 0.5, running=0.2)
        yield Stage(dice.uniform(10, 20), dice.uniform(1.1, 1.4), 0.15)  # Sump.
        yield Stage(dice.uniform(20, 35), dice.uniform(0.9, 1.2), 0.15)  # Shear.
        yield Stage(dice.uniform(30, 80), 0.2, 0.03)  # Wait for the next car.
    yield Stage(dice.uniform(180, 420), 0.45, 0.1)  # Tram to the next face.
    yield Stage(dice.uniform(60, 400), 0.0)


def _shuttle_car(dice: random.Random) -> Iterator[Stage]:
    for tram, stop in (
        (0.7, Stage(dice.uniform(30, 55), 0.3, 0.1)),
        (1.1, Stage(dice.uniform(25, 35), 0.55, 0.1)),
    ):
        yield Stage(dice.uniform(2, 4), 2.5 * tram, 0.05)  # Accelerate, empty and then loaded.
        yield Stage(dice.uniform(30, 60), tram, 0.2)
        yield stop  # Load, then discharge.
    yield Stage(dice.uniform(5, 60), 0.15, 0.03)


def _conveyor(dice: random.Random) -> Iterator[Stage]:
    yield Stage(dice.uniform(8, 15), 3.0, 0.02)  # Soft start.
    for _ in range(dice.randint(30, 60)):
        yield Stage(dice.uniform(60, 240), dice.uniform(0.5, 1.05), 0.04)
    yield Stage(dice.uniform(120, 900), 0.0)


def _pump(dice: random.Random) -> Iterator[Stage]:
    yield _motor_start(dice, 1.0)
    yield Stage(dice.uniform(900, 2400), dice.uniform(0.9, 1.0), 0.01)
    yield Stage(dice.uniform(600, 1500), 0.0)


def _substation_feeder(dice: random.Random) -> Iterator[Stage]:
    """A day from midnight, with a morning and an evening peak."""
    weather = dice.uniform(0.9, 1.05)
    for step in range(288):
        hour = step / 12
        peaks = 0.25 * math.exp(-(((hour - 8) / 1.8) ** 2)) + 0.45 * math.exp(-(((hour - 18.5) / 2.5) ** 2))
        daytime = 0.2 * math.sin(math.pi * hour / 24) ** 2
        yield Stage(300, weather * (0.4 + daytime + peaks) * dice.gauss(1, 0.02), 0.01)


MACHINES: dict[str, tuple[Cycle, float]] = {
    "continuous-miner": (_continuous_miner, 280),
    "shuttle-car": (_shuttle_car, 90),
    "conveyor": (_conveyor, 180),
    "pump": (_pump, 60),
    "substation-feeder": (_substation_feeder, 350),
}
"""Each machine's cycle and its usual full-load amperes."""


@dataclass(frozen=True)
class Fault:
    start_s: float
    duration_s: float = math.inf

    def holds_at(self, time_s: float) -> bool:
        return self.start_s <= time_s < self.start_s + self.duration_s


class Profile:
    """One machine. The same seed gives the same current at the same time, however it is sampled."""

    def __init__(
        self,
        machine: str,
        seed: int = 0,
        full_load_a: float | None = None,
        stall: Fault | None = None,
        lost_phase: Fault | None = None,
    ) -> None:
        self._cycle, usual_a = MACHINES[machine]
        self.full_load_a = full_load_a or usual_a
        self.stall, self.lost_phase = stall, lost_phase
        self._seed = seed
        self._rewind()

    def _rewind(self) -> None:
        self._dice = random.Random(self._seed)
        self._unbalance = [self._dice.uniform(0.98, 1.02) for _ in range(3)]
        self._stages: Iterator[Stage] = iter(())
        self._stage, self._stage_start_s = Stage(0, 0), 0.0

    def currents_a(self, time_s: float) -> Currents:
        """RMS currents at `time_s` from the start. Quickest when asked in order of time."""
        if time_s < self._stage_start_s:
            self._rewind()
        while time_s >= self._stage_start_s + self._stage.duration_s:
            self._stage_start_s += self._stage.duration_s
            if (stage := next(self._stages, None)) is None:
                self._stages, stage = self._cycle(self._dice), Stage(0, 0)
            self._stage = stage
        jitter = random.Random(self._seed * 2**32 + int(time_s)).gauss(0, 1)
        level = max(0.0, self._stage.level * (1 + self._stage.roughness * jitter))
        if self.stall and self.stall.holds_at(time_s):
            level = LOCKED_ROTOR * (1 + 0.01 * jitter)
        a, b, c = (level * self.full_load_a * share for share in self._unbalance)
        if self.lost_phase and self.lost_phase.holds_at(time_s):
            return a * SINGLE_PHASING, a * SINGLE_PHASING, 0.0
        return a, b, c
