"""Triangles for the ground: rings that grow around each buried body, and edges along every change of material."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree

from monitor.cables.ground import Place, Polygon, rectangle, sides_of
from monitor.rating.field.outline import Points, circle

POINTS_PER_RING = 32
GROWTH = 2 * math.pi / POINTS_PER_RING
"""From one ring to the next, so that triangles are about as long as they are wide."""
FIRST_RINGS = (1.02, 1.06, 1.14)
"""In radii. Heat gets this far in the first seconds and minutes."""
REACH = 50
"""The mesh ends this many times the size of the installation away."""
DECIMALS = 6
"""Places that agree to a micrometre are one."""
MOST_REPAIRS = 8

Circle = tuple[Place, float]
"""An axis and a radius."""
Segments = NDArray[np.float64]
"""Shape (segments, 2 ends, 2)."""


class GroundMesh(NamedTuple):
    points_m: Points
    triangles: NDArray[np.intp]
    areas_m2: NDArray[np.float64]

    def within(self, outline_m: Polygon) -> NDArray[np.bool_]:
        """The triangles inside an outline: a ray from their middle crosses it an odd number of times."""
        across_m, down_m = self.points_m[self.triangles].mean(axis=1).T
        inside = np.zeros(len(self.triangles), dtype=bool)
        for (from_x_m, from_y_m), (to_x_m, to_y_m) in np.clip(sides_of(outline_m), -1e9, 1e9):
            if from_y_m != to_y_m:
                share = (down_m - from_y_m) / (to_y_m - from_y_m)
                level = (down_m > from_y_m) != (down_m > to_y_m)
                inside ^= level & (from_x_m + share * (to_x_m - from_x_m) > across_m)
        return inside


@lru_cache(maxsize=8)
def ground_mesh(bodies: tuple[Circle, ...], outlines_m: tuple[Polygon, ...]) -> GroundMesh:
    """Delaunay's triangles follow a side only where its points are close enough, so those it misses are split."""
    axes_m, radii_m = (
        np.array([axis_m for axis_m, _ in bodies]),
        np.array([radius_m for _, radius_m in bodies]),
    )
    reach_m = REACH * (np.ptp(axes_m[:, 0]) + axes_m[:, 1].max())
    low_m, high_m = (axes_m[:, 0].mean() - reach_m, 0.0), (axes_m[:, 0].mean() + reach_m, reach_m)
    box_m = rectangle(low_m[0], high_m[0], low_m[1], high_m[1])
    segments = np.clip(
        [side for outline_m in (box_m, *outlines_m) for side in sides_of(outline_m)], low_m, high_m
    )

    def to_axes_m(points_m: Points) -> Points:
        return np.asarray(np.linalg.norm(points_m[..., None, :] - axes_m, axis=-1))

    def in_radii(points_m: Points) -> Points:
        return np.asarray((to_axes_m(points_m) / radii_m).min(axis=-1))

    def spacing_m(points_m: Points) -> Points:
        return np.asarray(GROWTH * np.maximum(to_axes_m(points_m), radii_m).min(axis=-1))

    segments = _graded(_cut_where_they_meet(segments), spacing_m)
    # A body takes the place of whatever boundary runs through it.
    on_sides_m = segments.reshape(-1, 2)
    on_sides_m = on_sides_m[in_radii(on_sides_m) > 1.01]
    segments = segments[(in_radii(segments) > FIRST_RINGS[1]).all(axis=1)]
    body = np.vstack([circle(1, POINTS_PER_RING), circle(0.7, 16), circle(0.35, 6)])
    fixed_m = np.vstack([on_sides_m, *(axis_m + radius_m * body for axis_m, radius_m in bodies)])

    rings_m, gaps_m = _rings(bodies, reach_m)
    wanted = ((rings_m > low_m) & (rings_m < high_m)).all(axis=1) & (in_radii(rings_m) > 1.01)
    wanted &= gaps_m < 1.2 * spacing_m(rings_m)
    points_m = _thinned(fixed_m, rings_m[wanted], gaps_m[wanted])
    for _ in range(MOST_REPAIRS):
        points_m = np.unique(points_m.round(DECIMALS), axis=0)
        triangles = Delaunay(points_m - axes_m.mean(axis=0)).simplices.astype(np.intp)
        meshed_m = points_m
        missed = _missed(segments, points_m, triangles)
        if not missed.any():
            break
        halves = _split(segments[missed])
        segments, points_m = np.vstack([segments[~missed], halves]), np.vstack([points_m, halves[:, 0]])

    first_m, second_m = (meshed_m[triangles[:, corner]] - meshed_m[triangles[:, 0]] for corner in (1, 2))
    areas_m2 = np.abs(_cross(first_m, second_m)) / 2
    solid = areas_m2 > 1e-9 * (first_m**2 + second_m**2).sum(axis=1)
    used, corners = np.unique(triangles[solid], return_inverse=True)
    return GroundMesh(meshed_m[used], corners.reshape(-1, 3), areas_m2[solid])


