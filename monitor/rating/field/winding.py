"""Steady conduction through turns of cable that are wound side by side and layer on layer.

Each turn is the cable's real cross-section, seen through patches of its outline. A patch trades heat with the one that
faces it on the next turn, by radiation and through the still air between. Turns lie squarely on each other, which
conducts worse than nesting, and the winding's curvature is left out.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import block_diag, coo_array, csc_array, diags_array
from scipy.sparse.linalg import splu, spsolve

from monitor.cables.cable import Cable
from monitor.cables.construction import Construction
from monitor.cables.units import KELVIN_AT_0_C
from monitor.rating.air import STEFAN_BOLTZMANN_W_PER_M2_K4, Surface
from monitor.rating.field.conduction import Vector, section_field

AIR_W_PER_M_K = 0.028
CONTACT_GAP_M = 0.3e-3
"""Assumed between turns that touch, for dirt and unevenness."""
PATCHES_PER_QUARTER = 8
_STEADYING_W_PER_M2_K = 0.1
"""Cools the outline so that its field can be solved, and is then taken off again."""


class Winding(NamedTuple):
    layers: int
    turns: int | None
    """Side by side in a layer. None is so many that the ends do not count."""
    outside: Surface
    """Of the outermost layer and the two ends."""
    drum: Surface | None
    """The far side of a metal drum under the first layer. None lets no heat that way."""


class _Side(NamedTuple):
    """The patches that look one way, each in the same place as on the opposite side."""

    ports: NDArray[np.intp]
    seen_m: Vector
    """Their width, seen from that way."""
    gap_m: Vector
    """From each to the plane that touches the cable there."""


class _Turn(NamedTuple):
    conductance_w_per_m_k: Vector
    """Between its ports: the loaded conductors, then the patches."""
    top: _Side
    bottom: _Side
    right: _Side
    left: _Side


@lru_cache(maxsize=16)
def _turn(cable: Construction, voltage_v: float | None) -> _Turn:
    field, loaded = section_field(cable, voltage_v), cable.loaded_cores
    radius_m, half_flat_m = cable.outer_diameter_m / 2, cable.flat_length_m / 2
    quarter_m = math.pi * radius_m / 2 + half_flat_m
    length_m = field.ports[:, cable.cores :] @ field.sector_m
    across_m, up_m = field.points_m.T
    # Along each quarter of the outline, from the middle of an end to the middle of the top or bottom.
    along_m = radius_m * np.arctan2(np.abs(up_m), np.maximum(np.abs(across_m) - half_flat_m, 0))
    along_m += np.maximum(half_flat_m - np.abs(across_m), 0)
    place = np.minimum(along_m / quarter_m * PATCHES_PER_QUARTER, PATCHES_PER_QUARTER - 1).astype(int)
    patch = place + PATCHES_PER_QUARTER * ((across_m < 0) + 2 * (up_m < 0))
    patches = length_m[:, None] * (patch[:, None] == np.arange(4 * PATCHES_PER_QUARTER))
    ports = np.column_stack([field.ports[:, :loaded], patches / patches.sum(axis=0)])
    rises_k_m_per_w = ports.T @ splu(field.cooled(np.full(cable.cores, _STEADYING_W_PER_M2_K))).solve(ports)
    steadying_w_per_m_k = np.append(np.zeros(loaded), _STEADYING_W_PER_M2_K * patches.sum(axis=0))

    patch_m = quarter_m / PATCHES_PER_QUARTER
    angles_rad = np.minimum((np.arange(PATCHES_PER_QUARTER) + 0.5) * patch_m / radius_m, math.pi / 2)

    def side(quarters: tuple[int, int], facing: Vector) -> _Side:
        own = np.concatenate(
            [loaded + each * PATCHES_PER_QUARTER + np.arange(PATCHES_PER_QUARTER) for each in quarters]
        )
        return _Side(own, np.tile(patch_m * facing, 2), np.tile(radius_m * (1 - facing), 2))

    upward, sideways = np.sin(angles_rad), np.cos(angles_rad)
    return _Turn(
        np.linalg.inv(rises_k_m_per_w) - np.diag(steadying_w_per_m_k),
        side((0, 1), upward),
        side((2, 3), upward),
        side((0, 2), sideways),
        side((1, 3), sideways),
    )


def wound_loss_w_per_m(cable: Cable, winding: Winding) -> float:
    """The loss in every turn that brings the hottest conductor of all to its limit."""
    turn, loaded = _turn(cable.construction, cable.voltage_v), cable.construction.loaded_cores
    size, columns = len(turn.conductance_w_per_m_k), winding.turns or 1
    first = size * np.arange(winding.layers * columns).reshape(winding.layers, columns, 1)
    drum = first.size * size
    middle_k = (cable.ambient_c + cable.max_temperature_c) / 2 + KELVIN_AT_0_C
    emissivity = cable.installation.emissivity
    radiation_w_per_m2_k = 4 * STEFAN_BOLTZMANN_W_PER_M2_K4 * middle_k**3 * emissivity / (2 - emissivity)

    def joined(one: NDArray[np.intp], other: NDArray[np.intp] | int, side: _Side, gaps: int) -> coo_array:
        each = side.seen_m * (radiation_w_per_m2_k + AIR_W_PER_M_K / (gaps * side.gap_m + CONTACT_GAP_M))
        ones, others, w_per_m_k = (array.ravel() for array in np.broadcast_arrays(one, other, each))
        places = np.concatenate([ones, others, ones, others]), np.concatenate([ones, others, others, ones])
        return coo_array((np.concatenate([w_per_m_k] * 2 + [-w_per_m_k] * 2), places), shape=(drum + 1,) * 2)

    inside = block_diag(
        [turn.conductance_w_per_m_k] * first.size + [np.array([[0.0 if winding.drum else 1.0]])]
    )
    inside += joined(first[:-1] + turn.top.ports, first[1:] + turn.bottom.ports, turn.top, 2)
    open_m = np.zeros(drum + 1)
    open_m[first[-1] + turn.top.ports] += turn.top.seen_m
    if winding.turns:
        inside += joined(first[:, :-1] + turn.right.ports, first[:, 1:] + turn.left.ports, turn.right, 2)
        open_m[first[:, 0] + turn.left.ports] += turn.left.seen_m
        open_m[first[:, -1] + turn.right.ports] += turn.right.seen_m
    else:
        inside += joined(first + turn.right.ports, first + turn.left.ports, turn.right, 2)
    if winding.drum:
        inside += joined(first[0] + turn.bottom.ports, drum, turn.bottom, 1)

    conductors, rated_rise_k = (first + np.arange(loaded)).ravel(), cable.max_temperature_c - cable.ambient_c
    heat = np.bincount(conductors, minlength=drum + 1) / loaded
    nodes_c, loss_w_per_m = np.full(drum + 1, cable.ambient_c + rated_rise_k / 2), 0.0
    for _ in range(50):
        cooling = open_m * [
            winding.outside.transfer_w_per_m2_k(each_c, cable.ambient_c) for each_c in nodes_c
        ]
        if winding.drum:
            drum_m = columns * turn.bottom.seen_m.sum()
            cooling[drum] = drum_m * winding.drum.transfer_w_per_m2_k(nodes_c[drum], cable.ambient_c)
        rise_k_m_per_w = spsolve(csc_array(inside + diags_array(cooling)), heat)
        before_w_per_m, loss_w_per_m = loss_w_per_m, float(rated_rise_k / rise_k_m_per_w[conductors].max())
        nodes_c = cable.ambient_c + loss_w_per_m * rise_k_m_per_w
        if math.isclose(loss_w_per_m, before_w_per_m, rel_tol=1e-4):
            break
    return loss_w_per_m
