"""`cablewatch acknowledge`, `replace`, `correct` and `load-history`: commands to the daemon, left in its store."""

import json
import time
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from monitor.cables.errors import InputError
from monitor.cables.units import Celsius
from monitor.cli.common import SiteArgument, console, quantity_option
from monitor.cli.file_options import with_file_options
from monitor.cli.study_options import AmbientOption, GapOption, InitialOption, open_loads, parse_conditions
from monitor.recordings import FileOptions

CableName = Annotated[str, typer.Option("--cable", metavar="NAME", help="The cable.")]
Note = Annotated[str, typer.Option(metavar="TEXT", help="For the event log.")]


def acknowledge(
    site_file: SiteArgument,
    cable: CableName,
    force: Annotated[
        bool, typer.Option("--force", help="Even if the cable is not known to have cooled.")
    ] = False,
) -> None:
    """Release a latched trip output, once the cable is cool enough to re-energise."""
    _send(site_file, "acknowledge", cable, "force" * force)


def replace(
    site_file: SiteArgument,
    cable: CableName,
    note: Note = "",
) -> None:
    """Record that a cable has been replaced. Its aging starts again; the old cable's record stays."""
    _send(site_file, "replace", cable, _one_line(note))


def correct(
    site_file: SiteArgument,
    cable: CableName,
    temperature: Annotated[
        str | None,
        typer.Option("--temperature", metavar="TEMPERATURE", help="Of the conductor, like '45 degC'."),
    ] = None,
    discard_aging_from: Annotated[
        str | None, typer.Option(metavar="TIME", help="Like 2026-03-01T14:05Z; without a zone, local time.")
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="The end of that period; by default, now.")
    ] = None,
    accept_ambient: Annotated[
        bool, typer.Option("--accept-ambient", help="Believe an ambient that has jumped.")
    ] = False,
    reset_sensors: Annotated[
        bool, typer.Option("--reset-sensors", help="Forget what they have taught, and any fault of theirs.")
    ] = False,
    sensor: Annotated[str | None, typer.Option(metavar="NAME", help="Reset only this one.")] = None,
    note: Note = "",
) -> None:
    """Put right what a wrong reading has done: a cable's temperature, its aging, or what its sensors taught."""
    remark, commands = _one_line(note), []
    if temperature is not None:  # First, so that the cable has stopped aging.
        temperature_c = quantity_option("--temperature", temperature, Celsius)
        commands.append(("set-temperature", json.dumps([temperature_c, remark])))
    if discard_aging_from is not None:
        from_s = _time_s("--discard-aging-from", discard_aging_from)
        until_s = None if until is None else _time_s("--until", until)
        if from_s >= (time.time() if until_s is None else until_s):
            raise InputError(f"--discard-aging-from: must be before {until or 'now'}")
        commands.append(("discard-aging", json.dumps([from_s, until_s, remark])))
    elif until is not None:
        raise InputError("--until goes with --discard-aging-from")
    if accept_ambient:
        commands.append(("accept-ambient", remark))
    if reset_sensors or sensor is not None:
        commands.append(("reset-sensor", json.dumps([sensor, remark])))
    if not commands:
        raise InputError(
            "say what to correct: --temperature, --discard-aging-from, --accept-ambient or --reset-sensors"
        )
    for action, argument in commands:
        _send(site_file, action, cable, argument)


@with_file_options
def load_history(
    site_file: SiteArgument,
    load_file: Annotated[Path, typer.Argument(metavar="FILE", help="The cable's past load.")],
    cable: CableName,
    ends_now: Annotated[
        bool, typer.Option("--ends-now", help="Whatever its dates say. A file without dates always does.")
    ] = False,
    initial: InitialOption = "unknown",
    ambient: AmbientOption = None,
    gap: GapOption = None,
    *,
    file_options: FileOptions,
) -> None:
    """Set a cable's state from a recorded load file, so that it goes on from its real past."""
    from monitor.protection.snapshot import take_snapshot
    from monitor.site.loading import load_site
    from monitor.store.corrections import ReplayedHeat
    from monitor.store.moment import Moment
    from monitor.studies.replay import ReplayOptions, played
    from monitor.studies.reports.text import duration

    site = load_site(site_file)
    site.select(cable)
    conditions = parse_conditions(initial, ambient, gap)
    with ExitStack() as stack:
        tracks, beside = open_loads(stack, site, [cable], load_file, file_options)
        (run,) = played(site, tracks, ReplayOptions(*conditions, beside=beside))
    track, ago_s = tracks[cable], 0.0
    if track.start and not ends_now:
        ago_s = time.time() - track.start.timestamp() - track.duration_s
    if ago_s < -track.usual_spacing_s - 60:
        raise InputError(f"{load_file}: ends {duration(-ago_s)} from now; give its --timezone, or --ends-now")
    ago_s = max(0.0, ago_s - track.usual_spacing_s)  # The last row holds as long as any other.
    for line in [
        *track.quality.notes(),
        *[f"The {duration(ago_s)} since it ended are missing data."] * (ago_s > 0),
    ]:
        console().out(line)
    origin = f"{duration(track.duration_s)} of load in {_one_line(load_file.name)}"
    heat = ReplayedHeat(origin, take_snapshot(run.element), Moment.at(time.monotonic() - ago_s))
    _send(site_file, "load-history", cable, heat.as_text())


def _one_line(text: str) -> str:
    return " ".join(text.encode(errors="replace").decode().split())[:1000]


def _time_s(flag: str, written: str) -> float:
    try:
        return datetime.fromisoformat(written.strip()).timestamp()
    except (ValueError, OverflowError, OSError):
        raise InputError(f"{flag}: {written!r} is not a time like 2026-03-01T14:05Z") from None


def _send(site_file: Path, action: str, cable: str, argument: str) -> None:
    from monitor.site.loading import load_site
    from monitor.store.commands import send

    site = load_site(site_file)
    site.select(cable)
    console().out(send(site.service.state_dir, action, cable, argument))
