"""The simplex method in rationals, from any basis. It mostly just confirms the one that the doubles propose."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from exact.base.deadline import check_time
from exact.base.rational import ONE, ZERO, Q
from exact.lp.elimination import LU
from exact.lp.program import Answer, Infeasible, Objective, Optimal, Program, Terms, Unbounded


@dataclass(frozen=True)
class Basis:
    """The basic variables, and those of the others that rest on their upper bound.

    The index −1 − i stands for an artificial variable of row i, which has to be zero.
    """

    basic: frozenset[int] = frozenset()
    high: frozenset[int] = frozenset()


class _Vertex(NamedTuple):
    factors: LU
    basic: dict[int, Q]
    point: list[Q]


def _column(program: Program, j: int) -> Terms:
    return program.columns[j] if j >= 0 else [(-1 - j, ONE)]


def _bounds(program: Program, j: int) -> tuple[Q | None, Q | None]:
    return (program.low[j], program.high[j]) if j >= 0 else (ZERO, ZERO)


def _vertex(program: Program, basis: Basis, most_bits: int | None) -> _Vertex:
    """Solve for the basic variables. A singular basis is mended with artificial ones."""
    height = len(program.rows)
    factors = LU({j: _column(program, j) for j in sorted(basis.basic)}, height, most_bits)
    if not len(factors.pivots) == height == len(basis.basic):
        uncovered = set(range(height)) - {pivot.row for pivot in factors.pivots}
        mended = frozenset(pivot.column for pivot in factors.pivots) | {-1 - i for i in uncovered}
        return _vertex(program, Basis(mended, basis.high), most_bits)
    point, rhs = [ZERO] * len(program.columns), list(program.rhs)
    for j, (low, high) in enumerate(zip(program.low, program.high, strict=True)):
        if j not in basis.basic and (
            side := high if high is not None and (low is None or j in basis.high) else low
        ):
            point[j] = side
            for i, entry in program.columns[j]:
                rhs[i] -= entry * side
    basic = factors.solve(rhs, most_bits)
    for j, value in basic.items():
        if j >= 0:
            point[j] = value
    return _Vertex(factors, basic, point)


def _violations(program: Program, basic: dict[int, Q]) -> dict[int, Q]:
    """Return the slope of minus the total violation: 1 for a variable below its bounds, −1 for one above."""
    slopes = {}
    for j, value in basic.items():
        low, high = _bounds(program, j)
        if low is not None and value < low:
            slopes[j] = ONE
        elif high is not None and value > high:
            slopes[j] = -ONE
    return slopes


def pivots(
    program: Program, objective: Objective, basis: Basis, most_bits: int | None = None
) -> Iterator[Answer | None]:
    """Yield None before each pivot, and at last the answer. While the point is not feasible, that is sought first."""
    stalled = 0
    while True:
        check_time()
        factors, basic, point = _vertex(program, basis, most_bits)
        violations = _violations(program, basic)
        duals = factors.solve_transposed(violations or dict(objective), len(program.rows))
        costs = program.reduced_costs({} if violations else objective, duals)
        improving = [
            j
            for j, cost in costs.items()
            if cost
            and j not in basic
            and ((side := program.high[j] if cost > 0 else program.low[j]) is None or side != point[j])
        ]
        if not improving:
            value = sum((cost * point[j] for j, cost in objective.items()), ZERO)
            yield Infeasible(duals) if violations else Optimal(value, point, duals)
            return
        yield None
        # Bland's rule cannot cycle, but is slow; so it serves only while the point does not move.
        entering = min(improving) if stalled > 4 else max(improving, key=lambda j: abs(costs[j]))
        sign, column = ONE if costs[entering] > 0 else -ONE, [ZERO] * len(program.rows)
        for i, entry in program.columns[entering]:
            column[i] = -sign * entry
        ray = factors.solve(column) | {entering: sign}
        blocks = list(_blocks(program, basic | {entering: point[entering]}, ray))
        if not blocks:
            yield Unbounded(point, [ray.get(j, ZERO) for j in range(len(point))])
            return
        length, leaving, on_high = min(blocks)
        stalled = 0 if length else stalled + 1
        high = basis.high | {leaving} if on_high else basis.high - {leaving}
        basis = Basis(frozenset(basic.keys() | {entering}) - {leaving}, high)


def _blocks(program: Program, values: dict[int, Q], ray: dict[int, Q]) -> Iterator[tuple[Q, int, bool]]:
    """Yield (length, variable, whether it is the upper bound) for the first bound that each variable meets."""
    for j, slope in ray.items():
        (low, high), value = _bounds(program, j), values[j]
        if slope > 0:
            if low is not None and value < low:
                yield (low - value) / slope, j, False
            elif high is not None and value <= high:
                yield (high - value) / slope, j, True
        elif slope < 0:
            if high is not None and value > high:
                yield (high - value) / slope, j, True
            elif low is not None and value >= low:
                yield (low - value) / slope, j, False
