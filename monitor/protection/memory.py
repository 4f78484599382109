"""An element's memory: all that the compiled code knows of it. Records, whose fields it changes in place."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from monitor.protection.types import ALARMS, DOUBTS, Alarm
from monitor.thermal.exponential import Exponential
from monitor.thermal.network import Array, Network, State
from monitor.thermal.observer import Observer
from monitor.thermal.packed import Packed

SWITCHED: tuple[Alarm | Literal["trip-output"], ...] = (*ALARMS, "trip-output")
WARNING, TRIP_SOON, TRIP, DATA_LOSS, PHASE_LOSS, OVER_RANGE_ALARM, TRIP_CIRCUIT = range(7)
SENSOR_FAULT, POOR_COOLING, TRIP_OUTPUT = range(7, len(SWITCHED))
HISTORY, GAP, FROZEN, ONE_READING, SLOW_SOURCE, PEGGED, ODD_AMBIENT, NEIGHBOUR, UNCONFIRMED = (
    1 << bit for bit in range(len(DOUBTS))
)
AMBIENT, BREAKER, CHANNELS = 3, 4, 5
"""Channels 0 to 2 are the phases."""
REMEMBERED = 4
"""Readings of each phase."""
FLOOR, SHOWN = 0, 3
"""Where the phases begin in a field that has them for both temperatures."""
COIL_SILENT, COIL_NOT_YET_READ = -1, -2

ABSENT, UNUSABLE = np.nan, np.inf
"""How a sample says that it did not carry a value, and that it carried a bad one."""

LIMITS = np.dtype(
    [
        ("warning_c", "f8"),
        ("trip_c", "f8"),
        ("reenergise_c", "f8"),
        ("rated_c", "f8"),
        ("hysteresis_k", "f8"),
        ("allowance_k", "f8"),
        ("trip_soon_s", "f8"),
        ("trip_soon_delay_s", "f8"),  # NaN for as long as is left until the trip.
        ("data_loss_hold_s", "f8"),
        ("phase_loss_delay_s", "f8"),  # Infinite if the alarm is off.
        ("stale_after_s", "f8", CHANNELS),
        ("held_s", "f8", CHANNELS),
        ("frozen_after_s", "f8", CHANNELS),  # NaN if not stated.
        ("full_scale", "f8", CHANNELS),
        ("interval_s", "f8"),
        ("ambient_step_k", "f8"),
        ("ambient_k_per_s", "f8"),
        ("fallback_ambient_c", "f8"),
        ("rating_a", "f8"),
        ("k_per_a2_s", "f8"),  # What a second of current adds to the conductor.
        ("cautious_share", "f8"),  # Of the rated rise, when the past is unknown.
        ("life_s", "f8"),
        ("life_reference_c", "f8"),
        ("activation_j_per_mol", "f8"),
        ("recorded", "?"),  # Each row holds until the next.
        ("latch", "?"),
        ("on_assumed_current", "?"),
    ],
    align=True,
)

STATUS = np.dtype(
    [
        ("now_s", "f8"),
        ("seen_until_s", "f8"),  # Later than now while late samples are played in.
        # Readings, by channel.
        ("last", "f8", CHANNELS),  # NaN before the first.
        ("taken_s", "f8", CHANNELS),
        ("expires_s", "f8", CHANNELS),
        ("moved_s", "f8", CHANNELS),
        ("repeats", "f8", CHANNELS),  # Of the last reading, bit for bit.
        ("usual_repeats", "f8", CHANNELS),
        ("wobbles", "f8", CHANNELS),  # Small changes seen, which show that it has noise.
        ("over_range_until_s", "f8"),
        ("slow_ambient_c", "f8"),  # Follows the readings no faster than an ambient can move.
        ("ambient_heard_s", "f8"),
        ("ambient_agreed", "f8"),  # 1 once it rests on more than one reading.
        ("disputed_c", "f8"),  # An ambient that is not believed, but is warmer; else NaN.
        ("opened_s", "f8"),
        ("breaker_lies", "f8"),
        # What the readings prove, by phase.
        ("readings_a", "f8", 3 * REMEMBERED),  # The newest first.
        ("usual_interval_s", "f8", 3),
        ("longest_interval_s", "f8", 3),
        ("agreed_a", "f8", 3),  # What more than one reading vouches for.
        ("alone_until_s", "f8", 3),  # Until then the floor takes the last reading at its word.
        ("evidence_until_s", "f8", 3),
        ("given_a2_s", "f8", 6),  # To each temperature since the last reading.
        ("owed_a2_s", "f8", 6),  # What a new reading proves that it lacks.
        ("jump_k", "f8", 3),  # The most that the last reading alone adds to the floor.
        ("lone_k", "f8"),  # What is left of the largest jump that no later reading bore out.
        # Recent load, by phase.
        ("mean_square_a2", "f8", 3),
        ("averaged_s", "f8", 3),
        ("lowest_a", "f8", 3),
        ("lowest_before_a", "f8", 3),
        ("lowest_since_s", "f8", 3),
        # The load in force.
        ("shown_a", "f8", 3),
        ("floor_a", "f8", 3),
        ("measured_a", "f8"),  # The largest fresh phase current.
        ("changes_at_c", "f8"),  # The assumed load is another from this temperature on.
        # Timers; infinite while not running.
        ("overloaded_from_s", "f8"),
        ("soon_from_s", "f8"),
        ("unbalanced_from_s", "f8"),
        ("coil_wrong_from_s", "f8"),
        ("loss_held_until_s", "f8"),
        ("deadline_s", "f8"),  # The first of all timers.
        ("due_s", "f8"),  # Before this, a tick could change no alarm.
        # Results.
        ("conductor_c", "f8"),
        ("floor_c", "f8"),
        ("unseen_k", "f8"),
        ("sensed_c", "f8"),  # The conductor is no cooler, by the sensors that are believed.
        ("overheat_k", "f8"),  # At the rating, over the description, by those that are trusted.
        ("doubts", "f8"),  # Bits: every reason since the temperature was last certain.
        ("exponential_c", "f8"),
        ("exponential_final_c", "f8"),
        ("log_acceleration", "f8"),
        ("mean_acceleration", "f8"),
        ("peak_c", "f8"),
        ("peak_s", "f8"),
        ("first_operated_s", "f8"),
        # Running totals.
        ("watched_s", "f8"),
        ("assumed_s", "f8"),
        ("above_rated_s", "f8"),
        ("life_consumed", "f8"),
        ("life_assumed", "f8"),
        ("heat_a2_s", "f8"),
        ("heat_assumed_a2_s", "f8"),
        ("blind_until_s", "f8"),  # Only with sensors, as is the next.
        ("doubted_a2_s", "f8"),  # Load that may or may not have flowed.
        ("shared_j_per_m", "f8"),
        ("shared_floor_j_per_m", "f8"),
        ("events", "i8"),
        ("present_doubts", "i8"),  # Bits: the reasons that hold at this moment.
        ("marked_doubts", "i8"),  # Bits: those that the outputs show.
        ("coil", "i8"),  # As read back, COIL_SILENT or COIL_NOT_YET_READ.
        ("started", "?"),
        ("split", "?"),  # The floor differs from the shown temperature, and has a state of its own.
        ("assuming", "?"),  # Some phase carries assumed current.
        ("holding", "?"),  # The shown temperature may not fall.
        ("blind", "?"),  # Any current could be flowing.
        ("open", "?"),  # The breaker stands in for the meter.
        ("ambient_disputed", "?"),
        ("neighbours_differ", "?"),  # In what they give to the two temperatures.
        ("overridden", "?"),  # An operator has forced the output off during the present `trip`.
        ("pegged", "u1", 3),  # numba has no nested arrays of booleans.
        ("frozen", "u1", CHANNELS),
        ("alarms", "u1", len(SWITCHED)),
    ],
    align=True,
)
StatusRecord: Any = np.ctypeslib.as_ctypes_type(STATUS)  # type: ignore[arg-type]
"""Laid over a STATUS, it gives Python the fields as compiled code has them, ten times as fast as numpy does."""

EVENT = np.dtype(
    [
        ("time_s", "f8"),
        ("conductor_c", "f8"),
        ("floor_c", "f8"),
        ("alarm", "i1"),
        ("active", "?"),
        ("assumed", "?"),
    ],
    align=True,
)
EVENT_ROOM = 64


@dataclass(frozen=True, eq=False)
class ElementMemory(Packed):
    network: Network
    state: State
    """Of the shown temperature."""
    floor: State
    """Only kept up while `status.split`."""
    scratch: State
    unseen: Array
    """Modes: the most heat that can have come unnoticed. It only says for how long to stay in doubt."""
    estimator: Exponential
    limits: NDArray[Any]
    """One LIMITS record."""
    status: NDArray[Any]
    """One STATUS record."""
    events: NDArray[Any]
    observer: Observer
    sensor_status: NDArray[Any]
    """A SENSOR_STATUS record for each sensor."""
    floor_caps: NDArray[np.int64]
    """With sensors, for each conductor output: another output, above which the floor does not count it."""
