"""Verifies, from the continuous plant itself, that vertex models and a remainder hold its sampled form."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product
from operator import getitem, mul

from ..base.errors import Rejected, require, require_count, require_within
from ..base.limits import MAX_DEGREE, MAX_SIZE
from ..base.matrices import Matrix, mix, zeros
from ..base.polynomials import Powers, bernstein
from ..base.rationals import vec
from ..base.records import Enclosure, ExpansionRequest, Unverified
from ..base.statement import Box, Interval, Plant, Statement, moving
from ..base.taylor import Taylor, beside, exponential
from .cover import cover
from .features import chart, series
from .models import Model

BITS = 200


def exponent(plant: Plant, box: Box, degree: int) -> tuple[dict[Powers, Matrix], Matrix]:
    """Return t·[A B L offset] as a polynomial in δ ∈ [−1, 1]^q, and a bound on its error."""
    parts = list(zip(series(plant.features, box, degree), plant.terms, strict=True))
    monomials = {(0,) * len(moving(box)), *(a for (T, _), _ in parts for a in T)}
    terms = {a: mix(*((T.get(a, 0), M) for (T, _), M in parts)) for a in sorted(monomials)}
    return terms, mix(*((error, [list(map(abs, row)) for row in M]) for (_, error), M in parts))


def _stacked(X: Taylor, n: int, columns: range, count: int) -> Taylor:
    """Return [E^(count−1) G, …, E G, G], where E and G are the state's and these columns of X."""
    E, G, have = X.part(n, range(n)), X.part(n, columns), 1
    while have < count and columns:
        G, E, have = beside([E @ G, G]), E @ E, 2 * have
    return G.part(n, range((have - count) * len(columns), have * len(columns)))


def free_disturbance(X: Taylor, M: Taylor, mean: Taylor, columns: range) -> Taylor:
    """Add ∫|f − mean f|, with f = exp(Aτ) L, to the error in the disturbance's columns of X = exp(M).

    Within a slice d acts as its mean does, give or take that integral. It is at most half the slice times
    the variation of f, and at most 2∫|f|. `mean` holds the mean of |exp(τ M)| on [0, 1].
    """
    integral = mean @ M.size
    by_variation, by_size = ((integral @ M.size) / 2).tail(0), (integral + integral).tail(0)
    extra = [
        [min(bounds) if j in columns else 0 for j, bounds in enumerate(zip(*rows, strict=True))]
        for rows in zip(by_variation, by_size, strict=True)
    ]
    return X + replace(X.size, error=extra)


def sampled(statement: Statement, box: Box, degree: int, slices: int, bits: int, free: bool) -> Taylor:
    """Return [A B L offset] of one step, from exp([A B L offset; 0]·t), over a charted box whose last side is t.

    B has a block for each input of a sample, and L for each slice. Unless `free`, d is held over each slice.
    """
    assert statement.plant is not None
    n, rate, (terms, error) = statement.n, statement.rate, exponent(statement.plant, box, degree)
    inputs = range(n, n + statement.inputs)
    disturbances = range(inputs.stop, inputs.stop + len(statement.disturbance))
    width = disturbances.stop + 1
    # ‖t·[A B L offset]‖∞ anywhere in the box, since |δ| ≤ 1.
    norm = max(
        sum((abs(v) for row in rows for v in row), Fraction(0))
        for rows in zip(error, *terms.values(), strict=True)
    )

    def flow(count: int, free: bool) -> Taylor:
        """Return the exponential over one of `count` equal parts of the period."""
        held = [zeros(width)] * (width - n)
        M = Taylor.of(
            {a: [[v / count for v in row] for row in T] + held for a, T in terms.items()}, degree, bits
        )
        M = M.widened([[v / count for v in row] for row in error] + held)
        X, mean = exponential(M, norm / count, free)
        return free_disturbance(X, M, mean, disturbances) if free else X

    step = flow(1, False)
    A, offset = step.part(n, range(n)), step.part(n, range(disturbances.stop, width))
    B = _stacked(flow(rate, False) if rate > 1 else step, n, inputs, rate)
    L = _stacked(flow(slices, free) if free or slices > 1 else step, n, disturbances, slices)
    return beside([A, B, L, offset])


