"""What lies outside a formula's range, or makes no sense, is refused with the reason."""

import pytest

from monitor.cables.errors import InputError
from monitor.cables.trench import with_neighbours
from monitor.rating.engine import rate
from tests.rigs.cables import CASE_0, PLASTIC_DUCT, SUBMARINE, buried, cable, drying, trench

TREFOIL, FLAT = {"formation": "trefoil"}, {"formation": "flat"}


def bank(width_m, height_m):
    return {"bank": {"width": f"{width_m} m", "height": f"{height_m} m", "thermal_resistivity": "1 K*m/W"}}


@pytest.mark.parametrize(
    ("kind", "place", "keys", "reason"),
    [
        (CASE_0, buried(), {}, "need a formation"),
        (CASE_0, buried(0.15, **TREFOIL), {}, "hold from a depth"),
        (CASE_0, buried(0.03, spacing="1 m", **FLAT), {}, "break the surface"),
        (CASE_0, buried(spacing="50 mm", **FLAT), {}, "overlap"),
        (CASE_0, buried(**FLAT, **bank(2, 0.4)), {}, "ratio of up to 3"),
        (CASE_0, buried(**FLAT, **bank(0.2, 0.2)), {}, "must hold"),
        (CASE_0, buried(0.3, **FLAT, **bank(0.7, 0.7)), {}, "reaches the surface"),
        (CASE_0, buried(duct=PLASTIC_DUCT | {"material": "steel"}, **FLAT), {}, "induction"),
        (CASE_0, buried(duct=PLASTIC_DUCT | {"shared": True}), {}, "too small"),
        (CASE_0, buried(load_factor=0.7, **FLAT), {}, "neher-mcgrath"),
        (CASE_0, buried(drying=drying(2, 10), **FLAT), {}, "all of the soil would be dry"),
        (CASE_0, buried(drying=drying(), trench="road", **FLAT), {}, "one isolated circuit"),
        ("N2XSEY 150 10kV", buried(drying=drying(4)), {"ambient_c": -30}, "thermal runaway"),
        (CASE_0, buried(trench="road", **FLAT), {}, "not known"),
        (CASE_0, buried(**FLAT), {"frequency": "400 Hz"}, "proximity formula"),
        (CASE_0, buried(**FLAT), {"voltage": None}, "dielectric loss matters"),
        (CASE_0, buried(rho=20, **FLAT), {"voltage": "1000 kV"}, "no current at all"),
        (CASE_0, {"parallel": 2} | FLAT, {}, "grouping table"),
        (CASE_0, {"depth": "1 m"} | FLAT, {}, "depth goes with"),
        (CASE_0, FLAT, {"method": "cross-section"}, "two to four cores"),
        (SUBMARINE, {}, {}, "up to a diameter of 150 mm"),
        (SUBMARINE, buried(bonding="cross-bonded"), {}, "single-core"),
        ("N2XS2Y 240 10kV", buried(**FLAT), {"voltage": "33 kV"}, "cannot run at"),
        ("G-GC 2/0 round", {"kind": "reel", "layers": 5}, {}, "4 layers only"),
        ("G-GC 2/0 round", {"kind": "well"}, {}, "armour outermost"),
        ("ESP 4 round PP", buried(), {"method": "baker-durham"}, "go together"),
        ("G-GC 2/0 round", {}, {"route": [{"name": "a"}]}, "either an installation or a route"),
        ("G-GC 2/0 round", None, {"route": [{"name": "a"}, {"name": "a"}]}, "two sections"),
    ],
)
def test_refused(kind, place, keys, reason):
    with pytest.raises(ValueError, match=reason):
        rate(cable(kind, place, **keys))


def test_a_trench_needs_two_cables_that_do_not_overlap():
    with pytest.raises(InputError, match="check the spelling"):
        with_neighbours({"lone": cable(SUBMARINE, buried(trench="raod"))})
    with pytest.raises(InputError, match="overlap"):
        trench(SUBMARINE, (0, 0.1))


@pytest.mark.parametrize(
    ("place", "doubt"),
    [
        (buried(rho=0.012), "0.012 K*m/W: check the unit"),
        (buried(rho=90), "90 K*m/W: check the unit"),
        (buried(0.1), "100 mm the rating is optimistic"),
        (buried(800), "800 m: check the unit"),
    ],
)
def test_unlikely_ground_is_rated_with_a_warning(place, doubt):
    usual, unlikely = (rate(cable("N2XSEY 150 10kV", each)).warnings for each in (buried(), place))
    assert [doubt in each for each in unlikely if each.split()[:3] not in [w.split()[:3] for w in usual]] == [
        True
    ]


def test_a_trench_of_two_soils_is_rated_with_a_warning():
    places = {str(rho): buried(rho=rho, trench="road", offset=f"{rho} m") for rho in (1, 2)}
    for each in with_neighbours({name: cable(SUBMARINE, place) for name, place in places.items()}).values():
        assert any("different soils" in warning for warning in rate(each).warnings)
