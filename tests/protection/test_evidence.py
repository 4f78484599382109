"""Guesses that could pass for measurements, on simulated time. The truth is the model given the whole load."""

import math
from dataclasses import replace

import numpy as np
import pytest

from monitor.protection.element import ThermalElement
from monitor.protection.neighbours import Neighbourhood
from monitor.protection.readings import EmergencyRatings, emergency_current_a, forecast_curve, read
from monitor.protection.settings import TripPolicy
from monitor.protection.snapshot import restore, take_snapshot
from monitor.protection.types import OVER_RANGE, Sample, Supervision
from simulators.profiles import MACHINES, Fault, Profile
from tests.rigs.elements import balanced, play, protected_of, relay, time_of, trailing

HOUR_S, YEAR_S = 3600, 365.25 * 86400


def live(protected, stale_after_s=5.0, trip=None, **supervision):
    current = Supervision(stale_after_s, **supervision)
    return replace(protected, current=current, trip=trip or TripPolicy(latch=True))


def miner(**settings):
    return trailing(ambient_c=30.0, **settings)


def buried(resistivity=1.2, **settings):
    ground = {"kind": "buried", "depth": "800 mm", "soil_resistivity": f"{resistivity} K*m/W"}
    return protected_of({"type": "N2XSEY 150 10kV", "installation": ground}, 15.0, **settings)


class Bench:
    def __init__(self, protected, start="ambient"):
        self.element, self.events, self.time_s = ThermalElement(protected, start=start), [], 0.0

    def carry(self, current_a, span_s, every_s=1.0, ambient_c=None):
        """None is silence. Gives the reading after it."""
        for _ in range(round(span_s / every_s)):
            if current_a is not None:
                self.events += self.element.take(self.time_s, balanced(current_a), ambient_c)
            self.time_s += every_s
        self.events += self.element.take(self.time_s)
        return read(self.element, forecasts=False)

    def send(self, **sample):
        self.events += self.element.take_sample(self.time_s, Sample("a", **sample))

    def hand_over(self, protected, **options):
        old, self.element = self.element, ThermalElement(protected, self.element.now_s)
        restore(self.element, take_snapshot(old), **options)

    @property
    def raised(self):
        return {event.alarm for event in self.events if event.active}


def test_a_first_start_in_an_outage_is_cautious_until_the_history_no_longer_matters():
    bench = Bench(live(buried(), 7200), "unknown")
    first = bench.carry(0, 1)
    assert (first.conductor_c, first.floor_c) == pytest.approx((15 + 0.7 * 75, 15), abs=0.1)
    assert "history" in first.doubts
    assert "history" in bench.carry(0, 48 * HOUR_S, HOUR_S).doubts
    assert "history" not in bench.carry(0, YEAR_S, HOUR_S).doubts
    assert not bench.raised


@pytest.mark.parametrize("preload", ["90 %", "200 A", "0 %"])
def test_a_stated_preload_is_evidence(preload):
    reading = Bench(live(buried(preload=preload)), "unknown").carry(0, 1)
    preload_a = buried(preload=preload).settings.preload.current_a(reading.ampacity_a)
    true_c = play(buried(), [0, 50 * YEAR_S], [preload_a] * 2)[2].conductor_c[-1]
    assert (reading.conductor_c, reading.floor_c) == pytest.approx((true_c, true_c), abs=0.1)
    assert not reading.doubts


@pytest.mark.parametrize("current_a", [450, 1680, 6000])
def test_with_an_unknown_history_the_output_acts_when_it_would_on_a_cold_cable(current_a):
    cold_s = time_of(play(miner(), [0, HOUR_S], [current_a] * 2)[1], "trip")
    bench = Bench(live(miner()), "unknown")
    bench.carry(current_a, cold_s + 5)
    assert time_of(bench.events, "trip") < cold_s - 0.1 <= time_of(bench.events, "trip-output") <= cold_s + 1


def test_a_long_stop_brings_back_the_doubt_of_a_first_start():
    bench = Bench(live(miner()))
    bench.carry(0, 10)
    bench.hand_over(bench.element.protected, readings_hold=False)
    bench.carry(None, 3 * HOUR_S, HOUR_S)
    reading = bench.carry(330, 5)
    assert reading.conductor_c >= 30 + 0.7 * 60 > 32 > reading.floor_c
    assert (reading.data_valid, reading.doubts) == (True, ("gap",))
    assert not bench.carry(100, 3 * HOUR_S).doubts


