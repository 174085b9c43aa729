"""The rational observer, which is also ground truth: the whole polytope while that is affordable, and then its support."""

import copy
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Self

from exact import reference
from exact.base.deadline import time_budget
from exact.base.errors import LimitReached
from exact.base.rational import Q, Row, Vector, axes, box_rows
from exact.geometry.polytope import Polytope
from exact.model.facts import Engine, Fact, Merged, Step
from exact.model.problem import InitialSet, Strips
from exact.model.vertex_models import Model
from exact.polytope_form import PolytopeObserver
from exact.sandwich import inward
from exact.support.paths import Path
from exact.support.splitting import Positions
from exact.support_form import SupportForm


class ExactObserver(Engine):
    """Takes a step, and then answers questions about it.

    A step gets `seconds` of processor time, of which the polytope may take a tenth.
    """

    def __init__(
        self,
        polytope: PolytopeObserver | None,
        support: SupportForm | None,
        seconds: float,
        inner: bool = False,
    ) -> None:
        """Without a `support` form to fall back on, the polytope gets all of the time.

        With `inner`, a polytope that is rounded outward has a twin that is rounded inward.
        """
        self._polytope, self._support, self._seconds = polytope, support, seconds
        self._keeps_inner = inner
        self._inner: Polytope | None = None
        """Before its rounding; None while the outer set is exact."""
        self.is_outer = False
        """Whether its set is only known to hold the reference set, as after a merge."""
        self.expected: Sequence[Vector] | None = ()
        """The normals that will be asked about at the next step; None if nobody will look at its set."""
        self.kept: Sequence[Row] = ()
        """Facts of this step that a merge should keep. They must be facts of each member."""

    def fork(self) -> Self:
        """Return an independent observer in the same state."""
        other = copy.copy(self)
        other._polytope = self._polytope and self._polytope.fork()
        other._support = self._support and self._support.fork()
        return other

    def step(self, model: Model | None, u: Vector, strips: Strips) -> Step:
        """Move the set by `model` and `u`, then cut it by `strips`."""
        self.kept = ()
        with time_budget(self._seconds):
            if self._support is None:
                return self._polytope_step(model, u, strips)
            if self._polytope:
                with suppress(LimitReached), time_budget(self._seconds / 10):
                    step = self._polytope_step(model, u, strips)
                    if not step.empty:
                        self._support.follow(model, u, strips, step)
                    return step
                self._polytope = None
            step = self._support.step(model, u, strips, closely=self.expected is not None)
            self.memory = self._support.memory
            if step.empty:
                return step
            step = replace(step, form="box", support=self._support.exact_support())
            if self._support.form == "bracket":
                step.form, step.towards = "bracket", list(map(self.positions, axes(len(step.lower))))
            return step

    def _polytope_step(self, model: Model | None, u: Vector, strips: Strips) -> Step:
        polytope = self._polytope
        assert polytope is not None
        rounded = model and (self._inner or polytope.unrounded is not polytope.set)
        if model and rounded and self._keeps_inner and polytope.precision and not self.is_outer:
            X = inward(self._inner or polytope.unrounded, polytope.precision)
            self._inner = reference.update(X, model, u, strips, polytope.method)[0]
        step = polytope.step(model, u, strips, self.expected or ())
        return replace(step, form="bracket") if self.is_outer and not step.empty else step

    def merged(self, members: Sequence[Self], steps: Sequence[Step]) -> Merged:
        """Return an observer for the hull of the members' polytopes; or else for their bounds along a few normals."""
        lower = tuple(map(min, zip(*(step.lower for step in steps), strict=True)))
        upper = tuple(map(max, zip(*(step.upper for step in steps), strict=True)))
        box, other = box_rows(lower, upper), self.fork()
        polytopes = [own._polytope for own in members if own._polytope]
        with time_budget(self._seconds):
            if self._polytope and not self._support:
                X = self._polytope.merged_set(polytopes, self.expected or ())
                other._polytope, new = self._polytope.restarted(X), list(X.rows)
                rows = [*new, *box, *self.kept]
            else:
                assert self._support is not None
                normals = (*(c for own in members for c in own._remembered()), *(self.expected or ()))
                slanted = (c for c in dict.fromkeys(normals) if sum(map(bool, c)) > 1)
                new = [(c, max(own._bound(c) for own in members)) for c in slanted]
                merged = InitialSet((*new, *self.kept), lower, upper)
                other._polytope, other._support = None, self._support.restarted(merged)
                rows = [*merged.facts, *(row for row in self.kept if not any(row[0]))]
            further = [own.prove(new) for own in members]
        other.is_outer, other._inner = True, None
        H, h = zip(*rows, strict=True)
        return Merged(other, H, h, Step([], H, h, lower, upper, form="bracket"), further)

    def _remembered(self) -> list[Vector]:
        assert self._support is not None
        return self._support.remembered()

    def _bound(self, c: Vector) -> Q:
        return self._polytope.unrounded.support(c) if self._polytope else self._by_support.bound(c)

    # Questions about the last step

    @property
    def _by_support(self) -> SupportForm:
        assert self._support is not None
        return self._support

    @property
    def form(self) -> str:
        """The form of ground truth: "exact", "sandwich", "support", "bracket" or "outer"."""
        if self.is_outer:
            return "outer"
        if self._polytope:
            return "exact" if self._inner is None else "sandwich"
        return self._by_support.form

    @property
    def polytope(self) -> Polytope | None:
        """The whole set, if it is kept."""
        return self._polytope.unrounded if self._polytope else None

    @property
    def empty(self) -> bool:
        """Whether it is proved that no state is possible."""
        return not X.vertices if (X := self.polytope) else self._by_support.empty

    def box(self) -> tuple[Vector, Vector]:
        """Return the best box that is known."""
        return (X.lower, X.upper) if (X := self.polytope) else self._by_support.box()

    def supports(self, rows: Sequence[Row]) -> list[Q]:
        """Return a bound on c·x for each row; it need not be improved once it is within the row's b."""
        return [X.support(c) for c, _ in rows] if (X := self.polytope) else self._by_support.supports(rows)

    def prove(self, rows: Sequence[Row]) -> list[Fact]:
        """Return further facts of this step: the `rows`, which `supports` has shown to hold, or else a contradiction."""
        if self._polytope:
            return self._polytope.prove(rows)
        facts = self._by_support.prove(rows)
        self.memory = self._by_support.memory
        return facts

    def positions(self, c: Vector) -> Positions:
        """Return parameters that seem to take a trajectory far along c."""
        return {} if self._polytope else self._by_support.positions(c)

    def beyond(self, row: Row) -> Vector | None:
        """Return a point of the reference set with c·x > b, if one is at hand."""
        if self.is_outer:
            return None
        if X := self._inner or self.polytope:
            return X.farthest(row[0]) if X.vertices and X.support(row[0]) > row[1] else None
        return self._by_support.beyond(row)

    def escape(self, row: Row) -> Callable[[], Path | None]:
        """Return a linear plant's own program, to be solved later, for a trajectory that ends with c·x > b."""
        return (lambda: None) if self._polytope else self._by_support.escape(row)
