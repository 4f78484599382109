"""What a believed reading does. It moves the shown temperature at once, and the floor only when borne out.

A sensor is *trusted* once several readings in a row have moved and agreed with the model. Only a trusted sensor
teaches, and only its heat can operate the trip output. What the floor is given is always the state before the newest
reading, which that reading has just confirmed.
"""

import math
from typing import Any

from monitor.protection import sensor_checks as checks
from monitor.protection.memory import HISTORY, ODD_AMBIENT, PEGGED, UNCONFIRMED, ElementMemory
from monitor.protection.sensor_alarms import overheat_k
from monitor.protection.sensor_memory import (
    HEALTHY,
    NO_CURRENT,
    PAST_UNKNOWN,
    PROVEN_K,
    READS_AIR,
    RUNNING,
)
from monitor.protection.supervision import IDLE_SHARE
from monitor.thermal import correction
from monitor.thermal.compiled import compiled, inlined, subroutine
from monitor.thermal.correction import described_c, expected_c, own_conductor_c, twin_conductor_c
from monitor.thermal.kernel import hottest_c, read_outputs
from monitor.thermal.learning import estimated_k, learn, pass_on, write_laws
from monitor.thermal.network import MODES, State
from monitor.thermal.observer import LASTING, OUTSIDE, PASSING
from monitor.thermal.products import dot

TRUSTED_READINGS = 3
AGREES_K, BORNE_OUT_K = 2.5, 1.5
NOTABLE_K = 0.7
SURE_K = 1.5
"""Heat can no longer have gone unseen once the conductor's standard deviation is below this."""
HIDDEN_K = 3.0
"""While more than this may be hidden inside the cable, a reading only raises the shown temperature."""
ALARM_HOLD_S = 60.0
PAST_SHARE = 0.3
"""How far the load at any time before the first reading may have been from the steady one that explains it."""
POOR_K, POOR_HEADING_K = 3.0, 10.0


@inlined
def disbelieve(record: Any, now_s: float, fault: int) -> None:
    if record.fault != READS_AIR:  # Only its own test clears that.
        record.fault = fault
    record.agreed, record.alarm_until_s, record.least_until_s = 0, now_s + ALARM_HOLD_S, now_s


@inlined
def show_at_least(record: Any, now_s: float, least_c: float) -> None:
    record.least_c = least_c
    record.least_until_s = min(record.expires_s, now_s + 1.5 * record.interval_s + ALARM_HOLD_S)


@subroutine
def use(memory: ElementMemory, index: int, value_c: float, span_s: float) -> None:
    network, state, floor, observer = memory.network, memory.state, memory.floor, memory.observer
    status, record, sensor = memory.status[0], memory.sensor_status[index], observer.sensors[index]
    miss_k = value_c - expected_c(sensor, state)
    measuring = not status.assuming and not status.present_doubts & (PEGGED | ODD_AMBIENT)
    idle = measuring and status.measured_a < IDLE_SHARE * memory.limits[0].rating_a
    if record.fault == NO_CURRENT:
        unexplained_k = value_c - described_c(sensor, floor) - record.air_k
        record.fault = NO_CURRENT if idle and unexplained_k > checks.NO_CURRENT_K / 2 else HEALTHY
    elif checks.heats_without_current(record, sensor, idle) and idle:
        restart_filter(memory, index, 0.0, 0)
        disbelieve(record, status.now_s, NO_CURRENT)
    if not measuring or record.fault == NO_CURRENT:  # The heat is most likely the cable's own.
        record.agreed = 0
        if measuring or miss_k > NOTABLE_K:
            correction.add_own_heat(sensor, network, state, miss_k if measuring else miss_k - NOTABLE_K, 1)
        return
    trusted = record.agreed >= TRUSTED_READINGS and miss_k > -BORNE_OUT_K
    if trusted or (miss_k < 0 and status.now_s < record.vouches_until_s):
        record.vouches_until_s = status.now_s + max(sensor.passing_s / 10, 2.5 * record.interval_s)
    unseen = status.unseen_k > HIDDEN_K and status.now_s < status.blind_until_s + sensor.inside_s
    if not unseen and _hidden_k(memory, sensor) < HIDDEN_K:
        _note_fall(record, sensor, state, status.now_s, miss_k)
        if trusted:
            _trust(memory, index, value_c, span_s)
        correction.correct(observer, sensor, network, state, value_c, span_s, OUTSIDE if idle else 0)
    elif miss_k > NOTABLE_K and unseen:
        correction.add_own_heat(sensor, network, state, miss_k - NOTABLE_K, 0)
    elif miss_k > NOTABLE_K:
        sensor.estimate[PASSING] += correction.shift(sensor, network, state, miss_k - NOTABLE_K)
    if own_conductor_c(sensor, floor) > own_conductor_c(sensor, state):
        correction.copy_modes(network, floor, state, sensor.mode, sensor.own_modes)
    if twin_conductor_c(sensor, floor) > twin_conductor_c(sensor, state):
        correction.copy_modes(network, floor, state, sensor.mode + sensor.own_modes, sensor.modes)
    if abs(miss_k) < AGREES_K:
        _judge_cooling(memory, index, idle)


