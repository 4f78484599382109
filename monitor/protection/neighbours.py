"""Heat passed between circuits that lie in the same soil.

It takes hours to cross, so each cable is given its neighbours' mean loss over the interval just past.
"""

from collections.abc import Callable, Iterable

from monitor.networks.model import thermal_model
from monitor.protection.element import ThermalElement
from monitor.protection.protected_cable import ProtectedCable


class Neighbourhood:
    """A neighbour whose load is not known is taken to carry its rating."""

    def __init__(
        self, elements: Iterable[ThermalElement], protected_of: Callable[[str], ProtectedCable]
    ) -> None:
        self._elements = {element.protected.name: element for element in elements}
        self.warmed = [element for element in self._elements.values() if element.model.neighbours]
        names = {name for element in self.warmed for name in element.model.neighbours}
        self._loss_w_per_m = {
            name: thermal_model(protected_of(name).cable).rated_loss_w_per_m for name in names
        }
        self._marks: dict[str, tuple[float, float]] = {}
        self.exchange()

    def exchange(self) -> None:
        for name in self._loss_w_per_m:
            element = self._elements.get(name)
            if element is None or not element.started:
                continue
            now_s, total_j = element.now_s, float(element.status["shared_j_per_m"])
            then_s, then_j = self._marks.get(name, (now_s, total_j))
            self._marks[name] = now_s, total_j
            if now_s > then_s:
                self._loss_w_per_m[name] = (total_j - then_j) / (now_s - then_s)
            else:
                self._loss_w_per_m[name] = element.shared_w_per_m()
        for element in self.warmed:
            element.set_neighbours([self._loss_w_per_m[name] for name in element.model.neighbours])
