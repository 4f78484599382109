"""Types from a data sheet, the catalogue's search and its hints."""

import json

import pytest

from monitor.cables.cable import CableTable
from monitor.cables.catalogue import all_types, catalogue_entry, find_construction
from monitor.cables.data_sheet import DataSheet
from monitor.cables.errors import InputError
from monitor.cables.installation import Duct
from monitor.cables.layers import Layer
from monitor.rating.engine import rate
from tests.rigs.cables import ampacity_a
from tests.rigs.commands import cables, refused, run, written
from tests.rigs.support import ROOT


def built(family, size, rated_voltage, outer_diameter, **keys):
    table = {"family": family, "size": size, "rated_voltage": rated_voltage, "outer_diameter": outer_diameter}
    return DataSheet.model_validate(
        {key: value for key, value in (table | keys).items() if value}
    ).construction()


def rated_a(construction, ambient_c=20, **keys):
    return rate(
        CableTable.model_validate({"type": "own"} | keys).resolve({"own": construction}, ambient_c)
    ).ampacity_a


@pytest.mark.parametrize(
    ("name", "lines", "keys"),
    [
        ("SHD-GC 2/0 15kV", ("SHD-GC", "2/0 AWG", "15 kV", "2.73 in"), {}),
        ("SHD-GC 4 5kV", ("Type SHD-GC", "4 AWG", "5 kV", "1.68 in"), {}),
        ("G-GC 1/0 round", ("G-GC", "1/0 AWG", "600 V", "1.65 in"), {}),
        ("W 2 flat", ("Type W", "2 AWG", "2 kV", None), {"width": "1.24 in", "height": "0.73 in"}),
    ],
)
def test_a_data_sheet_gives_what_the_catalogue_has_layer_by_layer(name, lines, keys):
    construction = built(*lines, **keys)
    assert rated_a(construction) == pytest.approx(ampacity_a(name), rel=1e-3)
    assert construction.family == catalogue_entry(name).family


@pytest.mark.parametrize(
    ("lines", "cores", "shape", "assumption"),
    [
        (("MP-GC", "500 MCM", "15 kV", "3.1 in"), 3, "round", "4.44 mm of insulation"),
        (("URD", "1/0 AWG", "15 kV", "1.06 in"), 1, "round", "full neutral of 16 copper wires of 14 AWG"),
        (("US concentric-neutral", "750 kcmil", "35 kV", "2.15 in"), 1, "round", "1/3 neutral"),
        (("AS/NZS Type 241.3", "95 mm2", "3.3/3.3 kV", "66 mm"), 3, "round", "0.21 ohm/km"),
        (("Type 275", "35 mm2", "1.1 kV", "38 mm"), 3, "round", "1.6 mm of insulation"),
        (("NSSHÖU-J", "4x16 mm2", "0.6/1 kV", "29 mm"), 4, "round", "1.24 ohm/km"),
        (("NYY-J", "2.5 mm2", "1 kV", "13 mm"), 4, "round", "4 cores"),
        (("NYY-O", "1 x 240 mm2", "1 kV", "27 mm"), 1, "round", "70 degC"),
        (("NAYY", "4x150 mm2", "0.6/1 kV", "44 mm"), 4, "sector", "aluminium"),
        (("N2XY", "3x95 mm2", "0.6/1 kV", "33 mm"), 3, "sector", "90 degC"),
    ],
)
def test_every_family_is_rated_with_its_assumptions(lines, cores, shape, assumption):
    construction = built(*lines)
    assert (construction.cores, construction.conductor.shape) == (cores, shape)
    place = {"installation": {"formation": "trefoil"}} if cores == 1 else {}
    rating = rate(CableTable.model_validate({"type": "own"} | place).resolve({"own": construction}, 30))
    assert 1 < rating.ampacity_a / (construction.conductor.area_m2 * 1e6) < 12
    assert any(assumption in warning for warning in rating.warnings)


@pytest.mark.parametrize(
    ("size", "diameter_mm", "table_a"), [(50, 26.4, 149), (150, 42.1, 311), (240, 52.2, 427)]
)
def test_xlpe_in_a_polyethylene_sheath_against_a_makers_table(size, diameter_mm, table_a):
    """TT Cables' SE-N1XE-AS, in air taken to be at 30 degC. It records a miss, most of which goes with the sheath."""
    lines = ("NA2XY", f"4x{size} mm2", "1 kV", f"{diameter_mm} mm")
    as_made, in_pvc = (
        rated_a(built(*lines, jacket_material=each), 30, frequency="50 Hz") / table_a - 1
        for each in ("HDPE", None)
    )
    print(f"{as_made:+.1%}; in PVC {in_pvc:+.1%}")
    assert abs(in_pvc) < 0.03 < as_made < 0.07


@pytest.mark.parametrize("size", ["6", "2/0", "500"])
def test_shd_gc_for_2_kv_is_not_above_what_was_measured(size):
    """Yenchek and Kovalchik found shielded cables 3 to 7 % above ICEA's table."""
    above = (
        ampacity_a(f"SHD-GC {size} 2kV", None, 40) / catalogue_entry(f"SHD-GC {size} 2kV").icea_ampacity_a - 1
    )
    print(f"{above:+.1%}")
    assert -0.1 < above < 0.03


