"""Default properties of metals and of the materials around them."""

import re
from dataclasses import dataclass

from monitor.cables.errors import unknown


@dataclass(frozen=True)
class Metal:
    """IEC 60949's constants, as public implementations quote them; conductivity is a handbook value."""

    resistivity_20c_ohm_m: float
    alpha_per_k: float
    heat_capacity_j_per_m3_k: float
    thermal_resistivity_k_m_per_w: float
    as_sheath_ohm_m: float | None = None
    """The resistivity of a sheath or armour, where that differs."""


@dataclass(frozen=True)
class NonMetal:
    """IEC 60287 and 60853-2 values, as public implementations quote them."""

    thermal_resistivity_k_m_per_w: float
    heat_capacity_j_per_m3_k: float
    above_3kv_k_m_per_w: float | None = None
    """As insulation above 3 kV, or as a jacket above 35 kV, where that differs."""


METALS = {
    "copper": Metal(1.7241e-8, 3.93e-3, 3.45e6, 1 / 400),
    "aluminium": Metal(2.8264e-8, 4.03e-3, 2.5e6, 1 / 230, 2.84e-8),
    "lead": Metal(21.4e-8, 4.0e-3, 1.45e6, 1 / 35),
    "steel": Metal(13.8e-8, 4.5e-3, 3.8e6, 1 / 50),
    # IEC 60287-1-1's table 1, recalled. It is the austenitic kind, which is not magnetic.
    "stainless-steel": Metal(70e-8, 0.0, 3.8e6, 1 / 15),
    "bronze": Metal(3.5e-8, 3.0e-3, 3.4e6, 1 / 60),
}

NON_METALS = {
    "XLPE": NonMetal(3.5, 2.4e6),
    "PE": NonMetal(3.5, 2.4e6),
    "EPR": NonMetal(3.5, 2.0e6, 5.0),
    "PVC": NonMetal(5.0, 1.7e6, 6.0),
    "paper": NonMetal(6.0, 2.0e6),
    "rubber": NonMetal(5.0, 2.0e6),
    "neoprene": NonMetal(5.5, 2.0e6),
    "jute": NonMetal(6.0, 2.0e6),
    # Resistivity from Baker and Durham; the heat capacity is assumed.
    "PP": NonMetal(5.0, 1.8e6),
    "EPDM": NonMetal(5.0, 2.0e6),
    # Assumed to be like neoprene.
    "CPE": NonMetal(5.5, 2.0e6),
    "TPU": NonMetal(5.5, 2.0e6),
    # Halogen-free compounds vary. Assumed to be like PVC.
    "LSZH": NonMetal(5.0, 1.7e6),
}
FIXED_CABLE_JACKETS = ("PVC", "PE", "XLPE", "PP", "LSZH", "jute", "paper", *METALS)

_OTHER_NAMES = {
    "copper": ("Cu", "tinned copper"),
    "aluminium": ("aluminum", "Al", "AWA"),
    "lead": ("Pb", "lead alloy"),
    "steel": ("galvanised steel", "galvanized steel", "SWA", "STA"),
    "stainless-steel": ("stainless",),
    "XLPE": ("TR-XLPE", "XLP", "VPE", "cross-linked polyethylene"),
    "PE": ("polyethylene", "HDPE", "MDPE", "LDPE", "LLDPE"),
    "EPR": ("HEPR", "EP", "R-EP-90", "ethylene propylene rubber"),
    "PVC": ("polyvinyl chloride", "V-90"),
    "paper": ("PILC", "impregnated paper"),
    "rubber": ("butyl", "SBR"),
    "neoprene": ("polychloroprene", "chloroprene", "PCP", "HD-85-PCP", "CR"),
    "CPE": ("CM", "chlorinated polyethylene", "CSP", "CSPE", "CSM", "Hypalon"),
    "TPU": ("PUR", "polyurethane"),
    "PP": ("polypropylene",),
    "LSZH": ("LSOH", "LS0H", "LSF", "HFFR"),
}


def folded(name: str) -> str:
    """In any case, with or without its spaces and hyphens."""
    return re.sub(r"[\s_-]", "", name).casefold()


_BY_FOLDED_NAME = {
    folded(other): name for name in (*METALS, *NON_METALS) for other in (name, *_OTHER_NAMES.get(name, ()))
}
NON_METAL_NAMES = {other for other, name in _BY_FOLDED_NAME.items() if name in NON_METALS}


def material_name(written: str) -> str:
    """The key in METALS or NON_METALS for a name in any case or spelling."""
    try:
        return _BY_FOLDED_NAME[folded(written)]
    except KeyError:
        raise unknown("material", written, (*METALS, *NON_METALS)) from None
