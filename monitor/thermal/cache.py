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


def _sources(*packages: str) -> list[bytes]:
    return [path.read_bytes() for package in packages for path in sorted((_PACKAGE / package).rglob("*.py"))]


@cache
def kernel_folder() -> Path | None:
    """numba would notice a change in a function's own file only, not in what it calls or in their constants."""
    constants = (
        "thermal/network.py",
        "protection/watch.py",
        "protection/types.py",
        "thermal/compiled.py",
        "thermal/packed.py",
    )
    code = [source for source in _sources("thermal", "protection") if b"thermal.compiled import " in source]
    return _folder("kernel", [*code, *((_PACKAGE / name).read_bytes() for name in constants)])


@cache
def _networks_folder() -> Path | None:
    return _folder("networks", _sources("cables", "rating", "thermal"))


def _folder(name: str, sources: list[bytes]) -> Path | None:
    """A folder that belongs to this source code, or None if none can be written."""
    digest = hashlib.sha256(b"".join([sys.version.encode(), *sources]))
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
