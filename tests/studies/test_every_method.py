import json
import math
from pathlib import Path

import pytest

import cablewatch
from tests.rigs.commands import cables, run, written
from tests.studies.test_calibrate import held_out, logged, pasted, values

SITE = Path(__file__).with_name("methods.toml")
NAMES = ["buried", "duct", "sun", "well", "route", "left"]


@pytest.mark.parametrize("name", NAMES)
def test_curve_simulate_and_replay_agree(name):
    site, (curve,) = cablewatch.load_site(SITE), cables("curve", SITE, "--cable", name)
    pickup_a, first = curve["relay"]["pickup_a"], curve["points"][0]
    assert 0.9 < first["cold_a"] / first["adiabatic_cold_a"] < 1.03 or name == "route"
    for point in curve["points"]:
        assert point["relay_cold_a"] < 1.001 * point["cold_a"]
        assert point["relay_hot_a"] < 1.001 * point["hot_a"]
    (steady,) = cables("simulate", SITE, "--cable", name, "--interval", f"{pickup_a} A for 1 h")
    assert curve["limit_c"] - 1.5 < steady["settled_peak_c"] < curve["limit_c"] + 0.05
    hour = next(point for point in curve["points"] if point["time_s"] == 3600)
    result = site.replay(name, [0, 9e9, 9e9 + 3600], [curve["preload_a"], hour["hot_a"], 0], gap_s=math.inf)
    assert result.conductor_c[-1] == pytest.approx(curve["limit_c"], abs=0.1)


def test_soil_settles_over_years():
    load = ("--current", "400 A", "--on", "10 h", "--off", "14 h")
    result = json.loads(run("simulate", SITE, "--cable", "buried", *load, "--json"))
    assert result["settled"]
    assert result["cycles"] > 365
    assert result["cables"][0]["peak_conductor_c"] == pytest.approx(
        result["cables"][0]["settled_peak_c"], abs=0.11
    )


@pytest.mark.parametrize(("on", "off"), [("10 h", "14 h"), ("1 min", "2 min")])
def test_neighbours_settle_as_two_cables_in_parallel_do(on, off, tmp_path):
    text = SITE.read_text().replace('soil_heat_capacity = "2 MJ/(m^3*K)"', 'parallel = 2, spacing = "0.3 m"')
    site, times = written(tmp_path, "site.toml", text), ("--on", on, "--off", off, "--repeat", "1")
    (both,) = cables("simulate", site, "--cable", "buried", "--current", "700 A", *times)
    for cable in cables(
        "simulate", site, "--cable", "left", "--cable", "right", "--current", "350 A", *times
    ):
        assert cable["settled_peak_c"] == pytest.approx(both["settled_peak_c"], abs=0.5)


def test_one_cable_of_a_trench_feels_its_neighbours_load_from_the_file(tmp_path):
    rows = "".join(f"{hour * 3600},250,0\n" for hour in range(200))
    both = written(tmp_path, "both.csv", "time_s,left current,right current\n" + rows)
    unnamed = written(tmp_path, "one.csv", "time_s,current,other\n" + rows)
    (alone,), (beside_rated,) = (cables("replay", SITE, load, "--cable", "left") for load in (both, unnamed))
    assert alone["peak_conductor_c"] == cables("replay", SITE, both)[0]["peak_conductor_c"]
    assert beside_rated["peak_conductor_c"] > alone["peak_conductor_c"] + 5


def test_soil_is_recovered_from_the_surface(tmp_path):
    true_site = SITE.read_text().replace(
        '"1 K*m/W", soil_heat_capacity = "2 MJ', '"1.7 K*m/W", soil_heat_capacity = "1.4 MJ'
    )
    log = logged(tmp_path, true_site, "buried", ["surface_c"], step_s=1200)
    (cable,) = cables("calibrate", SITE, log, "--cable", "buried")
    resistivity, capacity = cable["parameters"]
    assert resistivity["after"] == pytest.approx(1.7, rel=0.03)
    assert capacity["after"] == pytest.approx(1.4, rel=0.05)
    assert abs(resistivity["after"] - 1.7) < resistivity["uncertainty"]
    assert abs(capacity["after"] - 1.4) < capacity["uncertainty"]
    assert held_out(cable)[0]["rms_k"] < 0.6 < 10 < held_out(cable)[0]["before_rms_k"]
    site = pasted(tmp_path, cable, 'type = "N2XSEY 150 10kV"\nambient = "15 degC"')
    assert site.rate("buried").ampacity_a == pytest.approx(cable["ampacity_a"])


def test_a_reels_factor_is_recovered_on_a_route(tmp_path):
    true_site = SITE.read_text().replace("layers = 2,", "layers = 2, factors = [0.8, 0.5],")
    log = logged(tmp_path, true_site, "route", ["conductor_c"], step_s=120, initial=30)
    (cable,) = cables("calibrate", SITE, log, "--cable", "route", "--section", "drum", "--fit", "derating")
    assert values(cable) == pytest.approx({"derating": 0.5}, rel=0.02)
    site = pasted(tmp_path, cable, 'type = "G-GC 4 flat"\nambient = "20 degC"')
    assert site.rate("route").ampacity_a == pytest.approx(cable["ampacity_a"])
