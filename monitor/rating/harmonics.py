"""Losses under a distorted current: the sum of those of each order, at its own frequency."""

import math
from collections.abc import Callable
from functools import partial

from monitor.cables.cable import Cable
from monitor.cables.construction import Construction
from monitor.rating.ac_resistance import ac_over_dc
from monitor.rating.result import Line

OhmsAt = Callable[[float], float]
"""Heat per ampere squared of a sine wave, in ohm/m, by its frequency in Hz."""


def in_phase(cable: Cable, ohm_per_m: OhmsAt) -> float:
    """Heat per ampere squared of what the meter reads."""
    return sum(share * ohm_per_m(order * cable.frequency_hz) for order, share in cable.components)


def in_neutral(cable: Cable, ohm_per_m: OhmsAt) -> float:
    """The same, under a balanced load. Orders that are multiples of three add up there, and the others cancel."""
    triplen = [each for each in cable.components if each.order % 3 == 0 and cable.has_neutral]
    return sum(3**2 * share * ohm_per_m(order * cable.frequency_hz) for order, share in triplen)


def heating_factor(cable: Cable) -> float:
    """A conductor's heat over that of a sine wave of the same reading, for the methods that have no AC losses.

    A nameplate's conductors are taken to touch. One that does not give their size has only the meter corrected.
    """
    conductor = cable.body.conductor
    if conductor is None:
        return in_phase(cable, lambda _: 1.0)
    closeness = (
        conductor.diameter_m / cable.body.core_spacing_m if isinstance(cable.body, Construction) else 1.0
    )
    ratio = partial(ac_over_dc, conductor, cable.max_temperature_c, diameter_over_spacing=closeness)
    return in_phase(cable, ratio) / ratio(cable.frequency_hz)


def harmonic_notes(cable: Cable) -> tuple[tuple[Line, ...], tuple[str, ...]]:
    """Lines and warnings for the calculation sheet."""
    if (harmonics := cable.harmonics) is None:
        return (), ()
    origin = "stated" if harmonics.spectrum else "a six-pulse drive's orders, assumed"
    rms_over_reading = math.sqrt(in_phase(cable, lambda _: 1.0))
    lines = [
        Line(
            "rms_over_reading",
            f"RMS current over the {harmonics.meter} reading",
            rms_over_reading,
            "",
            origin,
        )
    ]
    if neutral_share := in_neutral(cable, lambda _: 1.0):
        label = "Neutral's current over the reading"
        lines.append(
            Line("neutral_over_reading", label, math.sqrt(neutral_share), "", "orders 3, 6, 9 and so on")
        )
    warnings = []
    if cable.body.conductor is None:
        warnings.append(
            "Harmonics raise a conductor's resistance. To count that, give the nameplate's `conductor`."
        )
    if cable.has_neutral and not harmonics.spectrum:
        warnings.append(
            "The distortion is taken as a three-phase drive's. Single-phase loads add third harmonics, which heat "
            "the neutral: give their spectrum."
        )
    return tuple(lines), tuple(warnings)
