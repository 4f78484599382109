"""What is slow or can be refused, done before a site goes live: at the start, and before a reload."""

import ssl
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from monitor.links.link import Link
from monitor.protection.warm_up import build_networks, has_sensors, not_yet_built, warm_up_kernel
from monitor.site.loading import Site
from monitor.site.secrets import http_secrets, links_in_use
from monitor.thermal.cache import is_kept
from monitor.web.settings import Access


@dataclass(frozen=True)
class Prepared:
    site: Site
    links: dict[str, Link[Any]]
    access: Access
    tls: ssl.SSLContext | None
    compiled: bool = True
    unbuilt: frozenset[str] = frozenset()
    """The cables that have no network yet."""


def prepare(site: Site) -> Prepared:
    """However long it takes."""
    prepared = Prepared(site, links_in_use(site), *http_secrets(site))
    warm_up_kernel(sensors=has_sensors(site.protected_cables))
    build_networks(site.protected_cables.values(), site.place_of)
    return prepared


def prepare_from_caches(site: Site) -> Prepared:
    """What they lack is left for a `ColdStart`."""
    prepared = Prepared(site, links_in_use(site), *http_secrets(site))
    unbuilt = frozenset(each.name for each in not_yet_built(site.protected_cables.values()))
    compiled = is_kept(partial(warm_up_kernel, sensors=has_sensors(site.protected_cables)))
    return replace(prepared, compiled=compiled, unbuilt=unbuilt)
