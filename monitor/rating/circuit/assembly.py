"""Put a circuit's cables, ducts and surroundings together as one thermal circuit."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import NamedTuple

from monitor.cables.cable import NEUTRAL, Cable
from monitor.cables.errors import InputError
from monitor.cables.installation import Duct
from monitor.cables.layers import Shell
from monitor.cables.layout import Layout, lay_out
from monitor.cables.trench import extent_m
from monitor.rating.circuit import mine, shared_duct
from monitor.rating.circuit.across import across_cable_k_m_per_w, wrapped_k_m_per_w
from monitor.rating.circuit.interior import Interior, Stage, interior_of
from monitor.rating.circuit.losses import Losses
from monitor.rating.circuit.open_air import GAP_RANGE_M, Air, air_around, duct_gap, duct_wall
from monitor.rating.circuit.soil import (
    Covering,
    Soil,
    beyond_formulae,
    covering_of,
    nearest_resistivity_k_m_per_w,
    soil_around,
)
from monitor.rating.circuit.solver import OUTSIDE, Circuit, Film, Loss, Node, Stratum, Vector

GROUP_OVER_CABLE = {1: 1.0, 2: 1.65, 3: 2.15}
"""The diameter that the standard gives to this many cables in one duct. That for two is recalled."""
AIR_J_PER_M3_K, WATER_J_PER_M3_K = 1.2e3, 4.18e6


class Core(NamedTuple):
    """The nodes that one core's heat passes."""

    cable: int
    """Its place in the layout."""
    phase: int | None
    conductor: int
    screens: list[int]
    common_metals: list[int]
    surface: int
    duct: int | None
    """The duct's inner wall."""
    body: int
    """The surface that meets the air or soil."""


@dataclass
class Assembly:
    cable: Cable
    layout: Layout
    """In a grouted duct the cables are the bodies: the grout and the duct are part of the ground."""
    interior: Interior
    losses: Losses
    circuit: Circuit
    air: Air | None = None
    soil: Soil | None = None
    """By the formulae. A buried circuit without it is solved in the ground's field."""
    across_k_m_per_w: float | None = None
    """The resistivity that a buried body has to heat passing across it, where its T4 counts on that."""
    gap: Film | None = None
    gap_source: str = "IEC 60287-2-1, 4.2.7"
    trough: int | None = None
    cores: list[Core] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@lru_cache(maxsize=64)
def assemble(cable: Cable) -> Assembly:
    """Callers share the result, and must not change it."""
    where = cable.installation
    layout, interior = lay_out(cable.construction, where), interior_of(cable)
    duct, circuit = where.duct, Circuit(cable.ambient_c, cable.max_temperature_c)
    assembly = Assembly(cable, layout, interior, Losses(cable, layout, interior), circuit)
    if duct and duct.filling == "grout":
        cable_m = cable.construction.equivalent_diameter_m
        assembly.layout = layout = replace(layout, bodies_m=layout.cables_m, body_diameter_m=cable_m)
    elif duct:
        _fill_duct(assembly, duct)
        _calibrate_gap(assembly, duct.gap_factor)
    if where.kind == "buried":
        _bury(assembly)
    else:
        if where.cover:
            assembly.air = mine.under_cover(cable, layout, where.cover)
        else:
            assembly.air = (mine.in_rock if where.kind == "borehole" else air_around)(cable, layout)
        assembly.warnings += assembly.air.warnings
    if where.kind == "trough":
        assembly.trough = circuit.add(_trough_air(cable, layout))
    for body in range(len(layout.bodies_m)):
        _add_body(assembly, body)
    return assembly


def _typical_w_per_m_k(gap: Film, cable: Cable) -> float:
    """At temperatures that are usual for a duct's gap at the rating."""
    rise_k = cable.max_temperature_c - cable.ambient_c
    return gap.conductance_w_per_m_k(cable.ambient_c + 0.75 * rise_k, cable.ambient_c + 0.5 * rise_k)


def _fill_duct(assembly: Assembly, duct: Duct) -> None:
    cable, interior, cable_m = (
        assembly.cable,
        assembly.interior,
        assembly.cable.construction.equivalent_diameter_m,
    )
    diameter_m = cable_m * GROUP_OVER_CABLE[assembly.layout.cables_per_body]
    assembly.gap = duct_gap(duct, cable.installation.kind == "buried", diameter_m)
    if hangs := cable.installation.kind == "borehole" and duct.filling == "air":
        assembly.gap = mine.hanging_gap(duct, assembly.layout.cables_per_body, cable_m)
        assembly.gap_source = mine.HANGING_SOURCE
    if shared_duct.is_cooled_unevenly(duct):
        outermost = interior.core[-1]
        added = Stratum(shared_duct.one_sided_k_m_per_w(across_cable_k_m_per_w(cable)), 0.0)
        note = f"; + {added.resistance_k_m_per_w:.3g} for cooling from one side"
        assembly.interior = replace(
            interior,
            core=(*interior.core[:-1], replace(outermost, strata=(*outermost.strata, added))),
            t1_source=interior.t1_source + note * (len(interior.core) == 1),
            t3_source=interior.t3_source + note * (len(interior.core) > 1),
        )
        group = shared_duct.group_gap(duct, assembly.layout.cables_per_body, cable_m)
        if _typical_w_per_m_k(group, cable) < _typical_w_per_m_k(assembly.gap, cable):
            assembly.gap, assembly.gap_source = group, shared_duct.SOURCE
            return
    if not hangs and not GAP_RANGE_M[0] <= diameter_m <= GAP_RANGE_M[1]:
        assembly.warnings.append(
            f"The formula for the gap in a duct was fitted to diameters of {GAP_RANGE_M[0] * 1e3:g} to "
            f"{GAP_RANGE_M[1] * 1e3:g} mm (recalled); this one is {diameter_m * 1e3:.3g} mm."
        )


