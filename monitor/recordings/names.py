"""What a column's name says about it."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Literal

from monitor.recordings import vocabulary as known
from monitor.recordings.vocabulary import Unit

Words = tuple[str, ...]
Kind = Literal["current", "return", "aside", "temperature", "other"]
"""A "return" current may be a neutral's or a ground's. An "aside" is surely no load: a harmonic, a limit."""

# Ia, Irms, IL1, IaAvg and the like, once digits are split off.
_SYMBOL = re.compile(
    r"i(rms|eff|avg|max|min|ac|line|load|ph|l)?(?:([abcrstuvwy])|([abc])n)?(rms|avg|max|min)?"
)
_RUN_TOGETHER = re.compile(r"(current|amps|phase)([abcl])|(phase|line|load|ambient)(current|temp)")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_WHOLE = known.OTHER_QUANTITIES | known.CURRENT_UNITS.keys() | known.TEMPERATURE_UNITS.keys()
_OTHER_SYMBOLS = frozenset(("ig", "ie", "iln", "inut", "idc"))
_LETTERS = frozenset("abcrstuvwy")
_SERIAL_NUMBER = re.compile(r"(?:\b[A-Z]{3} )?\bS/N:? *\d+")
_ABBREVIATIONS = (_WHOLE | known.RETURN_PATHS | known.NOT_A_LOAD) - {"a", "c", "f", "k", "ka"}
_BRACKETED_AMPERES = re.compile(r"[(\[/]\s*(?:AC )?A\s*(?:rms|ac)?\s*[)\]]?\s*$|[(\[]A[)\]]", re.IGNORECASE)


@dataclass(frozen=True)
class Meaning:
    kind: Kind | None = None
    """None if the name does not say."""
    phase: str | None = None
    """As written: a letter or a digit."""
    rank: tuple[int, int] = (1, 0)
    """Among columns for the same phase the lowest wins: by statistic, then by how plainly it is a phase."""
    unit: Unit | None = None
    label: Words = ()
    """The words left over, which tell one load from another."""
    bare: bool = False
    """The phase is a mere letter or digit, which may number a circuit instead: "Pump A", "CT1"."""
    role: str = ""
    """Of a temperature: "ambient", "conductor", "surface" or a sensor's name."""


@lru_cache(maxsize=1 << 14)
def words(name: str) -> Words:
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    found: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+|%", plain):
        for piece in [word] if word.casefold() in _WHOLE else _CAMEL.split(word):
            joined = _RUN_TOGETHER.fullmatch(piece.casefold())
            found += filter(None, joined.groups()) if joined else [piece.casefold()]
    return tuple(found)


def spelling(name: Words) -> str:
    """The same for "Shuttle Car 01", "shuttle-car-1" and "ShuttleCar1"."""
    return "".join(f"#{word.lstrip('0')}" if word.isdecimal() else word for word in name)


def unit_in(name: str, units: dict[str, Unit]) -> Unit | None:
    return next((units[word] for word in reversed(words(name)) if word in units), None)


def names_time(name: str) -> bool:
    found = words(name)
    if found[-2:] in (("last", "changed"), ("last", "updated")):
        return True
    spelt_out = any(word in known.TIME_UNITS and len(word) > 3 for word in found)
    return (spelt_out or not known.TIME.isdisjoint(found)) and meaning(name).kind != "current"


def names_only_time(name: str) -> bool:
    """True of "Time (s)", but not of "Run time (h)"."""
    others = set(words(name)) - known.TIME - known.TIME_UNITS.keys() - known.FILLER
    return names_time(name) and others <= {"in", "since", "from", "start", "relative", "rel", "m"}


@lru_cache(maxsize=1 << 14)
def meaning(name: str) -> Meaning:
    return meaning_of(telling_words(name), name)


def telling_words(name: str) -> Words:
    return words(_SERIAL_NUMBER.sub("", name))


def meaning_of(found: Words, name: str) -> Meaning:
    """`found` is the words of `name`, or those left once a cable's name is taken out."""
    if len(found) > 2 and found[-2] == "in" and found[-1] in known.CURRENT_UNITS | known.TEMPERATURE_UNITS:
        found = (*found[:-2], found[-1])
    if re.match(r"a [123] (rms|a(ca|ac|rms)?$)", " ".join(found)):  # Beside "V1".
        found = ("il" if found[2] == "rms" else "i", *found[1:])
    found = _with_tags(found, name)
    kind = _kind(found)
    if kind == "temperature":
        return temperature_meaning(found)
    result = _current(found)
    if kind is None and result.unit is None and _BRACKETED_AMPERES.search(name):
        result = replace(result, unit=Unit())
    says_current = bool(result.unit or any(map(_is_current, found)))
    if kind == "other":
        return replace(result, kind="aside") if says_current and result.phase else Meaning("other")
    if not known.NOT_A_LOAD.isdisjoint(found) or ("i", "0") in pairwise(found):
        return replace(
            result, kind="aside" if says_current or _OTHER_SYMBOLS.intersection(found) else "other"
        )
    paths = known.RETURN_PATHS.intersection(found)
    # In "IA_G" the place of the phase is taken, so G is no ground.
    if paths and not (kind and result.phase and result.rank[1] < 2 and max(map(len, paths)) <= 2):
        return replace(result, kind="return" if says_current else "aside" if "in" in paths else "other")
    return replace(result, kind=kind)


