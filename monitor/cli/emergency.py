"""`cablewatch emergency`."""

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
from monitor.studies.reports.text import duration as spelt_duration

if TYPE_CHECKING:
    from monitor.protection.element import ThermalElement
    from monitor.protection.protected_cable import ProtectedCable
    from monitor.site.loading import Site
    from monitor.store.state import SavedCable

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
    from monitor.site.loading import load_site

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
    for protected in site.select(cable):
        settings = protected.settings.model_copy(
            update={
                "emergency": protected.settings.emergency.model_copy(update=changes),
                "initial_rise_cap": 1.0,
            }
        )
        with located(site.place_of(protected.name)):
            own = replace(protected, settings=settings)
            element = (
                _cold(site, own, ambient_c) if stored is None else _present(site, own, stored, ambient_c)
            )
            if preload is not None:
                _preload(element, preload)
            elif initial not in (None, "ambient"):
                element.begin(quantity_option("--initial", str(initial), Celsius))
            documents.append(_document(element))
    if as_json:
        print_json({"cables": documents})
    else:
        for document in documents:
            _print(document)


def _stored_cables(site: "Site") -> "dict[str, SavedCable]":
    from monitor.store.database import visit
    from monitor.store.state import STATE, saved_cables

    with (
        located(f"say where the cable starts, by {_STARTS}, as its present state is not known"),
        visit(site.service.state_dir, STATE) as connection,
    ):
        return {saved.name: saved for saved in saved_cables(connection, [])}


def _present(
    site: "Site", protected: "ProtectedCable", stored: "dict[str, SavedCable]", ambient_c: float | None
) -> "ThermalElement":
    """As the daemon last stored it. The time since is missing data, and its neighbours carry their ratings."""
    from monitor.daemon.live_element import resumed
    from monitor.protection.neighbours import Neighbourhood

    if protected.name not in stored or stored[protected.name].snapshot.hottest_c is None:
        raise InputError(f"the daemon has had no reading of it; say where it starts, by {_STARTS}")
    now_s = time.monotonic()
    element = resumed(protected, stored[protected.name], now_s)
    Neighbourhood([element], site.protected_cables.__getitem__)
    element.accept_next_ambient()
    element.take(now_s, ambient_c=ambient_c)
    return element


def _cold(site: "Site", protected: "ProtectedCable", ambient_c: float | None) -> "ThermalElement":
    """Its neighbours are taken to carry their ratings."""
    from monitor.protection.element import ThermalElement
    from monitor.protection.neighbours import Neighbourhood

    element = ThermalElement(protected.as_recorded(), start="ambient")
    Neighbourhood([element], site.protected_cables.__getitem__)
    element.take(0.0, (0.0, 0.0, 0.0), ambient_c)
    return element


def _preload(element: "ThermalElement", written: str) -> None:
    from monitor.protection.readings import read

    continuous_a = read(element, forecasts=False).ampacity_a or 0.0
    if written.strip().endswith("%"):
        preload_a = continuous_a * quantity_option("--preload", written, Percent) / 100
    else:
        preload_a = quantity_option("--preload", written, AmperesOrZero)
    if preload_a > 1.001 * continuous_a:
        raise InputError(
            f"--preload: {preload_a:.1f} A cannot be steady, as the rating is {continuous_a:.1f} A"
        )
    element.take(0.0, (preload_a,) * 3)
    element.begin("steady")


def _document(element: "ThermalElement") -> dict[str, Any]:
    """From whatever state the element is in."""
    from monitor.protection.readings import read
    from monitor.rating.withstand import ieee242_from_a

    protected, reading = element.protected, read(element, forecasts=False, emergency=True)
    allowance_k, continuous_a = protected.settings.hot_spot_allowance_k, reading.ampacity_a or 0.0
    start_c, limit_c = element.status.conductor_c, protected.emergency_limit_c
    here = replace(protected.cable, ambient_c=element.ambient_c)
    return {
        "name": protected.name,
        "ampacity_a": continuous_a,
        "no_trip_current_a": reading.no_trip_current_a or 0.0,
        "ambient_c": element.ambient_c,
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
    out.out(f"It trips above a steady {document['no_trip_current_a']:.1f} A.")
    rows = table("For", "Current, A", "Of the rating", "IEEE 242, A", numbers=(1, 2, 3))
    for rating in document["ratings"]:
        share = f"{rating['current_a'] / continuous_a:.0%}" if continuous_a else "-"
        comparison = "-" if rating["ieee242_a"] is None else f"{rating['ieee242_a']:.1f}"
        rows.add_row(spelt_duration(rating["duration_s"]), f"{rating['current_a']:.1f}", share, comparison)
    out.print(rows)
    out.line()
