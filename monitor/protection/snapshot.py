"""An element's state as plain values, which a restart or a reload hands to a new element."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.protection import handover, sensor_snapshot
from monitor.protection.element import ThermalElement
from monitor.protection.loading import apply_load
from monitor.protection.memory import AMBIENT, BREAKER, CHANNELS, HISTORY, STATUS, ElementMemory
from monitor.protection.recent_load import RECENT_S
from monitor.protection.starting import bring_to, soak
from monitor.protection.types import ALARMS, Snapshot
from monitor.thermal.compiled import compiled
from monitor.thermal.forecast import copy_state
from monitor.thermal.kernel import hottest_c
from monitor.thermal.network import MODES, Array

# `numbers` in layout 2: how many of these fields' values and how many modes it has; those values; the modes of the
# shown temperature, the floor and the unseen heat; what `handover` needs; and any sensors' part. The order is part of
# the stored format. A field may be added at the end: an older snapshot leaves it as a new element has it.
_KEPT = (
    *("now_s", "taken_s", "expires_s", "moved_s", "lowest_since_s", "alone_until_s", "evidence_until_s"),
    *(
        "over_range_until_s",
        "ambient_heard_s",
        "opened_s",
        "overloaded_from_s",
        "soon_from_s",
        "unbalanced_from_s",
    ),
    *(
        "last",
        "repeats",
        "usual_repeats",
        "wobbles",
        "slow_ambient_c",
        "ambient_agreed",
        "disputed_c",
        "breaker_lies",
    ),
    *("readings_a", "usual_interval_s", "longest_interval_s", "agreed_a", "given_a2_s", "jump_k", "lone_k"),
    *("mean_square_a2", "averaged_s", "lowest_a", "lowest_before_a"),
    *(
        "floor_c",
        "unseen_k",
        "doubts",
        "exponential_c",
        "mean_acceleration",
        "watched_s",
        "assumed_s",
        "life_assumed",
    ),
)
_TIMES = _KEPT[: _KEPT.index("last")]
# Layout 1: these, with four channels, and then the modes.
_KEPT_IN_1 = (
    *("now_s", "taken_s", "expires_s", "lowest_since_s", "soon_from_s", "unbalanced_from_s"),
    *("last", "mean_square_a2", "lowest_a", "lowest_before_a"),
    *("exponential_c", "mean_acceleration", "watched_s", "assumed_s", "life_assumed"),
)
_NUMBER = np.dtype("<f8")
_CURVE = len(handover.AFTER_S)


def _places(names: tuple[str, ...], channels: int = CHANNELS) -> NDArray[np.intp]:
    """Where fields lie in a STATUS record seen as floats."""
    fields = STATUS.fields
    assert fields is not None
    sizes = {name: STATUS[name].itemsize // 8 for name in names}
    sizes |= {name: channels for name, size in sizes.items() if size == CHANNELS}
    return np.array([fields[name][1] // 8 + each for name in names for each in range(sizes[name])])


_PLACES, _TIME_PLACES, _PLACES_IN_1 = _places(_KEPT), _places(_TIMES), _places(_KEPT_IN_1, BREAKER)


class _Heat(NamedTuple):
    modes: Array
    """Rows for the shown temperature, the floor and the unseen heat. Layout 1 has only the first."""
    memory_s: float = 0.0
    curves_k: Array | None = None
    floor_c: float = 0.0
    sensors: Array = np.zeros(0)


def take_snapshot(element: ThermalElement) -> Snapshot:
    status, memory, protected = element.status, element.memory, element.protected
    numbers = np.empty(2 + len(_PLACES) + 3 * len(memory.unseen) + 2 + 2 * _CURVE, _NUMBER)
    cooling = handover.cooling_of(element.model.network)
    hottest = _write_numbers(memory, cooling, element.memory_s, element.status_floats, _PLACES, numbers)
    if protected.sensors:
        numbers = np.concatenate([numbers, sensor_snapshot.pack(protected, memory)], dtype=_NUMBER)
    return Snapshot(
        status.life_consumed,
        status.above_rated_s,
        float(hottest) if element.started else None,
        element.alarms,
        element.fingerprint,
        numbers.tobytes(),
        source=protected.current.identity,
    )


@compiled
def _write_numbers(
    memory: ElementMemory,
    cooling: handover.Cooling,
    memory_s: float,
    status_floats: Array,
    places: NDArray[np.intp],
    numbers: Array,
) -> float:
    """All but the sensors' part. Returns the shown temperature without its allowance."""
    status, allowance_k, modes = memory.status[0], memory.limits[0].allowance_k, len(memory.unseen)
    shown, floor = memory.state, memory.floor if status.split else memory.state
    numbers[0], numbers[1] = len(places), modes
    for kept in range(len(places)):
        numbers[2 + kept] = status_floats[places[kept]]
    rest = numbers[2 + len(places) :]
    for i in range(modes):
        rest[i], rest[modes + i] = shown.work[MODES, i], floor.work[MODES, i]
        rest[2 * modes + i] = memory.unseen[i]
    rest = rest[3 * modes :]
    rest[0], rest[1] = memory_s, status.floor_c - allowance_k
    handover.write_cooling_curve(memory.network, cooling, shown, rest[2:])
    handover.write_cooling_curve(memory.network, cooling, floor, rest[2 + _CURVE :])
    return float(status.conductor_c - allowance_k)


