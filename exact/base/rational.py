"""The one rational type used inside, and conversions at its edge."""

import math
import numbers
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from operator import mul
from typing import TypeAlias

from flint import fmpq

from exact.base import limits
from exact.base.errors import InputError, LimitReached, quoted

Q: TypeAlias = fmpq
Vector: TypeAlias = tuple[Q, ...]
Matrix: TypeAlias = tuple[Vector, ...]
Row: TypeAlias = tuple[Vector, Q]
"""The inequality c·x ≤ b."""

ZERO, ONE = Q(0), Q(1)

# A run of digits is never given back (*+, ++), so text that does not match fails in linear time.
_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*+)\.?(\d*+)(?:[eE]([+-]?\d++))?", re.ASCII)
_RATIO = re.compile(r"([+-]?\d++)/(\d++)", re.ASCII)
_MAX_BITS = int(limits.DIGITS * 3.32)


def is_number(text: str) -> bool:
    """Tell whether `text` is a decimal or a ratio of integers."""
    return bool(_DECIMAL.fullmatch(text) or _RATIO.fullmatch(text))


def _parse(text: str) -> Q:
    if len(text) > limits.DIGITS and max(map(len, text.split("/", 1))) > limits.DIGITS:
        raise InputError(f"a number is longer than the limit of {limits.DIGITS} digits")
    if match := _DECIMAL.fullmatch(text):
        sign, whole, part, exponent = match.groups()
        if abs(int(exponent or 0)) > limits.EXPONENT:
            raise InputError(f"the exponent of {quoted(text)} is beyond the limit of ±{limits.EXPONENT}")
        shift, digits = int(exponent or 0) - len(part), int(sign + whole + part)
        return Q(digits * 10**shift) if shift >= 0 else Q(digits, 10**-shift)
    if (match := _RATIO.fullmatch(text)) and int(match[2]):
        return Q(int(match[1]), int(match[2]))
    raise InputError(f"{quoted(text)} is not a finite number")


def rational(value: object) -> Q:
    """Return exactly `value`: text means that decimal or ratio, and a float means that double."""
    if isinstance(value, float) and math.isfinite(value):
        return Q(*value.as_integer_ratio())
    if isinstance(value, fmpq):
        return value
    if isinstance(value, str | Decimal):
        result = _parse(str(value).strip())
    elif type(value).__name__ == "timedelta64":  # NumPy calls it an integer, of whatever its unit is.
        raise InputError(f"{quoted(value)} is a duration; give it as a number of seconds")
    elif isinstance(value, numbers.Rational) and not isinstance(value, bool):
        result = Q(int(value.numerator), int(value.denominator))
    elif isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        result = Q(*value.as_integer_ratio())  # type: ignore[attr-defined]
    else:
        raise InputError(f"{quoted(value)} is not a finite number")
    if result.height_bits() > _MAX_BITS:
        raise InputError(f"a number is longer than the limit of {limits.DIGITS} digits")
    return result


def fraction(value: Q) -> Fraction:
    """Return the standard library's form of `value`."""
    return Fraction(int(value.p), int(value.q))


def text(value: Q) -> str:
    """Return `value` as "p/q", in a length that every reader accepts."""
    if value.height_bits() > _MAX_BITS:
        raise LimitReached(f"a number grew longer than {limits.DIGITS} digits")
    return str(value)


def decimal_text(value: Q | None) -> str:
    """Return a number exactly: as a decimal where it has one, else as a ratio."""
    if value is None:
        return "NaN"
    ratio, places = text(value), int(value.q).bit_length()
    scaled = value * 10**places
    if scaled.q != 1 or places > 3000 or scaled.height_bits() > 13000:
        return ratio
    digits = f"{Decimal(f'{scaled}e-{places}'):f}"
    return digits.rstrip("0").rstrip(".")


def nearest(value: Q) -> float:
    """Return the double nearest to `value`, or an infinity beyond their range."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def above(value: Q) -> float:
    """Return the least double that is at least `value`."""
    near = nearest(value)
    if near == math.inf or (near != -math.inf and rational(near) >= value):
        return near
    return math.nextafter(near, math.inf)


@lru_cache(maxsize=4096)
def power_of_two(exponent: int) -> Q:
    """Return 2 to the power `exponent`."""
    return Q(1 << exponent) if exponent >= 0 else Q(1, 1 << -exponent)


def binary_order(value: Q) -> int:
    """Return log2 |value| to within one."""
    return int(value.p.bit_length() - value.q.bit_length())


def short_above(value: Q, bits: int = 40) -> Q:
    """Round a number that is not negative up to so many significant bits."""
    exponent = binary_order(value)
    unit = power_of_two(exponent - bits - (value < power_of_two(exponent)))
    return (value / unit).ceil() * unit


def dot(a: Iterable[Q], b: Iterable[Q]) -> Q:
    """Return the inner product, over the length of the shorter argument."""
    return sum(map(mul, a, b), ZERO)


def apply(matrix: Iterable[Vector], x: Sequence[Q]) -> Vector:
    """Return the product of a matrix and a vector."""
    return tuple(dot(row, x) for row in matrix)


def transpose(matrix: Iterable[Sequence[Q]]) -> Matrix:
    """Return the columns of `matrix`."""
    return tuple(zip(*matrix, strict=True))


def add(a: Vector, b: Vector, factor: Q = ONE) -> Vector:
    """Return a + factor·b."""
    return tuple(x + factor * y for x, y in zip(a, b, strict=True))


def scale(a: Iterable[Q], factor: Q) -> Vector:
    """Return factor·a."""
    return tuple(factor * x for x in a)


def axes(n: int) -> Matrix:
    """Return e1, −e1, e2, −e2, …: the order in which a box lists its sides everywhere."""
    return tuple(tuple(s if j == i else ZERO for j in range(n)) for i in range(n) for s in (ONE, -ONE))


def box_rows(lower: Sequence[Q], upper: Sequence[Q]) -> tuple[Row, ...]:
    """Return the inequalities of a box, in the order of `axes`."""
    sides = (side for low, high in zip(lower, upper, strict=True) for side in (high, -low))
    return tuple(zip(axes(len(lower)), sides, strict=True))
