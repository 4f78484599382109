"""A changed cable, written as lines of a site file."""

import json
from typing import Any

from monitor.cables.cable import Cable
from monitor.cables.nameplate import Nameplate
from monitor.cables.table import Table, key_of
from monitor.site.loading import Site

# By what a field's name ends in: the unit to write, and its size.
_UNITS = {
    "_ohm_per_m": ("ohm/km", 1e-3),
    "_k_m_per_w": ("K*m/W", 1.0),
    "_j_per_m3_k": ("MJ/(m^3*K)", 1e6),
    "_w_per_m2": ("W/m^2", 1.0),
    "_m2": ("mm^2", 1e-6),
    "_m": ("mm", 1e-3),
    "_c": ("degC", 1.0),
    "_s": ("s", 1.0),
    "_a": ("A", 1.0),
    "_v": ("V", 1.0),
}


def site_lines(site: Site, name: str, section: str | None, before: Cable, after: Cable) -> str:
    """`before` and `after` are the cable, or the `section` of its route."""
    settings, lines, tables = site.cables[name], [], []
    if isinstance(after.body, Nameplate) and after.body != before.body:
        lines.append(f"nameplate = {_written(after.body)}")
    elif after.body != before.body:
        type_name = f"{settings.type}, calibrated on {name}"
        while type_name in site.types:
            type_name += " again"
        lines.append(f"type = {_written(type_name)}")
        own = after.body.model_copy(update={"family": None})  # It is no longer one of the catalogue's sizes.
        tables = [
            "",
            "# At the end of the site file:",
            f"[type.{_written(type_name)}]",
            *_keys(own, tall=True),
        ]
    if section is None:
        if after.installation != before.installation:
            lines.append(f"installation = {_written(after.installation)}")
        if after.ambient_c != before.ambient_c:
            lines.append(f"ambient = {_written(after.ambient_c, 'ambient_c')}")
    elif (after.installation, after.ambient_c) != (before.installation, before.ambient_c):
        changes = dict(after.installation)
        if after.ambient_c != before.ambient_c:
            changes["ambient_c"] = after.ambient_c
        route = tuple(
            each.model_copy(update=changes) if each.name == section else each for each in settings.route
        )
        lines.append(f"route = {_written(route, tall=True)}")
    if not lines:
        return "# Nothing changes.\n"
    heading = (
        f"# In the [[cable]] table of {_written(name)}, in place of any keys or tables of the same names:"
    )
    return "\n".join([heading, *lines, *tables]) + "\n"


def installation_text(cable: Cable) -> str:
    """Its kind, and every key that is not at its default."""
    kind, keys = (
        cable.installation.kind,
        [key for key in _keys(cable.installation) if not key.startswith("kind ")],
    )
    if kind == "air" and not keys:
        return "as on its nameplate" if isinstance(cable.body, Nameplate) else "alone in free, still air"
    return ", ".join([kind, *keys])


def _keys(table: Table, *, tall: bool = False) -> list[str]:
    """All that differ from their defaults."""
    return [
        f"{field.alias} = {_written(value, name, tall=tall)}"
        for name, field in type(table).model_fields.items()
        if (value := getattr(table, name)) != field.default
    ]


def _written(value: Any, field: str = "", *, tall: bool = False) -> str:
    if isinstance(value, Table):
        return f"{{ {', '.join(_keys(value))} }}"
    if isinstance(value, tuple):
        items = [_written(each) for each in value]
        return "[\n" + "".join(f"  {item},\n" for item in items) + "]" if tall else f"[{', '.join(items)}]"
    if suffix := field.removeprefix(key_of(field)):
        unit, size = _UNITS[suffix]
        value = f"{value / size:.8g} {unit}"
    return json.dumps(value, ensure_ascii=False)
