"""Outliers and faults: at each step every case branches, and some of the branches are merged again."""

from collections.abc import Sequence

from certificates.a_priori import AprioriBound
from certificates.records import BranchesRecord, CaseRecord, LiftedRecord, MergeRecord, StepRecord
from exact.base.rational import rational
from exact.model.facts import Number, Step
from exact.model.problem import ProblemData, Region, Sample
from exact.model.shape import uncertain
from exact.observer import ExactObserver
from svocert._bank.cases import Branch, Case, Cell, Premises, normals
from svocert._bank.labels import Label, Merging, branches, common
from svocert._bank.method import FEW_PARAMETERS
from svocert._bank.models import FaultModels, FaultMoves, Models


class Branching:
    """Steps the cells of a region whose problem has outliers, or which is a fault. Only that has `whole` models."""

    def __init__(self, problem: ProblemData, region: Region, whole: Models | None, effort: float) -> None:
        self._problem = problem
        # Many parameters are narrowed only by many samples together, so those must not soon be in doubt again.
        count = len(uncertain(region.box)) if problem.constant_parameters else 0
        self._merging = Merging(problem.outliers, effort, problem.n, 2 * count * (count > FEW_PARAMETERS))
        self._fault = FaultModels(problem, region, whole) if whole else None
        self.earlier_discarded = False
        """Whether the region that a fault follows has been discarded, so that the fault has set in."""
        self.old_outliers: set[int] = set()
        """Those that every case has, and that are too long ago to count against the budget."""

    def may_be_healthy(self, cells: Sequence[Cell]) -> bool:
        """Tell whether this is a fault that may be still to come."""
        return self._fault is not None and any(
            case.label.onset is None for cell in cells for case in cell.cases
        )

    def begin(self, k: int, cases: Sequence[Case]) -> None:
        """Prepare step k for the cases of all cells."""
        self._merging.begin(k, [case.label for case in cases])

    def branches(self, cases: Sequence[Case], k: int, sample: Sample) -> list[Case]:
        """Return the branches of a cell's cases, before they move."""
        # What is not measured is no outlier.
        budget = self._problem.outliers if any(y is not None for y in sample.y) else None
        may_fail = self._fault is not None
        return [case.branch(label) for case in cases for label in branches(case.label, k, may_fail, budget)]

    def advance(
        self,
        cells: Sequence[Cell],
        k: int,
        previous: Sample | None,
        sample: Sample,
        bound: AprioriBound | None,
        record: StepRecord,
    ) -> list[Branch]:
        """Replace each case by its branches, let those take a step, and put that in the `record`."""
        problem = self._problem
        moves = None
        if self._fault and self.may_be_healthy(cells):
            moves = self._fault.moves(previous, sample)
            record.earlier, record.onset = moves.earlier_record, moves.onset_record
        u, blind = previous.u if previous else (), problem.unmeasured(sample)
        strips, blind_strips = problem.strips_of(sample), problem.strips_of(blind) if problem.outliers else []
        records, moved = [], []
        for cell in cells:
            move = cell.models.move(previous, sample)
            measured = Premises(move.model, u, sample, strips, [cell.models.box])
            children, own = self.branches(cell.cases, k, sample), []
            for child in children:
                is_outlier = k in child.label.outliers
                premises = measured._replace(sample=blind, strips=blind_strips) if is_outlier else measured
                own.append(self._advance(child, k, premises, moves, bound))
            cell.cases = children
            moved += [
                Branch(child, one, cell.models.box) for child, one in zip(children, own, strict=True) if one
            ]
            records.append(BranchesRecord(cases=own, enclosure=move.enclosure))
        record.cells = records
        return moved

    def merge(self, cells: Sequence[Cell], k: int, record: StepRecord) -> None:
        """Merge some of the branches of each cell."""
        for cell, own in zip(cells, record.cells, strict=True):
            assert isinstance(own, BranchesRecord)
            cell.cases, merges = self.merged(k, cell.cases, own.cases)
            own.merges = merges or None

    def _advance(
        self, case: Case, k: int, premises: Premises, moves: FaultMoves | None, bound: AprioriBound | None
    ) -> CaseRecord | None:
        """Move a case by the model that its label calls for."""
        if self._fault and moves and case.label.onset is None:
            if self.earlier_discarded:
                case.step = Step([], empty=True)
                return None
            # The fault may set in at this very sample, so the measurement may be either region's.
            premises = premises._replace(
                model=moves.healthy, boxes=[self._fault.earlier.box, *premises.boxes]
            )
        elif moves and moves.onset and case.label.onset == (k - 1, k - 1):
            premises = premises._replace(model=moves.onset)
        return case.advance(self._problem, premises, bound)

    def merged(
        self, k: int, children: list[Case], records: Sequence[CaseRecord | LiftedRecord | None]
    ) -> tuple[list[Case], list[MergeRecord]]:
        """Return a cell's cases after the merges, the empty ones among them, and the records of the merges."""
        alive = [(case, own) for case, own in zip(children, records, strict=True) if own and not own.empty]
        groups = self._merging.groups(k, [case.label for case, _ in alive])
        cases, merges = [case for case in children if case.step.empty], []
        for i, (case, own) in enumerate(alive):
            if not any(i in group for group in groups):
                case.step = case.engine.settled(case.step)
                own.facts = case.step.facts
                cases.append(case)
        for group in groups:
            members = [alive[i][0] for i in group]
            engine, H, h, step, further = members[0].engine.merged(
                [member.engine for member in members], [member.step for member in members]
            )
            for i, facts in zip(group, further, strict=True):
                _, own = alive[i]
                own.facts = [*own.facts, *facts]
            step.epsilon = max(member.step.epsilon for member in members)
            label = common([member.label for member in members])
            capped, chords = any(own.capped for own in members), any(own.chords for own in members)
            cases.append(Case(engine, None, label, step, capped, chords, _merged_truth(members, H, h)))
            merges.append(MergeRecord(members=group, H=H, h=h, facts=step.facts, empty=step.empty))
        return cases, merges

    def retire_outliers(self, k: int, cases: Sequence[Case]) -> None:
        """Take old outliers that all cases share out of their labels, so that those stay short."""
        if (budget := self._problem.outliers) and cases:
            old = {
                step for step in common([case.label for case in cases]).outliers if step <= k - budget.window
            }
            self.old_outliers |= old
            for case in cases if old else ():
                case.label = Label(case.label.outliers - old, case.label.onset)


def _merged_truth(
    members: Sequence[Case], H: Sequence[Sequence[Number]], h: Sequence[Number]
) -> ExactObserver | None:
    """Return the truth of a merged case. It keeps each row of H x ≤ h that holds in the truths of all members."""
    truths = [own.truth for own in members if own.truth and not own.truth.empty]
    if not truths:
        return members[0].truth
    held = list(zip(normals(H), map(rational, h), strict=True))
    for own in truths:
        bounds = own.supports(held)
        held = [(c, b) for (c, b), bound in zip(held, bounds, strict=True) if own.empty or bound <= b]
    living = [own for own in truths if not own.empty]
    if len(living) < 2:
        return (living or truths)[0]
    living[0].expected, living[0].kept = normals(H), held
    boxes = [Step([], lower=lower, upper=upper) for lower, upper in (own.box() for own in living)]
    merged = living[0].merged(living, boxes).engine
    assert isinstance(merged, ExactObserver)
    return merged
