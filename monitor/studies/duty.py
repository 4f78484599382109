"""A duty cycle: currents, each for a time (RI 9463's intervals)."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.cables.errors import InputError
from monitor.cables.units import parse_quantity
from monitor.protection.settings import SECONDS_PER_YEAR
from monitor.protection.types import MAX_PLAUSIBLE_A, SampleBlock
from monitor.studies.array_load import ArrayLoad

MOST_ROWS = 2_000_000
LONGEST_S = 100 * SECONDS_PER_YEAR
_EXAMPLE = "300 A for 45 min"


class Interval(NamedTuple):
    currents_a: tuple[float, ...]
    """Of the three phases."""
    duration_s: float


def parse_interval(written: str) -> Interval:
    """Text like "300 A for 45 min", "300/300/0 A for 10 s" or "off for 2 h"."""
    parts = re.fullmatch(r"\s*(.+?)\s+for\s+(.+)", written, re.IGNORECASE)
    if not parts:
        raise InputError(f'{written!r} is not a current and a time; write it like "{_EXAMPLE}"')
    return Interval(parse_currents(parts[1]), parse_duration(parts[2]))


def parse_currents(written: str) -> tuple[float, ...]:
    *others, last = ("0 A" if written.casefold() == "off" else written).split("/")
    if len(others) not in (0, 2):
        raise InputError(f'{written!r} must be one current, or three like "300/300/0 A"')
    unit = re.sub(r"^.*[\d.]", "", last)
    phases = [each if each.strip()[-1:].isalpha() else each + unit for each in (*others, last)]
    currents_a = tuple(parse_quantity(each, "A", "300 A") for each in phases)
    if not all(0 <= each <= MAX_PLAUSIBLE_A for each in currents_a):
        raise InputError(f"{written!r} must be from 0 to {MAX_PLAUSIBLE_A / 1e3:g} kA")
    return currents_a if others else currents_a * 3


def parse_duration(written: str) -> float:
    duration_s = parse_quantity(written, "s", "45 min")
    if not 1e-3 <= duration_s <= LONGEST_S:
        raise InputError(f"{written!r} must be from 1 ms to 100 years")
    return duration_s


def cycle_s(intervals: Sequence[Interval]) -> float:
    return sum(interval.duration_s for interval in intervals)


def duty_load(intervals: Sequence[Interval], cycles: int = 1, step_s: float = math.inf) -> ArrayLoad:
    """A sample where each interval begins, one every `step_s`, and one at the end. It has no gaps."""
    if cycles * len(intervals) > MOST_ROWS or cycles * cycle_s(intervals) > LONGEST_S:
        raise InputError(f"the load is longer than 100 years or {MOST_ROWS:,} intervals")
    if cycles * cycle_s(intervals) / step_s > MOST_ROWS:
        raise InputError(f"a step of {step_s:g} s gives over {MOST_ROWS:,} rows; choose a longer one")
    *within_s, period_s = np.cumsum([0, *(interval.duration_s for interval in intervals)])
    edges_s = np.add.outer(period_s * np.arange(cycles), within_s).ravel().round(6)
    steps_s = np.arange(0, cycles * period_s, step_s) if step_s < math.inf else edges_s
    time_s = np.unique(np.concatenate([edges_s, steps_s, [cycles * period_s]]).round(6))
    which = (np.searchsorted(edges_s, time_s, side="right") - 1) % len(intervals)
    currents_a = np.array([interval.currents_a for interval in intervals])[which]
    return ArrayLoad(SampleBlock(time_s, currents_a, np.full(len(time_s), np.nan)), stated_spacing_s=math.inf)
