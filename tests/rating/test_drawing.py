"""`rate --plot`: the drawing is to scale, and says what the rating says."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from monitor.rating.drawing.page import drawing_of
from monitor.rating.drawing.picture import as_svg
from tests.rigs.cables import NAMEPLATE, PLASTIC_DUCT, bank, buried, cable, drying, sheet, stratum
from tests.rigs.commands import refused, run
from tests.rigs.support import ROOT

LONE, TRAILING = "N2XSEY 150 10kV", "G-GC 2/0 round"
SECTORS = {
    "cores": 4,
    "max_temperature": "70 degC",
    "conductor": {"area": "150 mm^2", "shape": "sector"},
    "layers": [{"role": "insulation", "material": "PVC", "thickness": "1.8 mm"}],
    "common_layers": [{"role": "jacket", "material": "PVC", "thickness": "2.5 mm"}],
}
KINDS = {
    "sectors": (cable(SECTORS, buried(duct=PLASTIC_DUCT)), "119.4 mm bore"),
    "reel": (cable("G-GC 4 flat", {"kind": "reel", "layers": 3}), "drum"),
    "coil": (cable(TRAILING, {"kind": "coil", "turns": 7}), "floor"),
    "covered": (
        cable(TRAILING, {"kind": "covered", "cover": {"material": "muck", "thickness": "0.2 m"}}),
        "muck",
    ),
    "borehole": (cable(TRAILING, {"kind": "borehole", "diameter": "150 mm"}), "rock"),
    "trough": (
        cable("N2XS2Y 240 20kV", {"kind": "trough", "width": "0.5 m", "depth": "0.3 m", "formation": "pair"}),
        "trough",
    ),
    "well": (cable("ESP 2 flat EPDM"), "armour"),
    "nameplate": (cable(None, nameplate=NAMEPLATE), "no dimensions"),
    "route": (cable(TRAILING, route=[{"name": "roof"}, {"name": "entry", "kind": "floor"}]), "section entry"),
}


def words_of(svg):
    return "\n".join(each.text or "" for each in ElementTree.fromstring(svg).findall(".//{*}text"))


@pytest.mark.parametrize("name", KINDS)
def test_every_kind_is_drawn(name):
    drawn, expected = KINDS[name]
    svg = as_svg(drawing_of({name: drawn}))
    assert expected in words_of(svg)
    assert not re.search(r"\b(nan|inf)\b", svg)


def test_the_ground_is_to_scale_and_its_isotherms_lie_where_images_put_them():
    feeder = cable(LONE, buried(bank=bank(0.8, 0.2, 1), strata=[stratum(0.1, 0.3, 1, 0.4)]))
    _, view = drawing_of({"a": feeder})
    _, _, layer_px, bank_px = (shape.paths[0] for shape in view.shapes[:4])
    px_per_m = np.ptp(bank_px[:, 0]) / 0.8
    assert np.ptp(bank_px[:, 1]) / px_per_m == pytest.approx(0.2)
    assert (layer_px - bank_px.mean(axis=0))[[0, 2]].ravel() / px_per_m == pytest.approx(
        [-0.2, -0.9, 0.2, -0.7]
    )
    label = next(each for each in view.labels if each.text == "40")
    line_px = np.vstack(next(each.paths for each in view.shapes if each.stroke == label.colour))
    places_m = (line_px - bank_px.mean(axis=0)) @ [1, 1j] / px_per_m
    rises_k = sheet(feeder)["loss_w_per_m"] / (2 * np.pi) * np.log(abs(places_m + 2j) / abs(places_m))
    assert rises_k == pytest.approx(20, abs=0.3)


def test_it_names_the_temperatures_in_either_unit_and_keeps_a_name_as_text():
    feeder, name = cable(LONE, buried(drying=drying(2.5, 40))), '<b>&"$x$"\x07'
    celsius, fahrenheit = (words_of(as_svg(drawing_of({name: feeder}, fahrenheit=f))) for f in (False, True))
    assert celsius.startswith(name[:-1])
    assert f"Surface: {sheet(feeder)['surface_c']:.0f} °C" in celsius
    assert "dries above 104 °F" in fahrenheit
    assert "°C" not in fahrenheit


def test_the_command_writes_each_format(tmp_path):
    rate = ("rate", ROOT / "config" / "duct-bank.toml", "--cable", "mill", "--plot")
    for suffix, start in (("svg", b"<svg"), ("png", b"\x89PNG"), ("pdf", b"%PDF")):
        assert "mill: " in run(*rate, tmp_path / f"bank.{suffix}")
        assert (tmp_path / f"bank.{suffix}").read_bytes().startswith(start)
    assert "3: pumps" in words_of((tmp_path / "bank.svg").read_text(encoding="utf-8"))
    assert "must end in" in refused(*rate, tmp_path / "bank.dxf")
