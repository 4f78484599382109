"""What the daemon and `probe` ask of a link, whatever its protocol."""

import logging
from collections.abc import Iterable
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from monitor.links.channel import Channel, ReadError
from monitor.links.device import Offers
from monitor.links.protocol import protocols, require_extra
from monitor.links.wiring import Feed, Wiring
from monitor.protection.types import SampleSink, located
from monitor.protection.types.view import TripCircuit

if TYPE_CHECKING:
    from monitor.links.probe import Probe

log = logging.getLogger(__name__)

AnyChannel = TypeVar("AnyChannel", bound=Channel)


class Link(Generic[AnyChannel]):
    """Making one reads its secrets, so that a bad file stops a start or a reload. It does not yet connect."""

    def __init__(self, name: str, settings: Any) -> None:
        self.name = name
        self.signature: object = settings
        """A reload keeps the running link while this stays equal."""
        self.channels: list[AnyChannel] = []
        self._trouble: str | None = None

    def set_feeds(self, feeds: Iterable[Feed], sink: SampleSink) -> None:
        """A feed that has not changed keeps its channel, with all that this remembers."""
        before = {channel.feed.key: channel for channel in self.channels}
        self.channels = [
            old if (old := before.get(feed.key)) and old.feed == feed else self._channel(feed, sink)
            for feed in feeds
        ]

    def _channel(self, feed: Feed, sink: SampleSink) -> AnyChannel:
        raise NotImplementedError

    async def run(self) -> None:
        """Read until cancelled, reconnecting as needed."""
        raise NotImplementedError

    async def probe(self, probe: "Probe", wait_s: float) -> None:
        """Read each channel once, and add the raw values, problems and hints to its finding."""
        raise NotImplementedError

    async def offers(self, wait_s: float) -> Offers | None:
        """What its device has, or None if the protocol cannot tell. It follows `probe`, and may raise ReadError."""
        return None

    async def drive_trip_coil(self, address: Any, circuit: TripCircuit) -> None:
        """Keep a coil as the trip output says, until cancelled. Only for a protocol that can write one."""
        raise NotImplementedError

    def _lost(self, error: ReadError) -> None:
        """Count the link's trouble on every channel, and log it once."""
        for channel in self.channels:
            channel.link_lost(error)
        if self._trouble != str(error):
            self._trouble = str(error)
            log.warning("%s: %s", self.name, error)

    def _reached(self) -> None:
        if self._trouble is not None:
            self._trouble = None
            log.info("%s: connected", self.name)


def make_link(name: str, wiring: Wiring) -> Link[Any]:
    """Raises InputError for a missing extra, or a secret or certificate that cannot be read."""
    folder = name.partition(".")[0]
    with located(name):
        require_extra(folder)
        reader = resolve_name(protocols()[folder].reader)
        link: Link[Any] = reader(name, wiring.settings_of(name))
    return link
