"""The mine section of the demo.

The miner's cutting head jams, until the trip coil opens its breaker. Coal has just fallen on the crusher's cable.
"""

import asyncio
import math
import threading
import time
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from monitor.cables.cable import Cable
from simulators.covered import CoveredCable
from simulators.meter import serve_meters
from simulators.profiles import Currents, Fault, Profile

SITE_FILE = Path(__file__).with_suffix(".toml")
HISTORY_S = 2 * 3600
"""How long the section has worked when the demo begins."""
JAM_FROM_S, JAM_EVERY_S, LONGEST_JAM_S = 2.0, 900.0, 90.0
JAM_A = 1600.0
COVERED_CABLE, COVERED_UNIT, THERMOMETER_UNIT = "crusher", 5, 6
COVERED_S = -130.0
"""So that its sensor has caught it within the demo's first minute."""
READ_COILS = 1


class Section:
    def __init__(self, covered: Cable) -> None:
        self.zero_s = math.inf
        """The monotonic time at which the demo begins."""
        self._machines = {
            1: Profile("continuous-miner", 0),
            2: Profile("shuttle-car", 1, lost_phase=Fault(HISTORY_S + 40, 45)),
            3: Profile("conveyor", 2),
            4: Profile("pump", 3),
            COVERED_UNIT: Profile("conveyor", 4, full_load_a=235.0),
        }
        self._covered = CoveredCable(covered, partial(self.currents_a, COVERED_UNIT), -HISTORY_S, COVERED_S)
        self._opened_s = -math.inf
        self._breaker_open = False

    def currents_a(self, unit: int, time_s: float) -> Currents:
        """`time_s` is 0 when the demo begins."""
        if unit == 1 and self._breaker_open:
            return 0.0, 0.0, 0.0
        jammed_s = (time_s - JAM_FROM_S) % JAM_EVERY_S
        if unit == 1 and time_s > 0 and jammed_s < min(LONGEST_JAM_S, time_s - self._opened_s):
            return JAM_A, 0.98 * JAM_A, 1.01 * JAM_A
        return self._machines[unit].currents_a(max(0.0, HISTORY_S + time_s))

    def jacket_c(self, time_s: float) -> float:
        """What the covered cable's sensor reads."""
        return self._covered.reading_c(time_s)

    def serve(self) -> int:
        """Start the meters on a thread that ends with the process, and give their loopback port."""
        port: Future[int] = Future()
        threading.Thread(target=lambda: asyncio.run(self._serve(port)), daemon=True).start()
        return port.result(timeout=30)

    def _now_s(self) -> float:
        return max(0.0, time.monotonic() - self.zero_s)

    def _present_a(self, unit: int) -> Currents:
        return self.currents_a(unit, self._now_s())

    async def _serve(self, port: Future[int]) -> None:
        meters = {unit: partial(self._present_a, unit) for unit in self._machines}
        thermometers = {THERMOMETER_UNIT: lambda: self.jacket_c(self._now_s())}
        async with serve_meters(meters, thermometers=thermometers) as (server, number):
            port.set_result(number)
            while True:
                self._breaker_open = bool((await server.async_getValues(1, READ_COILS, 0))[0])
                if self._breaker_open:
                    self._opened_s = self._now_s()
                await asyncio.sleep(0.2)
