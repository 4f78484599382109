"""What every rating method returns."""

from dataclasses import dataclass
from typing import NamedTuple


class Line(NamedTuple):
    """One line of a calculation sheet."""

    key: str
    """Its name in JSON, ending in its unit."""
    label: str
    value: float
    unit: str
    source: str = ""
    """The equation, clause or table behind it."""


@dataclass(frozen=True)
class Rating:
    ampacity_a: float
    """The balanced, continuous current that brings the hottest conductor to its rated temperature."""
    sheet: tuple[Line, ...] = ()
    warnings: tuple[str, ...] = ()
