"""Which columns make up the load of which cable."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from monitor.protection.types import InputError, located, parse_quantity, unknown
from monitor.recordings import vocabulary as known
from monitor.recordings.candidates import Candidate, phase_sets
from monitor.recordings.columns import Column, Columns
from monitor.recordings.names import spelling, unit_in, words
from monitor.recordings.options import FileOptions
from monitor.recordings.vocabulary import Unit
from monitor.recordings.wording import listed, quoted, split_unit

_CURRENT_FLAG = "--current-column"
_MOST_LISTED = 30
_SCALED = re.compile(
    r"(?<![a-z])(?:secondary|sec(?![a-z])|[x*\u00d7] ?10+(?!\d))|[(\[] ?(?:0[.,]0*1|10+) ?[km]?A",
    re.IGNORECASE,
)
"""Names such as "I secondary", "Current x10" and "Current (0.1 A)"."""
_ONE_PHASE = re.compile(r"\b(?:phase|ph|[abc]n?|l?n|l [123](?! l))\b")


@dataclass(eq=False)
class Load:
    currents: list[Column]
    """One to three phases; or, with `voltage`, the apparent power."""
    voltage: Column | float | None = None
    """Line to line: a column on the same rows, or volts."""
    temperatures: dict[str, list[Column]] = field(default_factory=dict)
    """By role. Of several columns, the hottest counts."""
    notes: list[str] = field(default_factory=list)
    evidence: str = "as the flags say"
    flags: str = ""
    """What selects it."""


def find_loads(
    columns: Columns, candidates: list[Candidate], cables: Sequence[str], options: FileOptions
) -> dict[str, Load]:
    """The load of each of `cables` that the table holds. Cables may share one."""
    loads = _flagged(columns, candidates, cables, options) or _chosen(
        columns, candidates, cables, _CURRENT_FLAG
    )
    for load in dict.fromkeys(loads.values()) if options.current_scale is None else ():
        if cause := _not_primary(load):
            raise InputError(f"{cause}; give the CT ratio or other factor with --current-scale, or 1 if none")
        _note_ratio_of_one(load)
    return {cable: loads[cable] for cable in cables if cable in loads}


def every_load(
    columns: Columns, candidates: list[Candidate], cables: Sequence[str], options: FileOptions
) -> dict[str, Load]:
    """Those that the flags select, or else one for each candidate."""
    mapped = [entry.partition("=")[0].strip() for entry in options.current_columns if "=" in entry]
    loads = _flagged(columns, candidates, cables or mapped or [""], options) or {
        f"#{number}": _load(columns, candidate, _CURRENT_FLAG) for number, candidate in enumerate(candidates)
    }
    if not loads:
        raise _no_current(columns)
    for load in dict.fromkeys(loads.values()) if options.current_scale is None else ():
        if cause := _not_primary(load):
            load.notes.append(f"Needs --current-scale: {cause}.")
        _note_ratio_of_one(load)
    return loads


def _chosen(
    columns: Columns, candidates: list[Candidate], cables: Sequence[str], flag: str
) -> dict[str, Load]:
    """Give each cable the candidate that names it, or all of them the only one."""
    if not candidates:
        raise _no_current(columns)
    labels = [set(each.owner[1]) for each in candidates if not each.doubt]
    shared = set.intersection(*labels) if labels else set()
    named = defaultdict(list)
    for each in candidates:
        cable, label, tags = each.owner
        # "sump pump" is not the cable "pump".
        if cable and (set(label) <= shared or cable in map(columns.cable_called, tags)):
            named[cable].append(each)
    for cable, found in named.items():
        if len(found) > 1 or found[0].doubt:
            raise _refusal(columns, found, f"the current of {cable!r} is in doubt", flag, f"{cable}=")
    if named:
        return {cable: _load(columns, found[0], flag) for cable, found in named.items()}
    # A meter's own three phases have no rival in its spare inputs.
    plain = [each for each in candidates if len(each.columns) == 3 and not any(each.owner[:2])]
    rivals = [c for c in candidates if len(c.columns) > 1 or not plain or c.owner[2] != plain[0].owner[2]]
    first = rivals[0]
    if columns.names_cables:
        cause = f"names {listed(tag for each in rivals for tag in each.owner[2])}, but none of the cables"
        raise _refusal(columns, candidates, f"{cause} {listed(cables)}", flag, f"{cables[0]}=")
    if len(rivals) > 1:
        cause = f"holds several currents, and none is named after {listed(cables, 6)}"
        raise _refusal(columns, candidates, cause if any(cables) else "holds several currents", flag)
    if first.doubt or (any(first.owner) and not first.is_stated):
        raise _refusal(columns, candidates, "holds nothing that is plainly a load's current", flag)
    return dict.fromkeys(cables, _load(columns, first, flag))


def _load(columns: Columns, candidate: Candidate, flag: str) -> Load:
    load = Load(candidate.columns, evidence=candidate.evidence, flags=_flags(columns, candidate, flag))
    names = listed(column.name for column in load.currents)
    if not candidate.is_stated:
        load.notes.append(f"Took {names} for amperes, which the file does not say.")
    if len(load.currents) > 1 and all(column.meaning.bare for column in load.currents):
        load.notes.append(f"Took {names} for the phases of one circuit, which the file does not say.")
    return load


def _flags(columns: Columns, candidate: Candidate, flag: str, prefix: str = "") -> str:
    text = prefix + ",".join(map(columns.reference, candidate.columns))
    return "" if candidate.hides_heat else f"{flag} {quoted(text)}"


def _refusal(
    columns: Columns, candidates: list[Candidate], cause: str, flag: str, prefix: str = ""
) -> InputError:
    lines = [f"{cause}. Candidates: {listed(c.name for each in candidates for c in each.columns)}. Choose:"]
    for each in candidates[:_MOST_LISTED]:
        names, flags = [column.name for column in each.columns], _flags(columns, each, flag, prefix)
        about = each.evidence if ",".join(names) in flags else f"{listed(names)}: {each.evidence}"
        lines.append(f"  {flags or 'Not'}  ({about})")
    if len(candidates) > _MOST_LISTED:
        lines.append(f"  and {len(candidates) - _MOST_LISTED:,} more, which `cablewatch inspect` lists")
    lone = [each.columns[0] for each in candidates if len(each.columns) == 1 and not each.doubt]
    if flag == _CURRENT_FLAG and len(lone) > 1 and not any(column.tags for column in lone):
        together = (
            _flags(columns, Candidate(lone), flag, prefix) if len(lone) <= 3 else "give them with commas"
        )
        lines.append(f"If single columns are the phases of one circuit: {together}")
    if not prefix:
        lines.append(f"To give each cable its own, write CABLE= before the columns and repeat {flag}.")
    return InputError("\n".join(lines))


def _no_current(columns: Columns) -> InputError:
    names = [column.name for column in columns.all]
    message = f"found no current among the columns {listed(names) or '(none)'}. Name it with {_CURRENT_FLAG}"
    powers = [name for name in names if unit_in(name, known.POWER_UNITS) and words(name) != ("va",)]
    voltages = [name for name in names if {"kv", "volts", "voltage"} & set(words(name))]
    # One phase's power, or its voltage to neutral, would give a wrong current.
    power, voltage = (
        found[0] if len(found) == 1 and not _ONE_PHASE.search(" ".join(words(found[0]))) else otherwise
        for found, otherwise in ((powers, "COLUMN"), (voltages, "KILOVOLTS"))
    )
    return InputError(
        f"{message}, or derive it from three-phase MVA and line-to-line kV with "
        f"--mva {quoted(power)} --kv {quoted(voltage)}"
    )


def _not_primary(load: Load) -> str | None:
    for column in load.currents:
        if column.channel and column.channel.ratio == "unknown":
            return f"the record does not say whether {column.name!r} is in primary or secondary amperes"
        if not column.channel and not column.cable and _SCALED.search(f"{column.name} {column.remark}"):
            return f"column {column.name!r} seems not to be in primary amperes"
    return None


def _note_ratio_of_one(load: Load) -> None:
    if any(column.channel and column.channel.ratio == "1:1" for column in load.currents):
        load.notes.append(
            "Warning: the record gives secondary amperes with a CT ratio of 1:1, which is seldom true. "
            "Give the real ratio with --current-scale."
        )


def _flagged(
    columns: Columns, candidates: list[Candidate], cables: Sequence[str], options: FileOptions
) -> dict[str, Load]:
    """The loads that the user's flags select; none if there are no such flags."""
    if options.current_scale is not None and not 0 < options.current_scale < math.inf:
        raise InputError("--current-scale must be a number above zero")
    if bool(options.mva) != bool(options.kv):
        raise InputError("--mva and --kv go together: current is derived from both")
    if options.mva and options.current_columns:
        raise InputError(f"give either --mva or {_CURRENT_FLAG}, not both")
    flag, entries = (
        ("--mva", [options.mva]) if options.mva else (_CURRENT_FLAG, list(options.current_columns))
    )
    references: dict[str | None, list[str]] = defaultdict(list)
    for entry in entries:
        cable, mapped, text = entry.partition("=")
        if mapped and not all(_is_column(columns, part) for part in _split(columns, entry)):
            references[cable.strip()] += _split(columns, text)
        else:
            references[None] += _split(columns, entry)
    loads: dict[str, Load] = {}
    strangers = []
    for name in sorted(references, key=lambda name: name is not None):
        target = name if name is None or name in cables else columns.cable_called(name)
        if name is not None and target is None:
            strangers.append(name)
        elif len(references[name]) > 3:
            raise InputError(
                f"{flag}: a load has at most three columns; for several cables write CABLE=COLUMNS"
            )
        else:
            targets = cables if target is None else [target]
            loads |= _given(columns, candidates, targets, references[name], flag, mapped=name is not None)
    if strangers and not loads:
        raise InputError(f"{flag}: {unknown('cable', strangers[0], cables)}")
    if entries and not loads:
        raise InputError(f"{flag}: the rows of {listed(entries)} name other cables")
    for load in dict.fromkeys(loads.values()):
        if strangers:
            load.notes.append(f"{flag} also maps {listed(strangers)}, which is not among the cables read.")
        if options.kv:
            _derive(load, columns, options.kv)
    return loads


