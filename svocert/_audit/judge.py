"""Compares sets with ground truth. `audit` and `crosscheck` both rest on this."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

from certificates.records import InnerBox
from exact.base.rational import ONE, ZERO, Q, Row, Vector, axes, binary_order, dot, nearest, rational
from exact.geometry import polygon
from exact.geometry.ellipsoid import Ellipsoid
from exact.lp.program import Optimal, Program
from exact.lp.solver import Solver
from exact.observer import ExactObserver
from svocert._files.judgements import Figures


def norm(c: Vector) -> Q:
    """Return Σ|c_i|, or 1 for a zero normal: dividing by it turns an offset into a distance in the max norm."""
    return sum(map(abs, c), ZERO) or ONE


@dataclass(frozen=True)
class Comparison:
    """By how much the truth may exceed each row, and the figures that follow."""

    each: list[list[Q]]
    """That of each case's truth; nothing for one that is empty."""
    figures: Figures
    radius: float = 0.0
    widths: list[Q] | None = None
    """The set's, along each axis."""

    @cached_property
    def excess(self) -> list[Q]:
        """The most of any case, for each row."""
        return [max(values) for values in zip(*filter(None, self.each), strict=True)]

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


def box_around(truths: Sequence[ExactObserver]) -> tuple[Vector, Vector]:
    """Return the corners of the box around some truths."""
    lowers, uppers = zip(*(own.box() for own in truths), strict=True)
    return tuple(map(min, zip(*lowers, strict=True))), tuple(map(max, zip(*uppers, strict=True)))


def compare(
    truths: Sequence[ExactObserver],
    rows: Sequence[Row],
    ellipsoid: Ellipsoid | None = None,
    figures: bool = True,
) -> Comparison:
    """Hold some rows against the truths of a step's cases. An `ellipsoid` only has a say in the set's widths."""
    each = []
    for truth in truths:
        bounds = [] if truth.empty else truth.supports(rows)
        each.append([] if truth.empty else [bound - b for bound, (_, b) in zip(bounds, rows, strict=True)])
    living = [own for own in truths if not own.empty]
    found = Comparison(each, Figures((living or truths)[0].form, truth_is_empty=not living))
    if not living:
        return found
    margins = [-value / norm(c) for value, (c, _) in zip(found.excess, rows, strict=True) if any(c)]
    margin = _finite(nearest(min(margins))) if margins and not ellipsoid else None
    if not figures:
        return Comparison(each, replace(found.figures, margin=margin))
    lower, upper = box_around(living)
    widths = _widths(rows, lower, upper) if not ellipsoid else None if rows else _diameters(ellipsoid)
    ratio, form = _largest_ratio(widths, lower, upper), found.figures.truth
    if form in ("bracket", "outer"):
        # The truth's box lies inside this one, so only a range is known.
        own = Figures(form, margin=margin, width_ratio_range=(ratio, None))
    else:
        own = Figures(form, margin=margin, width_ratio=ratio)
    return Comparison(each, own, nearest(max(map(abs, (*lower, *upper)))), widths)


def outer_figures(each: Sequence[Comparison], rows: Sequence[Row], lower: Vector, upper: Vector) -> Figures:
    """Return the figures of a set with these rows, whose cases have been compared with truths inside this box."""
    margin = min((own.figures.margin for own in each if own.figures.margin is not None), default=None)
    ratio = _largest_ratio(_widths(rows, lower, upper), lower, upper)
    return Figures("outer", margin=margin, width_ratio_range=(ratio, None))


def with_inner_box(found: Comparison, inner: InnerBox | None) -> Figures:
    """Return the figures, with the other end of the range of ratios."""
    ratios = found.figures.width_ratio_range
    if inner is None or ratios is None or found.widths is None:
        return found.figures
    lower, upper = (tuple(map(rational, side)) for side in (inner.lower, inner.upper))
    if any(low >= high and width for low, high, width in zip(lower, upper, found.widths, strict=True)):
        return found.figures
    return replace(found.figures, width_ratio_range=(ratios[0], _largest_ratio(found.widths, lower, upper)))


def _diameters(ellipsoid: Ellipsoid) -> list[Q]:
    return [2 * ellipsoid.radius(c) for c in axes(len(ellipsoid.centre))[::2]]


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
