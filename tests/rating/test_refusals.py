"""What lies outside a formula's range, or makes no sense, is refused with the reason."""

import pytest

from monitor.cables.errors import InputError
from monitor.cables.trench import with_neighbours
from monitor.rating.engine import rate
from tests.rigs.cables import CASE_0, PLASTIC_DUCT, SUBMARINE, bank, buried, cable, drying, stratum, trench

TREFOIL, FLAT = {"formation": "trefoil"}, {"formation": "flat"}


GROUT = {"filling": "grout", "filling_resistivity": "1 K*m/W"}
BOW_TIE = [("-1 m", "0.5 m"), ("1 m", "0.5 m"), ("-1 m", "2 m"), ("1 m", "2 m")]


@pytest.mark.parametrize(
    ("kind", "place", "keys", "reason"),
    [
        (CASE_0, buried(), {}, "need a formation"),
        (CASE_0, buried(0.03, spacing="1 m", **FLAT), {}, "break the surface"),
        (CASE_0, buried(spacing="50 mm", **FLAT), {}, "overlap"),
        (CASE_0, buried(bank=bank(0.2, 0.2), **FLAT), {}, "must hold"),
        (CASE_0, buried(bank=bank(1, 1, offset="2 m"), **TREFOIL), {}, "must hold"),
        (CASE_0, buried(0.3, bank=bank(0.7, 0.7), **FLAT), {}, "rises 50 mm above"),
        (SUBMARINE, buried(bank=bank(1, 1, diameter="1 m")), {}, "or its diameter, or its corners"),
        (SUBMARINE, buried(bank={"corners": BOW_TIE, "thermal_resistivity": "1 K*m/W"}), {}, "sides cross"),
        (SUBMARINE, buried(bank=bank(1, 1, dry_resistivity="2 K*m/W")), {}, "goes with drying"),
        (SUBMARINE, buried(strata=[stratum(0.5, 0.2, 2)]), {}, "bottom is the deeper"),
        (SUBMARINE, buried(strata=[stratum(0, 0.2, 2, offset="1 m")]), {}, "give its width"),
        (SUBMARINE, {"strata": [stratum(0, 0.2, 2)]}, {}, "strata goes with"),
        (CASE_0, buried(duct=PLASTIC_DUCT | {"filling": "grout"}, **FLAT), {}, "filling_resistivity"),
        (CASE_0, {"duct": PLASTIC_DUCT | GROUT} | FLAT, {}, "grouted duct goes with"),
        (CASE_0, buried(duct=PLASTIC_DUCT | {"material": "steel"}, **FLAT), {}, "induction"),
        (CASE_0, buried(duct=PLASTIC_DUCT | {"shared": True}), {}, "too small"),
        (CASE_0, buried(load_factor=0.7, **FLAT), {}, "neher-mcgrath"),
        (CASE_0, buried(drying=drying(2, 10), **FLAT), {}, "all of the soil would be dry"),
        (
            "N2XSEY 150 10kV",
            buried(rho=1.5, drying=drying(6), ground="field"),
            {"ambient_c": -30},
            "thermal runaway",
        ),
        ("N2XSEY 150 10kV", buried(rho=1.5, drying=drying(6)), {"ambient_c": -30}, "thermal runaway"),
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
        ("G-GC 2/0 round", {"kind": "reel", "layers": 3, "factors": [0.8, 0.6]}, {}, "2 layers only"),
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
        (buried(strata=[stratum(0, 0.2, 90)]), "90 K*m/W: check the unit"),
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
