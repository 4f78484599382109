"""An element's memory: all that the compiled code knows of it. Records, whose fields it changes in place."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.protection.types import ALARMS
from monitor.thermal.exponential import Exponential
from monitor.thermal.network import Network, State
from monitor.thermal.packed import Packed

WARNING, TRIP_SOON, TRIP, DATA_LOSS, PHASE_LOSS = range(len(ALARMS))
AMBIENT = 3
"""Channels 0 to 2 are the phases."""

ABSENT, UNUSABLE = np.nan, np.inf
"""How a sample says that it did not carry a value, and that it carried a bad one."""

LIMITS = np.dtype(
    [
        ("warning_c", "f8"),
        ("trip_c", "f8"),
        ("rated_c", "f8"),
        ("hysteresis_k", "f8"),
        ("allowance_k", "f8"),
        ("trip_soon_s", "f8"),
        ("trip_soon_delay_s", "f8"),
        ("data_loss_hold_s", "f8"),
        ("phase_loss_delay_s", "f8"),  # Infinite if the alarm is off.
        ("stale_after_s", "f8", 4),
        ("fallback_ambient_c", "f8"),
        ("life_s", "f8"),
        ("life_reference_c", "f8"),
        ("activation_j_per_mol", "f8"),
    ]
)

STATUS = np.dtype(
    [
        ("now_s", "f8"),
        # Readings, by channel.
        ("last", "f8", 4),  # NaN before the first.
        ("taken_s", "f8", 4),
        ("expires_s", "f8", 4),
        # Recent load, by phase.
        ("mean_square_a2", "f8", 3),
        ("lowest_a", "f8", 3),
        ("lowest_before_a", "f8", 3),
        ("lowest_since_s", "f8", 3),
        ("measured_a", "f8"),  # The largest fresh phase current.
        # Alarm timers; infinite while not running.
        ("soon_from_s", "f8"),
        ("unbalanced_from_s", "f8"),
        ("loss_held_until_s", "f8"),
        ("deadline_s", "f8"),  # The first of all timers.
        ("due_s", "f8"),  # Before this, a tick could change no alarm.
        # Results.
        ("conductor_c", "f8"),
        ("exponential_c", "f8"),
        ("exponential_final_c", "f8"),
        ("log_acceleration", "f8"),
        ("mean_acceleration", "f8"),
        ("peak_c", "f8"),
        ("peak_s", "f8"),
        # Running totals.
        ("watched_s", "f8"),
        ("assumed_s", "f8"),
        ("above_rated_s", "f8"),
        ("life_consumed", "f8"),
        ("life_assumed", "f8"),
        ("heat_a2_s", "f8"),
        ("heat_assumed_a2_s", "f8"),
        ("shared_j_per_m", "f8"),
        ("events", "i8"),
        ("started", "?"),
        ("assuming", "?"),  # Some phase carries assumed current.
        ("alarms", "u1", len(ALARMS)),  # numba has no nested arrays of booleans.
    ],
    align=True,
)

EVENT = np.dtype(
    [("time_s", "f8"), ("conductor_c", "f8"), ("alarm", "i1"), ("active", "?"), ("assumed", "?")], align=True
)
EVENT_ROOM = 128


@dataclass(frozen=True, eq=False)
class ElementMemory(Packed):
    network: Network
    state: State
    scratch: State
    estimator: Exponential
    limits: NDArray[Any]
    """One LIMITS record."""
    status: NDArray[Any]
    """One STATUS record."""
    events: NDArray[Any]
