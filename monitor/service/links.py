"""The links of a running site, and the feeds on each."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from monitor.cables.errors import located
from monitor.inputs.modbus.poller import Poller
from monitor.inputs.mqtt.subscriber import Subscriber
from monitor.inputs.wiring import Feed
from monitor.protection.types import SampleSink, SourceHealth
from monitor.service.broker import BrokerAccess
from monitor.service.site import Site


def broker_accesses(site: Site) -> dict[str, BrokerAccess]:
    """For each MQTT link that is in use. Raises InputError for a secret or certificate that cannot be read."""
    used = {feed.link for feed in site.feeds} | (
        {f"mqtt.{site.output.mqtt.link}"} if site.output.mqtt else set()
    )
    accesses = {}
    for name, link in site.wiring.mqtt.items():
        if f"mqtt.{name}" in used:
            with located(f"{site.path}: mqtt.{name}"):
                accesses[f"mqtt.{name}"] = BrokerAccess(link)
    return accesses


@dataclass
class Links:
    sink: SampleSink
    pollers: dict[str, Poller] = field(default_factory=dict)
    subscribers: dict[str, Subscriber] = field(default_factory=dict)
    health: dict[str, list[SourceHealth]] = field(default_factory=dict)
    """By cable."""
    _signatures: dict[str, object] = field(default_factory=dict)

    def apply(self, site: Site, brokers: Mapping[str, BrokerAccess]) -> None:
        """A link whose own settings have not changed keeps its connection."""
        feeds: dict[str, list[Feed]] = {f"modbus.{trip.modbus}": [] for trip in site.trip_outputs.values()}
        for feed in site.feeds:
            feeds.setdefault(feed.link, []).append(feed)
        pollers, subscribers = {}, {}
        for name in feeds:
            if access := brokers.get(name):
                same = self._signatures.get(name) == access.signature
                subscribers[name] = (
                    self.subscribers[name] if same else Subscriber(name, access.connect, self.sink)
                )
            else:
                settings, old = site.wiring.modbus[name.removeprefix("modbus.")], self.pollers.get(name)
                pollers[name] = old if old and old.settings == settings else Poller(name, settings, self.sink)
        self.pollers, self.subscribers, self.health = pollers, subscribers, {}
        self._signatures = {name: brokers[name].signature for name in subscribers}
        for link in self.all():
            link.set_feeds(feeds[link.name])
            for channel in link.channels:
                self.health.setdefault(channel.feed.cable, []).append(channel.health)

    def all(self) -> list[Poller | Subscriber]:
        return [*self.pollers.values(), *self.subscribers.values()]
