"""Where a cable lies."""

from typing import Literal

from pydantic import Field

from monitor.cables.table import Table


class Installation(Table):
    kind: Literal["air"] = "air"
    emissivity: float = Field(0.9, ge=0, le=1)
