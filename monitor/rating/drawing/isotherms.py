"""Lines of equal temperature in the ground, at the rating."""

import numpy as np

from monitor.rating.circuit.rated import InGround
from monitor.rating.field.ground import ground_field
from monitor.rating.field.ground_mesh import Segments


class Isotherms:
    """Always from the field. Where the rating is by formulae, the two may differ by a few kelvin."""

    def __init__(self, rated: InGround) -> None:
        field = ground_field(rated.plan)
        rise_k = np.zeros(len(field.mesh.points_m))
        rise_k[field.nodes] = field.settled(rated.heats, field.moist).at_nodes @ rated.heats
        self.highest_k = float(rise_k.max())
        sides = field.mesh.triangles[:, [[0, 1], [1, 2], [2, 0]]]
        self._ends_m, self._ends_k = field.mesh.points_m[sides], rise_k[sides]

    def at(self, rise_k: float) -> Segments:
        """One segment for each triangle, of which it crosses two sides."""
        crossed = (self._ends_k[..., 0] > rise_k) != (self._ends_k[..., 1] > rise_k)
        (from_k, to_k), ends_m = self._ends_k[crossed].T, self._ends_m[crossed]
        shares = (rise_k - from_k) / (to_k - from_k)
        return np.reshape(ends_m[:, 0] + shares[:, None] * (ends_m[:, 1] - ends_m[:, 0]), (-1, 2, 2))
