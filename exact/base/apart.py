"""Runs a long call into a C library in another process, since only ending that can end the call."""

import atexit
import pickle
import select
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from exact.base.deadline import charge, check_limit
from exact.base.errors import LimitReached
from exact.base.interruption import check_overdue

R = TypeVar("R")

_START = "import sys; sys.path[:] = sys.argv[1:]; from exact.base.apart import serve; serve()"
_EVERY = 0.05
_idle: list["subprocess.Popen[bytes]"] = []


def apart(work: Callable[[], R]) -> R:
    """Return work(), or raise what it raises; or `TimeUp` at the limit. All must be fit for pickle."""
    if sys.platform == "win32":  # It cannot wait on a pipe.
        return work()
    process = _idle.pop() if _idle else None
    if process is None or process.poll() is not None:  # Ctrl-C ends an idle one too.
        process = _started()
    assert process.stdin and process.stdout
    try:
        pickle.dump(work, process.stdin)
        process.stdin.flush()
        while not select.select([process.stdout], [], [], _EVERY)[0]:
            check_overdue()
            check_limit()
        result, error, seconds = pickle.load(process.stdout)
    except BaseException as failure:
        _end(process)
        if isinstance(failure, EOFError | BrokenPipeError):
            raise LimitReached("a worker process died, perhaps for lack of memory") from None
        raise
    _idle.append(process)
    charge(seconds)
    if error:
        raise error
    answer: R = result
    return answer


def serve() -> None:
    """Answer the calls that come on the standard input, until it is closed."""
    with suppress(EOFError, BrokenPipeError):
        while True:
            work = pickle.load(sys.stdin.buffer)
            start, result, error = time.thread_time(), None, None
            try:
                result = work()
            except Exception as raised:
                error = raised
            pickle.dump((result, error, time.thread_time() - start), sys.stdout.buffer)
            sys.stdout.buffer.flush()


def _started() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-c", _START, *sys.path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )


def _end(process: "subprocess.Popen[bytes]") -> None:
    with suppress(BrokenPipeError), process:
        process.kill()


@atexit.register
def _end_the_idle() -> None:
    while _idle:
        _end(_idle.pop())
