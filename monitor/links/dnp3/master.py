"""Poll one outstation for its present values. It is sent only reads, and confirmations that remove no event.

py1815 frames and decodes, a few kilobytes at a time, and does no I/O. So it can neither hang nor act unasked.
"""

import asyncio
import logging
from collections.abc import Iterator, Sequence

from py1815.application import IIN, FunctionCode, IIN2Bit, Response, all_objects_header, class_header
from py1815.decode import DecodedObject, decode_objects
from py1815.master.association import Exchange, MasterAssociation

from monitor.links.device import Device, Offers, Point
from monitor.links.dnp3.settings import Dnp3Link
from monitor.links.polling import PolledLink

logging.getLogger("py1815").setLevel(logging.CRITICAL)  # It would log each bad frame.

LARGEST_FRAGMENT = 4096
LARGEST_REPLY = 128 * 1024
MOST_FRAGMENT_TIMEOUTS = 5
GROUPS = {"analog": 30, "binary": 1, "double-bit": 3}
WITH_FLAGS = 2
ANALOG_VARIATIONS = (5, 1, 2)
"""A float, then 32 and 16 bits. A device's own default may cut the fraction and leave out the flags."""
INTEGER_CEILINGS = {1: 2**31 - 1, 2: 2**15 - 1, 3: 2**31 - 1, 4: 2**15 - 1}
REFUSED = IIN2Bit.FUNC_NOT_SUPPORTED | IIN2Bit.OBJECT_UNKNOWN | IIN2Bit.PARAM_ERROR
ONLINE, OVER_RANGE = 0x01, 0x20
FLAGS = {0x02: "RESTART", 0x04: "COMM_LOST", 0x08: "REMOTE_FORCED", 0x10: "LOCAL_FORCED"}
ANALOG_FLAGS = FLAGS | {OVER_RANGE: "OVER_RANGE", 0x40: "REFERENCE_ERR"}
BINARY_FLAGS = FLAGS | {0x20: "CHATTER_FILTER"}


class _LeavesEvents(MasterAssociation):
    def confirm(self, response: Response) -> bytes:
        """An event that is confirmed is gone for the plant's own master."""
        if response.unsolicited:
            return b"" if response.body else super().confirm(response)
        objects, unread = _decode(response.body)
        return b"" if unread or any(each.event for _, each in objects) else super().confirm(response)


def _decode(body: bytes) -> tuple[list[tuple[int, DecodedObject]], str | None]:
    """Each object with its group, and why the rest could not be read.

    py1815 stops at a double-bit input. With flags that is one octet, like a binary input, so it is read as one.
    """
    decoded = decode_objects(body)
    objects = [(each.group, each) for each in decoded.objects]
    while decoded.unread.startswith(bytes([GROUPS["double-bit"], WITH_FLAGS])):
        rest, qualifier = decoded.unread, decoded.unread[2:3]
        decoded = decode_objects(bytes([GROUPS["binary"]]) + rest[1:])
        width = 1 if qualifier in (b"\x00", b"\x17") else 2
        first = int.from_bytes(rest[3 : 3 + width], "little")
        last = int.from_bytes(rest[3 + width : 3 + 2 * width], "little")
        count = last - first + 1 if qualifier in (b"\x00", b"\x01") else first
        objects += [
            (GROUPS["double-bit"] if place < count else each.group, each)
            for place, each in enumerate(decoded.objects)
        ]
    return objects, decoded.problem


def _judge(group: int, read: DecodedObject) -> Point:
    flags = ONLINE if read.flags is None else read.flags
    value, is_analog = float(read.value or 0), group == GROUPS["analog"]
    if is_analog and abs(value) >= INTEGER_CEILINGS.get(read.variation, float("inf")):
        flags |= OVER_RANGE
    raised = [name for bit, name in (ANALOG_FLAGS if is_analog else BINARY_FLAGS).items() if flags & bit]
    raised += [] if flags & ONLINE else ["offline"]
    if group == GROUPS["double-bit"] and not raised and read.raw[0] >> 6 in (0, 3):
        return Point(cause="no-value", why="is neither on nor off")
    if raised:
        cause = "over-range" if raised == ["OVER_RANGE"] else "flagged"
        return Point(value, cause, f"is flagged {', '.join(raised)}")
    return Point(value)


