"""Publish state, alarms and events to a broker."""

import asyncio
import logging
import time
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import chain, dropwhile, islice, product
from urllib.parse import quote

import aiomqtt

from monitor.links.mqtt.broker import BrokerError, publish_all
from monitor.links.mqtt.intake import Message
from monitor.links.mqtt.read_back import ReadBack, refused_options
from monitor.links.mqtt.settings import MqttOutputSettings
from monitor.links.mqtt.subscriber import Subscriber
from monitor.links.output import Output, Surroundings
from monitor.protection.types import ALARMS
from monitor.protection.types.documents import dumps, notice_document, reading_document
from monitor.protection.types.view import SERVICE_ALARMS, Notice

log = logging.getLogger(__name__)

RECONNECT_S = 1.0
EVENTS_AT_ONCE = 25
CABLES_AT_ONCE = 2
INTRODUCED_PER_S = 100
"""Cables, whose every topic a new connection sends. Faster, a large site would lose samples over it."""
FAREWELL_S = 2.0
FIRST_ECHO_S = 2.0
RETRY_S = 5.0
WATCH_S = 0.25
_ALARM_TOPICS = (*ALARMS, "trip-output")

Entry = tuple[Notice, float | None]
Post = tuple[str, bytes]
"""A topic and its payload. An empty one clears what is retained."""


@lru_cache(maxsize=64)
def topic_level(name: str) -> str:
    """A name as one level of a topic: whatever MQTT gives a meaning or forbids is percent-encoded."""
    return "".join(
        quote(each, safe="") if each in "/+#%" or not each.isprintable() else each for each in name
    )


def _event_payload(notice: Notice) -> bytes:
    return dumps(notice_document(notice)).encode()


def _urgent(entries: Iterable[Entry], sent: Container[int]) -> list[Entry]:
    return [each for each in entries if each[0].alarm != "data-loss" and each[0].id not in sent]


