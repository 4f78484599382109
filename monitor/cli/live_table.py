"""A running site in the terminal."""

import asyncio
import time
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich.console import Group, RenderableType
from rich.live import Live
from rich.text import Text

from monitor.cli.common import console, table
from monitor.protection.types import ALARMS, Reading
from monitor.protection.types.view import Notice, SiteView
from monitor.studies.reports.text import clock_time, duration

if TYPE_CHECKING:
    from monitor.daemon.daemon import Daemon

REDRAW_S = 0.5
REPRINT_S = 15.0
"""Where the output is no terminal."""
EVENTS_SHOWN = 8
CABLES_SHOWN = 30


async def show_live(daemon: "Daemon") -> None:
    """Until cancelled."""
    out, began_s = console(), time.time()
    events: deque[str] = deque(maxlen=EVENTS_SHOWN)

    def note(notices: Sequence[Notice], _: Sequence[float]) -> None:
        for notice in notices:
            events.append(f"{clock_time(max(0.0, notice.time_s - began_s))}  {notice.describe()}")
            if not out.is_terminal:
                out.out(events[-1])

    daemon.event_log.listeners.append(note)
    out.out(f"Status page: {daemon.url}\nMetrics:     {daemon.url}metrics\nCtrl-C stops it.\n")
    while not out.is_terminal:
        out.print(_table(daemon.view), "")
        await asyncio.sleep(REPRINT_S)
    with Live(console=out, auto_refresh=False) as live:
        while True:
            live.update(Group(_table(daemon.view), Text("\n".join(["", *events]))), refresh=True)
            await asyncio.sleep(REDRAW_S)


def _table(view: SiteView) -> RenderableType:
    headings = ("Cable", "Amps", "Rating", "degC", "Exp.", "To trip", "Life used", "Alarms")
    cables = table(*headings, numbers=(1, 2, 3, 4, 5, 6))
    for name in view.names[:CABLES_SHOWN]:
        if reading := view.reading(name):
            style = "bold red" if "trip" in reading.alarms else "yellow" if reading.alarms else ""
            cables.add_row(*map(Text, _cells(reading)), style=style)
    return cables


def _cells(reading: Reading) -> list[str]:
    def number(value: float | None, digits: int) -> str:
        return "-" if value is None else f"{value:.{digits}f}"

    return [
        reading.cable,
        number(reading.measured_a if reading.data_valid else None, 0),
        number(reading.ampacity_a, 0),
        (f"{number(reading.floor_c, 0)} to " if reading.doubts else "") + number(reading.conductor_c, 1),
        number(reading.exponential_c, 1),
        duration(reading.time_to_trip_s),
        f"{100 * reading.life_consumed:.5f} %",
        " ".join(alarm for alarm in ALARMS if alarm in reading.alarms) or "none",
    ]
