import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.protection.readings import read
from monitor.protection.types import MAX_PLAUSIBLE_A
from tests.rigs.elements import play, relay, trailing

CABLES = st.sampled_from(
    [
        trailing(),
        trailing("G-GC 4 flat"),
        relay(),
        relay({"cooling_time_constant": "1 h"}),
        relay({"conductor": "4 AWG", "cooling_time_constant": "30 min"}),
    ]
)


def loads(most_a, longest_s):
    row = st.tuples(st.floats(1e-3, longest_s), *[st.floats(0, most_a)] * 3)
    return st.lists(row, min_size=2, max_size=12).map(np.array)


def run(protected, rows):
    return play(protected, np.cumsum(rows[:, 0]) - rows[0, 0], rows[:, 1:])


@given(CABLES, loads(300, 600), st.integers(0, 11), st.integers(1, 3), st.floats(0, 200))
def test_more_current_is_never_cooler(protected, rows, row, phase, more_a):
    heavier = rows.copy()
    heavier[row % len(rows), phase] += more_a
    light, heavy = run(protected, rows)[2], run(protected, heavier)[2]
    assert (heavy.conductor_c >= light.conductor_c - 0.05).all()  # Two runs take different steps.
    assert (heavy.exponential_c >= light.exponential_c - 1e-9).all()


@given(CABLES, loads(1000, 600))
def test_no_load_decays_to_ambient(protected, rows):
    trace = run(protected, np.vstack([rows, [1, 0, 0, 0], [1e6, 0, 0, 0]]))[2]
    assert (trace.conductor_c >= protected.cable.ambient_c - 0.01).all()
    assert (trace.conductor_c[-1], trace.exponential_c[-1]) == pytest.approx(
        (protected.cable.ambient_c,) * 2, abs=0.01
    )


@given(CABLES, loads(MAX_PLAUSIBLE_A, 1e8))
def test_aging_never_falls_and_all_stays_finite_even_in_runaway(protected, rows):
    element, _, trace = run(protected, rows)
    assert (np.diff(trace.life_consumed) >= 0).all()
    assert np.isfinite([trace.conductor_c, trace.exponential_c, trace.life_consumed]).all()
    reading = read(element, emergency=True)
    numbers = [each for each in reading if isinstance(each, float)] + [a for _, a in reading.emergency_a]
    assert not np.isnan(numbers).any()


@given(CABLES, loads(400, 600), st.floats(1, 1e7))
def test_missing_data_never_cools(protected, rows, lost_s):
    element, _, trace = run(
        protected, np.vstack([rows, [1, np.nan, np.nan, np.nan], [lost_s, np.nan, np.nan, np.nan]])
    )
    assert trace.conductor_c[-1] >= trace.conductor_c[-2] - 1e-6
    assert trace.exponential_c[-1] >= trace.exponential_c[-2] - 1e-6
    assert "data-loss" in element.alarms
