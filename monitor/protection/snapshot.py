"""An element's state as plain values, which a restart or a reload hands to a new element."""

import numpy as np

from monitor.protection.element import ThermalElement
from monitor.protection.memory import AMBIENT, STATUS
from monitor.protection.types import ALARMS, Snapshot
from monitor.thermal.kernel import read_outputs
from monitor.thermal.network import MODES

# The order is part of the stored format.
_TIMES = ("now_s", "taken_s", "expires_s", "lowest_since_s", "soon_from_s", "unbalanced_from_s")
_LOAD = ("last", "mean_square_a2", "lowest_a", "lowest_before_a")
_RESULTS = ("exponential_c", "mean_acceleration", "watched_s", "assumed_s", "life_assumed")
_NUMBER = np.dtype("<f8")


def _places(names: tuple[str, ...]) -> list[int]:
    """Where fields lie in a STATUS record seen as floats."""
    fields = STATUS.fields
    assert fields is not None
    return [fields[name][1] // 8 + each for name in names for each in range(STATUS[name].itemsize // 8)]


_KEPT = np.array(_places(_TIMES + _LOAD + _RESULTS))
_TIME_PLACES = np.array(_places(_TIMES))


def take_snapshot(element: ThermalElement) -> Snapshot:
    status = element.status
    numbers = np.concatenate([element.status_floats[_KEPT], element.memory.state.work[MODES]])
    return Snapshot(
        float(status["life_consumed"]),
        float(status["above_rated_s"]),
        float(status["conductor_c"]) - element.protected.settings.hot_spot_allowance_k
        if element.started
        else None,
        element.alarms,
        element.fingerprint,
        numbers.astype(_NUMBER, copy=False).tobytes(),
    )


def restore(element: ThermalElement, snapshot: Snapshot, *, readings_hold: bool) -> None:
    """Put a new element in the state of `snapshot`, as of the element's own time.

    Unless `readings_hold`, its currents and any live ambient are missing data from then on.
    """
    status, now_s = element.status, element.now_s
    numbers = np.frombuffer(snapshot.numbers, _NUMBER)
    constant_c, latest_s = status["last"][AMBIENT], status["expires_s"].copy()
    if len(numbers):
        floats = element.status_floats
        floats[_KEPT] = numbers[: len(_KEPT)]
        floats[_TIME_PLACES] += now_s - numbers[0]
        status["now_s"] = now_s
    if snapshot.hottest_c is not None and not readings_hold:
        latest_s[:] = now_s
    status["expires_s"] = np.minimum(status["expires_s"], latest_s)
    if element.protected.ambient_stale_after_s is None:
        status["last"][AMBIENT], status["expires_s"][AMBIENT] = constant_c, np.inf
    status["life_consumed"], status["above_rated_s"] = snapshot.life_consumed, snapshot.above_rated_s
    status["alarms"] = [alarm in snapshot.alarms for alarm in ALARMS]
    if snapshot.hottest_c is None:
        return
    if snapshot.network == element.fingerprint:
        network, state = element.memory.network, element.memory.state
        state.work[MODES] = numbers[len(_KEPT) :]
        read_outputs(network, state, state.work[MODES])
        element.resume()
    else:
        element.begin(snapshot.hottest_c)


def forget_aging(element: ThermalElement) -> None:
    """The cable has been replaced. Its temperature stays: the new one may have been loaded already."""
    for name in ("life_consumed", "life_assumed", "above_rated_s", "mean_acceleration", "watched_s"):
        element.status[name] = 0.0
