"""`cablewatch curve`."""

import math
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cables.errors import located
from monitor.cables.units import Amperes, Celsius
from monitor.cli.common import (
    CableOption,
    JsonOption,
    SiteArgument,
    console,
    print_json,
    quantity_option,
    table,
)
from monitor.cli.study_options import PlotOption, open_outputs, plot_form
from monitor.studies.reports.text import duration

if TYPE_CHECKING:
    from monitor.studies.reports.curves import Curves

_COLUMNS = {
    "cold_a": "Cable\ncold",
    "hot_a": "Cable\nhot",
    "relay_cold_a": "Relay\ncold",
    "relay_hot_a": "Relay\nhot",
    "adiabatic_cold_a": "Adiabatic\ncold",
    "ieee242_cold_a": "IEEE 242\ncold",
    "short_circuit_a": "Short\ncircuit",
}


def curve(
    site_file: SiteArgument,
    cable: CableOption = None,
    limit: Annotated[
        str | None,
        typer.Option(metavar="TEMPERATURE", help="In place of the cable's emergency or trip level."),
    ] = None,
    preload: Annotated[
        str | None,
        typer.Option(metavar="AMPERES", help="Before the hot curves. Without it: 90 % of the pickup."),
    ] = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Print a cable's time-current limit, cold and hot, and the relay settings that stay under it."""
    from monitor.site.loading import load_site

    site = load_site(site_file)
    protected_cables, form = site.select(cable), plot_form(plot)
    limit_c = None if limit is None else quantity_option("--limit", limit, Celsius)
    preload_a = None if preload is None else quantity_option("--preload", preload, Amperes)

    from monitor.studies.time_current import time_current

    cables = []
    for protected in protected_cables:
        with located(site.place_of(protected.name)):
            cables.append(time_current(protected, site.protected_cables.__getitem__, limit_c, preload_a))
    with ExitStack() as stack:
        if file := open_outputs(stack, [plot], [site_file])[0]:
            from monitor.studies.reports.study_plots import plot_curves

            plot_curves(file, form, cables)
    if as_json:
        print_json({"cables": [_document(curves) for curves in cables]})
    else:
        for curves in cables:
            _print(curves)


def _document(curves: "Curves") -> dict[str, Any]:
    keys = ("name", "limit_c", "cold_c", "hot_c", "preload_a", "short_circuit_c")
    return {key: getattr(curves, key) for key in keys} | {
        "relay": vars(curves.relay),
        "points": [
            {"time_s": time_s} | {key: float(values[row]) for key, values in curves.currents_a.items()}
            for row, time_s in enumerate(curves.time_s.tolist())
        ],
    }


def _time(time_s: float) -> str:
    unit, size_s = next(
        each for each in (("h", 3600), ("min", 60), ("s", 1), ("ms", 1e-3)) if time_s >= each[1]
    )
    return f"{time_s / size_s:g} {unit}"


def _print(curves: "Curves") -> None:
    out = console()
    out.out(f"{curves.name}: amperes that bring the conductor to {curves.limit_c:g} degC", style="bold")
    out.out(
        f"Cold: from {curves.cold_c:.1f} degC. Hot: from {curves.hot_c:.1f} degC, at {curves.preload_a:.4g} A."
    )
    keys = [key for key in _COLUMNS if (curves.currents_a[key] > 0).any()]
    result = table("Time", *(_COLUMNS[key] for key in keys), numbers=tuple(range(len(keys) + 1)))
    for row, time_s in enumerate(curves.time_s):
        currents_a = (curves.currents_a[key][row] for key in keys)
        result.add_row(
            _time(time_s), *("" if math.isnan(a) else f"{a:,.{int(a < 100)}f}" for a in currents_a)
        )
    out.print(result)
    if "short_circuit_a" in keys:
        out.out(f"Short circuit: adiabatic, from the rated temperature to {curves.short_circuit_c:g} degC.")
    relay = curves.relay
    out.out(
        f"Relay: pickup at most {relay.pickup_a:g} A, time constant at most {relay.time_constant_s:g} s "
        f"({relay.time_constant_s / 60:.3g} min).",
        style="bold",
    )
    if relay.peak_after_rest_c > curves.limit_c + 0.5:
        out.out(
            f"Cooling time constant at least {duration(relay.cooling_time_constant_s)}. Without it, an overload "
            f"after a rest can reach {relay.peak_after_rest_c:.0f} degC."
        )
    out.out("These leave no margin for the tolerance of the relay and its CTs.\n")
