"""What the sensors mean for the element as a whole, at any moment: two alarms, and bounds on both temperatures."""

import math
from typing import Any

from monitor.protection.alarms import switch
from monitor.protection.memory import POOR_COOLING, SENSOR_FAULT, ElementMemory
from monitor.protection.sensor_memory import HEALTHY, NO_CURRENT, PROVEN_K, READS_AIR, SILENT
from monitor.thermal.compiled import inlined, subroutine
from monitor.thermal.correction import twin_conductor_c
from monitor.thermal.learning import doubt_good_news, write_laws
from monitor.thermal.observer import OUTSIDE, RESISTANCE

SLOWER_COOLING = 3.0
"""Than described: what a sensor that has come off may have been hiding."""
POWERING_SHARE, WAKING_S = 0.25, 300.0
"""Assumed: a sensor that lives on the current has woken after this share of the rating has flowed for this long."""


@inlined
def is_asleep(status: Any, record: Any) -> bool:
    return bool(record.self_powered and status.now_s < record.awake_by_s)


@inlined
def overheat_k(sensor: Any) -> float:
    """How much hotter than described the cable would settle at its rating, by what has been learned."""
    return float(math.expm1(sensor.learned[RESISTANCE]) * sensor.rated_rise_k + sensor.learned[OUTSIDE])


@subroutine
def judge_sensors(memory: ElementMemory) -> float:
    """Returns the time at which to ask again."""
    status, now_s = memory.status[0], memory.status[0].now_s
    due_s, faulty, poor = math.inf, False, False
    status.sensed_c, status.overheat_k = -math.inf, 0.0
    for index in range(len(memory.sensor_status)):
        record, sensor = memory.sensor_status[index], memory.observer.sensors[index]
        if status.measured_a < POWERING_SHARE * memory.limits[0].rating_a:
            record.awake_by_s = now_s + WAKING_S
        silent = now_s >= record.expires_s
        if silent:
            record.agreed = 0
            if not is_asleep(status, record) and record.fault != READS_AIR and now_s >= record.alarm_until_s:
                record.fault = SILENT
        faulty |= record.fault != HEALTHY or now_s < record.alarm_until_s
        poor |= record.poorly_cooled
        if now_s < record.least_until_s:
            status.sensed_c = max(status.sensed_c, record.least_c)
        in_the_air = record.last_c < memory.state.signals[sensor.ambient] + record.air_k + PROVEN_K
        if 0 <= now_s - record.excess_until_s < 1 and in_the_air and record.excess_k > 1:
            # Its fall has ended where a loose one's would, so that heat is only let fade.
            record.excess_until_s = now_s + sensor.passing_s / 2
            record.excess_k *= math.exp(-sensor.passing_s / 2 / (SLOWER_COOLING * memory.estimator.cooling_s))
        if now_s < record.excess_until_s:  # It may be sliding off.
            due_s = min(due_s, record.excess_until_s)
            status.sensed_c = max(status.sensed_c, twin_conductor_c(sensor, memory.state) + record.excess_k)
        if record.airy:  # Or be off already, which light load does not tell.
            status.sensed_c = max(status.sensed_c, twin_conductor_c(sensor, memory.state))
        # Unless the sensor vouches for it, the floor is no hotter there than the description makes it.
        vouches = now_s < record.vouches_until_s
        for core in range(sensor.conductors):
            memory.floor_caps[sensor.conductor + core] = (
                sensor.conductor if vouches else sensor.twin_conductor
            ) + core
        status.overheat_k = max(status.overheat_k, overheat_k(sensor) if vouches else 0.0)
        if (silent or HEALTHY != record.fault != NO_CURRENT) and not vouches and now_s > record.lapsed_s:
            doubt_good_news(sensor, now_s - record.lapsed_s)
            write_laws(memory.observer, index, memory.network)
        record.lapsed_s = max(record.lapsed_s, now_s)
        for at_s in (record.expires_s, record.alarm_until_s, record.least_until_s, record.vouches_until_s):
            due_s = min(due_s, at_s if at_s > now_s else math.inf)
        if silent and is_asleep(status, record):
            due_s = min(due_s, record.awake_by_s)
    switch(status, memory.events, SENSOR_FAULT, faulty, now_s)
    switch(status, memory.events, POOR_COOLING, poor, now_s)
    return due_s
