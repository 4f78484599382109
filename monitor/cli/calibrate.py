"""`cablewatch calibrate`."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cables.errors import InputError, located, unknown
from monitor.cli.common import CableOption, JsonOption, SiteArgument, console, print_json, table
from monitor.cli.file_options import with_file_options
from monitor.cli.study_options import (
    AmbientOption,
    GapOption,
    PlotOption,
    open_loads,
    open_outputs,
    parse_conditions,
    plot_form,
)
from monitor.recordings import FileOptions

if TYPE_CHECKING:
    from monitor.cables.cable import Cable


@with_file_options
def calibrate(
    site_file: SiteArgument,
    log_file: Annotated[Path, typer.Argument(metavar="FILE", help="Current and a measured temperature.")],
    cable: CableOption = None,
    section: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of a route: where the sensor is.")
    ] = None,
    fit: Annotated[
        list[str] | None,
        typer.Option(metavar="PARAMETER", help="Fit this, not the usual ones. May be repeated."),
    ] = None,
    hold_out: Annotated[
        float, typer.Option(metavar="SHARE", help="The last part of the log, which tests the fit.")
    ] = 0.3,
    initial: Annotated[
        str | None,
        typer.Option(metavar="START", help="As for replay. Without it, the log's first reading decides."),
    ] = None,
    ambient: AmbientOption = None,
    gap: GapOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
    *,
    file_options: FileOptions,
) -> None:
    """Fit a cable's uncertain parameters to measured temperatures."""
    from monitor.site.loading import load_site

    site = load_site(site_file)
    protected, *others = site.select(cable)
    if others:
        raise InputError(f"{site_file}: has {len(others) + 1} cables; say which was measured with --cable")
    if not 0.05 <= hold_out <= 0.75:
        raise InputError("--hold-out must be from 0.05 to 0.75")
    with located(site.place_of(protected.name)):
        before = _measured_part(protected.cable, section)
    conditions, form = parse_conditions(initial or "ambient", ambient, gap), plot_form(plot)
    with ExitStack() as stack:
        tracks, beside = open_loads(stack, site, [protected.name], log_file, file_options)
        track = tracks[protected.name]

        from monitor.networks.model import thermal_model
        from monitor.protection.no_trip import no_trip_current_a
        from monitor.studies import calibration
        from monitor.studies.replay import ReplayOptions, prepare
        from monitor.studies.site_lines import site_lines

        prepare(site, [protected.name])
        (plot_file,) = open_outputs(stack, [plot], [site_file, log_file])
        with located(log_file), console(stderr=True).status("Fitting"):
            here = [each for each in protected.sensors if each.position.section == section]
            log = calibration.Log(track, ReplayOptions(*conditions, beside=beside), here)
            start = conditions[0] if initial else None
            result = calibration.calibrate(site, protected.name, before, log, fit or (), start, hold_out)
        if plot_file:
            from monitor.studies.reports.study_plots import plot_fit
            from monitor.studies.reports.time_plot import TimeAxis

            time = TimeAxis(track.duration_s, track.start)
            plot_fit(plot_file, form, protected.name, time, result.held_out_s, result.series)
    document = {
        "name": protected.name,
        "parameters": [each._asdict() for each in result.parameters],
        "start_c": result.start_c,
        "held_out_from_s": result.held_out_s,
        "errors": [each._asdict() for each in result.errors],
        "before_ampacity_a": thermal_model(before).rating.ampacity_a,
        "ampacity_a": thermal_model(result.cable).rating.ampacity_a,
        "no_trip_current_a": no_trip_current_a(replace(protected, cable=result.cable)),
        "site_lines": site_lines(site, protected.name, section, before, result.cable),
        "warnings": result.warnings,
        "quality": vars(track.quality),
    }
    if as_json:
        print_json({"cables": [document]})
    else:
        _print(document, track.quality.notes())


def _measured_part(cable: "Cable", section: str | None) -> "Cable":
    parts = {each.name: each.cable for each in cable.route}
    if section is None and parts:
        raise InputError(f"has a route; say where the sensor is with --section: {', '.join(parts)}")
    if section is not None and section not in parts:
        raise unknown("section", section, parts)
    return cable if section is None else parts[section]


def _print(document: dict[str, Any], notes: list[str]) -> None:
    out = console()
    rating = f"{document['before_ampacity_a']:.1f} A before, {document['ampacity_a']:.1f} A calibrated"
    out.out(f"{document['name']}: rating {rating}", style="bold")
    out.out(f"Calibrated, it trips above a steady {document['no_trip_current_a']:.1f} A.")
    if document["start_c"] is not None:
        notes = [
            *notes,
            f"The log does not begin at the ambient; fitted a start at {document['start_c']:.1f} degC.",
        ]
    out.out("\n".join(notes), end="\n\n")
    parameters = table("Parameter", "Before", "Fitted", "+/-", "Unit", numbers=(1, 2, 3))
    for each in document["parameters"]:
        values = (
            f"{each['before']:.4g}",
            f"{each['after']:.4g}",
            f"{float(format(each['uncertainty'], '.2g')):g}",
        )
        parameters.add_row(each["name"], *values, each["unit"])
    errors = table(
        "Error in K", "Points", "RMS before", "RMS after", "Most low", "Most high", numbers=(1, 2, 3, 4, 5)
    )
    for each in document["errors"]:
        kelvins = (f"{each[key]:.2f}" for key in ("before_rms_k", "rms_k", "most_low_k", "most_high_k"))
        errors.add_row(f"{each['place']}, {each['part']}", f"{each['measurements']:,}", *kelvins)
    for result in (parameters, errors):
        out.print(result)
        out.line()
    for warning in document["warnings"]:
        out.out(f"Warning: {warning}\n", style="yellow")
    out.out(document["site_lines"], end="")
