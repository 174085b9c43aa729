"""The support function of a polygon that is given by facts, with multipliers and a bound on the rounding."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from float_impl.polygon import Line
from float_impl.rounding import TINY, gamma

GAMMA = gamma(6)

Support: TypeAlias = Callable[[float, float], tuple[float, float, tuple[Any, ...]]]
"""Takes g to (value, error, multipliers): g·x ≤ value + error on the polygon."""


def reach(box: Sequence[Line]) -> tuple[float, float]:
    """Return the largest |x| and |y| in a box, whose sides are in the order +x, −x, +y, −y."""
    return max(abs(box[0][2]), abs(box[1][2])), max(abs(box[2][2]), abs(box[3][2]))


def fan(lines: Iterable[Line], box: Sequence[Line]) -> Support:
    """Return the support of the polygon that `lines` cut out of `box`.

    Directions are ordered by half-plane and slope, which keeps their order however the axes are scaled.
    """
    east, west, north, south = box[0][2], box[1][2], box[2][2], box[3][2]
    mx, my = reach(box)
    tiny = TINY * (1 + mx + my)
    right, left = [], []
    for x, y, b, number in lines:
        wide, tall = abs(x) * mx, abs(y) * my
        entry = x, y, b, number, wide + tall + abs(b), wide > tall or not y
        if x > 0:
            right.append((y / x, b, entry))
        elif x < 0:
            left.append((y / x, b, entry))
        else:
            (right if y > 0 else left).append((1e309, b, entry))
    right.sort()
    left.sort()
    rights, lefts, count = [item[0] for item in right], [item[0] for item in left], len(right)
    ring = [item[2] for item in right + left]
    ring.append(ring[0])

    def support(gx: float, gy: float) -> tuple[float, float, tuple[Any, ...]]:
        if gx > 0:
            i = bisect_right(rights, gy / gx)
        elif gx < 0:
            i = count + bisect_right(lefts, gy / gx)
        else:
            i = count if gy > 0 else 0
        ax, ay, a, first, size_a, _ = ring[i - 1 if i else -2]
        bx, by, b, second, size_b, along_x = ring[i]
        turn = ax * by - ay * bx
        s = (gx * by - gy * bx) / turn if turn > 0.0 else 0.0
        if not 0.0 < s < 1e50:
            s = 0.0
        rx, ry = gx - s * ax, gy - s * ay
        # Solving for t from s keeps the residual small even where the edges are nearly parallel.
        t = rx / bx if along_x else ry / by
        if not 0.0 < t < 1e50:
            t = 0.0
        rx, ry = rx - t * bx, ry - t * by
        value = (
            s * a
            + t * b
            + (rx * east if rx > 0.0 else -rx * west)
            + (ry * north if ry > 0.0 else -ry * south)
        )
        error = GAMMA * (abs(gx) * mx + abs(gy) * my + s * size_a + t * size_b) + tiny
        return value, error, ((first, s, second, t) if t else (first, s)) if s else (second, t) if t else ()

    return support
