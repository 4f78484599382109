"""What the ground around buried cables is made of. A place in it is across the trench, and below the surface."""

import math
from itertools import combinations
from typing import Self

from pydantic import Field, model_validator

from monitor.cables.errors import InputError
from monitor.cables.table import Table
from monitor.cables.units import Celsius, JoulesPerCubicMetreKelvin, KelvinMetresPerWatt, Metres, SignedMetres

Place = tuple[float, float]
Polygon = tuple[Place, ...]

CONCRETE_J_PER_M3_K = 1.9e6
SIDES_OF_A_CIRCLE = 48


class Drying(Table):
    """Soil is dry wherever it is above `critical_temperature`."""

    dry_resistivity_k_m_per_w: KelvinMetresPerWatt
    critical_temperature_c: Celsius


class _Fill(Table):
    thermal_resistivity_k_m_per_w: KelvinMetresPerWatt
    dry_resistivity_k_m_per_w: KelvinMetresPerWatt | None = None
    """With `drying`. Unless stated, a stratum dries as the soil does, and a bank does not dry."""

    @model_validator(mode="after")
    def _dry_is_worse(self) -> Self:
        if (self.dry_resistivity_k_m_per_w or math.inf) < self.thermal_resistivity_k_m_per_w:
            raise InputError("dry_resistivity cannot be below thermal_resistivity")
        return self


class GroundStratum(_Fill):
    """A road, a backfill or a bed of gravel. Where two overlap, the later in the list counts."""

    top_m: SignedMetres
    bottom_m: Metres
    width_m: Metres | None = None
    """Endless, unless stated."""
    offset_m: SignedMetres = 0.0
    """Across the trench, to its middle."""
    heat_capacity_j_per_m3_k: JoulesPerCubicMetreKelvin | None = None
    """The soil's, unless stated."""

    @property
    def outline_m(self) -> Polygon:
        half_m = (self.width_m or math.inf) / 2
        return rectangle(self.offset_m - half_m, self.offset_m + half_m, self.top_m, self.bottom_m)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 <= self.top_m < self.bottom_m:
            raise InputError("top and bottom are depths below the surface, and bottom is the deeper")
        if self.offset_m and self.width_m is None:
            raise InputError("an endless stratum has no offset; give its width")
        return self


class Bank(_Fill):
    """Concrete or backfill around the cables: a rectangle, a round bore, or any outline."""

    width_m: Metres | None = None
    height_m: Metres | None = None
    diameter_m: Metres | None = None
    corners_m: tuple[tuple[SignedMetres, SignedMetres], ...] | None = Field(None, min_length=3, max_length=64)
    """Each is an offset across the trench and a depth, in their order around the bank."""
    offset_m: SignedMetres | None = None
    depth_m: Metres | None = None
    """With `offset`, the place of its centre. Unless stated, it is centred on the cables."""
    heat_capacity_j_per_m3_k: JoulesPerCubicMetreKelvin = CONCRETE_J_PER_M3_K

    def outline_m(self, cables_centre_m: Place) -> Polygon:
        if self.corners_m:
            return self.corners_m
        across_m = cables_centre_m[0] if self.offset_m is None else self.offset_m
        down_m = self.depth_m or cables_centre_m[1]
        if self.diameter_m:
            return round_outline((across_m, down_m), self.diameter_m)
        wide_m, high_m = (self.width_m or 0) / 2, (self.height_m or 0) / 2
        return rectangle(across_m - wide_m, across_m + wide_m, down_m - high_m, down_m + high_m)

    @model_validator(mode="after")
    def _check(self) -> Self:
        shapes = [shape for shape in (self.width_m, self.diameter_m, self.corners_m) if shape]
        if len(shapes) != 1 or (self.width_m is None) != (self.height_m is None):
            raise InputError("give a bank's width and height, or its diameter, or its corners")
        if self.corners_m and (self.offset_m is not None or self.depth_m):
            raise InputError("corners already place a bank; leave out its offset and depth")
        if any(_cross(*pair) for pair in combinations(sides_of(self.corners_m or ()), 2)):
            raise InputError("the bank's sides cross each other; list its corners in their order around it")
        return self


def rectangle(left_m: float, right_m: float, top_m: float, bottom_m: float) -> Polygon:
    return (left_m, top_m), (right_m, top_m), (right_m, bottom_m), (left_m, bottom_m)


def round_outline(centre_m: Place, diameter_m: float) -> Polygon:
    angles = [2 * math.pi * corner / SIDES_OF_A_CIRCLE for corner in range(SIDES_OF_A_CIRCLE)]
    across_m, down_m = centre_m
    return tuple(
        (across_m + diameter_m / 2 * math.cos(a), down_m + diameter_m / 2 * math.sin(a)) for a in angles
    )


def sides_of(outline_m: Polygon) -> list[tuple[Place, Place]]:
    return list(zip(outline_m, outline_m[1:] + outline_m[:1], strict=True))


def holds(outline_m: Polygon, axis_m: Place, radius_m: float) -> bool:
    """True if the circle lies inside the outline."""
    axis, inside = complex(*axis_m), False
    for side in sides_of(outline_m):
        start, end = (complex(*corner) - axis for corner in side)
        share = min(1.0, max(0.0, (start / (start - end)).real)) if start != end else 0.0
        if abs(start + share * (end - start)) < radius_m:
            return False
        inside ^= (start.imag > 0) != (end.imag > 0) and (_turn(axis_m, *side) > 0) == (end.imag > 0)
    return inside


def _turn(first: Place, second: Place, third: Place) -> float:
    """Its sign tells which way the path through three places bends."""
    return (second[0] - first[0]) * (third[1] - first[1]) - (second[1] - first[1]) * (third[0] - first[0])


def _cross(one: tuple[Place, Place], other: tuple[Place, Place]) -> bool:
    return all(_turn(*a, b[0]) * _turn(*a, b[1]) < 0 for a, b in ((one, other), (other, one)))
