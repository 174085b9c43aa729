"""Rounding a polytope inward and outward, so that inner ⊆ X ⊆ outer costs the same at every step.

A set whose numbers are already short, and whose vertices are few, is left as it is. So the sandwich
is the exact set for as long as that is affordable.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from operator import itemgetter

from flint import fmpq_mat

from exact.base.rational import ONE, ZERO, Q, Row, Vector, add, binary_order, dot, power_of_two
from exact.geometry.polytope import Polytope, box, hull


@dataclass(frozen=True)
class Precision:
    """The bits kept in each number, and the most vertices or facets kept in each set."""

    bits: int
    count: int

    @staticmethod
    def default(n: int) -> "Precision":
        """Return the precision to try first in dimension `n`."""
        if n <= 2:
            return Precision(bits=128, count=64)
        return Precision(bits=128, count=24 if n == 3 else 8)

    def doubled(self) -> "Precision":
        """Return the next precision to try."""
        return Precision(2 * self.bits, 2 * self.count)

    def holds(self, X: Polytope) -> bool:
        """Tell whether X needs no rounding."""
        return X.bits <= 4 * self.bits and len(X.vertices) <= max(self.count, 2**X.n)


def _grid(X: Polytope, bits: int) -> Vector:
    """Return a spacing for each coordinate, fine beside the set's size."""
    return tuple(power_of_two(binary_order(size) - bits) if size else ONE for size in X.magnitude)


def _snap(value: Q, spacing: Q) -> Q:
    """Return the nearest multiple of `spacing`."""
    return (value / spacing + Q(1, 2)).floor() * spacing


def outward(X: Polytope, precision: Precision, hints: Iterable[Vector] = ()) -> Polytope:
    """Return a superset of X with short numbers. It is tight along each of `hints`."""
    if not X.vertices or precision.holds(X):
        return X
    grid = _grid(X, precision.bits)
    fine = power_of_two(-precision.bits)

    def spacing(c: Vector) -> Q:
        """Return a power of two near the change in c·x over one cell of the grid."""
        return power_of_two(binary_order(dot(map(abs, c), grid)))

    def bound(c: Vector) -> Row:
        """Return c·x ≤ the support of X, rounded up. It holds on X whatever c is."""
        unit = spacing(c)
        return c, (X.support(c) / unit).ceil() * unit

    def shortened(c: Vector) -> Vector:
        """Return a normal near c with short numbers."""
        if all(v.height_bits() <= precision.bits for v in c):
            return c
        unit = fine * spacing(c)
        return tuple(_snap(v, unit / g) for v, g in zip(c, grid, strict=True))

    lower = tuple((v / g).floor() * g for v, g in zip(X.lower, grid, strict=True))
    upper = tuple((v / g).ceil() * g for v, g in zip(X.upper, grid, strict=True))
    result = box(lower, upper, X.budget).cut(bound(c) for c in hints if any(c))
    rows = [bound(shortened(c)) for c, _ in X.rows]
    if len(rows) <= precision.count:
        return result.cut(rows)
    for _ in range(precision.count):
        row = max(rows, key=_depth(result))
        result = result.cut([row])
        rows.remove(row)
    return result


def _depth(X: Polytope) -> Callable[[Row], float]:
    """Return an estimate of how deeply a row cuts X; it only ranks the rows."""
    # In these doubles the box of X is [0, 1]^n.
    widths = add(X.upper, X.lower, -ONE)
    points = [
        [float((v - low) / w) if w else 0.0 for v, low, w in zip(p, X.lower, widths, strict=True)]
        for p in X.vertices
    ]

    def depth(row: Row) -> float:
        c, b = row
        size = dot(map(abs, c), widths) or ONE
        normal = [float(v * w / size) for v, w in zip(c, widths, strict=True)]
        offset = float((b - dot(c, X.lower)) / size)
        return max(sum(map(float.__mul__, normal, p)) for p in points) - offset

    return depth


def inward(X: Polytope, precision: Precision) -> Polytope:
    """Return a subset of X with short numbers. It may be empty although X is not.

    Each vertex v becomes the grid point nearest to v + pull·(centre − v), for the least pull that lands in X.
    """
    if not X.vertices or precision.holds(X):
        return X
    centre = X.centre
    snap = _snapper(X, _grid(X, precision.bits))
    pulls = [power_of_two(-precision.bits * eighths // 8) for eighths in (7, 5, 3, 1)]
    points = []
    for vertex in _spread_out(X, precision.count):
        to_centre = add(centre, vertex, -ONE)
        candidates = (snap(add(vertex, to_centre, pull)) for pull in pulls)
        point = next(filter(X.contains, candidates), vertex)
        if all(v.height_bits() <= 8 * precision.bits for v in point):
            points.append(point)
    return hull(points, X.n, X.budget)


def _snapper(X: Polytope, grid: Vector) -> Callable[[Vector], Vector]:
    """Return a map to the grid that stays in the affine hull of X, so that a flat set survives."""
    if X.dimension == X.n:
        return lambda x: tuple(map(_snap, x, grid))
    origin = X.vertices[0]
    echelon, rank = fmpq_mat([list(add(v, origin, -ONE)) for v in X.vertices]).rref()
    basis = [tuple(row) for row in echelon.tolist()[:rank]]

    def snap(x: Vector) -> Vector:
        result = origin
        for direction in basis:
            # In echelon form, this direction alone moves its leading coordinate.
            i = next(i for i, v in enumerate(direction) if v)
            result = add(result, direction, _snap(x[i], grid[i]) - origin[i])
        return result

    return snap


def _spread_out(X: Polytope, count: int) -> Sequence[Vector]:
    """Return about `count` vertices that span as much of X as a greedy choice can."""
    if len(X.vertices) <= count:
        return X.vertices
    return _without_small_corners(X, count) if X.n == 2 else _far_apart(X, count)


def _without_small_corners(X: Polytope, count: int) -> list[Vector]:
    """Drop the vertex of a polygon whose loss costs the least area, until `count` are left."""
    points = list(X.vertices)

    def area(i: int) -> Q:
        (ax, ay), (bx, by), (cx, cy) = points[i - 1], points[i], points[(i + 1) % len(points)]
        return (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)

    while len(points) > count:
        del points[min(range(len(points)), key=area)]
    return points


def _far_apart(X: Polytope, count: int) -> list[Vector]:
    """Take the extremes along each axis, then each time the vertex farthest from those taken."""
    chosen = [pick(X.vertices, key=itemgetter(i)) for i in range(X.n) for pick in (min, max)]
    weights = [1 / (high - low) if high > low else ZERO for low, high in zip(X.lower, X.upper, strict=True)]

    def distance_to_chosen(v: Vector) -> Q:
        return min(dot(map(abs, add(v, other, -ONE)), weights) for other in chosen)

    while len(chosen) < count:
        chosen.append(max(X.vertices, key=distance_to_chosen))
    return chosen
