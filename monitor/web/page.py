"""The status page's files. They are read once, so a request never touches the disk."""

from importlib.resources import files

from aiohttp import web
from aiohttp.typedefs import Handler

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


def _serving(body: bytes, content_type: str) -> Handler:
    async def serve(_: web.Request) -> web.Response:
        return web.Response(body=body, content_type=content_type, charset="utf-8")

    return serve


def page_routes() -> list[web.RouteDef]:
    return [
        web.get(
            "/" if file.name == "index.html" else f"/static/{file.name}", _serving(file.read_bytes(), kind)
        )
        for file in (files(__package__) / "static").iterdir()
        if (kind := _TYPES.get(file.name.rpartition(".")[2]))
    ]
