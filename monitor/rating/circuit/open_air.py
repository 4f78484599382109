"""T4 in free air and in ducts: IEC 60287-2-1 clauses 4.2.1 and 4.2.7, second-hand."""

import math
from typing import NamedTuple

from monitor.cables.cable import Cable
from monitor.cables.errors import InputError
from monitor.cables.installation import Duct, DuctMaterial
from monitor.cables.layout import Layout
from monitor.rating.circuit.solver import Film, Stratum

LARGEST_DIAMETER_M = 0.15
BARE_METAL_FACTOR = 0.88
FREE_CLEARANCE = {"flat": 0.75, "vertical": 1.0}
"""The gap, in diameters, from which cables count as spaced."""
FREE_TREFOIL_CLEARANCE = 1.5
"""Between trefoils side by side (IEC 60287-2-2, recalled)."""
GAP_RANGE_M = (0.025, 0.1)
"""The diameters for which the formula for a duct's gap was fitted (recalled)."""

# Z, E and g of `dissipation_w_per_m2_k1_25`.
_ARRANGEMENTS = {
    "single": (0.21, 3.94, 0.60),
    "two touching": (0.29, 2.35, 0.50),
    "three touching": (0.62, 1.95, 0.25),
    "trefoil": (0.96, 1.25, 0.20),
    "two touching, vertical": (1.42, 0.86, 0.25),
    "two spaced, vertical": (0.75, 2.80, 0.30),
    "three touching, vertical": (1.61, 0.42, 0.20),
    "three spaced, vertical": (1.31, 2.00, 0.20),
    "single, on a wall": (1.69, 0.63, 0.25),
    "trefoil, on a wall": (0.94, 0.79, 0.20),
}
_ABSORPTION = {"PE": 0.4, "XLPE": 0.4, "PVC": 0.6, "lead": 0.6}
_DARKEST_ABSORPTION = 0.8

# U, V and Y of `duct_gap`: in air, then buried.
_METAL_GAP, _PLASTIC_GAP, _WATER_GAP = (5.2, 1.4, 0.011), (1.87, 0.312, 0.0037), (0.1, 0.03, 0.001)
_GAPS: dict[DuctMaterial, tuple[tuple[float, float, float], ...]] = {
    "plastic": (_PLASTIC_GAP, _PLASTIC_GAP),
    "fibre": ((5.2, 0.83, 0.006), (5.2, 0.91, 0.010)),
    "asbestos-cement": ((5.2, 1.2, 0.006), (5.2, 1.1, 0.011)),
    "earthenware": ((1.87, 0.28, 0.0036), (1.87, 0.28, 0.0036)),
    "steel": (_METAL_GAP, _METAL_GAP),
    "aluminium": (_METAL_GAP, _METAL_GAP),
}
# K m/W and J/(m^3 K). Plastic is taken as PVC, the worse kind; fibre and asbestos cement are recalled.
_WALLS: dict[DuctMaterial, tuple[float, float]] = {
    "plastic": (6.0, 1.7e6),
    "fibre": (4.8, 2.0e6),
    "asbestos-cement": (2.0, 2.0e6),
    "earthenware": (1.2, 1.7e6),
    "steel": (0.0, 3.8e6),
    "aluminium": (0.0, 2.5e6),
}


class Air(NamedTuple):
    """What lies between each cable or duct and the ambient: a film, or else strata."""

    film: Film | None
    source: str
    arrangement: str = ""
    h_w_per_m2_k1_25: float = 0.0
    sun_w_per_m: float = 0.0
    warnings: tuple[str, ...] = ()
    strata: tuple[Stratum, ...] = ()


def dissipation_w_per_m2_k1_25(arrangement: str, diameter_m: float) -> float:
    """h = Z / De^g + E. De is `diameter_m`, Z is `convection`, E is `radiation` and g is `size_exponent`."""
    convection, radiation, size_exponent = _ARRANGEMENTS[arrangement]
    return float(convection / diameter_m**size_exponent + radiation)


def lying_share(cable: Cable) -> float:
    """What a floor leaves of the cooling in free air: as much as a wall, and nothing of a flat underside."""
    if cable.installation.kind not in ("floor", "coil"):
        return 1.0
    diameter_m, flat_m = cable.construction.outer_diameter_m, cable.construction.flat_length_m
    on_wall, free = (dissipation_w_per_m2_k1_25(each, diameter_m) for each in ("single, on a wall", "single"))
    return (math.pi * diameter_m * on_wall / free + flat_m) / (math.pi * diameter_m + 2 * flat_m)


