import math

import numpy as np
import pytest

import cablewatch
from tests.rigs.commands import MINE, RELAY, cables, refused, run, written


def test_a_nameplate_gives_back_its_own_relay_curve(tmp_path):
    (cable,) = cables("curve", written(tmp_path, "site.toml", RELAY))
    assert cable["relay"]["pickup_a"] == 100
    assert 598 <= cable["relay"]["time_constant_s"] <= 600
    assert cable["relay"]["cooling_time_constant_s"] == pytest.approx(600, rel=0.01)
    for point in cable["points"]:
        reached = -math.expm1(-point["time_s"] / 600)
        assert point["cold_a"] == pytest.approx(100 / math.sqrt(reached), rel=1e-3)
        assert point["hot_a"] == pytest.approx(100 * math.sqrt(0.81 + 0.19 / reached), rel=1e-3)
        assert point["adiabatic_cold_a"] is None


def test_the_limit_runs_from_the_adiabatic_curve_to_the_rating(tmp_path):
    (cable,) = cables("curve", MINE, "--cable", "2-0", "--plot", tmp_path / "curve.svg")
    first, *_, last = cable["points"]
    assert (first["time_s"], last["time_s"]) == (0.01, 86400)
    assert [first["cold_a"], first["hot_a"]] == pytest.approx(
        [first["adiabatic_cold_a"], first["adiabatic_hot_a"]], rel=0.02
    )
    assert first["short_circuit_a"] == pytest.approx(143 * 67.43 / math.sqrt(0.01), rel=0.005)
    rated_a = cablewatch.load_site(MINE).rate("2-0").ampacity_a
    assert [last["cold_a"], last["ieee242_cold_a"]] == pytest.approx([rated_a] * 2, rel=1e-3)
    assert rated_a - 1 < cable["relay"]["pickup_a"] <= rated_a
    assert "IEEE 242, hot" in (tmp_path / "curve.svg").read_text(encoding="utf-8")


def test_a_replay_of_a_point_ends_at_the_limit_with_the_allowance(tmp_path):
    site = written(
        tmp_path,
        "site.toml",
        MINE.read_text().replace('name = "2-0"', 'name = "2-0"\nhot_spot_allowance = "8 K"'),
    )
    (cable,) = cables("curve", site, "--cable", "2-0", "--limit", "130 degC", "--preload", "300 A")
    for point in cable["points"][::4]:
        time_s, current_a = [0, 1e5, 1e5 + point["time_s"]], [300, point["hot_a"], 0]
        result = cablewatch.load_site(site).replay("2-0", time_s, current_a, gap_s=math.inf)
        assert result.conductor_c[1:] == pytest.approx([cable["hot_c"], 130], abs=0.1)


def peak_under_relay_c(relay, cooling_s):
    """Random rests, and overloads that each take the relay to its trip."""
    dice, state, time_s, current_a = np.random.default_rng(2), 0.0, [0.0], []
    for span_s in np.exp(dice.uniform(-3, 9, 1500)):
        resting = dice.random() < 0.4
        reached = -math.expm1(-span_s / (cooling_s if resting else relay["time_constant_s"]))
        load = 0 if resting else state + (1 - state) / reached
        state += (load - state) * reached
        time_s.append(time_s[-1] + span_s)
        current_a.append(relay["pickup_a"] * math.sqrt(load))
    return cablewatch.load_site(MINE).replay("2-0", time_s, [*current_a, 0], gap_s=math.inf).peak_conductor_c


def test_repeated_overloads_need_the_cooling_time_constant():
    relay = cables("curve", MINE, "--cable", "2-0")[0]["relay"]
    assert 88 < peak_under_relay_c(relay, relay["cooling_time_constant_s"]) < 90.5
    forgetful_c = peak_under_relay_c(relay, relay["time_constant_s"])
    assert relay["peak_after_rest_c"] - 3 < forgetful_c < relay["peak_after_rest_c"] + 0.5


def test_the_table():
    text = run("curve", MINE, "--cable", "4-0")
    assert all(part in text for part in ("10 ms", "24 h", "IEEE 242", "Relay: pickup at most"))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--limit", "15 degC"], "leaves no room"),
        (["--preload", "400 A"], "preload must be below"),
        (["--limit", "130"], "--limit"),
    ],
)
def test_bad_flags(flags, cause):
    assert cause in refused("curve", MINE, *flags)
