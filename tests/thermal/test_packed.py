import copy
import json
import os
import subprocess
import sys

import pytest

from monitor.networks.model import thermal_model
from monitor.thermal import forecast, kernel
from monitor.thermal.network import make_state
from tests.rigs.elements import relay, trailing
from tests.rigs.support import ROOT


def times_to_trip_s():
    times_s = []
    for protected in (trailing(), relay(), relay({"conductor": "4 AWG"})):
        network = thermal_model(protected.cable).network
        state = make_state(network)
        kernel.set_ambient(network, state, 20.0)
        kernel.settle(network, state, 90.0, 1.0)
        kernel.set_currents(state, 400.0, 500.0, 450.0)
        # A copy must not point into its original.
        times_s.append(
            forecast.time_to_reach_s(copy.deepcopy(network), state, copy.deepcopy(state), 90.0, 1e6)
        )
        assert kernel.hottest_c(network, state) == pytest.approx(20)
    return times_s


def test_the_compiled_kernel_does_what_its_source_does_as_plain_python():
    compiled_s = times_to_trip_s()
    script = (
        "from tests.thermal.test_packed import times_to_trip_s as f; print([float(each) for each in f()])"
    )
    plain = subprocess.check_output(
        [sys.executable, "-c", script], cwd=ROOT, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    assert compiled_s == pytest.approx(json.loads(plain), rel=1e-6)
