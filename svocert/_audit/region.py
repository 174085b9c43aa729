"""Audits one region's sets: bounds from ever finer ground truth, and witnesses for the sets that fail."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from certificates.records import ClosingRecord, InscribedRecord, StopRecord
from certificates.trajectories.scenarios import Hints
from certificates.writer import encode
from exact.base.deadline import TimeUp, check_limit, time_budget
from exact.base.errors import LimitReached
from exact.base.interruption import interruptible
from exact.base.rational import Q, Row, nearest, rational
from exact.model.facts import Step
from exact.model.problem import ProblemData, Region, Sample
from exact.observer import ExactObserver
from svocert._audit.ellipsoids import held_in
from svocert._audit.judge import box_around, compare, norm, with_inner_box
from svocert._audit.judgement import Judgement, RegionAudit, Suspect
from svocert._audit.refuting import NOT_FOUND, refute
from svocert._bank.cases import Branch, Inspection
from svocert._bank.engines import GroundTruth, truths
from svocert._bank.region import RegionObserver
from svocert._bank.settings import Settings
from svocert._base.progress import progress
from svocert._files.result_lines import set_record
from svocert._files.sets.forms import UserSet
from svocert._observe.inner_boxes import InnerBoxes, guide


def audit_region(
    problem: ProblemData,
    region: Region,
    settings: Settings,
    samples: Sequence[Sample],
    claims: Sequence[UserSet],
) -> RegionAudit:
    """Judge `claims`, which are in the order of their steps."""
    size = settings.enlargement.size
    epsilon = (size, 0) if settings.enlargement.kind == "relative" else (0, size)
    if not claims:
        return RegionAudit(
            ClosingRecord(region.name, epsilon, None), records=[StopRecord(region.name, "not audited")]
        )
    best: RegionAudit | None = None
    for truth in truths(problem, region, settings, claims[-1].k, prove=True):
        if best and not best.improvable and not truth.is_closer:
            continue
        cases = [Judgement.of(region, claim) for claim in claims]
        result = RegionAudit(ClosingRecord(region.name, epsilon, None), cases=cases)
        _Auditor(problem, region, settings, samples, result).follow(truth)
        for case, earlier in zip(cases, best.cases, strict=True) if best else ():
            same = case.suspects and case.record.h == earlier.record.h
            if same and earlier.record.witness and earlier.entry.miss:
                case.lose(earlier.record.witness, earlier.record.row, earlier.entry.miss)
        refute(problem, region, settings, samples, result)
        if best is None or result.undecided < best.undecided:
            best = result
        best.improvable = result.improvable
        if not best.undecided or not (
            best.improvable or any(case.entry.reason == NOT_FOUND for case in cases)
        ):
            break
    assert best is not None
    return best


def _truth(branch: Branch) -> ExactObserver:
    assert isinstance(branch.case.engine, ExactObserver)
    return branch.case.engine


class _Auditor:
    """Steps the bank with ground truth as its engine, and judges the user's sets in each of its cases."""

    def __init__(
        self,
        problem: ProblemData,
        region: Region,
        settings: Settings,
        samples: Sequence[Sample],
        result: RegionAudit,
    ) -> None:
        self._problem, self._region, self._samples = problem, region, samples
        self._settings, self._result = replace(settings, cite_discards=False), result
        self._cases = {(case.claim.k, case.claim.stage): case for case in result.cases}
        self._inner = InnerBoxes(problem, region, settings)
        self._observer: RegionObserver

    def follow(self, truth: GroundTruth) -> None:
        """Follow the truth through the log, and record each step."""
        result, reason, name = self._result, None, self._region.name
        try:
            start = partial(
                RegionObserver, self._problem, self._region, self._settings, prove=True, truth=truth
            )
            self._observer = interruptible(start)
            with progress(name, len(self._samples)) as tick:
                while result.discarded_at is None and len(result.records) < len(self._samples):
                    check_limit()
                    interruptible(partial(self._step, len(result.records)))
                    tick()
        except LimitReached as error:
            reason = f"from step {len(result.records)} on, {error}"
            result.improvable = truth.keeps_polytopes and not isinstance(error, TimeUp)
        later = [case for case in result.cases if case.claim.k >= len(result.records)]
        result.closing.later = [(case.claim.k, case.claim.stage) for case in later]
        for case in later:
            case.comparison, case.suspects, case.entry.after_the_discard = None, [], reason is None
            case.decide("undecided" if reason else "sound", reason)
        if reason:
            result.records.append(StopRecord(name, reason))

    def _step(self, k: int) -> None:
        result, observer, sample = self._result, self._observer, self._samples[k]
        before, after = self._cases.get((k, "before")), self._cases.get((k, "after"))
        judged = [case for case in (before, after) if case]
        observer.expect([c for case in judged for c, _ in case.claim.rows] if judged else None)
        inspection = Inspection(*(partial(self._judge, case) if case else None for case in (before, after)))
        found = observer.step(self._samples[k - 1] if k else None, sample, inspection=inspection)
        found.record.claims = [case.record for case in judged]
        encode(found.record)  # Refuses a number that has grown too long.
        result.memory = max(result.memory, observer.memory)
        result.records.append(found.record)
        if found.step.empty:
            result.discarded_at = k
            return
        result.sets.append(set_record(self._region.name, k, found.step))
        result.boxes.append(guide(found.step))
        self._inner.take(sample, found.step)
        if (
            after
            and after.comparison
            and found.step.towards
            and self._inner.is_due(k + 1 == len(self._samples))
        ):
            after.entry.figures = with_inner_box(after.comparison, self._inner.box(found.step.towards))

    def _judge(self, case: Judgement, branches: Sequence[Branch]) -> None:
        """Call a set sound or, for now, undecided; and give each branch the facts for that."""
        living = [branch for branch in branches if not branch.case.step.empty]
        with time_budget(self._settings.seconds * max(1, len(living))):
            facts = self._verdict(case, living) if living else self._nothing_is_possible(case, branches)
            for branch in living:
                truth = _truth(branch)
                branch.record.facts = [*branch.record.facts, *truth.prove([] if truth.empty else facts)]
                truth.kept, self._result.memory = facts, max(self._result.memory, truth.memory)
                if truth.empty:
                    branch.record.empty = True
                    branch.case.step = Step(branch.record.facts, empty=True)
                branch.case.step.facts = branch.record.facts
        if case.claim.stage == "before":
            case.record.facts = [branch.record.facts for branch in branches]

    def _nothing_is_possible(self, case: Judgement, branches: Sequence[Branch]) -> list[Row]:
        case.record.H, case.record.h = [c for c, _ in case.claim.rows], [b for _, b in case.claim.rows]
        case.comparison = compare(list(map(_truth, branches)), [])
        case.entry.figures = case.comparison.figures
        case.decide("sound")
        return []

    def _verdict(self, case: Judgement, living: Sequence[Branch]) -> list[Row]:
        """Return the rows that must be facts."""
        claim, enlargement, truths = case.claim, self._settings.enlargement, list(map(_truth, living))
        lower, upper = box_around(truths)
        case.box = [list(map(nearest, side)) for side in (lower, upper)]
        case.radius = rational(nearest(max(map(abs, (*lower, *upper)))))
        size = rational(enlargement.size) * (case.radius if enlargement.kind == "relative" else 1)
        rows = [(c, b + size if any(c) else b) for c, b in claim.rows]
        case.record.H, case.record.h = [c for c, _ in rows], [b for _, b in rows]
        case.comparison = found = compare(truths, rows, claim.ellipsoid)
        case.entry.figures = found.figures
        if found.figures.truth_is_empty:
            case.decide("sound")
            return []
        case.suspects = self._suspects(living, {i: rows[i] for i in found.broken(rows)[:3]}, found.each)
        facts, reason = rows, claim.gap
        if claim.ellipsoid and found.holds:
            try:
                inside = held_in(
                    claim.ellipsoid, [own for own in truths if not own.empty], self._settings.effort
                )
            except LimitReached as error:
                if isinstance(error, TimeUp):
                    raise
                case.decide("undecided", str(error))
                return []
            if isinstance(inside, InscribedRecord):
                facts = [*rows, *zip(inside.H, inside.h, strict=True)]
                compare(truths, facts[len(rows) :], figures=False)
                case.record.inscribed = None if reason else inside
            else:
                case.suspects = self._suspects(
                    living, {None: inside}, compare(truths, [inside], figures=False).each
                )
        sound = not case.suspects and not reason
        case.decide("sound" if sound else "undecided", reason)
        for own in truths if case.suspects else ():
            self._result.improvable |= own.form == "sandwich" and all(
                own.beyond(one.row) is None for one in case.suspects
            )
        return facts if sound else []

    def _suspects(
        self, living: Sequence[Branch], rows: dict[int | None, Row], excess: Sequence[Sequence[Q]]
    ) -> list[Suspect]:
        """Return each of the rows in each case whose truth may pass it, the deepest first."""
        depths = [
            (own[number or 0] / norm(row[0]), number, branch)
            for number, row in rows.items()
            for branch, own in zip(living, excess, strict=True)
            if own
        ]
        depths.sort(key=lambda entry: -entry[0])
        suspects = []
        for _, number, branch in [entry for entry in depths if entry[0] > 0][:8] or depths[:1]:
            label, truth, row = branch.case.label, _truth(branch), rows[number]
            hints = Hints((), [branch.box], label.outliers | self._observer.old_outliers, [label.onset])
            suspects.append(Suspect(row, number, hints, truth.positions(row[0]), truth.escape(row)))
        return suspects
