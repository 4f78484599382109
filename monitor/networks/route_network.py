"""The network of a route: those of its sections side by side, as one."""

from dataclasses import replace

import numpy as np

from monitor.cables.cable import Cable
from monitor.networks.model import ThermalModel, thermal_model
from monitor.networks.side_by_side import Part, side_by_side
from monitor.rating.result import Rating


def build(cable: Cable, rating: Rating) -> ThermalModel:
    """The section that limits the route comes first. It gives the surface temperature and the exponential estimator."""
    sections = sorted(cable.route, key=lambda section: thermal_model(section.cable).rating.ampacity_a)
    models = [thermal_model(section.cable) for section in sections]
    lossiest = int(np.argmax([model.loss_in_trench_ohm_per_m for model in models]))
    parts = [
        Part(model.network, model.neighbours, section.cable.ambient_c if section.own_ambient else None)
        for section, model in zip(sections, models, strict=True)
    ]
    network, placed = side_by_side(parts, cable.neighbours, lossiest)
    surface = np.zeros(len(network.readout) if models[0].surface else 0)
    surface[placed[0].signals[: len(models[0].surface)]] = models[0].surface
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
            s.name for s, each in zip(sections, parts, strict=True) for _ in range(each.network.conductors)
        ),
        neighbours=cable.neighbours,
        rated_loss_w_per_m=models[lossiest].rated_loss_w_per_m,
    )
