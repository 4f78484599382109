"""The keys that links, sources and outputs have, whatever their protocol. Light to import."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from monitor.protection.types import (
    AMBIENT_RANGE_C,
    MAX_PLAUSIBLE_A,
    Amperes,
    Celsius,
    InputError,
    Quantity,
    Seconds,
    Table,
)


def _ratio(written: Any) -> Any:
    if not isinstance(written, str):
        return written
    parts = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*A?\s*[:/]\s*(\d+(?:\.\d+)?)\s*A?\s*", written)
    if not parts or not float(parts[2]):
        raise InputError(f'{written!r} is not a ratio like "600:5"')
    return float(parts[1]) / float(parts[2])


Ratio = Annotated[float, Field(gt=0, le=1e6), BeforeValidator(_ratio, json_schema_input_type=float | str)]


Profiles = Mapping[str, Mapping[str, Any]]
"""A site's tables of each kind in `Protocol.profiles`, by name."""

SCADA_SLOTS = 2000


class LinkSettings(Table):
    def device(self) -> str:
        """Equal for two links that reach the same one."""
        return str(dict(self)["url"])

    def exclusive_device(self) -> str | None:
        """What no second link may use, such as a serial port."""
        return None

    def beside_the_daemon(self) -> Self:
        """Changed so that a command can use it without disturbing a running daemon."""
        return self


class OutputSettings(Table):
    uses_slots: ClassVar[bool] = False
    """It addresses cables by their `scada_slot`."""

    def link_name(self) -> str | None:
        """The link of its own protocol that it sends on, if any."""
        return None

    def events_held(self) -> int:
        """How many events wait for it, over a restart too, while it cannot send."""
        return 0

    def for_rehearsal(self) -> Self | None:
        """Changed so that no controller acts on it, or None if that cannot be done."""
        return None

    def describe(self) -> str:
        """A sentence for `check`."""
        raise NotImplementedError


class SourceSettings(Table):
    """A protocol adds where the values lie, and a quantity what they mean; `wiring.py` joins the two."""

    quantity: ClassVar[Quantity]

    stale_after_s: Seconds | None = None
    """Its default depends on the link; `Wiring` fills it in."""
    frozen_after_s: Seconds | None = None
    scale: float = Field(1.0, ge=-1e9, le=1e9)

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if scale == 0:
            raise InputError("a scale of 0 would read every value as 0")
        return scale

    def convert(self, number: float) -> float:
        """From the number on the wire to the quantity's own unit."""
        return number * self.scale

    def believable(self) -> tuple[float, float]:
        """The range of `convert`'s results outside which a reading is a broken one."""
        raise NotImplementedError

    def top_of_scale(self) -> float:
        return math.inf

    def place(self) -> object:
        """Where on its link it is read, without how. Equal for two sources that read the same thing."""
        raise NotImplementedError

    def interval_s(self, link: Any) -> float:
        """The least time between readings, if the settings tell."""
        return 0.0

    def describe(self) -> str:
        """Where it is read, for `check` and `probe`."""
        raise NotImplementedError

    def completed(self, link: Any, profiles: Profiles) -> Self:
        """Checked against its link's settings, and with what a profile says of it."""
        return self

    def usual_stale_after_s(self, link: Any) -> float:
        raise NotImplementedError

    def notes(self, profiles: Profiles) -> list[str]:
        """What is doubtful about it, though not wrong for certain."""
        return []


class CurrentSettings(SourceSettings):
    quantity = "current"

    ct_ratio: Ratio | None = None
    max_current_a: Amperes = Field(MAX_PLAUSIBLE_A, le=MAX_PLAUSIBLE_A)
    full_scale_a: Amperes | None = None

    def believable(self) -> tuple[float, float]:
        return -self.max_current_a, self.max_current_a

    def top_of_scale(self) -> float:
        return self.full_scale_a or math.inf

    def convert(self, number: float) -> float:
        """From the number on the wire to primary amperes."""
        return number * self.scale * (self.ct_ratio or 1.0)


class TemperatureSettings(SourceSettings):
    degrees: Literal["C", "F"] = "C"
    min_c: Celsius = AMBIENT_RANGE_C[0]
    max_c: Celsius = AMBIENT_RANGE_C[1]
    full_scale_c: Celsius | None = None

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.min_c >= self.max_c:
            raise InputError("min must be below max")
        return self

    def believable(self) -> tuple[float, float]:
        return self.min_c, self.max_c

    def top_of_scale(self) -> float:
        return math.inf if self.full_scale_c is None else self.full_scale_c

    def convert(self, number: float) -> float:
        """From the number on the wire to degrees Celsius."""
        scaled = number * self.scale
        return scaled if self.degrees == "C" else (scaled - 32) / 1.8


class AmbientSettings(TemperatureSettings):
    quantity = "ambient"

    fallback_c: Celsius = 40.0
    """Stands in until the first reading, and is what `rate` uses."""


class SensorSourceSettings(TemperatureSettings):
    quantity = "sensor"

    self_powered: bool = False


class BreakerSettings(SourceSettings):
    quantity = "breaker"

    closed: int | None = None
    """The number that says so: 1, unless `open` is."""
    open: int | None = None

    @model_validator(mode="after")
    def _check_states(self) -> Self:
        if self.closed is not None and self.closed == self.open:
            raise InputError("closed and open must differ")
        return self

    def believable(self) -> tuple[float, float]:
        return 0.0, 1.0

    def convert(self, number: float) -> float:
        """1 if closed, 0 if open, and for any other number -1, which is not believed."""
        closed = int(self.open != 1) if self.closed is None else self.closed
        opened = int(closed == 0) if self.open is None else self.open
        states: dict[float, float] = {closed: 1.0, opened: 0.0}
        return number if math.isnan(number) else states.get(number * self.scale, -1.0)

    def convert_word(self, word: str) -> float:
        """For protocols that send text. "On" and "off" are 1 and 0; "open" and "closed" mean what they say."""
        plain = {"closed": 1.0, "close": 1.0, "open": 0.0, "opened": 0.0, "tripped": 0.0}
        bits = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}
        word = word.strip().lower()
        return plain.get(word, self.convert(bits.get(word, math.nan)))
