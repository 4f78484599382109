"""The kernel as plain Python, which protects while the machine code is still being made.

It is the same source on the same arrays, so a cable goes from one to the other between two samples.
"""

import threading
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Any

import numpy as np

from monitor.thermal.packed import Packed


class _StandIn:
    def __init__(self) -> None:
        self.active = False
        """A function that has no machine code yet runs as plain Python, and does not wait for the compiler."""
        self._compiling_thread: int | None = None

    def applies(self) -> bool:
        return self.active and threading.get_ident() != self._compiling_thread

    def until(self, warm_up: Callable[[], None]) -> None:
        """Other threads go on in plain Python while this one calls, and so compiles, every function."""
        self._compiling_thread = threading.get_ident()
        warm_up()
        self.active, self._compiling_thread = False, None


stand_in = _StandIn()


class _Record(np.void):  # type: ignore[misc]
    """Its fields are attributes, as they are in compiled code."""

    __getattr__ = np.void.__getitem__
    __setattr__ = np.void.__setitem__


def _with_attributes(value: Any) -> Any:
    if isinstance(value, Packed):
        if "_interpreted" not in value.__dict__:
            twin = object.__new__(type(value))
            own = {field.name: _with_attributes(getattr(value, field.name)) for field in fields(value)}  # type: ignore[arg-type]
            twin.__dict__.update(own, _interpreted=None)
            value.__dict__["_interpreted"] = twin
        return value.__dict__["_interpreted"] or value
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view(np.dtype((_Record, value.dtype)))
    return value


def interpreted(function: Callable[..., object]) -> Callable[..., object]:
    @wraps(function)
    def run(*arguments: Any) -> object:
        with np.errstate(all="ignore"):  # Infinity and NaN are results like any other.
            return function(*map(_with_attributes, arguments))

    return run
