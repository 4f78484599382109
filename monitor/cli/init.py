"""`cablewatch init`."""

import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from monitor.cables.errors import InputError
from monitor.cli.common import console

USUAL_NAME = Path("site.toml")


def init(
    site_file: Annotated[
        Path, typer.Argument(metavar="[SITE]", help="The file to write, or a folder to write it in.")
    ] = USUAL_NAME,
) -> None:
    """Write a commented starter site file. It never overwrites one."""
    starter = files(__package__).joinpath("starter.toml").read_bytes()
    try:
        if site_file.is_dir():
            site_file /= USUAL_NAME
        if not site_file.parent.exists():
            site_file.parent.mkdir(parents=True)
        with site_file.open("xb") as file:
            file.write(starter)
    except FileExistsError:
        raise InputError(f"{site_file}: already exists, and is left as it is; name another file") from None
    except OSError as error:
        raise InputError(f"{site_file}: cannot be written: {error.strerror}") from None
    console().out(f"Wrote {site_file}. Edit it, then run: cablewatch check {shlex.quote(str(site_file))}")
