"""Logs are made by a cable whose parameters are known, with noise, and fitted from a site file that is wrong."""

import tomllib

import numpy as np
import polars as pl
import pytest

import cablewatch
from monitor.cables.catalogue import find_construction
from monitor.cables.construction import Construction
from monitor.site.loading import load_site
from monitor.studies import site_lines
from tests.rigs.commands import MINE, RELAY, cables, refused, run, written
from tests.rigs.support import DATA, ROOT

BURIED, SHARED = DATA / "sites" / "buried.toml", ROOT.parent / "shared"
DUCTED = """
[[cable]]
name = "ducted"
type = "N2XSEY 150 10kV"
ambient = "20 degC"
installation.duct = { material = "plastic", inner_diameter = "119.4 mm", outer_diameter = "140 mm" }
"""


def logged(folder, true_site, name, places, step_s=60, level=1.0, noise_k=0.3, skip=0, every=1, **options):
    site, dice = cablewatch.load_site(written(folder, "true.toml", true_site)), np.random.default_rng(7)
    time_s = np.arange(900.0) * step_s
    current_a = np.repeat(dice.choice([0, 0.5, 0.9, 1.2], 30), 30) * level * site.rate(name).ampacity_a
    result = site.replay(name, time_s, current_a, **options)
    columns = {key: getattr(result, key) + dice.normal(0, noise_k, 900) for key in places}
    current_a[np.arange(900) % every > 0] = np.nan
    pl.DataFrame({"time_s": time_s, "current": current_a, **columns}, nan_to_null=True)[skip:].write_csv(
        folder / "log.csv"
    )
    return folder / "log.csv"


def values(cable):
    return {each["name"]: each["after"] for each in cable["parameters"]}


def held_out(cable):
    return [each for each in cable["errors"] if each["part"] == "held-out"]


def pasted(folder, cable, keys):
    """The cable of a site file that has `keys` and then the printed lines."""
    text = f'[[cable]]\nname = "{cable["name"]}"\n{keys}\n{cable["site_lines"]}'
    return cablewatch.load_site(written(folder, "new.toml", text))


@pytest.mark.parametrize("options", [{}, {"skip": 215}, {"every": 5}])
def test_a_nameplate_is_recovered(options, tmp_path):
    log = logged(
        tmp_path,
        RELAY.replace("100 A", "88 A").replace("600 s", "950 s"),
        "relay",
        ["conductor_c"],
        **options,
    )
    site = written(tmp_path, "site.toml", RELAY + 'hot_spot_allowance = "9 K"')
    (cable,) = cables("calibrate", site, log)
    assert values(cable) == pytest.approx({"current": 88, "time-constant": 950}, rel=0.01)
    assert (cable["start_c"] is not None) == ("skip" in options)
    (errors,) = held_out(cable)
    assert errors["rms_k"] < 0.35 < 5 < errors["before_rms_k"]
    assert cable["warnings"] == []
    assert pasted(tmp_path, cable, "").rate("relay").ampacity_a == cable["ampacity_a"]


def test_a_cross_section_is_recovered(tmp_path):
    true_site = MINE.read_text().replace("emissivity = 0.9", "emissivity = 0.6").replace("3.61 K", "4.693 K")
    true_site = true_site.replace("2.22 MJ", "1.776 MJ").replace("2.10 MJ", "1.68 MJ")
    log = logged(tmp_path, true_site, "2-0", ["conductor_c", "surface_c"])
    (cable,) = cables("calibrate", MINE, log, "--cable", "2-0", "--plot", tmp_path / "fit.svg")
    truth = {"emissivity": 0.6, "thermal-resistivity": 1.3, "heat-capacity": 0.8}
    assert values(cable) == pytest.approx(truth, rel=0.02)
    assert all(
        abs(each["after"] - truth[each["name"]]) < each["uncertainty"] < 0.3 for each in cable["parameters"]
    )
    assert [each["rms_k"] for each in held_out(cable)] == pytest.approx([0.3, 0.3], abs=0.05)
    keys = 'ambient = "20 degC"\nmethod = "cross-section"'
    assert pasted(tmp_path, cable, keys).rate("2-0").ampacity_a == pytest.approx(cable["ampacity_a"])
    assert "Left out of the fit" in (tmp_path / "fit.svg").read_text(encoding="utf-8")


def test_the_held_out_part_does_not_steer_the_fit(tmp_path):
    log = logged(tmp_path, RELAY.replace("100 A", "90 A"), "relay", ["conductor_c"])
    site = written(tmp_path, "site.toml", RELAY)
    (clean,) = cables("calibrate", site, log)
    late = pl.col("time_s") >= clean["held_out_from_s"]
    pl.read_csv(log).with_columns(pl.col("conductor_c") + 15 * late).write_csv(log)
    (spoilt,) = cables("calibrate", site, log)
    assert values(spoilt) == values(clean)
    assert held_out(spoilt)[0]["most_low_k"] > 15
    assert "still large" in run("calibrate", site, log)


