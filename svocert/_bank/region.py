"""The observer of one region. Every command steps this; they differ in the engine, and in what they ask of it.

It holds the region's cells, and hands each job on: the models to `models`, one engine's step to `cases`, outliers and
faults to `branching`, and constant parameters to `lifted`, or else to `division`.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from certificates.a_priori import AprioriBound
from certificates.identifying.linearising import NotLinear
from certificates.records import CaseRecord, StepRecord
from certificates.replay import ExactReplay
from exact.base.deadline import check_limit
from exact.base.errors import LimitReached
from exact.base.rational import axes
from exact.model.facts import Engine, Step
from exact.model.problem import Box, ProblemData, Region, Sample
from exact.model.shape import uncertain
from svocert._bank.branching import Branching
from svocert._bank.cases import Case, Cell, Premises
from svocert._bank.division import Divider
from svocert._bank.engines import new_engine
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
    chords: bool = False
    """Whether some measurement has been relaxed to a chord, so that even an exact set is only an outer one."""


class RegionObserver:
    """With `prove`, its records are whole, and a fixed enlargement is held against exact arithmetic.

    Ground `truth` may take the engine's place. It follows the whole region, with no cells and no a-priori bound.
    """

    def __init__(
        self,
        problem: ProblemData,
        region: Region,
        settings: Settings,
        prove: bool,
        truth: Engine | None = None,
    ) -> None:
        self.settings = settings = resolved(settings, problem, region)
        """With the method in use, which is never "auto"."""
        self._problem, self._region, self._k = problem, region, -1
        self.notices = [] if truth else admit(replace(problem, regions=(region,)), *settings.uses)
        """Where these settings give less on this problem."""
        self.bound: AprioriBound | None = None
        self._divider: Divider | None = None
        self._branching: Branching | None = None
        if problem.has_cases(region):
            self._branching = Branching(
                problem, region, self.models if region.after else None, settings.effort
            )
        lifted = None if truth else self._lifted_cells(prove)
        self._lifted = None if region.after else lifted
        self._once_set_in = lifted if region.after else None
        """A fault's parameters become states only once it has set in."""
        self._cells: list[Cell] = []
        self._engines: list[Engine] = [lifted.engine] if lifted else []
        """Those of which all others are forks."""
        if not truth:
            self._choose_bound()
        if not self._lifted:
            first = Case(truth, None, Label(), Step([])) if truth else self._first_case(prove)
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
            return LiftedCells(self._problem, self._region, self.settings.effort, prove, self._branching)
        except NotLinear:
            self.notices.append(
                f"{self._region.name}: over this region the plant is too far from linear for its parameters to be "
                "states, so they vary within cells, which is looser and slower."
            )
            return None

    def _choose_bound(self) -> None:
        enlargement = self.settings.enlargement
        if self.has_vertex_models and self.models.fixed and not self._region.after:
            relative = enlargement.size if enlargement.kind == "relative" else 0.0
            self.bound = AprioriBound(self._problem, self.models.fixed, relative)

    def _first_case(self, prove: bool) -> Case:
        problem, region, settings = self._problem, self._region, self.settings
        if not self._once_set_in and (divider := Divider(problem, region, settings.effort)).most:
            self._divider = divider
        engine = new_engine(problem, settings, prove, cases=problem.has_cases(region))
        replay = ExactReplay(problem, engine.memory) if prove and not settings.rigorous else None
        return Case(engine, replay, Label(), Step([]))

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

    def step(self, previous: Sample | None, sample: Sample, wanted: bool = True) -> RegionSet:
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
        steps = []
        if self._lifted:
            steps = self._lifted.advance(self._k, previous, sample, self.bound, record)
        elif branching:
            branching.advance(self._cells, self._k, previous, sample, self.bound, record)
            self._follow_earlier(branching, previous, sample)
        else:
            record.cells = [self._advance(cell, previous, sample, wanted) for cell in self._cells]
        record.expansions = self.models.new_expansions() if self.has_vertex_models else None
        if self.bound:
            record.norms = self.bound.new_norms()
        if self._lifted:
            if branching:
                branching.retire_outliers(self._k, self.cases)
            left = [step for step in steps if not step.empty]
            return RegionSet(_around(left, max((step.epsilon for step in steps), default=0.0)), record)
        return self._joined(record)

    def _advance(self, cell: Cell, previous: Sample | None, sample: Sample, wanted: bool) -> CaseRecord:
        """Take one step of a cell that has a single case."""
        (case,), (model, enclosure) = cell.cases, cell.models.move(previous, sample)
        u, strips = previous.u if previous else (), self._problem.strips_of(sample)
        record = case.advance(
            self._problem, Premises(model, u, sample, strips, [cell.models.box], wanted), self.bound
        )
        record.enclosure = enclosure
        self.memory = max(self.memory, case.engine.memory)
        return record

    def _follow_earlier(self, branching: Branching, previous: Sample | None, sample: Sample) -> None:
        earlier, self._earlier = self._earlier, None  # If it reaches a limit, it is of no further use.
        if earlier:
            with suppress(LimitReached):
                branching.earlier_discarded = earlier.step(previous, sample).step.empty
                self._earlier = None if branching.earlier_discarded else earlier

    def _joined(self, record: StepRecord) -> RegionSet:
        """Return the set that holds those of all cases, and drop the cases and the cells that are empty."""
        cases, sets, unproved, chords = self.cases, [], [], False
        for case in cases:
            chords |= case.chords
            if not case.step.empty:
                sets.append(case.step)
            if case.replay and not case.replay.covers(case.step):
                unproved.append(case.step.empty)
        if len(sets) < len(cases) or self._branching:
            for cell in self._cells:
                cell.cases = [case for case in cell.cases if not case.step.empty]
            self._cells = [cell for cell in self._cells if cell.cases]
        if self._branching:
            self._branching.retire_outliers(self._k, self.cases)
        if len(sets) != 1:
            sets = [_around(sets, max((case.step.epsilon for case in cases), default=0.0))]
        return RegionSet(sets[0], record, not unproved, any(unproved), chords)


def _around(steps: list[Step], epsilon: float) -> Step:
    """Return the box around the cases' sets."""
    if not steps:
        return Step([], epsilon=epsilon, empty=True)
    lower = [min(column) for column in zip(*(step.lower for step in steps), strict=True)]
    upper = [max(column) for column in zip(*(step.upper for step in steps), strict=True)]
    H = [list(map(float, axis)) if isinstance(lower[0], float) else axis for axis in axes(len(lower))]
    h = [side for low, high in zip(lower, upper, strict=True) for side in (high, -low)]
    return Step([], H, h, lower, upper, epsilon, form=steps[0].form and "bracket")
