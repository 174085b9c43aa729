"""Solves a program exactly: the doubles propose a basis, refinement mends it, and exact pivots have the last word."""

from collections.abc import Sequence
from functools import cached_property
from statistics import median_low

import numpy as np

from exact.base.rational import ZERO, Q, Row, Vector, binary_order, power_of_two, rational
from exact.lp.program import Answer, Infeasible, Objective, Optimal, Program, Unbounded
from exact.lp.proposer import Failure, Proposer, scaled
from exact.lp.refinement import MOST_BITS, Approximation, Refiner
from exact.lp.simplex import Basis, pivots

_FEW_ROWS = 3
"""Up to so many rows, exact pivots alone are done sooner than HiGHS is set up and asked."""


class Solver:
    """Solves one objective after another over a program, which may grow in between."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self._proposer = Proposer(program)

    @cached_property
    def _refiner(self) -> Refiner:
        return Refiner(self._proposer)

    def rough(
        self, objective: Objective, room: float = 0.0, ranges: Sequence[tuple[Q, Q]] = ()
    ) -> Approximation | Failure:
        """Return what the doubles find, with each bound moved inward by the share `room` of its range.

        For this solve, `ranges` replace those of the first variables.
        """
        data = self._proposer.data(objective, room)
        if ranges:
            data = data._replace(low=data.low.copy(), high=data.high.copy())
            for j, (ends, unit) in enumerate(zip(ranges, self.program.units, strict=False)):
                data.low[j], data.high[j] = (scaled(end, -unit) for end in ends)
        found = self._proposer.solve(data)
        if isinstance(found, Failure):
            return found
        program, unit = self.program, self.program.unit_of(objective.items())
        found.duals[abs(found.duals) < 1e-14] = 0
        return Approximation(
            _Unscaled(found.point.tolist(), program.units, 0, 1),
            _Unscaled(found.duals.tolist(), program.row_units, unit, -1),
        )

    def refined(
        self, objective: Objective, dual_bits: int, primal_bits: int, room_bits: int | None = None
    ) -> Approximation | Failure:
        """Return about that many right bits, for the bounds moved inward by 2^−`room_bits`."""
        try:
            with np.errstate(over="raise"):
                return self._refiner.refine(
                    objective, min(dual_bits, MOST_BITS), min(primal_bits, MOST_BITS), room_bits
                )
        except (OverflowError, FloatingPointError):
            # A proposal so wrong that it, or its residual, is beyond the doubles once it is in fixed point.
            return Failure.OTHER

    def exact(self, objective: Objective, most_bits: int | None = None) -> Answer:
        """Return a verified answer. Raises `TooLong` if that takes numbers of more than `most_bits`."""
        return _verified(self.program, objective, self._search(objective, most_bits))

    def _search(self, objective: Objective, most_bits: int | None) -> Answer:
        basis, failure = Basis(), None
        for bits in (0, 70, MOST_BITS):
            found = (
                self.refined(objective, bits, bits)
                if bits
                else self._proposer.solve(self._proposer.data(objective))
            )
            if isinstance(found, Failure):
                failure = found
                break
            basis = self._proposer.basis()
            if answer := next(pivots(self.program, objective, basis, most_bits)):
                return answer
        if failure is Failure.SEEMS_INFEASIBLE and not self.program.is_elastic:
            elastic, misses = self.program.elastic()
            least = Solver(elastic).exact(misses, most_bits)
            assert isinstance(least, Optimal)
            if least.value < 0:
                return Infeasible(least.duals)
            basis = _basis_at(self.program, least.point)
        return next(filter(None, pivots(self.program, objective, basis, most_bits)))


def solve(program: Program, objective: Objective) -> Answer:
    """Return a verified answer for one objective."""
    if len(program.rows) > _FEW_ROWS:
        return Solver(program).exact(objective)
    return _verified(program, objective, next(filter(None, pivots(program, objective, Basis()))))


def _verified(program: Program, objective: Objective, answer: Answer) -> Answer:
    if not program.confirms(objective, answer):
        raise AssertionError("the simplex method's answer does not verify")
    return answer


class _Unscaled(Sequence[Q]):
    """Doubles of the scaled program as rationals of the program itself. Few are read, so each is converted on demand."""

    def __init__(self, values: list[float], units: list[int], offset: int, sign: int) -> None:
        self._values, self._units, self._offset, self._sign = values, units, offset, sign

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, index: int) -> Q:  # type: ignore[override]
        value = self._values[index]
        return (
            rational(value) * power_of_two(self._offset + self._sign * self._units[index]) if value else ZERO
        )


def _basis_at(program: Program, point: Sequence[Q]) -> Basis:
    """Return a basis for a vertex; the simplex method fills it up with artificial variables."""
    high = {j for j, side in enumerate(program.high) if side is not None and side == point[j]}
    low = {j for j, side in enumerate(program.low) if side is not None and side == point[j]}
    return Basis(frozenset(range(len(program.columns))) - high - low, frozenset(high))


def balanced_units(rows: Sequence[Row], n: int) -> list[int]:
    """Return a unit for each variable under which the terms and the bound of each row are of like size."""
    sizes = [{j: binary_order(v) for j, v in enumerate((*c, b)) if v} for c, b in rows]
    units = [0] * (n + 1)  # The last belongs to the bounds.
    for _ in range(6):
        wishes: list[list[int]] = [[] for _ in units]
        for row in filter(None, sizes):
            middle = median_low(size + units[j] for j, size in row.items())
            for j, size in row.items():
                wishes[j].append(middle - size)
        units = [median_low(own) if own else 0 for own in wishes]
    return [unit - units[n] for unit in units[:n]]


def maximise(rows: Sequence[Row], c: Vector) -> Answer:
    """Solve max c·x subject to a·x ≤ b for each row (a, b). The answer has one dual, at least 0, for each row."""
    program, n = Program(), len(c)
    for unit in balanced_units(rows, n):
        program.variable(unit=unit)
    for a, b in rows:
        program.between([(j, v) for j, v in enumerate(a) if v], None, b)
    answer = Solver(program).exact({j: v for j, v in enumerate(c) if v})
    if isinstance(answer, Optimal):
        return Optimal(answer.value, answer.point[:n], answer.duals)
    return Unbounded(answer.point[:n], answer.ray[:n]) if isinstance(answer, Unbounded) else answer
