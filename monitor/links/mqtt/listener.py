"""One source on a broker: its messages in, its readings out."""

import math
import time
from typing import Any

from monitor.links.channel import Channel, ReadError
from monitor.links.mqtt import payload
from monitor.links.mqtt.routes import Route, routing_of
from monitor.links.mqtt.settings import MqttSource
from monitor.links.mqtt.stamps import StampJudge, parse_stamp
from monitor.links.wiring import Feed
from monitor.protection.types import SampleSink

Values = list[float | None]

MAY_HIDE_A_CHANGE = ("bad-payload", "no-field", "out-of-order", "too-deep", "too-fast", "too-large")


class MqttChannel(Channel):
    def __init__(self, feed: Feed, sink: SampleSink) -> None:
        assert isinstance(feed.source, MqttSource)
        self.source: MqttSource = feed.source
        super().__init__(feed, self.source.topic or self.source.topics[0], sink)
        self.routing = routing_of(self.source)
        self.routes: dict[str, list[Route]] = {}
        for route in self.routing.routes:
            self.routes.setdefault(route.topic, []).append(route)
        self._judges = {topic: StampJudge(feed.stale_after_s) for topic in self.routes}
        self._online: dict[str, bool] = {}
        self._held: Values = []
        self._renew_s = 0.0

    def take(self, topic: str, document: Any) -> None:
        routes = self.routes[topic]
        batch = document.get(routes[0].batch) if routes[0].batch and isinstance(document, dict) else None
        for record in batch if isinstance(batch, list) else (document,):
            match = self.source.match
            if match and not all(payload.matches(payload.find(record, at), v) for at, v in match.items()):
                continue
            try:
                self._take_record(record, routes)
            except ReadError as error:
                self.fail(error.cause, str(error))

    def _take_record(self, record: Any, routes: list[Route]) -> None:
        for route in routes:
            fields = [_first_present(record, paths) for paths in route.paths]
            if fields.count(payload.ABSENT) < len(fields):
                break
        else:
            if routes[0].shared:
                return
            wanted = ", ".join(
                paths[0] or "a bare number" for each in routes for paths in each.paths if paths
            )
            raise ReadError("no-field", f"a message on {routes[0].topic} has none of: {wanted}")
        many = len(fields) == 1 and isinstance(fields[0], list) and self.feed.quantity == "current"
        if many and 1 <= len(fields[0]) <= 3:
            fields = fields[0]
        if route.timestamp and (stamp := parse_stamp(payload.find(record, route.timestamp))):
            self._judges[route.topic].check(*stamp, fields, time.monotonic())
        values: Values = []
        for index, field in enumerate(fields):
            value = None if field is payload.ABSENT else self.source.convert(payload.number(field))
            if value is not None and math.isnan(value):
                self.fail("no-value", f"{self.name_of(index)} is not a number")
            values.append(value)
        if self.routing.on_change:
            held = self._held if len(self._held) == len(values) else values
            self._held = [old if new is None else new for old, new in zip(held, values, strict=True)]
        self.deliver(values)

    def fail(self, cause: str, message: str, *, logged: bool = True) -> None:
        if cause in MAY_HIDE_A_CHANGE:  # The source will not say it again, so silence proves nothing now.
            self._held = []
        super().fail(cause, message, logged=logged)

    def take_availability(self, topic: str, online: bool) -> None:
        before, self._online[topic] = self._online.get(topic), online
        if not online and before is not False:
            self._held = []
            self.fail("offline", f"{topic} says that the device is offline")
            self.deliver([math.nan])

    def disconnected(self) -> None:
        """A change may be missed from now on, so silence proves nothing any more."""
        self._held, self._online = [], {}

    def renew(self, now_s: float) -> None:
        """Repeat what a source that publishes on change last said, while it is known to be online."""
        if now_s < self._renew_s or not self._held:
            return
        if self._online.get(self.routing.availability[0]) and all(self._online.values()):
            self._renew_s = now_s + min(1.0, self.feed.stale_after_s / 3)
            low, high = self.plausible
            self.deliver([v if v is None or low <= v <= high else math.nan for v in self._held])


def _first_present(record: Any, paths: tuple[str, ...]) -> Any:
    for path in paths:
        if (field := payload.find(record, path)) is not payload.ABSENT:
            return field
    return payload.ABSENT