@pytest.mark.parametrize("trip", [TripPolicy(), TripPolicy(on_assumed_current=True)])
@pytest.mark.parametrize(("before_a", "spike_a"), [(200, 1680), (200, 8000), (0, 150_000), (260, 3000)])
def test_one_sample_and_then_silence_operates_nothing_and_costs_little(before_a, spike_a, trip):
    bench = Bench(live(miner(initial_rise_cap=1), 30, trip), "steady")
    before = bench.carry(before_a, 120)
    bench.carry(spike_a, 1)
    after = bench.carry(None, HOUR_S, HOUR_S)
    assert "trip-output" not in bench.raised
    assert before.conductor_c < after.conductor_c <= 130
    assert after.life_consumed <= 1.01 * (HOUR_S + 121) / (40 * YEAR_S)


def test_a_spike_just_under_the_trip_level_does_not_operate_the_output():
    bench = Bench(live(relay(initial_rise_cap=1)), "steady")
    assert bench.carry(98, 10).floor_c == pytest.approx(88, abs=0.1)
    bench.carry(790, 1)
    assert bench.carry(98, 1).floor_c > 90
    bench.carry(98, HOUR_S)
    assert "trip-output" not in bench.raised


def test_a_wild_spike_just_under_the_trip_level_leaves_the_floor_under_it():
    bench = Bench(live(relay(initial_rise_cap=1)), "steady")
    assert bench.carry(98, 10).floor_c == pytest.approx(88, abs=0.1)
    bench.carry(2000, 1)
    assert bench.carry(98, 1).floor_c < 88.5
    bench.carry(98, HOUR_S)
    assert "trip" in bench.raised and "trip-output" not in bench.raised


@pytest.mark.parametrize("spike_a", [3000, 9000])
def test_wild_spikes_do_not_add_up_to_an_operation(spike_a):
    bench = Bench(live(miner(preload="250 A")), "unknown")
    before = bench.carry(250, 10)
    for _ in range(20):
        bench.carry(spike_a, 1)
        after = bench.carry(250, 9)
    assert after.floor_c < before.floor_c + 2
    assert "trip" in bench.raised and "trip-output" not in bench.raised


@pytest.mark.parametrize("every_s", [30, 60])
def test_a_slow_source_does_not_operate_the_output_on_normal_shifts_but_does_on_a_stall(every_s):
    for seed in range(15):
        profile = Profile("continuous-miner", seed, stall=Fault(8 * HOUR_S))
        element, events = ThermalElement(live(miner(), 3 * every_s + 2), start="unknown"), []
        for time_s in range(0, 8 * HOUR_S + 5 * every_s, every_s):
            events += element.take(time_s, profile.currents_a(time_s))
        assert time_of(events, "trip-output") > 8 * HOUR_S
        assert "slow-source" in read(element, forecasts=False).doubts


@pytest.mark.parametrize("stale_after_s", [5.0, math.inf], ids=["live", "recorded"])
def test_a_first_sample_in_a_motor_start_is_not_the_recent_load(stale_after_s):
    bench = Bench(live(miner(), stale_after_s))
    bench.carry(1680, 1)
    bench.carry(100, 300)
    assert bench.carry(math.nan, 60).conductor_c < 40


def test_a_neighbours_first_seconds_are_not_its_past(site_of):
    def circuit(name, offset_mm):
        ground = (
            f'kind = "buried", depth = "800 mm", soil_resistivity = "1.2 K*m/W", offset = "{offset_mm} mm"'
        )
        keys = f'type = "N2XSEY 150 10kV"\nambient = "15 degC"\ninstallation = {{ {ground}, trench = "t" }}'
        return f'[[cable]]\nname = "{name}"\n{keys}\n'

    cables = site_of(circuit("a", 0) + circuit("b", 300)).protected_cables
    ends = []
    for surge_a in (80, 1000):
        a, b = (ThermalElement(live(cables[name]), start="unknown") for name in "ab")
        neighbourhood, events = Neighbourhood([a, b], cables.__getitem__), []
        for time_s in range(60):
            events += a.take(time_s, balanced(80))
            b.take(time_s, balanced(surge_a if 2 <= time_s < 14 else 80))
            if time_s % 10 == 0:
                neighbourhood.exchange()
        assert not events
        ends.append((read(a).conductor_c, read(a).floor_c))
    assert ends[1] == pytest.approx(ends[0], abs=0.01)
    assert ends[0] == pytest.approx((67.5, 15), abs=1)


def tripped(**changes):
    bench = Bench(replace(live(miner()), **changes))
    while "trip-output" not in bench.raised:
        bench.carry(600, 1)
    return bench, read(bench.element)


def test_assumed_load_and_its_aging_are_bounded():
    bench, before = tripped()
    after = bench.carry(None, HOUR_S, HOUR_S)
    assert 129.9 < after.conductor_c <= 130 and after.exponential_c <= 130
    assert after.floor_c < 45
    assert after.life_consumed - before.life_consumed == pytest.approx(HOUR_S / (40 * YEAR_S), rel=0.01)


