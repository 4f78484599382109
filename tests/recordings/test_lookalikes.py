"""Invented files shaped like real ones, through the commands."""

import json

import pytest

from tests.rigs.commands import cables, refused, run, written
from tests.rigs.support import DATA

FOLDER = DATA / "lookalikes"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_each_gives_its_result(name):
    expected, arguments = EXPECTED[name], ("replay", FOLDER / "site.toml", FOLDER / name)
    if "refusal" in expected:
        assert expected["refusal"] in refused(*arguments)
        assert expected["refusal"] in run("inspect", FOLDER / name)
    elif "mentions" in expected:
        assert expected["mentions"] in run(*arguments)
        assert expected["mentions"] in run("inspect", FOLDER / name)
    else:
        inspected = json.loads(run("inspect", FOLDER / name, "--json"))["loads"]
        for (found,) in (cables(*arguments), inspected):
            assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-3)


def test_inspect_shows_times_gaps_and_flags(tmp_path):
    times = [f"2026-01-13 {hour}:{minute:02}" for hour in (10, 13) for minute in range(10)]
    path = written(tmp_path, "log.csv", "time,F1 amps,F2 amps,In\n" + "".join(f"{t},5,,1\n" for t in times))
    document = json.loads(run("inspect", path, "--json"))
    first, second = document["loads"]
    assert (first["start"], first["end"]) == ("2026-01-13T10:00:00", "2026-01-13T13:09:00")
    assert (first["usual_spacing_s"], first["gaps"], first["longest_gap_s"]) == (60, 1, 171 * 60)
    assert (first["flags"], second["samples"]) == ('--current-column "F1 amps"', 0)
    assert document["other_currents"] == ["In"]
    assert "1, the longest 2.9 h" in run("inspect", path)


def test_inspect_follows_the_flags(tmp_path):
    path = written(tmp_path, "log.csv", "time_s,MVA,miner,I secondary\n0,1,7,2\n60,1,7,2\n")
    assert "Needs --current-scale" in run("inspect", path)
    assert "57.7 A" in run("inspect", path, "--mva", "MVA", "--kv", "10")
    assert "7.0 A" in run("inspect", path, "--current-column", "x=miner")
    assert "names the cable 'miner'" in run("inspect", path, "--cable", "miner")
