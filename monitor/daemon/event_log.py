"""Events and state on their way to the store. An event is announced once it is committed.

A store that fails or hangs raises an alarm; it never holds up protection for more than PATIENCE_S.
"""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Container
from contextlib import suppress

from monitor.daemon.live_element import LiveElement
from monitor.daemon.scan_cycle import ScanCycle
from monitor.protection.types.view import Listener, Notice, ServiceAlarm
from monitor.store.database import StoreError
from monitor.store.state import Batch, Command, SavedCable, StateStore

log = logging.getLogger(__name__)

CHECKPOINT_S = 3.0
"""With the longest wait for a tick, this keeps the stored state under 5 s old."""
STEADY_PER_S = 1000
"""The most cables a second that are stored although their temperature has not moved. Each writes 4 kB to the disk."""
COMMANDS_S = 0.5
PATIENCE_S = 2.0
HUNG_S = 10.0
RETRY_S = 1.0
MOST_UNSAVED = 100_000


class EventLog:
    def __init__(self, store: StateStore, last_id: int) -> None:
        self.elements: list[LiveElement] = []
        self.listeners: list[Listener] = []
        self.service_alarms: dict[str, str] = {}
        self.commands: asyncio.Queue[Command] = asyncio.Queue()
        """Those that operators have left in the store. Each needs an `answer`."""
        self.not_yet_commanded: Container[str] = ()
        """Commands for these cables stay in the store."""
        self.sent_ids: Callable[[], dict[str, int]] = dict
        """For each output, the last event that it need not send again."""
        self.last_id = last_id
        self._store = store
        self._new: list[tuple[Notice, float]] = []
        self._touched: dict[LiveElement, None] = {}
        self._unsaved = Batch(deque(maxlen=MOST_UNSAVED), {}, {})
        self._wake, self._settled = asyncio.Event(), asyncio.Event()
        self._settled.set()
        self._taken: set[Command] = set()
        self._troubles: dict[str, str] = {}
        self._writing: asyncio.Future[list[Command]] | None = None
        self._began_s = self._retry_s = 0.0

    def add(
        self,
        live: LiveElement | None,
        time_s: float,
        alarm: str,
        active: bool,
        conductor_c: float | None = None,
        assumed: bool = False,
        note: str = "",
        floor_c: float | None = None,
    ) -> None:
        self.last_id += 1
        note = note.encode(errors="replace").decode()  # It may quote a path that is not UTF-8.
        notice = Notice(
            self.last_id,
            time_s,
            live.name if live else "",
            alarm,
            active,
            conductor_c,
            assumed,
            note,
            floor_c,
        )
        self._new.append((notice, time.monotonic()))
        self.touch(live)

    def touch(self, live: LiveElement | None) -> None:
        """Store this cable's state with the next commit, which comes at once."""
        if live:
            self._touched[live] = None
        self._settled.clear()
        self._wake.set()

    def forget(self, live: LiveElement) -> None:
        """Its events still go out, but its state is no longer stored from it."""
        self._touched.pop(live, None)

    def keep(self, saved: SavedCable) -> None:
        """Store the last state of a cable that is going away."""
        self._unsaved.cables[saved.name, saved.generation] = saved

    def answer(self, command: Command, done: bool, outcome: str) -> None:
        self._unsaved.outcomes[command.id] = done, outcome
        self.touch(None)

    def set_alarm(self, alarm: ServiceAlarm, cause: str | None) -> None:
        """Raise the daemon's own alarm, or clear it with None."""
        if (cause is not None) != (alarm in self.service_alarms):
            self.add(None, time.time(), alarm, cause is not None, note=cause or "")
        if cause is None:
            self.service_alarms.pop(alarm, None)
        else:
            self.service_alarms[alarm] = cause

    def report_trouble(self, file: str, cause: str | None) -> None:
        """Whether the last write to one of the store's files failed."""
        self._troubles[file] = cause or ""
        self.set_alarm("store-failure", "; ".join(filter(None, self._troubles.values())) or None)

    async def settled(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(0.25):
                await self._settled.wait()

    async def run(self) -> None:
        scan = ScanCycle(CHECKPOINT_S, time.monotonic())
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(min(COMMANDS_S, scan.due_s(self.elements) - time.monotonic())):
                    await self._wake.wait()
            now_s, steady_s = time.monotonic(), len(self.elements) / STEADY_PER_S - CHECKPOINT_S
            await self.commit(
                [live for live in scan.take(self.elements, now_s) if live.is_worth_storing(steady_s)]
            )

    async def commit(self, checkpointed: list[LiveElement]) -> None:
        """Store the new events with the state of their cables and of `checkpointed`, then announce them."""
        self._wake.clear()
        new, self._new = self._new, []
        touched, self._touched = {live: live.saved() for live in self._touched}, {}
        self._unsaved.notices.extend(notice for notice, _ in new)
        for saved in (*touched.values(), *(live.saved() for live in checkpointed if live not in touched)):
            self.keep(saved)
        try:
            await self._write()
        finally:
            for live, saved in touched.items():
                live.announce(saved)
            if new:
                notices, arose_s = zip(*new, strict=True)
                for listener in self.listeners:
                    listener(notices, arose_s)
            if not self._touched and not self._new:
                self._settled.set()

    async def close(self) -> None:
        """Store everything, as far as the disk allows."""
        if self._writing:
            await asyncio.wait([self._writing], timeout=HUNG_S)
        self._retry_s = 0.0
        await self.commit(self.elements)
        if self._new or self._unsaved.outcomes:
            await self.commit([])

    async def _write(self) -> None:
        now_s = time.monotonic()
        if self._writing and not self._writing.done():
            if now_s - self._began_s > HUNG_S:
                self.report_trouble("state", f"{self._store.path} has not answered for {HUNG_S:g} s")
            return
        if now_s < self._retry_s:
            return
        batch, self._unsaved = self._unsaved, Batch(deque(maxlen=MOST_UNSAVED), {}, {})
        self._began_s, self._writing = now_s, self._store.write(batch, self.sent_ids())
        self._writing.add_done_callback(lambda writing: self._written(writing, batch))
        await asyncio.wait([self._writing], timeout=PATIENCE_S)

    def _written(self, writing: asyncio.Future[list[Command]], batch: Batch) -> None:
        try:
            commands = writing.result()
        except StoreError as error:
            batch.notices.extend(self._unsaved.notices)
            later = self._unsaved
            self._unsaved = Batch(batch.notices, batch.cables | later.cables, batch.outcomes | later.outcomes)
            self._retry_s = time.monotonic() + RETRY_S
            self.report_trouble("state", str(error))
            return
        if batch.cables or batch.notices:
            self.report_trouble("state", None)
        for command in commands:
            if command not in self._taken and command.cable not in self.not_yet_commanded:
                self._taken.add(command)
                self.commands.put_nowait(command)
        self._taken -= {each for each in self._taken if each.id in batch.outcomes}
