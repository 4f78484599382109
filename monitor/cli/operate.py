"""`cablewatch acknowledge` and `cablewatch replace`: commands to the daemon, left in its store."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.common import SiteArgument, console

CableName = Annotated[str, typer.Option("--cable", metavar="NAME", help="The cable.")]


def acknowledge(
    site_file: SiteArgument,
    cable: CableName,
    force: Annotated[
        bool, typer.Option("--force", help="Even if the cable is not known to have cooled.")
    ] = False,
) -> None:
    """Release a latched trip output, once the cable is cool enough to re-energise."""
    _send(site_file, "acknowledge", cable, "force" * force)


def replace(
    site_file: SiteArgument,
    cable: CableName,
    note: Annotated[str, typer.Option(metavar="TEXT", help="For the event log.")] = "",
) -> None:
    """Record that a cable has been replaced. Its aging starts again; the old cable's record stays."""
    _send(site_file, "replace", cable, " ".join(note.encode(errors="replace").decode().split())[:1000])


def _send(site_file: Path, action: str, cable: str, argument: str) -> None:
    from monitor.site.loading import load_site
    from monitor.store.commands import send

    site = load_site(site_file)
    site.select(cable)
    console().out(send(site.service.state_dir, action, cable, argument))
