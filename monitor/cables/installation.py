"""Where a cable lies."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from monitor.cables.errors import InputError
from monitor.cables.ground import Bank, Drying, GroundStratum
from monitor.cables.materials import folded
from monitor.cables.table import Table, key_of
from monitor.cables.units import (
    JoulesPerCubicMetreKelvin,
    KelvinMetresPerWatt,
    Metres,
    SignedMetres,
    WattsPerSquareMetre,
    parse_quantity,
)

Kind = Literal["air", "buried", "trough", "well", "reel", "floor", "covered", "coil", "borehole"]
DuctMaterial = Literal["plastic", "fibre", "asbestos-cement", "earthenware", "steel", "aluminium"]
Fraction = Annotated[float, Field(ge=0.05, le=1, strict=True)]
Ratio = Annotated[float, Field(gt=0, le=1e6, strict=True)]

REEL_FACTORS = (0.85, 0.65, 0.45, 0.35)
"""ICEA's factors for one to four layers, recalled. The Bureau of Mines measured lower ones."""
MOST_IN_PARALLEL = 6
TWO_WIRE_FORMATIONS = {"single": 1, "pair": 2}
"""With the number of single-core cables in each."""

_ONE_CIRCUIT_KEYS = {"formation", "bonding", "minor_sections", "eddy_losses", "duct"}
_CIRCUIT_KEYS = _ONE_CIRCUIT_KEYS | {"spacing", "transposed", "parallel", "phase_order", "group_spacing"}
_SOIL_KEYS = {"depth", "soil_resistivity", "soil_heat_capacity", "bank", "drying", "load_factor"}
_SOIL_KEYS |= {"strata", "ground"}
_KEYS: dict[Kind, set[str]] = {
    "air": _CIRCUIT_KEYS | {"emissivity", "sunlight", "absorption", "on_wall", "derating"},
    "buried": _CIRCUIT_KEYS | _SOIL_KEYS | {"trench", "offset"},
    "trough": _CIRCUIT_KEYS | {"width", "depth", "perimeter", "on_wall", "derating"},
    "well": set(),
    "reel": {"layers", "turns_per_layer", "factors", "emissivity"},
    "floor": _CIRCUIT_KEYS | {"emissivity", "sunlight", "absorption", "derating"},
    "covered": _CIRCUIT_KEYS | {"cover", "derating"},
    "coil": {"turns", "emissivity", "derating"},
    "borehole": _ONE_CIRCUIT_KEYS
    | {"diameter", "length", "soil_resistivity", "soil_heat_capacity", "derating"},
}
_REQUIRED_KEYS: dict[Kind, tuple[str, ...]] = {"buried": ("depth", "soil_resistivity"), "reel": ("layers",)}
_REQUIRED_KEYS |= {"covered": ("cover",), "coil": ("turns",)}
_OTHER_DUCT_NAMES = {
    "plastic": ("PVC", "uPVC", "PE", "HDPE", "polyethylene"),
    "fibre": ("fiber", "fibreglass", "fiberglass", "FRE", "RTRC"),
    "asbestos-cement": ("asbestos cement", "transite"),
    "earthenware": ("clay", "concrete"),
    "steel": ("galvanised steel", "galvanized steel", "EMT", "IMC", "RMC", "GRC"),
    "aluminium": ("aluminum",),
}
_NOT_RATED = {
    "pipetype": "pipe-type cables, in oil or gas under pressure, are not rated",
    "crossing": "crossings are not rated, as heat flows along the cable there; give a hot_spot_allowance for one",
}


