"""One device on a link: its sources' registers, read in as few requests as it allows."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from monitor.links.channel import Channel, ReadError
from monitor.links.modbus import registers
from monitor.links.modbus.connection import ILLEGAL_ADDRESS, ILLEGAL_VALUE, Connection, RefusedError, Request
from monitor.links.modbus.settings import ModbusSource, address_advice
from monitor.links.modbus.sunspec import find_model
from monitor.links.wiring import Feed
from monitor.protection.types import SampleSink

POLLS_DOUBTED, MOST_POLLS_DOUBTED = 3, 30
"""For each in which swapped words or bytes were seen. Now and then they make a plausible number by chance."""
UNIT_IS_AWAY = ("timeout", "closed", "connection")

Replies = dict[Request, bytes | ReadError]


class ModbusChannel(Channel):
    causes = (
        *Channel.causes,
        *("closed", "timeout", "exception", "word-order"),
        *("bad-reply", "late-reply", "stray-reply", "foreign-bytes"),
    )

    def __init__(self, feed: Feed, sink: SampleSink) -> None:
        assert isinstance(feed.source, ModbusSource)
        self.source: ModbusSource = feed.source
        super().__init__(feed, f"unit {self.source.unit}", sink)
        self.base = 0
        """Where a SunSpec model starts."""
        self._doubted_polls = 0
        self._decoder = registers.Decoder(self.source, self.plausible[1])
        self._function, self._words = self.source.function, self.source.words
        self._scaled = self.source.scale_register is not None or bool(
            self.source.ratio_registers or self.source.ok_registers
        )

    def spans(self) -> Iterator[Request]:
        """What it needs. Each span must come from one request."""
        source = self.source
        starts = [self.base + address for address in source.registers]
        values = [Request(source.function, start, source.words) for start in starts]
        if source.scale_register is not None:
            # The scale changes at run time, so it should be read together with what it scales.
            scale = Request(source.function, self.base + source.scale_register, 1)
            first = min(*starts, scale.address)
            size = max(max(starts) + source.words, scale.address + 1) - first
            values = (
                [Request(source.function, first, size)] if size <= source.max_registers else [*values, scale]
            )
        yield from values
        yield from (Request(source.function, self.base + at, 1) for at in source.ok_registers)
        if ratio := source.ratio_registers:
            yield from (
                Request(source.function, at, 1) for at in (ratio.mode, ratio.primary, ratio.secondary)
            )

    def data(self, replies: Replies, address: int, words: int = 1) -> bytes:
        address += self.base
        for (function, first, size), reply in replies.items():
            if function == self._function and first <= address and address + words <= first + size:
                if isinstance(reply, ReadError):
                    raise reply.with_traceback(None)
                return reply[2 * (address - first) : 2 * (address - first + words)]
        raise AssertionError("every span is in a block")

    def _factor(self, replies: Replies) -> float:
        source, factor = self.source, 1.0
        for at in source.ok_registers:
            if not any(self.data(replies, at)):
                raise ReadError("no-value", f"the device says that it is not valid (register {at} holds 0)")
        if source.scale_register is not None:
            factor = registers.scale_factor(self._decoder.word(self.data(replies, source.scale_register)))
        if ratio := source.ratio_registers:
            parts = (self.data(replies, at) for at in (ratio.mode, ratio.primary, ratio.secondary))
            factor *= registers.ratio_factor(*map(self._decoder.word, parts))
        return factor

    def take(self, replies: Replies) -> None:
        values: list[float | None] = []
        faults: dict[str, str] = {}
        for index, address in enumerate(self.source.registers):
            try:
                factor = self._factor(replies) if self._scaled else 1.0
                values.append(self._decoder.decode(self.data(replies, address, self._words), factor))
            except ReadError as error:
                # A reply that got lost says nothing about the reading, which ages as usual.
                lost = error.cause in (*UNIT_IS_AWAY, "bad-reply", "late-reply", "stray-reply")
                values.append(None if lost else math.nan)
                if error.cause == "implausible":
                    self.count_garbage(index)
                faults.setdefault(error.cause, str(error) if lost else f"{self.name_of(index)}: {error}")
                if isinstance(error, RefusedError) and error.code in (ILLEGAL_ADDRESS, ILLEGAL_VALUE):
                    faults[error.cause] = f"{error}; {address_advice(address)}"
        for cause, message in faults.items():
            self.fail(cause, message)
        if "word-order" in faults:
            self._doubted_polls = min(self._doubted_polls + POLLS_DOUBTED, MOST_POLLS_DOUBTED)
        elif self._doubted_polls:
            self._doubted_polls -= 1
        if self._doubted_polls:
            values = [math.nan] * len(values)
        if values.count(None) < len(values):
            self.deliver(values)


class Block(NamedTuple):
    request: Request
    spans: tuple[Request, ...]


def merge(spans: Sequence[Request], max_registers: int, max_gap: int) -> list[Block]:
    blocks: list[Block] = []
    for span in sorted(set(spans)):
        if blocks:
            (function, first, size), inside = blocks[-1]
            longer = max(size, span.address + span.size - first)
            near = span.function == function and span.address - (first + size) <= max_gap
            if near and longer <= max(size, max_registers):
                blocks[-1] = Block(Request(function, first, longer), (*inside, span))
                continue
        blocks.append(Block(span, (span,)))
    return blocks


class Unit:
    def __init__(self, number: int, channels: Sequence[ModbusChannel]) -> None:
        self.number, self.channels = number, channels
        self._blocks: list[Block] = []

    async def read(self, connection: Connection) -> Replies:
        """Every block. Raises only if the link is down or the registers cannot be located."""
        if not self._blocks:
            await self._plan(connection)
        replies: dict[Request, bytes | ReadError] = {}
        away: ReadError | None = None
        waiting, answered = list(self._blocks), False
        while waiting:
            request, spans = waiting.pop(0)
            try:
                replies[request] = away or await connection.read(self.number, request)
                answered |= away is None
            except ReadError as error:
                if error.cause == "connection":
                    raise
                if (
                    isinstance(error, RefusedError)
                    and error.code in (ILLEGAL_ADDRESS, ILLEGAL_VALUE)
                    and spans[1:]
                ):
                    waiting[:0] = [
                        Block(span, (span,)) for span in spans
                    ]  # It may not allow the merged read.
                    continue
                replies[request] = error
                away = error if error.cause in UNIT_IS_AWAY else None
        if len(replies) > len(self._blocks) and not any(isinstance(r, ReadError) for r in replies.values()):
            self._blocks = [Block(request, (request,)) for request in replies]
        if not answered and any(channel.source.sunspec_model for channel in self.channels):
            self._blocks = []  # It may come back as another device.
        if away and self._blocks[1:]:  # A block that is never answered must not starve those after it.
            self._blocks.append(self._blocks.pop(0))
        return replies

    async def poll(self, connection: Connection) -> bool:
        """Read and deliver. Returns whether the device answered in time."""
        try:
            replies = await self.read(connection)
        except ReadError as error:
            if error.cause == "connection":
                raise
            for channel in self.channels:
                channel.fail(error.cause, str(error))
            return error.cause not in UNIT_IS_AWAY
        for channel in self.channels:
            channel.take(replies)
        last = next(reversed(replies.values()))  # Once a unit is away, so are the blocks after.
        return not (isinstance(last, ReadError) and last.cause in UNIT_IS_AWAY)

    async def _plan(self, connection: Connection) -> None:
        sources = [channel.source for channel in self.channels]
        for channel in self.channels:
            if model := channel.source.sunspec_model:
                channel.base = await find_model(connection, self.number, channel.source.function, model)
        spans = [span for channel in self.channels for span in channel.spans()]
        self._blocks = merge(spans, min(s.max_registers for s in sources), min(s.max_gap for s in sources))
