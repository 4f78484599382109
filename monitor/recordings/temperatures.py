"""Which columns hold the temperatures that go with each load."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from monitor.recordings import vocabulary as known
from monitor.recordings.candidates import Candidate
from monitor.recordings.columns import Column, Columns
from monitor.recordings.layout import Load
from monitor.recordings.names import words
from monitor.recordings.options import FileOptions
from monitor.recordings.wording import listed, quoted


def add_temperatures(
    loads: dict[str, Load],
    columns: Columns,
    candidates: list[Candidate],
    options: FileOptions,
    sensors: Mapping[str, Collection[str]],
) -> None:
    """A load takes the columns that are its own; failing that, those that belong to no other load."""
    flags = {role: getattr(options, f"{role}_column") for role in ("ambient", "conductor", "surface")}
    asking = defaultdict(list)
    for cable, names in sensors.items():
        for name in names:
            asking[name].append(cable)
    owners = {candidate.owner for candidate in candidates}
    for role in dict.fromkeys([*flags, *asking]):
        given = flags.get(role)
        if given and given.casefold() == "none" and not columns.matching(given):
            continue
        if given:
            found = columns.found(given, f"--{role}-column", known.TEMPERATURE_UNITS)
        else:
            found = [c for c in columns.all if c.meaning.role == role and c.meaning.kind == "temperature"]
        belonging: dict[object, list[Column]] = defaultdict(list)
        for column in found:
            for whose in filter(None, (column.owner, column.cable, column.key)):
                belonging[whose].append(column)
        common = [c for c in found if not c.cable and (c.owner not in owners or not any(c.owner))]
        common = found if given and len(found) == 1 else common
        for cable, load in loads.items() if found else ():
            first = load.currents[0]
            own = belonging[first.owner] or belonging[first.cable or cable] or belonging[first.key]
            # A measured temperature that names no load cannot be shared out among several.
            shared = role == "ambient" or given or len(owners) <= 1 or asking.get(role) == [cable]
            wanted = (role in flags or cable in asking[role]) and role not in load.temperatures
            if wanted and (chosen := own or (common if shared else [])):
                best = min(column.meaning.rank for column in chosen)
                load.temperatures[role] = [column for column in chosen if column.meaning.rank == best]


def warn_of_air(buried: dict[str, Load], columns: Columns) -> None:
    """A cold night would cool a buried cable that does not feel it."""
    soil = [c for c in columns.all if c.meaning.kind == "temperature" and known.SOIL & set(c.meaning.label)]
    for load in dict.fromkeys(buried.values()):
        if air := [c.name for c in load.temperatures.get("ambient", ()) if known.AIR & set(words(c.name))]:
            other = f", or --ambient-column {quoted(columns.reference(soil[0]))}" if soil else ""
            load.notes.append(
                f"Warning: took the air's temperature, {listed(air)}, for that of the soil around a buried "
                f"cable. Give --ambient-column none for the site file's{other}."
            )
