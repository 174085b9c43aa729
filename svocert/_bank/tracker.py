"""Follows one region through the samples: for constant parameters cell by cell,
and with outliers or a fault case by case.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from certificates.ceiling import Ceiling
from certificates.shadow import Shadow
from exact.base.errors import LimitReached
from exact.base.rational import axes
from exact.model.facts import Step
from exact.model.problem import Box, ProblemData, Region, Sample
from svocert._bank.cases import Case, Given, merge
from svocert._bank.cells import Divider
from svocert._bank.labels import Label, Merging, branches, common
from svocert._bank.method import resolved, shares_one_observer
from svocert._bank.models import Models, Move
from svocert._bank.settings import Settings
from svocert._bank.sieve import EVERY, Sieve

INTERRUPTED = "an earlier step was interrupted, so the sets cannot be carried on"


@dataclass(slots=True)
class Cell:
    """One box of parameters, with the cases that are left of it."""

    models: Models
    cases: list[Case]


@dataclass(slots=True)
class Outcome:
    """A region's set at one step, and the record that proves it, if `proved`."""

    step: Step
    record: dict[str, Any]
    proved: bool = True
    unproved_discard: bool = False


class Tracker:
    """An observer for one region. With `prove`, a fixed enlargement is held against exact arithmetic."""

    def __init__(self, problem: ProblemData, region: Region, settings: Settings, prove: bool) -> None:
        settings = resolved(settings, problem, region)
        settings.require_support(problem, region)
        self.method = settings.method
        """The method in use, which is never "auto"."""
        self._problem, self._region, self._settings, self._k = problem, region, settings, -1
        self.models = Models(problem, region.box, settings)
        shared = shares_one_observer(settings, problem, region, self.models)
        engine = settings.observer(problem, prove, shared)
        shadow = Shadow(problem, engine.memory) if prove and not settings.rigorous else None
        self._cells = [Cell(self.models, [Case(engine, shadow, Label(), Step([]))])]
        self.memory = engine.memory
        """How many steps back the proofs so far reach."""
        self.ceiling: Ceiling | None = None
        if self.models.fixed and not region.after:
            relative = settings.enlargement.size if settings.enlargement.kind == "relative" else 0.0
            self.ceiling = Ceiling(problem, self.models.fixed, relative)
        divider = Divider(problem, region, settings.effort)
        self._sieve = Sieve(region.box, divider, self._part) if shared else None
        self._divider = divider if divider.most and not shared else None

        self._merging = (
            Merging(problem.outliers, settings.effort, problem.n) if problem.has_cases(region) else None
        )
        self._old_outliers: set[int] = set()
        self._earlier = (
            self.models.of_earlier(problem.region(region.after).box, settings) if region.after else None
        )
        self._rival: Tracker | None = None
        """The earlier region's own observer.

        With cells, or its own outputs alone, it can discard that region when a case cannot.
        """
        self._earlier_ended = False
        if (
            region.after
            and (problem.constant_parameters or problem.uncertain_outputs)
            and settings.cite_discards
        ):
            self._rival = Tracker(problem, problem.region(region.after), settings, prove=False)

    @property
    def boxes(self) -> list[Box]:
        """The parameter values that remain."""
        return self._sieve.boxes if self._sieve and self._cells else [cell.models.box for cell in self._cells]

    @property
    def cases(self) -> list[Case]:
        """The cases of all cells."""
        return [case for cell in self._cells for case in cell.cases]

    @property
    def known(self) -> Label:
        """The samples that are proved to be outliers, and the range of the fault's onset."""
        label = common([case.label for case in self.cases]) if self._cells else None
        return Label(label.outliers | self._old_outliers, label.onset) if label else Label()

    def step(self, previous: Sample | None, sample: Sample, last: bool = False) -> Outcome:
        """Go on from `previous`, and take the measurement of `sample`, which may be known to be the `last`."""
        self._k += 1
        record: dict[str, Any] = {"region": self._region.name}
        if previous is None:
            record |= self.models.record
        elif self._divider and (divisions := self._divide(self._divider)):
            record["divide"] = divisions
        if self.ceiling:
            self.ceiling.widen(previous.u if previous else (), sample.u, sample.y)
        if self._merging:
            record["cells"] = self._branch(self._merging, previous, sample, record)
        else:
            record["cells"] = [self._advance(cell, previous, sample, last) for cell in self._cells]
        record |= self.models.new_expansions()
        if self.ceiling and (norms := self.ceiling.new_norms()):
            record["norms"] = norms
        return self._outcome(record)

    def _outcome(self, record: dict[str, Any]) -> Outcome:
        """Return the set that holds those of all cases, and drop the empty ones."""
        cases, sets, unproved = self.cases, [], []
        for case in cases:
            if not case.step.empty:
                sets.append(case.step)
            if case.shadow and not case.shadow.covers(case.step):
                unproved.append(case.step.empty)
        if len(sets) < len(cases) or self._merging:
            self._drop_the_empty()
        if len(sets) != 1:
            sets = [_around(sets, max((case.step.epsilon for case in cases), default=0.0))]
        return Outcome(sets[0], record, not unproved, any(unproved))

    def _advance(self, cell: Cell, previous: Sample | None, sample: Sample, last: bool) -> dict[str, Any]:
        """Take one step of a cell that has a single case, and return its record."""
        (case,), move = cell.cases, cell.models.move(previous, sample)
        given = Given(
            move.model,
            previous.u if previous else (),
            sample,
            self._problem.strips_of(sample),
            [cell.models.box],
        )
        record = case.advance(self._problem, given, self.ceiling) | move.record
        self.memory = max(self.memory, case.engine.memory)
        if self._sieve and previous and not case.step.empty and (last or self._k % EVERY == 0):
            record |= self._sift(self._sieve, cell)
        return record

    def _branch(
        self, merging: Merging, previous: Sample | None, sample: Sample, record: dict[str, Any]
    ) -> list[Any]:
        """Take one step of each branch of each case, and merge some. Returns the cells' records."""
        problem, k, earlier = self._problem, self._k, self._earlier
        merging.begin(k, [case.label for case in self.cases])
        before = onset = Move(None, {})
        if earlier and any(case.label.onset is None for case in self.cases):
            before = earlier.move(previous, sample)
            if enclosure := (before.record if previous else earlier.record).get("enclosure"):
                record["earlier"] = enclosure
            if problem.sampling:
                onset = self.models.onset(self._region, previous, sample)
                record |= onset.record
        u, budget = (
            previous.u if previous else (),
            problem.outliers if any(y is not None for y in sample.y) else None,
        )
        seen = [
            (one, problem.strips_of(one)) for one in (sample, problem.unmeasured(sample))[: 1 + bool(budget)]
        ]

        records = []
        for cell in self._cells:
            move = cell.models.move(previous, sample)
            children = [
                case.branch(label)
                for case in cell.cases
                for label in branches(case.label, k, bool(earlier), budget)
            ]
            own: list[Any] = []
            for child in children:
                model, boxes = move.model, [cell.models.box]
                if earlier and child.label.onset is None:
                    model, boxes = before.model, [earlier.box, cell.models.box]
                elif onset.model and child.label.onset == (k - 1, k - 1):
                    model = onset.model
                if self._earlier_ended and child.label.onset is None:
                    child.step = Step([], empty=True)
                    own.append(None)
                else:
                    own.append(
                        child.advance(
                            problem, Given(model, u, *seen[k in child.label.outliers], boxes), self.ceiling
                        )
                    )
            cell.cases, merges = _merged(merging, k, children, own)
            records.append({"cases": own} | ({"merges": merges} if merges else {}) | move.record)

        if rival := self._rival:
            self._rival = None
            with suppress(LimitReached):
                self._earlier_ended = rival.step(previous, sample).step.empty
                self._rival = None if self._earlier_ended else rival
        return records

    def _drop_the_empty(self) -> None:
        """Drop the cases and the cells that are empty; and take old outliers that all cases share out of their labels."""
        for cell in self._cells:
            cell.cases = [case for case in cell.cases if not case.step.empty]
        self._cells = [cell for cell in self._cells if cell.cases]
        if (budget := self._problem.outliers) and (cases := self.cases):
            old = {k for k in common([case.label for case in cases]).outliers if k <= self._k - budget.window}
            self._old_outliers |= old
            for case in cases if old else ():
                case.label = case.label._replace(outliers=case.label.outliers - old)

    def _part(self, box: Box) -> Models:
        return Models(self._problem, box, self._settings, self.models, fine=False)

    def _sift(self, sieve: Sieve, cell: Cell) -> dict[str, Any]:
        """Rule out boxes by the last steps, and narrow the observer's own box to those that are left."""
        (case,) = cell.cases
        engine: Any = case.engine
        record: dict[str, Any] = {"sieve": parts} if (parts := sieve.shake(engine.refutation)) else {}
        if not sieve.boxes:
            case.step = Step([], epsilon=case.step.epsilon, empty=True)
        elif sieve.around != cell.models.box:
            cell.models = Models(self._problem, sieve.around, self._settings, self.models)
            record["around"] = {"box": cell.models.box} | cell.models.record
        return record

    def _divide(self, divider: Divider) -> list[Any]:
        """Replace cells by their parts; return for each cell the record of its parts, or None. [] if none is cut."""
        if self._earlier and any(case.label.onset is None for case in self.cases):
            return []  # No cell can be ruled out while the fault may still be to come.
        parts = divider.parts(self.boxes)
        if all(len(boxes) == 1 for boxes in parts):
            return []
        cells: list[Cell] = []
        divisions: list[Any] = []
        for cell, boxes in zip(self._cells, parts, strict=True):
            if len(boxes) == 1:
                cells.append(cell)
                divisions.append(None)
                continue
            models = list(map(self._part, boxes))
            cells += [Cell(part, [case.branch(case.label) for case in cell.cases]) for part in models]
            divisions.append([{"box": part.box} | part.record for part in models])
        self._cells = cells
        return divisions


