"""`cablewatch check`."""

import signal
from itertools import groupby

from monitor.cli.common import SiteArgument, console


def check(site_file: SiteArgument) -> None:
    """Validate a site file and say what would be monitored."""
    from monitor.cables.errors import located
    from monitor.protection.cautions import cautions
    from monitor.protection.no_trip import no_trip_current_a
    from monitor.rating.engine import rate
    from monitor.site.loading import load_site
    from monitor.site.secrets import http_secrets, links_in_use, require_extras
    from monitor.studies.site_lines import installation_text

    site = load_site(site_file)
    require_extras(site)
    if hasattr(signal, "SIGHUP"):  # Where no daemon can run, its secrets are not expected either.
        links_in_use(site)
        http_secrets(site)
    lines = []
    feeds = {name: list(own) for name, own in groupby(site.feeds, key=lambda feed: feed.cable)}
    for protected in site.protected_cables.values():
        written = site.cables[protected.name]
        with located(site.place_of(protected.name)):
            rating, no_trip_a = rate(protected.cable), no_trip_current_a(protected)
        warning_c, trip_c, _ = protected.levels_c
        lines += [
            f"{protected.name}: {written.type + ', ' if written.type else ''}method {protected.cable.method}",
            f"  rated {rating.ampacity_a:.1f} A at {protected.cable.ambient_c:g} degC;"
            f" warning at {warning_c:g} degC, trip at {trip_c:g} degC, above a steady {no_trip_a:.1f} A",
        ]
        for name, cable in [each[:2] for each in protected.cable.route] or [("", protected.cable)]:
            lines.append(f"  {f'section {name!r}' if name else 'installation'}: {installation_text(cable)}")
        for sensor in written.sensor:
            where = f" of section {sensor.section!r}" if sensor.section else ""
            effect = "it can only raise" if sensor.covers == "spot" else "it can raise or lower"
            lines.append(f"  sensor {sensor.name!r}: on the {sensor.at}{where}; {effect} the temperature")
        if written.source is None:
            lines.append("  current: no source, which only `run` needs")
        for feed in feeds.get(protected.name, ()):
            lines.append(f"  {feed.title}: {feed.source.describe()}; stale after {feed.stale_after_s:g} s")
            lines += [f"  note: {note}" for note in feed.source.notes(site.wiring.profiles)]
        if trip := written.trip_output:
            latching = ", latching" if trip.latch else ""
            lines.append(f"  trip output: {trip.describe()}{latching}")
        lines += [f"  warning: {caution}" for caution in cautions(protected, rating.ampacity_a)]
        lines += [f"  note: {warning}" for warning in rating.warnings]
    lines += [output.describe() for output in site.outputs.values()]
    lines.append(f"Serves HTTP on {site.service.listen} and keeps its state in {site.service.state_dir}.")
    lines.append(
        f"{site.path} is valid: {len(site.protected_cables)} cable{'s' * (len(site.protected_cables) != 1)}."
    )
    console().out("\n".join(lines))
