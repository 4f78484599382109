"""The slow work that comes before a cable's first sample: compiling the kernel, and building its network."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from monitor.cables.cable import Cable
from monitor.cables.errors import located
from monitor.cables.installation import Installation
from monitor.cables.nameplate import Nameplate
from monitor.cables.sensor import SensorPosition
from monitor.networks.model import sensed_model, thermal_model
from monitor.networks.workers import as_they_come
from monitor.protection.element import ThermalElement
from monitor.protection.protected_cable import ProtectedCable, ProtectedSensor
from monitor.protection.readings import forecast_curve, read, time_to_reenergise_s
from monitor.protection.settings import ProtectionSettings
from monitor.protection.snapshot import restore, take_snapshot
from monitor.protection.types import Sample
from monitor.thermal.cache import is_kept

Kind = tuple[Cable, tuple[SensorPosition, ...]]
"""Cables of one kind share a network."""


def has_sensors(cables: Mapping[str, ProtectedCable]) -> bool:
    return any(each.sensors for each in cables.values())


def warm_up_kernel(*, sensors: bool = False) -> None:
    """Run each compiled function once, so that no sample waits for the compiler. Few sites need those for sensors."""
    written = {"current": "100 A", "ambient": "40 degC", "max_temperature": "90 degC", "time_constant": "1 h"}
    cable = Cable("nameplate", Nameplate.model_validate(written), Installation(), 40.0)
    element = ThermalElement(ProtectedCable("", cable, ProtectionSettings()), start=90.0)
    element.take(0.0, (1.0, 1.0, 1.0), 39.0)
    read(element, emergency=True)
    time_to_reenergise_s(element)
    forecast_curve(element, 60.0)
    restore(element, take_snapshot(element), readings_hold=True)
    element.begin("unknown")
    element.shared_w_per_m()
    element.take(1.0, (0.0, 0.0, 0.0))
    read(element)
    if sensors:
        sensor = ProtectedSensor("lug", SensorPosition("conductor"))
        sensed = ThermalElement(replace(element.protected, sensors=(sensor,)))
        sensed.take(0.0, (1.0, 1.0, 1.0))
        sensed.take_sample(0.0, Sample("", sensor=(sensor.name, 40.0)))
        restore(sensed, take_snapshot(sensed)._replace(network="another"), readings_hold=True)


def not_yet_built(cables: Iterable[ProtectedCable]) -> list[ProtectedCable]:
    """The networks of the others are loaded from the cache."""
    return [
        each
        for kind, alike in _by_kind(cables).items()
        if not is_kept(partial(_build, kind))
        for each in alike
    ]


def built_in_turn(
    cables: Iterable[ProtectedCable], place_of: Callable[[str], str]
) -> Iterator[list[ProtectedCable]]:
    """Build their networks on every core, and give the cables of each kind as it is ready."""
    kinds = _by_kind(cables)
    for kind in as_they_come({kind: partial(_build, kind) for kind in kinds}):
        with located(place_of(kinds[kind][0].name)):
            _build(kind)
        yield kinds[kind]


def build_networks(cables: Iterable[ProtectedCable], place_of: Callable[[str], str]) -> int:
    """How many were not in the cache. One that cannot be built is refused by its cable's name."""
    return sum(1 for _ in built_in_turn(not_yet_built(cables), place_of))


def _by_kind(cables: Iterable[ProtectedCable]) -> dict[Kind, list[ProtectedCable]]:
    kinds: dict[Kind, list[ProtectedCable]] = {}
    for protected in cables:
        kinds.setdefault((protected.cable, protected.positions), []).append(protected)
    return kinds


def _build(kind: Kind) -> None:
    cable, positions = kind
    sensed_model(cable, positions)
    if cable.neighbours:  # They are told its rated loss from this one.
        thermal_model(cable)
