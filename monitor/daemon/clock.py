"""The cables' time. It is monotonic, so setting the wall clock changes no temperature."""

import time


class Clock:
    def __init__(self) -> None:
        self.held_s: float | None = None
        """While a recording is being played, the player sets the time."""

    def now_s(self) -> float:
        return time.monotonic() if self.held_s is None else self.held_s


def wall_time_s(monotonic_s: float) -> float:
    return time.time() - (time.monotonic() - monotonic_s)
