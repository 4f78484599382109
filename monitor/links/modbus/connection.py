"""One Modbus link: a request at a time, and never the reply to another request.

Requests are framed by pymodbus. Its client is not used, because that takes a late RTU reply for the next request's,
does not say why a connection failed, and waits out the timeout when the peer has closed.
"""

import asyncio
import errno
import math
import os
import struct
import termios
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU
from pymodbus.transport.serialtransport import SerialTransport, create_serial_connection

from monitor.links.channel import ReadError
from monitor.links.modbus.frames import LONGEST_FRAME, Frame, bytes_text, find_frames
from monitor.links.modbus.serial_port import who_holds
from monitor.links.modbus.settings import ModbusLink

READ_COILS, WRITE_COIL = 1, 5
BIT_READS = (READ_COILS, 2)
ILLEGAL_ADDRESS, ILLEGAL_VALUE = 2, 3
QUIET_TIMEOUTS = 3
"""After this many timeouts without a stray reply, a unit that is answering again is taken to owe none."""
MOST_OWED = 3
SHARED_FOR_S = 600.0
"""After a reply that nobody asked for, ours of that kind are believed only if they come alone."""
FIRST_LISTEN_S = 0.2
"""After a gateway's first reply, for a second one."""
MUTE_TIMEOUTS = 3
"""In a row, before a serial port is opened anew."""
_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal address",
    3: "illegal value",
    4: "device failure",
    6: "busy",
}
_GATEWAY_EXCEPTIONS = {10: "the gateway has no path to the unit", 11: "the unit does not answer its gateway"}
_SHARED_ADVICE = "if another client shares this link, use a gateway that speaks Modbus TCP to each"


class Request(NamedTuple):
    function: int
    address: int
    size: int
    """Registers or coils to read, or the value to write."""

    @property
    def reply_bytes(self) -> int:
        """Of a read."""
        return (self.size + 7) // 8 if self.function in BIT_READS else 2 * self.size

    def answered_by(self, reply: bytes) -> bool:
        if self.function == WRITE_COIL:
            return reply == struct.pack(">BHH", *self)
        length = self.reply_bytes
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
    replies: int = 0

    def confusable_with(self, request: Request) -> bool:
        return request.function != WRITE_COIL and any(
            (owed.function, owed.size) == (request.function, request.size) and owed != request
            for owed in self.requests
        )


