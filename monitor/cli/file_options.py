"""The flags and the progress bar of every command that reads a load file."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from functools import wraps
from typing import Annotated, Any, TypeVar, get_type_hints

import typer

from monitor.cli.common import console
from monitor.recordings.options import FileOptions, Progress

Result = TypeVar("Result")

# By field of FileOptions: the flag, what its value looks like, and its help.
_FLAGS = {
    "time_column": ("--time-column", "COLUMN", "The time column, or DATE,TIME for two."),
    "current_columns": (
        "--current-column",
        "COLUMNS",
        "One to three current columns, with commas between. For several cables, repeat as CABLE=COLUMNS.",
    ),
    "ambient_column": ("--ambient-column", "COLUMN", "Ambient temperature; 'none' to use no column."),
    "conductor_column": ("--conductor-column", "COLUMN", "Measured conductor temperature."),
    "surface_column": ("--surface-column", "COLUMN", "Measured surface temperature."),
    "name_columns": ("--name-column", "COLUMN", "A column that names each row's cable or quantity."),
    "current_scale": ("--current-scale", "FACTOR", "Multiply the currents, as by a CT ratio."),
    "mva": ("--mva", "COLUMN", "Derive current from this three-phase apparent power and --kv."),
    "kv": ("--kv", "COLUMN|NUMBER", "The line-to-line voltage for --mva."),
    "date_order": ("--date-order", None, "The order of day, month and year in dates like 01/02/2026."),
    "timezone": ("--timezone", "ZONE", "The zone of times that state none: America/Denver, UTC, +02:00."),
    "decimal": ("--decimal", None, "The decimal mark in numbers like 1,234."),
    "separator": ("--separator", "CHARACTER", "What separates the columns: a character, 'tab' or 'space'."),
    "encoding": ("--encoding", "NAME", "The text encoding, such as cp1251."),
    "sheet": ("--sheet", "NAME", "The workbook's sheet, by name or number."),
}


def _parameters() -> Iterator[inspect.Parameter]:
    types = get_type_hints(FileOptions)
    for field in fields(FileOptions):
        flag, metavar, text = _FLAGS[field.name]
        option = typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading the load file")
        kind = list[str] | None if field.default == () else types[field.name]
        yield inspect.Parameter(
            field.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
        )


def with_file_options(command: Callable[..., Result]) -> Callable[..., Result]:
    """Give a typer command the file flags. They reach it as its parameter `file_options`."""

    @wraps(command)
    def wrapper(*arguments: Any, **keywords: Any) -> Result:
        given = {name: value for name in _FLAGS if (value := keywords.pop(name, None)) is not None}
        frozen: dict[str, Any] = {name: tuple(v) if isinstance(v, list) else v for name, v in given.items()}
        return command(*arguments, **keywords, file_options=FileOptions(**frozen))

    signature = inspect.signature(command, eval_str=True)
    own = [parameter for name, parameter in signature.parameters.items() if name != "file_options"]
    parameters = [*own, *_parameters()]
    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


@contextmanager
def read_progress() -> Iterator[Progress]:
    """The `progress` for `open_recording`: a bar on standard error if that is a terminal, gone when full."""
    errors = console(stderr=True)
    if not errors.file.isatty():
        yield lambda done, total: None
        return

    from rich import progress

    columns = ("Reading", progress.BarColumn(), progress.DownloadColumn(), progress.TimeRemainingColumn())
    bar = progress.Progress(*columns, console=errors, transient=True, redirect_stdout=False)
    task = bar.add_task("", total=None)

    def show(done: int, total: int | None) -> None:
        bar.update(task, completed=done, total=total)
        if done == total:
            bar.stop()
        else:
            bar.start()

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()
