"""Listen to one broker, and hand each message to the sources that want it."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import aiomqtt

from monitor.links.channel import REPEAT_LOG_S, ReadError
from monitor.links.link import Link
from monitor.links.mqtt import payload
from monitor.links.mqtt.broker import BrokerAccess, BrokerError
from monitor.links.mqtt.intake import Message
from monitor.links.mqtt.listener import MqttChannel
from monitor.links.mqtt.probe import listen
from monitor.links.mqtt.settings import MqttLink
from monitor.links.probe import Probe
from monitor.links.wiring import Feed
from monitor.protection.types import SampleSink

log = logging.getLogger(__name__)

MOST_PER_SECOND = 100.0
"""On one topic, for each source that listens to it."""
BURST_S, STAMPED_BURST_S = 1.0, 100.0
"""A burst may hold the messages of this long."""
CHORES_S = 0.1
RECONNECT_S = 1.0
TOPICS_PER_SUBSCRIBE, SUBSCRIBES_AT_ONCE = 100, 20


@dataclass(slots=True)
class _Topic:
    readers: list[MqttChannel] = field(default_factory=list)
    watchers: list[MqttChannel] = field(default_factory=list)
    """Those for which it tells availability."""
    allowed_from_s: float = -math.inf
    burst_s: float = BURST_S


class Subscriber(Link[MqttChannel]):
    def __init__(self, name: str, settings: MqttLink) -> None:
        super().__init__(name, settings)
        self.access = BrokerAccess(settings)
        self.signature = self.access.signature
        self.overhear: Callable[[Message], None] | None = None
        self._topics: dict[str, _Topic] = {}
        self._attended: list[MqttChannel] = []
        self._waiting: dict[str, bytes] = {}
        """The newest message of each topic that is over its rate."""
        self._skipped, self._tell_of_skipped_s = 0, 0.0

    def _channel(self, feed: Feed, sink: SampleSink) -> MqttChannel:
        return MqttChannel(feed, sink)

    def set_feeds(self, feeds: Iterable[Feed], sink: SampleSink) -> None:
        super().set_feeds(feeds, sink)
        topics: dict[str, _Topic] = {}
        for channel in self.channels:
            for name in channel.routes:
                topics.setdefault(name, _Topic()).readers.append(channel)
                if channel.is_stamped:
                    topics[name].burst_s = STAMPED_BURST_S
            for name in channel.routing.availability:
                topics.setdefault(name, _Topic()).watchers.append(channel)
        self._topics, self._waiting = topics, {}
        self._attended = [each for each in self.channels if each.routing.on_change or each.is_stamped]

    async def run(self) -> None:
        while True:
            try:
                async with self.access.connect(self._receive, on_skipped=self._skip) as client:
                    await self._listen(client)
            except BrokerError as error:
                self._lost(error)
            self._waiting.clear()
            for channel in self.channels:
                channel.disconnected()
            await asyncio.sleep(RECONNECT_S)

    async def probe(self, probe: Probe, wait_s: float) -> None:
        await listen(probe, self, wait_s)

    async def _listen(self, client: aiomqtt.Client) -> None:
        subscribed: dict[str, _Topic] = {}
        while True:
            if subscribed is not self._topics:
                before, subscribed = subscribed, self._topics
                if gone := [name for name in before if name not in subscribed]:
                    await client.unsubscribe(gone)
                # Availability again as well: a source that is new needs its retained state.
                await self._subscribe(
                    client, [n for n, t in subscribed.items() if n not in before or t.watchers]
                )
                self._reached()
            await asyncio.sleep(CHORES_S)
            while self._waiting:
                self._hand_over(*self._waiting.popitem())
            now_s = time.monotonic()
            if self._skipped and now_s >= self._tell_of_skipped_s:
                log.warning(
                    "%s: the daemon is behind the broker; messages skipped: %d", self.name, self._skipped
                )
                self._skipped, self._tell_of_skipped_s = 0, now_s + REPEAT_LOG_S
            for channel in self._attended:
                channel.attend(now_s)

    async def _subscribe(self, client: aiomqtt.Client, names: list[str]) -> None:
        """Many requests at once, since each answer waits behind the messages that the earlier ones have let in."""
        topics = self._topics

        async def request(some: list[str]) -> None:
            for name, code in zip(some, await client.subscribe([(name, 0) for name in some]), strict=False):
                if getattr(code, "is_failure", False):
                    for channel in topics[name].readers + topics[name].watchers:
                        channel.fail("refused", f"the broker refused the subscription to {name}")

        parts = [
            names[first : first + TOPICS_PER_SUBSCRIBE]
            for first in range(0, len(names), TOPICS_PER_SUBSCRIBE)
        ]
        for first in range(0, len(parts), SUBSCRIBES_AT_ONCE):
            await asyncio.gather(*map(request, parts[first : first + SUBSCRIBES_AT_ONCE]))

    def _receive(self, message: Message) -> None:
        name, content, retained = message
        if (topic := self._topics.get(name)) is None:
            return
        if self.overhear:
            self.overhear(message)
        if topic.watchers:
            online = payload.says_online(content)
            for channel in topic.watchers:
                channel.take_availability(name, online)
        if not topic.readers or not content:
            return
        if retained:
            for channel in topic.readers:
                channel.fail(
                    "retained", "a retained message is no live reading; waiting for one", logged=False
                )
            return
        if self._waiting.pop(name, None) is not None:
            for channel in topic.readers:
                channel.fail(
                    "too-fast", f"over {MOST_PER_SECOND:g} messages a second; only the newest counts"
                )
        now_s = time.monotonic()
        if topic.allowed_from_s > now_s and len(content) <= payload.MOST_BYTES:
            self._waiting[name] = content
            return
        spacing_s = 1 / (MOST_PER_SECOND * len(topic.readers))
        topic.allowed_from_s = max(topic.allowed_from_s, now_s - topic.burst_s) + spacing_s
        self._hand_over(name, content)

    def _skip(self, message: Message) -> None:
        """The daemon has fallen behind. Only what tells of availability is still taken."""
        if (topic := self._topics.get(message.topic)) is None:
            return
        if topic.watchers:
            self._receive(message)
            return
        for channel in topic.readers:
            channel.fail("too-fast", "the daemon is behind its broker, and skips messages", logged=False)
        self._skipped += 1

    def _hand_over(self, name: str, content: bytes) -> None:
        readers = self._topics[name].readers
        try:
            document = payload.parse(content)
        except ReadError as error:
            for channel in readers:
                channel.fail(error.cause, str(error))
            return
        for channel in readers:
            channel.take(name, document)
