"""The read-only JSON API. A cable is named in the query, where any text is safe."""

import time
from collections.abc import AsyncIterator
from importlib.metadata import version
from itertools import pairwise
from statistics import median_low
from typing import Any

from aiohttp import web

from monitor.protection.types import Reading
from monitor.protection.types.documents import (
    dumps,
    notice_document,
    reading_document,
    rounded,
    source_document,
)
from monitor.protection.types.view import Minute, SiteView
from monitor.web.compression import as_accepted, gzipped
from monitor.web.pacing import paced
from monitor.web.sharing import Shared

JSON = "application/json"
MOST_HISTORY_ROWS = 1500


class Api:
    def __init__(self, view: SiteView, title: str) -> None:
        self._view = view
        self._about = {"site": title, "version": version("cablewatch")}
        self._overview = Shared(lambda: gzipped(self._render_overview()))

    def routes(self) -> list[web.RouteDef]:
        handlers = {
            "status": self._status,
            "cable": self._cable,
            "drawing": self._drawing,
            "history": self._history,
            "events": self._events,
        }
        return [web.get(f"/api/v1/{name}", handler) for name, handler in handlers.items()]

    async def _status(self, request: web.Request) -> web.Response:
        return await as_accepted(request, await self._overview.get(), JSON)

    async def _render_overview(self) -> AsyncIterator[str]:
        view, comma = self._view, ""
        await view.settled()
        yield '{"cables":['
        async for name in paced(view.names):
            if reading := view.reading(name):
                yield comma + dumps(self._document(reading))
                comma = ","
        yield f"],{dumps(self._about | self._state())[1:]}"

    def _state(self) -> dict[str, Any]:
        view = self._view
        return {"time_s": time.time(), "alive": view.is_alive(), "service_alarms": dict(view.service_alarms)}

    def _document(self, reading: Reading) -> dict[str, Any]:
        sources = [source_document(health) for health in self._view.sources(reading.cable)]
        return reading_document(reading) | {"sources": sources}

    async def _cable(self, request: web.Request) -> web.Response:
        await self._view.settled()
        name = self._named(request)
        reading = self._view.reading(name, emergency=True)
        assert reading is not None
        curve = self._view.forecast(name, 60 * _whole(request, "forecast_minutes", 60, 525_600))
        details = {
            "emergency": [{"duration_s": s, "current_a": rounded(a)} for s, a in reading.emergency_a],
            "forecast": [{"in_s": rounded(s), "conductor_c": rounded(c)} for s, c in curve],
            "rating": self._view.description(name) if reading.protected else None,
        }
        return _json(self._about | self._state() | self._document(reading) | details)

    async def _history(self, request: web.Request) -> web.Response:
        name, minutes = self._named(request), _whole(request, "minutes", 1440, 10_000_000)
        rows = await self._view.history(name, minutes, MOST_HISTORY_ROWS)
        texts = [
            dumps([*map(rounded, row[:-2]), row.life_consumed, rounded(row.floor_c)])
            async for row in paced(rows)
        ]
        head = dumps({"name": name, "step_s": _step_s(rows), "columns": Minute._fields})
        return web.Response(text=f'{head[:-1]},"rows":[{",".join(texts)}]}}', content_type=JSON)

    async def _events(self, request: web.Request) -> web.Response:
        notices = await self._view.events(request.query.get("cable"), _whole(request, "limit", 100, 1000))
        return _json({"events": [notice_document(notice) async for notice in paced(notices)]})

    async def _drawing(self, request: web.Request) -> web.Response:
        svg = await self._view.drawing(self._named(request), fahrenheit=request.query.get("unit") == "F")
        return web.Response(text=svg, content_type="image/svg+xml")

    def _named(self, request: web.Request) -> str:
        if (name := request.query.get("cable")) is None:
            raise web.HTTPBadRequest(
                text=dumps({"error": "name a cable with ?cable=NAME"}), content_type=JSON
            )
        if name not in self._view.names:
            refusal = {"error": "no cable has that name"} | self._about | self._state()
            raise web.HTTPNotFound(text=dumps(refusal), content_type=JSON)
        return name


def _json(document: Any) -> web.Response:
    return web.Response(text=dumps(document), content_type=JSON)


def _step_s(rows: list[Minute]) -> int:
    """The usual time between rows, which is more than a minute once they are merged."""
    steps_s = [later.time_s - row.time_s for row, later in pairwise(rows)]
    return 60 * max(1, round(median_low(steps_s) / 60)) if len(steps_s) > MOST_HISTORY_ROWS // 4 else 60


def _whole(request: web.Request, key: str, usual: int, most: int) -> int:
    written = request.query.get(key, str(usual))
    if not (written.isdecimal() and len(written) < 12 and 1 <= int(written) <= most):
        error = dumps({"error": f"{key} is a whole number from 1 to {most}"})
        raise web.HTTPBadRequest(text=error, content_type=JSON)
    return int(written)
