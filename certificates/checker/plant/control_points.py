"""The rule that given points, with a remainder, hold a Taylor model over a piece of its box.

Over the piece each variable is δ = c + h ε with |ε| ≤ 1. Let B_i(ε) be the Bernstein polynomials of the enclosure's
degree, which are the weights of a mean. Each power ε^k is within λ_k of Σ_i B_i β_ki, which is within ±1:

    up to the degree     β_ki is its control point    λ_k = 0
    beyond it, even      β_ki = 1/2                   λ_k = 1/2
    beyond it, odd       β_ki = 0                     λ_k = 1

The binomial theorem carries that over to δ^e. As all factors are within ±1, a monomial loses at most the sum of what
its factors lose. So the model is near a mean of its own control points, with the same weights in every entry.
"""

import math
from fractions import Fraction
from functools import lru_cache
from itertools import product
from operator import getitem, mul
from typing import NamedTuple

from ..base.errors import Rejected, require_count
from ..base.matrices import Matrix, integer_rows
from ..base.polynomials import bernstein
from ..base.rationals import Vec, vec
from ..base.statement import Box, Interval
from ..base.taylor import Taylor


class _Powers(NamedTuple):
    """The power e of a variable is within lost[e] of Σ_i B_i·points[i][e]. All are over one denominator."""

    points: list[list[int]]
    lost: list[int]
    denominator: int


@lru_cache(maxsize=64)
def _powers_of_epsilon(order: int, degree: int) -> _Powers:
    """Return β and λ, up to the power `order`."""
    ends, kept, beyond = (
        (Fraction(-1), Fraction(1)),
        range(min(degree, order) + 1),
        range(degree + 1, order + 1),
    )
    beta = [
        [bernstein(k, i, degree, *ends) for k in kept] + [Fraction(1 - k % 2, 2) for k in beyond]
        for i in range(degree + 1)
    ]
    lambdas = [Fraction(0) for _ in kept] + [Fraction(1 + k % 2, 2) for k in beyond]
    (*points, lost), denominator = integer_rows([*beta, lambdas])
    return _Powers(points, lost, denominator)


@lru_cache(maxsize=256)
def _powers_of_delta(side: Interval, order: int, degree: int) -> _Powers:
    """Return the same for δ^e = Σ_k C(e, k) c^(e−k) h^k ε^k, where δ runs over `side`. A single value needs one point."""
    (c, h), unit = vec([(side.low + side.high) / 2, (side.high - side.low) / 2])
    epsilon = _powers_of_epsilon(order, degree if h else 0)
    binomials = [
        [math.comb(e, k) * c ** (e - k) * h**k * unit ** (order - e) for k in range(e + 1)]
        for e in range(order + 1)
    ]
    return _Powers(
        points=[[sum(map(mul, row, beta)) for row in binomials] for beta in epsilon.points],
        lost=[sum(map(mul, map(abs, row), epsilon.lost)) for row in binomials],
        denominator=epsilon.denominator * unit**order,
    )


def control_points(X: Taylor, piece: Box, degree: int, points: list[Matrix], remainder: Matrix) -> None:
    """Require each point near X's own control point over `piece`, a box of its variables within [−1, 1]."""
    sides = [_powers_of_delta(side, X.degree, degree) for side in piece]
    require_count(points, math.prod(len(side.points) for side in sides), "control points")
    denominator = math.prod(side.denominator for side in sides)
    losses = [[v * (denominator // side.denominator) for v in side.lost] for side in sides]
    X = X.raised(Fraction(1, denominator), _magnitude(X, [sum(map(getitem, losses, a)) for a in X.terms]))
    for rows, point in zip(product(*(side.points for side in sides)), points, strict=True):
        near(X, Vec([math.prod(map(getitem, rows, a)) for a in X.terms], denominator), point, remainder)


def _magnitude(X: Taylor, weights: list[int]) -> list[list[int]]:
    """Return Σ weights_α·|X's terms|."""
    return [
        [sum(map(mul, weights, map(abs, terms))) for terms in zip(*rows, strict=True)]
        for rows in zip(*X.terms.values(), strict=True)
    ]


def near(X: Taylor, weights: Vec, point: Matrix, remainder: Matrix) -> None:
    """Require |Σ weights_α·X's terms − point| + X's error ≤ remainder, in each entry."""
    numerators, scale = weights
    unit = scale << X.bits  # the denominator of `own` and `error`
    for i, row in enumerate(point):
        coefficients = zip(*(M[i] for M in X.terms.values()), strict=True)
        for j, (entry, terms) in enumerate(zip(row, coefficients, strict=True)):
            own, error, allowed = sum(map(mul, numerators, terms)), X.error[i][j] * scale, remainder[i][j]
            gap = abs(own * entry.denominator - entry.numerator * unit) + error * entry.denominator
            if gap * allowed.denominator > allowed.numerator * entry.denominator * unit:
                raise Rejected(f"the enclosure is too narrow in row {i + 1}, column {j + 1}")
