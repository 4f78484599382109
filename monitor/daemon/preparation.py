"""All that is slow or can be refused, done before a site goes live: at the start, and before a reload."""

import ssl
from dataclasses import dataclass
from typing import Any

from monitor.cables.errors import located
from monitor.links.link import Link
from monitor.networks.model import thermal_model
from monitor.protection.element import ThermalElement
from monitor.protection.readings import forecast_curve, read, time_to_reenergise_s
from monitor.protection.snapshot import restore, take_snapshot
from monitor.site.loading import Site
from monitor.site.secrets import http_secrets, links_in_use
from monitor.web.settings import Access


@dataclass(frozen=True)
class Prepared:
    site: Site
    links: dict[str, Link[Any]]
    access: Access
    tls: ssl.SSLContext | None


def prepare(site: Site) -> Prepared:
    prepared = Prepared(site, links_in_use(site), *http_secrets(site))
    _ready_the_models(site)
    return prepared


def _ready_the_models(site: Site) -> None:
    """Build every network, and run each compiled function once so that no sample waits for the compiler."""
    for name, protected in site.protected_cables.items():
        with located(site.place_of(name)):
            thermal_model(protected.cable)
    element = ThermalElement(protected, start=protected.levels_c[1])
    element.take(0.0, (1.0, 1.0, 1.0), protected.cable.ambient_c - 1)
    read(element, emergency=True)
    time_to_reenergise_s(element)
    forecast_curve(element, 60.0)
    restore(element, take_snapshot(element), readings_hold=True)
    element.begin("unknown")
    element.shared_w_per_m()
    element.take(1.0, (0.0, 0.0, 0.0))
    read(element)
