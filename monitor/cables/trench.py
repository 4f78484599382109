"""Circuits that name the same trench are each other's neighbours."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from monitor.cables.cable import Cable
from monitor.cables.errors import InputError, located
from monitor.cables.layout import TOUCHING_TOLERANCE, Point, lay_out


class Neighbour(NamedTuple):
    name: str
    cable: Cable


def with_neighbours(cables: Mapping[str, Cable]) -> dict[str, Cable]:
    """A site's cables by name, each now knowing the others in its trenches."""
    trenches: dict[str, list[Neighbour]] = defaultdict(list)
    for name, cable in cables.items():
        for part in cable.parts:
            if part.installation.trench is not None:
                trenches[part.installation.trench].append(Neighbour(name, alone(part)))
    for trench, members in trenches.items():
        with located(f"trench {trench!r}"):
            _check(members)

    def linked(name: str, cable: Cable) -> Cable:
        if cable.route:
            route = tuple(section._replace(cable=linked(name, section.cable)) for section in cable.route)
            names = dict.fromkeys(each for section in route for each in section.cable.neighbours)
            return replace(cable, route=route, neighbours=tuple(names))
        if cable.installation.trench is None:
            return cable
        others = {each.name: each.cable for each in trenches[cable.installation.trench] if each.name != name}
        return replace(cable, neighbours=tuple(others), beside=tuple(others.values()))

    return {name: linked(name, cable) for name, cable in cables.items()}


def alone(cable: Cable) -> Cable:
    return replace(cable, neighbours=(), beside=())


def buried_axes_m(cable: Cable) -> list[Point]:
    """Each body's place across the trench and below the ground."""
    where = cable.installation
    bodies_m = lay_out(cable.construction, where).bodies_m
    return [(where.offset_m + x_m, (where.depth_m or 0) + y_m) for x_m, y_m in bodies_m]


def _check(members: list[Neighbour]) -> None:
    # A misspelt name would silently leave a heat source out.
    if len(members) == 1:
        raise InputError(f"only {members[0].name!r} lies in it; check the spelling, or leave the trench out")
    for one, other in combinations(members, 2):
        if one.name == other.name:
            raise InputError(f"{one.name!r} lies in it twice; give each stretch its own trench")
        apart_m = min(math.dist(a, b) for a in buried_axes_m(one.cable) for b in buried_axes_m(other.cable))
        diameters_m = (
            lay_out(n.cable.construction, n.cable.installation).body_diameter_m for n in (one, other)
        )
        if apart_m < sum(diameters_m) / 2 * (1 - TOUCHING_TOLERANCE):
            raise InputError(f"{one.name!r} and {other.name!r} overlap; give each its own offset or depth")
