"""A simplex method for small dense programs with many objectives:

    maximise c·z  subject to  low ≤ R z ≤ high  and  |z| ≤ 1.

The dual method finds a feasible point, and restores one when a lazy row is admitted. The primal method goes from
each objective's optimum to the next. Old steps have little bearing on an objective, so it leaves most of them as they
are; the dual method, which must make them feasible each time, takes up to ten times the pivots.

Any multipliers y give the bound Σ y_r·(high_r or low_r) + Σ |c − Rᵀ y|. So a solve can be stopped after a fixed
number of pivots, and what it returns is still true. The caller proves the bound.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from float_impl.base.rounding import Array
from float_impl.window.compiled import kernel, searching, whole
from float_impl.window.pivoting import FEASIBLE, dual_simplex, make_dual_feasible, primal_simplex
from float_impl.window.tableau import (
    Indices,
    Rows,
    Tableau,
    add,
    admit,
    blank_tableau,
    dot,
    price,
    read_bounds,
    read_point,
    reset,
)

__all__ = ["Answers", "Budget", "Indices", "Simplex"]

_PIVOTS_FOR_EACH_VARIABLE = 20
_ADMITTED_SHARE = 0.8
"""A lazy row is admitted if its violation is this share of the worst."""
_DRIFT = 1e-8
"""A tableau that is this far from the rows is built anew."""
_NOISE = 1e-14
"""A multiplier that adds less than this to Rᵀ y is taken for a rounding error."""


@dataclass
class Budget:
    """An `effort` above 1 scales the limit on pivots. The rest is a tally of all the solves that shared this budget."""

    effort: float = 1.0
    solves: int = 0
    pivots: int = 0
    stopped_short: int = 0


class Answers(NamedTuple):
    """For each objective, the multipliers on the rows and the last point. `ray` is zero if the rows can all hold."""

    duals: Array
    points: Array
    ray: Array
    pivots: Indices
    """For each objective; at the limit, the solve has stopped short."""


class Simplex:
    """A program, and its last basis. `high` may be changed between solves. Rows that seldom bind should be `lazy`."""

    def __init__(
        self,
        R: Array,
        low: Array,
        high: Array,
        lazy: NDArray[np.bool_] | None = None,
        budget: Budget | None = None,
    ) -> None:
        self.high = high.copy()
        self._rows = Rows(R, low, self.high, np.zeros(len(R), dtype=np.bool_) if lazy is None else lazy)
        self._tableau = blank_tableau(*R.shape)
        self._work = np.empty((2, R.shape[1] + 1))
        self._budget = budget or Budget()
        self._most_pivots = round(max(self._budget.effort, 1) * _PIVOTS_FOR_EACH_VARIABLE * (R.shape[1] + 8))
        self._warm = False

    def maximise(self, objectives: Array) -> Answers:
        """Solve for each row of `objectives`, whose entries should be at most about 1."""
        solves, count = len(objectives), len(self.high)
        answers = Answers(
            np.zeros((solves, count)),
            np.empty(objectives.shape),
            np.zeros(count),
            np.empty(solves, dtype=np.int64),
        )
        _solve_all(self._rows, objectives, self._most_pivots, self._warm, self._tableau, self._work, answers)
        self._warm = not np.count_nonzero(answers.ray)
        pivots = answers.pivots.tolist()
        self._budget.solves += solves
        self._budget.pivots += sum(pivots)
        self._budget.stopped_short += pivots.count(self._most_pivots)
        return answers


@kernel
def _solve_all(
    rows: Rows, objectives: Array, most: int, warm: bool, tableau: Tableau, work: Array, answers: Answers
) -> None:
    """Solve for each objective, going on each time to the one that is nearest to the last."""
    residual, shortfall = work[0], work[1]
    shortfall[0] = 0
    if warm:
        read_bounds(rows, tableau)
    else:
        reset(rows, tableau)
    for q in range(len(objectives)):
        answers.pivots[q] = -1
    q = whole(0)
    for _ in range(len(objectives)):
        c, z, y = objectives[q], answers.points[q], answers.duals[q]
        pivots = _solve(rows, c, most, tableau, z, answers.ray, shortfall)
        error = _multipliers(rows, c, tableau, y, residual)
        if pivots < most and not max(error, _drift(rows, tableau, z)) < _DRIFT:
            reset(rows, tableau)
            pivots += _solve(rows, c, most - pivots, tableau, z, answers.ray, shortfall)
            _multipliers(rows, c, tableau, y, residual)
        answers.pivots[q] = pivots
        q = _nearest(objectives, c, answers.pivots)


@searching
def _solve(rows: Rows, c: Array, most: int, tableau: Tableau, z: Array, ray: Array, shortfall: Array) -> int:
    """Solve over the admitted rows, and again for as long as the optimum z violates others. Return the pivots."""
    first, pivots = len(rows.R), 0
    price(tableau, first, c)
    for _ in range(len(rows.R) + 1):  # Each round but the last admits a row.
        make_dual_feasible(tableau)
        pivots += dual_simplex(tableau, most - pivots, first, ray, shortfall)
        price(tableau, first, c)
        pivots += primal_simplex(tableau, most - pivots)
        read_point(tableau, first, z)
        if pivots == most or not _admit_violated(rows, tableau, z):
            break
    return pivots


@searching
def _admit_violated(rows: Rows, tableau: Tableau, z: Array) -> bool:
    """Admit the rows that z violates most, and tell whether there were any. Meeting them often mends the others."""
    activities, worst = tableau.for_each_row, 0.0
    for r in range(len(rows.R)):
        if not tableau.admitted[r]:
            activities[r] = dot(rows.R[r], z, len(z))
            worst = max(worst, _violation(rows, r, activities[r]))
    if worst <= FEASIBLE:
        return False
    for r in range(len(rows.R)):
        if not tableau.admitted[r] and _violation(rows, r, activities[r]) >= _ADMITTED_SHARE * worst:
            admit(rows, tableau, r, activities[r])
    return True


@searching
def _violation(rows: Rows, r: int, activity: float) -> float:
    return float(max(activity - rows.high[r], rows.low[r] - activity))


@searching
def _multipliers(rows: Rows, c: Array, tableau: Tableau, y: Array, residual: Array) -> float:
    """Fill in y, from the reduced costs and one step of iterative refinement. Return the largest correction."""
    first, size, numbers = len(rows.R), len(c), tableau.nonbasic.number
    for r in range(first):
        y[r] = 0
    for j in range(size):
        residual[j] = c[j]
    for j in range(size):
        if numbers[j] < first:
            y[numbers[j]] = tableau.reduced[j]
            add(residual, -tableau.reduced[j], rows.R[numbers[j]], size)
    price(tableau, first, residual[:size])
    largest = 0.0
    for j in range(size):
        if numbers[j] < first:
            row, refined = rows.R[numbers[j]], y[numbers[j]] + tableau.reduced[j]
            y[numbers[j]] = refined if abs(refined) * np.sqrt(dot(row, row, size)) > _NOISE else 0.0
            largest = max(largest, abs(tableau.reduced[j]))
    return largest


@searching
def _drift(rows: Rows, tableau: Tableau, z: Array) -> float:
    """Return how far the non-basic rows are at z from where the tableau has them."""
    total, nonbasic = 0.0, tableau.nonbasic
    for j in range(len(z)):
        if nonbasic.number[j] < len(rows.R):
            total += abs(dot(rows.R[nonbasic.number[j]], z, len(z)) - nonbasic.value[j])
    return total


@searching
def _nearest(objectives: Array, c: Array, pivots: Indices) -> int:
    """Return the objective at the least angle to c, of those whose `pivots` are still negative."""
    nearest, largest = whole(-1), -np.inf
    for q in range(len(objectives)):
        if pivots[q] < 0:
            other = objectives[q]
            along = dot(other, c, len(c))
            closeness = along * abs(along) / (dot(other, other, len(c)) + 1e-250)
            if nearest < 0 or closeness > largest:
                nearest, largest = q, closeness
    return nearest
