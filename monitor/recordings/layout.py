"""Which columns make up the load of which cable."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from monitor.protection.types import InputError, located, parse_quantity, unknown
from monitor.recordings import vocabulary as known
from monitor.recordings.columns import Column, Columns, index_of, indexes_of, listed, split_unit
from monitor.recordings.names import spelling, unit_in, words
from monitor.recordings.options import FileOptions
from monitor.recordings.vocabulary import Unit

_CURRENT_FLAG = "--current-column"
_SCALED = re.compile(
    r"(?<![a-z])(?:secondary|sec(?![a-z])|[x*\u00d7] ?10+(?!\d))|[(\[] ?(?:0[.,]0*1|10+) ?[km]?A",
    re.IGNORECASE,
)
"""Names such as "I secondary", "Current x10" and "Current (0.1 A)"."""


@dataclass(eq=False)
class Load:
    currents: list[Column]
    """One to three phases; or, with `voltage`, the apparent power."""
    voltage: Column | float | None = None
    """Line to line: a column on the same rows, or volts."""
    temperatures: dict[str, list[Column]] = field(default_factory=dict)
    """By role. Of several columns, the hottest counts."""
    notes: list[str] = field(default_factory=list)


def find_loads(columns: Columns, cables: Sequence[str], options: FileOptions) -> dict[str, Load]:
    """The load of each of `cables` that the table holds. Cables may share one."""
    if options.current_scale is not None and not 0 < options.current_scale < math.inf:
        raise InputError("--current-scale must be a number above zero")
    if bool(options.mva) != bool(options.kv):
        raise InputError("--mva and --kv go together: current is derived from both")
    if options.mva and options.current_columns:
        raise InputError(f"give either --mva or {_CURRENT_FLAG}, not both")
    if options.mva and options.kv:
        loads = _given(columns, cables, [options.mva], "--mva", known.POWER_UNITS)
        for load in dict.fromkeys(loads.values()):
            _derive(load, columns, options.kv)
    elif options.current_columns:
        loads = _given(columns, cables, options.current_columns, _CURRENT_FLAG, known.CURRENT_UNITS)
    else:
        loads = _assigned(_current_groups(columns.all), columns, cables, in_order=False)
    for load in loads.values() if options.current_scale is None else ():
        if scaled := [
            c.name for c in load.currents if not c.cable and _SCALED.search(f"{c.name} {c.remark}")
        ]:
            raise InputError(
                f"column {scaled[0]!r} seems not to be in primary amperes; "
                "give the factor that makes it so with --current-scale, or 1 if it is"
            )
    for role in ("ambient", "conductor", "surface"):
        _add_temperatures(loads, columns, role, getattr(options, f"{role}_column"))
    return {cable: loads[cable] for cable in cables if cable in loads}


def _current_groups(columns: list[Column]) -> list[list[Column]]:
    """The columns that may be currents, by load."""
    groups = defaultdict(list)
    for column in columns:
        found = column.meaning
        implied = found.unit or (not found.label and (found.phase or column.cable or column.tags))
        if found.kind == "current" or (found.kind is None and implied):
            groups[column.owner].append(column)
    stated = [[column for column in group if column.meaning.kind] or group for group in groups.values()]
    if any(group[0].meaning.kind for group in stated):  # Then a bare "L1" is something else.
        stated = [g for g in stated if g[0].meaning.kind or g[0].cable or any(c.meaning.unit for c in g)]
    return [usable for group in stated if (usable := _in_a_phase_set(group))]


def _in_a_phase_set(group: list[Column]) -> list[Column]:
    """Letters such as S and W are phases only in a full set: "is_running" is not a current."""
    letters = {column.meaning.phase for column in group}
    full = {letter for phases in known.PHASE_SETS if letters.issuperset(phases) for letter in phases}
    return [column for column in group if column.meaning.phase in {None, *"abc123", *full}]


def _assigned(
    groups: list[list[Column]], columns: Columns, cables: Sequence[str], in_order: bool
) -> dict[str, Load]:
    """Give each cable the group that names it, or all of them the only group."""

    def load(group: list[Column]) -> Load:
        return Load(group) if in_order else _phases(group)

    if not groups:
        raise _no_current(columns)
    labels = [set(group[0].meaning.label) for group in groups]
    shared = set.intersection(*labels)
    named: dict[str, list[list[Column]]] = defaultdict(list)
    for group, label in zip(groups, labels, strict=True):
        if group[0].cable and label <= shared:  # "sump pump" is not the cable "pump".
            named[group[0].cable].append(group)
    if named:
        for cable, found in named.items():
            if len(found) > 1:
                raise _several(found, f"several series may be the current of {cable!r}", cable)
        taken = {id(found[0]) for found in named.values()}
        unused = [group for group in groups if id(group) not in taken]
        return {cable: _noting(load(found[0]), unused) for cable, found in named.items()}
    plain = [group for group in groups if group[0].owner == (None, (), ())]
    if columns.names_cables:
        given = listed(tag for group in groups for tag in group[0].tags)
        example = _quoted(f"{cables[0]}={(groups[0][0].tags or ['NAME'])[0]}")
        raise InputError(
            f"names {given}, but none of the cables {listed(cables)}; map them like {_CURRENT_FLAG} {example}"
        )
    if len(groups) > 1 and not plain:
        raise _several(
            groups, f"holds several currents, and none is named after {listed(cables, 6)}", cables[0]
        )
    if groups[0][0].meaning.kind is None and not (in_order or plain or groups[0][0].meaning.unit):
        raise _no_current(columns)
    first = (plain or groups)[0]
    return dict.fromkeys(cables, _noting(load(first), [group for group in groups if group is not first]))


def _noting(load: Load, unused: list[list[Column]]) -> Load:
    """A misspelt cable name must not lose its rows unseen."""
    if unused:
        load.notes.append(
            f"Did not use {listed((c.name for group in unused for c in group), 6)}; see {_CURRENT_FLAG}."
        )
    return load


def _phases(group: list[Column]) -> Load:
    """The best column for each phase: an average before a maximum, and never a minimum."""
    safe = [column for column in group if column.meaning.rank[0] < known.UNSAFE_STATISTIC]
    if not safe:
        raise _several(
            [group], "holds only minimum or total currents, which do not show a phase's heat", None
        )
    by_phase = defaultdict(list)
    for column in safe:
        by_phase[column.meaning.phase].append(column)
    phases = max(known.PHASE_SETS, key=lambda letters: _fit(letters, by_phase))
    slots = [by_phase[letter] for letter in phases if letter in by_phase]
    if len(slots) < 2:
        slots = [safe]
    chosen = []
    for slot in slots:
        best = min(column.meaning.rank[0] for column in slot)
        rivals = [column for column in slot if column.meaning.rank[0] == best]
        if len(slots) > 1:
            rivals = [c for c in rivals if c.meaning.rank == min(other.meaning.rank for other in rivals)]
        if len(rivals) > 1:
            raise _several([[column] for column in rivals], "several columns may be the same current", None)
        chosen.append(rivals[0])
    if [(column.meaning.phase, column.meaning.rank[1]) for column in chosen] == [("1", 1), ("2", 1)]:
        raise _several([chosen], "two currents may be two phases, two loads or sequence currents", None)
    load = Load(chosen)
    if not any(column.meaning.kind or column.meaning.unit for column in chosen):
        load.notes.append(f"Took {listed(c.name for c in chosen)} for amperes, which the file does not say.")
    return load


def _fit(letters: Sequence[str], by_phase: dict[str | None, list[Column]]) -> tuple[int, int]:
    found = [by_phase[letter] for letter in letters if letter in by_phase]
    return len(found), -sum(min(column.meaning.rank[1] for column in slot) for slot in found)


def _quoted(text: str) -> str:
    return text if all(c.isalnum() or c in "_-.,=" for c in text) else f'"{text}"'


def _several(groups: list[list[Column]], cause: str, cable: str | None) -> InputError:
    example = ",".join(column.name for column in groups[0][:3])
    mapping = f", or for each cable like {_CURRENT_FLAG} {_quoted(f'{cable}={example}')}" if cable else ""
    candidates = listed(column.name for group in groups for column in group)
    return InputError(
        f"{cause}. Candidates: {candidates}. Choose like {_CURRENT_FLAG} {_quoted(example)}{mapping}"
    )


def _no_current(columns: Columns) -> InputError:
    names = [column.name for column in columns.all]
    message = f"found no current among the columns {listed(names) or '(none)'}. Name it with {_CURRENT_FLAG}"
    power = next(
        (name for name in names if unit_in(name, known.POWER_UNITS) and words(name) != ("va",)), "COLUMN"
    )
    voltage = next((name for name in names if {"kv", "volts", "voltage"} & set(words(name))), "KILOVOLTS")
    return InputError(
        f"{message}, or derive it from MVA and line-to-line kV with --mva {_quoted(power)} --kv {_quoted(voltage)}"
    )


def _found(columns: Columns, reference: str, flag: str, units: dict[str, Unit]) -> list[Column]:
    """The series that a user's "NAME [unit]" means, each with its unit if one is stated anywhere."""
    names = [column.name for column in columns.all]
    name, written = split_unit(reference, [*names, *columns.table.names])
    if written and not unit_in(written, units):
        raise InputError(f"{flag}: {written!r} is not a unit for this column; use {listed(units)}")
    if len(indexes_of(columns.table, name)) > 1:
        index_of(columns.table, name, flag)
    if not (found := columns.matching(name)):
        raise InputError(f"{flag}: {unknown('column', name, names)}")

    def unit(column: Column) -> Unit | None:
        return unit_in(written or "", units) or unit_in(column.remark, units) or unit_in(column.name, units)

    return [replace(column, meaning=replace(column.meaning, unit=unit(column))) for column in found]


