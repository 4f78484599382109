"""Write each cable's history, a row a minute."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from monitor.daemon.event_log import EventLog
from monitor.daemon.live_element import LiveElement
from monitor.daemon.scan_cycle import ScanCycle
from monitor.protection.types.view import Minute
from monitor.store.database import StoreError
from monitor.store.history import HistoryStore

MOST_UNSAVED = 50_000
ROWS_PER_COMMIT = 2000
RETRY_S = 2.0


class TrendRecorder:
    def __init__(self, store: HistoryStore, event_log: EventLog, now_s: float) -> None:
        self._store, self._event_log = store, event_log
        self._scan = ScanCycle(60.0, now_s)
        self._unsaved: deque[tuple[str, Minute]] = deque(maxlen=MOST_UNSAVED)
        self._wake = asyncio.Event()
        self._paused = False

    def tick(self, now_s: float) -> None:
        if not self._paused:
            self.close_minutes(self._scan.take(self._event_log.elements, now_s))

    @asynccontextmanager
    async def paused(self, elements: list[LiveElement]) -> AsyncIterator[None]:
        """Inside, the store has these cables' history up to now, and nothing is added to it."""
        self._paused = True
        try:
            self.close_minutes(elements)
            if not await self.flush():
                raise StoreError("the history cannot be written; make room on its disk")
            yield
        finally:
            self._paused = False

    def close_minutes(self, elements: list[LiveElement]) -> None:
        for live in elements:
            if minute := live.close_minute():
                self._unsaved.append((live.name, minute))
                self._wake.set()

    async def run(self) -> None:
        while True:
            await self._wake.wait()
            self._wake.clear()
            while not await self.flush():  # noqa: ASYNC110 - nothing tells when a disk has room again
                await asyncio.sleep(RETRY_S)

    async def flush(self) -> bool:
        while self._unsaved:
            rows = [self._unsaved.popleft() for _ in range(min(len(self._unsaved), ROWS_PER_COMMIT))]
            try:
                await asyncio.shield(self._store.add(rows))
            except StoreError as error:
                self._unsaved = deque([*rows, *self._unsaved], MOST_UNSAVED)
                self._event_log.report_trouble("history", str(error))
                return False
            self._event_log.report_trouble("history", None)
        return True
