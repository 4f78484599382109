"""Decorators for the kernel's functions: plain loops over arrays.

They may not allocate, which frees them from reference counting.
"""

import logging
import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, compiler, event, serialize
from numba.extending import register_jitable

from monitor.thermal.cache import keep, kernel_folder, recall
from monitor.thermal.interpreted import interpreted, stand_in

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
            log.log(level, "Compiling the estimators, once for this installation; it takes about 30 s.")

    def on_end(self, compiled: Any) -> None:
        pass


event.register("numba:compile", _Notice())


class _KeptCode(caching.NullCache):  # type: ignore[misc]
    """In place of numba's own cache, which loads a damaged file unchecked and raises on a full disk."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def _key(self, signature: Any, target: Any) -> str:
        return repr((self._name, str(signature), numba.__version__, target.codegen().magic_tuple()))

    def load_overload(self, signature: Any, target: Any) -> Any:
        target.refresh()
        if parts := recall(kernel_folder(), self._key(signature, target)):
            with suppress(Exception):  # Then it is compiled.
                return compiler.CompileResult._rebuild(target, *parts)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # Those are addresses in this process.
            key = self._key(signature, result.target_context)
            keep(kernel_folder(), key, serialize.dumps(result._reduce()))


def compiled(function: Function) -> Function:
    """Machine code that Python can call. Each of these adds about a second to a first start, so they are few."""
    plain = interpreted(function)
    if numba.config.DISABLE_JIT:
        return cast(Function, plain)
    dispatcher = numba.njit(**_OPTIONS)(function)
    dispatcher._cache = _KeptCode(function)
    # numba asks this for something to call only when it has no machine code for the arguments.
    compile_for = dispatcher._compile_for_args
    dispatcher._compile_for_args = lambda *arguments: plain if stand_in.applies() else compile_for(*arguments)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Part of whatever compiled code calls it. Called from Python, it is plain Python."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """As `inlined`, for a function too large to repeat at each call."""
    return cast(Function, register_jitable(**_OPTIONS)(function))
