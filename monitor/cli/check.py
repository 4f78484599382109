"""`cablewatch check`."""

from monitor.cli.common import SiteArgument, console


def check(site_file: SiteArgument) -> None:
    """Validate a site file and say what would be monitored."""
    from monitor.cables.errors import located
    from monitor.rating.engine import rate
    from monitor.service.site import load_site

    site = load_site(site_file)
    lines = []
    feeds = {feed[:2]: feed for feed in site.feeds}
    for plan in site.plans.values():
        written = site.cables[plan.name]
        with located(site.place_of(plan.name)):
            rating = rate(plan.cable)
        warning_c, trip_c, _ = plan.levels_c
        lines += [
            f"{plan.name}: {written.type + ', ' if written.type else ''}method {plan.cable.method}",
            f"  rated {rating.ampacity_a:.1f} A at {plan.cable.ambient_c:g} degC;"
            f" warning at {warning_c:g} degC, trip at {trip_c:g} degC",
        ]
        if written.source is None:
            lines.append("  current: no source, which only `run` needs")
        for feed in filter(None, (feeds.get((plan.name, "current")), feeds.get((plan.name, "ambient")))):
            lines.append(f"  {feed.quantity}: {feed.source.describe()}; stale after {feed.stale_after_s:g} s")
            lines += [f"  note: {note}" for note in site.wiring.notes(feed)]
        if trip := written.trip_output:
            latching = ", latching" if trip.latch else ""
            lines.append(f"  trip output: modbus.{trip.modbus} unit {trip.unit} coil {trip.coil}{latching}")
        lines += [f"  note: {warning}" for warning in rating.warnings]
    if site.output.mqtt:
        lines.append(f"Publishes under {site.output.mqtt.topic}/ on mqtt.{site.output.mqtt.link}.")
    if site.output.modbus:
        lines.append(f"Serves Modbus TCP on {site.output.modbus.listen}.")
    lines.append(f"Serves HTTP on {site.service.listen} and keeps its state in {site.service.state_dir}.")
    lines.append(f"{site.path} is valid: {len(site.plans)} cable{'s' * (len(site.plans) != 1)}.")
    console().out("\n".join(lines))
