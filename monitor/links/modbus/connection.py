"""One Modbus link: a request at a time, and never the reply to another request.

The frames are pymodbus's. Its client is not used, because that takes a late RTU reply for the next request's,
does not say why a connection failed, and waits out the timeout when the peer has closed.
"""

import asyncio
import math
import os
import struct
import termios
import time
from dataclasses import dataclass, field
from typing import NamedTuple

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU
from pymodbus.transport.serialtransport import create_serial_connection

from monitor.links.channel import ReadError
from monitor.links.modbus.settings import ModbusLink

READ_COILS, WRITE_COIL = 1, 5
BIT_READS = (READ_COILS, 2)
ILLEGAL_ADDRESS, ILLEGAL_VALUE = 2, 3
LONGEST_FRAME = 260
QUIET_TIMEOUTS = 3
"""After this many timeouts without a stray reply, a unit that is answering again is taken to owe none."""
_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal address",
    3: "illegal value",
    4: "device failure",
    6: "busy",
}
_GATEWAY_EXCEPTIONS = {10: "the gateway has no path to the unit", 11: "the unit does not answer its gateway"}


class Request(NamedTuple):
    function: int
    address: int
    size: int
    """Registers or coils to read, or the value to write."""

    def answered_by(self, reply: bytes) -> bool:
        if self.function == WRITE_COIL:
            return reply == struct.pack(">BHH", *self)
        length = (self.size + 7) // 8 if self.function in BIT_READS else 2 * self.size
        return len(reply) == 2 + length and reply[0] == self.function and reply[1] == length


class RefusedError(ReadError):
    """The device itself answered with an exception."""

    def __init__(self, code: int, request: Request) -> None:
        what = f"function {request.function} at address {request.address}"
        super().__init__("exception", f"{what} gave exception {code} ({_EXCEPTIONS.get(code, 'unknown')})")
        self.code = code


@dataclass
class _Debt:
    """Requests to one unit whose replies may yet come. Without a transaction id, only its size marks a reply."""

    requests: set[Request] = field(default_factory=set)
    until_s: float = math.inf

    def confusable_with(self, request: Request) -> bool:
        return request.function != WRITE_COIL and any(
            (owed.function, owed.size) == (request.function, request.size) and owed != request
            for owed in self.requests
        )


class _Wire(asyncio.Protocol):
    def __init__(self, connection: "Connection") -> None:
        self.received = b""
        self.used = False
        self._connection = connection

    def data_received(self, data: bytes) -> None:
        if self._connection.wire is self:
            self.received = self._connection.take_frames((self.received + data)[-4 * LONGEST_FRAME :])

    def connection_lost(self, exc: Exception | None) -> None:
        if self._connection.wire is self:
            self._connection.close()


