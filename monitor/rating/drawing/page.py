"""The whole drawing: a row for each cable or section of a route."""

from collections.abc import Mapping

import numpy as np

from monitor.cables.cable import Cable, in_plain_air
from monitor.cables.ground import rectangle
from monitor.rating.cross_section import steady_state
from monitor.rating.drawing.picture import FAINT, INK, Label, Panel, Shape
from monitor.rating.drawing.section import parts_of
from monitor.rating.drawing.surroundings import Key, Scale, draw_surroundings
from monitor.rating.engine import rate
from monitor.rating.field.outline import Outline

WIDTH_PX, LINE_PX, HEAD_PX = 1180, 17, 36
SECTION_PX, KEY_X_PX, VIEW_X_PX, VIEW_PX = 270, 305, 680, (470, 350)
_TEMPERATURES = {"sheath_c": "Sheath", "armour_c": "Armour or common sheath", "surface_c": "Surface"}


def drawing_of(cables: Mapping[str, Cable], *, fahrenheit: bool = False) -> list[Panel]:
    panels: list[Panel] = []
    top_px = 0.0
    for name, cable in cables.items():
        for title, part in [(f"{name}, section {s.name}", s.cable) for s in cable.route] or [(name, cable)]:
            row = _row(title, part, top_px, Scale(fahrenheit=fahrenheit))
            panels, top_px = panels + row, top_px + row[0].height_px
    return panels


def _row(title: str, cable: Cable, top_px: float, scale: Scale) -> list[Panel]:
    rating, where = rate(cable), cable.installation
    row = Panel(0, top_px, WIDTH_PX, HEAD_PX)
    peak = " at the peak of the daily cycle" * bool(rating.flat_load_a)
    kind = where.kind + (f", {where.layers} deep" if where.layers else "")
    head = f"{title}: at its rating of {rating.ampacity_a:.0f} A{peak}; "
    head += f"{kind}, {scale.written(cable.ambient_c)} ambient"
    row.labels.append(Label(14, 22, head, bold=True))
    if cable.method == "nameplate":
        row.labels.append(Label(14, 22 + LINE_PX, "A nameplate has no dimensions to draw.", colour=FAINT))
        row.height_px += LINE_PX
        return [row]

    sheet = {line.key: line.value for line in rating.sheet if not isinstance(line.value, str)}
    if "free_air_a" in sheet:  # Its temperatures are those before the factor.
        sheet = {}
    key = _draw_section(cable, row, sheet, scale)
    key += [(None, ""), (None, f"Hottest conductor: {scale.written(cable.max_temperature_c)}")]
    key += [(None, f"{words}: {scale.written(sheet[k])}") for k, words in _TEMPERATURES.items() if k in sheet]
    view = Panel(VIEW_X_PX, top_px + HEAD_PX, *VIEW_PX)
    key += [(None, ""), *draw_surroundings(cable, view, row, scale)]
    for number, (colour, text) in enumerate(key, 1):
        y_px = HEAD_PX + LINE_PX * number
        row.labels.append(Label(KEY_X_PX + 18, y_px, text))
        if colour:
            row.shapes.append(
                Shape([np.array(rectangle(KEY_X_PX, KEY_X_PX + 12, y_px - 11, y_px + 1))], colour, INK)
            )
    row.height_px += max(VIEW_PX[1] + 30, LINE_PX * (len(key) + 1))
    return [row, view]


def _draw_section(cable: Cable, row: Panel, sheet: Mapping[str, float], scale: Scale) -> Key:
    construction, parts = cable.construction, list(parts_of(cable, 96))
    wide_m, high_m = construction.outer_diameter_m + construction.flat_length_m, construction.outer_diameter_m
    px_per_m, middle_px = SECTION_PX / wide_m, np.array([14 + SECTION_PX / 2, HEAD_PX + VIEW_PX[1] / 2 - 10])
    for outlines_m, colour, _ in parts:
        row.shapes.append(Shape([middle_px + px_per_m * each_m for each_m in outlines_m], colour, INK, 0.4))
    for celsius, centre_m in zip(_cores_c(cable, sheet), Outline.of(construction).centres_m, strict=False):
        x_px, y_px = middle_px + px_per_m * centre_m
        row.labels.append(Label(x_px, y_px + 4, scale.written(celsius), "middle", bold=True))
    size = (
        f"{wide_m * 1e3:.1f} by {high_m * 1e3:.1f} mm"
        if construction.flat_length_m
        else f"{high_m * 1e3:.1f} mm"
    )
    y_px = middle_px[1] + px_per_m * high_m / 2 + 14
    ends_px = [(14, y_px - 4), (14, y_px), (14 + SECTION_PX, y_px), (14 + SECTION_PX, y_px - 4)]
    row.shapes.append(Shape([np.array(ends_px)], None, FAINT, 1))
    row.labels.append(Label(middle_px[0], y_px + 15, size, "middle", FAINT))
    return [(part.colour, part.description) for part in reversed(parts) if part.description]


def _cores_c(cable: Cable, sheet: Mapping[str, float]) -> list[float]:
    """Of single cores, the hottest is the one drawn. A method that does not tell cores apart gives none."""
    if cable.construction.cores == 1:
        return [cable.max_temperature_c]
    if sheet and in_plain_air(cable):
        return list(steady_state(cable).conductors_c)
    return [sheet[key] for phase in "abcn" if (key := f"conductor_{phase}_c") in sheet]
