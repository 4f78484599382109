"""Sectors, four cores, lone cables, pairs and armour. `pytest -rP` prints the figures."""

import math

import pytest

from monitor.rating.engine import rate
from monitor.rating.field.conduction import section_field
from monitor.rating.other_limit import current_at_a
from tests.rigs.cables import PLASTIC_DUCT, ampacity_a, buried, cable, references, sheet, site_cables
from tests.rigs.shapes import SHAPES, low_voltage

SINGLE, PAIR, SCREENED = {"formation": "single"}, {"formation": "pair"}, "N2XS2Y 240 20kV"
DIRECT = {"frequency": "0 Hz"}


@pytest.mark.parametrize(("name", "reference_a"), references("rating/shapes.toml"))
def test_tb880_with_sectors_and_stainless_armour(name, reference_a):
    ours_a = rate(site_cables("rating/shapes.toml")[name]).ampacity_a
    print(f"{ours_a / reference_a - 1:+.2%}")
    assert ours_a == pytest.approx(reference_a, rel=0.01)


def test_the_parts_of_case_10():
    parts = sheet(site_cables("rating/shapes.toml")["case10"])
    assert (parts["t1_k_m_per_w"], parts["ac_resistance_ohm_per_m"]) == pytest.approx((0.804569, 3.593571e-4))
    assert parts["lambda1"] == pytest.approx(4.7915e-3, rel=0.05)


@pytest.mark.parametrize(("keys", "t2"), [({"laid_up_diameter": None}, None), ({}, "field")])
def test_case_10_with_the_usual_lay_up_and_by_the_field(keys, t2):
    kind = {key: value for key, value in (SHAPES["pilc-95"] | keys).items() if value}
    assert ampacity_a(kind, buried(), 15, frequency="50 Hz", t2=t2) == pytest.approx(165.7416, rel=0.01)


@pytest.mark.parametrize("cores", [2, 3, 4])
def test_a_sector_mesh_holds_the_heat_of_its_cable_and_is_fine_enough(cores):
    construction = cable(low_voltage(cores, "sector")).construction
    coarse, fine = (section_field(construction, None, refine) for refine in (1, 2))
    metal = cores * construction.conductor.heat_capacity_j_per_m_k
    plastic_m2 = (coarse.capacity_j_per_m_k.sum() - metal) / 1.7e6
    conductors_m2 = math.pi / 4 * construction.outer_diameter_m**2 - plastic_m2
    assert 1.35 < conductors_m2 / (cores * 150e-6) < 1.5  # The wedges, less their corners.
    assert coarse.capacity_j_per_m_k.sum() == pytest.approx(fine.capacity_j_per_m_k.sum(), rel=0.003)


@pytest.mark.parametrize("shape", ["round", "sector"])
def test_four_cores_rate_alike_by_the_field_and_by_the_circuit(shape):
    by_field_a = ampacity_a(low_voltage(4, shape))
    # The circuit evens out the surface by a cautious, assumed coefficient.
    assert 0.99 < ampacity_a(low_voltage(4, shape), method="iec-60287") / by_field_a <= 1
    assert 1 < by_field_a / ampacity_a(low_voltage(3, shape)) < 1.03


@pytest.mark.parametrize(("size", "table_a"), [(35, 101), (50, 121), (95, 189), (150, 249), (240, 339)])
def test_nayy_in_air_against_a_makers_table(size, table_a):
    """TT Cables' AYCWY, which is NAYY with a concentric conductor. The air is taken to be at 30 degC."""
    ours_a = ampacity_a(f"NAYY 4x{size}", None, 30, frequency="50 Hz")
    print(f"{ours_a / table_a - 1:+.1%}")
    assert ours_a == pytest.approx(table_a, rel=0.03)


def test_a_direct_current_pair_in_soil_by_hand():
    pair = cable(low_voltage(1), buried(0.8, 1.5, spacing="0.2 m", **PAIR), **DIRECT)
    inner_m, outer_m = pair.construction.conductor.diameter_m, pair.construction.outer_diameter_m
    soil = 1.5 * (math.log(4 * 0.8 / outer_m) + math.log(math.hypot(0.2, 1.6) / 0.2))
    k_m_per_w = (5 * math.log(outer_m / inner_m) + soil) / (2 * math.pi)
    assert rate(pair).ampacity_a == pytest.approx(math.sqrt(50 / k_m_per_w / (206e-6 * 1.2015)), rel=1e-3)


@pytest.mark.parametrize("kind", [low_voltage(1), SCREENED])
def test_a_touching_pair_against_the_grounds_field(kind):
    by_formula_a, by_field_a = (
        ampacity_a(kind, buried(ground=how, **PAIR), **DIRECT) for how in ("auto", "field")
    )
    print(f"{by_formula_a / by_field_a - 1:+.2%}")
    assert by_formula_a == pytest.approx(by_field_a, rel=0.01)


