"""States each claim of a certificate as a query in SMT-LIB (QF_LRA), for a second opinion.

A query assumes only the statement, the samples, and inequalities that earlier queries confirm. It uses no multiplier.
With the checker it shares the reader, the vertex models or the linear model of a box, and the list of the cases into which a
step branches, and the count by which one group of samples is clean.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from certificates.checker.base.limits import MAX_WITNESS
from certificates.checker.base.proofs import Split
from certificates.checker.base.rationals import dot
from certificates.checker.base.records import (
    BackFrom,
    CaseStep,
    CellStep,
    ClaimedSet,
    Divisions,
    Enclosure,
    Halving,
    Header,
    Inequality,
    LiftedStep,
    Merge,
    RegionStep,
    Round,
    Unverified,
)
from certificates.checker.base.statement import Box, Sample, Statement, combined
from certificates.checker.plant.features import hull
from certificates.checker.plant.linear import Lifting, Linearisation
from certificates.checker.plant.models import Model, corner_model
from certificates.checker.plant.premises import without
from certificates.checker.rules.cases import Label, branches, common
from certificates.checker.rules.frames import around
from certificates.smt.linear import first_link, next_link, padded, theta_rows
from certificates.smt.looking_back import Hindsight
from certificates.smt.queries import Link, a_priori, box_sides, escape, inequality, outside, uncovered

_OPENING = """\
; Each query asks for a counterexample to a claim. The sets, the smoothed sets, the ranges and the discards
; are sound if every answer is unsat.
; Taken as given: a continuous plant's enclosure; a plant that is made linear in its states and parameters,
; with the bound on its error; and the bounds from Proposition 1.
; Left out: witnesses, an audit's verdicts, a separation's tests, and a closed loop's controllers and monitor.
(set-logic QF_LRA)
"""

_Enclosure = Enclosure | Unverified | None


class RegionAtStep(NamedTuple):
    """What is claimed for a region at step k."""

    region: str
    k: int
    sample: Sample
    record: RegionStep


class LookBack(NamedTuple):
    """What is claimed for a region, given the whole log."""

    region: str
    record: BackFrom | Halving | Round


class SmoothedSet(NamedTuple):
    """A region's set at step k, given the whole log."""

    region: str
    k: int
    X: ClaimedSet


class _Case(NamedTuple):
    """What is known of some trajectories, and their last steps, oldest first."""

    label: Label
    window: list[Link]


@dataclass(frozen=True)
class _Cell:
    """A box of parameters, its parts that are not ruled out, and its cases."""

    box: Box
    enclosure: _Enclosure
    left: list[Box]
    cases: list[_Case]
    linear: Linearisation | None = None
    """The last one, if the parameters are states."""


def _measured(statement: Statement, sample: Sample, boxes: Sequence[Box]) -> list[list[Inequality]]:
    """Return the two sides of |y − C x − D u − offset| ≤ noise for each output that was measured.

    A row with a parameter is a mean of its values at the boxes' vertices. So each side holds for one of those at least.
    """
    plant, n, known = sample.plant, statement.n, [*sample.u[: statement.inputs], Fraction(1)]
    vertices = plant.outputs[:1]
    if plant.uncertain_outputs:
        vertices = [combined(plant.outputs, phi) for box in boxes for phi in hull(plant.features, box)]
    sides = []
    for measured, *rows in zip(statement.measurements(sample), *vertices, strict=True):
        if measured:
            y, noise = measured
            strips = dict.fromkeys((tuple(row[:n]), y - dot(row[n:], known)) for row in rows)
            sides.append([Inequality(C, centre + noise) for C, centre in strips])
            sides.append([Inequality(tuple(-v for v in C), noise - centre) for C, centre in strips])
    return sides


def _rows(X: ClaimedSet) -> list[Inequality]:
    """Return a set's rows, and the sides of its box."""
    rows, n = list(X.rows), len(X.lower)
    for i, (low, high) in enumerate(zip(X.lower, X.upper, strict=True)):
        axis = tuple(float(i == j) for j in range(n))
        rows += [Inequality(axis, high), Inequality(tuple(-v for v in axis), -low)]
    return rows


