"""The ground around buried cables, by finite elements: C dT/dt + K T = heat, with T the rise over the ambient.

The ground's surface is an isotherm. Each cable or duct gives off its heat evenly around its outline. Inside that
outline the ground conducts but stores nothing: the steady state is then Kennelly's, which the rating uses, and the
cable's own heat capacity is not counted twice.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.spatial import Delaunay, KDTree
from skfem import Basis, BilinearForm, ElementTriP1, MeshTri
from skfem.helpers import dot, grad

from monitor.cables.cable import Cable
from monitor.cables.layout import lay_out
from monitor.cables.trench import buried_axes_m
from monitor.rating.circuit import soil
from monitor.rating.field.mesh import circle
from monitor.thermal.network import Array

POINTS_PER_RING = 32
GROWTH = 2 * math.pi / POINTS_PER_RING
"""From one ring to the next, so that triangles are about as long as they are wide."""
FIRST_RINGS = (1.02, 1.06, 1.14)
"""In radii. Heat gets this far in the first seconds and minutes."""
REACH = 50
"""The mesh ends this many times the size of the installation away."""


class SoilField(NamedTuple):
    conductance: csc_array
    capacity: Array
    outlines: list[Array]
    """For the cable and then each neighbour, shape (nodes, bodies). A column spreads heat, and averages rise."""


def soil_field(cable: Cable, across_k_m_per_w: float) -> SoilField:
    """Inside the cable's outlines the resistivity is the ground's, or `across_k_m_per_w` if that is less."""
    where, circuits = cable.installation, (cable, *cable.beside)
    axes_m = [np.array(buried_axes_m(each)) for each in circuits]
    radii_m = [lay_out(each.construction, each.installation).body_diameter_m / 2 for each in circuits]
    bodies = [(axis_m, radius_m) for axes, radius_m in zip(axes_m, radii_m, strict=True) for axis_m in axes]
    centre_m = np.array([where.offset_m, where.depth_m])
    half_bank_m = np.array([where.bank.width_m, where.bank.height_m]) / 2 if where.bank else np.zeros(2)

    points = _points(bodies, centre_m + _rectangle(half_bank_m))
    triangles = Delaunay(points).simplices
    first, second = (points[triangles[:, corner]] - points[triangles[:, 0]] for corner in (1, 2))
    area_m2 = np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / 2
    solid = area_m2 > 1e-9 * (first**2 + second**2).sum(axis=1)
    triangles, area_m2 = triangles[solid], area_m2[solid]
    middles_m = points[triangles].mean(axis=1)

    in_bank = (np.abs(middles_m - centre_m) < half_bank_m).all(axis=1)
    resistivity = np.where(
        in_bank, soil.nearest_resistivity_k_m_per_w(where), soil.resistivity_k_m_per_w(where)
    )
    capacity = np.full(len(triangles), soil.heat_capacity_j_per_m3_k(where))
    if where.bank:
        capacity[in_bank] = where.bank.heat_capacity_j_per_m3_k
    # A neighbour's own mass is not in this network, so there the ground stands in for it.
    inside = KDTree(axes_m[0]).query(middles_m)[0] < radii_m[0] * math.cos(GROWTH / 2)
    capacity[inside], resistivity[inside] = 0, np.minimum(resistivity[inside], across_k_m_per_w)

    def fourier(u: Any, v: Any, w: Any) -> Any:
        return dot(grad(u), grad(v)) / resistivity[:, None]

    mesh = MeshTri(np.ascontiguousarray(points.T), np.ascontiguousarray(triangles.T))
    conductance = csc_array(BilinearForm(fourier).assemble(Basis(mesh, ElementTriP1())))
    lumped = np.bincount(triangles.ravel(), np.repeat(capacity * area_m2 / 3, 3), len(points)).astype(float)
    below = np.intersect1d(triangles, np.flatnonzero(points[:, 1] > 0))
    tree = KDTree(points[below])

    def outline(axis_m: Array, radius_m: float) -> Array:
        nodes = tree.query(axis_m + circle(radius_m, POINTS_PER_RING))[1]
        return np.bincount(nodes, minlength=len(below)) / POINTS_PER_RING

    outlines = [
        np.column_stack([outline(axis_m, radius_m) for axis_m in axes])
        for axes, radius_m in zip(axes_m, radii_m, strict=True)
    ]
    return SoilField(csc_array(conductance[below][:, below]), lumped[below], outlines)


def _rectangle(half_m: Array) -> Array:
    """Points along a bank's outline, if there is one."""
    along = np.linspace(-1, 1, 17 if half_m.any() else 0)
    sides = [np.column_stack([along, np.full_like(along, side)]) for side in (-1, 1)]
    return np.unique(np.vstack(sides + [side[:, ::-1] for side in sides]), axis=0) * half_m


def _points(bodies: list[tuple[Array, float]], bank_m: Array) -> Array:
    """Growing rings around each body and their feet on the surface, less what would crowd points already there."""
    points = np.empty((0, 2))

    def add(new_m: Array, clear_m: float) -> None:
        nonlocal points
        if len(points) and len(new_m):
            near = ((points > new_m.min(axis=0) - 2 * clear_m) & (points < new_m.max(axis=0) + 2 * clear_m)).T
            # Most points lie deep inside a ring, and a tree of them all for each ring would take seconds.
            middle_m = new_m.mean(axis=0)
            hollow_m = np.hypot(*(new_m - middle_m).T).min() - 2 * clear_m
            near_m = points[near[0] & near[1]]
            near_m = near_m[np.hypot(*(near_m - middle_m).T) > hollow_m]
            new_m = new_m[KDTree(near_m, balanced_tree=False).query(new_m)[0] > clear_m]
        points = np.vstack([points, new_m])

    for axis_m, radius_m in bodies:
        add(axis_m + circle(radius_m, POINTS_PER_RING), radius_m / 200)
        add(axis_m + np.vstack([circle(0.7 * radius_m, 16), circle(0.35 * radius_m, 6)]), radius_m / 200)
    add(bank_m, bodies[0][1] / 50)

    axes_m = np.array([axis_m for axis_m, _ in bodies])
    reach_m = REACH * (np.ptp(axes_m[:, 0]) + axes_m[:, 1].max())
    rings = [
        (ratio * radius_m, (ratio - 1) * radius_m, axis_m)
        for axis_m, radius_m in bodies
        for ratio in FIRST_RINGS
    ]
    for axis_m, radius_m in bodies:
        ring_m = radius_m * 1.3
        while ring_m < reach_m:
            rings.append((ring_m, GROWTH * ring_m, axis_m))
            ring_m *= 1 + GROWTH
    for ring_m, spacing_m, axis_m in sorted(rings, key=lambda ring: ring[1]):
        ring = axis_m + circle(ring_m, POINTS_PER_RING)
        ring[np.abs(ring[:, 1]) < 0.6 * GROWTH * ring_m, 1] = 0
        add(np.unique(ring[ring[:, 1] >= 0].round(9), axis=0), 0.35 * spacing_m)
    return points
