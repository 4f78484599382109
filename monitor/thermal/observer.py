"""What the correction knows of a cable's sensors. Records, whose fields the compiled code changes in place.

Each sensor has two stretches of cable in the network. Its *twin* is the cable as described. Its *own* is the same,
with inputs for what the description got wrong. The hotter of the two decides, so a spot sensor can only raise the
temperature; the twin of a sensor that covers its route is kept just for comparison.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.thermal.network import Array, Network
from monitor.thermal.packed import Packed

RESISTANCE, OUTSIDE, PASSING = range(3)
"""The unknowns: the logarithm of the surroundings' resistance over the described one; then the rise in K that
outside heat causes, lasting and passing."""
LASTING, UNKNOWNS = 2, 3

FILM, SOIL, SOIL_SLOPE, SOIL_CURVE = range(4)
"""How a learned input depends on the unknowns; see `weight` in learning.py."""

SENSOR = np.dtype(
    [
        # Its place in the network.
        ("mode", "i8"),
        ("modes", "i8"),  # That both have. Its own then has the passing heat, and the soil's memory.
        ("own_modes", "i8"),  # The twin's follow them.
        ("read", "i8"),  # The sensor shows the hottest of `reads` outputs.
        ("twin_read", "i8"),
        ("reads", "i8"),
        ("conductor", "i8"),
        ("twin_conductor", "i8"),
        ("conductors", "i8"),
        ("ambient", "i8"),
        ("outside_law", "i8"),  # The learned laws follow it.
        ("learned_laws", "i8"),
        ("first_row", "i8"),  # Of the covariance.
        ("rated_a2", "f8"),
        ("rated_rise_k", "f8"),  # Of the surroundings, at the rating.
        ("cooled_ratio", "f8"),  # Of the conductor's rise to the sensor's, once a burst of heat has spread.
        ("inside_s", "f8"),  # Until it has.
        # How its surroundings behave.
        ("spread", "f8", UNKNOWNS),  # Standard deviations, before any reading.
        ("drift_per_s", "f8", LASTING),  # Of the variances.
        ("widest", "f8", LASTING),  # That the standard deviations drift to.
        ("least", "f8", LASTING),
        ("most", "f8", LASTING),
        ("passing_s", "f8"),
        ("bad_news_s", "f8"),
        ("good_news_s", "f8"),
        ("loss_spread", "f8"),  # Of the cable's own heat, as a share.
        # What is known now.
        ("estimate", "f8", UNKNOWNS),  # Follows the readings both ways.
        ("learned", "f8", LASTING),  # What the network and its forecasts use.
        ("surprise", "f8"),  # The recent mean of the misses, in standard deviations.
    ],
    align=True,
)

LEARNED_LAW = np.dtype([("form", "i8"), ("rise", "i8"), ("worth", "f8"), ("terms", "f8", 7)], align=True)
"""`terms` are those for a weight of 1. `worth` is the steady rise at the sensor, in K, for one unit of the input.
In soil, `rise` is the output that the input's memory follows."""


class Layout(NamedTuple):
    """The first two fields of an Observer, before any reading."""

    sensors: NDArray[Any] = np.zeros(0, SENSOR)
    laws: NDArray[Any] = np.zeros(0, LEARNED_LAW)


NO_SENSORS = Layout()


@dataclass(frozen=True, eq=False)
class Observer(Packed):
    sensors: NDArray[Any]
    """A SENSOR record for each."""
    laws: NDArray[Any]
    """A LEARNED_LAW record for each law of the network."""
    covariance: Array
    """For each sensor a square of rows: its own modes, its twin's, and the unknowns."""
    work: Array


_NO_OBSERVER = Observer(*NO_SENSORS, np.zeros((0, 0)), np.zeros((0, 0)))


def make_observer(network: Network, layout: Layout) -> tuple[Network, Observer]:
    """With a network whose laws are the cable's own, since what is learned is written in them."""
    if not len(layout.sensors):
        return network, _NO_OBSERVER
    sensors, sizes = layout.sensors.copy(), layout.sensors["own_modes"] + layout.sensors["modes"] + UNKNOWNS
    sensors["first_row"] = np.cumsum(sizes) - sizes
    widest = sizes.max()
    observer = Observer(sensors, layout.laws, np.zeros((sizes.sum(), widest)), np.zeros((5, widest)))
    return replace(network, terms=network.terms.copy()), observer
