"""What links and recordings hand to protection, and what outputs and the store get from it.

They import nothing else of ours, so the pieces that their settings need are offered here too.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from monitor.cables.errors import InputError, located, unknown
from monitor.cables.table import Table
from monitor.cables.units import Amperes, Celsius, Seconds, SecondsOrZero, parse_quantity
from monitor.protection.types.places import SitePath

__all__ = [
    "ALARMS",
    "AMBIENT_RANGE_C",
    "DOUBTS",
    "MAX_PLAUSIBLE_A",
    "OVER_RANGE",
    "PHASES",
    "SENSOR_FAULTS",
    "Alarm",
    "Amperes",
    "Celsius",
    "Doubt",
    "Event",
    "InputError",
    "OutputState",
    "Phases",
    "Quantity",
    "Reading",
    "Sample",
    "SampleBlock",
    "SampleSink",
    "Seconds",
    "SecondsOrZero",
    "SensorFault",
    "SensorReading",
    "SitePath",
    "Snapshot",
    "SourceHealth",
    "Supervision",
    "Table",
    "Trace",
    "located",
    "parse_quantity",
    "three_phases",
    "unknown",
]

Alarm = Literal[
    "warning",
    "trip-soon",
    "trip",
    "data-loss",
    "phase-loss",
    "over-range",
    "trip-circuit",
    "sensor-fault",
    "poor-cooling",
]
"""In the order of their SCADA bits."""
ALARMS: tuple[Alarm, ...] = get_args(Alarm)
Doubt = Literal[
    "history", "gap", "frozen", "one-reading", "slow-source", "over-range", "ambient", "neighbour", "sensor"
]
"""Why a cable's temperature is not known for certain. In the order of their SCADA bits."""
DOUBTS: tuple[Doubt, ...] = get_args(Doubt)
SensorFault = Literal["silent", "unbelievable", "jump", "frozen", "reads-air", "no-current"]
SENSOR_FAULTS: tuple[SensorFault, ...] = get_args(SensorFault)
Quantity = Literal["current", "ambient", "breaker", "sensor"]
OutputState = Literal["idle", "operated", "releasing"]
"""`releasing` lasts until the trip coil has been read back off. While `idle` the coil is never written."""
PHASES = ("a", "b", "c")

MAX_PLAUSIBLE_A = 200e3
"""Above any fault current that a cable sees, so a larger reading is a broken one."""
OVER_RANGE = 1e300
"""In place of a current: the device says that it is more than it can measure."""
AMBIENT_RANGE_C = (-80.0, 300.0)

Phases = tuple[float | None, float | None, float | None]


class Sample(NamedTuple):
    """One live message or poll. None is a value that it did not carry; NaN is one that was unusable."""

    cable: str
    currents_a: Phases = (None, None, None)
    """RMS, of either sign."""
    ambient_c: float | None = None
    breaker: float | None = None
    """1 if closed, 0 if open."""
    age_s: float | None = None
    """How long ago it was measured, if its stamp says."""
    held: Quantity | None = None
    """It carries nothing: the link only vouches that this source has nothing new to say."""
    sensor: tuple[str, float] | None = None
    """A temperature sensor's name and reading. With `held`, only the name counts."""


class Supervision(NamedTuple):
    """What protection needs to know of a source in order to judge it. The default is a recording."""

    stale_after_s: float = math.inf
    held_s: float = 0.0
    """For how long after a reading a link can vouch for it."""
    interval_s: float = 0.0
    """The least that lies between readings, as far as the settings tell."""
    frozen_after_s: float | None = None
    full_scale: float = math.inf
    identity: str = ""
    """Equal for two sources that read the same CTs."""
    self_powered: bool = False
    """It lives on the cable's current, and may be silent without it."""


SampleSink = Callable[[Sample], None]
"""Takes a sample that has just come. It neither blocks nor raises."""


def three_phases(currents_a: Sequence[float | None]) -> Phases:
    """Three phases from one, two or three CTs. A phase without a CT carries as much as the largest other."""
    if len(currents_a) == 3:
        return currents_a[0], currents_a[1], currents_a[2]
    first, last = currents_a[0], currents_a[-1]
    if first is None or last is None:
        return first, last, None
    return first, last, float(np.maximum(abs(first), abs(last)))  # Unlike max(), this keeps a NaN.


class SampleBlock(NamedTuple):
    """Consecutive recorded samples of one cable. A NaN current is unusable; a NaN ambient is just absent."""

    time_s: NDArray[np.float64]
    """Shape (n,), from the first sample, rising strictly within and between blocks."""
    currents_a: NDArray[np.float64]
    """Shape (n, 3)."""
    ambient_c: NDArray[np.float64]
    """Shape (n,)."""


