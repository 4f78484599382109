"""The keys that every live source has, whichever link it is on. Light to import."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, field_validator

from monitor.protection.types import MAX_PLAUSIBLE_A, Amperes, Celsius, InputError, Seconds, Table


def _ratio(written: Any) -> Any:
    if not isinstance(written, str):
        return written
    parts = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*A?\s*[:/]\s*(\d+(?:\.\d+)?)\s*A?\s*", written)
    if not parts or not float(parts[2]):
        raise InputError(f'{written!r} is not a ratio like "600:5"')
    return float(parts[1]) / float(parts[2])


Ratio = Annotated[float, Field(gt=0, le=1e6), BeforeValidator(_ratio, json_schema_input_type=float | str)]


class SourceSettings(Table):
    stale_after_s: Seconds | None = None
    """Its default depends on the link; `Wiring` fills it in."""
    scale: float = Field(1.0, ge=-1e9, le=1e9)

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if scale == 0:
            raise InputError("a scale of 0 would read every value as 0")
        return scale


class CurrentSettings(SourceSettings):
    ct_ratio: Ratio | None = None
    max_current_a: Amperes = Field(MAX_PLAUSIBLE_A, le=MAX_PLAUSIBLE_A)

    def convert(self, number: float) -> float:
        """From the number on the wire to primary amperes."""
        return number * self.scale * (self.ct_ratio or 1.0)


class AmbientSettings(SourceSettings):
    degrees: Literal["C", "F"] = "C"
    fallback_c: Celsius = 40.0
    """Stands in until the first reading, and is what `rate` uses."""

    def convert(self, number: float) -> float:
        """From the number on the wire to degrees Celsius."""
        scaled = number * self.scale
        return scaled if self.degrees == "C" else (scaled - 32) / 1.8


def singular(table: Any, key: str) -> Any:
    """An ambient is one value, so `register = 7` may stand for `registers = [7]`."""
    if not isinstance(table, dict) or key not in table or f"{key}s" in table:
        return table
    return {name: value for name, value in table.items() if name != key} | {f"{key}s": [table[key]]}


def singular_in_schema(key: str) -> ConfigDict:
    """Tells editors of the key that `singular` accepts."""

    def add(schema: dict[str, Any]) -> None:
        schema["properties"][key] = schema["properties"][f"{key}s"]["items"]

    return ConfigDict(json_schema_extra=add)
