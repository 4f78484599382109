"""What all plots share: their look, and how they are saved."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

WIDTH_IN = 10.0
# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
    "#666666",
)
_STYLE: Any = {
    "font.size": 9,
    "text.parse_math": False,  # A "$" in a cable's name is a dollar.
    "svg.fonttype": "none",
    "svg.hashsalt": "cablewatch",
    "path.simplify": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
}


@contextmanager
def figure(height_in: float) -> Iterator[Figure]:
    """A figure to draw and save inside the context."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure((WIDTH_IN, height_in), layout="constrained")


def legend_beside(axes: Axes) -> None:
    """Labels are handed over, as matplotlib would skip a name that starts with an underscore."""
    shown = [
        each for each in [*axes.lines, *axes.collections] if not re.match(r"_child\d", str(each.get_label()))
    ]
    labels = [shortened(str(each.get_label()), 36) for each in shown]
    axes.legend(shown, labels, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)


def shortened(text: str, most: int = 90) -> str:
    return text if len(text) <= most else text[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"


def save(drawn: Figure, file: BinaryIO, form: str) -> None:
    drawn.savefig(file, format=form, dpi=130)


def inline_svg(drawn: Figure) -> str:
    """Markup to put in a page."""
    text = io.StringIO()
    drawn.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    head, body = text.getvalue().partition("<svg")[2].split(">", 1)
    view = head.partition("viewBox=")[2].split('"')[1]
    return f'<svg viewBox="{view}" role="img">{body}'
