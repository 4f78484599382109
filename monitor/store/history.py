"""history.sqlite3: a row a minute for each cable. It is bounded by count, so no jump of the clock empties it."""

import asyncio
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from monitor.protection.types import Snapshot
from monitor.protection.types.view import Minute
from monitor.store.database import Database, Format, insert
from monitor.store.moment import Moment
from monitor.store.state import SavedCable

HISTORY = Format(
    "history.sqlite3",
    (
        """
    CREATE TABLE cables (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE) STRICT;
    -- `number` counts each cable's rows. The time is in seconds since 1970; temperatures, the current and the
    -- assumed time are in hundredths, which SQLite keeps in two or three bytes.
    CREATE TABLE minutes (
        cable INTEGER, number INTEGER, time INTEGER NOT NULL, conductor INTEGER NOT NULL, peak INTEGER NOT NULL,
        exponential INTEGER NOT NULL, current INTEGER NOT NULL, ambient INTEGER NOT NULL, assumed INTEGER NOT NULL,
        life_consumed REAL NOT NULL, PRIMARY KEY (cable, number)
    ) STRICT, WITHOUT ROWID;
    """,
        "ALTER TABLE minutes ADD COLUMN floor INTEGER;",
    ),
    "NORMAL",
    ("cables", "minutes"),
)
REPLACED_BELOW = 0.5
"""Of the life used a minute before. A crash, or a late sample, takes back far less."""
_SELECT = """
    SELECT max(time), avg(conductor) / 100, max(peak) / 100.0, avg(exponential) / 100,
        avg(1.0 * current * current), avg(ambient) / 100, sum(assumed) / 100.0, max(life_consumed), avg({floor}) / 100
    FROM minutes WHERE cable = ? AND number > ? GROUP BY number / ? ORDER BY min(number)
"""
_EVERY_ROW = """
    SELECT time, conductor / 100.0, peak / 100.0, exponential / 100.0, 1.0 * current * current, ambient / 100.0,
        assumed / 100.0, life_consumed, {floor} / 100.0
    FROM minutes WHERE cable = ? AND number > ? ORDER BY number
"""


def _newest(connection: sqlite3.Connection, name: str) -> tuple[int, int] | None:
    """The cable's id, and the number of its newest row."""
    query = "SELECT id, (SELECT coalesce(max(number), 0) FROM minutes WHERE cable = id) FROM cables WHERE name = ?"
    found: tuple[int, int] | None = connection.execute(query, (name,)).fetchone()
    return found


def read_minutes(connection: sqlite3.Connection, name: str, count: int, merged: int = 1) -> Iterator[Minute]:
    """The newest `count` rows in order, `merged` at a time into one that keeps their peak."""
    if (found := _newest(connection, name)) is None:
        return
    cable, number = found
    since = (cable, number - count)
    # Commands read a store that has not been migrated, too.
    floor = "floor" if connection.execute("PRAGMA user_version").fetchone()[0] > 1 else "NULL"
    query, values = (_SELECT, (*since, merged)) if merged > 1 else (_EVERY_ROW, since)
    for row in map(Minute._make, connection.execute(query.format(floor=floor), values)):
        yield row._replace(rms_current_a=row.rms_current_a**0.5 / 100)


def cables_with_history(connection: sqlite3.Connection) -> list[str]:
    return [name for (name,) in connection.execute("SELECT name FROM cables ORDER BY id")]


class HistoryStore:
    def __init__(self, folder: Path, rows_kept: int) -> None:
        self.rows_kept = rows_kept
        self._database = Database(folder, HISTORY)

    def last_known(self, names: Iterable[str]) -> dict[str, SavedCable]:
        """For cables whose state is lost: their aging and temperature as of their newest row."""
        wanted = set(names)

        def work(connection: sqlite3.Connection) -> dict[str, SavedCable]:
            return {
                name: SavedCable(
                    name, Snapshot(row.life_consumed, 0.0, row.conductor_c), Moment(row.time_s, 0, "")
                )
                for name in wanted.intersection(cables_with_history(connection))
                for row in read_minutes(connection, name, 1)
            }

        return self._database.load(work, {})

    def add(self, minutes: Sequence[tuple[str, Minute]]) -> asyncio.Future[None]:
        def work(connection: sqlite3.Connection) -> None:
            newest: dict[str, tuple[int, int]] = {}
            rows = []
            for name, minute in minutes:
                if not (found := newest.get(name) or _newest(connection, name)):
                    # Not the next free id alone: salvaged rows may belong to a name that was lost.
                    used = "SELECT max(id) AS id FROM cables UNION SELECT max(cable) FROM minutes"
                    found = connection.execute(f"SELECT 1 + coalesce(max(id), 0), 0 FROM ({used})").fetchone()
                    connection.execute("INSERT INTO cables VALUES (?, ?)", (found[0], name))
                newest[name] = found[0], found[1] + 1
                hundredths = (round(100 * each) for each in minute[1:-2])
                floor = None if minute.floor_c is None else round(100 * minute.floor_c)
                rows.append((*newest[name], round(minute.time_s), *hundredths, minute.life_consumed, floor))
            insert(connection, "INSERT INTO minutes", rows)
            for cable, number in newest.values():
                if number > self.rows_kept:
                    oldest = (cable, number - self.rows_kept)
                    connection.execute("DELETE FROM minutes WHERE cable = ? AND number <= ?", oldest)

        return self._database.submit(work)

    def discard_aging(self, name: str, from_s: float, until_s: float) -> asyncio.Future[float]:
        """Take the life used in the minutes that touch this period out of all later rows, and give that amount.

        So the same period cannot be discarded twice. Rows from before a replacement are another cable's.
        """

        def work(connection: sqlite3.Connection) -> float:
            cable, _ = _newest(connection, name) or (0, 0)
            query = "SELECT number, time, life_consumed FROM minutes WHERE cable = ? ORDER BY number"
            rows = connection.execute(query, (cable,)).fetchall()
            discarded, changes = 0.0, list[tuple[float, int, int]]()
            # Unless older rows have been dropped, the first began with no life used.
            began_s, before = (rows[0][1] - 60, 0.0 if rows[0][0] == 1 else rows[0][2]) if rows else (0, 0.0)
            for number, time_s, life in rows:
                if life < before * REPLACED_BELOW:
                    discarded, changes, before = 0.0, [], 0.0
                if time_s >= from_s and began_s < until_s:
                    discarded += max(0.0, life - before)
                if discarded:
                    changes.append((max(0.0, life - discarded), cable, number))
                began_s, before = time_s, life
            connection.executemany(
                "UPDATE minutes SET life_consumed = ? WHERE cable = ? AND number = ?", changes
            )
            return discarded

        return self._database.submit(work)

    def read(self, name: str, minutes: int, most_rows: int) -> asyncio.Future[list[Minute]]:
        def work(connection: sqlite3.Connection) -> list[Minute]:
            count = min(minutes, self.rows_kept, (_newest(connection, name) or (0, 0))[1])
            return list(read_minutes(connection, name, count, -(-count // most_rows)))

        return self._database.submit(work)

    def close(self) -> None:
        self._database.close()
