"""The thermal element of one cable: what a relay calls function 49. The daemon and replay both drive this."""

import hashlib
import math
import struct
from functools import cache, cached_property
from typing import Any

import numpy as np

from monitor.networks.model import thermal_model
from monitor.protection import stepping
from monitor.protection.memory import ABSENT, AMBIENT, UNUSABLE
from monitor.protection.protected_cable import ProtectedCable, Start
from monitor.protection.setup import make_memory
from monitor.protection.types import ALARMS, Alarm, Event, Phases, SampleBlock, Trace
from monitor.thermal.kernel import aim, hottest_c, set_ambient, set_currents, settle
from monitor.thermal.network import ENERGISED, MELTING_C, TARGET, Array

NOTHING: Phases = (None, None, None)
ALL_UNUSABLE: Phases = (math.nan, math.nan, math.nan)
NEIGHBOURS_KNOWN_S = 15.0
_NO_TRACE = np.empty((0, 0))
_SAMPLE = struct.Struct("5d")


def _coded(value: float | None) -> float:
    return ABSENT if value is None else value if value == value else UNUSABLE


@cache
def _alarm_set(flags: bytes) -> frozenset[Alarm]:
    return frozenset(alarm for alarm, active in zip(ALARMS, flags, strict=True) if active)


class ThermalElement:
    """Time is the caller's, in seconds on any steady clock. It never runs backwards here."""

    def __init__(self, protected: ProtectedCable, now_s: float = 0.0, start: Start = "steady") -> None:
        self.protected = protected
        self.model = thermal_model(protected.cable)
        self.memory = make_memory(protected, self.model, now_s)
        self.status: Any = self.memory.status[0]
        self.status_floats = self.memory.status.view(float)
        self.forecast_parts = self.memory.network, self.memory.state, self.memory.scratch
        """The first arguments of every function in thermal.forecast."""
        self.started = False
        self.due_s = now_s
        """Before this time, a tick could change no alarm."""
        self._start = start
        self._steady_until_s = -math.inf
        self._sample = bytearray(_SAMPLE.size)
        row = np.frombuffer(self._sample)
        self._sample_parts = (row[:1], row[None, 1:4], row[4:], _NO_TRACE)

    def take(
        self, time_s: float, currents_a: Phases = NOTHING, ambient_c: float | None = None
    ) -> list[Event]:
        """Advance to `time_s` and take a sample there. Without values, it is a clock tick."""
        a, b, c = currents_a
        _SAMPLE.pack_into(self._sample, 0, time_s, _coded(a), _coded(b), _coded(c), _coded(ambient_c))
        stepping.run_samples(self.memory, *self._sample_parts)
        self.due_s = float(self.status["due_s"])
        if not self.started and self._can_start():
            self._begin_first()
            return self.take(time_s)
        return self._collect_events() if self.status["events"] else []

    def take_block(self, block: SampleBlock, *, traced: bool = False) -> tuple[list[Event], Trace | None]:
        """Take recorded samples; with `traced`, also give the temperatures at each."""
        rows, outputs = len(block.time_s), len(self.model.network.readout)
        table = np.empty((rows if traced else 0, stepping.TRACE_OUTPUTS + outputs))
        currents_a = np.where(np.isnan(block.currents_a), UNUSABLE, block.currents_a)
        events, done = [], 0
        while done < rows:
            part = slice(done, rows if self.started else done + 1)
            time_s, ambient_c = block.time_s[part], block.ambient_c[part]
            taken = stepping.run_samples(self.memory, time_s, currents_a[part], ambient_c, table[part])
            if not self.started and self._can_start():
                self._begin_first()  # And take that row again, which now has a temperature.
            else:
                done += taken
            events += self._collect_events()
        return events, self._trace(block, table) if traced else None

    def begin(self, start: Start) -> None:
        """Put both estimators in their starting state, for the present load and ambient."""
        network, state, status = self.memory.network, self.memory.state, self.status
        stepping.apply_load(self.memory)
        ambient_c = self.ambient_c
        if start == "steady":
            rated_rise_k = max(0.0, self.protected.cable.max_temperature_c - ambient_c)
            cap_c = ambient_c + self.protected.settings.initial_rise_cap * rated_rise_k
            settle(network, state, cap_c, 1.0)
            status["exponential_c"] = min(status["exponential_final_c"], cap_c)
        else:
            # A stated temperature is taken to come from a long, even load, if any load can give it.
            set_currents(state, 1.0, 1.0, 1.0)
            if start == "ambient" or settle(network, state, float(start), math.inf) == 0:
                self._soak(ambient_c if start == "ambient" else start)
            status["exponential_c"] = hottest_c(network, state)
        self.resume()

    def resume(self) -> None:
        """Go on from a thermal state that was set from outside."""
        stepping.read_conductor(self.memory)
        self.started = self.status["started"] = True
        self.due_s = self.status["deadline_s"] = self.now_s

    def set_neighbours(self, losses_w_per_m: list[float]) -> None:
        """The losses of `model.neighbours`, from now on."""
        self.memory.state.signals[len(self.model.network.readout) + 1 :] = losses_w_per_m
        self.status["deadline_s"] = self.now_s
        # Neighbours start together, so the first steady state was found before their loads were known.
        if self.now_s < self._steady_until_s:
            self.begin("steady")

    def shared_w_per_m(self) -> float:
        """What it gives to its trench at this moment."""
        network, state = self.memory.network, self.memory.state
        stepping.apply_load(self.memory)  # One that has just been restored has not yet been driven.
        aim(network, state, state.work[TARGET])
        return float(network.shared_heat @ state.inputs)

    @property
    def now_s(self) -> float:
        return float(self.status["now_s"])

    @property
    def alarms(self) -> frozenset[Alarm]:
        return _alarm_set(self.status["alarms"].tobytes())

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two elements whose modes mean the same."""
        network = self.model.network
        arrays = (network.rates_per_s, network.gain, network.readout, network.laws, network.terms)
        return hashlib.blake2s(b"".join(each.tobytes() for each in arrays), digest_size=8).hexdigest()

    @property
    def present_exponential_c(self) -> float:
        """Without an RC estimator, the network itself is the exponential one."""
        own_c = self.status["exponential_c"] if self.model.has_rc else self.memory.state.signals[0]
        return min(float(own_c), MELTING_C)

    @property
    def ambient_c(self) -> float:
        return float(self.memory.state.signals[len(self.model.network.readout)])

    def _begin_first(self) -> None:
        self.begin(self._start)
        if self._start == "steady":
            self._steady_until_s = self.now_s + NEIGHBOURS_KNOWN_S

    def _soak(self, temperature_c: float) -> None:
        """The state of a cable that has lain dead at one temperature."""
        network, state = self.memory.network, self.memory.state
        conditions = state.signals[len(network.readout) :]
        before = conditions.copy()
        conditions[:], state.load_a2[:] = 0, 0
        set_ambient(network, state, float(temperature_c))
        settle(network, state, MELTING_C, 0.0)
        conditions[:], state.load_a2[ENERGISED] = before, 1

    def _can_start(self) -> bool:
        """With a current, once the ambient has come or is overdue."""
        unread = np.isnan(self.status["last"])
        awaiting_ambient = unread[AMBIENT] and self.now_s < self.status["expires_s"][AMBIENT]
        return not unread[:AMBIENT].all() and not awaiting_ambient

    def _collect_events(self) -> list[Event]:
        records = self.memory.events[: self.status["events"]].tolist()
        self.status["events"] = 0
        return [
            Event(
                self.protected.name,
                time_s,
                ALARMS[alarm],
                active,
                None if math.isnan(at_c) else at_c,
                assumed,
            )
            for time_s, at_c, alarm, active, assumed in records
        ]

    def _trace(self, block: SampleBlock, table: Array) -> Trace:
        outputs = np.minimum(table[:, stepping.TRACE_OUTPUTS :], MELTING_C)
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
        )

    # These three take the network's outputs, a row for each moment.

    def exponential_c(self, own_c: Array, outputs: Array) -> Array:
        return np.minimum(own_c, MELTING_C) if self.model.has_rc else outputs[:, 0]

    def cores_c(self, outputs: Array) -> Array:
        """Each core where the route is hottest."""
        if not self.model.has_rc:
            return outputs[:, :0]
        conductors_c, sections = outputs[:, : self.model.network.conductors], np.array(self.model.sections)
        names, first, counts = np.unique(sections, return_index=True, return_counts=True)
        if len(names) == 1:
            return conductors_c
        hottest = np.searchsorted(names, sections[conductors_c.argmax(axis=1)])
        columns = first[hottest, None] + np.minimum(np.arange(counts.max()), counts[hottest, None] - 1)
        return np.take_along_axis(conductors_c, columns, axis=1)

    def surface_c(self, outputs: Array) -> Array | None:
        weights = self.model.surface
        return outputs[:, : len(weights)] @ np.array(weights) if weights else None
