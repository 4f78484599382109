"""An edge node's births, deaths and sequence, on a clock of the test's own."""

import math
import random
import zlib

import pytest

from monitor.links.sparkplug.edge_node import EdgeNode
from monitor.links.sparkplug.metric_channel import MetricChannel
from monitor.links.sparkplug.payload import COMPRESSED, MOST_BYTES, MOST_METRICS, Payload
from tests.rigs.daemon import relay_cable
from tests.rigs.links import running
from tests.rigs.support import eventually

SOURCE = 'mqtt = "x", preset = "sparkplug", topic = "mine/lc1/miner", fields = ["Ia", "Ib", "M/Ic"]'
BAD = {"keys": [b"Quality"], "values": [{"int_value": 0}]}


def template(*members, **more):
    return {"name": b"M", "template_value": {"metrics": members}} | more


BIRTH = [
    {"name": b"Ia", "alias": 1, "datatype": 9, "float_value": 10},
    {"name": b"Ib", "alias": 2, "datatype": 2, "int_value": 20},
    template({"name": b"Ic", "datatype": 7, "long_value": 30}),
]


def encoded(seq, *metrics, **more):
    return Payload(seq=seq, metrics=metrics, **more).SerializeToString()


def session(number):
    return {"name": b"bdSeq", "long_value": number}


class Bench:
    def __init__(self, site):
        self.samples, self.now_s = [], 0.0
        self.channel, self.node = MetricChannel(site.feeds[0], self.samples.append), EdgeNode("mine/lc1")
        self.node.set_channels([self.channel])
        self.errors = self.channel.health.errors

    def take(self, verb, content, device="miner"):
        """The currents that it gave."""
        self.samples.clear()
        self.node.take(verb, device if verb[0] == "D" else "", content, self.now_s)
        return [tuple("bad" if each != each else each for each in one.currents_a) for one in self.samples]

    def data(self, seq, *metrics, **more):
        return self.take("DDATA", encoded(seq, *metrics, **more))

    def born(self, seq=0, metrics=BIRTH):
        self.take("NBIRTH", encoded(seq, session(7)))
        return self.take("DBIRTH", encoded((seq + 1) % 256, *metrics))

    def holds(self, later_s=1.0):
        self.samples.clear()
        self.now_s += later_s
        self.node.tick(self.now_s)
        return any(each.held for each in self.samples)


@pytest.fixture
def bench(site_of):
    bench = Bench(site_of('[mqtt.x]\nurl = "mqtt://127.0.0.1:1"\n' + relay_cable("a", source=SOURCE)))
    assert bench.data(5, {"name": b"Ia", "float_value": 1}) == [] and not bench.holds()
    assert bench.born() == [(10, 20, 30)] and bench.holds()
    bench.errors.clear()
    return bench


def test_values_by_alias_name_and_template(bench):
    assert bench.data(2, {"alias": 1, "float_value": 11}) == [(11, None, None)]
    assert bench.data(3, {"alias": 2, "int_value": 2**16 - 5}) == [(None, -5, None)]
    assert bench.data(4, {"name": b"Ib", "int_value": 2**32 - 6}) == [(None, -6, None)]
    assert bench.data(5, template({"name": b"Ic", "int_value": 31})) == [(None, None, 31)]
    newest_first = ({"alias": 1, "float_value": stamp, "timestamp": stamp} for stamp in (9, 8))
    assert bench.data(6, *newest_first) == [(9, None, None)]
    assert bench.data(7, {"alias": 1, "float_value": 999, "is_historical": True}) == []
    assert bench.data(8, template({"name": b"Ic", "int_value": 999}, is_historical=True)) == []
    assert bench.holds() and not bench.errors


@pytest.mark.parametrize(
    "spoilt",
    [
        template({"name": b"Ic", "int_value": 1, "properties": BAD}),
        template({"name": b"Ic", "int_value": 1, "is_null": True}),
        template({"name": b"Ic", "int_value": 1}, properties=BAD),
        template({"name": b"Ic", "string_value": b"1"}),
        template(properties=BAD),
        {"name": b"M", "is_null": True},
    ],
)
def test_a_bad_value_stays_bad_while_others_change(bench, spoilt):
    assert bench.data(2, spoilt) == [(None, None, "bad")]
    assert bench.data(3, {"alias": 1, "float_value": 11}) == [(11, None, "bad")]
    assert not bench.channel.health.usable


def test_a_new_birth_may_give_aliases_to_others_and_start_anywhere(bench):
    swapped = [BIRTH[0] | {"alias": 2}, BIRTH[1] | {"name": b"Other", "alias": 1}]
    assert bench.born(255, swapped) == [(10, "bad", "bad")]
    assert bench.data(1, {"alias": 1, "float_value": 1}) == []
    assert bench.data(2, {"alias": 2, "float_value": 2})[0][0] == 2
    assert "no-field" in bench.errors


def test_messages_are_put_in_order_and_nothing_is_held_meanwhile(bench):
    assert bench.data(4, {"alias": 1, "float_value": 14}) == [] and not bench.holds()
    assert bench.take("DDATA", encoded(2, {"alias": 77}), "another") == []
    assert bench.data(3, {"alias": 1, "float_value": 13}) == [(13, None, None), (14, None, None)]
    assert bench.holds() and not bench.node.should_ask(bench.now_s)


