"""The duty cycle or load file of `cablewatch size`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from monitor.cables.errors import InputError
from monitor.cli.simulate import parse_intervals
from monitor.cli.study_options import open_loads, parse_conditions
from monitor.recordings import FileOptions

if TYPE_CHECKING:
    from monitor.rating.sizing import Criterion
    from monitor.site.loading import Site


class Duty(NamedTuple):
    criterion: "Criterion"
    highest_a: float
    notes: list[str]


def open_duty(
    stack: ExitStack,
    site: "Site",
    name: str,
    intervals: list[str] | None,
    path: Path | None,
    gap: str | None,
    file_options: FileOptions,
) -> Duty | None:
    """None if neither is given. The criterion is valid until `stack` closes."""
    if path is None and (gap or file_options != FileOptions()):
        raise InputError("--gap and the flags for reading a load file go with --load")
    if path and intervals:
        raise InputError("give either --interval or --load, not both")
    if not (path or intervals):
        return None

    from monitor.studies.duty import duty_load
    from monitor.studies.duty_criterion import carries_duty, highest_current_a
    from monitor.studies.replay import Load, ReplayOptions, between_gaps

    options, notes = ReplayOptions(*parse_conditions("ambient", None, gap)), []
    load: Load
    if path:
        load = track = open_loads(stack, site, [name], path, file_options)[0][name]
        if not track.duration_s:
            raise InputError(f"{path}: has one sample, which covers no time; give it as --current")
        notes = track.quality.notes()
        if gaps := sum(isinstance(piece, float) for piece in between_gaps(load, options.gap_for(load))):
            notes.append(
                f"Assumed the load before each gap ({gaps:,} in all) to go on through it; see --gap."
            )
    else:
        load = duty_load(parse_intervals(intervals or []))
    return Duty(carries_duty(site, name, load, options), highest_current_a(load), notes)