def test_an_open_breaker_means_no_load_until_its_own_source_is_lost():
    bench, _ = tripped(breaker=Supervision(HOUR_S + 100))
    bench.send(breaker=0.0)
    cooled = bench.carry(None, HOUR_S, HOUR_S)
    assert cooled.conductor_c == cooled.floor_c < 45
    assert (cooled.alarms, cooled.doubts, cooled.data_valid, cooled.breaker_closed) == (
        set(),
        (),
        True,
        False,
    )
    assert "data-loss" not in bench.raised
    lost = bench.carry(None, HOUR_S, HOUR_S)
    assert "data-loss" in lost.alarms and lost.conductor_c > 72


def test_a_measured_current_outranks_the_breaker_and_shows_that_it_lies():
    bench = Bench(replace(live(miner()), breaker=Supervision(1e6)))
    bench.send(breaker=0.0)
    bench.carry(None, 1)
    hot_c = bench.carry(600, 100).floor_c
    assert hot_c == pytest.approx(play(miner(), [0, 100], [600, 600])[2].conductor_c[-1], abs=0.05)
    assert bench.carry(None, 60).conductor_c > hot_c and "data-loss" in bench.raised


@pytest.mark.parametrize("reads", [1200, OVER_RANGE])
def test_a_pegged_meter_heats_by_at_least_its_full_scale(reads):
    bench = Bench(live(miner(), full_scale=1200))
    bench.carry(200, 10)
    reading = bench.carry(reads, 60)
    assert reading.floor_c == pytest.approx(
        play(miner(), [0, 10, 70], [200, 1200, 0])[2].conductor_c[-1], abs=0.3
    )
    assert reading.conductor_c >= 129.9 and {"over-range", "trip-output"} <= bench.raised
    assert "over-range" not in bench.carry(0, 15).alarms


@pytest.mark.parametrize(
    "ambients_c", [[-40] * 60, [200] * 60, range(30, -30, -1)], ids=["down", "up", "ramp"]
)
def test_an_ambient_that_moves_too_fast_is_not_believed(ambients_c):
    bench, twin = (Bench(replace(live(miner()), ambient=Supervision(660))) for _ in range(2))
    for each in (bench, twin):
        each.carry(340, 600, ambient_c=30)
    for ambient_c in ambients_c:
        bench.carry(340, 1, ambient_c=ambient_c)
    reading = bench.carry(340, HOUR_S, ambient_c=ambient_c)
    assert reading.conductor_c == pytest.approx(
        twin.carry(340, HOUR_S + 60, ambient_c=30).conductor_c, abs=1.5
    )
    assert {"data-loss", "trip-output"} <= bench.raised and "ambient" in reading.doubts
    assert "data-loss" not in bench.carry(340, 5, ambient_c=31).alarms


def test_an_ambient_that_moves_as_air_can_is_followed():
    bench = Bench(replace(live(miner()), ambient=Supervision(660)))
    for minute in range(30):
        reading = bench.carry(100, 60, ambient_c=30 - 2 * minute)
    assert (reading.ambient_c, bench.raised) == (-28, set())


@pytest.mark.parametrize(("still_a", "frozen"), [(201.37, True), (200, False), (0, False), (0.37, False)])
def test_a_noisy_source_that_stands_still_is_frozen_over_a_restart_too(still_a, frozen):
    bench = Bench(live(miner()))
    for noise in np.random.default_rng(0).normal(size=20):
        bench.carry(200 + noise, 1)
    assert ("data-loss" in bench.carry(still_a, 35).alarms) == frozen
    bench.hand_over(bench.element.protected, readings_hold=False)
    assert bench.carry(still_a, 5).data_valid != frozen
    assert not bench.carry(202.1, 5).alarms


def test_a_gateway_that_refreshes_every_few_polls_is_not_frozen_and_one_start_is_one_reading():
    bench = Bench(live(miner()))
    for noise in np.random.default_rng(0).normal(size=30):
        reading = bench.carry(200 + noise, 40)
    assert not bench.raised and reading.conductor_c - reading.floor_c < 3
    bench.carry(1680.4, 40)
    bench.carry(200.2, 40)
    assert "trip-output" not in bench.raised


def test_a_steady_load_whose_source_falls_silent_is_not_called_frozen():
    bench = Bench(live(miner()))
    bench.carry(200, 20)
    assert bench.carry(None, 10).doubts == ("gap",)


def test_a_stated_frozen_after_holds_for_whole_numbers_too():
    bench = Bench(live(miner(), frozen_after_s=20))
    assert bench.carry(200, 19).data_valid
    assert bench.carry(200, 3).doubts == ("frozen",)
    assert not bench.carry(0, 100).alarms