class MqttPublisher(Output):
    def __init__(self, settings: MqttOutputSettings, surroundings: Surroundings) -> None:
        super().__init__(settings, surroundings)
        self._view, self._queue, self._health, link = surroundings
        assert isinstance(link, Subscriber)
        self._settings, self._access = settings, link.access
        self._status, self._event = f"{settings.topic}/status", f"{settings.topic}/event"
        self._retained: set[str] = set()
        """The cables that have topics on the broker."""
        self._with_output: set[str] = set()
        """Those of them that have a `trip-output` topic, which a reload may add or remove."""
        self._offered_id = 0
        """Of the last event that the broker acknowledged. It stays in the queue until it has come back."""
        self._ahead: dict[int, bytes | None] = {}
        """By id, the events that have overtaken others; with the payload, until that has come back."""
        self._read_back = ReadBack(settings.topic)
        self._trouble: str | None = None
        self._stirred = asyncio.Event()

    async def run(self) -> None:
        self._health.set_up(False)
        settings, explained = self._settings, ""
        will = aiomqtt.Will(self._status, "offline", settings.qos, settings.retain)
        while True:
            self._read_back = ReadBack(settings.topic)
            try:
                async with self._access.connect(self._hear, will, "out") as client:
                    await self._serve(client)
            except BrokerError as error:
                if self._read_back.heard or str(error) != explained or self._trouble is None:
                    self._say(explained := str(error))
                    if not self._read_back.heard:
                        self._say(await refused_options(self._access, will, settings.read_back) or explained)
            await asyncio.sleep(RECONNECT_S)

    def _say(self, trouble: str | None) -> None:
        self._health.set_up(trouble is None)
        if trouble != self._trouble:
            self._trouble = trouble
            log.log(logging.WARNING if trouble else logging.INFO, "MQTT output: %s", trouble or "connected")

    def _hear(self, message: Message) -> None:
        topic, entries = message.topic, self._queue.entries
        if message.retain:
            return
        if topic == self._status and message.payload != b"online":
            self._read_back.contradicted = True  # By the will of a connection that died before this one.
            self._stirred.set()
        elif topic != self._event:
            if not self._read_back.heard:
                self._stirred.set()
            self._read_back.came(topic)
        else:
            self._pass_those_ahead()
            if entries and message.payload == _event_payload(entries[0][0]):
                self._queue.sent(entries[0][0])
                self._read_back.came(topic)
            else:
                self._ahead |= {
                    number: None for number, sent in self._ahead.items() if sent == message.payload
                }
            self._pass_those_ahead()

    def _pass_those_ahead(self) -> None:
        """They have come back already. One reaches the head as those before it come back, or are pushed out."""
        entries = self._queue.entries
        while entries and self._ahead.get(entries[0][0].id, b"") is None:
            self._queue.sent(entries[0][0])

    async def _serve(self, client: aiomqtt.Client) -> None:
        try:
            if self._settings.read_back:
                await client.subscribe([(each, 0) for each in self._read_back.filters])
            self._stirred.clear()
            await self._publish(client, [(self._status, b"online")])
            if self._settings.read_back:
                await self._pause(FIRST_ECHO_S)
            self._offer_again()
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._send_events(client))
                while True:
                    states = tasks.create_task(self._send_states(client))
                    await self._watch(client)
                    states.cancel()
                    self._offer_again()
        except asyncio.CancelledError:
            # A clean disconnection does not send the will.
            with suppress(aiomqtt.MqttError, TimeoutError):
                async with asyncio.timeout(FAREWELL_S):
                    while await self._send_some_events(client):
                        pass
                    while self._queue.entries and self._read_back.heard:  # noqa: ASYNC110 - a few at most
                        await asyncio.sleep(0.01)
            with suppress(aiomqtt.MqttError, TimeoutError):
                async with asyncio.timeout(FAREWELL_S):
                    await self._publish(client, [(self._status, b"offline")])
            raise
        finally:
            self._health.set_up(False)

    async def _pause(self, most_s: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(most_s):
                await self._stirred.wait()
        self._stirred.clear()

    def _offer_again(self) -> None:
        """Only if we would see the events arrive, or they would repeat for ever."""
        if self._read_back.heard:
            self._offered_id, self._ahead = 0, {}
            self._queue.filled.set()

    async def _watch(self, client: aiomqtt.Client) -> None:
        """A broker acknowledges what its access rules then drop. So the output is up while messages come back.

        Returns when it is worth sending everything again.
        """
        read_back = self._read_back
        retry_s, heard = time.monotonic() + max(RETRY_S, len(self._view.names) / 50), read_back.heard
        head_id = 0
        while True:
            was_id, head_id = head_id, self._queue.entries[0][0].id if self._queue.entries else 0
            if not head_id or was_id not in (0, head_id):  # It came back, or was pushed out of a full queue.
                read_back.forget(self._event)
            if self._settings.read_back and 0 < head_id <= self._offered_id:
                read_back.expect(self._event)
            lost = read_back.overdue()
            if lost:
                self._say(
                    f"what is sent to {lost} does not come back from the broker. Let this user write and read "
                    f"{self._settings.topic}/#; if it may only write, set read_back = false"
                )
            elif read_back.heard or not self._settings.read_back:
                self._say(None)
            retry = lost and time.monotonic() >= retry_s
            if retry or read_back.contradicted:
                read_back.contradicted, retry_s = False, time.monotonic() + RETRY_S
                await self._publish(client, [(self._status, b"online")])
            if retry and read_back.heard > heard:
                return
            await self._pause(WATCH_S)

    async def _publish(self, client: aiomqtt.Client, posts: Iterable[Post]) -> None:
        messages = []
        for topic, payload in posts:
            if not payload:
                self._read_back.forget(topic)
            elif self._settings.read_back:
                self._read_back.expect(topic)
            messages.append(Message(topic, payload, self._settings.retain and topic != self._event))
        await publish_all(client, messages, self._settings.qos)

    async def _send_events(self, client: aiomqtt.Client) -> None:
        while True:
            self._queue.filled.clear()
            while await self._send_some_events(client):
                pass
            await self._queue.filled.wait()

    async def _send_some_events(self, client: aiomqtt.Client) -> bool:
        """Whether there were any."""
        offered_id = self._offered_id
        unoffered = dropwhile(lambda each: each[0].id <= offered_id, self._queue.entries)
        turn = list(islice(unoffered, EVENTS_AT_ONCE))
        if not turn:
            return False
        ahead = self._ahead = {
            each: sent for each, sent in self._ahead.items() if each >= self._queue.entries[0][0].id
        }
        # A lost link or an overload raises `data-loss` by the thousand. Nothing else waits behind that.
        if any(notice.alarm == "data-loss" for notice, _ in turn) and (later := _urgent(unoffered, ahead)):
            await self._overtake(client, [*_urgent(turn, ahead), *later][:EVENTS_AT_ONCE])
            return True
        entries = [each for each in turn if each[0].id not in ahead]
        await self._send(client, entries)
        last, waiting = turn[-1][0], self._queue.entries
        if self._offered_id == offered_id:  # Unless it has started over meanwhile.
            self._offered_id = last.id
        if not self._settings.read_back:
            self._queue.sent(last)
        if not waiting or waiting[-1][0].id <= last.id:  # Alarms come before states.
            await self._publish(client, self._states({each.cable for each, _ in turn}))
        return True

    async def _overtake(self, client: aiomqtt.Client, entries: list[Entry]) -> None:
        self._ahead |= {notice.id: _event_payload(notice) for notice, _ in entries}
        try:
            await self._send(client, entries)
        except BaseException:
            for notice, _ in entries:
                self._ahead.pop(notice.id, None)
            raise

    async def _send(self, client: aiomqtt.Client, entries: list[Entry]) -> None:
        changed = dict.fromkeys((notice.cable, notice.alarm) for notice, _ in entries)
        events = ((self._event, _event_payload(notice)) for notice, _ in entries)
        await self._publish(client, chain(self._alarms(changed), events))
        for _, arose_s in entries:
            if arose_s is not None:
                self._health.count_published(time.monotonic() - arose_s)

    async def _send_states(self, client: aiomqtt.Client) -> None:
        """Each cable once an interval, spread over it; with its alarms if this connection has not sent them."""
        await self._publish(client, self._alarms(product([""], SERVICE_ALARMS)))
        introduced: set[str] = set()
        while True:
            due_s, names = time.monotonic(), self._view.names
            interval_s = self._settings.interval_for(len(names))
            end_s, spacing_s = due_s + interval_s, interval_s / max(1, len(names))
            for name in self._retained.difference(names):
                await self._clear(client, name)
                introduced.discard(name)
            if not introduced:
                in_alarm = {
                    name for name, alarms in self._view.alarms_by_cable().items() if alarms - {"data-loss"}
                }
                names = sorted(names, key=in_alarm.__contains__, reverse=True)
            for first in range(0, len(names), CABLES_AT_ONCE):
                some = names[first : first + CABLES_AT_ONCE]
                new = [name for name in some if name not in introduced or self._output_changed(name)]
                introduced.update(new)
                self._retained.update(new)
                told = new if self._settings.retain else some  # Else a new subscriber would never hear them.
                await self._publish(
                    client, chain(self._alarms(product(told, _ALARM_TOPICS)), self._states(some))
                )
                due_s += len(some) * (min(spacing_s, 1 / INTRODUCED_PER_S) if new else spacing_s)
                await asyncio.sleep(max(0.002, due_s - time.monotonic()))
            await asyncio.sleep(end_s - time.monotonic())
            if not (self._settings.retain and self._settings.read_back):  # A late will would go unseen.
                await self._publish(client, [(self._status, b"online")])
            if not self._settings.retain:
                await self._publish(client, self._alarms(product([""], SERVICE_ALARMS)))

    def _output_changed(self, cable: str) -> bool:
        return (self._view.is_active(cable, "trip-output") is not None) != (cable in self._with_output)

    def _stem(self, cable: str) -> str:
        return f"{self._settings.topic}/cable/{topic_level(cable)}" if cable else self._settings.topic

    def _alarms(self, cables_and_alarms: Iterable[tuple[str, str]]) -> Iterator[Post]:
        """Each as it is now, so that an old event cannot leave a wrong value retained."""
        for cable, alarm in cables_and_alarms:
            topic = f"{self._stem(cable)}/alarm/{alarm}"
            if (active := self._view.is_active(cable, alarm)) is not None:
                if alarm == "trip-output":
                    self._with_output.add(cable)
                yield topic, b"1" if active else b"0"
            elif alarm == "trip-output" and cable in self._with_output:
                self._with_output.discard(cable)
                yield topic, b""

    def _states(self, cables: Iterable[str]) -> Iterator[Post]:
        for cable in cables:
            if reading := self._view.reading(cable):
                document = reading_document(reading) | {"time_s": round(time.time(), 3)}
                yield f"{self._stem(cable)}/state", dumps(document).encode()

    async def _clear(self, client: aiomqtt.Client, cable: str) -> None:
        topics = ["state", *(f"alarm/{alarm}" for alarm in _ALARM_TOPICS)]
        await self._publish(client, [(f"{self._stem(cable)}/{each}", b"") for each in topics])
        self._retained.discard(cable)