class Duct(Table):
    material: DuctMaterial
    inner_diameter_m: Metres
    outer_diameter_m: Metres
    thermal_resistivity_k_m_per_w: KelvinMetresPerWatt | None = None
    filling: Literal["air", "water", "grout"] = "air"
    filling_resistivity_k_m_per_w: KelvinMetresPerWatt | None = None
    shared: bool = False
    """Three single-core cables lie in one duct, not each in its own."""
    gap_factor: float = Field(1.0, ge=0.1, le=10)
    """On the resistance between cable and duct, as `calibrate` finds it."""

    @model_validator(mode="before")
    @classmethod
    def _other_names(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        if table.get("filling") in ("oil", "gas"):
            raise InputError(_NOT_RATED["pipetype"])
        written = folded(str(table.get("material")))
        for name, others in _OTHER_DUCT_NAMES.items():
            if written in map(folded, (name, *others)):
                table = table | {"material": name}
        return (
            {"thermal_resistivity": "3.5 K*m/W"} | table
            if written in ("pe", "hdpe", "polyethylene")
            else table
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.inner_diameter_m < self.outer_diameter_m <= 2:
            raise InputError("a duct's outer_diameter must exceed its inner_diameter, and be at most 2 m")
        if (self.filling == "grout") != (self.filling_resistivity_k_m_per_w is not None):
            raise InputError('filling = "grout" and its filling_resistivity go together')
        if self.filling == "grout" and self.gap_factor != 1:
            raise InputError("a grouted duct has no gap for a gap_factor")
        return self


class Cover(Table):
    """What is heaped on a cable that lies on the floor."""

    material: Literal["coal", "muck"]
    thickness_m: Metres
    thermal_resistivity_k_m_per_w: KelvinMetresPerWatt | None = None


class Installation(Table):
    kind: Kind = "air"

    formation: Literal["trefoil", "flat", "vertical", "single", "pair"] | None = None
    spacing_m: Metres | None = None
    """Between neighbouring axes. Without it the cables, or their ducts, touch."""
    bonding: Literal["both-ends", "single-point", "cross-bonded"] = "both-ends"
    minor_sections: tuple[Ratio, Ratio, Ratio] = (1.0, 1.0, 1.2)
    transposed: bool = False
    eddy_losses: bool = True
    duct: Duct | None = None

    parallel: int = Field(1, ge=1, le=MOST_IN_PARALLEL, strict=True)
    """Cables per phase. Ratings and measured currents are those of the whole phase."""
    phase_order: str | None = None
    """Like "ABC CBA", left to right; "/" starts the next row down."""
    group_spacing_m: Metres | None = None
    """Between the centres of neighbouring groups of three."""

    emissivity: float = Field(0.9, ge=0, le=1)
    sunlight_w_per_m2: WattsPerSquareMetre = 0.0
    absorption: float | None = Field(None, ge=0, le=1)
    on_wall: bool = False
    derating: Fraction | None = None
    """A factor on the rating, from a table, for a tray or bundle that no formula covers."""

    depth_m: Metres | None = None
    """To the group's centre; of a trough, its own depth."""
    soil_resistivity_k_m_per_w: KelvinMetresPerWatt | None = None
    soil_heat_capacity_j_per_m3_k: JoulesPerCubicMetreKelvin | None = None
    strata: tuple[GroundStratum, ...] = Field((), max_length=50)
    bank: Bank | None = None
    drying: Drying | None = None
    ground: Literal["auto", "field"] = "auto"
    """By default, the standard's formulae as far as they reach. With "field", always finite elements."""
    load_factor: Fraction = 1.0
    trench: str | None = Field(None, min_length=1)
    """Cables that name the same trench heat each other."""
    offset_m: SignedMetres = 0.0
    """Across the trench, to the group's centre."""

    width_m: Metres | None = None
    perimeter_m: Metres | None = None
    """The part of a trough's outline that gives off heat."""

    layers: int | None = Field(None, ge=1, le=50, strict=True)
    factors: tuple[Fraction, ...] = Field(REEL_FACTORS, min_length=1)
    turns_per_layer: int | None = Field(None, ge=1, le=1000, strict=True)
    turns: int | None = Field(None, ge=1, le=250, strict=True)
    """In a coil, all told."""

    cover: Cover | None = None
    diameter_m: Metres | None = None
    """Of a borehole with no casing. A casing is its `duct`."""
    length_m: Metres | None = None

    @property
    def rating_factor(self) -> float | None:
        """What a table leaves of the rating in free air. Its last factor bounds a reel with more layers."""
        return self.factors[: self.layers][-1] if self.layers else self.derating

    @property
    def keys_given(self) -> set[str]:
        """The keys that hold something other than their default."""
        fields = Installation.model_fields.items()
        return {key_of(name) for name, field in fields if getattr(self, name) != field.default} - {"kind"}

    @model_validator(mode="before")
    @classmethod
    def _before_the_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        for word in (table.get("kind"), *table):
            if reason := _NOT_RATED.get(folded(str(word)).removesuffix("s")):
                raise InputError(reason)
        if table.get("kind") != "borehole" or "duct" in table:
            return table
        if "diameter" not in table:
            raise InputError(
                "a borehole needs its casing as the table `duct`, or its diameter if it has none"
            )
        hole_m = parse_quantity(table["diameter"], "m", "150 mm")
        # A skin of rock stands for the casing. Single-core cables share the hole.
        skin = {
            "material": "earthenware",
            "inner_diameter": f"{hole_m} m",
            "outer_diameter": f"{1.01 * hole_m} m",
        }
        return table | {"duct": skin | {"shared": table.get("formation") not in (None, "single")}}

    @field_validator("kind", mode="before")
    @classmethod
    def _a_duct_lies_somewhere(cls, kind: object) -> object:
        if kind in ("duct", "conduit"):
            raise InputError(
                'say where the duct lies, "buried" or "air", and describe it in the table `duct`'
            )
        return kind

    @field_validator("phase_order")
    @classmethod
    def _letters_only(cls, written: str | None) -> str | None:
        return written and re.sub(r"[\s,-]", "", written.upper())

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.keys_given
        if stray := sorted(given - _KEYS[self.kind]):
            kinds = " or ".join(f'"{kind}"' for kind, keys in _KEYS.items() if stray[0] in keys)
            raise InputError(f'{stray[0]} goes with kind = {kinds}, not "{self.kind}"')
        if missing := [key for key in _REQUIRED_KEYS.get(self.kind, ()) if key not in given]:
            raise InputError(f'kind = "{self.kind}" needs {" and ".join(missing)}')
        if self.kind == "trough" and given & {"width", "depth", "perimeter"} not in _TROUGH_SIZES:
            raise InputError("a trough needs either width and depth, or perimeter")
        if self.duct and self.diameter_m and abs(self.diameter_m - self.duct.inner_diameter_m) > 1e-4:
            raise InputError("diameter is for a borehole with no casing; with a duct, leave it out")
        if self.layers and self.layers > len(self.factors) and "factors" in given:
            raise InputError(f"there are factors for {len(self.factors)} layers only; list more in `factors`")
        if list(self.factors) != sorted(self.factors, reverse=True):
            raise InputError("factors start with that for one layer, and cannot rise with more layers")
        for key, needed, what in (
            ("minor_sections", self.bonding == "cross-bonded", 'bonding = "cross-bonded"'),
            ("transposed", self.formation in ("flat", "vertical"), "a flat or vertical formation"),
            ("transposed", self.parallel == 1, "one cable per phase"),
            ("group_spacing", self.parallel > 1, "parallel cables"),
            ("offset", self.trench or self.strata or self.bank, "a trench, strata or a bank"),
        ):
            if key in given and not needed:
                raise InputError(f"{key} goes with {what}")
        if self.drying and self.drying.dry_resistivity_k_m_per_w < (self.soil_resistivity_k_m_per_w or 0):
            raise InputError("dry_resistivity cannot be below soil_resistivity")
        if not self.drying and any(
            each and each.dry_resistivity_k_m_per_w for each in (self.bank, *self.strata)
        ):
            raise InputError(
                "the dry_resistivity of a bank or stratum goes with drying, which says when it dries"
            )
        if self.duct and self.duct.filling == "grout" and self.kind != "buried":
            raise InputError('a grouted duct goes with kind = "buried"')
        if self.phase_order is not None:
            letters = self.phase_order.replace("/", "")
            if sorted(letters) != sorted("ABC" * self.parallel) or "" in self.phase_order.split("/"):
                raise InputError(
                    f"with parallel = {self.parallel}, phase_order has each of A, B and C that many times, "
                    'like "ABC CBA" for two'
                )
        return self


_TROUGH_SIZES = ({"width", "depth"}, {"perimeter"})
