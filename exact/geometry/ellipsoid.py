"""An ellipsoid, in rationals."""

from math import isqrt
from typing import NamedTuple

from flint import fmpq_mat

from exact.base.rational import ONE, Matrix, Q, Row, Vector, add, apply, binary_order, dot, power_of_two


def root_above(value: Q, bits: int) -> Q:
    """Return a number that is at least √value, by about 2^−bits of that."""
    unit = power_of_two(binary_order(value) // 2 - bits) if value else ONE
    return (isqrt(int((value / unit**2).ceil())) + bool(value)) * unit


class Ellipsoid(NamedTuple):
    """The states with (x − centre)ᵀ shape⁻¹ (x − centre) ≤ 1. The shape is symmetric and positive definite."""

    centre: Vector
    shape: Matrix

    def normal(self, x: Vector) -> Vector:
        """Return shape⁻¹ (x − centre): the normal of the surface where the ray from the centre to x meets it."""
        offset = fmpq_mat([[v] for v in add(x, self.centre, -ONE)])
        return tuple(fmpq_mat(list(map(list, self.shape))).solve(offset).entries())

    def level(self, x: Vector) -> Q:
        """Return a number that is at most 1 if and only if x is inside."""
        return dot(self.normal(x), add(x, self.centre, -ONE))

    def radius(self, c: Vector, bits: int = 60) -> Q:
        """Return a bound on c·(x − centre) over the ellipsoid."""
        return root_above(dot(c, apply(self.shape, c)), bits)

    def tangent(self, x: Vector) -> Row:
        """Return a row that holds on the ellipsoid and nearly touches it. If x is outside, it breaks that row."""
        c = self.normal(x)
        return c, dot(c, self.centre) + min(self.radius(c), (self.level(x) + 1) / 2)
