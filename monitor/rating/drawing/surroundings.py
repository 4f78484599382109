"""Where a circuit lies: its cables and ducts, with its neighbours and the ground or whatever else is around them."""

import math
from collections.abc import Callable
from itertools import cycle

import numpy as np
from numpy.typing import ArrayLike

from monitor.cables.cable import Cable
from monitor.cables.ground import rectangle
from monitor.cables.layout import lay_out
from monitor.cables.trench import extent_m
from monitor.rating.circuit.rated import InGround, at_rating
from monitor.rating.drawing.above_ground import solids_around, turns_m
from monitor.rating.drawing.isotherms import Isotherms
from monitor.rating.drawing.picture import FAINT, INK, PAPER, Label, Panel, Shape
from monitor.rating.drawing.section import parts_of
from monitor.rating.field.ground import Material
from monitor.rating.field.outline import Points, circle

SMALLEST_BODY_PX = 9
"""The view leaves out the surface, or far neighbours, before it shows a cable or duct smaller than this."""
MOST_ISOTHERMS = 8
_AIR, _SOIL, _DUCT, _WATER, _DRY = "#eef5fb", "#ead9bd", "#9aa3ab", "#bcdcf5", "#7a4a00"
_FILLS = {"bank": "#d5d8d4", "duct": _DUCT, "grout": "#e3e0ee"}
_STRATA = ("#a9a49e", "#c9bfa6", "#f3e7b3", "#c5cdb0", "#d9b99b", "#bfc7d0")
_HEAT = ("#2166ac", "#1b8a9b", "#3c9142", "#8a8f00", "#c77c00", "#d9531e", "#c2182b", "#8e0f45")

Key = list[tuple[str | None, str]]
"""Lines of the legend, each with its colour."""


class Scale:
    """Temperatures as the reader wants them."""

    def __init__(self, *, fahrenheit: bool) -> None:
        self.per_k, self.at_0_c, self.unit = (1.8, 32.0, "°F") if fahrenheit else (1.0, 0.0, "°C")

    def of(self, celsius: float) -> float:
        return self.at_0_c + self.per_k * celsius

    def written(self, celsius: float) -> str:
        return f"{self.of(celsius):.0f} {self.unit}"


def draw_surroundings(cable: Cable, panel: Panel, axes: Panel, scale: Scale) -> Key:
    """`axes` lies around `panel`, and takes its scales."""
    where, size_px = cable.installation, np.array([panel.width_px, panel.height_px])
    rated = (
        at_rating(cable, cyclic=cable.method == "neher-mcgrath").in_ground if where.kind == "buried" else None
    )
    centre_m, px_per_m = _view(cable, rated, size_px)

    def to_px(points_m: ArrayLike) -> Points:
        """An endless stratum ends outside the panel."""
        return np.asarray(np.clip((np.subtract(points_m, centre_m)) * px_per_m + size_px / 2, -1e4, 1e4))

    frame_px = np.array(rectangle(0, panel.width_px, 0, panel.height_px))
    panel.shapes.append(Shape([frame_px], _AIR))
    key = _draw_ground(cable, rated, panel, to_px, scale) if rated else []
    for outline_m, colour, description in solids_around(cable):
        panel.shapes.append(Shape([to_px(outline_m)], colour, FAINT))
        key.append((colour, description))
    key += _draw_circuit(cable, panel, to_px)
    for number, (name, circuit) in enumerate(zip(cable.neighbours, cable.beside, strict=True), 1):
        _draw_circuit(circuit, panel, to_px)
        x_px, y_px = to_px(_top_m(circuit))
        panel.labels.append(Label(x_px, y_px - 2, str(number), "middle", bold=True))
        key.append((None, f"{number}: {name}, at its own rating"))
    panel.shapes.append(Shape([np.vstack([frame_px, frame_px[:1]])], None, FAINT, 2))
    _draw_scales(panel, axes, centre_m, px_per_m)
    return key


