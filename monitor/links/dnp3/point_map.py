"""The points that the outstation serves. docs/protocols.md has the map."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from py1815.application import CLASS_GROUP, ObjectHeader
from py1815.objects import (
    GROUP_ANALOG_INPUT,
    GROUP_BINARY_INPUT,
    AnalogPoint,
    AnalogQuality,
    AnalogVariation,
    BinaryPoint,
    analog_range,
    binary_range,
    encode_analog,
    encode_binary,
    indexed_block,
)
from py1815.session import ParameterError, UnknownObject

from monitor.protection.types import ALARMS, Reading
from monitor.protection.types.view import SERVICE_ALARMS, SiteView

MAP_VERSION = 1
SLOT_SIZE = 20
"""Slot n starts at 20 n among the analog inputs and among the binary ones. Slot 0 is the daemon's own."""
ANALOG_POINTS, STATUS_POINTS = 15, 3
ANNOUNCED = ("trip-output", *ALARMS)
"""The binary inputs that follow the status points. Their events come from the event log."""
NO_VALUE, NEVER_S = 32767, 999_999
"""Both read as high, so that a master that ignores flags shows no cable as cool or idle."""
MOST_BLOCKS = 5000
"""In one reply. Every point of the largest site takes 4,002."""

GOOD, LOST = int(AnalogQuality.ONLINE), int(AnalogQuality.COMM_LOST)
ASSUMED = AnalogQuality.ONLINE | AnalogQuality.REFERENCE_ERR


class Slot(NamedTuple):
    analogs: list[AnalogPoint]
    deadbands: list[float]
    binaries: list[BinaryPoint]


VACANT = Slot(
    [AnalogPoint(NO_VALUE, 0)] * ANALOG_POINTS,
    [0] * ANALOG_POINTS,
    [BinaryPoint(False, 0)] * (STATUS_POINTS + len(ANNOUNCED)),
)
"""After a reload has removed its cable, or a master would go on showing the last values."""


def alarm_index(slot: int, alarm: str) -> int | None:
    names: Sequence[str] = ANNOUNCED if slot else SERVICE_ALARMS
    return SLOT_SIZE * slot + STATUS_POINTS * bool(slot) + names.index(alarm) if alarm in names else None


def daemon_slot(view: SiteView) -> Slot:
    numbers = MAP_VERSION, view.heartbeat % 2**15, len(view.names)
    alarms = [BinaryPoint(alarm in view.service_alarms) for alarm in SERVICE_ALARMS]
    return Slot([AnalogPoint(each) for each in numbers], [0, float("inf"), 0], alarms)


def cable_slot(reading: Reading) -> Slot:
    def tenths(value: float | None, flags: int, deadband: float) -> tuple[AnalogPoint, float]:
        point = AnalogPoint(NO_VALUE, 0) if value is None else AnalogPoint(round(10 * value), flags)
        return point, 10 * deadband

    def seconds(time_s: float | None) -> tuple[AnalogPoint, float]:
        whole_s = NO_VALUE if time_s is None else round(min(time_s, NEVER_S))
        return AnalogPoint(whole_s, 0 if time_s is None else computed), max(5, whole_s / 10)

    computed = GOOD if reading.data_valid and reading.ambient_valid else ASSUMED
    step_a = 0.02 * (reading.ampacity_a or 50)
    analogs = [
        *(tenths(each, computed, 0.5) for each in (reading.conductor_c, reading.floor_c, reading.surface_c)),
        tenths(reading.ambient_c, GOOD if reading.ambient_valid else LOST, 0.5),
        *(tenths(each, GOOD, 0) for each in (reading.warning_c, reading.trip_c)),
        *(tenths(each, GOOD if reading.data_valid else LOST, step_a) for each in reading.currents_a),
        *(tenths(each, GOOD, step_a) for each in (reading.ampacity_a, reading.no_trip_current_a)),
        *map(seconds, (reading.time_to_trip_s, reading.time_to_warning_s, reading.time_to_reenergise_s)),
        (AnalogPoint(round(min(1e4 * reading.life_consumed, 1e9))), 0),
    ]
    binaries = [
        BinaryPoint(reading.data_valid),
        BinaryPoint(bool(reading.doubts)),
        BinaryPoint(reading.breaker_closed is False, int(reading.breaker_closed is not None)),
        BinaryPoint(bool(reading.trip_output), int(reading.trip_output is not None)),
        *(BinaryPoint(alarm in reading.alarms) for alarm in ALARMS),
    ]
    return Slot([point for point, _ in analogs], [deadband for _, deadband in analogs], binaries)


class PointMap:
    """Answers a master's reads of present values. Each slot is encoded as it is put, so that class 0 is cheap."""

    def __init__(self) -> None:
        self.slots: dict[int, Slot] = {}
        self._encoded: dict[int, dict[int, bytes]] = {}

    def put(self, number: int, slot: Slot) -> None:
        self.slots[number] = slot
        self._encoded[number] = {
            GROUP_BINARY_INPUT: binary_range(SLOT_SIZE * number, slot.binaries),
            GROUP_ANALOG_INPUT: analog_range(SLOT_SIZE * number, slot.analogs),
        }

    def read(self, headers: Sequence[ObjectHeader]) -> bytes:
        return b"".join(self.read_blocks(headers))

    def read_blocks(self, headers: Sequence[ObjectHeader]) -> list[bytes]:
        blocks: list[bytes] = []
        for header in dict.fromkeys(headers):
            if (header.group, header.variation) == (CLASS_GROUP, 1):
                found = [block for number in sorted(self.slots) for block in self._encoded[number].values()]
            else:
                found = list(self._blocks(header))
            blocks += found
            if not found or len(blocks) > MOST_BLOCKS:
                raise ParameterError("no such points, or too many")
        return blocks

    def _blocks(self, header: ObjectHeader) -> Iterator[bytes]:
        is_binary = header.group == GROUP_BINARY_INPUT and header.variation in (0, 1, 2)
        if not is_binary and not (
            header.group == GROUP_ANALOG_INPUT and header.variation in (0, 1, 2, 3, 4, 5)
        ):
            raise UnknownObject("only binary and analog inputs")
        # Always with flags: without them, an assumed temperature would pass for a measured one.
        variation = AnalogVariation({0: 1, 3: 1, 4: 2}.get(header.variation, header.variation))
        if header.indices is not None:
            for index in header.indices:
                number, offset = divmod(index, SLOT_SIZE)
                slot = self.slots.get(number)
                if slot is None or offset >= len(slot.binaries if is_binary else slot.analogs):
                    raise ParameterError("no such point")
                if is_binary:
                    form, encoded = 2, encode_binary(slot.binaries[offset])
                else:
                    form, encoded = variation, encode_analog(slot.analogs[offset], variation)
                yield indexed_block(header.group, form, [(index, encoded)], qualifier=header.qualifier)
            return
        first = header.start or 0
        end = header.stop + 1 if header.stop is not None else 2**16 if header.count is None else header.count
        for number in range(first // SLOT_SIZE, min(end // SLOT_SIZE, max(self.slots, default=0)) + 1):
            if slot := self.slots.get(number):
                start = max(first, SLOT_SIZE * number)
                part = slice(start % SLOT_SIZE, end - SLOT_SIZE * number)
                if is_binary and slot.binaries[part]:
                    yield binary_range(start, slot.binaries[part])
                elif not is_binary and slot.analogs[part]:
                    yield analog_range(start, slot.analogs[part], variation=variation)
