"""A steady thermal circuit: heat flows outward from node to node, and at last into air or soil."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.cables.errors import InputError
from monitor.cables.units import KELVIN_AT_0_C

Vector = NDArray[np.float64]
Loss = Callable[[Vector], float]
"""Heat per ampere squared of phase current, in ohm/m, from the temperatures of all nodes."""

OUTSIDE = -1


class Stratum(NamedTuple):
    """A layer that resists and stores heat."""

    resistance_k_m_per_w: float
    capacity_j_per_m_k: float
    diameter_ratio: float = 1.0
    """Outer over inner: it says how the capacity is spread along the resistance."""

    def scaled(self, factor: float) -> "Stratum":
        return self._replace(resistance_k_m_per_w=self.resistance_k_m_per_w * factor)


def resistance_of(strata: tuple[Stratum, ...]) -> float:
    return sum(stratum.resistance_k_m_per_w for stratum in strata)


class Film(NamedTuple):
    """A gas or liquid whose conductance, in W/(m K), depends on the temperatures on its two sides.

    It is `constant`, plus `per_degree` times each of the two in degC, plus `convection` times the fourth root of
    their difference in K, plus `radiation` times (T1^2 + T2^2) (T1 + T2) in K.
    """

    constant: float = 0.0
    per_degree: tuple[float, float] = (0.0, 0.0)
    convection: float = 0.0
    radiation: float = 0.0

    def conductance_w_per_m_k(self, inner_c: float, outer_c: float) -> float:
        # The floor keeps a cable that gives off no heat from dividing by zero.
        convection: float = self.convection * max(abs(inner_c - outer_c), 1e-6) ** 0.25
        inner_k, outer_k = inner_c + KELVIN_AT_0_C, outer_c + KELVIN_AT_0_C
        radiation = self.radiation * (inner_k**2 + outer_k**2) * (inner_k + outer_k)
        return (
            self.constant
            + self.per_degree[0] * inner_c
            + self.per_degree[1] * outer_c
            + convection
            + radiation
        )


@dataclass(frozen=True)
class Node:
    """A place with one temperature, and the way out from it: through strata or a film."""

    outward: int
    strata: tuple[Stratum, ...] = ()
    film: Film | None = None
    capacity_j_per_m_k: float = 0.0
    dielectric_w_per_m: float = 0.0
    sun_w_per_m: float = 0.0
    loss: Loss | None = None
    phases: tuple[int, ...] = ()
    """The phases whose mean squared current drives `loss`; none means the largest current."""

    @property
    def standing_w_per_m(self) -> float:
        return self.dielectric_w_per_m + self.sun_w_per_m


@dataclass
class Circuit:
    ambient_c: float
    max_temperature_c: float
    nodes: list[Node] = field(default_factory=list)
    """A node comes after the one outward from it."""
    conductors: list[int] = field(default_factory=list)
    surfaces: list[int] = field(default_factory=list)
    buried: list[int] = field(default_factory=list)
    """The nodes that touch soil."""

    def add(self, node: Node) -> int:
        self.nodes.append(node)
        return len(self.nodes) - 1

    def paths(self) -> Vector:
        """1 where the column's heat passes through the row's node."""
        paths = np.eye(len(self.nodes))
        for index, node in enumerate(self.nodes):
            if node.outward != OUTSIDE:
                paths[:, index] += paths[:, node.outward]
        return paths

    def resistances_k_m_per_w(self, temperatures_c: Vector) -> Vector:
        """From each node to the next."""
        with_ambient_c = np.append(temperatures_c, self.ambient_c)
        return np.array(
            [
                resistance_of(node.strata)
                if node.film is None
                else 1 / node.film.conductance_w_per_m_k(with_ambient_c[index], with_ambient_c[node.outward])
                for index, node in enumerate(self.nodes)
            ]
        )

    def links_k_m_per_w(self, temperatures_c: Vector) -> Vector:
        """The rise of each node over the air or soil, for heat in each."""
        paths = self.paths()
        return paths.T * self.resistances_k_m_per_w(temperatures_c) @ paths

    def ohm_per_m(self, temperatures_c: Vector) -> Vector:
        return np.array([node.loss(temperatures_c) if node.loss else 0.0 for node in self.nodes])


class SoilRise(NamedTuple):
    """The rise of each buried node: for heat that leaves through each, and from all else."""

    standing_k_m_per_w: Vector
    load_k_m_per_w: Vector
    """For heat that the current makes. At the peak of a daily cycle it is the less."""
    foreign_k: Vector


NO_SOIL = SoilRise(np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0))


@dataclass(frozen=True)
class Steady:
    current_a: float
    temperatures_c: Vector
    joule_w_per_m: Vector
    flow_w_per_m: Vector
    """Outward from each node."""


def solve(circuit: Circuit) -> Steady:
    """The rating of a circuit that touches no soil."""
    return checked(circuit, balance(circuit, NO_SOIL))


def checked(circuit: Circuit, steady: Steady) -> Steady:
    if steady.current_a == 0:
        raise InputError(
            f"with no current at all, dielectric loss, sun or neighbours heat the conductor to "
            f"{steady.temperatures_c[circuit.conductors].max():.0f} degC, past its max_temperature"
        )
    return steady


def balance(circuit: Circuit, soil: SoilRise) -> Steady:
    """The balanced current that brings the hottest conductor to its limit, every node at its own temperature.

    For equal cables this is the thesis's equation 6.1, with its square root.
    """
    paths, conductors = circuit.paths(), circuit.conductors
    to_soil = paths[circuit.buried]
    standing_w_per_m = np.array([node.standing_w_per_m for node in circuit.nodes])
    idle_soil_k = (soil.standing_k_m_per_w @ to_soil @ standing_w_per_m + soil.foreign_k) @ to_soil
    load_soil_k_m_per_w = to_soil.T @ soil.load_k_m_per_w @ to_soil

    # The first guess falls outward, so that every film has a difference to work on.
    nodes_passed, rated_rise_k = paths.sum(axis=0), circuit.max_temperature_c - circuit.ambient_c
    temperatures_c = circuit.ambient_c + rated_rise_k * nodes_passed / nodes_passed.max()
    for _ in range(500):
        links_k_m_per_w, ohm_per_m = (
            circuit.links_k_m_per_w(temperatures_c),
            circuit.ohm_per_m(temperatures_c),
        )
        idle_c = circuit.ambient_c + links_k_m_per_w @ standing_w_per_m + idle_soil_k
        rise_k_per_a2 = (links_k_m_per_w + load_soil_k_m_per_w) @ ohm_per_m
        room_k = circuit.max_temperature_c - idle_c[conductors]
        squared_a2 = max(0.0, float(np.min(room_k / rise_k_per_a2[conductors])))
        before_c, temperatures_c = temperatures_c, idle_c + squared_a2 * rise_k_per_a2
        if np.abs(temperatures_c - before_c).max() < 1e-7:
            joule_w_per_m = squared_a2 * ohm_per_m
            return Steady(
                squared_a2**0.5, temperatures_c, joule_w_per_m, paths @ (joule_w_per_m + standing_w_per_m)
            )
    raise InputError("the temperatures do not settle; check the installation's dimensions and resistivities")
