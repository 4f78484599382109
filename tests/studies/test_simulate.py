import json
import math

import polars as pl
import pytest

from tests.rigs.commands import MINE, RELAY, cables, refused, run, written
from tests.rigs.support import DATA

ON_OFF = ("--current", "120 A", "--on", "5 min", "--off", "10 min")


def test_an_on_off_cycle_settles_where_the_formula_says(tmp_path):
    result = json.loads(run("simulate", written(tmp_path, "site.toml", RELAY), *ON_OFF, "--json"))
    rise_k = 70 * 1.2**2 * -math.expm1(-0.5) / -math.expm1(-1.5)
    (cable,) = result["cables"]
    assert cable["settled_peak_c"] == pytest.approx(20 + rise_k, abs=0.01)
    assert cable["peak_conductor_c"] == pytest.approx(20 + rise_k, abs=0.1)
    # Cycle n begins rise / e x exp(-1.5 (n - 1)) short of the settled one.
    assert (result["cycles"], result["settled"]) == (
        1 + math.ceil(math.log(rise_k / math.e / 0.1) / 1.5),
        True,
    )


def test_the_bureaus_duty_cycle_against_the_field_solution(tmp_path):
    expected = pl.read_csv(DATA / "section" / "4-0_800a-quarter-duty.expected.csv")
    load = pl.read_csv(DATA / "section" / "4-0_800a-quarter-duty.load.csv")
    edges = load.filter((pl.col("ia").diff() != 0).fill_null(True) | (pl.col("time_s") == load["time_s"][-1]))
    intervals = [
        f"--interval={a} A for {s} s" for a, s in zip(edges["ia"], edges["time_s"].diff()[1:], strict=False)
    ]
    (cable,) = cables("simulate", MINE, "--cable", "4-0", *intervals)
    assert cable["peak_conductor_c"] == pytest.approx(expected["conductor_c"].max(), abs=1.5)


def test_side_by_side_with_trace_and_plot_is_a_replay(tmp_path):
    load = (
        "--interval",
        "400/400/0 A for 20 min",
        "--interval",
        "off for 600 s",
        "--repeat",
        "3",
        "--step",
        "1 min",
    )
    small, large = cables(
        "simulate", MINE, *load, "--trace", tmp_path / "t.csv", "--plot", tmp_path / "p.svg"
    )
    assert small["peak_conductor_c"] > large["peak_conductor_c"] + 10
    assert (small["duration_s"], small["samples"]) == (5400, 91)
    assert f"4-0, peak {large['peak_conductor_c']:.1f}" in (tmp_path / "p.svg").read_text(encoding="utf-8")
    for simulated, replayed in zip((small, large), cables("replay", MINE, tmp_path / "t.csv"), strict=True):
        assert replayed["peak_conductor_c"] == simulated["peak_conductor_c"]
        assert replayed["events"] == simulated["events"]


@pytest.mark.parametrize("start", ["ambient", "120 degC"])
def test_the_solved_cycle_is_the_one_that_playing_reaches(start):
    load = ("--current", "700 A", "--on", "10 s", "--off", "50 s", "--initial", start)
    (played,) = cables("simulate", MINE, "--cable", "2-0", *load, "--repeat", "900")
    (settled,) = cables("simulate", MINE, "--cable", "2-0", *load)
    assert settled["final_conductor_c"] == pytest.approx(played["final_conductor_c"], abs=0.11)
    assert start != "ambient" or played["settled_peak_c"] == pytest.approx(
        played["peak_conductor_c"], abs=0.03
    )


def test_a_runaway_ends_and_says_so():
    text = run("simulate", MINE, "--interval", "5 kA for 1 min", "--repeat", "settled")
    assert "over 250" in text
    assert "does not survive" in text


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "give the load"),
        (["--interval", "1 A for 1 s", *ON_OFF], "give the load"),
        (["--interval", "300 A"], "--interval: '300 A' is not a current and a time"),
        (["--interval", "300 for 5 min"], "not a number with a unit"),
        (["--interval", "-3 A for 5 min"], "must be from 0"),
        (["--interval", "1/2 A for 5 min"], "one current, or three"),
        (["--current", "1 A", "--on", "0 s"], "--on"),
        ([*ON_OFF, "--repeat", "0"], "--repeat"),
        ([*ON_OFF, "--repeat", "99999999999"], "longer than"),
        ([*ON_OFF, "--repeat", "9", "--step", "1 ms"], "choose a longer one"),
        ([*ON_OFF, "--cable", "2/0"], "did you mean '2-0'"),
    ],
)
def test_bad_loads(flags, cause):
    assert cause in refused("simulate", MINE, *flags)
