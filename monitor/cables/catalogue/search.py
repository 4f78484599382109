"""Find types by part of their name, or by a name that is nearly right. Size and voltage class are never guessed."""

import math
import re
from collections.abc import Mapping
from difflib import get_close_matches

from monitor.cables.construction import Construction
from monitor.cables.errors import InputError

Types = Mapping[str, Construction]

OVER_RATED_VOLTAGE = 1.1
"""Systems of 11, 22 and 33 kV use cables for 10, 20 and 30 kV."""
LOW_VOLTAGE_CLASSES_V = 5e3
"""Pump cables of this class run at any lower voltage."""

_CLASS = re.compile(r"(?<![\w.,/])(?:[\d.,]+/)?(\d+(?:[.,]\d+)?)\s*kv\b")
_NOISE = re.compile(r"\btype\b|awg\b|kcmil\b|mcm\b|mm\^?[2²]|-[jo]\b|\b[sr][em]\b|#")


def _parts(name: str) -> tuple[list[str], float | None]:
    """A name's words, and its voltage class if it has one."""
    folded = re.sub(
        r"(?<=\d)\s*[x\N{MULTIPLICATION SIGN}]\s*(?=\d+(?![a-z]{1,2}\d?[a-z]))", "x", name.casefold()
    )
    found = _CLASS.search(folded)
    class_v = 1e3 * float(found[1].replace(",", ".")) if found else None
    return _NOISE.sub(" ", _CLASS.sub(" ", folded)).split(), class_v


def _sizes(words: list[str]) -> list[str]:
    return [word.rpartition("x")[2] for word in words if re.fullmatch(r"(\dx)?[\d./]+", word)]


def _of_class(types: Types, class_v: float | None) -> Types:
    return {
        n: c for n, c in types.items() if not class_v or math.isclose(c.rated_voltage_v or class_v, class_v)
    }


def for_voltage(types: Types, voltage_v: float | None) -> Types:
    """Of each family, the lowest class that will do, unless that is meant for quite another system."""
    highest_v = max(2 * (voltage_v or math.inf), LOW_VOLTAGE_CLASSES_V)
    lowest_v: dict[str, float] = {}
    for name, each in types.items():
        if (voltage_v or 0) / OVER_RATED_VOLTAGE <= (class_v := each.rated_voltage_v or 0) <= highest_v:
            lowest_v[each.family or name] = min(class_v, lowest_v.get(each.family or name, math.inf))
    return {n: c for n, c in types.items() if c.rated_voltage_v in (None, lowest_v.get(c.family or n))}


def matching(types: Types, text: str) -> Types:
    """Those whose name or family has every word of `text`. A word of letters may be only the start of one."""
    wanted, class_v = _parts(text)

    def has(word: str, own: list[str]) -> bool:
        is_size = bool(_sizes([word]))
        return word in own + _sizes(own) or (not is_size and any(each.startswith(word) for each in own))

    return {
        name: each
        for name, each in _of_class(types, class_v).items()
        if all(has(word, _parts(f"{name} {each.family or ''}")[0]) for word in wanted)
    }


def nearest(name: str, catalogue: Types, own: Types, voltage_v: float | None) -> Construction:
    """The one catalogue entry that `name` spells in another way. If there is none, the error has a hint."""
    words, class_v = _parts(name)
    same = [each for other, each in _of_class(catalogue, class_v).items() if _parts(other)[0] == words]
    if len(same) == 1 and all(_parts(each)[0] != words for each in own):
        classes_v = {each.rated_voltage_v for each in catalogue.values() if each.family == same[0].family}
        if class_v or len(classes_v) == 1:
            return same[0]
    suitable = _of_class(catalogue, class_v) if class_v else for_voltage(catalogue, voltage_v)
    names = [
        *_of_class(own, class_v),
        *(each for each in suitable if _sizes(_parts(each)[0]) == _sizes(words)),
    ]
    by_folded = {each.casefold(): each for each in names}
    if close := get_close_matches(name.casefold(), by_folded, n=1):
        raise InputError(f"unknown type {name!r}; did you mean {by_folded[close[0]]!r}?")
    raise InputError(
        f"unknown type {name!r}; `cablewatch catalogue` lists the known ones, and how to add one from its data sheet"
    )