@inlined
def _hidden_k(memory: ElementMemory, sensor: Any) -> float:
    """Of the load that may or may not have flowed: the heat that has yet to come out as far as the sensor."""
    readout, first = memory.network.readout, sensor.mode + sensor.own_modes
    most_k = -math.inf
    for core in range(sensor.twin_conductor, sensor.twin_conductor + sensor.conductors):
        hidden_k = 0.0
        for i in range(first, first + sensor.modes):
            doubted = memory.state.work[MODES, i] - memory.floor.work[MODES, i] + memory.unseen[i]
            hidden_k += doubted * (readout[core, i] - sensor.cooled_ratio * readout[sensor.twin_read, i])
        most_k = max(most_k, hidden_k)
    return most_k


@inlined
def _note_fall(record: Any, sensor: Any, state: State, now_s: float, miss_k: float) -> None:
    """A gust and a sensor that is sliding off begin alike. For a while the shown temperature follows neither."""
    if not record.falling and now_s >= record.excess_until_s:
        record.excess_k = own_conductor_c(sensor, state) - twin_conductor_c(sensor, state)
    falls = miss_k < -BORNE_OUT_K and record.was_trusted and not record.lag_s
    record.falling = record.falling + int(-miss_k / BORNE_OUT_K) if falls else 0  # One long fall is enough.
    if record.falling >= 2 and now_s >= record.excess_until_s:
        record.excess_until_s = now_s + sensor.passing_s / 2


@inlined
def _judge_cooling(memory: ElementMemory, index: int, idle: bool) -> None:
    """It is warmer than described already, and heading for well above that, now or at its rating."""
    state, record, sensor = memory.state, memory.sensor_status[index], memory.observer.sensors[index]
    excess_k = max(
        own_conductor_c(sensor, state) - twin_conductor_c(sensor, state),
        expected_c(sensor, state) - described_c(sensor, state),
    )
    heading_k = max(overheat_k(sensor), estimated_k(memory.observer, sensor, memory.network, state))
    if record.poorly_cooled:
        record.poorly_cooled = excess_k > POOR_K or heading_k > POOR_HEADING_K / 2
    else:
        record.poorly_cooled = excess_k > POOR_K and heading_k > POOR_HEADING_K and not idle


@inlined
def _trust(memory: ElementMemory, index: int, value_c: float, span_s: float) -> None:
    network, state, observer = memory.network, memory.state, memory.observer
    status, record, sensor = memory.status[0], memory.sensor_status[index], observer.sensors[index]
    if status.now_s > record.kept_s + sensor.passing_s / 3:
        record.kept_s = status.now_s
        for unknown in range(LASTING):
            record.kept[LASTING + unknown], record.kept[unknown] = (
                record.kept[unknown],
                sensor.learned[unknown],
            )
    learn(observer, sensor, span_s)
    write_laws(observer, index, network)
    pass_on(observer, sensor, network, state)
    record.was_trusted = True
    both = twin_conductor_c(sensor, state) < own_conductor_c(sensor, state) + BORNE_OUT_K
    correction.copy_modes(network, memory.floor, state, sensor.mode, sensor.own_modes + both * sensor.modes)
    checks.note_expectations(memory, record, sensor)
    on_the_cable = value_c > state.signals[sensor.ambient] + record.air_k + PROVEN_K
    record.proven |= on_the_cable
    if not (status.unseen_k and on_the_cable and record.ends_doubt) or status.blind:
        return
    if correction.variance_k2(observer, sensor, network, sensor.conductor, -1) < SURE_K**2:
        if sensor.own_modes == sensor.modes + 1:  # Soil's past takes days to tell.
            correction.release_twin(observer, sensor)
        for i in range(sensor.mode, sensor.mode + sensor.own_modes + sensor.modes):
            memory.unseen[i] = 0.0


