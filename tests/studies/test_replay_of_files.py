import polars as pl
import pytest

from tests.recordings.test_saved_forms import FORMS
from tests.rigs.commands import MINE, cables, run, written
from tests.rigs.recordings import saved


def test_the_same_load_in_any_form_gives_the_same_temperatures(tmp_path):
    def result(form):
        (cable,) = cables(
            "replay", MINE, saved(tmp_path, FORMS[form]), "--cable", "4-0", "--ambient", "20 degC"
        )
        return cable["peak_conductor_c"], cable["life_consumed"], len(cable["events"])

    for form in ("gzip", "Fluke", "Home Assistant", "InfluxDB", "Wi-Fi logger", "kA", "JSON Lines"):
        assert result(form) == pytest.approx(result("plain"), rel=1e-6), form


def test_a_gap_never_cools_and_its_share_is_reported(tmp_path):
    current_a = 290  # Enough to be past where a long gap would put it.
    times_s = [*range(0, 3601, 60), *range(10800, 14401, 60)]
    load = written(tmp_path, "load.csv", "time_s,current\n" + "".join(f"{t},{current_a}\n" for t in times_s))
    (cable,) = cables("replay", MINE, load, "--cable", "2-0")
    (bridged,) = cables("replay", MINE, load, "--cable", "2-0", "--gap", "3 h")
    assert (cable["gaps"], cable["assumed_s"], bridged["gaps"]) == pytest.approx((1, 7140, 0))
    assert cable["assumed_heat_share"] == pytest.approx(7140 / 14400)
    assert 0.7 < cable["assumed_life_share"] < 1, "the heat of the gap is still there after it"
    assert cable["peak_conductor_c"] == pytest.approx(bridged["peak_conductor_c"], abs=0.02)
    assert [(event["alarm"], event["active"]) for event in cable["events"]] == [
        ("data-loss", True),
        ("data-loss", False),
    ]
    assert "49.6% of the heat" in run("replay", MINE, load, "--cable", "2-0")


def test_an_outage_after_a_motor_start_is_no_trip_and_no_sample(tmp_path):
    cells = ["150"] * 600 + ["1500"] + ["?"] * 600 + ["150"] * 10
    load = written(
        tmp_path, "load.csv", "time_s,current\n" + "".join(f"{t},{c}\n" for t, c in enumerate(cells))
    )
    (cable,) = cables("replay", MINE, load, "--cable", "2-0", "--trace", tmp_path / "trace.csv")
    assert (cable["samples"], cable["assumed_s"], cable["peak_current_a"]) == pytest.approx((611, 600, 1500))
    assert cable["peak_conductor_c"] < 40
    assert pl.read_csv(tmp_path / "trace.csv").height == 611
