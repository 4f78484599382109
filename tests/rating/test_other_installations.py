"""Installations that no published case covers, against calculations written apart from the engine."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.cables.catalogue import catalogue_entry, catalogue_names
from monitor.rating import withstand
from monitor.rating.circuit.geometric_factors import belted_factor, sl_factor
from monitor.rating.engine import rate
from tests.rigs.cables import CASE_0, NAMEPLATE, ampacity_a, buried, cable, drying, sheet, trench

OMEGA = 100 * math.pi


def case_0_by_hand_a(axes_m, rho, circulating):
    """Kennelly's images, and sheath currents from Kirchhoff's laws in place of the standard's closed forms."""
    axes_m = np.array(axes_m)
    apart_m = np.linalg.norm(axes_m[:, None] - axes_m, axis=2)
    image_m = np.linalg.norm(axes_m[:, None] - axes_m * [1, -1], axis=2)
    soil = rho / (2 * math.pi) * np.log(image_m / (apart_m + np.eye(3) * 0.0755 / 2))
    reactance = -2e-7j * OMEGA * np.log(apart_m + np.eye(3) * 0.0677 / 2)
    t1, t3, dielectric = 0.419871489, 0.0541996092, 0.3851382172
    conductor_c, sheath_c = np.full(3, 90.0), np.full(3, 80.0)
    for _ in range(60):
        dc = 2.83e-5 * (1 + 0.00393 * (conductor_c - 20))
        x4, near = (4e-7 * OMEGA / dc) ** 2, (0.0303 / apart_m[0, 1]) ** 2
        skin = x4 / (192 + 0.8 * x4)
        ac = dc * (1 + skin + skin * near * (0.312 * near + 1.18 / (skin + 0.27)))
        sheath = np.zeros(3)
        for i, rs in enumerate(1.6691286e-4 * (1 + 0.00403 * (sheath_c - 20))):
            loops = np.block([[reactance + rs * np.eye(3), np.ones((3, 1))], [np.ones(3), 0]])
            induced = np.append(-reactance @ np.exp(-2j * np.pi / 3 * np.arange(3)), 0)
            sheath[i] = circulating * rs * abs(np.linalg.solve(loops, induced)[i]) ** 2
        outside = soil + t3 * np.eye(3)
        idle_c = 20 + dielectric * (t1 / 2 + outside.sum(axis=1))
        per_a2 = t1 * ac + outside @ (ac + sheath)
        squared = np.min((90 - idle_c) / per_a2)
        conductor_c = idle_c + squared * per_a2
        sheath_c = conductor_c - t1 * (squared * ac + dielectric / 2)
    return math.sqrt(squared)


@given(
    st.sampled_from(["flat", "vertical", "trefoil"]),
    st.sampled_from([("both-ends", 1), ("single-point", 0), ("cross-bonded", 0.04 / 3.2**2)]),
    st.floats(0.08, 0.5),
    st.floats(0.8, 5),
    st.floats(0.5, 3),
)
def test_any_bonding_formation_depth_and_soil(formation, bonding, spacing_m, depth_m, rho):
    low_m = spacing_m / math.sqrt(12)
    offsets_m = {
        "flat": [(-spacing_m, 0), (0, 0), (spacing_m, 0)],
        "vertical": [(0, -spacing_m), (0, 0), (0, spacing_m)],
        "trefoil": [(-spacing_m / 2, low_m), (0, -2 * low_m), (spacing_m / 2, low_m)],
    }[formation]
    keys = {"formation": formation, "spacing": f"{spacing_m} m", "bonding": bonding[0], "eddy_losses": False}
    by_hand_a = case_0_by_hand_a(np.add(offsets_m, (0, depth_m)), rho, bonding[1])
    assert ampacity_a(CASE_0, buried(depth_m, rho, **keys)) == pytest.approx(by_hand_a, rel=1e-3)


