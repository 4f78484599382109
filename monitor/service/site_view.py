"""The running site as its outputs see it."""

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from monitor.outputs.view import SERVICE_ALARMS, Minute, Notice
from monitor.protection.readings import forecast_curve
from monitor.protection.types import ALARMS, Reading, SourceHealth
from monitor.service.fleet import Fleet
from monitor.service.journal import Journal
from monitor.service.links import Links
from monitor.service.site import Site
from monitor.service.store.database import StoreError
from monitor.service.store.history import HistoryStore
from monitor.service.store.state import StateStore

DEAD_AFTER_S = 5.0


class RunningSite:
    """Implements outputs.view.SiteView."""

    def __init__(
        self,
        site: Site,
        fleet: Fleet,
        journal: Journal,
        links: Links,
        state: StateStore,
        history: HistoryStore,
    ) -> None:
        self.site = site
        self.started_s = self.ticked_s = time.monotonic()
        self._fleet, self._journal, self._links, self._state, self._history = (
            fleet,
            journal,
            links,
            state,
            history,
        )

    @property
    def names(self) -> Sequence[str]:
        return self._fleet.names

    @property
    def service_alarms(self) -> Mapping[str, str]:
        return self._journal.service_alarms

    @property
    def heartbeat(self) -> int:
        return int(self.ticked_s - self.started_s)

    def is_alive(self) -> bool:
        return time.monotonic() - self.ticked_s < DEAD_AFTER_S

    def reading(self, cable: str, *, emergency: bool = False) -> Reading | None:
        guard = self._fleet.guards.get(cable)
        return guard.reading(emergency=emergency) if guard else None

    def is_active(self, cable: str, alarm: str) -> bool | None:
        if not cable:
            return alarm in self.service_alarms if alarm in SERVICE_ALARMS else None
        if (guard := self._fleet.guards.get(cable)) is None:
            return None
        if alarm == "trip-output" and guard.trip_settings:
            return guard.announced_output == "operated"
        return alarm in guard.announced_alarms if alarm in ALARMS else None

    def alarms_anywhere(self) -> frozenset[str]:
        return frozenset().union(*(guard.announced_alarms for guard in self._fleet.guards.values()))

    def sources(self, cable: str) -> Sequence[SourceHealth]:
        return self._links.health.get(cable, ())

    def description(self, cable: str) -> dict[str, Any]:
        monitor = self._fleet.guards[cable].monitor
        rating, rated = monitor.model.rating, monitor.plan.cable
        return {
            "type": self.site.cables[cable].type,
            "method": rated.method,
            "ambient_c": rated.ambient_c,
            "ampacity_a": rating.ampacity_a,
            "hot_spot_allowance_k": monitor.plan.settings.hot_spot_allowance_k,
            "warnings": rating.warnings,
            "sheet": [line._asdict() | {"value": _finite(line.value)} for line in rating.sheet],
        }

    def forecast(self, cable: str, span_s: float) -> list[tuple[float, float]]:
        monitor = self._fleet.guards[cable].monitor
        return forecast_curve(monitor, span_s) if monitor.started else []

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
        await self._journal.settled()


def _finite(value: float | str) -> float | str | None:
    return value if isinstance(value, str) or math.isfinite(value) else None
