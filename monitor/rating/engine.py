"""Rate a cable by its method."""

from dataclasses import replace
from functools import lru_cache
from importlib import import_module

from monitor.cables.cable import Cable
from monitor.cables.construction import Construction
from monitor.rating.result import Rating


@lru_cache(maxsize=256)
def rate(cable: Cable) -> Rating:
    # Imported on demand: a site of nameplates need not wait for the field solver.
    rating: Rating = import_module(f"monitor.rating.{cable.method.replace('-', '_')}").rate(cable)
    if isinstance(cable.body, Construction) and not cable.body.verified:
        warning = "The dimensions are unverified: check them against the cable or its data sheet."
        return replace(rating, warnings=(*rating.warnings, warning))
    return rating
