"""The move of a continuous plant during which a fault sets in.

Let M = [A B L offset] and v = (u, d, 1). The plant follows M(p) up to an instant s of the step, and M(q) from then on.
Let z follow M(q) for the whole period T, from the same state. Then

    x(T) − z(T) = ∫_0^s exp(A(q)·(T − τ))·(M(p) − M(q))·(x(τ), v(τ)) dτ.

So an enclosure of z's move holds x's too, once its remainder takes in a bound on that integral.
"""

from collections.abc import Iterable
from fractions import Fraction

from ..base.matrices import Matrix, diagonal, left, mix, ones, product, zeros
from ..base.records import OnsetBound
from ..base.statement import Box, Interval, Plant, Statement, combined
from ..base.taylor import Taylor, exponential
from .cover import cover
from .enclosure import BITS, exponent
from .features import chart, hull


def _largest(matrices: Iterable[Matrix]) -> Matrix:
    """Return the largest value of each entry."""
    return [list(map(max, zip(*rows, strict=True))) for rows in zip(*matrices, strict=True)]


def _integral(plant: Plant, piece: Box, degree: int, period: Fraction) -> Matrix:
    """Return a bound on ∫_0^T |exp(A τ)| dτ over a piece: T times the mean of |exp(τ·A T)| on [0, 1]."""
    terms, error = exponent(plant, [*chart(plant.features, piece), Interval(period, period)], degree)
    n = len(error)
    AT = Taylor.of({powers: left(M, n) for powers, M in terms.items()}, degree, BITS).widened(left(error, n))
    norm = Fraction(max(map(sum, AT.tail(0))), 1 << BITS)
    _, mean = exponential(AT, norm, with_mean=True)
    return [[period * Fraction(v, 1 << BITS) for v in row] for row in mean.tail(0)]


class _Flow:
    """Bounds on M and on exp(A τ), for any parameters in a box and any τ within the period."""

    def __init__(self, statement: Statement, box: Box, pieces: list[Box], record: OnsetBound) -> None:
        plant, n = statement.plant, statement.n
        assert plant is not None
        cover(box, pieces)
        self._statement, self._period = statement, record.period
        vertices = [combined(plant.terms, phi) for phi in hull(plant.features, box)]
        self.above = _largest(vertices)  # M ≤ above
        self.below = _largest(mix((-1, M)) for M in vertices)  # −M ≤ below
        self.size = _largest([self.above, self.below])  # |M| ≤ size
        self.integral = _largest(_integral(plant, piece, record.degree, record.period) for piece in pieces)
        # exp(A τ) = I + ∫_0^τ exp(A σ) dσ·A
        self.peak = mix((1, diagonal(ones(n))), (1, product(self.integral, left(self.size, n))))

    def forced(self, N: Matrix, slices: int) -> Matrix:
        """Return the gains from (|u|, the bounds on d, 1) to ∫|exp(A ·)|·N·(0, |v(τ)|) dτ, for N ≥ 0 of M's shape.

        Each input of a sample acts for T/rate. The slices share the disturbance's gain, as they have one bound.
        """
        n, inputs, rate = self._statement.n, self._statement.inputs, self._statement.rate
        B, L = slice(n, n + inputs), slice(n + inputs, -1)
        brief = [
            [min(whole, peak * self._period / rate) for whole, peak in zip(*rows, strict=True)]
            for rows in zip(self.integral, self.peak, strict=True)
        ]
        return [
            [*part[B] * rate, *[v / slices for v in whole[L]] * slices, whole[-1]]
            for part, whole in zip(product(brief, N), product(self.integral, N), strict=True)
        ]


def onset_remainder(statement: Statement, fault: str, record: OnsetBound, slices: int) -> Matrix:
    """Return R with |x(T) − z(T)| ≤ R·(|x(0)|, |u|, the bounds on d, 1), for any T up to the record's period."""
    n = statement.n
    before = _Flow(statement, statement.regions[statement.after[fault]], record.before, record)
    after = _Flow(statement, statement.regions[fault], record.after, record)
    # |M(p) − M(q)| ≤ jump
    jump = _largest([mix((1, before.above), (1, after.below)), mix((1, after.above), (1, before.below))])
    # Up to the instant s, |x(τ)| ≤ state·(|x(0)|, |u|, the bounds on d, 1), by variation of constants.
    state = [[*free, *own] for free, own in zip(before.peak, before.forced(before.size, slices), strict=True)]
    through_state = product(product(after.integral, left(jump, n)), state)
    directly = [[*zeros(n), *row] for row in after.forced(jump, slices)]
    return mix((1, through_state), (1, directly))
