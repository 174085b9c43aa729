"""Candidates that end far along a direction: for an audit's witnesses, and for inner boxes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from certificates.trajectories.moves import Candidate
from certificates.trajectories.trajectory_lp import Search
from float_impl.base.rounding import Array

Positions: TypeAlias = Mapping[int, Sequence[float]]
"""Parameters scaled to [−1, 1], for some moves, by the steps to which they lead."""

_WIDER_BOUNDS = (1e-6, 0.05, 0.5)
"""The shares by which the bounds are widened, in turn, until a guess at the parameters fits."""
_RESTORING_ROUNDS = 3


def outwards(
    search: Search, goal: Array, margin: float, guess: Positions, fitting: Callable[[], Candidate | None]
) -> Iterator[Candidate]:
    """Yield candidates with ever larger goal·x(N): from a guess at the parameters, or else from some that fit."""
    best = None
    if guess and not search.problem.constant_parameters:
        known = fitting() if len(guess) < len(search.samples) - 1 else None
        start = known or search.origin
        p = start.p.copy()
        for k, position in guess.items():
            p[k - 1] = np.clip(position, -1, 1)
        best = _restored(search, replace(start, p=p), goal, margin)
    if best is None and (known := fitting()):
        best = search.farthest(known, goal, margin)
    if best:
        yield best
        if search.is_uncertain:
            yield from search.improve(best, goal, margin)


def _restored(search: Search, start: Candidate, goal: Array, margin: float) -> Candidate | None:
    """Return the farthest candidate with about the parameters of `start`.

    Those of an optimum leave no room, or less. So the plant is made linear about a trajectory for wider bounds, which
    shows how they must move to gain some.
    """
    if found := search.farthest(start, goal, margin):
        return found
    for wider in _WIDER_BOUNDS:
        around = search.farthest(start, goal, -wider)
        for _ in range(_RESTORING_ROUNDS if around else 0):
            around = around and search.farthest(around, goal, 1e-4 + wider / 10, trust=0.01 + 4 * wider)
            if around and (found := search.farthest(around, goal, margin)):
                return found
    return None
