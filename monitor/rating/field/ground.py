"""Any ground, by finite elements: C dT/dt + K T = heat, with T the rise over the ambient.

The ground's surface is an isotherm. Each cable or duct, a *body*, gives off its heat evenly around its outline.
Inside that it only passes heat across, from its warmer side to its cooler.
"""

import math
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree
from skfem import Basis, BilinearForm, ElementTriP1, MeshTri
from skfem.helpers import dot, grad

from monitor.cables.errors import InputError
from monitor.cables.ground import Place, Polygon
from monitor.rating.field.ground_mesh import GROWTH, POINTS_PER_RING, ground_mesh
from monitor.rating.field.outline import Points, circle

Vector = NDArray[np.float64]

DAILY_RATE_PER_S = (2 * 1.123 / 1.02) ** 2 / 86400
"""Around a thin body, ground that also loses heat at this rate rises by rho / (2 pi) ln(Dx / De), as Neher and
McGrath's does under a daily cycle: K0(x) is near ln(1.123 / x), and their Dx is 1.02 sqrt(diffusivity x 24 h)."""


class Material(NamedTuple):
    k_m_per_w: float
    j_per_m3_k: float
    dry_k_m_per_w: float


class Region(NamedTuple):
    name: str
    outline_m: Polygon
    material: Material


class Body(NamedTuple):
    axis_m: Place
    radius_m: float
    across_k_m_per_w: float | None
    """Its resistivity to heat that passes across it. None is the ground's, as Kennelly's images take it."""


class GroundPlan(NamedTuple):
    bodies: tuple[Body, ...]
    soil: Material
    regions: tuple[Region, ...]
    """Each lies over those before it."""
    critical_rise_k: float


class Response(NamedTuple):
    """The ground's rise while one zone of it is dry, as a matrix on *heats*.

    Heats are each body's mean heat in W/m, then what the peak of its daily cycle adds to that, and last a 1.
    """

    at_bodies: Vector
    at_nodes: Vector
    dry: NDArray[np.bool_]


