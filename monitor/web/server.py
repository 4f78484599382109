"""The HTTP server. It answers GET and HEAD only, and changes nothing."""

import asyncio
import logging
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.typedefs import Handler

from monitor.protection.types.places import MOST_CONNECTIONS
from monitor.protection.types.view import SiteView
from monitor.web.api import Api
from monitor.web.compression import as_accepted, gzipped
from monitor.web.metrics.cables import render_cables
from monitor.web.metrics.service import ServiceMetrics
from monitor.web.page import page_routes
from monitor.web.settings import Access
from monitor.web.sharing import Shared

OPEN_PATHS = ("/healthz", "/readyz")
HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'",
}
METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"
HANDSHAKE_S = 5.0


class _OurFaultsOnly(logging.Filter):
    """aiohttp logs a malformed request with its bytes, which may hold a token."""

    def filter(self, record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        return not isinstance(error, ConnectionError) and not type(error).__module__.startswith("aiohttp")


_LOG = logging.getLogger("cablewatch.http")
_LOG.addFilter(_OurFaultsOnly())


class WebServer:
    def __init__(self, view: SiteView, metrics: ServiceMetrics, access: Access, title: str) -> None:
        self.access = access
        self._view, self._service_metrics = view, metrics
        self._metrics_text = Shared(lambda: gzipped(self._render_metrics()))
        self._app = web.Application(middlewares=[self._guard], client_max_size=1024)
        self._app.on_response_prepare.append(_add_headers)
        self._app.add_routes(
            [web.get("/metrics", self._metrics), *(web.get(p, self._health) for p in OPEN_PATHS)]
        )
        self._app.add_routes([*Api(view, title).routes(), *page_routes()])

    @asynccontextmanager
    async def serve(self, listening: socket.socket, tls: ssl.SSLContext | None) -> AsyncIterator[None]:
        runner = web.AppRunner(
            self._app, access_log=None, logger=_LOG, keepalive_timeout=120, shutdown_timeout=1
        )
        await runner.setup()
        handlers = runner.server
        assert handlers is not None

        def accept() -> asyncio.Protocol:
            for oldest in handlers.connections[:-MOST_CONNECTIONS]:
                oldest.force_close()
            return handlers()

        server = await asyncio.get_running_loop().create_server(
            accept, sock=listening, ssl=tls, ssl_handshake_timeout=HANDSHAKE_S if tls else None
        )
        try:
            yield
        finally:
            server.close()
            await runner.cleanup()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path in OPEN_PATHS or self.access.admits(request.headers.get("Authorization", "")):
            return await handler(request)
        challenge = {"WWW-Authenticate": 'Basic realm="Cablewatch", charset="UTF-8"'}
        return web.Response(status=401, text="A token or password is needed.\n", headers=challenge)

    async def _health(self, request: web.Request) -> web.Response:
        if not self._view.is_alive():
            return web.Response(status=503, text="The protection loop is not running.\n")
        if request.path == "/readyz" and self._view.unprotected:
            return web.Response(status=503, text="Some cables are not yet protected.\n")
        return web.Response(text="ok\n")

    async def _metrics(self, request: web.Request) -> web.Response:
        return await as_accepted(request, await self._metrics_text.get(), METRICS_TYPE)

    async def _render_metrics(self) -> AsyncIterator[str]:
        await self._view.settled()
        async for piece in render_cables(self._view):
            yield piece
        yield self._service_metrics.render(self._view).decode()


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)
    response.headers["Server"] = "cablewatch"
