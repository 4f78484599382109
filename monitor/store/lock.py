"""One daemon to a `state_dir`."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from monitor.protection.types import InputError

TRIES = 5
"""`is_claimed` holds the lock for a moment."""


def _try_lock(descriptor: int, kind: int) -> bool:
    with suppress(BlockingIOError):
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
        return True
    return False


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Lock the folder itself. That needs no free space, and ends with the process however it ends."""
    try:
        folder.mkdir(mode=0o750, parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"{folder} cannot be used: {error.strerror}") from None
    try:
        if not os.access(folder, os.W_OK):
            raise InputError(f"{folder} cannot be written")
        for _ in range(TRIES):
            if _try_lock(descriptor, fcntl.LOCK_EX):
                break
            time.sleep(0.02)
        else:
            raise InputError(f"{folder} is in use by another daemon; each needs its own")
        yield
    finally:
        os.close(descriptor)


def is_claimed(folder: Path) -> bool:
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError:
        return False
    try:
        return not _try_lock(descriptor, fcntl.LOCK_SH)
    finally:
        os.close(descriptor)
