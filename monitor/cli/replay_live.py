"""`cablewatch replay --live`."""

import asyncio
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout

from monitor.cli.live_table import show_live
from monitor.cli.run import start_logging
from monitor.daemon.daemon import Daemon
from monitor.daemon.launch import Rehearsal, launch
from monitor.daemon.playback import play, rehearsal_site
from monitor.site.loading import Site
from monitor.studies.replay import Load, ReplayOptions, timed_samples


def replay_live(
    site: Site, loads: Mapping[str, Load], options: ReplayOptions, speed: float, *, plant_outputs: bool
) -> None:
    async def script(daemon: Daemon) -> None:
        async with asyncio.TaskGroup() as tasks:
            table = tasks.create_task(show_live(daemon))
            await asyncio.sleep(0)
            await play(daemon, timed_samples(site, loads, options), speed)
            table.cancel()

    start_logging("error")
    site = rehearsal_site(site, {*loads, *options.beside}, plant_outputs=plant_outputs)
    with redirect_stdout(sys.stderr):  # Standard output is for the summary.
        launch(site, Rehearsal(script, start=options.start))
