"""A real Modbus TCP server whose units answer like Eastron SDM630 meters."""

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


@asynccontextmanager
async def serve_meters(
    units: Mapping[int, Callable[[], Currents]], host: str = "127.0.0.1", port: int = 0
) -> AsyncIterator[tuple[ModbusTcpServer, int]]:
    """Serve each unit's present currents. Gives the server and its port; port 0 takes a free one."""
    server = ModbusTcpServer([_unit(*each) for each in units.items()], address=(host, port))
    if not await server.listen():
        raise OSError(f"cannot listen on {host}:{port}; is the port in use?")
    try:
        listener: Any = server.transport
        yield server, listener.sockets[0].getsockname()[1]
    finally:
        await server.shutdown()  # type: ignore[no-untyped-call]
