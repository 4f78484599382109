"""From a message's bytes to numbers."""

import json
import math
import re
from functools import lru_cache
from typing import Any

from monitor.links.channel import ReadError

MOST_BYTES = 65536
MOST_DEPTH = 16
ABSENT: Any = object()
WHOLE = ""
"""The path of the payload itself."""

_DECODER = json.JSONDecoder(parse_int=float)  # A thousand digits become infinity, not an error.
_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", re.ASCII)
_ONLINE = ("online", "true", "1", "on", "connected", "ready")


def parse(payload: bytes) -> Any:
    """JSON, or else the text itself: "unavailable" is a reading too, of no value."""
    if len(payload) > MOST_BYTES:
        raise ReadError(
            "too-large", f"a payload of {len(payload):,} bytes is over the limit of {MOST_BYTES:,}"
        )
    text = payload.decode("utf-8", "replace").strip("\ufeff\0 \t\r\n")
    try:
        document = _DECODER.decode(text)
    except RecursionError:
        document = None
    except ValueError:
        if text.startswith(("{", "[")):
            raise ReadError("bad-payload", "the payload is not valid JSON") from None
        return text
    else:
        if text.count("{") + text.count("[") <= MOST_DEPTH or not _deeper_than(document, MOST_DEPTH):
            return document
    raise ReadError("too-deep", f"the payload is nested more than {MOST_DEPTH} deep")


def _deeper_than(node: Any, depth: int) -> bool:
    if not isinstance(node, dict | list):
        return False
    children = node.values() if isinstance(node, dict) else node
    return depth == 0 or any(_deeper_than(child, depth - 1) for child in children)


@lru_cache(maxsize=1024)
def _steps(path: str) -> tuple[str, ...]:
    return tuple(re.sub(r"\[(\d+)\]", r".\1", path).removeprefix("$").removeprefix(".").split("."))


def find(document: Any, path: str) -> Any:
    """The field at a path like "ENERGY.Current[0]", or ABSENT."""
    if isinstance(document, dict) and path in document:
        return document[path]
    if path == WHOLE:
        return ABSENT if isinstance(document, dict) else document
    for step in _steps(path):
        if isinstance(document, dict) and step in document:
            document = document[step]
        elif isinstance(document, list) and step.isdecimal() and int(step) < len(document):
            document = document[int(step)]
        else:
            return ABSENT
    return document


def number(field: Any) -> float:
    """NaN for whatever is not a finite number. `true` is not 1 A."""
    if isinstance(field, str) and _NUMBER.fullmatch(field):
        field = float(field)
    return field if isinstance(field, float) and math.isfinite(field) else math.nan


def matches(field: Any, wanted: str | int) -> bool:
    return bool(
        field == wanted or field == str(wanted) or (isinstance(field, float) and field == number(wanted))
    )


def says_online(payload: bytes) -> bool:
    """Anything but a clear yes is offline."""
    try:
        document = parse(payload)
    except ReadError:
        return False
    if isinstance(document, dict):
        document = document.get("state", document.get("status"))
    return document == 1 or str(document).lower() in _ONLINE
