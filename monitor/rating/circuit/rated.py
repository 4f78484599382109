"""A circuit at its rating, with every other circuit of its trench at its own."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from monitor.cables.cable import Cable
from monitor.cables.errors import InputError
from monitor.cables.trench import alone
from monitor.rating.circuit.assembly import Assembly, assemble
from monitor.rating.circuit.ground_plan import plan_of
from monitor.rating.circuit.soil import FormulaGround, beyond_formulae, loss_factor
from monitor.rating.circuit.solver import Circuit, SoilRise, Steady, Vector, balance, checked, solve
from monitor.rating.field.ground import GroundField, GroundPlan, Response, ground_field

MOST_FEEDBACK = 0.9
"""At 1, a rise in temperature raises the losses by enough to sustain itself. Near 1, every error grows tenfold."""
SETTLED_K = 1e-4


class InGround(NamedTuple):
    """The trench at its ratings, as one of its circuits takes the ground to be."""

    plan: GroundPlan
    ground: FormulaGround | GroundField
    response: Response
    heats: Vector
    """See Response."""
    own: range
    """The circuit's bodies, among those of the plan."""
    neighbours: tuple[range, ...] = ()

    def moist_k_m_per_w(self, bodies: range) -> Vector:
        """The steady rise of each of its own bodies, for heat from each of these."""
        return self.ground.moist.at_bodies[np.ix_(self.own, bodies)]


class Rated(NamedTuple):
    steady: Steady
    in_ground: InGround | None = None

    @property
    def neighbours_w_per_m(self) -> list[Vector]:
        """What each body of each neighbour gives to the soil."""
        return (
            [self.in_ground.heats[bodies] for bodies in self.in_ground.neighbours] if self.in_ground else []
        )


def assembly_of(cable: Cable) -> Assembly:
    return assemble(_members(cable)[0])


def _members(cable: Cable) -> list[Cable]:
    """The circuit and then its neighbours. If the ground of one needs the field solution, all of them get it."""
    members = [alone(cable), *cable.beside]
    if not cable.beside or not beyond_formulae(members):
        return members
    return [
        replace(each, installation=each.installation.model_copy(update={"ground": "field"}))
        for each in members
    ]


def at_rating(cable: Cable, *, cyclic: bool = False, neighbours_cold: bool = False) -> Rated:
    """`cyclic` credits each circuit's load factor."""
    if cable.installation.kind != "buried":
        return Rated(solve(assemble(cable).circuit))
    members = _members(cable)
    ordered = tuple(sorted(members, key=repr))  # So that the trench is solved once for all of its circuits.
    own, *others = map(ordered.index, members)
    bodies = _bodies_of([assemble(member).circuit for member in ordered])
    steady, in_ground = _trench_at_rating(ordered, cyclic, own if neighbours_cold else None)[own]
    return Rated(steady, in_ground._replace(neighbours=tuple(bodies[other] for other in others)))


def _bodies_of(circuits: Sequence[Circuit]) -> list[range]:
    ends = accumulate(len(circuit.buried) for circuit in circuits)
    return [range(end - len(circuit.buried), end) for circuit, end in zip(circuits, ends, strict=True)]


def soil_rise(response: Response, heats: Vector, own: range, mean_over_peak: float) -> SoilRise:
    """For the circuit whose bodies are `own`, with the others' heats held."""
    rows, peaks = response.at_bodies[own], np.add(own, len(response.at_bodies))
    others = heats.copy()
    others[own] = others[peaks] = 0
    load_k_m_per_w = mean_over_peak * rows[:, own] + (1 - mean_over_peak) * rows[:, peaks]
    return SoilRise(rows[:, own], load_k_m_per_w, rows @ others)


