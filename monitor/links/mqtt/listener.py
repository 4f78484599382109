"""One source on a broker: its messages in, its readings out."""

import math
import time
from typing import Any

from monitor.links.channel import Channel
from monitor.links.mqtt import payload
from monitor.links.mqtt.records import Reading, readings_of, records_of
from monitor.links.mqtt.routes import Route, routing_of
from monitor.links.mqtt.settings import MqttSource
from monitor.links.mqtt.stamps import JITTER_S, MOST_WAITING, Timeline, Values
from monitor.links.settings import BreakerSettings
from monitor.links.wiring import Feed
from monitor.protection.types import SampleSink

MAY_HIDE_A_CHANGE = ("bad-payload", "late", "no-field", "out-of-order", "too-deep", "too-fast", "too-large")
QUIET_S = 0.1
"""A burst of stamped messages is over after this long a silence."""
LONGEST_WAIT_S = 1.0


def _plain_fields(routes: dict[str, list[Route]]) -> dict[str, list[str]]:
    """For each topic whose messages need only be looked up in, the first name of each CT's field."""
    return {
        topic: [paths[0] for paths in first.paths]
        for topic, (first, *_) in routes.items()
        if all(first.paths) and not first.flags and not first.quality
    }


class MqttChannel(Channel):
    causes = (
        *Channel.causes,
        *MAY_HIDE_A_CHANGE,
        *("login", "refused", "offline", "retained", "duplicate", "flagged"),
    )

    def __init__(self, feed: Feed, sink: SampleSink) -> None:
        assert isinstance(feed.source, MqttSource)
        self.source: MqttSource = feed.source
        super().__init__(feed, self.source.topic or self.source.topics[0], sink)
        self.routing = routing_of(self.source)
        self.routes: dict[str, list[Route]] = {}
        for route in self.routing.routes:
            self.routes.setdefault(route.topic, []).append(route)
        self.is_stamped = any(route.timestamp for route in self.routing.routes)
        self._plain_fields = {} if self.is_stamped or self.source.match else _plain_fields(self.routes)
        self._timelines: dict[str, Timeline] = {}
        self._release_s = self._release_by_s = math.inf
        """When the readings that wait are due; and at the latest, if the burst goes on."""
        self._latest_s = -math.inf
        """The time of the last reading that was passed on."""
        self._online: dict[str, bool] = {}
        self._may_hold = False
        """Its last word is known to be its latest."""
        self._renew_s = 0.0

    def take(self, topic: str, document: Any) -> None:
        if (names := self._plain_fields.get(topic)) and type(document) is dict and "metrics" not in document:
            convert, fields = self.source.convert, map(document.get, names)
            values: Values = [convert(each) for each in fields if type(each) is float and math.isfinite(each)]
            if len(values) == len(names):  # What follows would find the same, in five times as long.
                self._pass_on(time.monotonic(), values)
                return
        if topic not in self._timelines:
            self._timelines[topic] = Timeline(self.feed.stale_after_s, self.fail)
        routes, timeline, now_s = self.routes[topic], self._timelines[topic], time.monotonic()
        for record in records_of(document, routes, self.source.match):
            readings = readings_of(record, routes, phases=self.is_current)
            if not readings:
                self._lacks_fields(record, routes)
            for reading in readings:
                if reading.stamp:
                    timeline.add(*reading.stamp, self._values(reading), now_s)
                else:
                    self._release()
                    self._pass_on(time.monotonic(), self._values(reading))
        if (self._release_s == math.inf and timeline.is_in_step(now_s)) or len(
            timeline.waiting
        ) >= MOST_WAITING:
            self._release()
        elif timeline.waiting:
            self._release_by_s = min(self._release_by_s, now_s + LONGEST_WAIT_S)
            self._release_s = min(self._release_by_s, now_s + QUIET_S)

    def _lacks_fields(self, record: Any, routes: list[Route]) -> None:
        wanted = [paths[0] for each in routes for paths in each.paths if paths]
        # A gateway that lists its tags by id sends only those that have changed.
        by_id = any(isinstance(step, tuple) for path in wanted for step in payload.steps(path))
        if routes[0].shared or (by_id and self.health.samples):
            return
        message = (
            f"a message on {routes[0].topic} has none of: {', '.join(w or 'a bare number' for w in wanted)}"
        )
        if not self.source.preset and isinstance(payload.find(record, "fields"), dict):
            message += '; it looks like Telegraf\'s, so set preset = "telegraf"'
        self.fail("no-field", message)

    def _values(self, reading: Reading) -> Values:
        values: Values = []
        for index, field in enumerate(reading.fields):
            value = None if field is payload.ABSENT else self._convert(field)
            if index in reading.flagged:
                value, words = reading.flagged[index]
                self.fail("flagged", f"the device says of {self.name_of(index)}: {words}")
            elif value is not None and math.isnan(value):
                self.fail("no-value", f"{self.name_of(index)} is not a number")
            values.append(value)
        return values

    def _release(self) -> None:
        """Pass on the stamped readings that wait, in order of time."""
        self._release_s = self._release_by_s = math.inf
        now_s = time.monotonic()
        timed = [each for line in self._timelines.values() if line.waiting for each in line.release(now_s)]
        timed.sort(key=lambda each: each[0])
        # Protection goes back in time only for a current.
        for time_s, values in timed if self.is_current else timed[-1:]:
            if time_s < self._latest_s - JITTER_S - LONGEST_WAIT_S:
                self.fail("out-of-order", "a message is older than one before it")
            elif self.is_current or now_s - time_s <= self.feed.stale_after_s:
                self._pass_on(time_s, values, on_time=time_s == now_s)
        if timed and (age_s := now_s - timed[-1][0]) > self.feed.stale_after_s:
            self.fail("late", f"the latest message is stamped {age_s:.0f} s ago, so it is only history")

    def _pass_on(self, time_s: float, values: Values, *, on_time: bool = True) -> None:
        self._latest_s = max(self._latest_s, time_s)
        self._may_hold = self.routing.on_change
        age_s = 0.0 if on_time else time.monotonic() - self._latest_s
        self.deliver(values, age_s if self.is_stamped and self.is_current else None)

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
            self._release()
            self.fail("offline", f"{topic} says that the device is offline")
            # Missing from its last word on, which leaves room for the backlog that it may send when it is back.
            if self.is_stamped and not self._may_hold and self.health.samples:
                self._pass_on(self._latest_s, [math.nan], on_time=False)
            else:
                self._pass_on(time.monotonic(), [math.nan])
            self._may_hold = False

    def disconnected(self) -> None:
        """A change may be missed from now on, so silence proves nothing any more."""
        self._may_hold, self._online = False, {}

    def attend(self, now_s: float) -> None:
        """End a burst; and vouch for a source that publishes on change, while it is known to be online."""
        if now_s >= self._release_s:
            self._release()
        if now_s < self._renew_s or not self._may_hold:
            return
        if self._online.get(self.routing.availability[0]) and all(self._online.values()):
            self._renew_s = now_s + min(1.0, self.feed.stale_after_s / 3)
            self.hold()
