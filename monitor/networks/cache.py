"""Reduced networks, kept between starts."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

from monitor.thermal.cache import cache_folder, sources_of

Result = TypeVar("Result")


@cache
def _networks_folder() -> Path | None:
    return cache_folder("networks", sources_of("cables", "rating", "thermal", "networks"))


def cached_by_content(content: str, build: Callable[[], Result]) -> Result:
    """`build()`, or what it gave before for this content. A damaged or unwritable cache only costs time."""
    folder = _networks_folder()
    if folder is None:
        return build()
    path = folder / hashlib.sha256(content.encode()).hexdigest()
    with suppress(OSError, ImportError, AttributeError):  # The last two: written with another numpy.
        stored = path.read_bytes()
        if stored[:32] == hashlib.sha256(stored[32:]).digest():
            return cast(Result, pickle.loads(stored[32:]))
    result = build()
    body = pickle.dumps(result)
    with suppress(OSError):
        path.write_bytes(hashlib.sha256(body).digest() + body)
    return result
