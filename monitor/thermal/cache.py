"""Where compiled code and reduced networks are kept between starts. Whatever is wrong here only costs time."""

import hashlib
import logging
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

log = logging.getLogger(__name__)

_PACKAGE = Path(__file__).parent.parent
_ROOM_BYTES = 1 << 20
_only_what_is_kept = ContextVar("only_what_is_kept", default=False)


class _NotKeptError(BaseException):
    """No `except Exception` on the way may take it for a failure."""


def sources_of(*packages: str) -> list[bytes]:
    return [path.read_bytes() for package in packages for path in sorted((_PACKAGE / package).rglob("*.py"))]


@cache
def kernel_folder() -> Path | None:
    """numba would notice a change in a function's own file only, not in what it calls or in their constants."""
    constants = (
        "thermal/network.py",
        "thermal/observer.py",
        "protection/memory.py",
        "protection/sensor_memory.py",
        "protection/types/__init__.py",
        "thermal/compiled.py",
        "thermal/packed.py",
    )
    code = [source for source in sources_of("thermal", "protection") if b"thermal.compiled import " in source]
    return cache_folder("kernel", [*code, *((_PACKAGE / name).read_bytes() for name in constants)])


def cache_root() -> Path | None:
    """None for a user without a home."""
    try:
        root = os.environ.get("CABLEWATCH_CACHE_DIR") or platformdirs.user_cache_path("cablewatch")
        return Path(root).expanduser()  # An older platformdirs leaves the "~" in.
    except RuntimeError:
        return None


def cache_folder(name: str, sources: list[bytes]) -> Path | None:
    """The folder that belongs to this source code."""
    digest, root = hashlib.sha256(b"".join([sys.version.encode(), *sources])), cache_root()
    return root and root / f"{name}-{digest.hexdigest()[:16]}"


def can_keep() -> bool:
    with suppress(OSError):
        if folder := kernel_folder():
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
                return probe.write(bytes(_ROOM_BYTES)) == _ROOM_BYTES
    return False


def is_kept(work: Callable[[], object]) -> bool:
    """Do `work`, unless it needs something that the caches lack."""
    token = _only_what_is_kept.set(True)
    try:
        work()
    except _NotKeptError:
        return False
    finally:
        _only_what_is_kept.reset(token)
    return True


def recall(folder: Path | None, key: str) -> Any:
    """What `keep` was given, or None. Damaged machine code would crash the process, hence the checksum."""
    if folder is not None:
        with suppress(Exception):  # Unpickling what other versions of the libraries wrote can raise anything.
            stored = (folder / _file_name(key)).read_bytes()
            if stored[:32] == _checksum(key, stored[32:]):
                return pickle.loads(stored[32:])
    if _only_what_is_kept.get():
        raise _NotKeptError
    return None


def keep(folder: Path | None, key: str, pickled: bytes) -> None:
    if folder is None:
        return
    draft = folder / f"{_file_name(key)}.{os.getpid()}"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        draft.write_bytes(_checksum(key, pickled) + pickled)
        draft.replace(folder / _file_name(key))
    except OSError as error:
        _say_once(f"The cache in {folder.parent} cannot be written ({error.strerror}), so starts stay slow.")
        with suppress(OSError):
            draft.unlink()


def _file_name(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def _checksum(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).digest()


@cache
def _say_once(message: str) -> None:
    log.warning(message)
