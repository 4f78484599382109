"""The daemon: inputs, the protection loop, the store and outputs, as tasks on one event loop."""

import asyncio
import logging
import socket
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing
from functools import partial
from pathlib import Path

from monitor.cables.errors import InputError, located
from monitor.outputs.mqtt import EventQueue, MqttPublisher
from monitor.outputs.prometheus.service import ServiceMetrics
from monitor.outputs.scada import ScadaServer
from monitor.outputs.settings import Address
from monitor.outputs.sockets import bind, listen
from monitor.outputs.view import Notice
from monitor.outputs.web.server import WebServer
from monitor.protection.plan import Start
from monitor.service import systemd
from monitor.service.clock import Clock
from monitor.service.fleet import Fleet
from monitor.service.historian import Historian
from monitor.service.journal import Journal
from monitor.service.links import Links
from monitor.service.preparation import Prepared, prepare
from monitor.service.site import Site, load_site
from monitor.service.site_view import RunningSite
from monitor.service.store.database import set_aside_files
from monitor.service.store.history import HistoryStore
from monitor.service.store.state import Command, StateStore
from monitor.service.supervisor import Job, Supervisor
from monitor.service.trip_coil import drive_coil

log = logging.getLogger(__name__)

TICK_S = 0.05
LOOK_FOR_DAMAGE_S = 2.0


