"""Long work on the event loop, in slices, so that no sample waits for it."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from typing import TypeVar

Item = TypeVar("Item")

SLICE_S = 0.002
REST_S = 0.001
"""A real sleep. One turn of the loop would read only one MQTT message, and the rest would queue."""


async def paced(items: Iterable[Item]) -> AsyncIterator[Item]:
    rest_from_s = time.monotonic() + SLICE_S
    for item in items:
        yield item
        if time.monotonic() >= rest_from_s:
            await asyncio.sleep(REST_S)
            rest_from_s = time.monotonic() + SLICE_S
