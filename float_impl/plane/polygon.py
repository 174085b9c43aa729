"""Plane geometry in doubles. It only chooses directions, so none of it has to be rigorous."""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

Point: TypeAlias = tuple[float, float]
Line: TypeAlias = tuple[float, float, float, int]
"""(cx, cy, b, number): the fact cx·x + cy·y ≤ b, with its number."""

Corner: TypeAlias = tuple[float, float, Line]
"""(x, y, edge): a vertex of an anticlockwise polygon, with the edge that leaves it."""


def hull(points: list[Point]) -> list[Point]:
    """Return the hull, anticlockwise, by Andrew's monotone chain. Sorts `points` in place."""
    points.sort()
    result: list[Point] = []
    for sweep in (points, points[::-1]):
        chain: list[Point] = []
        for point in sweep:
            x, y = point
            while len(chain) > 1:
                ax, ay = chain[-2]
                bx, by = chain[-1]
                if (bx - ax) * (y - ay) > (by - ay) * (x - ax):  # a, b, point turn left.
                    break
                chain.pop()
            chain.append(point)
        result += chain[:-1]
    return result or points[:1]


def simplified(polygon: list[Point], fuzz_x: float, fuzz_y: float) -> list[Point]:
    """Return a convex polygon without the vertices that stand out by less than the fuzz.

    Each vertex b is judged against the chord from a, the last one kept, to the next one. It stays if it
    stands out from the chord, or if the boundary doubles back at it, as at the end of a flat polygon.
    """
    kept: list[Point] = []
    last = polygon[-1]
    (ax, ay), (bx, by) = polygon[-2] if len(polygon) > 1 else last, last
    for point in polygon:
        # Close the ring on a vertex that was kept, or two copies of one vertex would each drop the other.
        x, y = kept[0] if kept and point is last else point
        chord_x, chord_y = x - ax, y - ay
        edge_x, edge_y = bx - ax, by - ay
        stands_out = edge_x * chord_y - edge_y * chord_x > abs(chord_y) * fuzz_x + abs(chord_x) * fuzz_y
        if stands_out or edge_x * (x - bx) + edge_y * (y - by) < 0.0:
            kept.append((bx, by))
            ax, ay = bx, by
        bx, by = x, y
    return kept or polygon[:1]


def widths(polygon: Sequence[Point]) -> Point:
    """Return the width and the height of a polygon's box."""
    xs, ys = zip(*polygon, strict=True)
    return max(xs) - min(xs), max(ys) - min(ys)


def area(polygon: Sequence[Point]) -> float:
    """Return the area of an anticlockwise polygon, as a fan of triangles from its first vertex."""
    origin_x, origin_y = polygon[0]
    twice = x0 = y0 = 0.0
    for x, y in polygon:
        x1, y1 = x - origin_x, y - origin_y
        twice += x0 * y1 - y0 * x1
        x0, y0 = x1, y1
    return twice / 2


def slanted_normals(polygon: Sequence[Point], edges: Iterable[int]) -> list[Point]:
    """Return the normals, with |cx| + |cy| = 1, of those `edges` that are slanted. Edge i ends at vertex i."""
    normals = []
    for i in edges:
        (x0, y0), (x1, y1) = polygon[i - 1], polygon[i]
        if x1 != x0 and y1 != y0:
            cx, cy = y1 - y0, x0 - x1
            size = abs(cx) + abs(cy)
            normals.append((cx / size, cy / size))
    return normals


def _arc(polygon: list[Point], start: int, end: int) -> list[Point]:
    """Return the vertices anticlockwise from `start` to `end`, with both."""
    return polygon[start : end + 1] if start < end else polygon[start:] + polygon[: end + 1]


def widen(polygon: list[Point], gx: float, gy: float) -> list[Point]:
    """Return the sum of a convex polygon and the segment ±g.

    Heights are taken across g. The side on which they rise faces +g and moves by it; the other moves by −g.
    """
    heights = [gx * y - gy * x for x, y in polygon]
    low, high = heights.index(min(heights)), heights.index(max(heights))
    if low == high:
        rising = falling = polygon
    else:
        rising, falling = _arc(polygon, low, high), _arc(polygon, high, low)
    return [(x + gx, y + gy) for x, y in rising] + [(x - gx, y - gy) for x, y in falling]


