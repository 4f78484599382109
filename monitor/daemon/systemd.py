"""Tell systemd how the daemon is doing (sd_notify). Without systemd this does nothing."""

import os
import socket
from contextlib import suppress


def notify(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            channel.sendto(message.encode(), "\0" + address[1:] if address.startswith("@") else address)


def watchdog_interval_s() -> float:
    """How often to feed the watchdog, which also paces the heartbeat."""
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    return min(1.0, int(microseconds) / 3e6) if microseconds.isdecimal() and int(microseconds) else 1.0
