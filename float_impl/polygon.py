"""Plane geometry in doubles. It only chooses directions, so none of it has to be rigorous."""

import heapq
import math
from collections.abc import Sequence
from typing import TypeAlias

Point: TypeAlias = tuple[float, float]
Line: TypeAlias = tuple[float, float, float, int]
"""The fact cx·x + cy·y ≤ b, with its number."""

Corner: TypeAlias = tuple[float, float, Line]
"""A vertex of an anticlockwise polygon, with the edge that leaves it."""


def hull(points: list[Point]) -> list[Point]:
    """Return the hull, anticlockwise."""
    points.sort()
    result: list[Point] = []
    for sweep in (points, points[::-1]):
        chain: list[Point] = []
        for point in sweep:
            x, y = point
            while len(chain) > 1:
                ax, ay = chain[-2]
                bx, by = chain[-1]
                if (bx - ax) * (y - ay) > (by - ay) * (x - ax):
                    break
                chain.pop()
            chain.append(point)
        result += chain[:-1]
    return result or points[:1]


def simplified(polygon: list[Point], fuzz_x: float, fuzz_y: float) -> list[Point]:
    """Return a convex polygon without the vertices that stand out by less than the fuzz."""
    kept: list[Point] = []
    (ax, ay), (bx, by) = polygon[-2 if len(polygon) > 1 else -1], polygon[-1]
    for point in polygon:
        # Close the ring on a vertex that was kept, or two copies of one vertex would each drop the other.
        x, y = kept[0] if kept and point is polygon[-1] else point
        dx, dy, ex, ey = x - ax, y - ay, bx - ax, by - ay
        if ex * dy - ey * dx > abs(dy) * fuzz_x + abs(dx) * fuzz_y or ex * (x - bx) + ey * (y - by) < 0.0:
            kept.append((bx, by))
            ax, ay = bx, by
        bx, by = x, y
    return kept or polygon[:1]


def widen(polygon: Sequence[Point], gx: float, gy: float) -> list[Point]:
    """Return the sum of a convex polygon and the segment ±g."""
    heights = [gx * y - gy * x for x, y in polygon]
    low, high = heights.index(min(heights)), heights.index(max(heights))
    twice = [*polygon, *polygon]
    if low == high:
        return [(x + s * gx, y + s * gy) for s in (1, -1) for x, y in polygon]
    rising = twice[low : (high if high > low else high + len(polygon)) + 1]
    falling = twice[high : (low if low > high else low + len(polygon)) + 1]
    return [(x + gx, y + gy) for x, y in rising] + [(x - gx, y - gy) for x, y in falling]


def clip(polygon: list[Corner], line: Line) -> list[Corner]:
    """Return the part of a polygon that satisfies `line`."""
    cx, cy, b, _ = line
    result: list[Corner] = []
    px, py, edge = polygon[-1]
    before = cx * px + cy * py - b
    for corner in polygon:
        x, y, following = corner
        here = cx * x + cy * y - b
        if (here > 0.0) != (before > 0.0):
            # Interpolating from the nearer end keeps a small set accurate inside a huge one.
            if abs(before) < abs(here):
                t = before / (before - here)
                result.append((px + t * (x - px), py + t * (y - py), line if here > 0.0 else edge))
            else:
                t = here / (here - before)
                result.append((x + t * (px - x), y + t * (py - y), line if here > 0.0 else edge))
        if here <= 0.0:
            result.append(corner)
        px, py, edge, before = x, y, following, here
    return result


def thin(polygon: Sequence[Point], count: int) -> list[int]:
    """Return the `count` edges that matter most, by the index of the vertex at which each ends."""
    size = len(polygon)
    sides = [(x - polygon[i - 1][0], y - polygon[i - 1][1]) for i, (x, y) in enumerate(polygon)]
    before, after = [(i - 1) % size for i in range(size)], [(i + 1) % size for i in range(size)]

    def shares(i: int) -> tuple[float, float, float]:
        """Return the area added by dropping edge i, and how much each neighbour grows."""
        (ax, ay), (x, y), (bx, by) = sides[before[i]], sides[i], sides[after[i]]
        turn = ax * by - ay * bx
        if turn <= 0:
            return (math.inf if ax * bx + ay * by < 0 else 0.0), 0.0, 0.0
        s, t = (x * by - y * bx) / turn, (ax * y - ay * x) / turn
        return abs(s * t * turn), s, t

    costs = {i: shares(i)[0] for i in range(size)}
    queue = sorted((cost, i) for i, cost in costs.items())
    while len(costs) > count:
        cost, i = heapq.heappop(queue)
        if costs.get(i) is not cost:
            continue
        _, s, t = shares(i)
        a, b = before[i], after[i]
        del costs[i]
        after[a], before[b] = b, a
        for j, growth in ((a, 1 + s), (b, 1 + t)):
            sides[j] = (sides[j][0] * growth, sides[j][1] * growth)
        for j in (a, b):
            costs[j] = shares(j)[0]
            heapq.heappush(queue, (costs[j], j))
    return list(costs)
