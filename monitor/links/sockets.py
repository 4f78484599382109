"""Listening sockets."""

import errno
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from monitor.protection.types import InputError
from monitor.protection.types.places import Address


@contextmanager
def _explained(address: Address) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError) as error:
        in_use = getattr(error, "errno", None) == errno.EADDRINUSE
        cause = "the port is already in use" if in_use else getattr(error, "strerror", None) or error
        raise InputError(f"cannot listen on {address}: {cause}") from None


def bind(address: Address) -> socket.socket:
    """Bound but not listening: a taken port shows at once, and clients are refused until `listen`."""
    with _explained(address):
        choices = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)
        family, kind, protocol, _, place = min(choices, key=lambda choice: choice[0] != socket.AF_INET)
        bound = socket.socket(family, kind, protocol)
        try:
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            bound.bind(place)
        except OSError:
            bound.close()
            raise
    return bound


def listen(bound: socket.socket) -> Address:
    """Gives the address, with the port that the system chose for port 0."""
    address = Address(*bound.getsockname()[:2])
    with _explained(address):
        bound.listen(128)
    return address
