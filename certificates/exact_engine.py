"""The exact observer, with a proof for each of its facts. Its multipliers leave no residual."""

import copy
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any, Self

from exact import cddlib, reference
from exact.facts import Fact, Proof, Step
from exact.model import Model
from exact.polytope import Budget, Polytope
from exact.problem import InitialSet, Strips
from exact.rational import ONE, ZERO, Q, Row, Vector, add, apply, box_rows, dot, transpose
from exact.sandwich import Precision, outward

Weights = list[tuple[int, Q]]
Numbered = list[tuple[int, Row]]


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
    weights = cddlib.multipliers([row for _, row in rows], c)
    assert weights is not None
    return [(number, weight) for (number, _), weight in zip(rows, weights, strict=True)]


def best_weights(X: Polytope, rows: Numbered, c: Vector) -> Weights:
    """Return the multipliers that bound c·x by its maximum over X, which `rows` describe."""
    top = X.farthest(c)
    return cone([(number, row) for number, row in rows if dot(row[0], top) == row[1]], c)


def flat(weights: Iterable[tuple[int, Q]]) -> list[Any]:
    """Return [number, multiplier, …] for the multipliers that are not zero."""
    return [x for pair in weights if pair[1] for x in pair]


class ExactObserver:
    """The reference set itself or, given a `precision`, the outer set of the sandwich."""

    memory = 1

    def __init__(
        self, initial: InitialSet, budget: Budget, precision: Precision | None = None, prove: bool = True
    ) -> None:
        self._initial, self._budget, self._precision, self._prove = initial, budget, precision, prove
        self.set: Polytope
        self._rows: Numbered = []
        self._model: Model | None = None
        self._strips: Strips = []
        self._before: Polytope
        self._predicted: Polytope

    def fork(self) -> Self:
        """Return an independent observer in the same state."""
        return copy.copy(self)

    def step(self, model: Model | None, u: Vector, strips: Strips) -> Step:
        """Move the set by `model` and `u`, then cut it by `strips`."""
        self.advance(model, u, strips)
        return self.settle()

    def advance(self, model: Model | None, u: Vector, strips: Strips) -> None:
        """Compute the next set, but do not round it yet."""
        if model is None:
            self._predicted = reference.start(self._initial, self._budget)
        else:
            self._before, self._predicted = self.set, reference.predict(self.set, model, u)
        self.set, self._model, self._strips = self._predicted.cut(strips), model, strips

    def settle(self, extra: Sequence[Row] = ()) -> Step:
        """Round the set and state its facts. The `extra` rows hold on it, and are stated too."""
        X, n = self.set, self.set.n
        if not X.vertices:
            return Step([((ZERO,) * n, -ONE, self._proof(None))] if self._prove else [], empty=True)
        if self._precision:
            rounded = outward(X, self._precision, [c for c, _ in extra])
        else:
            rounded = reference.within_budget(X)
        facts: list[Fact] = []
        if self._prove:
            rows = list(dict.fromkeys([*rounded.rows, *box_rows(rounded.lower, rounded.upper), *extra]))
            facts = [(c, b, self._proof(c)) for c, b in rows]
            first = len(self._strips) + (0 if self._model else len(self._initial.facts))
            self._rows = list(enumerate(rounded.rows, first))
        self.set = rounded
        H, h = zip(*rounded.rows, strict=True)
        return Step(facts, H, h, rounded.lower, rounded.upper)

    def _proof(self, c: Vector | None) -> Proof:
        """Prove the tightest bound along `c`; for None, the contradiction 0 ≤ −1."""
        model, count = self._model, len(self._strips)
        pool: Numbered = [(number, row) for number, row in enumerate(self._strips) if row]
        pool += enumerate(self._predicted.rows if model else self._initial.facts, count)
        if c is None:
            c = (ZERO,) * self.set.n
            found = cddlib.multipliers([row for _, row in pool], c, floor=-ONE)
            assert found is not None
            weights = [(number, weight) for (number, _), weight in zip(pool, found, strict=True)]
        else:
            weights = best_weights(self.set, pool, c)
        if model is None:
            return [("combine", flat(weights))]
        # The strips' multipliers are shared by all vertex models; only what is left is predicted.
        shared, normals = [pair for pair in weights if pair[0] < count], dict(pool)
        for number, weight in shared:
            c = add(c, normals[number][0], -weight)
        each = [flat(best_weights(self._before, self._rows, apply(transpose(A), c))) for A in model.A]
        return [("combine", flat(shared)), ("predict", each)]
