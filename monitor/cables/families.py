"""What is usual in each family of cable, to fill in what a data sheet's first lines leave out.

SHD-GC's walls from 5 kV up are a maker's, and G-GC's thermal properties are RI 9463's. All else is recalled from the
standards named, none of which was opened.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from monitor.cables.errors import unknown

Walls = Mapping[float, float]
"""Insulation in mm, by the largest conductor in mm^2 that has it."""
LayerTable = Mapping[str, Any]

MIL_MM = 0.0254
_2_AWG, _4_0_AWG, _500_KCMIL, _1000_KCMIL = 34, 108, 254, 507


class Family(NamedTuple):
    description: str
    cores: tuple[int, ...]
    """The usual number first."""
    walls: Mapping[float, Walls]
    """By voltage class, in kV."""
    insulation: LayerTable
    jacket: LayerTable
    under: tuple[LayerTable, ...] = ()
    """Screens under the insulation, above 2 kV."""
    over: tuple[LayerTable, ...] = ()
    metal: str = "copper"
    stranding: str | None = None
    """Its row of OHM_PER_KM, for metric sizes."""
    max_temperature_c: float = 90
    is_trailing: bool = False
    """Of the kind on which the Bureau of Mines measured."""
    may_have_sectors: bool = False
    has_concentric_neutral: bool = False


def _layer(role: str, thickness: str, material: str | None = None) -> LayerTable:
    return {"role": role, "thickness": thickness} | ({"material": material} if material else {})


def _in_mils(by_class: Mapping[float, Mapping[float, float]]) -> dict[float, Walls]:
    return {kv: {mm2: mils * MIL_MM for mm2, mils in walls.items()} for kv, walls in by_class.items()}


_EPR, _XLPE, _CPE, _PCP = ({"material": name} for name in ("EPR", "XLPE", "CPE", "neoprene"))
_PVC = {"material": "PVC", "thermal_resistivity": "6 K*m/W"}  # As German tables take it; IEC 60287 has 5.
_BUREAU_EPR = _EPR | {"thermal_resistivity": "3.61 K*m/W", "heat_capacity": "2.22 MJ/(m^3*K)"}
_BUREAU_JACKET = _PCP | {"thermal_resistivity": "3.61 K*m/W", "heat_capacity": "2.10 MJ/(m^3*K)"}
_STRAND_SCREEN, _EXTRUDED_SCREEN = (_layer("semiconductor", "15 mil"),), _layer("semiconductor", "30 mil")

_PORTABLE = _in_mils({2: {_2_AWG: 60, _4_0_AWG: 80, _500_KCMIL: 95}})
_SHIELDED = _in_mils({2: {_2_AWG: 70, _4_0_AWG: 80, _500_KCMIL: 95}, 5: {_4_0_AWG: 110, _500_KCMIL: 120}})
_SHIELDED |= _in_mils({8: {_500_KCMIL: 150}, 15: {_500_KCMIL: 210}, 25: {_500_KCMIL: 260}})
_FEEDER = _in_mils(
    {kv: {_1000_KCMIL: mils} for kv, mils in {5: 90, 8: 115, 15: 175, 25: 260, 28: 280, 35: 345}.items()}
)
_AS_1802: Walls = {
    10: 1.5,
    35: 1.6,
    50: 1.7,
    70: 1.8,
    95: 2.0,
    120: 2.1,
    150: 2.3,
    185: 2.5,
    240: 2.8,
    300: 3.0,
}
_RUBBER_1KV: Walls = {
    1.5: 0.8,
    2.5: 0.9,
    6: 1.0,
    16: 1.2,
    35: 1.4,
    70: 1.6,
    120: 1.8,
    150: 2.0,
    185: 2.2,
    300: 2.4,
}
_PVC_1KV: Walls = {
    2.5: 0.8,
    16: 1.0,
    35: 1.2,
    70: 1.4,
    120: 1.6,
    150: 1.8,
    185: 2.0,
    240: 2.2,
    300: 2.4,
    630: 2.8,
}
_XLPE_1KV: Walls = {
    16: 0.7,
    35: 0.9,
    50: 1.0,
    95: 1.1,
    120: 1.2,
    150: 1.4,
    185: 1.6,
    240: 1.7,
    300: 1.8,
    630: 2.4,
}

_NYY = Family(
    "PVC power cable, HD 603",
    (4, 1, 2, 3),
    {1: _PVC_1KV},
    _PVC,
    _PVC,
    stranding="copper",
    max_temperature_c=70,
    may_have_sectors=True,
)
_N2XY = _NYY._replace(
    description="XLPE power cable, HD 603", walls={1: _XLPE_1KV}, insulation=_XLPE, max_temperature_c=90
)
_W = Family(
    "Portable cable, ICEA S-75-381", (3, 1, 2, 4), _PORTABLE, _BUREAU_EPR, _BUREAU_JACKET, is_trailing=True
)
_275 = Family("Shuttle-car cable, AS/NZS 1802", (3,), {1.1: _AS_1802}, _EPR, _PCP, stranding="flexible")

FAMILIES = {
    "G-GC": _W._replace(description="Trailing cable, ICEA S-75-381", cores=(3,)),
    "W": _W,
    "SHD-GC": Family(
        "Shielded trailing cable, ICEA S-75-381",
        (3,),
        _SHIELDED,
        _EPR,
        _CPE,
        _STRAND_SCREEN,
        (_layer("semiconductor", "15 mil"), _layer("shield", "20 mil")),
        is_trailing=True,
    ),
    "MP-GC": Family(
        "Mine power feeder, ICEA S-75-381",
        (3,),
        _FEEDER,
        _EPR,
        _CPE,
        _STRAND_SCREEN,
        (_EXTRUDED_SCREEN, _layer("sheath", "5 mil", "copper")),
    ),
    "concentric-neutral": Family(
        "US distribution cable, ICEA S-94-649",
        (1,),
        _FEEDER,
        _XLPE,
        {"material": "PE"},
        _STRAND_SCREEN,
        (_EXTRUDED_SCREEN,),
        metal="aluminium",
        has_concentric_neutral=True,
    ),
    "241": _275._replace(
        description="Trailing cable, AS/NZS 1802",
        walls={1.1: _AS_1802, 3.3: {300: 3.0}, 6.6: {300: 5.0}, 11: {300: 7.6}},
        under=(_layer("semiconductor", "0.5 mm"),),
        over=(_layer("semiconductor", "0.8 mm", "neoprene"),),
    ),
    "275": _275,
    "NSSHOEU": _275._replace(
        description="Heavy rubber cable, VDE 0250-812", cores=(3, 1, 2, 4), walls={1: _RUBBER_1KV}
    ),
    "NYY": _NYY,
    "NAYY": _NYY._replace(metal="aluminium"),
    "N2XY": _N2XY,
    "NA2XY": _N2XY._replace(metal="aluminium"),
}

METRIC_SIZES_MM2 = (1.5, 2.5, 4, 6, 10, 16, 25, 35, 50, 70, 95, 120, 150, 185, 240, 300, 400, 500, 630)
# fmt: off
OHM_PER_KM = {
    "copper": (12.1, 7.41, 4.61, 3.08, 1.83, 1.15, 0.727, 0.524, 0.387, 0.268, 0.193, 0.153, 0.124, 0.0991, 0.0754,
               0.0601, 0.0470, 0.0366, 0.0283),
    "flexible": (13.7, 8.21, 5.09, 3.39, 1.95, 1.24, 0.795, 0.565, 0.393, 0.277, 0.210, 0.164, 0.132, 0.108, 0.0817,
                 0.0654, 0.0495, 0.0391, 0.0292),
    "aluminium": (20.0, 12.1, 7.41, 4.61, 3.08, 1.91, 1.20, 0.868, 0.641, 0.443, 0.320, 0.253, 0.206, 0.164, 0.125,
                  0.100, 0.0778, 0.0605, 0.0469),
}
"""IEC 60228's highest resistances at 20 degC. They lie up to 17 % above what the nominal area gives."""
# fmt: on

_OTHER_NAMES = {"urd": "concentric-neutral", "cn": "concentric-neutral", "jcn": "concentric-neutral"}
_OTHER_NAMES |= {
    "usconcentricneutral": "concentric-neutral",
    "nsshou": "NSSHOEU",
    "nsshöu": "NSSHOEU",
    "g": "G-GC",
}


def _folded(name: str) -> str:
    """Without "Type", the standard, a shape, the -J or -O that tells of an earth core, or 241's voltage digits."""
    return re.sub(r"type|as/?nzs( ?1802)?|round|flat|-[jo]$|\.\d+$|[\W_]", "", name.casefold().strip())


def family_name(written: str) -> str:
    """The key in FAMILIES for any of a family's names."""
    if name := ({_folded(each): each for each in FAMILIES} | _OTHER_NAMES).get(_folded(written)):
        return name
    raise unknown("family", written, FAMILIES)
