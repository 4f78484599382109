"""`cablewatch schema`: the site file's keys as a JSON Schema, made from the tables that check them."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from monitor.cli.common import print_json

_NOT_FOR_USERS = ("title", "description", "format", "ge", "gt", "le", "lt")
"""Names and notes from the code, and bounds on the number inside a quantity's text."""
_PLAIN_TYPES = {bool: ("boolean",), int: ("integer", "number"), float: ("number",), str: ("string",)}


class _ForToml(GenerateJsonSchema):
    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        """TOML has no null."""
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        """Editors insert a default, so only one that can be written as it is may show: not 1.0 for "1 s"."""
        result = super().default_schema(schema)
        if result.get("type") not in _PLAIN_TYPES.get(type(result.get("default")), ()):
            result.pop("default", None)
        return result


def _tidied(node: Any, *, names: bool = False) -> Any:
    """With `names`, the keys of `node` are a table's own and not JSON Schema's."""
    if isinstance(node, list):
        return [_tidied(each) for each in node]
    if not isinstance(node, dict):
        return node
    return {
        key: _tidied(value, names=not names and key in ("properties", "$defs"))
        for key, value in node.items()
        if names or key not in _NOT_FOR_USERS
    }


def site_schema() -> dict[str, Any]:
    from monitor.cables.catalogue import catalogue_names
    from monitor.site.schema import SiteFile

    document = _tidied(SiteFile.model_json_schema(schema_generator=_ForToml))
    # Offered, but not required: a site may define its own.
    document["$defs"]["CableSettings"]["properties"]["type"]["examples"] = catalogue_names()
    return {"$schema": _ForToml.schema_dialect, "title": "Cablewatch site file", **document}


def schema() -> None:
    """Print the site file's JSON Schema, with which an editor completes and checks its keys."""
    print_json(site_schema())
