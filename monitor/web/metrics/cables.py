"""Each cable's metrics, in Prometheus's text format.

Written here because prometheus-client takes about 15 microseconds a series and cannot pause between cables.
"""

import math
import time
from collections.abc import Iterator, Sequence
from functools import lru_cache

from monitor.protection.types import ALARMS, PHASES, Reading, SensorReading, SourceHealth
from monitor.protection.types.view import SiteView
from monitor.web.pacing import paced

FAMILIES = {
    "protected": "0 while the cable waits, after a start, for its network or for the compiler.",
    "current_amperes": "Last valid RMS reading.",
    "conductor_temperature_celsius": "The temperature that decides alarms: the hottest core plus its allowance.",
    "conductor_floor_celsius": "The same from only the heat that has evidence. It decides the trip output.",
    "doubt": "1 for each reason why the temperature is not known for certain.",
    "certain": "1 while there is no such reason.",
    "breaker_closed": "1 if the breaker says closed and 0 if open; absent while that is not known.",
    "estimate_celsius": "Each estimator's own conductor temperature.",
    "core_temperature_celsius": "Each core's temperature, in the hottest section.",
    "surface_temperature_celsius": "The cable's mean surface temperature.",
    "ambient_temperature_celsius": "The stated ambient, or its last valid reading.",
    "section_temperature_celsius": "The hottest core in each section of a route.",
    "hottest_section": "1 for the section of a route that decides alarms.",
    "sensor_temperature_celsius": "Each temperature sensor's latest reading; absent while it is silent.",
    "sensor_difference_kelvin": "That reading, over what it would be if the cable were as its site file says.",
    "sensor_trusted": "1 while the floor counts the heat that the sensor shows.",
    "sensor_fault": "1 for the reason why the sensor is not believed.",
    "learned_cooling_ratio": "The cooling at the sensor, by air or by soil, over the described one.",
    "learned_soil_resistivity_kelvin_meters_per_watt": "At the sensor.",
    "learned_outside_heat_kelvin": "The rise at the sensor that is not the cable's own.",
    "limit_celsius": "The warning, trip, re-energise and rated temperatures.",
    "ampacity_amperes": "Continuous rating at the present ambient, with what any sensors have taught.",
    "no_trip_current_amperes": "The most that it can carry for good without reaching the trip level.",
    "emergency_ampacity_amperes": "The current that may flow from now for the duration.",
    "time_to_warning_seconds": "At the present current; +Inf if never.",
    "time_to_trip_seconds": "At the present current; +Inf if never.",
    "time_to_reenergise_seconds": "Until the cable is cool enough to re-energise, with no current.",
    "life_consumed_ratio": "Insulation life used; 1 is the end.",
    "life_assumed_ratio": "The part of the life used that rests on assumed current.",
    "aging_acceleration_ratio": "Rate of aging over that at the reference temperature.",
    "remaining_life_seconds": "Projected from the mean rate of aging over about a week.",
    "above_rated_seconds_total": "Time above the rated temperature.",
    "assumed_seconds_total": "Time on assumed current.",
    "data_valid": "1 while every phase is fresh and plausible.",
    "alarm": "1 while the alarm is active.",
    "trips_total": "Times that trip was raised since the start, however briefly.",
    "trip_output_operated": "1 while the trip coil is to be on.",
    "trip_output_ok": "1 while the trip coil answers, and reads back as it should.",
    "source_up": "1 while the source's latest sample is good and fresh.",
    "source_sample_age_seconds": "Time since the source's last good sample.",
    "source_samples_total": "Samples that the source has given.",
    "source_errors_total": "Readings that failed or were dropped, by cause.",
}

CABLES_PER_JOIN = 20
"""A line takes three times its length in memory until it is joined to the others."""

Series = tuple[str, str, float | None]
"""The family, its labels after `cable`, and the value if there is one yet."""


@lru_cache(maxsize=32768)
def label(name: str, value: str) -> str:
    escaped = value.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    return f',{name}="{escaped}"'


_BY_PHASE = [label("phase", phase) for phase in PHASES]
_BY_ALARM = [(alarm, label("alarm", alarm)) for alarm in ALARMS]


