"""When a cable's trip output should be on."""

from typing import Literal

from pydantic import Field

from monitor.cables.table import Table
from monitor.protection.types import Reading

OutputState = Literal["idle", "operated", "releasing"]
"""`releasing` lasts until the coil has been read back off. While `idle` the coil is never written."""


class TripOutputSettings(Table):
    modbus: str
    unit: int = Field(1, ge=0, le=255)
    coil: int = Field(ge=0, le=65535)
    latch: bool = False
    on_assumed_current: bool = False


def why_not_release(reading: Reading) -> str | None:
    if not reading.data_valid or reading.conductor_c is None:
        return "its current is not being measured, so it is not known to have cooled"
    if "trip" in reading.alarms or reading.conductor_c > reading.reenergise_c:
        return f"it is at {reading.conductor_c:.1f} degC, and may be re-energised at {reading.reenergise_c:g} degC"
    return None
