"""A caller's arrays, checked, as samples."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.cables.errors import InputError, unknown
from monitor.protection.types import AMBIENT_RANGE_C, MAX_PLAUSIBLE_A, SampleBlock

Array = NDArray[np.float64]


def samples(time_s: ArrayLike, current_a: ArrayLike, ambient_c: ArrayLike | None) -> SampleBlock:
    elapsed_s = _elapsed_s(time_s)
    rows = len(elapsed_s)
    currents_a = np.abs(_floats("current_a", current_a, [(), (rows,), (rows, 1), (rows, 3)]))
    currents_a = np.broadcast_to(currents_a.reshape(rows, -1) if currents_a.ndim else currents_a, (rows, 3))
    currents_a = np.ascontiguousarray(np.where(currents_a <= MAX_PLAUSIBLE_A, currents_a, np.nan))
    if np.isnan(currents_a[0]).all():
        raise InputError("current_a must begin with a usable current")
    ambients_c = _floats("ambient_c", np.nan if ambient_c is None else ambient_c, [(), (rows,)])
    low_c, high_c = AMBIENT_RANGE_C
    if ((ambients_c < low_c) | (ambients_c > high_c)).any():
        raise InputError(f"ambient_c must be from {low_c:g} to {high_c:g} degC, or NaN")
    return SampleBlock(elapsed_s, currents_a, np.broadcast_to(ambients_c, rows).copy())


def readings(sensors_c: Mapping[str, ArrayLike], names: Sequence[str], rows: int) -> dict[str, Array]:
    for name in sensors_c:
        if name not in names:
            raise unknown("sensor", name, names)
    return {name: _floats(f"sensors_c[{name!r}]", each, [(rows,)]) for name, each in sensors_c.items()}


def _elapsed_s(time_s: ArrayLike) -> Array:
    times = np.asarray(time_s)
    if times.ndim != 1 or not len(times):
        raise InputError("time_s must be a list of at least one time")
    if times.dtype.kind in "mM":
        times = (times - times[0]) / np.timedelta64(1, "s")
    seconds = _floats("time_s", times, [times.shape])
    if not (np.isfinite(seconds).all() and (np.diff(seconds) > 0).all() and seconds[-1] - seconds[0] < 1e10):
        raise InputError("time_s must be finite, rise strictly and span less than 300 years")
    return np.asarray(seconds - seconds[0])


def _floats(name: str, values: ArrayLike, shapes: list[tuple[int, ...]]) -> Array:
    try:
        array = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers") from None
    if array.shape not in shapes:
        raise InputError(f"{name} has the shape {array.shape}; expected {' or '.join(map(str, shapes))}")
    return np.asarray(array)
