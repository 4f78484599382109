"""The daemon: inputs, the protection loop, the store and outputs, as tasks on one event loop."""

import asyncio
import logging
import math
import socket
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress
from functools import partial
from pathlib import Path

from monitor.cables.errors import InputError, located
from monitor.daemon import systemd
from monitor.daemon.clock import Clock
from monitor.daemon.cold_start import ColdStart, must_wait
from monitor.daemon.event_log import EventLog
from monitor.daemon.fleet import Fleet
from monitor.daemon.links import Links
from monitor.daemon.operator import Operator
from monitor.daemon.outputs import Outputs
from monitor.daemon.overload import OverloadWatch
from monitor.daemon.preparation import Prepared, prepare
from monitor.daemon.site_view import RunningSite
from monitor.daemon.supervisor import Job, Supervisor
from monitor.daemon.trend_recorder import TrendRecorder
from monitor.links.sockets import listen
from monitor.protection.protected_cable import Start
from monitor.protection.types.view import Notice
from monitor.site.loading import load_site
from monitor.store.database import set_aside_files
from monitor.store.history import HistoryStore
from monitor.store.state import StateStore
from monitor.web.metrics.service import ServiceMetrics
from monitor.web.server import WebServer

log = logging.getLogger(__name__)

TICK_S = 0.05
MOST_PER_TICK = 500
"""Or under overload the cables that get no samples would take the time of those that do."""
LOOK_FOR_DAMAGE_S = 2.0
GRACE_S = 2.0
"""A start that protects every cable within this raises no alarm, and is not seen half done."""
STILL_STARTING = "EXTEND_TIMEOUT_USEC=60000000"


