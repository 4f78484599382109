"""One core's conductor."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from monitor.cables.errors import InputError
from monitor.cables.materials import METALS, Metal, material_name
from monitor.cables.table import Table
from monitor.cables.units import Celsius, Metres, OhmsPerMetre, SquareMetres

MaterialName = Annotated[str, AfterValidator(material_name)]

LAY_FACTOR = 1.02
"""Stranded wire is longer than its cable (Baker and Durham, equation 4)."""
STRANDED_OVER_SOLID_DIAMETER = 1.149
"""The ratio of both conductors in RI 9463's table 2."""


class Conductor(Table):
    material: MaterialName = "copper"
    area_m2: SquareMetres
    stated_diameter_m: Metres | None = Field(None, alias="diameter")
    """Of a sector: that of a round conductor of the same area and compaction."""
    shape: Literal["round", "sector"] = "round"
    resistance_ohm_per_m: OhmsPerMetre | None = None
    resistance_at_c: Celsius = 20.0
    ks: float = Field(1.0, ge=0, le=1)
    kp: float = Field(1.0, ge=0, le=1)

    @property
    def metal(self) -> Metal:
        return METALS[self.material]

    @property
    def solid_diameter_m(self) -> float:
        return math.sqrt(4 * self.area_m2 / math.pi)

    @property
    def diameter_m(self) -> float:
        return self.stated_diameter_m or STRANDED_OVER_SOLID_DIAMETER * self.solid_diameter_m

    @property
    def heat_capacity_j_per_m_k(self) -> float:
        return self.area_m2 * self.metal.heat_capacity_j_per_m3_k

    def dc_resistance_ohm_per_m(self, temperature_c: float) -> float:
        """R = R20 [1 + alpha (theta - 20)] (Baker and Durham, equation 3)."""
        alpha = self.metal.alpha_per_k
        if self.resistance_ohm_per_m is None:
            at_20c = LAY_FACTOR * self.metal.resistivity_20c_ohm_m / self.area_m2
        else:
            at_20c = self.resistance_ohm_per_m / (1 + alpha * (self.resistance_at_c - 20))
        return at_20c * (1 + alpha * (temperature_c - 20))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.material not in METALS:
            raise InputError(f"a conductor is a metal, not {self.material}")
        # Nominal areas and rounded diameters disagree by a few percent.
        if self.diameter_m < 0.95 * self.solid_diameter_m:
            raise InputError(
                f"{self.area_m2 * 1e6:.4g} mm^2 of metal does not fit in a diameter of "
                f"{self.diameter_m * 1e3:.4g} mm; it needs {self.solid_diameter_m * 1e3:.4g} mm"
            )
        # A slip of the unit (ohm/km for ohm/kft) would show a hot cable as cool.
        ratio = self.dc_resistance_ohm_per_m(20) * self.area_m2 / self.metal.resistivity_20c_ohm_m
        if not 0.7 < ratio < 3:
            raise InputError(
                f"the resistance is {ratio:.3g} times that of {self.area_m2 * 1e6:.4g} mm^2 of "
                f"{self.material}; check its unit, the area and the material"
            )
        return self
