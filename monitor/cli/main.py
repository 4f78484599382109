"""The `cablewatch` command."""

import gc
import io
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from monitor.cables.errors import InputError
from monitor.cli import (
    calibrate,
    catalogue,
    check,
    curve,
    demo,
    emergency,
    init,
    inspect,
    operate,
    prepare,
    probe,
    pump_charts,
    rate,
    records,
    replay,
    run,
    schema,
    simulate,
    size,
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_COMMANDS: dict[str, tuple[Callable[..., None], ...]] = {
    "Set up and run": (
        demo.demo,
        init.init,
        check.check,
        probe.probe,
        prepare.prepare,
        run.run,
        schema.schema,
    ),
    "Operate": (
        records.events,
        records.history,
        operate.acknowledge,
        operate.replace,
        operate.correct,
        operate.load_history,
    ),
    "Rate": (catalogue.catalogue, rate.rate, size.size, emergency.emergency, pump_charts.pump_charts),
    "Study a load": (inspect.inspect, replay.replay, simulate.simulate, curve.curve, calibrate.calibrate),
}
for panel, commands in _COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"cablewatch {version('cablewatch')}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Thermal protection monitor for power cables."""
    if context.invoked_subcommand in ("run", "demo", "probe", "acknowledge", "replace"):
        run.require_unix(context.invoked_subcommand)


def _accept_any_name() -> None:
    """Whatever the locale or code page, a cable or a column may have an accent in its name."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                encoding="utf-8" if stream.encoding == "ascii" else None, errors="backslashreplace"
            )
    if sys.getfilesystemencoding() == "ascii":
        for at, flag in enumerate(sys.argv[:-1], start=1):
            if flag == "--cable" or flag.endswith("-column"):
                sys.argv[at] = os.fsencode(sys.argv[at]).decode(errors="replace")


def main() -> None:
    _accept_any_name()
    gc.set_threshold(50_000)  # Imports make many objects and no garbage.
    try:
        app(prog_name="cablewatch")
    except InputError as error:
        print(f"cablewatch: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # Nor is there a point in collecting them on the way out.
