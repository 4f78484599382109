"""T4 by the standard's formulae: how far the heat of each cable or duct raises the surface of each."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from monitor.cables.cable import Cable
from monitor.cables.ground import Bank
from monitor.cables.installation import Installation
from monitor.cables.layout import Layout, lay_out
from monitor.cables.trench import bank_outline_m, body_radius_m, buried_axes_m, extent_m, gap_m
from monitor.rating.circuit.interior import Interior
from monitor.rating.circuit.solver import Vector
from monitor.rating.field.ground import GroundPlan, Response, distances_m

Covering = Literal["metallic", "part-metallic", "non-metallic"]

SHALLOWEST_DEPTH_OVER_RADIUS = 5
"""The formulae for touching cables hold from this u = 2 L / De on."""
BANK_ASPECT_LIMIT = 3
ONE_BANK_M = 0.01
"""Banks closer than this are cast as one."""
USUAL_K_M_PER_W, USUAL_DEPTH_M = (0.25, 6.0), (0.3, 100.0)
"""Assumed. Beyond them a wrong unit is likelier than such a site."""
NEHER_DIFFUSIVITY_M2_PER_S = 0.5e-6
# IEC 60853's diffusivity of soil by its resistivity, second-hand.
_DIFFUSIVITY_M2_PER_S = {0.5: 0.8e-6, 0.6: 0.7e-6, 0.75: 0.6e-6, 0.9: 0.5e-6, 1.0: 0.5e-6, 1.2: 0.4e-6}
_DIFFUSIVITY_M2_PER_S |= {1.5: 0.4e-6, 2.0: 0.3e-6, 2.5: 0.2e-6, 3.0: 0.2e-6}


class Soil(NamedTuple):
    k_m_per_w: Vector
    source: str
    touching_trefoil: bool = False
    """The cables' own T1 and T3 then take factors."""


def resistivity_k_m_per_w(where: Installation) -> float:
    assert where.soil_resistivity_k_m_per_w is not None
    return where.soil_resistivity_k_m_per_w


def nearest_resistivity_k_m_per_w(where: Installation) -> float:
    """Of what the cables lie in."""
    return where.bank.thermal_resistivity_k_m_per_w if where.bank else resistivity_k_m_per_w(where)


def heat_capacity_j_per_m3_k(where: Installation) -> float:
    """As stated, or else typical of a soil of this resistivity."""
    if where.soil_heat_capacity_j_per_m3_k:
        return where.soil_heat_capacity_j_per_m3_k
    usual = _DIFFUSIVITY_M2_PER_S
    capacities_j_per_m3_k = [1 / (k_m_per_w * m2_per_s) for k_m_per_w, m2_per_s in usual.items()]
    return float(np.interp(resistivity_k_m_per_w(where), list(usual), capacities_j_per_m3_k))


def doubts(cable: Cable) -> list[str]:
    """Warnings about ground that can be rated, but that may not be what was meant."""
    where = cable.installation
    found: list[str] = []
    if where.kind != "buried":
        return found
    soil_k_m_per_w, depth_m = resistivity_k_m_per_w(where), where.depth_m or 0.0
    strata_k_m_per_w = [stratum.thermal_resistivity_k_m_per_w for stratum in where.strata]
    for each in dict.fromkeys((soil_k_m_per_w, nearest_resistivity_k_m_per_w(where), *strata_k_m_per_w)):
        if not USUAL_K_M_PER_W[0] <= each <= USUAL_K_M_PER_W[1]:
            found.append(
                f"Hardly any soil or backfill has {each:g} K*m/W: check the unit. 1 K*m/W is 100 K*cm/W."
            )
    if depth_m < USUAL_DEPTH_M[0]:
        found.append(
            f"At a depth of {depth_m * 1e3:.4g} mm the rating is optimistic: it takes the ground's surface to stay "
            "at the ambient, but the cable and the sun warm it."
        )
    if depth_m > USUAL_DEPTH_M[1]:
        found.append(
            f"The depth is {depth_m:g} m: check the unit. The live model would take centuries to settle."
        )
    if any(
        not math.isclose(resistivity_k_m_per_w(other.installation), soil_k_m_per_w) for other in cable.beside
    ):
        found.append(
            "The circuits of this trench state different soils; each is rated as if all lay in its own."
        )
    if len({each.installation.strata for each in (cable, *cable.beside)} - {()}) > 1:
        found.append(
            "The circuits of this trench state different strata, and all of them count. Where two overlap, see "
            "with --plot which does."
        )
    return found