def _calibrate_gap(assembly: Assembly, factor: float) -> None:
    if (gap := assembly.gap) and factor != 1:
        per_degree = (gap.per_degree[0] / factor, gap.per_degree[1] / factor)
        assembly.gap = Film(
            gap.constant / factor, per_degree, gap.convection / factor, gap.radiation / factor
        )
        assembly.gap_source += f"; x {factor:g} (gap_factor)"


def _bury(assembly: Assembly) -> None:
    cable, interior, where = assembly.cable, assembly.interior, assembly.cable.installation
    if extent_m(cable)[0][1] <= 0:
        raise InputError(
            f"at a depth of {(where.depth_m or 0) * 1e3:.4g} mm the cables break the surface of the ground"
        )
    if where.ground != "field" and not beyond_formulae([cable]):
        covering = covering_of(cable, interior)
        assembly.soil = soil_around(cable, assembly.layout, covering)
        if assembly.soil.touching_trefoil:
            # An isothermal sheath under a jacket passes heat across as a solid of this resistivity would.
            sheathed_k_m_per_w = max(2 * math.pi * interior.t3, 0.05)
            assembly.across_k_m_per_w = min(sheathed_k_m_per_w, nearest_resistivity_k_m_per_w(where))
            assembly.interior = _in_touching_trefoil(cable, interior, covering)
    elif where.duct and assembly.gap:
        # Each side of the bore trades heat with the cables, through its share of the gap.
        bore_k_m_per_w, wall = 2 * math.pi / _typical_w_per_m_k(assembly.gap, cable), duct_wall(where.duct)
        assembly.across_k_m_per_w = wrapped_k_m_per_w(
            bore_k_m_per_w, wall_k_m_per_w(wall), wall.diameter_ratio
        )
    else:
        assembly.across_k_m_per_w = across_cable_k_m_per_w(cable)


def wall_k_m_per_w(wall: Stratum) -> float:
    """The resistivity of a duct. The formulae count none for metal; this takes steel's."""
    return max(2 * math.pi * wall.resistance_k_m_per_w / math.log(wall.diameter_ratio), 1 / 50)


def _in_touching_trefoil(cable: Cable, interior: Interior, covering: Covering) -> Interior:
    """Buried cables that touch give off heat unevenly around their outline (IEC 60287-2-1 clause 4.2.4.3)."""
    core = (*interior.core[:-1], interior.core[-1].scaled(1.6))
    interior = replace(interior, core=core, t3_source=f"{interior.t3_source}; x 1.6 (4.2.4.3)")
    if covering == "metallic":
        return interior
    voltage_v = cable.voltage_v or cable.construction.rated_voltage_v or 0
    if voltage_v > 150e3:
        raise InputError(
            "the factor on T1 for a touching trefoil with open wire screens holds up to 150 kV; "
            'set ground = "field"'
        )
    factor = 1.07 if voltage_v <= 35e3 else 1.16
    source = f"{interior.t1_source}; x {factor} (4.2.4.3)"
    return replace(interior, core=(core[0].scaled(factor), *core[1:]), t1_source=source)


def _trough_air(cable: Cable, layout: Layout) -> Node:
    """The air is W / (3 p) above the ambient (clause 4.2.6.2). The walls' heat capacity is not counted on."""
    where = cable.installation
    perimeter_m = where.perimeter_m or (where.width_m or 0) + 2 * (where.depth_m or 0)
    across_m, down_m = (2 * half_m for half_m in layout.half_size_m)
    if across_m > (where.width_m or math.inf) or down_m > (where.depth_m or math.inf):
        raise InputError(
            f"the trough must hold what lies in it, {across_m * 1e3:.4g} by {down_m * 1e3:.4g} mm"
        )
    capacity = AIR_J_PER_M3_K * (perimeter_m / 3) ** 2
    return Node(OUTSIDE, (Stratum(1 / (3 * perimeter_m), 0.0),), capacity_j_per_m_k=capacity)


