"""`rate`, `size`, `emergency` and `pump-charts`, as a user runs them."""

import json
import math

import pytest
from typer.testing import CliRunner

from monitor.cables.errors import InputError
from monitor.cli.main import app
from monitor.rating.sizing import series_ohm_per_m
from monitor.site.loading import load_site
from tests.rigs.cables import buried, cable
from tests.rigs.networks import YEAR_S, element_of, play
from tests.rigs.support import DATA, ROOT, cablewatch

SUBSTATION, WELLS = ROOT / "config" / "substation.toml", ROOT / "config" / "pump-well.toml"
BURIED, TB880 = DATA / "sites" / "buried.toml", DATA / "sites" / "tb880.toml"
NORTH = (SUBSTATION, "--cable", "feeder-north")


def run(*arguments, exit_code=0):
    result = CliRunner().invoke(
        app, list(map(str, arguments)), catch_exceptions=False, env={"COLUMNS": "200"}
    )
    assert result.exit_code == exit_code
    return result.stdout


def document(*arguments, **options):
    return json.loads(run(*arguments, "--json", **options))


@pytest.mark.parametrize("site", [SUBSTATION, WELLS, TB880])
def test_the_sheet_and_the_json_hold_the_same(site):
    text = run("rate", site)
    for each in document("rate", site)["cables"]:
        assert f"{each['name']}: {each['ampacity_a']:.1f} A" in text
        for part in each.get("sections", [each]):
            for line in part["sheet"]:
                assert part[line["key"]] == line["value"]
                assert line["label"] in text
                assert line["source"]


def test_an_engineer_can_redo_the_rating_from_the_sheet():
    (s,) = document("rate", TB880, "--cable", "case2-30kv-3core-sl")["cables"]
    t1, t2, t3, t4 = (s[f"t{number}_k_m_per_w"] for number in (1, 2, 3, 4))
    left_k = (
        s["max_temperature_c"] - s["ambient_c"] - s["dielectric_loss_w_per_m"] * (t1 / 2 + 3 * (t2 + t3 + t4))
    )
    path = t1 + 3 * (1 + s["lambda1"]) * t2 + 3 * (1 + s["lambda1"] + s["lambda2"]) * (t3 + t4)
    assert s["ampacity_a"] == pytest.approx(math.sqrt(left_k / s["ac_resistance_ohm_per_m"] / path))


def test_a_route_names_the_section_that_limits_it():
    (quarry,) = document("rate", SUBSTATION, "--cable", "feeder-quarry")["cables"]
    by_name = {section["name"]: section["ampacity_a"] for section in quarry["sections"]}
    assert quarry["ampacity_a"] == by_name[quarry["limiting_section"]] == min(by_name.values())


def test_a_refusal_names_the_file_the_cable_and_the_cause(tmp_path):
    site = tmp_path / "shallow.toml"
    site.write_text(BURIED.read_text().replace('"1000 mm"', '"20 mm"'))
    result = cablewatch("rate", site)
    assert result.returncode == 2
    assert all(part in result.stderr for part in ("shallow.toml", "'feeder'", "break the surface"))


def test_size_takes_the_first_that_carries_the_load():
    sized = document("size", *NORTH, "--power", "10 MVA")
    *smaller, chosen = sized["tried"]
    assert sized["current_a"] == pytest.approx(288.68, abs=0.01)
    assert sized["smallest"] == chosen["type"] == "NA2XS2Y 185 20kV"
    assert smaller[-1]["ampacity_a"] < sized["current_a"] <= chosen["ampacity_a"]


def test_size_rates_a_cable_as_rate_does_with_its_neighbours():
    (rated,) = document("rate", *NORTH)["cables"]
    chosen = document("size", *NORTH, "--current", f"{rated['ampacity_a'] - 1} A")["tried"][-1]
    assert (chosen["type"], chosen["ampacity_a"]) == (rated["type"], pytest.approx(rated["ampacity_a"]))


def test_a_fault_or_a_long_run_asks_for_more():
    # 94 A/mm^2 for 1 s: 25 kA for 0.5 s needs 188 mm^2 of aluminium.
    fault = ("--fault", "25 kA", "--fault-duration", "500 ms")
    assert document("size", *NORTH, "--current", "100 A", *fault)["smallest"] == "NA2XS2Y 240 20kV"
    run_of = ("--length", "20 km", "--max-drop", "4 %", "--power-factor", "1")
    chosen = document("size", *NORTH, "--current", "100 A", *run_of)["tried"][-1]
    assert chosen["type"] == "NA2XS2Y 185 20kV"
    by_hand = 100 * math.sqrt(3) * 100 * 20 * 0.164 * (1 + 70 * 0.00403) / 20e3
    assert chosen["voltage_drop_percent"] == pytest.approx(by_hand, rel=0.02)


def test_reactance_is_that_of_the_textbook():
    flat = cable("N2XS2Y 500 20kV", buried(formation="flat", spacing="200 mm"), frequency="50 Hz")
    millihenry_per_km = 0.05 + 0.2 * math.log(1.26 * 0.2 / (flat.construction.conductor.diameter_m / 2))
    assert series_ohm_per_m(flat)[1] == pytest.approx(100 * math.pi * millihenry_per_km * 1e-6, rel=1e-3)


