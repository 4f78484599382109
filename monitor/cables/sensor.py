"""Where a temperature sensor sits on a cable."""

from typing import Literal, NamedTuple

from monitor.cables.cable import Cable
from monitor.cables.errors import InputError, unknown

Place = Literal["surface", "sheath", "duct", "conductor"]
Covers = Literal["spot", "route"]


class SensorPosition(NamedTuple):
    at: Place
    covers: Covers = "spot"
    section: str | None = None


def sensed_part(cable: Cable, position: SensorPosition) -> Cable:
    """The cable, or the section of its route, that the sensor is on; unless it has no such place."""
    parts = {each.name: each.cable for each in cable.route}
    if position.section is None and parts:
        raise InputError(f"the cable has a route; say which `section` the sensor is on: {', '.join(parts)}")
    if position.section is not None and not parts:
        raise InputError("`section` goes with a route, and this cable has none")
    if position.section is not None and position.section not in parts:
        raise unknown("section", position.section, parts)
    part = cable if position.section is None else parts[position.section]
    if position.at not in (places := places_of(part)):
        raise InputError(f"there is no {position.at} here to measure; `at` may be {', '.join(places)}")
    if is_lower_bound(part, position.at) and position.covers == "route":
        raise InputError(
            "a nameplate does not say how far the conductor is above the surface, so a surface sensor can only "
            'raise the temperature; use covers = "spot", or give the cable a type'
        )
    return part


def places_of(cable: Cable) -> list[Place]:
    found: list[Place] = ["surface", "conductor"]
    if cable.method in ("nameplate", "baker-durham"):  # A pump cable's armour is its surface.
        return found
    body = cable.construction
    common = () if cable.method == "cross-section" else body.common_layers
    if any(layer.is_metallic for layer in body.layers + common):
        found.append("sheath")
    return [*found, "duct"] if cable.installation.duct else found


def is_lower_bound(cable: Cable, at: Place) -> bool:
    """True if all that a reading says of the conductor is that it is no cooler."""
    return cable.method == "nameplate" and at == "surface"
