"""One SQLite file: made whole or not at all, checked, and set aside if it is damaged."""

import asyncio
import errno
import logging
import os
import re
import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from monitor.protection.types import InputError

log = logging.getLogger(__name__)

Result = TypeVar("Result")

APPLICATION_ID = int.from_bytes(b"CbWt")
SET_ASIDE_MARK = ".corrupt-"
BUSY_S = 5.0
ROWS_PER_STATEMENT = 100
OLDEST_SQLITE, FIRST_WITH_STRICT = (3, 24), (3, 37)
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
"""The last is a missing table or column: the statements themselves are fixed."""


class StoreError(Exception):
    """The file cannot be used just now: the disk is full, read-only or failing."""


class DamagedError(Exception):
    """The file is not what we wrote."""


class Format(NamedTuple):
    file_name: str
    steps: tuple[str, ...]
    """The SQL that makes format 1, and then that which turns each format into the next. Steps only add columns."""
    synchronous: str
    salvaged: tuple[str, ...]
    """The tables to copy out of a damaged file, as far as they can be read."""

    @property
    def version(self) -> int:
        return len(self.steps)

    def script(self, from_version: int) -> str:
        """STRICT only adds a check of types, so an SQLite that lacks it does without."""
        steps = "".join(self.steps[from_version:])
        return (
            steps if sqlite3.sqlite_version_info >= FIRST_WITH_STRICT else re.sub(r"\bSTRICT\b,?", "", steps)
        )


def _is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", None)
    if code is None:  # Python's own complaint about text that is not UTF-8.
        return isinstance(error, DamagedError | sqlite3.OperationalError)
    return code & 0xFF in _DAMAGE


def _too_old(path: Path, needed: tuple[int, int]) -> InputError:
    return InputError(
        f"{path}: needs SQLite {needed[0]}.{needed[1]} or later, and this Python has {sqlite3.sqlite_version}"
    )


def _connect(path: Path, options: str) -> sqlite3.Connection:
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        raise _too_old(path, OLDEST_SQLITE)
    uri = f"{path.absolute().as_uri()}?{options}"
    return sqlite3.connect(uri, uri=True, timeout=BUSY_S, check_same_thread=False)


def _check_format(connection: sqlite3.Connection, path: Path, form: Format) -> int:
    (application,), (version,) = (
        connection.execute(f"PRAGMA {p}").fetchone() for p in ("application_id", "user_version")
    )
    if application != APPLICATION_ID or version < 1:
        raise DamagedError("it is not a Cablewatch store")
    if version > form.version:
        raise InputError(
            f"{path}: has format {version}, from a newer Cablewatch; this one reads up to {form.version}. "
            "Upgrade, or use another state_dir"
        )
    if sqlite3.sqlite_version_info < FIRST_WITH_STRICT:
        # One from a newer SQLite would pass for corrupt. This pragma lets the tables' text be read all the same.
        connection.execute("PRAGMA writable_schema = ON")
        tables = connection.execute("SELECT sql FROM sqlite_master WHERE sql LIKE '%) STRICT%'").fetchall()
        connection.execute("PRAGMA writable_schema = OFF")
        if tables:
            raise _too_old(path, FIRST_WITH_STRICT)
    return int(version)


@contextmanager
def visit(folder: Path, form: Format, *, writing: bool = False) -> Iterator[sqlite3.Connection]:
    """For commands, which may run beside the daemon. They repair nothing."""
    path = folder / form.file_name
    try:
        if not path.exists():
            raise InputError(f"{path}: does not exist; the daemon has not run with this state_dir")
        with closing(_connect(path, "mode=rw" if writing else "mode=ro")) as connection:
            _check_format(connection, path, form)
            yield connection
    except (sqlite3.Error, DamagedError, PermissionError) as error:
        advice = "the daemon sets such a file aside" if _is_damage(error) else "run as the user that owns it"
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            advice = "make room on its disk, or check the disk"
        raise InputError(f"{path}: cannot be used: {error}; {advice}") from None


def set_aside_files(folder: Path) -> list[str]:
    return sorted(p.name for p in folder.glob(f"*{SET_ASIDE_MARK}*") if not p.name.endswith(("-wal", "-shm")))