def beyond_formulae(members: Sequence[Cable]) -> str | None:
    """What the circuits of a trench have that no formula covers, if anything."""
    for member in members:
        where = member.installation
        layout, bank = lay_out(member.construction, where), where.bank
        outline_m = bank_outline_m(member, members) if bank else ()
        shallow = (where.depth_m or 0) < SHALLOWEST_DEPTH_OVER_RADIUS * body_radius_m(member)
        for what, found in (
            ("strata", where.strata),
            ("a grouted duct", where.duct and where.duct.filling == "grout"),
            ("drying with a bank or neighbours", where.drying and (bank or len(members) > 1)),
            ("this bank's shape or place", bank and not _is_standard(bank, min(y_m for _, y_m in outline_m))),
            (
                "touching so near the surface",
                shallow and not bank and member.method != "neher-mcgrath" and _touching(layout),
            ),
        ):
            if found:
                return what
    spaces_m = [
        bank_outline_m(each, members) if each.installation.bank else extent_m(each) for each in members
    ]
    for (one, one_m), (other, other_m) in combinations(zip(members, spaces_m, strict=True), 2):
        if (one.installation.bank or other.installation.bank) and gap_m(one_m, other_m) < ONE_BANK_M:
            return "several circuits in one bank"
    return 'ground = "field"' if any(member.installation.ground == "field" for member in members) else None


def _is_standard(bank: Bank, top_m: float) -> bool:
    """A rectangle centred on its cables, not too slim, whose equivalent circle is also below the surface."""
    if not (bank.width_m and bank.height_m) or bank.offset_m is not None or bank.depth_m:
        return False
    slim = max(bank.width_m / bank.height_m, bank.height_m / bank.width_m) > BANK_ASPECT_LIMIT * (1 + 1e-9)
    return not slim and top_m > max(0, bank_radius_m(bank) - bank.height_m / 2)


def covering_of(cable: Cable, interior: Interior) -> Covering:
    """Whether metal makes a single-core cable's surface an isotherm. Wires must cover half of it."""
    if cable.installation.duct or not (screens := interior.screens + interior.common_metals):
        return "non-metallic"
    for shell in screens:
        covered_m = (shell.layer.wires or math.inf) * shell.wire_diameter_m * shell.lay_factor
        if covered_m >= math.pi * shell.mean_diameter_m / 2:
            return "metallic"
    return "part-metallic"


def soil_around(cable: Cable, layout: Layout, covering: Covering) -> Soil:
    """T4 = rho / (2 pi) x a geometric factor: acosh(u) for a body's own heat, and ln(d' / d) for another's.

    rho is the resistivity of what the bodies lie in. u = 2 L / De is a body's depth over its radius. d is the
    distance to the other body, and d' that to its image above the ground.
    """
    where, diameter_m = cable.installation, layout.body_diameter_m
    axes_m, depth_m = np.array(buried_axes_m(cable)), where.depth_m or 0.0
    direct_m, image_m = distances_m(axes_m, axes_m)
    np.fill_diagonal(direct_m, 1)
    factors = np.log(image_m / direct_m)
    np.fill_diagonal(factors, np.arccosh(2 * axes_m[:, 1] / diameter_m))
    unit_k_m_per_w = nearest_resistivity_k_m_per_w(where) / (2 * math.pi)
    if where.bank:
        beyond_k_m_per_w = _beyond_bank_k_m_per_w(where, where.bank, layout)
        return Soil(unit_k_m_per_w * factors + beyond_k_m_per_w, "IEC 60287-2-1, 4.2.7.4")
    if cable.method == "neher-mcgrath":
        return Soil(unit_k_m_per_w * factors, "Neher-McGrath eq. 44, 46")

    touching = _touching(layout)
    if touching is None:
        return Soil(unit_k_m_per_w * factors, f"IEC 60287-2-1, {'4.2.2' if len(axes_m) == 1 else '4.2.3'}")
    depth_over_radius = 2 * depth_m / diameter_m
    group_factor = (touching_row_factor if touching == "row" else touching_trefoil_factor)(
        depth_over_radius, covering
    )
    # These formulae count a cable's two companions as having its own loss, which is safe for the hottest.
    for first in range(0, len(axes_m), 3):
        factors[first : first + 3, first : first + 3] = group_factor * np.eye(3)
    with_factors = touching == "trefoil" and covering != "non-metallic"
    return Soil(unit_k_m_per_w * factors, "IEC 60287-2-1, 4.2.4", with_factors)


def _touching(layout: Layout) -> Literal["trefoil", "row"] | None:
    """Which of the formulae for three touching bodies applies."""
    if layout.clearance > 0:
        return None
    if layout.trefoil and layout.cables_per_body == 1:
        return "trefoil"
    return (
        "row" if len(layout.bodies_m) == 3 and len({down_m for _, down_m in layout.bodies_m}) == 1 else None
    )


def touching_row_factor(depth_over_radius: float, covering: Covering) -> float:
    """T4 = rho (0.475 ln(2u) - 0.346), or 0.142 without a metal sheath, over rho / (2 pi) (clause 4.2.4.2).

    u is `depth_over_radius`.
    """
    relief = 0.346 if covering == "metallic" else 0.142
    return 2 * math.pi * (0.475 * math.log(2 * depth_over_radius) - relief)


def touching_trefoil_factor(depth_over_radius: float, covering: Covering) -> float:
    """T4 over rho / (2 pi): 3 (ln(2u) - 0.63), or ln(2u) + 2 ln(u) without metal (clause 4.2.4.3).

    u is `depth_over_radius`, with the depth of the group's centre.
    """
    if covering == "non-metallic":
        return math.log(2 * depth_over_radius) + 2 * math.log(depth_over_radius)
    return 3 * (math.log(2 * depth_over_radius) - 0.63)


