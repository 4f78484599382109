"""The loss in a sheath or armour around all cores: which formula a cable's cores and metal call for.

Three of four cores make a weaker field than three spread evenly on the same circle, so they take the same formulae.
"""

import math
from collections.abc import Callable

from monitor.cables.construction import Construction
from monitor.cables.layers import Shell
from monitor.rating.circuit import loss_formulae as formulae

SECTOR_CENTRE = 0.74
"""Two sectors act as if they lay this many times r1, plus the wall, from the cable's axis (clause 2.3.7)."""


def common_metal_loss_ohm_per_m(
    cable: Construction, shell: Shell, shell_c: float, frequency_hz: float
) -> float:
    """Per loaded core."""
    omega_rad_per_s, ohm_per_m = 2 * math.pi * frequency_hz, shell.metal_ohm_per_m(shell_c)
    if shell.metal_name == "steel":
        return _in_steel(cable, shell, ohm_per_m, omega_rad_per_s)
    if shell.layer.wires:  # Their lay leaves no path for eddy currents.
        return 0.0
    formula: Callable[[float, float, float], float]
    if cable.cores == 2:
        formula, across_m = formulae.two_core_sheath_loss_ohm_per_m, _axes_circle_m(cable)
    elif cable.has_sectors:
        formula, across_m = formulae.sector_sheath_loss_ohm_per_m, cable.laid_up_diameter_m
    else:
        formula, across_m = formulae.common_sheath_loss_ohm_per_m, _axes_circle_m(cable)
    loss = formula(omega_rad_per_s, ohm_per_m, across_m / shell.mean_diameter_m)
    steel = next((s for s in cable.common_shells() if s.layer.is_metallic and s.metal_name == "steel"), None)
    if steel and not steel.layer.wires and steel.mean_diameter_m > shell.mean_diameter_m:
        loss *= formulae.steel_tape_boost(shell.mean_diameter_m, steel.mean_diameter_m, steel.thickness_m)
    return loss


def _in_steel(cable: Construction, shell: Shell, dc_ohm_per_m: float, omega_rad_per_s: float) -> float:
    armour_m = shell.mean_diameter_m
    if not shell.layer.wires:
        # For the same spacing, two cores make the same field per core as three.
        spacing_m = _axes_circle_m(cable) if cable.cores == 2 else cable.core_spacing_m
        spacing_m *= math.sqrt(3 / 2) if cable.cores == 4 else 1
        return formulae.steel_tape_loss_ohm_per_m(omega_rad_per_s, spacing_m, armour_m, shell.thickness_m)
    ac_ohm_per_m = dc_ohm_per_m * formulae.steel_wire_ac_factor(shell.wire_diameter_m)
    if cable.cores == 2:
        return formulae.two_core_steel_wire_loss_ohm_per_m(
            omega_rad_per_s, ac_ohm_per_m, _axes_circle_m(cable), armour_m, shell.metal_area_m2
        )
    if cable.has_sectors:
        return formulae.sector_steel_wire_loss_ohm_per_m(
            omega_rad_per_s, ac_ohm_per_m, cable.over_conductors_m / armour_m
        )
    return formulae.steel_wire_loss_ohm_per_m(omega_rad_per_s, ac_ohm_per_m, _axes_circle_m(cable) / armour_m)


def _axes_circle_m(cable: Construction) -> float:
    """The diameter of the circle through the conductors' axes. Round cores spread out to fill a filler."""
    if cable.has_sectors:
        return SECTOR_CENTRE * cable.over_conductors_m + 2 * cable.core_wall_m
    first = cable.common_shells()[0]
    return (
        first.outer_diameter_m if first.layer.role == "filler" else first.inner_diameter_m
    ) - cable.core_diameter_m
