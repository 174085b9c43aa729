"""The observer of one region. Every command steps this; they differ in the engine, and in what they ask of it.

It holds the region's cells, and hands each job on: the models to `models`, one engine's step to `cases`, outliers and
faults to `branching`, and constant parameters to `lifted`, or else to `division`.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from certificates.a_priori import AprioriBound
from certificates.identifying.linearising import NotLinear
from certificates.records import StepRecord
from certificates.replay import ExactReplay
from exact.base.deadline import check_limit
from exact.base.errors import LimitReached
from exact.base.rational import Vector, axes
from exact.model.facts import Engine, Step
from exact.model.problem import Box, InitialSet, ProblemData, Region, Sample
from exact.model.shape import uncertain
from exact.observer import ExactObserver
from svocert._bank.branching import Branching
from svocert._bank.cases import Branch, Case, Cell, Inspection, Premises
from svocert._bank.division import Divider
from svocert._bank.engines import GroundTruth, new_engine
from svocert._bank.labels import Label, common
from svocert._bank.method import FEW_PARAMETERS, diverges_as_a_whole, lifts_parameters, resolved
from svocert._bank.models import Models
from svocert._bank.settings import Settings
from svocert._model.compatibility import admit

if TYPE_CHECKING:
    from svocert._bank.lifted import LiftedCells

MOST_PARAMETERS_FOR_A_BOUND = 6
INTERRUPTED = "an earlier step was interrupted, so the sets cannot be carried on"


@dataclass(slots=True)
class RegionSet:
    """A region's set at one step, and the record that proves it, if `proved`."""

    step: Step
    record: StepRecord
    proved: bool = True
    unproved_discard: bool = False
    cases: Sequence[Case] = ()
    """As they have ended the step, the empty ones too."""


