"""How the networks of buried and routed cables move, against solutions that share no code with them."""

import math

import numpy as np
import pytest
from scipy.special import exp1

from monitor.protection.neighbours import Neighbourhood
from monitor.protection.readings import read
from monitor.rating.engine import rate
from tests.rigs.cables import CASE_0, SUBMARINE, buried, cable, drying, sheet, site_cables, trench
from tests.rigs.networks import YEAR_S, deviation_k, element_of, play, protected_of
from tests.rigs.support import DATA

HOUR_S, DAY_S = 3600.0, 86400.0


@pytest.mark.parametrize("name", ["step", "week-then-emergency"])
def test_finite_element_traces(name):
    load, expected = (
        np.loadtxt(DATA / "buried" / f"{name}.{kind}.csv", delimiter=",", skiprows=1)
        for kind in ("load", "expected")
    )
    trace = play(element_of(site_cables("sites/buried.toml")["feeder"]), load[:, 0], load[:, 1:])
    assert deviation_k(trace.conductor_c, expected[:, 1]) < 2


def line_source_k(apart_m, image_m, rho, capacity, time_s):
    """The rise for 1 W/m since time 0, under an isothermal surface."""
    spread_m2 = 4 * np.maximum(time_s, 1e-9) / (rho * capacity)
    return rho / (4 * math.pi) * (exp1(apart_m**2 / spread_m2) - exp1(image_m**2 / spread_m2))


def flat_circuit_c(depth_m, spacing_m, rho, capacity, step_s, currents_a):
    """TB 880's case 0 cable without sheath loss, at 20 degC. Each phase is a ladder of rings out into endless soil,
    stepped implicitly. Its companions and all images are line sources of the heat that leaves their jackets."""
    layers = [
        (33.3, 2.5, 2.4e6),
        (64.3, 3.5, 2.4e6),
        (66.9, 2.5, 2.4e6),
        (68.5, 0.004, 2.5e6),
        (75.5, 3.5, 2.4e6),
    ]
    radii_m, rings = [0.01515], []
    for (diameter_mm, *material), count in zip(
        [*layers, (1e6, rho, capacity)], (1, 12, 1, 1, 2, 80), strict=True
    ):
        radii_m += list(np.geomspace(radii_m[-1], diameter_mm / 2e3, count + 1)[1:])
        rings += [material] * count
    resistivity, per_m3 = np.transpose(rings)
    conductance = 2 * math.pi / resistivity / np.diff(np.log(radii_m))
    halves = per_m3 * math.pi * np.diff(np.square(radii_m)) / 2
    mass = halves + np.append(630e-6 * 3.45e6, halves[:-1])
    links, surface, parts = np.eye(len(mass)) - np.eye(len(mass), k=1), 17, 20
    step_s /= parts
    forward = np.linalg.inv(links.T @ (conductance[:, None] * links) + np.diag(mass / step_s))

    across_m = spacing_m * np.abs(np.subtract.outer(range(3), range(3)))
    ages_s = step_s * np.arange(parts * len(currents_a) + 1)[:, None, None]
    apart_m = across_m + 1e4 * np.eye(3)  # A cable's own ring of soil is in its ladder.
    pulses = np.diff(line_source_k(apart_m, np.hypot(across_m, 2 * depth_m), rho, capacity, ages_s), axis=0)
    pulses = pulses[::-1].reshape(-1, 3)
    rise_k, foreign_k, given, result_c = np.zeros((len(mass), 3)), np.zeros(3), np.zeros(0), []
    for currents in np.repeat(currents_a, parts, axis=0):
        conductor_c = 20 + rise_k[0] + foreign_k
        result_c.append(conductor_c)
        dc = 2.83e-5 * (1 + 0.00393 * (conductor_c - 20))
        skin = 1 / (0.8 + 192 * (dc / (4e-5 * math.pi)) ** 2)
        heat = np.zeros_like(rise_k)
        heat[0] = currents**2 * dc * (1 + skin + 1.18 * skin / (skin + 0.27) * (0.0303 / spacing_m) ** 2)
        heat[7] = 0.385
        rise_k = forward @ (heat + mass[:, None] * rise_k / step_s)
        given = np.append(given, conductance[surface - 1] * (rise_k[surface - 1] - rise_k[surface]))
        foreign_k = given @ pulses[-len(given) :]
    return np.array(result_c[::parts])


@pytest.mark.parametrize(
    ("depth_m", "spacing_m", "rho", "capacity"),
    [(0.5, 0.2, 2.5, 1.2e6), (3, 0.4, 0.6, 2.8e6), (10, 0.3, 1.5, 2e6)],
)
@pytest.mark.parametrize(("step_s", "most"), [(60, 3.5), (HOUR_S, 1.7), (10 * DAY_S, 1.2)])
def test_other_depths_soils_and_loads(depth_m, spacing_m, rho, capacity, step_s, most):
    keys = {"formation": "flat", "spacing": f"{spacing_m} m", "bonding": "single-point", "eddy_losses": False}
    feeder = cable(CASE_0, buried(depth_m, rho, soil_heat_capacity=f"{capacity} J/(m^3*K)", **keys))
    shares = np.random.default_rng(1).uniform(0.3, most, (10, 3)).repeat(12, axis=0)
    currents_a = shares * rate(feeder).ampacity_a
    expected_c = flat_circuit_c(depth_m, spacing_m, rho, capacity, step_s, currents_a)
    assert expected_c.max() > 35
    trace = play(element_of(feeder), step_s * np.arange(len(shares)), currents_a)
    assert deviation_k(trace.cores_c, expected_c) < 2