def _merged(
    merging: Merging, k: int, children: list[Case], records: list[Any]
) -> tuple[list[Case], list[Any]]:
    """Return a cell's cases after the merges, and the records of those. They count only the cases that are not empty."""
    alive = [(case, record) for case, record in zip(children, records, strict=True) if not case.step.empty]
    groups = merging.groups(k, [case.label for case, _ in alive])
    cases, merges = [case for i, (case, _) in enumerate(alive) if not any(i in group for group in groups)], []
    for group in groups:
        case, record = merge([alive[i][0] for i in group], [alive[i][1] for i in group])
        cases.append(case)
        merges.append({"members": group} | record)
    return cases, merges


def _around(steps: list[Step], epsilon: float) -> Step:
    """Return the box around the cases' sets."""
    if not steps:
        return Step([], epsilon=epsilon, empty=True)
    lower = [min(column) for column in zip(*(step.lower for step in steps), strict=True)]
    upper = [max(column) for column in zip(*(step.upper for step in steps), strict=True)]
    H = [list(map(float, axis)) if isinstance(lower[0], float) else axis for axis in axes(len(lower))]
    h = [side for low, high in zip(lower, upper, strict=True) for side in (high, -low)]
    return Step([], H, h, lower, upper, epsilon, form=steps[0].form and "bracket")
