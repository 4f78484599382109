"""Echoes, greetings, noise and other clients' replies, on every kind of Modbus link."""

import asyncio
import os
import struct
import subprocess
import sys
import time
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.links.channel import ReadError
from monitor.links.modbus import connection as module
from monitor.links.modbus.connection import Connection, Request
from monitor.links.modbus.frames import Frame, find_frames
from monitor.links.modbus.settings import ModbusLink
from tests.links.test_modbus_faults import FRAMINGS, quick_link
from tests.rigs.daemon import relay_cable
from tests.rigs.fake_meter import FakeMeter, crc, floats
from tests.rigs.links import running

CURRENTS = Request(4, 6, 6)


def framed(body, numbered=False, number=7):
    return struct.pack(">HHH", number, 0, len(body)) + body if numbered else body + crc(body)


def reply_of(unit, *values):
    return bytes([unit, 4, 4 * len(values)]) + floats(*values)


def connection_to(meter, timeout="150 ms"):
    return Connection(ModbusLink(url=meter.url, timeout=timeout, poll="10 ms"))


@settings(max_examples=400)
@given(st.booleans(), st.binary(min_size=12, max_size=12), st.booleans(), st.data())
def test_our_frame_is_found_among_any_bytes_however_they_are_split(numbered, content, echo, data):
    request, body = framed(b"\1\4\0\6\0\6", numbered), b"\1\4\x0c" + content
    ours = framed(body, numbered)
    # On TCP nothing marks where a frame ends, so a whole header of ours cannot be told from ours.
    pieces = st.binary(max_size=20) | st.sampled_from(
        [ours[:3], ours[:7], request[:5], b"\0" * 9, b"\1\4\xff"]
    )
    before, after = (b"".join(data.draw(st.lists(pieces, max_size=3))) for _ in range(2))
    stream = before + request * echo + ours + after
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)), max_size=6)))
    frames, rest, counted = [], b"", 0
    for first, last in pairwise([0, *cuts, len(stream)]):
        found = find_frames(rest + stream[first:last], numbered, request, body[:3])
        frames, rest = frames + found.frames, found.rest
        counted += len(found.foreign) + len(request) * found.echoed
    assert [each for each in frames if each.unit == 1] == [Frame(1, 7 * numbered, body[1:])]
    assert counted + len(rest) + sum(len(framed(b"?" + f.reply, numbered)) for f in frames) == len(stream)


def test_data_that_look_like_a_frame_stay_data():
    body = b"\1\4\x0c" + framed(b"\1\x84\2").ljust(12, b"\0")
    assert not find_frames(framed(body)[:10], False, b"", body[:3]).frames


WIRES = {
    "an echo, joined": lambda request, reply: [request + reply],
    "an echo, apart": lambda request, reply: [request[:3], request[3:], reply],
    "noise around it": lambda request, reply: [b"\0\xff\1\4\xf0" + reply[:4], reply[4:] + b"\0"],
}


@pytest.mark.parametrize("framing", FRAMINGS)
@pytest.mark.parametrize("wire", WIRES)
async def test_a_good_frame_is_read_and_the_rest_is_counted(site_of, framing, wire):
    with FakeMeter(framing) as meter:
        meter.set_currents(1, 100)
        meter.on_the_wire = WIRES[wire]
        async with running(site_of(quick_link(meter).replace("150 ms", "2 s") + relay_cable("a"))) as inputs:
            await inputs.more_samples(3)
            assert inputs.seen() == {100} and inputs.health().errors.keys() == {"foreign-bytes"}


@pytest.mark.parametrize("framing", ["tcp", "rtu+tcp"])
@pytest.mark.parametrize("greeting", [b"USR-TCP232 ready\r\n", bytes.fromhex("9CA525 0104FA")])
async def test_a_gateway_may_greet_each_connection(framing, greeting):
    with FakeMeter(framing) as meter:
        meter.set_currents(1, 100)
        meter.greeting, meter.hang_up_after_reply, connection = greeting, True, connection_to(meter, "2 s")
        assert [await connection.read(1, CURRENTS) for _ in range(3)] == [floats(100, 100, 100)] * 3
        connection.close()