def test_a_fault_heats_the_conductor_adiabatically():
    feeder = site_cables("sites/buried.toml")["feeder"]
    trace = play(element_of(feeder), [0, 0.5], 60e3)
    rise_k = 60e3**2 * 0.5 * 2.83e-5 / (630e-6 * 3.45e6)
    assert (
        rise_k < trace.conductor_c[-1] - 20 < 1.15 * rise_k
    )  # Skin effect and warming raise the resistance.


@pytest.mark.parametrize("name", ["case0-3-ductbank-flat", "case0-4-air-solar"])
def test_each_phase_settles_where_the_sheet_says(name):
    feeder = site_cables("sites/tb880.toml")[name]
    trace, lines = play(element_of(feeder), [0, 300 * YEAR_S], rate(feeder).ampacity_a), sheet(feeder)
    assert trace.cores_c[-1] == pytest.approx([lines[f"conductor_{phase}_c"] for phase in "abc"], abs=0.1)
    assert trace.surface_c[-1] == pytest.approx(lines["surface_c"], abs=0.3)


@pytest.mark.parametrize("name", ["case0-1-solid-eddy", "case0-4-air-solar", "case2-30kv-3core-sl"])
def test_ambient_reaches_the_conductor_through_the_cables_mass(name):
    feeder = site_cables("sites/tb880.toml")[name]
    time_s, ambient_c = np.array([0, 1, 61, 3601, YEAR_S]), feeder.ambient_c + np.array([0, 20, 20, 20, 20])
    stepped, usual = (play(element_of(feeder), time_s, 300, each) for each in (ambient_c, feeder.ambient_c))
    _, _, minute_k, hour_k, year_k = stepped.conductor_c - usual.conductor_c
    assert abs(minute_k) < 0.3
    assert 1 < hour_k < 15
    assert year_k == pytest.approx(20, abs=0.7)


def test_the_rating_follows_a_live_ambient():
    place = buried(formation="trefoil", drying=drying())
    element = element_of(cable(CASE_0, place))
    play(element, [0], 0, 8)
    assert read(element).ampacity_a == pytest.approx(rate(cable(CASE_0, place, 8)).ampacity_a, rel=1e-3)


def test_soil_dries_only_past_its_critical_temperature():
    dries, stays = (cable(CASE_0, buried(formation="trefoil", **keys)) for keys in ({"drying": drying()}, {}))
    time_s = [0, DAY_S, YEAR_S]
    for current_a, extra_k in ((500, (0, 0)), (800, (0, 35))):
        dry, moist = (play(element_of(each), time_s, current_a) for each in (dries, stays))
        day_k, year_k = (dry.conductor_c - moist.conductor_c)[1:]
        assert day_k == pytest.approx(extra_k[0], abs=0.5)
        assert year_k > extra_k[1] if extra_k[1] else abs(year_k) < 0.3


def test_a_neighbour_heats_by_its_real_load():
    cables = trench(SUBMARINE, (0, 0.6), soil_heat_capacity="2 MJ/(m^3*K)")
    time_s, rises_k = np.arange(0, 30 * DAY_S, HOUR_S), []
    for neighbour_a in (0, 700):
        idle, loaded = element_of(cables["0"], "0"), element_of(cables["1"], "1")
        neighbourhood = Neighbourhood([idle, loaded], lambda name: protected_of(cables[name], name))
        for now_s in time_s:
            idle.take(now_s, (0, 0, 0))
            loaded.take(now_s, (neighbour_a,) * 3)
            neighbourhood.exchange()
        rises_k.append(idle.status.conductor_c)
    loss_w_per_m = loaded.status.shared_j_per_m / time_s[-1]
    expected_k = loss_w_per_m * line_source_k(0.6, math.hypot(0.6, 2), 1, 2e6, time_s[-1])
    assert expected_k > 10
    assert rises_k[1] - rises_k[0] == pytest.approx(expected_k, abs=0.5)


def test_one_ct_on_parallel_cables_follows_the_worst_loaded():
    group = site_cables("rating/parallel.toml")["by-phase"]
    current_a = 2.088 * 40e3 / 4
    alone_k = current_a**2 * 0.2 * 8e-5 / 1.2751 / (270e-6 * 3.45e6)
    assert play(element_of(group), [0, 0.2], 40e3).conductor_c[-1] - 20 == pytest.approx(alone_k, rel=0.04)


def test_the_hottest_section_decides_and_is_named():
    route = [{"name": "borehole", "ambient": "45 degC"}, {"name": "drum", "kind": "reel", "layers": 3}]
    element = element_of(cable("G-GC 2/0 round", route=route))
    play(element, [0, 600], 130)
    assert [name for name, _ in read(element).sections_c] == ["borehole", "drum"]
    trace = play(element, [DAY_S], 130)
    (hottest, drum_c), (_, borehole_c) = read(element).sections_c
    assert (hottest, drum_c) == ("drum", trace.conductor_c[-1])
    lone = play(element_of(cable("G-GC 2/0 round", ambient_c=45)), [0, DAY_S], 130)
    assert borehole_c == pytest.approx(lone.conductor_c[-1], abs=0.05)


def test_a_reel_heats_as_fast_as_free_air_and_cools_more_slowly():
    free, reeled = (
        play(element_of(cable("G-GC 2/0 round", place)), [0, 120, 7200], [700, 0, 0]).conductor_c - 20
        for place in (None, {"kind": "reel", "layers": 3})
    )
    assert reeled[1] == pytest.approx(free[1], rel=0.01)
    assert reeled[2] > 5 * free[2]
