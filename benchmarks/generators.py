"""The load of the live benchmark, as a process of its own: Modbus gateways and an MQTT publisher on loopback.

It starts to count and to publish on a line from standard input, ends by itself, and prints JSON: the samples given,
and when each overload left it. Frames are written by hand so that it leaves the cores to the daemon.
"""

import asyncio
import json
import random
import struct
import sys
import time

UNITS_PER_LINK = 200
SPIKES_PER_S = 10
"""Each is a single sample of overload: it raises `trip-soon`, and the next sample clears it. Too many would trip."""
SPIKE_A, FAULT_A = 1200, 30_000
"""A fault takes a cable to `trip` within some hundredths of a second."""
SLICES = 100


class Plant:
    def __init__(self, cables: int, spike_a: float) -> None:
        self.cables, self.spike_a, self.given, self.open = cables, spike_a, 0, False
        self.spikes: list[tuple[int, float]] = []
        self.spikes_from_s = float("inf")
        self._dice = random.Random(1)

    def currents_a(self, cable: int) -> list[float]:
        self.given += 1
        dice, now_s = self._dice, time.monotonic()
        if now_s > self.spikes_from_s and dice.random() < min(SPIKES_PER_S / self.cables, 1 / 50):
            self.spikes.append((cable, now_s))
            return [self.spike_a] * 3
        level_a = 100 + cable % 80
        return [round(level_a * dice.uniform(0.9, 1.1), 1) for _ in range(3)]


class Gateway(asyncio.Protocol):
    def __init__(self, plant: Plant, first_cable: int) -> None:
        self._plant, self._first_cable = plant, first_cable

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._transport = transport

    def data_received(self, request: bytes) -> None:
        if self._plant.open:
            currents_a = self._plant.currents_a(self._first_cable + request[6] - 1)
            self._transport.write(struct.pack(">4sH3B3f", request[:4], 15, request[6], 4, 12, *currents_a))


def _publish_frame(cable: int, currents_a: list[float]) -> bytes:
    topic = f"plant/{cable}".encode()
    body = len(topic).to_bytes(2) + topic + b'{"ia":%.1f,"ib":%.1f,"ic":%.1f}' % tuple(currents_a)
    return bytes([0x30, len(body)]) + body


async def main(
    cables: int, polled: int, seconds: int, warm_up_s: int, broker_port: int, spike_a: int
) -> None:
    plant, loop = Plant(cables, spike_a), asyncio.get_running_loop()
    gateways = [
        await loop.create_server(lambda first=first: Gateway(plant, first), "127.0.0.1", 0)  # type: ignore[misc]
        for first in range(0, polled, UNITS_PER_LINK)
    ]
    print(json.dumps([each.sockets[0].getsockname()[1] for each in gateways]), flush=True)
    if not await asyncio.to_thread(sys.stdin.readline):
        return
    _, broker = await asyncio.open_connection("127.0.0.1", broker_port)
    broker.write(b"\x10\x0c\0\4MQTT\4\2\0\0\0\0")
    began_s, published = time.monotonic(), range(polled, cables)
    plant.open, plant.spikes_from_s = True, began_s + warm_up_s
    for turn in range((warm_up_s + seconds) * SLICES):
        await asyncio.sleep(max(0, began_s + turn / SLICES - time.monotonic()))
        broker.write(
            b"".join(_publish_frame(c, plant.currents_a(c)) for c in published[turn % SLICES :: SLICES])
        )
    plant.open = False
    await asyncio.sleep(0.5)
    print(json.dumps({"given": plant.given, "spikes": plant.spikes}), flush=True)


if __name__ == "__main__":
    asyncio.run(main(*map(int, sys.argv[1:])))
