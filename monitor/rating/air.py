"""Heat transfer from a lone cable's surface to still air."""

import math
from typing import NamedTuple

from monitor.cables.cable import Cable
from monitor.cables.units import KELVIN_AT_0_C
from monitor.rating.circuit.open_air import dissipation_w_per_m2_k1_25, lying_share

STEFAN_BOLTZMANN_W_PER_M2_K4 = 5.670374e-8
BLACK_JACKET_EMISSIVITY = 0.9
FACE_DOWN_CONVECTION = 0.5
"""A warm face that looks down, against one that looks up (McAdams, recalled)."""
FLAT_OVER_ROUND_SURFACE = 1.25
"""Of G-GC cables of one size, by RI 9463. With credit for that surface, flat cables rate above any that it measured."""


class Surface(NamedTuple):
    """h = convection dT^0.25 + radiation (Ts^2 + Ta^2) (Ts + Ta), in kelvin (RI 9463 equation 11)."""

    convection_w_per_m2_k1_25: float
    radiation_w_per_m2_k4: float
    source: str

    def scaled(self, share: float) -> "Surface":
        return Surface(
            share * self.convection_w_per_m2_k1_25, share * self.radiation_w_per_m2_k4, self.source
        )

    def transfer_w_per_m2_k(self, surface_c: float, ambient_c: float) -> float:
        surface_k, ambient_k = surface_c + KELVIN_AT_0_C, ambient_c + KELVIN_AT_0_C
        convection: float = self.convection_w_per_m2_k1_25 * abs(surface_c - ambient_c) ** 0.25
        return convection + self.radiation_w_per_m2_k4 * (surface_k**2 + ambient_k**2) * (
            surface_k + ambient_k
        )


def has_flat_margin(cable: Cable) -> bool:
    return cable.is_trailing and cable.construction.shape == "flat"


def in_still_air(cable: Cable, diameter_m: float) -> Surface:
    """A cylinder of `diameter_m` with this cable's surface.

    A trailing cable has RI 9463's equation 12: h = 7.72506 (dT / D)^0.25, where D is `diameter_cm`. That is nearly
    twice the usual convection, so any other cable has IEC 60287's h. About half of that h is radiation.
    """
    emissivity = cable.installation.emissivity
    if not cable.is_trailing:
        share = (1 + emissivity / BLACK_JACKET_EMISSIVITY) / 2
        return Surface(share * dissipation_w_per_m2_k1_25("single", diameter_m), 0.0, "IEC 60287-2-1, 4.2.1")
    diameter_cm = 100 * diameter_m
    underside_share = cable.construction.flat_length_m / (math.pi * cable.construction.equivalent_diameter_m)
    convection = 7.72506 / diameter_cm**0.25 * (1 - underside_share * (1 - FACE_DOWN_CONVECTION))
    bureau = Surface(convection, emissivity * STEFAN_BOLTZMANN_W_PER_M2_K4, "RI 9463 eq. 11, 12")
    return bureau.scaled(1 / FLAT_OVER_ROUND_SURFACE if has_flat_margin(cable) else 1)


def surface_of(cable: Cable) -> Surface:
    return in_still_air(cable, cable.construction.equivalent_diameter_m).scaled(
        cable.surface_cooling * lying_share(cable)
    )
