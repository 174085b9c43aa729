"""Exact numbers and vectors, and their rounding to doubles."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from .errors import require
from .limits import MAX_DOUBLE

Number: TypeAlias = float | Fraction
"""Python compares these exactly. No arithmetic is done on a float, beyond changing its sign."""


class Vec(NamedTuple):
    """A vector of rationals over one positive denominator, not always in lowest terms."""

    numerators: list[int]
    denominator: int


def vec(values: Iterable[Number]) -> Vec:
    """Put numbers over their common denominator."""
    ratios = [v.as_integer_ratio() for v in values]
    denominator = 1
    for _, q in ratios:
        if denominator % q:
            denominator = math.lcm(denominator, q)
    return Vec([p * (denominator // q) for p, q in ratios], denominator)


def affine(c: Iterable[Number], b: Number) -> Vec:
    """Return the row r with r·(x, 1) = c·x − b, so that c·x ≤ b reads r·(x, 1) ≤ 0."""
    return vec([*c, -b])


def minus(a: Vec, b: Vec, factor: Number = 1.0) -> Vec:
    """Return a − factor·b."""
    p, q = factor.as_integer_ratio()
    q *= b.denominator
    shared = math.gcd(a.denominator, q)
    s, t = q // shared, p * (a.denominator // shared)
    return Vec([s * x - t * y for x, y in zip(a.numerators, b.numerators, strict=True)], a.denominator * s)


def inner(a: Vec, b: Vec) -> Fraction:
    """Return a·b, for two vectors of one length."""
    total = sum(x * y for x, y in zip(a.numerators, b.numerators, strict=True))
    return Fraction(total, a.denominator * b.denominator)


def dot(a: Iterable[Number], b: Iterable[Number]) -> Fraction:
    """Return a·b, for two sequences of one length."""
    return inner(vec(a), vec(b))


def root_above(value: Fraction) -> Fraction:
    """Return a number that is at least the square root of `value`."""
    # √(p/q) = √(p q 2¹²⁸) / (q 2⁶⁴), and isqrt is less than 1 below the root.
    p, q = value.as_integer_ratio()
    return Fraction(math.isqrt(p * q << 128) + (p > 0), q << 64)


def double_above(value: Number) -> float:
    """Return the least double that is at least `value`."""
    require(-MAX_DOUBLE <= value <= MAX_DOUBLE, "a bound is beyond the range of doubles")
    near = float(value)
    return near if near >= value else math.nextafter(near, math.inf)


def double_below(value: Number) -> float:
    """Return the greatest double that is at most `value`."""
    return -double_above(-value)
