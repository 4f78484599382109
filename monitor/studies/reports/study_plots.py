"""The plots of `curve` and `calibrate`."""

from collections.abc import Mapping, Sequence
from typing import BinaryIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from monitor.studies.reports import drawing
from monitor.studies.reports.curves import Curves
from monitor.studies.reports.drawing import BLUE, GREEN, GREY, ORANGE, PURPLE, RED
from monitor.studies.reports.history import COLUMNS, Array, Line
from monitor.studies.reports.time_plot import MOST_CABLES, TimeAxis

_TIME_TICKS_S = {
    "10 ms": 0.01,
    "0.1 s": 0.1,
    "1 s": 1,
    "10 s": 10,
    "1 min": 60,
    "10 min": 600,
    "1 h": 3600,
    "10 h": 36000,
}


def plot_curves(file: BinaryIO, form: str, cables: Sequence[Curves]) -> None:
    shown = cables[:MOST_CABLES]
    with drawing.figure(6.5 * len(shown)) as drawn:
        for axes, curves in zip(drawn.subplots(len(shown), squeeze=False).flat, shown, strict=True):
            _draw_curves(axes, curves)
        if len(shown) < len(cables):
            drawn.suptitle(f"The first {len(shown)} of {len(cables)} cables")
        drawing.save(drawn, file, form)


def _draw_curves(axes: Axes, curves: Curves) -> None:
    """Current across and time up, as in a coordination study."""
    lines = (
        ("cold_a", f"Cable, cold ({curves.cold_c:.0f} °C)", BLUE, "-", 2.2),
        ("hot_a", f"Cable, hot ({curves.hot_c:.0f} °C, {curves.preload_a:.0f} A)", RED, "-", 2.2),
        ("relay_cold_a", "Relay, cold", BLUE, "--", 1),
        ("relay_hot_a", "Relay, hot", RED, "--", 1),
        ("adiabatic_cold_a", "Adiabatic, cold", GREEN, "-.", 1.2),
        ("adiabatic_hot_a", "Adiabatic, hot", GREEN, ":", 1.4),
        ("ieee242_cold_a", "IEEE 242, cold", PURPLE, "-.", 1.2),
        ("ieee242_hot_a", "IEEE 242, hot", PURPLE, ":", 1.4),
        ("short_circuit_a", f"Short circuit, rated to {curves.short_circuit_c or 0:g} °C", "black", "-", 1),
    )
    for key, label, colour, dash, width in lines:
        if (known := curves.currents_a[key] > 0).any():
            current_a, time_s = curves.currents_a[key][known], curves.time_s[known]
            axes.loglog(current_a, time_s, color=colour, linestyle=dash, linewidth=width, label=label)
    relay = f"relay pickup {curves.relay.pickup_a:g} A, time constant {curves.relay.time_constant_s:g} s"
    axes.set_title(f"{drawing.shortened(curves.name, 30)}: time to {curves.limit_c:g} °C; {relay}")
    axes.set(xlabel="Current (A)", ylabel="Time", ylim=curves.time_s[[0, -1]])
    axes.set_yticks(list(_TIME_TICKS_S.values()), list(_TIME_TICKS_S))
    axes.set_yticks([], minor=True)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(lambda value, _: f"{value / 1e3:g}k" if value >= 1e3 else f"{value:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    drawing.legend_beside(axes)


def plot_fit(
    file: BinaryIO, form: str, name: str, time: TimeAxis, held_out_s: float, series: Mapping[str, Array]
) -> None:
    """`series` has, for each place measured, four rows: time, measured, before and after."""
    with drawing.figure(1 + 2.6 * len(series)) as drawn:
        panels = drawn.subplots(len(series), sharex=True, squeeze=False)[:, 0]
        for axes, (place, (time_s, *temperatures_c)) in zip(panels, series.items(), strict=True):
            styles = (("Measured", "#999999", 2.5), ("Before", ORANGE, 1.1), ("Calibrated", BLUE, 1.1))
            for values_c, (label, colour, width) in zip(temperatures_c, styles, strict=True):
                line = Line(time.duration_s / COLUMNS)
                line.add(time_s, values_c)
                time.draw(axes, line, color=colour, linewidth=width, label=label)
            shade = {"color": GREY, "alpha": 0.12, "linewidth": 0, "transform": axes.get_xaxis_transform()}
            axes.fill_between(
                time.at(np.array([held_out_s, time.duration_s])), 0, 1, label="Left out of the fit", **shade
            )
            axes.set_ylabel(f"{place.capitalize()} (°C)")
            drawing.legend_beside(axes)
        panels[0].set_title(drawing.shortened(name))
        time.label(panels[-1])
        drawing.save(drawn, file, form)
