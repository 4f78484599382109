"""Settings that are valid, but that a plant will probably regret. Light to import: `check` prints them."""

from collections.abc import Iterator

from monitor.protection.protected_cable import ProtectedCable
from monitor.protection.settings import CAUTIOUS_SHARE

LONGEST_USEFUL_POLL_S = 5.0
"""A motor start lasts a few seconds."""
LONGEST_USEFUL_STALE_S = 60.0


def cautions(protected: ProtectedCable, rating_a: float) -> Iterator[str]:
    cable, settings, source, trip = protected.cable, protected.settings, protected.current, protected.trip
    slowness = ""
    if source.interval_s > LONGEST_USEFUL_POLL_S:
        slowness = f"it is read every {source.interval_s:g} s"
    elif source.identity and not source.interval_s and source.stale_after_s > LONGEST_USEFUL_STALE_S:
        slowness = f"it may be silent for {source.stale_after_s:g} s"
    if slowness:
        late = " The trip output needs up to five readings of an overload, and comes that late." * bool(trip)
        yield f"The source is too slow for a load with motor starts or stalls: {slowness}.{late}"
    if trip and not trip.latch:
        yield "The trip output is not latched: it drops once the cable has cooled, which may restart a machine."
    buried = any(each.installation.kind == "buried" for each in [s.cable for s in cable.route] or [cable])
    if trip and buried and settings.preload is None:
        yield (
            "It is buried and has no preload. After a first start the trip output takes the ground to be cold, "
            "and comes late for months. State preload, or use `load-history`."
        )
    if settings.preload is None:
        share = min(settings.initial_rise_cap, CAUTIOUS_SHARE)
        start_c = (
            cable.ambient_c
            + share * (cable.max_temperature_c - cable.ambient_c)
            + settings.hot_spot_allowance_k
        )
        if share < CAUTIOUS_SHARE:
            yield "initial_rise_cap is below 0.7, so a hot cable may be shown as cool after a first start or a gap."
        elif start_c >= protected.levels_c[0]:
            yield f"A first start shows {start_c:.0f} degC, which raises an alarm. State preload to start lower."
    elif settings.preload.current_a(rating_a) > rating_a:
        yield f"The preload is over the rating, so the rating, {rating_a:.0f} A, is taken."
