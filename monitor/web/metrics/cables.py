"""Each cable's metrics, in Prometheus's text format.

Written here because prometheus-client takes about 15 microseconds a series and cannot pause between cables.
"""

import math
import time
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from functools import lru_cache, partial
from itertools import product
from operator import attrgetter
from typing import NamedTuple

from monitor.protection.types import ALARMS, PHASES, Reading, SensorReading, SourceHealth
from monitor.protection.types.view import SiteView
from monitor.web.pacing import paced

CABLES_AT_ONCE = 100


class _Cable(NamedTuple):
    label: str
    reading: Reading
    sources: Sequence[tuple[str, SourceHealth]]
    """Each with its labels."""


Series = Iterable[tuple[str, float | None]]
"""Labels, and the value if there is one yet."""
Lines = Callable[[str, Sequence[_Cable]], list[str]]
"""Of a metric of that name."""


def label(name: str, value: str) -> str:
    escaped = value.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    return f',{name}="{escaped}"'


def _number(value: float) -> str:
    return "0" if value == 0 else "+Inf" if value == math.inf else f"{value:.12g}"


def _one(value_of: str | Callable[[Reading], float | None]) -> Lines:
    """One series for each cable, from a field of its reading or a function of that."""
    get = attrgetter(value_of) if isinstance(value_of, str) else value_of
    return lambda name, cables: [
        f"{name}{{{cable}}} {_number(value)}\n"
        for cable, reading, _ in cables
        if (value := get(reading)) is not None
    ]


def _several(series_of: Callable[[Reading], Series]) -> Lines:
    return lambda name, cables: [
        f"{name}{{{cable}{labels}}} {_number(value)}\n"
        for cable, reading, _ in cables
        for labels, value in series_of(reading)
        if value is not None
    ]


@lru_cache(maxsize=1024)
def _endings(key: str, choices: Sequence[str], values: Sequence[float]) -> tuple[str, ...]:
    """Lines that are the same for many cables, but for the beginning that joins them."""
    return (
        "",
        *(f"{label(key, each)}}} {_number(value)}\n" for each, value in zip(choices, values, strict=True)),
    )


def _alike(key: str, choices: Sequence[str], values_of: Callable[[Reading], Sequence[float]]) -> Lines:
    return lambda name, cables: [
        f"{name}{{{cable}".join(_endings(key, choices, values_of(reading))) for cable, reading, _ in cables
    ]


def _by_phase(field: str) -> Lines:
    phases = [label("phase", phase) for phase in PHASES]
    return _several(lambda reading: zip(phases, getattr(reading, field), strict=False))


def _by_sensor(field: str, labels_of: Callable[[SensorReading], str] = lambda _: "") -> Lines:
    return _several(
        lambda reading: [
            (label("sensor", each.name) + labels_of(each), getattr(each, field)) for each in reading.sensors
        ]
    )


def _by_source(value_of: Callable[[SourceHealth], float | None]) -> Lines:
    return lambda name, cables: [
        f"{name}{{{cable}{labels}}} {_number(value)}\n"
        for cable, _, sources in cables
        for labels, health in sources
        if (value := value_of(health)) is not None
    ]


def _errors(name: str, cables: Sequence[_Cable]) -> list[str]:
    """From 0, or `increase` would not see the first error of a cause."""
    return [
        f"{name}{{{cable}{labels}".join(_error_endings(health.causes, tuple(health.errors.items())))
        for cable, _, sources in cables
        for labels, health in sources
    ]


@lru_cache(maxsize=1024)
def _error_endings(causes: tuple[str, ...], errors: tuple[tuple[str, int], ...]) -> tuple[str, ...]:
    counts = dict.fromkeys(causes, 0) | dict(errors)
    return _endings("cause", tuple(counts), tuple(counts.values()))


def _total(field: str, reading: Reading) -> float | None:
    has_a_past = reading.protected and (reading.conductor_c is not None or reading.life_consumed)
    return getattr(reading, field) if has_a_past else None


def _age_s(health: SourceHealth) -> float | None:
    return None if health.last_sample_s is None else time.monotonic() - health.last_sample_s


def _sensor_faults(reading: Reading) -> Series:
    return [
        (label("sensor", each.name) + label("reason", each.fault), 1)
        for each in reading.sensors
        if each.fault
    ]


