"""The `cablewatch` command."""

import os
import sys
from typing import Annotated

import typer

from monitor.cables.errors import InputError
from monitor.cli import check, rate, replay

app = typer.Typer(
    help="Thermal protection monitor for power cables.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (check.check, rate.rate, replay.replay):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"cablewatch {version('cablewatch')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    # Our matrices are small: threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main() -> None:
    try:
        app(prog_name="cablewatch")
    except InputError as error:
        print(f"cablewatch: {error}", file=sys.stderr)
        sys.exit(2)
