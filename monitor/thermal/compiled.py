"""Decorators for the kernel's functions: plain loops over arrays.

They may not allocate, which frees them from reference counting.
"""

import logging
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from monitor.thermal.cache import kernel_folder

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., object])

_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},  # NaN and infinity keep their meaning.
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once why a first start is slow: on a terminal, or in the daemon's log."""

    given = False

    def on_start(self, compiling: Any) -> None:
        if not self.given and compiling.data["dispatcher"].py_func.__module__.startswith("monitor."):
            self.given = True
            level = logging.WARNING if os.isatty(2) else logging.INFO
            log.log(level, "Compiling the estimators, once for this installation; it takes about 20 s.")

    def on_end(self, compiled: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def compiled(function: Function) -> Function:
    """Machine code that Python can call. Each of these adds about a second to a first start, so they are few."""
    folder = kernel_folder()
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        return cast(Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = usual


def inlined(function: Function) -> Function:
    """Part of whatever compiled code calls it. Called from Python, it is plain Python."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """As `inlined`, for a function too large to repeat at each call."""
    return cast(Function, register_jitable(**_OPTIONS)(function))
