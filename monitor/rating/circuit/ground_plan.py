"""The ground of a trench as the field solver takes it, from what its circuits state."""

import math
from collections.abc import Sequence

from monitor.cables.cable import Cable
from monitor.cables.errors import InputError
from monitor.cables.ground import CONCRETE_J_PER_M3_K, round_outline
from monitor.cables.trench import banks_of, buried_axes_m
from monitor.rating.circuit import soil
from monitor.rating.circuit.assembly import Assembly, wall_k_m_per_w
from monitor.rating.circuit.open_air import duct_wall
from monitor.rating.field.ground import Body, GroundPlan, Material, Region


def plan_of(assemblies: Sequence[Assembly], own: Cable) -> GroundPlan:
    """The soil is that of `own`. Strata, banks and drying belong to the trench, whichever circuit states them."""
    members = [assembly.cable for assembly in assemblies]
    places = [member.installation for member in members]
    drying = next((where.drying for where in (own.installation, *places) if where.drying), None)
    if drying and drying.critical_temperature_c < own.ambient_c:
        raise InputError("the critical_temperature is below the ambient: all of the soil would be dry")
    soil_j_per_m3_k = soil.heat_capacity_j_per_m3_k(own.installation)
    dry_soil_k_m_per_w = drying.dry_resistivity_k_m_per_w if drying else None

    def material(k_m_per_w: float, j_per_m3_k: float | None, dry_k_m_per_w: float | None) -> Material:
        return Material(k_m_per_w, j_per_m3_k or soil_j_per_m3_k, max(k_m_per_w, dry_k_m_per_w or 0))

    regions = []
    for each in dict.fromkeys(stratum for where in places for stratum in where.strata):
        dry_k_m_per_w = each.dry_resistivity_k_m_per_w or dry_soil_k_m_per_w
        made_of = material(each.thermal_resistivity_k_m_per_w, each.heat_capacity_j_per_m3_k, dry_k_m_per_w)
        regions.append(Region("stratum", each.outline_m, made_of))
    for bank, outline_m in banks_of(members):
        stated = (
            bank.thermal_resistivity_k_m_per_w,
            bank.heat_capacity_j_per_m3_k,
            bank.dry_resistivity_k_m_per_w,
        )
        regions.append(Region("bank", outline_m, material(*stated)))
    return GroundPlan(
        tuple(body for assembly in assemblies for body in _bodies(assembly)),
        material(soil.resistivity_k_m_per_w(own.installation), None, dry_soil_k_m_per_w),
        (*regions, *(region for member in members for region in _grouted_ducts(member))),
        drying.critical_temperature_c - own.ambient_c if drying else math.inf,
    )


def _bodies(assembly: Assembly) -> list[Body]:
    where, layout = assembly.cable.installation, assembly.layout
    axes_m = [(where.offset_m + x_m, (where.depth_m or 0) + y_m) for x_m, y_m in layout.bodies_m]
    return [Body(axis_m, layout.body_diameter_m / 2, assembly.across_k_m_per_w) for axis_m in axes_m]


def _grouted_ducts(member: Cable) -> list[Region]:
    duct = member.installation.duct
    if duct is None or duct.filling_resistivity_k_m_per_w is None:
        return []
    tube = duct_wall(duct)
    area_m2 = math.pi / 4 * (duct.outer_diameter_m**2 - duct.inner_diameter_m**2)
    wall = Material(wall_k_m_per_w(tube), tube.capacity_j_per_m_k / area_m2, wall_k_m_per_w(tube))
    grout = Material(
        duct.filling_resistivity_k_m_per_w, CONCRETE_J_PER_M3_K, duct.filling_resistivity_k_m_per_w
    )
    return [
        Region(name, round_outline(axis_m, diameter_m), made_of)
        for axis_m in buried_axes_m(member)
        for name, diameter_m, made_of in (
            ("duct", duct.outer_diameter_m, wall),
            ("grout", duct.inner_diameter_m, grout),
        )
    ]
