"""Reduced networks, kept between starts."""

import pickle
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar

from monitor.thermal.cache import cache_folder, keep, recall, sources_of

Result = TypeVar("Result")


@cache
def _networks_folder() -> Path | None:
    return cache_folder("networks", sources_of("cables", "rating", "thermal", "networks"))


def cached_by_content(content: str, build: Callable[[], Result]) -> Result:
    """`build()`, or what it gave before for this content."""
    result: Result | None = recall(_networks_folder(), content)
    if result is None:
        result = build()
        keep(_networks_folder(), content, pickle.dumps(result))
    return result
