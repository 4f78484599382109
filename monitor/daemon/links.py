"""The links of a running site, and the feeds on each."""

from collections.abc import Mapping
from typing import Any

from monitor.links.link import Link
from monitor.links.wiring import Feed
from monitor.protection.types import SampleSink, SourceHealth
from monitor.site.loading import Site


class Links:
    def __init__(self, sink: SampleSink) -> None:
        self.by_name: dict[str, Link[Any]] = {}
        """Those that read a source or drive a trip coil."""
        self.health: dict[str, list[SourceHealth]] = {}
        """By cable."""
        self._sink = sink

    def apply(self, site: Site, fresh: Mapping[str, Link[Any]]) -> None:
        """A link whose own settings have not changed keeps its connection."""
        feeds: dict[str, list[Feed]] = {trip.link: [] for trip in site.trip_outputs.values()}
        for feed in site.feeds:
            feeds.setdefault(feed.link, []).append(feed)
        before, self.by_name, self.health = self.by_name, {}, {}
        for name in feeds:
            old = before.get(name)
            link = self.by_name[name] = old if old and old.signature == fresh[name].signature else fresh[name]
            link.set_feeds(feeds[name], self._sink)
            for channel in link.channels:
                self.health.setdefault(channel.feed.cable, []).append(channel.health)
