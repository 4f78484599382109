"""`cablewatch probe`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.common import CableOption, JsonOption, SiteArgument, console, print_json

if TYPE_CHECKING:
    from monitor.links.probe import Probe
    from monitor.site.loading import Site


def probe(
    site_file: SiteArgument,
    cable: CableOption = None,
    wait: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="How long to wait for a message.")
    ] = 15,
    as_json: JsonOption = False,
) -> None:
    """Read each source once, show raw and decoded values, and point out likely mistakes. Exits 1 if one fails."""
    import asyncio
    import logging
    from dataclasses import replace

    from monitor.cables.errors import InputError, located
    from monitor.links.probe import load_hints
    from monitor.rating.engine import rate
    from monitor.site.loading import load_site

    logging.disable(logging.ERROR)  # The findings say it all.
    site = load_site(site_file)
    names = {protected.name for protected in site.select(cable)}
    site = replace(site, feeds=tuple(feed for feed in site.feeds if feed.cable in names))
    if not site.feeds:
        raise InputError(f"{site.path}: there is no source to probe")
    findings = asyncio.run(_read_once(site, wait)).findings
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
        print_json({"sources": sources})
    else:
        console().out("\n".join(map(_describe, sources)))
    raise typer.Exit(0 if all(source["ok"] for source in sources) else 1)


async def _read_once(site: "Site", wait_s: float) -> "Probe":
    import asyncio

    from monitor.daemon.links import Links
    from monitor.links.probe import Probe
    from monitor.site.secrets import links_in_use

    reader = Probe()
    links = Links(reader.take)
    links.apply(site, links_in_use(site.beside_the_daemon()))
    await asyncio.gather(*(link.probe(reader, wait_s) for link in links.by_name.values()))
    return reader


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
    return "\n  ".join(lines)
