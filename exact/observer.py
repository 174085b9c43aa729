"""The exact observer: the whole polytope while that is affordable, and beyond two states then its support."""

import copy
from contextlib import suppress
from dataclasses import replace
from typing import Self

from exact.base.deadline import time_budget
from exact.base.errors import LimitReached
from exact.base.rational import Vector
from exact.model.facts import Engine, Step
from exact.model.problem import Strips
from exact.model.vertex_models import Model
from exact.polytope_form import PolytopeObserver
from exact.support_form import SupportForm


class ExactObserver(Engine):
    """A step gets `seconds` of processor time, of which the polytope may take a tenth."""

    def __init__(self, polytope: PolytopeObserver, support: SupportForm | None, seconds: float) -> None:
        """Without a `support` form to fall back on, the polytope gets all of the time."""
        self._polytope: PolytopeObserver | None = polytope
        self._support, self._seconds = support, seconds

    def fork(self) -> Self:
        """Return an independent observer in the same state."""
        other = copy.copy(self)
        other._polytope = self._polytope and self._polytope.fork()
        other._support = self._support and self._support.fork()
        return other

    def step(self, model: Model | None, u: Vector, strips: Strips) -> Step:
        """Move the set by `model` and `u`, then cut it by `strips`."""
        with time_budget(self._seconds):
            if self._support is None:
                assert self._polytope is not None
                return self._polytope.step(model, u, strips)
            if self._polytope:
                with suppress(LimitReached), time_budget(self._seconds / 10):
                    step = self._polytope.step(model, u, strips)
                    if not step.empty:
                        self._support.follow(model, u, strips, step)
                    return step
                self._polytope = None
            self._support.advance(model, u, strips)
            step = self._support.settle()
            self.memory = self._support.memory
            if step.empty:
                return step
            step = replace(step, form="box", support=self._support.exact_support())
            if self._support.form == "bracket":
                step.form = "bracket"
                with suppress(LimitReached):
                    step.inner = self._support.inner_box()
            return step
