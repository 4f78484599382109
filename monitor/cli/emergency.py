"""`cablewatch emergency`."""

import math
import time
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cables.errors import InputError, located
from monitor.cables.units import AmperesOrZero, Celsius, Percent, Seconds
from monitor.cli.common import (
    CableOption,
    JsonOption,
    SiteArgument,
    console,
    print_json,
    quantity_option,
    table,
)
from monitor.outputs.text import duration as spelt_duration

if TYPE_CHECKING:
    from monitor.protection.cable_monitor import CableMonitor
    from monitor.protection.plan import Plan
    from monitor.service.site import Site
    from monitor.service.store.state import SavedCable

_STARTS = "either --preload '70 %' or --initial ambient"


def emergency(
    site_file: SiteArgument,
    cable: CableOption = None,
    preload: Annotated[
        str | None,
        typer.Option(
            metavar="LOAD", help="Start from a long, steady load: '300 A', or '70 %' of the rating."
        ),
    ] = None,
    initial: Annotated[
        str | None, typer.Option(metavar="START", help="Or from 'ambient' (a cold cable), or like '60 degC'.")
    ] = None,
    duration: Annotated[
        list[str] | None, typer.Option(metavar="TIME", help="Like '4 h', in place of the site's. Repeatable.")
    ] = None,
    limit: Annotated[
        str | None, typer.Option(metavar="TEMPERATURE", help="Of the conductor, in place of the site's.")
    ] = None,
    ambient: Annotated[
        str | None, typer.Option(metavar="TEMPERATURE", help="In place of the site's.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Print the current that each cable may carry for a short time, from its present state or a stated one."""
    from monitor.service.site import load_site

    if preload is not None and initial is not None:
        raise InputError(f"say where the cable starts by {_STARTS}, not both")
    site = load_site(site_file)
    stored = _stored_cables(site) if preload is None and initial is None else None
    changes: dict[str, Any] = {}
    if duration:
        changes["durations_s"] = tuple(quantity_option("--duration", each, Seconds) for each in duration)
    if limit is not None:
        changes["max_temperature_c"] = quantity_option("--limit", limit, Celsius)
    ambient_c = None if ambient is None else quantity_option("--ambient", ambient, Celsius)

    documents = []
    for plan in site.select(cable):
        settings = plan.settings.model_copy(
            update={"emergency": plan.settings.emergency.model_copy(update=changes), "initial_rise_cap": 1.0}
        )
        with located(site.place_of(plan.name)):
            own = replace(plan, settings=settings)
            monitor = (
                _cold(site, own, ambient_c) if stored is None else _present(site, own, stored, ambient_c)
            )
            if preload is not None:
                _preload(monitor, preload)
            elif initial not in (None, "ambient"):
                monitor.begin(quantity_option("--initial", str(initial), Celsius))
            documents.append(_document(monitor))
    if as_json:
        print_json({"cables": documents})
    else:
        for document in documents:
            _print(document)


def _stored_cables(site: "Site") -> "dict[str, SavedCable]":
    from monitor.service.store.database import visit
    from monitor.service.store.state import STATE, saved_cables

    with (
        located(f"say where the cable starts, by {_STARTS}, as its present state is not known"),
        visit(site.service.state_dir, STATE) as connection,
    ):
        return {saved.name: saved for saved in saved_cables(connection, [])}


def _present(
    site: "Site", plan: "Plan", stored: "dict[str, SavedCable]", ambient_c: float | None
) -> "CableMonitor":
    """As the daemon last stored it. The time since is missing data, and its neighbours carry their ratings."""
    from monitor.protection.neighbours import Neighbourhood
    from monitor.service.guard import resumed

    if plan.name not in stored or stored[plan.name].snapshot.hottest_c is None:
        raise InputError(f"the daemon has had no reading of it; say where it starts, by {_STARTS}")
    now_s = time.monotonic()
    monitor = resumed(plan, stored[plan.name], now_s)
    Neighbourhood([monitor], site.plans.__getitem__)
    monitor.take(now_s, ambient_c=ambient_c)
    return monitor


def _cold(site: "Site", plan: "Plan", ambient_c: float | None) -> "CableMonitor":
    """Its neighbours are taken to carry their ratings."""
    from monitor.protection.cable_monitor import CableMonitor
    from monitor.protection.neighbours import Neighbourhood

    monitor = CableMonitor(replace(plan, stale_after_s=math.inf, ambient_stale_after_s=None), start="ambient")
    Neighbourhood([monitor], site.plans.__getitem__)
    monitor.take(0.0, (0.0, 0.0, 0.0), ambient_c)
    return monitor


def _preload(monitor: "CableMonitor", written: str) -> None:
    from monitor.protection.readings import read

    continuous_a = read(monitor, forecasts=False).ampacity_a or 0.0
    if written.strip().endswith("%"):
        preload_a = continuous_a * quantity_option("--preload", written, Percent) / 100
    else:
        preload_a = quantity_option("--preload", written, AmperesOrZero)
    if preload_a > 1.001 * continuous_a:
        raise InputError(
            f"--preload: {preload_a:.1f} A cannot be steady, as the rating is {continuous_a:.1f} A"
        )
    monitor.take(0.0, (preload_a,) * 3)
    monitor.begin("steady")


def _document(monitor: "CableMonitor") -> dict[str, Any]:
    """From whatever state the monitor is in."""
    from monitor.protection.readings import read
    from monitor.rating.withstand import ieee242_from_a

    plan, reading = monitor.plan, read(monitor, forecasts=False, emergency=True)
    allowance_k, continuous_a = plan.settings.hot_spot_allowance_k, reading.ampacity_a or 0.0
    start_c, limit_c = float(monitor.status["conductor_c"]), plan.emergency_limit_c
    here = replace(plan.cable, ambient_c=monitor.ambient_c)
    return {
        "name": plan.name,
        "ampacity_a": continuous_a,
        "ambient_c": monitor.ambient_c,
        "start_c": start_c,
        "limit_c": limit_c,
        "ratings": [
            {
                "duration_s": span_s,
                "current_a": current_a,
                "ieee242_a": ieee242_from_a(
                    here, continuous_a, span_s, start_c - allowance_k, limit_c - allowance_k
                ),
            }
            for span_s, current_a in reading.emergency_a
        ],
    }


def _print(document: dict[str, Any]) -> None:
    out, continuous_a = console(), document["ampacity_a"]
    out.out(
        f"{document['name']}: from {document['start_c']:.1f} to {document['limit_c']:g} degC", style="bold"
    )
    out.out(f"Continuous rating {continuous_a:.1f} A at an ambient of {document['ambient_c']:g} degC")
    rows = table("For", "Current, A", "Of the rating", "IEEE 242, A", numbers=(1, 2, 3))
    for rating in document["ratings"]:
        share = f"{rating['current_a'] / continuous_a:.0%}" if continuous_a else "-"
        comparison = "-" if rating["ieee242_a"] is None else f"{rating['ieee242_a']:.1f}"
        rows.add_row(spelt_duration(rating["duration_s"]), f"{rating['current_a']:.1f}", share, comparison)
    out.print(rows)
    out.line()