@dataclass(slots=True)
class _Exchange:
    unit: int
    request: Request
    outcome: asyncio.Future[bytes | ReadError]
    echo: bytes
    """The request's own bytes, while they may yet come back."""
    start: bytes
    """How the reply will begin."""
    replies: list[bytes] = field(default_factory=list)
    """Those that fit. Only one of them can be ours."""
    misfit: bytes = b""
    """One from the unit that does not."""
    other: str = ""
    foreign: bytes = b""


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
        self._awaited: _Exchange | None = None
        self._debts: dict[int, _Debt] = {}
        self.overheard: dict[str, str] = {}
        """What came that was not ours, by cause, until someone clears it."""
        self._shared_until_s: dict[bytes, float] = {}
        """By how a reply begins: its unit, function and length."""
        self._untried = link.url.scheme == "rtu+tcp"
        self._echoes = False
        self._last_reply = b""
        self._timeouts, self._heard_s = 0, 0.0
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
        if isinstance(transport, SerialTransport) and transport.sync_serial:
            with suppress(
                OSError, termios.error
            ):  # Or closing waits for bytes that a mute adapter never sends.
                transport.sync_serial.reset_output_buffer()
        if transport is not None:
            transport.abort()
        if self._awaited and self._awaited.replies:
            self._settle(self._awaited)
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
        self._note_foreign(self.wire.received)
        self.wire.used, self.wire.received = True, b""
        loop = asyncio.get_running_loop()
        self._number = (
            self._number % 0xFFFF + 1
        )  # Across connections too, as a gateway may carry a reply over.
        reply: asyncio.Future[bytes | ReadError] = loop.create_future()
        sent = self._framer.encode(struct.pack(">BHH", *request), unit, self._number)
        if request.function == WRITE_COIL:  # Its reply is its echo's twin, so only the reads can tell.
            self._awaited = _Exchange(unit, request, reply, sent * self._echoes, bytes([unit, WRITE_COIL]))
        else:
            start = bytes([unit, request.function, request.reply_bytes])
            self._awaited = _Exchange(unit, request, reply, sent, start)
        try:
            self._transport.write(sent)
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
            if url.scheme == "rtu" and number in (errno.EAGAIN, errno.EBUSY):
                reason = await asyncio.to_thread(who_holds, url.host)
            raise ReadError("connection", f"cannot connect to {url}: {reason}") from None
        except termios.error:
            raise ReadError(
                "connection", f"{url} refuses this baudrate, parity, stopbits or bytesize"
            ) from None
        finally:
            if transport is None:
                self.wire = None
        self._transport = transport

    def _pending(self) -> _Exchange | None:
        return self._awaited if self._awaited and not self._awaited.outcome.done() else None

    def _check_time(self) -> None:
        self._timer = None
        if (awaited := self._pending()) is None:
            return
        if (left_s := self._give_up_s - time.monotonic()) > 0:
            self._timer = asyncio.get_running_loop().call_later(left_s + 1e-3, self._check_time)
        elif awaited.replies:
            self._settle(awaited)
        else:
            self._owe(awaited.unit, awaited.request)
            self._answer(self._instead_of_a_reply(awaited))
            self._timeouts += 1
            mute = self._timeouts >= MUTE_TIMEOUTS and time.monotonic() - self._heard_s > 2 * self.link.poll_s
            if self.link.url.scheme != "rtu" or mute:
                self._timeouts = 0
                self.close()  # The socket or the adapter may be dead while the device is not.

    def _instead_of_a_reply(self, awaited: _Exchange) -> bytes | ReadError:
        if awaited.misfit:
            self.overheard.pop("stray-reply", None)  # Nothing better came, so it was ours after all.
            return _checked(awaited.request, awaited.misfit)
        message = f"no reply within {self.link.timeout_s:g} s"
        if foreign := awaited.foreign + (self.wire.received if self.wire else b""):
            advice = (
                "the baudrate and parity" if self.link.url.scheme == "rtu" else "whether it is tcp or rtu+tcp"
            )
            message = f"only bytes that are no frame came: {bytes_text(foreign)}; check {advice}"
        elif awaited.other:
            message += f", only {awaited.other}"
        return ReadError("timeout", message)

    def _owe(self, unit: int, request: Request) -> None:
        debt = self._debts.setdefault(unit, _Debt())
        debt.requests.add(request)
        debt.until_s, debt.replies = math.inf, min(debt.replies + 1, MOST_OWED)

    def _answer(self, reply: bytes | ReadError) -> None:
        if awaited := self._pending():
            awaited.outcome.set_result(reply)

    def _settle(self, awaited: _Exchange) -> None:
        if len(set(awaited.replies)) > 1:
            self._answer(ReadError("stray-reply", f"two different replies fit one request; {_SHARED_ADVICE}"))
            return
        if awaited.request.function != WRITE_COIL:
            self._echoes = not awaited.echo
        self._last_reply = awaited.replies[0]
        self._answer(_checked(awaited.request, awaited.replies[0]))

    def take_frames(self, received: bytes) -> bytes:
        """Handle every whole frame, and return what may begin another."""
        awaited = self._pending()
        found = find_frames(received, self._numbered, *((awaited.echo, awaited.start) if awaited else ()))
        if awaited and found.echoed:
            awaited.echo, awaited.other = b"", "the echo of the request"
            self.overheard["foreign-bytes"] = "the link echoes each request, which is passed over"
        self._note_foreign(found.foreign)
        for frame in found.frames:
            self._timeouts, self._heard_s = 0, time.monotonic()
            self._take(frame, self._pending())
        if awaited and awaited.replies and self._shared_until_s.get(awaited.start, 0) < self._heard_s:
            if not self._untried:
                self._settle(awaited)
            elif self._timer:
                self._untried, self._give_up_s = False, min(self._give_up_s, self._heard_s + FIRST_LISTEN_S)
                self._timer.cancel()
                self._check_time()
        return found.rest

    def _note_foreign(self, foreign: bytes) -> None:
        if foreign:
            self.overheard["foreign-bytes"] = (
                f"bytes that are no frame were passed over: {bytes_text(foreign)}"
            )
            if awaited := self._pending():
                awaited.foreign = (awaited.foreign + foreign)[:LONGEST_FRAME]

    def _take(self, frame: Frame, awaited: _Exchange | None) -> None:
        unit, number, reply = frame
        # Some TCP devices put 0 or 255 for the unit; then only the transaction id can vouch for a reply.
        if awaited and number and number == self._number and unit in (awaited.unit, 0, 255):
            self._debts.pop(awaited.unit, None)
            self._answer(_checked(awaited.request, reply))
            self._echoes = self._echoes if awaited.request.function == WRITE_COIL else not awaited.echo
            return
        if awaited is None or number or unit != awaited.unit:
            self._take_stray(frame)
            if awaited:
                awaited.other = f"one from unit {unit}" if unit != awaited.unit else "one to another request"
            return
        request, debt = awaited.request, self._debts.get(unit)
        if not request.answered_by(reply) and reply[0] != request.function | 0x80:
            if self._take_stray(frame):
                awaited.misfit = reply
            return
        if debt:
            if debt.until_s == math.inf:
                debt.until_s = time.monotonic() + QUIET_TIMEOUTS * self.link.timeout_s
            debt.requests.add(request)  # If this reply is an old one, this request's is still to come.
            if debt.confusable_with(request):
                self._answer(ReadError("late-reply", "a reply may belong to a request that timed out"))
                return
        if not awaited.replies or self._take_stray(frame) or awaited.start in self._shared_until_s:
            awaited.replies.append(reply)

    def _take_stray(self, frame: Frame) -> bool:
        """Whether nobody asked for it, rather than its being one of ours that is late."""
        unit, number, reply = frame
        now_s = time.monotonic()
        if debt := self._debts.get(unit):
            debt.until_s = now_s + QUIET_TIMEOUTS * self.link.timeout_s
            if debt.replies and (reply[0] > 0x80 or any(owed.answered_by(reply) for owed in debt.requests)):
                debt.replies -= 1
                return False
        if reply[0] == WRITE_COIL and reply == self._last_reply:
            self._echoes = True  # What passed for the reply was the echo.
            return False
        self.overheard["stray-reply"] = (
            f"unit {unit} sent a reply that nobody here asked for; {_SHARED_ADVICE}"
        )
        if not number and reply != self._last_reply:
            shared = {start: until_s for start, until_s in self._shared_until_s.items() if until_s > now_s}
            self._shared_until_s = shared | {bytes([unit]) + reply[:2]: now_s + SHARED_FOR_S}
        return True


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
