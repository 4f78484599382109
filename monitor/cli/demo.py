"""`cablewatch demo`: a simulated mine section, read over real Modbus on loopback."""

import sys
import time
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cables.errors import InputError
from monitor.cli.common import console
from monitor.cli.run import ListenOption, listening_on, start_logging

if TYPE_CHECKING:
    from monitor.daemon.daemon import Daemon
    from monitor.site.loading import Site

HISTORY_STEP_S = 2
UNATTENDED_S = 60.0
_DURATION_HELP = f"Stop after this long. By default it goes on, or for {UNATTENDED_S:g} s without a terminal."


def demo(
    duration: Annotated[float | None, typer.Option(min=0, metavar="SECONDS", help=_DURATION_HELP)] = None,
    listen: ListenOption = None,
) -> None:
    """Watch a simulated mine section, live. Within a minute the miner jams and trips, and a covered cable is found."""
    import asyncio

    from monitor.cli.live_table import show_live
    from monitor.daemon.launch import Rehearsal, launch
    from monitor.daemon.signals import exit_on_stop_signals
    from monitor.protection.types import Sample
    from monitor.site.loading import load_site
    from simulators.section import COVERED_CABLE, HISTORY_S, SITE_FILE, Section

    exit_on_stop_signals()
    start_logging("error")
    console().out("Starting. The first time, the estimators are compiled, which takes a little while.")
    site = listening_on(load_site(SITE_FILE), listen)
    section = Section(site.protected_cables[COVERED_CABLE].cable)
    site = _on_free_ports(site, section.serve(), any_port=listen is None)
    span_s = UNATTENDED_S if duration is None and not sys.stdout.isatty() else duration

    def work_the_shift_so_far(daemon: "Daemon") -> None:
        zero_s = daemon.clock.now_s() + HISTORY_S
        for time_s in range(-HISTORY_S, 1, HISTORY_STEP_S):
            daemon.clock.held_s = zero_s + time_s
            for unit, name in enumerate(site.protected_cables, 1):
                daemon.fleet.take(Sample(name, section.currents_a(unit, time_s)))
            daemon.fleet.take(Sample(COVERED_CABLE, sensor=("jacket", section.jacket_c(time_s))))
            daemon.tick()
        daemon.clock.held_s, section.zero_s = None, time.monotonic()

    async def watch(daemon: "Daemon") -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(span_s):
                await show_live(daemon)

    launch(site, Rehearsal(watch, work_the_shift_so_far, HISTORY_S, "steady"))


def _on_free_ports(site: "Site", meter_port: int, *, any_port: bool) -> "Site":
    from monitor.links.sockets import bind

    if any_port:
        try:
            bind(site.service.listen).close()
        except InputError:
            site = listening_on(site, "0")
    ((name, link),) = site.wiring.links.items()
    moved = link.model_copy(update={"url": dict(link)["url"]._replace(port=meter_port)})
    return replace(site, wiring=replace(site.wiring, links={name: moved}))
