"""A cable known only by its rating."""

from typing import Any, Self

from pydantic import field_validator, model_validator

from monitor.cables.conductor import Conductor
from monitor.cables.errors import InputError
from monitor.cables.table import Table
from monitor.cables.units import Amperes, Celsius, Seconds


class Nameplate(Table):
    current_a: Amperes
    ambient_c: Celsius
    max_temperature_c: Celsius
    time_constant_s: Seconds
    cooling_time_constant_s: Seconds | None = None
    conductor: Conductor | None = None

    @field_validator("conductor", mode="before", json_schema_input_type=Conductor | str)
    @classmethod
    def _size_alone_means_copper(cls, written: Any) -> Any:
        return written if isinstance(written, dict) else {"area": written}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.max_temperature_c < self.ambient_c + 1:
            raise InputError("max_temperature must be above the nameplate's ambient")
        if min(self.time_constant_s, self.cooling_time_constant_s or 1) < 1:
            raise InputError("a cable's time constant is at least 1 s")
        return self
