"""How single-core cables in parallel share their phase's current (Sundqvist's thesis, section 8)."""

import math
from collections.abc import Sequence
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.cables.layout import Point

Phasors = NDArray[np.complex128]

PHASE_CURRENTS = np.exp(-2j * np.pi / 3 * np.arange(3))
"""B lags A."""


class Balance(NamedTuple):
    """Equation 8.13. Both are 1 when the cables share equally."""

    loss_index: float
    peak_index: float


def _mutual_ohm_per_m(axes_m: Sequence[Point], own_radius_m: float, frequency_hz: float) -> Phasors:
    """j omega mu0 / (2 pi) ln(1 / D) (equation 8.4), with omega = 2 pi `frequency_hz`.

    D is the distance between two axes in metres, and `own_radius_m` for a cable's distance from itself.
    """
    points = np.array(axes_m)
    apart_m = np.linalg.norm(points[:, None] - points, axis=2) + own_radius_m * np.eye(len(points))
    return np.asarray(-4e-7j * math.pi * frequency_hz * np.log(apart_m))


def sheath_coupling(
    axes_m: Sequence[Point], radius_m: float, ohm_per_m: float, frequency_hz: float
) -> Phasors:
    """Sheath currents per conductor current, with both ends bonded: one voltage drop, no current to earth.

    `radius_m` is the sheath's mean radius, and `ohm_per_m` its resistance.
    """
    mutual_ohm_per_m, count = _mutual_ohm_per_m(axes_m, radius_m, frequency_hz), len(axes_m)
    bordered = np.pad(mutual_ohm_per_m + ohm_per_m * np.eye(count), (0, 1), constant_values=1e-4)
    bordered[-1, -1] = 0
    return np.asarray(
        np.linalg.solve(bordered, np.pad(-mutual_ohm_per_m, ((0, 1), (0, 0))))[:count], dtype=complex
    )


def impedance_ohm_per_m(
    axes_m: Sequence[Point],
    radius_m: float,
    ohm_per_m: float,
    frequency_hz: float,
    bonded_sheath: tuple[float, float] | None = None,
) -> Phasors:
    """Z of equations 8.3 and 8.4: the voltage drop along each conductor for 1 A in each.

    `radius_m` and `ohm_per_m` are the conductor's. A `bonded_sheath`, as mean radius and ohm/m, adds its currents'
    effect.
    """
    # The internal inductance, mu0 / (8 pi), is the same as a radius smaller by e^(1/4).
    unsheathed_ohm_per_m = _mutual_ohm_per_m(
        axes_m, radius_m * math.exp(-0.25), frequency_hz
    ) + ohm_per_m * np.eye(len(axes_m))
    if bonded_sheath is None:
        return unsheathed_ohm_per_m
    coupling = sheath_coupling(axes_m, *bonded_sheath, frequency_hz)
    return unsheathed_ohm_per_m + _mutual_ohm_per_m(axes_m, bonded_sheath[0], frequency_hz) @ coupling


def cable_currents(z_ohm_per_m: Phasors, phases: Sequence[int] | NDArray[np.intp]) -> Phasors:
    """Each cable's current for 1 A in each phase (equation 8.12): I = Z^-1 B (B' Z^-1 B)^-1 I_phase.

    Z is `z_ohm_per_m` and B the incidence of cables on phases. `phases` may hold one order in each row.
    """
    incidence = np.eye(3)[np.asarray(phases)]
    admittance_s_m = np.linalg.inv(z_ohm_per_m) @ incidence
    drops_v_per_m = np.linalg.solve(incidence.swapaxes(-1, -2) @ admittance_s_m, PHASE_CURRENTS)
    return np.asarray((admittance_s_m @ drops_v_per_m[..., None])[..., 0], dtype=complex)


def balance(currents: Phasors) -> Balance:
    over_equal = np.abs(currents) * len(currents) / 3
    return Balance(float(np.mean(over_equal**2)), float(over_equal.max()))


def best_order(z_ohm_per_m: Phasors) -> tuple[tuple[int, ...], Balance]:
    """The order with the lowest peak index, of all that have each phase once in every three cables (8.3)."""
    triples = list(permutations(range(3)))
    # Renaming the phases in rotation changes nothing, so the first cable is phase A.
    orders = np.array(list(product(triples[:2], *[triples] * (len(z_ohm_per_m) // 3 - 1))))
    orders = orders.reshape(len(orders), -1)
    currents = cable_currents(z_ohm_per_m, orders)
    best = int(np.abs(currents).max(axis=1).round(9).argmin())
    return tuple(int(phase) for phase in orders[best]), balance(currents[best])


def spelt(phases: Sequence[int]) -> str:
    """Like "ABC CBA"."""
    letters = "".join("ABC"[phase] for phase in phases)
    return " ".join(letters[start : start + 3] for start in range(0, len(letters), 3))


def eddy_coefficients(axes_m: Sequence[Point], currents: Phasors, spacing_m: float) -> NDArray[np.float64]:
    """The coefficient of lambda0 for each sheath, from the field that all other cables make at its axis.

    For one circuit this gives IEC 60287's 3 (trefoil), 6 (middle) and 1.5 (outer).
    """
    points = np.array(axes_m)
    offsets_m = points[:, None] - points
    squared_m2 = (offsets_m**2).sum(axis=2) + np.eye(len(points))
    field_a_per_m = np.einsum("ijk,ij,j->ik", offsets_m, 1 / squared_m2, currents)
    return np.asarray(2 * spacing_m**2 * (np.abs(field_a_per_m) ** 2).sum(axis=1) / np.abs(currents) ** 2)
