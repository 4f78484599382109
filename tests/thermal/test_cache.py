"""No state of the cache stops a start, or changes a result."""

import pickle
import resource
import signal
from contextlib import contextmanager

import pytest

from monitor.networks.cache import cached_by_content
from monitor.thermal import cache
from monitor.thermal.compiled import compiled


def doubled(value):
    return 2 * value


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr("monitor.thermal.compiled.kernel_folder", lambda: tmp_path / "kept")
    monkeypatch.setattr("monitor.networks.cache._networks_folder", lambda: tmp_path / "kept")
    return tmp_path / "kept"


def start():
    """How many of its two products a fresh process would have to make."""
    built, kernel = [], compiled(doubled)
    assert kernel(21.0) == 42
    assert cached_by_content("a cable", lambda: built.append(1) or "modes" * 99) == "modes" * 99
    return len(built) + sum(kernel.stats.cache_misses.values())


DAMAGE = {
    "empty": lambda whole: b"",
    "cut short": lambda whole: whole[: len(whole) // 2],
    "a block of zeros": lambda whole: whole[:300] + bytes(200) + whole[500:],
    "something else": lambda whole: pickle.dumps("other"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_made_again(folder, damage):
    assert start() == 2
    for file in folder.iterdir():
        file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert (start(), start()) == (2, 0)


@contextmanager
def no_room():
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_a_full_disk_is_said_once_and_left_no_fuller(folder, caplog):
    with no_room():
        made = start()
    assert made == 2 and not list(folder.iterdir())
    assert caplog.text.count("cannot be written") == 1


def test_what_is_kept_is_still_read_on_a_full_disk(folder):
    start()
    with no_room():
        made = start()
    assert made == 0


def test_a_file_in_place_of_the_folder(folder):
    folder.touch()
    assert (start(), start()) == (2, 2)


def test_a_user_without_a_home(monkeypatch):
    def no_such_user(uid):
        raise KeyError(uid)

    for name in ("CABLEWATCH_CACHE_DIR", "HOME", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("pwd.getpwuid", no_such_user)
    assert cache.cache_folder("kernel", []) is None
