"""Whether the event loop, which is the protection loop, still has time to spare."""

import asyncio
import time

BUSY_TURN_S = 0.001
"""A turn with nothing to do takes a twentieth of this."""
MEMORY_S = 3.0
RAISED_ABOVE, CLEARED_BELOW = 0.95, 0.7
"""Shares of the time. From idle, the first takes 9 s without a rest."""


class OverloadWatch:
    """Processor time would not do: it misses a daemon that other programs keep from the processor."""

    def __init__(self) -> None:
        self.overloaded = False
        self._busy_share, self._looked_s = 0.0, time.monotonic()

    async def look(self) -> None:
        """Times one turn. Call it many times a second."""
        began_s = time.monotonic()
        await asyncio.sleep(0)
        self.note(began_s, busy=time.monotonic() - began_s > BUSY_TURN_S)

    def note(self, now_s: float, *, busy: bool) -> None:
        span_s, self._looked_s = min(now_s - self._looked_s, 1.0), now_s
        self._busy_share += (busy - self._busy_share) * span_s / (MEMORY_S + span_s)
        self.overloaded = self._busy_share > (CLEARED_BELOW if self.overloaded else RAISED_ABOVE)
