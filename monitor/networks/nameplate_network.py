"""The network of a `nameplate` cable: the relay's one mode, or a ladder if the conductor's size is known."""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import brentq

from monitor.cables.cable import Cable
from monitor.cables.conductor import Conductor
from monitor.cables.materials import NON_METALS
from monitor.cables.nameplate import Nameplate
from monitor.networks.exponential_fit import derive_exponential
from monitor.networks.model import ThermalModel
from monitor.networks.reduction import modes_of
from monitor.rating.harmonics import heating_factor
from monitor.rating.result import Rating
from monitor.thermal.exponential import Exponential
from monitor.thermal.network import LARGEST, Network, joule, linear, make_network, only

# What a nameplate does not say. Rubber keeps heat in the conductor better than most insulation does.
ASSUMED_INSULATION = NON_METALS["rubber"]
ASSUMED_WALL_M = 2e-3
WALL_FACES = np.array([0, 1 / 16, 1 / 4, 1])
"""Where the wall is cut into shells: thin ones inside, for short overloads."""


def build(cable: Cable, rating: Rating) -> ThermalModel:
    # Harmonics make each ampere of the reading heat more, from the first second on.
    heating = heating_factor(cable)
    plate = cable.nameplate.model_copy(update={"current_a": cable.nameplate.current_a / math.sqrt(heating)})
    cooling_s = plate.cooling_time_constant_s or plate.time_constant_s
    rise_k = plate.max_temperature_c - plate.ambient_c
    relay = Exponential(plate.current_a, rise_k, 2.0, plate.time_constant_s, cooling_s)
    if plate.conductor is None:
        return ThermalModel(rating, _relay_network(relay), relay, has_rc=False)
    ohm_per_m = heating * plate.conductor.dc_resistance_ohm_per_m(plate.conductor.resistance_at_c)
    conductor = (
        plate.conductor.model_copy(update={"resistance_ohm_per_m": ohm_per_m})
        if cable.harmonics
        else plate.conductor
    )

    def shortfall_s(log_mass: float) -> float:
        network = _ladder_network(plate, conductor, math.exp(log_mass), 1.0)
        derived = derive_exponential(network, plate.ambient_c, plate.max_temperature_c, plate.current_a)
        return derived.heating_s - plate.time_constant_s

    # The one unknown is the mass around the insulation: it gives the nameplate's time constant.
    mass = math.exp(brentq(shortfall_s, -25, 30, xtol=1e-4))
    if mass < 1:
        warning = (
            "The time constant is shorter than this conductor's own at the rated current, so the RC estimator "
            "follows the time constant and overstates short overloads. Check both."
        )
        rating = replace(rating, warnings=(*rating.warnings, warning))
    network = _ladder_network(plate, conductor, mass, plate.time_constant_s / cooling_s)
    return ThermalModel(rating, network, relay, sections=("",) * 3)


def _relay_network(relay: Exponential) -> Network:
    """The relay's thermal image: tau dT/dt = ambient + rise (I / I_n)^2 - T, for the largest phase current."""
    heat = joule(only(LARGEST), 0, lambda _: relay.load_rise_k / relay.current_a**2, (0, 100, 200))
    return make_network(
        np.array([1 / relay.heating_s]),
        np.ones((2, 1)),
        np.ones((1, 1)),
        [heat, linear(1)],
        conductors=1,
        cooling_rates_per_s=np.array([1 / relay.cooling_s]),
    )


def _ladder_network(plate: Nameplate, conductor: Conductor, mass: float, cooling_speed: float) -> Network:
    """A ladder for each phase: conductor, shells of insulation, surroundings.

    `mass` is its heat capacity over that of the insulated conductor alone.
    """
    loss_w_per_m = plate.current_a**2 * conductor.dc_resistance_ohm_per_m(plate.max_temperature_c)
    total_k_m_per_w = (plate.max_temperature_c - plate.ambient_c) / loss_w_per_m
    radii_m = conductor.diameter_m / 2 + ASSUMED_WALL_M * WALL_FACES
    walls = ASSUMED_INSULATION.thermal_resistivity_k_m_per_w / (2 * math.pi) * np.diff(np.log(radii_m))
    walls *= min(1.0, total_k_m_per_w / 2 / walls.sum())
    half_shells = ASSUMED_INSULATION.heat_capacity_j_per_m3_k * math.pi * np.diff(radii_m**2) / 2
    core = np.append(half_shells, 0) + np.append(conductor.heat_capacity_j_per_m_k, half_shells)
    # The rest of the mass sits a third of the way to the ambient, as it would if spread evenly along the path.
    outside = total_k_m_per_w - walls.sum()
    resistances = np.append(walls, [outside / 3, 2 * outside / 3])
    capacities = np.append(core * min(mass, 1), core.sum() * max(mass - 1, 1e-6 * mass))

    links = np.eye(len(capacities)) - np.eye(len(capacities), k=1)
    ports = np.eye(len(capacities))[:, [0, -1]]
    rates, gain, readout = modes_of(links.T @ np.diag(1 / resistances) @ links, np.diag(capacities), ports)
    cooling = np.where(rates == rates.min(), rates * cooling_speed, rates)
    laws = [joule(only(phase), phase, conductor.dc_resistance_ohm_per_m, (0, 100, 200)) for phase in range(3)]
    return make_network(
        np.tile(rates, 3),
        np.vstack([block_diag(*[gain[:1]] * 3), np.tile(gain[1], 3)]),
        block_diag(*[readout[:1]] * 3),
        [*laws, linear(3, 1 / resistances[-1])],
        conductors=3,
        cooling_rates_per_s=np.tile(cooling, 3),
    )
