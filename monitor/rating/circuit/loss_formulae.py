"""Losses in insulation, sheaths, armour and pipes: IEC 60287-1-1, second-hand.

A loss in metal is returned as heat per ampere squared of conductor current, in ohm/m: the standard's lambda
times R. `omega` is 2 pi f.
"""

import math
from typing import Literal

Position = Literal["trefoil", "middle", "leading", "lagging"]

STEEL_TAPE_PERMEABILITY = 300


def capacitance_f_per_m(permittivity: float, inner_diameter_m: float, outer_diameter_m: float) -> float:
    """C = epsilon / (18 ln(Di / dc)) 1e-9 (clause 2.2)."""
    return permittivity / (18 * math.log(outer_diameter_m / inner_diameter_m)) * 1e-9


def sheath_reactance_ohm_per_m(omega: float, spacing_m: float, mean_diameter_m: float) -> float:
    """X = 2 omega 1e-7 ln(2 s / d) (clause 2.3.1)."""
    return 2e-7 * omega * math.log(2 * spacing_m / mean_diameter_m)


def _flat_reactances(omega: float, reactance: float) -> tuple[float, float]:
    """P = X + Xm and Q = X - Xm / 3 (clause 2.3.3)."""
    mutual = 2e-7 * omega * math.log(2)
    return reactance + mutual, reactance - mutual / 3


def circulating_loss(position: Position, omega: float, rs: float, reactance: float) -> float:
    """lambda1' R, with the sheaths bonded at both ends (clauses 2.3.1 and 2.3.3)."""
    if position == "trefoil":
        return rs * reactance**2 / (rs**2 + reactance**2)
    p, q = _flat_reactances(omega, reactance)
    if position == "middle":
        return rs * q**2 / (rs**2 + q**2)
    skew = 2 * rs * p * q * (p - reactance) / (math.sqrt(3) * (rs**2 + p**2) * (rs**2 + q**2))
    even = 0.75 * p**2 / (rs**2 + p**2) + 0.25 * q**2 / (rs**2 + q**2)
    return rs * (even + skew if position == "lagging" else even - skew)


def cross_bonding_factor(minor_sections: tuple[float, float, float]) -> float:
    """What unequal minor sections leave of the circulating loss (clause 2.3.6.2)."""
    a, b, c = minor_sections
    return (a**2 + b**2 + c**2 - a * b - b * c - c * a) / (a + b + c) ** 2


EDDY_COEFFICIENTS: dict[Position, float] = {"trefoil": 3, "middle": 6, "leading": 1.5, "lagging": 1.5}


def eddy_loss(
    position: Position,
    omega: float,
    rs: float,
    resistivity_ohm_m: float,
    outer_diameter_m: float,
    thickness_m: float,
    spacing_m: float,
    coefficient: float | None = None,
) -> float:
    """lambda1'' R, with no circulating current (clause 2.3.6.1). `coefficient` replaces that of lambda0."""
    m = omega * 1e-7 / rs
    r = (outer_diameter_m - thickness_m) / (2 * spacing_m)
    beta = math.sqrt(4 * math.pi * omega / (1e7 * resistivity_ohm_m))
    gs = 1 + (thickness_m / outer_diameter_m) ** 1.74 * (beta * outer_diameter_m - 1.6)
    lambda0 = (coefficient or EDDY_COEFFICIENTS[position]) * r**2 * m**2 / (1 + m**2)
    if position == "trefoil":
        deltas = (1.14 * m**2.45 + 0.33) * r ** (0.92 * m + 1.66)
    elif position == "middle":
        deltas = 0.86 * m**3.08 * r ** (1.4 * m + 0.7)
    elif position == "leading":
        deltas = 4.7 * m**0.7 * r ** (0.16 * m + 2) + 21 * m**3.3 * r ** (1.47 * m + 5.06)
    else:
        deltas = -0.74 * (m + 2) * m**0.5 / (2 + (m - 0.3) ** 2) * r ** (m + 1) + 0.92 * m**3.7 * r ** (m + 2)
    return float(rs * (gs * lambda0 * (1 + deltas) + (beta * thickness_m) ** 4 / 12))


def eddy_reduction(trefoil: bool, omega: float, rs: float, reactance: float) -> float:
    """F: what circulating current leaves of the eddy loss (clause 2.3.5)."""
    p, q = (reactance, reactance) if trefoil else _flat_reactances(omega, reactance)
    m, n = rs / p, rs / q
    return (4 * m**2 * n**2 + (m + n) ** 2) / (4 * (m**2 + 1) * (n**2 + 1))


def common_sheath_loss(omega: float, rs: float, cores_over_sheath: float) -> float:
    """lambda1'' R in a sheath around three round conductors (clause 2.3.8). `cores_over_sheath` is 2c / d."""
    if rs > 100e-6:
        return 3.2e-14 * omega**2 / rs * cores_over_sheath**2
    n2 = (rs * 1e7 / omega) ** 2
    return 3 * rs * (cores_over_sheath**2 / (1 + n2) + cores_over_sheath**4 / (1 + 4 * n2))


def steel_tape_boost(sheath_diameter_m: float, armour_diameter_m: float, tape_m: float) -> float:
    """The factor by which steel tape raises the loss in a common sheath under it (clause 2.3.9, recalled)."""
    ratio = sheath_diameter_m / armour_diameter_m
    return (1 + ratio**2 / (1 + armour_diameter_m / (STEEL_TAPE_PERMEABILITY * tape_m))) ** 2


def steel_wire_ac_factor(wire_diameter_m: float) -> float:
    """AC over DC resistance of armour wire: 1.2 at 2 mm, 1.4 at 5 mm, on the line that TB 880 extends."""
    return 1.2 + 0.2 * (wire_diameter_m * 1e3 - 2) / 3


def steel_wire_loss(omega: float, ra: float, cores_over_armour: float) -> float:
    """lambda2 R around three round conductors (clause 2.4.2.3.1). `cores_over_armour` is 2c / dA."""
    return 1.23 * ra * cores_over_armour**2 / ((2.77e6 * ra / omega) ** 2 + 1)


def steel_tape_loss(omega: float, core_spacing_m: float, armour_diameter_m: float, tape_m: float) -> float:
    """lambda2 R, hysteresis and eddy, around three conductors (clause 2.4.2.4, recalled; given for 50 Hz)."""
    k = 1 / (1 + armour_diameter_m / (STEEL_TAPE_PERMEABILITY * tape_m))
    s, d, t = core_spacing_m * 1e3, armour_diameter_m * 1e3, tape_m * 1e3
    speed = omega / (100 * math.pi)
    return s**2 * k**2 / d * (1e-7 / t * speed + 2.25e-8 * t * speed**2)


def steel_pipe_loss(omega: float, spacing_m: float, bore_m: float) -> float:
    """lambda R of a steel pipe around three phases: the worse of bound and cradled cores (clause 2.4.3)."""
    s, d = spacing_m * 1e3, bore_m * 1e3
    at_60_hz = 1e-5 * max(0.0115 * s - 0.001485 * d, 0.00438 * s + 0.00226 * d)
    return float(at_60_hz * (omega / (120 * math.pi)) ** 1.5)
