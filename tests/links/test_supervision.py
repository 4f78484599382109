"""Devices that send a plausible number which is no measurement, over real connections."""

import asyncio
import random

import pytest

from monitor.cables.errors import InputError
from tests.links.test_mqtt_faults import listening, passed_through, three  # noqa: F401 - a fixture
from tests.rigs.daemon import modbus_link, relay_cable
from tests.rigs.links import running
from tests.rigs.support import eventually

SDM630 = 'modbus = "bus", meter = "eastron-sdm630"'


async def test_a_stated_stale_after_holds_while_the_gateway_says_online(listening, broker):  # noqa: F811
    broker.publish("up", "online", retain=True)
    async with listening('topic = "t", availability = "up", stale_after = "1 s"') as inputs:
        broker.publish("t", three(80))
        await inputs.shows(80)
        await inputs.loses_data()
        assert inputs.health().samples == 1
        assert not inputs.health().is_up(inputs.health().last_sample_s + 1.01)


async def test_a_gateway_that_repeats_its_cache_is_frozen(site_of, meter):
    site = site_of(
        modbus_link(meter, poll="20 ms") + relay_cable("a", source=f'{SDM630}, frozen_after = "1 s"')
    )
    async with running(site) as inputs:
        for _ in range(10):
            meter.set_currents(1, *(random.gauss(80, 0.5) for _ in range(3)))
            await inputs.more_samples(2)
        await inputs.loses_data()
        assert "frozen" in inputs.reading().doubts
        meter.set_currents(1, 0)
        await inputs.shows(0)


@pytest.mark.parametrize(
    ("keys", "topic", "good", "bad"),
    [
        (
            'preset = "tasmota", topic = "t"',
            "tele/t/SENSOR",
            {"Voltage": 230, "Current": 80},
            {"Voltage": 0, "Current": 0},
        ),
        (
            'preset = "tasmota", topic = "t"',
            "tele/t/SENSOR",
            {"Voltage": [230, 0, 0], "Current": [80] * 3},
            {"Voltage": [0] * 3, "Current": [0] * 3},
        ),
        ('preset = "shelly", topic = "s"', "s/status/em:0", 80, {"errors": ["power_meter_failure"]}),
    ],
)
async def test_a_devices_own_error_flags_are_missing_data(listening, broker, keys, topic, good, bad):  # noqa: F811
    if "shelly" in keys:
        good, bad = (
            {f"{p}_current": a for p in "abc"} | more
            for a, more in ((80, {"errors": ["phase_sequence"]}), (0, bad))
        )
    else:
        good, bad = {"ENERGY": good}, {"ENERGY": bad}
    async with listening(keys) as inputs:
        broker.publish(topic, good)
        await inputs.shows(80)
        broker.publish(topic, bad)
        await inputs.counts("flagged")
        assert not inputs.reading().data_valid and inputs.seen() == {80}


async def test_a_shelly_that_reports_only_an_error_is_heard(listening, broker):  # noqa: F811
    async with listening('preset = "shelly", topic = "s", full_scale = "120 A"') as inputs:
        broker.publish("s/status/em:0", {f"{p}_current": 80 for p in "abc"})
        await inputs.shows(80)
        broker.publish("s/events/rpc", {"params": {"em:0": {"b_errors": ["out_of_range:current"]}}})
        await inputs.shows(80, 120, 80)
        assert "over-range" in inputs.reading().alarms


async def test_an_overflow_code_heats_by_full_scale(site_of, meter):
    meter.put(1, 4, 12, "FFFF 7FFF" * 3)
    source = 'modbus = "bus", meter = "carlo-gavazzi-em300", full_scale = "300 A"'
    async with running(site_of(modbus_link(meter) + relay_cable("a", source=source)), "ambient") as inputs:
        await inputs.shows(300)
        await eventually(lambda: inputs.reading().floor_c > 90, "the floor to rise")
        assert "over-range" in inputs.reading().alarms


async def test_an_ambient_outside_its_stated_range_is_not_believed(site_of, meter):
    meter.set_currents(1, 50)
    meter.put(2, 3, 0, (-40).to_bytes(2, signed=True))
    keys = 'register = 0, type = "int16", min = "0 degC", fallback = "25 degC"'
    ambient = f'ambient = {{ modbus = "bus", unit = 2, {keys} }}'
    async with running(site_of(modbus_link(meter) + relay_cable("a", extra=ambient))) as inputs:
        await inputs.loses_data()
        await inputs.more_samples(4)
        assert inputs.reading().conductor_c == pytest.approx(25 + 50 / 4)


@pytest.mark.parametrize(
    ("keys", "closed", "opened"),
    [
        ("coil = 4", True, False),
        ("coil = 4, closed = 0", False, True),
        ("register = 4, bit = 9", "0200", "FDFF"),
    ],
)
async def test_a_breaker_on_modbus_tells_an_open_circuit_from_a_dead_meter(
    site_of, meter, keys, closed, opened
):
    def put(state):
        meter.coils.update({(2, 4): state}) if "coil" in keys else meter.put(2, 3, 4, state)

    put(closed)
    meter.set_currents(1, 80)
    cable = relay_cable("a", time_constant="1 s", extra=f'breaker = {{ modbus = "bus", unit = 2, {keys} }}')
    async with running(site_of(modbus_link(meter) + cable)) as inputs:
        await inputs.shows(80)
        meter.registers = {place: word for place, word in meter.registers.items() if place[0] != 1}
        await inputs.loses_data()
        assert inputs.reading().breaker_closed and inputs.never_cooled_without_data()
        put(opened)
        await eventually(lambda: inputs.reading().conductor_c < 45, "the cable to cool")
        assert inputs.reading().data_valid and inputs.reading().breaker_closed is False


async def test_a_breaker_on_a_broker_speaks_in_words_and_is_unknown_without_its_link(site_of, broker):
    cable = relay_cable("a", source='mqtt = "m", topic = "t"', extra='breaker = { mqtt = "m", topic = "b" }')
    ready = relay_cable("ready", source='mqtt = "m", topic = "ready"')
    async with running(site_of(f'[mqtt.m]\nurl = "{broker.url}"\n{cable}{ready}')) as inputs:
        for word, closed in [
            ("OPEN", False),
            ("true", True),
            ("0", False),
            ("1", True),
            ("2", None),
            ("off", False),
        ]:
            await passed_through(inputs, broker)
            broker.publish("b", word)
            await eventually(lambda closed=closed: inputs.reading().breaker_closed is closed, word)
        assert inputs.reading().conductor_c == pytest.approx(40)
        await asyncio.to_thread(broker.stop)
        await eventually(lambda: inputs.reading().breaker_closed is None, "the breaker to be unknown")


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        ('preload = "120 %"', "preload: '120 %' cannot be a steady load"),
        ("preload = 70", "needs a unit"),
        ('breaker = { modbus = "bus" }', "give a coil, a discrete_input or a register"),
        ('breaker = { modbus = "bus", register = 1, bit = 16 }', "has no bit 16"),
        ('breaker = { modbus = "gone", coil = 1 }', "breaker: unknown Modbus link 'gone'"),
        ('ambient = { modbus = "bus", coil = 1 }', "are for a breaker"),
        (
            'ambient = { modbus = "bus", register = 1, min = "50 degC", max = "0 degC" }',
            "min must be below max",
        ),
    ],
)
def test_refusals(site_of, extra, words):
    with pytest.raises(InputError, match=words):
        site_of('[modbus.bus]\nurl = "tcp://127.0.0.1"\n' + relay_cable("a", extra=extra))
