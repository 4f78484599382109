"""Keep a Modbus coil as its cable's trip output says, over the link that the meters use."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress

from monitor.inputs.channel import ReadError
from monitor.inputs.modbus.connection import Connection
from monitor.protection.trip_output import TripOutputSettings
from monitor.service.guard import Guard

log = logging.getLogger(__name__)

RETRY_S = 0.25
CHECK_S = {"operated": 1.0, "releasing": 1.0, "idle": 5.0}
"""A relay that lost power comes back off, and a dead one should show before it is needed."""


async def drive_coil(
    guard: Guard, settings: TripOutputSettings, connection: Connection, on_released: Callable[[Guard], None]
) -> None:
    trouble = None
    while True:
        guard.output_changed.clear()
        began_s = time.monotonic()
        try:
            await _bring_into_line(guard, (settings.unit, settings.coil), connection, on_released)
            trouble, wait_s = None, CHECK_S[guard.announced_output]
        except ReadError as error:
            guard.coil = guard.coil if error.cause == "read-back" else None
            if trouble != str(error):
                log.error("cable %r, trip output: %s", guard.name, trouble := str(error))
            # A dead unit gets a quarter of the link's time at most.
            idle = guard.announced_output == "idle"
            wait_s = max(CHECK_S["idle"] if idle else RETRY_S, 3 * (time.monotonic() - began_s))
        with suppress(TimeoutError):
            async with asyncio.timeout(wait_s):
                await guard.output_changed.wait()


async def _bring_into_line(
    guard: Guard, place: tuple[int, int], connection: Connection, on_released: Callable[[Guard], None]
) -> None:
    state = guard.announced_output
    wanted = state == "operated"
    if state == "idle" or guard.coil == wanted:
        guard.coil = await connection.read_coil(*place)
    if state != "idle" and guard.coil != wanted:
        await connection.write_coil(*place, wanted)
        guard.coil = await connection.read_coil(*place)
        if guard.coil != wanted:
            raise ReadError(
                "read-back", f"the coil was written {int(wanted)} and reads back {int(guard.coil)}"
            )
    if state == "releasing":
        on_released(guard)