def air_around(cable: Cable, layout: Layout) -> Air:
    """T4 = 1 / (pi De h dT^0.25), for each cable or duct. De is `diameter_m`."""
    where, diameter_m = cable.installation, layout.body_diameter_m
    if diameter_m > LARGEST_DIAMETER_M:
        raise InputError(
            f"the formula for free air holds up to a diameter of {LARGEST_DIAMETER_M * 1e3:g} mm, "
            f"not {diameter_m * 1e3:.4g} mm"
        )
    arrangement, warnings = _arrangement(cable, layout)
    construction = cable.construction
    outermost = (construction.layers + construction.common_layers)[-1]
    bare = where.duct.material in ("steel", "aluminium") if where.duct else outermost.is_metallic
    h_w_per_m2_k1_25 = dissipation_w_per_m2_k1_25(arrangement, diameter_m) * (
        BARE_METAL_FACTOR if bare else 1
    )
    h_w_per_m2_k1_25 *= lying_share(cable)
    absorption = where.absorption
    if absorption is None:
        absorption = _ABSORPTION.get("" if where.duct else outermost.material or "", _DARKEST_ABSORPTION)
    film = Film(convection=math.pi * diameter_m * h_w_per_m2_k1_25 * cable.surface_cooling)
    sun_w_per_m = absorption * diameter_m * where.sunlight_w_per_m2
    return Air(film, "IEC 60287-2-1, 4.2.1", arrangement, h_w_per_m2_k1_25, sun_w_per_m, warnings)


def _arrangement(cable: Cable, layout: Layout) -> tuple[str, tuple[str, ...]]:
    where, count = cable.installation, len(layout.bodies_m)
    vertical = where.formation == "vertical"
    trefoil = layout.trefoil and layout.cables_per_body == 1
    spaced = layout.clearance >= FREE_CLEARANCE["vertical" if vertical else "flat"] - 1e-9
    if where.derating is None and _crowded(cable, layout, trefoil, spaced):
        raise InputError(
            f"no formula covers {count} cables or ducts this close together in air; space them out in one row, "
            "or give `derating`, the factor from a grouping table"
        )
    number = "two" if count == 2 else "three"
    if count == 1 or (spaced and not vertical and not trefoil):
        name = "single"
    elif trefoil:
        name = "trefoil"
    elif vertical:
        name = f"{number} {'spaced' if spaced else 'touching'}, vertical"
    else:
        name = f"{number} touching"
    if where.on_wall:
        if count > 1 and not trefoil:
            raise InputError("on a wall, the constants are known only for a lone cable and for a trefoil")
        name += ", on a wall"
    if 0 < layout.clearance < math.inf and (trefoil or not spaced):
        return name, (
            "No constants exist for this spacing in air, so it is rated as touching, which is safe.",
        )
    return name, ()


def _crowded(cable: Cable, layout: Layout, trefoil: bool, spaced: bool) -> bool:
    where = cable.installation
    if len(layout.bodies_m) <= 3:
        return "/" in (where.phase_order or "")
    if trefoil:
        gap_m = (where.group_spacing_m or 0) - layout.body_spacing_m - layout.body_diameter_m
        return gap_m < FREE_TREFOIL_CLEARANCE * layout.body_diameter_m
    squeezed = (where.group_spacing_m or math.inf) < 3 * layout.body_spacing_m - 1e-9
    return not spaced or squeezed or where.formation == "vertical" or "/" in (where.phase_order or "")


def duct_gap(duct: Duct, buried: bool, diameter_m: float) -> Film:
    """T4' = U / (1 + 0.1 (V + Y theta_m) De), with theta_m midway between cable and duct.

    De is `diameter_mm`. U is `still_k_m_per_w`, V is `gain_per_cm` and Y is `gain_per_cm_k`.
    """
    constants = _WATER_GAP if duct.filling == "water" else _GAPS[duct.material][buried]
    still_k_m_per_w, gain_per_cm, gain_per_cm_k = constants
    diameter_mm = diameter_m * 1e3
    each_side_w_per_m_k2 = 0.05 * gain_per_cm_k * diameter_mm / still_k_m_per_w
    at_0_c_w_per_m_k = (1 + 0.1 * gain_per_cm * diameter_mm) / still_k_m_per_w
    return Film(at_0_c_w_per_m_k, (each_side_w_per_m_k2, each_side_w_per_m_k2))


def duct_wall(duct: Duct) -> Stratum:
    """T4'' = rho / (2 pi) ln(Do / Dd). Do / Dd, the outer diameter over the inner, is `ratio`."""
    usual_k_m_per_w, capacity_j_per_m3_k = _WALLS[duct.material]
    ratio = duct.outer_diameter_m / duct.inner_diameter_m
    area_m2 = math.pi / 4 * (duct.outer_diameter_m**2 - duct.inner_diameter_m**2)
    resistivity_k_m_per_w = duct.thermal_resistivity_k_m_per_w or usual_k_m_per_w
    return Stratum(
        resistivity_k_m_per_w / (2 * math.pi) * math.log(ratio), capacity_j_per_m3_k * area_m2, ratio
    )
