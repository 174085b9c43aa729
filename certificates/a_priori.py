"""Keeps an observer's sets within bounds, however much its own approximations lose.

Proposition 1 bounds each |x_i| of every admissible trajectory, given the largest inputs and outputs so far. That
box, the a-priori bound, is a fact like any other, and a set that passes it is cut. A norm is looked for only once a set
passes a floor, 1.5 times the initial set's reach, so the bounds are never below that.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from operator import le, neg
from typing import Any

import numpy as np

from certificates import writer
from certificates.checker.base.errors import Rejected
from certificates.checker.base.rationals import double_above
from certificates.checker.read.boundedness import read_norms
from certificates.checker.stability.a_priori import ProvedNorm, lowest_a_priori
from certificates.checker.stability.boundedness import Extent, largest_epsilon
from certificates.norms import ForcedSystem, candidates
from certificates.records import BoundsRecord, NormRecord
from certificates.replay import checker_model, checker_opening, fractions
from exact.base.errors import LimitReached
from exact.base.rational import ZERO, Q, Row, Vector, above, axes, rational
from exact.model.facts import A_PRIORI, Fact, Step
from exact.model.problem import ProblemData
from exact.model.vertex_models import Model
from float_impl.base.rounding import LARGEST, Array, doubles, float_model

_GROWTH = 4
"""Norms are looked for again once the data are this many times as large as at the last search."""
_MOST_IN_A_SEARCH = 3
_WORTH_THE_OUTPUTS = 2
"""A radius that assumes limits on the outputs must be this many times smaller than one that does not."""


class AprioriBound:
    """The a-priori bound of one region. `relative` is a fixed enlargement ε*, which must meet Proposition 1's condition."""

    def __init__(self, problem: ProblemData, model: Model, relative: float) -> None:
        self._problem, self._model, self._relative = problem, model, relative
        self._inputs, self._outputs = [ZERO] * problem.inputs, [ZERO] * len(problem.noise)
        self._missing = set(range(len(problem.noise)) if problem.outliers else problem.uncertain_outputs)
        self._direct = any(any(row[problem.n :]) for row in problem.plant.output)
        self._start = [max(-a, b) for a, b in zip(problem.initial.lower, problem.initial.upper, strict=True)]
        self._floor = [1.5 * above(size) for size in self._start]
        self._allowed = self._floor
        """A set within this box needs no further look."""
        self._sides: list[float] | None = None
        self._stale = True
        self._searched: dict[bool, Array] = {}
        """The data's magnitudes at the last search without the measurements, and at the last with them."""
        self._in_vain: set[bool] = set()
        self._norms: list[tuple[NormRecord, ProvedNorm]] = []
        self._stated = 0
        self._cited = False
        """Whether the sides have been handed out since the certificate was last given norms."""
        self.why_none = "no norm was found in which every corner model contracts"

    def widen(self, applied: Vector, u: Vector = (), y: Sequence[Q | None] = ()) -> None:
        """Take in the inputs that were `applied` since the last step, and this step's measurement."""
        inputs, outputs = self._inputs, self._outputs
        for i, value in enumerate((*applied, *u[: len(inputs)]) if self._direct else applied):
            if abs(value) > inputs[i % len(inputs)]:
                inputs[i % len(inputs)], self._stale = abs(value), True
        for j, measured in enumerate(y):
            if measured is None and j not in self._missing:
                self._missing.add(j)
                self._searched.pop(True, None)
                self._stale, self._allowed = True, self._floor
            elif measured is not None and abs(measured) > outputs[j]:
                outputs[j], self._stale = abs(measured), True

    def rows(self) -> list[Row]:
        """Return the sides of the a-priori bound, if there is one."""
        self._refresh()
        self._cited = True
        sides = [rational(side) for side in self._sides or () for _ in "+-"]
        return list(zip(axes(len(self._start)), sides, strict=True)) if sides else []

    def passed_by(self, step: Step) -> bool:
        """Tell whether a set must be cut."""
        if step.empty or self._within(step):
            return False
        self._refresh()
        return not self._within(step)

    def _within(self, step: Step) -> bool:
        sides: Any = (*step.upper, *map(neg, step.lower))
        return all(map(le, sides if isinstance(sides[0], float) else map(above, sides), self._allowed * 2))

    def new_norms(self) -> list[NormRecord] | None:
        """Return the norms that the certificate has not been given yet, if it has cited the a-priori bound."""
        if not self._cited:
            return None
        new, self._stated, self._cited = self._norms[self._stated :], len(self._norms), False
        return [record for record, norm in new if not norm.outputs & self._missing] or None

    def claim(self, magnitude: Sequence[float]) -> BoundsRecord | None:
        """Return bounds on the sets so far, which lie within `magnitude`, and on all that would follow these data."""
        before = self._allowed
        self._refresh()
        if self._sides is None or np.inf in before:
            return None
        usable = [record for record, norm in self._norms if not norm.outputs & self._missing]
        return BoundsRecord(usable, list(map(max, before, self._allowed, magnitude)))

    def _refresh(self) -> None:
        """Bring the a-priori bound up to the data's present magnitudes."""
        if not self._stale:
            return
        self._stale, self._sides, self._allowed = False, None, [np.inf] * len(self._start)
        start, inputs, outputs = fractions([self._start, self._inputs, self._outputs])
        extent = Extent(start, inputs, outputs, frozenset(self._missing))
        with suppress(LimitReached, Rejected):
            # The first search does not depend on the outputs, so a bound that rests on it alone needs no limit on them.
            self._search(extent, measured=False)
            self._search(extent, measured=True)
            if a_priori := lowest_a_priori([norm for _, norm in self._norms], extent):
                self._sides = list(map(double_above, a_priori))
                self._allowed = list(map(max, self._sides, self._floor))
        if self._sides and max(self._sides) >= LARGEST:
            self._sides, self._allowed = None, [np.inf] * len(self._start)

    def _search(self, extent: Extent, measured: bool) -> None:
        """Add the norms that lower the a-priori bound, unless the last search was for much the same data, or in vain."""
        magnitudes = np.array(list(map(above, self._inputs + self._outputs if measured else self._inputs)))
        if measured in self._in_vain or (
            measured in self._searched and (magnitudes <= _GROWTH * self._searched[measured]).all()
        ):
            return
        self._searched[measured] = magnitudes
        known = lowest_a_priori([norm for _, norm in self._norms if measured or not norm.outputs], extent)
        best = np.array([float(min(v, Fraction(LARGEST))) for v in known or [Fraction(LARGEST)]])
        found = candidates(self._sizes(measured))
        if not found:
            self._in_vain.add(measured)
        elif (
            measured
            and best.max() <= _WORTH_THE_OUTPUTS * np.min([one.bounds for one in found], axis=0).max()
        ):
            return
        statement, added = checker_opening(self._problem).statement, 0
        for record, bounds in found:
            if added == _MOST_IN_A_SEARCH or not (bounds < 0.9 * best).any():
                continue
            with suppress(ValueError):
                (read,) = read_norms(writer.plain([record]), statement)
                norm = ProvedNorm(statement, checker_model(self._model), extent, read)
                if self._relative and self._relative >= largest_epsilon(norm.recursion):
                    self.why_none = "the relative enlargement is not below the largest that its norms allow"
                    continue
                self._norms.append((record, norm))
                best, added = np.minimum(best, bounds), added + 1

    def _sizes(self, measured: bool) -> ForcedSystem:
        problem, model = self._problem, float_model(self._model)
        C, D = np.hsplit(doubles(problem.plant.outputs[0]), [problem.n])
        (inputs,), (noise,), (start,) = (doubles([v]) for v in (self._inputs, problem.noise, self._start))
        seen = doubles([self._outputs])[0] + np.abs(D) @ np.r_[inputs, 1] + noise if measured else noise
        C[list(self._missing) if measured else slice(None)] = 0
        forcing = np.concatenate([model.B * np.r_[np.tile(inputs, problem.rate), 1], model.G], axis=2)
        return ForcedSystem(model.A, forcing, C, seen, start)


