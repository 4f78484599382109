"""Write each cable's history, a row a minute."""

import asyncio
from collections import deque

from monitor.outputs.view import Minute
from monitor.service.guard import Guard
from monitor.service.journal import Journal
from monitor.service.rota import Rota
from monitor.service.store.database import StoreError
from monitor.service.store.history import HistoryStore

MOST_UNSAVED = 50_000
ROWS_PER_COMMIT = 2000
RETRY_S = 2.0


class Historian:
    def __init__(self, store: HistoryStore, journal: Journal, now_s: float) -> None:
        self._store, self._journal = store, journal
        self._rota = Rota(60.0, now_s)
        self._unsaved: deque[tuple[str, Minute]] = deque(maxlen=MOST_UNSAVED)
        self._wake = asyncio.Event()

    def tick(self, now_s: float) -> None:
        self.close_minutes(self._rota.take(self._journal.guards, now_s))

    def close_minutes(self, guards: list[Guard]) -> None:
        for guard in guards:
            if minute := guard.close_minute():
                self._unsaved.append((guard.name, minute))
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
                self._journal.report_trouble("history", str(error))
                return False
            self._journal.report_trouble("history", None)
        return True
