"""A reel or a bundle in a live model: the same cable, so poorly cooled that it has the derated rating.

Its heat capacity stays, so it heats as fast at first as in free air, and cools far more slowly.
"""

from dataclasses import replace

from monitor.cables.cable import Cable
from monitor.cables.errors import InputError
from monitor.rating.engine import by_method
from monitor.rating.result import Rating


def poorly_cooled(cable: Cable, rating: Rating) -> Cable:
    factor, derated_a = rating.derating, rating.ampacity_a
    if factor == 1:
        return cable
    if cable.method == "nameplate":
        plate = cable.nameplate
        changes = {
            "current_a": plate.current_a * factor,
            "time_constant_s": plate.time_constant_s / factor**2,
            "cooling_time_constant_s": (plate.cooling_time_constant_s or plate.time_constant_s) / factor**2,
        }
        return replace(cable, body=plate.model_copy(update=changes))

    from scipy.optimize import brentq  # On demand: a site of nameplates does without.

    def overheating(hindrance: float) -> float:
        """Nearly linear, so few ratings are needed."""
        try:
            return (derated_a / by_method(replace(cable, surface_cooling=1 / hindrance)).ampacity_a) ** 2 - 1
        except InputError:  # Sun or dielectric loss alone is too much for so little cooling.
            return hindrance

    return replace(cable, surface_cooling=1 / brentq(overheating, 1, 100 / factor**2, rtol=1e-5))
