"""Ratios of polynomials in the parameters, and points whose hull holds their values over a box."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple, TypeAlias

from exact.base import limits
from exact.base.errors import LimitReached
from exact.base.rational import ONE, ZERO, Q, Vector

Box: TypeAlias = tuple[tuple[Q, Q], ...]
"""One (low, high) pair for each parameter."""

Powers: TypeAlias = tuple[int, ...]
"""The exponents of a monomial."""

Polynomial: TypeAlias = tuple[tuple[Powers, Q], ...]

_MOST_HALVINGS = 24


def value(polynomial: Polynomial, p: Sequence[Q]) -> Q:
    """Return a polynomial's value."""
    return sum((c * math.prod(map(pow, p, powers), start=ONE) for powers, c in polynomial), ZERO)


def bernstein(power: int, index: int, degree: int, low: Q, high: Q) -> Q:
    """Return the control point `index` of p^power on [low, high].

    It is the mean product of `power` out of `degree` numbers, of which `index` are `high` and the rest `low`.
    """
    total = ZERO
    for j in range(power + 1):
        total += math.comb(index, j) * math.comb(degree - index, power - j) * high**j * low ** (power - j)
    return total / math.comb(degree, power)


class Point(NamedTuple):
    """Values of the features, and the parameters that they stand for."""

    features: Vector
    parameters: Vector


class MayVanish(LimitReached):
    """A denominator is zero somewhere in a box, or too close to it."""


@dataclass(frozen=True)
class Features:
    """The functions φ_i(p) = numerators_i(p) / denominator(p), in which a plant is affine."""

    numerators: tuple[Polynomial, ...]
    denominator: Polynomial

    @staticmethod
    def plain(count: int) -> "Features":
        """Return φ = p, for so many parameters."""
        units = [tuple(int(r == s) for s in range(count)) for r in range(count)]
        return Features(tuple(((powers, ONE),) for powers in units), (((0,) * count, ONE),))

    def at(self, p: Sequence[Q]) -> Vector:
        """Return φ(p)."""
        bottom = value(self.denominator, p)
        if not bottom:
            raise MayVanish("a denominator is zero at these parameter values")
        return tuple(value(top, p) / bottom for top in self.numerators)

    @cached_property
    def degrees(self) -> Powers:
        """The highest power of each parameter, and at least 1."""
        monomials = (
            powers for polynomial in (*self.numerators, self.denominator) for powers, _ in polynomial
        )
        return tuple(max(1, *column) for column in zip(*monomials, strict=True))

    @cached_property
    def inverted(self) -> tuple[bool, ...]:
        """For each parameter, whether it divides the denominator. Then the plant is simpler in its reciprocal."""
        return tuple(map(all, zip(*(powers for powers, _ in self.denominator), strict=True)))

    def chart(self, box: Box) -> Box:
        """Return the box with 1/p in place of each inverted p. Doing it twice gives the box back."""
        return tuple(
            (1 / b, 1 / a) if flip else (a, b) for (a, b), flip in zip(box, self.inverted, strict=True)
        )

    @cached_property
    def charted(self) -> "Features":
        """The same functions, of the coordinates that `chart` gives."""

        def flipped(powers: Powers) -> Powers:
            return tuple(
                d - e if flip else e for e, d, flip in zip(powers, self.degrees, self.inverted, strict=True)
            )

        *tops, bottom = (tuple((flipped(a), c) for a, c in P) for P in (*self.numerators, self.denominator))
        return Features(tuple(tops), bottom)

    def hull(self, box: Box) -> list[Point]:
        """Return points whose hull holds φ(p) for all p in the box. For φ = p, or 1/p, they are its corners.

        Where the denominator's control points D_α have one sign, φ is a mean of the N_α / D_α.
        """
        if not self.numerators and self._too_many_controls(box):
            # No features need just one point. The limit is met, and named, once there are numerators.
            return [Point((), tuple(low for low, _ in box))]
        points: list[Point] = []
        for point in self._points(box, 0):
            points.append(point)
            if len(points) > limits.CORNERS:
                raise LimitReached(f"the entries need more than the limit of {limits.CORNERS} vertex models")
        return points

    def _degrees_on(self, box: Box) -> list[int]:
        return [d if low < high else 0 for d, (low, high) in zip(self.degrees, box, strict=True)]

    def _too_many_controls(self, box: Box) -> bool:
        return math.prod(d + 1 for d in self._degrees_on(box)) > limits.CORNERS

    def _points(self, box: Box, depth: int) -> Iterator[Point]:
        degrees = self._degrees_on(box)
        if self._too_many_controls(box):
            raise LimitReached(f"the entries need more than the limit of {limits.CORNERS} vertex models")
        indices = list(product(*(range(d + 1) for d in degrees)))
        bottoms = [self._control(self.denominator, index, box) for index in indices]
        if min(bottoms) > 0 or max(bottoms) < 0:
            for index, bottom in zip(indices, bottoms, strict=True):
                where = (a + (b - a) * i / (d or 1) for (a, b), i, d in zip(box, index, degrees, strict=True))
                yield Point(
                    tuple(self._control(top, index, box) / bottom for top in self.numerators), tuple(where)
                )
            return
        axes = [r for r, d in enumerate(degrees) if d and any(powers[r] for powers, _ in self.denominator)]
        if not axes or depth == _MOST_HALVINGS:
            raise MayVanish("a denominator can be zero")
        for half in bisected(box, axes[depth % len(axes)]):
            yield from self._points(half, depth + 1)

    def _control(self, polynomial: Polynomial, index: Powers, box: Box) -> Q:
        total = ZERO
        for powers, c in polynomial:
            for power, i, degree, ends in zip(powers, index, self.degrees, box, strict=True):
                c = c * bernstein(power, i, degree, *ends)
            total += c
        return total


def bisected(box: Box, axis: int) -> tuple[Box, Box]:
    """Return the lower and the upper half of a box, across one parameter."""
    low, high = box[axis]
    middle = (low + high) / 2
    return (*box[:axis], (low, middle), *box[axis + 1 :]), (*box[:axis], (middle, high), *box[axis + 1 :])
