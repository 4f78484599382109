"""Read the passwords and certificates that a site names. A bad one raises InputError."""

import ssl
from typing import Any

from monitor.cables.errors import located
from monitor.links.credentials import read_secret, tls_context
from monitor.links.link import Link, make_link
from monitor.links.protocol import require_extra
from monitor.site.loading import Site
from monitor.web.settings import Access


def require_extras(site: Site) -> None:
    with located(site.path):
        for name in dict.fromkeys([*(feed.link for feed in site.feeds), *site.outputs]):
            require_extra(name.partition(".")[0])


def links_in_use(site: Site) -> dict[str, Link[Any]]:
    """Each with its secrets, and not yet connected."""
    require_extras(site)
    names = [
        *(feed.link for feed in site.feeds),
        *(trip.link for trip in site.trip_outputs.values()),
        *filter(None, map(site.output_link, site.outputs)),
    ]
    with located(site.path):
        return {name: make_link(name, site.wiring) for name in dict.fromkeys(names)}


def http_secrets(site: Site) -> tuple[Access, ssl.SSLContext | None]:
    service = site.service
    with located(f"{site.path}: service"):
        token = read_secret(service.token, service.token_file)
        access = Access(token, service.username, read_secret(service.password, service.password_file))
        if service.tls_certificate is None:
            return access, None
        return access, tls_context(ssl.Purpose.CLIENT_AUTH, service.tls_certificate, service.tls_key)
