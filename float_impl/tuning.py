"""Chooses an observer, and its budget, for a problem."""

from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from exact.base.rational import nearest
from exact.model.facts import Engine
from exact.model.problem import InitialSet, ProblemData
from float_impl.base.enlargement import Enlargement
from float_impl.base.rounding import Array, doubles
from float_impl.plane.cases import CaseObserver
from float_impl.plane.observer import PlanarObserver

if TYPE_CHECKING:
    from float_impl.window.observer import WindowObserver

_EDGES, _EDGES_OF_A_CELL = 64, 14
_WINDOW, _WINDOW_FOR_MANY_STATES, _LONGEST_WINDOW = 8, 12, 22
_FEW_STATES, _STATE_VARIABLES, _DISTURBANCE_VARIABLES = 8, 88, 48
_CUTS_FOR_EACH_STATE, _FEWEST_CUTS, _MOST_CUTS = 6, 24, 48


def float_observer(
    problem: ProblemData,
    enlargement: Enlargement,
    method: str,
    effort: float,
    prove: bool = True,
    cases: bool = False,
) -> Engine:
    """Return the observer for `problem`; its edges, or its window, retained cuts and pivots, grow in proportion to `effort`.

    With `cases`, it can be merged.
    """
    celled = problem.constant_parameters and any(
        low < high for region in problem.regions for low, high in region.box
    )
    facets = max(4, round((_EDGES_OF_A_CELL if celled else _EDGES) * effort))
    if method != "hull":
        from float_impl.orthants.observer import OrthantObserver

        return OrthantObserver(problem.initial, enlargement, facets, printed=method == "printed")
    if problem.n == 2:
        return (
            CaseObserver(problem.initial, facets)
            if cases
            else PlanarObserver(problem.initial, enlargement, facets)
        )
    from float_impl.window.observer import (
        Sizes,
        WindowObserver,
    )  # It loads the compiler, which the plane does without.

    if problem.n == 1:
        return WindowObserver(problem.initial, enlargement, Sizes(window=1, cuts=0, effort=effort), prove)
    window = max(2, round(effort * _window_length(problem)))
    return WindowObserver(
        problem.initial, enlargement, Sizes(window, round(effort * _cuts(problem.n)), effort), prove
    )


def lifted_observer(
    problem: ProblemData, initial: InitialSet, effort: float, prove: bool
) -> "WindowObserver":
    """Return an observer of the states and the constant parameters, which start in `initial`."""

    from float_impl.window.observer import Sizes, WindowObserver

    sizes = Sizes(
        max(2, round(effort * _WINDOW)),
        round(effort * _cuts(len(initial.lower))),
        effort,
    )
    return WindowObserver(initial, Enlargement.parse("rigorous"), sizes, prove)


def _cuts(n: int) -> int:
    return min(max(_FEWEST_CUTS, _CUTS_FOR_EACH_STATE * n), _MOST_CUTS)


def _window_length(problem: ProblemData) -> float:
    """Return how many past steps the linear programs look at.

    Retained cuts sum up the past well, unless the states are many, or a parameter that varies multiplies them.
    With few disturbances a set is thin and has many facets, so the window spans three time constants, up to two
    steps for each state. Such steps add few variables.
    """
    n = problem.n
    usual = _WINDOW_FOR_MANY_STATES if n > _FEW_STATES else _WINDOW
    if not problem.multiplies_state:
        longest = min(2 * n, _LONGEST_WINDOW, _DISTURBANCE_VARIABLES // max(len(problem.disturbance), 1))
        return max(usual, min(3 * _memory(problem), longest)) if longest > usual else usual
    if n <= _FEW_STATES and not problem.constant_parameters:
        return min(max(_WINDOW, _memory(problem)), _LONGEST_WINDOW, _STATE_VARIABLES // n)
    return usual


def _nominal(problem: ProblemData) -> tuple[Array, Array]:
    """Return (A, G) of one step x ↦ A x + G d with |d| ≤ 1, at the centre of the first region."""
    n = problem.n
    centre = tuple((low + high) / 2 for low, high in problem.regions[0].box)
    M = doubles(problem.plant.at(centre))  # [A B L offset]
    if problem.sampling:
        from scipy.linalg import expm

        square = np.eye(M.shape[1], n) @ M  # With rows of zeros below.
        M = expm(square * nearest(problem.sampling.period))[:n]
    A, _, L, _ = np.hsplit(M, [n, n + problem.inputs, M.shape[1] - 1])
    (disturbance,) = doubles([problem.disturbance])
    return A, L * disturbance


@lru_cache(maxsize=16)
def _memory(problem: ProblemData) -> float:
    """Return the slowest time constant, in steps, of a Kalman filter with noise of the same sizes.

    That is 1 / (1 − ρ(A − K C)), with the gain K that the Riccati recursion settles on.
    """
    if problem.varying or problem.signal_bounds or problem.irregular or problem.uncertain_outputs:
        return np.inf
    A, G = _nominal(problem)
    C = doubles(problem.plant.output)[:, : problem.n]
    (noise,) = doubles([problem.noise])
    lower, upper = doubles([problem.initial.lower, problem.initial.upper])
    R, P = np.diag(noise**2), np.diag((upper - lower) ** 2)
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        for _ in range(200):
            K = A @ P @ C.T @ np.linalg.pinv(C @ P @ C.T + R)
            closed_loop = A - K @ C
            P = closed_loop @ P @ closed_loop.T + K @ R @ K.T + G @ G.T
        spectral_radius = np.abs(np.linalg.eigvals(closed_loop)).max()
        return float(1 / max(1 - spectral_radius, 1e-9))
    return np.inf
