"""`cablewatch simulate`."""

import math
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cables.errors import InputError, located
from monitor.cli.common import JsonOption, SiteArgument, console, print_json, table
from monitor.cli.study_options import (
    AmbientOption,
    InitialOption,
    PlotOption,
    TraceOption,
    open_outputs,
    parse_conditions,
    plot_form,
    summary_document,
)
from monitor.studies.reports.text import clock_time, duration

if TYPE_CHECKING:
    from monitor.studies.duty import Interval
    from monitor.studies.replay import Summary

USUAL_ROWS = 2000
_STEPS_S = (0.001, 0.01, 0.1, 1, 10, 60, 600, 3600, 86400, math.inf)

IntervalOption = Annotated[
    list[str] | None,
    typer.Option("--interval", metavar="LOAD", help="Like '300 A for 45 min'. Give one for each interval."),
]


def simulate(
    site_file: SiteArgument,
    cable: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this cable. May be repeated.")
    ] = None,
    interval: IntervalOption = None,
    current: Annotated[str | None, typer.Option(metavar="AMPERES", help="The current while on.")] = None,
    on: Annotated[str | None, typer.Option(metavar="DURATION", help="How long --current flows.")] = None,
    off: Annotated[str | None, typer.Option(metavar="DURATION", help="The rest that follows it.")] = None,
    repeat: Annotated[
        str | None,
        typer.Option(
            metavar="COUNT",
            help="A number of cycles, or 'settled'. Without it: 'settled' with --off, else 1.",
        ),
    ] = None,
    initial: InitialOption = "ambient",
    ambient: AmbientOption = None,
    step: Annotated[str | None, typer.Option(metavar="DURATION", help="Between the trace's rows.")] = None,
    trace: TraceOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a duty cycle through one cable, or through several side by side."""
    from monitor.site.loading import load_site

    site = load_site(site_file)
    names = list(dict.fromkeys(site.select(name)[0].name for name in cable or site.protected_cables))
    intervals = _intervals(interval, current, on, off)
    cycles = _cycles(repeat or ("settled" if off else "1"))
    conditions, form = parse_conditions(initial, ambient), plot_form(plot)

    from monitor.studies import duty, replay, settling

    with located("--step"):
        step_s = None if step is None else duty.parse_duration(step)
    options = replay.ReplayOptions(*conditions)
    replay.prepare(site, names)
    settled = None
    if cycles is None:
        cycles, settled = settling.cycles_to_settle(site, names, intervals, options)
    one_cycle = duty.duty_load(intervals)
    if step_s is None and cycles <= duty.MOST_ROWS:
        step_s = next(each for each in _STEPS_S if cycles * one_cycle.duration_s / each <= USUAL_ROWS)
    loads = dict.fromkeys(names, duty.duty_load(intervals, cycles, step_s or math.inf))
    with ExitStack() as stack:
        trace_file, plot_file = open_outputs(stack, [trace, plot], [site_file])
        on_trace = None
        if trace_file:
            from monitor.studies.reports.trace_file import writing_trace

            on_trace = stack.enter_context(writing_trace(trace_file, name_cables=len(names) > 1))
        summaries = replay.replay(site, loads, options, on_trace)
        if plot_file:
            from monitor.studies.accounts import accounts
            from monitor.studies.reports.time_plot import plot_together

            plot_together(plot_file, form, accounts(site, loads, options, summaries))
    limits = settling.settled_cycles(
        dict.fromkeys(names, one_cycle), site.protected_cables.__getitem__, options
    )
    if as_json:
        documents = [_document(*pair) for pair in zip(summaries, limits, strict=True)]
        print_json(
            {"cycles": cycles, "cycle_s": one_cycle.duration_s, "settled": settled, "cables": documents}
        )
        return
    ending = {None: "", True: ", until it settles", False: "; it has not settled by then"}[settled]
    console().out(
        f"{cycles:,} x {duration(one_cycle.duration_s)} = {duration(summaries[0].duration_s)}{ending}"
    )
    _print_table(summaries, limits)


def parse_intervals(written: list[str]) -> list["Interval"]:
    from monitor.studies.duty import parse_interval

    with located("--interval"):
        return [parse_interval(each) for each in written]


def _intervals(
    written: list[str] | None, current: str | None, on: str | None, off: str | None
) -> list["Interval"]:
    from monitor.studies.duty import Interval, parse_currents, parse_duration

    if written and not (current or on or off):
        return parse_intervals(written)
    if written or not (current and on):
        raise InputError(
            'give the load either as --interval "300 A for 45 min", once for each interval, '
            'or as --current "300 A" --on "45 min" --off "15 min"'
        )
    with located("--current"):
        currents_a = parse_currents(current)
    intervals = []
    for flag, time, amperes in (("--on", on, currents_a), ("--off", off, (0.0, 0.0, 0.0))):
        with located(flag):
            intervals += [Interval(amperes, parse_duration(time))] if time else []
    return intervals


def _cycles(written: str) -> int | None:
    if written == "settled":
        return None
    if not (written.isdecimal() and len(written) < 12 and int(written)):
        raise InputError(f"--repeat: {written!r} is neither a whole number above zero nor 'settled'")
    return int(written)


def _document(summary: "Summary", settled: "Summary") -> dict[str, Any]:
    document = {
        key: value
        for key, value in summary_document(summary).items()
        if not key.startswith(("gaps", "assumed"))
    }
    return document | {"settled_peak_c": settled.peak_conductor_c, "settled_life_s": _life_s(settled)}


def _life_s(settled: "Summary") -> float:
    return settled.duration_s / settled.life_consumed if settled.life_consumed else math.inf


def _print_table(summaries: list["Summary"], limits: list["Summary"]) -> None:
    from monitor.studies.accounts import DESTROYED_C, cautions, life_left, life_used

    headings = ("Peak\ndegC", "End\ndegC", "Trips at", "Life used", "Settled\npeak", "Settled\nlife")
    result = table("Cable", *headings, numbers=tuple(range(1, 7)))
    for summary, settled in zip(summaries, limits, strict=True):
        trips = (clock_time(event.time_s) for event in summary.events if event.alarm == "trip")
        survives = settled.peak_conductor_c <= DESTROYED_C
        result.add_row(
            summary.name,
            f"{summary.peak_conductor_c:.1f}",
            f"{summary.final_conductor_c:.1f}",
            next(trips, "-"),
            life_used(summary.life_consumed),
            f"{settled.peak_conductor_c:.1f}" if survives else f"over {DESTROYED_C:g}",
            life_left(_life_s(settled) if survives else 0),
        )
    out = console()
    out.print(result)
    out.out("Settled: with this load repeated for good.")
    for caution in cautions(max(summary.peak_conductor_c for summary in summaries)):
        out.out(caution)
