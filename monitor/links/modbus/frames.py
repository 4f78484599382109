"""Find Modbus replies in a stream that also has echoes, greetings and noise.

pymodbus's framers give up at the first byte that is wrong, and drop the good frame behind it.
"""

from typing import NamedTuple

from pymodbus.framer import FramerRTU

LONGEST_FRAME = 260
_HEADER = 6
"""Before the unit, on TCP: the transaction id, the protocol and the length."""
_COUNTED, _ECHOED = (1, 2, 3, 4), (5, 6, 15, 16)
"""Functions whose reply gives its own length; and those whose reply repeats four bytes of the request."""


class Frame(NamedTuple):
    unit: int
    number: int
    """The transaction id, or 0 without one."""
    reply: bytes
    """From the function on."""


class Found(NamedTuple):
    frames: list[Frame]
    echoed: bool
    foreign: bytes
    rest: bytes
    """What may yet turn out to begin a frame."""


def find_frames(data: bytes, numbered: bool, echo: bytes = b"", start: bytes = b"") -> Found:
    """`echo` is passed over once. A frame that begins with `start`, from its unit on, is waited for to its end."""
    frames, foreign, echoed = [], b"", False
    head, check = (_HEADER, 0) if numbered else (0, 2)
    at, taken, unfinished = 0, 0, None
    while at < len(data):
        size = _size(data[at : at + head + 3], head)
        if echo and not echoed and echo.startswith(data[at : at + len(echo)]):
            if at + len(echo) > len(data):
                unfinished = at if unfinished is None else unfinished
                break
            echoed, end = True, at + len(echo)
        elif size and at + size + check > len(data):
            unfinished = at if unfinished is None else unfinished
            if start and data.startswith(start, at + head):
                break  # Its data could look like a frame of their own.
            at += 1
            continue
        elif size and (numbered or _crc_holds(data[at : at + size + check])):
            end = at + size + check
            number = int.from_bytes(data[at : at + 2]) if numbered else 0
            frames.append(Frame(data[at + head], number, data[at + head + 1 : at + size]))
        else:
            at += 1
            continue
        foreign += data[taken:at]
        at, taken, unfinished = end, end, None
    kept = len(data) if unfinished is None else unfinished
    return Found(frames, echoed, foreign + data[taken:kept], data[kept:])


def _size(beginning: bytes, head: int) -> int:
    """Of the reply that begins so, without its CRC. 0 if none does, and the longest while that cannot be told."""
    if len(beginning) < head + 3:
        return LONGEST_FRAME
    function, count = beginning[head + 1 :]
    if function in _COUNTED:
        size = 3 + count
    elif function in _ECHOED:
        size = 6
    elif function - 0x80 in (*_COUNTED, *_ECHOED):
        size = 3
    else:
        return 0
    # Some devices state the length of an exception one byte short.
    if head and int.from_bytes(beginning[2:head]) not in (size, 2 if function > 0x80 else size):
        return 0
    return head + size


def _crc_holds(frame: bytes) -> bool:
    return FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))


def bytes_text(data: bytes, most: int = 32) -> str:
    text = data[:most].decode("latin-1")
    shown = (
        repr(text) if text.isascii() and "".join(text.split()).isprintable() else data[:most].hex(" ").upper()
    )
    return shown + " ..." * (len(data) > most)
