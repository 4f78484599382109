"""Read each source once, for commissioning, and say what looks wrong."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from monitor.links.channel import Channel
from monitor.protection.types import OVER_RANGE, Sample

SECONDARY_A = 6.0
"""A CT's secondary carries 5 A at full load."""
TOO_MANY_RATINGS = 3.0
UNBALANCED_SHARE = 0.5


@dataclass
class Finding:
    raw: list[str] = field(default_factory=list)
    values: list[float | None] = field(default_factory=list)
    """The three phases in amperes, a temperature in degC, or 1 for a closed breaker."""
    problems: list[str] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return bool(self.values) and all(value is not None and not math.isnan(value) for value in self.values)

    @property
    def is_lopsided(self) -> bool:
        sizes_a = [abs(value or 0) for value in self.values]
        return self.ok and min(sizes_a) < UNBALANCED_SHARE * max(sizes_a)


class Probe:
    def __init__(self) -> None:
        self.findings: dict[tuple[str, str, str], Finding] = {}
        """By `Feed.key`."""

    def take(self, sample: Sample) -> None:
        """The sink for the links."""
        if sample.held:
            return
        if sample.sensor:
            self._finding(sample.cable, "sensor", sample.sensor[0]).values = [sample.sensor[1]]
            return
        if sample.breaker is not None:
            self._finding(sample.cable, "breaker").values = [sample.breaker]
            return
        if sample.ambient_c is not None:
            self._finding(sample.cable, "ambient").values = [sample.ambient_c]
            return
        finding = self._finding(sample.cable, "current")
        before = finding.values or [None] * 3
        finding.values = [
            old if new is None else new for old, new in zip(before, sample.currents_a, strict=True)
        ]

    def of(self, channel: Channel) -> Finding:
        return self._finding(*channel.feed.key)

    def _finding(self, cable: str, quantity: str, sensor: str = "") -> Finding:
        return self.findings.setdefault((cable, quantity, sensor), Finding())


def load_hints(currents_a: Sequence[float], rating_a: float) -> list[str]:
    """What a believable reading says when it is held against the cable's rating."""
    largest_a, smallest_a = max(map(abs, currents_a)), min(map(abs, currents_a))
    if largest_a == OVER_RANGE:
        return ["The meter says that the current is over its range."]
    if largest_a == 0:
        return ["Every phase reads 0 A. Probe again under load: some devices answer 0 at any address."]
    if largest_a <= SECONDARY_A and largest_a < 0.1 * rating_a:
        return [
            f"{largest_a:.3g} A is little for a cable rated {rating_a:.0f} A. If it is under load, these are "
            'secondary amperes: give the CT ratio, as in ct_ratio = "600:5".'
        ]
    if largest_a > TOO_MANY_RATINGS * rating_a:
        return [
            f"{largest_a:.0f} A is {largest_a / rating_a:.0f} times the cable's rating. Check the scale, and that "
            "the CT ratio is not applied both in the meter and by ct_ratio."
        ]
    if smallest_a < UNBALANCED_SHARE * largest_a:
        return [
            "The phases differ by over half. Check that each register or field is a current, and each CT."
        ]
    return []
