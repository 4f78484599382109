"""Decorators for the kernel's functions: plain loops over arrays.

They may not allocate, which frees them from reference counting.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
from numba.extending import register_jitable

from monitor.thermal.cache import kernel_folder

Function = TypeVar("Function", bound=Callable[..., object])

_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},  # NaN and infinity keep their meaning.
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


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
