"""state.sqlite3: each cable's latest state, the event log, daily aging, and operators' commands."""

import asyncio
import sqlite3
import struct
import time
import zlib
from collections import deque
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from monitor.protection.types import ALARMS, OutputState, Snapshot
from monitor.protection.types.view import Notice
from monitor.store.database import DamagedError, Database, Format, insert
from monitor.store.moment import Moment

EVENTS_PER_PRUNING = 100
THOROUGH_S = 0.5
"""However busy with events, a commit this often also looks for commands."""
_FLOATS = struct.Struct("<5d")

STATE = Format(
    "state.sqlite3",
    (
        """
    CREATE TABLE cables (
        name TEXT PRIMARY KEY, generation INTEGER NOT NULL, output TEXT NOT NULL, alarms TEXT NOT NULL,
        network TEXT NOT NULL, boot_id TEXT NOT NULL, wall_s REAL NOT NULL, uptime_s REAL NOT NULL,
        life_consumed REAL NOT NULL, above_rated_s REAL NOT NULL, hottest_c REAL, numbers BLOB NOT NULL,
        checksum INTEGER NOT NULL
    ) STRICT;
    CREATE TABLE events (
        id INTEGER PRIMARY KEY, time_s REAL NOT NULL, cable TEXT NOT NULL, alarm TEXT NOT NULL,
        active INTEGER NOT NULL, conductor_c REAL, assumed INTEGER NOT NULL, note TEXT NOT NULL
    ) STRICT;
    CREATE INDEX events_by_cable ON events (cable, id);
    CREATE TABLE aging (
        day TEXT, cable TEXT, generation INTEGER, life_consumed REAL NOT NULL, above_rated_s REAL NOT NULL,
        PRIMARY KEY (day, cable, generation)
    ) STRICT, WITHOUT ROWID;
    CREATE TABLE commands (
        id INTEGER PRIMARY KEY, action TEXT NOT NULL, cable TEXT NOT NULL, argument TEXT NOT NULL,
        done INTEGER, outcome TEXT
    ) STRICT;
    CREATE INDEX commands_waiting ON commands (id) WHERE done IS NULL;
    CREATE TABLE marks (name TEXT PRIMARY KEY, value INTEGER NOT NULL) STRICT;
    """,
        """
    ALTER TABLE cables ADD COLUMN layout INTEGER NOT NULL DEFAULT 1;
    ALTER TABLE cables ADD COLUMN source TEXT NOT NULL DEFAULT '';
    ALTER TABLE events ADD COLUMN floor_c REAL;
    """,
    ),
    "FULL",
    ("cables", "events", "aging", "marks"),
)


class SavedCable(NamedTuple):
    name: str
    snapshot: Snapshot
    moment: Moment
    output: OutputState = "idle"
    generation: int = 1


class Command(NamedTuple):
    id: int
    action: str
    cable: str
    argument: str


class Batch(NamedTuple):
    notices: deque[Notice]
    cables: dict[tuple[str, int], SavedCable]
    """By name and generation, the newest generation last."""
    outcomes: dict[int, tuple[bool, str]]
    """By command."""


class Stored(NamedTuple):
    cables: dict[str, SavedCable]
    last_id: int = 0
    sent_ids: Mapping[str, int] = {}
    """For each output, the last event that it need not send again."""
    unsent: tuple[Notice, ...] = ()
    """The newest of those that some output has still to send."""
    service_alarms: tuple[str, ...] = ()
    """Those whose last event raised them."""


def _checksum(row: tuple[Any, ...], layout: int, source: str) -> int:
    """SQLite checks its own structure, but not the values in it. It keeps no negative zero."""
    (
        name,
        generation,
        output,
        alarms,
        network,
        boot_id,
        wall_s,
        uptime_s,
        life,
        above_s,
        hottest_c,
        numbers,
    ) = row
    texts = f"{name}\0{generation}\0{output}\0{alarms}\0{network}\0{boot_id}"
    texts += f"\0{layout}\0{source}" if layout > 1 else ""
    floats = _FLOATS.pack(wall_s + 0.0, uptime_s + 0.0, life + 0.0, above_s + 0.0, hottest_c or 0.0)
    return zlib.crc32(numbers, zlib.crc32(texts.encode() + floats))


def _row(saved: SavedCable) -> tuple[Any, ...]:
    name, snapshot, (wall_s, uptime_s, boot_id), output, generation = saved
    life, above_s, hottest_c, alarms, network, numbers, layout, source = snapshot
    row = (
        *(name, generation, output, " ".join(sorted(alarms)), network, boot_id),
        *(wall_s, uptime_s, life, above_s, hottest_c, numbers),
    )
    return (*row, _checksum(row, layout, source), layout, source)


def saved_cables(connection: sqlite3.Connection, damaged: list[str]) -> Iterator[SavedCable]:
    """The names of those that fail their checksum go to `damaged`."""
    for columns in connection.execute("SELECT * FROM cables").fetchall():
        *row, checksum = columns[:13]
        layout, source = columns[13:] or (1, "")  # Commands read a store that has not been migrated, too.
        name, generation, output, alarms, network, boot_id, wall_s, uptime_s = row[:8]
        life, above_s, hottest_c, numbers = row[8:]
        try:
            sound = checksum == _checksum(tuple(row), layout, source)
        except TypeError:
            sound = False
        if not sound:
            damaged.append(name)
            continue
        active = frozenset(alarm for alarm in ALARMS if alarm in alarms.split())
        snapshot = Snapshot(life, above_s, hottest_c, active, network, numbers, layout, source)
        yield SavedCable(name, snapshot, Moment(wall_s, uptime_s, boot_id), output, generation)


