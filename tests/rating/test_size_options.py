import json

import pytest

from tests.rigs.commands import refused, run
from tests.rigs.support import ROOT

SIZE = ("size", ROOT / "config" / "substation.toml", "--cable", "feeder-north")


def test_real_power_draws_more_current_than_apparent_power():
    apparent, real = (
        json.loads(run(*SIZE, "--power", power, "--power-factor", "0.8", "--json"))["current_a"]
        for power in ("2 MVA", "2000 kW")
    )
    assert real == pytest.approx(apparent / 0.8)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--power", "500 hp"], "in VA or W"),
        (["--current", "90 A", "--max-drop", "2 %"], "give --length too"),
        (["--current", "90 A", "--fault-duration", "3 s"], "give --fault too"),
    ],
)
def test_no_option_is_silently_misread(flags, cause):
    assert cause in refused(*SIZE, *flags)
