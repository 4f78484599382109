"""Modbus faults from the field, each over a real socket or pseudo-terminal."""

import asyncio
import random
import struct
import time

import pytest

from monitor.cables.errors import InputError
from monitor.links.modbus.connection import Request
from monitor.links.modbus.scada import ScadaServer
from monitor.links.modbus.settings import ScadaSettings, built_in_meters
from monitor.links.output import Surroundings
from tests.rigs.daemon import modbus_link, relay_cable
from tests.rigs.fake_meter import FakeMeter, floats
from tests.rigs.links import Inputs, running
from tests.rigs.support import eventually, free_port

FRAMINGS = ["tcp", "tcp-id-0", "rtu+tcp", "rtu"]


def on_bus(keys, name="a", unit=1, stale_after="2 s"):
    return relay_cable(name, source=f'modbus = "bus", unit = {unit}, stale_after = "{stale_after}", {keys}')


def floats_at(address, function=4):
    return f'function = {function}, registers = [{address}, {address + 2}, {address + 4}], type = "float32"'


def quick_link(meter):
    return modbus_link(meter, poll="30 ms", timeout="150 ms")


def sunspec(model, body):
    common = struct.pack(">HH", 1, 66) + bytes(132)
    return b"SunS" + common + struct.pack(">HH", model, len(body) // 2) + body + b"\xff\xff\0\0"


FLOATS = "437A 0000 437B 0000 437C 0000"
# Function, address and words, as the makers' documents give 250, 251 and 252 A.
MAPS = {
    "eastron-sdm630": [(4, 6, FLOATS)],
    "schneider-iem3000": [(3, 2999, FLOATS)],
    "schneider-pm5000": [(3, 2999, FLOATS)],
    "janitza-umg96rm": [(3, 19012, FLOATS)],
    "janitza-umg604": [(3, 19012, FLOATS)],
    "abb-b23": [(3, 0x5B0C, "0000 61A8 0000 620C 0000 6270")],
    "siemens-pac": [(3, 13, FLOATS)],
    "carlo-gavazzi-em300": [(4, 12, "D090 0003 D478 0003 D860 0003")],
    "carlo-gavazzi-em24": [(4, 12, "D090 0003 D478 0003 D860 0003")],
    "accuenergy-acuvim-ii": [
        (3, 0x4012, floats(250 / 128, 251 / 128, 252 / 128)),
        (3, 0x101D, "0000"),
        (3, 0x1008, "0280 0005"),
    ],
    "sunspec-203": [(3, 40000, sunspec(203, struct.pack(">5h", 7530, 2500, 2510, 2520, -1)))],
    "sunspec-213": [(3, 50000, sunspec(213, floats(753, 250, 251, 252)))],
    "sel-751": [(3, 320, "00FA 0000 00FB FB50 00FC 04B0")],
    "sel-751a": [(4, 740, "00FA 00FB 00FC")],
    "ge-multilin-ur": [(3, 0x1800, FLOATS)],
}


async def test_every_built_in_meter_reads_its_documented_registers(site_of, meter):
    assert MAPS.keys() == {name for name, each in built_in_meters().items() if not each.thermometer}
    assert all(profile.source and not profile.tested for profile in built_in_meters().values())
    cables = ""
    for unit, (name, blocks) in enumerate(MAPS.items(), 1):
        cables += on_bus(f'meter = "{name}"', name, unit)
        for block in blocks:
            meter.put(unit, *block)
    async with running(site_of(modbus_link(meter) + cables)) as inputs:
        for name in MAPS:
            await inputs.shows(250, 251, 252, cable=name)
    assert meter.connections == 1
    assert {ask for ask in meter.asks if ask.unit == 13} == {(13, 3, 320, 5)}


async def test_a_site_has_its_own_profile_and_reads_of_one_unit_merge(site_of, meter):
    profile = '[meter.panel]\nregisters = [10, 11]\ntype = "uint16"\nscale = 0.001\n'
    cables = on_bus('meter = "panel", ct_ratio = "600:5"') + on_bus('meter = "panel", registers = [12]', "b")
    meter.put(1, 3, 10, struct.pack(">3H", 2500, 2000, 7000))
    async with running(site_of(modbus_link(meter) + profile + cables)) as inputs:
        await inputs.shows(300, 240, 300)
        await inputs.shows(7, cable="b")
        assert set(meter.asks) == {(1, 3, 10, 3)}
    meter.tamper = lambda ask, reply: b"\x83\x03" if ask.size > 1 else reply
    async with running(site_of(modbus_link(meter) + profile + cables)) as inputs:
        await inputs.shows(300, 240, 300)


@pytest.mark.parametrize("framing", FRAMINGS)
@pytest.mark.parametrize("second_unit", [2, 1], ids=["two units", "one unit"])
async def test_a_late_reply_never_gives_a_cable_another_s_current(site_of, framing, second_unit):
    with FakeMeter(framing) as meter:
        meter.put(1, 4, 6, floats(100, 100, 100))
        meter.put(second_unit, 4, 50, floats(400, 400, 400))
        cables = on_bus(floats_at(6)) + on_bus(floats_at(50), "b", second_unit)
        async with running(site_of(quick_link(meter) + cables)) as inputs:
            for address, delay_s in ((6, 0.2), (50, 0.2), (6, 0.5)):
                await inputs.more_samples(2), await inputs.more_samples(2, "b")
                delays = {address: delay_s}
                meter.tamper = lambda ask, reply, delays=delays: (
                    time.sleep(delays.pop(ask.address, 0)) or reply
                )
                await eventually(lambda delays=delays: not delays, "the late reply")
                await asyncio.sleep(delay_s)
            await inputs.more_samples(3), await inputs.more_samples(3, "b")
            assert (inputs.seen("a"), inputs.seen("b")) == ({100}, {400})
            assert inputs.health().errors["timeout"]


async def test_a_socket_that_goes_deaf_raises_data_loss_on_time_and_is_replaced(site_of, meter):
    meter.set_currents(1, 50)
    async with running(site_of(quick_link(meter) + on_bus(floats_at(6), stale_after="1 s"))) as inputs:
        await inputs.shows(50)
        meter.deaf_connections, inputs.events = 10**6, []
        await inputs.counts("timeout", inputs.health().errors.get("timeout", 0) + 1)
        await eventually(lambda: not inputs.reading().data_valid, "the loss")
        assert inputs.events[-1].time_s == pytest.approx(inputs.health().last_sample_s + 1, abs=0.05)
        meter.deaf_connections = meter.connections
        await inputs.shows(50)


async def test_a_meter_that_hangs_up_after_each_reply_misses_no_poll(site_of, meter):
    meter.hang_up_after_reply = True
    meter.set_currents(1, 50)
    meter.set_currents(2, 60)
    async with running(
        site_of(modbus_link(meter, poll="10 ms") + relay_cable("a") + relay_cable("b", 2))
    ) as inputs:
        await inputs.more_samples(30)
        assert inputs.health("a").errors == inputs.health("b").errors == {}


@pytest.mark.parametrize("framing", ["tcp", "rtu+tcp"])
@pytest.mark.parametrize("words", [4, 8])
async def test_a_reply_of_the_wrong_length_is_rejected_and_counted(site_of, framing, words):
    with FakeMeter(framing) as meter:
        meter.tamper = lambda ask, reply: bytes([4, 2 * words]) + floats(*[5] * (words // 2))
        async with running(
            site_of(modbus_link(meter, poll="100 ms", timeout="300 ms") + relay_cable("a"))
        ) as inputs:
            await inputs.counts("bad-reply")
            assert not inputs.samples["a"] and "stray-reply" not in inputs.health().errors
            assert inputs.health().last_error == f"asked for 6 registers and got {words}"


@pytest.mark.parametrize(
    ("keys", "good", "bad"),
    [
        ('type = "uint32"', "0000 00FA", "FFFF FFFF"),
        ('type = "int32"', "0000 00FA", "FFFF FFFF"),
        ('type = "int32", word_order = "low-first", scale = 0.001', "D090 0003", "FFFF 7FFF"),
        ('type = "int16"', "00FA", "8000"),
        ('type = "uint16", no_value = ["270F"]', "00FA", "270F"),
        ('type = "float32"', "437A 0000", "7FC0 0000"),
        ('type = "float32"', "437A 0000", "exception 6"),
    ],
)
async def test_no_value_on_one_phase_during_an_overload_cools_nothing(site_of, meter, keys, good, bad):
    for address in (0, 10, 20):
        meter.put(1, 3, address, good)
    async with running(
        site_of(modbus_link(meter, poll="20 ms") + on_bus(f"registers = [0, 10, 20], {keys}"))
    ) as inputs:
        await inputs.shows(250)
        if bad == "exception 6":
            meter.tamper = lambda ask, reply: b"\x83\x06" if ask.address == 10 else reply
        else:
            meter.put(1, 3, 10, bad)
        await inputs.loses_data()
        await inputs.more_samples(3)
        assert [each == 250 for each in inputs.samples["a"][-1]] == [True, False, True]
        meter.tamper = lambda ask, reply: reply
        meter.put(1, 3, 10, good)
        await inputs.shows(250)
        assert inputs.seen() == {250}
        assert inputs.never_cooled_without_data()


@pytest.mark.parametrize(
    ("keys", "address", "words", "advice"),
    [
        ('meter = "eastron-sdm630"', 6, "0000 437A", 'word_order = "low-first"'),
        ('meter = "carlo-gavazzi-em300"', 12, "0003 D090", 'word_order = "high-first"'),
        ('meter = "eastron-sdm630"', 6, "0BA7 0442", 'word_order = "low-first", byte_order = "low-first"'),
        ('meter = "eastron-sdm630"', 6, "0442 0BA7", 'try byte_order = "low-first"'),
        (floats_at(7), 6, "437A 0000", "counted from 0"),
        (floats_at(30007), 6, "437A 0000", "30007 may be address 6 with function 4"),
    ],
)
async def test_swapped_words_and_wrong_addresses_are_invalid_and_explained(
    site_of, meter, keys, address, words, advice
):
    meter.put(1, 4, address, words * 4)
    async with running(site_of(modbus_link(meter) + on_bus(keys))) as inputs:
        await inputs.more_samples(2)
        assert advice in inputs.health().last_error.replace("30011", "30007").replace(
            "address 10", "address 6"
        )
        assert not inputs.seen()
        assert inputs.reading().conductor_c is None


async def test_swapped_words_of_a_noisy_load_never_pass(site_of, meter):
    dice = random.Random(1)

    def swapped(ask, reply):
        words = floats(*(dice.uniform(50, 400) for _ in range(3)))
        return b"\4\x0c" + b"".join(words[at + 2 : at + 4] + words[at : at + 2] for at in (0, 4, 8))

    meter.tamper = swapped
    async with running(site_of(modbus_link(meter, poll="10 ms") + relay_cable("a"))) as inputs:
        await inputs.more_samples(100)
        assert not inputs.seen()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('type = "float32", word_order = "low-first"', "0000 7A43"),
        ('type = "float32"', "7A43 0000"),
        ('type = "uint16"', "FA00"),
        ('type = "int16", scale_register = 1', "1900 0100"),
        ('type = "uint64", word_order = "low-first"', "FA00 0000 0000 0000"),
    ],
)
async def test_bytes_in_the_other_order(site_of, meter, keys, words):
    meter.put(1, 3, 0, words)
    cable = on_bus(f'registers = [0], byte_order = "low-first", {keys}')
    async with running(site_of(modbus_link(meter) + cable)) as inputs:
        await inputs.shows(250)


def channel_of(site_of, keys):
    """With its samples; its link is never opened."""
    inputs = Inputs(site_of('[modbus.bus]\nurl = "tcp://127.0.0.1"\n' + on_bus(keys)))
    return inputs.links.by_name["modbus.bus"].channels[0], inputs


@pytest.mark.parametrize("garble", [lambda data: data[::-1], lambda data: random.Random(data).randbytes(4)])
def test_a_source_that_is_mostly_garbage_is_not_believed_in_between(site_of, garble):
    channel, inputs = channel_of(site_of, 'registers = [0], type = "float32"')
    dice = random.Random(1)
    for update in range(300):
        data = garble(floats(dice.uniform(20, 400)))
        for _ in range(5):  # It is polled faster than it updates.
            channel.take({Request(3, 0, 2): data})
        if update == 3:
            inputs.samples.clear()
    assert not inputs.seen()
    for _ in range(70):
        channel.take({Request(3, 0, 2): floats(80)})
    assert inputs.seen() == {80}


def test_a_short_circuit_on_a_proven_meter_does_not_pass_for_swapped_bytes(site_of):
    channel, inputs = channel_of(site_of, 'registers = [0], type = "float32"')
    for data in (*(floats(80 + each) for each in range(20)), bytes.fromhex("46C3 5042")):
        channel.take({Request(3, 0, 2): data})
    assert round(max(inputs.seen())) == 25000 and not channel.health.errors


@pytest.mark.parametrize("url", ["rtu:///dev/ttyUSB0", "rtu+tcp://127.0.0.1:4001"])
def test_a_trip_output_cannot_be_a_broadcast(site_of, url):
    cable = relay_cable("a", extra='trip_output = { modbus = "bus", unit = 0, coil = 1 }')
    with pytest.raises(InputError, match=r"cable 'a': trip_output.* broadcast"):
        site_of(f'[modbus.bus]\nurl = "{url}"\n{cable}')


def test_phasor_magnitudes_are_named_until_other_registers_are_given(site_of):
    for keys, named in (("", True), (", registers = [430, 431, 432]", False)):
        site = site_of('[modbus.bus]\nurl = "tcp://127.0.0.1"\n' + on_bus(f'meter = "sel-751"{keys}'))
        assert ("omit harmonics" in str(site.feeds[0].source.notes(site.wiring.profiles))) == named


async def test_idle_scada_clients_do_not_push_out_the_one_that_polls(monkeypatch):
    monkeypatch.setattr("monitor.links.modbus.scada.MOST_CONNECTIONS", 5)
    settings = ScadaSettings(listen=f"127.0.0.1:{free_port()}")
    server = ScadaServer(settings, Surroundings(None, None, None, None))
    server.claim()
    serving = asyncio.create_task(server.run())
    clients = [await asyncio.open_connection(*settings.listen)]
    for _ in range(3):
        clients[0][1].write(struct.pack(">HHHBBHH", 1, 0, 6, 1, 6, 0, 0))
        assert (await clients[0][0].readexactly(9))[7] == 0x86
        clients += [await asyncio.open_connection(*settings.listen) for _ in range(10)]
        assert await clients[-5][0].read() == b""
    serving.cancel()
    server.release()
    for _, writer in clients:
        writer.close()


@pytest.mark.parametrize("address", ["400007", '"40007"', "-1"])
def test_an_address_that_cannot_be_on_the_wire_is_refused_with_the_convention(site_of, address):
    with pytest.raises(InputError, match=r"cable 'a': source.registers\[1\]: .* counted from 0"):
        site_of(modbus_link(FakeMeter()) + on_bus(f'registers = [{address}], type = "uint16"'))


async def test_a_changing_scale_factor_and_export_read_the_same(site_of, meter):
    meter.put(1, 3, 0, struct.pack(">4h", 25000, 25000, 25000, -2))
    keys = 'registers = [0, 1, 2], type = "int16", scale_register = 3'
    async with running(site_of(modbus_link(meter, poll="20 ms") + on_bus(keys))) as inputs:
        for raw, power in ((2500, -1), (-250, 0), (25, 1)):
            await inputs.more_samples(2)
            meter.put(1, 3, 0, struct.pack(">4h", raw, raw, raw, power))
        await inputs.more_samples(2)
        assert inputs.seen() == {250, -250}
        assert {reading.currents_a for reading in inputs.trail["a"][1:]} == {(250, 250, 250)}
    assert set(meter.asks) == {(1, 3, 0, 4)}


@pytest.mark.parametrize("framing", ["tcp", "rtu"])
async def test_silent_units_do_not_starve_the_others(site_of, framing):
    with FakeMeter(framing) as meter:
        meter.tamper = lambda ask, reply: reply if ask.unit in (1, 30) else None
        for unit in (1, 30):
            meter.set_currents(unit, unit)
        cables = "".join(relay_cable(str(unit), unit) for unit in (1, *range(2, 8), 30))
        async with running(site_of(quick_link(meter) + cables)) as inputs:
            await inputs.shows(30, cable="30")
            meter.asks.clear()
            await inputs.more_samples(8, "30")
            silent = [ask.unit for ask in meter.asks if ask.unit not in (1, 30)]
            assert len(silent) <= 12, "about one silent unit to a round"
            assert len(set(silent)) >= 5, "they take turns"


@pytest.mark.parametrize("framing", FRAMINGS)
async def test_under_mixed_faults_no_cable_takes_another_s_reading_or_cools_without_data(site_of, framing):
    dice, calm = random.Random(FRAMINGS.index(framing)), []

    def misbehave(ask, reply):
        fault = 99 if calm else dice.randrange(30)
        if fault == 0:
            time.sleep(dice.uniform(0.05, 0.2))
        meter.hang_up_after_reply = fault == 1 and framing != "rtu"
        faulty = {
            2: None,
            3: reply[:-4],
            4: b"\x84\x06",
            5: reply[:2] + floats(*[float("nan")] * 3),
            6: b"\x84\x0b",
        }
        return faulty.get(fault, reply)

    with FakeMeter(framing) as meter:
        places = {"a": (1, 0, 30), "b": (1, 100, 45), "c": (2, 0, 60), "d": (3, 0, 75)}
        for unit, address, current_a in places.values():
            meter.put(unit, 4, address, floats(*[current_a] * 3))
        meter.tamper = misbehave
        cables = "".join(
            on_bus(floats_at(at), name, unit, "150 ms") for name, (unit, at, _) in places.items()
        )
        site = site_of(modbus_link(meter, poll="10 ms", timeout="80 ms") + cables)
        async with running(site, start=200.0) as inputs:  # So hot that each would cool, given the chance.
            await eventually(lambda: len(meter.asks) > 300, "the run")
            calm.append(True)
            for name, (_, _, current_a) in places.items():
                await inputs.shows(current_a, cable=name)
                assert inputs.seen(name) == {current_a}
                assert inputs.never_cooled_without_data(name)