def near(X: Taylor, weights: Iterable[Fraction], point: Matrix, remainder: Matrix) -> None:
    """Require |Σ weights_α·X's terms − point| + X's error ≤ remainder, in each entry."""
    numerators, scale = vec(weights)
    unit = scale << X.bits  # the denominator of `own` and `error`
    for i, row in enumerate(point):
        coefficients = zip(*(M[i] for M in X.terms.values()), strict=True)
        for j, (entry, terms) in enumerate(zip(row, coefficients, strict=True)):
            own, error, allowed = sum(map(mul, numerators, terms)), X.error[i][j] * scale, remainder[i][j]
            gap = abs(own * entry.denominator - entry.numerator * unit) + error * entry.denominator
            if gap * allowed.denominator > allowed.numerator * entry.denominator * unit:
                raise Rejected(f"the enclosure is too narrow in row {i + 1}, column {j + 1}")


def control_points(X: Taylor, axes: int, points: list[Matrix], remainder: Matrix) -> None:
    """Require each point near X's own Bernstein control point. The polynomial is a mean of those."""
    table = [
        [bernstein(e, i, X.degree, Fraction(-1), Fraction(1)) for e in range(X.degree + 1)]
        for i in range(X.degree + 1)
    ]
    for index, point in zip(product(range(X.degree + 1), repeat=axes), points, strict=True):
        weights = (Fraction(math.prod(table[i][e] for i, e in zip(index, a, strict=True))) for a in X.terms)
        near(X, weights, point, remainder)


class Expanded:
    """The sampled plant as a polynomial over a box, for the boxes inside it to cite."""

    def __init__(self, statement: Statement, record: ExpansionRequest) -> None:
        assert statement.plant is not None
        self.box, self.slices = [*chart(statement.plant.features, record.box), record.period], record.slices
        self.X = sampled(statement, self.box, record.degree, record.slices, BITS, statement.free)
        self._curvatures = [self.X.curvature(r) for r in range(len(moving(self.box)))]

    def corner_values(self, box: Box, points: list[Matrix], remainder: Matrix) -> None:
        """Require each point near the polynomial f at a corner of `box`.

        On a box of half-widths h, f is within Σ_r (h_r²/2)·max|∂²f/∂δ_r²| of a mean of those values.
        """
        pairs = list(zip(box, self.box, strict=True))
        require(all(low <= a and b <= high for (a, b), (low, high) in pairs), "a piece leaves its expansion")
        ends = [
            [(2 * v - low - high) / (high - low) for v in sorted(set(side))]
            for side, (low, high) in pairs
            if low < high
        ]
        require_count(points, math.prod(map(len, ends)), "corner values")
        X = self.X
        for side, curvature in zip(ends, self._curvatures, strict=True):
            X = X.raised((side[-1] - side[0]) ** 2 / 8, curvature)
        for delta, point in zip(product(*ends), points, strict=True):
            powers = [[v**e for e in range(X.degree + 1)] for v in delta]
            near(X, (Fraction(math.prod(map(getitem, powers, a))) for a in X.terms), point, remainder)


def enclosure(
    statement: Statement,
    box: Box,
    record: Enclosure | Unverified,
    expansions: Sequence[Expanded] = (),
    period: Fraction | None = None,
) -> Model:
    """Return the model in `record`, which holds a step over `box` unless it is `Unverified`.

    On each piece the plant is near a mean of some of the polynomial's own points. The same mean of the given
    points is then within the remainder of the plant. The step lasts the statement's period, or else `period`.
    """
    disturbance = statement.disturbance * record.slices
    if isinstance(record, Unverified):
        return Model(record.vertices, disturbance)
    period = statement.period or period
    assert statement.plant is not None and period is not None
    cover(box, [piece.box for piece in record.pieces])
    vertices: list[Matrix] = []
    for part, points, cited in record.pieces:
        vertices += points
        require(len(vertices) <= MAX_SIZE, f"more than the limit of {MAX_SIZE} control points")
        charted = [*chart(statement.plant.features, part), Interval(period, period)]
        if record.degree is not None:
            require_within(record.degree, 1 if moving(box) else 0, MAX_DEGREE, "degree")
            require_count(points, (record.degree + 1) ** len(moving(part)), "control points")
            X = sampled(statement, charted, record.degree, record.slices, BITS, statement.free)
            control_points(X, len(moving(part)), points, record.remainder)
        else:
            assert cited is not None
            require(cited < len(expansions), "a piece cites an expansion that has not been made")
            require(expansions[cited].slices == record.slices, "a piece cites an expansion with other slices")
            expansions[cited].corner_values(charted, points, record.remainder)
    return Model(vertices, disturbance, record.remainder)
