"""A cable on a reel or in a coil: what the solved winding leaves of its rating."""

import math

from monitor.cables.cable import Cable
from monitor.rating.air import in_still_air
from monitor.rating.field.winding import Winding, wound_loss_w_per_m
from monitor.rating.result import Rating

REEL_DIAMETER_M = 0.6
"""Assumed. It sets the convection, by its fourth root."""
DRUM_COOLING_SHARE = 0.5
"""Assumed: the inside of a drum meets the air, but radiates only to itself."""
MOST_TURNS_SOLVED = 16
"""A wider layer is taken as endless."""


def winding_of(cable: Cable) -> Winding:
    where, construction = cable.installation, cable.construction
    if where.layers:
        outside, turns = in_still_air(cable, REEL_DIAMETER_M), where.turns_per_layer
        turns = turns if turns and turns <= MOST_TURNS_SOLVED else None
        return Winding(where.layers, turns, outside, outside.scaled(DRUM_COOLING_SHARE))
    # A coil is a bundle about as high as it is wide, on a floor that takes no heat.
    count, height_m = where.turns or 1, construction.outer_diameter_m
    across = max(1, round(math.sqrt(count * height_m / (height_m + construction.flat_length_m))))
    bundle_m = math.sqrt(count) * construction.equivalent_diameter_m
    return Winding(math.ceil(count / across), across, in_still_air(cable, bundle_m), None)


def solved_factor(cable: Cable, unwound: Rating) -> float:
    """Both have the conductor at its limit, so their losses are as the squares of their currents."""
    unwound_w_per_m = next(float(line.value) for line in unwound.sheet if line.key == "loss_w_per_m")
    return min(1.0, math.sqrt(wound_loss_w_per_m(cable, winding_of(cable)) / unwound_w_per_m))
