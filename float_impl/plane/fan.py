"""The support function of a polygon that is given by facts, with multipliers and a bound on the rounding.

A direction g lies between the normals p and q of two neighbouring facts, p·x ≤ b_p and q·x ≤ b_q. For any
s, t ≥ 0, with the residual r = g − s p − t q,

    g·x ≤ s b_p + t b_q + max{r·x : x in the box}.

So a poor choice of p, q, s or t loosens the bound but cannot break it.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from math import inf
from typing import TypeAlias

from float_impl.base.rounding import TINY, gamma
from float_impl.plane.digits import multiplier
from float_impl.plane.polygon import Line, Point

GAMMA = gamma(6)

Box: TypeAlias = Sequence[Line]
"""The facts x ≤ east, −x ≤ west, y ≤ north and −y ≤ south, in that order."""

Multipliers: TypeAlias = tuple[float, ...]
"""(a fact's number, its multiplier, …), as the rule `combine` takes them."""

Support: TypeAlias = Callable[[float, float, float], tuple[float, float, Multipliers]]
"""Takes (gx, gy, loss) to (value, error, multipliers): g·x ≤ value + error on the polygon.

The multipliers are made short where that raises the value by about the loss at most.
"""

_Spoke: TypeAlias = tuple[float, float, float, int, float, bool]
"""(cx, cy, b, number, size, along_x): a line, the sum of its terms' magnitudes, and whether x's is larger."""


def offsets(box: Box) -> tuple[float, float, float, float]:
    """Return (east, west, north, south)."""
    (_, _, east, _), (_, _, west, _), (_, _, north, _), (_, _, south, _) = box
    return east, west, north, south


def magnitude(box: Box) -> tuple[float, float]:
    """Return the largest |x| and |y| in a box."""
    (_, _, east, _), (_, _, west, _), (_, _, north, _), (_, _, south, _) = box
    east, west, north, south = abs(east), abs(west), abs(north), abs(south)
    return east if east > west else west, north if north > south else south


def _ring(lines: Iterable[Line], mx: float, my: float) -> tuple[list[_Spoke], list[float], list[float]]:
    """Return the lines anticlockwise by normal, then the slopes of those that face right, and left.

    Half-plane and slope, unlike the angle, keep their order however the axes are scaled.
    """
    right, left = [], []
    for cx, cy, b, number in lines:
        wide, tall = abs(cx) * mx, abs(cy) * my
        spoke = cx, cy, b, number, wide + tall + abs(b), wide > tall or not cy
        if cx > 0.0:
            right.append((cy / cx, b, spoke))
        elif cx < 0.0:
            left.append((cy / cx, b, spoke))
        elif cy > 0.0:
            right.append((inf, b, spoke))
        else:
            left.append((inf, b, spoke))
    right.sort()
    left.sort()
    ring, right_slopes, left_slopes = [], [], []
    for slope, _, spoke in right:
        ring.append(spoke)
        right_slopes.append(slope)
    for slope, _, spoke in left:
        ring.append(spoke)
        left_slopes.append(slope)
    return ring, right_slopes, left_slopes


def fan(lines: Iterable[Line], box: Box) -> Support:
    """Return the support of the polygon that `lines` cut out of `box`."""
    east, west, north, south = offsets(box)
    mx, my = magnitude(box)
    underflow = TINY * (1 + mx + my)
    ring, right_slopes, left_slopes = _ring(lines, mx, my)
    first_left, count = len(right_slopes), len(ring)

    width, height = east + west, north + south

    def shortened(gx: float, gy: float, px: float, py: float, qx: float, qy: float, loss: float) -> Point:
        """Return short s and t, of which one is 0 if g is nearly along the other's normal."""
        # In units of the box's sides, a residual loses about its own length.
        gx, gy, px, py, qx, qy = gx * width, gy * height, px * width, py * height, qx * width, qy * height
        span_p, span_q = abs(px) + abs(py), abs(qx) + abs(qy)
        if px * gy - py * gx < loss * span_p:
            return multiplier((gx * px + gy * py) / (px * px + py * py + TINY), span_p, loss), 0
        s, turn, from_q = 0.0, px * qy - py * qx, gx * qy - gy * qx
        if from_q > loss * span_q and turn > 0.0:
            s = multiplier(from_q / turn, span_p, loss)
        along_q = (gx - s * px) * qx + (gy - s * py) * qy
        return s, multiplier(along_q / (qx * qx + qy * qy + TINY), span_q, loss)

    can_shorten = 1e-30 < width < 1e30 and 1e-30 < height < 1e30

    def support(gx: float, gy: float, loss: float) -> tuple[float, float, Multipliers]:
        if gx > 0.0:
            following = bisect_right(right_slopes, gy / gx)
        elif gx < 0.0:
            following = first_left + bisect_right(left_slopes, gy / gx)
        else:
            following = first_left if gy > 0.0 else 0
        px, py, b_p, number_p, size_p, _ = ring[following - 1]
        qx, qy, b_q, number_q, size_q, along_x = ring[following % count]

        if loss and can_shorten:
            s, t = shortened(gx, gy, px, py, qx, qy, loss)
            rx, ry = gx - s * px - t * qx, gy - s * py - t * qy
        else:
            # Cramer's rule for g = s p + t q gives s.
            turn = px * qy - py * qx
            s = (gx * qy - gy * qx) / turn if turn > 0.0 else 0.0
            if not 0.0 < s < 1e50:
                s = 0.0
            rx, ry = gx - s * px, gy - s * py
            # Solving for t from s keeps the residual small even where the edges are nearly parallel.
            t = rx / qx if along_x else ry / qy
            if not 0.0 < t < 1e50:
                t = 0.0
            rx, ry = rx - t * qx, ry - t * qy

        charge_x = rx * east if rx > 0.0 else -rx * west
        charge_y = ry * north if ry > 0.0 else -ry * south
        value = s * b_p + t * b_q + charge_x + charge_y
        error = GAMMA * (abs(gx) * mx + abs(gy) * my + s * size_p + t * size_q) + underflow
        if s and t:
            return value, error, (number_p, s, number_q, t)
        if s:
            return value, error, (number_p, s)
        return value, error, (number_q, t) if t else ()

    return support
