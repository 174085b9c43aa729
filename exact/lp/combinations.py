"""Programs over a few inequalities a_i·x ≤ b_i, solved for the multipliers: a basis then has one row for each x_j.

    minimise Σ λ_i b_i   subject to   Σ λ_i a_i = c,   λ ≥ 0

This is the dual of max c·x, so one solve gives both the multipliers and a maximiser.
"""

from collections.abc import Sequence

from exact.base.rational import ZERO, Q, Row, Vector
from exact.lp.program import Optimal, Program
from exact.lp.solver import solve


def multipliers(rows: Sequence[Row], c: Vector, floor: Q | None = None) -> list[Q] | None:
    """Return λ ≥ 0 with Σ λ_i a_i = c and the least Σ λ_i b_i that is not below `floor`; None if there is no least.

    With c = 0 and a negative floor this finds a contradiction.
    """
    best = _cheapest(rows, c, floor)
    return None if best is None else list(best.point[: len(rows)])


def maximiser(rows: Sequence[Row], c: Vector) -> Vector | None:
    """Return a point that maximises c·x, or None if and only if the set is empty or has no end along c."""
    best = _cheapest(rows, c)
    # At the optimum no reduced cost −b_i − a_i·y is positive, so x = −y keeps to every row.
    return None if best is None else tuple(-y for y in best.duals)


def _cheapest(rows: Sequence[Row], c: Vector, floor: Q | None = None) -> Optimal | None:
    program = Program()
    for _ in rows:
        program.variable(low=ZERO)
    for j, value in enumerate(c):
        program.equation([(i, a[j]) for i, (a, _) in enumerate(rows) if a[j]], value)
    costs = [(i, b) for i, (_, b) in enumerate(rows) if b]
    if floor is not None:
        program.between(costs, floor, None)
    answer = solve(program, {i: -b for i, b in costs})
    return answer if isinstance(answer, Optimal) else None
