"""A file's bytes, unpacked, and its text, as UTF-8 with plain line ends. Either can be read again."""

import bz2
import codecs
import gzip
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np

from monitor.protection.types import InputError
from monitor.recordings.options import Progress, no_progress

BLOCK_BYTES = 4 << 20
_HEAD_BYTES = 1 << 16
_SAMPLE_BYTES = 32 << 20
LONGEST_LINE_BYTES = 16 << 20
MOST_BLANK_BYTES = 32 << 20
MOST_HELD_BYTES = 2 << 30
"""Of the forms that are read into memory."""
FREELY_UNPACKED_BYTES = 256 << 20
MOST_PACKING = 200
"""Past `FREELY_UNPACKED_BYTES`, bytes unpacked for each one packed. Logs pack 3 to 50 times."""
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (EOFError, gzip.BadGzipFile, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PADDING = re.compile(rb'(?<=[A-Za-z"])\0+(?=[,;\t|"\r\n])')
"""What a fixed-width export leaves after a text."""
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]


def scratch_file(resources: ExitStack) -> IO[bytes]:
    return resources.enter_context(TemporaryFile(prefix="cablewatch-"))


class Source:
    """One pass at a time: each starts from the beginning of the file."""

    def __init__(self, file: IO[bytes], encoding: str | None = None) -> None:
        self.file = file
        self.size = file.seek(0, 2)
        file.seek(0)
        self.head = file.read(_HEAD_BYTES)
        self._encoding = _text_encoding(encoding) if encoding else _wide_encoding(self.head)
        self._code_page: str | None = None

    def blocks(self, progress: Progress = no_progress, size: int | None = None) -> Iterator[bytes]:
        self.file.seek(0)
        while block := self.file.read(size or BLOCK_BYTES):
            yield block
            progress(self.file.tell(), self.size)

    def whole(self) -> bytes:
        require_room(self.size)
        return b"".join(self.blocks())

    def whole_text(self) -> str:
        """With no limit on a line's length."""
        require_room(self.size)
        return self._tidied(b"".join(self._recoded(self.blocks()))).decode().removeprefix("\ufeff")

    def start(self) -> str:
        """The first of the text, by which to tell its form."""
        return self._tidied(b"".join(self._recoded(iter([self.head])))).decode().removeprefix("\ufeff")

    def text(self, progress: Progress = no_progress, size: int | None = None) -> Iterator[bytes]:
        """Blocks of whole lines, each line ending in LF or CR LF."""
        rest, lines, blank = b"", 0, 0
        for number, block in enumerate(self._recoded(self.blocks(progress, size))):
            block = block if number else block.removeprefix(codecs.BOM_UTF8)
            blank += len(block) * block.isspace()
            if blank > MOST_BLANK_BYTES:
                raise InputError(f"holds more than the limit of {MOST_BLANK_BYTES >> 20} MiB of empty lines")
            # A final CR may be half of a CR LF.
            end = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
            if end:
                tidied, rest = self._tidied(rest + memoryview(block)[:end]), b""
                lines += int(np.count_nonzero(np.frombuffer(tidied, dtype=np.uint8) == 10))
                yield tidied
            rest += block[end:]
            if len(rest) > LONGEST_LINE_BYTES:
                raise InputError(
                    f"line {lines + 1} is longer than the limit of {LONGEST_LINE_BYTES >> 20} MiB"
                )
        if rest:
            yield self._tidied(rest + b"\n")

    def first_lines(self, count: int) -> list[str]:
        lines: list[str] = []
        for block in self.text(size=_HEAD_BYTES):
            lines += block.decode().replace("\r", "").split("\n")[:-1]
            if len(lines) >= count or self.file.tell() > _SAMPLE_BYTES:
                break
        return lines[:count]

    def _recoded(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        if not self._encoding:
            yield from blocks
            return
        try:
            for text in codecs.iterdecode(blocks, self._encoding, errors="replace"):
                yield text.encode(errors="replace")
        except UnicodeError as error:
            raise InputError(f"is not {self._encoding} text ({error}); check --encoding") from None

    def _tidied(self, block: bytes) -> bytes:
        if b"\0" in block:  # A power cut leaves these on a logger's card, after half a row.
            block = _PADDING.sub(b"", block)
            block = b"\n".join(line.rpartition(b"\0")[2] for line in block.split(b"\n"))
        if b"\r" in block:
            codes = np.frombuffer(block, dtype=np.uint8)
            if block.endswith(b"\r") or ((codes[:-1] == 13) & (codes[1:] != 10)).any():
                block = re.sub(rb"\r*\n|\r", b"\n", block)
        if not block.isascii():
            try:
                block.decode()
            except UnicodeDecodeError:
                self._code_page = self._code_page or _code_page(block)
                block = block.decode(self._code_page, errors="replace").encode()
        return block


def open_source(path: Path, encoding: str | None, progress: Progress, resources: ExitStack) -> Source:
    """Standard input, pipes and packed files are first copied to disk, as most forms take several passes."""
    file = sys.stdin.buffer if str(path) == "-" else resources.enter_context(path.open("rb"))
    if str(path) == "-" or not file.seekable():
        if file.isatty():
            raise InputError("is a terminal; pipe a load file in, or name one")
        file = _copied(file, None, progress, resources)
    if _starts(file, b"PK\x03\x04"):
        try:
            file = _unzipped(file, progress, resources)
        except (*_DAMAGE, RuntimeError) as error:  # RuntimeError: a password, or an unknown method.
            raise InputError(f"is a workbook or zip archive that cannot be opened ({error})") from None
    if unpack := next((unpack for mark, unpack in _UNPACKERS.items() if _starts(file, mark)), None):
        try:
            file = _copied(unpack(file), file, progress, resources)
        except _DAMAGE as error:
            raise InputError(f"the compressed data is damaged or cut short ({error})") from None
    return Source(file, encoding)


def require_room(size: int) -> None:
    if size > MOST_HELD_BYTES:
        raise InputError(
            f"is larger than the limit of {MOST_HELD_BYTES >> 30} GiB for a form that is read into memory; "
            "save it as CSV or Parquet"
        )


def require_plausible_packing(unpacked: int, packed: int, most: int = MOST_PACKING) -> None:
    if unpacked > max(FREELY_UNPACKED_BYTES, most * packed):
        raise InputError(
            f"unpacks to more than the limit of {FREELY_UNPACKED_BYTES >> 20} MiB or {most:,} times its size, "
            "whichever is more; if it is a log, unpack it first"
        )


def _starts(file: IO[bytes], mark: bytes) -> bool:
    file.seek(0)
    start = file.read(len(mark))
    file.seek(0)
    return start == mark


def _copied(file: IO[bytes], packed: IO[bytes] | None, progress: Progress, resources: ExitStack) -> IO[bytes]:
    copy = scratch_file(resources)
    while block := file.read(BLOCK_BYTES):
        copy.write(block)
        if packed:
            require_plausible_packing(copy.tell(), packed.tell())
        progress(copy.tell(), None)
    return copy


def _unzipped(file: IO[bytes], progress: Progress, resources: ExitStack) -> IO[bytes]:
    with zipfile.ZipFile(file) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
        if {"[Content_Types].xml", "content.xml"} & set(names) or any(n.startswith("xl/") for n in names):
            size = sum(member.file_size for member in archive.infolist())
            require_plausible_packing(size, file.seek(0, 2))
            require_room(size)
            return file
        if len(names) != 1:
            raise InputError(f"is a zip archive of {len(names)} files; unpack it and name one")
        with archive.open(names[0]) as member:
            return _copied(member, file, progress, resources)


def _text_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(f"--encoding {name!r} is unknown; write it like cp1252 or utf-16") from None
    return name


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or, without one, by the zero beside each plain character."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:200:2].count(0), head[1:200:2].count(0)
    if max(even, odd) > len(head[:200]) / 4 and min(even, odd) <= 2:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(block: bytes) -> str:
    """Only names and units depend on this guess: digits are the same in every code page."""
    words = [word for word in re.findall(rb"[^\0-?]{3,}", block) if re.search(rb"[\x80-\xff]{3}", word)]
    if not words:  # Accents among Latin letters.
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(dict.fromkeys(words)), cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"
