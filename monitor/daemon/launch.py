"""From a site to a running daemon, and the signals that steer it."""

import asyncio
import gc
import logging
import os
import signal
import socket
import sys
from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, NamedTuple

from monitor.cables.errors import InputError, located
from monitor.daemon.clock import Clock
from monitor.daemon.signals import STOP_SIGNALS, early_hangups
from monitor.links.sockets import bind
from monitor.protection.protected_cable import Start
from monitor.site.loading import Site
from monitor.store.lock import claim

if TYPE_CHECKING:
    from monitor.daemon.daemon import Daemon
    from monitor.daemon.preparation import Prepared

log = logging.getLogger(__name__)

SWITCH_INTERVAL_S = 0.001
"""How long the store's thread, or the loop during a reload, waits for the interpreter at most."""
COLLECTIONS = (2000, 10, 50)
"""The garbage collector's thresholds. At its own, it would go through a scrape's readings again and again."""


class Rehearsal(NamedTuple):
    """A run with a scratch store and a clock that is held until its script lets it go. It does not reload."""

    script: Callable[["Daemon"], Awaitable[None]]
    before: Callable[["Daemon"], None] | None = None
    """Runs before anything is served."""
    past_s: float = 0.0
    """How long ago the clock starts."""
    start: Start = "unknown"


def launch(site: Site, rehearsal: Rehearsal | None = None) -> None:
    """Run until a stop signal comes or the rehearsal ends."""
    with ExitStack() as stack:
        with located(f"{site.path}: service.listen"):
            bound = stack.enter_context(bind(site.service.listen))
        if rehearsal is None:
            with located(f"{site.path}: service.state_dir"):
                stack.enter_context(claim(site.service.state_dir))
        import uvloop

        from monitor.daemon import cold_start
        from monitor.daemon.preparation import prepare, prepare_from_caches

        prepared, folder = (prepare if rehearsal else prepare_from_caches)(site), site.service.state_dir
        if rehearsal:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="cablewatch-")))
        try:
            uvloop.run(_run(prepared, folder, bound, rehearsal))
        except ExceptionGroup as group:
            refusals = [each for each in group.exceptions if isinstance(each, InputError)]
            raise (refusals[0] if refusals else group) from None
    if cold_start.is_busy():  # A solver or the compiler may crash if the interpreter ends under it.
        logging.shutdown()
        os._exit(0)


async def _run(prepared: "Prepared", folder: Path, bound: socket.socket, rehearsal: Rehearsal | None) -> None:
    from monitor.daemon.daemon import Daemon

    loop, stop, clock = asyncio.get_running_loop(), asyncio.Event(), Clock()
    for number in STOP_SIGNALS:
        loop.add_signal_handler(number, stop.set)
    if rehearsal:
        clock.held_s = clock.now_s() - rehearsal.past_s
    daemon = Daemon(prepared, folder, clock, rehearsal.start if rehearsal else "unknown")
    on_hangup = stop.set if rehearsal else daemon.ask_for_reload
    loop.add_signal_handler(signal.SIGHUP, on_hangup)
    if early_hangups:
        on_hangup()
    if rehearsal and rehearsal.before:
        rehearsal.before(daemon)
    # A full collection of all that was imported and built would stop the loop for a tenth of a second.
    gc.freeze()
    gc.set_threshold(*COLLECTIONS)
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    async with daemon.running(bound):
        log.info("serving %s; cables monitored: %d", daemon.url, len(daemon.fleet.names))
        endings = [stop.wait(), rehearsal.script(daemon)] if rehearsal else [stop.wait()]
        tasks = [asyncio.ensure_future(ending) for ending in endings]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
    log.info("stopped")
    for task in done:
        task.result()
