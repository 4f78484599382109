"""The steady current that a cable carries without tripping, for those who have no running element."""

from monitor.protection.protected_cable import ProtectedCable
from monitor.rating.other_limit import current_at_a


def no_trip_current_a(protected: ProtectedCable, *, cyclic: bool = False) -> float:
    """It holds the conductor at the trip level less the hot-spot allowance. `cyclic` credits a load factor."""
    conductor_c = protected.levels_c[1] - protected.settings.hot_spot_allowance_k
    return current_at_a(protected.cable, conductor_c, cyclic=cyclic)
