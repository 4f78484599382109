"""From a large linear network, C dT/dt + K T = ports @ heat, to a few modes."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu

from monitor.thermal.network import Array


class Modes(NamedTuple):
    rates_per_s: Array
    gain: Array
    """Shape (inputs, modes), for heat put in at each."""
    readout: Array
    """Shape (outputs, modes), for the temperature of each."""


def modes_of(conductance: Array, capacity: Array, ports: Array) -> Modes:
    """Every mode of a small network, from dense matrices."""
    # Solved for time constants, not rates: the slow modes, which matter most, then come out most exactly.
    constants_s, shapes = eigh(capacity, conductance)
    readout = ports.T @ shapes
    return Modes(1 / np.maximum(constants_s, 1e-9), readout, readout)


def reduce_to_modes(
    conductance: csc_array, capacity: Array, ports: Array, fast_ports: int, tolerance: float = 3e-3
) -> Modes:
    """The fewest modes that a greedy rational Krylov projection needs to match the ports' responses.

    Steady states are exact. From 10 ms to a day, heat at one of the first `fast_ports` is answered at every port
    to within `tolerance` of its own rise at that speed; heat at another, of its own steady rise.
    """
    mass = diags_array(capacity)
    rates_per_s = np.concatenate([[0], np.logspace(-5, 2, 11)])
    fields = np.array([splu(csc_array(conductance + rate * mass)).solve(ports) for rate in rates_per_s])
    exact = ports.T @ fields
    own = np.einsum("rpp->rp", exact)
    allowed = tolerance * np.where(np.arange(ports.shape[1]) < fast_ports, own, own[0])

    chosen = fields[0]
    while True:
        basis = np.linalg.qr(chosen)[0]
        modes = modes_of(basis.T @ (conductance @ basis), basis.T @ (mass @ basis), basis.T @ ports)
        passed = 1 / (1 + rates_per_s[:, None] / modes.rates_per_s)
        errors = np.abs(exact - np.einsum("pm,rm,qm->rpq", modes.readout, passed, modes.gain))
        strain = errors / allowed[:, None, :]
        if strain.max() <= 1:
            return modes
        rate, *pair = np.unravel_index(strain.argmax(), strain.shape)
        # Either port's field mends the pair. Ports of a kind go together, so a symmetric cable stays so.
        port = max(pair, key=lambda each: errors[rate, each, each] / allowed[rate, each])
        kind = slice(fast_ports) if port < fast_ports else slice(fast_ports, None)
        chosen = np.column_stack([chosen, fields[rate][:, kind]])
