"""From a message's bytes to numbers."""

import json
import math
import re
from functools import lru_cache
from typing import Any, NamedTuple

from monitor.links.channel import ReadError
from monitor.links.mqtt import line_protocol

MOST_BYTES = 65536
MOST_DEPTH = 16
ABSENT: Any = object()
WHOLE = ""
"""The path of the payload itself."""

_DECODER = json.JSONDecoder(parse_int=float, strict=False)  # A thousand digits become infinity, not an error.
_NUMBER = re.compile(r"\s*+[-+]?(\d++\.?\d*+|\.\d++)([eE][-+]?\d++)?\s*+", re.ASCII)
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"?|(?<=:)\s*+(?=[,}])|,(?=\s*+[]}])|[^][\s"{},:]++')
"""A string, the place of a value that was left out, a trailing comma, or a bare word."""
_BY_KEY = re.compile(r"\[([^][=]+)=((?:[^][]|\[[^][]*\])*)\]")
_GOOD = ("good", "ok", "valid", "true")
_ONLINE = ("online", "true", "1", "on", "connected", "ready")


Step = str | tuple[str, str]
"""A name, a position, or the key and value of an array's item."""


class Found(NamedTuple):
    field: Any
    holder: Any
    """The object or array that it is in."""


def parse(payload: bytes) -> Any:
    """JSON, line protocol, or else the text itself: "unavailable" is a reading too, of no value."""
    if len(payload) > MOST_BYTES:
        raise ReadError(
            "too-large", f"a payload of {len(payload):,} bytes is over the limit of {MOST_BYTES:,}"
        )
    text = payload.decode("utf-8", "replace").strip("\ufeff\0 \t\r\n")
    try:
        document = _decode(text)
        if text.count("{") + text.count("[") <= MOST_DEPTH or not _deeper_than(document, MOST_DEPTH):
            return document
    except RecursionError:
        pass
    raise ReadError("too-deep", f"the payload is nested more than {MOST_DEPTH} deep")


def _decode(text: str) -> Any:
    try:
        return _DECODER.decode(text)
    except ValueError:
        if not text.startswith(("{", "[")):
            return line_protocol.records_of(text) or text
    try:
        return _DECODER.decode(_TOKEN.sub(_mended, text))
    except ValueError:
        raise ReadError("bad-payload", "the payload is not valid JSON") from None


def _mended(token: re.Match[str]) -> str:
    """Firmware prints `nan`, `ovf` or nothing for a dead sensor. That must not spoil the other fields."""
    word = token[0]
    if word.startswith('"') or word in ("true", "false"):
        return word
    return "" if word == "," else f'"{word}"' if _NUMBER.fullmatch(word) else "null"


def _deeper_than(node: Any, depth: int) -> bool:
    if not isinstance(node, dict | list):
        return False
    children = node.values() if isinstance(node, dict) else node
    return depth == 0 or any(_deeper_than(child, depth - 1) for child in children)


@lru_cache(maxsize=8192)
def steps(path: str) -> tuple[Step, ...]:
    names, *rest = _BY_KEY.split(path.removeprefix("$"))
    found: list[Step] = [*_names(names)]
    for key, value, names in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        found += [(key.strip(), value.strip().strip("'\"")), *_names(names)]
    return tuple(found)


def _names(part: str) -> list[str]:
    return re.sub(r"\[(\d+)\]", r".\1", part).removeprefix(".").split(".") if part else []


def find(document: Any, path: str) -> Any:
    """The first field at a path, or ABSENT."""
    found = locate(document, path)
    return found[0].field if found else ABSENT


def locate(document: Any, path: str) -> list[Found]:
    """The field at a path like "ENERGY.Current[0]". One like "values[id=pump].v" may find several."""
    if isinstance(document, dict) and path in document:
        return [Found(document[path], document)]
    if path == WHOLE:
        return [] if isinstance(document, dict) else [Found(document, None)]
    return follow(document, steps(path))


def follow(document: Any, path: tuple[Step, ...]) -> list[Found]:
    found = [Found(document, None)]
    for step in path:
        found = [Found(child, node) for node, _ in found for child in _children(node, step)]
    return found


def _children(node: Any, step: Step) -> list[Any]:
    if isinstance(step, tuple):
        items = node if isinstance(node, list) else [node]
        return [each for each in items if isinstance(each, dict) and matches(each.get(step[0]), step[1])]
    if isinstance(node, dict) and step in node:
        return [node[step]]
    return [node[int(step)]] if isinstance(node, list) and step.isdecimal() and int(step) < len(node) else []


def number(field: Any) -> float:
    """NaN for whatever is not a finite number. `true` is not 1 A."""
    if isinstance(field, str) and _NUMBER.fullmatch(field):
        field = float(field)
    return field if isinstance(field, float) and math.isfinite(field) else math.nan


def matches(field: Any, wanted: str | int) -> bool:
    return bool(
        field == wanted or field == str(wanted) or (isinstance(field, float) and field == number(wanted))
    )


def says_good(quality: Any) -> bool:
    """Anything but a clear yes is bad. 192 to 219 are the good codes of OPC DA, in which 0 is bad."""
    code = number(quality)
    return code == 1 or 192 <= code <= 219 or str(quality).strip().lower().startswith(_GOOD)


def says_online(payload: bytes) -> bool:
    """Anything but a clear yes is offline."""
    try:
        document = parse(payload)
    except ReadError:
        return False
    if isinstance(document, dict):
        document = document.get("state", document.get("status"))
    return document == 1 or str(document).lower() in _ONLINE
