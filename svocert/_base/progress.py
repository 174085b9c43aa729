"""Long work: its time limit, and its progress.

The command line shows a bar on a terminal, and otherwise a line now and then.
"""

import numbers
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from typing import ParamSpec, TypeVar

from exact.base.deadline import ending_at
from exact.base.errors import InputError, quoted
from exact.base.interruption import interruptible

P = ParamSpec("P")
R = TypeVar("R")

INTERVAL = 10.0
"""The seconds between two lines."""
_LAST_RESORT = 4.0
"""The seconds past the limit after which a command is ended whatever it is doing, and keeps nothing."""


@dataclass
class _Task:
    label: str
    total: int | None
    done: int = 0


_tasks: ContextVar[list[_Task] | None] = ContextVar("progress", default=None)


@contextmanager
def shown(command: str) -> Iterator[None]:
    """Show the progress of the work inside. The lines come from a thread, so they go on during one long solve."""
    tasks, finished, start = [_Task(command, None)], threading.Event(), time.monotonic()

    def report() -> None:
        while not finished.wait(INTERVAL):
            task = tasks[-1]
            count = f" {task.done} of {task.total}" if task.total else ""
            print(
                f"svocert: {task.label}{count}, after {time.monotonic() - start:.0f} s",
                file=sys.stderr,
                flush=True,
            )

    if not sys.stderr.isatty():
        threading.Thread(target=report, daemon=True).start()
    token = _tasks.set(tasks)
    try:
        yield
    finally:
        finished.set()
        _tasks.reset(token)


@contextmanager
def progress(label: str, total: int | None) -> Iterator[Callable[..., object]]:
    """Yield a function to call after each unit of work, or with a number of units."""
    tasks, task = _tasks.get(), _Task(label, total)

    def tick(done: int = 1) -> None:
        task.done += done

    if tasks is not None and sys.stderr.isatty():
        from tqdm import tqdm

        with tqdm(total=total, desc=label, delay=0.5, leave=False) as bar:
            yield bar.update
        return
    tasks = tasks or []
    tasks.append(task)
    try:
        yield tick
    finally:
        tasks.pop()


def within(seconds: object, work: Callable[[], R]) -> R:
    """Return work(), which has so many seconds, and no more than any limit around it. None adds no limit."""
    if seconds is None:
        return work()
    if isinstance(seconds, bool) or not isinstance(seconds, numbers.Real) or not 0 < float(seconds) < 1e12:
        raise InputError(f"time_limit: must be a number of seconds above 0, not {quoted(seconds)}")
    with ending_at(time.time() + float(seconds)):
        return interruptible(work, _LAST_RESORT)


def limited(command: Callable[P, R]) -> Callable[P, R]:
    """Make a function obey its keyword `time_limit`, in seconds."""

    @wraps(command)
    def within_limit(*arguments: P.args, **keywords: P.kwargs) -> R:
        return within(keywords.get("time_limit"), lambda: command(*arguments, **keywords))

    return within_limit