def _middle_m(cable: Cable) -> Points:
    where = cable.installation
    return np.array([where.offset_m, where.depth_m or 0.0] if where.kind == "buried" else [0.0, 0.0])


def _top_m(cable: Cable) -> tuple[float, float]:
    return cable.installation.offset_m, extent_m(cable)[0][1]


def _view(cable: Cable, rated: InGround | None, size_px: Points) -> tuple[Points, float]:
    """The middle of the view, and its scale."""
    layout, middle_m = lay_out(cable.construction, cable.installation), _middle_m(cable)
    own_m = [
        middle_m + turn_m + side * np.array(layout.half_size_m)
        for turn_m in turns_m(cable)
        for side in (-1, 1)
    ]
    own_m += list(
        np.nan_to_num([c for each in solids_around(cable) for c in each.outline_m], posinf=0, neginf=0)
    )
    choices_m = [own_m]
    if rated:
        banks_m = [np.array(c) for each in rated.plan.regions if each.name == "bank" for c in each.outline_m]
        all_m = [*own_m, *banks_m, *(np.array(corner) for each in cable.beside for corner in extent_m(each))]
        floors_m = [each.outline_m[-1][1] for each in rated.plan.regions if each.name == "stratum"]
        lowest_m = max([1.25 * middle_m[1], *(each_m for each_m in floors_m if each_m < 2 * middle_m[1])])
        choices_m = [[*all_m, middle_m * [1, 0], np.array([middle_m[0], lowest_m])], all_m, own_m]
    for shown_m in choices_m:
        low_m, high_m = np.min(shown_m, axis=0), np.max(shown_m, axis=0)
        margin = 1.2 if rated and shown_m is choices_m[0] else 1.8
        px_per_m = float((size_px / (high_m - low_m)).min()) / margin
        if px_per_m * layout.body_diameter_m >= SMALLEST_BODY_PX:
            break
    return (low_m + high_m) / 2, px_per_m


