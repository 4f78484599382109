"""Skin and proximity effect: IEC 60287-1-1 clause 2.1, from Sundqvist's thesis with its misprints mended."""

import math

from monitor.cables.errors import InputError

PROXIMITY_LIMIT = 2.8


def _x_squared(dc_ohm_per_m: float, frequency_hz: float, coefficient: float) -> float:
    """x^2 = 8 pi f k 1e-7 / R' (clauses 2.1.2 and 2.1.3)."""
    return 8 * math.pi * frequency_hz * 1e-7 * coefficient / dc_ohm_per_m


def skin_factor(dc_ohm_per_m: float, frequency_hz: float, ks: float) -> float:
    """y_s, in its three ranges of x_s (clause 2.1.2)."""
    x = math.sqrt(_x_squared(dc_ohm_per_m, frequency_hz, ks))
    if x <= 2.8:
        return x**4 / (192 + 0.8 * x**4)
    if x <= 3.8:
        return -0.136 - 0.0177 * x + 0.0563 * x**2
    return 0.354 * x - 0.733


def proximity_factor(
    dc_ohm_per_m: float, frequency_hz: float, kp: float, diameter_over_spacing: float, conductors: int = 3
) -> float:
    """y_p for three conductors (thesis section 6.7.1), or for two (recalled, unverified)."""
    x4 = _x_squared(dc_ohm_per_m, frequency_hz, kp) ** 2
    f = x4 / (192 + 0.8 * x4)
    ratio2 = diameter_over_spacing**2
    return f * ratio2 * (2.9 if conductors == 2 else 0.312 * ratio2 + 1.18 / (f + 0.27))


def check_proximity_range(dc_ohm_per_m: float, frequency_hz: float, kp: float) -> None:
    """Refuse a conductor for which the formula for y_p does not hold."""
    x = math.sqrt(_x_squared(dc_ohm_per_m, frequency_hz, kp))
    if x > PROXIMITY_LIMIT:
        raise InputError(
            f"the proximity formula holds up to x_p = {PROXIMITY_LIMIT}, and this conductor has {x:.3g} "
            f"at {frequency_hz:g} Hz; check kp and the frequency"
        )
