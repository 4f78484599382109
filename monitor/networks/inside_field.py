"""The inside of a multi-core cable as modes of its real cross-section, to be joined to a thermal circuit."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu

from monitor.cables.construction import Construction
from monitor.rating.circuit.assembly import Assembly
from monitor.rating.circuit.interior import uneven_part
from monitor.rating.circuit.solver import Steady
from monitor.rating.field.conduction import section_field
from monitor.thermal.network import Array

RATES_PER_S = (0, 1e-3, 1e-2, 0.1, 1, 30)
"""The modes answer every port exactly at these speeds."""
MOST_TRIM = 0.9
"""Of the rise of the screens over the outline."""


class Inside(NamedTuple):
    """Each mode has the whole capacity. The first is the mean temperature, and conducts nothing away."""

    nodes: list[int]
    """The circuit's node at each port: conductors, screens, and last the outline."""
    replaced: set[int]
    """Every node inside the outline."""
    ports: Array
    """Shape (modes, ports)."""
    conductances_w_per_m_k: Array
    capacity_j_per_m_k: float
    cooler_k: Array
    """How far each port stays below its node's temperature in the rating."""


class _Projected(NamedTuple):
    """In a basis of fields that hold no heat on the whole, each with the mean square 1."""

    conductance_w_per_m_k: Array
    ports: Array
    capacity_j_per_m_k: float


def insides_of(assembly: Assembly, rated: Steady) -> list[Inside]:
    """One for each cable of two to four cores."""
    if assembly.interior.cores == 1:
        return []
    construction, evening_w_per_m2_k = uneven_part(assembly.cable)
    field, circuit = _projected(construction, assembly.cable.voltage_v, evening_w_per_m2_k), assembly.circuit
    paths, insides = circuit.paths(), []
    heat_w_per_m = rated.joule_w_per_m + [node.standing_w_per_m for node in circuit.nodes]
    for index in sorted({core.cable for core in assembly.cores}):
        cores = [core for core in assembly.cores if core.cable == index]
        outline = [*cores[0].common_metals, cores[0].surface][0]
        heated = [core.conductor for core in cores] + [node for core in cores for node in core.screens]
        replaced = {node for node in np.flatnonzero(paths[:, heated].any(axis=1)).tolist() if node > outline}
        wanted_k = rated.temperatures_c[heated] - rated.temperatures_c[outline]
        conductance, rise_k = _trimmed(field, heat_w_per_m[heated], wanted_k[: len(cores)])
        conductances, shapes = eigh(conductance)
        ports = np.vstack([np.ones(len(heated) + 1), shapes.T @ field.ports])
        insides.append(
            Inside(
                [*heated, outline],
                replaced,
                ports,
                np.append(0, conductances),
                field.capacity_j_per_m_k,
                np.append(wanted_k - rise_k, 0),
            )
        )
    return insides


def _trimmed(field: _Projected, heat_w_per_m: Array, conductors_k: Array) -> tuple[Array, Array]:
    """A conductance that gives the hottest conductor its rise in the rating, and each port's rise with it.

    The two differ where the rating uses the standard's curves. One more path, from the mean of the cores to the
    outline, takes up the difference, so the contrast between cores stays real. It starts at the outermost screens
    if it can: the insulation, which decides short overloads, then stays as it is too.
    """
    cores, to_outline = len(conductors_k), field.ports[:, :-1] - field.ports[:, -1:]
    resistances = to_outline.T @ np.linalg.solve(field.conductance_w_per_m_k, to_outline)
    rise_k = resistances @ heat_w_per_m
    hottest, screens = int(rise_k[:cores].argmax()), len(rise_k) // cores - 1
    excess_k = rise_k[hottest] - conductors_k.max()
    start = cores + screens * np.arange(1, cores + 1) - 1 if screens else np.arange(cores)
    if abs(excess_k) > MOST_TRIM * rise_k[start].mean():
        start = np.arange(cores)
    # Sherman and Morrison's formula, solved for the path's conductance.
    relief = resistances[:, start].mean(axis=1)
    bypassed_w_per_m = excess_k / relief[hottest]
    rise_k -= bypassed_w_per_m * relief
    path = to_outline[:, start].mean(axis=1)
    return field.conductance_w_per_m_k + bypassed_w_per_m / rise_k[start].mean() * np.outer(
        path, path
    ), rise_k


@lru_cache(maxsize=16)
def _projected(cable: Construction, voltage_v: float | None, evening_w_per_m2_k: float) -> _Projected:
    """A rational Krylov projection. Heat leaves the outline evenly, and more where that is over its mean."""
    field = section_field(cable, voltage_v, 1)
    outline_m, capacity = field.sector_m.sum(), field.capacity_j_per_m_k
    outline = field.ports[:, cable.cores :] @ field.sector_m / outline_m
    ports = np.column_stack([field.ports[:, : cable.cores], field.screens, outline])
    cooled = field.cooled(np.full(cable.cores, evening_w_per_m2_k))
    systems = [cooled + diags_array(rate * capacity) for rate in RATES_PER_S]
    fields = np.hstack([splu(csc_array(system)).solve(ports) for system in systems])

    shares = capacity / capacity.sum()
    fields /= np.sqrt(shares @ fields**2)
    fields -= shares @ fields
    squares, mixes = eigh(fields.T @ (shares[:, None] * fields))
    basis = fields @ (mixes[:, squares > 1e-10] / np.sqrt(squares[squares > 1e-10]))
    mean = outline @ basis
    whole = basis.T @ (cooled @ basis) - evening_w_per_m2_k * outline_m * np.outer(mean, mean)
    return _Projected(whole, basis.T @ ports, float(capacity.sum()))
