"""Shapes and words on a page, in pixels across and down, and the same as SVG."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Literal, NamedTuple

from monitor.rating.field.outline import Points

INK, FAINT, PAPER = "#1c1c1c", "#707070", "#ffffff"
TEXT_PX = 12


class Shape(NamedTuple):
    paths: Sequence[Points]
    fill: str | None = None
    """With a fill, the paths are closed."""
    stroke: str | None = None
    width_px: float = 0.6


class Label(NamedTuple):
    x_px: float
    y_px: float
    """To the baseline."""
    text: str
    anchor: Literal["start", "middle", "end"] = "start"
    colour: str = INK
    bold: bool = False


@dataclass
class Panel:
    """Its shapes and labels are placed from its own corner, and cut off at its edges."""

    x_px: float
    y_px: float
    width_px: float
    height_px: float
    shapes: list[Shape] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)


def size_px(panels: Sequence[Panel]) -> tuple[float, float]:
    return max(each.x_px + each.width_px for each in panels), max(
        each.y_px + each.height_px for each in panels
    )


def printable(text: str) -> str:
    """Without the control characters that a name may hold, and XML may not."""
    return re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text)


def as_svg(panels: Sequence[Panel]) -> str:
    width_px, height_px = size_px(panels)
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width_px:g}" height="{height_px:g}" '
        f'viewBox="0 0 {width_px:g} {height_px:g}" font-family="sans-serif" font-size="{TEXT_PX}" '
        f'stroke-linejoin="round" stroke-linecap="round"><rect width="100%" height="100%" fill="{PAPER}"/>'
    )
    return "\n".join([head, *(line for panel in panels for line in _elements(panel)), "</svg>\n"])


def _elements(panel: Panel) -> Iterator[str]:
    yield f'<svg x="{panel.x_px:g}" y="{panel.y_px:g}" width="{panel.width_px:g}" height="{panel.height_px:g}">'
    for paths, fill, stroke, width_px in panel.shapes:
        steps = "".join(
            "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in path) + "Z" * bool(fill) for path in paths
        )
        yield f'<path d="{steps}" fill="{fill or "none"}" stroke="{stroke or "none"}" stroke-width="{width_px}"/>'
    for x_px, y_px, text, anchor, colour, bold in panel.labels:
        yield (
            f'<text x="{x_px:.1f}" y="{y_px:.1f}" text-anchor="{anchor}" font-weight="{"bold" if bold else "normal"}" '
            f'fill="{colour}" stroke="{PAPER}" stroke-width="2.5" paint-order="stroke">{escape(printable(text))}</text>'
        )
    yield "</svg>"
