"""Why a serial port cannot be had."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

PROCESSES = Path("/proc")


def who_holds(device: str) -> str:
    for pid in _holders(device):
        with suppress(OSError):
            words = (PROCESSES / pid / "cmdline").read_bytes().decode(errors="replace").split("\0")
            names = [Path(word).name for word in words]
            if "run" in words and {"cablewatch", "monitor"}.intersection(names):
                return f"the Cablewatch daemon holds it (process {pid}); stop that, or see its status page"
            return f"{names[0]} holds it (process {pid})"
    return "another program holds it, perhaps the Cablewatch daemon"


def _holders(device: str) -> Iterator[str]:
    """Anyone may read the table of locks; another user's open files are hidden."""
    with suppress(OSError):
        node = Path(device).stat()
        place = f"{os.major(node.st_dev):02x}:{os.minor(node.st_dev):02x}:{node.st_ino}"
        for lock in map(str.split, (PROCESSES / "locks").read_text().splitlines()):
            if place in lock:
                yield lock[lock.index(place) - 1]
    path = Path(device).resolve()
    for process in PROCESSES.glob("[0-9]*"):
        with suppress(OSError):
            if process.name != str(os.getpid()) and path in map(Path.readlink, (process / "fd").iterdir()):
                yield process.name
