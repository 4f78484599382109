"""The sensors' part of a snapshot: what each has taught, and how far it is trusted."""

import hashlib
import math
from typing import Any

import numpy as np

from monitor.protection.memory import ElementMemory
from monitor.protection.protected_cable import ProtectedCable, ProtectedSensor
from monitor.protection.sensor_effects import restart_filter
from monitor.protection.sensor_memory import PAST_STATED
from monitor.thermal import correction
from monitor.thermal.network import MODES, Array
from monitor.thermal.observer import LASTING, RESISTANCE, UNKNOWNS

# The length of a row, then a row for each sensor: its key, the resistance of its described surroundings, what it
# should read, the learned values, the estimate, and these fields. The order is part of the stored format.
_TIMES = (
    "heard_s",
    "expires_s",
    "moved_s",
    "odd_from_s",
    "alarm_until_s",
    "vouches_until_s",
    "least_until_s",
)
_KEPT = (
    *_TIMES,
    *("last_c", "interval_s", "finest_move_k", "wobble_k", "wobbles", "usual_still_s", "rise_k", "air_k"),
    *(
        "fault",
        "start",
        "odd",
        "jumped_k",
        "least_c",
        "was_trusted",
        "proven",
        "poorly_cooled",
        "loaded_heat_k",
    ),
)
_FIRST_KEPT = 3 + LASTING + UNKNOWNS


def _key(sensor: ProtectedSensor) -> float:
    """One that is renamed or moved begins anew."""
    place = repr((sensor.name, sensor.position.at, sensor.position.section))
    return float(int.from_bytes(hashlib.blake2s(place.encode(), digest_size=6).digest()))


def _resistance(sensor: Any) -> float:
    return max(float(sensor["rated_rise_k"] / sensor["rated_a2"]), 1e-12)


def _expected_c(sensor: Any, memory: ElementMemory) -> float:
    return float(memory.state.signals[sensor["read"] :][: sensor["reads"]].max())


def pack(protected: ProtectedCable, memory: ElementMemory) -> list[float]:
    numbers: list[float] = [_FIRST_KEPT + len(_KEPT)]
    now_s = memory.status[0]["now_s"]
    for each, record, sensor in zip(
        protected.sensors, memory.sensor_status, memory.observer.sensors, strict=True
    ):
        numbers += [
            _key(each),
            _resistance(sensor),
            _expected_c(sensor, memory),
            *sensor["learned"],
            *sensor["estimate"],
        ]
        numbers += [record[name] - now_s * (name in _TIMES) for name in _KEPT]
    return numbers


def unpack(protected: ProtectedCable, memory: ElementMemory, numbers: Array, *, same_network: bool) -> None:
    """Into an element whose heat has been restored. A new description has taken in some of what was learned."""
    rows = {row[0]: row for row in numbers[1:].reshape(-1, int(numbers[0]))} if len(numbers) else {}
    status, state = memory.status[0], memory.state
    for number, each in enumerate(protected.sensors):
        record, sensor = memory.sensor_status[number], memory.observer.sensors[number]
        if (row := rows.get(_key(each))) is None:
            record["start"] = PAST_STATED
            continue
        (_, resistance, expected_c), learned, estimate, kept = np.split(row, [3, 3 + LASTING, _FIRST_KEPT])
        latest_s = record["expires_s"]
        for name, value in zip(_KEPT, kept, strict=False):
            record[name] = value + status["now_s"] * (name in _TIMES)
        record["expires_s"], record["expected_c"] = min(record["expires_s"], latest_s), expected_c
        change = np.eye(UNKNOWNS)[RESISTANCE] * math.log(resistance / _resistance(sensor))
        sensor["learned"] = np.clip(learned + change[:LASTING], sensor["least"], sensor["most"])
        record["kept"] = np.tile(sensor["learned"], 2)
        if not same_network and status["started"]:
            record["vouches_until_s"] = -math.inf
            correction.carry_over(memory.observer, number, memory.network, state, expected_c)
        passing = sensor["mode"] + sensor["modes"]
        passing_k = state.work[MODES, passing]
        restart_filter(memory, number, 0.0 if same_network else 0.3 * sensor["rated_a2"], 1)
        if same_network:
            sensor["estimate"], state.work[MODES, passing] = estimate, passing_k
        record["moved_at_c"] = _expected_c(sensor, memory), state.signals[sensor["twin_read"]]