@pytest.mark.parametrize(
    ("lines", "keys", "reason"),
    [
        (("SHD-GC", "2/0 AWG", "15 kV", "2.0 in"), {}, "does not suit"),
        (("SHD-GC", "2/0 AWG", "2 kV", "51 in"), {}, "does not suit"),
        (("SHD-GC", "2/0 AWG", "4160 V", "2.2 in"), {}, "2, 5, 8, 15, 25 kV"),
        (("SHD-GC", "750 kcmil", "5 kV", "4 in"), {}, "insulation_thickness"),
        (("SHD-GC", "2/0 AWG", "2 kV", "2 in"), {"cores": 4}, "3 power cores"),
        (("SHD-GC", "2/0 AWG", "2 kV", "2 in"), {"width": "3 in"}, "either outer_diameter"),
        (("NYY", "4x95 mm2", "1 kV", "39 mm"), {"cores": 3}, "the size has 4"),
        (("NYX", "95 mm2", "1 kV", "39 mm"), {}, "did you mean 'NYY'"),
    ],
)
def test_refused(lines, keys, reason):
    with pytest.raises(ValueError, match=reason):
        built(*lines, **keys)


def test_a_site_file_names_the_place_of_a_fault(tmp_path):
    site = written(
        tmp_path, "site.toml", '[type.miner]\nfamily = "W"\nsize = "2 AWG"\nouter_diameter = "1.3 in"\n'
    )
    assert "type.miner.rated_voltage: is missing" in refused("check", site)


def test_size_takes_the_sites_own_type_among_the_catalogues(tmp_path):
    own = '{ family = "G-GC", size = "2 AWG", rated_voltage = "600 V", outer_diameter = "1.3 in" }'
    text = f'type.own = {own}\n[[cable]]\nname = "a"\ntype = "own"\nambient = "20 degC"\n'
    found = json.loads(run("size", written(tmp_path, "site.toml", text), "--current", "190 A", "--json"))
    assert [each["type"] for each in found["tried"]] == [*(f"G-GC {size} round" for size in "643"), "own"]


def test_the_metric_mine():
    rated = {each["name"]: each for each in cables("rate", ROOT / "config" / "metric-mine.toml")}
    assert (rated["feeder"]["limiting_section"], rated["miner"]["limiting_section"]) == ("borehole", "slack")
    assert rated["miner"]["no_trip_current_a"] < 0.98 * rated["miner"]["ampacity_a"]


@pytest.mark.parametrize(
    ("spelt", "name"),
    [
        ("shd-gc 2/0 AWG 2 kV", "SHD-GC 2/0 2kV"),
        ("NAYY-J 4 x 150 SE", "NAYY 4x150"),
        ("N2XS2Y 240 12/20 kV", "N2XS2Y 240 20kV"),
    ],
)
def test_a_name_may_be_spelt_as_on_the_jacket(spelt, name):
    assert find_construction(spelt, {}) == catalogue_entry(name)


@pytest.mark.parametrize(
    ("name", "voltage_v", "hint"),
    [
        ("SHD-CGC 2/0 2kV", None, "'SHD-GC 2/0 2kV'"),
        ("SHD-GC 2/0", 995, "'SHD-GC 2/0 2kV'"),
        ("SHD-GC 2/0", 13_800, "'SHD-GC 2/0 15kV'"),
        ("SHD-GC 300 2kV", None, "cablewatch catalogue"),
        ("N2XSEY 150 2kV", None, "cablewatch catalogue"),
        ("N2XSEY 150", 400, "'N2XY 4x150'"),
    ],
)
def test_a_hint_keeps_to_the_size_and_the_class(name, voltage_v, hint):
    with pytest.raises(InputError, match=hint):
        find_construction(name, {}, voltage_v)


def test_a_misspelt_own_type_is_not_taken_for_the_catalogues():
    with pytest.raises(InputError, match="did you mean 'Type W 2 flat'"):
        find_construction("type w 2 flat", {"Type W 2 flat": catalogue_entry("W 4 flat")})


def test_the_catalogue_command():
    def names(*arguments):
        return [each["name"] for each in json.loads(run("catalogue", *arguments, "--json"))["types"]]

    assert names() == list(all_types({}))
    assert names("shd", "2/0", "5 kV") == ["SHD-GC 2/0 5kV", "SHD-CGC 2/0 5kV"]
    assert names("SHD-GC", "2", "--voltage", "995 V") == ["SHD-GC 2 2kV"]
    assert names("241", "--site", ROOT / "config" / "metric-mine.toml") == ["feeder", "miner"]
    assert "sector conductors" in " ".join(run("catalogue", "nayy", "150").split())
    assert "NSSHOEU" in run("catalogue")


def test_the_trades_other_names():
    jacket = Layer.model_validate({"role": "sheath", "material": "pcp", "thickness": "3 mm"})
    assert (jacket.role, jacket.material) == ("jacket", "neoprene")
    sizes = {"inner_diameter": "4 in", "outer_diameter": "4.5 in"}
    ducts = [Duct.model_validate(sizes | {"material": name}) for name in ("PVC", "hdpe", "Galvanized steel")]
    assert [(each.material, each.thermal_resistivity_k_m_per_w) for each in ducts] == [
        ("plastic", None),
        ("plastic", 3.5),
        ("steel", None),
    ]
