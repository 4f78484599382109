"""Fit a cable's uncertain parameters to measured temperatures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.cables.cable import Cable
from monitor.cables.errors import InputError
from monitor.cables.sensor import Place, SensorPosition
from monitor.networks.model import thermal_model
from monitor.protection.protected_cable import ProtectedSensor, Start
from monitor.protection.types import SampleBlock, Trace
from monitor.recordings import Track
from monitor.site.loading import Site
from monitor.studies import parameters as known
from monitor.studies.array_load import ArrayLoad, joined
from monitor.studies.least_squares import OUTLIER_K, doubts, fit_steps
from monitor.studies.parameters import Parameter
from monitor.studies.replay import ReplayOptions, replay
from monitor.thermal.network import Array

PLACES: tuple[Place, ...] = ("conductor", "surface", "sheath", "duct")
FEWEST_MEASUREMENTS = 12
_WARM_START_K = 2.0
_DOUBTFUL_STEPS = 0.25
_LEAST_SWING_K = 5.0
_START = "start"
_PARTS = (0.25, 0.5, 0.75)
_OFFSET_K, _HEAT_SHARE = 0.3, 0.015
"""Assumed standard errors that last: of each thermometer against the ambient, and of the cable's heat."""


class Fitted(NamedTuple):
    name: str
    unit: str
    before: float
    after: float
    uncertainty: float
    """Two standard errors."""


class Errors(NamedTuple):
    """Of the model against the measurements in one part of the log."""

    place: str
    part: str
    measurements: int
    before_rms_k: float
    rms_k: float
    most_low_k: float
    """The most by which the calibrated model read too cool."""
    most_high_k: float


@dataclass(frozen=True)
class Calibration:
    cable: Cable
    parameters: list[Fitted]
    start_c: float | None
    """Fitted, if the log begins with a warm cable."""
    held_out_s: float
    errors: list[Errors]
    series: dict[str, Array]
    """For each place measured, four rows: time, measured, before and after."""
    warnings: list[str]


class Log:
    """A load with a sample at the time of each measurement. Those made on assumed load are left out."""

    def __init__(self, track: Track, options: ReplayOptions, sensors: Sequence[ProtectedSensor]) -> None:
        """At each place, the first of the `sensors` that has a column; failing that, the place's own column."""
        named = {each.position.at: each.name for each in reversed(sensors) if track.measured([each.name])}
        self._tapped = tuple(ProtectedSensor(at, SensorPosition(at)) for at in PLACES[2:] if at in named)
        if (
            measured := track.measured([named.get(at, at if at in PLACES[:2] else "") for at in PLACES])
        ) is None:
            raise InputError(
                "has no measured conductor or surface temperature; "
                "name its column with --conductor-column or --surface-column"
            )
        time_s, currents_a, ambient_c = map(np.concatenate, zip(*track.blocks(), strict=True))
        self.options = replace(options, gap_s=options.gap_for(track))
        before = np.searchsorted(time_s, measured[0], side="right") - 1
        between = measured[0] > time_s[before]
        in_gap = between & (np.diff(time_s, append=time_s[-1])[before] > self.options.gap_s)
        usable = ~in_gap & np.isfinite(currents_a[before]).all(axis=1)
        self.time_s, self.measured_c = measured[0][usable], np.array(measured[1:])[:, usable]
        held = before[usable & between]
        samples = SampleBlock(
            np.insert(time_s, held + 1, measured[0][usable & between]),
            np.insert(currents_a, held + 1, currents_a[held], axis=0),
            np.insert(ambient_c, held + 1, np.nan),
        )
        unread_c = {
            each.name: samples.time_s * np.nan for each in self._tapped
        }  # So that they correct nothing.
        self.load = ArrayLoad(samples, track.offset_s, track.usual_spacing_s, unread_c)
        self.has_ambient = options.ambient_c is not None or bool(np.isfinite(ambient_c).any())
        self.rows = np.searchsorted(samples.time_s, self.time_s)

    def trace(self, site: Site, name: str, cable: Cable, start: Start) -> Trace:
        """A thermometer is not at a splice, so the hot-spot allowance is left off."""
        protected = site.protected_cables[name]
        protected = replace(
            protected,
            cable=cable,
            sensors=self._tapped,
            settings=protected.settings.model_copy(update={"hot_spot_allowance_k": 0.0}),
        )
        parts: list[Trace] = []
        changed = replace(site, protected_cables={**site.protected_cables, name: protected})
        replay(
            changed, {name: self.load}, replace(self.options, start=start), lambda _, part: parts.append(part)
        )
        return joined(parts)

    def modelled_c(self, trace: Trace) -> Array:
        found = {"conductor": trace.conductor_c, "surface": trace.surface_c}
        if trace.described_c is not None:
            found |= {
                each.name: each_c for each, each_c in zip(self._tapped, trace.described_c.T, strict=True)
            }
        return np.array(
            [
                self.time_s * np.nan if (each_c := found.get(at)) is None else each_c[self.rows]
                for at in PLACES
            ]
        )


