"""A rated cable with its two estimators."""

from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module

from monitor.cables.cable import Cable
from monitor.rating.engine import rate
from monitor.rating.result import Rating
from monitor.thermal.cache import cached_by_content
from monitor.thermal.exponential import Exponential, derive_exponential
from monitor.thermal.network import Network

# Imported on demand: a start from the cache needs neither scipy nor the field solver.
_BUILDERS = {"cross-section": "section_network", "nameplate": "nameplate_network"}


@dataclass(frozen=True)
class ThermalModel:
    """Plain data, so that it can be cached on disk."""

    rating: Rating
    network: Network
    """Decides the alarms."""
    exponential: Exponential
    has_rc: bool = True
    """False if the network is just the exponential estimator."""
    surface: tuple[float, ...] = ()
    """Weights of the first outputs that give the surface temperature; empty if there is none."""
    sections: tuple[str, ...] = ("",)
    """The route section of each conductor output; "" for a cable without a route."""
    neighbours: tuple[str, ...] = ()
    """The cables whose losses, in W/m, are the network's conditions after the ambient."""


def layered_model(cable: Cable, rating: Rating, network: Network, surface: tuple[float, ...]) -> ThermalModel:
    exponential = derive_exponential(network, cable.ambient_c, cable.max_temperature_c, rating.ampacity_a)
    return ThermalModel(rating, network, exponential, surface=surface, sections=("",) * network.conductors)


@lru_cache(maxsize=4096)
def thermal_model(cable: Cable) -> ThermalModel:
    def build() -> ThermalModel:
        builder = import_module(f"monitor.thermal.{_BUILDERS[cable.method]}")
        model: ThermalModel = builder.build(cable, rate(cable))
        return model

    return cached_by_content(repr(cable), build)
