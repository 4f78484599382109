"""Cables and elements for tests of the physics and of the alarms."""

import math

import numpy as np

from monitor.cables.cable import CableTable
from monitor.protection.element import ThermalElement
from monitor.protection.protected_cable import ProtectedCable
from monitor.protection.settings import ProtectionSettings
from monitor.protection.types import SampleBlock, Supervision
from monitor.site.loading import load_site
from tests.rigs.support import DATA

PLATE = {"current": "100 A", "ambient": "40 degC", "max_temperature": "90 degC", "time_constant": "600 s"}


def protected_of(table, ambient_c=20.0, stale_after_s=math.inf, **settings):
    return ProtectedCable(
        "a",
        CableTable(**table).resolve({}, ambient_c),
        ProtectionSettings(**settings),
        Supervision(stale_after_s),
    )


def relay(plate=None, **options):
    return protected_of({"nameplate": PLATE | (plate or {})}, 40.0, **options)


def trailing(name="G-GC 2/0 round", **options):
    return protected_of({"type": name}, **options)


def bureau(name):
    """One of RI 9463's two cables."""
    return load_site(DATA / "sites" / "mine.toml").protected_cables[name]


def balanced(current_a):
    return (float(current_a),) * 3


def play(protected, time_s, currents_a, start="ambient"):
    """Gives the element, its events and its trace."""
    time_s = np.array(time_s, dtype=float)
    currents_a = np.array(
        np.broadcast_to(np.reshape(currents_a, (len(time_s), -1)), (len(time_s), 3)), dtype=float
    )
    element = ThermalElement(protected, start=start)
    block = SampleBlock(time_s, np.ascontiguousarray(currents_a), np.full(len(time_s), np.nan))
    return element, *element.take_block(block, traced=True)


def time_of(events, alarm, active=True):
    return next(event.time_s for event in events if (event.alarm, event.active) == (alarm, active))
