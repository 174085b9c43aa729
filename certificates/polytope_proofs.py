"""Proofs for the exact observer's polytopes. Their multipliers leave no residual."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

from exact import reference
from exact.base.rational import ZERO, Q, Row, Vector, add, apply, dot, transpose
from exact.geometry.polytope import Polytope
from exact.lp.combinations import multipliers
from exact.model.facts import Fact, Proof, case_split
from exact.model.lifted import sign_rows
from exact.model.problem import Strips
from exact.polytope_form import Start, Update
from exact.reference import OrthantImage

Weights = list[tuple[int, Q]]
Numbered = list[tuple[int, Row]]

_SIGN = -1
"""Stands for the number of an orthant's side. Its multiplier is left out: the case's box supplies it."""


def cone(rows: Numbered, c: Vector) -> Weights:
    """Return multipliers of at least 0 with which the rows' normals sum to `c`; some must exist."""
    if not any(c):
        return []
    if len(c) == 2:
        for (i, ((ax, ay), _)), (j, ((bx, by), _)) in combinations(rows, 2):
            if turn := ax * by - ay * bx:
                s, t = (c[0] * by - c[1] * bx) / turn, (ax * c[1] - ay * c[0]) / turn
                if s >= 0 and t >= 0:
                    return [(i, s), (j, t)]
    weights = multipliers([row for _, row in rows], c)
    assert weights is not None
    return [(number, weight) for (number, _), weight in zip(rows, weights, strict=True)]


def _weights(X: Polytope, rows: Numbered, goal: Row) -> Weights:
    """Return multipliers on `rows`, which describe X, that give its maximum of c·x; if X is empty, b."""
    c, b = goal
    if X.vertices:
        top = X.farthest(c)
        return cone([(number, row) for number, row in rows if dot(row[0], top) == row[1]], c)
    found = multipliers([row for _, row in rows], c, floor=b)
    assert found is not None
    return [(number, weight) for (number, _), weight in zip(rows, found, strict=True)]


def flat(weights: Iterable[tuple[int, Q]]) -> list[Any]:
    """Return [number, multiplier, …] for the multipliers that are not zero."""
    return [x for pair in weights if pair[1] for x in pair]


def polytope_facts(step: Start | Update, rows: Sequence[Row]) -> list[Fact]:
    """Return each of `rows`, which hold on the step's result, with its proof."""
    if isinstance(step, Start):
        premises = _numbered(step.strips, step.initial.facts)
        return [(*row, [("combine", flat(_weights(step.result, premises, row)))]) for row in rows]
    # The step before stated its facets first, right after its premises.
    earlier = list(enumerate(step.before.rows, step.earlier_premises))
    return [
        (*row, case_split(step.split, [_piece_proof(step, earlier, piece, row) for piece in step.pieces]))
        for row in rows
    ]


def _numbered(strips: Strips, rows: Iterable[Row]) -> Numbered:
    return [(number, row) for number, row in enumerate([*strips, *rows]) if row]


def _piece_proof(step: Update, earlier: Numbered, piece: OrthantImage, row: Row) -> Proof:
    """Prove c·x ≤ b on one piece: c = Σ λ_i strip_i + c′, and each A_jᵀc′ is a sum of the `earlier` rows."""
    c, b = row
    shared: Weights = []
    if piece.before.vertices:
        # The strips' multipliers are shared by all vertex models; only what is left is predicted.
        pool = _numbered(step.strips, piece.predicted.rows)
        shared = [(i, weight) for i, weight in _weights(piece.cut, pool, row) if i < len(step.strips)]
        for number, weight in shared:
            normal, _ = dict(pool)[number]
            c = add(c, normal, -weight)
    else:
        origin = Polytope(len(c), ((ZERO,) * len(c),), step.before.budget)
        b -= reference.predict(origin, step.model, step.u, step.before.magnitude).support(c)
    rows = earlier + [(_SIGN, sign) for sign in sign_rows(piece.signs, len(c))]
    each = [_weights(piece.before, rows, (apply(transpose(A), c), b)) for A in step.model.A]
    return [
        ("combine", flat(shared)),
        ("predict", [flat((i, weight) for i, weight in weights if i != _SIGN) for weights in each]),
    ]
