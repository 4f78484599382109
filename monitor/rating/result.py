"""What every rating method returns."""

from dataclasses import dataclass
from typing import NamedTuple


class Line(NamedTuple):
    """One line of a calculation sheet."""

    key: str
    """Its name in JSON, ending in its unit."""
    label: str
    value: float | str
    unit: str
    source: str = ""
    """The equation, clause or table behind it."""


@dataclass(frozen=True)
class Rating:
    ampacity_a: float
    """The balanced, continuous current that brings the hottest conductor to its rated temperature."""
    sheet: tuple[Line, ...] = ()
    warnings: tuple[str, ...] = ()
    flat_load_a: float | None = None
    """The continuous current, if a load factor makes `ampacity_a` the peak of a daily cycle instead."""
    sections: tuple[tuple[str, "Rating"], ...] = ()
    """Of a route. The figures above are those of the section that limits it."""
    derating: float = 1.0
    """What a reel or a grouping leaves of the rating in free air."""

    @property
    def continuous_a(self) -> float:
        return self.flat_load_a or self.ampacity_a
