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
from monitor.rating.harmonics import heating_factor
from monitor.rating.result import Line, Rating

METRES_PER_FOOT = 0.3048
STILL_GAS_K_FT_PER_W, GAS_GAIN_PER_IN, GAS_GAIN_PER_IN_K = 17.0, 3.6, 0.029
"""A, B and C of equation 6, for a cable in an air-filled metal conduit."""
GAS_SHARE = 0.3
"""The gas is this far from the ambient towards the conductor's temperature (equation 7)."""
AREA_RANGE_M2 = (0.98 * awg_area_m2(6), 1.02 * awg_area_m2(0))
HIGHEST_VOLTAGE_V = 5e3
COLDEST_CHARTED_C = 40.0


class Resistances(NamedTuple):
    """TCF, TRi, TRj, TRg and Tm, for the heat of one conductor."""

    correction: float
    insulation_k_m_per_w: float
    jacket_k_m_per_w: float
    gas_k_m_per_w: float
    gas_c: float

    @property
    def total_k_m_per_w(self) -> float:
        return self.insulation_k_m_per_w + self.jacket_k_m_per_w + self.gas_k_m_per_w


def _inches(shells: tuple[Shell, ...]) -> float:
    return sum(shell.thickness_m for shell in shells) / METRES_PER_INCH


def _resistivity_k_cm_per_w(shells: tuple[Shell, ...]) -> float:
    """The paper's q, averaged over the thickness."""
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
    """(1 + (B + C Tm) D) / A for the heat of all three conductors (equation 6), with D `over_armour_in`.

    Returns its value at Tm = 0 degC in W/(m K), and its slope in W/(m K^2).
    """
    over_armour_in = cable.construction.outer_diameter_m / METRES_PER_INCH
    still_k_m_per_w = STILL_GAS_K_FT_PER_W * METRES_PER_FOOT
    return (
        1 + GAS_GAIN_PER_IN * over_armour_in
    ) / still_k_m_per_w, GAS_GAIN_PER_IN_K * over_armour_in / still_k_m_per_w


def resistances(cable: Cable) -> Resistances:
    """The paper's d is `conductor_in`, t is `wall_in`, tj is `jacket_in` and Djk is `over_jacket_in`.

    TCF is `correction`, and G2 is `geometric_factor`.
    """
    core, jacket, _ = _layers(cable)
    rated_c = cable.max_temperature_c
    conductor_in = core[0].inner_diameter_m / METRES_PER_INCH
    over_jacket_in = jacket[-1].outer_diameter_m / METRES_PER_INCH
    wall_in, jacket_in = _inches(core), _inches(jacket)
    wall_k_cm_per_w, jacket_k_cm_per_w = _resistivity_k_cm_per_w(core), _resistivity_k_cm_per_w(jacket)
    correction = (1000 * conductor_in + rated_c) / rated_c  # Equation 13.
    if cable.construction.shape == "round":  # Equations 12, 10 with 11, and 14.
        geometric_factor = (8 * wall_in + jacket_in) * (wall_in + jacket_in) / (4 * conductor_in * wall_in)
        wall_k_ft_per_w = 0.0052 * wall_k_cm_per_w * 2.30 * math.log10(3 * (geometric_factor + 1))
        jacket_k_ft_per_w = 0.0104 * jacket_k_cm_per_w * 3 * jacket_in / (over_jacket_in - jacket_in)
    else:  # Equation 16, taken apart.
        wall_k_ft_per_w = 0.012 * wall_k_cm_per_w * math.log10(1 + 2 * wall_in / conductor_in)
        jacket_k_ft_per_w = (
            0.012 * jacket_k_cm_per_w * math.log10(over_jacket_in / (conductor_in + 2 * wall_in))
        )
    gas_c = cable.ambient_c + GAS_SHARE * (rated_c - cable.ambient_c)
    at_0_c_w_per_m_k, slope_w_per_m_k2 = _gas_conductance(cable)
    return Resistances(
        correction,
        wall_k_ft_per_w * correction * METRES_PER_FOOT,
        jacket_k_ft_per_w * correction * METRES_PER_FOOT,
        3 / (at_0_c_w_per_m_k + slope_w_per_m_k2 * gas_c),
        gas_c,
    )


