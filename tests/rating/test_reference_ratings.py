"""Published ratings, and the intermediate values behind them."""

import pytest

from monitor.rating.engine import rate
from tests.rigs.cables import references, sheet, site_cables

TB880 = "sites/tb880.toml"


@pytest.mark.parametrize(
    ("file", "name", "published_a", "tolerance"),
    [
        (file, *case, tolerance)
        for file, tolerance in ((TB880, 1e-3), ("sites/nec.toml", 0.0125), ("sites/esp.toml", 1e-3))
        for case in references(file)
    ]
    + [("rating/trough.toml", "case0-5-trough", 754.86, 1e-3)],
)
def test_rating(file, name, published_a, tolerance):
    assert rate(site_cables(file)[name]).ampacity_a == pytest.approx(published_a, rel=tolerance)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        (
            "case0-1-solid-eddy",
            {
                "ac_resistance_ohm_per_m": 3.952153e-05,
                "capacitance_f_per_m": 2.110766e-10,
                "dielectric_loss_w_per_m": 0.3851382,
                "sheath_reactance_ohm_per_m": 5.040331e-05,
                "lambda1": 0.366294,
                "t1_k_m_per_w": 0.4198715,
                "t3_k_m_per_w": 0.0867194,
                "t4_k_m_per_w": 1.594693,
                "sheath_c": 79.21496,
                "surface_c": 76.16093,
            },
        ),
        (
            "case0-2-ducts-eddy",
            {"t4_gap_k_m_per_w": 0.3433026, "t4_duct_k_m_per_w": 0.0886606, "lambda1": 0.852463},
        ),
        (
            "case0-3-ductbank-flat",
            {"conductor_a_c": 84.3866, "conductor_b_c": 82.0668, "t4_k_m_per_w": 1.450364},
        ),
        ("case0-4-air-solar", {"h_w_per_m2_k1_25": 2.859466, "t4_k_m_per_w": 0.5650503}),
        ("case1-trefoil", {"ys": 0.1275059, "yp": 0.0229311, "lambda1": 0.79055, "t2_k_m_per_w": 0.012137}),
        ("case2-30kv-3core-sl", {"lambda2": 0.4206527, "t1_k_m_per_w": 0.3578708, "t2_k_m_per_w": 0.07793}),
        (
            "case4-33kv-wire-screen",
            {"lambda1": 0.0435123, "t1_k_m_per_w": 0.4110322, "t3_k_m_per_w": 0.1241942},
        ),
    ],
)
def test_sheet_shows_the_brochures_values(name, values):
    ours = sheet(site_cables(TB880)[name])
    assert {key: ours[key] for key in values} == pytest.approx(values, rel=1e-4)


@pytest.mark.parametrize(("name", "field_t2"), references("rating/sl.toml"))
def test_sl_t2_from_the_field(name, field_t2):
    assert sheet(site_cables("rating/sl.toml")[name])["t2_k_m_per_w"] == pytest.approx(field_t2, rel=0.03)


def test_warns_only_while_the_optimistic_convention_is_in_use():
    (warning,) = rate(site_cables(TB880)["case2-30kv-3core-sl"]).warnings
    assert "optimistic" in warning
    assert "3.6% lower" in warning
    assert not rate(site_cables("rating/sl.toml")["sl-1"]).warnings


@pytest.mark.parametrize(("name", "loss", "peak"), [("mirrored", 1.002, 1.070), ("by-phase", 1.581, 2.088)])
def test_parallel_indices(name, loss, peak):
    cable = site_cables("rating/parallel.toml")[name]
    ours = sheet(cable)
    assert (ours["loss_index"], ours["peak_index"]) == pytest.approx((loss, peak), rel=1e-3)
    # The thesis's best pair: the mirrored order, in either rotation.
    assert ours["best_phase_order"] in ("ABC CBA ABC CBA", "ACB BCA ACB BCA")
    assert ours["best_peak_index"] <= 1.070
    largest_a = max(ours[f"cable_{number}_current_a"] for number in range(1, 13))
    assert largest_a == pytest.approx(peak * rate(cable).ampacity_a / 4, rel=1e-3)
    assert any(ours["best_phase_order"] in warning for warning in rate(cable).warnings) == (
        name == "by-phase"
    )
