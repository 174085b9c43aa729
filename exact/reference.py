"""The reference set: X(k) = conv(∪_j A_j X(k−1) + B_j u + L_j·box + offset) ∩ strip(k)."""

from collections.abc import Sequence
from dataclasses import dataclass

from exact.base.errors import LimitReached
from exact.base.rational import ZERO, Vector, axes, scale
from exact.geometry.fourier_motzkin import project
from exact.geometry.polytope import Budget, Polytope, from_rows, hull
from exact.model.lifted import Signs, lift, orthants, sign_rows
from exact.model.problem import InitialSet, Strips
from exact.model.vertex_models import Model


def start(initial: InitialSet, budget: Budget) -> Polytope:
    """Return the initial set as a polytope."""
    n = len(initial.lower)
    return hull(initial.vertices, n, budget) if initial.vertices else from_rows(initial.rows, n, budget)


def predict(X: Polytope, model: Model, u: Vector, magnitude: Vector | None = None) -> Polytope:
    """Return the corner hull of X one step on. A remainder is charged for |x| ≤ `magnitude`, or X's box."""
    if not X.vertices:
        return X
    maps = list(zip(model.A, model.drifts(u), strict=True))
    if all(model.generators[0] == G for G in model.generators):
        result = X.image(maps).widened(model.generators[0])
    else:
        parts = [X.image([one]).widened(G) for one, G in zip(maps, model.generators, strict=True)]
        result = join([part.vertices for part in parts], X)
    if model.remainder is None:
        return result
    return result.widened(map(scale, axes(X.n)[::2], model.spread(magnitude or X.magnitude, u)))


def join(groups: Sequence[Sequence[Vector]], like: Polytope) -> Polytope:
    """Return the hull of groups of points, with the dimension and budget of `like`."""
    return hull((point for group in groups for point in group), like.n, like.budget)


def within_budget(X: Polytope) -> Polytope:
    """Return X, or raise `LimitReached` if it has outgrown its budget."""
    if len(X.vertices) > X.budget.vertices:
        raise LimitReached(f"the set has {len(X.vertices)} vertices, over the budget of {X.budget.vertices}")
    if X.bits > X.budget.bits:
        raise LimitReached(f"the set's numbers have {X.bits} bits, over the budget of {X.budget.bits}")
    return X


@dataclass(frozen=True)
class OrthantImage:
    """The part `before` of a set in one orthant, its corner hull, and that hull cut by the strips."""

    signs: Signs
    before: Polytope
    predicted: Polytope
    cut: Polytope


def update(
    X: Polytope, model: Model, u: Vector, strips: Strips, method: str
) -> tuple[Polytope, list[int], list[OrthantImage]]:
    """Return the next set by "hull", "split" or "printed"; the coordinates that were split; the pieces."""
    if not X.vertices:
        return X, [], []
    split, signs = ([], [{}]) if method == "hull" else orthants(model, X.lower, X.upper)
    pieces = []
    for orthant in signs:
        before = X.cut(sign_rows(orthant, X.n)) if orthant else X
        predicted = predict(before, model, u, None if before is X else X.magnitude)
        pieces.append(OrthantImage(orthant, before, predicted, predicted.cut(strips)))
    parts = [piece.cut for piece in pieces]
    if method == "printed":
        parts = [_printed(piece, model, u, strips, X.magnitude) for piece in pieces if piece.before.vertices]
    return parts[0] if len(parts) == 1 else join([part.vertices for part in parts], X), split, pieces


def _printed(piece: OrthantImage, model: Model, u: Vector, strips: Strips, magnitude: Vector) -> Polytope:
    """Project the paper's lifted inequalities for one orthant."""
    X, n, lifted = piece.before, model.n, lift(model, u, piece.signs, magnitude)
    rows = [((*[ZERO] * n, *c, *[ZERO] * (lifted.width - 2 * n)), b) for c, b in X.rows]
    rows += [((*c, *[ZERO] * (lifted.width - n)), b) for c, b in filter(None, strips)]
    shadow = project(rows + lifted.rows, lifted.equalities, n, X.budget)
    return Polytope(n, (), X.budget) if shadow is None else from_rows(shadow, n, X.budget)
