"""A type from a family, a size, a voltage class and the outside diameter.

The cores have their family's usual walls and touch each other. The jacket takes all of the room that is left, which
errs hot where ground wires or a cradle hold the cores nearer to the surface.
"""

import math
import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from monitor.cables import sector
from monitor.cables.conductor import MaterialName
from monitor.cables.construction import Construction
from monitor.cables.errors import InputError
from monitor.cables.families import FAMILIES, METRIC_SIZES_MM2, OHM_PER_KM, Family, family_name
from monitor.cables.materials import METALS
from monitor.cables.table import Table
from monitor.cables.units import Amperes, Celsius, Metres, OhmsPerMetre, SquareMetres, Volts, awg_area_m2

THINNEST_JACKET_M = 0.5e-3
LARGEST_OVER_CORES = 2.2
"""With 6 mm more for the smallest sizes. Beyond that, a wrong size or unit is likelier than such a cable."""
SMALLEST_SECTOR_M2 = 34e-6
NEUTRAL_GAUGES, MOST_NEUTRAL_WIRES, NEUTRAL_LAY_OVER_DIAMETER = (14, 12, 10, 9), 26, 8
NEUTRAL_SHARES = {"full": 1, "1/2": 1 / 2, "1/3": 1 / 3, "1/6": 1 / 6, "1/8": 1 / 8, "1/12": 1 / 12}
_ASKED_FIRST = {"size", "outer_diameter", "width", "height"}


def _mm(length_m: float) -> str:
    return f"{length_m * 1e3:.6g} mm"


