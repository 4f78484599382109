"""How a device says that its own current is not to be believed. It usually sends a plausible number with it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from monitor.links.mqtt.payload import find, number
from monitor.protection.types import OVER_RANGE


class Flagged(NamedTuple):
    value: float
    """In place of the device's: NaN or OVER_RANGE."""
    words: str


Flags = Callable[[Any, str], Flagged | None]
"""Takes a record and the path of a current in it, which need not be present."""


def shelly_flags(record: Any, path: str) -> Flagged | None:
    """A component lists its faults in `errors`, and a three-phase one those of phase A in `a_errors`."""
    component, dot, field = path.rpartition(".")
    lists = (
        find(record, f"{component}{dot}{name}") for name in ("errors", field.replace("current", "errors"))
    )
    errors = [error for each in lists if isinstance(each, list) for error in each]
    for fault in ("power_meter_failure", "ct_type_not_set"):
        if fault in errors:
            return Flagged(math.nan, fault)
    return Flagged(OVER_RANGE, "out_of_range:current") if "out_of_range:current" in errors else None


def tasmota_flags(record: Any, path: str) -> Flagged | None:
    """When its meter stops answering, Tasmota sets both the voltage and the current to zero."""

    def is_zero(field: Any) -> bool:
        return all(number(each) == 0 for each in (field if isinstance(field, list) else [field]))

    lost = is_zero(find(record, "ENERGY.Voltage")) and is_zero(find(record, path))
    return Flagged(math.nan, "0 V with 0 A") if lost else None