def test_size_says_when_nothing_will_do():
    assert document("size", *NORTH, "--current", "5 kA", exit_code=1)["smallest"] is None
    assert "none of these will do" in run("size", *NORTH, "--current", "5 kA", exit_code=1)


def test_size_chooses_from_a_users_own_catalogue(tmp_path):
    entry = """[type."stock {0}"]
        family = "stock"
        cores = 3
        max_temperature = "70 degC"
        conductor = {{ area = "{0} mm^2" }}
        layers = [{{ role = "insulation", material = "PVC", thickness = "1.4 mm" }}]
        common_layers = [{{ role = "jacket", material = "PVC", thickness = "2 mm" }}]
        """
    (tmp_path / "stock.toml").write_text("".join(entry.format(area) for area in (95, 25, 240, 50)))
    site = tmp_path / "site.toml"
    site.write_text(
        """catalogues = ["stock.toml"]
        [[cable]]
        name = "fan"
        type = "stock 25"
        ambient = "20 degC"
        installation = { kind = "buried", depth = "1 m", soil_resistivity = "1 K*m/W" }
        """
    )
    tried = document("size", site, "--current", "220 A")["tried"]
    assert [each["type"] for each in tried] == ["stock 25", "stock 50", "stock 95"]


def test_a_cable_that_does_not_fit_its_installation_is_ruled_out_with_the_reason():
    sized = document("size", *NORTH, "--current", "100 A", "--family", "N2XSEY", "--family", "N2XS2Y")
    assert sized["smallest"] == "N2XS2Y 50 20kV"
    assert "single-core" in sized["tried"][0]["refusal"]


@pytest.mark.parametrize("start", [("--initial", "ambient"), ("--preload", "700 A"), ("--preload", "0 %")])
def test_an_emergency_rating_ends_at_the_limit_from_its_stated_start(start):
    (result,) = document("emergency", BURIED, *start, "--limit", "105 degC")["cables"]
    assert [rating["duration_s"] for rating in result["ratings"]] == [900, 3600, 86400]
    before_s = 0 if "ambient" in start else 300 * YEAR_S
    for rating in result["ratings"]:
        element = element_of(load_site(BURIED).protected_cables["feeder"].cable)
        before = play(element, [0, before_s], 700 if "700 A" in start else 0)
        assert result["start_c"] == pytest.approx(before.conductor_c[-1], abs=0.05)
        after = play(element, [before_s, before_s + rating["duration_s"]], rating["current_a"])
        assert after.conductor_c[-1] == pytest.approx(105, abs=0.5)


def test_emergency_from_a_temperature_and_in_another_ambient():
    (hot,) = document("emergency", BURIED, "--initial", "80 degC", "--duration", "4 h")["cables"]
    (cold,) = document("emergency", BURIED, "--initial", "80 degC", "--ambient", "5 degC")["cables"]
    assert (hot["start_c"], cold["start_c"]) == pytest.approx((80, 80), abs=0.01)
    assert hot["ampacity_a"] < hot["ratings"][0]["current_a"] < 1.3 * hot["ampacity_a"]
    assert cold["ampacity_a"] == pytest.approx(hot["ampacity_a"] * math.sqrt(84.4 / 69.4), rel=2e-3)
    assert "from 80.0 to 90 degC" in run("emergency", BURIED, "--initial", "80 degC")


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (("size", SUBSTATION, "--current", "1 A"), "several cables"),
        (("size", *NORTH), "either --current or --power"),
        (("size", *NORTH, "--current", "400"), "not a number with a unit"),
        (("size", *NORTH, "--current", "1 A", "--family", "N2XSY"), "did you mean"),
        (("size", *NORTH, "--current", "1 A", "--voltage", "66 kV"), "rated for 66 kV"),
        (("size", *NORTH, "--current", "1 A", "--fault", "1 kA", "--fault-duration", "1 min"), "up to 10 s"),
        (("size", BURIED, "--current", "1 A"), "no family"),
        (("emergency", BURIED), "where the cable starts"),
        (("emergency", BURIED, "--preload", "120 %"), "cannot be steady"),
        (("pump-charts", "--plot", "charts.xyz"), "must end in"),
    ],
)
def test_bad_input(arguments, reason):
    with pytest.raises(InputError, match=reason):
        run(*arguments)


def test_the_four_pump_charts(tmp_path):
    charts = document("pump-charts", "--plot", tmp_path / "charts.svg")["charts"]
    by_kind = {(chart["shape"], chart["insulation"]): chart for chart in charts}
    assert len(by_kind) == 4
    for kind, size, ampacity_a in ((("round", "PP"), "4", 63.80), (("flat", "PP"), "2", 98.79)):
        at_140_f = by_kind[kind]["ambient_c"].index(60)
        assert by_kind[kind]["ampacity_a"][size][at_140_f] == pytest.approx(ampacity_a, rel=1e-3)
    assert all(len(chart["ampacity_a"]) == 5 and chart["ampacity_a"]["6"][-1] == 0 for chart in charts)
    assert "<svg" in (tmp_path / "charts.svg").read_text()
    assert "ESP flat EPDM" in run("pump-charts")
