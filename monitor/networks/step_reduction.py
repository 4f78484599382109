"""From a linear system whose time constants span ten decades to the few modes that its step responses need."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu

from monitor.networks.reduction import Modes
from monitor.thermal.network import Array

TOLERANCE = 0.007
FINE = 0.2
AFFORDABLE_MODES = 26
"""Up to this many, modes are spent on bringing the errors down to FINE times the tolerance."""
MOST_TO_PRUNE = 44
"""Pruning a larger network, as of many parallel cables, would take longer than it saves."""
TIMES_S = np.append(np.logspace(-1, 12, 53), np.inf)
SHORTEST_S = 1e-6


class Ports(NamedTuple):
    inputs: Array
    """Shape (nodes, inputs). The first is the ambient."""
    usual: Array
    """The size of each input, by which its errors are weighed."""
    is_load: NDArray[np.bool_]
    """True for an input that an overload multiplies."""
    outputs: Array
    """Shape (nodes, outputs), the conductors first."""
    slack: Array
    """How many times the tolerance each output may err."""
    conductors: int
    lag_s: Array
    """Shape (outputs, inputs): a lag that the pair's signal passes elsewhere, which hides any faster error."""


def reduce_for_steps(conductance: csc_array, capacity: Array, ports: Ports) -> Modes:
    """A Galerkin projection of C dT/dt + K T = inputs, so it is stable under any passive feedback.

    Step every input to its usual size, and add up the errors that each causes in an output. From 0.1 s on, the sum
    stays within TOLERANCE of the conductors' steady rise. What loads do to conductors is held to the rise at that
    time instead, with twice the tolerance while that is small. Towards the end, errors also stay within a third of
    the rise still to come, so that a cable settles when it should. The conductors' steady state is exact, and so is
    that of every output with no heat, and of one that passes a lag: dry soil multiplies its error.
    """
    search = _Search(conductance, capacity, ports)
    lagging = search.readout[(ports.lag_s > 0).all(axis=1)]
    fields = np.column_stack([search.readout[: ports.conductors].T, search.gain[0], lagging.T])
    fixed = fields.shape[1]
    while not search.is_good(fields) and fields.shape[1] < len(fields):
        fields = search.grown(fields)
    # Early choices were made without the later ones. Drop the least useful field, and choose the rest anew.
    while max(fixed + 1, AFFORDABLE_MODES) < fields.shape[1] <= MOST_TO_PRUNE:
        fewer = min(
            (np.delete(fields, each, 1) for each in range(fixed, fields.shape[1])), key=search.badness
        )
        for _ in range(2 * (fewer.shape[1] - fixed)):
            if search.is_good(fewer):
                break
            others = np.delete(fewer, fixed, 1)
            fewer = min(np.column_stack([others, fewer[:, fixed]]), search.grown(others), key=search.badness)
        if not search.is_good(fewer):
            break
        fields = fewer
    while not search.is_good(fields, FINE) and fields.shape[1] < min(len(fields), AFFORDABLE_MODES):
        fields = search.grown(fields)
    return search.modes(fields)


def every_mode(conductance: csc_array, capacity: Array, ports: Ports) -> Modes:
    """All that the ports can tell apart: slow to step, but smooth in the system's parameters."""
    search = _Search(conductance, capacity, ports)
    return Modes(1 / search.constants_s, search.gain, search.readout)


class _Search:
    """Works in the system's own modes, where K is the identity and C is diagonal. `fields` are basis columns."""

    def __init__(self, conductance: csc_array, capacity: Array, ports: Ports) -> None:
        mass, columns = diags_array(capacity), np.column_stack([ports.inputs, ports.outputs])
        rates_per_s = np.append(0, np.logspace(-12, 2, 18))
        fields = np.hstack(
            [splu(csc_array(conductance + rate * mass)).solve(columns) for rate in rates_per_s]
        )
        basis, weights, _ = np.linalg.svd(fields / np.linalg.norm(fields, axis=0), full_matrices=False)
        basis = basis[:, weights > 1e-8]
        constants_s, shapes = eigh(basis.T @ (mass @ basis), basis.T @ (conductance @ basis))
        self.constants_s = np.maximum(constants_s, SHORTEST_S)
        self.gain, self.readout = ports.inputs.T @ basis @ shapes, ports.outputs.T @ basis @ shapes

        self.exact = _step_responses(Modes(1 / self.constants_s, self.gain, self.readout))
        rise_k = (self.exact[:, : ports.conductors] @ (ports.usual * ports.is_load)).max(axis=1)
        early = np.interp(np.log(rise_k / rise_k[-1]), np.log([0.05, 0.5]), [2, 1])
        allowed_k = rise_k[-1] * ports.slack[:, None] * np.ones_like(self.exact)
        allowed_k[:, : ports.conductors, ports.is_load] = (early * rise_k)[:, None, None]
        closing_k = rise_k[-1] / 10 + (rise_k[-1] - rise_k) / (3 * TOLERANCE)
        allowed_k = np.minimum(allowed_k, closing_k[:, None, None] * ports.slack[:, None])
        self.weights = ports.usual / (TOLERANCE * allowed_k) / (1 + ports.lag_s / TIMES_S[:, None, None])

    def modes(self, fields: Array) -> Modes:
        basis = np.linalg.qr(fields)[0]
        constants_s, shapes = np.linalg.eigh(basis.T @ (self.constants_s[:, None] * basis))
        return Modes(
            1 / np.maximum(constants_s, SHORTEST_S), self.gain @ basis @ shapes, self.readout @ basis @ shapes
        )

    def strain(self, fields: Array) -> Array:
        """Errors over what is allowed, shape (times, outputs, inputs)."""
        return np.asarray((self.exact - _step_responses(self.modes(fields))) * self.weights)

    def is_good(self, fields: Array, most: float = 1.0) -> bool:
        return bool(np.abs(self.strain(fields)).sum(axis=2).max() <= most)

    def badness(self, fields: Array) -> float:
        return float((np.abs(self.strain(fields)).sum(axis=2) ** 4).sum())

    def grown(self, fields: Array) -> Array:
        """With one more: the field of the mix of outputs, or of inputs, that errs most, at about that speed."""
        strain = self.strain(fields)
        at = int(np.abs(strain).sum(axis=2).max(axis=1).argmax())
        left, _, right = np.linalg.svd(strain[at])
        mixes = (
            left[:, 0] * self.weights[at, :, 0] @ self.readout,
            right[0] * self.weights[at, 0] @ self.gain,
        )
        rates_per_s = np.array([0.1, 0.3, 1, 3, 10]) / TIMES_S[at]
        trials = (mix / (1 + rate * self.constants_s) for mix in mixes for rate in rates_per_s)
        return min((np.column_stack([fields, trial]) for trial in trials), key=self.badness)


def _step_responses(modes: Modes) -> Array:
    grown = -np.expm1(-TIMES_S[:, None] * modes.rates_per_s)
    return np.asarray((modes.readout * grown[:, None, :]) @ modes.gain.T)
