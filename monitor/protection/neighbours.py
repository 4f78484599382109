"""Heat passed between circuits that lie in the same soil.

It takes hours to cross, so each cable is given its neighbours' mean loss over the interval just past.
"""

from collections.abc import Callable, Iterable

from monitor.protection.cable_monitor import CableMonitor
from monitor.protection.plan import Plan
from monitor.thermal.model import thermal_model


class Neighbourhood:
    """A neighbour whose load is not known is taken to carry its rating."""

    def __init__(self, monitors: Iterable[CableMonitor], plan_of: Callable[[str], Plan]) -> None:
        self._monitors = {monitor.plan.name: monitor for monitor in monitors}
        self.warmed = [monitor for monitor in self._monitors.values() if monitor.model.neighbours]
        names = {name for monitor in self.warmed for name in monitor.model.neighbours}
        self._loss_w_per_m = {name: thermal_model(plan_of(name).cable).rated_loss_w_per_m for name in names}
        self._marks: dict[str, tuple[float, float]] = {}
        self.exchange()

    def exchange(self) -> None:
        for name in self._loss_w_per_m:
            monitor = self._monitors.get(name)
            if monitor is None or not monitor.started:
                continue
            now_s, total_j = monitor.now_s, float(monitor.status["shared_j_per_m"])
            then_s, then_j = self._marks.get(name, (now_s, total_j))
            self._marks[name] = now_s, total_j
            if now_s > then_s:
                self._loss_w_per_m[name] = (total_j - then_j) / (now_s - then_s)
            else:
                self._loss_w_per_m[name] = monitor.shared_w_per_m()
        for monitor in self.warmed:
            monitor.set_neighbours([self._loss_w_per_m[name] for name in monitor.model.neighbours])
