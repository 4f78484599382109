"""A real Modbus TCP server whose units answer like Eastron SDM630 meters, or like Schneider CL110 thermometers."""

import struct
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from typing import Any

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from simulators.profiles import Currents

CURRENTS_ADDRESS = 6
INPUT_REGISTERS = 80
COILS = 16
READ_INPUT_REGISTERS = 4
TEMPERATURE_ADDRESS, RADIO_ADDRESS = 4000, 31144


def _unit(unit: int, currents_a: Callable[[], Currents]) -> SimDevice:
    async def refresh(
        function: int, start: int, address: int, count: int, registers: list[int], _: Any
    ) -> None:
        if function == READ_INPUT_REGISTERS:
            words = struct.unpack(">6H", struct.pack(">3f", *currents_a()))
            registers[CURRENTS_ADDRESS : CURRENTS_ADDRESS + len(words)] = words

    # Four separate tables, so that a wrong function code shows. The coils stand in for a trip relay.
    coils, discrete = ([SimData(0, values=[False] * COILS, datatype=DataType.BITS)] for _ in range(2))
    holding, inputs = (
        [SimData(0, count=n, values=0, datatype=DataType.REGISTERS)] for n in (1, INPUT_REGISTERS)
    )
    return SimDevice(unit, (coils, discrete, holding, inputs), action=refresh)


def _thermometer(unit: int, reading_c: Callable[[], float]) -> SimDevice:
    async def refresh(_: int, start: int, address: int, count: int, registers: list[int], __: Any) -> None:
        at = TEMPERATURE_ADDRESS - start
        registers[at : at + 2] = struct.unpack(">2H", struct.pack(">f", reading_c()))

    blocks = [
        SimData(at, count=2, values=1, datatype=DataType.REGISTERS)
        for at in (TEMPERATURE_ADDRESS, RADIO_ADDRESS)
    ]
    return SimDevice(unit, blocks, action=refresh)


@asynccontextmanager
async def serve_meters(
    units: Mapping[int, Callable[[], Currents]],
    host: str = "127.0.0.1",
    port: int = 0,
    thermometers: Mapping[int, Callable[[], float]] | None = None,
) -> AsyncIterator[tuple[ModbusTcpServer, int]]:
    """Serve each unit's present currents. Gives the server and its port; port 0 takes a free one."""
    devices = [_unit(*each) for each in units.items()] + [
        _thermometer(*each) for each in (thermometers or {}).items()
    ]
    server = ModbusTcpServer(devices, address=(host, port))
    if not await server.listen():
        raise OSError(f"cannot listen on {host}:{port}; is the port in use?")
    try:
        listener: Any = server.transport
        yield server, listener.sockets[0].getsockname()[1]
    finally:
        await server.shutdown()  # type: ignore[no-untyped-call]
