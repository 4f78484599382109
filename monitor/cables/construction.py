"""A cable's construction: a `[type.*]` table or a catalogue entry."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from monitor.cables import sector
from monitor.cables.conductor import Conductor
from monitor.cables.errors import InputError
from monitor.cables.layers import Layer, Shell, stack
from monitor.cables.table import Table
from monitor.cables.units import Amperes, Celsius, Metres, Volts

Method = Literal["cross-section", "iec-60287", "neher-mcgrath", "baker-durham", "nameplate"]
T2Source = Literal["tb880", "field"]


class Construction(Table):
    cores: int = Field(ge=1, le=4)
    shape: Literal["round", "flat"] = "round"
    max_temperature_c: Celsius
    short_circuit_temperature_c: Celsius | None = None
    conductor: Conductor
    layers: tuple[Layer, ...] = Field(min_length=1)
    common_layers: tuple[Layer, ...] = ()
    lay_length_m: Metres | None = None
    stated_laid_up_diameter_m: Metres | None = Field(None, alias="laid_up_diameter")
    """Over insulated sector cores."""
    method: Method | None = None
    t2: T2Source | None = None
    """The default for cables of this type."""
    rated_voltage_v: Volts | None = None
    """Between phases."""
    family: str | None = None
    """Types of one family differ only in size and voltage."""
    source: str | None = None
    """Where the dimensions come from."""
    verified: bool = True
    assumed: tuple[str, ...] = ()
    """What the source did not say."""
    icea_ampacity_a: Amperes | None = None
    """The ICEA table's value for a 90 degC conductor in 40 degC air."""

    def core_shells(self, voltage_v: float | None = None) -> tuple[Shell, ...]:
        return stack(self.layers, "layers", self.conductor.diameter_m, voltage_v or self.rated_voltage_v)

    def common_shells(self) -> tuple[Shell, ...]:
        return stack(self.common_layers, "common_layers", self.laid_up_diameter_m, None)

    @property
    def core_diameter_m(self) -> float:
        return self.core_shells()[-1].outer_diameter_m

    @property
    def loaded_cores(self) -> int:
        """A fourth core is a neutral or an earth."""
        return min(self.cores, 3)

    @property
    def has_sectors(self) -> bool:
        """A sector core's shells and diameter are those of a round one with the same walls."""
        return self.conductor.shape == "sector"

    @property
    def core_wall_m(self) -> float:
        return (self.core_diameter_m - self.conductor.diameter_m) / 2

    @property
    def over_conductors_m(self) -> float:
        """The diameter of the circle around a round cable's conductors."""
        return self.laid_up_diameter_m - 2 * self.core_wall_m

    @property
    def laid_up_diameter_m(self) -> float:
        """Over the touching cores; on a flat cable, their height."""
        if self.shape == "flat" or self.cores == 1:
            return self.core_diameter_m
        if self.has_sectors:
            wedge_m2, wall_m = sector.WEDGE_OVER_METAL * self.conductor.area_m2, self.core_wall_m
            return self.stated_laid_up_diameter_m or sector.laid_up_diameter_m(self.cores, wedge_m2, wall_m)
        return self.core_diameter_m * (1 + 1 / math.sin(math.pi / self.cores))

    @property
    def outer_diameter_m(self) -> float:
        """On a flat cable, its height."""
        common = self.common_shells()
        return common[-1].outer_diameter_m if common else self.laid_up_diameter_m

    @property
    def flat_length_m(self) -> float:
        """Width less height: the straight part of a flat cable's outline, between its half-round ends."""
        if self.shape == "round":
            return 0.0
        for layer in self.common_layers:
            if layer.width_m and layer.height_m:
                return layer.width_m - layer.height_m
        return (self.cores - 1) * self.core_diameter_m

    @property
    def equivalent_diameter_m(self) -> float:
        """The diameter of a round cable with the same perimeter."""
        return self.outer_diameter_m + 2 * self.flat_length_m / math.pi

    @property
    def core_spacing_m(self) -> float:
        """Between neighbouring axes. A flat cable's cores spread evenly over its straight part."""
        if self.shape == "round":
            return self.core_diameter_m
        return max(self.core_diameter_m, self.flat_length_m / (self.cores - 1))

    @property
    def has_screened_cores(self) -> bool:
        return self.cores > 1 and any(layer.is_metallic for layer in self.layers)

    @property
    def insulation_material(self) -> str | None:
        return next((layer.material for layer in self.layers if layer.role == "insulation"), None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.short_circuit_temperature_c or math.inf) <= self.max_temperature_c:
            raise InputError("short_circuit_temperature must be above max_temperature")
        if self.shape == "flat" and self.cores == 1:
            raise InputError("a flat cable has two to four cores")
        self._check_sectors()
        by_width = [layer for layer in self.common_layers if layer.width_m]
        if any(layer.width_m for layer in self.layers) or len(by_width) > (self.shape == "flat"):
            raise InputError('width and height belong on one common layer of a cable with shape = "flat"')
        if self.shape == "flat" and any(layer.outer_diameter_m for layer in self.common_layers):
            raise InputError("a flat cable's common layers take thickness, or width with height")
        common = self.common_shells()
        if by_width:
            inside_m = self.flat_length_m + common[0].outer_diameter_m
            if self.flat_length_m <= 0 or inside_m <= self.cores * self.core_diameter_m:
                raise InputError(
                    f"a width of {inside_m * 1e3:.4g} mm must exceed both the height and "
                    f"{self.cores} cores of {self.core_diameter_m * 1e3:.4g} mm side by side"
                )
        if self.outer_diameter_m + self.flat_length_m > 0.5:
            raise InputError("the cable is over 500 mm across; check the units of its layers")
        return self

    def _check_sectors(self) -> None:
        if not self.has_sectors:
            if self.stated_laid_up_diameter_m:
                raise InputError('laid_up_diameter goes with a conductor of shape = "sector"')
            return
        if self.cores == 1 or self.shape == "flat":
            raise InputError("sector conductors make up a round cable of two to four cores")
        if any(layer.outer_diameter_m for layer in self.layers):
            raise InputError("the layers of a sector core take thickness, not outer_diameter")
        least_m = sector.laid_up_diameter_m(self.cores, self.conductor.area_m2, self.core_wall_m)
        if self.laid_up_diameter_m < least_m:
            raise InputError(f"these sector cores need a laid_up_diameter of at least {least_m * 1e3:.4g} mm")
        first_m = self.common_layers[0].outer_diameter_m if self.common_layers else None
        if first_m and least_m < first_m <= self.laid_up_diameter_m and not self.stated_laid_up_diameter_m:
            raise InputError(
                f"common_layers[1] measures {first_m * 1e3:.4g} mm outside, but stranded sector cores usually lay up "
                f"to {self.laid_up_diameter_m * 1e3:.4g} mm; give their laid_up_diameter"
            )