def test_fewer_and_looser_cables_rate_higher():
    duct = PLASTIC_DUCT | {"shared": True}
    places = [SINGLE, PAIR, {"formation": "flat"}, PAIR | {"duct": duct}, {"duct": duct}]
    ratings_a = [ampacity_a(low_voltage(1), place, **DIRECT) for place in places]
    assert ratings_a == sorted(ratings_a, reverse=True)
    assert ampacity_a(low_voltage(1), {"formation": "flat", "spacing": "5 m"}, **DIRECT) == pytest.approx(
        ratings_a[0]
    )
    one_a, two_a = (ampacity_a(low_voltage(1), buried(parallel=n, **PAIR), **DIRECT) for n in (1, 2))
    assert one_a < two_a < 2 * one_a


def test_a_screen_returns_direct_current_too():
    assert sheet(cable(SCREENED, SINGLE, **DIRECT))["lambda1"] > 5


def test_a_lone_cables_screen_is_its_return_unless_told():
    lone, told = cable(SCREENED, SINGLE), cable(SCREENED, SINGLE | {"spacing": "1 m"})
    parts = sheet(lone)
    assert parts["lambda1"] == pytest.approx(
        parts["sheath_resistance_ohm_per_m"] / parts["ac_resistance_ohm_per_m"]
    )
    assert "whole current back" in rate(lone).warnings[0]
    assert 0 < sheet(told)["lambda1"] < parts["lambda1"] / 4
    assert sheet(cable(SCREENED, SINGLE | {"bonding": "single-point"}))["lambda1"] == 0


@pytest.mark.parametrize(("cores", "shape"), [(2, "round"), (2, "sector"), (4, "round"), (4, "sector")])
def test_only_steel_wire_has_magnetic_losses(cores, shape):
    steel, *others = (
        sheet(cable(low_voltage(cores, shape, metal), buried())) for metal in ("SWA", "stainless", "AWA")
    )
    assert 0.002 < steel["lambda2"] < 0.1
    assert [each["lambda2"] for each in others] == [0, 0]
    assert all(each["ac_resistance_ohm_per_m"] < steel["ac_resistance_ohm_per_m"] for each in others)


def test_aluminium_armour_on_a_single_core_carries_circulating_current():
    both, one = (
        sheet(cable(low_voltage(1, armour="AWA"), {"formation": "trefoil", "bonding": bonding}))
        for bonding in ("both-ends", "single-point")
    )
    resistance, reactance = both["sheath_resistance_ohm_per_m"], both["sheath_reactance_ohm_per_m"]
    expected = resistance / both["ac_resistance_ohm_per_m"] / (1 + (resistance / reactance) ** 2)
    assert (both["lambda1"], one["lambda1"]) == pytest.approx((expected, 0))


@pytest.mark.parametrize("method", [None, "cross-section"])
def test_a_plastic_cable_does_not_get_the_bureaus_convection(method):
    standard_a = ampacity_a(low_voltage(3), method="iec-60287")
    assert ampacity_a(low_voltage(3), method=method) == pytest.approx(standard_a, rel=0.005)
    assert ampacity_a(low_voltage(3), {"emissivity": 0.3}, method=method) < 0.92 * standard_a


def test_a_rubber_cable_gets_it_by_naming_the_method():
    rubber = low_voltage(3, jacket="PCP")
    assert ampacity_a(rubber) == pytest.approx(ampacity_a(rubber, method="iec-60287"), rel=0.005)
    assert ampacity_a(rubber, method="cross-section") > 1.1 * ampacity_a(rubber)


def test_no_current_is_left_where_sun_alone_reaches_the_limit():
    assert current_at_a(cable("NYY 4x95", {"sunlight": "1000 W/m^2"}), 25) == 0


@pytest.mark.parametrize(
    ("kind", "place", "keys", "reason"),
    [
        (low_voltage(1, "sector"), SINGLE, {}, "two to four cores"),
        (low_voltage(4, "sector") | {"laid_up_diameter": "30 mm"}, {}, {}, "at least"),
        (low_voltage(4) | {"laid_up_diameter": "50 mm"}, {}, {}, "goes with a conductor"),
        (low_voltage(3), {}, {"fourth_core": "earth"}, "four cores"),
        (low_voltage(3), PAIR, {}, "for single-core"),
        (low_voltage(1), buried(parallel=2, **PAIR), {}, "0 Hz"),
        (low_voltage(1), SINGLE | {"parallel": 2}, DIRECT, "lone cable"),
        (low_voltage(1), PAIR | {"bonding": "cross-bonded"}, {}, "three phases"),
        (low_voltage(1, armour="steel"), SINGLE, {}, "magnetic losses"),
        (
            low_voltage(1),
            None,
            {"route": [{"name": "a"} | PAIR, {"name": "b", "formation": "flat"}]},
            "a route cannot",
        ),
        ("NYY 4x95", {"kind": "pipe-type"}, {}, "pipe-type cables"),
        ("NYY 4x95", buried(crossings=[]), {}, "crossings are not rated"),
    ],
)
def test_refused(kind, place, keys, reason):
    with pytest.raises(ValueError, match=reason):
        rate(cable(kind, place, **keys))
