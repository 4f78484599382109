"""Every load that a table may hold, with the evidence for it.

The choice of a load, the advice of a refusal and `cablewatch inspect` all come from this one list.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from monitor.recordings import vocabulary as known
from monitor.recordings.columns import Column, Columns, Owner
from monitor.recordings.names import words

_ODD_LETTER = "may be one phase of several"


@dataclass(frozen=True)
class Candidate:
    columns: list[Column]
    """One to three phases."""
    doubt: str = ""
    """Why it is not taken unasked, even if it is the only one."""

    @property
    def owner(self) -> Owner:
        return self.columns[0].owner

    @property
    def is_stated(self) -> bool:
        """Whether the file says that these are currents."""
        return any(column.meaning.kind or column.meaning.unit for column in self.columns)

    @property
    def hides_heat(self) -> bool:
        return self.columns[0].meaning.rank[0] == known.UNSAFE_STATISTIC

    @property
    def evidence(self) -> str:
        first = self.columns[0]
        phases = ", ".join((column.meaning.phase or "").upper() for column in self.columns)
        source = "the file" if first.states_phase else "name"
        if len(self.columns) > 1:
            found = [f"phases {phases} by {source}"]
        elif phases and first.meaning.rank[1] < 2 and not first.meaning.bare:
            found = [f"phase {phases} alone"]
        else:
            found = ["one current for all phases"]
        if first.channel or any(column.meaning.unit for column in self.columns):
            found.append("amperes by the file's unit")
        else:
            found.append("a current by name" if self.is_stated else "not said to be a current")
        if first.tags:
            found.append(f"{'circuit' if first.channel else 'rows of'} {' '.join(first.tags)!r}")
        if first.cable:
            found.append(f"names the cable {first.cable!r}")
        return "; ".join(filter(None, [*found, self.doubt]))


def find_candidates(columns: Columns) -> list[Candidate]:
    groups = _by_owner(column for column in columns.all if _is_current(column))
    groups = [[column for column in group if column.meaning.kind] or group for group in groups]
    if any(group[0].meaning.kind for group in groups):  # Then a bare "L1" is something else.
        groups = [g for g in groups if g[0].meaning.kind or g[0].cable or any(c.meaning.unit for c in g)]
    owners = {group[0].owner for group in groups}
    found = [each for group in groups for each in _numbered_apart(phase_sets(group), owners)]
    # A neutral belongs to a circuit. If there is none of its name, the word may be part of a circuit's own.
    strays = (c for c in columns.all if c.meaning.kind == "return" and not _is_return_of(c, owners))
    doubt = "may be a neutral, ground or screen"
    found += [replace(each, doubt=doubt) for group in _by_owner(strays) for each in phase_sets(group)]
    order = {column.place: at for at, column in enumerate(columns.all)}
    found = list(_joined(list(_joined(found, closely=True)), closely=False))
    return sorted(found, key=lambda each: (each.hides_heat, order[each.columns[0].place]))


def unused_currents(columns: Columns, used: Iterable[Sequence[Column]]) -> list[str]:
    """The names of all that could be a current, and is not among `used`."""
    taken = {column.place for load in used for column in load}
    unnamed = _by_owner(c for c in columns.all if c.meaning.kind is None and c.meaning.phase)
    in_sets = {column for group in unnamed if len(group) > 1 for column in group}
    return [
        column.name
        for column in columns.all
        if column.place not in taken
        and (_is_current(column) or column.meaning.kind in ("return", "aside") or column in in_sets)
    ]


def phase_sets(group: list[Column]) -> list[Candidate]:
    """Of one load's columns, the best for each phase: an average before a maximum, a minimum last of all.

    Where several are as good, the first of each phase make one candidate, the second another.
    """
    safe = [column for column in group if column.meaning.rank[0] < known.UNSAFE_STATISTIC]
    by_phase = defaultdict(list)
    for column in safe or group:
        by_phase[column.meaning.phase].append(column)
    # Letters such as S and W are phases only in a full set: "is_running" is not a current.
    sets = [s for s in known.PHASE_SETS if s[0] in "a1" or by_phase.keys() >= set(s)]
    slots = max(
        ([by_phase[letter] for letter in letters if letter in by_phase] for letters in sets),
        key=lambda slots: (len(slots), -sum(min(c.meaning.rank[1] for c in slot) for slot in slots)),
    )
    doubt, depth = "" if safe else "a minimum or a total, which does not show a phase's heat", 2
    if len(slots) < 2:
        slot = [column for column in safe or group if column.meaning.phase in (None, *"abc123")]
        if not slot:
            slot = [c for c in safe or group if c.meaning.unit or not known.CURRENT.isdisjoint(words(c.name))]
            doubt = doubt or _ODD_LETTER
        slots, depth = [slot] if slot else [], 1
    best = [min(column.meaning.rank[:depth] for column in slot) for slot in slots]
    slots = [
        [c for c in slot if c.meaning.rank[:depth] == rank] for slot, rank in zip(slots, best, strict=True)
    ]
    count = max(map(len, slots), default=0)
    return [Candidate([slot[min(n, len(slot) - 1)] for slot in slots], doubt) for n in range(count)]


def _is_current(column: Column) -> bool:
    found = column.meaning
    implied = found.unit or (not found.label and (found.phase or column.cable or column.tags))
    return found.kind == "current" or (found.kind is None and bool(implied))


def _by_owner(columns: Iterable[Column]) -> list[list[Column]]:
    groups = defaultdict(list)
    for column in columns:
        groups[column.owner].append(column)
    return list(groups.values())


def _is_return_of(column: Column, owners: set[Owner]) -> bool:
    cable, label, tags = column.owner
    rest = tuple(word for word in label if word not in known.RETURN_PATHS | {"fault", "wire", "check"})
    return (cable, rest, tags) in owners or not (rest or (len(label) == 1 and label[0] in known.ALSO_PLANT))


def _numbered_apart(found: list[Candidate], owners: set[Owner]) -> Iterator[Candidate]:
    """Bare marks are no phases if they stop at "Pump B", or go on to "Pump D"."""
    for each in found:
        cable, label, tags = each.owner
        marks = "".join(column.meaning.phase or "" for column in each.columns if column.meaning.bare)
        first = words(each.columns[0].name)
        # A meter's fourth input, I4, is its neutral.
        beyond = "d" if marks == "abc" else "5" if "i" in first else "4"
        goes_on = len(marks) == 3 and (cable, (*label, beyond), tags) in owners
        if goes_on or (marks in ("12", "ab") and len(each.columns) == 2 and "ct" not in first):
            for column in each.columns:
                yield Candidate([column.meant(phase=None, label=(*label, column.meaning.phase))], each.doubt)
        else:
            yield each


def _joined(found: list[Candidate], closely: bool) -> Iterator[Candidate]:
    """Join lone currents that are each other's missing phases.

    `closely`: those named alike, as F1-IA, F2-IB and F3-IC, or IAW, IBW and ICW. Otherwise, any last three.
    """
    lone = [
        column
        for each in found
        for column in each.columns
        if len(each.columns) < (3 if column.states_phase or not closely else 2)
        and each.doubt in ("", _ODD_LETTER)
    ]
    names = {column.name.casefold() for column in lone}
    families: dict[object, list[Column]] = defaultdict(list)
    for column in lone:
        name, is_phase = column.name.casefold(), column.meaning.phase and column.meaning.rank[1] < 2
        symbol = None if is_phase else re.search(r"i([abc])", name)
        if symbol and names >= {name.replace(symbol[0], f"i{letter}", 1) for letter in "abc"}:
            stem, column = name.replace(symbol[0], "i?", 1), column.meant(phase=symbol[1], rank=(1, 0))
        elif not is_phase:
            continue
        elif column.states_phase and column.tags:
            stem = ""
        else:
            stem = " ".join(filter(None, (word.rstrip("0123456789") for word in column.meaning.label)))
        families[column.cable, closely and (column.tags, stem, column.states_phase)].append(column)
    joined = set()
    for family in families.values():
        sets = phase_sets(family)
        is_whole = len(sets) < len(family) == sum(len(each.columns) for each in sets)
        if is_whole and (closely or (len(sets), len(family)) == (1, 3)):
            joined |= {column.place for column in family}
            doubt = "" if closely and family[0].states_phase else "or each a circuit of its own"
            yield from (replace(each, doubt=doubt) for each in sets)
    yield from (each for each in found if each.columns[0].place not in joined)
