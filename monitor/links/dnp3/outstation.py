"""A read-only outstation for one master. An alarm waits in the store until that master has confirmed it."""

import asyncio
import logging
import socket
import time
from collections import deque
from contextlib import suppress
from itertools import takewhile
from typing import ClassVar

from py1815.events import EventBuffers, EventClass
from py1815.link import MAX_FRAME, FrameReader
from py1815.objects import BinaryPoint
from py1815.session import Session

from monitor.links.dnp3.point_map import (
    SLOT_SIZE,
    STATUS_POINTS,
    VACANT,
    PointMap,
    alarm_index,
    cable_slot,
    daemon_slot,
)
from monitor.links.dnp3.settings import OutstationSettings
from monitor.links.output import Output, Surroundings
from monitor.links.sockets import bind, listen
from monitor.protection.types import located
from monitor.protection.types.view import Notice

logging.getLogger("py1815").setLevel(logging.CRITICAL)  # It would log each bad frame.

ALARM_CLASS, VALUE_CLASS = EventClass.CLASS_1, EventClass.CLASS_2
MOST_SCANNED_EVENTS = 2000
"""While so many of a class wait, a change that the scan finds makes no event until there is room."""
SCAN_S, SLOTS_PER_S, SLOTS_AT_ONCE = 1.0, 200, 5
MOST_STRANGERS = 20
STRANGER_S, SILENT_MASTER_S = 60.0, 3600.0
READ_SIZE = 32
"""No more than two requests, so that a burst of them is spread over turns of the loop."""
MOST_UNSENT_BYTES = 2**20


