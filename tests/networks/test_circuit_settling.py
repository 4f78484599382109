"""Every method and installation: the live model agrees with the rating, and with its own emergency ratings."""

from dataclasses import replace

import pytest

from monitor.cables.trench import with_neighbours
from monitor.networks.model import thermal_model
from monitor.protection.neighbours import Neighbourhood
from monitor.protection.readings import emergency_current_a, read
from monitor.rating.engine import rate
from tests.rigs.cables import (
    CASE_0,
    NAMEPLATE,
    PLASTIC_DUCT,
    SUBMARINE,
    buried,
    cable,
    drying,
    site_cables,
    trench,
)
from tests.rigs.networks import YEAR_S, deviation_k, element_of, play, protected_of

TRAILING, SINGLE = "G-GC 2/0 round", "N2XS2Y 240 20kV"
CONDUIT = {"material": "steel", "inner_diameter": "4 in", "outer_diameter": "4.5 in", "shared": True}
REEL = {"kind": "reel", "layers": 3}
ROUTE = [{"name": "floor"}, {"name": "drum", "ambient": "30 degC"} | REEL]
TRENCH = trench(SINGLE, (-0.2, 0.2, 0.7), formation="trefoil")

CABLES = {
    # Unless it is stated, a live model leaves the brochure's convention for T2.
    **{name: replace(each, t2="tb880") for name, each in site_cables("sites/tb880.toml").items()},
    **site_cables("rating/trough.toml"),
    "pump, round": site_cables("sites/esp.toml")["4-round-pp"],
    "pump, flat": site_cables("sites/esp.toml")["6-flat-epdm"],
    "nec": site_cables("sites/nec.toml")["750-copper"],
    "conduit, load factor": cable(
        "rhh-750-copper", buried(duct=CONDUIT, load_factor=0.7), method="neher-mcgrath"
    ),
    "conduit in air": cable("rhh-750-copper", {"duct": CONDUIT}, method="neher-mcgrath"),
    "parallel": cable(SINGLE, buried(formation="flat", parallel=2, phase_order="AAB BCC")),
    "parallel in air": cable(
        SINGLE, {"formation": "trefoil", "parallel": 3, "derating": 0.8, "sunlight": "500 W/m^2"}
    ),
    "parallel three-core": cable("N2XSEY 150 10kV", buried(parallel=3, spacing="0.2 m")),
    "drying": cable(CASE_0, buried(rho=0.6, formation="flat", bonding="cross-bonded", drying=drying(3, 35))),
    "flooded duct": cable("W 2 flat", buried(duct=PLASTIC_DUCT | {"filling": "water"})),
    "direct current": cable(SUBMARINE, buried(), frequency="0 Hz", t2="field"),
    "trailing": cable(TRAILING),
    "trailing in sun": cable(TRAILING, {"sunlight": "1000 W/m^2"}),
    "reel": cable(TRAILING, REEL),
    "nameplate on a reel": cable(None, REEL, nameplate=NAMEPLATE),
    "nameplate with a size, route": cable(None, nameplate=NAMEPLATE | {"conductor": "6 AWG"}, route=ROUTE),
    "route": cable(TRAILING, route=[*ROUTE, {"name": "road"} | buried(duct=PLASTIC_DUCT)]),
    "well and yard": cable("ESP 2 round EPDM", route=[{"name": "yard"}, {"name": "well", "kind": "well"}]),
    "trench": TRENCH["1"],
}


def started(cable):
    element = element_of(cable)
    Neighbourhood([element], lambda name: protected_of(TRENCH[name], name))
    return element


@pytest.mark.parametrize("name", CABLES)
def test_settles_at_its_rated_temperature(name):
    cable = CABLES[name]
    element = started(cable)
    trace = play(element, [0, 30 * YEAR_S], rate(cable).continuous_a)
    assert deviation_k(trace.conductor_c[-1], cable.max_temperature_c) < 0.2
    assert trace.exponential_c[-1] == pytest.approx(cable.max_temperature_c, abs=0.2)
    assert element.status.peak_c < cable.max_temperature_c + 0.2
    assert read(element, forecasts=False).ampacity_a == pytest.approx(rate(cable).continuous_a, rel=1e-3)


@pytest.mark.parametrize("name", CABLES)
@pytest.mark.parametrize("duration_s", [900, 3600, 86400])
def test_an_emergency_rating_ends_at_the_limit(name, duration_s):
    cable, week_s = CABLES[name], 7 * 86400
    element = started(cable)
    play(element, [0, week_s], 0.7 * rate(cable).continuous_a)
    emergency_a = emergency_current_a(element, duration_s)
    trace = play(element, [week_s, week_s + duration_s], emergency_a)
    assert emergency_a > 0.999 * rate(cable).continuous_a
    assert deviation_k(trace.conductor_c[-1], cable.max_temperature_c) < 0.5


@pytest.mark.parametrize("name", CABLES)
def test_a_cold_start_is_at_the_ambient(name):
    cable = CABLES[name]
    warmest_c = max(part.ambient_c for part in cable.parts)
    assert play(started(cable), [0], 0).conductor_c[0] == pytest.approx(warmest_c, abs=0.01)


def test_a_buried_circuit_needs_only_a_small_network():
    inputs, modes = thermal_model(CABLES["case0-1-solid-eddy"]).network.gain.shape
    assert inputs <= 10
    assert modes <= 28


def test_a_cable_too_deep_to_settle_in_centuries_still_has_emergency_ratings():
    element = element_of(cable("N2XSEY 150 10kV", buried(300, 5)))
    play(element, [0], 0)
    trace = play(element, [0, 900], emergency_current_a(element, 900))
    assert trace.conductor_c[-1] == pytest.approx(90, abs=0.5)


def test_a_route_in_a_trench_settles_beside_its_neighbour():
    def laid(offset_m):
        return buried(rho=2, trench="road", offset=f"{offset_m} m")

    route = [{"name": "pole", "ambient": "25 degC"}, {"name": "road"} | laid(0)]
    cables = with_neighbours(
        {"a": cable("N2XSEY 150 10kV", route=route), "b": cable("N2XSEY 95 10kV", laid(0.3))}
    )
    for name, each in cables.items():
        element = element_of(each, name)
        Neighbourhood([element], lambda name: protected_of(cables[name], name))
        trace = play(element, [0, 300 * YEAR_S], rate(each).ampacity_a)
        assert trace.conductor_c[-1] == pytest.approx(90, abs=0.2)
        shared_w_per_m = element.model.network.shared_heat @ element.memory.state.inputs
        assert shared_w_per_m == pytest.approx(element.model.rated_loss_w_per_m, rel=2e-3)


def test_the_steepest_drying_that_is_rated_settles_from_moist_soil():
    feeder = cable("N2XSEY 150 10kV", buried(rho=1.5, drying=drying(6)), ambient_c=-10)
    trace = play(element_of(feeder), [0, 3000 * YEAR_S], rate(feeder).ampacity_a)
    assert trace.conductor_c[-1] == pytest.approx(90, abs=0.2)
