"""A replay's results in words, and with its history for drawing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from monitor.networks.model import thermal_model
from monitor.protection.no_trip import no_trip_current_a
from monitor.protection.sensor_input import FAULT_WORDS
from monitor.protection.settings import SECONDS_PER_YEAR
from monitor.protection.setup import make_memory
from monitor.protection.types import SensorReading
from monitor.recordings import Track
from monitor.site.loading import Site
from monitor.studies.replay import Load, ReplayOptions, Summary, replay
from monitor.studies.reports.history import COLUMNS, Account, History
from monitor.studies.reports.moments import moment
from monitor.studies.reports.text import duration

DESTROYED_C = 250.0

Figures = list[tuple[str, str]]


def figures(summary: Summary, start: datetime | None = None) -> Figures:
    found = [
        ("Peak current", f"{summary.peak_current_a:.1f} A"),
        ("Peak conductor", f"{summary.peak_conductor_c:.1f} degC at {moment(start, summary.peak_time_s)}"),
        ("Above its rating", duration(summary.above_rated_s)),
        ("Life used", life_used(summary.life_consumed)),
    ]
    if summary.trip_output_s is not None:
        found.append(("Trip output", f"would have operated at {moment(start, summary.trip_output_s)}"))
    elif any(event.alarm == "trip" for event in summary.events):
        found.append(("Trip output", "would not have operated: the heat over the trip level is assumed"))
    found += [(f"Sensor {sensor.name}", _taught(sensor)) for sensor in summary.sensors]
    if summary.sensors:
        found.append(("Rating, as learned", f"{summary.final_ampacity_a:.1f} A"))
    return [*found, ("Missing data", _missing(summary))] if summary.assumed_s else found


def _taught(sensor: SensorReading) -> str:
    """At the end of the load."""
    soil_k_m_per_w = sensor.soil_resistivity_k_m_per_w
    parts = [
        f"{sensor.difference_k:+.1f} K from the description" if sensor.difference_k is not None else "",
        f"soil {soil_k_m_per_w:.2f} K*m/W"
        if soil_k_m_per_w
        else f"{sensor.cooling_share:.0%} of its cooling",
        f"outside heat {sensor.outside_heat_k:+.1f} K",
        f"it {FAULT_WORDS[sensor.fault]}" if sensor.fault else "",
    ]
    return "; ".join(filter(None, parts))


def life_used(share: float) -> str:
    return "all of it" if share >= 1 else f"{100 * share:.3g} %"


def life_left(life_s: float) -> str:
    """The aging law is too uncertain for a longer life to mean anything."""
    return "over 100 years" if life_s > 100 * SECONDS_PER_YEAR else duration(life_s) if life_s else "none"


def cautions(peak_c: float) -> list[str]:
    if peak_c <= DESTROYED_C:
        return []
    return [
        f"Insulation does not survive above {DESTROYED_C:g} degC; from there on the figures say only that."
    ]


def _missing(summary: Summary) -> str:
    return (
        f"{duration(summary.assumed_s)}: {summary.assumed_heat_share:.1%} of the heat "
        f"and {summary.assumed_life_share:.1%} of the aging rest on assumed load"
    )


def accounts(
    site: Site, loads: Mapping[str, Load], options: ReplayOptions, summaries: Sequence[Summary]
) -> list[Account]:
    """Plays the loads again, stopping between samples too. So asking for a plot changes no result."""
    histories = {name: History(load.duration_s) for name, load in loads.items()}
    stopping = replace(options, trace_stops=2 * COLUMNS)
    replay(site, loads, stopping, lambda name, trace: histories[name].add(trace))
    return [_account(site, summary, histories[summary.name], loads[summary.name]) for summary in summaries]


def _account(site: Site, summary: Summary, history: History, load: Load) -> Account:
    track = load if isinstance(load, Track) else None
    start = track.start if track else None
    protected = site.protected_cables[summary.name]
    model = thermal_model(protected.cable)
    limits = make_memory(replace(protected, sensors=()), model, 0.0).limits[0]
    allowance_k = protected.settings.hot_spot_allowance_k
    hot_spot = f"hot spot +{allowance_k:g} K" if allowance_k else None
    return Account(
        name=protected.name,
        description=", ".join(
            filter(None, [site.cables[protected.name].type, f"method {protected.cable.method}", hot_spot])
        ),
        history=history,
        has_rc=model.has_rc,
        ampacity_a=model.rating.ampacity_a,
        no_trip_current_a=no_trip_current_a(protected),
        warning_c=protected.levels_c[0],
        trip_c=protected.levels_c[1],
        peak_s=summary.peak_time_s,
        peak_c=summary.peak_conductor_c,
        events=summary.events,
        figures=[(label, text.replace("degC", "°C")) for label, text in figures(summary, start)],
        aging=[
            ("Life used", life_used(summary.life_consumed)),
            (
                f"The same as at {limits['life_reference_c']:g} °C for",
                duration(summary.life_consumed * limits["life_s"]),
            ),
            ("Life left if this load is repeated", life_left(summary.remaining_life_s)),
            (
                "Assumed",
                f"{duration(limits['life_s'])} at {limits['life_reference_c']:g} °C; "
                f"activation energy {limits['activation_j_per_mol'] / 1e3:g} kJ/mol",
            ),
        ],
        warnings=[*cautions(summary.peak_conductor_c), *model.rating.warnings],
        start=start,
        sensors=[sensor.name for sensor in summary.sensors],
        quality=_quality(summary, track) if track else (),
        notes=track.quality.notes() if track else (),
    )


def _quality(summary: Summary, track: Track) -> Figures:
    quality = track.quality
    counts = {
        "Gaps": summary.gaps,
        "Unusable cells": quality.unusable_cells,
        "Rows without a time": quality.rows_without_time,
        "Rows out of order": quality.rows_out_of_order,
        "Repeated times": quality.repeats_merged,
    }
    return [
        ("Samples", f"{summary.samples:,} over {duration(summary.duration_s)}"),
        ("Usual spacing", duration(track.usual_spacing_s)),
        ("Missing data", _missing(summary) if summary.assumed_s else "none"),
        *((label, f"{count:,}") for label, count in counts.items()),
    ]
