"""How the ground's rise would differ if the soil diffused faster or more slowly, as filters of the described rise."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import kve

from monitor.cables.cable import Cable
from monitor.cables.trench import body_radius_m, buried_axes_m
from monitor.networks.taps import FASTEST_SOIL_S
from monitor.rating.circuit import soil
from monitor.thermal.network import Array

LAGS = 8
_LOG_SLOWER = np.linspace(-1.0, 1.5, 6)


def soil_filters(cable: Cable) -> tuple[Array, Array]:
    """The rates of some lags, and their weights in 1, h1 and h2, where Z(e^v s) = Z(s) (1 + v h1 + v^2 h2).

    Z is the middle body's rise for a unit of heat from each: cylinders in even soil with their images, which give
    K0(m d) / (m r K1(m r)), m^2 = s / diffusivity. Only its shape matters, so a bank or strata change little.
    """
    where = cable.installation
    diffusivity_m2_per_s = 1 / (soil.resistivity_k_m_per_w(where) * soil.heat_capacity_j_per_m3_k(where))
    radius_m = body_radius_m(cable)
    axes_m = np.array(buried_axes_m(cable)) @ [1, 1j]
    middle_m = axes_m[np.abs(axes_m - axes_m.mean()).argmin()]
    apart_m = np.append(np.maximum(np.abs(axes_m - middle_m), radius_m), np.abs(axes_m.conj() - middle_m))
    signs = np.repeat([1, -1], len(axes_m))

    def impedance(s: NDArray[np.complex128]) -> NDArray[np.complex128]:
        m = np.sqrt(s / diffusivity_m2_per_s)[:, None]
        each = kve(0, m * apart_m) * np.exp(m * (radius_m - apart_m)) / (m * radius_m * kve(1, m * radius_m))
        return np.asarray(each @ signs)

    lags_s = np.geomspace(FASTEST_SOIL_S, max(20 * middle_m.imag**2 / diffusivity_m2_per_s, 1e6), LAGS)
    s = 1j * np.geomspace(0.01 / lags_s[-1], 1 / FASTEST_SOIL_S, 60)
    changes = np.array([impedance(s * np.exp(v)) / impedance(s) - 1 for v in _LOG_SLOWER])
    slope_and_curve = np.linalg.pinv(_LOG_SLOWER[:, None] ** [1, 2]) @ changes
    # Each less the fastest lag, so that the steady state is left to k alone.
    passed = 1 / (1 + s[:, None] * lags_s)
    basis, wanted = passed[:, 1:] - passed[:, :1], slope_and_curve.T * passed[:, :1]
    weights = np.linalg.lstsq(np.vstack([basis.real, basis.imag]), np.vstack([wanted.real, wanted.imag]))[0].T
    return 1 / lags_s, np.vstack([np.eye(LAGS)[0], np.column_stack([-weights.sum(axis=1), weights])])
