"""Exact geometry in the plane. A polygon is its vertices, anticlockwise; it may have one or two."""

from collections.abc import Iterable, Sequence

from exact.rational import ONE, ZERO, Row, Vector


def hull(points: Iterable[Vector]) -> list[Vector]:
    """Return the extreme points, starting from the least."""
    ordered = sorted(points)
    if not ordered or ordered[0] == ordered[-1]:
        return ordered[:1]
    result: list[Vector] = []
    for sweep in (ordered, ordered[::-1]):
        chain: list[Vector] = []
        for point in sweep:
            x, y = point
            while len(chain) > 1:
                (ax, ay), (bx, by) = chain[-2:]
                if (bx - ax) * (y - ay) > (by - ay) * (x - ax):
                    break
                chain.pop()
            chain.append(point)
        result += chain[:-1]
    return result


def widen(polygon: Sequence[Vector], generator: Vector) -> list[Vector]:
    """Return the sum of a polygon and the segment from −generator to generator."""
    gx, gy = generator
    if len(polygon) < 3:
        return hull(p for x, y in polygon for p in ((x + gx, y + gy), (x - gx, y - gy)))
    heights = [gx * y - gy * x for x, y in polygon]
    result: list[Vector] = []
    for i, (x, y) in enumerate(polygon):
        # An edge that rises across the generator faces along it, and moves with it.
        before, here, after = heights[i - 1], heights[i], heights[(i + 1) % len(polygon)]
        moves = [b > a for a, b in ((before, here), (here, after)) if a != b]
        result += [(x + gx, y + gy) if forward else (x - gx, y - gy) for forward in dict.fromkeys(moves)]
    return result


def clip(polygon: Sequence[Vector], row: Row) -> list[Vector]:
    """Return the part of a polygon where c·x ≤ b."""
    (cx, cy), b = row
    excess = [cx * x + cy * y - b for x, y in polygon]
    result: list[Vector] = []
    for i, point in enumerate(polygon):
        before, here = excess[i - 1], excess[i]
        if before < ZERO < here or here < ZERO < before:
            (px, py), t = polygon[i - 1], before / (before - here)
            result.append((px + t * (point[0] - px), py + t * (point[1] - py)))
        if here <= ZERO:
            result.append(point)
    return hull(result) if len(polygon) < 3 else result


def edges(polygon: Sequence[Vector]) -> list[Row]:
    """Return the inequalities of a non-empty polygon. With three or more vertices, row i ends at vertex i."""
    if len(polygon) == 1:
        x, y = polygon[0]
        return [((ONE, ZERO), x), ((-ONE, ZERO), -x), ((ZERO, ONE), y), ((ZERO, -ONE), -y)]
    rows: list[Row] = []
    for i, (x, y) in enumerate(polygon):
        dx, dy = x - polygon[i - 1][0], y - polygon[i - 1][1]
        size = max(abs(dx), abs(dy))
        dx, dy = dx / size, dy / size
        rows.append(((dy, -dx), dy * x - dx * y))
        if len(polygon) == 2:
            rows.append(((dx, dy), dx * x + dy * y))
    return rows
