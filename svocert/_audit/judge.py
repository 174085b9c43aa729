"""Compares sets with ground truth. `audit` and `crosscheck` both rest on this."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from exact.base.rational import ONE, ZERO, Q, Row, Vector, binary_order, dot, nearest
from exact.geometry import polygon
from exact.lp.program import Optimal, Program
from exact.lp.solver import Solver
from exact.truth import Truth
from svocert._files.judgements import Figures


def norm(c: Vector) -> Q:
    """Return Σ|c_i|, or 1 for a zero normal: dividing by it turns an offset into a distance in the max norm."""
    return sum(map(abs, c), ZERO) or ONE


@dataclass(frozen=True)
class Comparison:
    """By how much the truth may exceed each row, and the figures that follow."""

    excess: list[Q]
    radius: float
    figures: Figures

    @property
    def holds(self) -> bool:
        """Whether the set is proved to contain the truth."""
        return all(value <= 0 for value in self.excess)

    def held(self, rows: Sequence[Row]) -> list[Row]:
        """Return the rows that are proved to hold."""
        return [row for row, value in zip(rows, self.excess, strict=False) if value <= 0]

    def broken(self, rows: Sequence[Row]) -> list[int]:
        """Return the rows that may cut into the truth, the deepest first."""
        cutting = [i for i, value in enumerate(self.excess) if value > 0]
        return sorted(cutting, key=lambda i: -self.excess[i] / norm(rows[i][0]))


def compare(truth: Truth, rows: Sequence[Row]) -> Comparison:
    """Hold a set against the truth's current step."""
    bounds = [] if truth.empty else truth.supports(rows)
    if truth.empty:
        return Comparison([], 0.0, Figures(truth.form, truth_is_empty=True))
    excess = [bound - b for bound, (_, b) in zip(bounds, rows, strict=True)]
    lower, upper = truth.box()
    margins = [-value / norm(c) for value, (c, _) in zip(excess, rows, strict=True) if any(c)]
    margin = _finite(nearest(min(margins))) if margins else None
    widths = _widths(rows, lower, upper)
    ratio = _largest_ratio(widths, lower, upper)
    figures = Figures(truth.form, margin=margin, width_ratio=ratio)
    if truth.form == "bracket":
        # The truth's box lies between the outer one and the inner one, so only a range is known.
        inner = truth.inner_box()
        flat = inner is None or any(
            a >= b and low < high for a, b, low, high in zip(*inner, lower, upper, strict=True)
        )
        highest = None if inner is None or flat else _largest_ratio(widths, *inner)
        figures = Figures(truth.form, margin=margin, width_ratio_range=(ratio, highest))
    return Comparison(excess, nearest(max(map(abs, (*lower, *upper)))), figures)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _plane_widths(rows: Sequence[Row], lower: Vector, upper: Vector) -> list[Q] | None:
    """Clip a frame around the truth by the rows. A convex set that meets it, but not its edge, lies within it."""
    room = 4 * max(b - a for a, b in zip(lower, upper, strict=True))
    sides = [(a - room, b + room) for a, b in zip(lower, upper, strict=True)]
    vertices = polygon.hull(product(*sides))
    for row in rows:
        vertices = vertices and polygon.clip(vertices, row)
    ends = [(min(values), max(values)) for values in zip(*vertices, strict=True)]
    inside = ends and all(a < low and high < b for (low, high), (a, b) in zip(ends, sides, strict=True))
    return [high - low for low, high in ends] if inside else None


def _widths(rows: Sequence[Row], lower: Vector, upper: Vector) -> list[Q] | None:
    """Return the width of the set along each axis; None if it is empty or unbounded.

    Each side is max ±x_i subject to the rows, with x counted from the corner `lower` on the scale of the truth's box.
    """
    if len(lower) == 2 and (quick := _plane_widths(rows, lower, upper)):
        return quick
    program, sizes = Program(), [b - a for a, b in zip(lower, upper, strict=True)]
    x = [program.variable(unit=binary_order(size or max(sizes) or ONE)) for size in sizes]
    for c, b in rows:
        program.between([(j, v) for j, v in enumerate(c) if v], None, b - dot(c, lower))
    solver, widths = Solver(program), []
    for i in x:
        high, low = solver.exact({i: ONE}), solver.exact({i: -ONE})
        if not (isinstance(high, Optimal) and isinstance(low, Optimal)):
            return None
        widths.append(high.point[i] - low.point[i])
    return widths


def _largest_ratio(widths: list[Q] | None, lower: Vector, upper: Vector) -> float | None:
    ratios = [width / (b - a) for width, a, b in zip(widths or (), lower, upper, strict=False) if a < b]
    return _finite(nearest(max(ratios))) if ratios else None
