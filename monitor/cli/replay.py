"""`cablewatch replay`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cables.units import Celsius, Seconds
from monitor.cli.common import (
    CableOption,
    JsonOption,
    SiteArgument,
    console,
    output_file,
    print_json,
    quantity_option,
)
from monitor.cli.file_options import read_progress, with_file_options
from monitor.inputs.files import FileOptions, Track, open_recording
from monitor.outputs.text import clock_time, duration

if TYPE_CHECKING:
    from monitor.protection.plan import Start
    from monitor.service.replay import Summary

MOST_EVENTS_SHOWN = 40

InitialOption = Annotated[
    str,
    typer.Option(
        metavar="START",
        help="'ambient' (a cold cable), 'steady' (as the daemon starts) or a temperature like '60 degC'.",
    ),
]


@with_file_options
def replay(
    site_file: SiteArgument,
    load_file: Annotated[Path, typer.Argument(metavar="FILE", help="The load file; - is standard input.")],
    cable: CableOption = None,
    trace: Annotated[
        Path | None, typer.Option(metavar="OUT.csv", help="Write a row for each sample.")
    ] = None,
    initial: InitialOption = "ambient",
    ambient: Annotated[
        str | None, typer.Option(metavar="TEMPERATURE", help="In place of the file's and the site's.")
    ] = None,
    gap: Annotated[
        str | None,
        typer.Option(metavar="DURATION", help="Rows further apart have missing data between them."),
    ] = None,
    as_json: JsonOption = False,
    *,
    file_options: FileOptions,
) -> None:
    """Run recorded or simulated current through the estimators: how hot did it get, and what did that cost?"""
    from monitor.service.site import load_site

    site = load_site(site_file)
    names = [plan.name for plan in site.select(cable)]
    start = parse_start(initial)
    ambient_c = None if ambient is None else _temperature_c("--ambient", ambient)
    gap_s = None if gap is None else quantity_option("--gap", gap, Seconds)
    with ExitStack() as stack:
        progress = stack.enter_context(read_progress())
        tracks = stack.enter_context(open_recording(load_file, names, file_options, progress))

        from monitor.outputs.trace_file import TraceWriter
        from monitor.service import replay as service

        on_trace = None
        if trace is not None:
            file = stack.enter_context(output_file(trace, site_file, load_file))
            on_trace = TraceWriter(file, name_cables=len(tracks) > 1).write
        summaries = service.replay(site, tracks, service.ReplayOptions(start, ambient_c, gap_s), on_trace)
    if as_json:
        print_json({"cables": [_document(summary, tracks[summary.name]) for summary in summaries]})
    else:
        console().out("\n\n".join(_describe(summary, tracks[summary.name]) for summary in summaries))


def parse_start(initial: str) -> "Start":
    if initial == "steady":
        return "steady"
    return "ambient" if initial == "ambient" else _temperature_c("--initial", initial)


def _temperature_c(flag: str, written: str) -> float:
    return quantity_option(flag, written, Celsius)


def _document(summary: "Summary", track: Track) -> dict[str, Any]:
    events = [
        {key: value for key, value in event._asdict().items() if key != "cable"} for event in summary.events
    ]
    start = track.start.isoformat() if track.start else None
    return vars(summary) | {"events": events, "start": start, "quality": vars(track.quality)}


def _describe(summary: "Summary", track: Track) -> str:
    since = f" from {track.start.isoformat(' ')}" if track.start else ""
    lines = [
        f"{summary.name}: {summary.samples:,} samples over {duration(summary.duration_s)}{since}",
        f"Peak current       {summary.peak_current_a:.1f} A",
        f"Peak conductor     {summary.peak_conductor_c:.1f} degC at {clock_time(summary.peak_time_s)}",
        f"Above its rating   {duration(summary.above_rated_s)}",
        f"Life used          {100 * summary.life_consumed:.3g} %",
    ]
    if summary.assumed_s:
        lines.append(
            f"Missing data       {duration(summary.assumed_s)}: {summary.assumed_heat_share:.1%} of the heat "
            f"and {summary.assumed_life_share:.1%} of the aging rest on assumed load"
        )
    lines += track.quality.notes()
    lines.append("Alarms:" if summary.events else "No alarms.")
    for event in summary.events[:MOST_EVENTS_SHOWN]:
        change = f"{event.alarm} {'raised' if event.active else 'cleared'}"
        at = "" if event.conductor_c is None else f" at {event.conductor_c:.1f} degC"
        lines.append(f"{clock_time(event.time_s):>12}  {change}{at}{', on assumed load' * event.assumed}")
    if len(summary.events) > MOST_EVENTS_SHOWN:
        lines.append(f"  and {len(summary.events) - MOST_EVENTS_SHOWN:,} more, which --json lists")
    return "\n  ".join(lines)
