"""Heat that passes across a cable or duct, from its warmer side to its cooler."""

import math

from monitor.cables.cable import Cable
from monitor.cables.layers import Shell

BETWEEN_WIRES_K_M_PER_W = 6.0
"""Assumed: tapes."""
LEAST_K_M_PER_W = 0.05


def wrapped_k_m_per_w(inner_k_m_per_w: float, tube_k_m_per_w: float, diameter_ratio: float) -> float:
    """The resistivity of the solid rod that passes heat across as a rod in a tube does (Maxwell's coated cylinder).

    rho = rho_t (1 - b / q^2) / (1 + b / q^2), with b = (rho_t - rho_i) / (rho_t + rho_i). rho_t is the tube's
    resistivity, rho_i that of what it wraps, and q its outer diameter over its inner.
    """
    contrast = (tube_k_m_per_w - inner_k_m_per_w) / (tube_k_m_per_w + inner_k_m_per_w) / diameter_ratio**2
    return max(tube_k_m_per_w * (1 - contrast) / (1 + contrast), LEAST_K_M_PER_W)


def across_cable_k_m_per_w(cable: Cable) -> float:
    """The metal in a multi-core cable's cores is left out, which is cautious."""
    construction = cable.construction
    shells = construction.core_shells(cable.voltage_v)
    so_far_k_m_per_w = construction.conductor.metal.thermal_resistivity_k_m_per_w
    if construction.cores > 1:
        so_far_k_m_per_w, shells = max(map(_around_k_m_per_w, shells)), ()
    for shell in shells + construction.common_shells():
        ratio = shell.outer_diameter_m / shell.inner_diameter_m
        so_far_k_m_per_w = wrapped_k_m_per_w(so_far_k_m_per_w, _around_k_m_per_w(shell), ratio)
    return so_far_k_m_per_w


def _around_k_m_per_w(shell: Shell) -> float:
    """Wires lead heat around the cable only as far as their lay does."""
    if not shell.layer.wires:
        return shell.thermal_resistivity_k_m_per_w
    share = shell.metal_area_m2 / shell.area_m2 * math.sin(math.acos(1 / shell.lay_factor)) ** 2
    return 1 / (share / shell.thermal_resistivity_k_m_per_w + 1 / BETWEEN_WIRES_K_M_PER_W)
