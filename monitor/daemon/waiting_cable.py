"""A cable that is not yet protected: what is known of it, and the samples that are kept for it."""

import asyncio
import pickle
from collections import deque
from collections.abc import Callable, Iterator

from monitor.daemon.live_element import LiveElement
from monitor.protection.protected_cable import ProtectedCable
from monitor.protection.types import Reading, Sample
from monitor.store.state import SavedCable


class WaitingCable:
    """Implements TripCircuit, so that a trip output that was on stays on."""

    def __init__(
        self, protected: ProtectedCable, saved: SavedCable, enlist: Callable[[], LiveElement]
    ) -> None:
        self.protected, self.name, self.enlist = protected, protected.name, enlist
        self.announced_alarms = saved.snapshot.alarms
        self.announced_output = saved.output if protected.trip else "idle"
        self.output_changed = asyncio.Event()
        self.coil: bool | None = None
        self._snapshot = saved.snapshot
        self._samples: deque[bytes] = deque()
        """Pickled, they take a third of the room and none of the garbage collector's time."""

    def keep(self, now_s: float, sample: Sample, most: int) -> bool:
        """False if the oldest had to go. Its time then counts as missing data."""
        self._samples.append(pickle.dumps((now_s, *sample[1:])))
        if full := len(self._samples) > most:
            self._samples.popleft()
        return not full

    def hand_over(self) -> Iterator[tuple[float, Sample]]:
        """Each with the time at which it came, until none is left; more may come meanwhile."""
        while self._samples:
            came_s, *values = pickle.loads(self._samples.popleft())
            yield came_s, Sample(self.name, *values)

    def take_coil(self, on: bool | None) -> None:
        self.coil = on

    def released(self) -> None:
        self.announced_output = "idle"

    def reading(self, *, emergency: bool = False) -> Reading:
        """No temperature: the stored one is of another time."""
        warning_c, trip_c, reenergise_c = self.protected.levels_c
        return Reading(
            cable=self.name,
            protected=False,
            alarms=self.announced_alarms,
            data_valid=False,
            currents_a=(None, None, None),
            ambient_c=None,
            ambient_valid=False,
            warning_c=warning_c,
            trip_c=trip_c,
            reenergise_c=reenergise_c,
            rated_c=self.protected.cable.max_temperature_c,
            ampacity_a=None,
            life_consumed=self._snapshot.life_consumed,
            life_assumed=0.0,
            above_rated_s=self._snapshot.above_rated_s,
            assumed_s=0.0,
            trip_output=self.announced_output == "operated" if self.protected.trip else None,
            trip_coil=self.coil,
        )
