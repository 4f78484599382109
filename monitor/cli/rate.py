"""`cablewatch rate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.common import (
    CableOption,
    JsonOption,
    SiteArgument,
    console,
    output_file,
    print_json,
    table,
)

if TYPE_CHECKING:
    from monitor.cables.cable import Cable
    from monitor.rating.result import Rating

MOST_DRAWN = 40


def rate(
    site_file: SiteArgument,
    cable: CableOption = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="OUT.svg", help="Also draw each cable and its ground: SVG, PNG or PDF."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Print each cable's continuous rating, with its calculation sheet."""
    from monitor.cables.errors import located
    from monitor.protection.no_trip import no_trip_current_a
    from monitor.rating import engine
    from monitor.site.loading import load_site

    site = load_site(site_file)
    documents = []
    for protected in site.select(cable):
        with located(site.place_of(protected.name)):
            document = _document(protected.name, protected.cable, engine.rate(protected.cable))
            document["no_trip_current_a"] = no_trip_current_a(protected)
        source = getattr(protected.cable.body, "source", None)
        documents.append(document | {"type": site.cables[protected.name].type, "dimensions_source": source})
    if plot is not None:
        _draw({each.name: each.cable for each in site.select(cable)}, plot, site_file)
    if as_json:
        print_json({"cables": documents})
    else:
        for document in documents:
            _print(document)


def _draw(cables: dict[str, "Cable"], path: Path, site_file: Path) -> None:
    from monitor.cables.errors import InputError
    from monitor.cli.study_options import plot_form
    from monitor.rating.drawing.page import drawing_of
    from monitor.rating.drawing.picture import as_svg

    form = plot_form(path)
    if (rows := sum(len(each.parts) for each in cables.values())) > MOST_DRAWN:
        raise InputError(
            f"--plot: draws up to {MOST_DRAWN} cables and sections, not {rows}; choose with --cable"
        )
    panels = drawing_of(cables)
    with output_file(path, site_file) as file:
        if form == "svg":
            file.write(as_svg(panels).encode())
        else:
            from monitor.studies.reports.picture_file import write_picture

            write_picture(panels, file, form)


def _document(name: str, cable: "Cable", rating: "Rating") -> dict[str, Any]:
    """A route has the figures of the section that limits it, and each section's own under `sections`."""
    pairs = zip(cable.route, rating.sections, strict=True)
    sections = [_document(section.name, section.cable, own) for section, (_, own) in pairs]
    head = {"method": cable.method, "installation": cable.installation.kind, "ambient_c": cable.ambient_c}
    if sections:
        limiting = min(sections, key=lambda section: section["ampacity_a"])
        head = {key: limiting[key] for key in head}
    return {
        "name": name,
        "ampacity_a": rating.ampacity_a,
        **head,
        "max_temperature_c": cable.max_temperature_c,
        **{line.key: line.value for line in rating.sheet},
        "continuous_a": rating.continuous_a,
        "warnings": rating.warnings,
        "sheet": [line._asdict() for line in rating.sheet],
        **({"sections": sections} if sections else {}),
    }


def _print(document: dict[str, Any]) -> None:
    out = console()
    limited = f", limited by section {document['limiting_section']}" if "sections" in document else ""
    out.out(f"{document['name']}: {_current(document)}{limited}", style="bold")
    out.out(f"It trips above a steady {document['no_trip_current_a']:.1f} A, with its hot-spot allowance.")
    if document["type"]:
        source = document["dimensions_source"]
        out.out(f"{document['type']}{f'; dimensions: {source}' if source else ''}")
    for part in document.get("sections", [document]):
        if part is not document:
            out.out(f"\nSection {part['name']}: {_current(part)}", style="bold")
        out.out(
            f"Method {part['method']}, installation {part['installation']}; "
            f"conductor {part['max_temperature_c']:g} degC, ambient {part['ambient_c']:g} degC"
        )
        sheet = table("Quantity", "Value", "Unit", "From", numbers=(1,))
        for line in part["sheet"]:
            value = line["value"]
            sheet.add_row(
                line["label"],
                value if isinstance(value, str) else _figure(value),
                line["unit"],
                line["source"],
            )
        out.print(sheet)
    for warning in document["warnings"]:
        out.out(f"Warning: {warning}", style="yellow")
    out.line()


def _current(document: dict[str, Any]) -> str:
    cyclic = document["continuous_a"] != document["ampacity_a"]
    return f"{document['ampacity_a']:.1f} A{' at the peak of the daily cycle' * cyclic}"


def _figure(value: float) -> str:
    return f"{value:.5g}" if abs(value) < 1e5 else f"{value:.0f}"
