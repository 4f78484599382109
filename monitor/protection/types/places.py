"""The places that settings name: files, and addresses to listen on."""

import re
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BeforeValidator

from monitor.cables.errors import InputError

LOOPBACK = "127.0.0.1"
MOST_CONNECTIONS = 200
"""For each server, so that idle clients cannot use up the descriptors that links need."""

SITE_FOLDER: ContextVar[Path] = ContextVar("site_folder")
"""Set while a site file is validated; pydantic-settings passes no validation context."""

SitePath = Annotated[Path, AfterValidator(lambda path: SITE_FOLDER.get(Path()) / path.expanduser())]
"""Starts at the site file, wherever the command was run."""


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_address(written: Any) -> Address:
    parts = re.fullmatch(r"(?:(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]*)):)?([0-9]{1,5})", str(written).strip())
    if not parts or int(parts[3]) > 65535:
        raise InputError(f'{written!r} is not a host and port like "127.0.0.1:9857"')
    return Address(parts[1] or parts[2] or LOOPBACK, int(parts[3]))


ListenAddress = Annotated[Address, BeforeValidator(parse_address, json_schema_input_type=str)]