class GroundField:
    """Its nodes are the points of the mesh below the surface."""

    def __init__(self, plan: GroundPlan) -> None:
        self.plan = plan
        circles = tuple((body.axis_m, body.radius_m) for body in plan.bodies)
        self.mesh = mesh = ground_mesh(circles, tuple(region.outline_m for region in plan.regions))
        self.nodes = np.flatnonzero(mesh.points_m[:, 1] > 0)
        corners = (np.ascontiguousarray(each.T) for each in (mesh.points_m, mesh.triangles))
        self._basis = Basis(MeshTri(*corners), ElementTriP1(), intorder=1)

        materials = np.tile(plan.soil, (len(mesh.triangles), 1))
        for region in plan.regions:
            materials[mesh.within(region.outline_m)] = region.material
        moist_k_m_per_w, self._j_per_m3_k, dry_k_m_per_w = materials.T
        self._body_of = np.full(len(mesh.triangles), -1)
        middles_m, tree = mesh.points_m[mesh.triangles].mean(axis=1), KDTree(mesh.points_m[self.nodes])
        self.outlines = np.zeros((len(self.nodes), len(plan.bodies)))
        """A column for each body: it spreads its heat, and averages the rise."""
        for index, (axis_m, radius_m, across_k_m_per_w) in enumerate(plan.bodies):
            inside = np.linalg.norm(middles_m - axis_m, axis=1) < radius_m * math.cos(GROWTH / 2)
            self._body_of[inside] = index
            if across_k_m_per_w:
                moist_k_m_per_w[inside] = dry_k_m_per_w[inside] = across_k_m_per_w
            on_outline = tree.query(axis_m + circle(radius_m, POINTS_PER_RING))[1]
            np.add.at(self.outlines[:, index], on_outline, 1 / POINTS_PER_RING)

        excess = self._excess_conductance()
        self.conductance = self._conductance(1 / moist_k_m_per_w / excess)
        self.lost = self._conductance((1 / moist_k_m_per_w - 1 / dry_k_m_per_w) / excess)
        """The part of the conductance that drying takes away."""
        self.dries = np.asarray(self.lost.diagonal() > 0)

    def _conductance(self, w_per_m_k: Vector) -> csc_array:
        def fourier(u: Any, v: Any, w: Any) -> Any:
            return dot(grad(u), grad(v)) * w_per_m_k[:, None]

        return csc_array(BilinearForm(fourier).assemble(self._basis)[self.nodes][:, self.nodes])

    def _excess_conductance(self) -> float:
        """Flat triangles conduct about 0.5 % too well. Uniform ground, whose rise is known, shows by how much."""
        axes_m = np.array([body.axis_m for body in self.plan.bodies])
        direct_m, image_m = distances_m(axes_m, axes_m)
        np.fill_diagonal(direct_m, [body.radius_m for body in self.plan.bodies])
        heat, uniform = self.outlines.sum(axis=1), self._conductance(np.ones(len(self._body_of)))
        return float(np.log(image_m / direct_m).sum() / (2 * math.pi) / (heat @ splu(uniform).solve(heat)))

    def capacity_j_per_m_k(self, hollow: range) -> Vector:
        """Lumped at the nodes. The bodies in `hollow` store nothing; in the others, ground stands in for cable."""
        each = np.where(np.isin(self._body_of, hollow), 0, self._j_per_m3_k) * self.mesh.areas_m2 / 3
        return np.bincount(self.mesh.triangles.ravel(), each.repeat(3)).astype(float)[self.nodes]

    @cached_property
    def _sources(self) -> Vector:
        """For each of the heats, the steady heat at the nodes that raises moist ground as much."""
        stored = diags_array(DAILY_RATE_PER_S * self.capacity_j_per_m_k(range(len(self.plan.bodies))))
        peaks = self.conductance @ splu(csc_array(self.conductance + stored)).solve(self.outlines)
        return np.column_stack([self.outlines, peaks, np.zeros(len(self.nodes))])

    @cached_property
    def moist(self) -> Response:
        return self._with_dry(np.zeros(len(self.nodes), dtype=bool))

    def _with_dry(self, dry: NDArray[np.bool_]) -> Response:
        """K T - L max(0, T - Tc) = heat, for the lost conductance L and the critical rise Tc.

        That is Kirchhoff's transform in each material. In uniform soil it is IEC 60287's two zones.
        """
        lost, sources = self.lost @ diags_array(dry.astype(float)), self._sources.copy()
        sources[:, -1] = -lost @ np.where(dry, self.plan.critical_rise_k, 0.0)
        at_nodes = splu(csc_array(self.conductance - lost)).solve(sources)
        return Response(self.outlines.T @ at_nodes, at_nodes, dry)

    def dried(self, before: Response, heats: Vector) -> Response:
        """One of Newton's steps towards the dry zone that these heats make."""
        dry = self.dries & (before.at_nodes @ heats > self.plan.critical_rise_k)
        return before if np.array_equal(dry, before.dry) else self._with_dry(dry)

    def settled(self, heats: Vector, response: Response) -> Response:
        """With the dry zone that these heats make. `response` is the first guess."""
        for _ in range(50):
            before, response = response, self.dried(response, heats)
            if np.abs((response.at_bodies - before.at_bodies) @ heats).max() < 1e-4:
                return response
        raise InputError("the dry zone does not settle; check the resistivities of the ground")


@lru_cache(maxsize=4)
def ground_field(plan: GroundPlan) -> GroundField:
    return GroundField(plan)


def distances_m(to_m: Points, from_m: Points) -> tuple[Vector, Vector]:
    """To each source, and to its image above the ground."""
    direct_m, image_m = (np.linalg.norm(to_m[:, None] - from_m * [1, side], axis=2) for side in (1, -1))
    return direct_m, image_m