def _is_column(columns: Columns, text: str) -> bool:
    return bool(columns.matching(text) or columns.matching(split_unit(text, ())[0]))


def _split(columns: Columns, text: str) -> list[str]:
    """At the commas that are not within a column's name."""
    parts, found = text.split(","), []
    while parts:
        count = next((n for n in range(len(parts), 1, -1) if _is_column(columns, ",".join(parts[:n]))), 1)
        found.append(",".join(parts[:count]))
        del parts[:count]
    return found


def _given(
    columns: Columns,
    candidates: list[Candidate],
    cables: Sequence[str],
    references: list[str],
    flag: str,
    mapped: bool,
) -> dict[str, Load]:
    if (
        len(references) == 1
        and flag == _CURRENT_FLAG
        and (called := _called(columns, candidates, references[0]))
    ):
        return dict.fromkeys(cables, _load(columns, called, flag))
    units = known.CURRENT_UNITS if flag == _CURRENT_FLAG else known.POWER_UNITS
    found = [columns.found(reference, flag, units) for reference in references]
    if all(len(matches) == 1 for matches in found) and (mapped or not found[0][0].cable or not columns.keys):
        return dict.fromkeys(cables, Load([matches[0] for matches in found]))
    # In a long table, a column or a field stands for one series of every load.
    matches = {column.place: column for each in found for column in each}
    among = [
        replace(each, columns=[matches[column.place] for column in each.columns])
        for each in candidates
        if len(found) == 1 and flag == _CURRENT_FLAG and each.is_stated
        if all(column.place in matches for column in each.columns)
    ]
    groups = defaultdict(list)
    for column in () if among else matches.values():
        owner = column.cable, column.tags, column.meaning.label if len(found) == 1 else ()
        groups[owner].append(column.meant(label=() if column.cable else owner[2], kind="current"))
    for group in groups.values():
        among += [Candidate(group)] if len(group) == len(references) else phase_sets(group)
    return {cable: load for cable, load in _chosen(columns, among, cables, flag).items() if cable in cables}


