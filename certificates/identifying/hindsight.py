"""One cell of a region, given the whole log: its linear programs, and the rounds of facts that narrow it."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from certificates.checker.base import statement as stated
from certificates.checker.base.rationals import Vec, double_above
from certificates.checker.plant.linear import Linearisation
from certificates.checker.plant.premises import SamplePremises
from certificates.checker.rules.groups import Doubt
from certificates.identifying.despite_outliers import DespiteOutliers
from certificates.identifying.linearising import Linearising, short_sides
from certificates.records import GroupsRecord
from certificates.replay import checker_opening
from exact.base.deadline import check_limit, share_of_limit
from exact.model.problem import ProblemData, Region, Sample
from float_impl.base.frames import Frame, centres, unit_normals
from float_impl.base.rounding import Array
from float_impl.window.stretch import Proved, Stretch, Tally

_FEWEST_NEIGHBOURS, _PROBES = 8, 3
_WORTH_MORE_NEIGHBOURS = 0.03
_A_FRAME, _A_TANGENT, _AN_EXPANSION = 20, 150, 8000
"""What these cost, with their check, beside one pivot."""


class WholeLog:
    """A region's samples as the checker reads them, and the work that has gone into programs over them.

    Its observer has proved the `outliers`. From step `first` on, a fault has set in.
    """

    def __init__(
        self,
        problem: ProblemData,
        region: Region,
        samples: Sequence[Sample],
        outliers: frozenset[int],
        first: int,
    ) -> None:
        self.n, self.plants = problem.n, Linearising(problem, region)
        self.lifting, self.start = self.plants.lifting, checker_opening(problem).start
        self.steps = list(map(self.plants.premises, samples))
        budget = self.lifting.statement.outliers
        self.first, self.doubt = first, budget and Doubt(budget, outliers)
        self.inputs = [np.array(list(map(float, step.sample.u))) for step in self.steps]
        self.periods = list({problem.period(*pair) for pair in pairwise(samples)}) if problem.sampling else []
        self.built = 0
        """What the frames have cost."""
        self.tally = Tally()

    @property
    def work(self) -> float:
        """What has been spent, in pivots of a small program. It does not depend on the clock."""
        return self.tally.pivots + self.built + _AN_EXPANSION * len(self.plants.expansions)


class Narrowed(NamedTuple):
    """A round's facts, and the cell after them; None if they rule it out."""

    facts: Sequence[Proved | GroupsRecord]
    cell: "Cell | None"


