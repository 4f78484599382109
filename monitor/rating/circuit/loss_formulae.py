"""Losses in insulation, sheaths, armour and pipes: IEC 60287-1-1, second-hand.

A loss in metal is returned as heat per ampere squared of conductor current, in ohm/m: the standard's lambda times R.
Throughout, omega = 2 pi f is `omega_rad_per_s`, Rs is `sheath_ohm_per_m`, X is `reactance_ohm_per_m`, and s, between
the conductors' axes, is `spacing_m`.
"""

import math
from typing import Literal

Position = Literal["trefoil", "middle", "leading", "lagging"]

STEEL_TAPE_PERMEABILITY = 300


def capacitance_f_per_m(permittivity: float, inner_diameter_m: float, outer_diameter_m: float) -> float:
    """C = epsilon / (18 ln(Di / dc)) 1e-9 (clause 2.2). dc and Di are the insulation's two diameters."""
    return permittivity / (18 * math.log(outer_diameter_m / inner_diameter_m)) * 1e-9


def sheath_reactance_ohm_per_m(omega_rad_per_s: float, spacing_m: float, mean_diameter_m: float) -> float:
    """X = 2 omega 1e-7 ln(2 s / d) (clause 2.3.1). d is the sheath's `mean_diameter_m`."""
    return 2e-7 * omega_rad_per_s * math.log(2 * spacing_m / mean_diameter_m)


def _flat_reactances_ohm_per_m(omega_rad_per_s: float, reactance_ohm_per_m: float) -> tuple[float, float]:
    """P = X + Xm, between the outer cables, and Q = X - Xm / 3, of the middle one (clause 2.3.3)."""
    mutual_ohm_per_m = 2e-7 * omega_rad_per_s * math.log(2)
    return reactance_ohm_per_m + mutual_ohm_per_m, reactance_ohm_per_m - mutual_ohm_per_m / 3


def circulating_loss_ohm_per_m(
    position: Position, omega_rad_per_s: float, sheath_ohm_per_m: float, reactance_ohm_per_m: float
) -> float:
    """lambda1' R, with the sheaths bonded at both ends (clauses 2.3.1 and 2.3.3).

    In trefoil it is Rs X^2 / (Rs^2 + X^2), and in the middle of a row the same with Q. An outer cable has 0.75 of that
    with P and 0.25 with Q, plus or minus Rs 2 Rs P Q Xm / (sqrt3 (Rs^2 + P^2) (Rs^2 + Q^2)). P is `outer_ohm_per_m`,
    Q is `middle_ohm_per_m` and Xm is `mutual_ohm_per_m`.
    """

    def induced_share(loop_ohm_per_m: float) -> float:
        """The sheath's current squared, over the conductor's."""
        return loop_ohm_per_m**2 / (sheath_ohm_per_m**2 + loop_ohm_per_m**2)

    if position == "trefoil":
        return sheath_ohm_per_m * induced_share(reactance_ohm_per_m)
    outer_ohm_per_m, middle_ohm_per_m = _flat_reactances_ohm_per_m(omega_rad_per_s, reactance_ohm_per_m)
    if position == "middle":
        return sheath_ohm_per_m * induced_share(middle_ohm_per_m)
    mutual_ohm_per_m = outer_ohm_per_m - reactance_ohm_per_m
    even_share = 0.75 * induced_share(outer_ohm_per_m) + 0.25 * induced_share(middle_ohm_per_m)
    skew_share = (2 * sheath_ohm_per_m * outer_ohm_per_m * middle_ohm_per_m * mutual_ohm_per_m) / (
        math.sqrt(3)
        * (sheath_ohm_per_m**2 + outer_ohm_per_m**2)
        * (sheath_ohm_per_m**2 + middle_ohm_per_m**2)
    )
    return sheath_ohm_per_m * (even_share + skew_share if position == "lagging" else even_share - skew_share)


def cross_bonding_factor(minor_sections: tuple[float, float, float]) -> float:
    """What minor sections of these lengths, in any one unit, leave of the circulating loss (clause 2.3.6.2)."""
    first, second, third = minor_sections
    unbalance = first**2 + second**2 + third**2 - first * second - second * third - third * first
    return unbalance / sum(minor_sections) ** 2