def _unpack(snapshot: Snapshot) -> tuple[NDArray[np.intp], Array, _Heat]:
    """The places in the status that it has values for, those values, and its heat."""
    numbers = np.frombuffer(snapshot.numbers, _NUMBER)
    if snapshot.layout == 1 or not len(numbers):
        places = _PLACES_IN_1[: len(numbers)]
        return places, numbers[: len(places)], _Heat(numbers[None, len(places) :])
    kept, modes = numbers[:2].astype(int)
    values, rows, (memory_s, floor_c), curves_k = np.split(numbers[2:], np.cumsum([kept, 3 * modes, 2]))
    heat = _Heat(
        rows.reshape(3, -1), memory_s, curves_k[: 2 * _CURVE].reshape(2, -1), floor_c, curves_k[2 * _CURVE :]
    )
    return _PLACES[:kept], values[: len(_PLACES)], heat


def restore(element: ThermalElement, snapshot: Snapshot, *, readings_hold: bool) -> None:
    """Put a new element in the state of `snapshot`, as of the element's own time.

    Unless `readings_hold`, its currents and any live ambient are missing data from then on.
    """
    status, now_s, protected, new = (
        element.memory.status[0],
        element.now_s,
        element.protected,
        element.memory.status.copy()[0],
    )
    places, values, heat = _unpack(snapshot)
    if len(values):
        element.status_floats[places] = values
        element.status_floats[np.intersect1d(places, _TIME_PLACES)] += now_s - values[0]
        status["now_s"] = now_s
    if snapshot.layout == 1:
        status["averaged_s"], status["moved_s"] = RECENT_S, now_s
    if snapshot.source != protected.current.identity:  # Another meter has other habits.
        for name in ("repeats", "usual_repeats", "wobbles", "usual_interval_s", "longest_interval_s"):
            status[name] = new[name]
    latest_s = now_s if snapshot.hottest_c is not None and not readings_hold else new["expires_s"]
    status["expires_s"] = np.minimum(status["expires_s"], latest_s)
    if protected.ambient is None:
        for name in ("last", "expires_s"):
            status[name][AMBIENT] = new[name][AMBIENT]
        status["slow_ambient_c"], status["ambient_agreed"], status["disputed_c"] = np.nan, 0.0, np.nan
    if protected.breaker is None:
        status["last"][BREAKER] = np.nan
    status["life_consumed"], status["above_rated_s"] = snapshot.life_consumed, snapshot.above_rated_s
    status["alarms"][: len(ALARMS)] = [alarm in snapshot.alarms for alarm in ALARMS]
    if snapshot.hottest_c is not None:
        restore_heat(element, snapshot)
    if protected.sensors:
        sensor_snapshot.unpack(
            protected, element.memory, heat.sensors, same_network=snapshot.network == element.fingerprint
        )
        if element.started:
            element.resume()


def restore_heat(element: ThermalElement, snapshot: Snapshot) -> None:
    """Only the two temperatures, and the doubt between them."""
    assert snapshot.hottest_c is not None
    memory, status = element.memory, element.memory.status[0]
    network, shown, floor = element.model.network, memory.state, memory.floor
    places, values, heat = _unpack(snapshot)
    apply_load(memory)
    if not status["split"]:
        copy_state(shown, floor)
    status["split"] = True  # Until the first review finds them equal.
    stored = np.zeros(1, STATUS)
    stored.view(float)[places] = values
    for name in ("doubts", "unseen_k", "exponential_c"):
        status[name] = stored[0][name]
    same = snapshot.network == element.fingerprint
    if same and heat.curves_k is not None:
        shown.work[MODES], floor.work[MODES], memory.unseen[:] = heat.modes
    elif heat.curves_k is not None:
        if len(heat.sensors):  # Some of that heat was evidence only at a sensor, which must show it again.
            soak(network, floor, element.ambient_c)
            status["doubts"] = int(status["doubts"]) | HISTORY
        else:
            handover.take_over(network, floor, heat.curves_k[1], heat.floor_c)
        if element.memory_s <= handover.LONGER_MEMORY * heat.memory_s:
            handover.take_over(network, shown, heat.curves_k[0], snapshot.hottest_c)
        else:  # The old network had forgotten load that matters to this one.
            bring_to(network, shown, snapshot.hottest_c)
            status["doubts"] = int(status["doubts"]) | HISTORY
        memory.unseen[:] = network.load_shape * status["unseen_k"] / (network.readout[0] @ network.load_shape)
    else:
        if same:
            shown.work[MODES] = heat.modes[0]
        else:
            bring_to(network, shown, snapshot.hottest_c)
            status["exponential_c"] = hottest_c(network, shown)
        # Such a state does not say how much of its heat was assumed, or how long ago it came.
        if same and "data-loss" not in snapshot.alarms:
            floor.work[MODES] = shown.work[MODES]
        else:
            soak(network, floor, min(element.ambient_c, snapshot.hottest_c))
            status["doubts"] = HISTORY
    element.resume()


def forget_aging(element: ThermalElement) -> None:
    """The cable has been replaced. Its temperature stays: the new one may have been loaded already."""
    for name in ("life_consumed", "life_assumed", "above_rated_s", "mean_acceleration", "watched_s"):
        setattr(element.status, name, 0.0)
    element.forget_checkpoint()


def discard_aging(element: ThermalElement, life: float) -> None:
    """This much of the life used never was. The projection of the life left starts afresh."""
    status = element.status
    status.life_consumed = max(0.0, status.life_consumed - life)
    status.life_assumed = min(status.life_assumed, status.life_consumed)
    status.mean_acceleration = status.watched_s = 0.0
    element.forget_checkpoint()
