"""Readings and events as JSON, the same over HTTP and MQTT. A number that is not finite is null."""

import json
import math
import time
from datetime import UTC, datetime
from typing import Any

from monitor.protection.types import ALARMS, Reading, SensorReading, SourceHealth
from monitor.protection.types.view import Notice

_PLAIN = (
    *(
        "conductor_c",
        "floor_c",
        "rc_c",
        "exponential_c",
        "surface_c",
        "ambient_c",
        "warning_c",
        "trip_c",
        "reenergise_c",
    ),
    *(
        "rated_c",
        "ampacity_a",
        "no_trip_current_a",
        "time_to_warning_s",
        "time_to_trip_s",
        "time_to_reenergise_s",
        "above_rated_s",
    ),
    *("assumed_s", "remaining_life_s"),
)


def dumps(document: Any) -> str:
    return json.dumps(document, separators=(",", ":"), allow_nan=False)


def rounded(value: float | None) -> float | None:
    return round(value, 2) if value is not None and math.isfinite(value) else None


def timestamp(epoch_s: float) -> str:
    """ISO 8601, in UTC."""
    return datetime.fromtimestamp(epoch_s, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def reading_document(reading: Reading) -> dict[str, Any]:
    document: dict[str, Any] = {key: rounded(getattr(reading, key)) for key in _PLAIN}
    return {
        "name": reading.cable,
        "protected": reading.protected,
        "alarms": [alarm for alarm in ALARMS if alarm in reading.alarms],
        "doubts": list(reading.doubts),
        "breaker_closed": reading.breaker_closed,
        "data_valid": reading.data_valid,
        "ambient_valid": reading.ambient_valid,
        "currents_a": [rounded(each) for each in reading.currents_a],
        **document,
        "cores_c": [rounded(each) for each in reading.cores_c],
        "sections": [{"name": name, "conductor_c": rounded(each)} for name, each in reading.sections_c],
        "life_consumed": reading.life_consumed,
        "life_assumed": reading.life_assumed,
        "aging_acceleration": reading.aging_acceleration,
        "sensors": [sensor_document(each) for each in reading.sensors],
        "trip_output": reading.trip_output,
        "trip_coil": reading.trip_coil,
    }


def sensor_document(sensor: SensorReading) -> dict[str, Any]:
    return {
        key: rounded(value) if isinstance(value, float) else value for key, value in sensor._asdict().items()
    }


def notice_document(notice: Notice) -> dict[str, Any]:
    document = notice._asdict() | {"cable": notice.cable or None, "conductor_c": rounded(notice.conductor_c)}
    return document | {"floor_c": rounded(notice.floor_c), "time": timestamp(notice.time_s)}


def source_document(health: SourceHealth) -> dict[str, Any]:
    now_s = time.monotonic()
    return {
        "quantity": health.quantity,
        "sensor": health.sensor or None,
        "link": health.link,
        "source": health.source,
        "up": health.is_up(now_s),
        "age_s": None if health.last_sample_s is None else rounded(now_s - health.last_sample_s),
        "errors": health.errors,
        "last_error": health.last_error,
    }
