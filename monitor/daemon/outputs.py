"""The outputs of a running site, and the events that wait for each."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pkgutil import resolve_name
from typing import Any

from monitor.cables.errors import InputError
from monitor.links.link import Link
from monitor.links.output import EventQueue, Output, Surroundings
from monitor.links.protocol import protocols
from monitor.protection.types.view import Notice, SiteView
from monitor.site.loading import Site
from monitor.store.state import Stored
from monitor.web.metrics.service import OutputMetrics, ServiceMetrics


class Outputs:
    def __init__(self, view: SiteView, metrics: ServiceMetrics, stored: Stored) -> None:
        self.by_name: dict[str, Output] = {}
        self._view = view
        self._health = {
            name: OutputMetrics(metrics, name) for name, each in protocols().items() if each.output
        }
        self._queues = {}
        for name, health in self._health.items():
            sent_id = stored.sent_ids.get(name, stored.last_id if stored.sent_ids else 0)
            self._queues[name] = EventQueue(
                (each for each in stored.unsent if each.id > sent_id), sent_id, health
            )

    def apply(self, site: Site, links: Mapping[str, Link[Any]]) -> None:
        """All or nothing: if one is refused, the old ones go on."""
        outputs = {}
        with ExitStack() as claimed:
            for name, settings in site.outputs.items():
                link = links.get(site.output_link(name) or "")
                around = Surroundings(self._view, self._queues[name], self._health[name], link)
                new, old = resolve_name(protocols()[name].writer)(settings, around), self.by_name.get(name)
                outputs[name] = old if old and old.signature == new.signature else new
                if outputs[name] is new:
                    try:
                        new.claim()
                    except InputError as error:
                        raise InputError(f"{site.path}: output.{name}.{error}") from None
                    claimed.callback(new.release)
            claimed.pop_all()
        for name, old in self.by_name.items():
            if outputs.get(name) is not old:
                old.release()
        self.by_name = outputs
        for name, queue in self._queues.items():
            queue.resize(site.outputs[name].events_held() if name in outputs else 0)

    def withdraw_removed(self) -> None:
        """Once their tasks have ended."""
        for name in self._health.keys() - self.by_name.keys():
            self._health[name].withdraw()

    def add(self, notices: Sequence[Notice], arose_s: Sequence[float]) -> None:
        for queue in self._queues.values():
            queue.add(notices, arose_s)

    def sent_ids(self) -> dict[str, int]:
        return {name: queue.sent_id for name, queue in self._queues.items()}

    def close(self) -> None:
        for output in self.by_name.values():
            output.release()
