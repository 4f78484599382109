"""Arguments and printing that the commands share."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, BinaryIO

import typer
from pydantic import TypeAdapter, ValidationError
from rich import box
from rich.console import Console
from rich.table import Table

from monitor.cables.errors import InputError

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


def table(*headings: str, numbers: tuple[int, ...] = ()) -> Table:
    """A plain table whose columns `numbers` align right. Long cells wrap; nothing is cut."""
    result = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, heading in enumerate(headings):
        result.add_column(heading, justify="right" if index in numbers else "left", overflow="fold")
    return result


def quantity_option(flag: str, written: str, kind: Any) -> float:
    """A flag's value, read as a site file's quantity of that kind (Celsius, Seconds, ...)."""
    try:
        return float(TypeAdapter(kind).validate_python(written))
    except ValidationError as error:
        raise InputError(f"{flag}: {error.errors()[0]['ctx']['error']}") from None


@contextmanager
def output_file(path: Path, *inputs: Path) -> Iterator[BinaryIO]:
    """Open a file to write a result to, unless it is one of the `inputs`."""
    if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"{path}: is an input too, and would be overwritten")
    try:
        with path.open("wb") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
