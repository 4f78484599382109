"""Live models in ground that the formulae do not reach, against other programs, measurements and their ratings."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.protection.neighbours import Neighbourhood
from monitor.rating.engine import rate
from monitor.site.loading import load_site
from tests.rigs.cables import (
    CASE_0,
    PLASTIC_DUCT,
    bank,
    buried,
    cable,
    drying,
    sheet,
    site_cables,
    stratum,
    trench,
)
from tests.rigs.networks import YEAR_S, deviation_k, element_of, play, protected_of
from tests.rigs.support import DATA, ROOT

LONE, SINGLE = "N2XSEY 150 10kV", "NA2XS2Y 150 20kV"
MEASURED = ROOT.parent / "shared" / "reference" / "measured"
DARMSTADT_DUCT = {
    "material": "plastic",
    "inner_diameter": "147.6 mm",
    "outer_diameter": "157.2 mm",
    "shared": True,
}
GROUT = {"filling": "grout", "filling_resistivity": "0.4 K*m/W"}
ROAD = [stratum(0, 0.15, 3.5, 6), stratum(0.16, 0.5, 2.5, 5), stratum(0.7, 1.3, 0.6, 1.2)]
FLAT = {"formation": "flat", "spacing": "250 mm", "bonding": "single-point", "eddy_losses": False}
UNDER_A_ROAD = cable(CASE_0, buried(soil_heat_capacity="2 MJ/(m^3*K)", strata=ROAD, **FLAT))
DRYING_BANK = cable(LONE, buried(bank=bank(0.9, 0.25), drying=drying(3, 32)))
DRYING_PAIR = trench(LONE, (-0.15, 0.15), bank=bank(0.6, 0.4), drying=drying(2.5, 40))


def darmstadt(duct):
    place = buried(0.671, 0.7, bonding="single-point", duct=duct)
    return cable(SINGLE, place, 6, voltage="1 kV", frequency="50 Hz")


def steady_c(cables, currents_a):
    """Each circuit's cores, after centuries beside the others."""
    elements = [element_of(each, name) for name, each in cables.items()]
    neighbourhood = Neighbourhood(elements, lambda name: protected_of(cables[name], name))
    for century in range(25):
        traces = [
            play(each, [100 * YEAR_S * century], at_a)
            for each, at_a in zip(elements, currents_a, strict=True)
        ]
        neighbourhood.exchange()
    return np.array([trace.cores_c[-1] for trace in traces])


def test_under_a_road_from_hours_to_its_steady_state():
    load, expected = (
        np.loadtxt(DATA / "buried" / f"under-a-road.{kind}.csv", delimiter=",", skiprows=1)
        for kind in ("load", "expected")
    )
    assert (
        deviation_k(play(element_of(UNDER_A_ROAD), load[:, 0], load[:, 1:]).conductor_c, expected[:, 1]) < 2
    )


def test_cymcaps_banks_under_a_road():
    west_c, east_c = steady_c(site_cables("rating/cymcap.toml"), (1288, 1288))
    assert deviation_k([west_c, east_c[::-1]], [80.6, 86.7, 88.4]) < 3


@pytest.mark.parametrize(("name", "filling"), [("air", {}), ("grout", GROUT)])
def test_darmstadts_trefoil_in_one_duct(name, filling):
    if not MEASURED.exists():
        pytest.skip("the measurements are not ours to ship")
    time_s, current_a, measured_c = np.genfromtxt(MEASURED / f"darmstadt-step-{name}.csv", delimiter=",")[
        1:
    ].T
    ours_c = play(element_of(darmstadt(DARMSTADT_DUCT | filling)), time_s, current_a).conductor_c
    assert deviation_k(ours_c[np.isfinite(measured_c)], measured_c[np.isfinite(measured_c)]) < 4


def test_darmstadts_direct_burial_is_missed_by_no_more_than_the_manual_says():
    """Verschaffel-Drefke et al., Energies 14, 7189: the laboratory's soil values, and the conductor at 310 A.

    The soil's temperature in that test is known only for the sand, and is assumed for the others.
    """
    measured_c, ours_c = {0.52: 50.75, 0.48: 45.05, 0.7: 65.83, 0.66: 81.6}, []
    for rho in measured_c:
        place = buried(0.623, rho, formation="trefoil", bonding="single-point")
        ours_c.append(
            steady_c({"a": cable(SINGLE, place, 11.9, voltage="1 kV", frequency="50 Hz")}, [310]).max()
        )
    assert deviation_k(ours_c, list(measured_c.values())) < 37


STEEL_PIPE = PLASTIC_DUCT | GROUT | {"material": "steel", "shared": True}
BORE = {"diameter": "0.5 m", "thermal_resistivity": "1.5 K*m/W"}
SAND = [stratum(0.8, 1.2, 0.8, 0.6, dry_resistivity="3.5 K*m/W")]
GROUNDS = {
    "strata": {"a": UNDER_A_ROAD},
    "shared duct": {"a": darmstadt(DARMSTADT_DUCT)},
    "grouted duct": {"a": darmstadt(DARMSTADT_DUCT | GROUT)},
    "grouted pipe in a bore": {"a": cable(SINGLE, buried(9, bank=BORE, duct=STEEL_PIPE))},
    "shallow trefoil": {"a": cable(CASE_0, buried(0.15, formation="trefoil"))},
    "drying backfill, daily cycle": {
        "a": cable(
            SINGLE, buried(strata=SAND, drying=drying(2, 40), load_factor=0.7, **FLAT), method="neher-mcgrath"
        )
    },
    "drying slim bank": {"a": DRYING_BANK},
    "drying bank with two circuits": DRYING_PAIR,
    "two banks": site_cables("rating/cymcap.toml"),
    "the shipped duct bank": {
        name: each.cable
        for name, each in load_site(ROOT / "config" / "duct-bank.toml").protected_cables.items()
    },
}


@pytest.mark.parametrize("name", GROUNDS)
def test_every_ground_settles_on_its_rating(name):
    cables = GROUNDS[name]
    cores_c = steady_c(cables, [rate(each).continuous_a for each in cables.values()])
    assert deviation_k(cores_c.max(axis=1), 90) < 0.2


@pytest.mark.parametrize("limit_c", [50, 65, 80, 110])
@pytest.mark.parametrize(
    "feeder", [DRYING_BANK, GROUNDS["drying backfill, daily cycle"]["a"]], ids=["bank", "backfill"]
)
def test_ground_dries_at_other_loads_as_a_rating_has_it(feeder, limit_c):
    rerated = replace(feeder, body=feeder.body.model_copy(update={"max_temperature_c": limit_c}))
    ours_c = steady_c({"a": feeder}, [rate(rerated).continuous_a]).max()
    assert deviation_k(ours_c, limit_c) < 2
    assert ours_c > limit_c - 0.7


def test_ground_dries_less_beside_an_idle_neighbour():
    ours_c = steady_c(DRYING_PAIR, (sheet(DRYING_PAIR["0"])["alone_ampacity_a"], 0))[0].max()
    assert deviation_k(ours_c, 90) < 2
    assert ours_c > 89.3