class Connection:
    def __init__(self, link: ModbusLink) -> None:
        self.link = link
        self.wire: _Wire | None = None
        self._transport: asyncio.WriteTransport | None = None
        self._numbered = link.url.scheme == "tcp"
        self._framer = (FramerSocket if self._numbered else FramerRTU)(DecodePDU(False))
        self._turn = asyncio.Lock()
        self._number, self._give_up_s = 0, 0.0
        self._timer: asyncio.Handle | None = None
        self._awaited: tuple[int, Request, asyncio.Future[bytes | ReadError]] | None = None
        self._debts: dict[int, _Debt] = {}
        # RTU frames are told apart by 3.5 characters of silence, and at least 1.75 ms.
        self._pause_s = max(link.pause_s, max(38.5 / link.url.baudrate, 1.75e-3) * (link.url.scheme == "rtu"))

    async def read(self, unit: int, request: Request) -> bytes:
        """The data of a read, two bytes to a register or a bit."""
        data = (await self._ask(unit, request))[2:]
        if request.function not in BIT_READS:
            return data
        return b"".join((data[bit // 8] >> bit % 8 & 1).to_bytes(2) for bit in range(request.size))

    async def read_coil(self, unit: int, coil: int) -> bool:
        return bool((await self.read(unit, Request(READ_COILS, coil, 1)))[1])

    async def write_coil(self, unit: int, coil: int, on: bool) -> None:
        await self._ask(unit, Request(WRITE_COIL, coil, 0xFF00 * on))

    def close(self) -> None:
        transport, self._transport, self.wire = self._transport, None, None
        if transport is not None:
            transport.abort()
        self._answer(ReadError("closed", f"{self.link.url} closed the connection"))

    async def _ask(self, unit: int, request: Request) -> bytes:
        async with self._turn:
            debt = self._debts.get(unit)
            if debt and debt.until_s < time.monotonic():
                del self._debts[unit]
            elif debt and debt.until_s < math.inf and debt.confusable_with(request):
                raise ReadError("late-reply", "waiting for replies that came too late to pass")
            reused = self.wire is not None and self.wire.used
            reply = await self._exchange(unit, request)
            if reused and isinstance(reply, ReadError) and reply.cause == "closed":
                reply = await self._exchange(unit, request)  # Some meters hang up after each reply.
        if isinstance(reply, ReadError):
            raise reply
        return reply

    async def _exchange(self, unit: int, request: Request) -> bytes | ReadError:
        if self._pause_s:
            await asyncio.sleep(self._pause_s)
        if self.wire is None:
            await self._open()
        if self.wire is None or self._transport is None:
            return ReadError("closed", f"{self.link.url} closed the connection")
        self.wire.used, self.wire.received = True, b""
        loop = asyncio.get_running_loop()
        self._number = (
            self._number % 0xFFFF + 1
        )  # Across connections too, as a gateway may carry a reply over.
        reply: asyncio.Future[bytes | ReadError] = loop.create_future()
        self._awaited = unit, request, reply
        try:
            self._transport.write(self._framer.encode(struct.pack(">BHH", *request), unit, self._number))
        except RuntimeError:  # uvloop has seen a reset, and not yet told the protocol.
            self.close()
        # One timer serves many requests: a timer costs about as much as decoding a reply.
        self._give_up_s = time.monotonic() + self.link.timeout_s
        self._timer = self._timer or loop.call_later(self.link.timeout_s, self._check_time)
        try:
            return await reply
        finally:
            self._awaited = None
            if reply.cancelled():
                self._owe(unit, request)

    async def _open(self) -> None:
        url, loop = self.link.url, asyncio.get_running_loop()
        wire = self.wire = _Wire(self)
        transport = None
        try:
            async with asyncio.timeout(max(self.link.timeout_s, 1.0)):
                if url.scheme == "rtu":
                    transport, _ = await create_serial_connection(
                        loop, lambda: wire, url.host, url.baudrate, url.bytesize, url.parity, url.stopbits, 0
                    )
                else:
                    transport, _ = await loop.create_connection(lambda: wire, url.host, url.port)
        except (
            OSError,
            ValueError,
        ) as error:  # pyserial raises the second for a setting that the port lacks.
            number = getattr(error, "errno", None) or 0
            reason = os.strerror(number) if number > 0 else str(error) or "no answer"
            raise ReadError("connection", f"cannot connect to {url}: {reason}") from None
        except termios.error:
            raise ReadError(
                "connection", f"{url} refuses this baudrate, parity, stopbits or bytesize"
            ) from None
        finally:
            if transport is None:
                self.wire = None
        self._transport = transport

    def _check_time(self) -> None:
        self._timer = None
        if self._awaited is None or self._awaited[2].done():
            return
        if (left_s := self._give_up_s - time.monotonic()) > 0:
            self._timer = asyncio.get_running_loop().call_later(left_s + 1e-3, self._check_time)
            return
        self._owe(*self._awaited[:2])
        self._answer(ReadError("timeout", f"no reply within {self.link.timeout_s:g} s"))
        if self.link.url.scheme != "rtu":
            self.close()  # The socket may be dead while the device is not.

    def _owe(self, unit: int, request: Request) -> None:
        debt = self._debts.setdefault(unit, _Debt())
        debt.requests.add(request)
        debt.until_s = math.inf

    def _answer(self, reply: bytes | ReadError) -> None:
        if self._awaited is not None and not self._awaited[2].done():
            self._awaited[2].set_result(reply)

    def take_frames(self, received: bytes) -> bytes:
        """Handle every whole frame, and return the rest."""
        while received:
            try:
                used, unit, number, reply = self._framer.decode(received)
            except (
                IndexError,
                ValueError,
                struct.error,
            ):  # Noise that looks like the start of a rare function.
                return b""
            if not used:
                break
            received = received[used:]
            if reply:
                self._take(unit, number, reply)
        return received

    def _take(self, unit: int, number: int, reply: bytes) -> None:
        debt = self._debts.get(unit)
        awaited = self._awaited if self._awaited and not self._awaited[2].done() else None
        # Some TCP devices put 0 or 255 for the unit; then only the transaction id can vouch for a reply.
        ours = awaited is not None and (number == self._number if number else unit == awaited[0])
        if awaited is None or not ours or (unit != awaited[0] and unit not in (0, 255)):
            if debt:
                debt.until_s = time.monotonic() + QUIET_TIMEOUTS * self.link.timeout_s
            return
        request = awaited[1]
        if number:
            self._debts.pop(awaited[0], None)
        elif debt:
            if debt.until_s == math.inf:
                debt.until_s = time.monotonic() + QUIET_TIMEOUTS * self.link.timeout_s
            if not request.answered_by(reply) and any(owed.answered_by(reply) for owed in debt.requests):
                return
            debt.requests.add(request)  # If this reply is an old one, this request's is still to come.
            if debt.confusable_with(request):
                self._answer(ReadError("late-reply", "a reply may belong to a request that timed out"))
                return
        self._answer(_checked(request, reply))


def _checked(request: Request, reply: bytes) -> bytes | ReadError:
    if request.answered_by(reply):
        return reply
    if reply[0] == request.function | 0x80 and len(reply) >= 2:
        if reply[1] in _GATEWAY_EXCEPTIONS:
            return ReadError("timeout", _GATEWAY_EXCEPTIONS[reply[1]])
        return RefusedError(reply[1], request)
    if reply[0] != request.function:
        return ReadError("bad-reply", f"asked with function {request.function} and got function {reply[0]}")
    return ReadError(
        "bad-reply", f"asked for {request.size} registers and got {max(0, len(reply) - 2) / 2:g}"
    )
