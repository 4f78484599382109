"""T1 to T3: the way from a conductor to the cable's surface, with the heat that each part stores."""

import math
from dataclasses import dataclass, replace

from monitor.cables.cable import Cable
from monitor.cables.construction import Construction
from monitor.cables.errors import InputError
from monitor.cables.layers import Shell
from monitor.rating.circuit.geometric_factors import (
    belted_factor,
    belted_in_range,
    screening_factor,
    sector_belted_factor,
    sl_factor,
)
from monitor.rating.circuit.solver import Stratum, resistance_of
from monitor.rating.field.interior import ISOTHERMAL_W_PER_M2_K, Conduction, conduction_to_outside

LAY_UP_ALLOWANCE = 0.01
"""Data sheets put the diameter over laid-up cores up to this far above the circle that just holds them."""
ISOTHERMAL_K_M_PER_W = 1e-6
STILL_AIR_W_PER_M2_K, DRY_SOIL_K_M_PER_W = 10.0, 2.5
"""Assumed, and cautious. They say only how far the surroundings even out a surface's temperature."""
FIELD = "2-D field solution"
_SCREEN_K_M_PER_W = {"copper": 27e-4, "aluminium": 48e-4}


@dataclass(frozen=True)
class Stage:
    """A conductor, a metal layer or a mere boundary, and what lies between it and the next."""

    metal: Shell | None = None
    capacity_j_per_m_k: float = 0.0
    strata: tuple[Stratum, ...] = ()

    @property
    def resistance_k_m_per_w(self) -> float:
        return resistance_of(self.strata)

    def scaled(self, factor: float) -> "Stage":
        return replace(self, strata=tuple(stratum.scaled(factor) for stratum in self.strata))


@dataclass(frozen=True)
class Interior:
    cores: int
    """Those that carry a phase."""
    core: tuple[Stage, ...]
    """From the conductor outward."""
    common: tuple[Stage, ...] = ()
    """From where the cores' heat joins; empty for a single core."""
    lay_factor: float = 1.0
    t1_source: str = "IEC 60287-2-1, 4.1.2.1"
    t2_source: str = "IEC 60287-2-1, 4.1.3.1"
    t3_source: str = "IEC 60287-2-1, 4.1.4"
    sl_t2_k_m_per_w: tuple[float, float] | None = None
    """From the screens to the outside of the bedding: by the SL convention, and by the field solution."""
    uneven_sheaths_k_m_per_w: float = 0.0
    """The part of `t2` that heat meets on its way around each sheath, which the standard takes as an isotherm."""

    @property
    def screens(self) -> list[Shell]:
        """The metal layers around each core."""
        return [stage.metal for stage in self.core if stage.metal]

    @property
    def common_metals(self) -> list[Shell]:
        return [stage.metal for stage in self.common if stage.metal]

    @property
    def t1(self) -> float:
        shared = self.common[0].resistance_k_m_per_w if self.common and not self.screens else 0.0
        return self.core[0].resistance_k_m_per_w + self.cores * shared

    @property
    def t2(self) -> float:
        own, shared = (sum(stage.resistance_k_m_per_w for stage in part) for part in (self.core, self.common))
        return round((own - self.t1) / self.cores + shared - self.t3, 12) + 0.0

    @property
    def t3(self) -> float:
        outermost = self.common or self.core
        return outermost[-1].resistance_k_m_per_w if len(outermost) > 1 else 0.0


def interior_of(cable: Cable) -> Interior:
    construction = cable.construction
    if not any(layer.role == "insulation" for layer in construction.layers):
        raise InputError('the cores have no layer with the role "insulation"')
    if construction.layers[0].is_metallic:
        raise InputError("the first of the layers is metal, and would touch the conductor")
    conductor = Stage(None, construction.conductor.heat_capacity_j_per_m_k)
    core_shells, common_shells = construction.core_shells(cable.voltage_v), construction.common_shells()
    if construction.cores > 1:
        return _multi_core(cable, concentric(conductor, core_shells))
    inside, outside = _split(core_shells + common_shells)
    return Interior(1, concentric(conductor, inside) + _from_outside(outside))


