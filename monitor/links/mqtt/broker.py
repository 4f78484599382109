"""Connections to an MQTT broker, for the input and the output alike."""

import asyncio
import logging
import secrets
import socket
import ssl
from collections.abc import AsyncIterator, Awaitable, Sequence
from contextlib import asynccontextmanager
from typing import TypeVar

import aiomqtt

from monitor.links.channel import ReadError
from monitor.links.credentials import read_secret, tls_context
from monitor.links.mqtt.intake import BehindError, Intake, Listener, Message
from monitor.links.mqtt.settings import MqttLink

LOGIN_REFUSED = (134, 135)
TIMEOUT_S = 5.0
MOST_IN_FLIGHT = 200

Answer = TypeVar("Answer")

_QUIET = logging.getLogger("cablewatch.paho")
_QUIET.setLevel(logging.CRITICAL)  # What matters comes back as an exception.


class BrokerError(ReadError):
    """The connection to a broker failed."""


class _Client(aiomqtt.Client):
    async def _wait_for(self, fut: Awaitable[Answer], timeout: float | None) -> Answer:  # noqa: ASYNC109
        """Python 3.11's `wait_for` loses a cancellation that comes with the answer, and the task then never ends."""
        try:
            async with asyncio.timeout(timeout or self.timeout):
                return await fut
        except TimeoutError:
            raise aiomqtt.MqttError("Operation timed out") from None


class BrokerAccess:
    """Reads the link's secrets at once, so that a bad file stops the start. Equal if it would connect alike."""

    def __init__(self, link: MqttLink) -> None:
        self._link = link
        self._password = read_secret(link.password or link.url.password, link.password_file)
        self._tls = None
        if link.url.tls:
            self._tls = tls_context(ssl.Purpose.SERVER_AUTH, link.tls_certificate, link.tls_key, link.tls_ca)
        files = (link.tls_certificate, link.tls_key, link.tls_ca)
        self.signature = (link, self._password, [file.read_bytes() for file in files if file])
        # Random unless stated: a redundant pair shares its site file, and a broker drops one of two namesakes.
        self._name = link.client_id or f"cablewatch-{secrets.token_hex(4)}"

    @asynccontextmanager
    async def connect(
        self,
        on_message: Listener | None = None,
        will: aiomqtt.Will | None = None,
        role: str = "in",
        on_skipped: Listener | None = None,
    ) -> AsyncIterator[aiomqtt.Client]:
        """Losing the broker interrupts the block with BrokerError, whatever it is waiting for."""
        client = self._client(on_message or (lambda _: None), will, role, on_skipped)
        try:
            async with client, asyncio.TaskGroup() as tasks:
                watcher = tasks.create_task(_until_lost(client))
                yield client
                watcher.cancel()
        except* aiomqtt.MqttError as group:
            client._client._sock_close()  # aiomqtt leaves it open after a login that is never answered.
            raise self._explain(group.exceptions[0]) from None

    def _client(
        self, on_message: Listener, will: aiomqtt.Will | None, role: str, on_skipped: Listener | None
    ) -> aiomqtt.Client:
        class Direct(asyncio.Queue[aiomqtt.Message]):
            """For a broker that sends at a higher QoS than we asked for. aiomqtt's own queue would grow."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                on_message(Message(item.topic.value, item.payload, item.retain))

        link = self._link
        # A new client each time: a used one hides a refused login.
        client = _Client(
            link.url.host,
            link.url.port,
            username=link.username or link.url.username,
            password=self._password,
            identifier=f"{self._name}-{role}",
            tls_context=self._tls,
            keepalive=round(link.keepalive_s),
            timeout=TIMEOUT_S,
            will=will,
            queue_type=Direct,
            logger=_QUIET,
            max_inflight_messages=MOST_IN_FLIGHT,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        client.pending_calls_threshold = MOST_IN_FLIGHT
        Intake(client._client, on_message, on_skipped)
        return client

    def _explain(self, error: Exception) -> BrokerError:
        url = self._link.url
        if isinstance(error.__cause__, BehindError):
            return BrokerError(error.__cause__.cause, f"{url} {error.__cause__}")
        if isinstance(error, aiomqtt.MqttCodeError) and getattr(error.rc, "value", error.rc) in LOGIN_REFUSED:
            return BrokerError("login", f"{url} refused the login; check the username and password")
        return BrokerError("connection", f"no connection to {url}: {error}")


async def publish_all(client: aiomqtt.Client, messages: Sequence[Message], qos: int) -> None:
    """Only the last is waited for, as a broker acknowledges in order (MQTT 3.1.1, section 4.6).

    aiomqtt's own way to send many at once is a task and a timer for each, which takes three times as long.
    """
    for topic, payload, retain in messages[:-1]:
        client._client.publish(topic, payload, qos, retain)
    for topic, payload, retain in messages[-1:]:
        await client.publish(topic, payload, qos, retain)


async def _until_lost(client: aiomqtt.Client) -> None:
    await anext(client.messages)
