"""The decorator for the kernel's functions."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

from monitor.thermal.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., object])


def compiled(function: Function) -> Function:
    """Compile plain loops over arrays. They may not allocate, which frees them from reference counting."""
    # numba would notice a change in a function's own file only, not in those that it calls.
    folder = cache_folder("kernel", "thermal", "protection")
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        decorate = numba.njit(
            cache=folder is not None,
            error_model="numpy",
            fastmath={"contract", "reassoc", "nsz", "arcp"},  # NaN and infinity keep their meaning.
            no_cfunc_wrapper=True,
            _nrt=False,
        )
        return cast(Function, decorate(function))
    finally:
        numba.config.CACHE_DIR = usual
