"""For `size`: whether a cable can carry a duty cycle or a recorded load for good."""

import math
from dataclasses import replace

import numpy as np

from monitor.cables.cable import Cable
from monitor.cables.errors import InputError
from monitor.rating.engine import rate
from monitor.rating.sizing import Check, Criterion
from monitor.site.loading import Site
from monitor.studies.replay import Load, ReplayOptions
from monitor.studies.settling import settled_cycles

_HOPELESS_OVERLOAD = 1.25


def carries_duty(site: Site, name: str, load: Load, options: ReplayOptions) -> Criterion:
    """In the place of the cable `name`, the settled cycle must stay within the rated and trip temperatures."""
    least_a = _least_rms_a(load, options.gap_for(load))

    def check(cable: Cable) -> Check:
        # A network can take seconds to build, so sizes that cannot pass are not played.
        if least_a > _HOPELESS_OVERLOAD * (ampacity_a := rate(cable).ampacity_a):
            raise InputError(f"fails: rated {ampacity_a:.0f} A, for {least_a:.0f} A RMS")
        protected = replace(site.protected_cables[name], cable=cable)
        (settled,) = settled_cycles(
            {name: load}, {**site.protected_cables, name: protected}.__getitem__, options
        )
        peak_c, limit_c = settled.peak_conductor_c, min(cable.max_temperature_c, protected.levels_c[1])
        return Check("settled_peak_c", "Settled peak", peak_c, limit_c, "degC", peak_c <= limit_c)

    return check


def _least_rms_a(load: Load, gap_s: float) -> float:
    """Of the least loaded phase, counting nothing for missing data; 0 if the load brings its own ambient."""
    heat_a2_s = 0.0
    for block in load.blocks():
        if np.isfinite(block.ambient_c).any():
            return 0.0
        spans_s = np.diff(block.time_s)
        heat_a2_s += float(
            np.nan_to_num(block.currents_a[:-1]).min(axis=1) ** 2 @ (spans_s * (spans_s <= gap_s))
        )
    return math.sqrt(heat_a2_s / load.duration_s)


def highest_current_a(load: Load) -> float:
    return max(float(np.nan_to_num(block.currents_a).max()) for block in load.blocks())
