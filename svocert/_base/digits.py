"""Numbers in a few digits. A proved bound is rounded to the side on which it stays true."""

import math
from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import Any

FULL = 12
"""Digits for a number that the user wrote, or that must be told from a close neighbour."""


def _text(value: Any, digits: int, rounding: str) -> str:
    if value is None:
        return "-"
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    context = Context(prec=digits, rounding=rounding)
    number = context.divide(*map(Decimal, Fraction(value).as_integer_ratio())).normalize(context)
    return f"{number:f}" if -4 <= number.adjusted() < digits else f"{number:e}"


def short(value: Any, digits: int = 4) -> str:
    """Return a number, or a ratio given as text, rounded to the nearest."""
    return _text(value, digits, ROUND_HALF_EVEN)


def above(value: Any, digits: int = 4) -> str:
    """Return a number that is at least `value`."""
    return _text(value, digits, ROUND_CEILING)


def below(value: Any, digits: int = 4) -> str:
    """Return a number that is at most `value`."""
    return _text(value, digits, ROUND_FLOOR)


def interval(low: Any, high: Any, digits: int = 4) -> str:
    """Return an interval that holds [low, high]."""
    return f"[{below(low, digits)}, {above(high, digits)}]"


def close_interval(low: Any, high: Any) -> str:
    """Return an interval that holds [low, high] and is at most 2% wider, if 17 digits allow that."""
    low, high = Fraction(low), Fraction(high)
    for digits in range(4, 17):
        if Fraction(above(high, digits)) - Fraction(below(low, digits)) <= Fraction(51, 50) * (high - low):
            return interval(low, high, digits)
    return interval(low, high, 17)


def inward(low: Any, high: Any) -> tuple[str, str]:
    """Return two numbers within [low, high] that span at least 99% of it, if 17 digits allow that."""
    low, high = Fraction(low), Fraction(high)
    for digits in range(4, 17):
        if Fraction(below(high, digits)) - Fraction(above(low, digits)) >= Fraction(99, 100) * (high - low):
            return above(low, digits), below(high, digits)
    return above(low, 17), below(high, 17)


def exactly(value: Fraction) -> str:
    """Return a number that the user wrote, unrounded: as a decimal, as the double that it is, or as a ratio."""
    if Fraction(decimal := short(value, 17)) == value:
        return decimal
    return repr(float(value)) if abs(value) < 1e300 and float(value) == value else str(value)


def box_text(box: Iterable[tuple[Fraction, Fraction]]) -> str:
    """Return a region's range of each parameter."""
    return " ".join(f"[{exactly(low)}, {exactly(high)}]" for low, high in box)


def counted(count: int, thing: str) -> str:
    """Return "1 state" or "2 states"."""
    return f"{count} {thing}{'s' * (count != 1)}"
