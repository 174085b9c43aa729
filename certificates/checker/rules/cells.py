"""A region's cells: boxes of parameters, each with its model and its cases."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from ..base.errors import Rejected, require, require_count
from ..base.limits import MAX_SIZE
from ..base.matrices import Matrix, mix
from ..base.records import (
    CaseStep,
    CellStep,
    Divisions,
    Enclosure,
    ExpansionRequest,
    LiftedStep,
    OnsetBound,
    OnsetMove,
    Part,
    Unverified,
)
from ..base.statement import Box, Statement
from ..plant.cover import cover
from ..plant.enclosure import Expanded, enclosure
from ..plant.linear import Linearisation
from ..plant.models import Model, corner_model
from ..plant.onset import onset_remainder
from ..plant.premises import SamplePremises, alternatives, duration, unmeasured
from ..stability.boundedness import Extent
from .cases import Case, Label, branches, goes_on, merged
from .frames import Frame, first_frame, next_frame
from .proof import establish
from .sieve import holds_all, sift


class Moment(NamedTuple):
    """Where the log stands."""

    k: int
    previous: SamplePremises | None
    current: SamplePremises
    kept: Sequence[SamplePremises]  # all steps up to this one, or none if they are too many
    extent: Extent  # of the data on which this step's state and strips depend
    a_priori: list[Fraction] | None = None  # the region's own


@dataclass
class Cell:
    """A box of parameters, and the cases that are left of the trajectories whose parameters lie in it."""

    box: Box
    cases: list[Case]
    left: list[Box]  # the parts of the box that are not ruled out
    model: Model | None = None  # the one that serves all steps, or without a period this step's
    linear: Linearisation | None = None  # the last one, if the parameters are states


class Cells:
    """The rules for the cells of one region."""

    def __init__(self, statement: Statement, name: str, start: Frame, memory: int) -> None:
        self._statement, self._start, self._memory = statement, start, memory
        box = statement.regions[name]
        self.whole = Cell(box, [Case(Label(), [])], [box])
        # For a fault, the region that the plant is in until it sets in.
        self.earlier = (
            Cell(statement.regions[statement.after[name]], [], []) if name in statement.after else None
        )
        self._name = name
        self._onset_model: Model | None = None  # of the move during which the fault sets in
        self._onset_remainder: tuple[tuple[OnsetBound, int], Matrix] | None = None  # the last, and for what
        self.covers_plant = True
        self._expansions: list[Expanded] = []

    def expand(self, records: Sequence[ExpansionRequest]) -> None:
        """Make expansions for enclosures to cite."""
        require(len(self._expansions) + len(records) <= MAX_SIZE, "more expansions than the limit")
        self._expansions += [Expanded(self._statement, record) for record in records]

    def enclose(self, cell: Cell, record: Enclosure | Unverified | None, step: Moment | None = None) -> None:
        """Give a continuous plant's cell its model. Without a period, a model serves one step only."""
        if record is not None:
            period = duration(step.previous, step.current) if step and step.previous else None
            cell.model = enclosure(self._statement, cell.box, record, self._expansions, period)
            self.covers_plant &= not isinstance(record, Unverified)
        elif self._statement.period is None:
            cell.model = None

    def enclose_onset(self, record: OnsetMove | None, step: Moment) -> None:
        """Take the model of the move during which the fault sets in. Without a period, it serves one step only.

        What is left of its remainder, after the onset's own share, must enclose the fault's plain move.
        """
        statement = self._statement
        if record is None:
            if statement.period is None:
                self._onset_model = None
            return
        claimed, bound = record
        if isinstance(claimed, Unverified):
            self._onset_model, self.covers_plant = enclosure(statement, self.whole.box, claimed), False
            return
        period = duration(step.previous, step.current) if step.previous else statement.period
        require(period is not None and period <= bound.period, "the move is longer than its onset's period")
        request = (bound, claimed.slices)
        if self._onset_remainder is None or self._onset_remainder[0] != request:
            self._onset_remainder = request, onset_remainder(statement, self._name, *request)
        rest = mix((1, claimed.remainder), (-1, self._onset_remainder[1]))
        plain = enclosure(
            statement, self.whole.box, claimed._replace(remainder=rest), self._expansions, period
        )
        self._onset_model = replace(plain, remainder=claimed.remainder)

    def fixed_model(self, cell: Cell) -> Model | None:
        """Return the cell's model for all steps; None if there can be none, or it has had no enclosure."""
        statement = self._statement
        if cell.model is None and statement.plant is not None and not statement.continuous:
            cell.model = corner_model(statement.plant, cell.box, statement.disturbance)
        return None if statement.period is None else cell.model

    def comparable_model(self) -> Model | None:
        """Return the one model that makes every move of every admissible trajectory, on any log, if there is one."""
        return None if self.earlier or self._statement.row_bounds else self.fixed_model(self.whole)

    def left(self, cell: Cell) -> list[Box]:
        """Return the parts of the cell's box that are not ruled out."""
        return cell.left

    def divide(self, cells: Sequence[Cell], divisions: Divisions) -> list[Cell]:
        """Replace cells by parts that cover them. What holds for a cell holds for each part."""
        # A parameter that varies could move from part to part, and so belong to none of them.
        require(self._statement.constant, "cells may be divided only if the parameters are constant")
        require_count(divisions, len(cells), "divisions")
        result = []
        for cell, parts in zip(cells, divisions, strict=True):
            if parts is None:
                result.append(cell)
                continue
            cover(cell.box, [part.box for part in parts])
            result += [self._part(cell, part, [part.box]) for part in parts]
        return result

    def advance(self, cell: Cell, step: Moment, record: CellStep | LiftedStep, earlier_ended: bool) -> Cell:
        """Branch each case, check each branch's facts, and merge. `earlier_ended` before this step, by a discard."""
        assert isinstance(record, CellStep)
        self.enclose(cell, record.enclosure, step)
        children = self.branches(cell, step)
        require_count(record.cases, len(children), "cases")
        cases = []
        for child, claimed in zip(children, record.cases, strict=True):
            if claimed is None:
                require(
                    earlier_ended and child.label.onset is None,
                    "a case is left out, but is not shown to be impossible",
                )
            elif goes_on(case := self.extended(cell, child, step, claimed), claimed.empty):
                cases.append(case)
        cell = replace(cell, cases=merged(cases, record.merges))
        return self._narrow(cell, record) if record.sieve is not None or record.around else cell

    def branches(self, cell: Cell, step: Moment) -> list[Case]:
        """Return the branches of a cell's cases."""
        budget = self._statement.outliers
        if budget and all(y is None for y in step.current.sample.y):
            budget = None  # What is not measured is no outlier.
        children = [
            Case(label, case.frames)
            for case in cell.cases
            for label in branches(case.label, step.k, self.earlier is not None, budget)
        ]
        require(len(children) <= MAX_SIZE, "more cases than the limit")
        return children

    def extended(self, cell: Cell, case: Case, step: Moment, record: CaseStep) -> Case:
        """Return the case with one more frame, in which the record's facts are established."""
        statement, previous, current = self._statement, step.previous, step.current
        if step.k in case.label.outliers:
            current = unmeasured(statement, current)
        # Until a fault has set in, the plant moves as before; but it may set in at this very sample.
        mover = self.earlier if self.earlier and case.label.onset is None else cell
        boxes = [cell.box] if mover is cell else [mover.box, cell.box]
        if previous is None:
            frame = first_frame(current.strips, self._start)
        else:
            sets_in = statement.onset_between_samples and case.label.onset == (step.k - 1, step.k - 1)
            model = self._onset_model if sets_in else self._model(mover, previous)
            if model is None:
                raise Rejected("a move has no enclosure")
            frame = next_frame(
                current.strips, model.after(previous.sample), previous.sample.u, case.frames[0]
            )
        frame.a_priori, frame.alternatives = step.a_priori, alternatives(statement, current.sample, boxes)
        frames = [frame, *case.frames[: self._memory]]
        establish(frames, record.derived)
        if previous is None:
            frame.facts += self._start.facts
        establish(frames, record.facts)
        return Case(case.label, frames)

    def _model(self, cell: Cell, previous: SamplePremises) -> Model | None:
        """Return the model of the move from `previous`."""
        if self._statement.plant is None:
            return corner_model(previous.sample.plant, cell.box, self._statement.disturbance)
        return self.fixed_model(cell) or cell.model

    def _part(self, cell: Cell, part: Part, left: list[Box]) -> Cell:
        new = Cell(part.box, cell.cases, left, linear=cell.linear)
        self.enclose(new, part.enclosure)
        return new

    def _narrow(self, cell: Cell, record: CellStep) -> Cell:
        """Rule out some boxes of a cell with a single case, and perhaps go on with a smaller box around the others."""
        statement = self._statement
        fixed = statement.plant is not None and statement.period is not None and not statement.row_bounds
        require(
            statement.constant and fixed, "a sieve needs constant parameters, and one model for all steps"
        )
        require_count(cell.cases, 1, "the cases of a cell with a sieve")

        def model_of(part: Part) -> Model:
            model = self.fixed_model(self._part(cell, part, []))
            assert model is not None
            return model

        left = (
            cell.left
            if record.sieve is None
            else sift(cell.left, cell.cases[0].frames, record.sieve, model_of)
        )
        if record.around is None:
            return replace(cell, left=left)
        holds_all(record.around.box, left)
        return self._part(cell, record.around, left)