class DataSheet(Table):
    family: Annotated[str, AfterValidator(family_name)]
    area_m2: SquareMetres = Field(alias="size")
    rated_voltage_v: Volts
    outer_diameter_m: Metres | None = None
    width_m: Metres | None = None
    height_m: Metres | None = None

    cores: int | None = Field(None, strict=True)
    conductor_material: MaterialName | None = None
    resistance_ohm_per_m: OhmsPerMetre | None = None
    insulation_material: MaterialName | None = None
    insulation_thickness_m: Metres | None = None
    jacket_material: MaterialName | None = None
    concentric_neutral: Literal["full", "1/2", "1/3", "1/6", "1/8", "1/12"] | None = None
    max_temperature_c: Celsius | None = None
    icea_ampacity_a: Amperes | None = None
    source: str = "a data sheet"
    verified: bool = True

    @model_validator(mode="before")
    @classmethod
    def _as_printed(cls, table: Any) -> Any:
        """A size like "4x150 mm2" has the cores in it, and a class like "0.6/1 kV" the voltage to earth."""
        if not isinstance(table, dict):
            return table
        table = dict(table)
        if parts := re.fullmatch(r"\s*(\d)\s*[xX\N{MULTIPLICATION SIGN}]\s*(.*)", str(table.get("size"))):
            if table.setdefault("cores", int(parts[1])) != int(parts[1]):
                raise InputError(f"the size has {parts[1]} cores, but cores = {table['cores']}")
            table["size"] = parts[2]
        if isinstance(table.get("rated_voltage"), str):
            table["rated_voltage"] = table["rated_voltage"].rpartition("/")[2]
        return table

    def construction(self) -> Construction:
        family, assumed = FAMILIES[self.family], list[str]()
        is_flat = self.outer_diameter_m is None
        if (self.width_m, self.height_m).count(None) != (0 if is_flat else 2):
            raise InputError("give either outer_diameter, or (for a flat cable) width with height")
        cores = self.cores or (2 if is_flat and self.family == "W" else family.cores[0])
        if cores not in family.cores:
            raise InputError(f"{self.family} has {' or '.join(map(str, sorted(family.cores)))} power cores")
        if self.cores is None and len(family.cores) > 1:
            assumed.append(f"{cores} cores")
        max_temperature_c = self.max_temperature_c or (
            70 if self.insulation_material == "PVC" else family.max_temperature_c
        )
        if self.max_temperature_c is None:
            assumed.append(f"a limit of {max_temperature_c:g} degC")
        table: dict[str, Any] = {
            "cores": cores,
            "max_temperature": f"{max_temperature_c} degC",
            "rated_voltage": f"{self.rated_voltage_v} V",
            "conductor": self._conductor(family, assumed),
            "layers": self._core_layers(family, assumed),
        }
        if family.has_concentric_neutral:
            table["layers"].append(self._neutral(Construction.model_validate(table), assumed))
        elif self.concentric_neutral:
            raise InputError(f"{self.family} has no concentric_neutral")
        if is_flat:
            table["shape"] = "flat"
            size = {"width": _mm(self.width_m or 0), "height": _mm(self.height_m or 0)}
        else:
            table |= self._laid_up(table, family, assumed)
            size = {"outer_diameter": _mm(self.outer_diameter_m or 0)}
        jacket = {"material": self.jacket_material} if self.jacket_material else family.jacket
        assumed.append(f"all room outside the cores is {_described(jacket)}")
        table["common_layers"] = [{"role": "jacket", **jacket, **size}]
        built = Construction.model_validate(table)
        return built.model_copy(
            update={
                "family": self._family_of_sizes(cores, built.shape),
                "method": "cross-section" if family.is_trailing and cores > 1 else None,
                "t2": "field" if built.has_screened_cores else None,
                "assumed": tuple(assumed),
                **{key: getattr(self, key) for key in ("source", "verified", "icea_ampacity_a")},
            }
        )

    def _family_of_sizes(self, cores: int, shape: str) -> str:
        """`size` may exchange any two types of one family."""
        by_shape = self.family in ("G-GC", "W") or shape == "flat"
        usual_cores = 2 if (self.family, shape) == ("W", "flat") else FAMILIES[self.family].cores[0]
        return self.family + f" {shape}" * by_shape + f" {cores}-core" * (cores != usual_cores)

    def _conductor(self, family: Family, assumed: list[str]) -> dict[str, Any]:
        metal, area_mm2 = self.conductor_material or family.metal, self.area_m2 * 1e6
        table = {"material": metal, "area": f"{area_mm2} mm^2"}
        if self.conductor_material is None:
            assumed.append(f"{metal} conductors")
        if self.resistance_ohm_per_m:
            return table | {"resistance": f"{self.resistance_ohm_per_m} ohm/m"}
        if family.stranding is None:
            assumed.append("their resistance from the area, plus 2 %")
            return table
        row = OHM_PER_KM["aluminium" if metal == "aluminium" else family.stranding]
        ohm_per_km = np.interp(area_mm2, METRIC_SIZES_MM2, np.multiply(row, METRIC_SIZES_MM2)) / area_mm2
        assumed.append(f"{ohm_per_km:.4g} ohm/km at 20 degC")
        return table | {"resistance": f"{ohm_per_km:.4g} ohm/km"}

    def _core_layers(self, family: Family, assumed: list[str]) -> list[Any]:
        rated_kv = self.rated_voltage_v / 1e3
        # A 600 V cable is built as one of the lowest class.
        class_kv = next(
            (kv for kv in family.walls if math.isclose(kv, rated_kv) or rated_kv <= kv <= 2), None
        )
        if class_kv is None:
            classes = ", ".join(f"{kv:g}" for kv in family.walls)
            raise InputError(
                f"{self.family} is made for {classes} kV; give the class on the jacket as rated_voltage"
            )
        insulation = {"material": self.insulation_material} if self.insulation_material else family.insulation
        wall_m = self.insulation_thickness_m
        if wall_m is None:
            walls_mm = [
                mm for top_mm2, mm in family.walls[class_kv].items() if self.area_m2 * 1e6 <= 1.001 * top_mm2
            ]
            if not walls_mm:
                raise InputError(
                    f"no usual wall is known for so large a {self.family}; give insulation_thickness"
                )
            wall_m = walls_mm[0] / 1e3
            assumed.append(f"{wall_m * 1e3:.3g} mm of insulation")
        if self.insulation_material is None:
            assumed.append(f"insulation of {_described(insulation)}")
        under = family.under if class_kv > 2 else ()
        if screens := [f"{layer['thickness']} of {layer['role']}" for layer in (*under, *family.over)]:
            assumed.append(f"screens of {', '.join(screens)}")
        return [*under, {"role": "insulation", **insulation, "thickness": _mm(wall_m)}, *family.over]

    def _neutral(self, core: Construction, assumed: list[str]) -> dict[str, Any]:
        """Copper wires that conduct the stated share of what the conductor does."""
        share = self.concentric_neutral or ("full" if self.area_m2 < 1.01 * awg_area_m2(-3) else "1/3")
        as_copper = METALS["copper"].resistivity_20c_ohm_m / core.conductor.metal.resistivity_20c_ohm_m
        counts = {
            g: round(NEUTRAL_SHARES[share] * as_copper * self.area_m2 / awg_area_m2(g))
            for g in NEUTRAL_GAUGES
        }
        gauge = next((g for g, count in counts.items() if count <= MOST_NEUTRAL_WIRES), NEUTRAL_GAUGES[-1])
        wires, wire_m = max(counts[gauge], 6), math.sqrt(4 * awg_area_m2(gauge) / math.pi)
        assumed.append(f"a {share} neutral of {wires} copper wires of {gauge} AWG")
        lay_m = NEUTRAL_LAY_OVER_DIAMETER * (core.core_diameter_m + 2 * wire_m)
        return {"role": "wire-screen", "thickness": _mm(wire_m), "wires": wires, "lay_length": _mm(lay_m)}

    def _laid_up(self, table: dict[str, Any], family: Family, assumed: list[str]) -> dict[str, Any]:
        """The keys that make the cores sectors, if round ones leave no room for the usual sheath (IEC 60502-1)."""
        bare, outer_m, changes = Construction.model_validate(table), self.outer_diameter_m or 0.0, {}
        laid_up_m, room_m = bare.laid_up_diameter_m, outer_m - 2 * (0.035 * outer_m + 1e-3)
        if (
            family.may_have_sectors
            and bare.cores > 1
            and self.area_m2 > SMALLEST_SECTOR_M2
            and laid_up_m > room_m
        ):
            tight_m, usual_m = (
                sector.laid_up_diameter_m(bare.cores, looseness * self.area_m2, bare.core_wall_m)
                for looseness in (1.05, sector.WEDGE_OVER_METAL)
            )
            laid_up_m = min(max(room_m, tight_m), usual_m)
            changes = {
                "conductor": table["conductor"] | {"shape": "sector"},
                "laid_up_diameter": _mm(laid_up_m),
            }
            assumed.append(f"sector conductors, laid up to {laid_up_m * 1e3:.3g} mm")
        if not laid_up_m + 2 * THINNEST_JACKET_M <= outer_m <= LARGEST_OVER_CORES * laid_up_m + 6e-3:
            raise InputError(
                f"an outer_diameter of {outer_m * 1e3:.4g} mm does not suit cores of {laid_up_m * 1e3:.3g} mm "
                f"together; check its unit, the size, the voltage class and that the cable has {bare.cores} of them"
            )
        return changes


def _described(layer: Any) -> str:
    return (
        f"{layer['material']} ({layer['thermal_resistivity']})"
        if "thermal_resistivity" in layer
        else str(layer["material"])
    )


def _expanded(table: Any) -> Any:
    is_data_sheet = (
        isinstance(table, dict) and _ASKED_FIRST & table.keys() and not {"layers", "conductor"} & table.keys()
    )
    return DataSheet.model_validate(table).construction() if is_data_sheet else table


TypeTable = Annotated[
    Construction, BeforeValidator(_expanded, json_schema_input_type=Construction | DataSheet)
]
"""A `[type.*]` table, in either form."""
