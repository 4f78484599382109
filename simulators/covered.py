"""A cable that coal falls on, as a thermometer on its jacket sees it. The truth is our own model, with less cooling."""

import math
import random
from collections.abc import Callable
from dataclasses import replace

from monitor.cables.cable import Cable
from monitor.networks.model import thermal_model
from monitor.thermal.forecast import run_until
from monitor.thermal.kernel import set_ambient, set_currents, settle
from monitor.thermal.network import EXCHANGE, MELTING_C, make_state
from simulators.profiles import Currents

COOLING_LEFT = 0.35
NOISE_K = 0.2
STEP_S = 2.0


class CoveredCable:
    """It is cold at `from_s`, and covered from `covered_s` on."""

    def __init__(
        self, cable: Cable, currents_a: Callable[[float], Currents], from_s: float, covered_s: float
    ) -> None:
        model = thermal_model(cable)
        terms = model.network.terms.copy()
        terms[model.network.laws[:, 0] == EXCHANGE, 2:] *= COOLING_LEFT
        self._clear, self._covered = model.network, replace(model.network, terms=terms)
        self._surface, self._state = model.surface, make_state(model.network)
        self._currents_a, self._now_s, self._covered_s = currents_a, from_s, covered_s
        self._dice, self._reading_c = random.Random(0), cable.ambient_c
        set_ambient(self._clear, self._state, cable.ambient_c)
        settle(self._clear, self._state, MELTING_C, 0.0)

    def reading_c(self, time_s: float) -> float:
        while self._now_s + STEP_S <= time_s:
            set_currents(self._state, *self._currents_a(self._now_s))
            network = self._covered if self._now_s >= self._covered_s else self._clear
            run_until(network, self._state, math.inf, 1.0, STEP_S)
            self._now_s += STEP_S
            surface_c = self._state.signals[: len(self._surface)] @ self._surface
            self._reading_c = round(self._dice.gauss(float(surface_c), NOISE_K), 1)
        return self._reading_c
