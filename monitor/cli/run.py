"""`cablewatch run`."""

import logging
import os
import signal
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from monitor.cables.errors import InputError, located
from monitor.cli.common import SiteArgument
from monitor.daemon.log_writer import LogWriter
from monitor.daemon.signals import exit_on_stop_signals

if TYPE_CHECKING:
    from monitor.site.loading import Site

LogLevel = Literal["debug", "info", "warning", "error"]
ListenOption = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="Where to serve the status page.")
]


def require_unix(command: str) -> None:
    if not hasattr(signal, "SIGHUP"):
        raise InputError(
            f"`{command}` needs Linux (WSL will do). Here you can rate cables and study load files"
        )


def start_logging(level: LogLevel = "info") -> None:
    """To standard error. The journal adds its own timestamps."""
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "
    logging.basicConfig(
        format=f"{stamp}%(levelname)s %(message)s", level=logging.WARNING, handlers=[LogWriter()]
    )
    logging.getLogger("monitor").setLevel(level.upper())
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # Its complaints are counted as source errors.


def listening_on(site: "Site", listen: str | None) -> "Site":
    from monitor.protection.types.places import parse_address

    if listen is None:
        return site
    with located("--listen"):
        return replace(site, service=site.service.model_copy(update={"listen": parse_address(listen)}))


def run(
    site_file: SiteArgument,
    log_level: Annotated[LogLevel, typer.Option(envvar="CABLEWATCH_LOG_LEVEL", help="What to log.")] = "info",
) -> None:
    """Monitor a site until stopped. SIGHUP reloads the site file."""
    exit_on_stop_signals()
    from monitor.daemon.launch import launch
    from monitor.site.loading import load_site

    start_logging(log_level)
    site = load_site(site_file)
    site.require_sources()
    launch(site)
