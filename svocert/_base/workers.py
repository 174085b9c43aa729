"""Runs independent tasks in worker processes."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import nullcontext
from typing import Any, TypeVar

from exact.base.errors import InputError, LimitReached, quoted
from svocert._base.values import count

T = TypeVar("T")
R = TypeVar("R")


def worker_count(jobs: int) -> int:
    """Read a number of processes; 0 stands for one on each core."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return count(jobs, 0, 1024, "jobs") or cores


def _prepare() -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def follow() -> None:
        if parent:
            parent.join()
            os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


def results(work: Callable[[T], R], tasks: Sequence[T], jobs: int) -> Generator[R, None, None]:
    """Yield work(task) for each task, in order."""
    if min(jobs, len(tasks)) <= 1:
        yield from map(work, tasks)
        return
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(min(jobs, len(tasks)), multiprocessing.get_context("spawn"), _prepare)
    try:
        yield from pool.map(work, tasks)
    except BaseException as error:
        for child in set(multiprocessing.active_children()) - others:
            child.kill()
        if isinstance(error, BrokenExecutor):
            raise LimitReached(
                "a worker process died, perhaps for lack of memory; try with one job"
            ) from None
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def on_cluster(work: Callable[[T], R], tasks: Sequence[T], scheduler: Any) -> Generator[R, None, None]:
    """Yield work(task) for each task, in order, from a Dask cluster whose workers have svocert."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("scheduler: Dask is not installed; install svocert's extra [dask]") from None
    try:
        with (
            Client(scheduler, set_as_default=False)
            if isinstance(scheduler, str)
            else nullcontext(scheduler) as client
        ):
            for future in client.map(work, tasks, pure=False):
                yield future.result()
    except (OSError, KilledWorker, ModuleNotFoundError, ValueError) as error:
        raise InputError(f"scheduler {quoted(scheduler)}: {error}") from None