@pytest.mark.parametrize(("critical_c", "dries"), [(35, True), (50, True), (80, False)])
def test_drying_is_the_two_zone_equation(critical_c, dries):
    dried = cable(CASE_0, buried(formation="trefoil", drying=drying(2.5, critical_c)))
    s, v = sheet(dried), 2.5
    outside = s["t3_k_m_per_w"] + v * s["t4_k_m_per_w"]
    left_k = (
        70 - s["dielectric_loss_w_per_m"] * (s["t1_k_m_per_w"] / 2 + outside) + (v - 1) * (critical_c - 20)
    )
    two_zone_a = math.sqrt(
        left_k / s["ac_resistance_ohm_per_m"] / (s["t1_k_m_per_w"] + (1 + s["lambda1"]) * outside)
    )
    moist_a = ampacity_a(CASE_0, buried(formation="trefoil"))
    assert (two_zone_a < moist_a) == dries
    assert rate(dried).ampacity_a == pytest.approx(min(two_zone_a, moist_a), rel=1e-6)


def test_load_factor_enters_as_the_loss_factor():
    place = buried(0.9144, 0.9, formation="flat", spacing="7.5 in", load_factor=0.75)
    cyclic = cable("rhh-1000-copper", place, method="neher-mcgrath")
    s, reach_m = sheet(cyclic), 1.02 * math.sqrt(0.5e-6 * 86400)
    soil = (
        0.9 / (2 * math.pi) * (math.log(reach_m / 0.03815) + 0.61875 * math.log(4 * 0.9144 * 93.16 / reach_m))
    )
    by_hand_a = math.sqrt(55 / s["ac_resistance_ohm_per_m"] / (s["t1_k_m_per_w"] + soil))
    assert rate(cyclic).ampacity_a == pytest.approx(by_hand_a, rel=2e-3)
    flat_a = ampacity_a("rhh-1000-copper", place | {"load_factor": 1.0}, method="neher-mcgrath")
    assert s["continuous_a"] == pytest.approx(flat_a)


def test_conduit_gap_is_neher_and_mcgraths():
    conduit = {"material": "steel", "inner_diameter": "4 in", "outer_diameter": "4.5 in", "shared": True}
    s = sheet(cable("rhh-750-copper", buried(duct=conduit), method="neher-mcgrath"))
    loss_w_per_m = s["conductor_loss_w_per_m"]
    mean_c = s["surface_c"] - s["t4_gap_k_m_per_w"] * loss_w_per_m / 2
    thermal_ohm_ft = 3 * 17 / (1 + (3.6 + 0.029 * mean_c) * 2.15 * 1.348)
    assert s["t4_gap_k_m_per_w"] == pytest.approx(0.3048 * thermal_ohm_ft, rel=0.025)
    assert s["duct_loss_w_per_m"] > 0


def test_neighbours_heat_each_other_as_parallel_circuits_do():
    pair = trench("N2XSEY 150 10kV", (-0.15, 0.15))
    both_a = ampacity_a("N2XSEY 150 10kV", buried(parallel=2, spacing="0.3 m"))
    assert [rate(each).ampacity_a for each in pair.values()] == pytest.approx([both_a / 2] * 2, rel=1e-4)
    assert pair["0"].neighbours == ("1",)
    assert sheet(pair["0"])["alone_ampacity_a"] == pytest.approx(ampacity_a("N2XSEY 150 10kV", buried()))


def test_parallel_circuits_far_apart_are_two_single_ones():
    keys = {"formation": "flat", "spacing": "0.2 m"}
    double_a = ampacity_a(CASE_0, buried(parallel=2, group_spacing="500 m", phase_order="ABC ABC", **keys))
    assert double_a == pytest.approx(2 * ampacity_a(CASE_0, buried(**keys)), rel=2e-3)


@pytest.mark.parametrize(("layers", "factor"), [(1, 0.85), (2, 0.65), (3, 0.45), (4, 0.35)])
def test_reel(layers, factor):
    reel = {"kind": "reel", "layers": layers}
    assert ampacity_a(None, reel, 40, nameplate=NAMEPLATE) == pytest.approx(100 * factor)
    assert "Bureau of Mines" in rate(cable(None, reel, nameplate=NAMEPLATE)).warnings[0]
    own = reel | {"factors": [0.3] * layers}
    assert ampacity_a("G-GC 2/0 round", own) == pytest.approx(0.3 * ampacity_a("G-GC 2/0 round"))


