"""Multi-core cables outside plain air, against their whole cross-section with the real surroundings at its outline."""

import math

import numpy as np
import pytest
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu
from scipy.special import kve

from monitor.networks.model import thermal_model
from monitor.rating.engine import rate
from monitor.rating.field.conduction import section_field
from monitor.rating.field.mesh import triangulate
from monitor.thermal.network import JOULE
from tests.rigs.cables import PLASTIC_DUCT, SUBMARINE, buried, cable, sheet

TIMES_S = np.array([0.1, 10, 400, 1500, 6000, 1e5])
STEHFEST = (1, -49, 366, -858, 810, -270)
SUN, SOIL = {"sunlight": "500 W/m^2"}, buried(3, soil_heat_capacity="2 MJ/(m^3*K)")


def surroundings(feeder, length_m, rate_per_s):
    """The Laplace transform of their conductance: a film, or endless soil by its harmonics around the cable."""
    if feeder.installation.kind != "buried":
        return diags_array(length_m / length_m.sum() / sheet(feeder)["t4_k_m_per_w"])
    on = np.flatnonzero(length_m)
    angles, orders = np.arctan2(*triangulate(feeder.construction)[0][on].T), np.arange(16)
    radius_m = feeder.construction.outer_diameter_m / 2
    x = radius_m * math.sqrt(rate_per_s * 2e6)
    transfer = x * (kve(orders - 1, x) + kve(orders + 1, x)) / (2 * kve(orders, x) * radius_m)
    kernel = np.cos((angles[:, None] - angles)[..., None] * orders) @ (
        (transfer - transfer[-1]) * np.where(orders, 2, 1)
    )
    block = kernel * np.outer(length_m[on], length_m[on]) / length_m.sum() + np.diag(
        transfer[-1] * length_m[on]
    )
    return csc_array((block.ravel(), (on.repeat(len(on)), np.tile(on, len(on)))), shape=(len(length_m),) * 2)


def field_steps(feeder):
    """Each conductor's rise after a step of 1 W/m in each, by Stehfest's inversion. Shape (times, 3, 3)."""
    field = section_field(feeder.construction, feeder.voltage_v)
    conductors, length_m = field.ports[:, :3], field.ports[:, 3:] @ field.sector_m
    rises = np.zeros((len(TIMES_S), 3, 3))
    for rise, time_s in zip(rises, TIMES_S, strict=True):
        for term, weight in enumerate(STEHFEST, 1):
            rate_per_s = term * math.log(2) / time_s
            stored = diags_array(rate_per_s * field.capacity_j_per_m_k)
            system = field.conduction_w_per_m_k + stored + surroundings(feeder, length_m, rate_per_s)
            rise += weight / term * conductors.T @ splu(csc_array(system)).solve(conductors)
    return rises


@pytest.mark.parametrize(
    ("kind", "place"),
    [("G-GC 2/0 round", SOIL), ("G-GC 4 flat", SUN), ("N2XSEY 150 10kV", SOIL), (SUBMARINE, SOIL)],
    ids=["round, buried", "flat, in sun", "screened, buried", "submarine"],
)
def test_no_core_reads_low_at_any_speed(kind, place):
    feeder = cable(kind, place)
    network, expected = thermal_model(feeder).network, field_steps(feeder)
    heats = [network.laws[:, :2].tolist().index([JOULE, core]) for core in range(3)]
    grown = -np.expm1(-TIMES_S[:, None, None] * network.rates_per_s[0])
    ours = (network.readout[:3] * grown) @ network.gain[heats].T
    for load in ((1, 1, 1), (1, 0, 0), (0, 1, 0), (1, 1, 0)):
        errors = (ours @ load).max(axis=1) / (expected @ load).max(axis=1) - 1
        print(f"{load}: {errors.min():+.1%} to {errors.max():+.1%}")
        assert -0.02 < errors.min() <= errors.max() < 0.06


def test_a_surface_that_is_less_evened_out_has_more_resistance_inside():
    in_soil, in_duct = (
        sheet(cable("G-GC 4 flat", place))["t1_k_m_per_w"] for place in (buried(), buried(duct=PLASTIC_DUCT))
    )
    assert in_duct > 1.02 * in_soil


def test_the_warning_about_the_convention_counts_an_uneven_surface():
    usual, by_field = (cable("N2XSEY 150 10kV", SOIL, t2=t2) for t2 in ("tb880", "field"))
    assert any("optimistic" in warning for warning in rate(usual).warnings)
    both = sheet(usual)["t2_field_k_m_per_w"] + sheet(usual)["t3_k_m_per_w"]
    parts = ("t2_k_m_per_w", "t2_around_sheaths_k_m_per_w", "t3_k_m_per_w")
    assert both == pytest.approx(sum(sheet(by_field)[part] for part in parts), rel=1e-3)


def test_only_a_rating_of_ones_own_type_follows_the_convention_unasked():
    for kind, rated_by in ((SUBMARINE, "tb880"), ("N2XSEY 150 10kV", "field")):
        stated_a = {t2: rate(cable(kind, SOIL, t2=t2)).ampacity_a for t2 in ("tb880", "field")}
        assert stated_a["field"] < 0.99 * stated_a["tb880"]
        assert rate(cable(kind, SOIL)).ampacity_a == stated_a[rated_by]
        assert thermal_model(cable(kind, SOIL)).rating.ampacity_a == stated_a["field"]
    told = cable(SUBMARINE, SOIL, t2="tb880")
    assert thermal_model(told).rating.ampacity_a == rate(told).ampacity_a
