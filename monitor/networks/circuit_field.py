"""A rated thermal circuit as a large linear system: its layers cut into cells, and the ground around it."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import block_diag, csc_array, diags_array, lil_array

from monitor.networks.inside_field import Inside
from monitor.networks.soil_field import DryingCurve, soil_field
from monitor.rating.circuit.rated import Rated
from monitor.rating.circuit.solver import OUTSIDE, Circuit, Stratum
from monitor.thermal.network import Array

FACES = np.array([0, 0.004, 0.012, 0.03, 0.07, 0.14, 0.25, 0.4, 0.55, 0.7, 0.85, 1])
"""Where a layer is cut, as shares of its resistance: thin cells inside, for short overloads."""
CONTACT_K_M_PER_W = 1e-5
"""Between parts that touch. It is too small to matter, and keeps every conductance finite."""
JOINT_K_M_PER_W = 1e-7
"""Between a node and the same place in a cross-section. All of a fault's heat passes it."""


@dataclass(frozen=True)
class CircuitField:
    """C dT/dt + K T = heat. The circuit's own nodes come first. Films conduct as they do at the rating."""

    conductance: csc_array
    capacity: Array
    ambient: Array
    """The heat that 1 degC of ambient puts in at each node."""
    soil_rise: Array
    """Shape (nodes, buried bodies): reads the ground's rise at each."""
    soil_offset: Array
    """The same shape: the heat that comes from raising the ground by 1 K at one body alone."""
    neighbours: list[Array]
    """Where 1 W/m of each neighbour's loss goes."""
    drying: list[DryingCurve]
    cooler_k: Array
    """How far each node stays below its temperature in the rating, as a flat cable's outer cores do."""

    def at(self, nodes: list[int], weights: Array | float = 1.0) -> Array:
        port = np.zeros(len(self.capacity))
        port[nodes] = weights
        return port


def circuit_field(circuit: Circuit, rated: Rated, insides: list[Inside]) -> CircuitField:
    """The `insides` take the place of the layers between their nodes."""
    capacities, links = _cells(circuit, rated.steady.temperatures_c, insides)
    own, cooler_k, joints = [csc_array((len(capacities),) * 2)], np.zeros(len(circuit.nodes)), []
    for inside in insides:
        modes = len(capacities) + np.arange(len(inside.ports))
        joints += [(node, modes, port) for node, port in zip(inside.nodes, inside.ports.T, strict=True)]
        capacities += [inside.capacity_j_per_m_k] * len(modes)
        own.append(csc_array(diags_array(inside.conductances_w_per_m_k)))
        cooler_k[inside.nodes] = inside.cooler_k
    cells = len(capacities)
    ground, outlines = csc_array((0, 0)), np.zeros((0, 0))
    neighbours: list[Array] = []
    drying: list[DryingCurve] = []
    if rated.in_ground:
        soil = soil_field(rated.in_ground)
        ground, capacities = soil.conductance, [*capacities, *soil.capacity]
        outlines, neighbours, drying = soil.outlines, soil.neighbours, soil.drying
    soil_rise = np.pad(outlines, ((cells, 0), (0, 0)))

    # A row for each link: the difference in temperature that drives heat through it.
    differences = lil_array((len(links) + len(joints), len(capacities)))
    for row, (inner, outer, _) in enumerate(links):
        differences[row, inner] = 1
        if outer != OUTSIDE:
            differences[row, outer] = -1
    for row, (node, modes, port) in enumerate(joints, len(links)):
        differences[row, node], differences[row, modes] = 1, -port
    leaving = [row for row, (_, outer, _) in enumerate(links) if outer == OUTSIDE]
    buried = [row for row in leaving if links[row][0] in circuit.buried]
    for row, rise in zip(buried, soil_rise.T, strict=True):
        nodes = np.flatnonzero(rise)
        differences[row, nodes] = -rise[nodes]
    resistances = [resistance for *_, resistance in links] + [JOINT_K_M_PER_W] * len(joints)
    flows = csc_array(differences.T @ diags_array(1 / np.array(resistances)))
    return CircuitField(
        csc_array(flows @ differences + block_diag([*own, ground])),
        np.array(capacities),
        flows[:, leaving].toarray().sum(axis=1),
        soil_rise,
        flows[:, buried].toarray(),
        [np.pad(port, (cells, 0)) for port in neighbours],
        [curve._replace(port=np.pad(curve.port, (cells, 0))) for curve in drying],
        cooler_k,
    )


def _cells(
    circuit: Circuit, rated_c: Array, insides: list[Inside]
) -> tuple[list[float], list[tuple[int, int, float]]]:
    """Each cell's heat capacity, and each link's inner cell, outer cell and resistance."""
    capacities = [node.capacity_j_per_m_k for node in circuit.nodes]
    links: list[tuple[int, int, float]] = []
    passed = {node: inside for inside in insides for node in inside.replaced}
    for index, (node, whole) in enumerate(
        zip(circuit.nodes, circuit.resistances_k_m_per_w(rated_c), strict=True)
    ):
        if inside := passed.get(index):
            capacities[index] = 0.0
            if index not in inside.nodes:  # A mere boundary between layers: no heat comes this way now.
                links.append((index, inside.nodes[-1], 1.0))
            continue
        slices = [each for stratum in node.strata for each in _slices(stratum)] or [(whole, 0.0)]
        cells = [index, *range(len(capacities), len(capacities) + len(slices) - 1), node.outward]
        capacities += [0.0] * (len(slices) - 1)
        for inner, outer, (resistance, capacity) in zip(cells, cells[1:], slices, strict=False):
            links.append((inner, outer, max(resistance, CONTACT_K_M_PER_W)))
            capacities[inner] += capacity / 2
            capacities[inner if outer == OUTSIDE else outer] += capacity / 2
    return capacities, links


def _slices(stratum: Stratum) -> list[tuple[float, float]]:
    """Resistance and capacity. In a tube, equal steps of resistance are equal ratios of diameter."""
    resistance, capacity, ratio = stratum
    if capacity == 0 or resistance * FACES[1] < CONTACT_K_M_PER_W:
        return [(resistance, capacity)]
    within = (ratio ** (2 * FACES) - 1) / (ratio**2 - 1) if ratio > 1 else FACES
    return list(zip(resistance * np.diff(FACES), capacity * np.diff(within), strict=True))
