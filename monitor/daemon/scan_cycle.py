"""Work on every cable once a period, a group at a time, so that it never comes as one long burst."""

import math
from collections.abc import Sequence
from typing import TypeVar

Item = TypeVar("Item")

GROUP = 100
MOST_AT_ONCE = 3 * GROUP
"""On an overloaded loop the period stretches. Catching up would take the samples' time, and so grow without end."""


class ScanCycle:
    def __init__(self, period_s: float, now_s: float) -> None:
        self._period_s = period_s
        self._turn = 0
        self._last_s = now_s

    def due_s(self, items: Sequence[Item]) -> float:
        return self._last_s + self._period_s / max(1, math.ceil(len(items) / GROUP))

    def take(self, items: Sequence[Item], now_s: float) -> list[Item]:
        """The groups whose turn has come; each item once at most."""
        taken: list[Item] = []
        self._last_s = max(self._last_s, now_s - self._period_s * 1.5)
        while (due_s := self.due_s(items)) <= now_s and len(taken) < min(max(1, len(items)), MOST_AT_ONCE):
            self._last_s = due_s
            self._turn = self._turn if self._turn < len(items) else 0
            taken += items[self._turn : self._turn + GROUP]
            self._turn += GROUP
            if self._turn >= len(items):
                break
        return taken
