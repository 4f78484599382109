"""The thermal element of one cable: what a relay calls function 49. The daemon and replay both drive this."""

import hashlib
import math
import struct
from functools import cache, cached_property

import numpy as np

from monitor.networks.model import sensed_model
from monitor.protection import starting, stepping, supervision
from monitor.protection.late_samples import Checkpoint
from monitor.protection.loading import apply_load
from monitor.protection.memory import (
    ABSENT,
    AMBIENT,
    BREAKER,
    COIL_SILENT,
    SWITCHED,
    TRIP,
    TRIP_OUTPUT,
    UNUSABLE,
    StatusRecord,
)
from monitor.protection.protected_cable import ProtectedCable, Start
from monitor.protection.sensor_input import HELD, SensorInput
from monitor.protection.setup import make_memory
from monitor.protection.starting import Losses
from monitor.protection.types import ALARMS, Alarm, Event, Phases, Sample, SampleBlock, Trace
from monitor.thermal.forecast import copy_state
from monitor.thermal.kernel import aim, hottest_c, read_outputs
from monitor.thermal.network import MELTING_C, MODES, TARGET, Array

NOTHING: Phases = (None, None, None)
ALL_UNUSABLE: Phases = (math.nan, math.nan, math.nan)
NEIGHBOURS_KNOWN_S = 15.0
MOST_READINGS_AGAIN = 5000
_CHANNELS = {"current": slice(AMBIENT), "ambient": slice(AMBIENT, BREAKER), "breaker": slice(BREAKER, None)}
_NO_TRACE = np.empty((0, 0))
_NO_CURRENTS, _NO_AMBIENT = np.full((1, 3), ABSENT), np.full(1, ABSENT)
_SAMPLE = struct.Struct("5d")


def _coded(value: float | None) -> float:
    return ABSENT if value is None else value if value == value else UNUSABLE


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


@cache
def _alarm_set(flags: bytes) -> frozenset[Alarm]:
    return frozenset(alarm for alarm, active in zip(ALARMS, flags, strict=False) if active)


