"""Our own cutting of a broker's stream into packets, and what it does with a backlog."""

from itertools import pairwise
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.links.mqtt import intake

PING_ANSWER, SUBSCRIBED = b"\xd0\0", b"\x90\3\0\1\0"


def publish(topic, payload, retain=False):
    body, length = len(topic.encode()).to_bytes(2) + topic.encode() + payload, b""
    left = len(body)
    while left > 127:
        length, left = length + bytes([left & 127 | 128]), left >> 7
    return bytes([0x30 | retain]) + length + bytes([left]) + body


class Wire:
    """Stands where paho does. `pieces` are what the socket gives, and None is an empty socket."""

    def __init__(self, pieces, *, may_skip=False):
        self.pieces, self.taken, self.skipped = list(pieces), [], []
        intake.Intake(self, self._hear, self.skipped.append if may_skip else None)

    def _hear(self, message):
        self.taken.append(message)

    def socket(self):
        return self

    def _sock_recv(self, _):
        if not self.pieces or (piece := self.pieces.pop(0)) is None:
            raise BlockingIOError
        return piece

    def loop_read(self):
        self.taken.append(self._sock_recv(1) + self._sock_recv(999))
        return 0

    def drain(self):
        while self.pieces:
            self.loop_read()


@pytest.fixture(autouse=True, scope="module")
def _sockets_are_wires():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(intake, "_is_readable", lambda wire: bool(wire.pieces and wire.pieces[0]))
        yield


MESSAGES = st.tuples(
    st.text("aé/ ", min_size=1, max_size=200),
    st.sampled_from([b"", b"\x30\xff", bytes(127), bytes(20_000)]),
    st.booleans(),
)


@given(st.lists(MESSAGES | st.sampled_from([PING_ANSWER, SUBSCRIBED]), min_size=1, max_size=8), st.data())
def test_packets_come_whole_and_in_order_however_the_stream_is_cut(packets, data):
    stream = b"".join(each if isinstance(each, bytes) else publish(*each) for each in packets)
    cuts = sorted({0, 1, 2, len(stream), *data.draw(st.lists(st.integers(0, len(stream))))})
    wire = Wire(piece for first, end in pairwise(cuts) for piece in (stream[first:end], None))
    wire.drain()
    assert wire.taken == packets


@pytest.mark.parametrize("stream", [b"\x30\xff\xff\xff\xff\xff", b"\x30\3\0\x09t"])
def test_what_is_not_mqtt_ends_the_connection(stream):
    with pytest.raises(ValueError, match=r"not MQTT|longer than"):
        Wire([stream]).drain()


@pytest.fixture
def each_look_takes_a_tenth(monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr(intake, "time", SimpleNamespace(monotonic=lambda: next(ticks) / 10))


@pytest.mark.usefixtures("each_look_takes_a_tenth")
def test_a_backlog_is_skipped_until_the_socket_is_empty_and_sooner_the_next_time():
    wire = Wire([*[publish("t", b"1")] * 25, None], may_skip=True)
    wire.drain()
    assert (len(wire.taken), len(wire.skipped)) == (17, 8)
    wire.pieces += [*[publish("t", b"2")] * 10, None]
    wire.drain()
    assert (len(wire.taken), len(wire.skipped)) == (20, 15)


@pytest.mark.usefixtures("each_look_takes_a_tenth")
@pytest.mark.parametrize("may_skip", [False, True])
def test_a_backlog_that_cannot_be_skipped_ends_the_connection(may_skip):
    with pytest.raises(intake.BehindError):
        Wire([publish("t", b"1")] * 50, may_skip=may_skip).drain()


@pytest.mark.usefixtures("each_look_takes_a_tenth")
def test_slow_work_on_messages_that_come_one_by_one_is_no_backlog():
    wire = Wire([], may_skip=True)
    for _ in range(50):
        wire.pieces.append(publish("t", b"1"))
        wire.drain()
    assert len(wire.taken) == 50
