"""Our master against scripted replies, and our outstation against scripted requests."""

import asyncio
import random
import struct
from contextlib import asynccontextmanager, suppress
from unittest.mock import Mock

import pytest
from py1815 import link, transport
from py1815.application import FunctionCode, parse_header_list
from py1815.master.association import MasterAssociation
from py1815.session import ParameterError

from monitor.links.dnp3.master import LARGEST_FRAGMENT, Master
from monitor.links.dnp3.outstation import MOST_STRANGERS, Outstation
from monitor.links.dnp3.point_map import SLOT_SIZE, VACANT, PointMap, Slot, cable_slot
from monitor.links.dnp3.settings import Dnp3Link, OutstationSettings
from monitor.links.output import EventQueue, Surroundings
from monitor.links.settings import SCADA_SLOTS
from monitor.protection.types import Reading
from monitor.protection.types.view import Notice
from tests.rigs.support import PATIENCE_S, eventually, free_port, listening

FIRST, LAST, CONFIRM, UNSOLICITED = 0x80, 0x40, 0x20, 0x10
OBJECT_UNKNOWN, PARAMETER_ERROR = 0x02, 0x04
FLOAT = bytes([30, 5, 0, 0, 0, 1]) + struct.pack("<f", 101.5)
EVENT = bytes([32, 1, 0x17, 1, 0, 1]) + struct.pack("<i", 999)


def framed(fragment, *, from_master=False):
    control = link.control_byte(from_master=from_master, primary=True, function=4)
    ends = (1024, 1) if from_master else (1, 1024)
    return b"".join(link.build(control, *ends, each) for each in transport.segment(fragment))


def response(request, body, control=FIRST | LAST, iin=(0, 0), later=0):
    return framed(bytes([control | (request[0] + later) % 16, 0x81, *iin]) + body)


@asynccontextmanager
async def scripted(answer, patience="20 s"):
    """Gives our master, and the requests that it has sent."""
    requests = []

    async def serve(reader, writer):
        frames = link.FrameReader()
        with suppress(OSError):
            while data := await reader.read(999):
                for frame in frames.feed(data):
                    requests.append(frame.payload[1:])
                    writer.write(answer(requests[-1]) if requests[-1][1] else b"")
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        url = f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        master = Master(Dnp3Link.model_validate({"url": url, "timeout": patience}))
        yield master, requests
        await master.close()
        await asyncio.sleep(0.01)


async def test_the_master_only_reads_and_confirms_no_event():
    def answer(request):
        unasked = FIRST | LAST | CONFIRM | UNSOLICITED
        restarted_and_needs_time = (0x9E, 0)
        return (
            framed(bytes([unasked | 1, 0x82, 0, 0]))
            + framed(bytes([unasked | 2, 0x82, 0, 0]) + EVENT)
            + response(request, FLOAT + EVENT, FIRST | LAST | CONFIRM, restarted_and_needs_time)
        )

    async with scripted(answer) as (master, requests):
        for _ in range(2):
            assert [each.value for each in await master.read(["analog 0"])] == [101.5]
        read, null_confirmed = bytes([1, 30, 5, 6]), bytes([0xD1, 0])
        assert requests[:3] == [b"\xc0" + read, null_confirmed, b"\xc1" + read]
        assert set(requests[3:]) <= {null_confirmed}


async def test_a_device_with_only_class_0_is_read_past_its_double_bits():
    double_bits = bytes([3, 2, 0, 0, 2, 0x81, 0x41, 0xC1])
    binaries = bytes([1, 2, 0, 0, 1, 0x81, 0xA1])
    analogs = bytes([30, 4, 0, 0, 1]) + struct.pack("<2h", 1015, 32767)

    def answer(request):
        if request[2] != 60:
            return response(request, b"", iin=(0, OBJECT_UNKNOWN))
        return response(request, double_bits + binaries + analogs + bytes([110, 1, 0, 0, 0, 0]))

    names = [f"{kind} {index}" for kind in ("double-bit", "binary", "analog") for index in range(3)]
    async with scripted(answer) as (master, _):
        assert [each.cause or each.value for each in await master.read(names)] == [
            *(1, 0, "no-value"),
            *(1, "flagged", "bad-reply"),
            *(1015, "over-range", "bad-reply"),
        ]


