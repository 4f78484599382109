"""A load that is held in memory."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from monitor.protection.types import SampleBlock, Trace
from monitor.thermal.network import Array


@dataclass(frozen=True)
class ArrayLoad:
    samples: SampleBlock
    offset_s: float = 0.0
    stated_spacing_s: float | None = None
    sensors_c: Mapping[str, Array] = field(default_factory=dict)
    """By name, a reading or NaN for each sample."""

    @property
    def duration_s(self) -> float:
        return float(self.samples.time_s[-1])

    @cached_property
    def usual_spacing_s(self) -> float:
        spacings_s = np.diff(self.samples.time_s)
        if self.stated_spacing_s is not None or not len(spacings_s):
            return self.stated_spacing_s or 0.0
        return float(np.quantile(spacings_s, 0.5, method="lower"))

    def blocks(self) -> Iterator[SampleBlock]:
        yield self.samples

    def measured(self, names: Sequence[str]) -> tuple[Array, ...] | None:
        if self.sensors_c.keys().isdisjoint(names):
            return None
        time_s = self.samples.time_s
        return time_s, *(self.sensors_c.get(name, time_s * np.nan) for name in names)


def joined(traces: list[Trace]) -> Trace:
    return Trace._make(
        None if parts[0] is None else np.concatenate(parts) for parts in zip(*traces, strict=True)
    )
