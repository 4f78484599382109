"""`cablewatch inspect`."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from monitor.cli.common import JsonOption, console, print_json
from monitor.cli.file_options import read_progress, with_file_options
from monitor.recordings import FileOptions, Offer, Track, open_contents
from monitor.studies.reports.text import duration


@with_file_options
def inspect(
    load_file: Annotated[Path, typer.Argument(metavar="FILE", help="The load file; - is standard input.")],
    cables: Annotated[
        list[str] | None,
        typer.Option("--cable", metavar="NAME", help="A cable's name to look for. May be repeated."),
    ] = None,
    as_json: JsonOption = False,
    *,
    file_options: FileOptions,
) -> None:
    """Show the loads that a file holds, their times and gaps, and the flags that select each."""
    with read_progress() as progress, open_contents(load_file, cables or [], file_options, progress) as found:
        loads = [_document(offer) for offer in found.loads]
    if as_json:
        print_json({"loads": loads, "other_currents": found.other_currents})
        return
    parts = [_describe(load, offer.track) for load, offer in zip(loads, found.loads, strict=True)]
    if found.other_currents:
        parts.append(f"Other columns that could be currents: {', '.join(map(repr, found.other_currents))}")
    console().out("\n\n".join(parts))


def _document(offer: Offer) -> dict[str, Any]:
    about = {"columns": offer.columns, "evidence": offer.evidence, "flags": offer.flags or None}
    if (track := offer.track) is None:
        return about | {"samples": 0}
    peak_a, gaps_s, last_s = 0.0, list[float](), 0.0
    for time_s, currents_a, _ in track.blocks():
        steps_s = np.diff(np.append(last_s, time_s[np.isfinite(currents_a).any(axis=1)]))
        gaps_s += steps_s[steps_s > track.gap_s].tolist()
        peak_a, last_s = float(np.nanmax(currents_a, initial=peak_a)), last_s + steps_s.sum()
    return about | {
        "samples": track.samples,
        "start": track.start and track.start.isoformat(),
        "end": track.end and track.end.isoformat(),
        "duration_s": track.duration_s,
        "usual_spacing_s": track.usual_spacing_s,
        "gaps": len(gaps_s),
        "longest_gap_s": max(gaps_s, default=0.0),
        "peak_current_a": peak_a,
        "quality": vars(track.quality),
    }


def _describe(load: dict[str, Any], track: Track | None) -> str:
    figures = [("Select with", load["flags"]), ("Evidence", load["evidence"])]
    if track:
        dates = f", from {load['start']} to {load['end']}" if track.start else ""
        longest = f", the longest {duration(load['longest_gap_s'])}"
        figures += [
            ("Samples", f"{track.samples:,} over {duration(track.duration_s)}{dates}"),
            ("Usual spacing", duration(track.usual_spacing_s)),
            ("Gaps", f"{load['gaps']:,}{longest}" if load["gaps"] else "none"),
            ("Peak current", f"{load['peak_current_a']:.1f} A"),
        ]
    lines = [
        ", ".join(map(repr, load["columns"])),
        *(f"{label:<15}{text}" for label, text in figures if text),
        *(track.quality.notes() if track else ["No row has a usable current."]),
    ]
    return "\n  ".join(lines)