def stratum_of(shell: Shell) -> Stratum:
    """T = rho / (2 pi) ln(D / d) (IEC 60287-2-1 clause 4.1.2.1)."""
    ratio = shell.outer_diameter_m / shell.inner_diameter_m
    return Stratum(
        shell.thermal_resistivity_k_m_per_w / (2 * math.pi) * math.log(ratio), capacity_of(shell), ratio
    )


def capacity_of(shell: Shell) -> float:
    """J/(m K). Wires fill only part of their layer, and are longer than the cable."""
    area_m2 = shell.metal_area_m2 * shell.lay_factor if shell.layer.wires else shell.area_m2
    return area_m2 * shell.heat_capacity_j_per_m3_k


def concentric(first: Stage, shells: tuple[Shell, ...]) -> tuple[Stage, ...]:
    stages = [first]
    for shell in shells:
        if shell.layer.is_metallic:
            stages.append(Stage(shell, capacity_of(shell)))
        else:
            stages[-1] = replace(stages[-1], strata=(*stages[-1].strata, stratum_of(shell)))
    return tuple(stages)


def filling_capacity_j_per_m_k(cable: Cable, shells: tuple[Shell, ...]) -> float:
    """Of common `shells`, and of the gaps between the cores, which the first of them fills."""
    construction = cable.construction
    flat_m, laid_up_m = construction.flat_length_m, construction.laid_up_diameter_m
    cores_m2 = construction.cores * math.pi / 4 * construction.core_diameter_m**2
    gaps_m2 = math.pi / 4 * laid_up_m**2 + flat_m * laid_up_m - cores_m2
    filler = shells[0] if shells else next(s for s in construction.core_shells() if not s.layer.is_metallic)
    layers = sum((s.area_m2 + 2 * flat_m * s.thickness_m) * s.heat_capacity_j_per_m3_k for s in shells)
    return gaps_m2 * filler.heat_capacity_j_per_m3_k + layers


def _split(shells: tuple[Shell, ...]) -> tuple[tuple[Shell, ...], tuple[Shell, ...]]:
    """Cut at the first metal; without any, at the jacket, if more than filler lies under that."""
    cut = next((index for index, shell in enumerate(shells) if shell.layer.is_metallic), None)
    if cut is None:
        under = [index for index, shell in enumerate(shells) if shell.layer.role not in ("jacket", "filler")]
        cut = under[-1] + 1 if under else len(shells)
    return shells[:cut], shells[cut:]


def _from_outside(shells: tuple[Shell, ...]) -> tuple[Stage, ...]:
    stages = concentric(Stage(), shells)
    return stages if stages[0].strata else stages[1:]


