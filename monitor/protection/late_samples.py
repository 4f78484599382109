"""Taking an element back to its last sample, so that one that comes late counts from the time of its stamp."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.protection.memory import AMBIENT, STATUS, ElementMemory
from monitor.protection.sensor_input import Waiting
from monitor.thermal.kernel import read_outputs
from monitor.thermal.network import MODES

_ABOUT_THE_PRESENT = (
    *("seen_until_s", "alarms", "events", "overridden", "coil", "coil_wrong_from_s", "loss_held_until_s"),
    *("slow_ambient_c", "ambient_heard_s", "ambient_agreed", "ambient_disputed", "disputed_c"),
    *("opened_s", "breaker_lies", "neighbours_differ", "peak_c", "peak_s"),
)
_BY_CHANNEL = ("last", "taken_s", "expires_s", "moved_s", "repeats", "frozen")


def _sensing(memory: ElementMemory) -> tuple[NDArray[Any], ...]:
    observer = memory.observer
    return (
        (memory.sensor_status, observer.sensors, observer.covariance, memory.network.terms)
        if len(memory.sensor_status)
        else ()
    )


class Checkpoint:
    def __init__(self, memory: ElementMemory) -> None:
        self._status = bytearray(memory.status.tobytes())  # numpy would copy field by field.
        self._modes = memory.state.work[MODES].copy(), memory.floor.work[MODES].copy(), memory.unseen.copy()
        self._sensing = [each.copy() for each in _sensing(memory)]
        self.readings: list[Waiting] = []
        """That the sensors have given since, to be taken again."""

    def rewind(self, memory: ElementMemory) -> None:
        """What was announced since, and what other sources said, stays."""
        then, now = np.frombuffer(self._status, STATUS)[0], memory.status[0]
        for name in _ABOUT_THE_PRESENT:
            then[name] = now[name]
        same_reading = then["taken_s"] == now["taken_s"]  # A link may have vouched for it since.
        then["expires_s"][same_reading] = now["expires_s"][same_reading]
        for name in _BY_CHANNEL:
            then[name][AMBIENT:] = now[name][AMBIENT:]
        then["deadline_s"] = then["now_s"]
        shown, floor, memory.unseen[:] = self._modes
        for state, modes in ((memory.state, shown), (memory.floor, floor if then["split"] else shown)):
            state.work[MODES] = modes
            read_outputs(memory.network, state, state.work[MODES])
        for array, kept in zip(_sensing(memory), self._sensing, strict=True):
            array[:] = kept
        then["split"] |= now["split"]
        memory.status.view(np.uint8)[:] = self._status
