"""The ground of a live model: the field gives its course in time, and it settles where the rating has it."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from monitor.rating.circuit.rated import InGround
from monitor.rating.field.ground import GroundField, ground_field
from monitor.thermal.network import Array

STEPS_TO_RATING, OVERLOADS = 4, np.array([1.2, 1.6])
"""Drying is worked out in this many steps from its start to the rated heat, then at these multiples of that heat."""


class DryingCurve(NamedTuple):
    """What dry ground adds to one body's rise: the sum of slope x max(0, moist rise - onset)."""

    port: Array
    """Reads the rise that moist ground would have, where the body's heat enters ground that can dry."""
    onsets_k: Array
    slopes: Array

    @property
    def steepest(self) -> float:
        """In uniform soil, dry over moist resistivity, less 1."""
        return float(self.slopes.cumsum().max())


class SoilField(NamedTuple):
    conductance: csc_array
    capacity: Array
    outlines: Array
    """Shape (nodes, the circuit's bodies). A column spreads heat, and averages rise."""
    neighbours: list[Array]
    """Where 1 W/m of each neighbour's loss goes."""
    drying: list[DryingCurve]
    """For each body, unless nothing dries."""


def soil_field(rated: InGround) -> SoilField:
    field = ground_field(rated.plan)
    outlines, neighbours = _trimmed(field, rated)
    drying = []
    if field.dries.any() and isinstance(rated.ground, GroundField):
        drying = _drying_curves(field, rated)
    elif field.dries.any():
        slope = rated.plan.soil.dry_k_m_per_w / rated.plan.soil.k_m_per_w - 1
        drying = [
            DryingCurve(port, np.array([rated.plan.critical_rise_k]), np.array([slope]))
            for port in outlines.T
        ]
    return SoilField(field.conductance, field.capacity_j_per_m_k(rated.own), outlines, neighbours, drying)


def _trimmed(field: GroundField, rated: InGround) -> tuple[Array, list[Array]]:
    """The outlines, each scaled so that at the rating the ground rises as the rating says.

    The field differs from the formulae by a few percent where those are fits or conventions: touching cables and
    banks.
    """
    by_field_k_m_per_w, flows_w_per_m = field.moist.at_bodies[rated.own], rated.heats[rated.own]
    wanted_k, foreign_k, neighbours = (
        rated.moist_k_m_per_w(rated.own) @ flows_w_per_m,
        np.zeros(len(rated.own)),
        [],
    )
    for bodies in rated.neighbours:
        heat_w_per_m = rated.heats[bodies]
        rated_k, by_field_k = (
            rated.moist_k_m_per_w(bodies) @ heat_w_per_m,
            by_field_k_m_per_w[:, bodies] @ heat_w_per_m,
        )
        scale = float(np.clip(rated_k.sum() / max(by_field_k.sum(), 1e-9), 0.1, 10))
        wanted_k, foreign_k = wanted_k + rated_k, foreign_k + scale * by_field_k
        neighbours.append(scale * field.outlines[:, bodies] @ heat_w_per_m / heat_w_per_m.sum())
    own_k_m_per_w, scales = by_field_k_m_per_w[:, rated.own], np.ones(len(rated.own))
    for _ in range(100):
        scales = np.sqrt(scales * wanted_k / (own_k_m_per_w @ (scales * flows_w_per_m) + foreign_k))
    return field.outlines[:, rated.own] * scales, neighbours


def _drying_curves(field: GroundField, rated: InGround) -> list[DryingCurve]:
    """Straight lines between the field's solutions, with every circuit at the same share of its rated heat."""
    moist_k = field.moist.at_nodes @ rated.heats
    first = rated.plan.critical_rise_k / moist_k[field.dries].max()
    shares = np.linspace(first, 1, STEPS_TO_RATING + 1) if first < 0.999 else np.array([first])
    shares = np.append(shares, shares[-1] * OVERLOADS)
    added_k, response = [np.zeros(len(field.plan.bodies))], field.moist
    for share in shares[1:]:
        heats = np.append(share * rated.heats[:-1], 1)
        response = field.settled(heats, response)
        added_k.append((response.at_bodies - field.moist.at_bodies) @ heats)
    curves = []
    for body in rated.own:
        entering = np.maximum(field.lost @ field.moist.at_nodes[:, body], 0)
        port = entering / entering.sum()
        rises_k = shares * (port @ moist_k)
        slopes = np.diff(np.array(added_k)[:, body]) / np.diff(rises_k)
        curves.append(DryingCurve(port, rises_k[:-1], np.diff(slopes, prepend=0)))
    return curves