class Daemon:
    """Make it inside the event loop, with the store's folder claimed."""

    def __init__(self, prepared: Prepared, folder: Path, clock: Clock, start: Start = "unknown") -> None:
        site, service = prepared.site, prepared.site.service
        self.clock, self.folder = clock, folder
        self.address = service.listen
        self._prepared, self._fixed = prepared, (service.listen, service.state_dir, prepared.tls is None)
        self._state = StateStore(folder, service.events_kept)
        self._history = HistoryStore(folder, round(service.history_s / 60))
        stored = self._state.load(max((each.events_held() for each in site.outputs.values()), default=0))
        cables = self._history.last_known(site.protected_cables.keys() - stored.cables.keys()) | stored.cables

        self.event_log = EventLog(self._state, stored.last_id)
        self.event_log.service_alarms = dict.fromkeys(stored.service_alarms, "")
        self.event_log.listeners.append(self._announced)
        self.fleet = Fleet(self.clock, self.event_log, cables, start)
        self.trends = TrendRecorder(self._history, self.event_log, self.clock.now_s())
        self.operator = Operator(self.fleet, self.event_log, self.trends, self._history)
        self.links = Links(self.fleet.take)
        self.metrics = ServiceMetrics()
        self.fleet.on_dropped = self.metrics.samples_dropped.inc
        self.view = RunningSite(site, self.fleet, self.event_log, self.links, self._state, self._history)
        self.outputs = Outputs(self.view, self.metrics, stored)
        self.event_log.sent_ids = self.outputs.sent_ids
        self._web = WebServer(self.view, self.metrics, prepared.access, service.name or site.path.stem)
        self._supervisor = Supervisor(self.metrics.task_failures.inc)
        self._reload_wanted, self._all_protected = asyncio.Event(), asyncio.Event()
        self.event_log.set_alarm("reload-failed", None)
        self._apply(prepared)

    @asynccontextmanager
    async def running(self, bound: socket.socket) -> AsyncIterator[None]:
        """Protect and serve while inside. A fault in the protection loop or the event log ends the block."""
        async with AsyncExitStack() as stack:
            stack.enter_context(closing(self._state))
            stack.enter_context(closing(self._history))
            stack.callback(self.outputs.close)
            stack.push_async_callback(self.event_log.close)  # Again, for how far the outputs got.
            stack.push_async_callback(self._supervisor.set_jobs, {})
            stack.push_async_callback(self._store_everything)
            await self.event_log.commit(self.event_log.elements)
            with located(f"{self.view.site.path}: service.listen"):
                self.address = listen(bound)
            await self._supervisor.set_jobs(self._jobs())
            tasks = await stack.enter_async_context(asyncio.TaskGroup())
            for work in (
                self._protect,
                self._watch_the_load,
                self.event_log.run,
                self.trends.run,
                self.operator.run,
                self._start_and_reload,
            ):
                stack.callback(tasks.create_task(work(), name=work.__qualname__).cancel)
            with suppress(TimeoutError):
                async with asyncio.timeout(GRACE_S):
                    await self._all_protected.wait()
            self._tell_of_unprotected()
            await stack.enter_async_context(self._web.serve(bound, self._prepared.tls))
            stack.callback(systemd.notify, "STOPPING=1")
            yield

    @property
    def url(self) -> str:
        return f"{'https' if self._prepared.tls else 'http'}://{self.address}/"

    def tick(self, most: float = math.inf) -> None:
        self.fleet.tick(most=most)
        self.trends.tick(self.clock.now_s())

    def ask_for_reload(self) -> None:
        self._reload_wanted.set()

    async def _protect(self) -> None:
        feed_s, feed_every_s = 0.0, systemd.watchdog_interval_s()
        while True:
            self.tick(MOST_PER_TICK)
            now_s = self.view.ticked_s = time.monotonic()
            if now_s >= feed_s:
                feed_s = now_s + feed_every_s
                systemd.notify("WATCHDOG=1")
                if self.fleet.waiting:
                    systemd.notify(STILL_STARTING)
            await asyncio.sleep(TICK_S)
            self.metrics.loop_lag.observe(max(0.0, time.monotonic() - now_s - TICK_S))

    async def _watch_the_load(self) -> None:
        watch = OverloadWatch()
        while True:
            await watch.look()
            overloaded = (
                watch.overloaded and self.clock.held_s is None
            )  # A playback takes all the time there is.
            cause = "samples may be late or lost; split the site among daemons, or sample more slowly"
            self.event_log.set_alarm("overload", cause if overloaded else None)
            await asyncio.sleep(TICK_S)

    async def _look_for_damage(self) -> None:
        while True:
            files = ", ".join(await asyncio.to_thread(set_aside_files, self.folder))
            cause = f"a corrupt store was set aside as {files}; move it out of state_dir to clear this"
            self.event_log.set_alarm("store-corrupt", cause if files else None)
            await asyncio.sleep(LOOK_FOR_DAMAGE_S)

    async def _store_everything(self) -> None:
        self.fleet.tick(every_cable=True)
        await self.event_log.close()
        self.trends.close_minutes(self.event_log.elements)
        await self.trends.flush()

    def _announced(self, notices: Sequence[Notice], arose_s: Sequence[float]) -> None:
        now_s, latency = time.monotonic(), self.metrics.alarm_latency.labels("stored")
        self.outputs.add(notices, arose_s)
        for notice, at_s in zip(notices, arose_s, strict=True):
            latency.observe(now_s - at_s)
            log.log(logging.WARNING if notice.active else logging.INFO, "%s", notice.describe())

    async def _start_and_reload(self) -> None:
        await self._now_protected(())
        await ColdStart(self._prepared, self.fleet).run(self._now_protected)
        await self._reload_when_asked()

    async def _now_protected(self, names: Sequence[str]) -> None:
        if any(name in self.view.site.trip_outputs for name in names):
            await self._supervisor.set_jobs(self._jobs())
        if "unprotected" in self.event_log.service_alarms:
            self._tell_of_unprotected()
        if not self.fleet.waiting:
            self._all_protected.set()
            systemd.notify("READY=1")

    def _tell_of_unprotected(self) -> None:
        cause = (
            f"{len(self.fleet.waiting):,} of {len(self.fleet.names):,} cables wait; their samples are kept"
        )
        self.event_log.set_alarm("unprotected", cause if self.fleet.waiting else None)

    async def _reload_when_asked(self) -> None:
        while True:
            await self._reload_wanted.wait()
            self._reload_wanted.clear()
            try:
                self._apply(await asyncio.to_thread(self._prepare_again))
            except Exception as error:  # Not even a fault of ours in reading the file may end protection.
                ours = not isinstance(error, InputError)
                log.error("the reload failed, and the old site keeps running: %s", error, exc_info=ours)
                self.event_log.set_alarm("reload-failed", str(error))
                continue
            await self._supervisor.set_jobs(self._jobs())
            self.outputs.withdraw_removed()
            self.event_log.set_alarm("reload-failed", None)
            log.info("reloaded %s; cables monitored: %d", self.view.site.path, len(self.fleet.names))

    def _prepare_again(self) -> Prepared:
        site = load_site(self.view.site.path)
        site.require_sources()
        prepared = prepare(site)
        if (site.service.listen, site.service.state_dir, prepared.tls is None) != self._fixed:
            raise InputError(
                f"{site.path}: service: changing listen, state_dir or the use of TLS needs a restart"
            )
        return prepared

    def _apply(self, prepared: Prepared) -> None:
        site = prepared.site
        self.outputs.apply(site, prepared.links)  # The last thing that can be refused.
        if (serving := self._prepared.tls) is not None and serving is not prepared.tls:
            serving.sni_callback = lambda connection, *_: setattr(connection, "context", prepared.tls)
        self.view.site, self._web.access = site, prepared.access
        self._state.events_kept = site.service.events_kept
        self._history.rows_kept = round(site.service.history_s / 60)
        self.fleet.apply(site, must_wait(prepared))
        self.links.apply(site, prepared.links)

    def _jobs(self) -> dict[str, Job]:
        jobs = {name: Job(link, link.run) for name, link in self.links.by_name.items()}
        jobs["the watch on the store"] = Job(None, self._look_for_damage)
        for name, trip in self.view.site.trip_outputs.items():
            live, link = self.fleet.find(name), self.links.by_name[trip.link]
            assert live is not None
            drive = partial(link.drive_trip_coil, trip, live)
            jobs[f"the trip output of {name!r}"] = Job((live, trip, link), drive)
        return jobs | {
            f"output.{name}": Job(output, output.run) for name, output in self.outputs.by_name.items()
        }
