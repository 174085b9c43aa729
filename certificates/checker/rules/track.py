"""One region through the log. It keeps the region's cells, and hands each record to its rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from typing import Literal, NamedTuple

from ..base.errors import Rejected, require, require_count
from ..base.rationals import double_above, double_below
from ..base.records import (
    AuditedSet,
    BackFrom,
    CaseStep,
    ClaimedSet,
    Closing,
    Halving,
    LiftedStep,
    RegionStep,
    Round,
    Stage,
    Verdict,
    Witness,
)
from ..base.statement import Box, Interval, Statement
from ..plant.linear import Lifting
from ..plant.premises import SamplePremises, unmeasured
from ..stability.a_priori import ProvedNorm, boundedness, lowest_a_priori
from ..stability.boundedness import Boundedness, Extent
from .audit import Judged, later, sound, unsound
from .cases import Case, Label, common
from .cells import Cell, Cells, Moment
from .frames import Frame, around
from .lifted import LiftedCells
from .looking_back import LookingBack, Sides
from .sets import Tally, proved_set
from .witness import reached


class Status(Enum):
    """How a region stands."""

    NOT_DISCARDED = "not discarded"
    DISCARDED = "discarded"
    UNDECIDED = "undecided"
    EXPLAINED = "explained"


class Survivors(NamedTuple):
    """The constant parameters that have not been ruled out, and the range of each, rounded outward."""

    cells: list[Box]
    ranges: dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Outcome:
    """What is proved about a region."""

    name: str
    status: Status
    covers_plant: bool
    discarded_at: int | None
    stopped_at: int | None
    sets: Tally
    audit: list[Judged]
    first_lost: tuple[Judged, Witness] | None  # the first unsound set, and the witness against it
    survivors: Survivors | None
    boundedness: Boundedness
    known: (
        Label | None
    )  # of every admissible trajectory, if the statement has outliers or the region is a fault
    discarded_by: Literal["monitor", "separation"] | None  # if it was not its observer
    reached: dict[str, Interval]  # each constant parameter's least and largest value in a witness
    smoothed: int = 0  # the number of its smoothed sets

    @property
    def complete(self) -> bool:
        """Whether nothing is left unproved."""
        decided = all(entry.verdict is not Verdict.UNDECIDED for entry in self.audit)
        return self.covers_plant and self.stopped_at is None and not self.sets.unproved and decided


class Track:
    """A region, with its living cells."""

    def __init__(self, statement: Statement, name: str, start: Frame, memory: int) -> None:
        self.statement, self.name, self._start, self._memory = statement, name, start, memory
        self.rules = Cells(statement, name, start, memory)
        self.cells = [self.rules.whole]
        self.status = Status.NOT_DISCARDED
        self.discarded_at: int | None = None
        self.stopped_at: int | None = None
        self._left_at_stop: list[Box] = []
        self.sets = Tally([0.0] * statement.n)
        self.norms: list[ProvedNorm] = []
        self.audit: list[Judged] = []
        self.first_lost: tuple[Judged, Witness] | None = None
        self.discarded_by: Literal["monitor", "separation"] | None = None
        self.old_outliers: set[int] = set()  # proved, and too long ago to count against the budget
        self._history: list[
            list[Sides]
        ] = []  # each case's box at each step, for as long as the samples are kept
        self._looking_back: LookingBack | None = None

    def stop(self, k: int) -> None:
        """Give up at step k. Further samples could only narrow the parameters, so what is known of them stands."""
        self._left_at_stop = self._boxes_left()
        self.cells, self.status, self.stopped_at = [], Status.UNDECIDED, k

    def discard(self, k: int, by: Literal["monitor", "separation"]) -> None:
        """End the region at step k: its loop has left its envelope, or a separation's tests rule it out."""
        self.cells, self.status, self.discarded_at, self.sets.last_box = [], Status.DISCARDED, k, None
        self._left_at_stop, self.discarded_by = [], by

    def advance(self, step: Moment, record: RegionStep, earlier_ended: bool = False) -> None:
        """Check the region's record for a step. It is discarded with its last cell."""
        if any(isinstance(cell, LiftedStep) for cell in record.cells) and not isinstance(
            self.rules, LiftedCells
        ):
            self._lift(step)
        rules = self.rules
        rules.expand(record.expansions)
        rules.enclose(rules.whole, record.enclosure)
        if rules.earlier:
            rules.enclose(rules.earlier, record.earlier, step)
            rules.enclose_onset(record.onset, step)
        cells = self.cells if record.divisions is None else rules.divide(self.cells, record.divisions)
        require_count(record.cells, len(cells), "cells")
        for norm in record.norms:
            model = rules.comparable_model()
            if model is None:
                raise Rejected("boundedness needs one model for all steps")
            self.norms.append(ProvedNorm(self.statement, model, step.extent, norm))
        step = step._replace(a_priori=lowest_a_priori(self.norms, step.extent)) if self.norms else step
        moved = [
            rules.advance(cell, step, own, earlier_ended)
            for cell, own in zip(cells, record.cells, strict=True)
        ]
        self.cells = [cell for cell in moved if cell.cases and cell.left]
        if step.kept:
            self._history.append([case.frames[0].complete_sides() for case in self._cases()])
        else:
            self._history.clear()
        for claim in record.claims:
            self._judge(step, claim, cells)
        if not self.cells:
            require(record.has_set, "a region that is discarded has no set to leave out")
            self.status, self.discarded_at = Status.DISCARDED, step.k
            self.sets.last_box = None
        elif self.statement.outliers:
            self._retire_outliers(step.k - self.statement.outliers.window)

    def _lift(self, step: Moment) -> None:
        """Take the parameters for states from this step on."""
        rules = LiftedCells(self.statement, self.name, self._start, self._memory, step.current.sample.plant)
        if rules.earlier:
            require(self._known().onset, "a fault's parameters can be states only once it has set in")
            self.cells = list(map(rules.restarted, self.cells))
        else:
            require(step.k == 0, "the parameters are states at every step, or at none")
            self.cells = [rules.whole]
        rules.covers_plant, self.rules = self.rules.covers_plant, rules

    def take_set(self, k: int, claimed: ClaimedSet, x: list[Fraction] | None) -> None:
        """Check that the set of step k holds in every case, unless it is marked as unproved, and count it."""
        if claimed.proved:
            for case in self._cases():
                proved_set(case.frames[0], claimed)
        self.sets.add(k, claimed, x)

    def skip_set(self) -> None:
        """Count a step that has no set."""
        require(all(None not in case.frames[0].sides for case in self._cases()), "a step has no complete box")
        self.sets.skip()

    def look_back(self, record: BackFrom | Halving | Round, kept: Sequence[SamplePremises]) -> None:
        """Check a record about the whole log. The region is discarded, at the last step, with its last cell."""
        require(
            kept and self.cells, "looking back needs a region that is left, and a log that is not too long"
        )
        if isinstance(record, BackFrom):
            require(self._looking_back is None, "looking back starts only once")
            statement = self.statement
            lifting = Lifting(statement, self.rules.whole.box, kept[0].sample.plant)
            known = [around(boxes)[: 2 * statement.n] for boxes in self._history]
            self._looking_back = LookingBack(
                lifting, self._start, kept, self._boxes_left(), known, self._known(), record.states
            )
            return
        if self._looking_back is None or not self.rules.covers_plant:
            raise Rejected("a round needs boxes to look back from, and a verified model")
        require(not self.rules.earlier or self._known().onset, "a round needs a fault that has set in")
        if isinstance(record, Halving):
            self._looking_back.halve(record)
        else:
            self._looking_back.narrow(record)
        if not self._looking_back.boxes:
            self.cells, self.status, self.discarded_at = [], Status.DISCARDED, len(kept) - 1
            self.sets.last_box = None

    def confirm_smoothed(self, k: int, claimed: ClaimedSet) -> None:
        """Check a line of smoothed.jsonl."""
        if self._looking_back is None:
            raise Rejected("a smoothed set needs a region that has looked back")
        self._looking_back.confirm_smoothed(k, claimed)

    def conclude(
        self, record: Closing, extent: Extent, kept: Sequence[SamplePremises], samples: int
    ) -> Outcome:
        """Check the region's closing record. `kept` holds all steps, or none."""
        audit = self.audit + [later(claimed, self.discarded_at, samples) for claimed in record.later]
        values: Box = []
        if record.witness is not None:
            require(
                kept and self.cells, "a witness is given for too long a log, or for a region that has ended"
            )
            earlier = self.rules.earlier.box if self.rules.earlier else None
            values = reached(
                self.statement, self.rules.whole.box, kept, record.witness, record.reached, earlier
            )
            self.status = Status.EXPLAINED
        return Outcome(
            name=self.name,
            status=self.status,
            covers_plant=self.rules.covers_plant,
            discarded_at=self.discarded_at,
            stopped_at=self.stopped_at,
            sets=self.sets,
            audit=audit,
            first_lost=self.first_lost,
            survivors=self._survivors() if self.statement.constant else None,
            boundedness=boundedness(
                self.statement,
                self.rules.comparable_model(),
                extent,
                self.sets.magnitude,
                record.epsilon,
                record.boundedness,
            ),
            known=self._known() if self.statement.outliers or self.rules.earlier else None,
            discarded_by=self.discarded_by,
            reached=dict(zip(self.statement.parameters, values, strict=False)),
        )

    def _cases(self) -> list[Case]:
        return [case for cell in self.cells for case in cell.cases]

    def _known(self) -> Label:
        """Return what all the cases that are left have in common; nothing, if the region has ended."""
        if not self.cells:
            return Label()
        label = common([case.label for case in self._cases()])
        return label._replace(outliers=label.outliers | self.old_outliers)

    def _retire_outliers(self, last: int) -> None:
        """Take the outliers up to step `last` that all cases share out of their labels, so that those stay short."""
        old = {k for k in common([case.label for case in self._cases()]).outliers if k <= last}
        self.old_outliers |= old
        for cell in self.cells if old else ():
            cell.cases = [
                Case(label._replace(outliers=label.outliers - old), frames) for label, frames in cell.cases
            ]

    def _judge(self, step: Moment, claim: AuditedSet, before: Sequence[Cell]) -> None:
        """Check the verdict on an audited set. `before` holds the cells as they were before this step."""
        if claim.stage is Stage.BEFORE:
            # The step is taken again from the frames before it, without its measurement.
            blind = unmeasured(self.statement, step.current)
            step = step._replace(
                current=blind, kept=[*step.kept[:-1], blind] if step.kept else [], a_priori=None
            )
            branches = [(cell, case) for cell in before for case in self.rules.branches(cell, step)]
            require_count(claim.facts, len(branches), "facts")
            cases = [
                self.rules.extended(cell, case, step, CaseStep(facts, False, []))
                for (cell, case), facts in zip(branches, claim.facts, strict=True)
            ]
        else:
            cases = self._cases()
        judged = Judged(step.k, claim.stage, claim.verdict)
        if claim.verdict is Verdict.SOUND:
            sound([case.frames[0] for case in cases], claim)
        elif claim.verdict is Verdict.UNSOUND:
            assert claim.escape is not None
            earlier = self.rules.earlier.box if self.rules.earlier else None
            unsound(self.statement, self.rules.whole.box, earlier, step.kept, claim.escape)
            self.first_lost = self.first_lost or (judged, claim.escape.witness)
        self.audit.append(judged)

    def _boxes_left(self) -> list[Box]:
        if self._looking_back:
            return self._looking_back.boxes
        return [box for cell in self.cells for box in self.rules.left(cell)]

    def _survivors(self) -> Survivors:
        boxes, ranges = self._boxes_left() or self._left_at_stop, {}
        if boxes:
            for r, name in enumerate(self.statement.parameters):
                low, high = min(box[r].low for box in boxes), max(box[r].high for box in boxes)
                ranges[name] = (double_below(low), double_above(high))
        return Survivors(boxes, ranges)
