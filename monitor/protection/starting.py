"""Where the two temperatures begin."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from monitor.protection.loading import apply_load
from monitor.protection.memory import HISTORY, ElementMemory
from monitor.protection.protected_cable import ProtectedCable, Start
from monitor.thermal.forecast import copy_state
from monitor.thermal.kernel import hottest_c, set_ambient, set_currents, settle
from monitor.thermal.network import ENERGISED, MELTING_C, MODES, Network, State


class Losses(NamedTuple):
    """Of a cable's neighbours in W/m, as each of its temperatures takes them."""

    shown: Sequence[float] = ()
    floor: Sequence[float] = ()


def begin(memory: ElementMemory, protected: ProtectedCable, start: Start, neighbours_before: Losses) -> None:
    """For the present load and ambient. A start that is stated counts as evidence."""
    network, state, floor, status = memory.network, memory.state, memory.floor, memory.status[0]
    apply_load(memory)
    if not status["split"]:
        copy_state(state, floor)
    settings, rated_c = protected.settings, protected.cable.max_temperature_c
    ambient_c = float(state.signals[len(network.readout)])
    rated_rise_k = max(0.0, rated_c - ambient_c)
    cap_c = ambient_c + settings.initial_rise_cap * rated_rise_k
    if start == "steady":
        settle(network, state, cap_c, 1.0)
    elif start == "ambient":
        soak(network, state, ambient_c)
    elif start != "unknown":
        bring_to(network, state, start)
    elif settings.preload is not None:
        preload_a = settings.preload.current_a(memory.limits[0]["rating_a"])
        for each, losses in zip((state, floor), neighbours_before, strict=True):
            with _beside(network, each, losses):
                set_currents(each, preload_a, preload_a, preload_a)
                settle(network, each, rated_c, 1.0)
    else:
        cautious_c = ambient_c + memory.limits[0]["cautious_share"] * rated_rise_k
        with _beside(network, state, neighbours_before.shown):
            settle(network, state, cap_c, 1.0)
            if hottest_c(network, state) < cautious_c or cap_c <= cautious_c:
                set_currents(state, 1.0, 1.0, 1.0)
                settle(network, state, cautious_c, math.inf)
        soak(network, floor, ambient_c)
    if start != "unknown":
        floor.work[MODES] = state.work[MODES]
    status["split"], status["doubts"] = True, HISTORY  # Until the first review finds them equal.
    status["exponential_c"] = (
        min(status["exponential_final_c"], cap_c) if start == "steady" else hottest_c(network, state)
    )
    memory.unseen[:] = status["unseen_k"] = status["lone_k"] = 0.0


def bring_to(network: Network, state: State, temperature_c: float) -> None:
    """As after a long, even load, if any load can give that temperature."""
    set_currents(state, 1.0, 1.0, 1.0)
    if settle(network, state, float(temperature_c), math.inf) == 0:
        soak(network, state, temperature_c)


def soak(network: Network, state: State, temperature_c: float) -> None:
    """The state of a cable that has lain dead at one temperature."""
    conditions = state.signals[len(network.readout) :]
    before = conditions.copy()
    conditions[:], state.load_a2[:] = 0, 0
    set_ambient(network, state, float(temperature_c))
    settle(network, state, MELTING_C, 0.0)
    conditions[:], state.load_a2[ENERGISED] = before, 1


@contextmanager
def _beside(network: Network, state: State, losses_w_per_m: Sequence[float]) -> Iterator[None]:
    """What the neighbours draw in the first seconds says nothing of what they drew for months."""
    first = len(network.readout) + 1
    signals = state.signals[first : first + len(losses_w_per_m)]
    present, signals[:] = signals.copy(), losses_w_per_m
    yield
    signals[:] = present
