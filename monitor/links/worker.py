"""A device whose library runs in a process of its own, where it can hang, spin or swell without harm.

A thread would not do: it cannot be stopped, and one that spins takes the interpreter from the protection loop.
The two ends exchange lines of JSON. The worker's end is a script, so that it loads only its library.
"""

import asyncio
import json
import logging
import os
import resource
import signal
import socket
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from monitor.links.device import Device, Offers, Point, ReportedError, explain

LONGEST_LINE = 16 * 2**20
MOST_MEMORY = 2**30
START_S = 60.0
FAREWELL_S = 2.0
TIMEOUTS_TO_CONNECT = 5
EACH_POINT_S = 0.02
_BROKEN = OSError, ValueError, RuntimeError
"""A timeout too. uvloop raises the last at a closed socket."""


class Worker(Device):
    """`options` may hold secrets, so they go over the socket and not on the command line."""

    def __init__(self, script: Path, options: Mapping[str, Any], timeout_s: float) -> None:
        self._script, self._options = script, options
        self._patience_s = FAREWELL_S + TIMEOUTS_TO_CONNECT * timeout_s
        self._process: subprocess.Popen[bytes] | None = None
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def read(self, names: Sequence[str]) -> list[Point]:
        return [Point(*each) for each in await self._call("read", names, EACH_POINT_S * len(names))]

    async def offers(self, wait_s: float) -> Offers:
        return dict(await self._call("offers", wait_s, wait_s))

    async def close(self) -> None:
        """The worker has done so itself."""

    async def stop(self) -> None:
        """Gives it a moment to log out: a device has few sessions, and keeps an abandoned one for a while."""
        try:
            if self._streams:
                self._streams[1].write_eof()
                async with asyncio.timeout(FAREWELL_S):
                    await self._streams[0].read()
        except _BROKEN:
            pass
        finally:
            self._kill()

    async def _call(self, method: str, argument: object, longer_s: float) -> Any:
        limit_s = self._patience_s + longer_s
        try:
            if self._streams is None:
                await self._start()
            failure, result = await self._exchange([method, argument, limit_s], limit_s)
        except _BROKEN as error:
            self._kill()
            what = "hung" if isinstance(error, TimeoutError) else "ended"
            raise ReportedError("worker", f"the process that reads it {what}, and is started anew") from None
        if failure:
            raise ReportedError(*failure)
        return result

    async def _start(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self._streams = await asyncio.open_connection(sock=ours, limit=LONGEST_LINE)
            self._process = subprocess.Popen(  # noqa: ASYNC220 - uvloop's own would copy the whole daemon
                [sys.executable, "-P", str(self._script)],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                start_new_session=True,
            )
        await self._exchange(self._options, START_S)

    async def _exchange(self, request: object, limit_s: float) -> Any:
        assert self._streams
        self._streams[1].write(_line(request))
        async with asyncio.timeout(limit_s):
            return json.loads(await self._streams[0].readline())

    def _kill(self) -> None:
        if self._streams:
            self._streams[1].transport.abort()
        if self._process:
            self._process.kill()
            asyncio.get_running_loop().run_in_executor(None, self._process.wait)
        self._process = self._streams = None


def _line(message: object) -> bytes:
    return json.dumps(message).encode() + b"\n"


def serve(make_device: Callable[..., Device]) -> None:
    """The worker's end. It lasts until the daemon closes the socket, or dies."""
    logging.disable()  # What matters comes back as an exception.
    with suppress(ValueError, OSError):  # There is a lower limit already, or the system has none.
        resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))
    with suppress(OSError):
        asyncio.run(_answer(make_device))


async def _answer(make_device: Callable[..., Device]) -> None:
    reader, writer = await asyncio.open_connection(sock=socket.socket(fileno=0), limit=LONGEST_LINE)
    if not (line := await reader.readline()):
        return
    device = make_device(**json.loads(line))
    writer.write(_line("ready"))
    try:
        while line := await reader.readline():
            method, argument, limit_s = json.loads(line)
            signal.alarm(round(limit_s + FAREWELL_S))  # Ends one that spins after its daemon was killed.
            try:
                writer.write(_line([None, await getattr(device, method)(argument)]))
            except Exception as error:  # noqa: BLE001 - see `explain`
                writer.write(_line([explain(error), None]))
                await device.close()
            signal.alarm(0)
    finally:
        signal.alarm(round(FAREWELL_S))
        await device.close()