class Database:
    """All work on it is done on one thread of its own, so that the disk never holds up the event loop."""

    def __init__(self, folder: Path, form: Format) -> None:
        self.path = folder / form.file_name
        self._form = form
        self._connection: sqlite3.Connection | None = None
        self._inode = self._version = 0
        self._thread = ThreadPoolExecutor(1, form.file_name)

    def submit(self, work: Callable[[sqlite3.Connection], Result]) -> asyncio.Future[Result]:
        def in_the_present_format(connection: sqlite3.Connection) -> Result:
            # Not on opening: `load` must find any damage first, so that such a file is set aside as it was.
            if steps := self._form.script(self._version):
                connection.executescript(
                    f"BEGIN; {steps} PRAGMA user_version = {self._form.version}; COMMIT;"
                )
                log.info("%s: migrated from format %d to %d", self.path, self._version, self._form.version)
                self._version = self._form.version
            return work(connection)

        return asyncio.wrap_future(self._thread.submit(self.run, in_the_present_format))

    def run(self, work: Callable[[sqlite3.Connection], Result], *, repair: bool = True) -> Result:
        """`work` as one transaction. Raises StoreError."""
        try:
            connection = self._open()
            with connection:
                return work(connection)
        except (sqlite3.Error, OSError, DamagedError, ValueError) as error:
            if not (repair and _is_damage(error)):
                if getattr(error, "sqlite_errorcode", None) != sqlite3.SQLITE_FULL:
                    self._disconnect()
                raise StoreError(f"{self.path}: {getattr(error, 'strerror', None) or error}") from error
            self._set_aside(error)
        return self.run(work, repair=False)

    def load(self, work: Callable[[sqlite3.Connection], Result], empty: Result) -> Result:
        """`run` at the start. On a disk too full to open the file in the usual way, it is still read."""
        try:
            return self.run(work)
        except StoreError as error:
            if isinstance(cause := error.__cause__, InputError):
                raise cause from None
            if isinstance(cause, OSError) and cause.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise InputError(str(error)) from None
            if not self.path.exists():
                return empty
        logged = Path(f"{self.path}-wal")
        try:
            options = "mode=ro" if logged.exists() and logged.stat().st_size else "immutable=1"
            with closing(_connect(self.path, options)) as connection:
                _check_format(connection, self.path, self._form)
                return work(connection)
        except (sqlite3.Error, DamagedError) as error:
            raise InputError(f"{self.path}: cannot be read: {error}") from None

    def close(self) -> None:
        with suppress(TimeoutError):
            self._thread.submit(self._disconnect).result(BUSY_S)
        self._thread.shutdown(wait=False)

    def _open(self) -> sqlite3.Connection:
        if self._connection is not None:
            with suppress(FileNotFoundError):
                if self.path.stat().st_ino == self._inode:
                    return self._connection
            self._disconnect()  # Deleted or swapped under us; writing on would reach no one.
        if not self.path.exists():
            self._create()
        self._inode = self.path.stat().st_ino
        if not self.path.stat().st_size:
            raise DamagedError("it is empty")
        self._connection = connection = _connect(self.path, "mode=rw")
        self._version = _check_format(connection, self.path, self._form)
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute(f"PRAGMA synchronous = {self._form.synchronous}")
        connection.execute("PRAGMA journal_size_limit = 8388608")
        return connection

    def _create(self, salvage_from: Path | None = None) -> None:
        draft = self.path.with_suffix(".new")
        for leftover in (draft, Path(f"{self.path}-wal"), Path(f"{self.path}-shm")):
            leftover.unlink(missing_ok=True)
        with closing(_connect(draft, "mode=rwc")) as connection:
            connection.executescript(
                f"PRAGMA journal_mode = OFF; PRAGMA application_id = {APPLICATION_ID};"
                f"PRAGMA user_version = {self._form.version}; BEGIN; {self._form.script(0)} COMMIT;"
            )
            for table in self._form.salvaged if salvage_from else ():
                assert salvage_from is not None
                _salvage(salvage_from, connection, table)
        draft.rename(self.path)
        folder = os.open(self.path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)

    def _set_aside(self, damage: Exception) -> None:
        stem = f"{self.path}{SET_ASIDE_MARK}{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}"
        aside = next(path for number in range(1, 10**6) if not (path := Path(f"{stem}-{number}")).exists())
        try:
            # Before closing: SQLite leaves a file that has moved as it is.
            for suffix in ("", "-wal", "-shm"):
                with suppress(FileNotFoundError):
                    Path(f"{self.path}{suffix}").rename(f"{aside}{suffix}")
            log.error("%s is corrupt (%s); it is set aside as %s", self.path, damage, aside.name)
            self._disconnect()
            self._create(aside)
        except (OSError, sqlite3.Error) as error:
            raise StoreError(f"{self.path} is corrupt and cannot be replaced: {error}") from error

    def _disconnect(self) -> None:
        if self._connection is not None:
            with suppress(sqlite3.Error):
                self._connection.close()
            self._connection = None


def _salvage(damaged: Path, fresh: sqlite3.Connection, table: str) -> None:
    """Copy rows from either end of the table until the damage is met."""
    if not damaged.stat().st_size:
        return
    columns = fresh.execute(f"PRAGMA table_info({table})").fetchall()
    keys = [name for _, name, *_, key in sorted(columns, key=lambda column: column[-1]) if key]
    for direction in ("ASC", "DESC"):
        order = ", ".join(f"{key} {direction}" for key in keys)
        with suppress(sqlite3.Error), closing(_connect(damaged, "mode=ro")) as old:
            for row in old.execute(f"SELECT * FROM {table} ORDER BY {order}"):
                with suppress(sqlite3.IntegrityError):
                    names = ", ".join(
                        column[1] for column in columns[: len(row)]
                    )  # An older format has fewer.
                    fresh.execute(f"INSERT INTO {table} ({names}) VALUES ({', '.join('?' * len(row))})", row)
            break
    fresh.commit()


def insert(
    connection: sqlite3.Connection, verb: str, rows: Sequence[tuple[Any, ...]], ending: str = ""
) -> None:
    """Many rows to a statement: `executemany` would wait for the interpreter's lock after each."""
    most_values = connection.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER)
    step = min(ROWS_PER_STATEMENT, most_values // len(rows[0])) if rows else 1
    for first in range(0, len(rows), step):
        some = rows[first : first + step]
        places = ",".join([f"({','.join('?' * len(some[0]))})"] * len(some))
        connection.execute(f"{verb} VALUES {places} {ending}", [value for row in some for value in row])