class Daemon:
    """Make it inside the event loop, with the store's folder claimed."""

    def __init__(self, prepared: Prepared, folder: Path, clock: Clock, start: Start = "steady") -> None:
        site, service = prepared.site, prepared.site.service
        self.clock, self.folder = clock, folder
        self.address = service.listen
        self._prepared, self._fixed = prepared, (service.listen, service.state_dir, prepared.tls is None)
        self._state = StateStore(folder, service.events_kept)
        self._history = HistoryStore(folder, round(service.history_s / 60))
        stored = self._state.load(site.output.mqtt.queue if site.output.mqtt else 0)
        cables = self._history.last_known(site.plans.keys() - stored.cables.keys()) | stored.cables

        self.journal = Journal(self._state, stored.last_id)
        self.journal.obey = self._obey
        self.journal.service_alarms = dict.fromkeys(stored.service_alarms, "")
        self.journal.listeners.append(self._announced)
        self.fleet = Fleet(self.clock, self.journal, cables, start)
        self.historian = Historian(self._history, self.journal, self.clock.now_s())
        self.links = Links(self.fleet.take)
        self.metrics = ServiceMetrics()
        self.view = RunningSite(site, self.fleet, self.journal, self.links, self._state, self._history)
        self._queue = EventQueue(stored.unsent, stored.sent_id)
        self.journal.sent_id = lambda: self._queue.sent_id
        self._web = WebServer(self.view, self.metrics, prepared.access, service.name or site.path.stem)
        self._scada = ScadaServer(self.view, site.scada_slots)
        self._scada_socket: tuple[Address, socket.socket] | None = None
        self._supervisor = Supervisor(self.metrics.task_failures.inc)
        self._reload_wanted = asyncio.Event()
        self.journal.set_alarm("reload-failed", None)
        self._apply(prepared)

    @asynccontextmanager
    async def running(self, bound: socket.socket) -> AsyncIterator[None]:
        """Protect and serve while inside. A fault in the protection loop or the journal ends the block."""
        async with AsyncExitStack() as stack:
            stack.enter_context(closing(self._state))
            stack.enter_context(closing(self._history))
            stack.callback(self._listen_for_scada, None)
            stack.push_async_callback(self.journal.close)  # Again, for how far the MQTT output got.
            stack.push_async_callback(self._supervisor.set_jobs, {})
            stack.push_async_callback(self._store_everything)
            await self.journal.commit(self.journal.guards)
            with located(f"{self.view.site.path}: service.listen"):
                self.address = listen(bound)
            await stack.enter_async_context(self._web.serve(bound, self._prepared.tls))
            tasks = await stack.enter_async_context(asyncio.TaskGroup())
            for work in (self._protect, self.journal.run, self.historian.run, self._reload_when_asked):
                stack.callback(tasks.create_task(work(), name=work.__qualname__).cancel)
            await self._supervisor.set_jobs(self._jobs())
            systemd.notify("READY=1")
            stack.callback(systemd.notify, "STOPPING=1")
            yield

    @property
    def url(self) -> str:
        return f"{'https' if self._prepared.tls else 'http'}://{self.address}/"

    def tick(self) -> None:
        self.fleet.tick()
        self.historian.tick(self.clock.now_s())

    def ask_for_reload(self) -> None:
        self._reload_wanted.set()

    async def _protect(self) -> None:
        feed_s, feed_every_s = 0.0, systemd.watchdog_interval_s()
        while True:
            self.tick()
            now_s = self.view.ticked_s = time.monotonic()
            if now_s >= feed_s:
                feed_s = now_s + feed_every_s
                systemd.notify("WATCHDOG=1")
            await asyncio.sleep(TICK_S)
            self.metrics.loop_lag.observe(max(0.0, time.monotonic() - now_s - TICK_S))

    async def _look_for_damage(self) -> None:
        while True:
            files = ", ".join(await asyncio.to_thread(set_aside_files, self.folder))
            cause = f"a corrupt store was set aside as {files}; move it out of state_dir to clear this"
            self.journal.set_alarm("store-corrupt", cause if files else None)
            await asyncio.sleep(LOOK_FOR_DAMAGE_S)

    async def _store_everything(self) -> None:
        self.fleet.tick(every_cable=True)
        await self.journal.close()
        self.historian.close_minutes(self.journal.guards)
        await self.historian.flush()

    def _announced(self, notices: Sequence[Notice], arose_s: Sequence[float]) -> None:
        now_s, latency = time.monotonic(), self.metrics.alarm_latency.labels("stored")
        self._queue.add(notices, arose_s)
        for notice, at_s in zip(notices, arose_s, strict=True):
            latency.observe(now_s - at_s)
            log.log(logging.WARNING if notice.active else logging.INFO, "%s", notice.describe())

    def _obey(self, command: Command) -> tuple[bool, str]:
        try:
            if command.action == "replace":
                return True, self.fleet.replace(command.cable, command.argument)
            if command.action == "acknowledge":
                return True, self.fleet.acknowledge(command.cable, force=command.argument == "force")
        except InputError as error:
            return False, str(error)
        return False, f"the running daemon does not know the command {command.action!r}"

    async def _reload_when_asked(self) -> None:
        while True:
            await self._reload_wanted.wait()
            self._reload_wanted.clear()
            try:
                self._apply(await asyncio.to_thread(self._prepare_again))
            except Exception as error:  # Not even a fault of ours in reading the file may end protection.
                ours = not isinstance(error, InputError)
                log.error("the reload failed, and the old site keeps running: %s", error, exc_info=ours)
                self.journal.set_alarm("reload-failed", str(error))
                continue
            await self._supervisor.set_jobs(self._jobs())
            self.journal.set_alarm("reload-failed", None)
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
        with located(f"{site.path}: output.modbus.listen"):  # The last thing that can be refused.
            self._listen_for_scada(site.output.modbus.listen if site.output.modbus else None)
        if (serving := self._prepared.tls) is not None and serving is not prepared.tls:
            serving.sni_callback = lambda connection, *_: setattr(connection, "context", prepared.tls)
        self._brokers, self.view.site = prepared.brokers, site
        self._web.access, self._scada.slots = prepared.access, site.scada_slots
        self._state.events_kept = site.service.events_kept
        self._history.rows_kept = round(site.service.history_s / 60)
        self._queue.resize(site.output.mqtt.queue if site.output.mqtt else 0)
        self.fleet.apply(site)
        self.links.apply(site, prepared.brokers)

    def _listen_for_scada(self, address: Address | None) -> None:
        old = self._scada_socket
        if address == (old[0] if old else None):
            return
        new = None
        if address is not None:
            new = address, bind(address)
            listen(new[1])
        self._scada_socket = new
        if old:
            old[1].close()

    def _jobs(self) -> dict[str, Job]:
        site: Site = self.view.site
        jobs = {link.name: Job(link, link.run) for link in self.links.all()}
        jobs["the watch on the store"] = Job(None, self._look_for_damage)
        for name, trip in site.trip_outputs.items():
            guard, connection = (
                self.fleet.guards[name],
                self.links.pollers[f"modbus.{trip.modbus}"].connection,
            )
            drive = partial(drive_coil, guard, trip, connection, self.fleet.released)
            jobs[f"the trip output of {name!r}"] = Job((guard, trip, connection), drive)
        if settings := site.output.mqtt:
            access = self._brokers[f"mqtt.{settings.link}"]
            publisher = MqttPublisher(
                settings, partial(access.connect, None), self.view, self._queue, self.metrics
            )
            jobs["the MQTT output"] = Job((settings, access.signature), publisher.run)
        else:
            self.metrics.output_up.clear()
        if self._scada_socket:
            jobs["the Modbus server"] = Job(
                self._scada_socket, partial(self._scada.run, self._scada_socket[1])
            )
        return jobs
