"""A read-only Modbus TCP server. docs/alarms.md has its map."""

import asyncio
import math
import socket
import struct
import time
from contextlib import suppress

from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU

from monitor.links.modbus.settings import ScadaSettings
from monitor.links.output import Output, Surroundings
from monitor.links.settings import SCADA_SLOTS
from monitor.links.sockets import bind, listen
from monitor.protection.types import ALARMS, DOUBTS, Reading, located
from monitor.protection.types.places import MOST_CONNECTIONS
from monitor.protection.types.view import SERVICE_ALARMS

MAP_VERSION = 1
FIRST_SLOT_AT, SLOT_SIZE = 100, 32
NO_TEMPERATURE, NO_NUMBER = 0x7FFF, 0xFFFF
"""Both read as high, so that a client that ignores them shows no cable as cool or idle."""
ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3
LONGEST_READ = 125
_SLOT = struct.Struct(">2H6h8H6fh2Hh")


def _bits(flags: list[bool]) -> int:
    return sum(flag << place for place, flag in enumerate(flags))


def _tenths(temperature_c: float | None) -> int:
    return NO_TEMPERATURE if temperature_c is None else round(10 * temperature_c)


def _whole(value: float | None) -> int:
    return NO_NUMBER if value is None else round(min(value, NO_NUMBER - 1))


def slot_registers(reading: Reading | None) -> bytes:
    if reading is None:
        return _SLOT.pack(
            0,
            0,
            *[NO_TEMPERATURE] * 6,
            *[NO_NUMBER] * 8,
            *[math.nan] * 6,
            NO_TEMPERATURE,
            0,
            NO_NUMBER,
            NO_TEMPERATURE,
        )
    status = [True, reading.data_valid, reading.conductor_c is not None, bool(reading.trip_output)]
    status += [bool(reading.doubts), reading.breaker_closed is False]
    own_c = (reading.conductor_c, reading.exponential_c, reading.surface_c, reading.ambient_c)
    times_s = (reading.time_to_trip_s, reading.time_to_warning_s, reading.time_to_reenergise_s)
    floats = (reading.conductor_c, *reading.currents_a, reading.time_to_trip_s, reading.life_consumed)
    sensed_c = [
        each.temperature_c for each in reading.sensors if each.temperature_c is not None and not each.fault
    ]
    return _SLOT.pack(
        _bits([alarm in reading.alarms for alarm in ALARMS]),
        _bits(status),
        *map(_tenths, (*own_c, reading.warning_c, reading.trip_c)),
        *map(_whole, (*reading.currents_a, reading.ampacity_a, *times_s, 1e4 * reading.life_consumed)),
        *(math.nan if value is None else value if value < 1e38 else math.inf for value in floats),
        _tenths(reading.floor_c),
        _bits([doubt in reading.doubts for doubt in DOUBTS]),
        _whole(reading.no_trip_current_a),
        _tenths(max(sensed_c, default=None)),
    )


class ScadaServer(Output):
    _listening: socket.socket

    def __init__(self, settings: ScadaSettings, surroundings: Surroundings) -> None:
        super().__init__(settings, surroundings)
        self._address, self._view = settings.listen, surroundings.view
        self._framer = FramerSocket(DecodePDU(True))
        self._clients: dict[asyncio.StreamWriter, float] = {}
        """When each last asked; 0 if it never has."""

    def claim(self) -> None:
        with located("listen"):
            self._listening = bind(self._address)
            listen(self._listening)

    def release(self) -> None:
        self._listening.close()

    async def run(self) -> None:
        server = await asyncio.start_server(self._serve, sock=self._listening.dup(), limit=1024)
        try:
            await asyncio.Event().wait()
        finally:
            server.close()
            for client in self._clients:
                client.transport.abort()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._clients) >= MOST_CONNECTIONS:
            idlest = min(self._clients, key=self._clients.__getitem__)
            del self._clients[idlest]  # At once, or each client of a burst would drop the same one.
            idlest.transport.abort()
        self._clients[writer] = 0.0
        # Python 3.11.7 logs an error for a client's task that ends as cancelled.
        with suppress(OSError, asyncio.IncompleteReadError, asyncio.CancelledError):
            while True:
                number, protocol, length, unit = struct.unpack(">HHHB", await reader.readexactly(7))
                if protocol or not 2 <= length <= 254:
                    break
                request = await reader.readexactly(length - 1)
                if writer.is_closing():  # With requests still waiting; uvloop would raise.
                    break
                self._clients[writer] = time.monotonic()
                writer.write(self._framer.encode(self.reply(request), unit, number))
                await writer.drain()
                await asyncio.sleep(0.001)  # However fast a client asks, samples get their turn.
        self._clients.pop(writer, None)
        writer.transport.abort()

    def reply(self, request: bytes) -> bytes:
        function = request[0]
        if function not in (3, 4):
            return bytes([function | 0x80, ILLEGAL_FUNCTION])
        address, count = struct.unpack(">HH", request[1:]) if len(request) == 5 else (0, 0)
        if not 1 <= count <= LONGEST_READ:
            return bytes([function | 0x80, ILLEGAL_VALUE])
        if address + count > FIRST_SLOT_AT + SLOT_SIZE * SCADA_SLOTS:
            return bytes([function | 0x80, ILLEGAL_ADDRESS])
        first, last = (max(0, (each - FIRST_SLOT_AT) // SLOT_SIZE) for each in (address, address + count - 1))
        names = (self._view.slots.get(slot + 1, "") for slot in range(first, last + 1))
        data = b"".join(slot_registers(self._view.reading(name)) for name in names)
        start = address - FIRST_SLOT_AT - first * SLOT_SIZE
        if start < 0:
            data, start = self._header() + data, address
        return bytes([function, 2 * count]) + data[2 * start : 2 * (start + count)]

    def _header(self) -> bytes:
        view = self._view
        anywhere = frozenset[str]().union(*view.alarms_by_cable().values())
        registers = (
            MAP_VERSION,
            view.heartbeat & 0xFFFF,
            _whole(len(view.names)),
            _bits([alarm in anywhere for alarm in ALARMS]),
            _bits([alarm in view.service_alarms for alarm in SERVICE_ALARMS]),
        )
        return struct.pack(">5H", *registers).ljust(2 * FIRST_SLOT_AT, b"\0")
