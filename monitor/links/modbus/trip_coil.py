"""Keep a Modbus coil as its cable's trip output says, over the link that the meters use."""

import asyncio
import logging
import time
from contextlib import suppress

from monitor.links.channel import ReadError
from monitor.links.modbus.connection import Connection
from monitor.links.modbus.settings import CoilAddress
from monitor.protection.types.view import TripCircuit

log = logging.getLogger(__name__)

RETRY_S = 0.25
CHECK_S = {"operated": 1.0, "releasing": 1.0, "idle": 5.0}
"""A relay that lost power comes back off, and a dead one should show before it is needed."""


async def drive_coil(circuit: TripCircuit, address: CoilAddress, connection: Connection) -> None:
    trouble = None
    while True:
        circuit.output_changed.clear()
        began_s = time.monotonic()
        try:
            await _bring_into_line(circuit, (address.unit, address.coil), connection)
            trouble, wait_s = None, CHECK_S[circuit.announced_output]
        except ReadError as error:
            if error.cause != "read-back":
                circuit.take_coil(None)
            if trouble != str(error):
                log.error("cable %r, trip output: %s", circuit.name, trouble := str(error))
            # A dead unit gets a quarter of the link's time at most.
            idle = circuit.announced_output == "idle"
            wait_s = max(CHECK_S["idle"] if idle else RETRY_S, 3 * (time.monotonic() - began_s))
        with suppress(TimeoutError):
            async with asyncio.timeout(wait_s):
                await circuit.output_changed.wait()


async def _bring_into_line(circuit: TripCircuit, place: tuple[int, int], connection: Connection) -> None:
    state = circuit.announced_output
    wanted = state == "operated"
    if state == "idle" or circuit.coil == wanted:
        circuit.take_coil(await connection.read_coil(*place))
    if state != "idle" and circuit.coil != wanted:
        await connection.write_coil(*place, wanted)
        circuit.take_coil(await connection.read_coil(*place))
        if circuit.coil != wanted:
            raise ReadError(
                "read-back", f"the coil was written {int(wanted)} and reads back {int(not wanted)}"
            )
    if state == "releasing":
        circuit.released()
