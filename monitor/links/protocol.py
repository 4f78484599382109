"""What a protocol tells of itself, and the list of them all. Light to import.

A folder in `links/` registers itself by having a `PROTOCOL` in its `__init__.py`.
"""

import pkgutil
import shlex
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from monitor.links.settings import LinkSettings, OutputSettings, SourceSettings
from monitor.protection.types import InputError, Table


@dataclass(frozen=True)
class Protocol:
    title: str
    """As people write it: "Modbus"."""
    key: str
    """Its links are the tables `[KEY.NAME]`, and a source names one by `KEY = "NAME"`."""
    link: type[LinkSettings]
    source: type[SourceSettings]
    point: str
    """What a source reads, such as "register". It has a tuple named by the plural; one value may use this key."""
    reader: str
    """Its `Link`, as "module:Class". Only a site that uses the protocol imports it."""
    output: type[OutputSettings] | None = None
    """The table `[output.KEY]`."""
    writer: str = ""
    """Its `Output`, as "module:Class"."""
    profiles: Mapping[str, type[Table]] = field(default_factory=dict)
    """Further tables `[KIND.NAME]` of its own, which catalogue files may hold too."""
    preset: str | None = None
    """For one that rides on another's links: the `preset` that makes a source its own."""
    needs: tuple[str, ...] = ()
    """The modules that its optional extra installs. The extra is named as its folder."""


@cache
def protocols() -> Mapping[str, Protocol]:
    """By the name of their folder."""
    folders = (each.name for each in pkgutil.iter_modules([str(Path(__file__).parent)]) if each.ispkg)
    return {name: import_module(f"{__package__}.{name}").PROTOCOL for name in folders}


def require_extra(folder: str) -> None:
    """Raises InputError, with the command that installs it. It loads no library."""
    protocol = protocols()[folder]
    for module in protocol.needs:
        if not (find_spec(module.partition(".")[0]) and find_spec(module)):
            raise InputError(
                f"{protocol.title} needs the extra {folder!r}. In Cablewatch's source folder, run: "
                f'{shlex.quote(sys.executable)} -m pip install --constraint constraints.txt ".[{folder}]"'
            )