def _given(
    columns: Columns, cables: Sequence[str], entries: Sequence[str], flag: str, units: dict[str, Unit]
) -> dict[str, Load]:
    def is_column(text: str) -> bool:
        return bool(columns.matching(text) or columns.matching(split_unit(text, ())[0]))

    references: dict[str | None, list[str]] = defaultdict(list)
    for entry in entries:
        cable, mapped, text = (
            ("", "", entry) if is_column(entry) or "=" not in entry else entry.partition("=")
        )
        references[cable.strip() if mapped else None] += [text] if is_column(text) else text.split(",")
    loads: dict[str, Load] = {}
    for name in sorted(references, key=lambda name: name is not None):
        if name is not None and not columns.cable_called(name):
            continue
        if len(references[name]) > 3:
            raise InputError(
                f"{flag}: a load has at most three columns; for several cables write CABLE=COLUMNS"
            )
        targets = cables if name is None else [columns.cable_called(name) or name]
        loads |= _given_load(columns, targets, references[name], flag, units, mapped=name is not None)
    strangers = [name for name in references if name is not None and not columns.cable_called(name)]
    if not loads:
        raise InputError(f"{flag}: {unknown('cable', strangers[0], cables)}")
    for load in dict.fromkeys(loads.values()) if strangers else ():
        load.notes.append(f"{flag} also maps {listed(strangers)}, which is not among the cables read.")
    return loads


