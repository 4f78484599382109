"""Least squares for a model that is smooth only from a distance.

Meshes, time steps and a cross-section's choice of modes make temperatures jump a little between nearly equal
cables. Optimisers that shrink their steps stall on that. This is Gauss and Newton's method with wide
probes, and it keeps the best point that it has seen.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear

from monitor.thermal.network import Array

Mask = NDArray[np.bool_]

OUTLIER_K = 2.0
"""An error beyond this counts by its size, not its square, so a spike cannot steer the fit."""
_STEP_COST_K = 0.05
"""Moving a parameter one step costs as much as this RMS error. It holds still what the log cannot tell."""
_PROBE_STEPS, _LONGEST_MOVE_STEPS, _ARRIVED_STEPS = 0.1, 0.7, 0.002
_MOST_ROUNDS, _PATIENCE_ROUNDS = 20, 2


class Fit(NamedTuple):
    steps: list[float]
    error_k: Array
    slopes_k: Array
    """How each error changes with each step."""


def fit_steps(errors_k: Callable[[Array], Array], fitted: Mask, low: Array, high: Array) -> Fit:
    """The steps from 0, within their bounds, that make those of `errors_k` least that are marked `fitted`."""
    steps, unit = np.zeros(len(low)), np.eye(len(low))
    error_k = errors_k(steps)
    best, stale = (_cost_k2(error_k[fitted], steps), steps, error_k), 0
    for _ in range(_MOST_ROUNDS):
        up, down = np.minimum(_PROBE_STEPS, high - steps), np.minimum(_PROBE_STEPS, steps - low)
        probes = np.where(up >= down, up, -down)
        weights = _weights(error_k[fitted])
        slopes_k = np.array([errors_k(steps + probe) - error_k for probe in unit * probes]).T / probes
        move = lsq_linear(
            np.vstack([slopes_k[fitted] * weights[:, None], _STEP_COST_K * unit]),
            -np.append(weights * error_k[fitted], _STEP_COST_K * steps),
            (np.maximum(low - steps, -_LONGEST_MOVE_STEPS), np.minimum(high - steps, _LONGEST_MOVE_STEPS)),
            method="bvls",
        ).x
        # Halve a move that overshoots badly; a slight loss may be just the model's roughness.
        before_k2 = _cost_k2(error_k[fitted], steps)
        for share in (1, 0.5, 0.25):
            trial = steps + share * move
            error_k = errors_k(trial)
            if (cost_k2 := _cost_k2(error_k[fitted], trial)) < before_k2 + 0.25:
                break
        steps, stale = trial, 0 if cost_k2 < 0.99 * best[0] else stale + 1
        best = min(best, (cost_k2, steps, error_k), key=lambda found: found[0])
        if np.abs(move).max() < _ARRIVED_STEPS or stale >= _PATIENCE_ROUNDS:
            break
    return Fit(best[1].tolist(), best[2], slopes_k)


def _weights(error_k: Array) -> Array:
    """Least squares with these makes the pseudo-Huber cost least."""
    return np.asarray(1 / np.sqrt(np.hypot(1, error_k / OUTLIER_K) * len(error_k)))


def _cost_k2(error_k: Array, steps: Array) -> float:
    softened_k2 = 2 * OUTLIER_K**2 * (np.hypot(1, error_k / OUTLIER_K) - 1)
    return float(softened_k2.mean() + _STEP_COST_K**2 * steps @ steps)


def doubts(
    slopes_k: Array, error_k: Array, fitted: Mask, parts: NDArray[np.intp], biases_k: Array
) -> list[float]:
    """Two standard errors of each step, from all the measurements, of which those marked `fitted` gave the steps.

    Noise alone would promise far too much, since errors last. So it adds how far the steps would move for each of the
    `biases_k`, errors that no length of log averages out; between the `parts` of the log (a jackknife); and if the
    measurements that were left out were taken in. What the log cannot tell keeps a doubt of one step.
    """
    weights = _weights(error_k) * math.sqrt(len(error_k) / fitted.sum())
    slopes, left_k = slopes_k * weights[:, None], error_k * weights
    held = _STEP_COST_K**2 * np.eye(slopes.shape[1])

    def answer(rows: Mask) -> Array:
        """How the steps answer errors in these rows."""
        return np.asarray(np.linalg.solve(slopes[rows].T @ slopes[rows] + held, slopes[rows].T))

    fit = answer(fitted)
    untold = np.eye(len(held)) - fit @ slopes[fitted]
    variance = (untold**2).sum(axis=1) + (fit**2) @ left_k[fitted] ** 2
    variance += ((fit @ (biases_k * weights[:, None])[fitted]) ** 2).sum(axis=1)
    found = fit @ left_k[fitted]
    without = [fitted & (parts != part) for part in np.unique(parts[fitted])]
    moves = np.array([answer(rows) @ left_k[rows] - found for rows in without])
    variance += (len(moves) - 1) * (moves**2).mean(axis=0)
    variance += (answer(np.ones_like(fitted)) @ left_k - found) ** 2
    return [2 * math.sqrt(each) for each in variance]
