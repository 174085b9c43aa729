"""Witnesses near the ends of the constant parameters' proved ranges, which show how little is left to narrow.

From a trajectory that fits, linear programs push one parameter outward, each with the plant made linear about the last
one's solution. The point at which they end is pulled back towards their start until a trajectory really fits.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from certificates.trajectories.moves import Candidate
from certificates.trajectories.scenarios import Scenario
from certificates.trajectories.trajectory_lp import Search
from certificates.trajectories.witness import Witness, Witnesses
from exact.model.shape import uncertain
from float_impl.base.rounding import Array

_WORK = 250_000
"""The budget for an effort of 1. A program counts its states and disturbances, and the following besides."""
_WORK_FOR_A_STEP, _WORK_FOR_A_MATRIX = 4, 8
_ROUNDS = 10
_NEAR, _SETTLED = 0.01, 0.02
"""On a range scaled to [−1, 1]: how near an end serves, and the step after which a parameter is pushed no further."""
_KEPT_ROOM = 0.01
"""The share of the start's room on the bounds that is kept for the error of making the plant linear."""
_PULLS = (0.0, 0.01, 0.04, 0.15, 0.5)
_MARGIN = 1e-7


def _work(search: Search) -> int:
    """Return what one program counts for."""
    each_step = _WORK_FOR_A_STEP + search.problem.n + search.disturbances
    matrices = search.moves.kinds * (1 + len(search.box))
    return len(search.samples) * each_step + matrices * _WORK_FOR_A_MATRIX


class RangeEnds:
    """Looks for witnesses beside a `known` one, whose search spans the proved ranges. They keep its outliers and onset."""

    def __init__(self, witnesses: Witnesses, known: Scenario, effort: float) -> None:
        self._witnesses, self._known, self._search = witnesses, known, known.search
        self._programs_left = effort * _WORK // _work(known.search)
        self._values = [known.candidate.p[-1]]
        self.out_of_budget = False
        """Whether some end has been left out, or given up early, for that reason."""

    def witnesses(self) -> Iterator[Witness]:
        """Yield at most one witness for each end of each range."""
        search = self._search
        if search.fault and search.fault.onset is None:
            return
        start = self._known.candidate
        for r in uncertain(search.box):
            for sign in (1, -1):
                goal = sign * np.eye(len(search.box))[r]
                if self._farthest(goal) >= 1 - _NEAR:
                    continue
                if found := self._pulled_back(self._pushed(start, goal), start, goal):
                    yield found

    def _farthest(self, goal: Array) -> float:
        return max(float(goal @ p) for p in self._values)

    def _pushed(self, start: Candidate, goal: Array) -> Candidate:
        """Return a candidate with about the largest goal·p. It fits only the plant as it was last made linear."""
        margin, around, trust = max(_KEPT_ROOM * start.score, 10 * _MARGIN), start, 2.0
        last = np.zeros_like(start.p)
        for _ in range(_ROUNDS):
            if self._programs_left <= 0:
                self.out_of_budget = True
                break
            self._programs_left -= 1
            moved = self._search.pushed(around, goal, margin, trust)
            if moved is None:
                break
            change, around = moved.p - around.p, moved
            step = float(np.abs(change).max())
            if step < _SETTLED:
                break
            if (change * last).sum() < 0:
                trust = step / 2  # Where the boundary is curved, the solutions jump to and fro.
            last = change
        return around

    def _pulled_back(self, far: Candidate, start: Candidate, goal: Array) -> Witness | None:
        """Return the first witness on the way from `far` to the start, if it goes beyond those so far."""
        for pull in _PULLS:
            p = far.p + pull * (start.p - far.p)
            if goal @ p[-1] <= self._farthest(goal) + _NEAR / 10:
                break
            self._programs_left -= 1
            instant = far.instant + pull * (start.instant - far.instant)
            candidate = self._search.again(replace(far, p=p, instant=instant), _MARGIN)
            if candidate is None or candidate.score <= 0:
                continue
            if found := self._witnesses.following(self._known._replace(candidate=candidate), cheaply=True):
                self._values.append(p[-1])
                return found
        return None