def _draw_ground(
    cable: Cable, rated: InGround, panel: Panel, to_px: Callable[[ArrayLike], Points], scale: Scale
) -> Key:
    def described(name: str, material: Material) -> str:
        dry = f", {material.dry_k_m_per_w:.3g} when dry" * (material.dry_k_m_per_w > material.k_m_per_w)
        return f"{name}, {material.k_m_per_w:.3g} K·m/W{dry}"

    plan, strata_colours = rated.plan, cycle(_STRATA)
    panel.shapes.append(Shape([to_px(rectangle(-math.inf, math.inf, 0, math.inf))], _SOIL, INK, 1.2))
    key: Key = [(_SOIL, described("soil", plan.soil))]
    for name, outline_m, material in plan.regions:
        colour = _FILLS.get(name) or next(strata_colours)
        panel.shapes.append(Shape([to_px(outline_m)], colour, FAINT))
        depths = f" {outline_m[0][1]:.3g} to {outline_m[-1][1]:.3g} m" * (name == "stratum")
        key.append((colour, described(name + depths, material)))

    isotherms, ambient = Isotherms(rated), scale.of(cable.ambient_c)
    hottest = ambient + scale.per_k * isotherms.highest_k
    step = round_step((hottest - ambient) / MOST_ISOTHERMS)
    levels = step * np.arange(ambient // step + 1, hottest / step)
    lines = [((level - ambient) / scale.per_k, f"{level:g}", _HEAT[i], 1.2) for i, level in enumerate(levels)]
    if rated.response.dry.any():
        lines.insert(0, (plan.critical_rise_k, "dry", _DRY, 2.6))
        key.append((_DRY, f"ground dries above {scale.written(cable.ambient_c + plan.critical_rise_k)}"))
    size_px, own_px = np.array([panel.width_px, panel.height_px]), to_px(_middle_m(cable))
    taken_px = [to_px(body.axis_m) for body in plan.bodies] + [to_px(_top_m(each)) for each in cable.beside]
    for rise_k, text, colour, width_px in lines:
        segments_px = to_px(isotherms.at(rise_k))
        segments_px = segments_px[
            ((segments_px > -50) & (segments_px < size_px + 50)).all(axis=2).any(axis=1)
        ]
        panel.shapes.append(Shape(list(segments_px), None, colour, width_px))
        # The label goes where there is room, as near as it can to a line down and to the right from the circuit.
        places_px = segments_px[:, 0]
        room = np.linalg.norm(places_px[:, None] - taken_px, axis=2).min(axis=1, initial=np.inf) > 22
        places_px = places_px[room & ((places_px > 14) & (places_px < size_px - 14)).all(axis=1)]
        if len(places_px):
            x_px, y_px = places_px[np.abs(np.angle((places_px - own_px) @ [1, 1j] / (2 + 1j))).argmin()]
            taken_px.append(np.array([x_px, y_px]))
            panel.labels.append(Label(x_px, y_px + 4, text, "middle", colour, bold=True))
    return [*dict.fromkeys(key), (None, f"Isotherms in {scale.unit}")]


def _draw_circuit(cable: Cable, panel: Panel, to_px: Callable[[ArrayLike], Points]) -> Key:
    layout, middle_m, duct = (
        lay_out(cable.construction, cable.installation),
        _middle_m(cable),
        cable.installation.duct,
    )
    key: Key = []
    if duct and duct.filling != "grout":  # A grouted one is drawn with the ground.
        for diameter_m, colour in (
            (duct.outer_diameter_m, _DUCT),
            (duct.inner_diameter_m, _WATER if duct.filling == "water" else PAPER),
        ):
            rings_px = [to_px(middle_m + axis_m + circle(diameter_m / 2, 48)) for axis_m in layout.bodies_m]
            panel.shapes.append(Shape(rings_px, colour, INK))
        what = "hole" if cable.installation.diameter_m else f"duct, {duct.material}"
        key = [(_DUCT, f"{what}, {duct.inner_diameter_m * 1e3:.4g} mm bore, with {duct.filling}")]
    axes_m = [middle_m + turn_m + axis_m for turn_m in turns_m(cable) for axis_m in layout.cables_m]
    parts = list(parts_of(cable, 24))
    for part in parts if len(axes_m) <= 3 else (parts[0], parts[-1]):  # Of many, the outline and conductors.
        outlines_m = [axis_m + each_m for axis_m in axes_m for each_m in part.outlines_m]
        panel.shapes.append(Shape(list(map(to_px, outlines_m)), part.colour))
    return key


def round_step(least: float) -> float:
    """The first of 1, 2, 5, 10 and so on that is at least this."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * each for each in (1, 2, 5, 10) if decade * each >= least)


def _draw_scales(panel: Panel, axes: Panel, centre_m: Points, px_per_m: float) -> None:
    step_m = round_step(65 / px_per_m)
    left_px, top_px = panel.x_px - axes.x_px, panel.y_px - axes.y_px
    bottom_px = top_px + panel.height_px
    for down, span_px in enumerate((panel.width_px, panel.height_px)):
        first_m = centre_m[down] - span_px / 2 / px_per_m
        for count in range(
            math.ceil(first_m / step_m), math.floor((first_m + span_px / px_per_m) / step_m) + 1
        ):
            at_px, text = (count * step_m - first_m) * px_per_m, f"{count * step_m:.6g} m"
            if down:
                tick_px = [(left_px - 4, top_px + at_px), (left_px, top_px + at_px)]
                axes.labels.append(Label(left_px - 6, top_px + at_px + 4, text, "end", FAINT))
            else:
                tick_px = [(left_px + at_px, bottom_px), (left_px + at_px, bottom_px + 4)]
                axes.labels.append(Label(left_px + at_px, bottom_px + 17, text, "middle", FAINT))
            axes.shapes.append(Shape([np.array(tick_px)], None, FAINT, 1))