def test_a_held_value_has_a_limit_and_proves_no_heat():
    bench = Bench(live(miner(), 30, held_s=600))
    bench.carry(600, 1)
    for _ in range(59):
        reading = bench.carry(None, 10)
        bench.send(held="current")
    assert reading.data_valid and reading.conductor_c > 100 > 32 > reading.floor_c
    assert not bench.carry(None, 10).data_valid


@pytest.mark.parametrize("machine", [name for name in MACHINES if name != "substation-feeder"])
def test_default_alarms_let_a_normal_shift_be_and_warn_of_a_stall(machine):
    rating_a = read(play(miner(), [0], [0])[0]).ampacity_a
    profile = Profile(
        machine, 1, (0.85 if machine == "continuous-miner" else 0.7) * rating_a, Fault(3 * HOUR_S)
    )
    element, events = ThermalElement(live(miner()), start="unknown"), []
    for time_s in range(3 * HOUR_S + 60):
        events += element.take(time_s, profile.currents_a(time_s))
    assert 3 * HOUR_S < events[0].time_s <= time_of(events, "trip-soon") < time_of(events, "trip") - 2


@pytest.mark.parametrize(
    "past", [[(600, 900)], [(150, 2000 * HOUR_S), (0, 3 * HOUR_S)], [(200, 48 * HOUR_S)]]
)
def test_a_small_change_of_definition_is_a_small_change_of_state(past):
    bench, twin = Bench(buried()), Bench(buried())
    for each in (bench, twin):
        for current_a, span_s in [*past, (50, 1)]:
            each.carry(current_a, span_s, span_s)
    bench.hand_over(buried(1.21), readings_hold=True)
    bench.carry(50, 1), twin.carry(50, 1)
    for span_s in (HOUR_S, 240 * HOUR_S):
        ours, theirs = (np.array(forecast_curve(each.element, span_s)) for each in (bench, twin))
        assert ours == pytest.approx(theirs, abs=0.3)
    assert not read(bench.element).doubts


def test_samples_that_come_late_count_for_the_time_of_their_stamps():
    bench, twin = Bench(live(relay(), 30)), Bench(live(relay(), 30))
    loads_a = [50] * 10 + [1000] * 9 + [5] * 11
    for first in range(0, 30, 10):
        bench.carry(None, 10, 0.5)
        for age_s, current_a in zip(range(10, 0, -1), loads_a[first:], strict=False):
            bench.send(currents_a=balanced(current_a), age_s=age_s)
            twin.carry(current_a, 1)
    late, in_time = bench.carry(None, 0), twin.carry(None, 0)
    assert (late.conductor_c, late.floor_c) == pytest.approx((in_time.conductor_c, in_time.floor_c), abs=0.01)
    assert [event[1:4] for event in bench.events] == [event[1:4] for event in twin.events]
    assert "trip-output" in bench.raised


def test_replay_says_when_the_output_would_have_operated_whether_or_not_there_is_one(site_of, tmp_path):
    import cablewatch

    site_of('[[cable]]\nname = "a"\ntype = "G-GC 2/0 round"\nambient = "30 degC"\n')
    site, time_s = cablewatch.load_site(tmp_path / "site.toml"), np.arange(600.0)
    measured = site.replay("a", time_s, 600)
    assert measured.trip_output_s == pytest.approx(time_of(measured.events, "trip"), abs=0.5)
    assert (measured.floor_c == measured.conductor_c).all()
    assumed = site.replay("a", time_s, np.where(time_s < 70, 600, np.nan))
    assert time_of(assumed.events, "trip") and assumed.trip_output_s is None


@pytest.mark.parametrize(("to_c", "believed_c"), [(-40, 30), (0, 0), (120, 120)])
def test_a_recorded_ambient_is_doubted_only_when_it_plunges(to_c, believed_c):
    bench = Bench(miner())
    bench.carry(0, 5, ambient_c=30)
    assert bench.carry(0, 5, ambient_c=to_c).ambient_c == believed_c


@pytest.mark.parametrize("protected", [miner(), relay(), buried()], ids=["trailing", "nameplate", "buried"])
def test_emergency_ratings_found_from_the_last_equal_those_found_afresh(protected, monkeypatch):
    monkeypatch.setattr("monitor.protection.readings.EMERGENCY_KEPT_S", 0)
    bench = Bench(live(protected))
    kept, rating_a = EmergencyRatings(bench.element), bench.carry(0, 1).ampacity_a
    for share in np.random.default_rng(0).choice([0, 0.6, 1, 1.6], 40):
        for _ in range(5):
            bench.carry(share * rating_a, 15)
            for span_s, current_a in kept.now():
                assert current_a == pytest.approx(emergency_current_a(bench.element, span_s), rel=0.003)