def bank_radius_m(bank: Bank) -> float:
    """ln rb = (x / 2y) (4 / pi - x / y) ln(1 + y^2 / x^2) + ln(x / 2) (clause 4.2.7.4).

    rb is the radius of the round bank that acts alike; x and y are the shorter and the longer side.
    """
    shorter_m, longer_m = sorted((bank.width_m or 0, bank.height_m or 0))
    aspect = longer_m / shorter_m
    return shorter_m / 2 * math.exp((4 / math.pi - 1 / aspect) * math.log(1 + aspect**2) / (2 * aspect))


def _beyond_bank_k_m_per_w(where: Installation, bank: Bank, layout: Layout) -> Vector:
    """N / (2 pi) (rho_soil - rho_bank) acosh(L / rb): the soil outside is not the bank's material.

    N is the count of loaded bodies, L the depth of the bank's centre and rb its equivalent radius.
    """
    depth_m, radius_m, count = where.depth_m or 0.0, bank_radius_m(bank), len(layout.bodies_m)
    contrast_k_m_per_w = resistivity_k_m_per_w(where) - bank.thermal_resistivity_k_m_per_w
    each_k_m_per_w = contrast_k_m_per_w / (2 * math.pi) * math.acosh(depth_m / radius_m)
    # TB 880 counts N times a cable's own loss. Parallel cables differ too much for that.
    return each_k_m_per_w * (count * np.eye(count) if where.parallel == 1 else np.ones((count, count)))


def loss_factor(load_factor: float) -> float:
    """LF = 0.3 lf + 0.7 lf^2, the day's mean loss over its peak; lf is `load_factor` (thesis section 6.5)."""
    return 0.3 * load_factor + 0.7 * load_factor**2


def fictitious_diameter_m(where: Installation) -> float:
    """Dx = 1.02 sqrt(diffusivity x 24 h): beyond it the soil feels only the day's mean loss (equation 45)."""
    diffusivity_m2_per_s = NEHER_DIFFUSIVITY_M2_PER_S
    if where.soil_heat_capacity_j_per_m3_k:
        diffusivity_m2_per_s = 1 / (
            nearest_resistivity_k_m_per_w(where) * where.soil_heat_capacity_j_per_m3_k
        )
    return 1.02 * math.sqrt(diffusivity_m2_per_s * 86400)


def peak_k_m_per_w(cable: Cable) -> float:
    """rho / (2 pi) ln(Dx / De): the soil that feels the peak of a daily cycle (Neher-McGrath equation 44).

    Dx is the fictitious diameter, and De the body's.
    """
    where = cable.installation
    reach_m = min(fictitious_diameter_m(where), 4 * (where.depth_m or 0))
    factor = max(0, math.log(reach_m / (2 * body_radius_m(cable))))
    return nearest_resistivity_k_m_per_w(where) / (2 * math.pi) * factor


def mutual_k_m_per_w(cable: Cable, other: Cable) -> Vector:
    """rho / (2 pi) ln(d' / d), from each body of `other` to each of `cable`. A bank counts only if it is worse.

    d is the distance between the two, and d' that to the image of the other above the ground.
    """
    direct_m, image_m = distances_m(np.array(buried_axes_m(cable)), np.array(buried_axes_m(other)))
    worst_k_m_per_w = max(
        resistivity_k_m_per_w(cable.installation), nearest_resistivity_k_m_per_w(cable.installation)
    )
    return worst_k_m_per_w / (2 * math.pi) * np.log(image_m / direct_m)


class FormulaGround:
    """A trench by the formulae, each circuit in its own soil. It answers as a GroundField does, at the bodies only."""

    def __init__(self, members: Sequence[Cable], soils: Sequence[Soil], plan: GroundPlan) -> None:
        pairs = list(zip(members, soils, strict=True))
        mean_k_m_per_w = np.block(
            [
                [own.k_m_per_w if other is one else mutual_k_m_per_w(one, other) for other in members]
                for one, own in pairs
            ]
        )
        peaks_k_m_per_w = [peak_k_m_per_w(one) for one, own in pairs for _ in own.k_m_per_w]
        at_bodies = np.column_stack([mean_k_m_per_w, np.diag(peaks_k_m_per_w), np.zeros(len(plan.bodies))])
        self.plan, self.moist = plan, Response(at_bodies, at_bodies, np.zeros(len(plan.bodies), dtype=bool))

    def dried(self, _: Response, heats: Vector) -> Response:
        """rise = v x moist rise - (v - 1) x critical rise, once past that (IEC 60287-1-1 clause 1.4.2).

        v is the resistivity of dry soil over that of moist.
        """
        dry = self.moist.at_bodies @ heats > self.plan.critical_rise_k
        dry_over_moist = self.plan.soil.dry_k_m_per_w / self.plan.soil.k_m_per_w
        at_bodies = self.moist.at_bodies * np.where(dry, dry_over_moist, 1)[:, None]
        at_bodies[dry, -1] = -(dry_over_moist - 1) * self.plan.critical_rise_k
        return Response(at_bodies, at_bodies, dry)
