"""A cable's time-current curves, as the table and the plot take them."""

from dataclasses import dataclass

from monitor.studies.reports.history import Array


@dataclass(frozen=True)
class RelaySettings:
    pickup_a: float
    time_constant_s: float
    cooling_time_constant_s: float
    peak_after_rest_c: float
    """What an overload after a rest can reach if the relay cools with `time_constant_s`."""


@dataclass(frozen=True)
class Curves:
    name: str
    limit_c: float
    cold_c: float
    hot_c: float
    preload_a: float
    short_circuit_c: float | None
    relay: RelaySettings
    time_s: Array
    currents_a: dict[str, Array]
    """By the curve's name in JSON. NaN where a curve does not apply."""
