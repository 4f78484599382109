"""Simulated weeks through the daemon's own loop, store and metrics page."""

import asyncio
import logging
import os
from pathlib import Path

import aiohttp

from benchmarks.common import memory_mb, report
from monitor.daemon.daemon import Daemon
from monitor.daemon.launch import Rehearsal, launch
from monitor.protection.types import Sample
from monitor.site.loading import load_site
from simulators.profiles import Profile

CABLES, DAYS, STEP_S = 10, 30, 10
KEPT = 'history = "7 day"\nevents_kept = 20000'
"""Less than the defaults, so that both limits are reached within the month."""


def month(folder: Path) -> None:
    cable = 'type = "G-GC 2/0 round"\nambient = "20 degC"'
    tables = "".join(f'[[cable]]\nname = "{number}"\n{cable}\n' for number in range(CABLES))
    (folder / "month.toml").write_text(f'[service]\nlisten = "0"\n{KEPT}\n{tables}')
    profiles = [Profile("continuous-miner", seed, 400) for seed in range(CABLES)]
    logging.disable(logging.WARNING)

    async def play(daemon: Daemon) -> None:
        zero_s = daemon.clock.now_s()
        async with aiohttp.ClientSession() as client:
            for time_s in range(0, DAYS * 86400 + 1, STEP_S):
                daemon.clock.held_s = zero_s + time_s
                for number, profile in enumerate(profiles):
                    daemon.fleet.take(Sample(str(number), profile.currents_a(time_s)))
                daemon.tick()
                await asyncio.sleep(0)
                if time_s % 3600 == 0:
                    async with client.get(f"{daemon.url}metrics") as response:
                        await response.read()
                if time_s % (10 * 86400) == 0 and time_s:
                    store_mb = sum(file.stat().st_size for file in daemon.folder.iterdir()) / 1e6
                    figures = f"{memory_mb(os.getpid(), 'VmRSS'):.1f} MB of memory, {store_mb:.1f} MB stored"
                    report(
                        f"Day {time_s // 86400}, {CABLES} cables, {daemon.event_log.last_id:,} events so far",
                        figures,
                    )

    launch(load_site(folder / "month.toml"), Rehearsal(play, past_s=DAYS * 86400))
