"""A thermal network as a few decaying modes, with all that is not linear fed back as input.

outputs = readout @ modes
signals = outputs, then conditions (the ambient first)
input j = law j of the signals and the squared currents
d modes / dt = rate * (inputs @ gain - modes)
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.thermal.packed import Packed

Array = NDArray[np.float64]

JOULE, EXCHANGE, LINEAR, EXCESS, STANDING = range(5)

# What a JOULE law's weights multiply: each phase's current squared, and the largest of them.
PHASE_A, PHASE_B, PHASE_C, LARGEST = range(4)
ENERGISED = 4
"""The place in the same array of a 1 that STANDING laws multiply; it is 0 to find the cold state."""

ZERO_RESISTANCE_K = 234.5
"""Copper's resistance extrapolates to zero this far below 0 degC."""
MELTING_C = 1085.0
"""Copper melts. Resistance rises no further, which keeps a runaway finite, and nothing hotter is reported."""
CHARRING_C = 400.0
"""Convection and radiation coefficients rise no further: no jacket is left to have them."""


class Law(NamedTuple):
    kind: int
    first: int
    second: int
    terms: tuple[float, ...]


def joule(
    weights: Sequence[float],
    temperature: int,
    ohm_per_m: Callable[[float], float],
    exact_c: Sequence[float],
    neutral: float = 0.0,
) -> Law:
    """Heat = (weights . squared currents) x R(signal `temperature`).

    R is taken as c0 + c1 T + c2 / T, T = theta + 234.5, through `ohm_per_m` at the three temperatures `exact_c`.
    That is exact for direct current, and the last term has the shape of skin effect and of sheath losses.
    `neutral` weighs a^2 + b^2 + c^2 - ab - bc - ca, the square of the sum of three currents 120 degrees apart.
    """
    absolute = np.array(exact_c) + ZERO_RESISTANCE_K
    shapes = np.column_stack([np.ones(3), absolute, 1 / absolute])
    terms = (*weights, *np.linalg.solve(shapes, [ohm_per_m(t) for t in exact_c]))
    return Law(JOULE, temperature, 0, (*terms, neutral) if neutral else terms)


def exchange(
    first: int,
    second: int,
    *,
    passed: tuple[float, float],
    constant: float = 0.0,
    per_degree: tuple[float, float] = (0.0, 0.0),
    convection: float = 0.0,
    radiation: float = 0.0,
) -> Law:
    """Heat into `first` = passed . (T1, T2) - g (T1 - T2).

    g = constant + per_degree . (T1, T2) + convection |T1 - T2|^0.25 + radiation (T1^2 + T2^2)(T1 + T2), the last
    in kelvin. `passed` hands back what a stand-in conductance g0 in the linear network took: (g0, 0) if that
    leads to 0 degC, (g0, -g0) if it joins the two.
    """
    return Law(EXCHANGE, first, second, (*passed, constant, *per_degree, convection, radiation))


def linear(signal: int, factor: float = 1.0, constant: float = 0.0) -> Law:
    """constant + factor x signal: an ambient, or a neighbour's loss."""
    return Law(LINEAR, signal, 0, (constant, factor))


def excess(first: int, second: int, threshold: float, factor: float, second_weight: float = 1.0) -> Law:
    """factor x max(0, first - second_weight x second - threshold): soil that dries."""
    return Law(EXCESS, first, second, (threshold, factor, second_weight))


def standing(heat: float) -> Law:
    """Heat that needs no current, such as dielectric loss or sunshine. A cold start is without it."""
    return Law(STANDING, 0, 0, (heat,))


def only(load: int) -> tuple[float, ...]:
    """JOULE weights that follow one of PHASE_A, PHASE_B, PHASE_C and LARGEST."""
    return tuple(float(each == load) for each in range(4))


@dataclass(frozen=True, eq=False)
class Network(Packed):
    """Made by `make_network`. Never changed, so cables of one kind share it."""

    conductors: int
    """This many of the first outputs are conductor temperatures."""
    conditions: int
    rates_per_s: Array
    """Shape (2, modes): while a mode rises, and while it falls."""
    gain: Array
    """Shape (inputs, modes): where each mode settles for one unit of each input."""
    readout: Array
    """Shape (outputs, modes)."""
    laws: NDArray[np.int64]
    """Shape (inputs, 3): kind, first signal, second signal."""
    terms: Array
    """Shape (inputs, 7), or 8 in a network with a neutral."""
    reach: Array
    """The most that one unit of each mode moves any conductor."""
    load_shape: Array
    """Where each mode settles for a unit of balanced load."""
    shared_heat: Array
    """The share of each input that warms the soil around neighbouring circuits."""


def make_network(
    rates_per_s: Array,
    gain: Array,
    readout: Array,
    laws: Sequence[Law],
    *,
    conductors: int,
    conditions: int = 1,
    cooling_rates_per_s: Array | None = None,
    shared_heat: Array | None = None,
) -> Network:
    width = max(7, *(len(law.terms) for law in laws))
    terms = np.array([law.terms + (0.0,) * (width - len(law.terms)) for law in laws], dtype=float)
    kinds = np.array([law[:3] for law in laws], dtype=np.int64)
    warm = 90 + ZERO_RESISTANCE_K
    unit_load = (kinds[:, 0] == JOULE) * terms[:, :4].sum(axis=1) * (terms[:, 4:7] @ [1, warm, 1 / warm])
    falling = rates_per_s if cooling_rates_per_s is None else cooling_rates_per_s
    return Network(
        conductors,
        conditions,
        np.array([rates_per_s, falling], dtype=float),
        np.array(gain, dtype=float, order="C"),
        np.array(readout, dtype=float, order="C"),
        kinds,
        terms,
        np.abs(readout[:conductors]).max(axis=0).astype(float),
        unit_load @ gain,
        np.zeros(len(laws)) if shared_heat is None else np.array(shared_heat, dtype=float),
    )


# Rows of State.work.
MODES, TARGET, TRIAL, TRIAL_TARGET, GROWTH, FALLING_GROWTH, RAMP, FALLING_RAMP = range(8)
# Places in State.steps_s.
PREPARED, PROPOSED = range(2)


@dataclass(frozen=True, eq=False)
class State(Packed):
    """One cable's modes and what drives them, with room for the kernel's arithmetic."""

    work: Array
    signals: Array
    load_a2: Array
    inputs: Array
    corrections_k: Array
    steps_s: Array


def make_state(network: Network) -> State:
    outputs, modes = network.readout.shape
    return State(
        np.zeros((8, modes)),
        np.zeros(outputs + network.conditions),
        np.array([0.0, 0.0, 0.0, 0.0, 1.0]),
        np.zeros(len(network.laws)),
        np.zeros(outputs),
        np.array([0.0, np.inf]),
    )
