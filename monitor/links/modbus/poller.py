"""Poll every unit on one Modbus link."""

import asyncio
import random
import time
from collections.abc import Iterable

from monitor.links.channel import ReadError
from monitor.links.link import Link
from monitor.links.modbus.connection import Connection
from monitor.links.modbus.probe import poll_once
from monitor.links.modbus.settings import CoilAddress, ModbusLink
from monitor.links.modbus.trip_coil import drive_coil
from monitor.links.modbus.unit import ModbusChannel, Unit
from monitor.links.probe import Probe
from monitor.links.wiring import Feed
from monitor.protection.types import SampleSink
from monitor.protection.types.view import TripCircuit

RECONNECT_S = 0.5


class Poller(Link[ModbusChannel]):
    def __init__(self, name: str, settings: ModbusLink) -> None:
        super().__init__(name, settings)
        self.settings = settings
        self.connection = Connection(settings)
        self._units: list[Unit] = []
        self._logged: set[str] = set()

    def _channel(self, feed: Feed, sink: SampleSink) -> ModbusChannel:
        return ModbusChannel(feed, sink)

    def set_feeds(self, feeds: Iterable[Feed], sink: SampleSink) -> None:
        super().set_feeds(feeds, sink)
        by_unit: dict[int, list[ModbusChannel]] = {}
        for channel in self.channels:
            by_unit.setdefault(channel.source.unit, []).append(channel)
        self._units = [Unit(number, channels) for number, channels in by_unit.items()]

    async def run(self) -> None:
        # Links that kept in step would each wait for all the others.
        due_s = time.monotonic() - random.random() * self.settings.poll_s
        try:
            while True:
                due_s = max(due_s, time.monotonic() - self.settings.poll_s) + self.settings.poll_s
                self._count_overheard()
                try:
                    await self._poll_round(due_s)
                    self._reached()
                except ReadError as error:
                    self._lost(error)
                    due_s = time.monotonic() + min(max(self.settings.poll_s, RECONNECT_S), 5.0)
                await asyncio.sleep(max(0.0, due_s - time.monotonic()))
        finally:
            self.connection.close()

    async def probe(self, probe: Probe, wait_s: float) -> None:
        await poll_once(probe, self.channels, self.connection)

    async def drive_trip_coil(self, address: CoilAddress, circuit: TripCircuit) -> None:
        await drive_coil(circuit, address, self.connection)

    def _count_overheard(self) -> None:
        """Once a round, on every source of the link."""
        while self.connection.overheard:
            cause, message = self.connection.overheard.popitem()
            for channel in self.channels:
                channel.fail(cause, message, logged=channel is self.channels[0] and cause not in self._logged)
            self._logged.add(cause)

    async def _poll_round(self, until_s: float) -> None:
        """Units that answer go first, and silent ones take turns in the time that is left."""
        units = self._units
        answered: list[Unit] = []
        silent: list[Unit] = []
        for unit in units:
            if units is not self._units:  # Reloaded.
                return
            (answered if await unit.poll(self.connection) else silent).append(unit)
            if silent and silent[-1] is unit and time.monotonic() >= until_s:
                break
        units[:] = answered + units[len(answered) + len(silent) :] + silent