def _with_tags(found: Words, name: str) -> Words:
    """In a current's name, G1, U2 and MA3 are plant: no ground, voltage or unit."""
    if not (any(map(_is_current, found)) or (_BRACKETED_AMPERES.search(name) and "v" not in found)):
        return found
    longest = (
        2 if re.search(r"MA-?\d", name) or (re.search(r"[A-Z]{2}-?\d", name) and _current(found).phase) else 1
    )
    joined: list[str] = []
    for earlier, before, word in zip(("", "", *found), ("", *found), found, strict=False):
        is_phase = before in _LETTERS and _is_current(earlier)  # "Current U1", beside V1 and W1.
        if word.isdecimal() and before in _ABBREVIATIONS and len(before) <= longest and not is_phase:
            joined[-1] += word
        else:
            joined.append(word)
    return tuple(joined)


def _is_current(word: str) -> bool:
    return word in known.CURRENT or bool(_SYMBOL.fullmatch(word))


def _kind(found: Words) -> Kind | None:
    """The last quantity named decides, as in "power meter current" and "current temperature"."""
    kind: Kind | None = None
    for before, word in zip(("", *found), found, strict=False):
        if word in _LETTERS and (before in known.PHASE or _is_current(before)):
            continue
        if word in known.CURRENT_UNITS and kind == "other":  # "Volt amperes"
            continue
        if _is_current(word):
            kind = "current"
        elif word in known.TEMPERATURE or (word in known.TEMPERATURE_ROLES and kind != "current"):
            kind = "temperature"
        elif word in known.OTHER_QUANTITIES or (word in ("time", "date") and kind):
            kind = "other"
    return kind


def _statistic(found: list[str] | Words) -> int:
    return max((known.STATISTICS[word] for word in found if word in known.STATISTICS), default=1)


def temperature_meaning(found: Words) -> Meaning:
    role = next((known.TEMPERATURE_ROLES[word] for word in found if word in known.TEMPERATURE_ROLES), "")
    unit = next((known.TEMPERATURE_UNITS[w] for w in reversed(found) if w in known.TEMPERATURE_UNITS), None)
    usual = known.TEMPERATURE.union(
        known.TEMPERATURE_ROLES, known.TEMPERATURE_UNITS, known.STATISTICS, known.FILLER, ("deg", "t")
    )
    label = tuple(word for word in found if word not in usual)
    stated = unit is not None or not known.TEMPERATURE.isdisjoint(found)
    if (label and not stated) or not {"rise", "limit", "setpoint", "%"}.isdisjoint(found):
        return Meaning("other")
    return Meaning("temperature", rank=(_statistic(found), 0), unit=unit, label=label, role=role)


def _current(found: Words) -> Meaning:
    phase, doubt, unit, bare = None, 0, None, False
    rest: list[str] = []
    for before, word in zip(("", *found), found, strict=False):
        if symbol := _SYMBOL.fullmatch(word):
            phase = symbol[2] or symbol[3] or phase
            rest += [part for part in (symbol[1], symbol[4]) if part in known.STATISTICS]
        elif word in known.PHASE_WORDS and not phase:
            phase = known.PHASE_WORDS[word]
        elif before in known.PHASE and (word in _LETTERS or word in ("1", "2", "3")):
            phase, bare = word, before == "ct"
        elif not phase and _is_current(before) and word in ("1", "2", "3"):
            phase, doubt, bare = word, 1, True  # I1 and I2 may be sequence currents.
        elif not phase and _is_current(before) and word in _LETTERS - {"a"}:
            phase = word
        elif word in known.CURRENT_UNITS and word != "a":
            unit = known.CURRENT_UNITS[word]
        elif not any(word in usual for usual in (known.CURRENT, known.PHASE, known.FILLER, ("conductor",))):
            rest.append(word)
    label = [word for word in rest if word not in known.STATISTICS]
    # A last "A" is the unit if something else gives the phase. Alone it may be either, to the same effect.
    if label[-1:] == ["a"] and (phase or (unit is None and label[-2:-1] in (["a"], ["b"], ["c"]))):
        label.pop()
        unit = unit or Unit()
    if not phase and label[-1:] in (["a"], ["b"], ["c"]):
        phase = label.pop()
        doubt = 2 if phase == "a" else 0
        bare = bool(label) and (label[-1], phase) in pairwise(found)
    return Meaning(None, phase, (_statistic(rest), doubt), unit, tuple(label), bare)
