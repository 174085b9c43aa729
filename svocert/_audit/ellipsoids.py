"""Holds an ellipsoid against ground truth."""

from collections.abc import Sequence

from certificates.ellipsoid_proofs import Outside, inscribed
from certificates.records import InscribedRecord
from exact import reference
from exact.base.deadline import TimeUp
from exact.base.errors import LimitReached
from exact.base.rational import ONE, Q, Row, Vector, above, box_rows, dot, nearest, rational, scale
from exact.geometry.ellipsoid import Ellipsoid
from exact.observer import ExactObserver
from svocert._audit.judge import box_around

_PROGRAMS = 4000
_AIM = Q(31, 32)
"""A cut is sought down to this share of the ellipsoid's radius, as one that only touches it gains little."""


def _facets(truths: Sequence[ExactObserver]) -> list[Row] | None:
    """Return those of the hull of the truths, if they are polytopes and that is within the budget."""
    whole = [X for own in truths if (X := own.polytope)]
    if len(whole) < len(truths):
        return None
    try:
        hull = whole[0] if len(whole) == 1 else reference.join([X.vertices for X in whole], whole[0])
    except TimeUp:
        raise
    except LimitReached:
        return None
    return list(hull.rows)


def held_in(ellipsoid: Ellipsoid, truths: Sequence[ExactObserver], effort: float) -> InscribedRecord | Row:
    """Return rows that hold in all the truths, with a proof that they keep the state in the ellipsoid.

    Otherwise return a row that holds on the ellipsoid, and may cut into a truth. Raises `LimitReached` if neither is found.
    """
    facets, cutting_into = _facets(truths), []

    def cutting(x: Vector) -> Row | None:
        if facets is not None:
            # The facet that is furthest from holding x, in units of the ellipsoid.
            c, b = max(facets, key=lambda row: (dot(row[0], x) - row[1]) / ellipsoid.radius(row[0]))
            return (c, b) if dot(c, x) > b else None
        normal = ellipsoid.normal(x)
        c = tuple(rational(nearest(v)) for v in scale(normal, ONE / max(map(abs, normal))))
        middle, radius = dot(c, ellipsoid.centre), ellipsoid.radius(c)
        bound = max(own.supports([(c, middle + _AIM * radius)])[0] for own in truths)
        if bound < min(middle + radius, dot(c, x)):
            return c, min(rational(above(bound)), (bound + dot(c, x)) / 2)
        cutting_into.append((c, middle + radius))
        return None

    if facets is not None:
        vertices = (v for own in truths if (X := own.polytope) for v in X.vertices)
        if ellipsoid.level(farthest := max(vertices, key=ellipsoid.level)) > 1:
            return ellipsoid.tangent(farthest)
    found = inscribed(ellipsoid, box_rows(*box_around(truths)), cutting, round(_PROGRAMS * max(effort, 1)))
    if isinstance(found, Outside):
        return cutting_into[-1] if cutting_into else ellipsoid.tangent(found.x)
    return found
