"""Sensors on installations that are not as described. `pytest -rP` prints the figures of docs/sensors.md."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.networks.model import sensed_model, thermal_model
from monitor.protection.readings import emergency_current_a, read
from tests.rigs.cables import NAMEPLATE, PLASTIC_DUCT, buried, cable
from tests.rigs.networks import deviation_k
from tests.rigs.sensors import DAY_S, HOUR_S, Log, played, raised_s, reference, simulated, with_sensors

BURIED_LOGS = ("as-described", "poor-soil", "soil-dries", "steam-pipe", "loaded-for-a-year")
TRAILING, SINGLE, THREE_CORE = "G-GC 2/0 round", "NA2XS2Y 150 20kV", "N2XSEY 150 10kV"


def replayed(name, change=lambda log: log, start="ambient", **sensor):
    described, log = reference(name)
    log = change(log)
    return log, *played(with_sensors(described, sensor), log, start)


@pytest.mark.parametrize("start", ["ambient", "unknown"])
@pytest.mark.parametrize("name", BURIED_LOGS)
def test_a_buried_conductor_is_followed(name, start):
    log, _, events, trace = replayed(name, start=start)
    settled = log.time_s >= 2 * HOUR_S
    assert deviation_k(trace.conductor_c[settled], log.true_c[settled]) < 1.5
    assert deviation_k(trace.floor_c[settled], log.true_c[settled]) < 1.5
    assert not raised_s(events, "sensor-fault")
    assert (trace.conductor_c >= log.sensor_c).all()


@pytest.mark.parametrize(("name", "covers"), [("covered", "spot"), ("covered", "route"), ("windy", "route")])
def test_a_conductor_in_air_is_followed(name, covers):
    log, _, events, trace = replayed(name, covers=covers)
    assert deviation_k(trace.conductor_c, log.true_c) < 3
    assert deviation_k(trace.floor_c, log.true_c) < 3
    assert not raised_s(events, "sensor-fault")


def test_a_spot_in_the_wind_lowers_nothing():
    log, element, _, trace = replayed("windy")
    plain, _, alone = played(with_sensors(element.protected.cable), log)
    assert (trace.conductor_c > alone.conductor_c - 0.02).all()
    assert read(element).ampacity_a == pytest.approx(read(plain).ampacity_a, rel=1e-3)


def test_a_reading_a_minute_is_enough():
    def thinned(log):
        return log._replace(sensor_c=np.where(log.time_s % 60, np.nan, log.sensor_c))

    log, _, events, trace = replayed("covered", thinned)
    assert deviation_k(trace.conductor_c, log.true_c) < 5
    assert not raised_s(events, "sensor-fault")


def test_what_was_learned_carries_a_day_without_the_sensor():
    log, _, events, trace = replayed("poor-soil", lambda log: log.reading(np.nan, log.time_s[-1] - DAY_S))
    assert deviation_k(trace.conductor_c[8:], log.true_c[8:]) < 2
    assert len(raised_s(events, "sensor-fault")) == 1


def test_ratings_and_forecasts_are_those_of_the_true_soil():
    log, element, _, _ = replayed("poor-soil")
    described = element.protected.cable
    soil = {"soil_resistivity_k_m_per_w": 2.0, "soil_heat_capacity_j_per_m3_k": 1.7e6}
    true = played(
        with_sensors(replace(described, installation=described.installation.model_copy(update=soil))), log
    )[0]
    print(f"ampacity {read(element).ampacity_a:.0f} A, true {read(true).ampacity_a:.0f} A")
    assert read(element).ampacity_a == pytest.approx(read(true).ampacity_a, rel=0.03)
    assert read(element).sensors[0].soil_resistivity_k_m_per_w == pytest.approx(2.0, rel=0.05)
    for each in (element, true):
        each.take(log.time_s[-1], (400.0,) * 3)
        each.take(log.time_s[-1] + DAY_S, (1100.0,) * 3)
    assert emergency_current_a(element, DAY_S) == pytest.approx(emergency_current_a(true, DAY_S), rel=0.03)
    assert read(element).time_to_trip_s == pytest.approx(read(true).time_to_trip_s, rel=0.2)


def test_outside_heat_is_told_from_poor_soil():
    (sensor,) = read(replayed("steam-pipe")[1]).sensors
    assert sensor.soil_resistivity_k_m_per_w == pytest.approx(1.0, abs=0.15)
    assert 12 < sensor.outside_heat_k < 18


@pytest.mark.parametrize("name", ["poor-soil", "soil-dries", "steam-pipe", "covered"])
def test_poor_cooling_comes_once_and_before_the_warning(name):
    log, _, events, _ = replayed(name)
    (poor_s,) = raised_s(events, "poor-cooling")
    print(f"at {poor_s / HOUR_S:.2f} h and {np.interp(poor_s, log.time_s, log.true_c):.0f} degC")
    # That log is hot enough for a warning even before the cable is covered.
    assert poor_s < min(
        each_s for each_s in raised_s(events, "warning") if name != "covered" or each_s > 2 * HOUR_S
    )


@pytest.mark.parametrize("name", ["as-described", "loaded-for-a-year", "windy"])
def test_a_cable_that_is_no_worse_than_described_is_not_poorly_cooled(name):
    assert not raised_s(replayed(name)[2], "poor-cooling")


def test_a_start_in_the_middle_of_a_log_is_not_taken_for_good_soil_or_for_a_long_past():
    log, _, _, trace = replayed("as-described", lambda log: log.rows(slice(650, None)), "unknown")
    assert deviation_k(trace.conductor_c[8:], log.true_c[8:]) < 1.5
    assert not trace.doubtful[16:].any()


def test_bad_news_comes_quickly_and_good_news_slowly():
    def cooling(name, hours):
        element = replayed(name, lambda log: log.rows(slice(int(hours * 360))), covers="route")[1]
        return read(element).sensors[0].cooling_share

    assert cooling("covered", 2.5) < 0.5  # Half an hour after it fell to 0.35.
    assert 1 < cooling("windy", 0.5) < 1.2 < cooling("windy", 6) < 2.5


def daily(rating_a):
    time_s = np.arange(0, 12 * DAY_S, 900.0)
    return time_s, rating_a * (0.9 + 0.3 * np.sin(2 * np.pi * time_s / DAY_S))


def shifts(rating_a):
    time_s = np.arange(0, 6 * HOUR_S, 10.0)
    return time_s, rating_a * np.repeat(np.random.default_rng(5).choice([0, 0.4, 0.9, 1.2, 1.6], 180), 12)


def on_route(layers):
    return cable(TRAILING, route=[{"name": "floor"}, {"name": "drum", "kind": "reel", "layers": layers}])


def under(thickness):
    return cable(TRAILING, {"kind": "covered", "cover": {"material": "coal", "thickness": thickness}})


# As described, as it is, its sensor, and its load.
OTHERS = {
    "trefoil, sheath": lambda: (
        *(cable(SINGLE, buried(0.7, rho, formation="trefoil")) for rho in (1.0, 2.5)),
        {"at": "sheath"},
        daily,
    ),
    "trefoil, fibre in wet soil": lambda: (
        *(cable(SINGLE, buried(0.7, rho, formation="trefoil")) for rho in (2.5, 1.0)),
        {"at": "sheath", "covers": "route"},
        daily,
    ),
    "duct": lambda: (
        *(cable(THREE_CORE, buried(rho=rho, duct=PLASTIC_DUCT)) for rho in (1, 2)),
        {"at": "duct"},
        daily,
    ),
    "reel of a route": lambda: (on_route(1), on_route(3), {"section": "drum"}, shifts),
    "thicker coal": lambda: (under("20 mm"), under("100 mm"), {}, shifts),
    "conductor": lambda: (cable(TRAILING), cable(TRAILING, {"derating": 0.7}), {"at": "conductor"}, shifts),
    "nameplate": lambda: (
        *(
            cable(None, nameplate=NAMEPLATE | each)
            for each in ({}, {"current": "70 A", "time_constant": "1000 s"})
        ),
        {"at": "conductor"},
        shifts,
    ),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_cables_and_installations(name):
    described, true, sensor, load = OTHERS[name]()
    true_a = thermal_model(true).rating.ampacity_a
    log = simulated(true, sensor, *load(true_a))
    element, events, trace = played(with_sensors(described, sensor), log)
    print(f"ampacity {100 * (read(element).ampacity_a / true_a - 1):+.1f} %")
    assert deviation_k(trace.conductor_c[8:], log.true_c[8:]) < (1.5 if load is daily else 3)
    assert not raised_s(events, "sensor-fault")
    if load is daily or name in ("conductor", "nameplate"):  # The others take days to settle.
        assert 0.95 < read(element).ampacity_a / true_a < 1.03


def test_of_several_sensors_the_worst_place_decides():
    described, covered = reference("covered")
    clear_c = simulated(described, {}, covered.time_s, covered.current_a).sensor_c
    log = covered._replace(sensor_c=np.column_stack([clear_c, covered.sensor_c]))
    element, events, trace = played(with_sensors(described, {"covers": "route"}, {}), log)
    assert deviation_k(trace.conductor_c, log.true_c) < 3
    assert [each.poorly_cooled for each in read(element).sensors] == [False, True]
    assert len(read(element).cores_c) == trace.cores_c.shape[1] == 3
    assert not raised_s(events, "sensor-fault")


def test_the_surface_of_a_nameplate_cable_is_only_a_lower_bound():
    described, log = reference("covered")
    rating_a = thermal_model(described).rating.ampacity_a
    plate = cable(
        None,
        nameplate=NAMEPLATE | {"current": f"{rating_a} A", "ambient": "20 degC", "time_constant": "25 min"},
    )
    _, events, trace = played(with_sensors(plate, {}), log)
    alone_c = played(with_sensors(plate), log)[2].conductor_c
    assert (trace.conductor_c >= np.maximum(log.sensor_c, alone_c - 0.02)).all()
    assert (trace.floor_c < np.maximum(log.true_c, alone_c) + 1).all()
    assert raised_s(events, "poor-cooling") and not raised_s(events, "sensor-fault")


def test_a_cable_without_a_sensor_keeps_its_network():
    described = reference("covered")[0]
    element = played(with_sensors(described), Log(*np.ones((4, 1))))[0]
    assert element.memory.network is sensed_model(described, ()).network is thermal_model(described).network
