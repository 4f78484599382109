"""When a cable's trip output should be on."""

from typing import Literal

from pydantic import Field

from monitor.cables.table import Table

OutputState = Literal["idle", "operated", "releasing"]
"""`releasing` lasts until the coil has been read back off. While `idle` the coil is never written."""


class TripOutputSettings(Table):
    modbus: str
    unit: int = Field(1, ge=0, le=255)
    coil: int = Field(ge=0, le=65535)
    latch: bool = False
    on_assumed_current: bool = False


def should_operate(
    settings: TripOutputSettings, *, raised_on_measured: bool, overload_measured: bool
) -> bool:
    """While `trip` is active. If assumed current raised it, the output waits for a meter to show an overload."""
    return settings.on_assumed_current or raised_on_measured or overload_measured


def may_release(*, tripped: bool, data_valid: bool, conductor_c: float, reenergise_c: float) -> bool:
    return data_valid and not tripped and conductor_c <= reenergise_c
