"""Short-time curves. Each function takes one duration or an array of them."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.cables.cable import Cable
from monitor.cables.conductor import Conductor
from monitor.cables.construction import Construction
from monitor.cables.units import SQUARE_METRES_PER_CMIL, awg_area_m2
from monitor.rating.ac_resistance import skin_factor
from monitor.rating.result import Line

Amperes = NDArray[np.float64]

ADIABATIC_LIMIT_S = 10.0
"""RI 9463 starts its intermediate zone here: beyond it, the adiabatic curves are far too cautious."""

IEC_60949_CONSTANTS = {"copper": (226, 234.5), "aluminium": (148, 228), "lead": (41, 230), "steel": (78, 202)}
"""K in A s^0.5 / mm^2, and beta in kelvin."""
_SHORT_CIRCUIT_LIMIT_C = {"XLPE": 250.0, "EPR": 250.0, "EPDM": 250.0, "rubber": 200.0}
_OTHER_SHORT_CIRCUIT_LIMIT_C = 150.0
SCREEN_LIMIT_C = 200.0
"""For a screen or sheath under a plastic jacket (recalled)."""
EMERGENCY_LIMIT_C = 130.0
"""IEEE 242's for insulation rated at 90 degC (recalled)."""
# IEEE 242's K in hours, recalled: in air, in conduit in air, in a buried duct, direct buried.
_OVERLOAD_HOURS_BELOW_AREA_M2 = (
    (0.99 * awg_area_m2(2), (0.33, 0.67, 1.0, 1.25)),
    (1.01 * awg_area_m2(-3), (1.0, 1.5, 2.5, 3.0)),
    (math.inf, (1.5, 2.5, 4.0, 6.0)),
)


def short_circuit_limit_c(construction: Construction) -> float:
    """250 degC for XLPE and EPR. The limits of other materials are recalled; an unnamed one gets the lowest."""
    usual_c = _SHORT_CIRCUIT_LIMIT_C.get(construction.insulation_material or "", _OTHER_SHORT_CIRCUIT_LIMIT_C)
    return construction.short_circuit_temperature_c or usual_c


def icea_withstand_a(
    area_m2: float, duration_s: ArrayLike, initial_c: float, final_c: float, ac_over_dc: float = 1.0
) -> Amperes:
    """For copper: (I / A)^2 t F = 0.0297 log10((Tf + 234) / (Ti + 234)), RI 9463 equation 1.

    A is `area_cmil`, t is `duration_s`, F is `ac_over_dc`, and Ti and Tf are `initial_c` and `final_c`.
    """
    area_cmil = area_m2 / SQUARE_METRES_PER_CMIL
    heating_a2_s_per_cmil2 = 0.0297 * math.log10((final_c + 234) / (initial_c + 234)) / ac_over_dc
    return np.asarray(area_cmil * np.sqrt(heating_a2_s_per_cmil2 / np.asarray(duration_s, dtype=float)))


def iec_withstand_a(
    metal: str, area_m2: float, duration_s: ArrayLike, initial_c: float, final_c: float
) -> Amperes:
    """I^2 t = K^2 S^2 ln((theta_f + beta) / (theta_i + beta)), IEC 60949, adiabatic.

    S is `area_mm2` and K is `constant_a_root_s_per_mm2`. beta, how far below 0 degC the metal's resistance
    extrapolates to zero, is `zero_resistance_k`.
    """
    constant_a_root_s_per_mm2, zero_resistance_k = IEC_60949_CONSTANTS[metal]
    area_mm2, logarithm = (
        area_m2 * 1e6,
        math.log((final_c + zero_resistance_k) / (initial_c + zero_resistance_k)),
    )
    return np.asarray(
        constant_a_root_s_per_mm2 * area_mm2 * np.sqrt(logarithm / np.asarray(duration_s, dtype=float))
    )


def ieee242_overload_a(
    rated_a: float,
    duration_s: ArrayLike,
    *,
    time_constant_s: float,
    ambient_c: float,
    rated_c: float,
    final_c: float,
    preload_a: float = 0.0,
) -> Amperes:
    """The current that reaches `final_c` in `duration_s` (RI 9463 equation 14); 0 if the preload is past it.

    The standard's K is `time_constant_s`. The ratio of resistances is under the root here, as heat goes with I^2 R.
    Our copy prints it outside.
    """
    decay = np.exp(-np.asarray(duration_s, dtype=float) / time_constant_s)
    rise_over_rated = (final_c - ambient_c) / (rated_c - ambient_c) - (preload_a / rated_a) ** 2 * decay
    return np.asarray(
        rated_a * np.sqrt(np.maximum(rise_over_rated, 0) / (1 - decay) * (230 + rated_c) / (230 + final_c))
    )


