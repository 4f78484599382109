"""A circuit at its rating, with every other circuit of its trench at its own."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from monitor.cables.cable import Cable
from monitor.cables.errors import InputError
from monitor.cables.trench import alone
from monitor.rating.circuit.assembly import assemble
from monitor.rating.circuit.soil import loss_factor, mutual_k_m_per_w
from monitor.rating.circuit.solver import Steady, Vector, solve


class Rated(NamedTuple):
    steady: Steady
    neighbours_w_per_m: tuple[Vector, ...] = ()
    """What each body of each neighbour gives to the soil."""


def at_rating(cable: Cable, *, cyclic: bool = False) -> Rated:
    """`cyclic` credits each circuit's load factor."""
    if not cable.neighbours:
        return Rated(solve(assemble(cable).circuit, cyclic=cyclic))
    members = [alone(cable), *cable.beside]
    ordered = tuple(sorted(members, key=repr))  # So that the trench is solved once for all of its circuits.
    results = dict(zip(ordered, _trench_at_rating(ordered, cyclic), strict=True))
    return Rated(results[members[0]][0], tuple(results[member][1] for member in members[1:]))


@lru_cache(maxsize=32)
def _trench_at_rating(members: tuple[Cable, ...], cyclic: bool) -> list[tuple[Steady, Vector]]:
    circuits = [assemble(member).circuit for member in members]
    mutuals = [
        {j: mutual_k_m_per_w(one, other) for j, other in enumerate(members) if other is not one}
        for one in members
    ]
    heats = [np.zeros(len(circuit.buried)) for circuit in circuits]
    for sweep in range(300):
        steadies, moved_w_per_m = [], 0.0
        for i, (member, circuit) in enumerate(zip(members, circuits, strict=True)):
            rise_k = np.sum([mutual @ heats[j] for j, mutual in mutuals[i].items()], axis=0)
            steadies.append(solve(circuit, cyclic=cyclic, foreign_rise_k=rise_k))
            # A neighbour feels the day's mean loss.
            unused = 1 - loss_factor(member.installation.load_factor) if cyclic else 0.0
            heat = (steadies[i].flow_w_per_m - unused * circuit.paths() @ steadies[i].joule_w_per_m)[
                circuit.buried
            ]
            # The first to be rated would otherwise take all of the room, and leave none for the last.
            heat /= len(members) if sweep == 0 else 1
            moved_w_per_m, heats[i] = max(moved_w_per_m, float(np.abs(heat - heats[i]).max())), heat
        if moved_w_per_m < 1e-4:
            return list(zip(steadies, heats, strict=True))
    raise InputError(
        "the ratings of the circuits in this trench do not settle; check their offsets and depths"
    )
