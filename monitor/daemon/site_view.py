"""The running site as its outputs see it."""

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from monitor.daemon.drawings import Drawings
from monitor.daemon.event_log import EventLog
from monitor.daemon.fleet import Fleet
from monitor.daemon.links import Links
from monitor.protection.readings import forecast_curve
from monitor.protection.types import ALARMS, Reading, SourceHealth
from monitor.protection.types.view import SERVICE_ALARMS, Minute, Notice
from monitor.site.loading import Site
from monitor.store.database import StoreError
from monitor.store.history import HistoryStore
from monitor.store.state import StateStore
from monitor.thermal.interpreted import stand_in

DEAD_AFTER_S = 5.0
MOST_INTERPRETED_EMERGENCIES = 5
"""Cables. As plain Python, the emergency ratings of more would outlast a scrape."""


class RunningSite:
    """Implements SiteView."""

    def __init__(
        self,
        site: Site,
        fleet: Fleet,
        event_log: EventLog,
        links: Links,
        state: StateStore,
        history: HistoryStore,
    ) -> None:
        self.site, self._drawings = site, Drawings()
        self.started_s = self.ticked_s = time.monotonic()
        self._fleet, self._event_log, self._links, self._state, self._history = (
            fleet,
            event_log,
            links,
            state,
            history,
        )

    @property
    def names(self) -> Sequence[str]:
        return self._fleet.names

    @property
    def unprotected(self) -> int:
        return len(self._fleet.waiting)

    @property
    def slots(self) -> Mapping[int, str]:
        return self.site.scada_slots

    @property
    def service_alarms(self) -> Mapping[str, str]:
        return self._event_log.service_alarms

    @property
    def heartbeat(self) -> int:
        return int(self.ticked_s - self.started_s)

    def is_alive(self) -> bool:
        return time.monotonic() - self.ticked_s < DEAD_AFTER_S

    def reading(self, cable: str, *, emergency: bool = False) -> Reading | None:
        live = self._fleet.find(cable)
        if stand_in.active and len(self._fleet.elements) > MOST_INTERPRETED_EMERGENCIES:
            emergency = False
        return live.reading(emergency=emergency) if live else None

    def is_active(self, cable: str, alarm: str) -> bool | None:
        if not cable:
            return alarm in self.service_alarms if alarm in SERVICE_ALARMS else None
        if (live := self._fleet.find(cable)) is None:
            return None
        if alarm == "trip-output" and live.protected.trip:
            return live.announced_output == "operated"
        return alarm in live.announced_alarms if alarm in ALARMS else None

    def alarms_by_cable(self) -> Mapping[str, frozenset[str]]:
        cables = self._fleet.elements | self._fleet.waiting
        return {name: each.announced_alarms for name, each in cables.items()}

    def sources(self, cable: str) -> Sequence[SourceHealth]:
        return self._links.health.get(cable, ())

    def description(self, cable: str) -> dict[str, Any]:
        element = self._fleet.elements[cable].element
        rating, rated = element.model.rating, element.protected.cable
        return {
            "type": self.site.cables[cable].type,
            "method": rated.method,
            "ambient_c": rated.ambient_c,
            "ampacity_a": rating.ampacity_a,
            "hot_spot_allowance_k": element.protected.settings.hot_spot_allowance_k,
            "warnings": rating.warnings,
            "sheet": [line._asdict() | {"value": _finite(line.value)} for line in rating.sheet],
        }

    async def drawing(self, cable: str, *, fahrenheit: bool) -> str:
        return await self._drawings.svg(self.site.protected_cables[cable].cable, fahrenheit=fahrenheit)

    def forecast(self, cable: str, span_s: float) -> list[tuple[float, float]]:
        live = self._fleet.elements.get(cable)
        return forecast_curve(live.element, span_s) if live and live.element.started else []

    # A store that cannot be read has raised its own alarm.

    async def history(self, cable: str, minutes: int, most_rows: int) -> list[Minute]:
        with suppress(StoreError):
            return await self._history.read(cable, minutes, most_rows)
        return []

    async def events(self, cable: str | None, most: int) -> list[Notice]:
        with suppress(StoreError):
            return await self._state.events(cable, most)
        return []

    async def settled(self) -> None:
        await self._event_log.settled()


def _finite(value: float | str) -> float | str | None:
    return value if isinstance(value, str) or math.isfinite(value) else None