def ieee242_time_constant_s(cable: Cable) -> float:
    area_m2, where = cable.construction.conductor.area_m2, cable.installation
    air_h, conduit_h, duct_h, buried_h = next(
        row for top_m2, row in _OVERLOAD_HOURS_BELOW_AREA_M2 if area_m2 < top_m2
    )
    if where.kind == "buried":
        return 3600 * (duct_h if where.duct else buried_h)
    return 3600 * (conduit_h if where.duct or where.kind == "well" else air_h)


def ieee242_from_a(
    cable: Cable, rated_a: float, duration_s: float, start_c: float, final_c: float
) -> float | None:
    """The curve for a conductor that starts at `start_c`. None for a nameplate or a route, which have no one K."""
    rated_rise_k = cable.max_temperature_c - cable.ambient_c
    if not isinstance(cable.body, Construction) or cable.route or min(rated_a, rated_rise_k) <= 0:
        return None
    overload_a = ieee242_overload_a(
        rated_a,
        duration_s,
        time_constant_s=ieee242_time_constant_s(cable),
        ambient_c=cable.ambient_c,
        rated_c=cable.max_temperature_c,
        final_c=final_c,
        preload_a=rated_a * math.sqrt(max(0.0, start_c - cable.ambient_c) / rated_rise_k),
    )
    return float(overload_a)


def withstand_a(cable: Cable, duration_s: ArrayLike) -> Amperes | None:
    """What one conductor bears from its rated temperature, by IEC 60949; None if that cannot be said."""
    conductor, final_c = cable.construction.conductor, short_circuit_limit_c(cable.construction)
    if conductor.material not in IEC_60949_CONSTANTS or final_c <= cable.max_temperature_c:
        return None
    return iec_withstand_a(
        conductor.material, conductor.area_m2, duration_s, cable.max_temperature_c, final_c
    )


def withstand_lines(cable: Cable, continuous_a: float) -> tuple[Line, ...]:
    """Short-time figures for the calculation sheet. They decide nothing."""
    one_second_a = withstand_a(cable, 1.0)
    if one_second_a is None:
        return ()
    conductor, rated_c = cable.construction.conductor, cable.max_temperature_c
    final_c = short_circuit_limit_c(cable.construction)
    label = f"One conductor for 1 s, {rated_c:g} to {final_c:g} degC"
    lines = [Line("withstand_1s_a", label, float(one_second_a), "A", "IEC 60949, adiabatic")]
    if conductor.material == "copper":
        icea_a = icea_withstand_a(conductor.area_m2, 1.0, rated_c, final_c, _ac_over_dc(conductor, cable))
        lines.append(
            Line("icea_withstand_1s_a", "The same, with skin effect", float(icea_a), "A", "RI 9463 eq. 1")
        )
    if screen_a := _screen_withstand_1s_a(cable):
        label = f"One core's screens for 1 s, {rated_c:g} to {SCREEN_LIMIT_C:g} degC"
        lines.append(
            Line("screen_withstand_1s_a", label, screen_a, "A", "IEC 60949, adiabatic; limit recalled")
        )
    if rated_c == 90 and (overload_a := ieee242_from_a(cable, continuous_a, 900, rated_c, EMERGENCY_LIMIT_C)):
        label = f"15 min from full load to {EMERGENCY_LIMIT_C:g} degC"
        lines.append(Line("ieee242_15min_a", label, overload_a, "A", "IEEE 242, RI 9463 eq. 14; K recalled"))
    return tuple(lines)


def _screen_withstand_1s_a(cable: Cable) -> float | None:
    """Screens share a fault by their conductance, and the first to reach the limit decides."""
    rated_c = cable.max_temperature_c
    screens = [
        shell for shell in cable.construction.core_shells() if shell.layer.role in ("sheath", "wire-screen")
    ]
    if rated_c >= SCREEN_LIMIT_C or any(shell.metal_name not in IEC_60949_CONSTANTS for shell in screens):
        return None
    siemens_m = [1 / shell.metal_ohm_per_m(rated_c) for shell in screens]
    own_a = [iec_withstand_a(s.metal_name, s.metal_area_m2, 1.0, rated_c, SCREEN_LIMIT_C) for s in screens]
    shares = [each / sum(siemens_m) for each in siemens_m]
    return min((float(each_a) / share for each_a, share in zip(own_a, shares, strict=True)), default=None)


def _ac_over_dc(conductor: Conductor, cable: Cable) -> float:
    dc_ohm_per_m = conductor.dc_resistance_ohm_per_m(cable.max_temperature_c)
    return 1 + skin_factor(dc_ohm_per_m, cable.frequency_hz, conductor.ks)
