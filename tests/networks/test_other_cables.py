"""Live models of sectors, four cores, pairs, drives and mine installations. `pytest -rP` prints the figures."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import exp1

from monitor.protection.no_trip import no_trip_current_a
from monitor.protection.settings import ProtectionSettings
from monitor.rating.circuit.mine import HEAP_TO_AIR_W_PER_M2_K, ROCK
from monitor.rating.engine import rate
from tests.rigs.cables import NAMEPLATE, buried, cable, sheet, site_cables
from tests.rigs.commands import cables, run, written
from tests.rigs.networks import YEAR_S, deviation_k, element_of, play, protected_of
from tests.rigs.shapes import BOREHOLE, COAL, DRIVE, LIGHTING, SHAPES, low_voltage
from tests.rigs.support import ROOT

TRAILING, SCREENED = "G-GC 2/0 round", "N2XS2Y 240 20kV"
MEASURED = ROOT.parent / "shared" / "reference" / "measured"
CABLES = {
    **site_cables("rating/shapes.toml"),
    "four sectors in air": cable("NAYY 4x150"),
    "four sectors in soil": cable("NAYY 4x150", buried()),
    "four round cores, lighting": cable("NYY 4x16", harmonics=LIGHTING),
    "four armoured in parallel, lighting": cable(
        low_voltage(4, "sector", "steel"), {"parallel": 2, "spacing": "0.2 m"}, harmonics=LIGHTING
    ),
    "two armoured": cable(low_voltage(2, "sector", "steel")),
    "lone": cable(SCREENED, buried(formation="single")),
    "pair": cable(low_voltage(1, armour="AWA"), {"formation": "pair"}),
    "direct current": cable(low_voltage(1), buried(formation="pair", parallel=2), frequency="0 Hz"),
    "drive": cable(SCREENED, {"formation": "flat"}, harmonics=DRIVE),
    "drive in a well": cable("ESP 2 round EPDM", harmonics=DRIVE),
    "drive, nameplate": cable(None, nameplate=NAMEPLATE, harmonics=DRIVE),
    "drive, nameplate with a size": cable(
        None, nameplate=NAMEPLATE | {"conductor": "4 AWG"}, harmonics=DRIVE
    ),
    "floor": cable("G-GC 4 flat", {"kind": "floor"}),
    "coal": cable(TRAILING, COAL),
    "trefoil under coal": cable(SCREENED, COAL | {"formation": "trefoil", "derating": 0.9}),
    "coil": cable(TRAILING, {"kind": "coil", "turns": 6}),
    "deep reel": cable(TRAILING, {"kind": "reel", "layers": 6}),
    "borehole": cable(TRAILING, BOREHOLE),
    "trefoil in a borehole": cable(SCREENED, BOREHOLE | {"formation": "trefoil", "length": "40 m"}),
}


def settled_c(laid, currents_a):
    return play(element_of(laid), [0, 300 * YEAR_S], [currents_a] * 2).cores_c[-1]


@pytest.mark.parametrize("name", CABLES)
def test_each_settles_at_its_rating_and_at_its_trip(name):
    laid = replace(CABLES[name], t2="tb880")
    allowing = replace(protected_of(laid), settings=ProtectionSettings(hot_spot_allowance="12 K"))
    for current_a, below_k in ((rate(laid).ampacity_a, 0), (no_trip_current_a(allowing), 12)):
        trace = play(element_of(laid), [0, 300 * YEAR_S], current_a)
        assert deviation_k(trace.conductor_c[-1], laid.max_temperature_c - below_k) < 0.2


@pytest.mark.parametrize("name", ["four sectors in air", "four sectors in soil"])
def test_the_neutral_carries_the_unbalance(name):
    neutral, earth = CABLES[name], replace(CABLES[name], fourth_core="earth")
    # One phase and the neutral are two neighbours with one current, as are two phases beside an earth.
    assert settled_c(neutral, [250, 0, 0])[[0, 3]] == pytest.approx(
        settled_c(earth, [250, 250, 0])[:2], abs=0.3
    )
    assert settled_c(neutral, [250, 250, 0]).max() == pytest.approx(
        settled_c(neutral, [250] * 3).max(), abs=0.3
    )
    assert settled_c(neutral, [250] * 3) == pytest.approx(settled_c(earth, [250] * 3), abs=0.1)


def test_both_of_a_pair_carry_the_largest_current():
    assert settled_c(CABLES["pair"], [0, 300, 0]) == pytest.approx(settled_c(CABLES["pair"], [300] * 3))


@pytest.mark.parametrize(
    ("rho", "conductors_c"),
    [
        (0.25, [20.7, 23, 26.9, 32.5, 40.1]),
        (0.75, [21.1, 24.6, 30.6, 39.5, 51.9]),
        (1.5, [21.7, 27.1, 36.5, 50.8, 71.5]),
    ],
)
def test_visions_sector_cable(rho, conductors_c):
    """At 50 to 250 A, from the tests of alliander-opensource/cable-thermal-model."""
    laid = cable(SHAPES["gplk-185"], buried(0.8, rho), frequency="50 Hz")
    assert deviation_k([settled_c(laid, [50 * step] * 3).max() for step in range(1, 6)], conductors_c) < 2


def test_cover_against_the_grounds_finite_elements():
    depth_m = 0.1 + CABLES["coal"].construction.outer_diameter_m / 2 + 1 / (7 * HEAP_TO_AIR_W_PER_M2_K)
    in_ground = cable(TRAILING, buried(depth_m, 7, soil_heat_capacity="1.1 MJ/(m^3*K)"))
    times_s, currents_a = (
        [0, 600, 3600, 4 * 3600, 86400, 1e9, 1e9 + 1800, 1e9 + 86400],
        [250] * 2 + [140] * 3 + [0] * 3,
    )
    ours, theirs = (
        play(element_of(each), times_s, currents_a).conductor_c for each in (CABLES["coal"], in_ground)
    )
    assert deviation_k(ours, theirs) < 4
    assert ours[5] == pytest.approx(theirs[5], abs=0.2)


def test_the_rock_around_a_borehole_warms_as_around_a_line_source():
    laid, times_s = CABLES["borehole"], YEAR_S * np.array([0, 0.1, 1, 10])
    parts, current_a = sheet(laid), rate(laid).ampacity_a
    rises_k = play(element_of(laid), times_s, current_a).conductor_c[1:] - 20
    losses_w_per_m = parts["loss_w_per_m"] * (254.5 + rises_k) / (254.5 + 70)
    inside_k_m_per_w = 70 / parts["loss_w_per_m"] - parts["t4_outside_k_m_per_w"]
    rock_k_m_per_w = ROCK[0] / (4 * math.pi) * exp1(0.075**2 * ROCK[0] * ROCK[1] / (4 * times_s[1:]))
    # The reference keeps the gap as it is at the rating. While it is cooler it radiates less.
    reference_k = losses_w_per_m * (inside_k_m_per_w + rock_k_m_per_w)
    assert deviation_k(rises_k, reference_k) < 3
    assert (rises_k > reference_k).all()


def lone(metal, area_mm2, diameter_mm, ohm_per_km, walls, ambient_c):
    conductor = {"material": metal, "area": f"{area_mm2} mm^2", "diameter": f"{diameter_mm} mm"}
    layers = [
        {"role": role, "material": material, "thickness": f"{wall_mm} mm"}
        for role, (material, wall_mm) in zip(("insulation", "jacket"), walls.items(), strict=True)
    ]
    conductor |= {"resistance": f"{ohm_per_km} ohm/km"}
    kind = {"cores": 1, "max_temperature": "90 degC", "conductor": conductor, "layers": layers}
    return cable(kind, {"formation": "single"}, ambient_c, frequency="50 Hz")


@pytest.mark.parametrize(
    ("file", "laid"),
    [
        ("riba70.csv", lone("copper", 70, 9.5, 0.2643, {"XLPE": 1.1, "PVC": 1.5}, 19)),
        ("riba150.csv", lone("copper", 150, 15, 0.1233, {"EPR": 2, "neoprene": 2.5}, 23.5)),
    ],
)
def test_ribas_cables_measured_in_air(file, laid):
    if not (MEASURED / file).exists():
        pytest.skip("the measurements are not ours to ship")
    rows = np.genfromtxt(MEASURED / file, delimiter=",", names=True)
    ours_c, known = (
        play(element_of(laid), rows["time_s"], rows["current"]).conductor_c,
        ~np.isnan(rows["conductor_c"]),
    )
    assert deviation_k(ours_c[known], rows["conductor_c"][known]) < 4
    assert (ours_c - rows["conductor_c"])[known].min() > -1


def test_cywinskis_cable_measured_in_air():
    laid = lone("aluminium", 240, 18, 0.1262, {"XLPE": 1.7, "PVC": 1.7}, 23.1)
    ours_c = settled_c(laid, [608] * 3)
    assert deviation_k(ours_c, 79) < 7
    assert ours_c > 79


def test_the_desk_commands_agree_on_the_current_that_trips():
    site = (ROOT / "config" / "mine-load-center.toml", "--cable", "miner")
    (rated,), (live,) = cables("rate", *site), cables("emergency", *site, "--initial", "ambient")
    assert rated["no_trip_current_a"] == pytest.approx(live["no_trip_current_a"], rel=1e-3)
    assert rated["no_trip_current_a"] < 0.98 * rated["ampacity_a"]
    assert f"steady {rated['no_trip_current_a']:.1f} A" in run("check", site[0])


def test_size_passes_over_a_cable_that_would_trip(tmp_path):
    def chosen(keys):
        site = written(
            tmp_path, "site.toml", f'[[cable]]\nname = "a"\ntype = "{TRAILING}"\nambient = "20 degC"\n{keys}'
        )
        return json.loads(run("size", site, "--current", "305 A", "--json"))["smallest"]

    assert chosen("") == chosen('alarms = { trip = "110 degC" }') == TRAILING
    assert (
        chosen('hot_spot_allowance = "10 K"') == chosen('alarms = { trip = "80 degC" }') == "G-GC 3/0 round"
    )
