"""One source whose metrics are reported only when they change."""

import math
from collections.abc import Mapping

from monitor.links.channel import ReadError
from monitor.links.device import Point
from monitor.links.point_channel import PointChannel
from monitor.links.sparkplug.settings import SparkplugSource
from monitor.links.wiring import Feed
from monitor.protection.types import SampleSink

RENEW_AT_SHARE = 0.9
"""Of the longest hold."""


class MetricChannel(PointChannel):
    causes = (
        *PointChannel.causes,
        *("login", "refused", "offline", "sequence", "out-of-order", "no-field", "flagged"),
        *("bad-payload", "too-deep", "too-fast", "too-large"),
    )

    def __init__(self, feed: Feed, sink: SampleSink) -> None:
        super().__init__(feed, sink)
        assert isinstance(feed.source, SparkplugSource)
        self.topic = self.health.source = feed.source.topic
        group, node, *device = self.topic.split("/")
        self.node, self.device = (group, node), "".join(device)
        self.is_born = False
        """It has had a birth, and every change since."""
        self._delivered_s = dict.fromkeys(self.names, -math.inf)
        self._renew_s = 0.0

    def take_birth(self, points: Mapping[str, Point], now_s: float) -> None:
        absent = Point(cause="no-field", why=f"is not a present metric in the birth of {self.topic}")
        self.is_born = True
        self.take_data({name: points.get(name, absent) for name in self.names}, now_s)

    def take_data(self, points: Mapping[str, Point], now_s: float) -> None:
        """News of one phase shows that the meter lives, so it renews another whose hold is running out."""
        news = {name: points[name] for name in self.names if name in points}
        if not news or not self.is_born:
            return
        self.latest |= news
        for name, point in self.latest.items():
            if self._is_spoilt(point) or now_s - self._delivered_s[name] > self.feed.supervision.held_s / 2:
                news[name] = point
        self._delivered_s |= dict.fromkeys(news, now_s)
        self.take([news.get(name) for name in self.names])

    def _is_spoilt(self, point: Point) -> bool:
        """It is delivered again with each change of another, or the source would count as healthy."""
        if point.cause or isinstance(point.value, str):
            return True
        return not self.plausible[0] <= self.source.convert(point.value) <= self.plausible[1]

    def die(self, who: str) -> None:
        self.is_born = False
        self.refuse("offline", f"{who} is offline")

    def link_lost(self, error: ReadError) -> None:
        self.is_born = False
        super().link_lost(error)

    def renew(self, now_s: float) -> None:
        if self.is_born and now_s >= self._renew_s:
            self._renew_s = now_s + min(1.0, self.feed.stale_after_s / 3)
            self.hold()

    def needs_birth(self, now_s: float) -> bool:
        """A value that never changes, such as a closed breaker's, is had afresh before its hold ends."""
        held_s = now_s - min(self._delivered_s.values())
        is_running_out = held_s > RENEW_AT_SHARE * self.feed.supervision.held_s
        return self.is_born and is_running_out and self.source.stale_after_s is None
