"""A sensor that fails raises `sensor-fault`, trips nothing and unlearns nothing."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from monitor.protection.element import ThermalElement
from monitor.protection.readings import read
from monitor.protection.snapshot import restore, take_snapshot
from monitor.protection.types import Sample, Supervision
from tests.rigs.cables import NAMEPLATE, cable
from tests.rigs.networks import deviation_k
from tests.rigs.sensors import HOUR_S, Log, played, raised_s, reference, simulated, with_sensors
from tests.rigs.support import ROOT

FAILS_S = 4 * HOUR_S


def slid_off(log, lag_s):
    left = np.exp(-np.maximum(log.time_s - FAILS_S, 0) / lag_s)
    noise_k = np.random.default_rng(1).normal(0, 0.3, len(left))
    return log.reading(np.round(20 + (log.sensor_c - 20) * left + noise_k, 1), FAILS_S)


FAULTS = {
    "spike": (lambda log: log.reading(180.0, FAILS_S, FAILS_S + 10), None),
    "spike down": (lambda log: log.reading(-20.0, FAILS_S, FAILS_S + 30), None),
    "out of range": (lambda log: log.reading(850.0, FAILS_S), "unbelievable"),
    "stuck high": (lambda log: log.reading(150.0, FAILS_S), "jump"),
    "offset": (lambda log: log.reading(log.sensor_c + 45, FAILS_S), "jump"),
    "frozen": (lambda log: log.reading(np.interp(FAILS_S, log.time_s, log.sensor_c), FAILS_S), "frozen"),
    "dead": (lambda log: log.reading(np.nan, FAILS_S), "silent"),
    "falls off": (lambda log: slid_off(log, 20), "reads-air"),
    "slides off": (lambda log: slid_off(log, 240), "reads-air"),
}


def ordinary():
    """A cable as described, which works up to 82 degC."""
    described, log = reference("covered")
    return described, simulated(described, {}, log.time_s, 0.92 * log.current_a)


@pytest.mark.parametrize("covers", ["spot", "route"])
@pytest.mark.parametrize("fault", FAULTS)
def test_it_trips_nothing_and_hides_nothing(fault, covers):
    (described, log), (spoil, cause) = ordinary(), FAULTS[fault]
    element, events, trace = played(with_sensors(described, {"covers": covers}), spoil(log))
    (told_s,) = raised_s(events, "sensor-fault")
    assert FAILS_S <= told_s <= FAILS_S + 600
    assert read(element).sensors[0].fault == cause
    assert ("sensor-fault" in element.alarms) == bool(cause)
    assert not raised_s(events, "trip-output") and not raised_s(events, "poor-cooling")
    assert bool(raised_s(events, "trip")) == (cause == "jump")  # A lasting jump is shown, in case it is real.
    assert (trace.floor_c < log.true_c + 2).all()
    assert (trace.conductor_c > log.true_c - 5)[
        (log.time_s < told_s) | (log.time_s > told_s + HOUR_S / 2)
    ].all()


@pytest.mark.parametrize("fault", FAULTS)
def test_it_unlearns_nothing(fault):
    described, log = reference("covered")
    before = played(with_sensors(described, {}), log.rows(log.time_s < FAILS_S))[0]
    element, _, trace = played(before.protected, FAULTS[fault][0](log))
    assert 0.95 < read(element).ampacity_a / read(before).ampacity_a < 1.01
    assert "poor-cooling" in element.alarms
    assert (trace.conductor_c > log.true_c - (10 if fault == "slides off" else 5)).all()


def test_a_believed_sensor_operates_the_trip_output_in_time():
    described, log = reference("covered")
    (first_s, *_) = raised_s(played(with_sensors(described, {}), log)[1], "trip-output")
    assert np.interp(first_s, log.time_s, log.true_c) == pytest.approx(90, abs=1.5)


def test_what_a_dead_sensor_taught_is_shown_but_is_no_evidence():
    described, log = reference("covered")
    _, events, trace = played(with_sensors(described, {}), log.reading(np.nan, 2.25 * HOUR_S))
    as_described_s = raised_s(played(with_sensors(described), log)[1], "trip-output")[0]
    assert raised_s(events, "trip")[0] + 2 * HOUR_S < raised_s(events, "trip-output")[0]
    assert raised_s(events, "trip-output")[0] == pytest.approx(as_described_s, abs=5)
    assert trace.doubtful[-1]


@pytest.mark.parametrize("first_c", [150.0, -30.0])
def test_a_wrong_first_reading_is_outvoted(first_c):
    described, log = ordinary()
    _, events, trace = played(with_sensors(described, {}), log.reading(first_c, 0, 10), "unknown")
    assert deviation_k(trace.conductor_c[10:], log.true_c[10:]) < 3
    assert not raised_s(events, "trip-output")


def test_a_sensor_that_is_stuck_from_the_start_is_never_evidence():
    described, log = ordinary()
    element, events, _ = played(with_sensors(described, {}), log.reading(120.0, 0))
    assert read(element).sensors[0].fault == "frozen" and not raised_s(events, "trip-output")


def test_one_that_lay_in_the_air_from_the_start_does_not_end_the_doubt():
    described, log = ordinary()
    hot = log.rows(log.time_s > 5 * HOUR_S)
    hot = hot._replace(sensor_c=np.random.default_rng(2).normal(20, 0.3, len(hot.time_s)).round(1))
    _, events, trace = played(with_sensors(described, {"covers": "route"}), hot, "unknown")
    (told_s,) = raised_s(events, "sensor-fault")
    assert trace.doubtful[hot.time_s < told_s].all() and told_s < HOUR_S / 2


def test_heat_with_no_current_points_at_a_dead_ct():
    described, log = ordinary()
    dead = log._replace(current_a=np.where(log.time_s < FAILS_S, log.current_a, 0))
    element, events, trace = played(with_sensors(described, {}), dead)
    assert FAILS_S < raised_s(events, "sensor-fault")[0] < FAILS_S + HOUR_S / 2
    assert read(element).sensors[0].fault == "no-current"
    assert not raised_s(events, "trip-output")
    late = log.time_s > FAILS_S + HOUR_S
    assert abs((trace.conductor_c - log.true_c)[late].mean()) < 8
    assert read(element).sensors[0].cooling_share == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("name", ["covered", "windy", "poor-soil"])
def test_whole_degrees_and_held_values_are_no_fault(name):
    described, log = reference(name)
    steady_c = np.convolve(np.pad(log.sensor_c, (2, 0), "edge"), np.ones(3) / 3, "valid")
    held_c = steady_c[np.searchsorted(log.time_s, log.time_s // 60 * 60)]
    _, events, trace = played(
        with_sensors(described, {"covers": "route"}), log._replace(sensor_c=held_c.round())
    )
    assert not raised_s(events, "sensor-fault")
    assert deviation_k(trace.conductor_c[8:], log.true_c[8:]) < 5


def test_missing_current_teaches_nothing_and_the_sensor_ends_its_doubt():
    described, log = ordinary()
    dark = (log.time_s > FAILS_S) & (log.time_s < FAILS_S + HOUR_S)
    element, events, trace = played(
        with_sensors(described, {}), log._replace(current_a=np.where(dark, np.nan, log.current_a))
    )
    after = log.time_s > FAILS_S + 1.5 * HOUR_S
    assert deviation_k(trace.conductor_c[after], log.true_c[after]) < 2 and not trace.doubtful[after].any()
    assert not raised_s(events, "sensor-fault")
    assert read(element).sensors[0].cooling_share == pytest.approx(1, abs=0.1)


def test_a_cable_that_stops_in_the_wind_has_not_lost_its_sensor():
    described, log = reference("windy")
    current_a = np.where(log.time_s < FAILS_S, log.current_a, 0)
    log = simulated(replace(described, surface_cooling=2.5), {}, log.time_s, current_a)
    assert not raised_s(played(with_sensors(described, {"covers": "route"}), log)[1], "sensor-fault")


def test_a_stated_ambient_that_is_too_high_is_no_fault():
    described, log = ordinary()
    _, events, _ = played(with_sensors(replace(described, ambient_c=35.0), {}), log)
    assert not raised_s(events, "sensor-fault")


def live(described, **source):
    protected = with_sensors(described, {}, current=Supervision(30, 3900))
    sensors = tuple(each._replace(supervision=Supervision(30, 3900, **source)) for each in protected.sensors)
    return ThermalElement(replace(protected, sensors=sensors), 0.0, "ambient")


def test_one_that_lives_on_the_current_may_sleep_without_it():
    element, events = live(reference("covered")[0], self_powered=True), []
    for time_s in range(0, 2000, 5):
        events += element.take_sample(time_s, Sample("cable", (200.0 * (time_s >= 1000),) * 3))
        events += element.take_sample(time_s, Sample("cable", sensor=("s0", np.nan)))
    assert raised_s(events, "sensor-fault") == [pytest.approx(1300, abs=6)]


def test_currents_that_come_late_in_batches_lose_no_reading():
    described, log = reference("covered")
    element = live(described)
    for time_s, current_a, sensor_c, _ in zip(*log.rows(log.time_s <= 3 * HOUR_S), strict=True):
        element.take_sample(time_s, Sample("cable", sensor=("s0", sensor_c)))
        for second in range(10):
            element.take_sample(time_s + 9.5, Sample("cable", (current_a,) * 3, age_s=9.5 - second))
    true_c = np.interp(element.now_s, log.time_s, log.true_c)
    assert (read(element).conductor_c, read(element).floor_c) == pytest.approx((true_c, true_c), abs=2)


@pytest.mark.parametrize("change", [{}, {"emissivity": 0.5}])
def test_learning_and_distrust_outlast_a_restart_and_a_change_of_description(change):
    described, log = reference("covered")
    log = log.reading(log.sensor_c + 45, FAILS_S)
    first, rest = (
        Log(*(each[rows] for each in log)) for rows in (log.time_s < 5 * HOUR_S, log.time_s >= 5 * HOUR_S)
    )
    old = played(with_sensors(described, {}), first)[0]
    changed = replace(described, installation=described.installation.model_copy(update=change))
    element = ThermalElement(with_sensors(changed, {}), old.now_s)
    restore(element, take_snapshot(old), readings_hold=True)
    assert read(element).ampacity_a == pytest.approx(read(old).ampacity_a, rel=0.02)
    trace = played(element.protected, rest, element=element)[2]
    assert read(element).sensors[0].fault == "jump" and (trace.floor_c < rest.true_c + 2).all()


def test_it_decides_the_same_as_plain_python():
    """As a daemon does at a cold start, until the compiler is done."""
    script = f"import {__name__} as test; print(*test.a_short_story())"
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    plain = subprocess.check_output(
        [sys.executable, "-W", "error", "-c", script], cwd=ROOT, env=env, text=True
    )
    assert list(map(float, plain.split())) == pytest.approx(a_short_story(), rel=1e-4)


def a_short_story():
    time_s = np.arange(40) * 30.0
    current_a = np.where((time_s > 500) & (time_s < 600), np.nan, 90.0)
    log = Log(time_s, current_a, 50 + time_s / 40, time_s).reading(150.0, 300, 330).reading(20.0, 900)
    protected = with_sensors(cable(None, nameplate=NAMEPLATE), {"at": "conductor"})
    element, _, trace = played(protected, log, "unknown")
    restore(element, take_snapshot(element)._replace(network="another"), readings_hold=True)
    return [*trace.conductor_c, *trace.floor_c, read(element).ampacity_a]