def _on_axes(rows: Sequence[Inequality], n: int) -> list[Inequality]:
    """Return the rows that bound a single one of the n states."""
    return [Inequality(c[:n], b) for c, b in rows if any(c[:n]) and c.count(0) == len(c) - 1]


class _Region:
    """One region's cells, as they go through the log."""

    def __init__(self, header: Header, name: str, start: list[Inequality]) -> None:
        self.statement, self.memory, self.start = header.statement, header.memory, start
        box, after = self.statement.regions[name], self.statement.after.get(name)
        self.earlier_box = None if after is None else self.statement.regions[after]
        self.cells = [_Cell(box, None, [box], [_Case(Label(), [])])]
        self.earlier: _Enclosure = None
        self.onset: _Enclosure = None
        self.previous: Sample | None = None
        self.name, self.title = name, ""
        self.samples: list[Sample] = []
        self.boxes: list[list[list[Inequality]]] = []
        """Each case's at each of those samples, which are as many as can be looked back over."""
        self.queries: list[str] = []

    @cached_property
    def lifting(self) -> Lifting:
        """The region, with its constant parameters as states."""
        return Lifting(self.statement, self.statement.regions[self.name], self.samples[0].plant)

    def step(self, at: RegionAtStep, sets: Iterator[ClaimedSet], earlier_ended: bool) -> list[str]:
        """Return the queries of one step. If the region lives on, its set is the next of `sets`."""
        record, self.queries = at.record, []
        self.title = f"region {json.dumps(at.region)}, step {at.k}"
        if at.k < MAX_WITNESS:
            self.samples.append(at.sample)
        self.earlier = record.earlier or self.earlier
        self.onset = record.onset.enclosure if record.onset else self.onset
        cells = self.cells if record.divisions is None else list(self._divided(record.divisions))
        self.cells, claims = [], []
        for cell, own in zip(cells, record.cells, strict=True):
            if isinstance(own, LiftedStep):
                cell, children = self._lifted(cell, at, own)
            else:
                cell = replace(cell, enclosure=own.enclosure or record.enclosure or cell.enclosure)
                children = list(self._children(cell, at, own, earlier_ended))
                cases = self._merged(
                    [case for case, claimed in children if not claimed.empty], own.merges, self.statement.n
                )
                cell = self._narrowed(replace(cell, cases=cases), own)
            lives = bool(cell.cases and cell.left)
            if lives:
                self.cells.append(cell)
            claims += [(case, claimed, lives) for case, claimed in children]
        X = _rows(next(sets)) if self.cells and record.has_set else []
        size = (
            self.lifting.size
            if any(isinstance(own, LiftedStep) for own in record.cells)
            else self.statement.n
        )
        for case, claimed, lives in claims:
            split = any(isinstance(fact.proof.ending, Split) for fact in claimed.facts)
            if claimed.empty:
                kind, claim = "discard", [self._nothing()]
            else:
                kind, claim = "containment", case.window[-1].facts + (X if lives else [])
            title = f"{self.title}: {kind}"
            self.queries.append(
                escape(title, self.statement, case.window, padded(claim, size), split, facts=claimed.facts)
            )
        if at.k < MAX_WITNESS:
            newest = (case.window[-1] for cell in self.cells for case in cell.cases)
            self.boxes.append([_on_axes(link.facts, self.statement.n) for link in newest])
        self.previous = at.sample
        return self.queries

    def hindsight(self, record: BackFrom) -> Hindsight:
        """Return the region as it starts to look back."""
        title, left = f"region {json.dumps(self.name)}", [box for cell in self.cells for box in cell.left]
        label = common([case.label for cell in self.cells for case in cell.cases])
        return Hindsight(title, self.lifting, self.start, self.samples, left, label, record)

    def _lifted(
        self, cell: _Cell, at: RegionAtStep, record: LiftedStep
    ) -> tuple[_Cell, list[tuple[_Case, CaseStep]]]:
        """Return a cell whose parameters are states, one step on, and its branches with their records."""
        lifting, box, linear = self.lifting, record.box or cell.box, cell.linear
        own_box = theta_rows(Linearisation(lifting, cell.box, []))
        if linear is None and self.previous:
            # A fault has set in, and its cases go on from their boxes.
            boxes = ((label, _on_axes(window[-1].facts, self.statement.n)) for label, window in cell.cases)
            restarts = [
                _Case(label, [Link(at.k - 1, None, (), [], padded(rows, lifting.size) + own_box)])
                for label, rows in boxes
            ]
            cell = replace(cell, cases=restarts)
        if linear is None or linear.box != box or record.expansions is not None:
            inherited = linear.expansions if linear else []
            linear = Linearisation(
                lifting, box, inherited if record.expansions is None else record.expansions
            )
        if record.box:
            known = [own_box + (window[-1].facts if window else []) for _, window in cell.cases]
            self.queries.append(
                outside(f"{self.title}: narrower box", lifting.size, known, theta_rows(linear))
            )
        children = []
        for (label, window), claimed in zip(self._branches(cell, at), record.cases, strict=True):
            sample = without(at.sample, range(len(at.sample.y))) if at.k in label.outliers else at.sample
            if self.previous is None:
                link = first_link(linear, sample, claimed, self.start)
            else:
                link = next_link(linear, window[-1], self.previous, sample, claimed)
            children.append(
                (_Case(label, [*window[-self.memory :], link]), CaseStep(claimed.facts, claimed.empty, []))
            )
        cases = self._merged(
            [case for case, claimed in children if not claimed.empty], record.merges, lifting.size
        )
        sides = around([box_sides(case.window[-1].facts, lifting.size) for case in cases])
        left = [lifting.narrowed(box, sides[2 * self.statement.n :])] if cases else []
        return _Cell(box, None, left, cases, linear), children

    def _nothing(self) -> Inequality:
        return Inequality((0.0,) * self.statement.n, -1.0)

    def _model(self, box: Box, enclosure: _Enclosure) -> Model | None:
        """Return the model of the move from the sample before. A continuous plant's is its enclosure."""
        disturbance = self.statement.disturbance
        if isinstance(enclosure, Enclosure):
            points = [M for piece in enclosure.pieces for M in piece.points]
            return Model(points, disturbance * enclosure.slices, enclosure.remainder)
        if isinstance(enclosure, Unverified):
            return Model(enclosure.vertices, disturbance * enclosure.slices)
        if self.previous is None or self.statement.continuous:
            return None
        return corner_model(self.previous.plant, box, disturbance)

    def _divided(self, divisions: Divisions) -> Iterator[_Cell]:
        for cell, parts in zip(self.cells, divisions, strict=True):
            if parts is None:
                yield cell
            else:
                self._cover(cell.box, [part.box for part in parts])
                yield from (
                    _Cell(part.box, part.enclosure, [part.box], cell.cases, cell.linear) for part in parts
                )

    def _cover(self, box: Box, parts: list[Box]) -> None:
        self.queries.append(uncovered(f"{self.title}: cover", box, parts))

    def _branches(self, cell: _Cell, at: RegionAtStep) -> Iterator[_Case]:
        budget = self.statement.outliers if any(y is not None for y in at.sample.y) else None
        for case in cell.cases:
            for label in branches(case.label, at.k, self.earlier_box is not None, budget):
                yield _Case(label, case.window)

    def _children(
        self, cell: _Cell, at: RegionAtStep, record: CellStep, earlier_ended: bool
    ) -> Iterator[tuple[_Case, CaseStep]]:
        """Yield the cases into which the cell's branch, each with its record."""
        for (label, window), claimed in zip(self._branches(cell, at), record.cases, strict=True):
            if claimed is not None:
                yield _Case(label, [*window[-self.memory :], self._link(cell, label, at, claimed)]), claimed
            elif label.onset or not earlier_ended:
                raise ValueError(f"{self.title}: a case is left out")

    def _link(self, cell: _Cell, label: Label, at: RegionAtStep, claimed: CaseStep) -> Link:
        statement, k = self.statement, at.k
        if self.earlier_box is not None and label.onset is None:
            # Until a fault has set in, the plant moves as before; but it may set in at this very sample.
            model, boxes = self._model(self.earlier_box, self.earlier), [self.earlier_box, cell.box]
        else:
            sets_in = statement.onset_between_samples and label.onset == (k - 1, k - 1)
            model, boxes = self._model(cell.box, self.onset if sets_in else cell.enclosure), [cell.box]
        if model and self.previous:
            model = model.after(self.previous)
        premises = [[inequality(row)] for row in statement.constraints]
        if k not in label.outliers:
            premises += _measured(statement, at.sample, boxes)
        facts = [*claimed.derived, *claimed.facts]
        premises += [[row] for row in a_priori(facts)]
        rows = [Inequality(c, b) for c, b, _ in facts] + (self.start if k == 0 else [])
        return Link(k, model, self.previous.u if self.previous else (), premises, rows)

    def _merged(self, cases: list[_Case], merges: Sequence[Merge], size: int) -> list[_Case]:
        """Return the cases that are in no merge, and then the merged ones, which start afresh."""
        result = [case for i, case in enumerate(cases) if not any(i in merge.members for merge in merges)]
        for merge in merges:
            labels, windows = zip(*(cases[i] for i in merge.members), strict=True)
            if len({label.onset is None for label in labels}) > 1:
                raise ValueError(f"{self.title}: cases that move by different models are merged")
            rows = merge.rows + [Inequality(c, b) for c, b, _ in merge.facts]
            members = [window[-1].facts for window in windows]
            claim = [self._nothing()] if merge.empty else rows
            self.queries.append(outside(f"{self.title}: merge", size, members, padded(claim, size)))
            if not merge.empty:
                result.append(_Case(common(labels), [Link(windows[0][-1].k, None, (), [], rows)]))
        return result

    def _narrowed(self, cell: _Cell, record: CellStep) -> _Cell:
        """Rule out boxes under whose own model the last steps have no trajectory, and shrink the cell to the rest."""
        left = []
        for box, parts in zip(cell.left, record.sieve or [None] * len(cell.left), strict=True):
            if parts is None:
                left.append(box)
                continue
            self._cover(box, [part.box for part in parts])
            for part in parts:
                if (refutation := part.refutation) is None:
                    left.append(part.box)
                    continue
                (case,), model = cell.cases, self._model(part.box, part.enclosure)
                *window, last = (link._replace(model=model) for link in case.window)
                window.append(last._replace(premises=last.premises + [[row] for row in last.facts]))
                title, split = f"{self.title}: pruning", isinstance(refutation.proof.ending, Split)
                self.queries.append(escape(title, self.statement, window, [self._nothing()], split))
        if around := record.around:
            for box in left:
                self._cover(box, [around.box])
            return _Cell(around.box, around.enclosure, left, cell.cases)
        return replace(cell, left=left)


def script(
    header: Header,
    start: list[Inequality],
    steps: Iterable[RegionAtStep],
    sets: Iterator[ClaimedSet],
    looks: Iterable[LookBack],
    smoothed: Iterable[SmoothedSet],
) -> Iterator[str]:
    """Yield the script for a certificate and its sets. `start` holds its facts about x(0)."""
    yield _OPENING
    regions = {name: _Region(header, name, start) for name in header.statement.regions}
    discarded: dict[str | None, int] = {}
    for at in steps:
        earlier_ended = discarded.get(header.statement.after.get(at.region), at.k) < at.k
        yield from regions[at.region].step(at, sets, earlier_ended)
        if not regions[at.region].cells:
            discarded[at.region] = at.k
    hindsight: dict[str, Hindsight] = {}
    for name, record in looks:
        if isinstance(record, BackFrom):
            hindsight[name] = regions[name].hindsight(record)
            yield from hindsight[name].opening(regions[name].boxes)
        elif isinstance(record, Halving):
            yield hindsight[name].halving(record)
        else:
            yield from hindsight[name].round(record)
    for name, k, X in smoothed:
        yield hindsight[name].smoothed(k, _rows(X))
