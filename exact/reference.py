"""The reference set: X(k) = conv(∪_j A_j X(k−1) + B_j u + L_j·box + offset) ∩ strip(k)."""

from collections.abc import Sequence

from exact.errors import LimitReached
from exact.model import Model
from exact.polytope import Budget, Polytope, from_rows, hull
from exact.problem import InitialSet
from exact.rational import Vector, add, apply, axes, scale


def start(initial: InitialSet, budget: Budget) -> Polytope:
    """Return the initial set as a polytope."""
    n = len(initial.lower)
    return hull(initial.vertices, n, budget) if initial.vertices else from_rows(initial.rows, n, budget)


def predict(X: Polytope, model: Model, u: Vector, reach: Vector | None = None) -> Polytope:
    """Return the corner hull of X one step on. A remainder is charged for |x| ≤ `reach`, or X's box."""
    if not X.vertices:
        return X
    images = [
        [add(apply(A, v), drift) for v in X.vertices]
        for A, drift in zip(model.A, model.drifts(u), strict=True)
    ]
    if len(set(model.generators)) == 1:
        result = _join(images, X).widened(model.generators[0])
    else:
        parts = [_join([image], X).widened(G) for image, G in zip(images, model.generators, strict=True)]
        result = _join([part.vertices for part in parts], X)
    if model.remainder is None:
        return result
    return result.widened(map(scale, axes(X.n)[::2], model.spread(reach or X.reach, u)))


def _join(groups: Sequence[Sequence[Vector]], like: Polytope) -> Polytope:
    return hull((point for group in groups for point in group), like.n, like.budget)


def within_budget(X: Polytope) -> Polytope:
    """Return X, or raise `LimitReached` if it has outgrown its budget."""
    if len(X.vertices) > X.budget.vertices:
        raise LimitReached(f"the set has {len(X.vertices)} vertices, over the budget of {X.budget.vertices}")
    if X.bits > X.budget.bits:
        raise LimitReached(f"the set's numbers have {X.bits} bits, over the budget of {X.budget.bits}")
    return X
