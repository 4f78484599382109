"""Cables for tests of rating and of thermal networks."""

import re
import tomllib
from functools import cache

from monitor.cables.cable import CableTable
from monitor.cables.construction import Construction
from monitor.cables.trench import with_neighbours
from monitor.rating.engine import rate
from monitor.site.loading import load_site
from tests.rigs.support import DATA

CASE_0, SUBMARINE = "xlpe-132kv-630", "submarine-30kv-3x630"
PLASTIC_DUCT = {"material": "plastic", "inner_diameter": "119.4 mm", "outer_diameter": "140 mm"}
NAMEPLATE = {"current": "100 A", "ambient": "40 degC", "max_temperature": "90 degC", "time_constant": "600 s"}


@cache
def _types():
    files = [
        tomllib.loads((DATA / "sites" / f"{name}.toml").read_text()) for name in ("tb880", "nec", "mine")
    ]
    return {
        name: Construction.model_validate(table) for file in files for name, table in file["type"].items()
    }


def cable(kind, installation=None, ambient_c=20.0, **keys):
    """`kind` names a catalogue entry or a type of the reference sites, or is a type's own table."""
    types = _types()
    if isinstance(kind, dict):
        kind, types = "own", {"own": Construction.model_validate(kind)}
    usual = {CASE_0: {"voltage": "132 kV", "frequency": "50 Hz"}, SUBMARINE: {"frequency": "50 Hz"}}.get(
        kind, {}
    )
    table = usual | {"type": kind, "installation": installation} | keys
    return CableTable.model_validate({k: v for k, v in table.items() if v is not None}).resolve(
        types, ambient_c
    )


def buried(depth_m=1.0, rho=1.0, **keys):
    return {"kind": "buried", "depth": f"{depth_m} m", "soil_resistivity": f"{rho} K*m/W"} | keys


def drying(rho=2.5, critical_c=50):
    return {"dry_resistivity": f"{rho} K*m/W", "critical_temperature": f"{critical_c} degC"}


def stratum(top_m, bottom_m, rho, width_m=None, **keys):
    table = {"top": f"{top_m} m", "bottom": f"{bottom_m} m", "thermal_resistivity": f"{rho} K*m/W"}
    return table | ({"width": f"{width_m} m"} if width_m else {}) | keys


def bank(width_m, height_m, rho=0.6, **keys):
    return {"width": f"{width_m} m", "height": f"{height_m} m", "thermal_resistivity": f"{rho} K*m/W"} | keys


def trench(kind, offsets_m, **keys):
    """Circuits side by side, named "0", "1" and so on."""
    places = [buried(trench="road", offset=f"{offset_m} m", **keys) for offset_m in offsets_m]
    return with_neighbours({str(number): cable(kind, place) for number, place in enumerate(places)})


def ampacity_a(*arguments, **keys):
    return rate(cable(*arguments, **keys)).ampacity_a


def sheet(of):
    return {line.key: line.value for line in rate(of).sheet}


@cache
def site_cables(file):
    return {name: protected.cable for name, protected in load_site(DATA / file).protected_cables.items()}


def references(file):
    """Each cable's name, with the figure in the comment above it."""
    found = re.findall(r'# ([\d.]+)(?: A)?\n\[\[cable\]\]\nname = "(.+)"', (DATA / file).read_text())
    assert len(found) == len(site_cables(file))
    return [(name, float(figure)) for figure, name in found]
