"""One seed: a cable, a stretch of its life, the real protection code on simulated time, and what is counted."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from monitor.protection import stepping
from monitor.protection.element import ThermalElement
from monitor.protection.memory import TRIP_OUTPUT
from monitor.protection.settings import Preload, TripPolicy
from monitor.protection.snapshot import restore, take_snapshot
from monitor.protection.types import SampleBlock, Supervision
from tests.campaign import plant, surroundings
from tests.campaign.instruments import BREAKER_EVERY_S, observe
from tests.campaign.plant import HOUR_S

COOL_K, FALSE_K, LATE_K, LATE_S = 5.0, 5.0, 3.0, 3.0
SETTLING_TIME_CONSTANTS = 6


def _set(record, **fields):
    for name, value in fields.items():
        record[name] = value


# Each takes one safeguard out of an element, through the records that its compiled code works on.
SAFEGUARDS = {
    "cautious start": lambda element: (
        _set(element.memory.limits, cautious_share=0) or setattr(element, "_start", "ambient")
    ),
    "one reading": lambda element: _set(element.memory.limits, k_per_a2_s=1e-12),
    "frozen values": lambda element: _set(element.memory.status, wobbles=-1e9),
    "full scale": lambda element: _set(element.memory.limits, full_scale=math.inf),
    "ambient's rate": lambda element: _set(element.memory.limits, ambient_step_k=math.inf),
    "unseen heat": lambda element: _set(
        element.memory.limits, fallback_ambient_c=-50 if not element.started else 200
    ),
    "lasting overload": lambda element: _set(element.memory.limits, trip_soon_delay_s=0),
}


def run(seed, without=None, tell=lambda _: None, sensed=None):
    """The counts. `tell` is given the story, line by line. With `sensed`, only a trial that is so runs."""
    dice = np.random.default_rng(seed)
    name = str(dice.choice(list(plant.WORK), p=[0.3, 0.15, 0.15, 0.15, 0.13, 0.12]))
    span_s, step_s = (240 * HOUR_S, 10) if name == "buried" and dice.random() < 0.6 else (12 * HOUR_S, 1)
    kind = str(dice.choice(["normal work", "overloads", "faults"], p=[0.25, 0.2, 0.55]))
    own_dice = np.random.default_rng([seed, 1])
    real = surroundings.choose(plant.cables()[name].cable, kind, own_dice)
    if sensed is not None and sensed != bool(real):
        return Counter()
    truth = plant.simulate(name, dice, span_s, step_s, overloads=kind != "normal work", surroundings=real)
    seen = observe(truth, dice, faulty=kind == "faults")
    readings = real and surroundings.observe_sensor(
        truth, seen, real.every_s, own_dice, faulty=kind == "faults"
    )
    preload = Preload(share=truth.past_share) if dice.random() < 0.5 else None
    tell(f"{name}, {kind}, every {seen.every_s} s, {seen.current}, preload {preload}")
    if real:
        tell(real)
    for line in sorted(
        [*seen.faults, *(("overload", *each) for each in truth.overloads_s)], key=lambda f: f[1]
    ):
        tell("{1:10.1f} to {2:10.1f}  {0}".format(*line))

    def element_of(twin, now_s):
        protected = plant.cables()[name + "'" * twin]
        protected = replace(
            protected,
            settings=protected.settings.model_copy(update={"preload": preload}),
            current=seen.current,
            ambient=Supervision(660),
            breaker=Supervision(2 * BREAKER_EVERY_S + 60) if seen.has_breaker else None,
            trip=TripPolicy(),
            sensors=(real.sensor,) if real else (),
        )
        element = ThermalElement(protected, now_s, "unknown")
        if readings:
            time_s, reading_c = (each[readings[0] > now_s] for each in readings)
            element.sensors.queue_recording(time_s, reading_c[:, None])
        return element

    table, events = _protect(seen, element_of, SAFEGUARDS.get(without, lambda _: None))
    memory_s = element_of(False, 0).memory_s
    unsettling = [("start", 0, 0)] * (preload is None) + seen.faults
    settled = seen.running & ~_during(seen.time_s, unsettling, SETTLING_TIME_CONSTANTS * memory_s)
    return _count(truth, seen, table, events, settled & (seen.every_s == step_s), kind == "normal work", tell)


def _protect(seen, element_of, weaken):
    element, twin = element_of(False, 0.0), False
    weaken(element)
    table, events, done = np.full((len(seen.time_s), stepping.TRACE_OUTPUTS), np.nan), [], 0
    for row, act in [*seen.acts, (len(seen.time_s), None)]:
        if row > done and seen.running[done]:
            block = SampleBlock(seen.time_s[done:row], seen.currents_a[done:row], seen.ambient_c[done:row])
            new, traced = element.take_rows(block, traced=True)
            events += new
            table[done:row] = traced[:, : stepping.TRACE_OUTPUTS]
        done = row
        if act is None or not seen.running[row]:
            continue
        if isinstance(act, str):
            twin ^= act == "reload"
            old, element = element, element_of(twin, element.now_s)
            restore(element, take_snapshot(old), readings_hold=act == "reload")
            element.status.alarms[TRIP_OUTPUT] = old.is_operated
            weaken(element)
        else:
            events += element.take_sample(seen.time_s[row] - 1e-3, act)
    return table, events


def _during(time_s, periods, longer_s=0.0):
    inside = np.zeros(len(time_s), bool)
    for *_, from_s, to_s in periods:
        inside[np.searchsorted(time_s, from_s) : np.searchsorted(time_s, to_s + longer_s, "right")] = True
    return inside


def _spans(events, alarm):
    edges_s = [event.time_s for event in events if event.alarm == alarm]
    return list(zip(edges_s[::2], [*edges_s[1::2], math.inf], strict=False))


def _count(truth, seen, table, events, settled, normal, tell):
    time_s, step_s, trip_c = seen.time_s, truth.time_s[1], truth.protected.levels_c[1]
    true_c = np.interp(time_s, truth.time_s, truth.conductor_c)
    doubtful = table[:, stepping.TRACE_DOUBT] > 0
    alarmed = _during(
        time_s,
        [
            span
            for alarm in {e.alarm for e in events} - {"trip-output", "poor-cooling"}
            for span in _spans(events, alarm)
        ],
    )
    counts = Counter(hours=len(time_s) * step_s / HOUR_S, faults=len(seen.faults))
    counts["sensed_hours"] = counts["hours"] * np.isfinite(truth.sensor_c[0])

    cool = (true_c - table[:, stepping.TRACE_CONDUCTOR] > COOL_K) & ~doubtful & ~alarmed
    cool[-1] = False  # The truth ends before it.
    counts["cool_s"] = cool.sum() * step_s
    for row in np.flatnonzero(cool)[:3]:
        tell(
            f"COOL at {time_s[row]:.1f}: shown {table[row, 0]:.1f}, floor {table[row, 1]:.1f}, true {true_c[row]:.1f}"
        )

    operated_s = _spans(events, "trip-output")
    for from_s, _ in operated_s:
        then_c = np.interp(from_s, truth.time_s, truth.conductor_c)
        counts["operations"] += 1
        if then_c < trip_c - FALSE_K:
            counts["false_trips"] += 1
            tell(f"FALSE TRIP at {from_s:.1f}: true {then_c:.1f}")

    over = truth.conductor_c >= trip_c + LATE_K
    for row in np.flatnonzero(over[1:-5] & ~over[:-6]) + 1 if step_s == 1 else ():
        if settled[row : row + 5].all():
            passed_s = np.interp(
                trip_c + LATE_K, truth.conductor_c[row - 1 : row + 1], truth.time_s[row - 1 : row + 1]
            )
            counts["overloads"] += 1
            if not any(from_s <= passed_s + LATE_S and to_s > passed_s for from_s, to_s in operated_s):
                counts["late_trips"] += 1
                tell(f"LATE: the truth passed at {passed_s:.1f}; floor {table[row, 1]:.1f}")

    if normal:
        counts["normal_hours"] = counts["hours"]
        for event in events:
            counts["nuisance_alarms"] += event.active
            tell(f"ALARM {event}")
    counts["settled_s"], counts["doubtful_s"] = settled.sum() * step_s, (settled & doubtful).sum() * step_s
    if counts["doubtful_s"]:
        first = np.flatnonzero(settled & doubtful)[0]
        tell(
            f"DOUBT for {counts['doubtful_s']} s from {time_s[first]:.1f}: bits {table[first, stepping.TRACE_DOUBT]}"
        )
    return counts


def has_failed(counts):
    """In a way that one seed is enough to show."""
    return bool(counts["cool_s"] or counts["false_trips"] or counts["late_trips"])


def verdicts(counts):
    """Each criterion in words, and whether it is met."""
    nuisance = 100 * counts["nuisance_alarms"] / max(1, counts["normal_hours"])
    doubtful = 100 * counts["doubtful_s"] / max(1, counts["settled_s"])
    return {
        f"Shown over 5 K cool, unmarked: {counts['cool_s']:,.0f} s": not counts["cool_s"],
        f"False trips: {counts['false_trips']} in {counts['operations']:,} operations": not counts[
            "false_trips"
        ],
        f"Late trips: {counts['late_trips']} in {counts['overloads']:,} overloads": not counts["late_trips"],
        f"Alarms on normal work: {nuisance:.3f} in 100 h, of {counts['normal_hours']:,.0f} h": nuisance < 1,
        f"Doubtful once settled: {doubtful:.4f} % of {counts['settled_s'] / HOUR_S:,.0f} h": doubtful < 0.1,
    }
