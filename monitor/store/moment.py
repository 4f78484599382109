"""How long a stored state has lain."""

import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

LONGEST_DOWNTIME_S = 30 * 86400.0
"""Longer would only add aging on assumed load, and is as likely a wrong clock."""
UNKNOWN_DOWNTIME_S = 600.0


@cache
def _boot_id() -> str:
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text(encoding="ascii").strip()
    return ""


class Moment(NamedTuple):
    """A time that another process can measure from."""

    wall_s: float
    uptime_s: float
    boot_id: str

    @classmethod
    def at(cls, monotonic_s: float) -> "Moment":
        ago_s = time.monotonic() - monotonic_s
        uptime_s = time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))
        return cls(time.time() - ago_s, uptime_s - ago_s, _boot_id())

    def seconds_until(self, later: "Moment") -> float:
        """Only after a reboot does this rest on the wall clock."""
        if self.boot_id and self.boot_id == later.boot_id:
            passed_s = max(0.0, later.uptime_s - self.uptime_s)
        elif (passed_s := later.wall_s - self.wall_s) < 0:
            passed_s = UNKNOWN_DOWNTIME_S
        return min(passed_s, LONGEST_DOWNTIME_S)
