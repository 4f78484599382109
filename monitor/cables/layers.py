"""The layers around a core or around all cores: as written, and with every property settled."""

import math
from dataclasses import dataclass
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from monitor.cables.conductor import MaterialName
from monitor.cables.errors import InputError
from monitor.cables.materials import METALS, NON_METAL_NAMES, NON_METALS, Metal, NonMetal, folded
from monitor.cables.table import Table
from monitor.cables.units import JoulesPerCubicMetreKelvin, KelvinMetresPerWatt, Metres

Role = Literal[
    "semiconductor", "insulation", "bedding", "filler", "jacket", "shield", "wire-screen", "sheath", "armour"
]
METALLIC_ROLES = ("shield", "wire-screen", "sheath", "armour")
_OTHER_ROLES = {"armor": "armour", "oversheath": "jacket", "serving": "jacket", "semicon": "semiconductor"}

_BY_ROLE: dict[Role, Metal | NonMetal] = {
    "semiconductor": NonMetal(2.5, 2.4e6),
    "insulation": NON_METALS["XLPE"],
    "bedding": NON_METALS["jute"],
    "filler": NON_METALS["jute"],
    "jacket": NON_METALS["PE"],
    "shield": METALS["copper"],
    "wire-screen": METALS["copper"],
    "sheath": METALS["aluminium"],
    "armour": METALS["steel"],
}
BRAID_METAL_FRACTION = 0.15
"""Assumed share of a `shield` layer that conducts around the core: it is a loose copper and textile braid."""


class Layer(Table):
    role: Role
    material: MaterialName | None = None
    thickness_m: Metres | None = None
    outer_diameter_m: Metres | None = None
    width_m: Metres | None = None
    height_m: Metres | None = None
    thermal_resistivity_k_m_per_w: KelvinMetresPerWatt | None = None
    heat_capacity_j_per_m3_k: JoulesPerCubicMetreKelvin | None = None
    permittivity: float | None = Field(None, ge=1, le=20)
    tan_delta: float | None = Field(None, ge=0, le=1)
    wires: int | None = Field(None, ge=1, le=1000)
    wire_diameter_m: Metres | None = None
    lay_length_m: Metres | None = None

    @property
    def is_metallic(self) -> bool:
        return self.role in METALLIC_ROLES

    @property
    def substance(self) -> Metal | NonMetal:
        if self.material is None:
            return _BY_ROLE[self.role]
        return METALS.get(self.material) or NON_METALS[self.material]

    @model_validator(mode="before")
    @classmethod
    def _other_names(cls, table: Any) -> Any:
        if not isinstance(table, dict) or not isinstance(role := table.get("role"), str):
            return table
        # Outside America a jacket is called a sheath.
        if role == "sheath" and folded(str(table.get("material"))) in NON_METAL_NAMES:
            role = "jacket"
        return table | {"role": _OTHER_ROLES.get(folded(role), role)}

    @model_validator(mode="after")
    def _check(self) -> Self:
        sizes = (self.thickness_m, self.outer_diameter_m, self.height_m)
        if sum(size is not None for size in sizes) != 1 or (self.width_m is None) != (self.height_m is None):
            raise InputError("give one of thickness, outer_diameter, or (on a flat cable) width with height")
        if isinstance(self.substance, Metal) != self.is_metallic:
            raise InputError(f"a layer with the role {self.role!r} cannot be made of {self.material}")
        if self.wires and not self.is_metallic:
            raise InputError(f"a layer with the role {self.role!r} has no wires")
        if (self.wire_diameter_m or self.lay_length_m) and not self.wires:
            raise InputError("wire_diameter and lay_length go with the number of wires")
        return self


@dataclass(frozen=True)
class Shell:
    """A layer in its place. On a flat cable, a common layer's diameters are its heights."""

    layer: Layer
    inner_diameter_m: float
    outer_diameter_m: float
    thermal_resistivity_k_m_per_w: float
    heat_capacity_j_per_m3_k: float

    @property
    def thickness_m(self) -> float:
        return (self.outer_diameter_m - self.inner_diameter_m) / 2

    @property
    def mean_diameter_m(self) -> float:
        return (self.outer_diameter_m + self.inner_diameter_m) / 2

    @property
    def area_m2(self) -> float:
        return math.pi * self.mean_diameter_m * self.thickness_m

    @property
    def wire_diameter_m(self) -> float:
        return self.layer.wire_diameter_m or self.thickness_m

    @property
    def metal_area_m2(self) -> float:
        return self.layer.wires * math.pi / 4 * self.wire_diameter_m**2 if self.layer.wires else self.area_m2

    @property
    def lay_factor(self) -> float:
        """The length of a wire over that of the cable."""
        lay_m = self.layer.lay_length_m
        return math.hypot(1, math.pi * self.mean_diameter_m / lay_m) if lay_m and self.layer.wires else 1.0

    @property
    def metal_name(self) -> str:
        return next(name for name, metal in METALS.items() if metal is self.layer.substance)

    def metal_resistivity_ohm_m(self, temperature_c: float) -> float:
        metal = METALS[self.metal_name]
        at_20c = metal.as_sheath_ohm_m or metal.resistivity_20c_ohm_m
        return at_20c * (1 + metal.alpha_per_k * (temperature_c - 20))

    def metal_ohm_per_m(self, temperature_c: float) -> float:
        return self.metal_resistivity_ohm_m(temperature_c) * self.lay_factor / self.metal_area_m2


def stack(layers: tuple[Layer, ...], key: str, over_m: float, voltage_v: float | None) -> tuple[Shell, ...]:
    """Lay `layers` inside out over a diameter. `key` names them in errors."""
    shells = []
    for number, layer in enumerate(layers, 1):
        outer_m = layer.outer_diameter_m or layer.height_m or over_m + 2 * (layer.thickness_m or 0)
        if outer_m <= over_m:
            raise InputError(
                f"{key}[{number}] ({layer.role}) measures {outer_m * 1e3:.4g} mm outside, "
                f"but what it wraps measures {over_m * 1e3:.4g} mm"
            )
        resistivity = layer.thermal_resistivity_k_m_per_w or _default_resistivity(layer, voltage_v)
        capacity = layer.heat_capacity_j_per_m3_k or _default_heat_capacity(layer)
        shells.append(Shell(layer, over_m, outer_m, resistivity, capacity))
        if shells[-1].metal_area_m2 > 1.05 * shells[-1].area_m2:
            raise InputError(
                f"{key}[{number}] ({layer.role}) has no room for {layer.wires} wires of "
                f"{shells[-1].wire_diameter_m * 1e3:.4g} mm"
            )
        over_m = outer_m
    return tuple(shells)


def _default_resistivity(layer: Layer, voltage_v: float | None) -> float:
    substance = layer.substance
    threshold_v = {"insulation": 3e3, "jacket": 35e3}.get(layer.role, math.inf)
    if isinstance(substance, NonMetal) and (voltage_v or 0) > threshold_v:
        return substance.above_3kv_k_m_per_w or substance.thermal_resistivity_k_m_per_w
    return substance.thermal_resistivity_k_m_per_w / (BRAID_METAL_FRACTION if layer.role == "shield" else 1)


def _default_heat_capacity(layer: Layer) -> float:
    substance = NON_METALS["jute"] if layer.role == "shield" else layer.substance
    return substance.heat_capacity_j_per_m3_k
