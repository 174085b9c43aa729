"""The peak of a continuous plant's output between the input samples.

At a time τ after a sample, C x(τ) = C·[A B L](τ, p)·(x, u, d), which is a row that acts on (s, ξ). It is expanded in τ
and p, and each term is bounded where sᵀQ s ≤ 1 and |ξ| ≤ 1, as it is in the limit.
"""

import math
from fractions import Fraction
from itertools import zip_longest

from ..base.errors import Rejected
from ..base.matrices import Matrix, inverse, left, magnitudes, max_norm, product
from ..base.rationals import dot, double_above, root_above
from ..base.records import LoopProof, Storage
from ..base.statement import Interval
from ..plant.enclosure import sampled
from ..plant.features import chart
from .control import Loop

_BITS, _DEGREE = 80, 3
_MOST_SPANS, _MOST_EXPANSIONS = 32, 256


def magnitude(row: list[Fraction], Q_inverse: Matrix) -> Fraction:
    """Bound row·(s, ξ) for sᵀQ s ≤ 1 and |ξ| ≤ 1, by √(c Q⁻¹cᵀ) + Σ|f_i|."""
    c, f = row[: len(Q_inverse)], row[len(Q_inverse) :]
    return root_above(dot(c, product([c], Q_inverse)[0])) + sum(map(abs, f))


def _on_piece(loop: Loop, piece: Storage, most_spans: int) -> list[Fraction]:
    statement, plant, width = loop.statement, loop.plant, len(loop.driving)
    assert statement.period is not None
    C, Q_inverse, unit = left(plant.output, statement.n), inverse(piece.Q), 1 << _BITS
    sizes = [magnitude(row, Q_inverse) for row in loop.driving]
    speed = max_norm(left(plant.at([low for low, _ in piece.box]), statement.n))
    spans = min(most_spans, 1 + math.floor(4 * speed * statement.period))

    def fractions(grid: list[list[int]]) -> Matrix:
        return [[Fraction(v, unit) for v in row[:width]] for row in grid]

    peaks = [Fraction(0)] * len(C)
    for i in range(spans):
        times = Interval(statement.period * i / spans, statement.period * (i + 1) / spans)
        X = sampled(statement, [*chart(plant.features, piece.box), times], _DEGREE, 1, _BITS, False)
        total = magnitudes(C, magnitudes(fractions(X.error), sizes))
        for term in X.terms.values():
            rows = product(product(C, fractions(term)), loop.driving)
            total = [so_far + magnitude(row, Q_inverse) for so_far, row in zip(total, rows, strict=True)]
        peaks = list(map(max, peaks, total))
    return peaks


def peaks_between_samples(loop: Loop, proof: LoopProof) -> list[float] | None:
    """Return a bound on each of (C x, u) at all times, in the limit; None if the plant is too stiff for one."""
    most_spans = max(1, min(_MOST_SPANS, _MOST_EXPANSIONS // len(proof.pieces)))
    try:
        outputs = [
            max(own)
            for own in zip(*(_on_piece(loop, piece, most_spans) for piece in proof.pieces), strict=True)
        ]
        # The inputs are held, so theirs are those at the samples.
        return [double_above(max(own)) for own in zip_longest(outputs, proof.peaks, fillvalue=Fraction(0))]
    except Rejected:
        return None