EDDY_COEFFICIENTS: dict[Position, float] = {"trefoil": 3, "middle": 6, "leading": 1.5, "lagging": 1.5}
PAIR_EDDY_COEFFICIENT = 2
"""Each of these is twice the square of the neighbours' field, in units of that of one neighbour."""


def eddy_loss_ohm_per_m(
    position: Position,
    omega_rad_per_s: float,
    sheath_ohm_per_m: float,
    resistivity_ohm_m: float,
    outer_diameter_m: float,
    thickness_m: float,
    spacing_m: float,
    field_coefficient: float | None = None,
) -> float:
    """lambda1'' R = Rs [gs lambda0 (1 + Delta1 + Delta2) + (beta1 ts)^4 / 12], with no circulating current.

    Clause 2.3.6.1. The sheath's rho_s, Ds and ts are `resistivity_ohm_m`, `outer_diameter_m` and `thickness_m`. m is
    `conductance_ratio`, d / 2s is `closeness`, beta1 is `wave_number_per_m`, gs is `thickness_factor` and lambda0 is
    `thin_sheath_share`, whose leading number `field_coefficient` replaces.
    """
    conductance_ratio = omega_rad_per_s * 1e-7 / sheath_ohm_per_m
    closeness = (outer_diameter_m - thickness_m) / (2 * spacing_m)
    wave_number_per_m = math.sqrt(4 * math.pi * omega_rad_per_s / (1e7 * resistivity_ohm_m))
    thickness_factor = 1 + (thickness_m / outer_diameter_m) ** 1.74 * (
        wave_number_per_m * outer_diameter_m - 1.6
    )
    coefficient = field_coefficient or EDDY_COEFFICIENTS[position]
    thin_sheath_share = coefficient * closeness**2 * conductance_ratio**2 / (1 + conductance_ratio**2)
    from_neighbours = (
        thickness_factor * thin_sheath_share * (1 + _eddy_correction(position, conductance_ratio, closeness))
    )
    from_own_conductor = (wave_number_per_m * thickness_m) ** 4 / 12
    return float(sheath_ohm_per_m * (from_neighbours + from_own_conductor))


def _eddy_correction(position: Position, conductance_ratio: float, closeness: float) -> float:
    """Delta1 + Delta2 (clause 2.3.6.1): `first` and `second`. m is `conductance_ratio`, and d / 2s is `closeness`."""
    second = 0.0
    if position == "trefoil":
        first = (1.14 * conductance_ratio**2.45 + 0.33) * closeness ** (0.92 * conductance_ratio + 1.66)
    elif position == "middle":
        first = 0.86 * conductance_ratio**3.08 * closeness ** (1.4 * conductance_ratio + 0.7)
    elif position == "leading":
        first = 4.7 * conductance_ratio**0.7 * closeness ** (0.16 * conductance_ratio + 2)
        second = 21 * conductance_ratio**3.3 * closeness ** (1.47 * conductance_ratio + 5.06)
    else:
        first = (
            -0.74 * (conductance_ratio + 2) * conductance_ratio**0.5 / (2 + (conductance_ratio - 0.3) ** 2)
        )
        first *= closeness ** (conductance_ratio + 1)
        second = 0.92 * conductance_ratio**3.7 * closeness ** (conductance_ratio + 2)
    return float(first + second)


def eddy_reduction(
    trefoil: bool, omega_rad_per_s: float, sheath_ohm_per_m: float, reactance_ohm_per_m: float
) -> float:
    """F = (4 M^2 N^2 + (M + N)^2) / (4 (M^2 + 1) (N^2 + 1)): what circulating current leaves of the eddy loss.

    Clause 2.3.5. M = Rs / P is `outer_ratio` and N = Rs / Q is `middle_ratio`. In trefoil, P and Q are both X.
    """
    loops_ohm_per_m = (reactance_ohm_per_m, reactance_ohm_per_m)
    if not trefoil:
        loops_ohm_per_m = _flat_reactances_ohm_per_m(omega_rad_per_s, reactance_ohm_per_m)
    outer_ratio, middle_ratio = (sheath_ohm_per_m / each for each in loops_ohm_per_m)
    return (4 * outer_ratio**2 * middle_ratio**2 + (outer_ratio + middle_ratio) ** 2) / (
        4 * (outer_ratio**2 + 1) * (middle_ratio**2 + 1)
    )


