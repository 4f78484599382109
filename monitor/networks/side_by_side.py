"""Several networks as one. They share the currents and the conditions, and no heat."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from monitor.thermal.network import Law, Network, linear, make_network


class Part(NamedTuple):
    network: Network
    neighbours: tuple[str, ...]
    own_ambient_c: float | None
    """None if it follows the cable's ambient."""
    counts: bool = True
    """False if its conductors are mere outputs, which no alarm or forecast heeds."""


class Placed(NamedTuple):
    """Where a part lies in the whole."""

    signals: NDArray[np.intp]
    """Of each of its outputs, and then of its ambient."""
    first_mode: int
    first_law: int


def laws_of(network: Network) -> list[Law]:
    return [
        Law(kind, first, second, tuple(terms))
        for (kind, first, second), terms in zip(network.laws.tolist(), network.terms.tolist(), strict=True)
    ]


def side_by_side(
    parts: Sequence[Part], neighbours: tuple[str, ...], sharing: int
) -> tuple[Network, list[Placed]]:
    """Outputs: all conductors, all other outputs, then each ambient that a part keeps for itself.

    The neighbours are warmed by the losses of the part numbered `sharing`.
    """
    networks = [part.network for part in parts]
    kept_c = [part.own_ambient_c for part in parts if part.own_ambient_c is not None]
    conductors = [part.network.conductors * part.counts for part in parts]
    is_other = [
        np.arange(len(each.readout)) >= count for each, count in zip(networks, conductors, strict=True)
    ]
    order = np.argsort(np.concatenate([*is_other, np.ones(len(kept_c), bool)]), kind="stable")
    *places, kept_places = np.split(np.argsort(order), np.cumsum([len(each.readout) for each in networks]))
    ambients = iter(kept_places.tolist())

    laws: list[Law] = []
    placed: list[Placed] = []
    first_mode = 0
    for part, outputs in zip(parts, places, strict=True):
        own = np.append(outputs, len(order) if part.own_ambient_c is None else next(ambients))
        signals = [*own.tolist(), *(len(order) + 1 + neighbours.index(name) for name in part.neighbours)]
        placed.append(Placed(own, first_mode, len(laws)))
        laws += [
            law._replace(first=signals[law.first], second=signals[law.second])
            for law in laws_of(part.network)
        ]
        first_mode += len(part.network.reach)
    # A kept ambient is a mode of its own that never moves.
    laws += [linear(0, 0.0, ambient_c) for ambient_c in kept_c]

    shared = [each.shared_heat * (index == sharing) for index, each in enumerate(networks)]
    rising, falling = np.hstack([*(each.rates_per_s for each in networks), np.ones((2, len(kept_c)))])
    network = make_network(
        rising,
        block_diag(*(each.gain for each in networks), np.eye(len(kept_c))),
        block_diag(*(each.readout for each in networks), np.eye(len(kept_c)))[order],
        laws,
        conductors=sum(conductors),
        conditions=1 + len(neighbours),
        cooling_rates_per_s=falling,
        shared_heat=np.concatenate([*shared, np.zeros(len(kept_c))]),
    )
    return network, placed