def _given_load(
    columns: Columns,
    cables: Sequence[str],
    references: list[str],
    flag: str,
    units: dict[str, Unit],
    mapped: bool,
) -> dict[str, Load]:
    if len(references) == 1 and flag == _CURRENT_FLAG and (group := _load_called(columns, references[0])):
        return dict.fromkeys(cables, _phases(group))
    found = [_found(columns, reference, flag, units) for reference in references]
    if all(len(matches) == 1 for matches in found) and (mapped or not found[0][0].cable or not columns.keys):
        return dict.fromkeys(cables, Load([matches[0] for matches in found]))
    # In a long table, a column or a field stands for one series of every load.
    groups = defaultdict(list)
    for column in (column for matches in found for column in matches):
        groups[column.cable, column.tags, column.meaning.label if len(found) == 1 else ()].append(column)
    unlabelled = [[replace(c, meaning=replace(c.meaning, label=())) for c in g] for g in groups.values()]
    in_order = all(len(group) == len(references) for group in unlabelled)
    loads = _assigned(unlabelled, columns, cables, in_order)
    return {cable: load for cable, load in loads.items() if cable in cables}


def _load_called(columns: Columns, name: str) -> list[Column] | None:
    """The currents of the one load that the file calls `name`, unless a column has that name."""
    if any(column.name == name for column in columns.all) or indexes_of(columns.table, name):
        return None
    key = spelling(words(name))
    groups = [
        group
        for group in _current_groups(columns.all)
        if key
        in (
            spelling(group[0].meaning.label),
            *(spelling(words(text or "")) for text in (group[0].cable, *group[0].tags)),
        )
    ]
    return groups[0] if key and len(groups) == 1 else None


