"""Method `baker-durham`: a submersible pump cable in the gas of a well casing (IEEE paper PID 91-15).

The paper works in inches and thermal ohm feet, per conductor; its constants are kept as printed.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from monitor.cables.cable import Cable
from monitor.cables.conductor import Conductor
from monitor.cables.errors import InputError
from monitor.cables.layers import Shell
from monitor.cables.units import METRES_PER_INCH, awg_area_m2
from monitor.rating.circuit.interior import capacity_of, filling_capacity_j_per_m_k, stratum_of
from monitor.rating.circuit.solver import OUTSIDE, Circuit, Film, Node, Stratum, Vector, resistance_of
from monitor.rating.result import Line, Rating

METRES_PER_FOOT = 0.3048
A, B, C = 17.0, 3.6, 0.029
"""For a cable in an air-filled metal conduit."""
GAS_SHARE = 0.3
"""The gas is this far from the ambient towards the conductor's temperature (equation 7)."""
AREA_RANGE_M2 = (0.98 * awg_area_m2(6), 1.02 * awg_area_m2(0))
HIGHEST_VOLTAGE_V = 5e3
COLDEST_CHARTED_C = 40.0


class Resistances(NamedTuple):
    """In K m/W, for the heat of one conductor."""

    correction: float
    insulation: float
    jacket: float
    gas: float
    gas_c: float

    @property
    def total(self) -> float:
        return self.insulation + self.jacket + self.gas


def _inches(shells: tuple[Shell, ...]) -> float:
    return sum(shell.thickness_m for shell in shells) / METRES_PER_INCH


def _q(shells: tuple[Shell, ...]) -> float:
    """Thermal resistivity in K cm/W, averaged over the thickness."""
    return 100 * sum(s.thermal_resistivity_k_m_per_w * _inches((s,)) for s in shells) / _inches(shells)


def _layers(cable: Cable) -> tuple[tuple[Shell, ...], tuple[Shell, ...], Shell]:
    """A core's insulation and covering, the jacket, and the armour, whose thickness is its whole build."""
    construction = cable.construction
    core, common = construction.core_shells(), construction.common_shells()
    inside_is_metal = any(shell.layer.is_metallic for shell in core + common[:-1])
    if construction.cores != 3 or len(common) < 2 or common[-1].layer.role != "armour" or inside_is_metal:
        raise InputError(
            'method "baker-durham" is for three unshielded cores in a jacket, with armour outermost'
        )
    conductor = construction.conductor
    if conductor.material != "copper" or not AREA_RANGE_M2[0] <= conductor.area_m2 <= AREA_RANGE_M2[1]:
        raise InputError("Baker and Durham's correction factor was fitted to copper of 6 AWG to 1/0 AWG")
    if (cable.voltage_v or 0) > HIGHEST_VOLTAGE_V:
        raise InputError("Baker and Durham leave dielectric loss out, which holds up to 5 kV")
    if cable.max_temperature_c < COLDEST_CHARTED_C:
        raise InputError(
            f"Baker and Durham's equations need a max_temperature above {COLDEST_CHARTED_C:g} degC"
        )
    return core, common[:-1], common[-1]


def _gas_conductance(cable: Cable) -> tuple[float, float]:
    """a and b in a + b Tm, W/(m K), for the heat of all three conductors (equation 6)."""
    over_armour = cable.construction.outer_diameter_m / METRES_PER_INCH
    return (1 + B * over_armour) / (A * METRES_PER_FOOT), C * over_armour / (A * METRES_PER_FOOT)