def _multi_core(cable: Cable, core: tuple[Stage, ...]) -> Interior:
    """Each core's own layers, then a share of the filling that is its own, then the rest of it in common."""
    construction, cores = cable.construction, cable.construction.loaded_cores
    shells, screened = construction.common_shells(), len(core) > 1
    has_metal = any(shell.layer.is_metallic for shell in shells)
    if has_metal and construction.shape == "flat":
        raise InputError("losses in a common sheath or armour are not known for a flat cable")
    round_three = construction.cores == 3 and construction.shape == "round"
    has_curves = round_three and not (screened and construction.has_sectors)
    by_formula = has_curves and cable.stated_t2 != "field" and cable.method != "cross-section"
    filling, outside = _split(shells) if has_metal or (by_formula and screened) else (shells, ())

    field = _field(cable, filling)
    own = sum(stage.resistance_k_m_per_w for stage in core)
    beyond = max(field.every_core_k_m_per_w - own, 1e-6)
    in_common = (field.every_core_k_m_per_w - field.one_core_k_m_per_w) * cores / (cores - 1)
    common_share = min(1.0, in_common / beyond)

    lay = 1.0
    if construction.lay_length_m and round_three:
        lay = math.hypot(1, math.pi * 1.29 * construction.core_diameter_m / construction.lay_length_m)
    result = Interior(cores, core, lay_factor=lay)
    field_beyond = beyond
    if not screened:
        t1 = _belted_t1(cable, filling) if by_formula and has_metal else None
        beyond = beyond if t1 is None else t1 - own
        result = replace(result, t1_source=FIELD if t1 is None else "IEC 60287-2-1, 4.1.2.2")
    elif not by_formula:
        uneven = field.every_core_k_m_per_w - _field(cable, filling, even_sheaths=True).every_core_k_m_per_w
        result = replace(result, t2_source=FIELD, uneven_sheaths_k_m_per_w=uneven / cores)
    elif has_metal and _is_h_type(cable, core):
        core = (core[0].scaled(_screened_t1(cable, core) / own), core[1])
        beyond = cores * resistance_of(tuple(map(stratum_of, filling)))
        result = replace(result, t1_source="IEC 60287-2-1, 4.1.2.3")
    else:
        beyond = cores * _sl_filling_t2(cable, filling)
        if not has_metal:  # No metal makes an isotherm of the bedding's outside, as the curve takes it to be.
            concentric_k_m_per_w = own + cores * resistance_of(tuple(map(stratum_of, outside)))
            field_beyond = _field(cable, shells).every_core_k_m_per_w - concentric_k_m_per_w
        jacket = (own - core[0].resistance_k_m_per_w) / lay
        both = ((jacket + beyond) / cores, (jacket + field_beyond) / cores)
        source = "IEC 60287-2-1, 4.1.3.2; TB 880 for core jackets"
        result = replace(result, t2_source=source, sl_t2_k_m_per_w=both)
    # A laid-up core is longer than its cable (TB 880).
    core = tuple(stage.scaled(1 / lay) for stage in core)

    capacity = filling_capacity_j_per_m_k(cable, filling)
    private = Stratum(beyond * (1 - common_share), capacity * (1 - common_share) / cores)
    shared = Stratum(beyond * common_share / cores, capacity * common_share)
    return replace(
        result,
        core=(*core[:-1], replace(core[-1], strata=(*core[-1].strata, private))),
        common=(Stage(strata=(shared,)), *_from_outside(outside)),
    )


def _allowance_m(cable: Cable, filling: tuple[Shell, ...]) -> float:
    """How much of a filler layer's diameter is only the looseness of laying up."""
    if not filling or filling[0].layer.role != "filler" or cable.construction.shape == "flat":
        return 0.0
    return min(2 * filling[0].thickness_m, LAY_UP_ALLOWANCE * cable.construction.laid_up_diameter_m)


def _field(cable: Cable, filling: tuple[Shell, ...], *, even_sheaths: bool = False) -> Conduction:
    """To the outside of `filling`. What lies beyond that is taken as concentric, so it starts at an isotherm."""
    bare = len(filling) == len(cable.construction.common_layers)
    evening = _evening_w_per_m2_k(cable) if bare else ISOTHERMAL_W_PER_M2_K
    own = cable.construction.layers
    if even_sheaths:
        isothermal = {"thermal_resistivity_k_m_per_w": ISOTHERMAL_K_M_PER_W}
        own = tuple(each.model_copy(update=isothermal) if each.role == "sheath" else each for each in own)
    inside = _cut_to(cable, filling).model_copy(update={"layers": own})
    return conduction_to_outside(inside, cable.voltage_v, evening)


def uneven_part(cable: Cable) -> tuple[Construction, float]:
    """All that lies inside a multi-core cable's first common metal, and how well its outline is evened out."""
    shells = cable.construction.common_shells()
    if any(shell.layer.is_metallic for shell in shells):
        return _cut_to(cable, _split(shells)[0]), ISOTHERMAL_W_PER_M2_K
    return _cut_to(cable, shells), _evening_w_per_m2_k(cable)


