"""One source on a broker: its messages in, its readings out."""

import math
import time
from typing import Any

from monitor.links.channel import Channel, ReadError
from monitor.links.mqtt import payload
from monitor.links.mqtt.flags import Flagged
from monitor.links.mqtt.routes import Route, routing_of
from monitor.links.mqtt.settings import MqttSource
from monitor.links.mqtt.stamps import StampJudge, parse_stamp
from monitor.links.settings import BreakerSettings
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
        self._may_hold = False
        """Its last word is known to be its latest."""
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
            flagged = _flagged(record, route) if route.flags else {}
            if flagged or fields.count(payload.ABSENT) < len(fields):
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
            flagged = dict.fromkeys(range(len(fields)), flagged[0]) if flagged else {}
        if route.timestamp and (stamp := parse_stamp(payload.find(record, route.timestamp))):
            self._judges[route.topic].check(*stamp, fields, time.monotonic())
        values: Values = []
        for index, field in enumerate(fields):
            value = None if field is payload.ABSENT else self._convert(field)
            if index in flagged:
                value = flagged[index].value
                self.fail("flagged", f"the device says of {self.name_of(index)}: {flagged[index].words}")
            elif value is not None and math.isnan(value):
                self.fail("no-value", f"{self.name_of(index)} is not a number")
            values.append(value)
        self._may_hold = self.routing.on_change
        self.deliver(values)

    def _convert(self, field: Any) -> float:
        number = payload.number(field)
        if math.isnan(number) and isinstance(self.source, BreakerSettings):
            return self.source.convert_word(str(field))
        return self.source.convert(number)

    def fail(self, cause: str, message: str, *, logged: bool = True) -> None:
        if cause in MAY_HIDE_A_CHANGE:  # The source will not say it again, so silence proves nothing now.
            self._may_hold = False
        super().fail(cause, message, logged=logged)

    def take_availability(self, topic: str, online: bool) -> None:
        before, self._online[topic] = self._online.get(topic), online
        if not online and before is not False:
            self._may_hold = False
            self.fail("offline", f"{topic} says that the device is offline")
            self.deliver([math.nan])

    def disconnected(self) -> None:
        """A change may be missed from now on, so silence proves nothing any more."""
        self._may_hold, self._online = False, {}

    def renew(self, now_s: float) -> None:
        """Vouch for a source that publishes on change, while it is known to be online."""
        if now_s < self._renew_s or not self._may_hold:
            return
        if self._online.get(self.routing.availability[0]) and all(self._online.values()):
            self._renew_s = now_s + min(1.0, self.feed.stale_after_s / 3)
            self.hold()


def _flagged(record: Any, route: Route) -> dict[int, Flagged]:
    """By CT."""
    assert route.flags is not None
    found = ((index, route.flags(record, path)) for index, paths in enumerate(route.paths) for path in paths)
    return {index: flag for index, flag in found if flag}


def _first_present(record: Any, paths: tuple[str, ...]) -> Any:
    for path in paths:
        if (field := payload.find(record, path)) is not payload.ABSENT:
            return field
    return payload.ABSENT
