"""Answers max c·x over the set at the newest step, with the probe that is nearest to c."""

import copy
import math
from collections.abc import Callable
from functools import partial
from typing import Generic, Self, TypeVar

import numpy as np

from exact.base.rational import Q, Vector
from exact.lp.proposer import Array, scaled
from exact.model.problem import InitialSet, Strips
from exact.model.vertex_models import Model
from exact.support.probes import Bracket, OuterProbe, Probe
from exact.support.restarts import RestartStates
from exact.support.splitting import Budget
from exact.support.stage import ExactStep

_P = TypeVar("_P")
_WORTH_A_SPLIT = 1e-4
"""The share of a side's size that its program must seem to lose, for an effort of 1."""


class _Pool(Generic[_P]):
    """At most `size` probes, each with the direction that it was last asked about."""

    def __init__(self, make: Callable[[], _P], size: int) -> None:
        self._make, self._size = make, size
        self._probes: list[_P] = []
        self._directions: list[Array] = []

    def nearest(self, stage: ExactStep, c: Vector) -> _P:
        top = stage.size(c) or Q(1)
        direction = np.array([scaled(v / top, unit) for v, unit in zip(c, stage.units, strict=True)])
        direction /= np.linalg.norm(direction) or 1.0
        cosines = [float(direction @ other) for other in self._directions]
        if not cosines or (max(cosines) < 0.9 and len(cosines) < self._size):
            self._probes.append(self._make())
            self._directions.append(direction)
            return self._probes[-1]
        best = int(np.argmax(cosines))
        self._directions[best] = direction
        return self._probes[best]


class Oracle:
    """The steps so far. A question raises `Contradiction` if it finds that no state is possible."""

    def __init__(self, initial: InitialSet, effort: float, linear: bool = True) -> None:
        """Unless `linear`, no trajectories are sought even where every step is linear."""
        self._initial, self._effort = initial, effort
        self.stages: list[ExactStep] = []
        self.linear = self._may_be_linear = linear
        """Whether no step has had a parameter in A or L. Then a bracket can be made as narrow as is asked."""
        # A restart state belongs to a stage, so it also serves any copy that shares that stage.
        self._restarts = RestartStates(len(initial.lower))
        self._forget()

    def _forget(self) -> None:
        n = len(self._initial.lower)
        self._sides: dict[Vector, Probe] = {}
        self._new_probe = partial(Probe, self._restarts)
        self._probes = _Pool(self._new_probe, 4 * n + 8)
        self._whole = Probe(self._restarts, whole=True)
        self._outer: dict[int, _Pool[OuterProbe]] = {}

    def until(self, k: int) -> Self:
        """Return an independent oracle whose newest step is k."""
        other = copy.copy(self)
        other.stages = self.stages[: k + 1]
        other.linear = self._may_be_linear and all(stage.motion for stage in other.stages[1:])
        other._forget()
        return other

    def advance(self, model: Model | None, u: Vector, strips: Strips) -> ExactStep:
        """Go to the next step, and return it. Its box should be set before the one after."""
        stage = (
            self.stages[-1].following(model, u, strips) if model else ExactStep.first(self._initial, strips)
        )
        self.stages.append(stage)
        self.linear &= model is None or stage.motion is not None
        return stage

    def bracket(self, c: Vector, tolerance: Q, enough: Q | None = None, whole: bool = False) -> Bracket:
        """For a linear plant: ends at most `tolerance` apart, or an upper one that is at most `enough`.

        With `whole`, the trajectory starts at step 0.
        """
        if whole:
            probe = self._whole
        elif sum(map(bool, c)) == 1 and max(map(abs, c)) == 1:
            probe = self._sides.get(c) or self._sides.setdefault(c, self._new_probe())
        else:
            probe = self._probes.nearest(self.stages[-1], c)
        return probe.bracket(self.stages, c, tolerance, enough)

    def outer(self, c: Vector, programs: int = 1, enough: Q | None = None) -> Bracket:
        """Return an upper bound from a window of steps; from a longer one too, while it is above `enough`.

        Each may be split into cases, for which so many `programs` are solved, times the effort.
        """
        length, found = self._window_length(), []
        budget = Budget(
            math.ceil(programs * self._effort), _WORTH_A_SPLIT / self._effort**3 if enough is None else 0.0
        )
        for factor in (1, 4):
            if factor not in self._outer:
                self._outer[factor] = _Pool(partial(OuterProbe, factor * length), 4 * len(c) + 8)
            found.append(
                self._outer[factor].nearest(self.stages[-1], c).bound(self.stages, c, budget, enough)
            )
            if enough is None or found[-1].upper.bound <= enough or len(self.stages) <= 1.5 * length:
                break
        return min(found, key=lambda one: one.upper.bound)

    def _window_length(self) -> int:
        """Return about as many steps as make 900 rows, times the effort."""
        stage = self.stages[-1]
        copies = len(stage.move.drifts) if stage.move and not stage.motion else 1
        rows = (copies + 1) * (len(stage.centre) + 1) + len(stage.cuts)
        return max(2, round(self._effort * min(32, max(4, 900 // rows))))