def resistances(cable: Cable) -> Resistances:
    core, jacket, _ = _layers(cable)
    rated_c = cable.max_temperature_c
    d, over_jacket = (m / METRES_PER_INCH for m in (core[0].inner_diameter_m, jacket[-1].outer_diameter_m))
    wall, tj = _inches(core), _inches(jacket)
    tcf = (1000 * d + rated_c) / rated_c  # Equation 13.
    if cable.construction.shape == "round":
        g2 = (8 * wall + tj) * (wall + tj) / (4 * d * wall)  # Equation 12.
        insulation = 0.0052 * _q(core) * 2.30 * math.log10(3 * (g2 + 1)) * tcf  # Equations 10 and 11.
        outer = 0.0104 * _q(jacket) * 3 * tj / (over_jacket - tj) * tcf  # Equation 14.
    else:  # Equation 16, taken apart.
        insulation = 0.012 * _q(core) * math.log10(1 + 2 * wall / d) * tcf
        outer = 0.012 * _q(jacket) * math.log10(over_jacket / (d + 2 * wall)) * tcf
    gas_c = cable.ambient_c + GAS_SHARE * (rated_c - cable.ambient_c)
    a, b = _gas_conductance(cable)
    return Resistances(tcf, insulation * METRES_PER_FOOT, outer * METRES_PER_FOOT, 3 / (a + b * gas_c), gas_c)


def rate(cable: Cable) -> Rating:
    """I = sqrt((Tc - Ta) / (Rdc TR)) (equation 2)."""
    parts, rated_c = resistances(cable), cable.max_temperature_c
    dc = cable.construction.conductor.dc_resistance_ohm_per_m(rated_c)
    loss_w_per_m = (rated_c - cable.ambient_c) / parts.total
    insulation, jacket = ("10", "14") if cable.construction.shape == "round" else ("16", "16")
    paper = "Baker and Durham eq."
    sheet = (
        Line("dc_resistance_ohm_per_m", "DC resistance, hot", dc, "ohm/m", f"{paper} 4"),
        Line("conductor_loss_w_per_m", "Conductor loss, per core", loss_w_per_m, "W/m", "I^2 R"),
        Line("temperature_correction", "TCF, an empirical factor", parts.correction, "", f"{paper} 13"),
        Line("insulation_k_m_per_w", "TRi, insulation", parts.insulation, "K*m/W", f"{paper} {insulation}"),
        Line("jacket_k_m_per_w", "TRj, jacket", parts.jacket, "K*m/W", f"{paper} {jacket}"),
        Line("gas_c", "Tm, mean of the gas", parts.gas_c, "degC", f"{paper} 7"),
        Line("gas_k_m_per_w", "TRg, gas to the casing", parts.gas, "K*m/W", f"{paper} 6"),
    )
    warnings: tuple[str, ...] = ()
    if cable.ambient_c < COLDEST_CHARTED_C:
        warnings = (
            f"Baker and Durham applied their equations to wells of {COLDEST_CHARTED_C:g} degC and more.",
        )
    return Rating(math.sqrt(loss_w_per_m / dc), sheet, warnings)


def circuit_of(cable: Cable) -> Circuit:
    """The same resistances with the cable's heat capacities. TCF stays at its value for the rated temperature."""
    parts, conductor = resistances(cable), cable.construction.conductor
    core, jacket, armour = _layers(cable)
    # Equation 7 names the conductor. The film knows only the armour, which has this share of its rise.
    towards_armour = GAS_SHARE * parts.total / parts.gas
    a, b = _gas_conductance(cable)
    gas = Film(a, (b * towards_armour, b * (1 - towards_armour)))
    outline = cable.construction.equivalent_diameter_m / cable.construction.outer_diameter_m

    circuit = Circuit(cable.ambient_c, cable.max_temperature_c)
    circuit.surfaces.append(
        circuit.add(Node(OUTSIDE, film=gas, capacity_j_per_m_k=capacity_of(armour) * outline))
    )
    joint = circuit.add(Node(0, (Stratum(parts.jacket / 3, filling_capacity_j_per_m_k(cable, jacket)),)))
    wall = tuple(map(stratum_of, core))
    wall = tuple(stratum.scaled(parts.insulation / resistance_of(wall)) for stratum in wall)
    for phase in range(3):
        node = Node(joint, wall, capacity_j_per_m_k=conductor.heat_capacity_j_per_m_k, phases=(phase,))
        loss = partial(_conductor_ohm_per_m, conductor, len(circuit.nodes))
        circuit.conductors.append(circuit.add(replace(node, loss=loss)))
    return circuit


def _conductor_ohm_per_m(conductor: Conductor, node: int, temperatures_c: Vector) -> float:
    return conductor.dc_resistance_ohm_per_m(temperatures_c[node])