def nested(depth):
    return template(nested(depth - 1)) if depth else {"name": b"x"}


def squeezed(content):
    return Payload(uuid=COMPRESSED, body=zlib.compress(content)).SerializeToString()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: encoded(3), "sequence"),
        (lambda: encoded(1, {"alias": 1, "float_value": 1}), "sequence"),
        (lambda: encoded(2, {"alias": 77, "float_value": 1}), "sequence"),
        (lambda: b"{not protobuf", "bad-payload"),
        (lambda: squeezed(encoded(2))[:-1], "bad-payload"),
        (lambda: encoded(2, body=bytes(MOST_BYTES)), "too-large"),
        (lambda: squeezed(encoded(2, body=bytes(MOST_BYTES))), "too-large"),
        (lambda: encoded(2, *[{"alias": 1}] * (MOST_METRICS + 1)), "too-large"),
        (lambda: encoded(2, nested(9)), "too-deep"),
    ],
)
def test_what_may_hide_a_change_ends_the_hold_until_a_rebirth(bench, make, cause):
    assert bench.take("DDATA", make()) == [] and not bench.holds(2.5)
    assert [*bench.errors] == [cause] and bench.node.should_ask(bench.now_s)
    assert bench.data(2, {"alias": 1, "float_value": 1}) == []
    assert bench.born() == [(10, 20, 30)] and bench.holds()


def test_a_flood_is_dropped(bench):
    taken = sum(len(bench.data(seq % 256, {"alias": 1, "float_value": 1})) for seq in range(2, 9000))
    assert 7000 < taken < 8400 and "too-fast" in bench.errors and not bench.holds()


def test_an_unmarked_replay_is_not_the_present(bench):
    reading = {"alias": 1, "float_value": 1}
    assert bench.data(2, reading, timestamp=5_000_000)  # In 1970, but only its pace counts.
    assert bench.data(3, reading, timestamp=4_000_000) == [] and not bench.holds()


def test_deaths(bench):
    assert bench.take("NDEATH", encoded(None, session(6))) == [] and bench.holds()
    assert bench.take("DDEATH", encoded(2), "another") == [] and bench.holds()
    assert bench.take("DDEATH", encoded(3)) == [("bad",) * 3] and not bench.holds()
    assert bench.take("DBIRTH", encoded(4, *BIRTH)) == [(10, 20, 30)] and bench.holds()
    assert bench.take("NDEATH", encoded(None, session(7))) == [("bad",) * 3] and not bench.holds()


def test_requests_for_a_rebirth_back_off():
    node = EdgeNode("mine/lc1")
    assert [now_s for now_s in range(200) if node.should_ask(now_s)] == [0, 5, 15, 35, 75, 135, 195]


def test_a_steady_value_is_renewed_before_its_hold_ends(bench):
    assert bench.holds(2000) and not bench.node.should_ask(bench.now_s)
    assert bench.data(2, {"alias": 1, "float_value": 11}) == [(11, 20, 30)]
    assert bench.holds(3600) and bench.node.should_ask(bench.now_s)


def test_any_message_is_taken_or_counted(bench):
    chance = random.Random(3)
    originals = [encoded(2, *BIRTH, timestamp=1), squeezed(encoded(2, *BIRTH)), encoded(2, nested(3))]
    for _ in range(2000):
        bench.now_s += 1
        bench.born()
        content = bytearray(chance.choice(originals))
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(content))
            content[at : at + chance.choice([0, 1, 1, 1, 2])] = chance.randbytes(1)
        verb = chance.choice(["DDATA", "DDATA", "DBIRTH", "NBIRTH", "NDEATH", "DDEATH"])
        for currents_a in bench.take(verb, bytes(content)):
            assert all(each in (None, "bad") or math.isfinite(each) for each in currents_a)
    assert {"bad-payload", "sequence", "no-field", "offline"} <= bench.errors.keys()


async def test_it_shares_a_link_with_plain_sources_and_passes_over_a_retained_birth(site_of, broker):
    heard = broker.client("spBv1.0/mine/NCMD/#")
    broker.publish("spBv1.0/mine/NBIRTH/lc1", encoded(0, session(1)), retain=True)
    broker.publish("spBv1.0/mine/DBIRTH/lc1/miner", encoded(1, BIRTH[0] | {"float_value": 1}), retain=True)
    cables = relay_cable("a", source=SOURCE) + relay_cable("b", source='mqtt = "x", topic = "t"')
    async with running(site_of(f'[mqtt.x]\nurl = "{broker.url}"\nclient_id = "one"\n{cables}')) as inputs:
        await eventually(lambda: heard.messages, "a request for a rebirth")
        assert Payload.FromString(heard.messages[0].payload).metrics[0].name == b"Node Control/Rebirth"
        broker.publish("spBv1.0/mine/NBIRTH/lc1", encoded(0, session(2)))
        broker.publish("spBv1.0/mine/DBIRTH/lc1/miner", encoded(1, *BIRTH))
        await inputs.shows(10, 20, 30)
        await eventually(lambda: broker.publish("t", 5) or inputs.seen("b"), "the plain source")
        assert inputs.seen() == {10, 20, 30} and not inputs.health().errors | inputs.health("b").errors
