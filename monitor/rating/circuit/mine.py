"""T4 under loose coal or muck, and in a borehole. Each is a thick ring of solid, with the real steady resistance."""

import math
from itertools import pairwise

import numpy as np

from monitor.cables.cable import Cable
from monitor.cables.installation import Cover, Duct
from monitor.cables.layout import Layout
from monitor.rating.air import BLACK_JACKET_EMISSIVITY, STEFAN_BOLTZMANN_W_PER_M2_K4
from monitor.rating.circuit.open_air import Air
from monitor.rating.circuit.solver import Film, Stratum

# K m/W and J/(m^3 K), all assumed. Loose material is taken as dry.
LOOSE = {"coal": (7.0, 1.1e6), "muck": (3.0, 1.4e6)}
ROCK = (0.7, 2.2e6)
HEAP_TO_AIR_W_PER_M2_K = 8.0
SERVICE_S = 50 * 365.25 * 86400
"""Rock around a long hole never settles. It is rated as it is after this long."""
CASING_EMISSIVITY = 0.8
TALL_GAP_W_PER_M2_K1_25 = 0.88
"""Nu = 0.0605 Ra^(1/3) in a tall cavity (ElSherbiny, recalled) gives this times dT^0.25, at about 20 K."""
HANGING_SOURCE = "radiation; convection in a tall cavity"


def _ring(
    cable: Cable, solid: tuple[float, float], inner_m: float, outer_m: float, bodies: int = 1
) -> tuple[Stratum, ...]:
    """One body's share, between two radii. It is cut at each threefold of radius, as heat takes ever longer."""
    resistivity_k_m_per_w, capacity_j_per_m3_k = solid
    radii_m = np.geomspace(inner_m, outer_m, math.ceil(math.log(outer_m / inner_m, 3)) + 1).tolist()
    return tuple(
        Stratum(
            bodies * resistivity_k_m_per_w / (2 * math.pi) * math.log(far_m / near_m) / cable.surface_cooling,
            capacity_j_per_m3_k * math.pi * (far_m**2 - near_m**2) / bodies,
            far_m / near_m,
        )
        for near_m, far_m in pairwise(radii_m)
    )


def under_cover(cable: Cable, layout: Layout, cover: Cover) -> Air:
    """T4 = rho / (2 pi) acosh(2 L / De), as in soil. The floor is taken to conduct no better than the cover.

    L, `depth_m`, includes a layer that resists as the heap's surface does. Several cables count as one of their area.
    """
    usual_k_m_per_w, capacity_j_per_m3_k = LOOSE[cover.material]
    resistivity_k_m_per_w, bodies = (
        cover.thermal_resistivity_k_m_per_w or usual_k_m_per_w,
        len(layout.bodies_m),
    )
    radius_m = math.sqrt(bodies) * layout.body_diameter_m / 2
    depth_m = radius_m + cover.thickness_m + 1 / (resistivity_k_m_per_w * HEAP_TO_AIR_W_PER_M2_K)
    reach_m = radius_m * math.exp(math.acosh(depth_m / radius_m))
    strata = _ring(cable, (resistivity_k_m_per_w, capacity_j_per_m3_k), radius_m, reach_m, bodies)
    origin = "stated" if cover.thermal_resistivity_k_m_per_w else "assumed"
    warnings = ("Warm coal can go on to heat itself, which is not modelled.",) * (cover.material == "coal")
    return Air(
        None,
        f"{cover.material} of {resistivity_k_m_per_w:g} K*m/W, {origin}",
        warnings=warnings,
        strata=strata,
    )


def in_rock(cable: Cable, layout: Layout) -> Air:
    """T4 = rho / (2 pi) ln(reach / r), around a casing of radius r.

    A line source reaches 1.5 sqrt(diffusivity x time). One that runs down from the surface settles, at its hottest
    depth, on 0.586 times its length.
    """
    where, radius_m = cable.installation, layout.body_diameter_m / 2
    resistivity_k_m_per_w = where.soil_resistivity_k_m_per_w or ROCK[0]
    capacity_j_per_m3_k = where.soil_heat_capacity_j_per_m3_k or ROCK[1]
    reach_m = 1.5 * math.sqrt(SERVICE_S / (resistivity_k_m_per_w * capacity_j_per_m3_k))
    reach_m = max(min(reach_m, 0.586 * (where.length_m or math.inf)), 3 * radius_m)
    origin = "stated" if where.soil_resistivity_k_m_per_w else "assumed"
    source = f"rock of {resistivity_k_m_per_w:g} K*m/W, {origin}, out to {reach_m:.3g} m"
    warning = (
        "No air or water is taken to move along the borehole. Warm air gathers at the top of a sealed one, so allow "
        "for that in the ambient or the hot-spot allowance."
    )
    strata = _ring(cable, (resistivity_k_m_per_w, capacity_j_per_m3_k), radius_m, reach_m)
    return Air(None, source, warnings=(warning,), strata=strata)


def hanging_gap(casing: Duct, cables: int, cable_m: float) -> Film:
    """A hanging cable does not lie on the wall, as the standard's formula for a duct counts on.

    It radiates from a band drawn around it, of diameter `band_m`, as between grey cylinders.
    """
    band_m = cable_m * (1 + cables / math.pi if cables > 1 else 1)
    greyness = 1 / BLACK_JACKET_EMISSIVITY + band_m / casing.inner_diameter_m * (1 / CASING_EMISSIVITY - 1)
    return Film(
        convection=math.pi * band_m * TALL_GAP_W_PER_M2_K1_25,
        radiation=math.pi * band_m * STEFAN_BOLTZMANN_W_PER_M2_K4 / greyness,
    )
