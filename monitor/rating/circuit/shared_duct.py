"""Cables that lie together in one air-filled duct.

IEC 60287 takes three as one cable of 2.15 diameters, evenly cooled. They show the duct less surface than that, and
their inner faces are hardly cooled. In a metal pipe its constants were measured on such groups, and stay.
"""

import math

from monitor.cables.installation import Duct
from monitor.rating.air import STEFAN_BOLTZMANN_W_PER_M2_K4
from monitor.rating.circuit.solver import Film

SOURCE = "radiation; Raithby and Hollands"
EMISSIVITY = 0.9
"""Of jacket and duct; assumed."""
# Air at 45 degC, recalled.
AIR_W_PER_M_K, AIR_PRANDTL, AIR_RAYLEIGH_PER_K_M3 = 0.0276, 0.70, 6.9e7
ONE_SIDEDNESS = 0.82
"""The share of the duct that each point of a cable in trefoil sees, over its mean, is 1 + this x cos(angle) + ...
A pair is cooled more evenly, so this is cautious for it."""


def is_cooled_unevenly(duct: Duct) -> bool:
    return duct.shared and duct.filling == "air" and duct.material not in ("steel", "aluminium")


def group_gap(duct: Duct, cables: int, cable_m: float) -> Film:
    """Grey radiation and free convection from a band drawn tight around the cables, of perimeter pi Di.

    Radiation: pi Di sigma (T1^4 - T2^4) / (1 / e + (Di / Do) (1 / e - 1)), for the emissivity e and the bore Do.
    Convection: 2 pi 0.386 k (Pr / (0.861 + Pr))^(1/4) (a dT)^(1/4) dT / (Di^(-3/5) + Do^(-3/5))^(5/4), which is
    Raithby and Hollands's annulus (second-hand). Of air, k is the conductivity, Pr the Prandtl number, and a the
    Rayleigh number for 1 K and 1 m.
    """
    band_m, bore_m = (1 + cables / math.pi) * cable_m, duct.inner_diameter_m
    greyness = 1 / EMISSIVITY + band_m / bore_m * (1 / EMISSIVITY - 1)
    buoyancy = (AIR_RAYLEIGH_PER_K_M3 * AIR_PRANDTL / (0.861 + AIR_PRANDTL)) ** 0.25
    return Film(
        convection=2 * math.pi * 0.386 * AIR_W_PER_M_K * buoyancy / (band_m**-0.6 + bore_m**-0.6) ** 1.25,
        radiation=math.pi * band_m * STEFAN_BOLTZMANN_W_PER_M2_K4 / greyness,
    )


def one_sided_k_m_per_w(across_k_m_per_w: float) -> float:
    """a^2 rho / (4 pi): how much cooler than its mean a rod is where heat leaves it as 1 + a cos(angle).

    a is ONE_SIDEDNESS, and rho the cable's resistivity to heat that passes across it.
    """
    return ONE_SIDEDNESS**2 * across_k_m_per_w / (4 * math.pi)
