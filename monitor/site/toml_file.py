"""Read a TOML file however it was saved, and say where in it a validation error lies."""

import codecs
import tomllib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails
from pydantic_settings import SettingsError

from monitor.cables.errors import InputError, located, unknown
from monitor.protection.types.places import SITE_FOLDER

Model = TypeVar("Model")

MOST_ERRORS = 10
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAINER = {
    "missing": "is missing",
    "model_type": "must be a table",
    "dict_type": "must be a table",
    "list_type": "must be a list; a cable's table starts with [[cable]], in double brackets",
    "tuple_type": "must be a list",
    "string_type": "must be text in quotes",
}


def load_toml(path: Path, keys: Iterable[str], validate: Callable[..., Model]) -> Model:
    """`validate(**tables)`, with paths starting at the file and every fault an InputError that names it."""
    with located(path):
        document = _parse(path)
        for key in document:
            if key not in keys:
                raise unknown("key", key, keys)
        token = SITE_FOLDER.set(path.absolute().parent)
        try:
            return validate(**document)
        except SettingsError as error:
            raise InputError(f"a CABLEWATCH_* variable is malformed: {error}") from None
        except ValidationError as error:
            faults = [_describe(detail, document) for detail in _causes(error.errors())]
            more = [f"and {len(faults) - MOST_ERRORS} more"] if len(faults) > MOST_ERRORS else []
            raise InputError("\n  ".join(faults[:MOST_ERRORS] + more)) from None
        finally:
            SITE_FOLDER.reset(token)


def _parse(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    text = _decode(content).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = ""
        if any(mark in text for mark in "\u201c\u201d\u00a0"):
            hint = "; it has curly quotes or no-break spaces, as a word processor makes"
        raise InputError(f"is not valid TOML: {error}{hint}") from None
    except RecursionError:
        raise InputError("is nested too deeply") from None


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        # The signs of units read the same in Windows' code pages. Letters do not, and names end up in labels.
        lines = content.decode("cp1252", "replace").splitlines()
        for number, line in enumerate(lines, 1):
            plain = line.translate(dict.fromkeys(map(ord, "°²³·µ"))).isascii()
            if not plain and not line.lstrip().startswith("#"):
                raise InputError(
                    f"line {number} is not {error.encoding} text; save the file as UTF-8"
                ) from None
        return "\n".join(lines)


def _causes(details: list[ErrorDetails]) -> list[ErrorDetails]:
    """Without the complaint that a list is too short because its items were refused."""
    parents = {detail["loc"][:depth] for detail in details for depth in range(len(detail["loc"]))}
    return [detail for detail in details if detail["loc"] not in parents]


def _describe(detail: ErrorDetails, document: dict[str, Any]) -> str:
    """The place and the cause. Never the value as such, which may be a secret."""
    if detail["type"] == "value_error":
        cause = str(detail["ctx"]["error"])
    else:
        cause = _PLAINER.get(detail["type"], detail["msg"].replace("Input should", "must"))
    place = ""
    node: Any = document
    for depth, step in enumerate(detail["loc"], 1):
        if isinstance(step, int):
            node = node[step] if isinstance(node, list) and step < len(node) else None
            name = node.get("name") if isinstance(node, dict) else None
            place += f" {name!r}: " if isinstance(name, str) else f"[{step + 1}]"
        elif not step.startswith("<") and (
            not isinstance(node, dict) or step in node or depth == len(detail["loc"]) or node is document
        ):  # What is left out is the tag of a union.
            node = node.get(step) if isinstance(node, dict) else None
            place += step if not place or place.endswith(" ") else f".{step}"
    return f"{place.rstrip(': ')}: {cause}"
