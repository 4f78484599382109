"""A device that is polled for named points. A worker process imports this, so it imports nothing else of ours."""

import math
import ssl
from collections.abc import Sequence
from typing import NamedTuple

MOST_OFFERS = 20_000
LONGEST_TEXT = 200

Offers = dict[str, str]
"""What a device has, by the name that a source would use, each with its type or value."""


class Point(NamedTuple):
    value: float | str = math.nan
    cause: str = ""
    """If it is unusable: a `ReadError`'s cause, or "over-range"."""
    why: str = ""
    """Follows its name in a sentence."""

    def __str__(self) -> str:
        value = repr(self.value) if isinstance(self.value, str) else f"{self.value:.7g}"
        return value if not self.why else self.why if value == "nan" else f"{value}, but {self.why}"


def point_of(value: object) -> Point:
    """From whatever a library has decoded."""
    if isinstance(value, int | float):
        return Point(float(value))
    if isinstance(value, str):
        return Point(value[:LONGEST_TEXT])
    return Point(cause="no-value", why="has no value" if value is None else "is not a single number")


class Device:
    """It connects when it is first asked, and again after `close`, which must follow any exception."""

    async def read(self, names: Sequence[str]) -> list[Point]:
        raise NotImplementedError

    async def offers(self, wait_s: float) -> Offers:
        raise NotImplementedError

    async def close(self) -> None:
        raise NotImplementedError

    async def stop(self) -> None:
        """It will not be asked again soon."""
        await self.close()


class ReportedError(Exception):
    """Its arguments are what `explain` gave in a worker process."""


def explain(error: Exception) -> tuple[str, str]:
    """The cause and the words of what a device raised. Libraries raise all kinds at a broken reply."""
    words = str(error)[: 2 * LONGEST_TEXT]
    match error:
        case ReportedError():
            return error.args[0], error.args[1]
        case TimeoutError():
            return "timeout", words or "no reply in time"
        case ssl.CertificateError():
            return "certificate", error.args[0]
        case PermissionError(errno=None):
            return "login", words
        case OSError():
            return "connection", f"no connection: {error.strerror or words}"
    return "bad-reply", f"a reply cannot be used: {words or type(error).__name__}"
