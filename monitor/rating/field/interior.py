"""Steady conduction from a multi-core cable's conductors to an outline around them."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import splu

from monitor.cables.construction import Construction
from monitor.rating.field.conduction import section_field
from monitor.rating.field.mesh import POINTS_PER_RING

ISOTHERMAL_W_PER_M2_K = 1e6


class Conduction(NamedTuple):
    """The hottest conductor's rise over the outline's mean, for 1 W/m in..."""

    every_core_k_m_per_w: float
    """Every one that carries a phase."""
    one_core_k_m_per_w: float


@lru_cache(maxsize=64)
def conduction_to_outside(
    cable: Construction, voltage_v: float | None, evening_w_per_m2_k: float
) -> Conduction:
    """Where the outline is 1 K over its mean, it gives off `evening_w_per_m2_k` more than elsewhere."""
    # Most of the heat leaves where a core is nearest the outside. A thin wall there needs a finer mesh.
    wall_m = (cable.outer_diameter_m - cable.laid_up_diameter_m) / 2
    coarse = math.pi * cable.core_diameter_m / POINTS_PER_RING > 3 * wall_m
    field = section_field(cable, voltage_v, 2 if coarse else 1)
    conductors = field.ports[:, : cable.loaded_cores]
    solver = splu(field.cooled(np.full(cable.cores, evening_w_per_m2_k)))
    rises = conductors.T @ solver.solve(conductors) - 1 / (evening_w_per_m2_k * field.sector_m.sum())
    return Conduction(float(rises.sum(axis=1).max()), float(rises.diagonal().max()))