def newest_notices(
    connection: sqlite3.Connection, cable: str | None, most: int, after_id: int = 0
) -> list[Notice]:
    """The newest first."""
    query = f"SELECT * FROM events WHERE id > ? {'' if cable is None else 'AND cable = ?'} ORDER BY id DESC LIMIT ?"
    rows = connection.execute(query, (after_id, most) if cable is None else (after_id, cable, most))
    return [Notice(*row[:4], bool(row[4]), row[5], bool(row[6]), *row[7:]) for row in rows]  # type: ignore[call-arg]


def stored_names(connection: sqlite3.Connection) -> list[str]:
    return [name for (name,) in connection.execute("SELECT name FROM cables")]


def daily_aging(
    connection: sqlite3.Connection, cable: str | None
) -> Iterator[tuple[str, str, int, float, float]]:
    """The totals at the end of each day (UTC) on which the daemon ran."""
    return connection.execute("SELECT * FROM aging WHERE ?1 IS NULL OR cable = ?1", (cable,))


@lru_cache(maxsize=8)
def _day(days: float) -> str:
    return time.strftime("%Y-%m-%d", time.gmtime(days * 86400))


class StateStore:
    def __init__(self, folder: Path, events_kept: int) -> None:
        self.events_kept = events_kept
        self._database = Database(folder, STATE)
        self.path = self._database.path
        self._sent_ids: Mapping[str, int] = {}
        self._prune_from_id = -1
        self._thorough_s = 0.0

    def load(self, most_unsent: int) -> Stored:
        checked = False

        def work(connection: sqlite3.Connection) -> Stored:
            nonlocal checked
            salvaged, checked = checked, True
            if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise DamagedError(" ".join(verdict.split()))
            damaged: list[str] = []
            cables = {saved.name: saved for saved in saved_cables(connection, damaged)}
            if damaged and not salvaged:
                raise DamagedError(f"the state of {damaged[0]!r} fails its checksum")
            connection.executemany("DELETE FROM cables WHERE name = ?", [(name,) for name in damaged])
            marks = dict(connection.execute("SELECT name, value FROM marks"))
            last_id = connection.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()[0]
            sent_ids = {name.removesuffix("_sent"): min(sent, last_id) for name, sent in marks.items()}
            unsent = newest_notices(connection, None, most_unsent, min(sent_ids.values(), default=0))[::-1]
            own = {notice.alarm: notice.active for notice in newest_notices(connection, "", 1000)[::-1]}
            return Stored(
                cables, last_id, sent_ids, tuple(unsent), tuple(alarm for alarm in own if own[alarm])
            )

        return self._database.load(work, Stored({}))

    def write(self, batch: Batch, sent_ids: Mapping[str, int]) -> asyncio.Future[list[Command]]:
        """Commit the batch, and give the commands that wait."""
        thorough = bool(batch.outcomes) or time.monotonic() >= self._thorough_s
        if thorough:
            self._thorough_s = time.monotonic() + THOROUGH_S
        cables = list(batch.cables.values())
        rows = [_row(saved) for saved in cables]
        aging = [
            (_day(each.moment.wall_s // 86400), each.name, each.generation, *each.snapshot[:2])
            for each in cables
        ]

        def work(connection: sqlite3.Connection) -> list[Command]:
            insert(connection, "REPLACE INTO events", list(batch.notices))
            insert(connection, "INSERT INTO cables", rows, _UPDATE_CABLE)
            insert(connection, "REPLACE INTO aging", aging)
            # Each statement is a wait for the interpreter, so an alarm's commit has as few as it can.
            if batch.notices and batch.notices[-1].id >= self._prune_from_id:
                self._prune_from_id = batch.notices[-1].id + EVENTS_PER_PRUNING
                connection.execute(
                    "DELETE FROM events WHERE id <= ?", (batch.notices[-1].id - self.events_kept,)
                )
            if batch.notices and not thorough:
                return []
            if sent_ids != self._sent_ids or rows:
                insert(
                    connection,
                    "REPLACE INTO marks",
                    [(f"{name}_sent", sent) for name, sent in sent_ids.items()],
                )
                self._sent_ids = sent_ids
            for number, (done, outcome) in batch.outcomes.items():
                connection.execute(
                    "UPDATE commands SET done = ?, outcome = ? WHERE id = ?", (done, outcome, number)
                )
            waiting = "SELECT id, action, cable, argument FROM commands WHERE done IS NULL ORDER BY id"
            return [Command(*row) for row in connection.execute(waiting)]

        return self._database.submit(work)

    def events(self, cable: str | None, most: int) -> asyncio.Future[list[Notice]]:
        return self._database.submit(lambda connection: newest_notices(connection, cable, most))

    def close(self) -> None:
        self._database.close()


# In place, so that a cable keeps its page and a checkpoint of neighbours in the file touches few.
_CABLE_COLUMNS = (
    "generation, output, alarms, network, boot_id, wall_s, uptime_s, life_consumed, above_rated_s, hottest_c, "
    "numbers, checksum, layout, source"
)
_UPDATE_CABLE = (
    f"ON CONFLICT (name) DO UPDATE SET ({_CABLE_COLUMNS}) = "
    f"(excluded.{_CABLE_COLUMNS.replace(', ', ', excluded.')})"
)