def rate(cable: Cable) -> Rating:
    """I = sqrt((Tc - Ta) / (Rdc TR)) (equation 2)."""
    parts, rated_c = resistances(cable), cable.max_temperature_c
    dc_ohm_per_m = cable.construction.conductor.dc_resistance_ohm_per_m(rated_c)
    loss_w_per_m = (rated_c - cable.ambient_c) / parts.total_k_m_per_w
    insulation, jacket = ("10", "14") if cable.construction.shape == "round" else ("16", "16")
    paper = "Baker and Durham eq."
    sheet = (
        Line("dc_resistance_ohm_per_m", "DC resistance, hot", dc_ohm_per_m, "ohm/m", f"{paper} 4"),
        Line("conductor_loss_w_per_m", "Conductor loss, per core", loss_w_per_m, "W/m", "I^2 R"),
        Line("temperature_correction", "TCF, an empirical factor", parts.correction, "", f"{paper} 13"),
        Line(
            "insulation_k_m_per_w",
            "TRi, insulation",
            parts.insulation_k_m_per_w,
            "K*m/W",
            f"{paper} {insulation}",
        ),
        Line("jacket_k_m_per_w", "TRj, jacket", parts.jacket_k_m_per_w, "K*m/W", f"{paper} {jacket}"),
        Line("gas_c", "Tm, mean of the gas", parts.gas_c, "degC", f"{paper} 7"),
        Line("gas_k_m_per_w", "TRg, gas to the casing", parts.gas_k_m_per_w, "K*m/W", f"{paper} 6"),
    )
    warnings: tuple[str, ...] = ()
    if cable.ambient_c < COLDEST_CHARTED_C:
        warnings = (
            f"Baker and Durham applied their equations to wells of {COLDEST_CHARTED_C:g} degC and more.",
        )
    return Rating(math.sqrt(loss_w_per_m / dc_ohm_per_m / heating_factor(cable)), sheet, warnings)


def circuit_of(cable: Cable) -> Circuit:
    """The same resistances with the cable's heat capacities. TCF stays at its value for the rated temperature."""
    parts, conductor = resistances(cable), cable.construction.conductor
    core, jacket, armour = _layers(cable)
    # Equation 7 names the conductor. The film knows only the armour, which has this share of its rise.
    towards_armour = GAS_SHARE * parts.total_k_m_per_w / parts.gas_k_m_per_w
    at_0_c_w_per_m_k, slope_w_per_m_k2 = _gas_conductance(cable)
    gas = Film(at_0_c_w_per_m_k, (slope_w_per_m_k2 * towards_armour, slope_w_per_m_k2 * (1 - towards_armour)))
    outline = cable.construction.equivalent_diameter_m / cable.construction.outer_diameter_m

    circuit = Circuit(cable.ambient_c, cable.max_temperature_c)
    circuit.surfaces.append(
        circuit.add(Node(OUTSIDE, film=gas, capacity_j_per_m_k=capacity_of(armour) * outline))
    )
    joint = circuit.add(
        Node(0, (Stratum(parts.jacket_k_m_per_w / 3, filling_capacity_j_per_m_k(cable, jacket)),))
    )
    wall = tuple(map(stratum_of, core))
    wall = tuple(stratum.scaled(parts.insulation_k_m_per_w / resistance_of(wall)) for stratum in wall)
    for phase in range(3):
        node = Node(joint, wall, capacity_j_per_m_k=conductor.heat_capacity_j_per_m_k, phases=(phase,))
        loss = partial(_conductor_ohm_per_m, conductor, heating_factor(cable), len(circuit.nodes))
        circuit.conductors.append(circuit.add(replace(node, loss=loss)))
    return circuit


def _conductor_ohm_per_m(conductor: Conductor, heating: float, node: int, temperatures_c: Vector) -> float:
    return heating * conductor.dc_resistance_ohm_per_m(temperatures_c[node])
