"""`cablewatch prepare`."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cables.errors import InputError
from monitor.cli.common import console


def prepare(
    site_file: Annotated[
        Path | None, typer.Argument(metavar="[SITE]", help="Also build the networks of this site file.")
    ] = None,
) -> None:
    """Fill the caches ahead, so that the next start protects every cable at once. Run it as the daemon's user."""
    from monitor.protection.warm_up import build_networks, has_sensors, warm_up_kernel
    from monitor.site.loading import load_site
    from monitor.thermal.cache import cache_root, can_keep

    site = load_site(site_file) if site_file else None
    if not can_keep():
        place = cache_root() or "a home folder"
        raise InputError(
            f"the caches cannot be written to {place}; name another folder in CABLEWATCH_CACHE_DIR"
        )
    warm_up_kernel(sensors=site is None or has_sensors(site.protected_cables))
    console().out(f"The estimators are compiled, in {cache_root()}.")
    if site:
        built = build_networks(site.protected_cables.values(), site.place_of)
        console().out(f"Every cable of {site.path} has its network; newly built: {built}.")