def a_priori_facts(rows: Sequence[Row]) -> list[Fact]:
    """Return the sides of an a-priori bound as facts."""
    return [(c, b, A_PRIORI) for c, b in rows]


def cut(step: Step, rows: Sequence[Row], premises: int) -> Step:
    """Return a set cut by the sides of its a-priori bound, which become its last facts. The step's `premises` come first."""
    number: Any = float if isinstance(step.lower[0], float) else rational
    sides = [side for low, high in zip(step.lower, step.upper, strict=True) for side in (high, -low)]
    facts, H, h = list(step.facts), list(step.H), list(step.h)
    for i, (normal, bound) in enumerate(rows):
        c, b = tuple(map(number, normal)), number(bound)
        if b >= sides[i]:
            continue
        facts.append((c, b, A_PRIORI))
        # A sum of two doubles has the right sign, and half of it is on the safe side.
        if (overlap := (b + sides[i ^ 1]) / 2) < 0:
            facts.append(([number(0)] * len(c), overlap, [("combine", (premises + len(facts) - 1, 1))]))
            return Step(facts, epsilon=step.epsilon, empty=True)
        sides[i] = b
        H.append(c)
        h.append(b)
    return replace(step, facts=facts, H=H, h=h, lower=list(map(neg, sides[1::2])), upper=sides[::2])