def common_sheath_loss_ohm_per_m(
    omega_rad_per_s: float, sheath_ohm_per_m: float, cores_over_sheath: float
) -> float:
    """lambda1'' R in a sheath around three round conductors (clause 2.3.8).

    2c / d, the circle through the conductors' axes over the sheath's mean one, is `cores_over_sheath`. Rs 1e7 / omega
    is `resistance_ratio`.
    """
    if sheath_ohm_per_m > 100e-6:
        return 3.2e-14 * omega_rad_per_s**2 / sheath_ohm_per_m * cores_over_sheath**2
    resistance_ratio = sheath_ohm_per_m * 1e7 / omega_rad_per_s
    dipole_share = cores_over_sheath**2 / (1 + resistance_ratio**2)
    quadrupole_share = cores_over_sheath**4 / (1 + 4 * resistance_ratio**2)
    return 3 * sheath_ohm_per_m * (dipole_share + quadrupole_share)


def sector_sheath_loss_ohm_per_m(
    omega_rad_per_s: float, sheath_ohm_per_m: float, cores_over_sheath: float
) -> float:
    """lambda1'' R = 0.94 Rs ((2 r1 + t) / d)^2 / (1 + (Rs 1e7 / omega)^2), around three sectors (clause 2.3.8).

    (2 r1 + t) / d, the diameter over the laid-up cores over the sheath's mean one, is `cores_over_sheath`.
    """
    return (
        0.94 * sheath_ohm_per_m * cores_over_sheath**2 / (1 + (sheath_ohm_per_m * 1e7 / omega_rad_per_s) ** 2)
    )


def two_core_sheath_loss_ohm_per_m(
    omega_rad_per_s: float, sheath_ohm_per_m: float, spacing_over_sheath: float
) -> float:
    """lambda1'' R = 16 omega^2 1e-14 / Rs (c / d)^2 (1 + (c / d)^2), around two conductors (clause 2.3.7).

    s / d, with the sheath's mean diameter d, is `spacing_over_sheath`, and c = s / 2. The standard's form for sectors
    is this one to 3 %, with s = 1.48 r1 + t.
    """
    offset_over_sheath = spacing_over_sheath / 2
    return (
        16e-14 * omega_rad_per_s**2 / sheath_ohm_per_m * offset_over_sheath**2 * (1 + offset_over_sheath**2)
    )


def _tape_flux_share(armour_diameter_m: float, tape_thickness_m: float) -> float:
    """k = 1 / (1 + dA / (mu delta)). dA is the mean `armour_diameter_m`, and delta is `tape_thickness_m`."""
    return 1 / (1 + armour_diameter_m / (STEEL_TAPE_PERMEABILITY * tape_thickness_m))


def steel_tape_boost(sheath_diameter_m: float, armour_diameter_m: float, tape_thickness_m: float) -> float:
    """(1 + (d / dA)^2 k)^2, by which steel tape raises the loss in a common sheath under it (clause 2.3.9, recalled).

    d and dA are the mean diameters, and k is `flux_share`.
    """
    flux_share = _tape_flux_share(armour_diameter_m, tape_thickness_m)
    return (1 + (sheath_diameter_m / armour_diameter_m) ** 2 * flux_share) ** 2


def steel_wire_ac_factor(wire_diameter_m: float) -> float:
    """AC over DC resistance of armour wire: 1.2 at 2 mm, 1.4 at 5 mm, on the line that TB 880 extends."""
    return 1.2 + 0.2 * (wire_diameter_m * 1e3 - 2) / 3