class RegionObserver:
    """With `prove`, its records are whole, and a fixed enlargement is held against exact arithmetic.

    Ground `truth` may take the engine's place, with no a-priori bound; or it may go beside the engine of each case.
    """

    def __init__(
        self,
        problem: ProblemData,
        region: Region,
        settings: Settings,
        prove: bool,
        truth: GroundTruth | None = None,
    ) -> None:
        self.settings = settings = resolved(settings, problem, region)
        """With the method in use, which is never "auto"."""
        self._problem, self._region, self._k = problem, region, -1
        self._truth, instead = truth, truth is not None and not truth.beside
        self.notices = [] if instead else admit(replace(problem, regions=(region,)), *settings.uses)
        """Where these settings give less on this problem."""
        self.bound: AprioriBound | None = None
        self._divider: Divider | None = None
        self._branching: Branching | None = None
        if problem.has_cases(region):
            self._branching = Branching(
                problem,
                region,
                self.models if region.after else None,
                settings.effort * (truth.cases if truth else 1),
            )
        lifted = None if instead else self._lifted_cells(prove)
        self._lifted = None if region.after else lifted
        self._once_set_in = lifted if region.after else None
        """A fault's parameters become states only once it has set in."""
        self._cells: list[Cell] = []
        self._engines: list[Engine] = [lifted.engine] if lifted else []
        """Those of which all others are forks."""
        if not instead:
            self._choose_bound()
        if not self._lifted:
            first = self._first_case(prove)
            self._cells = [Cell(self.models, [first])]
            self._engines.append(first.engine)
        self.memory = max(engine.memory for engine in self._engines)
        """How many steps back the proofs so far reach."""
        self._earlier: RegionObserver | None = None
        """For a fault, the earlier region's own observer. With cells, or its own outputs alone, it can discard that
        region when a case cannot."""
        if (
            region.after
            and (problem.constant_parameters or problem.uncertain_outputs)
            and settings.cite_discards
        ):
            self._earlier = RegionObserver(problem, problem.region(region.after), settings, prove=False)

    @cached_property
    def models(self) -> Models:
        """The vertex models of the whole region."""
        return Models(self._problem, self._region.box, self.settings.sampling)

    @property
    def has_vertex_models(self) -> bool:
        """Whether those are made. Parameters that are states need them only for the a-priori bound."""
        return not self._lifted or len(uncertain(self._region.box)) <= MOST_PARAMETERS_FOR_A_BOUND

    def _lifted_cells(self, prove: bool) -> "LiftedCells | None":
        """Take constant parameters for states, where that can be done."""
        if not lifts_parameters(self.settings, self._problem, self._region):
            return None
        # An error that is bounded state by state would grow where the cells' own vertex models still hold the set.
        few = len(uncertain(self._region.box)) <= FEW_PARAMETERS
        if few and diverges_as_a_whole(self._problem, self._region, self.models):
            return None
        from svocert._bank.lifted import LiftedCells  # It loads the compiler, which the plane does without.

        try:
            return LiftedCells(
                self._problem,
                self._region,
                self.settings.effort,
                prove,
                self._branching,
                self._truth and self._new_truth,
            )
        except NotLinear:
            self.notices.append(
                f"{self._region.name}: over this region the plant is too far from linear for its parameters to be "
                "states, so they vary within cells, which is looser and slower."
            )
            return None

    def _choose_bound(self) -> None:
        enlargement = self.settings.enlargement
        lasting = not self._region.after and not self._problem.signal_bounds
        if lasting and self.has_vertex_models and self.models.fixed:
            relative = enlargement.size if enlargement.kind == "relative" else 0.0
            self.bound = AprioriBound(self._problem, self.models.fixed, relative)

    def _new_truth(self, initial: InitialSet) -> ExactObserver:
        assert self._truth is not None
        truth, constant = (
            self._truth.observer(initial),
            self._problem.constant_parameters and uncertain(self._region.box),
        )
        # A cell's parameters count as varying, and a case is only a part of the region.
        truth.is_outer = bool(self._branching or (constant and (self._truth.beside or self._truth.cells)))
        return truth

    def _first_case(self, prove: bool) -> Case:
        problem, region, truth = self._problem, self._region, self._truth
        effort = self.settings.effort * (truth.cells if truth and not truth.beside else 1)
        if not self._once_set_in and (divider := Divider(problem, region, effort)).most:
            self._divider = divider
        if truth and not truth.beside:
            return Case(self._new_truth(problem.initial), None, Label(), Step([]))
        engine = new_engine(problem, self.settings, prove, cases=problem.has_cases(region))
        replay = ExactReplay(problem, engine.memory) if prove and not self.settings.rigorous else None
        return Case(engine, replay, Label(), Step([]), truth=truth and self._new_truth(problem.initial))

    @property
    def shortfall(self) -> str | None:
        """A notice, once some linear programs have stopped short of their optimum."""
        count = sum(engine.stopped_short for engine in self._engines)
        if not count:
            return None
        return (
            f"{self._region.name}: {count} of its linear programs reached the limit on pivots, so its sets "
            "may be wider than they need be; a higher --effort raises the limit."
        )

    @property
    def boxes(self) -> list[Box]:
        """The parameter values that remain."""
        return self._lifted.boxes if self._lifted else [cell.models.box for cell in self._cells]

    @property
    def cases(self) -> list[Case]:
        """The cases of all cells."""
        return self._lifted.cases if self._lifted else [case for cell in self._cells for case in cell.cases]

    @property
    def old_outliers(self) -> frozenset[int]:
        """The outliers that are proved, and no longer in the cases' labels."""
        return frozenset(self._branching.old_outliers if self._branching else ())

    def expect(self, normals: Sequence[Vector] | None) -> None:
        """Tell ground truth which normals will be asked about at the next step; None for no question."""
        for case in self.cases:
            assert isinstance(case.engine, ExactObserver)
            case.engine.expected = normals

    @property
    def known(self) -> Label:
        """The samples that are proved to be outliers, and the range of the fault's onset."""
        if not (self._branching and self.cases):
            return Label()
        outliers, onset = common([case.label for case in self.cases])
        return Label(outliers | self._branching.old_outliers, onset)

    def follow(self, samples: Iterable[Sample]) -> Iterator[RegionSet]:
        """Yield the set at each sample, up to an empty one."""
        previous = None
        for sample in samples:
            check_limit()
            found = self.step(previous, sample)
            yield found
            if found.step.empty:
                return
            previous = sample

    def step(
        self,
        previous: Sample | None,
        sample: Sample,
        wanted: bool = True,
        inspection: Inspection | None = None,
    ) -> RegionSet:
        """Go on from `previous`, and take the measurement of `sample`. A set that is not `wanted` may be loose."""
        self._k += 1
        record, branching = StepRecord(region=self._region.name, cells=()), self._branching
        if previous is None and self.has_vertex_models:
            record.enclosure = self.models.enclosure
        elif previous and not (branching and branching.may_be_healthy(self._cells)):
            # No parameter can be ruled out while a fault may be still to come.
            if self._once_set_in:
                self._once_set_in.take_over(self.cases, previous)
                self._lifted, self._once_set_in, self._cells = self._once_set_in, None, []
            elif self._divider:
                self._cells, record.divide = self._divider.divided(self._cells, self.models)
        if self.bound:
            self.bound.widen(previous.u if previous else (), sample.u, sample.y)
        lifted = self._lifted.advance(self._k, previous, sample, self.bound, record) if self._lifted else []
        if not self._lifted:
            self._step_cells(previous, sample, wanted, record, inspection or Inspection())
        record.expansions = self.models.new_expansions() if self.has_vertex_models else None
        if self.bound:
            record.norms = self.bound.new_norms()
        if not self._lifted:
            return self._joined(record)
        if branching:
            branching.retire_outliers(self._k, self.cases)
        left = [self._lifted.of_x(case.step) for case in lifted if not case.step.empty]
        return RegionSet(_around(left, max(case.step.epsilon for case in lifted)), record, cases=lifted)

    def _step_cells(
        self,
        previous: Sample | None,
        sample: Sample,
        wanted: bool,
        record: StepRecord,
        inspection: Inspection,
    ) -> None:
        if inspection.before:
            copies = [
                Cell(cell.models, [case.branch(case.label) for case in cell.cases]) for cell in self._cells
            ]
            inspection.before(
                self._moved(copies, previous, self._problem.unmeasured(sample), True, replace(record))
            )
        if self._branching:
            self._branching.begin(self._k, self.cases)
        branches = self._moved(self._cells, previous, sample, wanted, record)
        if inspection.after:
            inspection.after(branches)
        if self._branching:
            self._branching.merge(self._cells, self._k, record)
            self.memory = max(self.memory, *(own.case.engine.memory for own in branches), 1)
            self._follow_earlier(self._branching, previous, sample)

    def _moved(
        self, cells: list[Cell], previous: Sample | None, sample: Sample, wanted: bool, record: StepRecord
    ) -> list[Branch]:
        if self._branching:
            return self._branching.advance(cells, self._k, previous, sample, self.bound, record)
        branches = [self._advance(cell, previous, sample, wanted) for cell in cells]
        record.cells = [branch.record for branch in branches]
        return branches

    def _advance(self, cell: Cell, previous: Sample | None, sample: Sample, wanted: bool) -> Branch:
        """Take one step of a cell that has a single case."""
        (case,), (model, enclosure) = cell.cases, cell.models.move(previous, sample)
        u, strips = previous.u if previous else (), self._problem.strips_of(sample)
        record = case.advance(
            self._problem, Premises(model, u, sample, strips, [cell.models.box], wanted), self.bound
        )
        record.enclosure = enclosure
        return Branch(case, record, cell.models.box)

    def _follow_earlier(self, branching: Branching, previous: Sample | None, sample: Sample) -> None:
        earlier, self._earlier = self._earlier, None  # If it reaches a limit, it is of no further use.
        if earlier:
            with suppress(LimitReached):
                branching.earlier_discarded = earlier.step(previous, sample).step.empty
                self._earlier = None if branching.earlier_discarded else earlier

    def _joined(self, record: StepRecord) -> RegionSet:
        """Return the set that holds those of all cases, and drop the cases and the cells that are empty."""
        cases, sets, unproved = self.cases, [], []
        for case in cases:
            if not case.step.empty:
                sets.append(case.step)
            if case.replay and not case.replay.covers(case.step):
                unproved.append(case.step.empty)
            self.memory = max(self.memory, case.engine.memory)
        if len(sets) < len(cases) or self._branching:
            for cell in self._cells:
                cell.cases = [case for case in cell.cases if not case.step.empty]
            self._cells = [cell for cell in self._cells if cell.cases]
        if self._branching:
            self._branching.retire_outliers(self._k, self.cases)
        if len(sets) != 1:
            sets = [_around(sets, max((case.step.epsilon for case in cases), default=0.0))]
        return RegionSet(sets[0], record, not unproved, any(unproved), cases)


def _around(steps: list[Step], epsilon: float) -> Step:
    """Return the box around the cases' sets."""
    if not steps:
        return Step([], epsilon=epsilon, empty=True)
    lower = [min(column) for column in zip(*(step.lower for step in steps), strict=True)]
    upper = [max(column) for column in zip(*(step.upper for step in steps), strict=True)]
    H = [list(map(float, axis)) if isinstance(lower[0], float) else axis for axis in axes(len(lower))]
    h = [side for low, high in zip(lower, upper, strict=True) for side in (high, -low)]
    return Step([], H, h, lower, upper, epsilon, form=steps[0].form and "bracket")
