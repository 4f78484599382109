"""A drawing of cables as PNG or PDF."""

from collections.abc import Sequence
from typing import BinaryIO

from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patheffects import withStroke

from monitor.rating.drawing.picture import PAPER, TEXT_PX, Panel, printable, size_px
from monitor.studies.reports.drawing import WIDTH_IN, figure, save

_ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}


def write_picture(panels: Sequence[Panel], file: BinaryIO, form: str) -> None:
    width_px, height_px = size_px(panels)
    points_per_px = 72 * WIDTH_IN / width_px
    with figure(WIDTH_IN * height_px / width_px) as drawn:
        drawn.set_layout_engine("none")
        for panel in panels:
            left, top = panel.x_px / width_px, 1 - panel.y_px / height_px
            wide, high = panel.width_px / width_px, panel.height_px / height_px
            axes = drawn.add_axes(
                (left, top - high, wide, high), xlim=(0, panel.width_px), ylim=(panel.height_px, 0)
            )
            axes.set_axis_off()
            for paths, fill, stroke, stroke_px in panel.shapes:
                shape = (
                    PolyCollection(paths, facecolors=fill)
                    if fill
                    else LineCollection(paths, capstyle="round")
                )
                shape.set(edgecolor=stroke or "none", linewidth=stroke_px * points_per_px, zorder=1)
                axes.add_collection(shape, autolim=False)
            halo = [withStroke(linewidth=2.5 * points_per_px, foreground=PAPER)]
            for x_px, y_px, text, anchor, colour, bold in panel.labels:
                label = axes.text(
                    x_px, y_px, printable(text), ha=_ALIGNMENTS[anchor], path_effects=halo, clip_on=True
                )
                label.set(
                    color=colour, fontsize=TEXT_PX * points_per_px, fontweight="bold" if bold else "normal"
                )
        save(drawn, file, form)
