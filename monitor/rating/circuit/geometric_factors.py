"""IEC 60287-2-1's curves for three-core cables, in the polynomial forms that public implementations quote."""

import math

from monitor.cables.errors import InputError

SL_LIMIT = 0.15
BELTED_LIMIT = 3.0

Curve = tuple[float, ...]
"""A polynomial's coefficients, from the constant up."""


def _on(curve: Curve, abscissa: float) -> float:
    return sum(coefficient * abscissa**power for power, coefficient in enumerate(curve))


def _between(curves: tuple[Curve, Curve, Curve], abscissa: float, place: float) -> float:
    """On the parabola through three curves, which have the places 0, 0.5 and 1."""
    low, middle, high = (_on(curve, abscissa) for curve in curves)
    return low + place * (-3 * low + 4 * middle - high) + place**2 * (2 * low - 4 * middle + 2 * high)


def sl_factor(bedding_over_core: float) -> float:
    """G-bar for three sheaths that touch (clause 4.1.3.2, upper curve).

    X, the thickness between sheath and armour over the sheath's outer diameter, is `bedding_over_core`.
    """
    if not 0 < bedding_over_core <= SL_LIMIT:
        raise InputError(
            f"the T2 curve holds for a bedding of up to {SL_LIMIT} core diameters, and this one has "
            f'{bedding_over_core:.3g}; set t2 = "field" to solve the cross-section instead'
        )
    thin, thick = (0.00022619, 2.11429, -20.4762), (0.0142108, 1.17533, -4.49737, 10.6352)
    return 2 * math.pi * _on(thin if bedding_over_core <= 0.03 else thick, bedding_over_core)


def belted_in_range(insulation_over_conductor: float, belt_over_wall: float) -> bool:
    return 0 < insulation_over_conductor <= BELTED_LIMIT and -1e-9 <= belt_over_wall <= 1 + 1e-9


def belted_factor(insulation_over_conductor: float, belt_over_wall: float) -> float:
    """G = M Gs for round conductors (clause 4.1.2.2): Mie's formula, and the curves that correct it.

    With t1 from conductor to sheath, t between conductors and the conductor's diameter dc, X = t1 / dc is
    `insulation_over_conductor` and Y = 2 t1 / t - 1 is `belt_over_wall`. Z, the circle through the conductors' axes
    over dc, is `axes_over_conductor`. alpha is `reach_cubed`, beta is `image_cubed` and M is `mie_factor`.
    """
    axes_over_conductor = 2 / math.sqrt(3) * (1 + 2 * insulation_over_conductor / (1 + belt_over_wall))
    reach_cubed = (1 + 2 * insulation_over_conductor / (1 + axes_over_conductor)) ** -3
    image_cubed = reach_cubed * (axes_over_conductor - 3) / (axes_over_conductor + 3)
    root = math.sqrt((1 - reach_cubed**2) * (1 - image_cubed**2))
    mie_factor = math.log((1 - reach_cubed * image_cubed + root) / (reach_cubed - image_cubed))
    corrections = (
        (1.09414, -0.0944045, 0.0234464),
        (1.09605, -0.0801857, 0.0176917),
        (1.09831, -0.0720631, 0.0145909),
    )
    return mie_factor * _between(corrections, insulation_over_conductor, belt_over_wall)


def sector_belted_factor(belt_over_conductors: float, conductor_diameter_m: float, between_m: float) -> float:
    """G = 3 F2 ln(da / 2 r1), F2 = 1 + 3 t / (2 pi (dx + t) - t), for sectors (recalled; it gives TB 880's case 10).

    da / 2 r1, the diameter over the belt over that around the conductors, is `belt_over_conductors`. dx, of a round
    conductor of the same area, is `conductor_diameter_m`. t is `between_m`, and F2 is `gap_factor`.
    """
    gap_factor = 1 + 3 * between_m / (2 * math.pi * (conductor_diameter_m + between_m) - between_m)
    return 3 * gap_factor * math.log(belt_over_conductors)


def screening_factor(screen_conductance: float, insulation_over_conductor: float) -> float:
    """K (clause 4.1.2.3), between the curves for t1 / dc = 0.2, 0.6 and 1.

    `screen_conductance` is the screen's thickness times the insulation's thermal resistivity, over the conductor's
    diameter times the screen's thermal resistivity. t1 / dc is `insulation_over_conductor`.
    """
    if not (0 < screen_conductance <= 25 and 0.2 <= insulation_over_conductor <= 1):
        raise InputError(
            "the screening factor holds for insulation of 0.2 to 1 conductor diameters and a screen parameter "
            f"up to 25, not {insulation_over_conductor:.3g} and {screen_conductance:.3g}; "
            'set t2 = "field" to solve the cross-section instead'
        )
    thin = (
        (0.998095, -0.123369, 0.0202620, -0.00141667),
        (0.999452, -0.0896589, 0.0120239, -0.000722228),
        (0.997976, -0.0528571, 0.00345238),
    )
    thick = (
        (0.824160, -0.0288721, 0.000928511, -0.0000137121),
        (0.853348, -0.0246874, 0.000966967, -0.0000159967),
        (0.883287, -0.0153782, 0.000260292),
    )
    place = 1.25 * insulation_over_conductor - 0.25
    return _between(thin if screen_conductance <= 6 else thick, screen_conductance, place)