def test_spikes_do_not_steer_the_fit_and_the_ambient_can_be_fitted(tmp_path):
    log = logged(tmp_path, RELAY + 'ambient = "31 degC"', "relay", ["conductor_c"])
    spikes = 200 * (pl.int_range(pl.len()) % 100 == 50)
    pl.read_csv(log).with_columns(pl.col("conductor_c") + spikes).write_csv(log)
    (cable,) = cables(
        "calibrate", written(tmp_path, "site.toml", RELAY), log, "--fit", "ambient", "--fit", "current"
    )
    assert values(cable) == pytest.approx({"ambient": 31, "current": 100}, abs=0.2)
    assert tomllib.loads(cable["site_lines"])["ambient"].startswith(("30.9", "31"))


def test_only_the_result_is_cached(tmp_path, monkeypatch):
    log = logged(tmp_path, RELAY.replace("100 A", "77 A"), "relay", ["conductor_c"])
    (folder := tmp_path / "cache").mkdir()
    monkeypatch.setattr("monitor.networks.cache._networks_folder", lambda: folder)
    cables("calibrate", written(tmp_path, "site.toml", RELAY.replace("100 A", "101.5 A")), log)
    assert len(list(folder.iterdir())) == 2  # The site's cable, and the fitted one.


def test_a_log_without_load_determines_nothing(tmp_path):
    log = logged(tmp_path, RELAY, "relay", ["conductor_c"], level=0)
    (cable,) = cables("calibrate", written(tmp_path, "site.toml", RELAY), log)
    assert values(cable) == {"current": 100, "time-constant": 600}
    assert "hardly determines current" in cable["warnings"][0]


def uncertainties(cable):
    return {each["name"]: each["uncertainty"] for each in cable["parameters"]}


def test_the_uncertainty_is_narrow_where_the_log_tells_and_wide_where_the_model_is_wrong():
    (poor,) = cables("calibrate", BURIED, DATA / "sensor" / "poor-soil.load.csv")
    assert abs(values(poor)["soil-resistivity"] - 2.0) < uncertainties(poor)["soil-resistivity"] < 0.15
    assert abs(values(poor)["soil-heat-capacity"] - 1.7) < uncertainties(poor)["soil-heat-capacity"]
    assert not any("hardly" in warning for warning in poor["warnings"])
    (steam,) = cables(
        "calibrate", BURIED, DATA / "sensor" / "steam-pipe.load.csv", "--fit", "soil-resistivity"
    )
    assert 0.2 < abs(values(steam)["soil-resistivity"] - 1.0) < 2 * uncertainties(steam)["soil-resistivity"]
    assert "still large" in steam["warnings"][0]


def test_the_gap_of_a_duct_is_recovered(tmp_path):
    log = logged(tmp_path, DUCTED.replace(" }", ", gap_factor = 1.6 }"), "ducted", ["surface_c"])
    (cable,) = cables("calibrate", written(tmp_path, "site.toml", DUCTED), log)
    assert values(cable)["duct-gap"] == pytest.approx(1.6, abs=uncertainties(cable)["duct-gap"])
    assert held_out(cable)[0]["rms_k"] < 0.35 < 3 < held_out(cable)[0]["before_rms_k"]
    assert "gap_factor = " in cable["site_lines"]


def test_a_measured_duct_is_forecast_better_than_it_was_described():
    if not (measured := SHARED / "reference" / "measured").exists():
        pytest.skip("other people's measurements are not ours to ship")
    log = measured / "darmstadt-step-air.csv"
    (cable,) = cables("calibrate", measured / "darmstadt.toml", log, "--cable", "air-duct", "--gap", "30 d")
    assert held_out(cable)[0]["rms_k"] < 0.7 < held_out(cable)[0]["before_rms_k"]
    assert "hardly determines soil-resistivity" in cable["warnings"][0]


def test_any_type_and_installation_is_written_as_it_would_be_read():
    for path in (ROOT / "monitor" / "cables" / "catalogue").glob("*.toml"):
        for name in list(tomllib.loads(path.read_text(encoding="utf-8"))["type"])[::7]:
            body = find_construction(name, {})
            again = Construction.model_validate(tomllib.loads("\n".join(site_lines._keys(body, tall=True))))
            assert site_lines._keys(again) == site_lines._keys(body)
            assert again.outer_diameter_m == pytest.approx(body.outer_diameter_m)
    for name in ("tb880", "nec"):
        for settings in load_site(DATA / "sites" / f"{name}.toml").cables.values():
            lines = site_lines._keys(settings.installation)
            assert (
                site_lines._keys(settings.installation.model_validate(tomllib.loads("\n".join(lines))))
                == lines
            )


@pytest.mark.parametrize(
    ("columns", "rows", "flags", "cause"),
    [
        ("other", 30, [], "--conductor-column"),
        ("surface_c", 30, [], "gives no surface temperature"),
        ("conductor_c", 5, [], "has 5 usable measurements"),
        ("conductor_c", 30, ["--fit", "emissivity"], "it has current, time-constant"),
        ("conductor_c", 30, ["--fit", "ambient", "--ambient", "9 degC"], "--fit ambient"),
        ("conductor_c", 30, ["--hold-out", "30"], "--hold-out"),
        ("conductor_c", 30, ["--section", "shaft"], "unknown section"),
    ],
)
def test_refusals(columns, rows, flags, cause, tmp_path):
    log = written(
        tmp_path, "log.csv", f"time_s,current,{columns}\n" + "".join(f"{t},50,20\n" for t in range(rows))
    )
    assert cause in refused("calibrate", written(tmp_path, "site.toml", RELAY), log, *flags)
