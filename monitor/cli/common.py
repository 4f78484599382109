"""Arguments and printing that the commands share."""

import json
import math
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

SiteArgument = Annotated[Path, typer.Argument(metavar="SITE", help="The site file (TOML).")]
CableOption = Annotated[str | None, typer.Option("--cable", metavar="NAME", help="Only this cable.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]


def console(*, stderr: bool = False) -> Console:
    """Markup is off, so a cable called "[red]" prints as it is."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_json(document: Any) -> None:
    """Print strict JSON, in which a number that is not finite is null."""
    print(json.dumps(_finite(document), indent=2, allow_nan=False))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