class ThermalElement:
    """Time is the caller's, in seconds on any steady clock. It never runs backwards here."""

    def __init__(self, protected: ProtectedCable, now_s: float = 0.0, start: Start = "steady") -> None:
        self.protected = protected
        self.model = sensed_model(protected.cable, protected.positions)
        self.memory = make_memory(protected, self.model, now_s)
        self.sensors = SensorInput(protected, self.memory)
        self.status = StatusRecord.from_buffer(self.memory.status)
        self.status_floats = self.memory.status.view(float)
        self.forecast_parts = self.memory.network, self.memory.state, self.memory.scratch
        """The first arguments of every function in thermal.forecast."""
        self.started = False
        self.due_s = now_s
        """Before this time, a tick could change no alarm."""
        self.neighbours_before = Losses()
        """What they are taken to have given before the first start."""
        self._start = start
        self._checkpoint: Checkpoint | None = None
        self._steady_until_s = -math.inf
        self._sample = bytearray(_SAMPLE.size)
        row = np.frombuffer(self._sample)
        self._sample_parts = (row[:1], row[None, 1:4], row[4:], _NO_TRACE)

    def take(
        self, time_s: float, currents_a: Phases = NOTHING, ambient_c: float | None = None
    ) -> list[Event]:
        """Advance to `time_s` and take a sample there. Without values, it is a clock tick."""
        if self.sensors.next_s <= time_s:
            return self._take_readings(time_s) + self.take(time_s, currents_a, ambient_c)
        a, b, c = currents_a
        _SAMPLE.pack_into(self._sample, 0, time_s, _coded(a), _coded(b), _coded(c), _coded(ambient_c))
        stepping.run_samples(self.memory, *self._sample_parts)
        self.due_s = self.status.due_s
        if not self.started and self._can_start():
            self._begin_first()
            return self.take(time_s)
        return self._collect_events() if self.status.events else []

    def take_sample(self, now_s: float, sample: Sample) -> list[Event]:
        """Take a live sample that has come at `now_s`."""
        _, currents_a, ambient_c, breaker, age_s, held, sensor = sample
        if sensor:
            if sensor[0] in self.sensors.numbers:  # Not one that a reload has just removed.
                self.sensors.queue((now_s, self.sensors.numbers[sensor[0]], HELD if held else sensor[1]))
            return self.take(now_s)
        if held:
            supervision.hold(self.memory.status[0], self.memory.limits[0], _CHANNELS[held], now_s)
            return []
        if breaker is not None:
            events = self.take(now_s)
            supervision.take_breaker(self.memory.status[0], self.memory.limits[0], breaker)
            return events + self.take(now_s)
        if ambient_c is not None and currents_a == NOTHING:
            return self.take(now_s, ambient_c=ambient_c)
        if age_s is None:
            events, self._checkpoint = self.take(now_s, currents_a, ambient_c), None
            return events
        return self._take_late(now_s - age_s, now_s, currents_a)

    def _take_late(self, time_s: float, now_s: float, currents_a: Phases) -> list[Event]:
        """Go back to the last sample and on to this one. The next tick brings the element to the present."""
        self.status.seen_until_s = now_s
        if not self.started:
            self.status.now_s = self.status.deadline_s = min(self.now_s, time_s)
        elif self._checkpoint and time_s < self.now_s:
            self._checkpoint.rewind(self.memory)
            self.sensors.queue(*self._checkpoint.readings, first=True)
        events = self.take(time_s, currents_a)
        self._checkpoint, self.due_s = Checkpoint(self.memory), min(self.due_s, now_s)
        return events

    def _take_readings(self, until_s: float) -> list[Event]:
        """Those of the sensors, each at its own time and before any current of that time."""
        events: list[Event] = []
        while self.sensors.next_s <= until_s:
            if self.sensors.next_s > self.now_s:
                _SAMPLE.pack_into(self._sample, 0, self.sensors.next_s, *[ABSENT] * 4)
                stepping.run_samples(self.memory, *self._sample_parts)
                events += self._collect_events() if self.status.events else ()
            reading = self.sensors.take_next()
            if self._checkpoint:
                self._checkpoint.readings.append(reading)
                if len(self._checkpoint.readings) > MOST_READINGS_AGAIN:
                    self.forget_checkpoint()
        return events

    def reset_sensor(self, name: str) -> None:
        self.sensors.reset(self.sensors.numbers[name])
        self.forget_checkpoint()

    def accept_next_ambient(self) -> None:
        """Whatever it is: the sensor has been changed, or an operator vouches for it."""
        self.status.ambient_agreed = 0.0
        self.forget_checkpoint()

    def forget_recent_load(self) -> None:
        """It was wrong, and must not come back as the assumed load."""
        for name in ("mean_square_a2", "averaged_s", "lowest_a", "lowest_before_a"):
            self.memory.status[name] = 0.0
        self.forget_checkpoint()

    def forget_checkpoint(self) -> None:
        """After an operator's change, which a late sample must not undo."""
        self._checkpoint = None

    def take_coil(self, now_s: float, on: bool | None) -> list[Event]:
        """What the trip coil read back as; None if it did not answer."""
        events = self.take(now_s)
        self.status.coil = COIL_SILENT if on is None else on
        return events + self.take(now_s)

    def release_output(self) -> None:
        """An operator's act. While `trip` lasts, only a measured overload operates it again."""
        self.status.alarms[TRIP_OUTPUT], self.status.overridden = False, self.status.alarms[TRIP]

    def take_block(self, block: SampleBlock, *, traced: bool = False) -> tuple[list[Event], Trace | None]:
        """Take recorded samples; with `traced`, also give the temperatures at each."""
        coded = block._replace(currents_a=np.where(np.isnan(block.currents_a), UNUSABLE, block.currents_a))
        events, table = self.take_rows(coded, traced=traced)
        return events, self._trace(block, table) if traced else None

    def take_rows(self, coded: SampleBlock, *, traced: bool) -> tuple[list[Event], Array]:
        """Samples whose values may be ABSENT or UNUSABLE. The table has the columns of `stepping`, then the sensors."""
        rows, outputs = len(coded.time_s), len(self.model.network.readout)
        sensors = len(self.protected.sensors)
        table = np.empty((rows if traced else 0, stepping.TRACE_OUTPUTS + outputs + sensors))
        events, done = [], 0
        while done < rows:
            events += self._take_readings(coded.time_s[done])
            end = int(coded.time_s.searchsorted(self.sensors.next_s))
            part = slice(done, end if self.started else done + 1)
            taken = stepping.run_samples(
                self.memory, coded.time_s[part], coded.currents_a[part], coded.ambient_c[part], table[part]
            )
            if not self.started and self._can_start():
                self._begin_first()
                events += self._take_readings(coded.time_s[done])
                stepping.run_samples(self.memory, coded.time_s[part], _NO_CURRENTS, _NO_AMBIENT, table[part])
            if traced and sensors:
                table[part, -sensors:] = self.sensors.latest_c()
            done += taken
            events += self._collect_events() if self.status.events else ()
        return events, table

    def begin(self, start: Start) -> None:
        """Put the estimators in their starting state, for the present load and ambient."""
        starting.begin(self.memory, self.protected, start, self.neighbours_before)
        self.resume()
        guessed = start == "steady" or (start == "unknown" and self.protected.settings.preload is None)
        self.sensors.await_start(past_known=not guessed)

    def resume(self) -> None:
        """Go on from modes that were set from outside."""
        memory = self.memory
        for state in (memory.state, memory.floor):
            read_outputs(memory.network, state, state.work[MODES])
        stepping.read_temperatures(memory)
        self.started = self.status.started = True
        self.due_s = self.status.deadline_s = self.now_s
        self._checkpoint = Checkpoint(memory) if self.protected.current.stale_after_s < math.inf else None

    def set_neighbours(self, losses: Losses) -> None:
        """The losses of `model.neighbours`, from now on."""
        memory, status = self.memory, self.status
        status.neighbours_differ = losses.shown != losses.floor
        if status.neighbours_differ and not status.split:
            copy_state(memory.state, memory.floor)
            status.split = True
        first = len(memory.network.readout) + 1
        for state, each in zip((memory.state, memory.floor), losses, strict=True):
            state.signals[first : first + len(each)] = each
        status.deadline_s = self.now_s
        # Neighbours start together, so the first steady state was found before their loads were known.
        if self.now_s < self._steady_until_s:
            self.begin("steady")

    def shared_w_per_m(self) -> tuple[float, float]:
        """What it gives to its trench at this moment, by the shown temperature and by the floor."""
        memory = self.memory
        apply_load(memory)  # One that has just been restored has not yet been driven.
        shown, floor = memory.state, memory.floor if self.status.split else memory.state
        for state in (shown, floor):
            aim(memory.network, state, state.work[TARGET])
        return float(memory.network.shared_heat @ shown.inputs), float(
            memory.network.shared_heat @ floor.inputs
        )

    @property
    def now_s(self) -> float:
        return float(self.status.now_s)

    @property
    def alarms(self) -> frozenset[Alarm]:
        return _alarm_set(bytes(self.status.alarms))

    @property
    def is_operated(self) -> bool:
        return bool(self.status.alarms[TRIP_OUTPUT])

    @cached_property
    def memory_s(self) -> float:
        """The network's longest time constant."""
        return float(1 / self.model.network.rates_per_s.min())

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two elements whose modes mean the same."""
        network = self.model.network
        arrays = (network.rates_per_s, network.gain, network.readout, network.laws, network.terms)
        return hashlib.blake2s(b"".join(each.tobytes() for each in arrays), digest_size=8).hexdigest()

    @property
    def present_exponential_c(self) -> float:
        """Without an RC estimator, the network itself is the exponential one."""
        memory = self.memory
        own_c = self.status.exponential_c if self.model.has_rc else hottest_c(memory.network, memory.state)
        return min(float(own_c), MELTING_C)

    @property
    def ambient_c(self) -> float:
        return float(self.memory.state.signals[len(self.model.network.readout)])

    def _begin_first(self) -> None:
        self.begin(self._start)
        if self._start == "steady":
            self._steady_until_s = self.now_s + NEIGHBOURS_KNOWN_S

    def _can_start(self) -> bool:
        """With a current or an open breaker, once the ambient has come or is overdue."""
        unread = np.isnan(self.status.last)
        awaiting_ambient = unread[AMBIENT] and self.now_s < self.status.expires_s[AMBIENT]
        return (not unread[:AMBIENT].all() or self.status.open) and not awaiting_ambient

    def _collect_events(self) -> list[Event]:
        records = self.memory.events[: self.status.events].tolist()
        self.status.events = 0
        events = [
            Event(
                self.protected.name,
                time_s,
                SWITCHED[alarm],
                active,
                _known(shown_c),
                assumed,
                _known(floor_c),
                self.sensors.explain(SWITCHED[alarm]) if active and self.protected.sensors else "",
            )
            for time_s, shown_c, floor_c, alarm, active, assumed in records
        ]
        return events if self.protected.trip else [each for each in events if each.alarm != "trip-output"]

    def _trace(self, block: SampleBlock, table: Array) -> Trace:
        first_sensor = table.shape[1] - len(self.protected.sensors)
        outputs = np.minimum(table[:, stepping.TRACE_OUTPUTS : first_sensor], MELTING_C)
        conductor_c = table[:, stepping.TRACE_CONDUCTOR]
        return Trace(
            block.time_s,
            block.currents_a,
            table[:, stepping.TRACE_AMBIENT],
            conductor_c,
            self.exponential_c(table[:, stepping.TRACE_EXPONENTIAL], outputs),
            table[:, stepping.TRACE_LIFE],
            self.cores_c(outputs),
            self.surface_c(outputs),
            table[:, stepping.TRACE_FLOOR],
            table[:, stepping.TRACE_DOUBT] != 0,
            *((table[:, first_sensor:], self.sensors.described_c(outputs)) if self.protected.sensors else ()),
        )

    # These three take the network's outputs, a row for each moment.

    def exponential_c(self, own_c: Array, outputs: Array) -> Array:
        return (
            np.minimum(own_c, MELTING_C)
            if self.model.has_rc
            else outputs[:, : self.model.network.conductors].max(axis=1)
        )

    def cores_c(self, outputs: Array) -> Array:
        """Each core where the route is hottest."""
        if not self.model.has_rc:
            return outputs[:, :0]
        conductors_c, sections = (
            outputs[:, : self.model.network.conductors],
            np.array(self.model.stretches or self.model.sections),
        )
        names, first, counts = np.unique(sections, return_index=True, return_counts=True)
        if len(names) == 1:
            return conductors_c
        hottest = np.searchsorted(names, sections[conductors_c.argmax(axis=1)])
        columns = first[hottest, None] + np.minimum(np.arange(counts.max()), counts[hottest, None] - 1)
        return np.take_along_axis(conductors_c, columns, axis=1)

    def surface_c(self, outputs: Array) -> Array | None:
        weights = self.model.surface
        return outputs[:, : len(weights)] @ np.array(weights) if weights else None
