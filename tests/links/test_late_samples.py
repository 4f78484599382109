"""Stamped readings count for the time that their stamps give them, however they come."""

import json
import math
import random
import time

import pytest

from monitor.links.mqtt.stamps import Timeline
from monitor.protection.element import ThermalElement
from monitor.protection.readings import read
from tests.links.test_mqtt_faults import PHASES, item, listening, three  # noqa: F401 - a fixture
from tests.rigs.daemon import relay_cable
from tests.rigs.links import Inputs
from tests.rigs.support import eventually

TELEGRAF = f'preset = "telegraf", {PHASES}'
EPOCH_S = 1_790_000_000.0


def metric(stamp_s, current_a):
    return {"name": "modbus", "fields": three(current_a), "timestamp": stamp_s}


def line(stamp_s, current_a):
    return f"modbus ia={current_a},ib={current_a},ic={current_a} {stamp_s * 1e9:.0f}"


def shuffled(samples):
    return random.Random(1).sample(samples, len(samples))


def sent_live(inputs, samples):
    """The reading just after the last of them."""
    element = ThermalElement(inputs.elements["a"].protected, samples[0][0], "steady")
    for stamp_s, current_a in samples:
        element.take(stamp_s, (current_a,) * 3)
    return read(element, forecasts=False)


WAYS = {
    "a batch": (TELEGRAF, lambda samples: [{"metrics": [metric(*each) for each in samples]}]),
    "a shuffled batch": (TELEGRAF, lambda samples: [{"metrics": [metric(*s) for s in shuffled(samples)]}]),
    "a burst": (TELEGRAF, lambda samples: [metric(*each) for each in samples]),
    "line protocol, newest first": (TELEGRAF, lambda samples: ["\n".join(line(*s) for s in samples[::-1])]),
    "an array": (f'{PHASES}, timestamp = "ts"', lambda samples: [[three(a, ts=ts) for ts, a in samples]]),
    "items by id": (
        'topic = "t", fields = ["values[id=pump].v"], timestamp = "t"',
        lambda samples: [{"values": [item("pump", a, t=1000 * ts) for ts, a in samples]}],
    ),
}


@pytest.mark.parametrize("way", WAYS)
async def test_samples_that_come_together_heat_as_they_would_have_live(listening, broker, way):  # noqa: F811
    keys, messages = WAYS[way]
    async with listening(keys) as inputs:
        now_s = int(time.time())
        samples = [(now_s - 10 + index, each) for index, each in enumerate([5, *[400] * 9, 5])]
        for message in messages(samples):
            broker.publish("t", message)
        await inputs.shows(5)
        live = sent_live(inputs, samples)
        assert live.conductor_c > 50
        assert inputs.reading().conductor_c == pytest.approx(live.conductor_c, rel=0.02)
        assert inputs.reading().floor_c == pytest.approx(live.floor_c, rel=0.02)
        assert inputs.health().errors == {}


async def test_a_burst_past_the_rate_limit_loses_nothing(listening, broker):  # noqa: F811
    async with listening(TELEGRAF) as inputs:
        now_s, sender = time.time(), broker.client()
        for index in range(600):
            sender.publish("t", metric(now_s - 60 + index / 10, 100 + index), qos=0)
        await eventually(lambda: 699 in inputs.seen(), "the last")
        assert [sample[0] for sample in inputs.samples["a"]] == list(range(100, 700))


class Gateway:
    """Feeds a source's channel and its element, on a clock that the test winds."""

    def __init__(self, site, monkeypatch):
        self.now_s = 0.0
        monkeypatch.setattr(time, "monotonic", lambda: 1000 + self.now_s)
        monkeypatch.setattr(time, "time", lambda: EPOCH_S + self.now_s)
        self.inputs = Inputs(site, "ambient")
        (self.channel,) = self.inputs.links.by_name["mqtt.m"].channels

    def send(self, stamp_s, current_a, topic="t"):
        document = json.loads(json.dumps(metric(EPOCH_S + stamp_s, current_a)), parse_int=float)
        self.channel.take(topic, document)

    def wait_until(self, time_s):
        while self.now_s < time_s:
            self.now_s = min(time_s, self.now_s + 0.125)
            self.channel.attend(time.monotonic())
        return self.inputs.reading()

    def stream(self, seconds, current_a, lag_s=0.0):
        for second in seconds:
            self.wait_until(second + lag_s)
            self.send(second, current_a)


@pytest.fixture
def gateway(site_of, monkeypatch):
    def make(keys=TELEGRAF):
        cable = relay_cable("a", time_constant="600 s", source=f'mqtt = "m", {keys}')
        return Gateway(site_of(f'[mqtt.m]\nurl = "mqtt://127.0.0.1"\n{cable}'), monkeypatch)  # Never opened.

    return make


def heated_c(current_a, seconds):
    """The closed form for the test's cable: 50 K at 100 A, with a time constant of 600 s."""
    return 40 + 50 * (current_a / 100) ** 2 * -math.expm1(-seconds / 600)


@pytest.mark.parametrize("order", ["oldest first", "newest first", "live first"])
def test_a_backlog_after_an_outage_heats_the_cable(gateway, order):
    gateway = gateway()
    gateway.stream(range(5), 0)
    gateway.wait_until(305)
    backlog = [(second, 150 if second < 205 else 0) for second in range(5, 306)]
    orders = {
        "oldest first": backlog,
        "newest first": backlog[::-1],
        "live first": [backlog[-1], *backlog[:-1]],
    }
    for sample in orders[order]:
        gateway.send(*sample)
    reading = gateway.wait_until(305.25)
    assert reading.conductor_c - 40 == pytest.approx(
        (heated_c(150, 200) - 40) * math.exp(-100 / 600), rel=0.01
    )
    assert reading.floor_c == pytest.approx(reading.conductor_c, abs=0.5)
    assert reading.data_valid


