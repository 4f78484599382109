"""Installations that are not as described, and the sensor that is there to find it out, with its own faults."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.cables.sensor import SensorPosition
from monitor.protection.protected_cable import ProtectedSensor
from monitor.protection.types import Supervision

SENSED_SHARE = 0.15
NOISE_K = 0.3
WATCHED_READINGS = 60
"""Before a fault begins. One that is there from the first reading on cannot always be told from the truth."""


@dataclass
class Surroundings:
    sensor: ProtectedSensor
    every_s: float
    worse: float = 1.0
    """Of a buried or nameplate cable, throughout: the factor on its soil's resistivity or on its rise."""
    cooling: list = field(default_factory=list)
    """Of a cable in air: from each share of the trial on, the factor on its surface's cooling."""

    def true_cable(self, described):
        if self.worse == 1:
            return described
        if described.method == "nameplate":
            plate = described.nameplate
            changes = {
                "current_a": plate.current_a / self.worse**0.5,
                "time_constant_s": plate.time_constant_s * self.worse,
            }
            return replace(described, body=plate.model_copy(update=changes))
        where = described.installation
        soil = {"soil_resistivity_k_m_per_w": where.soil_resistivity_k_m_per_w * self.worse}
        return replace(described, installation=where.model_copy(update=soil))


def choose(described, kind, dice):
    """None for a cable without a sensor. Better cooling needs a fibre that works, or else the description rules."""
    if dice.random() >= SENSED_SHARE:
        return None
    plate, buried = described.method == "nameplate", described.installation.kind == "buried"
    at = (
        "conductor"
        if plate
        else str(dice.choice(["surface", "sheath" if buried else "conductor"], p=[0.75, 0.25]))
    )
    covers, every_s = (
        str(dice.choice(["spot", "route"])),
        float(dice.choice([60, 300] if buried else [10, 30, 60])),
    )
    sensor = ProtectedSensor("sensor", SensorPosition(at, covers), Supervision(3 * every_s + 2, 3900))
    found = Surroundings(sensor, every_s)
    if kind == "normal work":
        return found
    if plate or buried:
        found.worse = float(dice.choice([1.0, 1.4, 2.0]))
    else:
        best = 2.5 if covers == "route" and kind == "overloads" else 1.0
        shares = np.sort(dice.uniform(0, 1, dice.integers(1, 4)))
        found.cooling = [(share, min(best, math.exp(dice.uniform(-1.2, 0.6)))) for share in shares]
    return found


def observe_sensor(truth, seen, every_s, dice, *, faulty):
    """The times and values of its readings. Its faults go into `seen.faults`."""
    time_s = np.arange(dice.uniform(0, every_s), truth.time_s[-1], every_s)
    time_s = time_s[seen.running[np.minimum(np.searchsorted(seen.time_s, time_s), len(seen.time_s) - 1)]]
    reading_c = np.interp(time_s, truth.time_s, truth.sensor_c)
    noise_k, clear_from = dice.normal(0, NOISE_K, len(time_s)), WATCHED_READINGS
    for first in np.sort(dice.integers(len(time_s) or 1, size=dice.poisson(2) * faulty)):
        if (
            first < clear_from
            or time_s[first] - time_s[first - WATCHED_READINGS] > (WATCHED_READINGS + 1) * every_s
        ):
            continue
        name = str(dice.choice(["spike", "silent", "frozen", "fallen off", "offset", "stuck high"]))
        lasts_s = every_s * dice.integers(1, 4) if name == "spike" else math.exp(dice.uniform(5, 9.5))
        part = slice(first, np.searchsorted(time_s, time_s[first] + lasts_s - 1e-6))
        if name in ("spike", "offset"):
            reading_c[part] += dice.choice([-1, 1]) * dice.uniform(30, 150)
        elif name == "fallen off":
            air_c = np.interp(time_s[part], truth.time_s, truth.ambient_c)
            left = np.exp((time_s[first] - time_s[part]) / dice.uniform(5, 120))
            reading_c[part] = air_c + (reading_c[first] - air_c) * left
        else:
            held_c = reading_c[first - 1] + noise_k[first - 1]
            reading_c[part], noise_k[part] = (
                {"silent": np.nan, "frozen": held_c, "stuck high": 250.0}[name],
                0,
            )
        seen.faults.append((f"sensor {name}", time_s[first], time_s[first] + lasts_s))
        clear_from = part.stop + WATCHED_READINGS
    return time_s, np.round(reading_c + noise_k, 1)
