"""Find a model in a SunSpec device's chain of models."""

import struct

from monitor.links.channel import ReadError
from monitor.links.modbus.connection import Connection, RefusedError, Request

BASES = (40000, 0, 50000)
END_OF_CHAIN = 0xFFFF
MOST_MODELS = 100
LONGEST_READ = 125


async def find_model(connection: Connection, unit: int, function: int, model: int) -> int:
    """The address of the model's ID register."""
    found: list[int] = []
    for base in BASES:
        try:
            if await connection.read(unit, Request(function, base, 2)) != b"SunS":
                continue
            address = base + 2
            while len(found) < MOST_MODELS and address + LONGEST_READ <= 0xFFFF:
                number, length = struct.unpack(
                    ">HH", await connection.read(unit, Request(function, address, 2))
                )
                if number == model:
                    return address
                if number == END_OF_CHAIN:
                    break
                found.append(number)
                address += 2 + length
        except RefusedError:
            continue
    others = f"only {', '.join(map(str, found))}" if found else f"no SunSpec marker at {BASES}"
    raise ReadError("exception", f"found no SunSpec model {model}: the device has {others}")
