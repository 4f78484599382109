"""All that is slow or can be refused, done before a site goes live: at the start, and before a reload."""

import ssl
from dataclasses import dataclass

from monitor.cables.errors import located
from monitor.outputs.web.server import Access
from monitor.protection.cable_monitor import CableMonitor
from monitor.protection.readings import forecast_curve, read, time_to_reenergise_s
from monitor.protection.snapshot import restore, take_snapshot
from monitor.service import replay
from monitor.service.broker import BrokerAccess
from monitor.service.credentials import read_secret, tls_context
from monitor.service.links import broker_accesses
from monitor.service.site import Site


@dataclass(frozen=True)
class Prepared:
    site: Site
    brokers: dict[str, BrokerAccess]
    access: Access
    tls: ssl.SSLContext | None


def prepare(site: Site) -> Prepared:
    service, tls = site.service, None
    with located(f"{site.path}: service"):
        token = read_secret(service.token, service.token_file)
        access = Access(token, service.username, read_secret(service.password, service.password_file))
        if service.tls_certificate:
            tls = tls_context(ssl.Purpose.CLIENT_AUTH, service.tls_certificate, service.tls_key)
    prepared = Prepared(site, broker_accesses(site), access, tls)
    _ready_the_models(site)
    return prepared


def _ready_the_models(site: Site) -> None:
    """Build every network, and run each compiled function once so that no sample waits for the compiler."""

    replay.prepare(site, site.plans)
    *_, plan = site.plans.values()
    monitor = CableMonitor(plan, start=plan.levels_c[1])
    monitor.take(0.0, (1.0, 1.0, 1.0), plan.cable.ambient_c - 1)
    read(monitor, emergency=True)
    time_to_reenergise_s(monitor)
    forecast_curve(monitor, 60.0)
    restore(monitor, take_snapshot(monitor), readings_hold=True)
    monitor.begin("ambient")
    monitor.take(1.0, (0.0, 0.0, 0.0))
    read(monitor)
