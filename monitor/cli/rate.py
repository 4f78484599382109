"""`cablewatch rate`."""

from typing import TYPE_CHECKING, Any

from monitor.cli.common import CableOption, JsonOption, SiteArgument, console, print_json, table

if TYPE_CHECKING:
    from monitor.rating.result import Rating
    from monitor.service.site import Site


def rate(site_file: SiteArgument, cable: CableOption = None, as_json: JsonOption = False) -> None:
    """Print each cable's continuous rating, with its calculation sheet."""
    from monitor.cables.errors import located
    from monitor.rating import engine
    from monitor.service.site import load_site

    site = load_site(site_file)
    documents = []
    for plan in site.select(cable):
        with located(site.place_of(plan.name)):
            documents.append(_document(site, plan.name, engine.rate(plan.cable)))
    if as_json:
        print_json({"cables": documents})
    else:
        for document in documents:
            _print_sheet(document)


def _document(site: "Site", name: str, rating: "Rating") -> dict[str, Any]:
    from monitor.cables.construction import Construction

    cable = site.plans[name].cable
    construction = cable.body if isinstance(cable.body, Construction) else None
    return {
        **{
            "name": name,
            "ampacity_a": rating.ampacity_a,
            "method": cable.method,
            "type": site.cables[name].type,
        },
        **{"ambient_c": cable.ambient_c, "max_temperature_c": cable.max_temperature_c},
        "dimensions_source": construction.source if construction else None,
        **{line.key: line.value for line in rating.sheet},
        "warnings": rating.warnings,
        "sheet": [line._asdict() for line in rating.sheet],
    }


def _print_sheet(document: dict[str, Any]) -> None:
    out = console()
    out.out(f"{document['name']}: {document['ampacity_a']:.1f} A", style="bold")
    out.out(
        f"{document['type'] + ', ' if document['type'] else ''}method {document['method']}; "
        f"conductor {document['max_temperature_c']:g} degC, ambient {document['ambient_c']:g} degC"
    )
    if document["dimensions_source"]:
        out.out(f"Dimensions: {document['dimensions_source']}")
    sheet = table("Quantity", "Value", "Unit", "From", numbers=(1,))
    for line in document["sheet"]:
        value = line["value"]
        sheet.add_row(
            line["label"], value if isinstance(value, str) else f"{value:.5g}", line["unit"], line["source"]
        )
    out.print(sheet)
    for warning in document["warnings"]:
        out.out(f"Warning: {warning}", style="yellow")
    out.line()
