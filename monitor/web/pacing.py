"""Long work on the event loop, in slices, so that no sample waits for it."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from typing import TypeVar

Item = TypeVar("Item")

SLICE_S, LONGEST_SLICE_S = 0.001, 0.025
REST_S = 0.002
"""A real sleep. An alarm takes several turns of the loop on its way out, and should not meet a slice in each."""


async def paced(items: Iterable[Item]) -> AsyncIterator[Item]:
    rest_from_s = time.monotonic() + SLICE_S
    for item in items:
        yield item
        if (paused_s := time.monotonic()) >= rest_from_s:
            await asyncio.sleep(REST_S)
            # On an overloaded loop each turn is long. The work still gets a quarter of the time, so that it ends.
            now_s = time.monotonic()
            rest_from_s = now_s + min(max(SLICE_S, (now_s - paused_s) / 3), LONGEST_SLICE_S)
