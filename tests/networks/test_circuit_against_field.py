"""Touching cables and banks, where line sources do not hold, against one 2-D solve of cables and ground together."""

import numpy as np
import pytest
from scipy.sparse import diags_array
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay
from skfem import Basis, ElementTriP0, ElementTriP1, MeshTri
from skfem.assembly import BilinearForm
from skfem.helpers import dot, grad

from monitor.cables.trench import buried_axes_m
from monitor.rating.circuit.assembly import assemble
from monitor.rating.engine import rate
from tests.rigs.cables import CASE_0, buried, cable
from tests.rigs.networks import deviation_k, element_of, play

# Conductor, screen, insulation, screen, sheath and jacket; then the soil.
RADII_M = np.array([30.3, 33.3, 64.3, 66.9, 68.5, 75.5]) / 2e3
RESISTIVITY = [1 / 400, 2.5, 3.5, 2.5, 1 / 230, 3.5]
CAPACITY = [630e-6 * 3.45e6 / (np.pi * RADII_M[0] ** 2), 2.4e6, 2.4e6, 2.4e6, 2.5e6, 2.4e6]
BANK = {"width": "700 mm", "height": "400 mm", "thermal_resistivity": "0.8 K*m/W"}


def mesh_around(axes_m):
    angles = np.arange(48) * np.pi / 24
    around, rings = np.column_stack([np.cos(angles), np.sin(angles)]), [axes_m]
    inside_m = [0.007, *RADII_M, *np.linspace(RADII_M[1], RADII_M[2], 8)[1:-1]]
    for radius_m in [*inside_m, *RADII_M[-1] * 1.1 ** np.arange(1, 80)]:
        for index, axis_m in enumerate(axes_m):
            ring = axis_m + radius_m * around
            own = np.linalg.norm(ring[:, None] - axes_m, axis=2).argmin(axis=1) == index
            ring = ring[own | (radius_m <= RADII_M[-1]) if radius_m < 0.6 else np.full(48, index == 1)]
            ring[np.abs(ring[:, 1]) < 0.08 * radius_m, 1] = 0
            rings.append(ring[ring[:, 1] >= 0])
    points = np.unique(np.vstack(rings).round(8), axis=0)
    triangles = Delaunay(points).simplices
    area_m2 = np.abs(np.linalg.det(points[triangles[:, 1:]] - points[triangles[:, :1]])) / 2
    return points, triangles[area_m2 > 1e-13], area_m2[area_m2 > 1e-13]


def field_c(feeder, step_s, currents_a):
    """Second-order implicit steps. Only the losses at each temperature are the engine's."""
    where, axes_m, losses = feeder.installation, np.array(buried_axes_m(feeder)), assemble(feeder).losses
    points, triangles, area_m2 = mesh_around(axes_m)
    apart_m = np.linalg.norm(points[:, None] - axes_m, axis=2)[triangles].mean(axis=1)
    zone = np.searchsorted(RADII_M, apart_m.min(axis=1))
    if where.bank:
        zone[
            (zone == 6)
            & (np.abs(points[triangles].mean(axis=1) - (0, where.depth_m)) < (0.35, 0.2)).all(axis=1)
        ] = 7
    resistivity = np.array([*RESISTIVITY, where.soil_resistivity_k_m_per_w, 0.8])[zone]
    free = np.intersect1d(triangles, np.flatnonzero(points[:, 1] > 0))

    def lumped(density):
        return np.bincount(triangles.ravel(), np.repeat(density * area_m2 / 3, 3), len(points))[free]

    def ports(layer):
        areas = np.array([lumped((zone == layer) & (apart_m.argmin(axis=1) == phase)) for phase in range(3)])
        return areas / areas.sum(axis=1, keepdims=True)

    basis = Basis(MeshTri(points.T.copy(), triangles.T.copy()), ElementTriP1())
    form = BilinearForm(lambda u, v, w: dot(grad(u), grad(v)) / w.rho)
    conduction = form.assemble(basis, rho=basis.with_element(ElementTriP0()).interpolate(resistivity))
    mass = lumped(np.array([*CAPACITY, 2e6, 1.9e6])[zone]) / (step_s / 4)
    solver = splu((conduction[free][:, free] + diags_array(1.5 * mass)).tocsc())
    conductors, dielectric, sheaths = ports(0), 0.385 * ports(2).sum(axis=0), ports(4)
    now = before = np.zeros(len(free))
    result_c = []
    for currents in np.repeat(currents_a, 4, axis=0):
        result_c.append(20 + (conductors @ now).max())
        ahead_c = 20 + 2 * now - before
        own = [losses.conductor_ohm_per_m(each_c) for each_c in conductors @ ahead_c]
        induced = [sum(losses.screen_losses(i, [each_c])[0]) for i, each_c in enumerate(sheaths @ ahead_c)]
        heat = currents**2 * own @ conductors + currents**2 * induced @ sheaths + dielectric
        now, before = solver.solve(heat + mass * (2 * now - before / 2)), now
    return np.array(result_c[::4])


@pytest.mark.parametrize(
    ("place", "most_k"),
    [
        (buried(1, 1, formation="trefoil"), 2),
        (buried(2, 2.5, formation="trefoil"), 2),
        # The rating's formulae for these read hot, and the live model must settle on the rating.
        (buried(1, 2, formation="flat", spacing="200 mm", bonding="single-point", bank=BANK), 10),
        (buried(1, 1.5, formation="flat"), 10),
        (buried(1, 2, formation="flat", spacing="200 mm", bank=BANK), 10),
        (buried(1, 1, formation="trefoil", ground="field"), 2),
        (buried(1, 1.5, formation="flat", ground="field"), 2),
        (buried(1, 2, formation="flat", spacing="200 mm", bank=BANK, ground="field"), 2),
    ],
    ids=[
        "trefoil",
        "trefoil, deep and dry",
        "bank",
        "flat and touching, both ends",
        "bank, both ends",
        "solved trefoil",
        "solved row",
        "solved bank",
    ],
)
@pytest.mark.parametrize(
    ("step_s", "load"), [(900, (1.4, 1.4, 1.4)), (900, (1.4, 1.4, 0)), (10 * 86400, (1, 1, 1))]
)
def test_close_to_the_field_and_never_far_below_it(place, most_k, step_s, load):
    feeder = cable(CASE_0, place | {"soil_heat_capacity": "2 MJ/(m^3*K)"})
    currents_a = np.tile(load, (48, 1)) * rate(feeder).ampacity_a
    # The field's first few steps are too coarse to judge by.
    expected_c = field_c(feeder, step_s, currents_a)[3:]
    ours_c = play(element_of(feeder), step_s * np.arange(48), currents_a).conductor_c[3:]
    assert deviation_k(ours_c, expected_c) < most_k
    assert (ours_c > expected_c - 2).all()