@lru_cache(maxsize=32)
def _trench_at_rating(
    members: tuple[Cable, ...], cyclic: bool, only: int | None
) -> dict[int, tuple[Steady, InGround]]:
    """Rate each circuit in turn beside the others' heat, and let the ground dry by that, until nothing moves."""
    assemblies = [assemble(member) for member in members]
    circuits = [assembly.circuit for assembly in assemblies]
    bodies, loaded = _bodies_of(circuits), range(len(members)) if only is None else [only]
    plans = {i: plan_of(assemblies, members[i]) for i in loaded}
    soils = [assembly.soil for assembly in assemblies if assembly.soil]
    grounds = {
        plan: FormulaGround(members, soils, plan) if soils else ground_field(plan)
        for plan in set(plans.values())
    }
    responses = {plan: ground.moist for plan, ground in grounds.items()}
    count = bodies[-1].stop
    heats, steadies = np.append(np.zeros(2 * count), 1.0), {}
    for sweep in range(500):
        for i in loaded:
            circuit = circuits[i]
            mean_over_peak = loss_factor(members[i].installation.load_factor) if cyclic else 1.0
            steadies[i] = steady = balance(
                circuit, soil_rise(responses[plans[i]], heats, bodies[i], mean_over_peak)
            )
            peak_w_per_m = (1 - mean_over_peak) * circuit.paths()[circuit.buried] @ steady.joule_w_per_m
            # The first to be rated would otherwise take all of the room, and leave none for the last.
            share = 1 / len(loaded) if sweep == 0 else 1
            heats[bodies[i]] = share * (steady.flow_w_per_m[circuit.buried] - peak_w_per_m)
            heats[np.add(bodies[i], count)] = share * peak_w_per_m
        responses = {plan: grounds[plan].dried(before, heats) for plan, before in responses.items()}
        taken_k = [steadies[i].temperatures_c[circuits[i].buried] - circuits[i].ambient_c for i in loaded]
        tangent = np.vstack([responses[plans[i]].at_bodies[bodies[i]] for i in loaded])
        if np.abs(tangent @ heats - np.concatenate(taken_k)).max() < SETTLED_K:
            break
    else:
        raise InputError(
            "the ratings of the circuits in this trench do not settle; check their offsets and depths"
        )
    results = {
        i: (
            checked(circuits[i], steadies[i]),
            InGround(plan, grounds[plan], responses[plan], heats, bodies[i]),
        )
        for i, plan in plans.items()
    }
    dried = only is None and not cyclic and any(response.dry.any() for response in responses.values())
    if dried and _feedback(circuits, list(steadies.values()), tangent[:, :count]) > MOST_FEEDBACK:
        raise InputError(
            "once this soil dries, the cable is at or near thermal runaway, so it has no stable rating; "
            "rate it at a warmer ambient or with a lower critical_temperature, "
            "or leave out drying and give the dry value as soil_resistivity"
        )
    return results


def _feedback(circuits: list[Circuit], steadies: list[Steady], soil_k_m_per_w: Vector) -> float:
    """The further rise that 1 K causes through the losses, in the pattern that grows most (power iteration)."""
    to_soil = [circuit.paths()[circuit.buried] for circuit in circuits]
    links_k_m_per_w = [
        each.links_k_m_per_w(at.temperatures_c) for each, at in zip(circuits, steadies, strict=True)
    ]
    patterns_k, gain = [np.ones(len(circuit.nodes)) for circuit in circuits], 0.0
    for _ in range(8):
        more_w_per_m = [
            at.current_a**2 * circuit.ohm_per_m(at.temperatures_c + pattern_k) - at.joule_w_per_m
            for circuit, at, pattern_k in zip(circuits, steadies, patterns_k, strict=True)
        ]
        soil_k = soil_k_m_per_w @ np.concatenate(list(map(np.matmul, to_soil, more_w_per_m)))
        further_k = [
            links_k_m_per_w[i] @ more_w_per_m[i] + soil_k[bodies] @ to_soil[i]
            for i, bodies in enumerate(_bodies_of(circuits))
        ]
        gain = max(
            float(each_k[circuit.conductors].max())
            for each_k, circuit in zip(further_k, circuits, strict=True)
        )
        if gain <= 0:
            break
        patterns_k = [each_k / gain for each_k in further_k]
    return gain
