"""Messages from a broker's socket, many to a read.

paho makes three system calls for each packet and aiomqtt takes one packet to a turn of the loop, which together cost
more than all our own work on a sample. So we cut the stream into packets (MQTT 3.1.1, section 2.2), take the
PUBLISH packets of QoS 0 (section 3.3), and leave every other one to paho. Neither library has a public way to this.
"""

import math
import select
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTErrorCode

from monitor.links.channel import ReadError

PUBLISH, RETAIN = 0x30, 0x01
READ_BYTES = 2048
TURN_S, LONGEST_TURN_S = 0.002, 0.05
"""While it is behind, a turn lasts as long as the rest of the loop has just had."""
MOST_BEHIND_S = 3.0
"""Messages that wait longer, in the sockets and the broker, would pass for fresh."""
OVERLOADED_BEHIND_S, OVERLOADED_FOR_S = 0.25, 10.0
"""Once messages have been skipped, less is allowed for a while: an alarm must not wait behind a backlog."""


class Message(NamedTuple):
    topic: str
    payload: bytes
    retain: bool


Listener = Callable[[Message], None]


class BehindError(ReadError):
    """Only a new connection is rid of the backlog."""


class Intake:
    """With `on_skipped`, a backlog goes there, which must be quick, until the socket is empty."""

    def __init__(self, paho: Client, on_message: Listener, on_skipped: Listener | None) -> None:
        self._on_message, self._on_skipped = on_message, on_skipped
        self._received = bytearray()
        self._lacking_bytes = 0
        self._for_paho: bytes | OSError | None = None
        self._behind_since_s = self._left_off_s = math.inf
        self._skipped_s, self._skipping = -math.inf, False
        self._socket, self._receive, self._let_paho_read = paho.socket, paho._sock_recv, paho.loop_read
        paho._sock_recv, paho.loop_read = self._give_paho, self._read  # type: ignore[method-assign, assignment]

    def _read(self) -> MQTTErrorCode:
        now_s = time.monotonic()
        share_s = math.inf if self._skipping else now_s - self._left_off_s
        until_s = now_s + min(max(TURN_S, share_s), LONGEST_TURN_S)
        while True:
            try:
                data = self._receive(max(READ_BYTES, min(self._lacking_bytes, 1 << 20)))
            except BlockingIOError:
                break
            except OSError as error:
                return self._pass_to_paho(error)
            if not data:
                return self._pass_to_paho(ConnectionResetError())
            self._received += data
            if failure := self._take_packets():
                return failure
            if (now_s := time.monotonic()) >= until_s:
                if not _is_readable(self._socket()):
                    break
                self._judge_backlog(now_s)
                return MQTTErrorCode.MQTT_ERR_SUCCESS
        self._behind_since_s, self._left_off_s, self._skipping = math.inf, math.inf, False
        return MQTTErrorCode.MQTT_ERR_SUCCESS

    def _judge_backlog(self, now_s: float) -> None:
        self._behind_since_s, self._left_off_s = min(self._behind_since_s, now_s), now_s
        overloaded = not self._skipping and now_s < self._skipped_s + OVERLOADED_FOR_S
        if now_s - self._behind_since_s > (OVERLOADED_BEHIND_S if overloaded else MOST_BEHIND_S):
            if self._skipping or not self._on_skipped:
                raise BehindError("too-fast", "sends faster than can be read; dropping the backlog")
            self._skipping, self._behind_since_s, self._skipped_s = True, now_s, now_s

    def _take_packets(self) -> MQTTErrorCode | None:
        received, first = self._received, 0
        listener = self._on_skipped if self._skipping and self._on_skipped else self._on_message
        while True:
            body, end = _bounds(received, first)
            if end > len(received):
                break
            if received[first] & ~RETAIN == PUBLISH and end - body >= 2:
                payload = body + 2 + (received[body] << 8 | received[body + 1])
                if payload > end:
                    raise ValueError("a message's topic is longer than its packet")
                topic, retained = received[body + 2 : payload].decode(), bool(received[first] & RETAIN)
                listener(Message(topic, bytes(received[payload:end]), retained))
            elif failure := self._pass_to_paho(bytes(received[first:end])):
                return failure
            first = end
        self._lacking_bytes = end - len(received)
        del received[:first]
        return None

    def _pass_to_paho(self, packet: bytes | OSError) -> MQTTErrorCode:
        self._for_paho = packet
        return self._let_paho_read()

    def _give_paho(self, most_bytes: int) -> bytes:
        packet, self._for_paho = self._for_paho, None
        if not isinstance(packet, bytes):
            raise packet or BlockingIOError
        self._for_paho = packet[most_bytes:] or None
        return packet[:most_bytes]


def _is_readable(connection: Any) -> bool:
    if connection is None:
        return False
    watch = select.poll()
    watch.register(connection, select.POLLIN)
    return bool(watch.poll(0))


def _bounds(received: bytearray, first: int) -> tuple[int, int]:
    """Where the body of the packet at `first` begins and ends. The end lies beyond `received` until it is whole."""
    if first + 1 < len(received) and received[first + 1] < 0x80:
        return first + 2, first + 2 + received[first + 1]
    length = 0
    for count, place in enumerate(range(first + 1, min(first + 5, len(received)))):
        length |= (received[place] & 0x7F) << 7 * count
        if received[place] < 0x80:
            return place + 1, place + 1 + length
    if len(received) >= first + 5:
        raise ValueError("what it sends is not MQTT")
    return 0, len(received) + 1