@pytest.mark.parametrize("pace", [1, 1.25, 4])
def test_a_slow_backlog_never_passes_for_the_present(gateway, pace):
    gateway = gateway()
    gateway.stream(range(5), 0)
    gateway.wait_until(600)
    for second in range(5, 55):
        gateway.send(second, 90)
        assert not gateway.wait_until(600 + (second - 4) / pace).data_valid
    assert gateway.inputs.health().errors["late"] and len(gateway.inputs.samples["a"]) == 55


def test_a_backlog_is_taken_after_the_gateways_will(gateway):
    gateway = gateway(f'{TELEGRAF}, availability = "up"')
    gateway.stream(range(5), 0)
    gateway.wait_until(20)
    gateway.channel.take_availability("up", False)
    assert not gateway.wait_until(25).data_valid
    for second in range(5, 26):
        gateway.send(second, 300)
    assert gateway.wait_until(25.25).conductor_c == pytest.approx(heated_c(300, 20.25), abs=0.3)


def test_a_late_change_does_not_undo_the_holding_before_it(gateway):
    gateway = gateway(f'{TELEGRAF}, availability = "up", on_change = true')
    gateway.channel.take_availability("up", True)
    gateway.stream(range(20), 300)
    gateway.stream([20], 0)
    before_c = gateway.wait_until(200).conductor_c
    gateway.send(195, 1)
    assert gateway.wait_until(201).conductor_c == pytest.approx(before_c, abs=0.1)


def test_phases_that_are_flushed_one_after_another_are_merged(gateway):
    gateway = gateway('preset = "telegraf", topics = ["a", "b", "c"], fields = ["ia"]')
    for flush_s in (0, 10, 20):
        gateway.wait_until(flush_s)
        for topic in "abc":
            for second in range(flush_s - 9, flush_s + 1):
                gateway.send(second, 400 if topic == "c" and 0 < second < 10 else 0, topic)
    expected_k = (heated_c(400, 9) - 40) * math.exp(-10 / 600)
    assert gateway.wait_until(20.25).conductor_c - 40 == pytest.approx(expected_k, rel=0.03)


@pytest.mark.parametrize("clock_error_s", [-3600, -20, -1.5, 1.5, 5, 3600])
@pytest.mark.parametrize("flush_s", [1, 10])
def test_a_wrong_clock_costs_no_heat_and_is_followed(gateway, clock_error_s, flush_s):
    gateway = gateway()
    for second in range(41):
        if second % flush_s == 0:
            gateway.wait_until(second)
            for each in range(second - flush_s + 1, second + 1):
                gateway.send(each + clock_error_s, 400 if 1 <= each <= 9 or 31 <= each <= 39 else 0)
    reading = gateway.wait_until(40.25)
    assert reading.data_valid and time.monotonic() - gateway.inputs.health().last_sample_s < 0.5
    # While a clock that is a little slow is not yet known to be, the last reading stands in for the difference.
    most_k = heated_c(400, 20) - 40 if clock_error_s == -20 else 1
    assert -1 < reading.conductor_c - heated_c(400, 18) < most_k


@pytest.mark.parametrize("step_s", [-3600, 3600])
def test_a_clock_that_is_set_anew_is_followed(gateway, step_s):
    gateway = gateway()
    gateway.stream(range(10), 50)
    gateway.stream(range(10 + step_s, 17 + step_s), 60, -step_s)
    assert gateway.wait_until(gateway.now_s + 0.25).currents_a[0] == 60
    gateway.send(10 + step_s, 70)
    gateway.wait_until(gateway.now_s + 0.25)
    assert 70 not in gateway.inputs.seen()


def test_a_clock_that_stood_still_while_its_device_was_off_is_followed_after_a_minute(gateway):
    gateway = gateway()
    gateway.stream(range(10), 50)
    gateway.stream(range(10, 75), 60, 500)
    assert gateway.wait_until(gateway.now_s + 0.25).data_valid


@pytest.mark.parametrize(("tick_s", "interval_s"), [(1, 0.25), (1, 0.7), (60, 1), (0.001, 1)])
def test_a_live_stream_is_on_time_under_a_coarse_clock(gateway, tick_s, interval_s):
    gateway = gateway()
    gateway.wait_until(start_s := -EPOCH_S % 60)
    for index in range(100):
        gateway.wait_until(start_s + index * interval_s)
        gateway.send((EPOCH_S + gateway.now_s) // tick_s * tick_s - EPOCH_S, 100 + index)
        assert index < 5 or time.monotonic() - gateway.inputs.health().last_sample_s < 1.5
    gateway.wait_until(gateway.now_s + 0.25)
    assert [sample[0] for sample in gateway.inputs.samples["a"]] == list(range(100, 200))


def test_a_regular_stream_does_not_wait_for_a_burst(gateway):
    gateway = gateway()
    gateway.stream(range(4), 50)
    gateway.stream([4], 60)
    assert gateway.inputs.reading().currents_a[0] == 60


def test_a_batch_shares_out_the_ticks_of_a_coarse_clock():
    timeline, now_s, wall_s = Timeline(30, None), time.monotonic(), int(time.time())
    for index in range(8):
        timeline.add(wall_s - 1 + index // 4, True, [index], now_s)
    assert [now_s - time_s for time_s, _ in timeline.release(now_s)] == pytest.approx(
        [(7 - index) / 4 for index in range(8)]
    )
