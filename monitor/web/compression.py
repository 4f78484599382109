"""Large answers are gzipped as they are made, at the quickest level, and unpacked for a client that needs that."""

import asyncio
import gzip
import re
import zlib
from collections.abc import AsyncIterable

from aiohttp import web

_ACCEPTS_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", re.IGNORECASE)


async def gzipped(pieces: AsyncIterable[str]) -> bytes:
    packer = zlib.compressobj(1, wbits=16 + zlib.MAX_WBITS)
    return b"".join([packer.compress(piece.encode()) async for piece in pieces]) + packer.flush()


async def as_accepted(request: web.Request, packed: bytes, content_type: str) -> web.Response:
    headers = {"Content-Type": content_type, "Vary": "Accept-Encoding"}
    if _ACCEPTS_GZIP.search(request.headers.get("Accept-Encoding", "")):
        return web.Response(body=packed, headers=headers | {"Content-Encoding": "gzip"})
    return web.Response(body=await asyncio.to_thread(gzip.decompress, packed), headers=headers)
