"""A steady thermal circuit: heat flows outward from node to node, and at last into air or soil."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.cables.errors import InputError

Vector = NDArray[np.float64]
Loss = Callable[[Vector], float]
"""Heat per ampere squared of phase current, in ohm/m, from the temperatures of all nodes."""

OUTSIDE = -1
MOST_FEEDBACK = 0.9
"""At 1, a rise in temperature raises the losses by enough to sustain itself. Near 1, every error grows tenfold."""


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
    their difference in K.
    """

    constant: float = 0.0
    per_degree: tuple[float, float] = (0.0, 0.0)
    convection: float = 0.0

    def conductance_w_per_m_k(self, inner_c: float, outer_c: float) -> float:
        # The floor keeps a cable that gives off no heat from dividing by zero.
        convection: float = self.convection * max(abs(inner_c - outer_c), 1e-6) ** 0.25
        return self.constant + self.per_degree[0] * inner_c + self.per_degree[1] * outer_c + convection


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
    soil_k_m_per_w: Vector = field(default_factory=lambda: np.zeros((0, 0)))
    """The rise of each buried node for heat that leaves through each."""
    cyclic_soil_k_m_per_w: Vector | None = None
    """The same, for the peak of a daily cycle."""
    across_k_m_per_w: float = np.inf
    """The resistivity that a buried body has to heat passing across it, where its T4 counts on that."""
    dry_over_moist: float = 1.0
    critical_c: float = np.inf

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


@dataclass(frozen=True)
class Steady:
    current_a: float
    temperatures_c: Vector
    joule_w_per_m: Vector
    flow_w_per_m: Vector
    """Outward from each node."""


def solve(circuit: Circuit, *, cyclic: bool = False, foreign_rise_k: Vector | None = None) -> Steady:
    """The balanced current that brings the hottest conductor to its limit, every node at its own temperature.

    For equal cables this is the thesis's equation 6.1, with its square root. `foreign_rise_k` is what other
    circuits add at each buried node.
    """
    paths, conductors = circuit.paths(), circuit.conductors
    to_soil = paths[circuit.buried]
    soil_k_m_per_w = circuit.soil_k_m_per_w
    load_soil_k_m_per_w = (
        circuit.cyclic_soil_k_m_per_w
        if cyclic and circuit.cyclic_soil_k_m_per_w is not None
        else soil_k_m_per_w
    )
    standing_w_per_m = np.array([node.standing_w_per_m for node in circuit.nodes])
    moist_rise_k = soil_k_m_per_w @ to_soil @ standing_w_per_m + (
        0 if foreign_rise_k is None else foreign_rise_k
    )
    critical_rise_k = circuit.critical_c - circuit.ambient_c

    # The first guess falls outward, so that every film has a difference to work on.
    nodes_passed = paths.sum(axis=0)
    temperatures_c = (
        circuit.ambient_c
        + (circuit.max_temperature_c - circuit.ambient_c) * nodes_passed / nodes_passed.max()
    )
    for _ in range(500):
        links_k_m_per_w = paths.T * circuit.resistances_k_m_per_w(temperatures_c) @ paths
        ohm_per_m = np.array([node.loss(temperatures_c) if node.loss else 0.0 for node in circuit.nodes])
        # Two zones: past the critical rise, the soil's rise grows dry_over_moist times as fast.
        dry = temperatures_c[circuit.buried] > circuit.critical_c
        steeper = np.where(dry, circuit.dry_over_moist, 1.0)
        soil_rise_k = steeper * moist_rise_k - (steeper - 1) * np.where(dry, critical_rise_k, 0.0)
        idle_c = circuit.ambient_c + links_k_m_per_w @ standing_w_per_m + soil_rise_k @ to_soil
        rise_k_per_a2 = (
            links_k_m_per_w @ ohm_per_m + steeper * (load_soil_k_m_per_w @ to_soil @ ohm_per_m) @ to_soil
        )
        squared_a2 = max(
            0.0, float(np.min((circuit.max_temperature_c - idle_c[conductors]) / rise_k_per_a2[conductors]))
        )
        before_c, temperatures_c = temperatures_c, idle_c + squared_a2 * rise_k_per_a2
        if np.abs(temperatures_c - before_c).max() < 1e-7:
            break
    else:
        raise InputError(
            "the temperatures do not settle; check the installation's dimensions and resistivities"
        )
    if squared_a2 == 0:
        raise InputError(
            f"with no current at all, dielectric loss, sun or neighbours heat the conductor to "
            f"{idle_c[conductors].max():.0f} degC, past its max_temperature"
        )
    if dry.any() and not cyclic:
        rise_k_per_ohm = squared_a2 * (
            links_k_m_per_w + to_soil.T @ (steeper[:, None] * soil_k_m_per_w) @ to_soil
        )
        if _feedback(circuit, temperatures_c, rise_k_per_ohm) > MOST_FEEDBACK:
            raise InputError(
                "once this soil dries, the cable is at or near thermal runaway, so it has no stable rating; "
                "rate it at a warmer ambient or with a lower critical_temperature, "
                "or leave out drying and give the dry value as soil_resistivity"
            )
    joule_w_per_m = squared_a2 * ohm_per_m
    return Steady(squared_a2**0.5, temperatures_c, joule_w_per_m, paths @ (joule_w_per_m + standing_w_per_m))


def _feedback(circuit: Circuit, temperatures_c: Vector, rise_k_per_ohm: Vector) -> float:
    """The further rise that 1 K causes through the losses, in the pattern that grows most (power iteration)."""

    def rise_k(at_c: Vector) -> Vector:
        return rise_k_per_ohm @ [node.loss(at_c) if node.loss else 0.0 for node in circuit.nodes]

    rated_k, pattern_k, gain = rise_k(temperatures_c), np.ones(len(temperatures_c)), 0.0
    for _ in range(8):
        further_k = rise_k(temperatures_c + pattern_k) - rated_k
        if (gain := float(further_k[circuit.conductors].max())) <= 0:
            break
        pattern_k = further_k / gain
    return gain
