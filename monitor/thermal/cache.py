"""Where compiled code and reduced networks are kept between starts."""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import platformdirs

Result = TypeVar("Result")

_PACKAGE = Path(__file__).parent.parent


@cache
def cache_folder(name: str, *packages: str) -> Path | None:
    """A folder that belongs to the present source of `packages`, or None if none can be written."""
    digest = hashlib.sha256(sys.version.encode())
    for package in packages:
        for source in sorted((_PACKAGE / package).rglob("*.py")):
            digest.update(source.read_bytes())
    root = Path(os.environ.get("CABLEWATCH_CACHE_DIR") or platformdirs.user_cache_path("cablewatch"))
    folder = root / f"{name}-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def cached_by_content(content: str, build: Callable[[], Result]) -> Result:
    """`build()`, or what it gave before for this content. A damaged or unwritable cache only costs time."""
    folder = cache_folder("networks", "cables", "rating", "thermal")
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
