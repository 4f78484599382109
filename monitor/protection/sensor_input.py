"""An element's sensors as its callers see them: readings in, in order of time, and what has come of them out."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice

import numpy as np

from monitor.cables.sensor import sensed_part
from monitor.protection import sensing
from monitor.protection.memory import ElementMemory
from monitor.protection.protected_cable import ProtectedCable
from monitor.protection.sensor_effects import restart_filter
from monitor.protection.sensor_memory import HEALTHY, PAST_STATED, PAST_UNKNOWN, RUNNING, SILENT, UNBELIEVABLE
from monitor.protection.types import SENSOR_FAULTS, SensorFault, SensorReading
from monitor.thermal.network import Array
from monitor.thermal.observer import OUTSIDE, RESISTANCE

HELD = math.inf
"""In place of a reading: its link vouches for the last one."""
_AT_ONCE = 4096
FAULT_WORDS: dict[SensorFault, str] = {
    "silent": "gives no readings",
    "unbelievable": "reads out of range, or is flagged bad",
    "jump": "has jumped",
    "frozen": "is frozen",
    "reads-air": "reads the air: it may have fallen off",
    "no-current": "shows heat with no current: check the CTs",
}

Waiting = tuple[float, int, float]
"""A reading's time, its sensor's number, and its value."""


class SensorInput:
    def __init__(self, protected: ProtectedCable, memory: ElementMemory) -> None:
        self.next_s = math.inf
        """The time of the first reading that has not been taken."""
        self.numbers = {sensor.name: number for number, sensor in enumerate(protected.sensors)}
        self._protected, self._memory = protected, memory
        self._waiting: deque[Waiting] = deque()
        self._recording: Iterator[Waiting] = iter(())

    def queue(self, *readings: Waiting, first: bool = False) -> None:
        """After those that wait, or else before them."""
        if first:
            self._waiting.extendleft(reversed(readings))
        else:
            self._waiting.extend(readings)
        if not self._waiting:
            self._waiting.extend(islice(self._recording, _AT_ONCE))
        self.next_s = self._waiting[0][0] if self._waiting else math.inf

    def queue_recording(self, time_s: Array, readings_c: Array) -> None:
        """A column for each sensor, with NaN where it has no reading."""

        def each() -> Iterator[Waiting]:
            for first in range(0, len(time_s), _AT_ONCE):
                part_c = readings_c[first : first + _AT_ONCE]
                rows, numbers = np.nonzero(np.isfinite(part_c))
                yield from zip(
                    time_s[first + rows].tolist(),
                    numbers.tolist(),
                    part_c[rows, numbers].tolist(),
                    strict=True,
                )

        self._recording = each()
        self.queue()

    def take_next(self) -> Waiting:
        """The element must stand at its time."""
        reading = _, number, value_c = self._waiting.popleft()
        self.queue()
        now_s = self._memory.status[0]["now_s"]
        if value_c != HELD:
            sensing.take_reading(self._memory, number, value_c)
        elif now_s < (record := self._memory.sensor_status[number])["expires_s"]:
            held_s = min(now_s + record["stale_after_s"], record["heard_s"] + record["held_s"])
            record["expires_s"] = max(record["expires_s"], held_s)
        return reading

    def await_start(self, *, past_known: bool) -> None:
        """The state has been set without them. Each takes its last reading again, if that is fresh, or its next."""
        sensor_status, now_s = self._memory.sensor_status, self._memory.status[0]["now_s"]
        sensor_status["start"] = PAST_STATED if past_known else PAST_UNKNOWN
        sensor_status["vouches_until_s"] = -math.inf
        for number, record in enumerate(sensor_status):
            if math.isnan(record["last_c"]):
                continue
            if record["fault"] not in (HEALTHY, SILENT, UNBELIEVABLE):  # It must earn its trust first.
                record["start"] = RUNNING
            elif now_s < record["expires_s"]:
                self.queue((now_s, number, float(record["last_c"])), first=True)

    def reset(self, number: int) -> None:
        """An operator's act: forget what it has taught and what it was blamed for."""
        record = self._memory.sensor_status[number]
        self._memory.observer.sensors[number]["learned"] = 0.0
        for name in ("kept", "air_k", "odd", "airy", "jumped_k", "poorly_cooled", "fault", "proven"):
            record[name] = 0
        record["start"] = PAST_STATED
        for name in ("alarm_until_s", "least_until_s", "vouches_until_s", "excess_until_s"):
            record[name] = -math.inf
        restart_filter(self._memory, number, 0.0, 0)

    def described_c(self, outputs: Array) -> Array:
        """From the network's outputs, a row for each moment: what each would read on the cable as described."""
        places = self._memory.observer.sensors[["twin_read", "reads"]].tolist()
        return np.column_stack([outputs[:, first : first + count].max(axis=1) for first, count in places])

    def latest_c(self) -> Array:
        """NaN for one that is silent."""
        sensor_status = self._memory.sensor_status
        return np.where(
            self._memory.status[0]["now_s"] < sensor_status["expires_s"], sensor_status["last_c"], np.nan
        )

    def explain(self, alarm: str) -> str:
        """Which sensors have raised it."""
        if alarm == "poor-cooling":
            return "; ".join(f"at sensor {each.name!r}" for each in self.readings() if each.poorly_cooled)
        faulty = [each for each in self.readings() if each.fault and alarm == "sensor-fault"]
        return "; ".join(f"sensor {each.name!r} {FAULT_WORDS[each.fault or 'silent']}" for each in faulty)

    def readings(self) -> tuple[SensorReading, ...]:
        memory, status = self._memory, self._memory.status[0]
        found = []
        for (name, position, _), record, sensor, latest_c in zip(
            self._protected.sensors,
            memory.sensor_status,
            memory.observer.sensors,
            self.latest_c().tolist(),
            strict=True,
        ):
            soil_k_m_per_w = sensed_part(
                self._protected.cable, position
            ).installation.soil_resistivity_k_m_per_w
            factor, known = math.exp(sensor["learned"][RESISTANCE]), not math.isnan(latest_c)
            found.append(
                SensorReading(
                    name,
                    *position,
                    temperature_c=latest_c if known else None,
                    difference_k=float(record["difference_k"]) if known and status["started"] else None,
                    fault=SENSOR_FAULTS[record["fault"] - 1] if record["fault"] else None,
                    trusted=bool(status["now_s"] < record["vouches_until_s"]),
                    poorly_cooled=bool(record["poorly_cooled"]),
                    cooling_share=1 / factor,
                    soil_resistivity_k_m_per_w=soil_k_m_per_w and soil_k_m_per_w * factor,
                    outside_heat_k=float(sensor["learned"][OUTSIDE]),
                )
            )
        return tuple(found)
