"""Linear programs in doubles, by HiGHS. An answer is a hint; a failure is None and decides nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from float_impl.base.rounding import Array


@dataclass(slots=True)
class SparseRows:
    """Rows low ≤ M z ≤ high of a program, with M held sparsely."""

    counts: Any
    columns: Any
    values: Array
    low: Array
    high: Array

    @staticmethod
    def of(M: Array, low: Array, high: Array) -> "SparseRows":
        """Return the block of a dense matrix."""
        kept = np.abs(M) > 1e-12
        return SparseRows(kept.sum(axis=1), kept.nonzero()[1], M[kept], low, high)


class FloatProgram:
    """Maximises one objective after another over the same constraints, with warm starts."""

    def __init__(
        self,
        blocks: Sequence[tuple[int, SparseRows]],
        low: Array,
        high: Array,
        once: bool = False,
        seconds: float | None = None,
    ) -> None:
        """Stack `blocks`, each given with its first column; `low` ≤ z ≤ `high`. `once`: solved just once."""
        self._highs = solver = highspy.Highs()
        # HiGHS can cycle without counting iterations, so each objective has so many seconds.
        self._patience = max(seconds, 0.01) if seconds else 600.0 if once else 20.0
        # "threads" is left alone: HiGHS refuses to run if it differs from that of an earlier solver.
        for option, value in (
            ("output_flag", False),
            ("presolve", "on" if once else "off"),
            ("simplex_scale_strategy", 0),
            ("small_matrix_value", 1e-12),
            ("primal_feasibility_tolerance", 1e-9),
            ("dual_feasibility_tolerance", 1e-10),
        ):
            solver.setOptionValue(option, value)
        counts, values, lows, highs = (
            np.concatenate([getattr(block, name) for _, block in blocks])
            for name in ("counts", "values", "low", "high")
        )
        columns = np.concatenate([block.columns + first for first, block in blocks]).astype(np.int32)
        starts = (np.cumsum(counts) - counts).astype(np.int32)
        solver.setOptionValue("simplex_iteration_limit", 1000 + 50 * (len(low) + len(lows)))
        statuses = (
            solver.addVars(len(low), low, high),
            solver.addRows(len(lows), lows, highs, len(values), starts, columns, values),
        )
        # HiGHS refuses numbers beyond its range, and would then solve what is left.
        self._whole = highspy.HighsStatus.kError not in statuses
        solver.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self._cost = np.zeros(len(low))

    def maximise(self, cost: Array) -> float | None:
        """Return the maximum of cost·z."""
        if not self._whole:
            return None
        changed = np.flatnonzero(cost != self._cost).astype(np.int32)
        self._highs.changeColsCost(len(changed), changed, cost[changed])
        self._cost = cost
        # HiGHS holds its limit against the time of all its solves together.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + self._patience)
        for attempt in range(2):
            self._highs.run()
            status = self._highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                return float(self._highs.getObjectiveValue())
            if status == highspy.HighsModelStatus.kInfeasible or attempt:
                break
            self._highs.clearSolver()
            self._highs.setOptionValue("simplex_scale_strategy", 2)
        return None

    def bound(self, columns: Any, low: Array, high: Array) -> None:
        """Change the bounds of some variables."""
        self._highs.changeColsBounds(len(columns), np.asarray(columns, dtype=np.int32), low, high)

    def limit_row(self, row: int, high: float) -> None:
        """Give a row this upper bound, and no lower one."""
        self._highs.changeRowBounds(row, -np.inf, high)

    def limit_rows(self, rows: Any, high: Array) -> None:
        """Do so for several."""
        self._highs.changeRowsBounds(
            len(rows), np.asarray(rows, dtype=np.int32), np.full(len(rows), -np.inf), high
        )

    @property
    def pivots(self) -> int:
        """The pivots of the last solve."""
        return int(self._highs.getInfo().simplex_iteration_count)

    @property
    def point(self) -> Array:
        """The last maximiser."""
        return np.array(self._highs.getSolution().col_value)

    @property
    def duals(self) -> Array:
        """The last multipliers on the rows: positive on an upper bound, negative on a lower one."""
        return np.array(self._highs.getSolution().row_dual)

    @property
    def ray(self) -> Array | None:
        """Multipliers, up to their sign, by which the rows seem to contradict each other."""
        _, found, values = self._highs.getDualRay()
        return np.array(values) if found else None
