"""What an element remembers of each sensor in order to judge it. What it has learned is in thermal/observer.py."""

import numpy as np

from monitor.protection.types import SENSOR_FAULTS
from monitor.thermal.observer import LASTING

HEALTHY, SILENT, UNBELIEVABLE, JUMPED, STOOD_STILL, READS_AIR, NO_CURRENT = range(1 + len(SENSOR_FAULTS))
RUNNING, PAST_STATED, PAST_UNKNOWN = range(3)
"""What the next reading does to the state: correct it, raise its start, or set its start."""
PROVEN_K = 5.0
"""A sensor that reads this far above the air is on the cable."""

SENSOR_STATUS = np.dtype(
    [
        # Settings.
        ("stale_after_s", "f8"),  # Infinite for a recording, whose own spacing decides.
        ("held_s", "f8"),
        ("frozen_after_s", "f8"),  # NaN if not stated.
        ("full_scale_c", "f8"),
        ("lag_s", "f8"),  # Behind the output that stands in for it.
        ("telling_rise_k", "f8"),  # From this rise on, it cannot be as cool as the air.
        ("self_powered", "?"),
        ("ends_doubt", "?"),  # Every section of the cable has a sensor.
        # Readings.
        ("last_c", "f8"),
        ("heard_s", "f8"),
        ("expires_s", "f8"),
        ("awake_by_s", "f8"),
        ("interval_s", "f8"),
        ("moved_s", "f8"),
        ("last_move_k", "f8"),
        ("finest_move_k", "f8"),
        ("wobble_k", "f8"),  # The usual size of a small move that turns back.
        ("wobbles", "f8"),
        ("usual_still_s", "f8"),
        ("moved_at_c", "f8", 2),  # What was expected when it last moved: by the evidence, and as described.
        ("expected_c", "f8"),  # At the last reading.
        ("difference_k", "f8"),  # Of that reading, from the description.
        ("rise_k", "f8"),  # That it should show at least, by the evidence.
        ("air_k", "f8"),  # How far the air at the sensor is below the cable's ambient; not above 0.
        # Trust.
        ("fault", "i8"),
        ("start", "i8"),
        ("agreed", "i8"),  # Readings in a row that moved and that the model had expected.
        ("odd", "i8"),  # Readings in a row that no heat can explain.
        ("jumped_k", "f8"),  # The sum of the jumps that it has not come back from.
        ("airy", "i8"),  # Readings in a row that were as cool as the air.
        ("odd_from_s", "f8"),
        ("alarm_until_s", "f8"),
        ("vouches_until_s", "f8"),  # Until then the floor counts what it has shown.
        ("least_c", "f8"),  # For the shown temperature.
        ("least_until_s", "f8"),
        ("falling", "i8"),  # Readings in a row well below the model.
        ("excess_k", "f8"),  # Of the conductor over its description, before that.
        ("excess_until_s", "f8"),
        ("was_trusted", "?"),  # Since it set the start.
        ("proven", "?"),  # It has been seen well above the air, so it is on the cable.
        ("poorly_cooled", "?"),
        # The filter's clock.
        ("taken_s", "f8"),
        ("lapsed_s", "f8"),
        ("doubted_a2_s", "f8"),  # The element's total, at that time.
        ("doubted_from_s", "f8"),
        ("loaded_heat_k", "f8"),  # The outside heat when current last flowed.
        ("kept_s", "f8"),
        ("kept", "f8", 2 * LASTING),  # What had been learned a while ago, and twice that while ago.
    ],
    align=True,
)
