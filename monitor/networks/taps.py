"""What a sensor needs of a network: where it reads, and where the surroundings can be put right."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from monitor.thermal.network import Array

if TYPE_CHECKING:
    from monitor.networks.circuit_field import CircuitField
    from monitor.networks.reduction import Modes
    from monitor.networks.step_reduction import Ports
    from monitor.rating.circuit.assembly import Core

FASTEST_SOIL_S = 600.0
"""What is learned of soil acts no faster than this. A cable's own mass hides anything quicker."""
USUAL_OFFSET_K = 20.0


class Taps(NamedTuple):
    """Each array has a column for each mode."""

    places: Mapping[str, Array]
    """The readout of the sheath and of the duct, where the cable has them."""
    films: tuple[int, ...] = ()
    """The laws that pass heat from the outermost surfaces, unless those are in soil."""
    soil_rises: Array | None = None
    """For each buried body that is followed, the readout of the ground's rise there."""
    soil_offsets: Array | None = None
    """For the same bodies, the gain of 1 K more in the ground there."""


NO_TAPS = Taps({})


def reduce_with_taps(
    reduce: Callable[..., "Modes"],
    field: "CircuitField",
    ports: "Ports",
    places: Mapping[str, list[int]],
    bodies: list[int],
) -> tuple["Modes", Taps]:
    """The modes of `ports`, chosen so that they also give the mean of each place's nodes, and the soil's part."""
    outputs, inputs = ports.lag_s.shape
    reads = [field.at(nodes, 1 / len(nodes)) for nodes in places.values()]
    first_rise = outputs + len(reads)
    lag_s = np.pad(ports.lag_s, ((0, len(reads) + len(bodies)), (0, len(bodies))))
    lag_s[outputs:, :inputs] = ports.lag_s[0]
    lag_s[first_rise:] = np.maximum(lag_s[first_rise:], FASTEST_SOIL_S)
    lag_s[:, inputs:] = FASTEST_SOIL_S
    slack = np.append(ports.slack, np.ones(len(reads) + len(bodies)))
    slack[ports.conductors] = 1  # The surface.
    more = ports._replace(
        inputs=np.column_stack([ports.inputs, field.soil_offset[:, bodies]]),
        usual=np.append(ports.usual, [USUAL_OFFSET_K / max(len(bodies), 1)] * len(bodies)),
        is_load=np.pad(ports.is_load, (0, len(bodies))),
        outputs=np.column_stack([ports.outputs, *reads, field.soil_rise[:, bodies]]),
        slack=slack,
        lag_s=lag_s,
    )
    modes = reduce(field.conductance, field.capacity, more)
    taps = Taps(dict(zip(places, modes.readout[outputs:], strict=False)))
    if bodies:
        taps = taps._replace(soil_rises=modes.readout[first_rise:], soil_offsets=modes.gain[inputs:])
    return modes._replace(gain=modes.gain[:inputs], readout=modes.readout[:outputs]), taps


def places_around(cores: Sequence["Core"], surface: int) -> dict[str, list[int]]:
    """The nodes of the cable with this `surface`. A duct is read outside, which errs hot if the sensor is inside."""
    own = [core for core in cores if core.surface == surface]
    sheath = [node for core in own for node in core.screens[-1:] or core.common_metals[:1]]
    found = {"sheath": sorted(set(sheath)), "duct": [core.body for core in own[:1] if core.duct is not None]}
    return {place: nodes for place, nodes in found.items() if nodes}
