"""The built-in cable types: every TOML file here holds `[type.*]` tables, as a site file does."""

import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from monitor.cables.construction import Construction
from monitor.cables.errors import unknown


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
    entry = Construction.model_validate(_tables()[name])
    return entry.model_copy(update={"t2": "field"}) if entry.has_screened_cores else entry


def find_construction(name: str, own_types: Mapping[str, Construction]) -> Construction:
    """The site's own type of that name, or else the catalogue's."""
    if name in own_types:
        return own_types[name]
    if name not in _tables():
        raise unknown("type", name, [*own_types, *_tables()])
    return catalogue_entry(name)


def families(own_types: Mapping[str, Construction]) -> dict[str, dict[str, Construction]]:
    """The catalogue's types and the site's own, by family and then by name."""
    result: dict[str, dict[str, Construction]] = {}
    for name in (*_tables(), *own_types):
        construction = find_construction(name, own_types)
        if construction.family is not None:
            result.setdefault(construction.family, {})[name] = construction
    return result
