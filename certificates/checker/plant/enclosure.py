"""Verifies, from the continuous plant itself, that vertex models and a remainder hold its sampled form."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from ..base.errors import require, require_count, require_within
from ..base.limits import MAX_DEGREE, MAX_SIZE
from ..base.matrices import Matrix, mix, zeros
from ..base.polynomials import Powers
from ..base.records import Enclosure, ExpansionRequest, Unverified
from ..base.statement import Box, Interval, Plant, Statement, moving
from ..base.taylor import Taylor, beside, exponential
from .control_points import control_points
from .corner_values import corner_values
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


class Expanded:
    """The sampled plant as a polynomial over a box, for the pieces inside it."""

    def __init__(self, statement: Statement, record: ExpansionRequest) -> None:
        assert statement.plant is not None
        self.box, self.slices = [*chart(statement.plant.features, record.box), record.period], record.slices
        self.X = sampled(statement, self.box, record.degree, record.slices, BITS, statement.free)

    def scaled(self, box: Box) -> Box:
        """Return the range of each variable δ over a charted box, which must lie in this one."""
        pairs = list(zip(box, self.box, strict=True))
        require(all(low <= a and b <= high for (a, b), (low, high) in pairs), "a piece leaves its expansion")
        return [
            Interval(*((2 * v - low - high) / (high - low) for v in side))
            for side, (low, high) in pairs
            if low < high
        ]


def enclosure(
    statement: Statement,
    box: Box,
    record: Enclosure | Unverified,
    expansions: Sequence[Expanded] = (),
    period: Fraction | None = None,
) -> Model:
    """Return the model in `record`, which holds a step over `box` unless it is `Unverified`.

    On each piece the plant is near a mean of its expansion's own control points. The same mean of the given
    points is then within the remainder of the plant. The step lasts the statement's period, or else `period`.
    """
    disturbance = statement.disturbance * record.slices
    if isinstance(record, Unverified):
        return Model(record.vertices, disturbance)
    period = statement.period or period
    assert statement.plant is not None and period is not None
    cover(box, [piece.box for piece in record.pieces])
    vertices = [M for piece in record.pieces for M in piece.points]
    require(len(vertices) <= MAX_SIZE, f"more than the limit of {MAX_SIZE} control points")
    if record.degree is not None:
        require_within(record.degree, 1 if moving(box) else 0, MAX_DEGREE, "degree")
    time = Interval(period, period)
    for part, points, cited in record.pieces:
        if cited is None:
            assert record.degree is not None
            # Counted before the work of expanding, which a certificate could otherwise ask for at no cost.
            require_count(points, (record.degree + 1) ** len(moving(part)), "control points")
            expansion = Expanded(statement, ExpansionRequest(part, time, record.degree, record.slices))
        else:
            require(cited < len(expansions), "a piece cites an expansion that has not been made")
            expansion = expansions[cited]
            require(expansion.slices == record.slices, "a piece cites an expansion with other slices")
        piece = expansion.scaled([*chart(statement.plant.features, part), time])
        if record.degree is None:
            corner_values(expansion.X, piece, points, record.remainder)
        else:
            control_points(expansion.X, piece, record.degree, points, record.remainder)
    return Model(vertices, disturbance, record.remainder)