async def test_a_device_with_corrupt_settings_is_not_believed():
    async with scripted(lambda request: response(request, FLOAT, iin=(0, 0x20))) as (master, _):
        assert (await master.read(["analog 0"]))[0].cause == "flagged"


async def test_the_masters_limits():
    def endless(request):
        return b"".join(response(request, FLOAT * 200, FIRST * (n == 0), later=n) for n in range(70))

    async with scripted(endless) as (master, _):
        with pytest.raises(ValueError, match="over 128 KiB"):
            await master.read(["analog 0"])
    too_long = FLOAT * (LARGEST_FRAGMENT // len(FLOAT) + 1)
    for answer in (lambda r: response(r, too_long), lambda r: response(r, FLOAT, later=1)):
        async with scripted(answer, "100 ms") as (master, _):
            with pytest.raises(TimeoutError):
                await master.read(["analog 0"])


def mangled(chance, content):
    content = bytearray(content)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(content) + 1)
        byte = chance.choice([0, 1, 2, 3, 6, 7, 8, 0x17, 0x28, 30, 60, 255, chance.randrange(256)])
        content[at : at + chance.randint(0, 2)] = bytes([byte] * chance.randint(0, 2))
    return bytes(content)


async def test_the_master_takes_any_reply():
    chance, body = random.Random(1), bytes([3, 2, 0x17, 1, 0, 0x81, 1, 1, 0, 0, 9, 3, 0]) + FLOAT + EVENT
    async with scripted(lambda request: response(request, mangled(chance, body))) as (master, _):
        causes = {p.cause for _ in range(400) for p in await master.read(["analog 0", "double-bit 0"])}
    assert {"", "flagged", "bad-reply", "no-field"} <= causes


READING = Reading(
    "a", frozenset(["trip"]), True, (1, 2, None), 20, True, 80, 90, 70, 90, 100, 0, 0, 0, 0, 95.54
)


class Scada:
    async def connect(self, port):
        self.reader, self.writer = await asyncio.open_connection("127.0.0.1", port)
        self.association = MasterAssociation()
        return self

    async def ask(self, *body, function=FunctionCode.READ):
        self.writer.write(self.association.request(function, bytes(body)))
        async with asyncio.timeout(PATIENCE_S):
            while not (exchange := self.association.take()):
                data = await self.reader.read(999)
                assert data
                self.writer.write(self.association.receive(data))
        return exchange

    async def values(self, *body):
        return [(each.index, each.value, each.flags) for each in (await self.ask(*body)).objects]


@asynccontextmanager
async def served(slots, queue_size=100):
    port, health = free_port(), Mock()
    view = Mock(slots=slots, names=["a"], heartbeat=40_000, service_alarms={"reload-failed": ""})
    view.reading = lambda name: READING if name else None
    queue = EventQueue([], 0, health)
    queue.resize(queue_size)
    settings = OutstationSettings.model_validate({"listen": port, "unsolicited": False, "queue": queue_size})
    outstation = Outstation(settings, Surroundings(view, queue, health, None))
    outstation.claim()
    running = asyncio.create_task(outstation.run())
    scada = await Scada().connect(port)
    try:
        yield scada, port, queue
        assert not running.done()
    finally:
        scada.writer.close()
        running.cancel()
        await asyncio.wait([running])
        await asyncio.sleep(0.01)
        outstation.release()
    assert not listening(port)


def test_a_cables_points_fit_their_slot():
    assert [*map(len, cable_slot(READING))] == [*map(len, VACANT)]
    assert max(map(len, VACANT)) <= SLOT_SIZE


