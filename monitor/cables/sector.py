"""The wedge that a sector-shaped conductor fills: inside a circle, and a wall away from each of two radii."""

import math
from functools import lru_cache

WEDGE_OVER_METAL = 1.5
"""Assumed for strands and rounded corners. TB 880's case 10 has 1.53, and makers' tables give 1.2 to 1.6."""


def half_angle_rad(cores: int, radius_m: float, wall_m: float) -> float:
    """Half of the wedge's arc, seen from the cable's axis."""
    return math.pi / cores - math.asin(wall_m / radius_m)


def apex_m(cores: int, wall_m: float) -> float:
    """From the cable's axis to where the wedge's straight sides meet."""
    return wall_m / math.sin(math.pi / cores)


def wedge_area_m2(cores: int, radius_m: float, wall_m: float) -> float:
    if radius_m <= apex_m(cores, wall_m):
        return 0.0
    angle_rad = half_angle_rad(cores, radius_m, wall_m)
    return radius_m**2 * angle_rad - radius_m * apex_m(cores, wall_m) * math.sin(angle_rad)


@lru_cache(maxsize=256)
def laid_up_diameter_m(cores: int, area_m2: float, wall_m: float) -> float:
    """Over the walls of wedges of this area, by bisection of their radius."""
    low_m, high_m = 0.0, 2 * (apex_m(cores, wall_m) + math.sqrt(area_m2))
    for _ in range(50):
        middle_m = (low_m + high_m) / 2
        too_small = wedge_area_m2(cores, middle_m, wall_m) < area_m2
        low_m, high_m = (middle_m, high_m) if too_small else (low_m, middle_m)
    return 2 * (high_m + wall_m)
