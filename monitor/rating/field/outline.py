"""The shapes in a cross-section: where the cores lie, and how far any point is from each."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.cables import sector
from monitor.cables.construction import Construction

Points = NDArray[np.float64]

CORNER_OVER_SOLID_DIAMETER = 0.2
"""The radius of a sector conductor's corners. Assumed."""


def circle(radius_m: float, count: int) -> Points:
    return radius_m * _directions(np.arange(count, dtype=np.float64) * (2 * math.pi / count))


def _directions(angles_rad: Points) -> Points:
    return np.column_stack([np.cos(angles_rad), np.sin(angles_rad)])


def _turned(points: Points, angle_rad: float) -> Points:
    cos, sin = math.cos(angle_rad), math.sin(angle_rad)
    return np.asarray(points @ np.array([[cos, sin], [-sin, cos]]))


@dataclass(frozen=True)
class Wedge:
    """What a sector core grows from, as a round one does from its axis. It lies along x.

    Its conductor and layers are named by the radii that they would have on a round core. The wedge itself has the
    radius `own_radius_m`.
    """

    cores: int
    apex_m: float
    arc_radius_m: float
    half_angle_rad: float
    own_radius_m: float

    @classmethod
    def of(cls, cable: Construction) -> "Wedge":
        corner_m = CORNER_OVER_SOLID_DIAMETER * cable.conductor.solid_diameter_m
        inset_m = cable.core_wall_m + corner_m
        radius_m = cable.laid_up_diameter_m / 2 - inset_m
        angle_rad = sector.half_angle_rad(cable.cores, radius_m, inset_m)
        apex_m = sector.apex_m(cable.cores, inset_m)
        return cls(cable.cores, apex_m, radius_m, angle_rad, cable.conductor.diameter_m / 2 - corner_m)

    @property
    def _side(self) -> tuple[Points, Points]:
        """The apex, and the way from there to the upper corner."""
        apex = np.array([self.apex_m, 0.0])
        return apex, self.arc_radius_m * _directions(np.array([self.half_angle_rad]))[0] - apex

    def radius_at_m(self, points: Points) -> Points:
        folded, (apex, side) = np.column_stack([points[:, 0], np.abs(points[:, 1])]), self._side
        along = np.clip((folded - apex) @ side / (side @ side), 0, 1)
        to_side_m = np.linalg.norm(folded - apex - along[:, None] * side, axis=1)
        past_arc_m = np.hypot(*folded.T) - self.arc_radius_m
        faces_arc = np.arctan2(folded[:, 1], folded[:, 0]) <= self.half_angle_rad
        is_inside = (past_arc_m <= 0) & ((folded - apex) @ [side[1], -side[0]] >= 0)
        outside_m = np.where(faces_arc & (past_arc_m > 0), past_arc_m, to_side_m)
        return self.own_radius_m + np.where(is_inside, 0, outside_m)

    def face(self, radius_m: float, count: int) -> Points:
        """About `count` points, in order, around the layer of this radius."""
        (apex, side), side_rad = self._side, math.pi / self.cores + math.pi / 2
        arc_m, side_m = self.arc_radius_m * self.half_angle_rad, float(np.linalg.norm(side))
        step_m, step_rad = (arc_m + side_m) / (0.35 * count), 8 * math.pi / count

        def steps(start: float, end: float, how_many: float) -> Points:
            return np.linspace(start, end, math.ceil(how_many - 1e-9), endpoint=False)

        arc = _directions(steps(0, self.half_angle_rad, arc_m / step_m))
        corner = _directions(
            steps(self.half_angle_rad, side_rad, (side_rad - self.half_angle_rad) / step_rad)
        )
        along = steps(1, 0, side_m / step_m)[:, None]
        tip = _directions(np.append(steps(side_rad, math.pi, (math.pi - side_rad) / step_rad), math.pi))
        out_m = radius_m - self.own_radius_m
        upper = np.vstack(
            [
                (self.arc_radius_m + out_m) * arc,
                apex + side + out_m * corner,
                apex + along * side + out_m * _directions(np.array([side_rad])),
                apex + out_m * tip,
            ]
        )
        return np.vstack([upper, upper[-2:0:-1] * [1, -1]])


@dataclass(frozen=True)
class Outline:
    centres_m: Points
    half_flat_m: float
    wedge: Wedge | None = None

    @classmethod
    def of(cls, cable: Construction) -> "Outline":
        if cable.shape == "flat":
            along_m = (np.arange(cable.cores) - (cable.cores - 1) / 2) * cable.core_spacing_m
            return cls(np.column_stack([along_m, np.zeros(cable.cores)]), cable.flat_length_m / 2)
        if cable.has_sectors:
            wedge = Wedge.of(cable)
            return cls(circle((wedge.apex_m + wedge.arc_radius_m) / 2, cable.cores), 0.0, wedge)
        return cls(circle((cable.laid_up_diameter_m - cable.core_diameter_m) / 2, cable.cores), 0.0)

    @property
    def _angles_rad(self) -> list[float]:
        return [2 * math.pi * core / len(self.centres_m) for core in range(len(self.centres_m))]

    def to_cores_m(self, points: Points) -> Points:
        """Shape (points, cores): the radius of that core's layer which would pass through the point."""
        if self.wedge:
            return np.column_stack(
                [self.wedge.radius_at_m(_turned(points, -each)) for each in self._angles_rad]
            )
        distances: Points = np.linalg.norm(points[:, None] - self.centres_m, axis=2)
        return distances

    def core_faces(self, radius_m: float, count: int) -> list[Points]:
        """For each core, points around its layer of this radius."""
        if self.wedge:
            return [_turned(self.wedge.face(radius_m, count), each) for each in self._angles_rad]
        return [circle(radius_m, count) + centre for centre in self.centres_m]

    def to_middle_m(self, points: Points) -> Points:
        """Distance to the axis, or to a flat cable's centre line."""
        return np.hypot(np.maximum(np.abs(points[:, 0]) - self.half_flat_m, 0), points[:, 1])

    def ring(self, radius_m: float, count: int, spacing_m: float) -> Points:
        """Points at `radius_m` from the middle: `count` on the round part, `spacing_m` apart on the flat."""
        round_part = circle(radius_m, count)
        if self.half_flat_m == 0:
            return round_part
        round_part = round_part[np.abs(round_part[:, 0]) > 1e-9 * radius_m]
        round_part[:, 0] += np.sign(round_part[:, 0]) * self.half_flat_m
        along_m = np.linspace(-1, 1, 2 * math.ceil(self.half_flat_m / spacing_m) + 1) * self.half_flat_m
        sides = [np.column_stack([along_m, np.full_like(along_m, y_m)]) for y_m in (-radius_m, radius_m)]
        return np.vstack([round_part, *sides])