async def test_the_outstation_answers_each_kind_of_read_and_follows_a_reload():
    slots = {1: "a", 300: "a"}
    async with served(slots) as (scada, _, _):
        assert await scada.values(30, 0, 0, 1, 21) == [(1, 7232, 1), (2, 1, 1), (20, 955, 1), (21, 32767, 0)]
        assert await scada.values(30, 4, 0x28, 1, 0, 0x70, 0x17) == [(6000, 955, 1)]
        assert await scada.values(1, 0, 0x17, 3, 2, 23, 26) == [(2, True, 1), (23, False, 0), (26, True, 1)]
        assert await scada.values(30, 1, 7, 1) == [(0, 1, 1)]
        everything = await scada.values(60, 1, 6)
        assert sorted(everything) == sorted(await scada.values(1, 2, 6, 30, 5, 6))
        assert (await scada.ask(30, 1, 0, 35, 39)).iin.second == PARAMETER_ERROR
        assert (await scada.ask(20, 0, 6)).iin.second == OBJECT_UNKNOWN
        assert (await scada.ask(50, 1, 7, 1, *bytes(6), function=FunctionCode.WRITE)).iin.second
        assert (await scada.ask(function=FunctionCode.COLD_RESTART)).iin.second
        slots[2] = slots.pop(300)
        events = []
        while (6000, 32767, 0) not in events:
            await asyncio.sleep(0.1)
            events += await scada.values(60, 2, 6, 60, 3, 6)
        assert {(40, 955, 1), (46, True, 1), (6006, False, 0)} <= set(events)


def test_a_request_cannot_ask_for_everything_over_and_over():
    points = PointMap()
    for number in range(SCADA_SLOTS + 1):
        points.put(number, Slot(VACANT.analogs[:1], [0], VACANT.binaries[:1]))
    assert len(points.read_blocks(parse_header_list(bytes([60, 1, 6]) * 600))) == 4002
    with pytest.raises(ParameterError):
        points.read_blocks(parse_header_list(bytes([60, 1, 6, 30, 5, 6])))


async def test_alarms_wait_until_confirmed_and_an_overflow_is_told():
    async with served({1: "a"}, queue_size=3) as (scada, _, queue):
        await scada.ask(60, 2, 6)
        notices = [Notice(n, n, "a", "trip", n % 2 == 1) for n in range(1, 6)]
        for notice in [*notices, Notice(6, 6, "a", "acknowledged", True), Notice(7, 7, "gone", "trip", True)]:
            queue.add([notice], [0.0])
            await asyncio.sleep(0.01)
        assert queue.sent_id == 0
        exchange = await scada.ask(60, 2, 6)
        assert [(each.index, each.time_ms) for each in exchange.objects] == [
            (26, 3000),
            (26, 4000),
            (26, 5000),
        ]
        assert exchange.iin.second == 0x08
        await eventually(lambda: queue.sent_id == 7, "the confirmation")


async def test_only_the_master_displaces_the_master():
    async with served({1: "a"}) as (scada, port, _):
        await scada.ask(60, 1, 6)
        strangers = [await asyncio.open_connection("127.0.0.1", port) for _ in range(MOST_STRANGERS + 1)]
        strangers[-1][1].write(b"GET / HTTP/1.1\r\n\r\n")
        assert await strangers[0][0].read() == b""
        assert await scada.values(60, 1, 6)
        again = await Scada().connect(port)
        assert await again.values(60, 1, 6) and await scada.reader.read() == b""
        for _, writer in [*strangers, (None, again.writer)]:
            writer.close()


async def test_the_outstation_takes_any_request():
    chance = random.Random(2)
    reads = bytes([60, 2, 6, 60, 1, 6]), bytes([30, 1, 0, 20, 30]), bytes([1, 2, 0x17, 2, 20, 21])
    async with served({1: "a"}) as (scada, _, _):
        for _ in range(600):
            function = chance.choice([1, 1, 1, 2, 3, 5, 20, chance.randrange(256)])
            request = bytes([0xC9, function]) + mangled(chance, chance.choice(reads))
            scada.writer.write(framed(request, from_master=True))
        scada.writer.write(
            framed(bytes([0xC0, 1]) + bytes([30, 1, 6]) * 700, from_master=True)
        )  # Over 2 KiB.
        assert await scada.values(30, 1, 0, 20, 20) == [(20, 955, 1)]
