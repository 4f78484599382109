"""One controller, through pylogix. Runs as a worker process, so it may block."""

import struct
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from pylogix import PLC
from pylogix.lgx_comm import Connection

from monitor.links.device import MOST_OFFERS, Device, Offers, Point, point_of
from monitor.links.worker import serve

HEADER_SIZE = 24
NO_SUCH_TAG = ("Path segment error", "Path destination unknown")
DEEPEST_MEMBER = 4


class _LostError(Exception):
    """Carries an OSError past pylogix, which would swallow it and take a late reply for the next request's."""


class _WholeReplies(Connection):  # type: ignore[misc]
    def receive_data(self) -> bytes:
        """pylogix's own spins for ever if the connection closes in mid-reply."""
        try:
            header = self._exactly(HEADER_SIZE)
            return header + self._exactly(int.from_bytes(header[2:4], "little"))
        except OSError as error:
            self.Socket.close()  # So that it sends no farewell, and waits for none.
            raise _LostError(error) from None

    def _exactly(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            if not (part := self.Socket.recv(size - len(data))):
                raise ConnectionError("the controller hung up")
            data += part
        return data


class Controller(Device):
    def __init__(self, host: str, port: int, slot: int, micro800: bool, timeout_s: float) -> None:
        self._arguments = host, slot, timeout_s, micro800, port
        self._plc: Any = None

    async def read(self, names: Sequence[str]) -> list[Point]:
        try:
            replies = self._ask("Read", list(names))
        except KeyError:  # One has a type that pylogix does not know. It must not cost the others.
            if len(names) == 1:
                return [Point(cause="no-value", why="is not a single number")]
            half = len(names) // 2
            return await self.read(names[:half]) + await self.read(names[half:])
        if any(reply.Status != "Success" for reply in replies):
            self._plc.KnownTags.clear()  # A download may be changing their types.
        return [_point(reply) for _, reply in zip(names, replies, strict=True)]

    async def offers(self, wait_s: float) -> Offers:
        try:
            status = self._ask("GetTagList").Status
        except (IndexError, ValueError, struct.error):  # If only at a structure's layout, the tags are known.
            status = "Success" if self._plc.TagList else "its answer is no list"
        if status != "Success":
            raise ValueError(f"the controller does not list its tags ({status})")
        tags = (tag for tag in self._plc.TagList if tag.TagName not in self._plc.ProgramNames)
        return dict(
            islice((each for tag in tags for each in members(self._plc, tag, tag.TagName)), MOST_OFFERS)
        )

    async def close(self) -> None:
        plc, self._plc = self._plc, None
        if plc:
            plc.Close()

    def _ask(self, method: str, *arguments: object) -> Any:
        try:
            if self._plc is None:
                self._plc = PLC(*self._arguments)
                self._plc.conn = _WholeReplies(self._plc)
            connected, trouble = self._plc.conn.connect()
            if isinstance(trouble, OSError):
                raise trouble
            if not connected:
                raise ConnectionError(f"{trouble}; check `slot` and `micro800`")
            return getattr(self._plc, method)(*arguments)
        except _LostError as lost:
            raise lost.args[0] from None


def members(plc: Any, tag: Any, name: str, depth: int = 0) -> Iterator[tuple[str, str]]:
    """Each with its type. An array is shown by its first element."""
    name += "[0]" if tag.Array else ""
    structure = plc.UDT.get(tag.DataTypeValue) if tag.Struct else None
    if structure is None or depth == DEEPEST_MEMBER or structure.Name == "STRING":
        kind = "a structure" if tag.Struct else plc.CIPTypes.get(tag.SymbolType, (0, "unknown"))[1]
        yield name, kind + (f", the first of {tag.Size}" if tag.Array else "")
        return
    for member in structure.Fields:
        if not member.TagName.startswith("ZZZZZZZZZZ"):  # The hidden word that holds a structure's bits.
            yield from members(plc, member, f"{name}.{member.TagName}", depth + 1)


def _point(reply: Any) -> Point:
    if reply.Status == "Success":
        return point_of(reply.Value)
    if reply.Status in NO_SUCH_TAG:
        return Point(cause="no-field", why="is not a tag that the controller lets us read")
    return Point(cause="exception", why=f"was refused: {reply.Status}")


if __name__ == "__main__":
    serve(Controller)