@dataclass(frozen=True, eq=False)
class Cell:
    """A box of parameters, and the sides of a box of states at each step. `earlier` has expansions that may still serve."""

    log: WholeLog
    box: stated.Box
    states: Array
    earlier: Linearisation | None = None
    horizon: int | None = None
    """Only the steps before this one are used, if it is given."""

    @property
    def steps(self) -> range:
        """The steps that are used."""
        return range(len(self.states))[self.log.first : self.horizon]

    def over(self, count: int) -> "Cell":
        """Return the cell that uses so many steps, or all."""
        horizon = self.log.first + count if self.log.first + count < len(self.states) else None
        return self if horizon == self.horizon else replace(self, horizon=horizon, earlier=self.linear)

    @cached_property
    def linear(self) -> Linearisation:
        """The plant over the box."""
        return self.log.plants.over(self.box, self.log.periods, self.earlier)

    @cached_property
    def theta(self) -> Array:
        """The bounds on θ1, −θ1, θ2, −θ2, …"""
        return np.array(list(map(double_above, self.log.lifting.sides(self.box))))

    @property
    def widths(self) -> Array:
        """The widths of the ranges of θ."""
        return self.theta[::2] + self.theta[1::2]

    @cached_property
    def frames(self) -> list[Frame]:
        """Each step, with the facts and the move that the checker gives it. At step 0 those include the initial set's."""
        log, n, size = self.log, self.log.n, self.log.lifting.size
        start = list(map(log.lifting.padded, log.start.facts[2 * n :]))
        frames: list[Frame] = []
        tangents = max(1, len(log.periods)) if log.lifting.statement.plant else len(self.steps) // 4
        for k, (step, states) in enumerate(zip(log.steps[: self.horizon], self.states, strict=False)):
            check_limit()
            strips, move = self._strips(step, states.tolist()), None
            if k > log.first:
                before = log.steps[k - 1]
                plant = log.plants.move(self.linear, before, step)
                move = plant.move(centres(self.states[k - 1]), log.inputs[k - 1], frames[-1].sides)
            rows = np.zeros((len(strips) + len(start), size + 1))
            given = strips if k else strips + start
            rows[: len(given)] = np.reshape(
                [[v / row.denominator for v in row.numerators] for row in given], (-1, size + 1)
            )
            after_sides = len(strips) + 2 * size
            numbers = [*range(len(strips)), *range(after_sides + 2 * n, after_sides + 2 * n + len(start))]
            sides = np.concatenate([states, self.theta])
            frames.append(
                Frame(sides, list(range(len(strips), after_sides)), rows[:, :-1], -rows[:, -1], numbers, move)
            )
        log.built += _A_FRAME * len(frames) + _A_TANGENT * tangents
        return frames

    def _strips(self, step: SamplePremises, sides: list[float]) -> list[Vec]:
        centre = []
        if step.sample.plant.uncertain_outputs:
            self.log.plants.outputs(self.linear, step.sample.plant)
            centre = [(Fraction(a) - Fraction(b)) / 2 for a, b in zip(sides[::2], sides[1::2], strict=True)]
        return self.linear.strips(step, centre, sides)

    def stretch(self, first: int, stop: int, optimistic: bool = False) -> Stretch | DespiteOutliers:
        """Return the program over the steps from `first` to before `stop`, as far as there are any."""
        log, first = self.log, max(first, self.log.first)
        frames, end = self.frames[first:stop], share_of_limit()
        program = Stretch(frames, first, log.n, log.tally, optimistic, end and end - time.time())
        if log.doubt:
            steps = range(first, first + len(frames))
            return DespiteOutliers(program, steps, len(log.lifting.statement.noise), log.doubt)
        return program

    def narrow_parameters(self) -> Narrowed:
        """Bound each parameter by one program over the whole log."""
        steps, n = len(self.states), self.log.n
        program, facts, theta = self.stretch(0, steps), [], self.theta.copy()
        for side in range(len(theta)):
            check_limit()
            if found := program.bound(self.log.first, 2 * n + side, 1e-3):
                if found.side is None:
                    return Narrowed([found], None)
                theta[side] = found.b
                facts.append(found)
        if (theta[::2] + theta[1::2] < 0).any():
            return Narrowed([], self)
        # Short ends keep the checker's numbers short.
        short = list(map(double_above, short_sides(theta)))
        facts = [_weakened(fact, short[fact.side - 2 * n]) for fact in facts if fact.side is not None]
        sides = self.log.lifting.sides(self.box)
        for fact in facts:
            sides[(fact.side or 0) - 2 * n] = fact.b
        return Narrowed(
            facts, replace(self, box=self.log.lifting.narrowed(self.box, sides), earlier=self.linear)
        )

    def optimistic_widths(self) -> Array:
        """Return the widths of θ if the moves had no error; 0 where such a plant would not fit. Nothing is proved."""
        n, steps = self.log.n, len(self.states)
        program = self.stretch(0, steps, optimistic=True)
        sides = []
        for normal in unit_normals(self.log.lifting.size)[2 * n :]:
            if (reached := program.reach(self.log.first, normal)) is None:
                return 0 * self.widths
            sides.append(reached)
        return np.add(sides[::2], sides[1::2])

    def narrow_states(
        self, steps: Sequence[int], axes: Sequence[int], most_neighbours: int, worth: float
    ) -> Narrowed:
        """Bound some states at some steps, each by a program over the steps around it, if that gains a share `worth`."""
        if not (steps := [k for k in steps if k >= self.log.first]):
            return Narrowed([], self)
        neighbours, facts, states = self._neighbours(steps, axes, most_neighbours), [], self.states.copy()
        for block in _blocks(steps, neighbours):
            program = self.stretch(block[0] - neighbours, block[-1] + neighbours + 1)
            # One side at step after step, since the last solution is then nearly right.
            for side in (2 * axis + sign for axis in axes for sign in (0, 1)):
                for k in block:
                    check_limit()
                    if found := program.bound(k, side, worth):
                        if found.side is None:
                            return Narrowed([found], None)
                        states[k, side] = found.b
                        facts.append(found)
        return Narrowed(facts, replace(self, states=states, earlier=self.linear))

    def _neighbours(self, steps: Sequence[int], axes: Sequence[int], most: int) -> int:
        """Return how many steps on each side bound the states nearly as well as `most` do, at a few of `steps`."""
        probes = {steps[len(steps) * i // (_PROBES + 1)] for i in range(_PROBES + 1)}
        normals = unit_normals(self.log.lifting.size)[[2 * axis + sign for axis in axes for sign in (0, 1)]]

        def widths(k: int, neighbours: int) -> Array:
            program = self.stretch(k - neighbours, k + neighbours + 1)
            sides = np.array([program.reach(k, normal) for normal in normals], dtype=float)
            return np.asarray(sides[::2] + sides[1::2])

        neighbours = _FEWEST_NEIGHBOURS
        for k in sorted(probes) if most > neighbours else ():
            least = widths(k, most) * (1 + _WORTH_MORE_NEIGHBOURS)
            while (
                neighbours < most
                and (widths(k, neighbours) > least + 1e-12 * np.abs(self.states[k]).max()).any()
            ):
                neighbours = min(most, neighbours * 3 // 2)
        return neighbours


def _weakened(fact: Proved | GroupsRecord, b: float) -> Proved | GroupsRecord:
    """Return a bound on a side as the larger bound b."""
    if isinstance(fact, Proved):
        return fact._replace(b=b)
    facts = ((samples, Proved(*own)) for samples, own in fact.groups)
    return GroupsRecord([(samples, own if own.side is None else own._replace(b=b)) for samples, own in facts])


def _blocks(steps: Sequence[int], span: int) -> Iterator[Sequence[int]]:
    """Yield runs of the steps, each within `span` of its first."""
    first = 0
    for i, k in enumerate(steps):
        if k > steps[first] + span:
            yield steps[first:i]
            first = i
    yield steps[first:]
