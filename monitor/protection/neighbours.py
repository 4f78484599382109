"""Heat passed between circuits that lie in the same soil.

It takes hours to cross, so each cable is given its neighbours' mean loss over the interval just past.
"""

from collections.abc import Callable, Iterable, Mapping

from monitor.networks.model import thermal_model
from monitor.protection.element import ThermalElement
from monitor.protection.protected_cable import ProtectedCable
from monitor.protection.settings import CAUTIOUS_SHARE
from monitor.protection.starting import Losses

ALIKE = 0.01
"""Of the rated loss. Closer than this, a neighbour's two losses are one, so that doubt ends in a whole trench."""


class Neighbourhood:
    """A neighbour whose load is not known carries its rating in the shown temperature, and nothing in the floor."""

    def __init__(
        self, elements: Iterable[ThermalElement], protected_of: Callable[[str], ProtectedCable]
    ) -> None:
        self._elements = {element.protected.name: element for element in elements}
        self.warmed = [element for element in self._elements.values() if element.model.neighbours]
        others = {name: protected_of(name) for element in self.warmed for name in element.model.neighbours}
        self._rated_w_per_m = {
            name: thermal_model(each.cable).rated_loss_w_per_m for name, each in others.items()
        }
        self._w_per_m = {name: (rated, 0.0) for name, rated in self._rated_w_per_m.items()}
        self._marks: dict[str, tuple[float, float, float]] = {}
        before = {name: _past_loss_w_per_m(each) for name, each in others.items()}
        for element in self.warmed:
            element.neighbours_before = _losses_around(element, before)
        self.exchange()

    def exchange(self) -> None:
        for name, rated in self._rated_w_per_m.items():
            element = self._elements.get(name)
            if element is None or not element.started:
                continue
            mark = (
                element.now_s,
                element.status.shared_j_per_m,
                element.status.shared_floor_j_per_m,
            )
            span_s, shown, floor = (
                now - then for now, then in zip(mark, self._marks.get(name, mark), strict=True)
            )
            self._marks[name] = mark
            shown, floor = (shown / span_s, floor / span_s) if span_s > 0 else element.shared_w_per_m()
            self._w_per_m[name] = shown, floor if shown - floor > ALIKE * rated else shown
        for element in self.warmed:
            element.set_neighbours(_losses_around(element, self._w_per_m))


def _losses_around(element: ThermalElement, w_per_m: Mapping[str, tuple[float, float]]) -> Losses:
    return Losses(*zip(*(w_per_m[name] for name in element.model.neighbours), strict=True))


def _past_loss_w_per_m(protected: ProtectedCable) -> tuple[float, float]:
    model, preload = thermal_model(protected.cable), protected.settings.preload
    if preload is None:
        return min(CAUTIOUS_SHARE, protected.settings.initial_rise_cap) * model.rated_loss_w_per_m, 0.0
    share = min(1.0, preload.current_a(model.rating.ampacity_a) / model.rating.ampacity_a)
    return (share**2 * model.rated_loss_w_per_m,) * 2
