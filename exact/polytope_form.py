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
        self._initial, self._budget, self.precision = initial, budget, precision
        self.method, self._prover = method, prover
        self._premises = 0
        self._last: Start | Update | None = None
        self.set: Polytope

    def step(self, model: Model | None, u: Vector, strips: Strips, normals: Sequence[Vector] = ()) -> Step:
        """Move the set by `model` and `u`, then cut it by `strips`. Its rounding is tight along the `normals`."""
        self._advance(model, u, strips)
        return self._settle(normals)

    @property
    def unrounded(self) -> Polytope:
        """The last step's set before its rounding."""
        return self._last.result if self._last else self.set

    def prove(self, rows: Sequence[Row]) -> list[Fact]:
        """Return rows that hold on that set as further facts."""
        return self._prover(self._last, rows) if self._prover and self._last else []

    def merged_set(self, members: Sequence["PolytopeObserver"], normals: Sequence[Vector]) -> Polytope:
        """Return the hull of the members' sets, rounded as a step's is."""
        return self._rounded(reference.join([own.unrounded.vertices for own in members], self.set), normals)

    def restarted(self, X: Polytope) -> "PolytopeObserver":
        """Return an observer that goes on from X, whose facets are its step's first facts."""
        other = self.fork()
        other.set, other._last, other._premises = X, None, 0
        return other

    def _rounded(self, X: Polytope, normals: Sequence[Vector]) -> Polytope:
        return outward(X, self.precision, normals) if self.precision else reference.within_budget(X)

    def _advance(self, model: Model | None, u: Vector, strips: Strips) -> None:
        if model is None:
            result = reference.start(self._initial, self._budget).cut(strips)
            self._last = Start(self._initial, strips, result)
        else:
            result, split, pieces = reference.update(self.set, model, u, strips, self.method)
            self._last = Update(self._premises, self.set, model, u, strips, split, pieces, result)
        self.set = result
        self._premises = len(strips) + (0 if model else len(self._initial.facts))

    def _settle(self, normals: Sequence[Vector]) -> Step:
        """Round the set and state its facts."""
        if not self.set.vertices:
            return Step(self.prove([nothing(self.set.n)]), empty=True)
        X = self._rounded(self.set, normals)
        # The facets come first, in order, because the next step's proofs cite them by their place.
        facts = self.prove(list(dict.fromkeys([*X.rows, *box_rows(X.lower, X.upper)])))
        self.set = X
        H, h = zip(*X.rows, strict=True)
        return Step(facts, H, h, X.lower, X.upper, form="polytope")