@pytest.mark.parametrize(
    ("pieces", "words"),
    [
        (lambda request, _: [request], "only the echo of the request"),
        (lambda *_: [b"login: "], "no frame came: 'login: '"),
        (lambda _, reply: [reply[:-1] + b"\x99"], "no frame came: 01 04 0C 42 C8"),
        (lambda *_: [framed(reply_of(5, 1, 1, 1))], "only one from unit 5"),
    ],
)
async def test_what_came_in_place_of_a_reply_is_said(pieces, words):
    with FakeMeter("rtu") as meter:
        meter.set_currents(1, 100)
        meter.on_the_wire, connection = pieces, connection_to(meter, "400 ms")
        with pytest.raises(ReadError, match=words):
            await connection.read(1, CURRENTS)
        connection.close()


async def test_the_echo_of_a_write_does_not_pass_for_its_reply():
    with FakeMeter("rtu") as meter:
        meter.on_the_wire, connection = WIRES["an echo, apart"], connection_to(meter, "400 ms")
        await connection.write_coil(1, 3, True)
        assert await connection.read_coil(1, 3)
        meter.on_the_wire = lambda request, _: [request]
        with pytest.raises(ReadError, match="echo"):
            await connection.write_coil(1, 3, False)
        connection.close()


@pytest.mark.parametrize("joined", [True, False])
async def test_another_clients_reply_of_the_same_length_is_never_our_current(site_of, joined):
    def shared(_, reply):
        theirs = framed(reply_of(1, 0.9, 0.9, 0.9))
        yield theirs + reply * joined
        if not joined:
            time.sleep(0.02)
            yield reply

    with FakeMeter("rtu+tcp") as meter:
        meter.set_currents(1, 100)
        meter.on_the_wire = shared
        async with running(
            site_of(quick_link(meter).replace("150 ms", "300 ms") + relay_cable("a"))
        ) as inputs:
            await inputs.counts("stray-reply", 6)
            assert not inputs.seen() and "another client" in inputs.health().last_error
            meter.on_the_wire = lambda _, reply: [reply]
            await inputs.shows(100)


@pytest.mark.parametrize("framing", ["tcp", "rtu+tcp", "rtu"])
async def test_replies_that_cannot_be_ours_are_only_counted(site_of, framing):
    with FakeMeter(framing) as meter:
        meter.set_currents(1, 100)
        others = [framed(each, framing == "tcp", 60_000) for each in (reply_of(2, 1, 1, 1), reply_of(1, 1))]
        meter.on_the_wire = lambda _, reply: [*others, reply]
        async with running(site_of(quick_link(meter).replace("150 ms", "2 s") + relay_cable("a"))) as inputs:
            await inputs.more_samples(3)
            assert inputs.seen() == {100} and inputs.health().errors.keys() == {"stray-reply"}


async def test_a_mute_adapter_is_opened_anew(site_of, monkeypatch):
    opened, usual = [], module.create_serial_connection
    monkeypatch.setattr(module, "create_serial_connection", lambda *each: opened.append(1) or usual(*each))
    with FakeMeter("rtu") as meter:
        meter.set_currents(1, 100)
        async with running(site_of(quick_link(meter) + relay_cable("a"))) as inputs:
            await inputs.shows(100)
            stuck = len(opened)
            meter.tamper = lambda ask, reply: reply if len(opened) > stuck else None
            await inputs.counts("timeout")
            await inputs.more_samples(2)


@pytest.mark.parametrize(
    ("words", "named"), [([], "holds it"), (["cablewatch", "run"], "Cablewatch daemon holds")]
)
async def test_a_serial_port_that_is_held_names_its_holder(words, named):
    with FakeMeter("rtu") as meter:
        connection = connection_to(meter)
        hold = "import serial, sys; port = serial.Serial(sys.argv[1], exclusive=True); print(flush=True); input()"
        command = [sys.executable, "-c", hold, connection.link.url.host, *words]
        holder = await asyncio.create_subprocess_exec(*command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        await holder.stdout.readline()
        try:
            with pytest.raises(ReadError, match=rf"{named}.* \(process {holder.pid}\)"):
                await connection.read(1, CURRENTS)
        finally:
            await holder.communicate(os.linesep.encode())
