"""A short campaign. `make campaign` is the long one."""

from collections import Counter

import pytest

from tests.campaign.trial import SAFEGUARDS, has_failed, run, verdicts

SEEDS = range(60)


def test_the_protection_meets_every_criterion():
    total = Counter()
    for seed in SEEDS:
        total.update(counts := run(seed))
        assert not has_failed(counts), f'replay it with: make campaign ARGS="--seed {seed}"'
    assert all(verdicts(total).values()), verdicts(total)
    assert min(total[name] for name in ("faults", "operations", "overloads", "normal_hours", "settled_s")) > 5


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(2337, id="a sensor slides off a cooling cable"),
        pytest.param(2600, id="three spikes in an overload"),
        pytest.param(2891, id="a sensor falls far in one reading"),
    ],
)
def test_a_rare_coincidence_is_met(seed):
    assert not has_failed(run(seed))


@pytest.mark.parametrize("safeguard", SAFEGUARDS)
def test_it_fails_with_a_safeguard_switched_off(safeguard):
    def shows_it(seed):
        counts = run(seed, safeguard)
        if not has_failed(counts) and counts["nuisance_alarms"] < 10:
            return False
        with_it = run(seed)
        return not has_failed(with_it) and with_it["nuisance_alarms"] < 3

    assert any(map(shows_it, range(200)))
