"""From a parsed message to one source's readings: its fields, what the device says of them, and their stamp."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from monitor.links.mqtt.flags import Flagged
from monitor.links.mqtt.payload import ABSENT, Found, find, follow, locate, matches, says_good, steps
from monitor.links.mqtt.routes import Route
from monitor.links.mqtt.stamps import parse_stamp


class Reading(NamedTuple):
    fields: list[Any]
    """One for each CT, which may be ABSENT."""
    flagged: dict[int, Flagged]
    stamp: tuple[float, bool] | None


def records_of(document: Any, routes: list[Route], match: Mapping[str, str | int]) -> list[Any]:
    """The message, or each record of a batch, as far as they are this source's."""
    batch = document.get("metrics") if isinstance(document, dict) else document
    is_batch = (
        isinstance(batch, list)
        and all(isinstance(each, dict) for each in batch)
        and not any(_leads_into(batch is document, path) for r in routes for each in r.paths for path in each)
    )
    return [
        record
        for record in (batch if is_batch and batch is not None else [document])
        if all(matches(find(record, path), wanted) for path, wanted in match.items())
    ]


def _leads_into(at_the_top: bool, path: str) -> bool:
    """Whether the path itself picks from the list, which is then no batch."""
    first = next(iter(steps(path)), "")
    return (isinstance(first, tuple) or first.isdecimal()) if at_the_top else first == "metrics"


def readings_of(record: Any, routes: list[Route], *, phases: bool) -> list[Reading]:
    """By the first route that finds anything. With `phases`, a single field may hold an array of them."""
    for route in routes:
        found = [_occurrences(record, route, paths) for paths in route.paths]
        flagged = _flagged(record, route)
        if flagged or any(found):
            break
    else:
        return []
    if all(len(each) <= 1 for each in found):
        rows = [[each[0] if each else None for each in found]]
    else:  # An item comes several times, each with a stamp of its own.
        by_stamp: dict[tuple[object, int], list[Found | None]] = {}
        for index, occurrences in enumerate(found):
            repeats: dict[object, int] = {}
            for each in occurrences:
                stamp = _stamp(each, record, route)
                repeats[stamp] = repeats.get(stamp, 0) + 1
                by_stamp.setdefault((stamp, repeats[stamp]), [None] * len(found))[index] = each
        rows = list(by_stamp.values())
    return [_reading(row, dict(flagged), record, route, phases) for row in rows]


def _occurrences(record: Any, route: Route, paths: tuple[str, ...]) -> list[Found]:
    for path in paths:
        if found := locate(record, path):
            return found
    # A gateway may leave out a value whose quality is bad.
    holders = (each.field for path in paths if route.quality for each in follow(record, steps(path)[:-1]))
    return [
        left_out
        for left_out in (Found(ABSENT, holder) for holder in holders)
        if (quality := _beside(left_out, record, route, route.quality)) is not ABSENT
        and not says_good(quality)
    ]


def _stamp(value: Found, record: Any, route: Route) -> tuple[float, bool] | None:
    if isinstance(record, dict) and route.timestamp in record:
        return parse_stamp(record[route.timestamp])
    return parse_stamp(_beside(value, record, route, route.timestamp)) if route.timestamp else None


def _reading(
    row: list[Found | None], flagged: dict[int, Flagged], record: Any, route: Route, phases: bool
) -> Reading:
    for index, each in enumerate(row if route.quality else ()):
        if each and not says_good(quality := _beside(each, record, route, route.quality)):
            said = "missing" if quality is ABSENT else f"{quality!r:.40}"
            flagged[index] = Flagged(math.nan, f"its quality, {route.quality}, is {said}")
    stamp = max(filter(None, (_stamp(each, record, route) for each in row if each)), default=None)
    fields = [each.field if each else ABSENT for each in row]
    if phases and len(fields) == 1 and isinstance(fields[0], list) and 1 <= len(fields[0]) <= 3:
        fields = fields[0]
        flagged = dict.fromkeys(range(len(fields)), flagged[0]) if flagged else {}
    return Reading(fields, flagged, stamp)


def _beside(value: Found, record: Any, route: Route, path: str | None) -> Any:
    """A value's stamp or quality. Each phase has its own where the path is a bare name, or leads next to a phase."""
    if path is None:
        return ABSENT
    *parents, name = steps(path) or ("",)
    is_own = not parents or any(list(steps(each)[:-1]) == parents for paths in route.paths for each in paths)
    if is_own and isinstance(value.holder, dict) and name in value.holder:
        return value.holder[name]
    return find(record, path)


def _flagged(record: Any, route: Route) -> dict[int, Flagged]:
    """By CT."""
    if route.flags is None:
        return {}
    found = ((index, route.flags(record, path)) for index, paths in enumerate(route.paths) for path in paths)
    return {index: flag for index, flag in found if flag}
