"""A site file, loaded and checked as a whole."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from monitor.cables.construction import Construction
from monitor.cables.errors import InputError, located, unknown
from monitor.cables.trench import with_neighbours
from monitor.links.settings import SCADA_SLOTS, OutputSettings
from monitor.links.wiring import Feed, Wiring
from monitor.protection.protected_cable import ProtectedCable, ProtectedSensor
from monitor.protection.types import Supervision
from monitor.site.schema import (
    LINK_TABLES,
    PROFILE_TABLES,
    CableSettings,
    CatalogueFile,
    ServiceSettings,
    SiteFile,
    TripOutputSettings,
)
from monitor.site.toml_file import load_toml


@dataclass(frozen=True)
class Site:
    path: Path
    service: ServiceSettings
    protected_cables: Mapping[str, ProtectedCable]
    """By cable name, in the file's order; so is `cables`."""
    cables: Mapping[str, CableSettings]
    types: Mapping[str, Construction]
    """The site's own, and those of its catalogue files."""
    wiring: Wiring
    feeds: tuple[Feed, ...]
    outputs: Mapping[str, OutputSettings]
    """By protocol."""
    trip_outputs: Mapping[str, TripOutputSettings]
    scada_slots: Mapping[int, str]

    def select(self, name: str | None) -> list[ProtectedCable]:
        """The cable of that name, or all of them."""
        if name is None:
            return list(self.protected_cables.values())
        with located(self.path):
            if name not in self.protected_cables:
                raise unknown("cable", name, self.protected_cables)
        return [self.protected_cables[name]]

    def require_sources(self) -> None:
        for name, cable in self.cables.items():
            if cable.source is None:
                raise InputError(f"{self.place_of(name)}: has no source, which `run` needs")
            for sensor in cable.sensor:
                if sensor.source is None:
                    raise InputError(
                        f"{self.place_of(name)}: sensor {sensor.name!r}: has no source, which `run` needs"
                    )

    def beside_the_daemon(self) -> "Site":
        return replace(self, wiring=self.wiring.beside_the_daemon())

    def output_link(self, protocol: str) -> str | None:
        name = self.outputs[protocol].link_name()
        return None if name is None else f"{protocol}.{name}"

    def place_of(self, cable: str) -> str:
        return f"{self.path}: cable {cable!r}"


def load_site(path: Path | str) -> Site:
    """Raises InputError, naming the file, the place and the cause."""
    path = Path(path)
    file = load_toml(path, SiteFile.model_fields, SiteFile)
    with located(path):
        files = [
            *(load_toml(each, CatalogueFile.model_fields, CatalogueFile) for each in file.catalogues),
            file,
        ]
        types = _merged(files, "type")
        links = {f"{key}.{name}": link for key in LINK_TABLES for name, link in getattr(file, key).items()}
        wiring = Wiring(links, {kind: _merged(files, kind) for kind in PROFILE_TABLES})
        if not file.cable:
            raise InputError("there is no [[cable]] table")
        _refuse_repeats("the name", ((cable.name, cable.name) for cable in file.cable))
        cables = {cable.name: cable for cable in file.cable}
        protected_cables = {}
        feeds: list[Feed] = []
        for name, cable in cables.items():
            with located(f"cable {name!r}"):
                own = _feeds(cable, wiring)
                feeds += own
                protected_cables[name] = _protected(cable, types, own)
                if cable.trip_output:
                    with located("trip_output.modbus"):
                        coil_link = wiring.settings_of(cable.trip_output.link)
                    with located("trip_output.unit"):
                        cable.trip_output.check_against(coil_link)
        linked = with_neighbours({name: protected.cable for name, protected in protected_cables.items()})
        protected_cables = {
            name: replace(protected, cable=linked[name]) for name, protected in protected_cables.items()
        }
        outputs = {name: output for name, output in dict(file)["output"] if output}
        for name, output in outputs.items():
            if (link := output.link_name()) is not None:
                with located(f"output.{name}.link"):
                    wiring.settings_of(f"{name}.{link}")
        trips = {name: cable.trip_output for name, cable in cables.items() if cable.trip_output}
        _refuse_repeats("the trip coil", (((t.modbus, t.unit, t.coil), name) for name, t in trips.items()))
        slots = _scada_slots(file.cable) if any(each.uses_slots for each in outputs.values()) else {}
    return Site(
        path, file.service, protected_cables, cables, types, wiring, tuple(feeds), outputs, trips, slots
    )


def _merged(files: Iterable[object], kind: str) -> dict[str, Any]:
    """The tables of one kind; of two namesakes, the later file's."""
    return {name: table for file in files for name, table in getattr(file, kind).items()}


def _feeds(cable: CableSettings, wiring: Wiring) -> list[Feed]:
    feeds = [wiring.feed(cable.name, "source", cable.source)] if cable.source else []
    if cable.ambient is not None and not isinstance(cable.ambient, float):
        feeds.append(wiring.feed(cable.name, "ambient", cable.ambient))
    if cable.breaker:
        feeds.append(wiring.feed(cable.name, "breaker", cable.breaker))
    for sensor in cable.sensor:
        if sensor.source:
            feeds.append(wiring.feed(cable.name, f"sensor {sensor.name!r}", sensor.source, sensor.name))
    return feeds


def _protected(cable: CableSettings, types: Mapping[str, Construction], feeds: list[Feed]) -> ProtectedCable:
    ambient = cable.ambient
    if ambient is None:
        if cable.nameplate is None:
            raise InputError('ambient is missing; write it like "20 degC"')
        ambient = cable.nameplate.ambient_c
    resolved = cable.resolve(types, ambient if isinstance(ambient, float) else ambient.fallback_c)
    supervision = {feed.quantity: feed.supervision for feed in feeds}
    sensed = {feed.sensor: feed.supervision for feed in feeds}
    return ProtectedCable(
        cable.name,
        resolved,
        cable.protection(),
        supervision.get("current", Supervision()),
        supervision.get("ambient"),
        supervision.get("breaker"),
        cable.trip_output,
        tuple(
            ProtectedSensor(each.name, each.position, sensed.get(each.name, Supervision()))
            for each in cable.sensor
        ),
    )


def _scada_slots(cables: list[CableSettings]) -> dict[int, str]:
    """A cable without a slot of its own has the one of its place in the file."""
    slots = [(cable.scada_slot or place, cable.name) for place, cable in enumerate(cables, 1)]
    _refuse_repeats("the SCADA slot", slots)
    return {slot: name for slot, name in slots if slot <= SCADA_SLOTS}


def _refuse_repeats(what: str, claims: Iterable[tuple[object, str]]) -> None:
    places: dict[object, tuple[int, str]] = {}
    for place, (claim, name) in enumerate(claims, 1):
        first_place, first = places.setdefault(claim, (place, name))
        if first_place != place:
            both = f"{first_place} and {place}" if first == name else f"{first!r} and {name!r}"
            raise InputError(f"duplicate: cables {both} both have {what} {claim!r}")
