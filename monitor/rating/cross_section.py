"""Method `cross-section`: a cable of two to four cores in still air, from its real geometry."""

import math
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.sparse.linalg import splu

from monitor.cables.cable import Cable, in_plain_air
from monitor.cables.errors import InputError
from monitor.cables.materials import Metal
from monitor.rating import harmonics, iec_60287
from monitor.rating.ac_resistance import ac_over_dc, check_proximity_range
from monitor.rating.air import FLAT_OVER_ROUND_SURFACE, has_flat_margin, surface_of
from monitor.rating.field.conduction import SectionField, Vector, section_field
from monitor.rating.mine_tables import table_lines
from monitor.rating.result import Line, Rating


@dataclass(frozen=True)
class SteadySection:
    current_a: float
    conductors_c: Vector
    sectors_c: Vector
    """The surface nearest each core."""
    loss_w_per_m: float


def field_of(cable: Cable) -> SectionField:
    construction = cable.construction
    if all(layer.is_metallic for layer in construction.layers):
        raise InputError("the cores have no insulation: every one of their layers is metal")
    if any(layer.role == "armour" for layer in construction.layers + construction.common_layers):
        raise InputError('method "cross-section" does not compute the losses in armour; "iec-60287" does')
    conductor = construction.conductor
    rated_ohm_per_m = conductor.dc_resistance_ohm_per_m(cable.max_temperature_c)
    check_proximity_range(rated_ohm_per_m, cable.frequency_hz, conductor.kp)
    return section_field(construction, cable.voltage_v)


def core_resistance_ohm_per_m(cable: Cable, conductor_c: float) -> float:
    """Heat in a phase's core, per ampere squared as the meter reads it."""
    return harmonics.in_phase(cable, partial(_resistance_at, cable, conductor_c))


def neutral_resistance_ohm_per_m(cable: Cable, neutral_c: float) -> float:
    """The same in a fourth core, under a balanced load."""
    return harmonics.in_neutral(cable, partial(_resistance_at, cable, neutral_c))


def _resistance_at(cable: Cable, conductor_c: float, frequency_hz: float) -> float:
    """R' (1 + y_s + y_p), and the shield's loss, which is taken as the conductor's."""
    construction, conductor = cable.construction, cable.construction.conductor
    closeness = conductor.diameter_m / construction.core_spacing_m
    ratio = ac_over_dc(conductor, conductor_c, frequency_hz, closeness, construction.cores)
    return conductor.dc_resistance_ohm_per_m(conductor_c) * ratio + _shield_loss_ohm_per_m(
        cable, frequency_hz
    )


def _shield_loss_ohm_per_m(cable: Cable, frequency_hz: float) -> float:
    """Circulating loss per conductor ampere squared, Rs / (1 + (Rs / X)^2) (IEC 60287-1-1 clause 2.3.1).

    Each metal layer is taken as a solid tube at 20 degC, which overstates the small loss in a braid.
    """
    siemens_m, diameter_m = 0.0, 0.0
    for shell in cable.construction.core_shells():
        if isinstance(metal := shell.layer.substance, Metal):
            diameter_m = shell.mean_diameter_m
            siemens_m += shell.metal_area_m2 / metal.resistivity_20c_ohm_m
    if siemens_m == 0:
        return 0.0
    spacing_m = cable.construction.core_spacing_m
    reactance = 4e-7 * math.pi * frequency_hz * math.log(2 * spacing_m / diameter_m)
    return reactance**2 * siemens_m / (1 + (reactance * siemens_m) ** 2)


def surface_transfer_w_per_m2_k(cable: Cable, sectors_c: Vector) -> Vector:
    surface = surface_of(cable)
    return np.array([surface.transfer_w_per_m2_k(each_c, cable.ambient_c) for each_c in sectors_c])


@lru_cache(maxsize=8)
def steady_state(cable: Cable, current_a: float | None = None) -> SteadySection:
    """Temperatures at a balanced current; without one, at the current that gives the rated temperature."""
    field, cores = field_of(cable), cable.construction.cores
    rated_rise_k = cable.max_temperature_c - cable.ambient_c
    ports_c = cable.ambient_c + rated_rise_k * np.repeat([1, 0.5], cores)
    losses = [core_resistance_ohm_per_m] * 3 + [neutral_resistance_ohm_per_m]
    for _ in range(200):
        solver = splu(field.cooled(surface_transfer_w_per_m2_k(cable, ports_c[cores:])))
        ohm_per_m = np.array(
            [loss(cable, each_c) for loss, each_c in zip(losses, ports_c[:cores], strict=False)]
        )
        rise_k_per_a2 = field.ports.T @ solver.solve(field.ports[:, :cores] @ ohm_per_m)
        squared_a2 = rated_rise_k / rise_k_per_a2.max() if current_a is None else current_a**2
        before_c, ports_c = ports_c, cable.ambient_c + squared_a2 * rise_k_per_a2
        if np.abs(ports_c - before_c).max() < 1e-3:
            loss_w_per_m = squared_a2 * ohm_per_m.sum()
            return SteadySection(math.sqrt(squared_a2), ports_c[:cores], ports_c[cores:], loss_w_per_m)
        if ports_c.max() > 1000:
            break
    raise InputError("the cable reaches no steady temperature at this current")


def rate(cable: Cable) -> Rating:
    if not in_plain_air(cable):  # The field solution gives the inside, and IEC 60287 the surroundings.
        return iec_60287.rate(cable)
    construction, rated_c = cable.construction, cable.max_temperature_c
    rated = steady_state(cable)
    dc = construction.conductor.dc_resistance_ohm_per_m(rated_c)
    ac = core_resistance_ohm_per_m(cable, rated_c)
    stated = construction.conductor.resistance_ohm_per_m is not None
    sector_m = field_of(cable).sector_m
    surface_c = float(np.average(rated.sectors_c, weights=sector_m))
    inside = (rated_c - surface_c) / rated.loss_w_per_m
    outside = (surface_c - cable.ambient_c) / rated.loss_w_per_m
    transfer = 1 / (outside * sector_m.sum())
    sheet = (
        Line(
            "dc_resistance_ohm_per_m", "DC resistance, hot", dc, "ohm/m", "stated" if stated else "from area"
        ),
        Line("ac_resistance_ohm_per_m", "AC resistance, with shield loss", ac, "ohm/m", "IEC 60287-1-1, 2.1"),
        Line("loss_w_per_m", "Loss, all cores", rated.loss_w_per_m, "W/m", "I^2 R"),
        Line("inside_k_m_per_w", "Hottest core to surface", inside, "K*m/W", "2-D field solution"),
        Line(
            "transfer_w_per_m2_k", "Convection and radiation", transfer, "W/(m^2*K)", surface_of(cable).source
        ),
        Line("outside_k_m_per_w", "Surface to air", outside, "K*m/W", "1 / (h x perimeter)"),
        Line("surface_c", "Surface temperature, mean", surface_c, "degC", "2-D field solution"),
    )
    warnings: tuple[str, ...] = ()
    if has_flat_margin(cable):
        warnings = (
            f"A margin is applied: the surface's cooling is divided by {FLAT_OVER_ROUND_SURFACE}, a flat cable's "
            "surface over a round one's (RI 9463). Without it flat cables rate above what that report measured.",
        )
    return Rating(rated.current_a, sheet + table_lines(construction, cable.ambient_c), warnings)
