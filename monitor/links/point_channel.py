"""One source whose values are named points, each with a quality."""

import math
from collections.abc import Sequence

from monitor.links.channel import Channel
from monitor.links.device import Point
from monitor.links.point_settings import PointSource
from monitor.links.probe import Probe
from monitor.links.settings import BreakerSettings
from monitor.links.wiring import Feed
from monitor.protection.types import OVER_RANGE, SampleSink


class PointChannel(Channel):
    def __init__(self, feed: Feed, sink: SampleSink) -> None:
        assert isinstance(feed.source, PointSource)
        self.source: PointSource = feed.source
        self.names = self.source.names()
        super().__init__(feed, self.names[0], sink)
        self.latest: dict[str, Point] = {}

    def take(self, points: Sequence[Point | None]) -> None:
        """One for each name, or None where there is no news."""
        self.deliver(
            [point and self._value(name, point) for name, point in zip(self.names, points, strict=True)]
        )

    def refuse(self, cause: str, message: str) -> None:
        """None of its values can be used."""
        self.fail(cause, message)
        self.deliver([math.nan] * len(self.names))

    def _value(self, name: str, point: Point) -> float:
        if point.cause:
            over_range = point.cause == "over-range"
            self.fail("flagged" if over_range else point.cause, f"{name} {point.why}")
            return OVER_RANGE if over_range and self.is_current else math.nan
        if not isinstance(point.value, str):
            value = self.source.convert(point.value)
        elif isinstance(self.source, BreakerSettings):
            value = self.source.convert_word(point.value)
        else:
            value = math.nan
        if math.isnan(value):
            self.fail("no-value", f"{name} is not a number")
        return value

    def report(self, probe: Probe, silence: str) -> None:
        finding = probe.of(self)
        finding.raw = [f"{name}: {point}" for name, point in self.latest.items()]
        if not finding.ok:
            finding.problems.append(self.health.last_error or silence)
