"""Ground that the formulae do not reach, against solutions that share no code with the field solver."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.sparse import diags_array, eye_array, kron
from scipy.sparse.linalg import spsolve

from monitor.cables.trench import with_neighbours
from monitor.rating.circuit import shared_duct
from monitor.rating.circuit.rated import at_rating
from monitor.rating.engine import rate
from tests.rigs.cables import (
    CASE_0,
    PLASTIC_DUCT,
    ampacity_a,
    bank,
    buried,
    cable,
    drying,
    references,
    sheet,
    site_cables,
    stratum,
    trench,
)

LONE, SINGLE = "N2XSEY 150 10kV", "N2XS2Y 240 20kV"
RADIUS_M = cable(LONE).construction.outer_diameter_m / 2
SPACED = {"formation": "flat", "spacing": "0.3 m"}


def t4(place):
    return sheet(cable(LONE, place))["t4_k_m_per_w"]


def close(ours, reference, tolerance):
    """`pytest -rP` shows the range, which docs/validation.md quotes."""
    errors = np.divide(ours, reference) - 1
    print(f"deviation {errors.min():+.2%} to {errors.max():+.2%}")
    return np.abs(errors).max() < tolerance


def in_trench(kind, *places, **keys):
    members = {
        str(number): cable(kind, place | {"trench": "road"}, **keys) for number, place in enumerate(places)
    }
    return list(with_neighbours(members).values())


@pytest.mark.parametrize(
    ("place", "method", "tolerance"),
    [
        (buried(**SPACED), None, 2e-3),
        (buried(30, 2.5, **SPACED), None, 2e-3),
        (buried(drying=drying(3, 35), **SPACED), None, 3e-3),
        # The field also counts the peak's heat between cables, and that a cable has no soil inside it.
        (buried(load_factor=0.6, **SPACED), "neher-mcgrath", 0.02),
        (buried(formation="trefoil"), None, 0.01),
    ],
)
def test_the_field_agrees_with_the_formulae_where_they_hold(place, method, tolerance):
    by_field, by_formulae = (cable(CASE_0, place | keys, method=method) for keys in ({"ground": "field"}, {}))
    assert ("ground_field_for" in sheet(by_field), "ground_field_for" in sheet(by_formulae)) == (True, False)
    assert close(rate(by_field).ampacity_a, rate(by_formulae).ampacity_a, tolerance)


@pytest.mark.parametrize(("thickness_m", "rho"), [(0.01, 30), (0.3, 3.5), (0.8, 0.3)])
def test_an_endless_stratum_is_the_fourier_integral(thickness_m, rho):
    def reflected(wave_per_m):
        cover = rho * math.tanh(wave_per_m * thickness_m)
        below = (cover - 1) / (cover + 1) * math.exp(-2 * wave_per_m * (1 - thickness_m))
        return (below + math.exp(-2 * wave_per_m)) / wave_per_m

    exact = (math.log(2 / RADIUS_M) + quad(reflected, 0, np.inf)[0]) / (2 * math.pi)
    assert close(t4(buried(strata=[stratum(0, thickness_m, rho)])), exact, 5e-3)


def finite_volume_rise_k(heats_w_per_m, axes_m, boxes, critical_k):
    """Square cells of 20 mm that grow away from the trench. A box is left, right, top, bottom, rho and dry rho."""
    growing_m = 0.02 * np.cumsum(1.25 ** np.arange(1, 33))
    across_m = np.concatenate([-1.01 - growing_m[::-1], np.linspace(-1.01, 1.01, 102), 1.01 + growing_m])
    down_m = np.concatenate([[0], np.linspace(0.01, 1.51, 76), 1.51 + growing_m])
    x_m, y_m = (each.ravel() for each in np.meshgrid(*((f[1:] + f[:-1]) / 2 for f in (across_m, down_m))))
    wide_m, high_m = (each.ravel() for each in np.meshgrid(np.diff(across_m), np.diff(down_m)))
    moist, dry = np.zeros((2, len(x_m)))
    for left_m, right_m, top_m, bottom_m, *rho in boxes:
        inside = (left_m < x_m) & (x_m < right_m) & (top_m < y_m) & (y_m < bottom_m)
        moist[inside], dry[inside] = rho
    columns, rows = len(across_m) - 1, len(down_m) - 1
    sideways = kron(eye_array(rows), eye_array(columns - 1, columns) - eye_array(columns - 1, columns, k=1))
    upward = kron(eye_array(rows) - eye_array(rows, k=-1), eye_array(columns))
    cells = [np.hypot(x_m - x, y_m - y).argmin() for x, y in axes_m]
    heat, rho = np.bincount(cells, heats_w_per_m, len(x_m)), moist
    for _ in range(1 if critical_k == math.inf else 14):
        faces = ((sideways, wide_m / high_m), (upward, high_m / wide_m))
        matrix = sum(d.T @ diags_array(2 / (abs(d) @ (rho * shape))) @ d for d, shape in faces)
        rise_k = spsolve(matrix.tocsc(), heat)
        rho = moist + (dry - moist) * np.clip((rise_k - critical_k) / 2 + 0.5, 0, 1)
    # A cell with a line source is as warm as the ground 0.1985 cells from it (Peaceman).
    return rise_k[cells] - rho[cells] * heats_w_per_m / (2 * math.pi) * math.log(RADIUS_M / (0.1985 * 0.02))


@pytest.mark.parametrize("dries", [False, True], ids=["moist", "drying"])
def test_strata_a_slim_bank_and_neighbours_against_finite_volumes(dries):
    strata = [
        stratum(0, 0.15, 3),
        stratum(0.15, 0.71, 1.8, 0.8, offset="0.21 m"),
        stratum(1.11, 1.31, 2.4, 1.62),
    ]
    ground = {"strata": strata, "bank": bank(1.42, 0.32, offset="0 m", depth="0.95 m")}
    ground |= {"drying": drying(2.5, 50)} if dries else {}
    axes_m = [(-0.4, 1.0), (0.1, 0.9), (0.96, 0.6)]
    places = [buried(y_m, offset=f"{x_m} m") for x_m, y_m in axes_m]
    sheets = [sheet(each) for each in in_trench(LONE, places[0] | ground, *places[1:])]
    boxes = [(-1e9, 1e9, 0, 1e9, 1, 2.5), (-1e9, 1e9, 0, 0.15, 3, 3), (-0.19, 0.61, 0.15, 0.71, 1.8, 2.5)]
    boxes += [(-0.81, 0.81, 1.11, 1.31, 2.4, 2.5), (-0.71, 0.71, 0.79, 1.11, 0.6, 0.6)]
    heats_w_per_m = np.array([each["loss_w_per_m"] for each in sheets])
    expected_k = finite_volume_rise_k(heats_w_per_m, axes_m, boxes, 30 if dries else math.inf)
    assert close([each["surface_c"] - 20 for each in sheets], expected_k, 0.015)
    assert [each.get("drying_rise_k", 0) > 3 for each in sheets] == [dries] * 3


def test_the_mesh_follows_thin_crossing_and_slanting_boundaries():
    random = np.random.default_rng(3)
    for _ in range(6):
        top_m, thickness_m, offset_m = random.uniform((0, 0.002, -1), (0.7, 0.02, 1)).round(4)
        thin = stratum(top_m, top_m + thickness_m, 3, 3.3, offset=f"{offset_m} m")
        corners = [("-0.9 m", "0.1 m"), ("0.7 m", "0.1 m"), ("0.3 m", "1.3 m"), ("-0.3 m", "1.3 m")]
        place = buried(strata=[thin], bank={"corners": corners, "thermal_resistivity": "0.6 K*m/W"})
        field = at_rating(cable(LONE, place)).in_ground.ground
        areas_m2 = [
            field.mesh.areas_m2[field.mesh.within(each.outline_m)].sum() for each in field.plan.regions
        ]
        assert areas_m2 == pytest.approx([3.3 * thickness_m, 1.32], rel=1e-3)


def test_a_round_bank_and_a_grouted_duct_are_concentric_tubes():
    def tubes(*steps):
        radii_m = [RADIUS_M, *(radius_m for radius_m, _ in steps)]
        inside = np.diff(np.log(radii_m)) @ [rho for _, rho in steps]
        return (inside + math.acosh(3 / radii_m[-1])) / (2 * math.pi)

    bore = {"diameter": "0.6 m", "thermal_resistivity": "2 K*m/W"}
    grouted = PLASTIC_DUCT | {"filling": "grout", "filling_resistivity": "0.8 K*m/W"}
    ours = [t4(buried(3, bank=bore)), t4(buried(3, duct=grouted)), t4(buried(3, bank=bore, duct=grouted))]
    duct = ((0.0597, 0.8), (0.07, 6))
    assert close(ours, [tubes((0.3, 2)), tubes(*duct), tubes(*duct, (0.3, 2))], 5e-3)


def test_a_cable_may_lie_on_a_boundary():
    on, above, below = (t4(buried(strata=[stratum(top_m, 50, 2.5)])) for top_m in (1, 1.04, 0.96))
    assert above < on < below


def test_circuits_that_state_the_same_bank_lie_in_one():
    axes_m = [(x_m, y_m) for y_m in (0.9, 1.1) for x_m in (-0.1, 0.1)]
    places = [buried(y_m, 2, offset=f"{x_m} m") for x_m, y_m in axes_m]
    repeated = in_trench(LONE, *(place | {"bank": bank(0.5, 0.5)} for place in places))
    placed = in_trench(LONE, places[0] | {"bank": bank(0.5, 0.5, offset="0 m", depth="1 m")}, *places[1:])
    ratings_a = [rate(each).ampacity_a for each in repeated]
    assert ratings_a == pytest.approx([rate(each).ampacity_a for each in placed], rel=1e-4)
    assert ratings_a[0] == pytest.approx(ratings_a[1], rel=2e-3)
    assert ratings_a[0] > 1.005 * ratings_a[2]
    assert sheet(repeated[0])["ground_field_for"] == "several circuits in one bank"


def test_neighbours_dry_the_soil_as_parallel_cables_do():
    pair, both = (
        trench(LONE, (-0.15, 0.15), drying=drying()),
        buried(parallel=2, spacing="0.3 m", drying=drying()),
    )
    assert close([rate(each).ampacity_a for each in pair.values()], ampacity_a(LONE, both) / 2, 3e-3)
    assert close(sheet(pair["0"])["alone_ampacity_a"], ampacity_a(LONE, buried(drying=drying())), 3e-3)


def test_a_bank_dries_only_if_it_says_so():
    fills = [bank(0.5, 0.5, 1), bank(0.5, 0.5, 1, dry_resistivity="2.5 K*m/W")]
    stable_a, sand_a = (ampacity_a(LONE, buried(bank=fill, drying=drying(2.5, 35))) for fill in fills)
    assert close(sand_a, ampacity_a(LONE, buried(drying=drying(2.5, 35))), 3e-3)
    assert 1.1 * sand_a < stable_a < 0.995 * ampacity_a(LONE, buried())


def test_the_field_makes_no_jump_when_touching_ducts_part():
    keys = {"formation": "flat", "duct": PLASTIC_DUCT, "ground": "field"}
    touching_a, apart_a = (ampacity_a(SINGLE, buried(spacing=f"{mm} mm", **keys)) for mm in (140, 141))
    assert close(apart_a, touching_a, 2e-3)


def test_what_a_cable_in_trefoil_sees_of_its_duct():
    angles, sines = np.linspace(-np.pi, np.pi, 360, endpoint=False), np.linspace(-0.9975, 0.9975, 400)
    points = np.exp(1j * angles)[:, None]
    companions = 2 * np.exp([[[5j * np.pi / 6]], [[-5j * np.pi / 6]]])
    ahead = (companions - points) / (points * np.exp(1j * np.arcsin(sines)))
    seen = ((ahead.real < 0) | (abs(ahead.imag) > 1)).all(axis=0).mean(axis=1)
    assert 3 * seen.mean() == pytest.approx(1 + 3 / math.pi, rel=2e-3)
    assert 2 * np.average(np.cos(angles), weights=seen) == pytest.approx(shared_duct.ONE_SIDEDNESS, abs=0.006)


def over_the_table(file, words, **keys):
    cables = [
        (site_cables(file)[name], table_a) for name, table_a in references(file) if re.search(words, name)
    ]
    return [
        rate(replace(each, installation=each.installation.model_copy(update=keys))).ampacity_a / table_a
        for each, table_a in cables
    ]


@pytest.mark.parametrize(
    ("words", "ground", "most_below"),
    [("3x", "auto", 0.02), (r"^\d+ buried", "auto", 0.02), ("ducts", "auto", 0.13), ("ducts", "field", 0.13)],
)
def test_never_over_one_percent_above_iec_60502(words, ground, most_below):
    ratios = over_the_table("rating/iec60502.toml", words, ground=ground)
    assert close(ratios, 1, most_below)
    assert max(ratios) < 1.01


@pytest.mark.parametrize(
    ("words", "ground", "most"),
    [("^77", "auto", 0.06), ("^(?!77)", "auto", 0.095), ("^(?!77)", "field", 0.095)],
)
def test_the_nec_duct_tables_are_missed_by_no_more_than_the_manual_says(words, ground, most):
    assert close(over_the_table("rating/nec-ducts.toml", words, ground=ground), 1, most)
