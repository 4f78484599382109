"""Where a live source's values leave for protection, and where its health is kept."""

import logging
import math
import time
from collections.abc import Sequence

from monitor.links.settings import CurrentSettings
from monitor.links.wiring import Feed
from monitor.protection.types import AMBIENT_RANGE_C, PHASES, Sample, SampleSink, SourceHealth, three_phases

log = logging.getLogger(__name__)

REPEAT_LOG_S = 300.0


class ReadError(Exception):
    """A reading was not to be had. `cause` is one of a few fixed words; it becomes a metric's label."""

    def __init__(self, cause: str, message: str) -> None:
        super().__init__(message)
        self.cause = cause


class Channel:
    def __init__(self, feed: Feed, address: str, sink: SampleSink) -> None:
        self.feed = feed
        self.health = SourceHealth(feed.cable, feed.quantity, feed.link, address, feed.stale_after_s)
        self._sink = sink
        source = feed.source
        self.plausible = (
            (-source.max_current_a, source.max_current_a)
            if isinstance(source, CurrentSettings)
            else AMBIENT_RANGE_C
        )
        self._two_cts_a = [math.nan, math.nan]
        self._logged_s: dict[str, float] = {}

    def deliver(self, values: Sequence[float | None]) -> None:
        """One value for each CT, or the ambient. None is absent; NaN is unusable and has been counted."""
        low, high = self.plausible
        usable, checked = True, list(values)
        for index, value in enumerate(values):
            if value is not None and not low <= value <= high:
                if not math.isnan(value):
                    self.fail("implausible", f"{self.name_of(index)} reads {value:.6g}; check the scale")
                usable, checked[index] = False, math.nan
        if usable:
            self.health.last_sample_s = time.monotonic()
        self.health.usable = usable
        self.health.samples += 1
        if self.feed.quantity == "ambient":
            self._sink(Sample(self.feed.cable, ambient_c=checked[0]))
            return
        if len(checked) == 2:  # The two may come in separate messages.
            self._two_cts_a = [
                old if new is None else new for old, new in zip(self._two_cts_a, checked, strict=True)
            ]
            checked.append(three_phases(self._two_cts_a)[2])
        self._sink(Sample(self.feed.cable, three_phases(checked)))

    def name_of(self, index: int) -> str:
        return "the ambient" if self.feed.quantity == "ambient" else f"phase {PHASES[index].upper()}"

    def fail(self, cause: str, message: str, *, logged: bool = True) -> None:
        health = self.health
        health.errors[cause] = health.errors.get(cause, 0) + 1
        health.last_error = message
        now_s = time.monotonic()
        if logged and now_s - self._logged_s.get(cause, -math.inf) >= REPEAT_LOG_S:
            self._logged_s[cause] = now_s
            log.warning("cable %r, %s %s: %s", health.cable, health.link, health.source, message)
