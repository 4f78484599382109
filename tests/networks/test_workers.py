"""Networks built in other processes."""

import os
import time
from functools import partial

import pytest

from monitor.networks import workers


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    monkeypatch.setattr(workers, "WORTH_WORKERS_S", 0.0)
    monkeypatch.setattr(workers, "_most_workers", lambda: 2)


def test_each_job_comes_once_and_the_caller_does_those_that_workers_fail_at(tmp_path):
    """The caller dawdles until a worker has started. One job raises there, and two end their workers."""
    jobs = {number: (tmp_path / str(number)).touch for number in range(1000)}
    jobs |= {number: partial(os._exit, 1) for number in (980, 990)} | {970: partial(int, "x")}
    came = []
    for number in workers.as_they_come(jobs):
        came.append(number)
        if len(came) > 2 and not any(tmp_path.iterdir()):
            time.sleep(0.1)
    assert sorted(came) == list(jobs)
    assert 2 < len(list(tmp_path.iterdir())) <= 988


def test_without_a_cache_to_leave_results_in_none_is_started(monkeypatch):
    monkeypatch.setattr(workers, "can_keep", lambda: False)
    monkeypatch.setattr(workers, "_shared_out", None)
    assert list(workers.as_they_come(dict.fromkeys(range(9), int))) == list(range(9))
