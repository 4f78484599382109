"""What outputs may ask of the running daemon."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Protocol, get_args

from monitor.protection.types import OutputState, Reading, SourceHealth

ServiceAlarm = Literal["store-failure", "store-corrupt", "reload-failed", "unprotected", "overload"]
SERVICE_ALARMS: tuple[ServiceAlarm, ...] = get_args(ServiceAlarm)
DEEDS = ("acknowledged", "replaced", "corrected", "renamed", "removed")
"""Events that are not the raising or clearing of anything."""


class Notice(NamedTuple):
    """An entry of the event log: an alarm, the trip output, or something that an operator did."""

    id: int
    time_s: float
    """Since 1970."""
    cable: str
    """Empty if it concerns the daemon itself."""
    alarm: str
    active: bool
    conductor_c: float | None = None
    assumed: bool = False
    note: str = ""
    floor_c: float | None = None

    def describe(self) -> str:
        who = f"cable {self.cable!r}: " if self.cable else ""
        change = "" if self.alarm in DEEDS else " raised" if self.active else " cleared"
        at = (
            "" if self.conductor_c is None else f" at {self.conductor_c:.1f} degC{', assumed' * self.assumed}"
        )
        if self.floor_c is not None and (self.conductor_c or 0.0) - self.floor_c >= 1:
            at += f", floor {self.floor_c:.1f} degC"
        return f"{who}{self.alarm}{change}{at}{f' ({self.note})' if self.note else ''}"


class Minute(NamedTuple):
    """A row of a cable's history."""

    time_s: float
    """Its end, since 1970."""
    conductor_c: float
    peak_conductor_c: float
    exponential_c: float
    rms_current_a: float
    """Of the largest phase, assumed current included."""
    ambient_c: float
    assumed_s: float
    life_consumed: float
    floor_c: float | None = None
    """None in a row of format 1."""


class SiteView(Protocol):
    @property
    def names(self) -> Sequence[str]:
        """The cables. A reload puts a new sequence here."""

    @property
    def unprotected(self) -> int:
        """How many of them still wait, after a start, for their network or for the compiler."""

    @property
    def slots(self) -> Mapping[int, str]:
        """The cables by their SCADA slot, from 1."""

    @property
    def service_alarms(self) -> Mapping[str, str]:
        """The active ones, each with its cause."""

    @property
    def heartbeat(self) -> int:
        """Seconds for which the protection loop has run."""

    def is_alive(self) -> bool: ...

    def reading(self, cable: str, *, emergency: bool = False) -> Reading | None:
        """None if a reload has removed the cable. Its alarms are those that have been announced."""

    def is_active(self, cable: str, alarm: str) -> bool | None:
        """None if the cable, or with "" the daemon, has no such alarm."""

    def alarms_by_cable(self) -> Mapping[str, frozenset[str]]: ...

    def sources(self, cable: str) -> Sequence[SourceHealth]: ...

    def description(self, cable: str) -> dict[str, Any]:
        """What a protected cable is, and its rating sheet."""

    async def drawing(self, cable: str, *, fahrenheit: bool) -> str:
        """The cable and its surroundings at its rating, as SVG."""

    def forecast(self, cable: str, span_s: float) -> list[tuple[float, float]]: ...

    async def history(self, cable: str, minutes: int, most_rows: int) -> list[Minute]: ...

    async def events(self, cable: str | None, most: int) -> list[Notice]:
        """The newest first."""

    async def settled(self) -> None:
        """Wait until the events so far have been announced."""


Listener = Callable[[Sequence[Notice], Sequence[float]], None]
"""Takes events as they are announced, and the monotonic time at which each arose."""


class OutputHealth(Protocol):
    """Where an output says how it is doing. One that never does has no series in the metrics."""

    def set_up(self, up: bool) -> None: ...

    def watch_queue(self, length: Callable[[], int]) -> None: ...

    def count_dropped(self, events: int) -> None: ...

    def count_published(self, delay_s: float) -> None: ...


class TripCircuit(Protocol):
    """One cable's trip output, as the link that drives its coil sees it."""

    name: str
    announced_output: OutputState
    output_changed: asyncio.Event
    coil: bool | None
    """As last read back; None while it cannot be read."""

    def take_coil(self, on: bool | None) -> None: ...

    def released(self) -> None:
        """The coil has been read back off."""
