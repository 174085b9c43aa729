"""Cells whose state is (x, θ): their facts are about the constant parameters too, and so narrow them."""

from collections.abc import Sequence
from dataclasses import replace

from ..base.errors import Rejected, require, require_count
from ..base.proofs import Carry, Proof, unit_normal
from ..base.rationals import Number, Vec, affine
from ..base.records import CellStep, LiftedStep
from ..base.statement import Box, Plant, Statement
from ..plant.linear import Lifting, Linearisation
from ..plant.models import Model
from ..plant.premises import duration, unmeasured
from .cases import Case, goes_on, merged
from .cells import Cell, Cells, Moment
from .frames import Frame, around
from .proof import establish, excess

_MOST_CORNERS_FOR_A_COMPARISON = 64


def side_rows(sides: Sequence[Number], first: int, size: int) -> list[Vec]:
    """Return bounds on the sides of a box, from side number `first` on, as rows."""
    return [affine(unit_normal(side, size), b) for side, b in enumerate(sides, first)]


class LiftedCells(Cells):
    """The rules for one region's cells, if the parameters are states."""

    def __init__(self, statement: Statement, name: str, start: Frame, memory: int, plant: Plant) -> None:
        super().__init__(statement, name, start, memory)
        require(statement.constant, "parameters can be states only if they are constant")
        self._lifting = Lifting(statement, self.whole.box, plant)

    def comparable_model(self) -> Model | None:
        """Return the region's vertex models, unless they are many."""
        few = 2 ** len(self._lifting.axes) <= _MOST_CORNERS_FOR_A_COMPARISON
        return super().comparable_model() if few else None

    def left(self, cell: Cell) -> list[Box]:
        """Return the part of the cell's box that its cases' newest facts allow."""
        if not all(case.frames for case in cell.cases):
            return [cell.box]
        sides = around([case.frames[0].complete_sides() for case in cell.cases])
        return [self._lifting.narrowed(cell.box, sides[2 * self._statement.n :])]

    def restarted(self, cell: Cell) -> Cell:
        """Return a cell of x alone as one of (x, θ). Each case keeps only its box, whose sides become its facts."""
        cases = []
        for label, (frame, *_) in cell.cases:
            sides = [*frame.complete_sides(), *self._lifting.sides(cell.box)]
            cases.append(Case(label, [Frame(side_rows(sides, 0, self._lifting.size), list(sides))]))
        return Cell(cell.box, cases, [cell.box])

    def advance(self, cell: Cell, step: Moment, record: CellStep | LiftedStep, earlier_ended: bool) -> Cell:
        """Take the cell's new box, make the plant linear over that, check each branch's facts, and merge."""
        if not isinstance(record, LiftedStep):
            raise Rejected("the parameters are states at every step, or at none")
        box = cell.box if record.box is None else self._around(cell, record.box)
        linear = cell.linear
        if linear is None or linear.box != box or record.expansions is not None:
            earlier = linear.expansions if linear else []
            linear = Linearisation(
                self._lifting, box, earlier if record.expansions is None else record.expansions
            )
        children, cases = self.branches(cell, step), []
        require_count(record.cases, len(children), "cases")
        for (label, past), claimed in zip(children, record.cases, strict=True):
            own = (
                step._replace(current=unmeasured(self._statement, step.current))
                if step.k in label.outliers
                else step
            )
            case = Case(label, self._opened(linear, past[: self._memory], own, claimed.about))
            establish(case.frames, claimed.facts)
            if goes_on(case, claimed.empty):
                cases.append(case)
        return replace(cell, box=box, left=[box], linear=linear, cases=merged(cases, record.merges))

    def _around(self, cell: Cell, box: Box) -> Box:
        """Require that a box lies in the cell's, and holds all that is left of that."""
        (left,) = self.left(cell)
        nested = all(
            outer.low <= new.low <= inner.low and inner.high <= new.high <= outer.high
            for outer, new, inner in zip(cell.box, box, left, strict=True)
        )
        require(nested, "a cell's new box must lie in its old one, and hold the parameters that are left")
        return box

    def _opened(
        self, linear: Linearisation, past: list[Frame], step: Moment, about: list[list[Number]]
    ) -> list[Frame]:
        """Return the frames with a new one, in which the strips and the sides of the cell's box are given."""
        lifting, n, previous = self._lifting, self._statement.n, step.previous
        in_outputs = bool(step.current.sample.plant.uncertain_outputs)
        require_count(
            about, (previous is not None) + in_outputs, "the points about which a step is made linear"
        )
        theta = lifting.sides(linear.box)
        of_the_cell = side_rows(theta, 2 * n, lifting.size)
        if previous is None:
            sides, start = self._start.complete_sides(), list(map(lifting.padded, self._start.facts))
            frame = Frame([], [*sides, *theta])
            given = [*of_the_cell, *start[: 2 * n], *of_the_cell, *start[2 * n :]]
        else:
            move = linear.move(
                previous.sample, duration(previous, step.current), about[0], past[0].complete_sides()
            )
            frame, given = Frame([], [None] * (2 * lifting.size), move), of_the_cell
            # The state before its measurement is in the box around the image of the last one.
            by_intervals = Proof([Carry((0.0,) * lifting.size)], None)
            axes = side_rows([0.0] * (2 * n * in_outputs), 0, lifting.size)
            sides = [excess([frame, past[0]], axis, by_intervals) for axis in axes]
        frame.facts = [*linear.strips(step.current, about[-1] if about else [], sides), *given]
        if step.a_priori:
            frame.a_priori = [*step.a_priori, *(max(-low, high) for low, high in lifting.theta(linear.box))]
        return [frame, *past]
