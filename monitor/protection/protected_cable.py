"""What is to be protected, and how. Light to import: `check` stops here."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from monitor.cables.cable import Cable
from monitor.cables.errors import InputError
from monitor.cables.nameplate import Nameplate
from monitor.protection.settings import ExponentialSettings, ProtectionSettings

Start = Literal["steady", "ambient"] | float
"""The steady state of the first reading (capped), a cold cable, or a conductor temperature in degC."""


@dataclass(frozen=True)
class ProtectedCable:
    name: str
    cable: Cable
    """With a live ambient, its `ambient_c` stands in until the first reading."""
    settings: ProtectionSettings
    stale_after_s: float = math.inf
    ambient_stale_after_s: float | None = None
    """None for an ambient that need not be read."""

    def __post_init__(self) -> None:
        trip_c = self.levels_c[1]
        if self.cable.ambient_c + self.settings.hot_spot_allowance_k >= trip_c:
            raise InputError(
                f"the ambient and the hot-spot allowance alone reach the trip level, {trip_c:g} degC"
            )
        if isinstance(self.cable.body, Nameplate) and self.settings.exponential != ExponentialSettings():
            raise InputError("a nameplate gives the exponential estimator's constants; remove `exponential`")

    @cached_property
    def levels_c(self) -> tuple[float, float, float]:
        """Warning, trip and re-energise temperatures."""
        return self.settings.alarms.levels_c(self.cable.max_temperature_c)

    @property
    def emergency_limit_c(self) -> float:
        stated_c = self.settings.emergency.max_temperature_c
        return self.levels_c[1] if stated_c is None else stated_c
