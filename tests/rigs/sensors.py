"""Cables with sensors, and logs for them."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from monitor.protection.element import ThermalElement
from monitor.protection.protected_cable import ProtectedCable, ProtectedSensor
from monitor.protection.settings import ProtectionSettings, SensorSettings, TripPolicy
from monitor.protection.types import SampleBlock
from tests.rigs.cables import site_cables
from tests.rigs.support import DATA

HOUR_S, DAY_S = 3600.0, 86400.0
IN_AIR = ("covered", "windy")


class Log(NamedTuple):
    time_s: np.ndarray
    current_a: np.ndarray
    sensor_c: np.ndarray
    true_c: np.ndarray

    def reading(self, value_c, from_s, to_s=np.inf):
        """With the sensor wrong for a while."""
        wrong = (self.time_s >= from_s) & (self.time_s < to_s)
        return self._replace(sensor_c=np.where(wrong, value_c, self.sensor_c))

    def rows(self, part):
        return Log(self.time_s[part] - self.time_s[part][0], *(column[part] for column in self[1:]))


@cache
def reference(name):
    """The cable as its site file describes it, and the log."""
    load, truth = (
        np.genfromtxt(DATA / "sensor" / f"{name}.{kind}.csv", delimiter=",", names=True)
        for kind in ("load", "expected")
    )
    cable = (
        site_cables("sites/mine.toml")["2-0"]
        if name in IN_AIR
        else site_cables("sites/buried.toml")["feeder"]
    )
    return cable, Log(
        load["time_s"].copy(), load["ia"].copy(), load["surface_c"].copy(), truth["conductor_c"]
    )


def with_sensors(cable, *sensors, **keys):
    """Each sensor is the keys of its table."""
    tables = [
        SensorSettings.model_validate({"name": f"s{n}", "at": "surface"} | each)
        for n, each in enumerate(sensors)
    ]
    protected = ProtectedCable("cable", cable, ProtectionSettings(), trip=TripPolicy())
    return replace(
        protected, sensors=tuple(ProtectedSensor(each.name, each.position) for each in tables), **keys
    )


def played(protected, log, start="ambient", element=None):
    """The element, its events and its trace."""
    element = element or ThermalElement(protected, start=start)
    rows = len(log.time_s)
    if protected.sensors:
        element.sensors.queue_recording(log.time_s, np.reshape(log.sensor_c, (rows, -1)))
    block = SampleBlock(log.time_s, np.repeat(log.current_a[:, None], 3, axis=1), np.full(rows, np.nan))
    return element, *element.take_block(block, traced=True)


def simulated(true_cable, sensor, time_s, current_a, start="ambient"):
    """A log from our own model of the true installation, with 0.3 K of noise."""
    blank = Log(time_s, current_a, time_s * np.nan, time_s)
    trace = played(with_sensors(true_cable, sensor), blank, start)[2]
    noise_k = np.random.default_rng(3).normal(0, 0.3, len(time_s))
    return Log(time_s, current_a, np.round(trace.described_c[:, 0] + noise_k, 1), trace.conductor_c)


def raised_s(events, alarm):
    return [event.time_s for event in events if event.alarm == alarm and event.active]