def calibrate(
    site: Site, name: str, cable: Cable, log: Log, fit: Sequence[str], start: Start | None, hold_out: float
) -> Calibration:
    """`cable` is the one called `name`, or a section of its route. The log's last `hold_out` tests the fit."""
    first = log.trace(site, name, cable, start or "ambient")
    used = np.isfinite(log.measured_c) & np.isfinite(log.modelled_c(first))
    times_s = log.time_s[used.any(axis=0)]
    if not len(times_s) and len(log.time_s):
        raise InputError(f"the method {cable.method!r} gives no surface temperature; measure the conductor")
    if len(times_s) < FEWEST_MEASUREMENTS:
        raise InputError(f"the log has {len(times_s)} usable measurements; a fit needs {FEWEST_MEASUREMENTS}")
    held_out_s = float(times_s[min(round(len(times_s) * (1 - hold_out)), len(times_s) - 1)])
    fitted = used & (log.time_s < held_out_s)
    places = [place for place, rows in zip(PLACES, fitted, strict=True) if rows.any()]
    parameters = known.chosen(cable, list(dict.fromkeys(fit)) or known.usual(cable, places))
    if "ambient" in parameters and log.has_ambient:
        raise InputError(
            "--fit ambient: the log or --ambient gives it; to ignore the log's, add --ambient-column none"
        )
    unknowns = dict(parameters)
    first_c = float(log.measured_c.T[used.T][0])
    if start is None and abs(first_c - first.ambient_c[0]) > _WARM_START_K:
        unknowns[_START] = Parameter("degC", first_c, first_c - 60, first_c + 100, lambda old, _: old)

    def values_at(steps: Sequence[float]) -> dict[str, float]:
        return {key: each.value(step) for (key, each), step in zip(unknowns.items(), steps, strict=True)}

    def modelled_c(changed: Cable, values: dict[str, float]) -> Array:
        return log.modelled_c(log.trace(site, name, changed, values.get(_START, start or "ambient")))

    def errors_k(steps: Array) -> Array:
        values = values_at(steps.tolist())
        trial = replace(known.described(cable, parameters, values), is_trial=True)
        return np.asarray((modelled_c(trial, values) - log.measured_c)[used])

    low, high = np.array([[each.step(each.low), each.step(each.high)] for each in unknowns.values()]).T
    steps, error_k, slopes_k = fit_steps(errors_k, fitted[used], np.minimum(low, 0), np.maximum(high, 0))
    rise_k = (log.measured_c - first.ambient_c[log.rows])[used] + error_k
    parts = np.searchsorted(np.quantile(times_s[times_s < held_out_s], _PARTS), log.time_s)[used.nonzero()[1]]
    spreads = doubts(slopes_k, error_k, fitted[used], parts, _biases_k(rise_k, used.nonzero()[0]))
    values = values_at(steps)
    result = known.described(cable, parameters, values)
    both_c = modelled_c(cable, values), modelled_c(result, values)
    series: dict[str, Array] = {
        place: np.array([log.time_s, log.measured_c[at], both_c[0][at], both_c[1][at]])[:, used[at]]
        for at, place in enumerate(PLACES)
        if used[at].any()
    }
    found = [
        Fitted(key, each.unit, each.start, values[key], each.spread(step, doubt))
        for (key, each), step, doubt in zip(parameters.items(), steps, spreads, strict=False)
    ]
    errors = _errors(series, held_out_s)
    warnings = _doubts(parameters, values, spreads) + _warnings(cable, result, series, errors)
    return Calibration(result, found, values.get(_START), held_out_s, errors, series, warnings)


def _biases_k(rise_k: Array, places: NDArray[np.intp]) -> Array:
    return np.column_stack(
        [_HEAT_SHARE * rise_k, *(_OFFSET_K * (places == each) for each in np.unique(places))]
    )


def _errors(series: dict[str, Array], held_out_s: float) -> list[Errors]:
    found = []
    for place, (time_s, measured_c, *modelled_c) in series.items():
        for part, rows in (("fitted", time_s < held_out_s), ("held-out", time_s >= held_out_s)):
            if rows.any():
                errors_k = (np.array(modelled_c) - measured_c)[:, rows]
                before_k, after_k = np.sqrt(np.mean(errors_k**2, axis=1)).tolist()
                low_k, high_k = (max(0.0, float(np.max(sign * errors_k[1]))) for sign in (-1, 1))
                found.append(Errors(place, part, int(rows.sum()), before_k, after_k, low_k, high_k))
    return found


def _doubts(parameters: dict[str, Parameter], values: dict[str, float], spreads: list[float]) -> list[str]:
    found = []
    for (name, parameter), doubt in zip(parameters.items(), spreads, strict=False):
        if not parameter.low < values[name] < parameter.high and values[name] != parameter.start:
            found.append(
                f"{name} stopped at the end of its range: something that was not fitted is probably wrong."
            )
        elif doubt > _DOUBTFUL_STEPS:
            found.append(
                f"This log hardly determines {name}; fit fewer parameters, or log larger changes of load."
            )
    return found


def _warnings(before: Cable, after: Cable, series: dict[str, Array], errors: list[Errors]) -> list[str]:
    found = []
    if any(each.part == "held-out" and each.rms_k > each.before_rms_k + 0.05 for each in errors):
        found.append("The fit is worse than the site file on the part left out. Do not use it.")
    elif any(each.part == "held-out" and each.rms_k > OUTLIER_K for each in errors):
        found.append("The error is still large; check the ambient, the CT ratio and the sensor.")
    if max(np.ptp(rows[3]) for rows in series.values()) < _LEAST_SWING_K:
        found.append(
            "The temperature hardly moves in this log, so it says little about the cable near its limit."
        )
    if thermal_model(after).rating.ampacity_a > 1.02 * thermal_model(before).rating.ampacity_a:
        found.append(
            "The rating rises. Keep that only if the sensor is at the hottest place in the worst season."
        )
    if "conductor" not in series:
        found.append(
            f"Only the {' and '.join(series)} was measured, so the rise from there to the conductor is still assumed."
        )
    return found