@dataclass
class SourceHealth:
    """How one of a cable's sources is doing. Its input keeps it up to date."""

    cable: str
    quantity: str
    link: str
    source: str
    """The unit or the topic."""
    stale_after_s: float
    usable: bool = False
    """The link is up and the latest sample was good throughout."""
    last_sample_s: float | None = None
    """Of the last good one, on the monotonic clock."""
    vouched_s: float = -math.inf
    """When its link last said that it had nothing new to say."""
    samples: int = 0
    errors: dict[str, int] = field(default_factory=dict)
    """Counts by cause."""
    last_error: str | None = None
    sensor: str = ""
    """The name of the sensor that it reads, if any."""
    causes: tuple[str, ...] = ()
    """Of the errors that it can have."""

    def is_up(self, now_s: float) -> bool:
        heard = self.usable and self.last_sample_s is not None
        return heard and now_s - max(self.last_sample_s or 0.0, self.vouched_s) < self.stale_after_s


class Event(NamedTuple):
    """An alarm or the trip output came or went. `time_s` is on the clock that the samples came with."""

    cable: str
    time_s: float
    alarm: Alarm | Literal["trip-output"]
    active: bool
    conductor_c: float | None
    """None before the cable's first reading."""
    assumed: bool
    """The temperature rested on assumed current at that moment."""
    floor_c: float | None = None
    note: str = ""
    """Which sensor it is about, and why."""


class SensorReading(NamedTuple):
    """A temperature sensor, and what it has taught of the surroundings where it is."""

    name: str
    at: str
    covers: str
    section: str | None
    temperature_c: float | None
    """None while it is silent."""
    difference_k: float | None
    """Over what it would read if the cable were as its site file says."""
    fault: SensorFault | None
    trusted: bool
    """The floor counts the heat that it shows."""
    poorly_cooled: bool
    cooling_share: float
    """Of the described cooling, by air or by soil."""
    soil_resistivity_k_m_per_w: float | None
    outside_heat_k: float


class Reading(NamedTuple):
    """A cable's present state. None is a value that it does not have, or not yet."""

    cable: str
    alarms: frozenset[Alarm]
    data_valid: bool
    currents_a: Phases
    """The last valid readings."""
    ambient_c: float | None
    ambient_valid: bool
    warning_c: float
    trip_c: float
    reenergise_c: float
    rated_c: float
    ampacity_a: float | None
    life_consumed: float
    life_assumed: float
    """The part of that which rests on assumed current."""
    above_rated_s: float
    assumed_s: float
    """Time spent on assumed current."""
    conductor_c: float | None = None
    """The shown temperature, which decides the alarms: the hottest core plus the hot-spot allowance."""
    floor_c: float | None = None
    """The same from only the heat that has evidence. It decides the trip output."""
    doubts: tuple[Doubt, ...] = ()
    no_trip_current_a: float | None = None
    """The most that it can carry for good without reaching the trip level."""
    breaker_closed: bool | None = None
    rc_c: float | None = None
    exponential_c: float | None = None
    cores_c: tuple[float, ...] = ()
    surface_c: float | None = None
    time_to_warning_s: float | None = None
    time_to_trip_s: float | None = None
    time_to_reenergise_s: float | None = None
    aging_acceleration: float | None = None
    remaining_life_s: float | None = None
    measured_a: float = 0.0
    """The largest phase current that is fresh."""
    sections_c: tuple[tuple[str, float], ...] = ()
    """Each section of a route with its hottest core, the hottest section first."""
    emergency_a: tuple[tuple[float, float], ...] = ()
    """Durations in seconds, each with the current that may flow for that long from now."""
    trip_output: bool | None = None
    """Whether the trip coil is to be on; None without one."""
    trip_coil: bool | None = None
    """What it last read back as; None while it does not answer."""
    trips: int = 0
    """Times that `trip` was raised since the daemon started."""
    protected: bool = True
    """False while it waits, after a start, for its network or for the compiler."""
    sensors: tuple[SensorReading, ...] = ()


class Snapshot(NamedTuple):
    """An element's state, as `snapshot.take_snapshot` gives it."""

    life_consumed: float
    above_rated_s: float
    hottest_c: float | None
    """Without the hot-spot allowance. None before the cable's first reading."""
    alarms: frozenset[Alarm] = frozenset()
    network: str = ""
    """The fingerprint of the network that the modes belong to."""
    numbers: bytes = b""
    """Recent load and timers, then the modes. Empty if only the temperature is known."""
    layout: int = 2
    """Of `numbers`: the format of the store that first held them."""
    source: str = ""
    """The identity of its source of current."""


class Trace(NamedTuple):
    """A cable's temperatures at consecutive samples, before each sample's current has acted."""

    time_s: NDArray[np.float64]
    currents_a: NDArray[np.float64]
    ambient_c: NDArray[np.float64]
    conductor_c: NDArray[np.float64]
    exponential_c: NDArray[np.float64]
    life_consumed: NDArray[np.float64]
    cores_c: NDArray[np.float64]
    """Shape (n, cores), in the hottest section; no columns without an RC estimator."""
    surface_c: NDArray[np.float64] | None
    floor_c: NDArray[np.float64]
    doubtful: NDArray[np.bool_]
    """The temperature was marked as doubtful."""
    sensors_c: NDArray[np.float64] | None = None
    """Shape (n, sensors): each one's latest reading, or NaN while it is silent."""
    described_c: NDArray[np.float64] | None = None
    """What they would read if the cable were as its site file says."""
