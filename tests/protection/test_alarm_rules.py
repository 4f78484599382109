import math

import pytest

from monitor.protection.element import ThermalElement
from monitor.protection.readings import forecast_curve, read
from monitor.protection.snapshot import restore, take_snapshot
from tests.rigs.elements import balanced, play, relay, time_of, trailing

YEAR_S = 365.25 * 86400


def fed(protected, *loads):
    """An element given a sample each second of each (seconds, amperes), and its events."""
    element, events, time_s = ThermalElement(protected), [], 0
    for span_s, current_a in loads:
        for _ in range(span_s):
            events += element.take(time_s, current_a if isinstance(current_a, tuple) else balanced(current_a))
            time_s += 1
    return element, events


def test_alarms_come_in_order_and_clear_with_hysteresis():
    events = play(relay(), [0, 900, 5000], [120, 0, 0])[1]
    assert [(event.alarm, event.active) for event in events] == [
        *[("trip-soon", True), ("warning", True), ("trip", True)],
        *[("trip", False), ("trip-soon", False), ("warning", False)],
    ]
    assert time_of(events, "trip-soon") == pytest.approx(711.374 - 300, abs=0.5)
    assert [event.conductor_c for event in events[1:4] + events[5:]] == pytest.approx(
        [80, 90, 87, 77], abs=0.06
    )


def test_a_load_that_hovers_at_a_level_does_not_chatter():
    events = fed(relay(initial_rise_cap=1), *[(30, 85), (30, 94)] * 50)[1]
    assert [event.alarm for event in events] == ["warning"]


def test_the_hot_spot_allowance_adds_to_what_decides_and_ages_but_not_to_the_estimate():
    plain, spliced = (read(fed(trailing(hot_spot_allowance=k), (5, 200))[0]) for k in ("0 K", "18 degF"))
    assert (spliced.conductor_c, spliced.rc_c) == pytest.approx((plain.conductor_c + 10, plain.rc_c))
    assert spliced.aging_acceleration > 3 * plain.aging_acceleration


@pytest.mark.parametrize(("current_a", "cap", "start_c"), [(50, 0.7, 52.5), (500, 0.7, 75), (500, 0.2, 50)])
def test_the_first_reading_starts_its_capped_steady_state(current_a, cap, start_c):
    assert read(fed(relay(initial_rise_cap=cap), (1, current_a))[0]).conductor_c == pytest.approx(start_c)


def test_a_link_lost_during_a_motor_start_causes_no_trip():
    element, _ = fed(relay(stale_after_s=3), (1200, 70), (2, 600))
    events = element.take(1e6)
    assert time_of(events, "data-loss") == 1201 + 3
    assert "trip" not in [event.alarm for event in events]


def test_a_link_lost_during_a_lasting_overload_trips_on_assumed_current():
    element, _ = fed(relay(stale_after_s=3), (1200, 20), (70, 150))
    assert next(event for event in element.take(3000) if event.alarm == "trip").assumed


def test_phase_loss_needs_load_and_time_and_clears_with_the_phase():
    events = fed(
        relay(), (10, (5.0, 5.0, 0.0)), (3, (60.0, 60.0, 0.0)), (7, 60), (10, (60.0, 0.5, 60.0)), (5, 60)
    )[1]
    assert [(event.alarm, event.time_s) for event in events] == [("phase-loss", 25), ("phase-loss", 30)]
    assert not fed(relay(alarms={"phase_loss": False}), (20, (60.0, 0.0, 60.0)))[1]


def test_aging_follows_arrhenius():
    aging = {"life": "20 year", "activation_energy": "100 kJ/mol"}
    reading = read(play(relay(aging=aging), [0, YEAR_S], [100 * math.sqrt(60 / 50)] * 2)[0])
    factor = math.exp(100e3 / 8.314462618 * (1 / 363.15 - 1 / 373.15))
    assert reading.aging_acceleration == pytest.approx(factor)
    assert (reading.life_consumed, reading.above_rated_s) == pytest.approx((factor / 20, YEAR_S), rel=1e-3)
    assert reading.remaining_life_s / YEAR_S == pytest.approx(20 / factor - 1, rel=1e-3)


def test_the_forecast_curve_is_what_then_happens():
    element, _ = fed(trailing(hot_spot_allowance="5 K"), (5, 100), (5, 400))
    curve, start_s = forecast_curve(element, 3600), element.now_s
    for in_s, conductor_c in curve[::10]:
        element.take(start_s + in_s)
        assert read(element, forecasts=False).conductor_c == pytest.approx(conductor_c, abs=0.1)


def test_a_restored_monitor_goes_on_exactly_as_the_first_would():
    first, _ = fed(trailing(stale_after_s=5), (600, 200), (100, 900))
    second = ThermalElement(first.protected, 5000.0)
    restore(second, take_snapshot(first), readings_hold=True)
    events, later = first.take(699 + 2000), second.take(5000 + 2000)
    assert [event.time_s - 699 for event in events] == pytest.approx(
        [event.time_s - 5000 for event in later], abs=0.05
    )
    assert read(second).conductor_c == pytest.approx(read(first).conductor_c, abs=0.02)
    assert read(second).life_consumed == pytest.approx(read(first).life_consumed, rel=0.01)