def clip(polygon: list[Corner], line: Line) -> list[Corner]:
    """Return the part of a polygon that satisfies `line`.

    Each edge runs from (x0, y0) to (x1, y1), and the excess of a vertex is c·x − b.
    """
    cx, cy, b, _ = line
    result: list[Corner] = []
    x0, y0, edge = polygon[-1]
    excess0 = cx * x0 + cy * y0 - b
    for corner in polygon:
        x1, y1, next_edge = corner
        excess1 = cx * x1 + cy * y1 - b
        if (excess1 > 0.0) != (excess0 > 0.0):
            leaving = line if excess1 > 0.0 else edge
            # Interpolating from the nearer end keeps a small set accurate inside a huge one.
            if abs(excess0) < abs(excess1):
                t = excess0 / (excess0 - excess1)
                result.append((x0 + t * (x1 - x0), y0 + t * (y1 - y0), leaving))
            else:
                t = excess1 / (excess1 - excess0)
                result.append((x1 + t * (x0 - x1), y1 + t * (y0 - y1), leaving))
        if excess1 <= 0.0:
            result.append(corner)
        x0, y0, edge, excess0 = x1, y1, next_edge, excess1
    return result


def _dropping(before: Point, edge: Point, after: Point) -> tuple[float, float, float]:
    """Return (cost, s, t) for dropping an edge, given as a vector between those of its neighbours.

    The neighbours grow until they meet: edge = s·before + t·after. The cost is twice the area added.
    """
    (ax, ay), (x, y), (bx, by) = before, edge, after
    turn = ax * by - ay * bx
    if turn <= 0:
        opposed = ax * bx + ay * by < 0  # Then they never meet; otherwise they are already in line.
        return (math.inf if opposed else 0.0), 0.0, 0.0
    s, t = (x * by - y * bx) / turn, (ax * y - ay * x) / turn
    return abs(s * t * turn), s, t


def thin(
    polygon: Sequence[Point], count: int, negligible: Callable[[float, float], float] | None = None
) -> list[int]:
    """Return the `count` edges that matter most, by the index of the vertex at which each ends.

    An edge with the normal c is left out in any case if that raises the largest c·x by at most `negligible(c)`.
    """
    size = len(polygon)
    before, after = [(i - 1) % size for i in range(size)], [(i + 1) % size for i in range(size)]
    starts = [polygon[i] for i in before]
    edges = [(x1 - x0, y1 - y0) for (x0, y0), (x1, y1) in zip(starts, polygon, strict=True)]

    def cost_of(i: int) -> float:
        cost, _, _ = _dropping(edges[before[i]], edges[i], edges[after[i]])
        return cost

    def drop(i: int) -> None:
        previous, following = before[i], after[i]
        _, s, t = _dropping(edges[previous], edges[i], edges[following])
        after[previous], before[following] = following, previous
        for j, growth in ((previous, 1 + s), (following, 1 + t)):
            x, y = edges[j]
            edges[j] = x * growth, y * growth

    def is_negligible(i: int) -> bool:
        (ax, ay), (x, y), (bx, by) = edges[before[i]], edges[i], edges[after[i]]
        # Past a right angle, the neighbours might not meet. For a normal as long as the edge, the rise is the cost.
        gentle = ax * x + ay * y > 0.0 and x * bx + y * by > 0.0
        return negligible is not None and gentle and cost_of(i) <= negligible(y, -x)

    kept = []
    for i in range(size):
        if negligible and is_negligible(i):
            drop(i)
        else:
            kept.append(i)
    if len(kept) <= count:
        return kept
    costs = {i: cost_of(i) for i in kept}
    queue = sorted((cost, i) for i, cost in costs.items())
    while len(costs) > count:
        cost, i = heapq.heappop(queue)
        if costs.get(i) is not cost:  # The edge has gone, or been priced again.
            continue
        drop(i)
        del costs[i]
        for j in (before[i], after[i]):
            costs[j] = cost_of(j)
            heapq.heappush(queue, (costs[j], j))
    return list(costs)
