import json

import pytest

from tests.rigs.commands import cables, refused, run, written

SITE = '[[cable]]\nname = "miner"\ntype = "G-GC 2/0 round"\nambient = "20 degC"\n'
DUTY = ("--interval", "260 A for 5 min", "--interval", "off for 10 min")


def sized(site, *flags):
    return json.loads(run("size", site, *flags, "--json"))


def test_the_smallest_size_is_the_first_that_simulate_finds_cool_enough(tmp_path):
    result = sized(written(tmp_path, "site.toml", SITE), *DUTY)
    *_, too_small, enough = result["tried"]
    assert (result["smallest"], result["current_a"]) == (enough["type"], 260)
    assert "for 150 A RMS" in result["tried"][0]["refusal"]
    assert enough["settled_peak_c"] <= 90 < too_small["settled_peak_c"]
    site = written(tmp_path, "chosen.toml", SITE.replace("G-GC 2/0 round", enough["type"]))
    (played,) = cables("simulate", site, *DUTY, "--repeat", "60")
    assert played["peak_conductor_c"] == pytest.approx(enough["settled_peak_c"], abs=0.03)
    assert cables("rate", site)[0]["ampacity_a"] < 260


def test_a_recording_of_the_cycle_needs_the_same_cable(tmp_path):
    site = written(tmp_path, "site.toml", SITE)
    load = written(
        tmp_path, "load.csv", "min;F1\n" + "".join(f"{m};{'0,26' if m < 5 else 0}\n" for m in range(16))
    )
    recorded = sized(site, "--load", load, "--time-column", "min", "--current-column", "F1 [kA]")
    peaks_c = [
        [each["settled_peak_c"] for each in found["tried"][-2:]] for found in (recorded, sized(site, *DUTY))
    ]
    assert peaks_c[0] == pytest.approx(peaks_c[1], abs=0.1)
    assert "current from 'F1'" in recorded["notes"][0]


def test_an_even_duty_needs_what_its_current_needs_and_an_allowance_counts(tmp_path):
    site, spliced = (
        written(tmp_path, "a.toml", SITE),
        written(tmp_path, "b.toml", SITE + 'hot_spot_allowance = "25 K"'),
    )
    even = ("--interval", "150 A for 1 s")
    assert sized(site, *even)["smallest"] == sized(site, "--current", "150 A")["smallest"]
    assert len(sized(spliced, *even)["tried"]) > len(sized(site, *even)["tried"])


def test_refusals(tmp_path):
    site, load = (
        written(tmp_path, "site.toml", SITE),
        written(tmp_path, "load.csv", "time_s,current\n0,900\n"),
    )
    assert "covers no time" in refused("size", site, "--load", load)
    assert "not both" in refused("size", site, "--load", load, *DUTY)
    assert "go with --load" in refused("size", site, *DUTY, "--timezone", "UTC")
