"""Constant parameters as states: one observer of (x, θ) for each cell.

A narrower box of θ makes the plant more nearly linear, which narrows the box again. A cell is halved only where that stalls.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np

from certificates.a_priori import AprioriBound, a_priori_facts, cut
from certificates.checker.base import statement as stated
from certificates.checker.base.rationals import Vec, double_above
from certificates.checker.plant.linear import Linearisation
from certificates.checker.plant.premises import SamplePremises, duration, unmeasured
from certificates.identifying.linearising import (
    Linearising,
    NotLinear,
    checker_box,
    exact_box,
    exact_move,
    expansion_records,
    short_sides,
)
from certificates.records import BranchesRecord, LiftedRecord, PartRecord, StepRecord
from exact.base.deadline import check_limit
from exact.base.decimals import to_unit
from exact.base.rational import ZERO, Q, Row, axes, fraction, rational
from exact.model.facts import Step
from exact.model.problem import Box, InitialSet, ProblemData, Region, Sample, Strips
from exact.model.shape import middle
from exact.observer import ExactObserver
from float_impl.base.frames import centres
from float_impl.base.rounding import Array, doubles
from float_impl.lifted import LinearPlant, blame
from float_impl.tuning import lifted_observer
from float_impl.window.observer import WindowObserver
from svocert._bank.branching import Branching
from svocert._bank.cases import Case
from svocert._bank.labels import Label
from svocert._bank.method import FEW_PARAMETERS

_WORTH_A_NEW_BOX = 0.9
"""The plant is made linear again once some range is below this share of the box's."""
_ROUGH, _TOO_ROUGH = 0.25, 1.0
"""Spectral radii of the remainder on A: a cell is halved beyond the first, and of no use beyond the second."""
_MATTERS, _DOMINATES = 0.05, 0.7
"""The sizes of the error, beside a move's other uncertainty, at which a cell is halved: once it stalls, or at once."""
_CELLS, _CELLS_FOR_FEW_PARAMETERS, _CELLS_IF_ROUGH = 8, 16, 32
"""The second is for an error that dominates: with few parameters, so many cells make it much smaller."""
_CELLS_WITH_OUTLIERS = 2
"""With many parameters, further cases help more than further cells."""
_PATIENCE, _PROGRESS = 4, 0.8
"""Narrowing has stalled if so many steps leave this share of the box's volume."""


class _Moment(NamedTuple):
    """The samples before and after a move, and the periods that need expansions."""

    previous: SamplePremises | None
    current: SamplePremises
    periods: list[Q]

    @property
    def period(self) -> Fraction | None:
        return duration(self.previous, self.current) if self.previous else None

    @property
    def inputs(self) -> Array:
        assert self.previous
        return np.array(list(map(float, self.previous.sample.u)))


@dataclass
class _Cell:
    """A box of parameters, and the cases of the trajectories in it."""

    box: stated.Box
    cases: list[Case]
    linear: Linearisation | None = None
    stated: Linearisation | None = None
    """The one that the certificate knows."""
    cut_off: bool = False
    """Whether its box is a part that the observer has not been told of."""
    smooth: bool = False
    """Whether it is known that no move will be rough over it."""
    error: float = 0.0
    """The size of its last move's error, beside that move's other uncertainty."""
    axis: int = 0
    """The parameter that was most to blame for that."""
    stalled: int = 0
    """For how many steps the error has mattered, while the box has hardly shrunk."""
    volume: float = math.inf
    """The logarithm of its volume before those."""

    @property
    def sides(self) -> Array:
        """The sides of the box around its cases' sets."""
        return reduce(np.maximum, (_engine(case).sides for case in self.cases))


def _engine(case: Case) -> WindowObserver:
    assert isinstance(case.engine, WindowObserver)
    return case.engine


