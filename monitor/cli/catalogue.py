"""`cablewatch catalogue`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cables.units import Volts
from monitor.cli.common import JsonOption, console, print_json, quantity_option, table

if TYPE_CHECKING:
    from monitor.cables.construction import Construction

EXAMPLE = """\
[type.miner]
family = "SHD-GC"
size = "2/0 AWG"
rated_voltage = "2 kV"
outer_diameter = "2.00 in"\
"""


def catalogue(
    words: Annotated[
        list[str] | None, typer.Argument(help="Such as a family, a size and a class: SHD-GC 2/0 2kV.")
    ] = None,
    voltage: Annotated[
        str | None, typer.Option(metavar="'995 V'", help="Only the class for this system.")
    ] = None,
    site_file: Annotated[
        Path | None, typer.Option("--site", metavar="SITE", help="Add this site's own types.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """List or search the cable types. Exits with 1 if none matches."""
    from monitor.cables.catalogue import all_types
    from monitor.cables.catalogue.search import for_voltage, matching
    from monitor.cables.families import FAMILIES

    own = {}
    if site_file:
        from monitor.site.loading import load_site

        own = dict(load_site(site_file).types)
    every = all_types(own)
    types = every if voltage is None else for_voltage(every, quantity_option("--voltage", voltage, Volts))
    found = [_document(name, each) for name, each in matching(types, " ".join(words or ())).items()]
    families = [
        {"family": name, "description": each.description, "classes_v": [1e3 * kv for kv in each.walls]}
        for name, each in FAMILIES.items()
    ]
    if as_json:
        print_json({"types": found, "data_sheet_families": families})
    elif len(found) == 1:
        _print_one(found[0])
    else:
        _print_list(found)
        if not (found and words):
            _print_families(families)
    if not found:
        raise typer.Exit(1)


def _document(name: str, cable: "Construction") -> dict[str, Any]:
    return {
        "name": name,
        "family": cable.family,
        "cores": cable.cores,
        "shape": cable.shape,
        "conductor": f"{cable.conductor.material}, {cable.conductor.shape}",
        "area_mm2": cable.conductor.area_m2 * 1e6,
        "rated_voltage_v": cable.rated_voltage_v,
        "outer_diameter_mm": cable.outer_diameter_m * 1e3,
        "width_mm": (cable.outer_diameter_m + cable.flat_length_m) * 1e3,
        "max_temperature_c": cable.max_temperature_c,
        "source": cable.source,
        "verified": cable.verified,
        "assumed": cable.assumed,
        "layers": [
            {
                "role": shell.layer.role,
                "material": shell.layer.material,
                "around": around,
                "thickness_mm": shell.thickness_m * 1e3,
                "thermal_resistivity_k_m_per_w": shell.thermal_resistivity_k_m_per_w,
            }
            for around, shells in (("each core", cable.core_shells()), ("all cores", cable.common_shells()))
            for shell in shells
        ],
    }


def _print_list(found: list[dict[str, Any]]) -> None:
    rows = table("Type", "Cores", "mm^2", "kV", "Outside, mm", "degC", "Verified", numbers=(1, 2, 3, 4, 5))
    for each in found:
        rows.add_row(
            each["name"],
            str(each["cores"]),
            f"{each['area_mm2']:.4g}",
            f"{each['rated_voltage_v'] / 1e3:g}" if each["rated_voltage_v"] else "-",
            f"{each['width_mm']:.1f} x " * (each["shape"] == "flat") + f"{each['outer_diameter_mm']:.1f}",
            f"{each['max_temperature_c']:g}",
            "yes" if each["verified"] else "no",
        )
    console().print(rows if found else "No type matches.")


def _print_one(cable: dict[str, Any]) -> None:
    _print_list([cable])
    out, rows = console(), table("Layer", "Material", "Around", "Thickness, mm", "K*m/W", numbers=(3, 4))
    for each in cable["layers"]:
        figures = f"{each['thickness_mm']:.2f}", f"{each['thermal_resistivity_k_m_per_w']:.3g}"
        rows.add_row(each["role"], each["material"] or "-", each["around"], *figures)
    out.out(f"\nConductor: {cable['conductor']}")
    out.print(rows)
    if cable["source"]:
        out.out(f"Dimensions: {cable['source']}")
    if cable["assumed"]:
        out.out(f"Assumed: {'; '.join(cable['assumed'])}")


def _print_families(families: list[dict[str, Any]]) -> None:
    out, rows = console(), table("Family", "What it is", "Classes, kV")
    for each in families:
        rows.add_row(
            each["family"], each["description"], ", ".join(f"{v / 1e3:g}" for v in each["classes_v"])
        )
    out.out(f"\nAny other cable of the families below is described by its data sheet:\n\n{EXAMPLE}\n")
    out.print(rows)
