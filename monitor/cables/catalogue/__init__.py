"""The built-in cable types: every TOML file here holds `[type.*]` tables, as a site file does."""

import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from pydantic import TypeAdapter

from monitor.cables.catalogue.search import nearest
from monitor.cables.construction import Construction
from monitor.cables.data_sheet import TypeTable

_TYPE_TABLE: TypeAdapter[Construction] = TypeAdapter(TypeTable)


@cache
def _tables() -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for file in sorted(files(__name__).iterdir(), key=lambda file: file.name):
        if file.name.endswith(".toml"):
            tables |= tomllib.loads(file.read_text(encoding="utf-8"))["type"]
    return tables


def catalogue_names() -> list[str]:
    return list(_tables())


@cache
def catalogue_entry(name: str) -> Construction:
    entry = _TYPE_TABLE.validate_python(_tables()[name])
    return entry.model_copy(update={"t2": "field"}) if entry.has_screened_cores else entry


def all_types(own_types: Mapping[str, Construction]) -> dict[str, Construction]:
    """The site's own, then those of the catalogue that they do not hide."""
    return {**own_types, **{name: catalogue_entry(name) for name in _tables() if name not in own_types}}


def find_construction(
    name: str, own_types: Mapping[str, Construction], voltage_v: float | None = None
) -> Construction:
    """The site's own type of that name, or else the catalogue's. The system's voltage only guides a hint."""
    if name in own_types:
        return own_types[name]
    if name in _tables():
        return catalogue_entry(name)
    built_in = {each: entry for each, entry in all_types(own_types).items() if each not in own_types}
    return nearest(name, built_in, own_types, voltage_v)


def families(own_types: Mapping[str, Construction]) -> dict[str, dict[str, Construction]]:
    """By family and then by name."""
    result: dict[str, dict[str, Construction]] = {}
    for name, construction in all_types(own_types).items():
        if construction.family is not None:
            result.setdefault(construction.family, {})[name] = construction
    return result
