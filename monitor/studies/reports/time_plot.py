"""Temperature and current against time."""

from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import cycle
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from monitor.studies.reports import drawing
from monitor.studies.reports.drawing import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from monitor.studies.reports.history import Account, Array, Line

MOST_CABLES = 12
PANELS_IN = 5.2
_UNITS_S = {"days": 86400.0, "h": 3600.0, "min": 60.0, "s": 1.0}
_ALARM_COLOURS = {
    "trip-output": "black",
    "trip": RED,
    "trip-soon": PURPLE,
    "warning": ORANGE,
    "phase-loss": GREEN,
    "poor-cooling": BLUE,
    "sensor-fault": SKY,
    "data-loss": GREY,
}


class TimeAxis(NamedTuple):
    """Dates where the load has them and lasts over two minutes; otherwise elapsed time."""

    duration_s: float
    start: datetime | None = None

    def at(self, time_s: Any) -> Array:
        origin = 0.0 if self._unit != "date" else dates.date2num(self.start)  # type: ignore[no-untyped-call]
        return np.asarray(origin + np.asarray(time_s) / _UNITS_S.get(self._unit, 86400.0))

    def draw(self, axes: Axes, line: Line, **style: Any) -> None:
        time_s, values = line.points()
        axes.plot(self.at(time_s), values, marker="." if len(values) == 1 else "", **style)

    def label(self, axes: Axes) -> None:
        axes.set_xlim(*self.at([0, self.duration_s or 1]))
        if self.start is None or self._unit != "date":
            axes.set_xlabel(f"Time ({self._unit})")
            return
        zone = self.start.tzinfo or UTC
        locator = dates.AutoDateLocator(zone)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))  # type: ignore[no-untyped-call]
        axes.set_xlabel(f"Time ({self.start.tzinfo or 'as logged'})")

    @property
    def _unit(self) -> str:
        if self.start and self.duration_s > 120:
            return "date"
        return next((unit for unit, size_s in _UNITS_S.items() if self.duration_s >= 3 * size_s), "s")


def draw_cable(drawn: FigureBase, account: Account) -> None:
    """Both estimators with the limits, when each alarm was active, and the current."""
    history = account.history
    time = TimeAxis(history.duration_s, account.start)
    spans = {alarm: found for alarm in _ALARM_COLOURS if (found := account.spans_s(alarm))}
    heights = [3, *[0.2 * len(spans)] * bool(spans), 1.4]
    top, *middle, bottom = drawn.subplots(len(heights), sharex=True, height_ratios=heights)
    top.set_title(drawing.shortened(f"{account.name}: {account.description}"))
    label = "Conductor (RC)" if account.has_rc else "Conductor (exponential)"
    time.draw(top, history.conductor_c, color=BLUE, label=label, zorder=3)
    if history.has_range:
        time.draw(top, history.floor_c, color=BLUE, linewidth=0.9, linestyle="--", label="Floor")
    if account.has_rc:
        time.draw(top, history.exponential_c, color=GREEN, linewidth=0.9, label="Exponential")
    for number, name in enumerate(account.sensors):
        label = (
            f"Sensor {drawing.shortened(name, 18)}" if len(account.sensors) == 1 else "Sensors" * (not number)
        )
        time.draw(top, history.sensors_c[number], color=PURPLE, linewidth=0.7, label=label)
    time.draw(top, history.ambient_c, color=SKY, linewidth=0.9, drawstyle="steps-post", label="Ambient")
    top.axhline(account.trip_c, color=RED, linestyle="--", label=f"Trip, {account.trip_c:g} °C")
    top.axhline(account.warning_c, color=ORANGE, linestyle=":", label=f"Warning, {account.warning_c:g} °C")
    peak = f"Peak, {account.peak_c:.1f} °C"
    top.plot(
        time.at(account.peak_s), account.peak_c, "o", color="black", ms=4, label=peak, zorder=4, clip_on=False
    )

    time.draw(
        bottom,
        history.current_a,
        color="#333333",
        linewidth=0.7,
        drawstyle="steps-post",
        label="Largest phase",
    )
    bottom.axhline(
        account.ampacity_a, color=BLUE, linestyle="--", label=f"Rating, {account.ampacity_a:.0f} A"
    )
    if round(no_trip_a := account.no_trip_current_a) != round(account.ampacity_a):
        bottom.axhline(no_trip_a, color=BLUE, linestyle=":", label=f"Trips above a steady {no_trip_a:.0f} A")
    for axes in (top, bottom) if "data-loss" in spans else ():
        shade = {"color": GREY, "alpha": 0.15, "linewidth": 0, "transform": axes.get_xaxis_transform()}
        axes.broken_barh(_bars(time, spans["data-loss"]), (0, 1), label="Assumed load", **shade)
    for strip in middle:
        for row, (alarm, found) in enumerate(spans.items()):
            strip.broken_barh(
                _bars(time, found), (row - 0.35, 0.7), color=_ALARM_COLOURS[alarm], linewidth=0.6
            )
        strip.set_yticks(range(len(spans)), list(spans), fontsize=8)
        strip.set_ylim(len(spans) - 0.5, -0.5)
    finish_panels(time, top, bottom)


