"""Circuits that name the same trench are each other's neighbours."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from monitor.cables.cable import Cable
from monitor.cables.errors import InputError, located
from monitor.cables.ground import Bank, Polygon, holds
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


def body_radius_m(cable: Cable) -> float:
    return lay_out(cable.construction, cable.installation).body_diameter_m / 2


def banks_of(members: Sequence[Cable]) -> list[tuple[Bank, Polygon]]:
    """Each bank of a trench once, with its outline. Where they overlap, the worse comes later."""
    found = {
        (bank, bank_outline_m(each, members)): None for each in members if (bank := each.installation.bank)
    }
    return sorted(found, key=lambda placed: placed[0].thermal_resistivity_k_m_per_w)


def bank_outline_m(cable: Cable, members: Sequence[Cable]) -> Polygon:
    """Circuits that state the same bank lie in one, centred on them all, if one can hold them."""
    where, bank = cable.installation, cable.installation.bank
    assert bank is not None

    def holds_all(outline_m: Polygon, circuits: list[Cable]) -> bool:
        fit = 1 - 4 * TOUCHING_TOLERANCE  # The sides of a round bank are chords.
        return all(
            holds(outline_m, axis_m, fit * body_radius_m(c)) for c in circuits for axis_m in buried_axes_m(c)
        )

    def own_outline_m(each: Cable) -> Polygon:
        return bank.outline_m((each.installation.offset_m, each.installation.depth_m or 0))

    outline_m = own_outline_m(cable)
    sharing = [m for m in members if m.installation.bank == bank and gap_m(outline_m, own_outline_m(m)) < 0]
    if len(sharing) > 1:
        across_m, down_m = zip(*(corner for each in sharing for corner in extent_m(each)), strict=True)
        common_m = bank.outline_m(((min(across_m) + max(across_m)) / 2, (min(down_m) + max(down_m)) / 2))
        outline_m = common_m if holds_all(common_m, sharing) else outline_m
    if not holds_all(outline_m, [cable]):
        (left_m, top_m), (right_m, bottom_m) = extent_m(cable)
        raise InputError(
            f"the bank must hold what lies in it, {(right_m - left_m) * 1e3:.4g} by {(bottom_m - top_m) * 1e3:.4g} "
            f"mm at an offset of {where.offset_m * 1e3:.4g} mm and a depth of {(where.depth_m or 0) * 1e3:.5g} mm"
        )
    if (above_m := -min(down_m for _, down_m in outline_m)) > 1e-6:
        raise InputError(
            f"the bank reaches the surface of the ground, and rises {above_m * 1e3:.4g} mm above it"
        )
    return outline_m


def extent_m(cable: Cable) -> tuple[Point, Point]:
    """Two corners of the rectangle that just holds a circuit."""
    (across_m, down_m), radius_m = zip(*buried_axes_m(cable), strict=True), body_radius_m(cable)
    return (min(across_m) - radius_m, min(down_m) - radius_m), (
        max(across_m) + radius_m,
        max(down_m) + radius_m,
    )


def gap_m(one_m: Polygon, other_m: Polygon) -> float:
    """Between the rectangles that hold two sets of places; negative if they overlap."""
    pairs = zip(zip(*one_m, strict=True), zip(*other_m, strict=True), strict=True)
    return float(max(max(min(a_m) - max(b_m), min(b_m) - max(a_m)) for a_m, b_m in pairs))


def _check(members: list[Neighbour]) -> None:
    # A misspelt name would silently leave a heat source out.
    if len(members) == 1:
        raise InputError(f"only {members[0].name!r} lies in it; check the spelling, or leave the trench out")
    for one, other in combinations(members, 2):
        if one.name == other.name:
            raise InputError(f"{one.name!r} lies in it twice; give each stretch its own trench")
        apart_m = min(math.dist(a, b) for a in buried_axes_m(one.cable) for b in buried_axes_m(other.cable))
        if apart_m < (body_radius_m(one.cable) + body_radius_m(other.cable)) * (1 - TOUCHING_TOLERANCE):
            raise InputError(f"{one.name!r} and {other.name!r} overlap; give each its own offset or depth")
