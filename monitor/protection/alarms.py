"""When each alarm comes and goes. A rule that waits on a timer returns the time at which to ask it again."""

import math
from typing import Any

from monitor.protection.memory import (
    AMBIENT,
    BREAKER,
    DATA_LOSS,
    OVER_RANGE_ALARM,
    PEGGED,
    PHASE_LOSS,
    TRIP,
    TRIP_SOON,
    WARNING,
)
from monitor.thermal.compiled import inlined, subroutine

ROUNDING_K = 1e-4
"""A cable at exactly its rated current settles on the trip level. Rounding must not push it over."""
TRIP_SOON_CLEARS = 1.2
"""`trip-soon` clears when the time to trip is this many times its setting."""
LOST_PHASE_SHARE = 0.15
"""A phase is lost below this share of the largest, and back above twice that."""
LOADED_SHARE = 0.1
"""Phases are compared above this share of the rating, and until the load falls to half of that."""


@subroutine
def switch(status: Any, events: Any, alarm: int, active: bool, time_s: float) -> None:
    # While late samples are played in, the past may raise an alarm but not clear one.
    if status.alarms[alarm] == active or (status.now_s < status.seen_until_s and not active):
        return
    status.alarms[alarm] = active
    event = events[min(status.events, len(events) - 1)]
    event.time_s, event.alarm, event.active = time_s, alarm, active
    event.conductor_c, event.assumed = status.conductor_c, status.assuming
    event.floor_c = min(status.floor_c, status.conductor_c) if status.split else status.conductor_c
    status.events = min(status.events + 1, len(events))


@inlined
def next_level_c(status: Any, limits: Any, alarm: int) -> float:
    """The temperature at which WARNING or TRIP changes from its present state."""
    level_c: float = limits.warning_c if alarm == WARNING else limits.trip_c
    return level_c - float(limits.hysteresis_k) if status.alarms[alarm] else level_c + ROUNDING_K


@inlined
def nearest_level_k(status: Any, limits: Any) -> float:
    now_c: float = status.conductor_c
    return min(
        abs(next_level_c(status, limits, WARNING) - now_c), abs(next_level_c(status, limits, TRIP) - now_c)
    )


@inlined
def judge_temperature(status: Any, limits: Any, events: Any, before_c: float, step_s: float) -> None:
    """`warning` and `trip`, over a step from `before_c` that ends now."""
    now_c = status.conductor_c
    for alarm in (WARNING, TRIP):
        level_c = next_level_c(status, limits, alarm)
        if now_c < level_c if status.alarms[alarm] else now_c >= level_c:
            past = min(1.0, (now_c - level_c) / (now_c - before_c)) if step_s > 0 else 0.0
            time_s = status.now_s - step_s * past
            status.conductor_c = now_c - (now_c - before_c) * past  # For the event: as it was at that time.
            foreseen = status.soon_from_s <= time_s and math.isnan(limits.trip_soon_delay_s)
            if not status.alarms[alarm] and (alarm == TRIP or foreseen):
                switch(status, events, TRIP_SOON, True, time_s)  # Even if its delay has not run out.
            switch(status, events, alarm, not status.alarms[alarm], time_s)
            status.conductor_c, status.deadline_s = now_c, status.now_s


@inlined
def judge_trip_soon(status: Any, limits: Any, events: Any, to_trip_s: float) -> float:
    """Without a stated delay, an overload must have lasted as long as is left. A motor start does not."""
    now_s: float = status.now_s
    overloaded = to_trip_s < math.inf or status.exponential_final_c + limits.allowance_k > limits.trip_c
    status.overloaded_from_s = min(status.overloaded_from_s, now_s) if overloaded else math.inf
    if status.alarms[TRIP_SOON] and to_trip_s <= TRIP_SOON_CLEARS * limits.trip_soon_s:
        return math.inf
    # A second forecast differs by a hair, which must not put off a timer that has just run out.
    if to_trip_s <= limits.trip_soon_s * (1.01 if status.soon_from_s <= now_s else 1):
        status.soon_from_s = min(status.soon_from_s, now_s)
    else:
        status.soon_from_s = now_s + to_trip_s - limits.trip_soon_s
    due_s: float = status.soon_from_s + limits.trip_soon_delay_s
    if math.isnan(due_s):
        halfway_s = (status.overloaded_from_s + now_s + to_trip_s) / 2
        due_s = max(
            status.soon_from_s, now_s if halfway_s - now_s <= 0.01 * to_trip_s < math.inf else halfway_s
        )
    switch(status, events, TRIP_SOON, due_s <= now_s, now_s)
    return math.inf if due_s <= now_s else due_s


@inlined
def judge_data_loss(status: Any, limits: Any, events: Any) -> float:
    now_s: float = status.now_s
    lost, due_s = False, math.inf
    for channel in range(AMBIENT if status.open else 0, BREAKER):
        if status.expires_s[channel] <= now_s:
            lost = True
        else:
            due_s = min(due_s, status.expires_s[channel])
    if now_s < status.seen_until_s:  # It is about the present.
        return min(due_s, float(status.seen_until_s))
    if lost and not status.alarms[DATA_LOSS]:
        status.loss_held_until_s = now_s + limits.data_loss_hold_s
    held = now_s < status.loss_held_until_s
    switch(status, events, DATA_LOSS, lost or held, now_s)
    return min(due_s, float(status.loss_held_until_s)) if held else due_s


@inlined
def judge_over_range(status: Any, events: Any) -> float:
    until_s: float = status.over_range_until_s
    pegged = status.present_doubts & PEGGED != 0
    switch(status, events, OVER_RANGE_ALARM, pegged or status.now_s < until_s, status.now_s)
    return until_s if status.now_s < until_s else math.inf


@inlined
def judge_phase_loss(status: Any, limits: Any, events: Any) -> float:
    """Only on measured currents: without them the alarm stays as it is."""
    if status.assuming:
        status.unbalanced_from_s = math.inf
        return math.inf
    now_s: float = status.now_s
    active = status.alarms[PHASE_LOSS]
    slack = 2.0 if active else 1.0
    smallest_a, largest_a = min(status.last[0], status.last[1], status.last[2]), status.measured_a
    unbalanced = (
        largest_a > LOADED_SHARE * limits.rating_a / slack
        and smallest_a < LOST_PHASE_SHARE * largest_a * slack
    )
    status.unbalanced_from_s = min(status.unbalanced_from_s, now_s) if unbalanced else math.inf
    due_s: float = status.unbalanced_from_s + limits.phase_loss_delay_s
    switch(status, events, PHASE_LOSS, due_s <= now_s or (active and due_s < math.inf), now_s)
    return math.inf if due_s <= now_s else due_s
