"""Facts about the trajectories that fit the whole log. They narrow constant parameters, and give the smoothed boxes.

A cell is a box of parameters with a box of states at each step. In a round the plant is made linear over those, about the
centre of each step's box. The round's facts then narrow them, which makes the next round's error smaller.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial

from ..base.errors import Rejected, require, require_count, require_within
from ..base.limits import MAX_SIZE
from ..base.proofs import Combine, Proof, unit_normal
from ..base.rationals import Number, affine, minus
from ..base.records import ClaimedSet, Group, Halving, HindsightFact, Round
from ..base.statement import Box, Interval, Statement
from ..plant.linear import Lifting, Linearisation
from ..plant.premises import SamplePremises, duration, unmeasured
from .cases import Label
from .frames import Frame, around
from .groups import Doubt
from .lifted import side_rows
from .proof import excess, rewritten
from .sets import proved_set

Sides = list[Number]
"""Bounds on x1, −x1, x2, −x2, …"""
_Frames = Callable[[int, bool], Frame]
"""The frame of a step, with its measurements or without."""


@dataclass(frozen=True)
class _Cell:
    box: Box
    states: list[Sides]


def _steps_back(proof: Proof) -> int:
    return sum(not isinstance(rule, Combine) for rule in proof.rewrites)


class LookingBack:
    """The cells of one region, given all the samples.

    Its observer has proved the parameters that are `left`, the `known` boxes, and the `label` of every trajectory.
    """

    def __init__(
        self,
        lifting: Lifting,
        start: Frame,
        steps: Sequence[SamplePremises],
        left: Sequence[Box],
        known: list[Sides],
        label: Label,
        stated: list[Sides],
    ) -> None:
        statement: Statement = lifting.statement
        require_count(stated, len(known), "the boxes from which to look back")
        for k, (own, claimed) in enumerate(zip(known, stated, strict=True)):
            require(
                all(a <= b for a, b in zip(own, claimed, strict=True)), f"the box of step {k} is not proved"
            )
        self._steps, self._doubt = steps, statement.outliers and Doubt(statement.outliers, label.outliers)
        self._sure = [not self._doubt or self._doubt.is_sure(k) for k in range(len(steps))]
        # From this step on, a fault's measurements and moves are all its own.
        self._first = label.onset[1] + 1 if label.onset else 0
        self._lifting, self._start, self._n = lifting, start, statement.n
        box = [
            Interval(min(low for low, _ in sides), max(high for _, high in sides))
            for sides in zip(*left, strict=True)
        ]
        self._cells = [_Cell(box, stated)]

    @property
    def boxes(self) -> list[Box]:
        """The parameters that are left."""
        return [cell.box for cell in self._cells]

    def _cell(self, number: int) -> _Cell:
        require_within(number, 0, len(self._cells) - 1, "a cell's number")
        return self._cells[number]

    def halve(self, record: Halving) -> None:
        """Cut a cell where θ_axis = at. The lower part takes its place, and the upper one comes last."""
        cell, lifting = self._cell(record.cell), self._lifting
        require(lifting.statement.constant, "cells may be divided only if the parameters are constant")
        require(len(self._cells) < MAX_SIZE, "more cells than the limit")
        require_within(record.axis, 0, len(lifting.axes) - 1, "an axis")
        lower, upper = lifting.halves(cell.box, record.axis, record.at)
        self._cells[record.cell] = _Cell(lower, cell.states)
        self._cells.append(_Cell(upper, cell.states))

    def narrow(self, record: Round) -> None:
        """Check a round's facts, none of which may cite another. Then narrow the cell by them, or drop it."""
        cell, n = self._cell(record.cell), self._n
        linear, theta = (
            Linearisation(self._lifting, cell.box, record.expansions),
            self._lifting.sides(cell.box),
        )
        frame_at = cache(partial(self._frame, linear, cell, theta))
        states, narrower, empty = [list(sides) for sides in cell.states], list(theta), False
        for number, claimed in enumerate(record.facts):
            try:
                if isinstance(claimed, HindsightFact):
                    fact = self._confirmed(claimed, frame_at, ())
                else:
                    fact = self._weakest(claimed, frame_at)
            except Rejected as error:
                raise Rejected(f"fact {number}: {error}") from None
            if fact.side is None:
                empty = True
            elif fact.side < 2 * n:
                states[fact.k][fact.side] = min(states[fact.k][fact.side], fact.b)
            else:
                narrower[fact.side - 2 * n] = min(narrower[fact.side - 2 * n], fact.b)
        if empty:
            del self._cells[record.cell]
        else:
            self._cells[record.cell] = _Cell(self._lifting.narrowed(cell.box, narrower), states)

    def _weakest(self, groups: Sequence[Group], frame_at: _Frames) -> HindsightFact:
        """One group is clean, so its fact holds, and the weakest of them with it."""
        assert self._doubt
        self._doubt.require_a_clean_one([group.samples for group in groups])
        facts = [self._confirmed(group.fact, frame_at, group.samples) for group in groups]
        bounds = [fact for fact in facts if fact.side is not None]
        # A side of θ is the same at every step.
        sides = {(side, k if side < 2 * self._n else 0) for k, side, *_ in bounds if side is not None}
        require(len(sides) <= 1, "the groups bound different sides")
        return max(bounds or facts, key=lambda fact: fact.b)

    def _confirmed(self, fact: HindsightFact, frame_at: _Frames, trusted: Collection[int]) -> HindsightFact:
        """Check a fact that may rest on the `trusted` samples, and on those that cannot be outliers.

        The rules `ahead` turn the goal 0 at a later step into one at the fact's own, which is then never negative.
        """
        newest = fact.k + _steps_back(fact.ahead)
        require(newest < len(self._steps), "a proof starts after the last step")
        require(fact.k >= self._first, "a fact is about a step at which the fault may not have set in")
        require(fact.side is not None or fact.b < 0, "a fact with no normal must be a contradiction")
        oldest = max(self._first, fact.k - _steps_back(fact.proof) - 1)
        frames: Sequence[Frame] = [
            frame_at(k, k in trusted or self._sure[k]) for k in range(newest, oldest - 1, -1)
        ]
        size = self._lifting.size
        nothing = (0.0,) * size
        frames, later, aside = rewritten(frames, affine(nothing, 0.0), fact.ahead.rewrites)
        goal = minus(
            affine(nothing if fact.side is None else unit_normal(fact.side, size), fact.b), later, -1.0
        )
        require(
            sum(aside, excess(frames, goal, fact.proof)) <= 0,
            "the stated bound is below what its proof gives",
        )
        return fact

    def _frame(self, linear: Linearisation, cell: _Cell, theta: Sides, k: int, measured: bool) -> Frame:
        """Return step k. Its facts are the strips, the constraints, the sides of its box, and at step 0 the start's."""

        def centre(sides: Sides) -> list[Fraction]:
            return [
                (Fraction(high) - Fraction(minus_low)) / 2
                for high, minus_low in zip(sides[::2], sides[1::2], strict=True)
            ]

        step, sides = self._steps[k], cell.states[k]
        if not measured:
            step = unmeasured(self._lifting.statement, step)
        strips = linear.strips(step, centre(sides) if step.sample.plant.uncertain_outputs else [], sides)
        frame = Frame([*strips, *side_rows([*sides, *theta], 0, self._lifting.size)], [*sides, *theta])
        if k == 0:
            frame.facts += map(self._lifting.padded, self._start.facts)
        elif k > self._first:
            before, known = self._steps[k - 1], cell.states[k - 1]
            frame.move = linear.move(before.sample, duration(before, step), centre(known), known)
        return frame

    def confirm_smoothed(self, k: int, claimed: ClaimedSet) -> None:
        """Require that a set holds the box of step k in every cell."""
        require(self._cells and claimed.proved, "a smoothed set must be proved, and its region must be left")
        frame = Frame([], [None] * (2 * self._n))
        for side, b in enumerate(around([cell.states[k] for cell in self._cells])):
            normal = unit_normal(side, self._n)
            frame.add(normal, b, affine(normal, b))
        proved_set(frame, claimed)
