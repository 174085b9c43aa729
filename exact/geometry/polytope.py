"""Rational polytopes in any dimension. Empty, flat and single-point sets are ordinary values."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import comb

from flint import fmpq_mat

from exact.base.errors import LimitReached
from exact.base.rational import ONE, Matrix, Q, Row, Vector, add, apply, box_rows, dot, scale
from exact.geometry import cddlib, polygon


@dataclass(frozen=True)
class Budget:
    """Limits on exact geometry. cdd cannot be interrupted, so they are applied before each call."""

    vertices: int = 300
    bits: int = 8192

    def admit(self, count: int, n: int) -> None:
        """Refuse to convert `count` points or inequalities if the answer could be too large."""
        half = n // 2
        # McMullen's upper bound theorem.
        most = comb(count - n + half, half) + comb(count - half - 1, n - half - 1) if count > n else count
        if count > self.vertices or most > self.vertices**2 // 4:
            raise LimitReached(
                f"converting {count} points or inequalities in {n} dimensions is beyond the budget "
                f"of {self.vertices} vertices"
            )


@dataclass(frozen=True, eq=False)
class Polytope:
    """A polytope held by its extreme points; in the plane they run anticlockwise."""

    n: int
    vertices: tuple[Vector, ...]
    budget: Budget = Budget()
    covering: tuple[Row, ...] | None = None
    """Inequalities that describe it, if some are known; not all need be facets."""

    @cached_property
    def rows(self) -> tuple[Row, ...]:
        """The facets of a non-empty polytope, with largest coefficient 1; an equality comes as two."""
        if self.n == 2:
            return tuple(polygon.edges(self.vertices))
        if self.covering is not None and self.dimension == self.n:
            rows = dict.fromkeys(normalised(row) for row in self.covering if any(row[0]))
            return tuple(
                (c, b)
                for c, b in rows
                if _dimension([v for v in self.vertices if dot(c, v) == b]) == self.n - 1
            )
        self.budget.admit(len(self.vertices), self.dimension + 1 if self.dimension < self.n else self.n)
        return tuple(map(normalised, cddlib.facets(self.vertices)))

    @cached_property
    def dimension(self) -> int:
        """The dimension of the affine hull; −1 for the empty set."""
        return _dimension(self.vertices)

    @cached_property
    def lower(self) -> Vector:
        """The least corner of the bounding box."""
        return tuple(map(min, zip(*self.vertices, strict=True)))

    @cached_property
    def upper(self) -> Vector:
        """The greatest corner of the bounding box."""
        return tuple(map(max, zip(*self.vertices, strict=True)))

    @property
    def magnitude(self) -> Vector:
        """The largest |x_i| for each i."""
        return tuple(max(-low, high) for low, high in zip(self.lower, self.upper, strict=True))

    @property
    def centre(self) -> Vector:
        """The mean of the vertices."""
        return scale(map(sum, zip(*self.vertices, strict=True)), Q(1, len(self.vertices)))

    @property
    def bits(self) -> int:
        """The length of the longest number among the vertices."""
        return max((int(x.height_bits()) for v in self.vertices for x in v), default=0)

    def farthest(self, c: Vector) -> Vector:
        """Return a vertex that maximises c·x."""
        return max(self.vertices, key=lambda v: dot(c, v))

    def support(self, c: Vector) -> Q:
        """Return the maximum of c·x."""
        return max(dot(c, v) for v in self.vertices)

    def contains(self, x: Vector) -> bool:
        """Tell whether `x` lies in the set."""
        return bool(self.vertices) and all(dot(c, x) <= b for c, b in self.rows)

    def image(self, maps: Sequence[tuple[Matrix, Vector]]) -> "Polytope":
        """Return the hull of the images under the maps x ↦ A x + shift."""
        if self.n == 2 and len(maps) == 1:
            return Polytope(2, tuple(polygon.image(self.vertices, *maps[0])), self.budget)
        return hull(
            (add(apply(A, v), shift) for A, shift in maps for v in self.vertices), self.n, self.budget
        )

    def widened(self, generators: Iterable[Vector]) -> "Polytope":
        """Return the sum with the zonotope that has these generators."""
        result, used = self, list(filter(any, generators))
        # Sorting takes a division for each edge, which pays only for several generators.
        if self.n == 2 and len(used) > 4:
            return Polytope(2, tuple(polygon.widen_all(self.vertices, used)), self.budget)
        for g in used:
            if self.n == 2:
                result = Polytope(2, tuple(polygon.widen(result.vertices, g)), self.budget)
            else:
                result = hull(
                    [add(v, g, s) for v in result.vertices for s in (ONE, -ONE)], self.n, self.budget
                )
        return result

    def cut(self, rows: Iterable[Row | None]) -> "Polytope":
        """Return the part that satisfies `rows`; None stands for no condition."""
        if self.n == 2:
            points = list(self.vertices)
            for row in filter(None, rows):
                points = polygon.clip(points, row)
            return Polytope(2, tuple(points), self.budget)
        cuts = [row for row in filter(None, rows) if self.vertices and self.support(row[0]) > row[1]]
        return from_rows([*self.rows, *cuts], self.n, self.budget) if cuts else self


def normalised(row: Row) -> Row:
    """Scale a row with a non-zero normal so that its largest coefficient is ±1."""
    factor = 1 / max(map(abs, row[0]))
    return scale(row[0], factor), row[1] * factor


def _rank(vectors: Sequence[Vector]) -> int:
    return int(fmpq_mat([list(v) for v in vectors]).rank()) if vectors else 0


def _dimension(points: Sequence[Vector]) -> int:
    return _rank([(ONE, *p) for p in points]) - 1


def hull(points: Iterable[Vector], n: int, budget: Budget) -> Polytope:
    """Return the convex hull of `points`."""
    if n == 2:
        return Polytope(2, tuple(polygon.hull(points)), budget)
    distinct = sorted(set(points))
    if len(distinct) < 3 or n == 1:
        return Polytope(n, tuple(dict.fromkeys(distinct[:1] + distinct[-1:])), budget)
    budget.admit(len(distinct), _dimension(distinct))
    rows = cddlib.facets(distinct)
    extreme = [p for p in distinct if _rank([c for c, b in rows if dot(c, p) == b]) == n]
    return Polytope(n, tuple(extreme), budget, tuple(rows))


def from_rows(rows: Sequence[Row], n: int, budget: Budget) -> Polytope:
    """Return the polytope with these inequalities. Raises `cddlib.Unbounded` if they bound none."""
    if n > 2:
        budget.admit(len(rows), n)
    points = cddlib.vertices(rows, n)
    return hull(points, 2, budget) if n == 2 else Polytope(n, tuple(points), budget, tuple(rows))


def box(lower: Vector, upper: Vector, budget: Budget) -> Polytope:
    """Return the box between two corners."""
    return from_rows(box_rows(lower, upper), len(lower), budget)
