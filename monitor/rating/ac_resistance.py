"""Skin and proximity effect: IEC 60287-1-1 clause 2.1, from Sundqvist's thesis with its misprints mended.

Throughout, R' is `dc_ohm_per_m` and f is `frequency_hz`.
"""

import math

from monitor.cables.conductor import Conductor
from monitor.cables.errors import InputError

PROXIMITY_LIMIT = 2.8
SECTOR_PROXIMITY_SHARE = 2 / 3
"""Of that between round conductors (clause 2.1.4.2, as TB 880's case 10 applies it)."""


def _bessel_argument(dc_ohm_per_m: float, frequency_hz: float, coefficient: float) -> float:
    """x, from x^2 = 8 pi f k 1e-7 / R' (clauses 2.1.2 and 2.1.3). k is `coefficient`: ks or kp."""
    return math.sqrt(8 * math.pi * frequency_hz * 1e-7 * coefficient / dc_ohm_per_m)


def skin_factor(dc_ohm_per_m: float, frequency_hz: float, skin_coefficient: float) -> float:
    """ys, in its three ranges of xs (clause 2.1.2). ks is `skin_coefficient`, and xs is `argument`."""
    argument = _bessel_argument(dc_ohm_per_m, frequency_hz, skin_coefficient)
    if argument <= 2.8:
        return argument**4 / (192 + 0.8 * argument**4)
    if argument <= 3.8:
        return -0.136 - 0.0177 * argument + 0.0563 * argument**2
    return 0.354 * argument - 0.733


def proximity_factor(
    dc_ohm_per_m: float,
    frequency_hz: float,
    proximity_coefficient: float,
    diameter_over_spacing: float,
    conductors: int = 3,
) -> float:
    """yp = F (dc/s)^2 [0.312 (dc/s)^2 + 1.18 / (F + 0.27)] for three conductors (thesis section 6.7.1).

    For two, the bracket is 2.9 (recalled, unverified). kp is `proximity_coefficient`, dc/s is
    `diameter_over_spacing`, xp is `argument`, and F = xp^4 / (192 + 0.8 xp^4) is `crowding`.

    Harmonics pass the formula's limit. From there on yp grows as sqrt2 xp - 1, as does the eddy loss of a thick
    cylinder in a field across it.
    """
    whole_argument = _bessel_argument(dc_ohm_per_m, frequency_hz, proximity_coefficient)
    argument = min(whole_argument, PROXIMITY_LIMIT)
    growth = (math.sqrt(2) * max(whole_argument, PROXIMITY_LIMIT) - 1) / (math.sqrt(2) * PROXIMITY_LIMIT - 1)
    crowding = argument**4 / (192 + 0.8 * argument**4)
    bracket = 2.9 if conductors == 2 else 0.312 * diameter_over_spacing**2 + 1.18 / (crowding + 0.27)
    return crowding * diameter_over_spacing**2 * bracket * growth


def skin_and_proximity(
    conductor: Conductor,
    conductor_c: float,
    frequency_hz: float,
    diameter_over_spacing: float,
    conductors: int = 3,
) -> tuple[float, float]:
    """ys and yp."""
    dc_ohm_per_m = conductor.dc_resistance_ohm_per_m(conductor_c)
    proximity = proximity_factor(dc_ohm_per_m, frequency_hz, conductor.kp, diameter_over_spacing, conductors)
    share = SECTOR_PROXIMITY_SHARE if conductor.shape == "sector" else 1
    return skin_factor(dc_ohm_per_m, frequency_hz, conductor.ks), share * proximity


def ac_over_dc(
    conductor: Conductor,
    conductor_c: float,
    frequency_hz: float,
    diameter_over_spacing: float,
    conductors: int = 3,
) -> float:
    """1 + ys + yp."""
    return 1 + sum(
        skin_and_proximity(conductor, conductor_c, frequency_hz, diameter_over_spacing, conductors)
    )


def check_proximity_range(dc_ohm_per_m: float, frequency_hz: float, proximity_coefficient: float) -> None:
    """Refuse a conductor for which the formula for yp does not hold."""
    argument = _bessel_argument(dc_ohm_per_m, frequency_hz, proximity_coefficient)
    if argument > PROXIMITY_LIMIT:
        raise InputError(
            f"the proximity formula holds up to x_p = {PROXIMITY_LIMIT}, and this conductor has {argument:.3g} "
            f"at {frequency_hz:g} Hz; check kp and the frequency"
        )