def _add_body(assembly: Assembly, body: int) -> None:
    cable, circuit, layout, air = assembly.cable, assembly.circuit, assembly.layout, assembly.air
    indices = range(body * layout.cables_per_body, (body + 1) * layout.cables_per_body)
    duct, loss = cable.installation.duct, None
    squares = sum(abs(assembly.losses.currents[index]) ** 2 for index in indices) * assembly.interior.cores
    if pipe_ohm_per_m := float(assembly.losses.pipe_ohm_per_m * squares):
        loss = partial(_constant, pipe_ohm_per_m)
    if air:
        outward = OUTSIDE if assembly.trough is None else assembly.trough
        outside = circuit.add(Node(outward, air.strata, air.film, sun_w_per_m=air.sun_w_per_m))
    else:
        # A grouted pipe has no node. Its loss is put at the cables, which is cautious.
        outside = circuit.add(Node(OUTSIDE, loss=None if assembly.gap else loss, phases=_all_phases(cable)))
        circuit.buried.append(outside)
    surface, bore = outside, None
    if duct and assembly.gap:
        water = _water_j_per_m_k(cable, layout) if duct.filling == "water" else 0.0
        wall = Node(
            outside, (duct_wall(duct),), capacity_j_per_m_k=water, loss=loss, phases=_all_phases(cable)
        )
        bore = circuit.add(wall)
        surface = circuit.add(Node(bore, film=assembly.gap))
    circuit.surfaces.append(surface)
    for index in indices:
        _add_cable(assembly, index, surface, bore, outside)


def _constant(ohm_per_m: float, _: Vector) -> float:
    return ohm_per_m


def _water_j_per_m_k(cable: Cable, layout: Layout) -> float:
    assert cable.installation.duct is not None
    cables_m2 = layout.cables_per_body * cable.construction.equivalent_diameter_m**2
    return WATER_J_PER_M3_K * math.pi / 4 * (cable.installation.duct.inner_diameter_m**2 - cables_m2)


def _all_phases(cable: Cable) -> tuple[int, ...]:
    return (0, 1, 2) if cable.is_three_phase else ()


def _add_cable(assembly: Assembly, index: int, surface: int, bore: int | None, body: int) -> None:
    circuit, interior, losses = assembly.circuit, assembly.interior, assembly.losses
    squared_share = float(abs(losses.currents[index])) ** 2
    dielectric_w_per_m = losses.capacitance_and_dielectric_loss()[1]

    def chain(stages: tuple[Stage, ...], outward: int) -> list[int]:
        nodes: list[int] = []
        for stage in reversed(stages):
            outward = circuit.add(Node(outward, stage.strata, capacity_j_per_m_k=stage.capacity_j_per_m_k))
            nodes.insert(0, outward)
        return nodes

    def heat(node: int, loss: Loss, phases: tuple[int, ...], dielectric: float = 0.0) -> None:
        circuit.nodes[node] = replace(
            circuit.nodes[node], loss=loss, phases=phases, dielectric_w_per_m=dielectric
        )

    def in_conductor(node: int, temperatures_c: Vector) -> float:
        return squared_share * losses.conductor_ohm_per_m(temperatures_c[node])

    def in_neutral(node: int, temperatures_c: Vector) -> float:
        return squared_share * losses.neutral_ohm_per_m(temperatures_c[node])

    def in_screen(screens: list[int], layer: int, temperatures_c: Vector) -> float:
        return squared_share * sum(losses.screen_losses(index, list(temperatures_c[screens]))[layer])

    def in_common(node: int, shell: Shell, screens: list[int], temperatures_c: Vector) -> float:
        each = losses.common_loss(shell, temperatures_c[node], list(temperatures_c[screens]))
        return interior.cores * squared_share * each

    common = chain(interior.common, surface)
    metals = [node for node, stage in zip(common, interior.common, strict=True) if stage.metal]
    screens: list[int] = []
    cores = assembly.cable.construction.cores
    own_phases = range(cores) if cores > 1 else assembly.layout.phases[index : index + 1]
    for phase in own_phases if assembly.cable.is_three_phase else [None] * cores:
        nodes = chain(interior.core, common[0] if common else surface)
        screens = [node for node, stage in zip(nodes, interior.core, strict=True) if stage.metal]
        phases = () if phase is None else (phase,)
        # Half of the dielectric loss at each side of the insulation gives the standard's Wd T1 / 2.
        heat(nodes[0], partial(in_conductor, nodes[0]), phases, dielectric_w_per_m / 2)
        if phase == NEUTRAL:
            heat(nodes[0], partial(in_neutral, nodes[0]), _all_phases(assembly.cable))
        for layer, node in enumerate(screens if phase != NEUTRAL else ()):
            heat(node, partial(in_screen, screens, layer), phases, 0 if layer else dielectric_w_per_m / 2)
        circuit.conductors.append(nodes[0])
        assembly.cores.append(Core(index, phase, nodes[0], screens, metals, surface, bore, body))
    for node, shell in zip(metals, interior.common_metals, strict=True):
        heat(node, partial(in_common, node, shell, screens), _all_phases(assembly.cable))
