"""`cablewatch probe`."""

from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.common import CableOption, JsonOption, SiteArgument, console, print_json

if TYPE_CHECKING:
    from monitor.links.probe import Probe
    from monitor.site.loading import Site

MOST_LISTED = 20


def probe(
    site_file: SiteArgument,
    cable: CableOption = None,
    wait: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="How long to wait for a message or a list.")
    ] = 15,
    list_all: Annotated[
        bool, typer.Option("--list", help=f"List all that each device offers, not only {MOST_LISTED}.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Read each source once, point out likely mistakes, and list what the devices offer. Exits 1 if one fails."""
    import asyncio
    import logging
    from dataclasses import replace

    from monitor.cables.errors import InputError, located
    from monitor.links.point_settings import PointSource
    from monitor.links.probe import load_hints
    from monitor.rating.engine import rate
    from monitor.site.loading import load_site

    logging.disable(logging.ERROR)  # The findings say it all.
    site = load_site(site_file)
    names = {protected.name for protected in site.select(cable)}
    site = replace(site, feeds=tuple(feed for feed in site.feeds if feed.cable in names))
    reader, devices = asyncio.run(_read_once(site, wait, unused_too=not cable or not site.feeds))
    if not site.feeds and not devices:
        raise InputError(f"{site.path}: there is no source to probe")
    findings = reader.findings
    sources = []
    for feed in site.feeds:
        finding = findings[feed.key]
        if finding.ok and feed.quantity == "current":
            with located(site.place_of(feed.cable)):
                rating_a = rate(site.protected_cables[feed.cable].cable).ampacity_a
            finding.hints += load_hints([each or 0.0 for each in finding.values], rating_a)
        about = {"cable": feed.cable, "quantity": feed.quantity, "source": feed.source.describe()}
        sources.append(about | {"sensor": feed.sensor or None} | {"ok": finding.ok} | vars(finding))
    if as_json:
        print_json({"sources": sources, "devices": devices})
    else:
        sought: dict[str, list[str]] = {}
        for feed in site.feeds:
            if not findings[feed.key].ok and isinstance(feed.source, PointSource):
                sought.setdefault(feed.link, []).extend(feed.source.names())
        lists = (_list(each, sought.get(each["link"], []), whole=list_all) for each in devices)
        console().out("\n".join([*map(_describe, sources), *lists]))
    ok = [source["ok"] for source in sources] or [not device["problem"] for device in devices]
    raise typer.Exit(0 if all(ok) else 1)


async def _read_once(
    site: "Site", wait_s: float, *, unused_too: bool
) -> tuple["Probe", list[dict[str, Any]]]:
    """A link that no source uses yet is listed too: that is how its names are found."""
    import asyncio

    from monitor.cables.errors import InputError
    from monitor.daemon.links import Links
    from monitor.links.channel import ReadError
    from monitor.links.link import make_link
    from monitor.links.probe import Probe
    from monitor.site.secrets import links_in_use

    async def offered_by(name: str) -> dict[str, Any]:
        try:
            link = links.by_name.get(name) or make_link(name, site.wiring)
            return {"link": name, "offers": await link.offers(wait_s), "problem": None}
        except (InputError, ReadError) as error:
            return {"link": name, "offers": {}, "problem": str(error)}

    reader, site = Probe(), site.beside_the_daemon()
    links = Links(reader.take)
    links.apply(site, links_in_use(site))
    await asyncio.gather(*(link.probe(reader, wait_s) for link in links.by_name.values()))
    names = dict.fromkeys([*links.by_name, *(site.wiring.links if unused_too else ())])
    devices = await asyncio.gather(*map(offered_by, names))
    return reader, [device for device in devices if device["offers"] is not None]


def _list(device: dict[str, Any], sought: list[str], *, whole: bool) -> str:
    """If it must be cut, and a source has failed, the names that are most like that source's."""
    offers = device["offers"]
    names = list(offers)
    if not whole:
        if sought and len(names) > MOST_LISTED:
            wanted = [_letter_pairs(name) for name in sought[:MOST_LISTED]]

            def likeness(name: str) -> float:
                own = _letter_pairs(name)
                return max(len(own & each) / len(own | each) for each in wanted)

            names.sort(key=likeness, reverse=True)
        names = names[:MOST_LISTED]
    lines = [
        f"{device['link']}: {'cannot be listed: ' + device['problem'] if device['problem'] else 'offers'}",
        *(f"{name}  {offers[name]}" for name in names),
        *([f"and {len(offers) - len(names)} more; --list shows them"] if len(names) < len(offers) else []),
        *([] if offers or device["problem"] else ["nothing"]),
    ]
    return _indented(lines)


def _letter_pairs(text: str) -> set[tuple[str, str]]:
    return set(pairwise(f" {text.casefold()} "))


def _indented(lines: list[str]) -> str:
    """A device's words may not steer the terminal."""
    return "\n  ".join(line if line.isprintable() else ascii(line)[1:-1] for line in lines)


def _decoded(quantity: str, value: float | None) -> str:
    if value is None or value != value:
        return "invalid" if value else "none"
    if quantity == "breaker":
        return "closed" if value else "open"
    return f"{value:.6g} {'A' if quantity == 'current' else 'degC'}"


def _describe(source: dict[str, Any]) -> str:
    values = [_decoded(source["quantity"], value) for value in source["values"]]
    what = f"sensor {source['sensor']!r}" if source["sensor"] else source["quantity"]
    lines = [
        f"{source['cable']}, {what}: {'ok' if source['ok'] else 'FAILED'}",
        f"source   {source['source']}",
        *(f"raw      {raw}" for raw in source["raw"]),
        *([f"decoded  {', '.join(values)}"] if values else []),
        *(f"problem  {problem}" for problem in source["problems"]),
        *(f"hint     {hint}" for hint in source["hints"]),
    ]
    return _indented(lines)
