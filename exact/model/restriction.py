"""The control points of an expansion over a piece of its box, and by how much the plant may miss their hull.

Over the piece each of the expansion's variables is δ = c + h ε with |ε| ≤ 1. The powers of ε up to the enclosure's degree
are means of their Bernstein control points. A higher power is 1/2 ± 1/2 if it is even, and 0 ± 1 if it is odd.
All boxes here are in the coordinates of `Features.chart`, with the period as their last side.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from flint import arb_mat, fmpq_mat, fmpq_poly

from exact.base.decimals import to_unit
from exact.base.rational import ONE, Q, Vector, nearest
from exact.model.expansion import expand
from exact.model.ratios import Box, bernstein
from exact.model.shape import Shape, uncertain
from exact.model.taylor import Doubles, estimates, magnitudes, precision, rounded

_TRUNCATION = 0.02
"""The share of an entry's change over a box that a shared expansion's error should stay below."""


class _Side(NamedTuple):
    """Over one side of a piece, δ^e is within lost[e] of the polynomial whose control point i is points[i][e]."""

    points: list[list[Q]]
    lost: Doubles


@lru_cache(maxsize=64)
def _power_points(order: int, degree: int) -> Any:
    """Return the matrix whose row k has the control points that stand for ε^k, up to k = `order`."""

    def point(k: int, i: int) -> Q:
        return bernstein(k, i, degree, -ONE, ONE) if k <= degree else Q(1 - k % 2, 2)

    return fmpq_mat([[point(k, i) for i in range(degree + 1)] for k in range(order + 1)])


@lru_cache(maxsize=1024)
def _side(c: Q, h: Q, order: int, degree: int) -> _Side:
    """Restrict the powers of δ = c + h ε, up to `order`."""
    powers = [fmpq_poly([c, h]) ** e for e in range(order + 1)]
    coefficients = fmpq_mat([[power[k] for k in range(order + 1)] for power in powers])
    points = coefficients * _power_points(order, degree if h else 0)
    lost = [
        sum(abs(nearest(v)) / (2 - k % 2) for k, v in enumerate(power.coeffs()) if k > degree)
        for power in powers
    ]
    return _Side(points.transpose().tolist(), np.array(lost, dtype=float))


class Expanded:
    """The sampled plant as a polynomial over a box. One that is shared has a `number`, by which pieces cite it."""

    def __init__(self, shape: Shape, box: Box, degree: int, number: int | None = None) -> None:
        self.box, self.degree, self.number = box, degree, number
        self.axes, self._n = uncertain(box), shape.n
        with precision(300):
            held, whole = expand(shape, box, degree)
            self.terms = arb_mat([M.entries() for M in whole.terms.values()])
            """A row for each monomial."""
            self.sizes = magnitudes(self.terms).reshape(len(whole.terms), shape.n, -1)
            self.truncation = estimates(held.error)
        self._error = whole.error
        self.powers = np.array(list(whole.terms), dtype=int).reshape(len(whole.terms), -1)

    @cached_property
    def error(self) -> Doubles:
        """A bound on what the polynomial leaves out."""
        with precision(300):
            return magnitudes(self._error)

    def scaled(self, box: Box) -> list[tuple[Q, Q]]:
        """Return each variable's centre and half-width over a box inside this one."""
        sides = [(box[r], self.box[r]) for r in self.axes]
        return [
            ((a + b - low - high) / (high - low), (b - a) / (high - low)) for (a, b), (low, high) in sides
        ]

    def change(self, box: Box, floor: float) -> Doubles:
        """Return about how much each entry changes over a box. The share `floor` of an entry counts as change."""
        half_widths = np.array([nearest(h) for _, h in self.scaled(box)])
        return self.weighted(np.minimum(self.powers @ half_widths, 1) + floor) + 1e-20

    def weighted(self, weights: Doubles) -> Doubles:
        """Return Σ weights_α·|terms_α|."""
        return np.asarray(weights @ self.sizes.swapaxes(0, 1))

    def share(self, error: Doubles, change: Doubles) -> float:
        """Return the largest ratio of error to change. Each entry of A counts alone, and the rest of its row as one."""
        top, bottom = (np.add.reduceat(M, range(self._n + 1), axis=1) for M in (error, change))
        return float((top / bottom).max())

    def serves(self, box: Box) -> bool:
        """Tell whether it is accurate enough for a box inside its own."""
        return self.share(self.truncation, self.change(box, 1e-7)) <= _TRUNCATION


@dataclass(frozen=True, eq=False)
class Restriction:
    """An expansion over one piece of its box, with control points of some degree."""

    expansion: Expanded
    box: Box
    degree: int

    @cached_property
    def _sides(self) -> list[_Side]:
        return [_side(c, h, self.expansion.degree, self.degree) for c, h in self.expansion.scaled(self.box)]

    @cached_property
    def _lost(self) -> dict[int, Doubles]:
        """For each side of the box, the error from the powers that are beyond the degree."""
        X = self.expansion
        sides = zip(X.axes, self._sides, X.powers.T, strict=True)
        return {r: X.weighted(side.lost[powers]) for r, side, powers in sides}

    @cached_property
    def _change(self) -> Doubles:
        return self.expansion.change(self.box, 1e-3)

    @cached_property
    def roughness(self) -> float:
        """The largest ratio of error to change over the piece; 0 is perfect."""
        return self.expansion.share(sum(self._lost.values(), self.expansion.truncation), self._change)

    def bend(self, r: int) -> float:
        """Return the part of the roughness that the degree costs along one side."""
        return self.expansion.share(self._lost[r], self._change) if r in self._lost else 0.0

    def parameters(self) -> list[Vector]:
        """Return the values that the control points stand for."""
        steps = [
            [low + (high - low) * i / self.degree for i in range(self.degree + 1)] if low < high else [low]
            for low, high in self.box
        ]
        return list(product(*steps))

    def control_points(self, short: bool) -> tuple[Doubles, Doubles]:
        """Return the control points as doubles, perhaps `short` as decimals, and the error of their hull."""
        X = self.expansion
        monomials = X.powers.tolist()
        weights = [
            [math.prod(map(list.__getitem__, rows, powers), start=ONE) for powers in monomials]
            for rows in product(*(side.points for side in self._sides))
        ]
        error = sum(self._lost.values(), X.error)
        with precision(300):
            exact = arb_mat(fmpq_mat(weights)) * X.terms
            points = rounded(exact)
            if short:
                points = to_unit(points, error.ravel() / 20 + np.ptp(points, axis=0) / 2000)
            rounding = magnitudes(exact - arb_mat(points.tolist())).max(axis=0)
        return points.reshape(-1, *error.shape), error + rounding.reshape(error.shape)