def _derive(load: Load, columns: Columns, kv: str) -> None:
    power, *more = load.currents
    if more:
        raise InputError("--mva takes one column: the apparent power of all three phases")
    if (
        not known.NOT_APPARENT_POWER.isdisjoint(words(f"{power.name} {power.remark}"))
        and not power.meaning.unit
    ):
        raise InputError(f"--mva: {power.name!r} is not apparent power, so it would give too low a current")
    load.currents = [replace(power, meaning=replace(power.meaning, unit=power.meaning.unit or Unit(1e6)))]
    name = split_unit(kv, columns.table.names)[0]
    if (
        kv.strip()[:1].isdecimal()
        and name not in columns.table.names[: None if columns.table.has_header else 0]
    ):
        with located("--kv"):
            load.voltage = parse_quantity(kv if kv.strip()[-1].isalpha() else f"{kv} kV", "V", "11 kV")
        if not 50 <= load.voltage <= 1.2e6:
            raise InputError(f'--kv: {kv!r} is not a plausible voltage; write it like 11 or "480 V"')
        load.notes.append(
            f"Derived the current from apparent power at {load.voltage / 1e3:g} kV, as balanced."
        )
        return
    found = [column for column in _found(columns, kv, "--kv", known.VOLTAGE_UNITS) if column.key == power.key]
    if not found:
        raise InputError(f"--kv: {kv!r} is not on the rows of {power.name!r}; give the voltage as a number")
    load.voltage = found[0]
    load.notes.append("Derived the current from apparent power and line-to-line voltage, as balanced.")


def _add_temperatures(loads: dict[str, Load], columns: Columns, role: str, given: str | None) -> None:
    """A load takes the columns that are its own; failing that, those that belong to no other load."""
    if given and given.casefold() == "none" and not columns.matching(given):
        return
    if given:
        found = _found(columns, given, f"--{role}-column", known.TEMPERATURE_UNITS)
    else:
        found = [column for column in columns.all if column.meaning.kind == role]
    if not found:
        return
    by_owner, by_key, by_cable = defaultdict(list), defaultdict(list), defaultdict(list)
    for column in found:
        by_owner[column.owner].append(column)
        by_key[column.key].append(column)
        by_cable[column.cable].append(column)
    owners = {group[0].owner for group in _current_groups(columns.all)}
    common = (
        found
        if given and len(found) == 1
        else [c for c in found if not c.cable and c.owner not in owners - {(None, (), ())}]
    )
    for load in dict.fromkeys(loads.values()):
        first = load.currents[0]
        own = (
            by_owner[first.owner]
            or (by_cable[first.cable] if first.cable else [])
            or (by_key[first.key] if first.key else [])
        )
        # A measured temperature that names no load cannot be shared out among several.
        candidates = own or (common if role == "ambient" or given or len(owners) <= 1 else [])
        if candidates:
            best = min(column.meaning.rank for column in candidates)
            load.temperatures[role] = [column for column in candidates if column.meaning.rank == best]
