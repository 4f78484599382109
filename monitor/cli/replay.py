"""`cablewatch replay`."""

from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cables.errors import InputError
from monitor.cli.common import CableOption, JsonOption, SiteArgument, console, print_json
from monitor.cli.file_options import with_file_options
from monitor.cli.run import listening_on, require_unix
from monitor.cli.study_options import (
    AmbientOption,
    GapOption,
    InitialOption,
    PlotOption,
    TraceOption,
    open_loads,
    open_outputs,
    parse_conditions,
    plot_form,
    summary_document,
)
from monitor.recordings import FileOptions, Track
from monitor.studies.reports.moments import moment
from monitor.studies.reports.text import duration

if TYPE_CHECKING:
    from monitor.protection.types import Event
    from monitor.site.loading import Site
    from monitor.studies.replay import Summary

MOST_EVENTS_SHOWN = 40
_WORST_FIRST = ("trip", "trip-soon", "warning")
_LIVE = "Rehearsing dashboards and alarms"


@with_file_options
def replay(
    site_file: SiteArgument,
    load_file: Annotated[Path, typer.Argument(metavar="FILE", help="The load file; - is standard input.")],
    cable: CableOption = None,
    trace: TraceOption = None,
    report: Annotated[
        Path | None, typer.Option(metavar="OUT.html", help="Write a report with plots, in one file.")
    ] = None,
    plot: PlotOption = None,
    initial: InitialOption = "ambient",
    ambient: AmbientOption = None,
    gap: GapOption = None,
    as_json: JsonOption = False,
    live: Annotated[
        bool,
        typer.Option("--live", help="First play it through the daemon, to rehearse.", rich_help_panel=_LIVE),
    ] = False,
    speed: Annotated[
        float | None,
        typer.Option(metavar="FACTOR", help="Times real time; 1 by default.", rich_help_panel=_LIVE),
    ] = None,
    listen: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="In place of the site's address.", rich_help_panel=_LIVE),
    ] = None,
    plant_outputs: Annotated[
        bool,
        typer.Option(
            "--plant-outputs", help="Use the site's own MQTT topic and SCADA server.", rich_help_panel=_LIVE
        ),
    ] = False,
    *,
    file_options: FileOptions,
) -> None:
    """Run recorded or simulated current through the estimators: how hot did it get, and what did that cost?"""
    from monitor.site.loading import load_site

    if live:
        require_unix("replay --live")
    if not live and (speed is not None or listen or plant_outputs):
        raise InputError("--speed, --listen and --plant-outputs go with --live")
    if speed is not None and not 1e-3 <= speed <= 1e9:
        raise InputError("--speed: must be from 0.001 to 1e9")
    site = listening_on(load_site(site_file), listen)
    names = [protected.name for protected in site.select(cable)]
    conditions = parse_conditions(initial, ambient, gap)
    form = plot_form(plot)
    with ExitStack() as stack:
        tracks, beside = open_loads(stack, site, names, load_file, file_options)

        from monitor.studies import replay as service
        from monitor.studies.reports.trace_file import writing_trace

        trace_file, report_file, plot_file = open_outputs(
            stack, [trace, report, plot], [site_file, load_file]
        )
        on_trace = None
        if trace_file:
            on_trace = stack.enter_context(writing_trace(trace_file, name_cables=len(tracks) > 1))
        options = service.ReplayOptions(*conditions, beside=beside)
        if live:
            from monitor.cli.replay_live import replay_live

            replay_live(site, tracks, options, speed or 1.0, plant_outputs=plant_outputs)
        summaries = service.replay(site, tracks, options, on_trace)
        if report_file or plot_file:
            from monitor.studies.accounts import accounts
            from monitor.studies.reports.report import report_html
            from monitor.studies.reports.time_plot import plot_each

            drawn = accounts(site, tracks, options, summaries)
            if report_file:
                title = f"Replay of {'standard input' if str(load_file) == '-' else load_file.name}"
                about = (
                    f"Site file {site_file.name}; initial state: {initial}"
                    + f"; ambient {ambient}" * bool(ambient)
                )
                report_file.write(report_html(title, about, drawn).encode(errors="replace"))
            if plot_file:
                plot_each(plot_file, form, drawn)
    if as_json:
        print_json({"cables": [_document(summary, tracks[summary.name]) for summary in summaries]})
    else:
        console().out("\n\n".join(_describe(summary, tracks[summary.name], site) for summary in summaries))


def _document(summary: "Summary", track: Track) -> dict[str, Any]:
    start = track.start.isoformat() if track.start else None
    return summary_document(summary) | {"start": start, "quality": vars(track.quality)}


def _describe(summary: "Summary", track: Track, site: "Site") -> str:
    from monitor.studies.accounts import cautions, figures

    since = f" from {track.start.isoformat(' ')}" if track.start else ""
    lines = [
        f"{summary.name}: {summary.samples:,} samples over {duration(summary.duration_s)}{since}",
        *(f"{label:<18} {text}" for label, text in figures(summary, track.start)),
        *cautions(summary.peak_conductor_c),
        *track.quality.notes(),
        *(
            f"No column of the file is named after the sensor {sensor.name!r}, so it corrects nothing."
            for sensor in site.protected_cables[summary.name].sensors
            if track.measured([sensor.name]) is None
        ),
    ]
    counts, shown = _worst_events(summary.events)
    lines.append(f"Alarms: {counts}".strip() if summary.events else "No alarms.")
    for event in shown:
        change = f"{event.alarm} {'raised' if event.active else 'cleared'}"
        at = "" if event.conductor_c is None else f" at {event.conductor_c:.1f} degC"
        lines.append(
            f"{moment(track.start, event.time_s):>12}  {change}{at}{', on assumed load' * event.assumed}"
            + f" ({event.note})" * bool(event.note)
        )
    if len(summary.events) > MOST_EVENTS_SHOWN:
        lines.append(f"  and {len(summary.events) - MOST_EVENTS_SHOWN:,} more, which --json lists")
    return "\n  ".join(lines)


def _worst_events(events: Sequence["Event"]) -> tuple[str, Sequence["Event"]]:
    """Of too many to show: how often each alarm was raised, and the worst and the first of each, in time order."""
    if len(events) <= MOST_EVENTS_SHOWN:
        return "", events
    ranked = sorted(events, key=lambda event: (*_WORST_FIRST, event.alarm).index(event.alarm))
    raised = Counter(event.alarm for event in ranked if event.active)
    firsts = {event.alarm: event for event in reversed(ranked)}
    shown = set(list(dict.fromkeys([*firsts.values(), *ranked]))[:MOST_EVENTS_SHOWN])
    counts = ", ".join(f"{count:,} {alarm}" for alarm, count in raised.items())
    return f"{counts}. The worst:", [event for event in events if event in shown]
