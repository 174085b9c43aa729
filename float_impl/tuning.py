"""Chooses an observer, and its budget, for a problem."""

from exact.facts import Engine
from exact.problem import ProblemData
from float_impl.enlargement import Enlargement
from float_impl.planar import PlanarObserver
from float_impl.window import WindowObserver


def float_observer(problem: ProblemData, enlargement: Enlargement, method: str, effort: float) -> Engine:
    """Return the observer for `problem`; its edges or its window grow in proportion to `effort`."""
    if method != "hull":
        from float_impl.orthants import OrthantObserver

        return OrthantObserver(problem.initial, enlargement, max(4, round(64 * effort)), method == "printed")
    if problem.n == 2:
        return PlanarObserver(problem.initial, enlargement, max(4, round(64 * effort)))
    return WindowObserver(problem.initial, enlargement, window_length(problem, effort))


def window_length(problem: ProblemData, effort: float) -> int:
    """Return how many past steps the linear programs look at."""
    return 1 if problem.n == 1 else max(1, round(40 * effort))