FAMILIES: dict[str, tuple[str, Lines]] = {
    "protected": (
        "0 while the cable waits, after a start, for its network or for the compiler.",
        _one("protected"),
    ),
    "current_amperes": ("Last valid RMS reading.", _by_phase("currents_a")),
    "conductor_temperature_celsius": (
        "The temperature that decides alarms: the hottest core plus its allowance.",
        _one("conductor_c"),
    ),
    "conductor_floor_celsius": (
        "The same from only the heat that has evidence. It decides the trip output.",
        _one("floor_c"),
    ),
    "doubt": (
        "1 for each reason why the temperature is not known for certain.",
        _several(lambda reading: [(label("reason", each), 1) for each in reading.doubts]),
    ),
    "certain": (
        "1 while there is no such reason.",
        _one(lambda reading: reading.conductor_c is not None and not reading.doubts),
    ),
    "breaker_closed": (
        "1 if the breaker says closed and 0 if open; absent while that is not known.",
        _one("breaker_closed"),
    ),
    "estimate_celsius": (
        "Each estimator's own conductor temperature.",
        _several(
            lambda reading: (
                (',estimator="rc"', reading.rc_c),
                (',estimator="exponential"', reading.exponential_c),
            )
        ),
    ),
    "core_temperature_celsius": ("Each core's temperature, in the hottest section.", _by_phase("cores_c")),
    "surface_temperature_celsius": ("The cable's mean surface temperature.", _one("surface_c")),
    "ambient_temperature_celsius": ("The stated ambient, or its last valid reading.", _one("ambient_c")),
    "section_temperature_celsius": (
        "The hottest core in each section of a route.",
        _several(lambda reading: [(label("section", name), each_c) for name, each_c in reading.sections_c]),
    ),
    "hottest_section": (
        "1 for the section of a route that decides alarms.",
        _several(
            lambda reading: [
                (label("section", name), rank == 0) for rank, (name, _) in enumerate(reading.sections_c)
            ]
        ),
    ),
    "sensor_temperature_celsius": (
        "Each temperature sensor's latest reading; absent while it is silent.",
        _by_sensor("temperature_c", lambda sensor: label("at", sensor.at)),
    ),
    "sensor_difference_kelvin": (
        "That reading, over what it would be if the cable were as its site file says.",
        _by_sensor("difference_k"),
    ),
    "sensor_trusted": ("1 while the floor counts the heat that the sensor shows.", _by_sensor("trusted")),
    "sensor_fault": ("1 for the reason why the sensor is not believed.", _several(_sensor_faults)),
    "learned_cooling_ratio": (
        "The cooling at the sensor, by air or by soil, over the described one.",
        _by_sensor("cooling_share"),
    ),
    "learned_soil_resistivity_kelvin_meters_per_watt": (
        "At the sensor.",
        _by_sensor("soil_resistivity_k_m_per_w"),
    ),
    "learned_outside_heat_kelvin": (
        "The rise at the sensor that is not the cable's own.",
        _by_sensor("outside_heat_k"),
    ),
    "limit_celsius": (
        "The warning, trip, re-energise and rated temperatures.",
        _alike(
            "limit",
            ("warning", "trip", "reenergise", "rated"),
            attrgetter("warning_c", "trip_c", "reenergise_c", "rated_c"),
        ),
    ),
    "ampacity_amperes": (
        "Continuous rating at the present ambient, with what any sensors have taught.",
        _one("ampacity_a"),
    ),
    "no_trip_current_amperes": (
        "The most that it can carry for good without reaching the trip level.",
        _one("no_trip_current_a"),
    ),
    "emergency_ampacity_amperes": (
        "The current that may flow from now for the duration.",
        _several(lambda reading: [(f',duration_seconds="{s:.12g}"', a) for s, a in reading.emergency_a]),
    ),
    "time_to_warning_seconds": ("At the present current; +Inf if never.", _one("time_to_warning_s")),
    "time_to_trip_seconds": ("At the present current; +Inf if never.", _one("time_to_trip_s")),
    "time_to_reenergise_seconds": (
        "Until the cable is cool enough to re-energise, with no current.",
        _one("time_to_reenergise_s"),
    ),
    "life_consumed_ratio": ("Insulation life used; 1 is the end.", _one(partial(_total, "life_consumed"))),
    "life_assumed_ratio": (
        "The part of the life used that rests on assumed current.",
        _one(partial(_total, "life_assumed")),
    ),
    "aging_acceleration_ratio": (
        "Rate of aging over that at the reference temperature.",
        _one("aging_acceleration"),
    ),
    "remaining_life_seconds": (
        "Projected from the mean rate of aging over about a week.",
        _one("remaining_life_s"),
    ),
    "above_rated_seconds_total": (
        "Time above the rated temperature.",
        _one(partial(_total, "above_rated_s")),
    ),
    "assumed_seconds_total": ("Time on assumed current.", _one(partial(_total, "assumed_s"))),
    "data_valid": ("1 while every phase is fresh and plausible.", _one("data_valid")),
    "alarm": (
        "1 while the alarm is active.",
        _alike("alarm", ALARMS, lambda reading: tuple(map(reading.alarms.__contains__, ALARMS))),
    ),
    "trips_total": ("Times that trip was raised since the start, however briefly.", _one("trips")),
    "trip_output_operated": ("1 while the trip coil is to be on.", _one("trip_output")),
    "trip_output_ok": (
        "1 while the trip coil answers, and reads back as it should.",
        _one(
            lambda reading: None if reading.trip_output is None else reading.trip_coil == reading.trip_output
        ),
    ),
    "source_up": (
        "1 while the source's latest sample is good and fresh.",
        _by_source(lambda health: health.is_up(time.monotonic())),
    ),
    "source_sample_age_seconds": ("Time since the source's last good sample.", _by_source(_age_s)),
    "source_samples_total": ("Samples that the source has given.", _by_source(attrgetter("samples"))),
    "source_errors_total": ("Readings that failed or were dropped, by cause.", _errors),
}


def _source_labels(health: SourceHealth) -> str:
    labels = label("quantity", health.quantity) + label("link", health.link) + label("source", health.source)
    return labels + label("sensor", health.sensor) if health.sensor else labels


async def render_cables(view: SiteView) -> AsyncIterator[str]:
    """A piece at a time, since the text takes several times the memory of the readings."""
    cables = [
        _Cable(
            label("cable", name)[1:], reading, [(_source_labels(each), each) for each in view.sources(name)]
        )
        async for name in paced(view.names)
        if (reading := view.reading(name, emergency=True))
    ]
    headed = ""
    async for family, first in paced(product(FAMILIES, range(0, len(cables), CABLES_AT_ONCE))):
        name, (meaning, lines_of) = f"cablewatch_{family}", FAMILIES[family]
        if lines := lines_of(name, cables[first : first + CABLES_AT_ONCE]):
            if headed != family:
                headed, kind = family, "counter" if family.endswith("_total") else "gauge"
                yield f"# HELP {name} {meaning}\n# TYPE {name} {kind}\n"
            yield "".join(lines)
