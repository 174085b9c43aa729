"""Inequalities for sets that are given in other forms. Raises `LimitReached` beyond a budget on size or time."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from math import comb

from flint import fmpq_mat, fmpz_mat

from exact.base.deadline import check_time, time_budget
from exact.base.errors import LimitReached
from exact.base.rational import ONE, ZERO, Matrix, Q, Row, Vector, add, apply, axes, dot, scale, transpose
from exact.geometry import polygon
from exact.geometry.flats import Flat, spanned
from exact.geometry.growing_hull import GrowingHull, Integers, coprime, primitive
from exact.lp.program import Optimal, Program
from exact.lp.solver import Solver

Extreme = Callable[[Vector], Vector | None]
"""Returns a point of the set that maximises c·x; None if the set is empty."""
_Farthest = Callable[[Vector], Vector]
"""The same for a set that is not empty."""

MOST_FACETS = 20_000
"""Beyond the plane, for the set and for each hull on the way to it."""
MOST_CHOICES = 200_000
"""Of n − 1 among a zonotope's generators."""
SECONDS = 60.0
"""Of processor time, for one set."""
_FEW_IN_PLANE = 2000
"""With more generators than this, sorting the edges pays: the sum for each facet is quadratic in all."""


def nothing(n: int) -> Row:
    """Return the inequality that no point satisfies."""
    return (ZERO,) * n, -ONE


def unit_rows(rows: list[Row]) -> list[Row]:
    """Scale rows so that the magnitudes of each normal sum to 1."""
    return [(scale(c, 1 / size), b / size) if (size := sum(map(abs, c), ZERO)) else (c, b) for c, b in rows]


def points_extreme(points: Matrix) -> Extreme:
    """Return the extreme points of a hull."""
    return lambda c: max(points, key=lambda v: dot(c, v), default=None)


def zonotope_extreme(centre: Vector, G: Matrix, A: Matrix = (), b: Vector = ()) -> Extreme:
    """Return the extreme points of {centre + G ξ : |ξ| ≤ 1, A ξ = b}.

    With constraints, each is one linear program, which starts from the basis of the last:

        maximise (Gᵀc)·ξ   subject to   A ξ = b,   −1 ≤ ξ ≤ 1
    """
    columns, program = transpose(G), Program()
    for _ in columns:
        program.variable(-ONE, ONE)
    for a, value in zip(A, b, strict=True):
        program.equation([(j, v) for j, v in enumerate(a) if v], value)
    solver = Solver(program) if A else None

    def extreme(c: Vector) -> Vector | None:
        weights = apply(columns, c)
        if solver is None:
            return add(centre, apply(G, [ONE if w >= 0 else -ONE for w in weights]))
        answer = solver.exact({j: w for j, w in enumerate(weights) if w})
        return add(centre, apply(G, answer.point)) if isinstance(answer, Optimal) else None

    return extreme


def zonotope_rows(centre: Vector, G: Matrix) -> list[Row]:
    """Return the facets of a zonotope; an equality comes as two. Along c it reaches c·centre + Σ |c·g|."""
    generators = _merged(transpose(G))
    flat = spanned(centre, generators)
    if len(centre) == 2 and (flat.normals or len(generators) > _FEW_IN_PLANE):
        return unit_rows(polygon.edges(polygon.widen_all([centre], generators)))
    if not generators:
        return unit_rows(flat.rows)
    # The generators are the rows of `whole`, divided by `denominator`.
    whole, denominator = fmpq_mat([list(flat.project(g)) for g in generators]).numer_denom()
    rows = []
    with time_budget(SECONDS):
        for normal in _facet_normals([primitive(flat.project(g)) for g in generators]):
            check_time()
            products = whole * fmpz_mat(len(normal), 1, normal)
            size = sum(map(abs, normal))
            c = flat.lift(tuple(Q(v, size) for v in normal))
            middle, magnitude = dot(c, centre), Q(sum(map(abs, products.entries())), denominator * size)
            rows += [(c, magnitude + middle), (scale(c, -ONE), magnitude - middle)]
    return rows + unit_rows(flat.rows)