def points_in(fragments: Sequence[Response], kind: str) -> Iterator[tuple[str, Point]]:
    for fragment in fragments:
        for group, read in _decode(fragment.body)[0]:
            if group == GROUPS[kind]:
                point = _judge(group, read)
                if fragment.iin.is_set(IIN2Bit.CONFIG_CORRUPT):
                    point = Point(point.value, "flagged", "comes from a device whose settings are corrupt")
                yield f"{kind} {read.index}", point


class Master(Device):
    def __init__(self, settings: Dnp3Link) -> None:
        self._settings = settings
        self._open: tuple[asyncio.StreamReader, asyncio.StreamWriter, MasterAssociation] | None = None

    async def read(self, names: Sequence[str]) -> list[Point]:
        points: dict[str, Point] = {}
        absent = {}
        for kind in dict.fromkeys(name.partition(" ")[0] for name in names):
            absent[kind] = await self._read_all(kind, points)
        return [points.get(name) or absent[name.partition(" ")[0]] for name in names]

    async def offers(self, wait_s: float) -> Offers:
        points: dict[str, Point] = {}
        for kind in GROUPS:
            await self._read_all(kind, points)
        return {name: str(point) for name, point in points.items()}

    async def close(self) -> None:
        if self._open:
            self._open[1].transport.abort()
        self._open = None

    async def _read_all(self, kind: str, points: dict[str, Point]) -> Point:
        """Adds to `points`, and gives what stands for one that did not come.

        The best form is asked for first each time, so that one refusal cannot change the scale for good.
        """
        stated = self._settings.variation if kind == "analog" else None
        variations = [stated] if stated else ANALOG_VARIATIONS if kind == "analog" else [WITH_FLAGS]
        headers = [all_objects_header(GROUPS[kind], each) for each in variations]
        for header in headers + [class_header(0)] * (not stated):  # The simplest devices know only class 0.
            exchange = await self._exchange(header)
            if (exchange.iin or IIN()).second & REFUSED:
                continue
            for fragment in exchange.fragments:
                points.update(points_in([fragment], kind))
                await asyncio.sleep(0)
            for each in exchange.undecoded:
                if problem := _decode(each.unread)[1]:
                    return Point(cause="bad-reply", why=f"was not reached: {problem}")
            return Point(cause="no-field", why="is not a point that the outstation has")
        return Point(cause="exception", why="was refused by the outstation; check `variation` and `type`")

    async def _exchange(self, header: bytes) -> Exchange:
        settings = self._settings
        if self._open is None:
            async with asyncio.timeout(settings.timeout_s):
                streams = await asyncio.open_connection(*settings.url)
            association: MasterAssociation = _LeavesEvents(
                outstation_address=settings.address,
                master_address=settings.master_address,
                response_timeout=settings.timeout_s,
                max_fragment=LARGEST_FRAGMENT,
            )
            self._open = *streams, association
        reader, writer, association = self._open
        reply, size = association.request(FunctionCode.READ, header), 0
        try:
            async with asyncio.timeout(MOST_FRAGMENT_TIMEOUTS * settings.timeout_s):
                while True:
                    if writer.is_closing():
                        raise ConnectionError("the outstation hung up")
                    writer.write(reply)
                    association.take_unsolicited()
                    if exchange := association.take():
                        return exchange
                    await asyncio.sleep(0)
                    async with asyncio.timeout(association.expires_after()):
                        data = await reader.read(LARGEST_FRAGMENT)
                    if not data:
                        raise ConnectionError("the outstation hung up")
                    if (size := size + len(data)) > LARGEST_REPLY:
                        raise ValueError(f"it is over {LARGEST_REPLY // 1024} KiB")
                    reply = association.receive(data)
        except TimeoutError:
            raise TimeoutError(
                "no reply in time; an outstation ignores a wrong address or master_address"
            ) from None


class PointPoller(PolledLink):
    def __init__(self, name: str, settings: Dnp3Link) -> None:
        super().__init__(name, settings, Master(settings))
