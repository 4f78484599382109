"""Insulation aging after Arrhenius."""

import math

from monitor.cables.units import KELVIN_AT_0_C
from monitor.thermal.compiled import inlined

GAS_CONSTANT_J_PER_MOL_K = 8.314462618


@inlined
def log_acceleration(temperature_c: float, reference_c: float, activation_j_per_mol: float) -> float:
    """ln(life(T_ref) / life(T)) = (Ea / R)(1 / T_ref - 1 / T), Arrhenius' equation."""
    coolness = 1 / (reference_c + KELVIN_AT_0_C) - 1 / (temperature_c + KELVIN_AT_0_C)
    return activation_j_per_mol / GAS_CONSTANT_J_PER_MOL_K * coolness


@inlined
def mean_acceleration(start_log: float, end_log: float) -> float:
    """The mean of exp(x) while x goes evenly from start to end: exp(middle) sinh(h) / h, h half the change."""
    half = (end_log - start_log) / 2
    spread = 1 + half * half / 6 if abs(half) < 0.1 else math.sinh(half) / half
    return math.exp(start_log + half) * spread
