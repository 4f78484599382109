"""A rated cable with its two estimators."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from importlib import import_module
from itertools import pairwise

from monitor.cables.cable import Cable, in_plain_air, with_field_t2
from monitor.cables.sensor import SensorPosition
from monitor.networks.cache import cached_by_content
from monitor.networks.exponential_fit import derive_exponential
from monitor.networks.taps import NO_TAPS, Taps
from monitor.rating.derating import poorly_cooled
from monitor.rating.engine import rate
from monitor.rating.result import Rating
from monitor.thermal.exponential import Exponential
from monitor.thermal.forecast import FOREVER_S
from monitor.thermal.network import LINEAR, Network
from monitor.thermal.observer import NO_SENSORS, Layout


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
    rated_loss_w_per_m: float = 0.0
    """What it gives to its trench at its rating, with its neighbours at theirs."""
    taps: Taps = NO_TAPS
    """Only a `tapped_model` has them."""
    sensors: Layout = NO_SENSORS
    stretches: tuple[int, ...] = ()
    """With sensors a section is there more than once, and this tells apart those of each conductor output."""

    @cached_property
    def cores_by_stretch(self) -> list[tuple[str, slice]]:
        """Each stretch's section, and which outputs are its conductors."""
        stretches = list(zip(self.sections, self.stretches or self.sections, strict=True))
        firsts = [core for core, each in enumerate(stretches) if not core or each != stretches[core - 1]]
        return [
            (self.sections[first], slice(first, end)) for first, end in pairwise([*firsts, len(stretches)])
        ]

    @property
    def loss_in_trench_ohm_per_m(self) -> float:
        """Neighbours are told one loss for a whole route: the largest in any trench."""
        return self.rated_loss_w_per_m / self.rating.ampacity_a**2 if self.neighbours else 0.0


def layered_model(
    cable: Cable,
    rating: Rating,
    network: Network,
    surface: tuple[float, ...],
    neighbours_w_per_m: Mapping[str, float] | None = None,
) -> ThermalModel:
    names, losses = tuple(neighbours_w_per_m or ()), tuple((neighbours_w_per_m or {}).values())
    exponential = derive_exponential(
        _with_neighbours_at(network, losses), cable.ambient_c, cable.max_temperature_c, rating.ampacity_a
    )
    # A cable far underground may take longer than any forecast looks.
    exponential = replace(
        exponential,
        heating_s=min(exponential.heating_s, FOREVER_S),
        cooling_s=min(exponential.cooling_s, FOREVER_S),
    )
    return ThermalModel(rating, network, exponential, True, surface, ("",) * network.conductors, names)


def _with_neighbours_at(network: Network, losses_w_per_m: tuple[float, ...]) -> Network:
    """The exponential estimator has no input for neighbours, so it takes them to carry their ratings."""
    terms = network.terms.copy()
    for signal, loss_w_per_m in enumerate(losses_w_per_m, len(network.readout) + 1):
        rows = (network.laws[:, 0] == LINEAR) & (network.laws[:, 1] == signal)
        terms[rows, 0], terms[rows, 1] = terms[rows, 1] * loss_w_per_m, 0
    return replace(network, terms=terms)


def _kept(cable: Cable, content: str, build: Callable[[], ThermalModel]) -> ThermalModel:
    return build() if cable.is_trial else cached_by_content(content, build)


@lru_cache(maxsize=4096)
def thermal_model(cable: Cable) -> ThermalModel:
    return _kept(cable, repr(cable), lambda: _build(cable))


@lru_cache(maxsize=4096)
def sensed_model(cable: Cable, positions: tuple[SensorPosition, ...]) -> ThermalModel:
    if not positions:
        return thermal_model(cable)

    def build() -> ThermalModel:
        from monitor.networks import sensed_network

        return sensed_network.build(cable, positions)

    return _kept(cable, repr((cable, positions)), build)


@lru_cache(maxsize=64)
def tapped_model(cable: Cable) -> ThermalModel:
    """Of a cable without a route, with what a sensor needs. That may take a few more modes."""
    if cable.method == "nameplate":
        return thermal_model(cable)
    return _kept(cable, f"tapped {cable!r}", lambda: _build(cable, tapped=True))


def _build(cable: Cable, **options: bool) -> ThermalModel:
    cable = with_field_t2(cable)
    # The live model sees the real load, so it gives no credit for a load factor.
    rating = rate(cable)
    rating = replace(rating, ampacity_a=rating.continuous_a)
    # Imported on demand: a start from the cache needs neither scipy nor the field solver.
    if cable.route:
        builder = "route"
    else:
        builder = (
            "nameplate" if cable.method == "nameplate" else "section" if in_plain_air(cable) else "circuit"
        )
        cable = poorly_cooled(cable, rating)
    model: ThermalModel = import_module(f"monitor.networks.{builder}_network").build(cable, rating, **options)
    return model