def steel_wire_loss_ohm_per_m(
    omega_rad_per_s: float, armour_ohm_per_m: float, cores_over_armour: float
) -> float:
    """lambda2 R = 1.23 RA (2c / dA)^2 / ((2.77e6 RA / omega)^2 + 1), around three round conductors.

    Clause 2.4.2.3.1. RA is `armour_ohm_per_m`, for AC. 2c / dA, the circle through the conductors' axes over the
    armour's mean one, is `cores_over_armour`.
    """
    return (
        1.23
        * armour_ohm_per_m
        * cores_over_armour**2
        / ((2.77e6 * armour_ohm_per_m / omega_rad_per_s) ** 2 + 1)
    )


def sector_steel_wire_loss_ohm_per_m(
    omega_rad_per_s: float, armour_ohm_per_m: float, sectors_over_armour: float
) -> float:
    """The same around three sectors, with 0.358 (2 r1 / dA)^2 in place of 1.23 (2c / dA)^2 (clause 2.4.2.3.2).

    2 r1 / dA, the circle around the conductors over the armour's mean one, is `sectors_over_armour`.
    """
    return 0.358 / 1.23 * steel_wire_loss_ohm_per_m(omega_rad_per_s, armour_ohm_per_m, sectors_over_armour)


def two_core_steel_wire_loss_ohm_per_m(
    omega_rad_per_s: float,
    armour_ohm_per_m: float,
    spacing_m: float,
    armour_diameter_m: float,
    armour_area_m2: float,
) -> float:
    """lambda2 R = 0.62 omega^2 1e-14 / RA + 3.82 A omega 1e-5 (s / (dA^2 + 95.7 A))^2, in mm.

    Clause 2.4.2.2, recalled. RA is `armour_ohm_per_m`, for AC. dA is the mean `armour_diameter_m`, and A is
    `armour_area_m2`.
    """
    spacing_mm, armour_mm, area_mm2 = spacing_m * 1e3, armour_diameter_m * 1e3, armour_area_m2 * 1e6
    eddy_ohm_per_m = 0.62e-14 * omega_rad_per_s**2 / armour_ohm_per_m
    return (
        eddy_ohm_per_m
        + 3.82e-5 * area_mm2 * omega_rad_per_s * (spacing_mm / (armour_mm**2 + 95.7 * area_mm2)) ** 2
    )


def steel_tape_loss_ohm_per_m(
    omega_rad_per_s: float, spacing_m: float, armour_diameter_m: float, tape_thickness_m: float
) -> float:
    """lambda2 R = s^2 k^2 / dA (1e-7 / delta + 2.25e-8 delta), in mm, around three conductors at 50 Hz.

    Clause 2.4.2.4, recalled. dA is the mean `armour_diameter_m`, delta is `tape_thickness_m` and k is `flux_share`.
    """
    flux_share = _tape_flux_share(armour_diameter_m, tape_thickness_m)
    spacing_mm, armour_mm, tape_mm = spacing_m * 1e3, armour_diameter_m * 1e3, tape_thickness_m * 1e3
    over_50_hz = omega_rad_per_s / (100 * math.pi)
    hysteresis, eddy = 1e-7 / tape_mm * over_50_hz, 2.25e-8 * tape_mm * over_50_hz**2
    return spacing_mm**2 * flux_share**2 / armour_mm * (hysteresis + eddy)


def steel_pipe_loss_ohm_per_m(omega_rad_per_s: float, spacing_m: float, bore_m: float) -> float:
    """lambda R of a steel pipe around three phases: the worse of bound and cradled cores (clause 2.4.3).

    dd, the pipe's inner diameter, is `bore_m`.
    """
    spacing_mm, bore_mm = spacing_m * 1e3, bore_m * 1e3
    bound_ohm_per_m = 1e-5 * (0.0115 * spacing_mm - 0.001485 * bore_mm)
    cradled_ohm_per_m = 1e-5 * (0.00438 * spacing_mm + 0.00226 * bore_mm)
    over_60_hz = omega_rad_per_s / (120 * math.pi)
    return float(max(bound_ohm_per_m, cradled_ohm_per_m) * over_60_hz**1.5)
