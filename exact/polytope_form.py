"""The exact observer that keeps the whole polytope."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from exact import reference
from exact.base.rational import Row, Vector, box_rows
from exact.geometry.conversions import nothing
from exact.geometry.polytope import Budget, Polytope
from exact.model.facts import Engine, Fact, Step
from exact.model.problem import InitialSet, Strips
from exact.model.vertex_models import Model
from exact.reference import OrthantImage
from exact.sandwich import Precision, outward


@dataclass(frozen=True)
class Start:
    """How X(0) = initial ∩ strips came about."""

    initial: InitialSet
    strips: Strips
    result: Polytope


@dataclass(frozen=True)
class Update:
    """How X(k) came about: `before` was split along the coordinates `split` into `pieces`, moved and cut."""

    earlier_premises: int
    """How many given facts the step before had."""
    before: Polytope
    model: Model
    u: Vector
    strips: Strips
    split: list[int]
    pieces: list[OrthantImage]
    result: Polytope


Prover: TypeAlias = Callable[[Start | Update, Sequence[Row]], list[Fact]]
"""Gives a proof to each of some rows that hold on a step's result."""


class PolytopeObserver(Engine):
    """The reference set itself or, given a `precision`, the outer set of the sandwich."""

    def __init__(
        self,
        initial: InitialSet,
        budget: Budget,
        precision: Precision | None = None,
        method: str = "hull",
        prover: Prover | None = None,
    ) -> None:
        self._initial, self._budget, self._precision = initial, budget, precision
        self._method, self._prover = method, prover
        self._premises = 0
        self._last: Start | Update
        self.set: Polytope

    def step(self, model: Model | None, u: Vector, strips: Strips) -> Step:
        """Move the set by `model` and `u`, then cut it by `strips`."""
        self.advance(model, u, strips)
        return self.settle()

    def advance(self, model: Model | None, u: Vector, strips: Strips) -> None:
        """Compute the next set, but do not round it yet."""
        if model is None:
            result = reference.start(self._initial, self._budget).cut(strips)
            self._last = Start(self._initial, strips, result)
        else:
            result, split, pieces = reference.update(self.set, model, u, strips, self._method)
            self._last = Update(self._premises, self.set, model, u, strips, split, pieces, result)
        self.set = result
        self._premises = len(strips) + (0 if model else len(self._initial.facts))

    def settle(self, extra: Sequence[Row] = ()) -> Step:
        """Round the set and state its facts. The `extra` rows hold on it, and are stated too."""
        X = self.set
        if not X.vertices:
            return Step(self._prover(self._last, [nothing(X.n), *extra]) if self._prover else [], empty=True)
        if self._precision:
            X = outward(X, self._precision, [c for c, _ in extra])
        else:
            X = reference.within_budget(X)
        facts: list[Fact] = []
        if self._prover:
            # The facets come first, in order, because the next step's proofs cite them by their place.
            stated = dict.fromkeys([*X.rows, *box_rows(X.lower, X.upper), *extra])
            facts = self._prover(self._last, list(stated))
        self.set = X
        H, h = zip(*X.rows, strict=True)
        return Step(facts, H, h, X.lower, X.upper, form="polytope")
