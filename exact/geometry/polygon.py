"""Exact geometry in the plane. A polygon is its vertices, anticlockwise; it may have one or two."""

from collections.abc import Iterable, Sequence

from exact.base.rational import ONE, ZERO, Matrix, Q, Row, Vector

_RIGHT, _UP, _LEFT, _DOWN = range(4)


def hull(points: Iterable[Vector]) -> list[Vector]:
    """Return the extreme points, starting from the least."""
    ordered = sorted(points)
    if not ordered or ordered[0] == ordered[-1]:
        return ordered[:1]
    return _chain(ordered) + _chain(reversed(ordered))


def _chain(sweep: Iterable[Vector]) -> list[Vector]:
    """Return the side of the hull to the right of sorted points, without its last point (Andrew's chain)."""
    chain: list[Vector] = []
    for point in sweep:
        x, y = point
        while len(chain) > 1:
            (ax, ay), (bx, by) = chain[-2], chain[-1]
            turns_left = (bx - ax) * (y - ay) > (by - ay) * (x - ax)
            if turns_left:
                break
            chain.pop()
        chain.append(point)
    return chain[:-1]


def image(polygon: Sequence[Vector], A: Matrix, shift: Vector) -> list[Vector]:
    """Return the image under x ↦ A x + shift, starting from its least vertex."""
    ((a, b), (c, d)), (dx, dy) = A, shift
    points: list[Vector] = [(a * x + b * y + dx, c * x + d * y + dy) for x, y in polygon]
    determinant = a * d - b * c
    if not determinant or not points:
        return hull(points)
    if determinant < 0:  # The map turns the polygon over.
        points.reverse()
    least = points.index(min(points))
    return points[least:] + points[:least]


def widen(polygon: Sequence[Vector], generator: Vector) -> list[Vector]:
    """Return the sum of a polygon and the segment from −generator to generator."""
    gx, gy = generator
    if len(polygon) < 3:
        return hull(p for x, y in polygon for p in ((x + gx, y + gy), (x - gx, y - gy)))
    heights = [gx * y - gy * x for x, y in polygon]
    result: list[Vector] = []
    for i, (x, y) in enumerate(polygon):
        # An edge that rises across the generator faces along it and moves with it; one that falls moves
        # against it. A vertex goes with each of its edges, so it splits where they part.
        before, here, after = heights[i - 1], heights[i], heights[(i + 1) % len(polygon)]
        rising = [end > start for start, end in ((before, here), (here, after)) if start != end]
        for rises in dict.fromkeys(rising):
            result.append((x + gx, y + gy) if rises else (x - gx, y - gy))
    return result


def widen_all(polygon: Sequence[Vector], generators: Sequence[Vector]) -> list[Vector]:
    """Return the sum of a polygon and many segments at once, by sorting all the edges by direction."""
    if not polygon:
        return []
    sides = [(x - px, y - py) for (px, py), (x, y) in _ends(polygon)]
    # The least vertex of a sum is the sum of the least vertices.
    x, y = min(polygon)
    for gx, gy in generators:
        sides += [(2 * gx, 2 * gy), (-2 * gx, -2 * gy)]
        dx, dy = min((gx, gy), (-gx, -gy))
        x, y = x + dx, y + dy
    result: list[Vector] = []
    last_direction = None
    for direction, (dx, dy) in sorted((_direction(side), side) for side in sides if any(side)):
        if direction != last_direction:
            result.append((x, y))
        last_direction = direction
        x, y = x + dx, y + dy
    return result or [(x, y)]


def _ends(polygon: Sequence[Vector]) -> list[tuple[Vector, Vector]]:
    """Return the start and the end of each edge; edge i ends at vertex i."""
    return [(polygon[i - 1], vertex) for i, vertex in enumerate(polygon)]


def _direction(side: Vector) -> tuple[int, Q]:
    """Return a key that orders edges anticlockwise from the least vertex: by heading, then by slope."""
    dx, dy = side
    if dx:
        return (_RIGHT if dx > 0 else _LEFT), dy / dx
    return (_UP if dy > 0 else _DOWN), ZERO


def clip(polygon: Sequence[Vector], row: Row) -> list[Vector]:
    """Return the part of a polygon where c·x ≤ b."""
    (cx, cy), b = row
    excess = [cx * x + cy * y - b for x, y in polygon]
    result: list[Vector] = []
    for i, point in enumerate(polygon):
        before, here = excess[i - 1], excess[i]
        if before < ZERO < here or here < ZERO < before:
            # The edge from p to q crosses the line at p + t·(q − p).
            (px, py), (qx, qy) = polygon[i - 1], point
            t = before / (before - here)
            result.append((px + t * (qx - px), py + t * (qy - py)))
        if here <= ZERO:
            result.append(point)
    return hull(result) if len(polygon) < 3 else result


def edges(polygon: Sequence[Vector]) -> list[Row]:
    """Return the inequalities of a non-empty polygon. With three or more vertices, row i ends at vertex i."""
    if len(polygon) == 1:
        x, y = polygon[0]
        return [((ONE, ZERO), x), ((-ONE, ZERO), -x), ((ZERO, ONE), y), ((ZERO, -ONE), -y)]
    rows: list[Row] = []
    for (px, py), (x, y) in _ends(polygon):
        dx, dy = x - px, y - py
        size = max(abs(dx), abs(dy))
        dx, dy = dx / size, dy / size
        rows.append(((dy, -dx), dy * x - dx * y))
        if len(polygon) == 2:
            # A segment also needs a cap at each end.
            rows.append(((dx, dy), dx * x + dy * y))
    return rows
