"""What the daemon asks of an output, whatever its protocol, and what it gives one."""

import asyncio
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from monitor.links.link import Link
from monitor.protection.types.view import Notice, OutputHealth, SiteView


class EventQueue:
    """Events that an output has still to deliver. The store keeps them, and `sent_id`, over a restart."""

    def __init__(self, waiting: Iterable[Notice], sent_id: int, health: OutputHealth) -> None:
        self.entries: deque[tuple[Notice, float | None]] = deque((notice, None) for notice in waiting)
        """Each with the monotonic time at which it arose, unless that was before the start."""
        self.sent_id = sent_id
        self.filled = asyncio.Event()
        self._health = health

    def resize(self, size: int) -> None:
        """0 while there is no such output."""
        self.entries = deque(self.entries, size)
        if size:
            self._health.watch_queue(lambda: len(self.entries))
            self._health.count_dropped(0)

    def add(self, notices: Sequence[Notice], arose_s: Sequence[float]) -> None:
        if not self.entries.maxlen:
            self.sent_id = notices[-1].id
            return
        self._health.count_dropped(max(0, len(self.entries) + len(notices) - self.entries.maxlen))
        self.entries.extend(zip(notices, arose_s, strict=True))
        self.filled.set()

    def sent(self, last: Notice) -> None:
        self.sent_id = last.id
        while self.entries and self.entries[0][0].id <= last.id:
            self.entries.popleft()


class Surroundings(NamedTuple):
    view: SiteView
    queue: EventQueue
    health: OutputHealth
    link: Link[Any] | None
    """The one that `OutputSettings.link_name` names."""


class Output:
    def __init__(self, settings: Any, surroundings: Surroundings) -> None:
        self.signature: object = settings, surroundings.link and surroundings.link.signature
        """A reload keeps the running output while this stays equal."""

    def claim(self) -> None:
        """Take what it needs, such as a port. An InputError, which starts with its key, refuses a start or reload."""

    async def run(self) -> None:
        """Serve until cancelled."""
        raise NotImplementedError

    def release(self) -> None:
        """Give back what `claim` took."""
