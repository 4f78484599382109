"""A triangle mesh whose edges follow every layer: rings of points, joined by Delaunay triangulation."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay

from monitor.cables.construction import Construction
from monitor.rating.field.outline import Outline, Points

POINTS_PER_RING = 96
"""A multiple of 24, so that two touching cores share a point where they touch."""
FIRST_RING_M = 25e-6
"""In a 10 ms fault, heat gets about this far into the insulation."""


def triangulate(cable: Construction, refine: int = 1) -> tuple[Points, NDArray[np.intp]]:
    """Points, shape (n, 2), and triangles, shape (m, 3). `refine` divides every spacing."""
    outline = Outline.of(cable)
    count = POINTS_PER_RING * refine
    core_m, outer_m = cable.core_diameter_m / 2, cable.outer_diameter_m / 2
    spacing_m = max(core_m / 8, (outer_m + outline.half_flat_m) / 40) / refine

    groups = _inside_conductors(cable, outline)
    groups += [
        face for radius_m in _core_radii_m(cable, refine) for face in outline.core_faces(radius_m, count)
    ]

    # A bare group of cores is taken as filled out to its envelope.
    faces_m = [cable.laid_up_diameter_m / 2] + [shell.outer_diameter_m / 2 for shell in cable.common_shells()]
    ring_count = max(count, 12 * math.ceil(2 * math.pi * outer_m / spacing_m / 12))
    rings = [outline.ring(radius_m, ring_count, spacing_m) for radius_m in _divided(faces_m, spacing_m)]
    across_m = np.arange(0, outer_m + outline.half_flat_m, spacing_m)
    across_m = np.concatenate([-across_m[:0:-1], across_m])
    grid = np.stack(np.meshgrid(across_m, across_m), axis=-1).reshape(-1, 2)
    grid = grid[outline.to_middle_m(grid) < faces_m[0] - spacing_m / 2]
    # Keep clear of the cores, or their rings would not come out as edges.
    clear_m = core_m * (1 + math.pi / count)
    for around in (grid, *rings[:-1]):
        groups.append(around[outline.to_cores_m(around).min(axis=1) > clear_m])
    groups.append(rings[-1])

    points = np.unique(np.round(np.vstack(groups), 10), axis=0)
    triangles = Delaunay(points).simplices.astype(np.intp)
    first, second = (points[triangles[:, corner]] - points[triangles[:, 0]] for corner in (1, 2))
    area_m2 = np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / 2
    used, triangles = np.unique(triangles[area_m2 > 1e-9 * spacing_m**2], return_inverse=True)
    return points[used], triangles.reshape(-1, 3)


def _inside_conductors(cable: Construction, outline: Outline) -> list[Points]:
    conductor_m = cable.conductor.diameter_m / 2
    if outline.wedge:
        return [outline.centres_m, *outline.core_faces((outline.wedge.own_radius_m + conductor_m) / 2, 48)]
    return [
        outline.centres_m,
        *outline.core_faces(0.45 * conductor_m, 12),
        *outline.core_faces(0.8 * conductor_m, 24),
    ]


def _core_radii_m(cable: Construction, refine: int) -> list[float]:
    """Of a core's rings, which crowd towards the conductor."""
    conductor_m = cable.conductor.diameter_m / 2
    radii_m = [conductor_m]
    for shell in cable.core_shells():
        face_m = shell.outer_diameter_m / 2
        while True:
            step_m = min(FIRST_RING_M + 0.8 * (radii_m[-1] - conductor_m), radii_m[-1] / 10) / refine
            if radii_m[-1] + 1.4 * step_m >= face_m:
                break
            radii_m.append(radii_m[-1] + step_m)
        radii_m.append(face_m)
    return radii_m


def _divided(faces_m: list[float], spacing_m: float) -> list[float]:
    """The faces, with radii added between them at most `spacing_m` apart."""
    radii_m = faces_m[:1]
    for face_m in faces_m[1:]:
        radii_m += list(
            np.linspace(radii_m[-1], face_m, math.ceil((face_m - radii_m[-1]) / spacing_m) + 1)[1:]
        )
    return radii_m
