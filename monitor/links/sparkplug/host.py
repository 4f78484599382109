"""Listen to the edge nodes on one broker. It publishes nothing but requests for a rebirth, and never a STATE."""

import asyncio
import time
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

import aiomqtt

from monitor.links.device import MOST_OFFERS, Offers
from monitor.links.link import Link
from monitor.links.mqtt.broker import BrokerAccess, BrokerError
from monitor.links.mqtt.intake import Message
from monitor.links.mqtt.settings import MqttLink
from monitor.links.probe import Probe
from monitor.links.sparkplug.edge_node import EdgeNode
from monitor.links.sparkplug.metric_channel import MetricChannel
from monitor.links.sparkplug.payload import rebirth_request
from monitor.links.wiring import Feed
from monitor.protection.types import SampleSink

NAMESPACE = "spBv1.0"
VERBS = {4: ("NBIRTH", "NDATA", "NDEATH"), 5: ("DBIRTH", "DDATA", "DDEATH")}
"""By the number of levels in the topic."""
CHORES_S = 0.2
RECONNECT_S = 1.0
REBIRTHS_AT_ONCE = 20
MORE_BIRTHS_S = 0.5


class Host(Link[MetricChannel]):
    def __init__(self, name: str, settings: MqttLink) -> None:
        super().__init__(name, settings)
        self._access = BrokerAccess(settings)
        self.signature = self._access.signature
        self._nodes: dict[tuple[str, str], EdgeNode] = {}
        self._overheard: set[str] | None = None
        """For `probe`: every node and device that has spoken."""

    def _channel(self, feed: Feed, sink: SampleSink) -> MetricChannel:
        return MetricChannel(feed, sink)

    def set_feeds(self, feeds: Iterable[Feed], sink: SampleSink) -> None:
        super().set_feeds(feeds, sink)
        by_node: dict[tuple[str, str], list[MetricChannel]] = {}
        for channel in self.channels:
            by_node.setdefault(channel.node, []).append(channel)
        self._nodes = {key: self._nodes.get(key) or EdgeNode("/".join(key)) for key in by_node}
        for key, node in self._nodes.items():
            node.set_channels(by_node[key])

    async def run(self) -> None:
        while True:
            try:
                async with self._access.connect(self._receive, role="sparkplug") as client:
                    await self._listen(client)
            except BrokerError as error:
                self._lost(error)
            finally:
                for node in self._nodes.values():
                    node.disconnected()
            await asyncio.sleep(RECONNECT_S)

    async def probe(self, probe: Probe, wait_s: float) -> None:
        def is_settled(channel: MetricChannel) -> bool:
            return bool(
                channel.health.samples or channel.health.errors.keys() & {"connection", "login", "refused"}
            )

        self._overheard = set()
        for node in self._nodes.values():
            node.offers = {}
        listening = asyncio.create_task(self.run())
        with suppress(TimeoutError):
            async with asyncio.timeout(wait_s):
                while not all(map(is_settled, self.channels)):  # noqa: ASYNC110 - many ways to settle
                    await asyncio.sleep(0.05)
                await asyncio.sleep(MORE_BIRTHS_S)
        listening.cancel()
        await asyncio.wait([listening], timeout=3)
        for channel in self.channels:
            channel.report(probe, f"no birth of {channel.topic} came within {wait_s:g} s of asking for one")

    async def offers(self, wait_s: float) -> Offers:
        """What `probe` heard. Nodes that no source names are not asked for a rebirth."""
        offers: Offers = {}
        unborn = set(self._overheard or ())
        for node in self._nodes.values():
            for (device, name), point in (node.offers or {}).items():
                topic = f"{node.name}/{device}".rstrip("/")
                unborn.discard(topic)
                offers[f"{topic}: {name}"] = str(point)
        offers |= dict.fromkeys(sorted(unborn), "name it as a source's topic to see its metrics")
        return dict(islice(offers.items(), MOST_OFFERS))

    async def _listen(self, client: aiomqtt.Client) -> None:
        subscribed: set[tuple[str, str]] = set()
        if self._overheard is not None:
            codes = await client.subscribe(f"{NAMESPACE}/#")
            subscribed = set() if getattr(codes[0], "is_failure", False) else set(self._nodes)
        while True:
            nodes = self._nodes
            for key in subscribed - nodes.keys():
                await client.unsubscribe(_everything_from(key))
            for key in nodes.keys() - subscribed:
                if getattr((await client.subscribe(_everything_from(key)))[0], "is_failure", False):
                    for channel in (each for each in self.channels if each.node == key):
                        channel.fail(
                            "refused", f"the broker refused the subscription to {_everything_from(key)}"
                        )
            subscribed = set(nodes)
            self._reached()
            for node in nodes.values():
                node.tick(time.monotonic())
                await asyncio.sleep(0)
            due = (key for key, node in nodes.items() if node.should_ask(time.monotonic()))
            for group, name in list(islice(due, REBIRTHS_AT_ONCE)):
                await client.publish(f"{NAMESPACE}/{group}/NCMD/{name}", rebirth_request())
            await asyncio.sleep(CHORES_S)

    def _receive(self, message: Message) -> None:
        levels = message.topic.split("/")
        if message.retain or len(levels) not in VERBS or levels[2] not in VERBS[len(levels)]:
            return  # A retained birth is of a session that may be long over.
        _, group, verb, name, *device = levels
        if self._overheard is not None and len(self._overheard) < MOST_OFFERS:
            self._overheard.add("/".join([group, name, *device]))
        if node := self._nodes.get((group, name)):
            node.take(verb, "".join(device), message.payload, time.monotonic())


def _everything_from(node: tuple[str, str]) -> str:
    """One sequence runs through a node's messages and all its devices'."""
    return f"{NAMESPACE}/{node[0]}/+/{node[1]}/#"
