"""Heat transfer from a cable's surface to still air."""

from monitor.cables.units import KELVIN_AT_0_C

STEFAN_BOLTZMANN_W_PER_M2_K4 = 5.670374e-8


def convection_coefficient(diameter_m: float) -> float:
    """k in h = k dT^0.25, W/(m^2 K^1.25). RI 9463 equation 12: h = 7.72506 (dT / D)^0.25; D is `diameter_cm`."""
    diameter_cm = 100 * diameter_m
    return float(7.72506 / diameter_cm**0.25)


def transfer_w_per_m2_k(surface_c: float, ambient_c: float, diameter_m: float, emissivity: float) -> float:
    """Convection and radiation together, per kelvin between surface and air (RI 9463 equation 11)."""
    surface_k, ambient_k = surface_c + KELVIN_AT_0_C, ambient_c + KELVIN_AT_0_C
    black_w_per_m2_k = STEFAN_BOLTZMANN_W_PER_M2_K4 * (surface_k**2 + ambient_k**2) * (surface_k + ambient_k)
    convection_w_per_m2_k: float = convection_coefficient(diameter_m) * abs(surface_c - ambient_c) ** 0.25
    return convection_w_per_m2_k + emissivity * black_w_per_m2_k
