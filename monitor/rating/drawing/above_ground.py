"""What lies around a circuit that is not buried. Places are across and down from the circuit's centre."""

import math
from typing import NamedTuple

import numpy as np

from monitor.cables.cable import Cable
from monitor.cables.ground import Place, Polygon, rectangle
from monitor.cables.layout import lay_out
from monitor.rating.wound import winding_of

ENDLESS_TURNS_DRAWN = 8
_ROCK, _STEEL = "#c9c2b8", "#8d949c"
_HEAPS = {"coal": "#55524f", "muck": "#b5a58f"}


class Solid(NamedTuple):
    outline_m: Polygon
    colour: str
    description: str


def turns_m(cable: Cable) -> list[Place]:
    """Where the cable passes through the drawing: once, unless it is wound."""
    if cable.installation.kind not in ("reel", "coil"):
        return [(0.0, 0.0)]
    winding, high_m = winding_of(cable), cable.construction.outer_diameter_m
    across = winding.turns or ENDLESS_TURNS_DRAWN
    places = [divmod(turn, across) for turn in range(cable.installation.turns or winding.layers * across)]
    wide_m = high_m + cable.construction.flat_length_m
    return [((turn - (across - 1) / 2) * wide_m, -layer * high_m) for layer, turn in places]


def solids_around(cable: Cable) -> list[Solid]:
    """Each lies over those before it."""
    where, construction = cable.installation, cable.construction
    half_wide_m, floor_m = lay_out(construction, where).half_size_m
    floor_m = floor_m if where.duct or not construction.flat_length_m else construction.outer_diameter_m / 2
    floor = Solid(rectangle(-math.inf, math.inf, floor_m, math.inf), _ROCK, "floor")
    if where.kind == "borehole":
        return [
            Solid(rectangle(-math.inf, math.inf, -math.inf, math.inf), _ROCK, "rock, seen along the hole")
        ]
    if where.cover:
        heap_m = rectangle(-math.inf, math.inf, -floor_m - where.cover.thickness_m, floor_m)
        return [floor, Solid(heap_m, _HEAPS[where.cover.material], f"{where.cover.material}, loose")]
    if where.kind == "reel":
        reach_m = float(np.max(turns_m(cable), axis=0)[0]) + half_wide_m
        words = "drum" + "; a layer is taken as endless" * (winding_of(cable).turns is None)
        return [Solid(rectangle(-reach_m, reach_m, floor_m, 1.5 * floor_m), _STEEL, words)]
    if where.kind == "trough" and where.width_m and where.depth_m:
        inside_m = rectangle(-where.width_m / 2, where.width_m / 2, floor_m - where.depth_m, floor_m)
        ground_m = rectangle(-math.inf, math.inf, floor_m - where.depth_m, math.inf)
        return [Solid(ground_m, _ROCK, "ground"), Solid(inside_m, "#ffffff", "air in the trough")]
    return [floor] if where.kind in ("floor", "coil") else []
