"""Where a live source's values leave for protection, and where its health is kept."""

import logging
import math
import time
from collections.abc import Sequence

from monitor.links.wiring import Feed
from monitor.protection.types import OVER_RANGE, PHASES, Sample, SampleSink, SourceHealth, three_phases

log = logging.getLogger(__name__)

REPEAT_LOG_S = 300.0
GARBAGE_WEIGHT, DISTRUSTED_ABOVE, MOST_DISTRUST = 5, 10, 40
"""A value out of range adds the first to its distrust, and each reading takes away 1. Garbage is in range by chance."""


class ReadError(Exception):
    """A reading was not to be had. `cause` is one of a few fixed words; it becomes a metric's label."""

    def __init__(self, cause: str, message: str) -> None:
        super().__init__(message)
        self.cause = cause


class Channel:
    causes: tuple[str, ...] = ("connection", "implausible", "no-value")
    """All that it may pass to `fail`."""

    def __init__(self, feed: Feed, address: str, sink: SampleSink) -> None:
        self.feed = feed
        self.health = SourceHealth(
            feed.cable,
            feed.quantity,
            feed.link,
            address,
            feed.stale_after_s,
            sensor=feed.sensor,
            causes=self.causes,
        )
        self.is_current = feed.quantity == "current"
        self._sink = sink
        self.plausible = feed.source.believable()
        self._two_cts_a = [math.nan, math.nan]
        self._logged_s: dict[str, float] = {}
        self._distrust: dict[int, int] = {}

    def deliver(self, values: Sequence[float | None], age_s: float | None = None) -> None:
        """A value for each CT, or the one of another quantity, through the source's `convert`.

        Its quality is in the value: None is absent, NaN is unusable and has been counted by `fail`, and OVER_RANGE
        is a current that the device says it cannot measure. `age_s` is by its stamp, if it has one that can be
        trusted. Staleness, frozen values and full scale are judged in protection.
        """
        low, high = self.plausible
        usable, checked, cable = True, list(values), self.feed.cable
        for index, value in enumerate(values):
            if (
                value is not None
                and not low <= value <= high
                and not (value == OVER_RANGE and self.is_current)
            ):
                if not math.isnan(value):
                    self.fail("implausible", self._disbelief(index, value))
                    self.count_garbage(index)
                usable, checked[index] = False, math.nan
            if value is not None and self._distrust.get(index):
                self._distrust[index] -= 1
                if self._distrust[index] > DISTRUSTED_ABOVE:
                    usable, checked[index] = False, math.nan
        if usable:
            self.health.last_sample_s = time.monotonic() - (age_s or 0.0)
        self.health.usable = usable
        self.health.samples += 1
        if self.feed.quantity == "ambient":
            self._sink(Sample(cable, ambient_c=checked[0]))
        elif self.feed.sensor:
            if checked[0] is not None:
                self._sink(Sample(cable, sensor=(self.feed.sensor, checked[0])))
        elif self.feed.quantity == "breaker":
            self._sink(Sample(cable, breaker=checked[0]))
        else:
            if len(checked) == 2:  # The two may come in separate messages.
                self._two_cts_a = [
                    old if new is None else new for old, new in zip(self._two_cts_a, checked, strict=True)
                ]
                checked.append(three_phases(self._two_cts_a)[2])
            self._sink(Sample(cable, three_phases(checked), age_s=age_s))

    def count_garbage(self, index: int) -> None:
        if self.is_current:  # A temperature has a check of its own in protection: how fast it moves.
            self._distrust[index] = min(self._distrust.get(index, 0) + GARBAGE_WEIGHT, MOST_DISTRUST)

    def hold(self) -> None:
        """The source speaks only on a change, and is known to be alive and to have missed none. Call each second."""
        now_s, health = time.monotonic(), self.health
        if health.last_sample_s is not None:
            health.vouched_s = min(
                now_s, health.last_sample_s + self.feed.supervision.held_s - health.stale_after_s
            )
        sensor = (self.feed.sensor, math.nan) if self.feed.sensor else None
        self._sink(Sample(self.feed.cable, held=self.feed.quantity, sensor=sensor))

    def link_lost(self, error: ReadError) -> None:
        self.fail(error.cause, str(error), logged=False)
        self.health.usable = False
        if (
            self.feed.quantity == "breaker"
        ):  # It may close at any moment, and then the cable must not go on cooling.
            self._sink(Sample(self.feed.cable, breaker=math.nan))

    def name_of(self, index: int) -> str:
        return f"phase {PHASES[index].upper()}" if self.is_current else f"the {self.feed.title}"

    def _disbelief(self, index: int, value: float) -> str:
        if self.feed.quantity == "breaker":
            return "the breaker reads neither open nor closed; state the numbers for `open` and `closed`"
        return f"{self.name_of(index)} reads {value:.6g}; check the scale"

    def fail(self, cause: str, message: str, *, logged: bool = True) -> None:
        health = self.health
        health.errors[cause] = health.errors.get(cause, 0) + 1
        health.last_error = message
        now_s = time.monotonic()
        if logged and now_s - self._logged_s.get(cause, -math.inf) >= REPEAT_LOG_S:
            self._logged_s[cause] = now_s
            log.warning("cable %r, %s %s: %s", health.cable, health.link, health.source, message)
