"""For released formats only: the rule for an enclosure with no degree, which format 2 has. Nothing writes one now."""

import math
from fractions import Fraction
from itertools import product
from operator import getitem

from ..base.errors import require_count
from ..base.matrices import Matrix
from ..base.rationals import vec
from ..base.statement import Box
from ..base.taylor import Taylor
from .control_points import near


def corner_values(X: Taylor, piece: Box, points: list[Matrix], remainder: Matrix) -> None:
    """Require each point near X's polynomial f at a corner of `piece`, a box of its variables within [−1, 1].

    On a box of half-widths h, f is within Σ_r (h_r²/2)·max|∂²f/∂δ_r²| of a mean of those values.
    """
    ends = [sorted(set(side)) for side in piece]
    require_count(points, math.prod(map(len, ends)), "corner values")
    for r, (low, high) in enumerate(piece):
        if low < high:
            X = X.raised((high - low) ** 2 / 8, X.curvature(r))
    for delta, point in zip(product(*ends), points, strict=True):
        powers = [[v**e for e in range(X.degree + 1)] for v in delta]
        near(X, vec(Fraction(math.prod(map(getitem, powers, a))) for a in X.terms), point, remainder)
