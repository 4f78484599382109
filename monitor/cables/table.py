"""The base of every table in a site file."""

import re
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from monitor.cables.errors import unknown

_UNIT_SUFFIX = re.compile(r"_(ohm_per_m|k_m_per_w|j_per_m3_k|j_per_mol|w_per_m2|ohm_m|hz|m2|[mcksav])$")


def key_of(field: str) -> str:
    """The site file's key for a field. There the value carries the unit: `diameter_m` is `diameter`."""
    return _UNIT_SUFFIX.sub("", field)


class Table(BaseModel):
    """Immutable and hashable, and refuses an unknown key by suggesting the nearest."""

    model_config = ConfigDict(frozen=True, extra="forbid", alias_generator=key_of, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, dict):
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in table:
                if key not in keys:
                    raise unknown("key", str(key), keys)
        return table
