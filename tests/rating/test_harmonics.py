import cmath
import math

import pytest
from scipy.special import jv

from monitor.rating.ac_resistance import proximity_factor
from monitor.rating.engine import rate
from tests.rigs.cables import NAMEPLATE, ampacity_a, buried, cable, sheet
from tests.rigs.shapes import DRIVE, LIGHTING, low_voltage

RMS_OVER_FUNDAMENTAL = math.hypot(1, 0.35, 0.15, 0.08)
TREFOIL = buried(formation="trefoil")


@pytest.mark.parametrize("argument", [1, 2.8, 4, 8, 16])
def test_proximity_beyond_the_standards_range_follows_the_bessel_solution(argument):
    """Each of three distant conductors has 1.5 (d / s)^2 G(x)."""
    inner = argument * cmath.exp(-0.25j * math.pi)
    exact = 1.5 * 0.1**2 * -(argument**2) / 8 * (jv(2, inner) / jv(0, inner)).imag
    frequency_hz = argument**2 * 1e-4 / (8e-7 * math.pi)
    assert proximity_factor(1e-4, frequency_hz, 1, 0.1) == pytest.approx(exact, rel=0.06)


@pytest.mark.parametrize(
    ("kind", "place", "keys"),
    [
        ("SHD-GC 2/0 2kV", None, {}),
        ("N2XS2Y 800 20kV", TREFOIL, {}),
        (low_voltage(3, "sector", "steel"), buried(), {}),
        ("ESP 1/0 round EPDM", None, {}),
        (None, None, {"nameplate": NAMEPLATE | {"conductor": "4/0 AWG"}}),
    ],
)
def test_harmonics_raise_the_losses_and_correct_the_meter(kind, place, keys):
    sine_a, fundamental_a, rms_a = (
        ampacity_a(kind, place, harmonics=each, **keys)
        for each in (None, DRIVE, DRIVE | {"meter": "true-rms"})
    )
    assert 0.75 * sine_a < rms_a < 0.999 * sine_a
    assert rms_a / fundamental_a == pytest.approx(RMS_OVER_FUNDAMENTAL, rel=1e-4)


def test_each_order_has_the_losses_of_its_own_frequency():
    def loss_ohm_per_m(**keys):
        laid = cable(low_voltage(3, armour="steel"), buried(), **keys)
        return sheet(laid)["loss_w_per_m"] / rate(laid).ampacity_a ** 2

    both = loss_ohm_per_m(frequency="50 Hz", harmonics={"spectrum": {"5": "50 %"}, "meter": "fundamental"})
    apart = loss_ohm_per_m(frequency="50 Hz") + 0.25 * loss_ohm_per_m(frequency="250 Hz")
    assert both == pytest.approx(apart, rel=1e-3)


def test_a_distortion_alone_is_a_six_pulse_drives():
    laid = cable("NYY 4x95", harmonics={"distortion": "30 %", "meter": "fundamental"})
    assert sheet(laid)["rms_over_reading"] == pytest.approx(math.hypot(1, 0.3))
    assert "third harmonics" in rate(laid).warnings[0]


@pytest.mark.parametrize("place", [None, buried()])
def test_third_harmonics_heat_a_neutral_but_no_earth(place):
    neutral = cable("NYY 4x95", place, harmonics=LIGHTING)
    assert sheet(neutral)["neutral_over_reading"] == pytest.approx(3 * 0.6 / math.hypot(1, 0.6, 0.2))
    assert rate(neutral).ampacity_a < 0.8 * ampacity_a(
        "NYY 4x95", place, harmonics=LIGHTING, fourth_core="earth"
    )


@pytest.mark.parametrize(
    ("harmonics", "keys", "reason"),
    [
        ({"distortion": "30 %"}, {}, "say what is measured"),
        ({"meter": "true-rms"}, {}, "either a spectrum or a distortion"),
        (DRIVE | {"spectrum": {"1": "100 %"}}, {}, "from 2 to 50"),
        (DRIVE | {"spectrum": {"5": 0.3}}, {}, "needs a unit"),
        (DRIVE | {"spectrum": [30, 12]}, {}, "each order"),
        (DRIVE, {"frequency": "0 Hz"}, "alternating current"),
    ],
)
def test_refused(harmonics, keys, reason):
    with pytest.raises(ValueError, match=reason):
        cable("NYY 4x95", harmonics=harmonics, **keys)
