"""cddlib in GMP mode, for the vertices and facets of polytopes. Every workaround for that library lives here."""

import threading
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar

import cdd
import cdd.gmp

from exact.base.apart import apart
from exact.base.deadline import check_time, current_end
from exact.base.errors import LimitReached
from exact.base.rational import ONE, ZERO, Q, Row, Vector, fraction
from exact.lp.combinations import maximiser

_CDDLIB = threading.RLock()
_SMALL_DIMENSION, _FEW_ROWS = 5, 100

P = ParamSpec("P")
R = TypeVar("R")


class Unbounded(ValueError):
    """The set has no end in some direction."""


def _in_turn(work: Callable[P, R]) -> Callable[P, R]:
    """Let one thread at a time do `work`: cddlib before 0.94n keeps scratch space in static variables.

    Nothing can interrupt cddlib, so under a time limit a large problem goes to another process.
    """

    @wraps(work)
    def locked(*arguments: P.args, **keywords: P.kwargs) -> R:
        check_time()
        with _CDDLIB:
            if current_end() is not None and _is_large(arguments[0]):
                return apart(partial(locked, *arguments, **keywords))
            return work(*arguments, **keywords)

    return locked


def _is_large(table: Any) -> bool:
    """Tell whether cddlib may take long over these points, or these rows (c, b)."""
    if not table:
        return False
    first = table[0]
    n = len(first[0] if isinstance(first[0], Sequence) else first)
    return n > _SMALL_DIMENSION or len(table) > _FEW_ROWS


def _matrix(rows: Iterable[Sequence[Q]], kind: cdd.RepType) -> Any:
    try:
        array = [[fraction(v) for v in row] for row in rows]
        return cdd.gmp.matrix_from_array(array, rep_type=kind)
    except ValueError:
        raise _too_long() from None


def _too_long() -> LimitReached:
    # Numbers cross the binding as decimal text, which Python caps at 4,300 digits.
    return LimitReached("a number grew too long for cddlib's Python binding")


def _vector(values: Iterable[Fraction]) -> Vector:
    try:
        return tuple(Q(v.numerator, v.denominator) for v in values)
    except ValueError:
        raise _too_long() from None


def _read(source: Any, name: str) -> Any:
    try:
        return getattr(source, name)
    except ValueError:
        raise _too_long() from None


def _inequalities(rows: Iterable[Row], n: int) -> Any:
    """Return cdd's matrix for c·x ≤ b. Its rows (b, a) mean b + a·x ≥ 0."""
    table = [(b, *(-v for v in c)) for c, b in rows]
    # The row 1 ≥ 0 keeps the origin among the generators of a cone.
    table.append((ONE, *[ZERO] * n))
    return _matrix(table, cdd.RepType.INEQUALITY)


@_in_turn
def vertices(rows: Sequence[Row], n: int) -> list[Vector]:
    """Return the vertices of a polytope: none if and only if it is empty."""
    generators = cdd.gmp.copy_generators(cdd.gmp.polyhedron_from_matrix(_inequalities(rows, n)))
    # A generator (weight, x) is the point x / weight, or a ray if the weight is 0.
    found = [_vector(row) for row in _read(generators, "array")]
    points = [tuple(v / weight for v in x) for weight, *x in found if weight]
    if not points:
        return []
    has_rays = len(points) < len(found)
    if generators.lin_set or has_rays:
        raise Unbounded
    return sorted(set(points))


@_in_turn
def facets(points: Sequence[Vector]) -> list[Row]:
    """Return inequalities for the hull of at least one point; an equality comes as two."""
    polyhedron = cdd.gmp.polyhedron_from_matrix(_matrix([(ONE, *p) for p in points], cdd.RepType.GENERATOR))
    matrix = cdd.gmp.copy_inequalities(polyhedron)
    equalities = matrix.lin_set
    rows = []
    for index, (b, *a) in enumerate(map(_vector, _read(matrix, "array"))):
        if any(a):
            rows.append((tuple(-v for v in a), b))
            if index in equalities:
                rows.append((tuple(a), -b))
    return rows


@_in_turn
def irredundant(rows: Sequence[Row], n: int) -> list[Row] | None:
    """Return the rows that are not implied by the others, by one LP each; None if the set is empty."""
    # cdd's own redundancy removal can turn an empty set into a non-empty one.
    if maximiser(rows, (ZERO,) * n) is None:
        return None
    kept = [(c, b) for c, b in dict.fromkeys(rows) if any(c)]
    redundant = cdd.gmp.redundant_rows(_inequalities(kept, n))
    return [row for index, row in enumerate(kept) if index not in redundant]
