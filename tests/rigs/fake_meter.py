"""A Modbus device that misbehaves on request. It shares no code with the client under test."""

import os
import select
import socket
import struct
import threading
import time
import tty
from contextlib import suppress
from typing import NamedTuple

from tests.rigs.support import free_port


class Ask(NamedTuple):
    unit: int
    function: int
    address: int
    size: int


def floats(*values):
    return struct.pack(f">{len(values)}f", *values)


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return value.to_bytes(2, "little")


class FakeMeter:
    """`framing` is "tcp", "tcp-id-0", "rtu+tcp" or "rtu" (on a pseudo-terminal).

    `tamper(ask, reply)` may wait, change the reply, or give None for silence. `on_the_wire(request, reply)` gives
    the pieces in which whole frames and any other bytes are sent.
    """

    def __init__(self, framing="tcp"):
        self.framing, self.port = framing, free_port()
        self.registers, self.coils = {}, {}
        self.asks, self.connections = [], 0
        self.tamper = lambda ask, reply: reply
        self.on_the_wire = lambda request, reply: [reply]
        self.greeting = b""
        self.hang_up_after_reply = False
        self.deaf_connections = 0
        """So many of the first connections stay open and answer nothing."""
        self._stopped = threading.Event()
        self._threads = []
        self._newest = None
        self._bus = threading.Lock()
        if framing == "rtu":
            self._pty = os.openpty()
            tty.setraw(self._pty[1])
            self.url = f"rtu://{os.ttyname(self._pty[1])}?baudrate=115200"
        else:
            self.url = f"{framing.removesuffix('-id-0')}://127.0.0.1:{self.port}"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        for descriptor in getattr(self, "_pty", ()):
            os.close(descriptor)

    def start(self):
        self._stopped.clear()
        if self.framing == "rtu":
            self._spawn(self._serve, self._pty[0], 1)
        else:
            self._spawn(self._accept, socket.create_server(("127.0.0.1", self.port)))

    def stop(self):
        self._stopped.set()
        while self._threads:
            self._threads.pop(0).join()

    def put(self, unit, function, address, data):
        data = bytes.fromhex(data) if isinstance(data, str) else data
        self.registers = self.registers | {
            (unit, function, address + at // 2): data[at : at + 2] for at in range(0, len(data), 2)
        }

    def set_currents(self, unit, *currents_a):
        """As an Eastron SDM630. One value is all three phases."""
        self.put(unit, 4, 6, floats(*(currents_a * 3)[:3]))

    def writes(self):
        return [(ask.unit, ask.address, bool(ask.size)) for ask in list(self.asks) if ask.function == 5]

    def _spawn(self, work, *arguments):
        thread = threading.Thread(target=work, args=arguments, daemon=True)
        thread.start()
        self._threads.append(thread)

    def _readable(self, descriptor):
        while not self._stopped.is_set():
            if select.select([descriptor], [], [], 0.05)[0]:
                return True
        return False

    def _accept(self, listener):
        with listener:
            while self._readable(listener):
                self.connections += 1
                self._newest = listener.accept()[0]
                self._spawn(self._serve_socket, self._newest, self.connections)

    def _serve_socket(self, connection, number):
        with connection, suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.sendall(self.greeting)
            self._serve(connection.fileno(), number)

    def _serve(self, descriptor, number):
        numbered = self.framing.startswith("tcp")
        while self._readable(descriptor) and (frame := os.read(descriptor, 12 if numbered else 8)):
            ask = Ask(*struct.unpack(">BBHH", frame[6:] if numbered else frame[:6]))
            self.asks.append(ask)
            if number <= self.deaf_connections:
                continue
            with self._bus:
                if (reply := self.tamper(ask, self._reply(ask))) is None:
                    continue
                body = bytes([ask.unit]) + reply
                head = struct.pack(">2sHH", frame[:2] if self.framing == "tcp" else b"", 0, len(body))
                # Like a gateway, it passes a late reply to whichever connection it has by then.
                with suppress(OSError):
                    target = self._newest.fileno() if self.framing == "rtu+tcp" else descriptor
                    for piece in self.on_the_wire(frame, head + body if numbered else body + crc(body)):
                        os.write(target, piece)
                        time.sleep(0.001)
            if self.hang_up_after_reply:
                return

    def _reply(self, ask):
        unit, function, address, size = ask
        if function == 5:
            self.coils[unit, address] = bool(size)
            return struct.pack(">BHH", function, address, size)
        if function == 1:
            return bytes([1, 1, self.coils.get((unit, address), False)])
        registers = self.registers
        words = [registers.get((unit, function, at)) for at in range(address, address + size)]
        return bytes([function | 0x80, 2]) if None in words else bytes([function, 2 * size]) + b"".join(words)
