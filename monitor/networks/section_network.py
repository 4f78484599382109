"""The network of a `cross-section` cable: its field solution, reduced to modes."""

from dataclasses import replace
from functools import partial

import numpy as np

from monitor.cables.cable import NEUTRAL, Cable
from monitor.networks.model import ThermalModel, layered_model
from monitor.networks.reduction import reduce_to_modes
from monitor.networks.taps import Taps
from monitor.rating import cross_section
from monitor.rating.air import surface_of
from monitor.rating.result import Rating
from monitor.thermal.network import LARGEST, exchange, joule, make_network, only


def build(cable: Cable, rating: Rating, *, tapped: bool = False) -> ThermalModel:
    """Outputs: each conductor, then the surface nearest each core."""
    field, cores = cross_section.field_of(cable), cable.construction.cores
    # Linear at the rated point, so the network and the engine agree there.
    transfer = cross_section.surface_transfer_w_per_m2_k(cable, cross_section.steady_state(cable).sectors_c)
    metals = field.screens.shape[1] // cores if tapped else 0
    sheath = [field.screens[:, metals - 1 :: metals].mean(axis=1)] if metals else []
    ports = np.column_stack([field.ports, *sheath])
    rates_per_s, gain, readout = reduce_to_modes(
        field.cooled(transfer), field.capacity_j_per_m_k, ports, cores
    )

    resistance = partial(cross_section.core_resistance_ohm_per_m, cable)
    exact_c = [cable.max_temperature_c + offset_k for offset_k in (-70, 0, 160)]
    laws = [
        joule(only(core if cable.is_three_phase else LARGEST), core, resistance, exact_c)
        for core in range(cable.construction.loaded_cores)
    ]
    if cores > NEUTRAL:
        rated_c = cable.max_temperature_c
        triplen = cross_section.neutral_resistance_ohm_per_m(cable, rated_c) / resistance(rated_c)
        laws.append(
            joule((triplen / 3,) * 3 + (0.0,), NEUTRAL, resistance, exact_c, float(cable.has_neutral))
        )
    air, ambient = surface_of(cable), 2 * cores
    laws += [
        exchange(
            cores + sector,
            ambient,
            passed=(transfer[sector] * length_m, 0),
            convection=air.convection_w_per_m2_k1_25 * length_m,
            radiation=air.radiation_w_per_m2_k4 * length_m,
        )
        for sector, length_m in enumerate(field.sector_m)
    ]
    network = make_network(rates_per_s, gain[: 2 * cores], readout[: 2 * cores], laws, conductors=cores)
    surface = (0.0,) * cores + tuple(field.sector_m / field.sector_m.sum())
    model = layered_model(cable, rating, network, surface)
    taps = Taps({"sheath": readout[-1]} if sheath else {}, tuple(range(cores, 2 * cores)))
    return replace(model, taps=taps) if tapped else model
