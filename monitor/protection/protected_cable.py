"""What is to be protected, and how. Light to import: `check` stops here."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

from monitor.cables.cable import Cable
from monitor.cables.errors import InputError, located
from monitor.cables.nameplate import Nameplate
from monitor.cables.sensor import SensorPosition, sensed_part
from monitor.protection.settings import ExponentialSettings, ProtectionSettings, TripPolicy
from monitor.protection.types import Supervision

Start = Literal["unknown", "steady", "ambient"] | float
"""As the daemon starts; the steady state of the first reading (capped); cold; or a conductor temperature in degC."""


class ProtectedSensor(NamedTuple):
    name: str
    position: SensorPosition
    supervision: Supervision = Supervision()


@dataclass(frozen=True)
class ProtectedCable:
    name: str
    cable: Cable
    """With a live ambient, its `ambient_c` stands in until the first reading."""
    settings: ProtectionSettings
    current: Supervision = Supervision()  # noqa: RUF009 - a tuple
    ambient: Supervision | None = None
    """None for an ambient that need not be read."""
    breaker: Supervision | None = None
    trip: TripPolicy | None = None
    sensors: tuple[ProtectedSensor, ...] = ()

    def __post_init__(self) -> None:
        trip_c = self.levels_c[1]
        if self.cable.ambient_c + self.settings.hot_spot_allowance_k >= trip_c:
            raise InputError(
                f"the ambient and the hot-spot allowance alone reach the trip level, {trip_c:g} degC"
            )
        if isinstance(self.cable.body, Nameplate) and self.settings.exponential != ExponentialSettings():
            raise InputError("a nameplate gives the exponential estimator's constants; remove `exponential`")
        names = [sensor.name.casefold() for sensor in self.sensors]
        for sensor in self.sensors:
            with located(f"sensor {sensor.name!r}"):
                if names.count(sensor.name.casefold()) > 1:
                    raise InputError("two sensors of the cable have this name")
                sensed_part(self.cable, sensor.position)

    @property
    def positions(self) -> tuple[SensorPosition, ...]:
        return tuple(sensor.position for sensor in self.sensors)

    def as_recorded(self) -> "ProtectedCable":
        """For a load file. That shows its gaps beforehand, so a row holds until the next and nothing goes stale."""
        sensors = tuple(
            each._replace(supervision=Supervision(self_powered=each.supervision.self_powered))
            for each in self.sensors
        )
        return replace(self, current=Supervision(), ambient=None, breaker=None, sensors=sensors)

    @cached_property
    def levels_c(self) -> tuple[float, float, float]:
        """Warning, trip and re-energise temperatures."""
        return self.settings.alarms.levels_c(self.cable.max_temperature_c)

    @property
    def emergency_limit_c(self) -> float:
        stated_c = self.settings.emergency.max_temperature_c
        return self.levels_c[1] if stated_c is None else stated_c
