"""Cables and monitors for tests of the physics and of the alarms."""

import math

import numpy as np

from monitor.cables.cable import CableTable
from monitor.protection.cable_monitor import CableMonitor
from monitor.protection.plan import Plan
from monitor.protection.settings import ProtectionSettings
from monitor.protection.types import SampleBlock
from monitor.service.site import load_site
from tests.support import DATA

PLATE = {"current": "100 A", "ambient": "40 degC", "max_temperature": "90 degC", "time_constant": "600 s"}


def plan_of(table, ambient_c=20.0, stale_after_s=math.inf, **settings):
    return Plan(
        "a", CableTable(**table).resolve({}, ambient_c), ProtectionSettings(**settings), stale_after_s
    )


def relay(plate=None, **options):
    return plan_of({"nameplate": PLATE | (plate or {})}, 40.0, **options)


def trailing(name="G-GC 2/0 round", **options):
    return plan_of({"type": name}, **options)


def bureau(name):
    """One of RI 9463's two cables."""
    return load_site(DATA / "sites" / "mine.toml").plans[name]


def balanced(current_a):
    return (float(current_a),) * 3


def play(plan, time_s, currents_a, start="ambient"):
    """Gives the monitor, its events and its trace."""
    time_s = np.array(time_s, dtype=float)
    currents_a = np.array(
        np.broadcast_to(np.reshape(currents_a, (len(time_s), -1)), (len(time_s), 3)), dtype=float
    )
    monitor = CableMonitor(plan, start=start)
    block = SampleBlock(time_s, np.ascontiguousarray(currents_a), np.full(len(time_s), np.nan))
    return monitor, *monitor.take_block(block, traced=True)


def time_of(events, alarm, active=True):
    return next(event.time_s for event in events if (event.alarm, event.active) == (alarm, active))