@subroutine
def take_back(memory: ElementMemory, index: int) -> None:
    """A sensor fails before that shows. Whatever good news it brought lately was false."""
    status = memory.status[0]
    network, state, record, sensor = (
        memory.network,
        memory.state,
        memory.sensor_status[index],
        memory.observer.sensors[index],
    )
    for unknown in range(LASTING):
        sensor.learned[unknown] = max(sensor.learned[unknown], record.kept[LASTING + unknown])
    if status.now_s < record.excess_until_s:
        lacking_k = twin_conductor_c(sensor, state) + record.excess_k - own_conductor_c(sensor, state)
        correction.shift(sensor, network, state, max(0.0, lacking_k))
    if not record.proven and not int(status.doubts) & ~(
        HISTORY | UNCONFIRMED
    ):  # Nor was its start any better.
        for i in range(sensor.mode, sensor.mode + sensor.own_modes + sensor.modes):
            state.work[MODES, i] += memory.unseen[i]
            memory.unseen[i] = 0.0
    record.vouches_until_s = -math.inf
    restart_filter(memory, index, 0.0, 0)


@compiled
def restart_filter(memory: ElementMemory, index: int, past_a2: float, twin: int) -> None:
    """From the learned values."""
    status, record, sensor = memory.status[0], memory.sensor_status[index], memory.observer.sensors[index]
    write_laws(memory.observer, index, memory.network)
    correction.begin(memory.observer, sensor, memory.network, memory.state, past_a2, twin)
    pass_on(memory.observer, sensor, memory.network, memory.state)
    record.taken_s = record.doubted_from_s = status.now_s
    record.doubted_a2_s = status.doubted_a2_s


@subroutine
def start_from(memory: ElementMemory, index: int, value_c: float) -> None:
    """The past load was the same all along the cable, so even a spot tells it. One that was stated is only raised."""
    network, state, floor, observer = memory.network, memory.state, memory.floor, memory.observer
    status, record, sensor = memory.status[0], memory.sensor_status[index], observer.sensors[index]
    miss_k = value_c - expected_c(sensor, state)
    twin = int(record.start == PAST_UNKNOWN or (miss_k > AGREES_K and value_c > described_c(sensor, state)))
    past_a2 = left_k = 0.0
    if (twin or abs(miss_k) > AGREES_K) and not (record.lag_s and miss_k < 0):
        last = sensor.mode + sensor.own_modes + sensor.modes
        for i in range(sensor.mode, last):
            memory.unseen[i] += state.work[MODES, i]
        past_a2 = correction.steady_at(sensor, network, state, memory.scratch, value_c, twin)
        left_k = value_c - expected_c(sensor, state)
        for i in range(
            sensor.mode, last
        ):  # A sensor that lies in the air would read as low, so the doubt stays.
            memory.unseen[i] = memory.unseen[i] - state.work[MODES, i] if miss_k < 0 else 0.0
        status.unseen_k = max(0.0, dot(network.readout[0], memory.unseen))
    restart_filter(memory, index, PAST_SHARE * past_a2, twin)
    if abs(left_k) > BORNE_OUT_K:  # Hotter than any steady load explains, or cooler than the ambient.
        sensor.estimate[PASSING if left_k > 0 else OUTSIDE] += correction.shift(
            sensor, network, state, left_k
        )
        record.air_k = min(0.0, left_k)
    if own_conductor_c(sensor, floor) > own_conductor_c(sensor, state):
        correction.copy_modes(network, floor, state, sensor.mode, sensor.own_modes + twin * sensor.modes)
    read_outputs(network, state, state.work[MODES])
    status.exponential_c = hottest_c(network, state)
    record.start, record.fault, record.agreed, record.odd, record.was_trusted = RUNNING, HEALTHY, 0, 0, False
    record.jumped_k = 0.0
    record.kept_s, record.loaded_heat_k = status.now_s, sensor.estimate[OUTSIDE] + sensor.estimate[PASSING]
    checks.note_expectations(memory, record, sensor)
    show_at_least(record, status.now_s, value_c)
