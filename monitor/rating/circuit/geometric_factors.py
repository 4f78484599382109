"""IEC 60287-2-1's curves for three-core cables, in the polynomial forms that public implementations quote."""

import math

from monitor.cables.errors import InputError

SL_LIMIT = 0.15
BELTED_LIMIT = 3.0


def sl_factor(bedding_over_core: float) -> float:
    """G-bar for three sheaths that touch (clause 4.1.3.2, upper curve)."""
    x = bedding_over_core
    if not 0 < x <= SL_LIMIT:
        raise InputError(
            f"the T2 curve holds for a bedding of up to {SL_LIMIT} core diameters, and this one has {x:.3g}; "
            'set t2 = "field" to solve the cross-section instead'
        )
    if x <= 0.03:
        return 2 * math.pi * (0.00022619 + 2.11429 * x - 20.4762 * x**2)
    return 2 * math.pi * (0.0142108 + 1.17533 * x - 4.49737 * x**2 + 10.6352 * x**3)


def belted_in_range(x: float, y: float) -> bool:
    return 0 < x <= BELTED_LIMIT and -1e-9 <= y <= 1 + 1e-9


def belted_factor(x: float, y: float) -> float:
    """G for round conductors (clause 4.1.2.2), with X = t1 / dc and Y = 2 t1 / t - 1."""
    z = 2 / math.sqrt(3) * (1 + 2 * x / (1 + y))
    alpha = (1 + 2 * x / (1 + z)) ** -3
    beta = alpha * (z - 3) / (z + 3)
    mie = math.log((1 - alpha * beta + math.sqrt((1 - alpha**2) * (1 - beta**2))) / (alpha - beta))
    curves = (
        1.09414 - 0.0944045 * x + 0.0234464 * x**2,
        1.09605 - 0.0801857 * x + 0.0176917 * x**2,
        1.09831 - 0.0720631 * x + 0.0145909 * x**2,
    )
    return mie * _between(curves, y)


def screening_factor(screen: float, insulation_over_conductor: float) -> float:
    """K (clause 4.1.2.3). `screen` is its thickness times rho_insulation, over dc times rho_metal."""
    x = screen
    if not (0 < x <= 25 and 0.2 <= insulation_over_conductor <= 1):
        raise InputError(
            "the screening factor holds for insulation of 0.2 to 1 conductor diameters and a screen parameter "
            f'up to 25, not {insulation_over_conductor:.3g} and {x:.3g}; set t2 = "field" to solve the '
            "cross-section instead"
        )
    if x <= 6:
        curves = (
            0.998095 - 0.123369 * x + 0.0202620 * x**2 - 0.00141667 * x**3,
            0.999452 - 0.0896589 * x + 0.0120239 * x**2 - 0.000722228 * x**3,
            0.997976 - 0.0528571 * x + 0.00345238 * x**2,
        )
    else:
        curves = (
            0.824160 - 0.0288721 * x + 0.000928511 * x**2 - 0.0000137121 * x**3,
            0.853348 - 0.0246874 * x + 0.000966967 * x**2 - 0.0000159967 * x**3,
            0.883287 - 0.0153782 * x + 0.000260292 * x**2,
        )
    return _between(curves, 1.25 * insulation_over_conductor - 0.25)


def _between(curves: tuple[float, float, float], y: float) -> float:
    """The parabola through the curves' values at y = 0, 0.5 and 1."""
    a, b, c = curves
    return a + y * (-3 * a + 4 * b - c) + y**2 * (2 * a - 4 * b + 2 * c)
