"""The public interface, over the code that the commands run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cablewatch._arrays import readings, samples
from monitor.cables.errors import InputError, located
from monitor.protection.no_trip import no_trip_current_a
from monitor.protection.types import AMBIENT_RANGE_C, Trace
from monitor.rating import engine
from monitor.site import loading as site_file

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Rating:
    ampacity_a: float
    sheet: dict[str, float | str]
    """The calculation sheet, by the keys of `rate --json`."""
    warnings: tuple[str, ...]
    no_trip_current_a: float
    """The steady current that holds the conductor at its trip level less the hot-spot allowance."""


class Event(NamedTuple):
    time_s: float
    alarm: str
    active: bool


@dataclass(frozen=True, eq=False)
class Result:
    """Each array has a value for each sample: that at its time, before its current has acted."""

    time_s: Array
    conductor_c: Array
    exponential_c: Array
    cores_c: Array
    surface_c: Array | None
    peak_conductor_c: float
    life_consumed: float
    assumed_s: float
    events: list[Event]
    floor_c: Array
    """The conductor temperature from only the heat that has evidence."""
    trip_output_s: float | None
    """When a trip output would first have operated."""
    ampacity_a: float | None
    """At the end, with what any sensors have taught."""
    sensors: dict[str, dict[str, Any]]
    """Each sensor at the end, by the keys of `replay --json`."""


class Site:
    """A checked site file. Made by `load_site`."""

    def __init__(self, site: site_file.Site) -> None:
        self._site = site

    def __repr__(self) -> str:
        return f"<Site {str(self._site.path)!r} with cables {', '.join(self.cables)}>"

    @property
    def cables(self) -> tuple[str, ...]:
        """The cables' names."""
        return tuple(self._site.protected_cables)

    def rate(self, cable: str) -> Rating:
        """The cable's rating, as `cablewatch rate` gives it."""
        (protected,) = self._site.select(cable)
        with located(self._site.place_of(cable)):
            rating, no_trip_a = engine.rate(protected.cable), no_trip_current_a(protected)
        return Rating(
            rating.ampacity_a, {line.key: line.value for line in rating.sheet}, rating.warnings, no_trip_a
        )

    def replay(
        self,
        cable: str,
        time_s: ArrayLike,
        current_a: ArrayLike,
        *,
        ambient_c: ArrayLike | None = None,
        initial: Literal["ambient", "steady", "unknown"] | float = "ambient",
        gap_s: float | None = None,
        sensors_c: Mapping[str, ArrayLike] | None = None,
    ) -> Result:
        """Run samples through a cable, as `cablewatch replay` does.

        `time_s` rises strictly. `current_a` is one number, one for each sample, or three; NaN is missing data.
        `sensors_c` has, by the name of a sensor of the cable, a reading or NaN for each sample.
        """
        # These load the compiled kernel, which rating does without.
        from monitor.studies.array_load import ArrayLoad, joined
        from monitor.studies.replay import ReplayOptions, replay

        (protected,) = self._site.select(cable)
        if initial not in ("ambient", "steady", "unknown"):
            if isinstance(initial, str) or not AMBIENT_RANGE_C[0] <= initial <= 400:
                raise InputError(
                    f"initial: {initial!r} is not 'ambient', 'steady', 'unknown' or a temperature in degC"
                )
            initial = float(initial)
        if gap_s is not None and not 0 < gap_s <= math.inf:
            raise InputError("gap_s must be above zero")
        block, names = samples(time_s, current_a, ambient_c), [each.name for each in protected.sensors]
        load = ArrayLoad(block, sensors_c=readings(sensors_c or {}, names, len(block.time_s)))
        parts: list[Trace] = []
        options = ReplayOptions(initial, gap_s=gap_s)
        (summary,) = replay(self._site, {cable: load}, options, lambda _, part: parts.append(part))
        trace = joined(parts)
        return Result(
            time_s=trace.time_s,
            conductor_c=trace.conductor_c,
            exponential_c=trace.exponential_c,
            cores_c=trace.cores_c,
            surface_c=trace.surface_c,
            peak_conductor_c=summary.peak_conductor_c,
            life_consumed=summary.life_consumed,
            assumed_s=summary.assumed_s,
            events=[Event(event.time_s, event.alarm, event.active) for event in summary.events],
            floor_c=trace.floor_c,
            trip_output_s=summary.trip_output_s,
            ampacity_a=summary.final_ampacity_a,
            sensors={each.name: each._asdict() for each in summary.sensors},
        )


def load_site(path: str | PathLike[str]) -> Site:
    """Raises InputError, naming the file, the place and the cause."""
    return Site(site_file.load_site(Path(path)))
