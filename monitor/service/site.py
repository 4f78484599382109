"""A site file, loaded and checked as a whole."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from monitor.cables.construction import Construction
from monitor.cables.errors import InputError, located, unknown
from monitor.cables.trench import with_neighbours
from monitor.inputs.modbus.settings import MeterProfile
from monitor.inputs.wiring import Feed, Wiring
from monitor.outputs.settings import SCADA_SLOTS, OutputSettings
from monitor.protection.plan import Plan
from monitor.protection.trip_output import TripOutputSettings
from monitor.service.settings import CableSettings, CatalogueFile, ServiceSettings, SiteFile
from monitor.service.toml_file import load_toml


@dataclass(frozen=True)
class Site:
    path: Path
    service: ServiceSettings
    plans: Mapping[str, Plan]
    """By cable name, in the file's order; so is `cables`."""
    cables: Mapping[str, CableSettings]
    types: Mapping[str, Construction]
    """The site's own, and those of its catalogue files."""
    wiring: Wiring
    feeds: tuple[Feed, ...]
    output: OutputSettings
    trip_outputs: Mapping[str, TripOutputSettings]
    scada_slots: Mapping[int, str]

    def select(self, name: str | None) -> list[Plan]:
        """The cable of that name, or all of them."""
        if name is None:
            return list(self.plans.values())
        with located(self.path):
            if name not in self.plans:
                raise unknown("cable", name, self.plans)
        return [self.plans[name]]

    def require_sources(self) -> None:
        for name, cable in self.cables.items():
            if cable.source is None:
                raise InputError(f"{self.place_of(name)}: has no source, which `run` needs")

    def beside_the_daemon(self) -> "Site":
        """Without the daemon's MQTT client ids: the broker would drop it for a namesake."""
        links = {name: link.model_copy(update={"client_id": None}) for name, link in self.wiring.mqtt.items()}
        return replace(self, wiring=replace(self.wiring, mqtt=links))

    def place_of(self, cable: str) -> str:
        return f"{self.path}: cable {cable!r}"


def load_site(path: Path | str) -> Site:
    """Raises InputError, naming the file, the place and the cause."""
    path = Path(path)
    file = load_toml(path, SiteFile.model_fields, SiteFile)
    with located(path):
        types: dict[str, Construction] = {}
        meters: dict[str, MeterProfile] = {}
        for catalogue in file.catalogues:
            tables = load_toml(catalogue, CatalogueFile.model_fields, CatalogueFile)
            types |= tables.type
            meters |= tables.meter
        types |= file.type
        wiring = Wiring(file.modbus, file.mqtt, meters | file.meter)
        if not file.cable:
            raise InputError("there is no [[cable]] table")
        _refuse_repeats("the name", ((cable.name, cable.name) for cable in file.cable))
        cables = {cable.name: cable for cable in file.cable}
        plans = {}
        feeds: list[Feed] = []
        for name, cable in cables.items():
            with located(f"cable {name!r}"):
                own = _feeds(cable, wiring)
                feeds += own
                plans[name] = _plan(cable, types, own)
                _check_references(cable, file)
        linked = with_neighbours({name: plan.cable for name, plan in plans.items()})
        plans = {name: replace(plan, cable=linked[name]) for name, plan in plans.items()}
        if file.output.mqtt and file.output.mqtt.link not in file.mqtt:
            with located("output.mqtt.link"):
                raise unknown("MQTT link", file.output.mqtt.link, file.mqtt)
        trips = {name: cable.trip_output for name, cable in cables.items() if cable.trip_output}
        _refuse_repeats("the trip coil", (((t.modbus, t.unit, t.coil), name) for name, t in trips.items()))
        slots = _scada_slots(file.cable) if file.output.modbus else {}
    return Site(path, file.service, plans, cables, types, wiring, tuple(feeds), file.output, trips, slots)


def _feeds(cable: CableSettings, wiring: Wiring) -> list[Feed]:
    feeds = [wiring.feed(cable.name, "current", cable.source)] if cable.source else []
    if cable.ambient is not None and not isinstance(cable.ambient, float):
        feeds.append(wiring.feed(cable.name, "ambient", cable.ambient))
    return feeds


def _plan(cable: CableSettings, types: Mapping[str, Construction], feeds: list[Feed]) -> Plan:
    ambient = cable.ambient
    if ambient is None:
        if cable.nameplate is None:
            raise InputError('ambient is missing; write it like "20 degC"')
        ambient = cable.nameplate.ambient_c
    resolved = cable.resolve(types, ambient if isinstance(ambient, float) else ambient.fallback_c)
    stale_after_s = {feed.quantity: feed.stale_after_s for feed in feeds}
    return Plan(
        cable.name,
        resolved,
        cable.protection(),
        stale_after_s.get("current", math.inf),
        stale_after_s.get("ambient"),
    )


def _check_references(cable: CableSettings, file: SiteFile) -> None:
    if cable.trip_output and cable.trip_output.modbus not in file.modbus:
        with located("trip_output.modbus"):
            raise unknown("Modbus link", cable.trip_output.modbus, file.modbus)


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
