"""The flags that `replay`, `simulate`, `curve` and `calibrate` share."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, BinaryIO

import typer

from monitor.cables.errors import InputError
from monitor.cables.units import Celsius, Seconds
from monitor.cli.common import output_file, quantity_option
from monitor.cli.file_options import read_progress
from monitor.recordings import FileOptions, Track, open_recording

if TYPE_CHECKING:
    from monitor.protection.protected_cable import Start
    from monitor.site.loading import Site
    from monitor.studies.replay import Summary

InitialOption = Annotated[
    str,
    typer.Option(
        metavar="START",
        help="'ambient' (cold), 'steady' (on the first reading), 'unknown' (as the daemon starts), or like '60 degC'.",
    ),
]
AmbientOption = Annotated[
    str | None, typer.Option(metavar="TEMPERATURE", help="In place of any other ambient temperature.")
]
GapOption = Annotated[
    str | None, typer.Option(metavar="DURATION", help="Rows further apart have missing data between them.")
]
TraceOption = Annotated[
    Path | None,
    typer.Option(
        metavar="OUT.csv", help="Write a row for each sample, as CSV or, to a .parquet file, Parquet."
    ),
]
PlotOption = Annotated[Path | None, typer.Option(metavar="OUT.png", help="Draw a plot, as PNG, SVG or PDF.")]


def parse_start(initial: str) -> "Start":
    words: dict[str, Start] = {"ambient": "ambient", "steady": "steady", "unknown": "unknown"}
    return words.get(initial) or quantity_option("--initial", initial, Celsius)


def parse_conditions(
    initial: str, ambient: str | None, gap: str | None = None
) -> tuple["Start", float | None, float | None]:
    """The first fields of ReplayOptions."""
    ambient_c = None if ambient is None else quantity_option("--ambient", ambient, Celsius)
    return parse_start(initial), ambient_c, None if gap is None else quantity_option("--gap", gap, Seconds)


def open_loads(
    stack: ExitStack, site: "Site", names: Sequence[str], path: Path, options: FileOptions
) -> tuple[dict[str, Track], dict[str, Track]]:
    """The file's loads for the cables `names`, and any that it holds for their neighbours in a trench."""
    others = [other for name in names for other in site.protected_cables[name].cable.neighbours]
    wanted = list(dict.fromkeys([*names, *others]))
    buried = {
        name
        for name in wanted
        for cable in [site.protected_cables[name].cable]
        for part in [each.cable for each in cable.route if not each.own_ambient] or [cable]
        if part.installation.kind == "buried"
    }
    sensors = {name: [each.name for each in site.protected_cables[name].sensors] for name in wanted}
    progress = stack.enter_context(read_progress())
    found = stack.enter_context(
        open_recording(path, wanted, options, progress, sensors=sensors, buried=buried)
    )
    tracks = {name: found.pop(name) for name in names if name in found}
    if not tracks:
        raise InputError(f"{path}: holds a load for {', '.join(map(repr, found))}, but none for {names[0]!r}")
    # A load that names no cable says nothing of the neighbours.
    return tracks, {name: track for name, track in found.items() if track not in tracks.values()}


def plot_form(path: Path | None) -> str:
    form = path.suffix.lower().removeprefix(".") if path else "png"
    if form not in ("png", "svg", "pdf"):
        raise InputError(f"--plot: {path} must end in .png, .svg or .pdf")
    return form


def open_outputs(
    stack: ExitStack, paths: Sequence[Path | None], inputs: Sequence[Path]
) -> list[BinaryIO | None]:
    """Opened before the work, so that a wrong path costs no wait."""
    named = [path.resolve() for path in paths if path]
    if len(set(named)) < len(named):
        raise InputError(f"{max(named, key=named.count)}: is named for two outputs")
    return [stack.enter_context(output_file(path, *inputs)) if path else None for path in paths]


def summary_document(summary: "Summary") -> dict[str, Any]:
    events = [
        {key: value for key, value in event._asdict().items() if key != "cable"} for event in summary.events
    ]
    return vars(summary) | {"events": events, "sensors": [each._asdict() for each in summary.sensors]}
