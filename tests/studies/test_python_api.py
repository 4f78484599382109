import re

import numpy as np
import polars as pl
import pytest

import cablewatch
from tests.rigs.commands import MINE, cables
from tests.rigs.support import ROOT


def test_rating_and_replay_are_those_of_the_commands(tmp_path):
    site = cablewatch.load_site(str(MINE))
    assert site.cables == ("2-0", "4-0")
    assert site.rate("2-0").ampacity_a == cables("rate", MINE)[0]["ampacity_a"]
    time_s = np.append(np.arange(300), np.arange(900, 1000)) * 10.0
    phases_a = np.random.default_rng(1).uniform(200, 700, (400, 3)).round(1)
    columns = dict(zip(("ia", "ib", "ic"), phases_a.T, strict=True))
    pl.DataFrame({"time_s": time_s, **columns, "ambient_c": 31}).write_csv(tmp_path / "load.csv")
    (cable,) = cables(
        "replay", MINE, tmp_path / "load.csv", "--cable", "2-0", "--trace", tmp_path / "trace.csv"
    )
    result = site.replay("2-0", time_s + 77, phases_a, ambient_c=31)
    assert result.conductor_c == pytest.approx(
        pl.read_csv(tmp_path / "trace.csv")["conductor_c"].to_numpy(), abs=1e-4
    )
    assert (result.life_consumed, result.assumed_s) == (cable["life_consumed"], cable["assumed_s"])
    assert result.events == [(each["time_s"], each["alarm"], each["active"]) for each in cable["events"]]
    assert result.cores_c.shape == (400, 3)


def test_dates_lists_and_missing_readings():
    site = cablewatch.load_site(MINE)
    dates = np.datetime64("2026-01-13T10:00") + np.arange(4) * np.timedelta64(5, "m")
    steady = site.replay("2-0", [0, 300, 600, 900], 250, initial=40)
    broken = site.replay("2-0", dates, np.ma.masked_equal([250, 0, 250, 250], 0), initial=40)
    assert broken.conductor_c == pytest.approx(steady.conductor_c, abs=0.02)
    assert (steady.conductor_c[0], broken.assumed_s) == pytest.approx((40, 300))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"cable": "2/0"}, "did you mean"),
        ({"time_s": [0, 0]}, "rise strictly"),
        ({"time_s": []}, "at least one"),
        ({"current_a": [1, 2, 3]}, "shape"),
        ({"current_a": ["a", "b"]}, "must be numbers"),
        ({"current_a": [np.nan, 1]}, "must begin with"),
        ({"ambient_c": 500}, "ambient_c"),
        ({"initial": "hot"}, "initial"),
        ({"gap_s": 0}, "gap_s"),
    ],
)
def test_bad_arguments(changes, cause):
    with pytest.raises(cablewatch.InputError, match=cause):
        cablewatch.load_site(MINE).replay(**{"cable": "2-0", "time_s": [0, 1], "current_a": 5} | changes)


def test_the_manual_runs_and_names_the_whole_interface(monkeypatch, capsys):
    page = (ROOT / "docs" / "python-api.md").read_text(encoding="utf-8")
    monkeypatch.chdir(ROOT)
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert capsys.readouterr().out
    assert all(f"`{name}" in page for name in cablewatch.__all__)
