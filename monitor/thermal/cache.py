"""Where compiled code and reduced networks are kept between starts."""

import hashlib
import os
import sys
import tempfile
from functools import cache
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).parent.parent


def sources_of(*packages: str) -> list[bytes]:
    return [path.read_bytes() for package in packages for path in sorted((_PACKAGE / package).rglob("*.py"))]


@cache
def kernel_folder() -> Path | None:
    """numba would notice a change in a function's own file only, not in what it calls or in their constants."""
    constants = (
        "thermal/network.py",
        "thermal/observer.py",
        "protection/memory.py",
        "protection/types/__init__.py",
        "thermal/compiled.py",
        "thermal/packed.py",
    )
    code = [source for source in sources_of("thermal", "protection") if b"thermal.compiled import " in source]
    return cache_folder("kernel", [*code, *((_PACKAGE / name).read_bytes() for name in constants)])


def cache_folder(name: str, sources: list[bytes]) -> Path | None:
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
