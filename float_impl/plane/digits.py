"""Numbers that are short to write down. They are chosen before a fact is bounded, so none of this has to be rigorous.

A `loss` is how far a choice may raise the bound on c·x.
"""

from collections.abc import Sequence
from math import ceil, floor, log10
from typing import NamedTuple, Self

from float_impl.plane.polygon import Point, area, widths

_SHARE = 1e-5
"""Of what the disturbance adds in one step. So the losses add up no faster than the disturbances do."""
_LEAST_SHARE = 1e-10
"""Of the set's width, in a direction that no disturbance reaches."""
_LARGEST_INTEGER = 2**53
_DIGITS_OF_A_DOUBLE = 1e15


def written(value: float) -> float:
    """Return the same number, as an integer if a certificate can hold it as one."""
    whole = int(value)
    return whole if whole == value and -_LARGEST_INTEGER <= whole <= _LARGEST_INTEGER else value


def _decimal(figures: int, places: int) -> float:
    """Return the double nearest to figures·10^−places."""
    return written(figures / 10**places if places >= 0 else float(figures * 10**-places))


def multiplier(value: float, span: float, loss: float) -> float:
    """Return a short number ≥ 0 near `value`, for a fact whose left side varies by `span` over the set."""
    if not (0.0 < value < 1e50 and value * span > loss):
        return 0
    if value * span > loss * _DIGITS_OF_A_DOUBLE:
        return value
    places = -floor(log10(loss / span))
    return _decimal(round(value * 10.0**places), places)


def above(value: float, loss: float) -> float:
    """Return a short number that is at least `value`."""
    if not abs(value) < loss * _DIGITS_OF_A_DOUBLE:
        return value
    places = -floor(log10(loss))
    return max(_decimal(ceil(value * 10.0**places), places), value)


class Allowance(NamedTuple):
    """What the facts about one polygon may lose."""

    width: float
    height: float
    fullness: float
    """The share of its box that the polygon fills."""
    generators: Sequence[Point]
    """Of the disturbance."""

    @classmethod
    def of(cls, outline: Sequence[Point], generators: Sequence[Point], fuzz: Point) -> Self | None:
        """Return None for a polygon that is not far thicker than its rounding errors `fuzz`, or too oddly scaled."""
        (width, height), (fuzz_x, fuzz_y) = widths(outline), fuzz
        if not (1e-30 < min(width, height) <= max(width, height) < min(1e30, 1e12 * min(width, height))):
            return None
        fullness = area(outline) / (width * height)
        if fullness < 1e3 * (fuzz_x / width + fuzz_y / height) + 1e-6:
            return None
        return cls(width, height, fullness, generators)

    def loss(self, cx: float, cy: float) -> float:
        """Return the loss that is allowed in the direction c."""
        width, height, fullness, generators = self
        span, added = abs(cx) * width + abs(cy) * height, 0.0
        for gx, gy in generators:
            added += abs(cx * gx + cy * gy)
        return max(_SHARE * min(added, fullness * span), _LEAST_SHARE * span)

    @property
    def unit(self) -> float:
        """The loss that is allowed along each `normal`: about that of rounding its entries to integers."""
        return max(self.width, self.height)

    def normal(self, cx: float, cy: float) -> Point:
        """Return a pair of integers in about the direction c."""
        scale = self.unit / self.loss(cx, cy)
        return written(float(round(cx * scale))), written(float(round(cy * scale)))
