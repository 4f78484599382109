"""Publish state, alarms and events to a broker."""

import asyncio
import logging
import time
from contextlib import suppress
from itertools import islice
from urllib.parse import quote

import aiomqtt

from monitor.links.mqtt.broker import BrokerError
from monitor.links.mqtt.settings import MqttOutputSettings
from monitor.links.mqtt.subscriber import Subscriber
from monitor.links.output import Output, Surroundings
from monitor.protection.types import ALARMS
from monitor.protection.types.documents import dumps, notice_document, reading_document
from monitor.protection.types.view import SERVICE_ALARMS

log = logging.getLogger(__name__)

RECONNECT_S = 1.0
EVENTS_AT_ONCE = 75
CABLES_AT_ONCE = 5
FAREWELL_S = 2.0
_ALARM_TOPICS = (*ALARMS, "trip-output")


def topic_level(name: str) -> str:
    """A name as one level of a topic: whatever MQTT gives a meaning or forbids is percent-encoded."""
    return "".join(
        quote(each, safe="") if each in "/+#%" or not each.isprintable() else each for each in name
    )


class MqttPublisher(Output):
    def __init__(self, settings: MqttOutputSettings, surroundings: Surroundings) -> None:
        super().__init__(settings, surroundings)
        self._view, self._queue, self._health, link = surroundings
        assert isinstance(link, Subscriber)
        self._settings, self._access = settings, link.access
        self._status = f"{settings.topic}/status"
        self._retained: set[str] = set()
        """The cables that have topics on the broker."""
        self._with_output: set[str] = set()
        """Those of them that have a `trip-output` topic, which a reload may add or remove."""

    async def run(self) -> None:
        self._health.set_up(False)
        trouble = None
        while True:
            try:
                async with self._access.connect(
                    will=aiomqtt.Will(self._status, "offline", 1, retain=True)
                ) as client:
                    if trouble:
                        log.info("MQTT output: connected")
                    trouble = None
                    await self._serve(client)
            except BrokerError as error:
                if trouble != str(error):
                    log.warning("MQTT output: %s", trouble := str(error))
            await asyncio.sleep(RECONNECT_S)

    async def _serve(self, client: aiomqtt.Client) -> None:
        self._health.set_up(True)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._send_events(client))
                tasks.create_task(self._send_states(client))
        except asyncio.CancelledError:
            # A clean disconnection does not send the will.
            with suppress(aiomqtt.MqttError, TimeoutError):
                async with asyncio.timeout(FAREWELL_S):
                    while self._queue.entries:
                        await self._send_some_events(client)
            with suppress(aiomqtt.MqttError):
                await client.publish(self._status, "offline", 1, retain=True, timeout=FAREWELL_S)
            raise
        finally:
            self._health.set_up(False)

    async def _send_events(self, client: aiomqtt.Client) -> None:
        while True:
            while self._queue.entries:
                await self._send_some_events(client)
            self._queue.filled.clear()
            await self._queue.filled.wait()

    async def _send_some_events(self, client: aiomqtt.Client) -> None:
        entries = list(islice(self._queue.entries, EVENTS_AT_ONCE))
        changed = dict.fromkeys((notice.cable, notice.alarm) for notice, _ in entries)
        topic = f"{self._settings.topic}/event"
        # Tasks start in the order given, so the events go out in order without waiting for each other.
        await asyncio.gather(
            *(self._send_alarm(client, *each) for each in changed),
            *(client.publish(topic, dumps(notice_document(notice)), 1) for notice, _ in entries),
        )
        self._queue.sent(entries[-1][0])
        for _, arose_s in entries:
            if arose_s is not None:
                self._health.count_published(time.monotonic() - arose_s)
        if not self._queue.entries:  # Alarms come before states.
            await asyncio.gather(
                *(self._send_state(client, name) for name in {cable for cable, _ in changed})
            )

    async def _send_states(self, client: aiomqtt.Client) -> None:
        """Each cable once an interval, spread over it; with its alarms if this connection has not sent them."""
        await client.publish(self._status, "online", 1, retain=True)
        await asyncio.gather(*(self._send_alarm(client, "", alarm) for alarm in SERVICE_ALARMS))
        introduced: set[str] = set()
        while True:
            began_s, names = time.monotonic(), self._view.names
            interval_s = self._settings.interval_for(len(names))
            for name in self._retained.difference(names):
                await self._clear(client, name)
                introduced.discard(name)
            for first in range(0, len(names), CABLES_AT_ONCE):
                some = names[first : first + CABLES_AT_ONCE]
                new = [name for name in some if name not in introduced or self._output_changed(name)]
                introduced.update(new)
                self._retained.update(new)
                await asyncio.gather(
                    *(self._send_alarm(client, name, alarm) for name in new for alarm in _ALARM_TOPICS),
                    *(self._send_state(client, name) for name in some),
                )
                share = (first + len(some)) / len(names) if not new or some[-1] == names[-1] else 0
                await asyncio.sleep(max(0.002, began_s + share * interval_s - time.monotonic()))

    def _output_changed(self, cable: str) -> bool:
        return (self._view.is_active(cable, "trip-output") is not None) != (cable in self._with_output)

    def _stem(self, cable: str) -> str:
        return f"{self._settings.topic}/cable/{topic_level(cable)}" if cable else self._settings.topic

    async def _send_alarm(self, client: aiomqtt.Client, cable: str, alarm: str) -> None:
        """The state as it is now, so that an old event cannot leave a wrong value retained."""
        topic = f"{self._stem(cable)}/alarm/{alarm}"
        if (active := self._view.is_active(cable, alarm)) is not None:
            if alarm == "trip-output":
                self._with_output.add(cable)
            await client.publish(topic, str(int(active)), 1, retain=True)
        elif alarm == "trip-output" and cable in self._with_output:
            self._with_output.discard(cable)
            await client.publish(topic, None, 1, retain=True)

    async def _send_state(self, client: aiomqtt.Client, cable: str) -> None:
        if reading := self._view.reading(cable):
            document = reading_document(reading) | {"time_s": round(time.time(), 3)}
            await client.publish(f"{self._stem(cable)}/state", dumps(document), 1, retain=True)

    async def _clear(self, client: aiomqtt.Client, cable: str) -> None:
        topics = ["state", *(f"alarm/{alarm}" for alarm in _ALARM_TOPICS)]
        await asyncio.gather(
            *(client.publish(f"{self._stem(cable)}/{t}", None, 1, retain=True) for t in topics)
        )
        self._retained.discard(cable)
