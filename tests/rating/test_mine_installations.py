"""The floor, cover, coils, reels and boreholes."""

import math

import pytest
from scipy.integrate import quad

from monitor.rating.air import STEFAN_BOLTZMANN_W_PER_M2_K4, Surface
from monitor.rating.engine import rate
from monitor.rating.field.winding import AIR_W_PER_M_K, CONTACT_GAP_M, Winding, wound_loss_w_per_m
from tests.rigs.cables import NAMEPLATE, PLASTIC_DUCT, ampacity_a, buried, cable, sheet
from tests.rigs.shapes import BOREHOLE, COAL, low_voltage

ROUND, FLAT = "G-GC 2/0 round", "G-GC 4 flat"


def reel(layers, **keys):
    return {"kind": "reel", "layers": layers} | keys


@pytest.mark.parametrize("kind", [ROUND, FLAT, low_voltage(4, "sector", "steel")])
def test_each_place_is_worse_than_the_last(kind):
    muck = {"kind": "covered", "cover": {"material": "muck", "thickness": "100 mm"}}
    places = [
        None,
        {"kind": "floor"},
        muck,
        COAL,
        {"kind": "coil", "turns": 16},
        {"kind": "coil", "turns": 36},
    ]
    ratings_a = [ampacity_a(kind, place) for place in places]
    assert ratings_a == sorted(set(ratings_a), reverse=True)


def test_the_floor_is_as_good_as_a_wall():
    on_wall_a = ampacity_a("NYY 4x95", {"on_wall": True})
    assert ampacity_a("NYY 4x95", {"kind": "floor"}) == pytest.approx(on_wall_a, rel=0.005)


@pytest.mark.parametrize("kind", [ROUND, FLAT])
def test_a_reel_keeps_the_hotter_of_its_solution_and_the_usual_factor(kind):
    for layers, usual in {1: 0.85, 2: 0.65, 3: 0.45, 4: 0.35, 7: 0.35}.items():
        solved = sheet(cable(kind, reel(layers)))["solved_derating"]
        print(f"{layers} layers: {solved:.2f}")
        assert ampacity_a(kind, reel(layers)) == pytest.approx(solved * ampacity_a(kind))
        assert solved < usual
    spiral = sheet(cable(kind, reel(4, turns_per_layer=1)))
    assert spiral["solved_derating"] > spiral["derating"] == 0.35


def test_stated_factors_are_believed_with_a_warning():
    laid = cable(ROUND, reel(2, factors=[0.8, 0.6]))
    assert rate(laid).ampacity_a == pytest.approx(0.6 * ampacity_a(ROUND))
    assert "above that of the solved winding" in rate(laid).warnings[0]


def test_a_winding_of_isothermal_turns_by_hand():
    conducting = {"thermal_resistivity": "0.002 K*m/W"}
    kind = low_voltage(3)
    kind |= {key: [layer | conducting for layer in kind[key]] for key in ("layers", "common_layers")}
    laid, air = cable(kind), Surface(0.0, 5e-8, "")
    radius_m = laid.construction.outer_diameter_m / 2
    face_w_per_m = 2 * radius_m * 50 * air.transfer_w_per_m2_k(70, 20)
    assert wound_loss_w_per_m(laid, Winding(1, 1, air, None)) == pytest.approx(3 * face_w_per_m, rel=0.01)

    # The lower of two layers is at its limit, and passes its heat across the gap.
    loss_w_per_m = wound_loss_w_per_m(laid, Winding(2, None, air, None))
    gaps = quad(
        lambda x_m: 1 / (2 * (radius_m - math.sqrt(radius_m**2 - x_m**2)) + CONTACT_GAP_M),
        -radius_m,
        radius_m,
    )
    radiation = 2 * radius_m * 4 * STEFAN_BOLTZMANN_W_PER_M2_K4 * 318.15**3 / (2 / 0.9 - 1)
    upper_c = 70 - loss_w_per_m / (AIR_W_PER_M_K * gaps[0] + radiation)
    assert 2 * loss_w_per_m == pytest.approx(
        2 * radius_m * (upper_c - 20) * air.transfer_w_per_m2_k(upper_c, 20), rel=0.02
    )


def test_a_borehole_is_better_when_short_wet_or_in_good_rock():
    casing = {"material": "steel", "inner_diameter": "150 mm", "outer_diameter": "168 mm"}
    cased = {"kind": "borehole", "duct": casing}
    better = [{"length": "10 m"}, {"duct": casing | {"filling": "water"}}, {"soil_resistivity": "0.3 K*m/W"}]
    assert all(ampacity_a(ROUND, cased | each) > 1.03 * ampacity_a(ROUND, cased) for each in better)
    assert (
        sheet(cable(ROUND, cased))["t4_gap_k_m_per_w"]
        > sheet(cable(ROUND, buried(duct=casing)))["t4_gap_k_m_per_w"]
    )
    assert sheet(cable(ROUND, cased))["duct_loss_w_per_m"] > 0


@pytest.mark.parametrize(
    ("kind", "place", "keys", "reason"),
    [
        (ROUND, {"kind": "covered"}, {}, "needs cover"),
        (ROUND, {"kind": "coil"}, {}, "needs turns"),
        (ROUND, {"kind": "borehole"}, {}, "needs its casing"),
        (ROUND, BOREHOLE | {"diameter": "30 mm"}, {}, "too small"),
        (ROUND, BOREHOLE | {"duct": PLASTIC_DUCT}, {}, "no casing"),
        (ROUND, BOREHOLE | {"parallel": 2}, {}, "parallel goes with"),
        (
            "N2XS2Y 240 20kV",
            {"kind": "borehole", "formation": "flat", "duct": PLASTIC_DUCT},
            {},
            "share its casing",
        ),
        (None, {"kind": "floor"}, {"nameplate": NAMEPLATE}, "already stands for"),
        (None, reel(5), {"nameplate": NAMEPLATE}, "4 layers only"),
    ],
)
def test_refused(kind, place, keys, reason):
    with pytest.raises(ValueError, match=reason):
        rate(cable(kind, place, **keys))
