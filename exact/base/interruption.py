"""Ends work that does not look at the clock, as Ctrl-C would, once it is past the time limit.

A timer's signal makes the main thread look. Other threads, and systems with no such timer, rely on `check_overdue`.
"""

import math
import signal
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from types import FrameType
from typing import TypeVar

from exact.base.deadline import TimeUp, command_end, current_end

R = TypeVar("R")

GRACE = 0.5
"""The seconds that work has to stop by itself, which keeps more of it."""
_EVERY = 0.05
"""Seconds of processor time. That timer is used because programs keep the wall clock's, SIGALRM, for themselves."""
_FRAGILE = ("importlib", "llvmlite")
"""An import that is broken off may fail for good, and the compiler's callbacks swallow exceptions."""

_due: ContextVar[float | None] = ContextVar("due", default=None)


class _Overdue(BaseException):
    """Passes every handler inside the work, so that none carries on from a half-made state."""


def interruptible(work: Callable[[], R], grace: float = GRACE) -> R:
    """Return work(), or raise `TimeUp` if it lasts `grace` seconds past the limit. What it was changing is then void."""
    if (end := current_end()) is None:
        return work()
    outer = _due.get()
    own_timer = outer is None and _can_signal()
    try:
        try:
            _due.set(end + grace)
            if own_timer:
                signal.setitimer(signal.ITIMER_VIRTUAL, _EVERY, _EVERY)
            return work()
        finally:
            _due.set(outer)
    except _Overdue:
        _due.set(outer)  # The signal may have come within the `finally`.
        raise TimeUp from None
    finally:
        if own_timer:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def check_overdue() -> None:
    """End the `interruptible` work around this call, if its time has come."""
    if (due := _due.get()) is not None and time.time() >= due:
        raise _Overdue


def _can_signal() -> bool:
    """Take the timer's signal, unless the program has its own use for it."""
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        return False
    if signal.getsignal(signal.SIGVTALRM) == signal.SIG_DFL:
        signal.signal(signal.SIGVTALRM, _look)
    return signal.getsignal(signal.SIGVTALRM) is _look


def _look(_: int, frame: FrameType | None) -> None:
    if signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, ()):
        return  # What must not be stopped by Ctrl-C must not be stopped by this.
    # What Numba compiles is kept for all later runs, so it may go on for as long as the command has time.
    spared = (*_FRAGILE, "numba") if time.time() < (command_end() or math.inf) else _FRAGILE
    while frame and frame.f_code is not interruptible.__code__:
        if str(frame.f_globals.get("__name__")).partition(".")[0] in spared:
            return
        frame = frame.f_back
    check_overdue()
