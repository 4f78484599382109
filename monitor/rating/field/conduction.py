"""The matrices of C dT/dt + K T = heat over a cross-section, per metre of cable."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, diags_array
from skfem import Basis, BilinearForm, ElementTriP1, MeshTri
from skfem.helpers import dot, grad

from monitor.cables.construction import Construction
from monitor.rating.field.mesh import triangulate
from monitor.rating.field.outline import Outline, Points

Vector = NDArray[np.float64]


@dataclass(frozen=True)
class SectionField:
    """Heat goes in and temperatures are read at ports: each conductor, then the surface nearest each core."""

    conduction_w_per_m_k: csc_array
    capacity_j_per_m_k: Vector
    """Lumped at the nodes."""
    ports: Vector
    """Shape (nodes, 2 x cores). A column sums to 1: it spreads heat, and it averages temperature."""
    sector_m: Vector
    """The length of outline of each surface port."""
    screens: Vector
    """More ports: each metal layer of the first core from the inside out, then those of the next."""
    points_m: Points

    def cooled(self, transfer_w_per_m2_k: Vector) -> csc_array:
        """K with a heat transfer coefficient from each surface port to 0 degC."""
        at_nodes = self.ports[:, len(self.sector_m) :] @ (transfer_w_per_m2_k * self.sector_m)
        return csc_array(self.conduction_w_per_m_k + diags_array(at_nodes))


@lru_cache(maxsize=8)
def section_field(cable: Construction, voltage_v: float | None = None, refine: int = 1) -> SectionField:
    """Linear triangles for Fourier's equation (RI 9463 equation 6, without its cylindrical symmetry)."""
    points, triangles = triangulate(cable, refine)
    outline = Outline.of(cable)
    mesh = MeshTri(np.ascontiguousarray(points.T), np.ascontiguousarray(triangles.T))
    basis = Basis(mesh, ElementTriP1())
    area_m2 = basis.dx.sum(axis=1)
    resistivity, capacity, conductor_of = _materials(cable, voltage_v, outline, points, triangles)

    def to_nodes(per_triangle: Vector) -> Vector:
        return np.bincount(triangles.ravel(), np.repeat(per_triangle / 3, 3), len(points)).astype(float)

    conductors = []
    for core in range(cable.cores):
        share = np.where(conductor_of == core, area_m2, 0)
        conductors.append(to_nodes(share / share.sum()))
    # A stranded conductor holds the heat of its metal, not of the circle around it.
    node_capacity = to_nodes(np.where(conductor_of < 0, capacity * area_m2, 0))
    node_capacity += cable.conductor.heat_capacity_j_per_m_k * np.sum(conductors, axis=0)

    def fourier(u: Any, v: Any, w: Any) -> Any:
        return dot(grad(u), grad(v)) / resistivity[:, None]

    metals = [shell for shell in cable.core_shells() if shell.layer.is_metallic]
    screens = np.zeros((len(points), cable.cores * len(metals)))
    for port, (to_core_m, shell) in enumerate(product(outline.to_cores_m(points).T, metals)):
        on_face = np.abs(to_core_m - shell.inner_diameter_m / 2) < 1e-9
        screens[on_face, port] = 1 / on_face.sum()

    sectors = _surface_sectors(outline, points, mesh.facets[:, mesh.boundary_facets()])
    return SectionField(
        csc_array(BilinearForm(fourier).assemble(basis)),
        node_capacity,
        np.column_stack([*conductors, sectors / sectors.sum(axis=0)]),
        sectors.sum(axis=0),
        screens,
        points,
    )


def _materials(
    cable: Construction,
    voltage_v: float | None,
    outline: Outline,
    points: Points,
    triangles: NDArray[np.intp],
) -> tuple[Vector, Vector, NDArray[np.intp]]:
    """Each triangle's thermal resistivity, heat capacity, and conductor (-1 for none)."""
    core_shells, common_shells = cable.core_shells(voltage_v), cable.common_shells()
    # The mean of the corners' distances: a thin layer's centroids fall inside its inner circle.
    to_cores_m = outline.to_cores_m(points)[triangles].mean(axis=1)
    to_middle_m = outline.to_middle_m(points)[triangles].mean(axis=1)
    to_core_m = to_cores_m.min(axis=1)

    # The innermost non-metallic common layer also fills the space between the cores.
    filling = next(s for s in (*common_shells, *core_shells[::-1]) if not s.layer.is_metallic)
    resistivity = np.full(len(triangles), filling.thermal_resistivity_k_m_per_w)
    capacity = np.full(len(triangles), filling.heat_capacity_j_per_m3_k)
    for shells, distance_m in ((common_shells, to_middle_m), (core_shells, to_core_m)):
        for shell in shells:
            within = (2 * distance_m > shell.inner_diameter_m) & (2 * distance_m < shell.outer_diameter_m)
            resistivity[within] = shell.thermal_resistivity_k_m_per_w
            # Wires fill only part of their layer.
            filled = shell.metal_area_m2 * shell.lay_factor / shell.area_m2 if shell.layer.wires else 1.0
            capacity[within] = filled * shell.heat_capacity_j_per_m3_k
    in_conductor = 2 * to_core_m < cable.conductor.diameter_m
    resistivity[in_conductor] = cable.conductor.metal.thermal_resistivity_k_m_per_w
    return resistivity, capacity, np.where(in_conductor, to_cores_m.argmin(axis=1), -1)


def _surface_sectors(outline: Outline, points: Points, edges: NDArray[np.intp]) -> Vector:
    """Outline length at each node, shape (nodes, cores), given to the nearest core."""
    length_m = np.linalg.norm(points[edges[0]] - points[edges[1]], axis=1)
    nearest = outline.to_cores_m(points[edges].mean(axis=0)).argmin(axis=1)
    sectors = np.zeros((len(points), len(outline.centres_m)))
    for ends in edges:
        np.add.at(sectors, (ends, nearest), length_m / 2)
    return sectors
