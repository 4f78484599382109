"""Least squares for a model that is smooth only from a distance.

Meshes, time steps and a cross-section's choice of modes make temperatures jump a little between nearly equal
cables. Optimisers that shrink their steps stall on that. This is Gauss and Newton's method with wide
probes, and it keeps the best point that it has seen.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from monitor.thermal.network import Array

OUTLIER_K = 2.0
"""An error beyond this counts by its size, not its square, so a spike cannot steer the fit."""
_STEP_COST_K = 0.05
"""Moving a parameter one step costs as much as this RMS error. It holds still what the log cannot tell."""
_MODEL_ERROR_K = 0.5
"""Remains however long the log: a buried cable's model is about this far from finite elements."""
_PROBE_STEPS, _LONGEST_MOVE_STEPS, _ARRIVED_STEPS = 0.1, 0.7, 0.002
_MOST_ROUNDS, _PATIENCE_ROUNDS = 20, 2


class Fit(NamedTuple):
    steps: list[float]
    doubts: list[float]
    """Two standard errors of each."""


def fit_steps(errors_k: Callable[[Array], Array], low: Array, high: Array) -> Fit:
    """The steps from 0, within their bounds, that make `errors_k` least."""
    steps, unit = np.zeros(len(low)), np.eye(len(low))
    error_k = errors_k(steps)
    best, stale = (_cost_k2(error_k, steps), steps, error_k), 0
    for _ in range(_MOST_ROUNDS):
        up, down = np.minimum(_PROBE_STEPS, high - steps), np.minimum(_PROBE_STEPS, steps - low)
        probes = np.where(up >= down, up, -down)
        weights = _weights(error_k)
        slopes = np.array([errors_k(steps + probe) - error_k for probe in unit * probes]).T / probes
        slopes *= weights[:, None]
        move = lsq_linear(
            np.vstack([slopes, _STEP_COST_K * unit]),
            -np.append(weights * error_k, _STEP_COST_K * steps),
            (np.maximum(low - steps, -_LONGEST_MOVE_STEPS), np.minimum(high - steps, _LONGEST_MOVE_STEPS)),
            method="bvls",
        ).x
        # Halve a move that overshoots badly; a slight loss may be just the model's roughness.
        before_k2 = _cost_k2(error_k, steps)
        for share in (1, 0.5, 0.25):
            trial = steps + share * move
            error_k = errors_k(trial)
            if (cost_k2 := _cost_k2(error_k, trial)) < before_k2 + 0.25:
                break
        steps, stale = trial, 0 if cost_k2 < 0.99 * best[0] else stale + 1
        best = min(best, (cost_k2, steps, error_k), key=lambda found: found[0])
        if np.abs(move).max() < _ARRIVED_STEPS or stale >= _PATIENCE_ROUNDS:
            break
    return Fit(best[1].tolist(), _doubts(slopes, best[2]))


def _weights(error_k: Array) -> Array:
    """Least squares with these makes the pseudo-Huber cost least."""
    return np.asarray(1 / np.sqrt(np.hypot(1, error_k / OUTLIER_K) * len(error_k)))


def _cost_k2(error_k: Array, steps: Array) -> float:
    softened_k2 = 2 * OUTLIER_K**2 * (np.hypot(1, error_k / OUTLIER_K) - 1)
    return float(softened_k2.mean() + _STEP_COST_K**2 * steps @ steps)


def _doubts(slopes: Array, error_k: Array) -> list[float]:
    """Errors that follow each other closely are worth fewer independent ones."""
    left_k = _weights(error_k) * error_k
    square_k2 = max(float(left_k @ left_k), 1e-12)
    alike = min(max(float(left_k[1:] @ left_k[:-1]) / square_k2, 0.0), 1.0)
    independent = max(1.0, len(left_k) * (1 - alike) / (1 + alike))
    information = slopes.T @ slopes / (square_k2 / independent + _MODEL_ERROR_K**2) + np.eye(slopes.shape[1])
    return [2 * math.sqrt(variance) for variance in np.diag(np.linalg.inv(information))]
