"""The network of a route: those of its sections side by side, as one."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from monitor.cables.cable import Cable
from monitor.networks.model import ThermalModel, thermal_model
from monitor.rating.result import Rating
from monitor.thermal.network import Law, linear, make_network


def build(cable: Cable, rating: Rating) -> ThermalModel:
    """Outputs: all conductors, all other outputs, then each ambient that a section keeps for itself.

    The section that limits the route comes first. It gives the surface temperature and the exponential estimator.
    """
    sections = sorted(cable.route, key=lambda section: thermal_model(section.cable).rating.ampacity_a)
    models = [thermal_model(section.cable) for section in sections]
    networks = [model.network for model in models]
    kept = [section for section in sections if section.own_ambient]
    is_other = [np.arange(len(each.readout)) >= each.conductors for each in networks] + [
        np.ones(len(kept), bool)
    ]
    order = np.argsort(np.concatenate(is_other), kind="stable")
    *places, kept_places = np.split(np.argsort(order), np.cumsum([len(each.readout) for each in networks]))
    ambients = dict(zip(kept, kept_places.tolist(), strict=True))

    laws: list[Law] = []
    for section, model, outputs in zip(sections, models, places, strict=True):
        signals = [*outputs.tolist(), ambients.get(section, len(order))]
        signals += [len(order) + 1 + cable.neighbours.index(name) for name in model.neighbours]
        for (kind, first, second), terms in zip(
            model.network.laws.tolist(), model.network.terms, strict=True
        ):
            laws.append(Law(kind, signals[first], signals[second], tuple(terms)))
    # A kept ambient is a mode of its own that never moves.
    laws += [linear(0, 0.0, section.cable.ambient_c) for section in kept]

    # Neighbours are told one loss for the whole cable, so it is the largest in any trench.
    lossiest = int(np.argmax([_loss_in_trench_ohm_per_m(model) for model in models]))
    shared = [each.shared_heat * (index == lossiest) for index, each in enumerate(networks)]
    rising, falling = np.hstack([*(each.rates_per_s for each in networks), np.ones((2, len(kept)))])
    network = make_network(
        rising,
        block_diag(*(each.gain for each in networks), np.eye(len(kept))),
        block_diag(*(each.readout for each in networks), np.eye(len(kept)))[order],
        laws,
        conductors=sum(each.conductors for each in networks),
        conditions=1 + len(cable.neighbours),
        cooling_rates_per_s=falling,
        shared_heat=np.concatenate([*shared, np.zeros(len(kept))]),
    )
    surface = np.zeros(len(order) if models[0].surface else 0)
    surface[places[0][: len(models[0].surface)]] = models[0].surface
    # The estimator is given the cable's ambient, which the limiting section may not share.
    own, warmer_k = models[0].exponential, sections[0].cable.ambient_c - cable.ambient_c
    return replace(
        models[0],
        rating=replace(
            rating, warnings=tuple(dict.fromkeys(w for each in models for w in each.rating.warnings))
        ),
        network=network,
        exponential=replace(own, idle_rise_k=own.idle_rise_k + warmer_k),
        surface=tuple(surface.tolist()),
        sections=tuple(
            s.name for s, each in zip(sections, networks, strict=True) for _ in range(each.conductors)
        ),
        neighbours=cable.neighbours,
        rated_loss_w_per_m=models[lossiest].rated_loss_w_per_m,
    )


def _loss_in_trench_ohm_per_m(model: ThermalModel) -> float:
    return model.rated_loss_w_per_m / model.rating.ampacity_a**2 if model.neighbours else 0.0