class LiftedCells:
    """The cells of one region. Raises `NotLinear` if its plant is too far from linear for as many as it may have."""

    def __init__(
        self,
        problem: ProblemData,
        region: Region,
        effort: float,
        prove: bool,
        branching: Branching | None,
        truth: Callable[[InitialSet], ExactObserver] | None,
    ) -> None:
        self._problem, self._effort, self._branching = problem, effort, branching
        self._plants = Linearising(problem, region)
        self._lifting, self._region = self._plants.lifting, checker_box(region.box)
        self.engine = lifted_observer(problem, self._initial(), effort, prove)
        self._cells = [
            _Cell(
                self._region,
                [Case(self.engine, None, Label(), Step([]), truth=truth and truth(self._initial()))],
            )
        ]
        self._truth = truth
        self._last: SamplePremises | None = None
        self._seen = _resolution(problem, region)
        if problem.uncertain_outputs:
            self._plants.outputs(self._plants.over(self._region, [], None), self._plants.plant)
        if not problem.irregular and not problem.matrices_vary:
            periods = [problem.sampling.period] if problem.sampling else []
            self._smooth_parts(replace(self._cells[0]), self._plants.plant, None, periods, 1)

    def _initial(self) -> InitialSet:
        initial, theta = self._problem.initial, exact_box(self._lifting.theta(self._region))
        lower, upper = (tuple(ends) for ends in zip(*theta, strict=True))
        rows = tuple(map(self._padded, initial.facts[2 * self._problem.n :]))
        return InitialSet(rows, initial.lower + lower, initial.upper + upper)

    def _padded(self, row: Row) -> Row:
        c, b = row
        return (*c, *[ZERO] * (self._lifting.size - len(c))), b

    @property
    def boxes(self) -> list[Box]:
        """The parameter values that remain."""
        return [exact_box(self._left(cell)) for cell in self._cells]

    @property
    def cases(self) -> list[Case]:
        """The cases of all cells."""
        return [case for cell in self._cells for case in cell.cases]

    def take_over(self, cases: Sequence[Case], last: Sample) -> None:
        """Go on from the boxes that the cases of a fault have at the sample `last`."""
        (cell,), theta = self._cells, list(map(double_above, self._lifting.sides(self._region)))
        cell.cases, self._last = [], self._plants.premises(last)
        for case in cases:
            sides = [
                side
                for low, high in zip(case.step.lower, case.step.upper, strict=True)
                for side in (high, -low)
            ]
            box = np.array([*sides, *theta])
            cell.cases.append(own := replace(case, engine=self.engine.restarted(box)))
            if self._truth:
                own.truth = self._truth(
                    InitialSet((), *(tuple(map(rational, ends)) for ends in (-box[1::2], box[::2])))
                )
                own.truth.step(None, (), [])

    def _theta_sides(self, cell: _Cell) -> Array:
        return cell.sides[2 * self._problem.n :]

    def _left(self, cell: _Cell) -> stated.Box:
        return self._lifting.narrowed(cell.box, self._theta_sides(cell).tolist())

    def advance(
        self, k: int, previous: Sample | None, sample: Sample, bound: AprioriBound | None, record: StepRecord
    ) -> list[Case]:
        """Take step k of each cell, record it, and return the cases. Those that are empty are then dropped."""
        problem = self._problem
        periods = [problem.period(previous, sample)] if previous and problem.sampling else []
        before = None
        if previous and self._last:
            # Its inputs may not have been known at its own step.
            inputs = list(map(fraction, previous.u))
            before = self._last._replace(sample=self._last.sample._replace(u=inputs))
        moment = _Moment(before, self._plants.premises(sample), periods)
        if before:
            self._divide(moment, before.sample.plant, record)
        if self._branching:
            self._branching.begin(k, self.cases)
        record.cells = [self._advance(cell, k, sample, moment, bound) for cell in self._cells]
        cases, self._last = self.cases, moment.current
        for cell in self._cells:
            cell.cases = [case for case in cell.cases if not case.step.empty]
        self._cells = [cell for cell in self._cells if cell.cases]
        return cases

    def of_x(self, step: Step) -> Step:
        """Return the box of a case's states."""
        n = self._problem.n
        return Step([], lower=step.lower[:n], upper=step.upper[:n], epsilon=step.epsilon, empty=step.empty)

    # Dividing

    def _divide(self, moment: _Moment, plant: stated.Plant, record: StepRecord) -> None:
        """Halve the cells whose narrowing has stalled, and those over which the plant is far from linear."""
        count, divided = len(self._cells), []
        for cell in self._cells:
            parts = [cell]
            dominates = cell.error > _DOMINATES
            most = _CELLS_FOR_FEW_PARAMETERS if dominates else _CELLS
            if len(self._lifting.axes) > FEW_PARAMETERS:
                most = _CELLS_WITH_OUTLIERS if self._problem.outliers else _CELLS
            if (dominates or cell.stalled >= _PATIENCE) and count < most * self._effort:
                parts = self._halves(cell, cell.axis)
                count += len(parts) - 1
            smooth: list[_Cell] = []
            for part in parts:
                smooth += (own := self._smooth_parts(part, plant, moment.period, moment.periods, count))
                count += len(own) - 1
            divided.append(smooth)
        if count > len(self._cells):
            record.divide = [
                [PartRecord(box=exact_box(part.box)) for part in parts] if len(parts) > 1 else None
                for parts in divided
            ]
            self._cells = [part for parts in divided for part in parts]

    def _smooth_parts(
        self, cell: _Cell, plant: stated.Plant, period: Fraction | None, periods: list[Q], count: int
    ) -> list[_Cell]:
        """Halve the roughest part of a cell, one of `count`, until none is rough or the budget is used."""

        def roughness(part: _Cell) -> float:
            check_limit()
            part.linear = self._plants.over(part.box, periods, part.linear)
            try:
                return self._plants.dynamics(part.linear, plant, period).roughness
            except NotLinear:
                return math.inf

        if cell.smooth:
            return [cell]
        parts = [(roughness(cell), cell)]
        while (worst := max(parts, key=lambda part: part[0]))[0] > _ROUGH:
            if (
                count + len(parts) > _CELLS_IF_ROUGH * self._effort
                or len(halves := self._halves(worst[1], self._roughest_axis(worst[1]))) == 1
            ):
                if worst[0] > _TOO_ROUGH:
                    raise NotLinear("the plant is too far from linear in its parameters")
                break
            parts = [part for part in parts if part is not worst] + [
                (roughness(half), half) for half in halves
            ]
        for size, part in parts:
            part.smooth = size <= _ROUGH and not self._problem.irregular and not self._problem.matrices_vary
        return [part for _, part in parts]

    def _roughest_axis(self, cell: _Cell) -> int:
        """Return the parameter whose range changes A most."""
        n, plant = self._problem.n, self._plants.plant
        theta, centre = self._lifting.theta(cell.box), [(low + high) / 2 for low, high in cell.box]

        def change(r: int) -> Fraction:
            ends = (plant.at([*centre[:r], end, *centre[r + 1 :]]) for end in cell.box[r])
            return sum(
                (
                    abs(a - b)
                    for rows in zip(*ends, strict=True)
                    for a, b in zip(*(row[:n] for row in rows), strict=True)
                ),
                Fraction(0),
            )

        return max(range(len(theta)), key=lambda i: change(self._lifting.axes[i]))

    def _halves(self, cell: _Cell, axis: int) -> list[_Cell]:
        """Cut a cell through the middle of what is left of one parameter's range."""
        low, high = self._lifting.theta(self._left(cell))[axis]
        if high - low <= 1e-9 * abs(high):
            return [cell]
        return [
            replace(
                cell,
                box=box,
                cases=[case.branch(case.label) for case in cell.cases],
                cut_off=True,
                stalled=0,
                volume=math.inf,
            )
            for box in self._lifting.halves(cell.box, axis, (low + high) / 2)
        ]

    # One cell's step

    def _advance(
        self, cell: _Cell, k: int, sample: Sample, moment: _Moment, bound: AprioriBound | None
    ) -> LiftedRecord | BranchesRecord:
        record, branching = BranchesRecord(cases=[]), self._branching
        linear = self._linear(cell, moment, record)
        if moment.previous:
            self._note(cell, self._plants.move(linear, moment.previous, moment.current), moment.inputs)
        children = branching.branches(cell.cases, k, sample) if branching else cell.cases
        blind = (
            moment._replace(current=unmeasured(self._lifting.statement, moment.current))
            if self._problem.outliers
            else moment
        )
        own = [
            self._step(case, cell, linear, blind if k in case.label.outliers else moment, bound)
            for case in children
        ]
        cell.cut_off = False
        if not branching:
            return replace(own[0], box=record.box, expansions=record.expansions)
        cell.cases, merges = branching.merged(k, children, own)
        return replace(record, cases=own, merges=merges or None)

    def _step(
        self, case: Case, cell: _Cell, linear: Linearisation, moment: _Moment, bound: AprioriBound | None
    ) -> LiftedRecord:
        """Move one case, and cut it by the measurements."""
        n, engine, about, move = self._problem.n, _engine(case), [], None
        sides = before = engine.sides
        if moment.previous:
            plant = self._plants.move(linear, moment.previous, moment.current)
            about.append(_centre(sides[: 2 * n]))
            move = plant.move(about[0], moment.inputs, sides)
        if moment.current.sample.plant.uncertain_outputs:
            sides = engine.predicted(move) if move else sides
            self._plants.outputs(linear, moment.current.sample.plant)
            about.append(_centre(sides[: 2 * n]))
        rows = linear.strips(moment.current, about[-1].tolist() if about else [], sides.tolist())
        own_sides = zip(
            axes(self._lifting.size)[2 * n :], map(rational, self._lifting.sides(cell.box)), strict=True
        )
        strips: Strips = [*map(_row, rows), *(row if cell.cut_off else None for row in own_sides)]
        capping = list(map(self._padded, bound.rows())) if bound and case.capped else []
        step = engine.moved(move, [*strips, *capping])
        step.facts = a_priori_facts(capping) + step.facts
        case.capped = bool(bound and bound.passed_by(self.of_x(step)))
        case.step = (
            cut(step, list(map(self._padded, bound.rows())), len(strips)) if bound and case.capped else step
        )
        if case.truth:
            model = moment.previous and exact_move(
                linear, moment.previous, moment.current, about[0].tolist(), before.tolist()
            )
            case.step_truth(
                model, (), [*strips, *map(self._padded, bound.rows() if bound and case.capped else [])]
            )
        return LiftedRecord(
            about=[point.tolist() for point in about], facts=case.step.facts, empty=case.step.empty
        )

    def _linear(self, cell: _Cell, moment: _Moment, record: BranchesRecord) -> Linearisation:
        """Narrow the cell's box if that is worth it, and record what changes."""
        linear = cell.linear = self._plants.over(cell.box, moment.periods, cell.linear)
        if moment.previous:
            box = self._lifting.narrowed(cell.box, short_sides(self._theta_sides(cell)))
            widths = zip(self._lifting.theta(box), self._lifting.theta(cell.box), strict=True)
            if any(new.high - new.low < _WORTH_A_NEW_BOX * (old.high - old.low) for new, old in widths):
                linear = cell.linear = self._plants.over(box, moment.periods, linear)
                cell.box, record.box = box, exact_box(box)
        if linear.expansions != (cell.stated.expansions if cell.stated else []):
            record.expansions = expansion_records(linear.expansions)
        cell.stated = linear
        return linear

    def _note(self, cell: _Cell, plant: LinearPlant, u: Array) -> None:
        """Keep count of the steps in a row at which the error matters and the box hardly shrinks."""
        sides = min((_engine(case).sides for case in cell.cases), key=lambda own: float(own.sum()))
        cell.error, shares = blame(plant, centres(sides[: 2 * self._problem.n]), u, sides, self._seen)
        cell.axis, cell.stalled = int(shares.argmax()), cell.stalled + 1
        volume = float(np.log(plant.half_widths + 1e-300).sum())
        if cell.error < _MATTERS or volume < cell.volume + math.log(_PROGRESS):
            cell.stalled, cell.volume = 0, volume


def _resolution(problem: ProblemData, region: Region) -> Array:
    """Return for each state the least change that moves a measurement by its noise; 0 if it moves none."""
    if problem.signal_bounds and any(problem.signal_bounds.noise):
        return np.zeros(problem.n)  # The noise is not known before the log is.
    C = np.abs(doubles(problem.plant.output_at(middle(region.box)))).reshape(len(problem.noise), -1)[
        :, : problem.n
    ]
    changes = np.where(C > 0, doubles([problem.noise]).T / np.where(C > 0, C, 1), np.inf).min(
        axis=0, initial=np.inf
    )
    return np.where(np.isfinite(changes), changes, 0)


def _centre(sides: Array) -> Array:
    """Return a point with few digits near the centre of a box."""
    return to_unit((sides[::2] - sides[1::2]) / 2, (sides[::2] + sides[1::2]) / 1000)


def _row(row: Vec) -> Row | None:
    """Return r·(x, 1) ≤ 0 as c·x ≤ b; None if it says nothing."""
    *c, constant = (Q(v, row.denominator) for v in row.numerators)
    return (tuple(c), -constant) if any(c) or constant > 0 else None