def _called(columns: Columns, candidates: list[Candidate], name: str) -> Candidate | None:
    """The one load that the file calls `name`, unless a column has that name."""
    if any(column.name == name for column in columns.all) or columns.table.indexes_of(name):
        return None
    key = spelling(words(name))
    found = [
        each
        for each in candidates
        for cable, label, tags in [each.owner]
        if not each.hides_heat
        and key in (spelling(words(text)) for text in (cable or "", " ".join(label), *tags))
    ]
    return found[0] if key and len(found) == 1 else None


def _derive(load: Load, columns: Columns, kv: str) -> None:
    power, *more = load.currents
    if more:
        raise InputError("--mva takes one column: the apparent power of all three phases")
    if (
        not known.NOT_APPARENT_POWER.isdisjoint(words(f"{power.name} {power.remark}"))
        and not power.meaning.unit
    ):
        raise InputError(f"--mva: {power.name!r} is not apparent power, so it would give too low a current")
    load.currents = [power.meant(unit=power.meaning.unit or Unit(1e6))]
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
    found = [column for column in columns.found(kv, "--kv", known.VOLTAGE_UNITS) if column.key == power.key]
    if not found:
        raise InputError(f"--kv: {kv!r} is not on the rows of {power.name!r}; give the voltage as a number")
    load.voltage = found[0]
    load.notes.append("Derived the current from apparent power and line-to-line voltage, as balanced.")
