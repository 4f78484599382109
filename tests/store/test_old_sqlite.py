"""Long-lived distributions ship an SQLite without STRICT tables."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from monitor.cables.errors import InputError
from monitor.protection.types.view import Minute
from monitor.store.database import set_aside_files
from monitor.store.history import HISTORY, HistoryStore
from monitor.store.state import STATE, StateStore
from tests.rigs.support import DATA


async def test_the_store_works_without_strict_tables(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with closing(StateStore(tmp_path, 100)) as state, closing(HistoryStore(tmp_path, 10)) as history:
        assert not state.load(0).cables
        await history.add([(name, Minute(*[60.0] * len(Minute._fields))) for name in "ab"])
        assert len(await history.read("b", 10, 10)) == 1
    for form in (STATE, HISTORY):
        assert b"STRICT" not in (tmp_path / form.file_name).read_bytes()


@pytest.mark.parametrize(("version", "needed"), [((3, 34, 1), "3.37"), ((3, 22, 0), "3.24")])
def test_a_store_that_needs_a_newer_one_is_not_called_corrupt(tmp_path, monkeypatch, version, needed):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", version)
    shutil.copy(DATA / "store-1" / STATE.file_name, tmp_path)
    with (
        closing(StateStore(tmp_path, 100)) as state,
        pytest.raises(InputError, match=f"needs SQLite {needed}"),
    ):
        state.load(0)
    assert not set_aside_files(tmp_path)
