"""Boxes each of whose sides a real trajectory reaches. With an outer box, such a one brackets the truth."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from certificates.records import InnerBox
from certificates.trajectories.outwards import Positions
from certificates.trajectories.witness import Witnesses
from exact.base.deadline import time_budget
from exact.base.errors import LimitReached
from exact.base.rational import above, axes, nearest, rational
from exact.model.facts import Step
from exact.model.problem import ProblemData, Region, Sample
from svocert._bank.settings import Settings
from svocert._observe.second_pass import is_kept

_STEPS_FOR_EACH_STEP = 48
"""A search goes over the whole log so far. Each step pays for so many steps of searching, times the effort."""
_NEAR_ENOUGH = 0.02
"""The share of a width within which a side is not pushed further, for an effort of 1."""


def guide(step: Step) -> list[list[float]]:
    """Return a step's box in doubles, for the search for a witness."""
    return [[v if isinstance(v, float) else nearest(v) for v in side] for side in (step.lower, step.upper)]


class InnerBoxes:
    """Follows one region through the log."""

    def __init__(self, problem: ProblemData, region: Region, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self._samples: list[Sample] = []
        self._guides: list[Any] = []
        self.witnesses = Witnesses(problem, region, self._samples, self._guides)
        self._credit, self._k = 0.0, -1

    @property
    def has_the_log(self) -> bool:
        """Whether the log so far is short enough for a witness."""
        return len(self._samples) == self._k + 1

    def take(self, sample: Sample, outer: Step) -> None:
        """Go to the next step, whose states are within the box of `outer`."""
        self._k += 1
        self._credit = min(self._credit, self._k) + _STEPS_FOR_EACH_STEP * self._settings.effort
        if is_kept(self._problem, self._k + 1):
            self._samples.append(sample)
            self._guides.append(guide(outer))

    def is_due(self, last: bool) -> bool:
        """Tell whether this step can have a box: each of the first does, then ever fewer, and the `last`."""
        return self.has_the_log and (last or self._credit >= self._k)

    def box(self, towards: Sequence[Positions]) -> InnerBox | None:
        """Return this step's box, given a guess at the parameters for each side; None if some side has no trajectory."""
        self._credit = max(0.0, self._credit - self._k)
        (lower, upper), sides = self._guides[-1], []
        with suppress(LimitReached), time_budget(self._settings.seconds):
            for side, (c, guess) in enumerate(zip(axes(len(lower)), towards, strict=True)):
                i = side // 2
                outer = -lower[i] if side % 2 else upper[i]
                enough = outer - _NEAR_ENOUGH * (upper[i] - lower[i]) / self._settings.effort**2
                if (reached := self.witnesses.farthest(self._k, c, guess, enough)) is None:
                    return None
                sides.append(-rational(above(-reached)))
            return InnerBox([-v for v in sides[1::2]], sides[::2])
        return None