def _cross(one: Points, other: Points) -> Points:
    return np.asarray(one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0])


def _cut_where_they_meet(segments: Segments) -> Segments:
    """At each crossing, and wherever one ends on another."""
    starts_m, runs_m = segments[:, 0], segments[:, 1] - segments[:, 0]
    pieces = []
    for start_m, run_m in zip(starts_m, runs_m, strict=True):
        if (length_m := float(np.hypot(*run_m))) < 10**-DECIMALS:
            continue
        # How far each end of the others lies to the side of this one, and along it.
        aside_m = _cross(run_m / length_m, segments - start_m).round(DECIMALS)
        along = (segments - start_m) @ run_m / length_m**2
        crosses = aside_m[:, 0] * aside_m[:, 1] < 0
        crossings = _cross(aside_m[crosses], along[crosses]) / (aside_m[crosses] @ [1, -1])
        shares = np.unique(np.clip([0, 1, *crossings, *along[aside_m == 0]], 0, 1))
        cuts_m = (start_m + shares[:, None] * run_m).round(DECIMALS)
        pieces += [sorted(pair) for pair in zip(cuts_m.tolist(), cuts_m[1:].tolist(), strict=False)]
    return np.unique([piece for piece in pieces if math.dist(*piece) > 2 * 10**-DECIMALS], axis=0)


def _split(segments: Segments) -> Segments:
    """Each near its middle, at a multiple of a power of two: the two faces of a thin layer then match."""
    runs_m = segments[:, 1] - segments[:, 0]
    rows, longer = np.arange(len(segments)), np.abs(runs_m).argmax(axis=1)
    from_m, run_m = segments[rows, 0, longer], runs_m[rows, longer]
    step_m = 2 ** np.floor(np.log2(np.abs(run_m) / 2))
    shares = (np.round((from_m + run_m / 2) / step_m) * step_m - from_m) / run_m
    cuts_m = segments[:, 0] + shares[:, None] * runs_m
    return np.vstack([np.stack([segments[:, 0], cuts_m], axis=1), np.stack([cuts_m, segments[:, 1]], axis=1)])


def _graded(segments: Segments, spacing_m: Callable[[Points], Points]) -> Segments:
    while True:
        lengths_m = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1)
        long = lengths_m > 1.2 * spacing_m(segments.mean(axis=1))
        if not long.any():
            return segments
        segments = np.vstack([segments[~long], _split(segments[long])])


def _rings(bodies: tuple[Circle, ...], reach_m: float) -> tuple[Points, Points]:
    """Points around every body, and the gap from each to the next ring."""
    points_m, gaps_m = [], []
    for axis_m, radius_m in bodies:
        growing = 1.3 * (1 + GROWTH) ** np.arange(math.log(1.2 * reach_m / radius_m) / math.log(1 + GROWTH))
        rings_m = radius_m * np.append(FIRST_RINGS, growing)
        points_m.append(axis_m + (rings_m[:, None, None] * circle(1, POINTS_PER_RING)).reshape(-1, 2))
        gaps_m.append(np.diff(rings_m, prepend=radius_m).repeat(POINTS_PER_RING))
    return np.vstack(points_m), np.concatenate(gaps_m)


def _thinned(fixed_m: Points, more_m: Points, gaps_m: Points) -> Points:
    """The fixed points, and from the finest up each of the others that crowds none before it."""
    order = np.argsort(gaps_m, kind="stable")
    points_m = np.vstack([fixed_m, more_m[order]])
    kept = set(range(len(fixed_m)))
    crowds = KDTree(points_m).query_ball_point(more_m[order], 0.6 * gaps_m[order], return_sorted=False)
    for index, crowd in enumerate(crowds, len(fixed_m)):
        if kept.isdisjoint(crowd):
            kept.add(index)
    return points_m[sorted(kept)]


def _missed(segments: Segments, points_m: Points, triangles: NDArray[np.intp]) -> NDArray[np.bool_]:
    """The segments that are no triangle's edge, but for those too short to matter."""
    ends = np.sort(KDTree(points_m).query(segments)[1], axis=1)
    edges = np.sort(triangles[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2), axis=1)
    long = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1) > 100 * 10**-DECIMALS
    return np.asarray(long & ~np.isin(ends @ [len(points_m), 1], edges @ [len(points_m), 1]))