def _evening_w_per_m2_k(cable: Cable) -> float:
    """Soil answers a cylinder that is warmer on one side with 1 / (rho r), and finer patterns with more."""
    if cable.installation.kind == "buried" and not cable.installation.duct:
        return 2 / (DRY_SOIL_K_M_PER_W * cable.construction.equivalent_diameter_m)
    return STILL_AIR_W_PER_M2_K


def _cut_to(cable: Cable, filling: tuple[Shell, ...]) -> Construction:
    """The cores and `filling`."""
    return cable.construction.model_copy(update={"common_layers": tuple(shell.layer for shell in filling)})


def _sl_filling_t2(cable: Cable, filling: tuple[Shell, ...]) -> float:
    """rho / (6 pi) G-bar, measured from the outside of the cores' jackets (TB 880, guidance point 45)."""
    bedding_m = sum(shell.thickness_m for shell in filling) - _allowance_m(cable, filling) / 2
    factor = sl_factor(round(bedding_m / cable.construction.core_diameter_m, 12))
    return filling[0].thermal_resistivity_k_m_per_w / (6 * math.pi) * factor


def _belted_t1(cable: Cable, filling: tuple[Shell, ...]) -> float | None:
    """T1 = rho / (2 pi) G, or None unless core and belt insulation are alike and within the curves.

    rho is `insulation_k_m_per_w`. A different filler adds 0.031 (rho_f - rho) exp(0.67 t1 / dc), which is recalled.
    """
    core_shells = cable.construction.core_shells(cable.voltage_v)
    only_fills = bool(filling) and _allowance_m(cable, filling) == 2 * filling[0].thickness_m
    insulation_k_m_per_w, *others = {
        s.thermal_resistivity_k_m_per_w for s in core_shells + filling[only_fills:]
    }
    wall_m = sum(shell.thickness_m for shell in core_shells)
    belt_m = sum(shell.thickness_m for shell in filling)
    insulation_over_conductor = (wall_m + belt_m) / cable.construction.conductor.diameter_m
    if others or not belted_in_range(insulation_over_conductor, belt_m / wall_m):
        return None
    if (construction := cable.construction).has_sectors:
        over_belt = 1 + 2 * (wall_m + belt_m) / construction.over_conductors_m
        factor = sector_belted_factor(over_belt, construction.conductor.diameter_m, 2 * wall_m)
        return insulation_k_m_per_w / (2 * math.pi) * factor
    worse_k_m_per_w = filling[0].thermal_resistivity_k_m_per_w - insulation_k_m_per_w if only_fills else 0
    filler_k_m_per_w = 0.031 * worse_k_m_per_w * math.exp(0.67 * insulation_over_conductor)
    factor = belted_factor(insulation_over_conductor, belt_m / wall_m)
    return insulation_k_m_per_w / (2 * math.pi) * factor + filler_k_m_per_w


def _is_h_type(cable: Cable, core: tuple[Stage, ...]) -> bool:
    """Paper cores wrapped in metal tape. Extruded cores with tape screens are rated as SL cables."""
    tape = core[1].metal
    assert tape is not None
    bare_tape = len(core) == 2 and not core[1].strata and tape.metal_name in _SCREEN_K_M_PER_W
    return bare_tape and cable.construction.insulation_material == "paper"


def _screened_t1(cable: Cable, core: tuple[Stage, ...]) -> float:
    """T1 = K rho / (2 pi) G, G as for a belted cable without a belt. K is `screening`, rho `insulation_k_m_per_w`."""
    tape, conductor_m = core[1].metal, cable.construction.conductor.diameter_m
    assert tape is not None
    insulation_k_m_per_w = (
        2 * math.pi * core[0].resistance_k_m_per_w / math.log(tape.inner_diameter_m / conductor_m)
    )
    insulation_over_conductor = (tape.inner_diameter_m / conductor_m - 1) / 2
    conductance = tape.thickness_m * insulation_k_m_per_w / (conductor_m * _SCREEN_K_M_PER_W[tape.metal_name])
    screening = screening_factor(conductance, insulation_over_conductor)
    return screening * insulation_k_m_per_w / (2 * math.pi) * belted_factor(insulation_over_conductor, 0)