class Outstation(Output):
    _claims: ClassVar[list["Outstation"]] = []
    _listening: socket.socket

    def __init__(self, settings: OutstationSettings, surroundings: Surroundings) -> None:
        super().__init__(settings, surroundings)
        self._settings = settings
        self._view, self._queue, self._health, _ = surroundings
        self._map, self._events = PointMap(), EventBuffers(capacity=settings.queue)
        self._session = Session(
            self._map,
            events=self._events,
            outstation_address=settings.address,
            master_address=settings.master_address,
            unsolicited=settings.unsolicited,
        )
        self._unconfirmed: deque[tuple[int, Notice]] = deque(maxlen=settings.queue)
        """Each with the number of events that had been recorded, with its own."""
        self._recorded_id = 0
        self._is_serving = False
        self._alarmed: set[int] = set()
        """Slots whose values are to follow an alarm at once."""
        self._master: asyncio.StreamWriter | None = None
        self._clients: dict[asyncio.StreamWriter, None] = {}

    def claim(self) -> None:
        """A reload that keeps the port takes it over from the outstation that it replaces."""
        holder = next((each for each in self._claims if each._settings.listen == self._settings.listen), None)
        with located("listen"):
            self._listening = holder._listening.dup() if holder else bind(self._settings.listen)
            listen(self._listening)
        self._claims.append(self)

    def release(self) -> None:
        self._claims.remove(self)
        self._listening.close()

    async def run(self) -> None:
        self._health.set_up(False)
        await self._scan(0.0)  # So that a master's first poll finds every cable.
        self._record_alarms()
        self._is_serving = True
        server = await asyncio.start_server(self._serve, sock=self._listening.dup(), limit=MAX_FRAME)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._follow_alarms())
                while True:
                    await self._scan(max(SCAN_S, len(self._view.slots) / SLOTS_PER_S))
        finally:
            server.close()
            for client in self._clients:
                client.transport.abort()

    async def _scan(self, spread_s: float) -> None:
        numbers = sorted({0, *self._view.slots, *self._map.slots})
        for first in range(0, len(numbers), SLOTS_AT_ONCE):
            some = numbers[first : first + SLOTS_AT_ONCE]
            for number in some:
                self._refresh(number)
            self._send()
            await asyncio.sleep(spread_s * len(some) / len(numbers))

    def _refresh(self, number: int) -> None:
        """An alarm's point can change without an entry in the log: a reload may give its slot to another cable."""
        if not number:
            slot = daemon_slot(self._view)
        elif reading := self._view.reading(self._view.slots.get(number, "")):
            slot = cable_slot(reading)
        else:
            slot = VACANT
        self._map.put(number, slot)
        events, room = self._events, min(MOST_SCANNED_EVENTS, self._events.capacity // 2)
        if self._is_serving:
            self._record_alarms()  # First, since these have the true time.
        for index, binary in enumerate(slot.binaries, SLOT_SIZE * number):
            event_class = VALUE_CLASS if number and index % SLOT_SIZE < STATUS_POINTS else ALARM_CLASS
            if not self._is_serving:
                events.prime_binary(index, binary)
            elif events.count(event_class) < room:
                events.record_binary(index, binary, event_class=event_class)
        for index, analog in enumerate(slot.analogs, SLOT_SIZE * number):
            if not self._is_serving:
                events.prime_analog(index, analog)
            elif events.count(VALUE_CLASS) < room:
                deadband = slot.deadbands[index % SLOT_SIZE]
                events.record_analog(index, analog, event_class=VALUE_CLASS, deadband=deadband)

    async def _follow_alarms(self) -> None:
        while True:
            await self._queue.filled.wait()
            self._queue.filled.clear()
            self._record_alarms()
            self._send()
            while self._alarmed:
                self._refresh(self._alarmed.pop())
                await asyncio.sleep(0)
            self._send()

    def _record_alarms(self) -> None:
        newest_first = (notice for notice, _ in reversed(self._queue.entries))
        notices = list(takewhile(lambda notice: notice.id > self._recorded_id, newest_first))[::-1]
        if not notices:
            return
        numbers = {name: number for number, name in self._view.slots.items()} | {"": 0}
        for notice in notices:
            number = numbers.get(notice.cable)
            if number is not None and (index := alarm_index(number, notice.alarm)) is not None:
                self._alarmed.add(number)
                self._events.prime_binary(index, BinaryPoint(not notice.active))  # It is a change.
                self._events.record_binary(
                    index,
                    BinaryPoint(notice.active),
                    event_class=ALARM_CLASS,
                    timestamp_ms=round(1000 * notice.time_s),
                )
            self._unconfirmed.append((self._events.recorded, notice))
            self._recorded_id = notice.id

    def _send(self, reply: bytes = b"") -> None:
        """With whatever is due unasked. Also tells the queue how far the master has confirmed."""
        oldest = self._events.peek(ALARM_CLASS, 1)
        while self._unconfirmed and not (oldest and oldest[0].order <= self._unconfirmed[0][0]):
            self._queue.sent(self._unconfirmed.popleft()[1])
        if (master := self._master) and not master.is_closing():
            master.write(reply + self._session.initiate())
            if master.transport.get_write_buffer_size() > MOST_UNSENT_BYTES:
                master.transport.abort()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        strangers = [each for each in self._clients if each is not self._master]
        if len(strangers) >= MOST_STRANGERS:
            del self._clients[strangers[0]]
            strangers[0].transport.abort()
        self._clients[writer] = None
        try:
            # Python 3.11.7 logs an error for a client's task that ends as cancelled.
            with suppress(OSError, asyncio.IncompleteReadError, asyncio.CancelledError):
                await self._converse(reader, writer, await self._first_request(reader, writer))
        finally:
            if self._master is writer:
                self._master = None
                self._health.set_up(False)
            self._clients.pop(writer, None)
            writer.transport.abort()

    async def _first_request(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> bytes:
        """Only a client that speaks as the master displaces it; a port scan does not.

        While there is none, any client is taken for it, since a master may wait for us to speak first.
        """
        if self._master is None:
            return b""
        frames, heard = FrameReader(), b""
        ours = self._settings.master_address, self._settings.address
        async with asyncio.timeout(STRANGER_S):
            while len(heard) < 10 * MAX_FRAME and (data := await reader.read(READ_SIZE)):
                heard += data
                if any((frame.source, frame.destination) == ours for frame in frames.feed(data)):
                    return heard
        raise ConnectionError

    async def _converse(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, data: bytes
    ) -> None:
        if self._master:
            self._master.transport.abort()
        self._master = writer
        self._session.connection_reset()
        self._health.set_up(False)
        while self._master is writer:
            began_s = time.monotonic()
            if reply := self._session.receive(data):
                self._health.set_up(True)
            self._send(reply)
            await asyncio.sleep(4 * (time.monotonic() - began_s))  # However fast it asks, samples come first.
            async with asyncio.timeout(SILENT_MASTER_S):
                if not (data := await reader.read(READ_SIZE)):
                    return
