"""Whether a cable can carry a duty cycle or a recorded load for good."""

from collections.abc import Callable
from typing import NamedTuple

from monitor.protection.plan import Plan
from monitor.service.replay import Load, ReplayOptions
from monitor.service.studies.settling import settled_cycles


class DutyResult(NamedTuple):
    peak_c: float
    """Once the load has been repeated until it settles, with the hot-spot allowance."""
    limit_c: float

    @property
    def passes(self) -> bool:
        return self.peak_c <= self.limit_c


def judge_duty(plan: Plan, load: Load, plan_of: Callable[[str], Plan]) -> DutyResult:
    """The conductor must stay within its rated temperature and its trip level. Neighbours carry their ratings."""
    (settled,) = settled_cycles(
        {plan.name: load}, lambda name: plan if name == plan.name else plan_of(name), ReplayOptions()
    )
    return DutyResult(settled.peak_conductor_c, min(plan.cable.max_temperature_c, plan.levels_c[1]))
