"""Method `nameplate`: the rise is proportional to the current squared, as in a thermal relay."""

import math

from monitor.cables.cable import Cable
from monitor.rating.harmonics import heating_factor
from monitor.rating.result import Line, Rating


def rate(cable: Cable) -> Rating:
    """I = I_n sqrt((theta_max - theta_a) / (theta_max - theta_a,n)): RI 9463 equation 14 in the steady state."""
    plate = cable.nameplate
    factor = math.sqrt(
        (plate.max_temperature_c - cable.ambient_c) / (plate.max_temperature_c - plate.ambient_c)
    )
    sheet = (
        Line(
            "nameplate_current_a",
            f"Rated current at {plate.ambient_c:g} degC",
            plate.current_a,
            "A",
            "stated",
        ),
        Line("ambient_factor", "Ambient factor", factor, "", "square root of the ratio of rises"),
        Line("time_constant_s", "Time constant", plate.time_constant_s, "s", "stated"),
    )
    return Rating(plate.current_a * factor / math.sqrt(heating_factor(cable)), sheet)
