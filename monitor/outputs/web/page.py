"""The status page's files."""

from aiohttp import web


async def _index(_: web.Request) -> web.Response:
    links = '<a href="metrics">Metrics</a> <a href="api/v1/status">Status</a>'
    return web.Response(text=f"<!doctype html><title>Cablewatch</title>{links}", content_type="text/html")


def page_routes() -> list[web.RouteDef]:
    return [web.get("/", _index)]
