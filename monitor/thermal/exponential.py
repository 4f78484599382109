"""The exponential estimator: one mode, whose steady rise is a power of the current."""

import math
from dataclasses import dataclass

from monitor.thermal.compiled import inlined
from monitor.thermal.packed import Packed


@dataclass(frozen=True)
class Exponential(Packed):
    """Steady rise = idle_rise + load_rise (I / current)^exponent (RI 9463 figures 6 and 8)."""

    current_a: float
    load_rise_k: float
    exponent: float
    heating_s: float
    cooling_s: float
    idle_rise_k: float = 0.0


@inlined
def steady_rise_k(estimator: Exponential, current_a: float) -> float:
    share: float = (current_a / estimator.current_a) ** estimator.exponent
    return estimator.idle_rise_k + estimator.load_rise_k * share


@inlined
def approach_c(estimator: Exponential, start_c: float, final_c: float, span_s: float) -> float:
    """T = (T_i - T_f) exp(-t / tau) + T_f (RI 9463 equation 13)."""
    time_constant_s = estimator.heating_s if final_c >= start_c else estimator.cooling_s
    spans = span_s / time_constant_s
    share = (
        spans * (1 - spans * (1 / 2 - spans * (1 / 6 - spans / 24))) if spans < 1e-2 else 1 - math.exp(-spans)
    )
    return start_c + (final_c - start_c) * share
