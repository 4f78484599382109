"""InfluxDB's line protocol, which Telegraf sends unless told otherwise. It is read as Telegraf's JSON would be."""

import re
from typing import Any

_NAME = r"(?:[^\s,=\\]|\\.)++"
_VALUE = r'"(?:[^"\\]|\\.)*+"|[^\s,"]++'
_LINE = re.compile(
    rf"(?P<name>{_NAME})(?P<tags>(?:,{_NAME}={_NAME})*+) "
    rf"(?P<fields>{_NAME}=(?:{_VALUE})(?:,{_NAME}=(?:{_VALUE}))*+)(?: (?P<time>-?\d++))?\s*+"
)
_TAG, _FIELD = re.compile(rf"({_NAME})=({_NAME})"), re.compile(rf"({_NAME})=({_VALUE})")
_WHOLE_NUMBER = re.compile(r"(-?\d+)[iu]")


def records_of(text: str) -> list[dict[str, Any]]:
    """A line that is something else, or broken, is left out."""
    return [
        {
            "name": _plain(line["name"]),
            "tags": {_plain(key): _plain(value) for key, value in _TAG.findall(line["tags"])},
            "fields": {_plain(key): _value(value) for key, value in _FIELD.findall(line["fields"])},
            "timestamp": line["time"],
        }
        for line in map(_LINE.fullmatch, text.split("\n"))
        if line
    ]


def _plain(escaped: str) -> str:
    return re.sub(r'\\([ ,="\\])', r"\1", escaped)


def _value(written: str) -> str | bool:
    """Numbers stay text, which reads the same."""
    if written.lower() in ("t", "true", "f", "false"):
        return written[0] in "tT"
    if whole := _WHOLE_NUMBER.fullmatch(written):
        return whole[1]
    return _plain(written[1:-1]) if written.startswith('"') else written
