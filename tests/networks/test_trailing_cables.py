"""The estimators against RI 9463's measurements, computed references and the relay curve. -s prints the figures."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.sparse import diags_array

from monitor.cables.catalogue import catalogue_entry, catalogue_names
from monitor.cables.units import SQUARE_METRES_PER_CMIL
from monitor.protection.element import ThermalElement
from monitor.protection.readings import read
from monitor.rating import cross_section
from monitor.rating.engine import rate
from monitor.rating.field.conduction import section_field
from tests.rigs.elements import balanced, bureau, play, relay, time_of, trailing
from tests.rigs.support import DATA

MEASURED_RISES_K = {"2-0": {100: 8, 200: 28, 400: 128}, "4-0": {100: 8, 200: 20, 400: 68}}
GGC_SIZES = ["6", "4", "3", "2", "1", "1/0", "2/0", "3/0", "4/0"]


def test_the_six_measured_rises():
    errors_k = [
        play(bureau(name), [0, 1e6], [current_a] * 2)[2].conductor_c[-1] - 20 - rise_k
        for name, rises in MEASURED_RISES_K.items()
        for current_a, rise_k in rises.items()
    ]
    print(f"errors {np.round(errors_k, 1)} K, mean {np.abs(errors_k).mean():.2f} K")
    assert np.abs(errors_k).mean() <= 3


@pytest.mark.parametrize("load", sorted((DATA / "section").glob("*.load.csv")), ids=lambda path: path.name)
def test_the_finite_element_traces(load):
    rows, expected = (
        np.loadtxt(str(load).replace(".load.", kind), delimiter=",", skiprows=1)
        for kind in (".load.", ".expected.")
    )
    trace = play(bureau(load.name[:3]), rows[:, 0], rows[:, 1:4])[2]
    conductor_k, surface_k = np.abs([trace.conductor_c, trace.surface_c] - expected[:, 1:].T).max(axis=1)
    print(f"conductor {conductor_k:.2f} K, surface {surface_k:.2f} K")
    assert conductor_k <= 1.5
    assert surface_k <= 2


@pytest.mark.parametrize(("name", "overload"), [("G-GC 6 round", 5), ("G-GC 2 flat", 2), ("shielded", 8)])
def test_other_cables_follow_their_whole_field_on_a_finer_mesh(name, overload):
    if name == "shielded":
        name = next(each for each in catalogue_names() if each.startswith("SHD-GC"))
    protected = trailing(name)
    cable, field = protected.cable, section_field(protected.cable.construction, None, 2)
    currents_a = overload * rate(cable).ampacity_a * np.array([1, 0.9, 0.2])
    to_200_c = trailing(name, alarms={"trip": "200 degC"})
    span_s = time_of(play(to_200_c, [0, 1e5], [currents_a] * 2)[1], "trip")
    rated = cross_section.surface_transfer_w_per_m2_k(cable, np.full(3, 60.0))
    stiffness = diags_array(-1 / field.capacity_j_per_m_k) @ field.cooled(rated)

    def warming(_, rises_k):
        ports_c = 20 + rises_k @ field.ports
        heat = currents_a**2 * [cross_section.core_resistance_ohm_per_m(cable, each) for each in ports_c[:3]]
        cooled = field.cooled(cross_section.surface_transfer_w_per_m2_k(cable, ports_c[3:]))
        return (field.ports[:, :3] @ heat - cooled @ rises_k) / field.capacity_j_per_m_k

    times_s, start_k = np.linspace(0, span_s, 6), np.zeros(len(field.ports))
    solved = solve_ivp(warming, (0, span_s), start_k, "BDF", times_s, jac=stiffness, rtol=1e-3, atol=1e-2)
    trace = play(protected, times_s, np.tile(currents_a, (6, 1)))[2]
    error_k = np.abs(trace.cores_c - (20 + solved.y.T @ field.ports[:, :3])).max()
    print(f"{error_k:.2f} K in a rise of {trace.conductor_c[-1] - 20:.0f} K")
    assert error_k <= 1.5


@pytest.mark.parametrize(
    "protected", [bureau("2-0"), relay(), relay({"conductor": "4 AWG"})], ids=["rc", "relay", "ladder"]
)
def test_the_spacing_of_rows_does_not_matter(protected):
    loads_a = rate(protected.cable).ampacity_a * np.array([1.3, 0, 1.9, 0.5, 1.2, 1.2, 0])
    coarse = play(protected, 600 * np.arange(7), loads_a)[2]
    fine = play(protected, np.arange(36001) / 10, np.repeat(loads_a, 6000)[:36001])[2]
    worst_k = np.abs(fine.conductor_c[::6000] - coarse.conductor_c).max()
    print(f"{worst_k:.3f} K")
    assert worst_k <= 0.2
    assert fine.exponential_c[::6000] == pytest.approx(coarse.exponential_c, abs=1e-6)
    assert fine.life_consumed[-1] == pytest.approx(coarse.life_consumed[-1], rel=0.01)


@pytest.mark.parametrize(
    ("current_a", "preload_a", "trip_s"),
    [
        (120, 0, 711.374),
        (200, 0, 172.609),
        (500, 0, 24.493),
        (120, 90, 215.367),
        (200, 90, 36.845),
        (500, 90, 4.731),
    ],
)
def test_the_relay_curve(current_a, preload_a, trip_s):
    events = play(relay(), [0, 1e5, 1e5 + 1000], [preload_a, current_a, current_a])[1]
    print(f"{(time_of(events, 'trip') - 1e5) / trip_s - 1:.4%}")
    assert time_of(events, "trip") - 1e5 == pytest.approx(trip_s, rel=1e-3)


def test_a_nameplate_cools_with_its_own_constant():
    trace = play(relay({"cooling_time_constant": "1800 s"}), [0, 1e5, 1e5 + 1800], [100, 0, 0])[2]
    assert trace.conductor_c[-1] == pytest.approx(40 + 50 / math.e, abs=1e-3)


@pytest.mark.parametrize("current_a", [5e3, 30e3])
@pytest.mark.parametrize("sized_nameplate", [False, True])
def test_a_short_circuit_against_the_adiabatic_equation(current_a, sized_nameplate):
    protected = (
        relay({"current": "243 A", "conductor": "2/0 AWG", "time_constant": "30 min"})
        if sized_nameplate
        else bureau("2-0")
    )
    start_c, area_cmil = protected.cable.ambient_c, 67.43e-6 / SQUARE_METRES_PER_CMIL
    adiabatic_k = (start_c + 234) * (
        10 ** ((current_a / area_cmil) ** 2 * 0.1 / 0.0297) - 1
    )  # RI 9463 eq. 1.
    rise_k = play(protected, [0, 0.1], [current_a, 0])[2].conductor_c[-1] - start_c
    print(f"{rise_k / adiabatic_k - 1:+.1%}")
    assert rise_k == pytest.approx(adiabatic_k, rel=0.05)


@pytest.mark.parametrize("overload", [1.02, 1.5, 3, 20])
@pytest.mark.parametrize(
    "protected", [trailing(hot_spot_allowance="5 K"), relay(), relay({"conductor": "4 AWG"})]
)
def test_the_predicted_time_to_trip_is_the_time_of_the_trip(protected, overload):
    rating_a, element = rate(protected.cable).ampacity_a, ThermalElement(protected)
    element.take(0, balanced(0.6 * rating_a))
    element.take(0, balanced(overload * rating_a))
    forecast = read(element)
    ticks_s = np.linspace(0, 1.1 * forecast.time_to_trip_s, 300)
    events = [event for time_s in ticks_s for event in element.take(time_s)]
    print(f"{time_of(events, 'trip') / forecast.time_to_trip_s - 1:.3%}")
    assert time_of(events, "trip") == pytest.approx(forecast.time_to_trip_s, rel=0.01)
    assert time_of(events, "warning") == pytest.approx(forecast.time_to_warning_s, rel=0.01)
    element.take(element.now_s, balanced(0))
    element.take(element.now_s + read(element).time_to_reenergise_s)
    assert read(element).conductor_c == pytest.approx(77, abs=0.1)


@pytest.mark.parametrize("size", GGC_SIZES)
def test_catalogue_ratings_lie_above_icea_as_the_bureau_found(size):
    round_a, flat_a = (rate(trailing(f"G-GC {size} {shape}").cable).ampacity_a for shape in ("round", "flat"))
    icea_a = 1.18 * catalogue_entry(f"G-GC {size} round").icea_ampacity_a
    print(f"round {round_a / icea_a - 1:.1%} above ICEA; flat {flat_a / icea_a - 1:.1%}")
    assert 1.13 * icea_a <= round_a < flat_a <= 1.30 * icea_a


@pytest.mark.parametrize(
    "protected", [trailing(), trailing("G-GC 4 flat", ambient_c=-10.0), relay({"conductor": "4 AWG"})]
)
def test_both_estimators_settle_on_the_rating_without_a_trip(protected):
    _, events, trace = play(protected, [0, 1e6], [rate(protected.cable).ampacity_a] * 2)
    assert (trace.conductor_c[-1], trace.exponential_c[-1]) == pytest.approx((90, 90), abs=0.05)
    assert "warning" in [event.alarm for event in events]