def _bars(time: TimeAxis, spans_s: list[tuple[float, float]]) -> list[tuple[float, float]]:
    return [(left, right - left) for left, right in time.at(spans_s).tolist()]


def finish_panels(time: TimeAxis, top: Axes, bottom: Axes) -> None:
    top.set_ylabel("Temperature (°C)")
    bottom.set_ylabel("Current (A)")
    bottom.set_ylim(bottom=0)
    time.label(bottom)
    drawing.legend_beside(top)
    drawing.legend_beside(bottom)


def plot_each(file: BinaryIO, form: str, accounts: Sequence[Account]) -> None:
    """One cable under another. Of too many, those nearest to tripping."""
    shown = _hottest(accounts)
    with drawing.figure(PANELS_IN * len(shown)) as drawn:
        for part, account in zip(drawn.subfigures(len(shown), squeeze=False).flat, shown, strict=True):
            draw_cable(part, account)
        if len(shown) < len(accounts):
            drawn.suptitle(f"The {len(shown)} hottest of {len(accounts)} cables")
        drawing.save(drawn, file, form)


def plot_together(file: BinaryIO, form: str, accounts: Sequence[Account]) -> None:
    """Cables that carry the same load, on the same axes."""
    if len(accounts) == 1:
        plot_each(file, form, accounts)
        return
    shown, history = _hottest(accounts), accounts[0].history
    time = TimeAxis(history.duration_s)
    styles = cycle(
        (colour, dash) for dash in ("-", "-.") for colour in (BLUE, ORANGE, GREEN, PURPLE, SKY, GREY)
    )
    with drawing.figure(PANELS_IN) as drawn:
        top, bottom = drawn.subplots(2, sharex=True, height_ratios=[3, 1.2])
        top.set_title(
            "Conductor temperature" + f": the {len(shown)} hottest cables" * (len(shown) < len(accounts))
        )
        for account, (colour, dash) in zip(shown, styles, strict=False):
            label = f"{drawing.shortened(account.name, 18)}, peak {account.peak_c:.1f} °C"
            time.draw(top, account.history.conductor_c, color=colour, linestyle=dash, label=label)
        for trip_c in sorted({account.trip_c for account in shown}):
            top.axhline(trip_c, color=RED, linestyle="--", label=f"Trip, {trip_c:g} °C")
        time.draw(bottom, history.current_a, color="#333333", drawstyle="steps-post", label="Largest phase")
        finish_panels(time, top, bottom)
        drawing.save(drawn, file, form)


def _hottest(accounts: Sequence[Account]) -> Sequence[Account]:
    if len(accounts) <= MOST_CABLES:
        return accounts
    return sorted(accounts, key=lambda account: account.trip_c - account.peak_c)[:MOST_CABLES]
