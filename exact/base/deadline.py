"""A budget on time. Long exact work looks at the clock between its parts, and gives up as undecided."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from exact.base.errors import LimitReached

_current: ContextVar[tuple[float, float] | None] = ContextVar("deadline", default=None)
_elsewhere: ContextVar[float] = ContextVar("processor time elsewhere", default=0.0)
_limit: ContextVar[float | None] = ContextVar("end of this part's share", default=None)
_whole: ContextVar[float | None] = ContextVar("end of the whole command", default=None)


class TimeUp(LimitReached):
    """The user's time limit is reached."""

    def __init__(self, message: str = "the time limit is reached") -> None:
        super().__init__(message)


@contextmanager
def ending_at(end: float | None) -> Iterator[None]:
    """Make the work inside a command of its own, which ends then on the wall clock, or with any limit around it."""
    end = min(filter(None, (end, current_end())), default=None)
    token = _whole.set(end)
    try:
        with until(end):
            yield
    finally:
        _whole.reset(token)


def command_end() -> float | None:
    """Return when the whole command must end; None if there is no limit."""
    return _whole.get()


def current_end() -> float | None:
    """Return when the work at hand must end: with its share, or else with the command."""
    return _limit.get() or _whole.get()


@contextmanager
def until(end: float | None) -> Iterator[None]:
    """Give the work inside until that time on the wall clock, whatever share is around it.

    None is for work that is of no use in part. It never stops by itself, and is interrupted at the command's end.
    """
    token = _limit.set(end)
    try:
        yield
    finally:
        _limit.reset(token)


def share_of_limit(share: float = 1.0) -> float | None:
    """Return when that share of the time that is left will be used; None if there is no limit."""
    end, now = _limit.get(), time.time()
    return None if end is None else now + share * (end - now)


def check_limit() -> None:
    """Raise `TimeUp` if the time limit is reached."""
    if (end := _limit.get()) is not None and time.time() >= end:
        raise TimeUp


def charge(seconds: float) -> None:
    """Count processor time that another process has spent for this thread."""
    _elsewhere.set(_elsewhere.get() + seconds)


def _processor_time() -> float:
    return time.thread_time() + _elsewhere.get()


@contextmanager
def time_budget(seconds: float) -> Iterator[None]:
    """Allow the work inside that much processor time, and no more than any budget around it."""
    own, outer = (_processor_time() + seconds, seconds), _current.get()
    token = _current.set(min(own, outer) if outer else own)
    try:
        yield
    finally:
        _current.reset(token)


def check_time() -> None:
    """Raise `LimitReached` if the budget is spent, or the time limit is reached."""
    check_limit()
    if (current := _current.get()) is not None:
        end, seconds = current
        if _processor_time() > end:
            raise LimitReached(f"one step needs more than the budget of {seconds:g} s")
