"""One rendering for all the clients that ask at the same time."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from typing import Any

KEPT_RENDERINGS = 3
"""A body is reused for this many times what it took to make, so that clients cannot fill the core."""
WORTH_KEEPING_S = 0.05


class Shared:
    def __init__(self, render: Callable[[], Coroutine[Any, Any, bytes]]) -> None:
        self._render = render
        self._task: asyncio.Task[bytes] | None = None

    async def get(self) -> bytes:
        if self._task is None:
            self._task = asyncio.create_task(self._render_and_expire())
        return await asyncio.shield(self._task)

    async def _render_and_expire(self) -> bytes:
        began_s = time.monotonic()
        try:
            return await self._render()
        finally:
            if (took_s := time.monotonic() - began_s) < WORTH_KEEPING_S:
                self._forget()
            else:
                asyncio.get_running_loop().call_later(min(KEPT_RENDERINGS * took_s, 3.0), self._forget)

    def _forget(self) -> None:
        self._task = None
