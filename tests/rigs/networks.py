"""Drive an element with a load, for tests of the thermal networks."""

import numpy as np

from monitor.protection.element import ThermalElement
from monitor.protection.protected_cable import ProtectedCable
from monitor.protection.settings import ProtectionSettings
from monitor.protection.types import SampleBlock

YEAR_S = 365.25 * 86400


def protected_of(cable, name="cable"):
    return ProtectedCable(name, cable, ProtectionSettings())


def element_of(cable, name="cable"):
    return ThermalElement(protected_of(cable, name), start="ambient")


def play(element, time_s, currents_a, ambient_c=np.nan):
    """The trace. `currents_a` is a number, one for each time, or three for each time."""
    time_s, currents_a = np.asarray(time_s, dtype=float), np.asarray(currents_a, dtype=float)
    currents_a = currents_a if currents_a.ndim == 2 else currents_a.reshape(-1, 1)
    block = SampleBlock(time_s, currents_a + np.zeros((len(time_s), 3)), ambient_c + np.zeros(len(time_s)))
    return element.take_block(block, traced=True)[1]


def deviation_k(ours_c, reference_c):
    """The largest difference. `pytest -rP` shows the range, which docs/validation.md quotes."""
    difference_k = np.subtract(ours_c, reference_c)
    print(f"deviation {difference_k.min():+.2f} to {difference_k.max():+.2f} K")
    return np.abs(difference_k).max()