def test_a_route_has_the_rating_of_its_worst_section():
    route = [{"name": "floor"}, {"name": "drum", "kind": "reel", "layers": 2, "ambient": "30 degC"}]
    rating = rate(cable("G-GC 2/0 round", route=route))
    assert rating.ampacity_a == ampacity_a("G-GC 2/0 round", {"kind": "reel", "layers": 2}, 30)
    assert rating.sheet[0].value == "drum"
    assert [name for name, _ in rating.sections] == ["floor", "drum"]


def test_geometric_factors():
    assert [sl_factor(x) for x in (0.01, 0.03, 0.1)] == pytest.approx([0.12140, 0.28417, 0.61202], rel=1e-4)
    assert [belted_factor(0.5, 0.5), belted_factor(1, 1)] == pytest.approx([1.4311, 2.0584], rel=1e-4)


def paper_cable(core, belt):
    return {
        "cores": 3,
        "max_temperature": "65 degC",
        "conductor": {"area": "150 mm^2", "diameter": "16 mm"},
        "layers": [{"role": "insulation", "material": "paper", "thickness": "4 mm"}, *core],
        "common_layers": [
            *belt,
            {"role": "sheath", "material": "lead", "thickness": "2 mm"},
            {"role": "bedding", "thickness": "2 mm"},
            {"role": "armour", "thickness": "1.6 mm"},
            {"role": "jacket", "material": "jute", "thickness": "2 mm"},
        ],
    }


BELTED = paper_cable([], [{"role": "insulation", "material": "paper", "thickness": "2 mm"}])
SCREENED = paper_cable(
    [{"role": "sheath", "material": "copper", "thickness": "0.1 mm"}],
    [{"role": "filler", "thickness": "0.01 mm"}],
)


@pytest.mark.parametrize(
    ("kind", "clause", "tolerance"), [(BELTED, "4.1.2.2", 0.005), (SCREENED, "4.1.2.3", 0.05)]
)
def test_three_core_curves_agree_with_the_field_solution(kind, clause, tolerance):
    by_curve = rate(cable(kind, buried(), voltage="11 kV"))
    assert any(clause in line.source for line in by_curve.sheet)
    assert by_curve.ampacity_a == pytest.approx(
        ampacity_a(kind, buried(), voltage="11 kV", t2="field"), rel=tolerance
    )


def test_short_circuit_equations_agree():
    """k = 143 is the familiar factor for copper from 90 to 250 degC; 94 is aluminium's."""
    assert withstand.iec_withstand_a("copper", 1e-4, 1.0, 90, 250) == pytest.approx(14300, rel=2e-3)
    assert withstand.iec_withstand_a("aluminium", 1e-4, 4.0, 90, 250) == pytest.approx(9450 / 2, rel=2e-3)
    assert withstand.icea_withstand_a(1e-4, 1.0, 90, 250) == pytest.approx(14300, rel=0.01)


def test_ieee_242_curve_ends_at_the_steady_overload():
    keys = {"time_constant_s": 3600, "ambient_c": 40, "rated_c": 90, "final_c": 130, "preload_a": 100}
    short_a, long_a = withstand.ieee242_overload_a(100, [900, 1e6], **keys)
    assert long_a == pytest.approx(100 * math.sqrt(90 / 50 * 320 / 360))
    assert short_a == pytest.approx(100 * math.sqrt((1.8 - math.exp(-0.25)) / -math.expm1(-0.25) * 320 / 360))


def test_every_substation_and_pump_cable_rates_higher_than_the_next_smaller():
    ratings = {}
    for name in catalogue_names():
        entry = catalogue_entry(name)
        if entry.method != "cross-section":
            keys = {"formation": "trefoil"} if entry.cores == 1 else {}
            place = None if entry.method == "baker-durham" else buried(**keys)
            family = ratings.setdefault((entry.family, entry.rated_voltage_v), {})
            family[entry.conductor.area_m2] = ampacity_a(name, place, 40, frequency="50 Hz")
    for family in ratings.values():
        by_area_a = [family[area_m2] for area_m2 in sorted(family)]
        assert by_area_a == sorted(set(by_area_a))
