"""Compiles the observer's inner loops, on first use.

Outside `searching` there is no fast-math: each operation is rounded once, as the bounds in `rounding` assume.
Compiled code allocates nothing, so it does without reference counts.
"""

import inspect
import signal
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., object])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

whole = cast(type[int], np.int64)
"""Keeps the compiler from making a second copy of each callee for a literal."""


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache on disk. A damaged file or a full disk costs a compilation, and nothing else."""

    def _index_key(self, *arguments: Any) -> Any:
        """Numba watches only the kernel's own file. Add those of the compiled functions that it imports."""
        imported = [value for value in self._py_func.__globals__.values() if is_jitted(value)]
        files = sorted({inspect.getfile(function.py_func) for function in imported})
        return super()._index_key(*arguments), tuple(zlib.crc32(Path(file).read_bytes()) for file in files)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # A damaged file can fail in many ways as it is unpickled.
            with suppress(OSError):
                self.flush()  # An empty index lets this compilation replace it.
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Run Python's signal handlers after the work inside, since LLVM's callbacks swallow what a handler raises.

    A signal mask would not do: another thread then takes the signal, and its handler still runs in this one.
    """
    arrived: set[int] = set()

    def deliver(number: int) -> None:
        if number in arrived:
            signal.raise_signal(number)

    with ExitStack() as afterwards:
        if threading.current_thread() is threading.main_thread():
            handled = [number for number in signal.valid_signals() if callable(signal.getsignal(number))]
            # The stack unwinds in reverse, so every handler is back before the first one runs.
            for number in handled:
                afterwards.callback(deliver, number)
            for number in handled:
                before = signal.signal(number, lambda received, _: arrived.add(received))
                afterwards.callback(signal.signal, number, before)
        yield


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk if there is a place for it."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT is set.
        return function
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _OptionalCache(function)
    dispatcher.compile = _signals_deferred()(dispatcher.compile)
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def searching(function: Function) -> Function:
    """Compile a function that only compiled code calls, and on whose rounding no bound rests.

    Its sums may be reordered and fused with products, so that they can use vector instructions.
    """
    freedoms = {"reassoc", "contract"}
    return cast(Function, numba.njit(no_cpython_wrapper=True, fastmath=freedoms, **_OPTIONS)(function))
