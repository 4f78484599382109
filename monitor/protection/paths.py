"""Paths in settings, which start at the site file wherever the command was run."""

from contextvars import ContextVar
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator

SITE_FOLDER: ContextVar[Path] = ContextVar("site_folder")
"""Set while a site file is validated; pydantic-settings passes no validation context."""

SitePath = Annotated[Path, AfterValidator(lambda path: SITE_FOLDER.get(Path()) / path.expanduser())]