def _cable_series(reading: Reading) -> Iterator[Series]:
    yield "protected", "", reading.protected
    for phase, current_a in zip(_BY_PHASE, reading.currents_a, strict=True):
        yield "current_amperes", phase, current_a
    yield "conductor_temperature_celsius", "", reading.conductor_c
    yield "conductor_floor_celsius", "", reading.floor_c
    yield "certain", "", reading.conductor_c is not None and not reading.doubts
    for doubt in reading.doubts:
        yield "doubt", label("reason", doubt), 1
    yield "breaker_closed", "", reading.breaker_closed
    yield "estimate_celsius", ',estimator="rc"', reading.rc_c
    yield "estimate_celsius", ',estimator="exponential"', reading.exponential_c
    for phase, core_c in zip(_BY_PHASE, reading.cores_c, strict=False):
        yield "core_temperature_celsius", phase, core_c
    yield "surface_temperature_celsius", "", reading.surface_c
    yield "ambient_temperature_celsius", "", reading.ambient_c
    for rank, (section, section_c) in enumerate(reading.sections_c):
        yield "section_temperature_celsius", label("section", section), section_c
        yield "hottest_section", label("section", section), rank == 0
    for sensor in reading.sensors:
        yield from _sensor_series(sensor)
    yield "limit_celsius", ',limit="warning"', reading.warning_c
    yield "limit_celsius", ',limit="trip"', reading.trip_c
    yield "limit_celsius", ',limit="reenergise"', reading.reenergise_c
    yield "limit_celsius", ',limit="rated"', reading.rated_c
    yield "ampacity_amperes", "", reading.ampacity_a
    yield "no_trip_current_amperes", "", reading.no_trip_current_a
    for duration_s, current_a in dict(reading.emergency_a).items():
        yield "emergency_ampacity_amperes", f',duration_seconds="{duration_s:.12g}"', current_a
    yield "time_to_warning_seconds", "", reading.time_to_warning_s
    yield "time_to_trip_seconds", "", reading.time_to_trip_s
    yield "time_to_reenergise_seconds", "", reading.time_to_reenergise_s
    if reading.protected and (reading.conductor_c is not None or reading.life_consumed):
        yield "life_consumed_ratio", "", reading.life_consumed
        yield "life_assumed_ratio", "", reading.life_assumed
        yield "above_rated_seconds_total", "", reading.above_rated_s
        yield "assumed_seconds_total", "", reading.assumed_s
    yield "aging_acceleration_ratio", "", reading.aging_acceleration
    yield "remaining_life_seconds", "", reading.remaining_life_s
    yield "data_valid", "", reading.data_valid
    for alarm, labels in _BY_ALARM:
        yield "alarm", labels, alarm in reading.alarms
    yield "trips_total", "", reading.trips
    if reading.trip_output is not None:
        yield "trip_output_operated", "", reading.trip_output
        yield "trip_output_ok", "", reading.trip_coil == reading.trip_output


def _sensor_series(sensor: SensorReading) -> Iterator[Series]:
    named = label("sensor", sensor.name)
    yield "sensor_temperature_celsius", named + label("at", sensor.at), sensor.temperature_c
    yield "sensor_difference_kelvin", named, sensor.difference_k
    yield "sensor_trusted", named, sensor.trusted
    if sensor.fault:
        yield "sensor_fault", named + label("reason", sensor.fault), 1
    yield "learned_cooling_ratio", named, sensor.cooling_share
    yield "learned_soil_resistivity_kelvin_meters_per_watt", named, sensor.soil_resistivity_k_m_per_w
    yield "learned_outside_heat_kelvin", named, sensor.outside_heat_k


def _source_series(sources: Sequence[SourceHealth]) -> Iterator[Series]:
    now_s = time.monotonic()
    for health in sources:
        labels = (
            label("quantity", health.quantity) + label("link", health.link) + label("source", health.source)
        )
        labels += label("sensor", health.sensor) if health.sensor else ""
        yield "source_up", labels, health.is_up(now_s)
        if health.last_sample_s is not None:
            yield "source_sample_age_seconds", labels, now_s - health.last_sample_s
        yield "source_samples_total", labels, health.samples
        # From 0, or `increase` would not see the first error of a cause.
        for cause, count in (dict.fromkeys(health.causes, 0) | health.errors).items():
            yield "source_errors_total", labels + label("cause", cause), count


async def render_cables(view: SiteView) -> list[bytes | bytearray]:
    """The text of each family that has a series."""
    texts = {family: bytearray() for family in FAMILIES}
    lines: dict[str, list[str]] = {family: [] for family in FAMILIES}
    names = view.names
    async for count, name in paced(enumerate(names, 1)):
        if reading := view.reading(name, emergency=True):
            cable = label("cable", name)[1:]
            for series in (_cable_series(reading), _source_series(view.sources(name))):
                for family, labels, value in series:
                    if value is not None:
                        text = "0" if value == 0 else "+Inf" if value == math.inf else f"{value:.12g}"
                        lines[family].append(f"cablewatch_{family}{{{cable}{labels}}} {text}\n")
        if count % CABLES_PER_JOIN == 0 or count == len(names):
            for family, own in lines.items():
                texts[family] += "".join(own).encode()
                own.clear()
    parts: list[bytes | bytearray] = []
    for family, meaning in FAMILIES.items():
        if texts[family]:
            kind = "counter" if family.endswith("_total") else "gauge"
            parts += (
                f"# HELP cablewatch_{family} {meaning}\n# TYPE cablewatch_{family} {kind}\n".encode(),
                texts[family],
            )
    return parts