def _merged(generators: Matrix) -> list[Vector]:
    """Return generators of the same zonotope, of which none is zero and no two are parallel."""
    lengths: dict[Vector, Q] = {}
    for g in filter(any, generators):
        first = next(filter(None, g))
        direction = scale(g, 1 / first)
        lengths[direction] = lengths.get(direction, ZERO) + abs(first)
    return [scale(direction, length) for direction, length in lengths.items()]


def _facet_normals(generators: Sequence[Integers]) -> list[Integers]:
    """Return a normal for each pair of opposite facets: in n dimensions each is parallel to n − 1 generators."""
    n = len(generators[0])
    if comb(len(generators), n - 1) > MOST_CHOICES:
        raise LimitReached(f"converting {len(generators)} generators in {n} dimensions is beyond the budget")
    normals: dict[Integers, None] = {}
    for chosen in combinations(generators, n - 1):
        check_time()
        kernel, count = fmpz_mat(n - 1, n, [v for g in chosen for v in g]).nullspace()
        if count == 1:
            normal = coprime([int(kernel[i, 0]) for i in range(n)])
            if tuple(-v for v in normal) not in normals:
                normals[normal] = None
                _admit(2 * len(normals))
    return list(normals)


def _admit(count: int) -> None:
    if count > MOST_FACETS:
        raise LimitReached(f"converting the set is beyond the budget of {MOST_FACETS} facets")


def sides(extreme: Extreme, n: int) -> list[Row]:
    """Return the inequalities of the set's box."""
    points = [extreme(c) for c in axes(n)]
    return [
        nothing(n) if point is None else (c, dot(c, point)) for c, point in zip(axes(n), points, strict=True)
    ]


def facets(extreme: Extreme, n: int) -> list[Row]:
    """Return the facets of a polytope; an equality comes as two.

    Extreme points are added until no facet of their hull has one beyond it.
    """
    first = extreme(axes(n)[0])
    if first is None:
        return [nothing(n)]

    def farthest(c: Vector) -> Vector:
        check_time()
        point = extreme(c)
        assert point is not None
        return point

    with time_budget(SECONDS):
        if n == 2:
            return unit_rows(polygon.edges(polygon.hull(_outline(farthest, first))))
        simplex, flat = _simplex(farthest, first)
        return unit_rows([*_facets_within(flat, farthest, simplex), *flat.rows])


def _outline(farthest: _Farthest, first: Vector) -> list[Vector]:
    """Return points whose hull is a polygon, by asking along the outer normal of each edge found so far."""
    points = [first, *map(farthest, axes(2)[1:])]
    corners = polygon.hull(points)
    pending = [(corners[i - 1], corner) for i, corner in enumerate(corners)] if len(corners) > 1 else []
    while pending:
        start, end = pending.pop()
        dx, dy = add(end, start, -ONE)
        normal = (dy, -dx)
        point = farthest(normal)
        if dot(normal, point) > dot(normal, start):
            points.append(point)
            pending += [(point, end), (start, point)]
    return points


def _simplex(farthest: _Farthest, first: Vector) -> tuple[list[Vector], Flat]:
    """Return as many affinely independent points of a set as there are, and the flat that they span."""
    points = [first]
    while True:
        flat = spanned(first, [add(p, first, -ONE) for p in points])
        outside = next((p for c, b in flat.rows if dot(c, p := farthest(c)) > b), None)
        if outside is None:
            return points, flat
        points.append(outside)


def _facets_within(flat: Flat, farthest: _Farthest, simplex: Sequence[Vector]) -> Iterator[Row]:
    """Yield the facets of a polytope within the flat that it spans."""
    if not flat.free:
        return
    hull = GrowingHull([flat.project(p) for p in simplex])
    pending = deque(hull.facets)
    while pending:
        facet = pending.popleft()
        if facet in hull.facets:
            normal, b = facet.row
            c = flat.lift(normal)
            point = farthest(c)
            if dot(c, point) > b:
                pending += hull.add(flat.project(point), facet)
                _admit(len(hull.facets))
            else:
                # The whole set satisfies it, so no later point can remove this facet.
                yield c, b
