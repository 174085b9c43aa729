"""Audits one region's sets: bounds from ground truth first, then witnesses for the sets that fail."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from certificates.records import ClosingRecord, SetRecord, StepRecord, StopRecord, VerdictRecord
from certificates.trajectories.witness import Witness, Witnesses
from certificates.writer import encode, plain
from exact.base.deadline import TimeUp, check_limit, time_budget
from exact.base.errors import LimitReached
from exact.base.interruption import interruptible
from exact.base.rational import ZERO, Q, Row, Vector, dot, nearest, rational
from exact.model.facts import Engine, Step
from exact.model.problem import ProblemData, Region, Sample, Strips
from exact.model.vertex_models import Model
from exact.support.paths import Path
from exact.truth import Truth
from svocert._audit.judge import Comparison, compare, norm
from svocert._bank.engines import truths
from svocert._bank.region import RegionObserver
from svocert._bank.settings import Settings
from svocert._base.progress import progress
from svocert._files.judgements import AuditEntry, Miss
from svocert._files.result_lines import set_record
from svocert._files.sets.forms import UserSet
from svocert._observe.region_run import guide
from svocert._observe.second_pass import is_kept

_WITNESS_WORK = 20_000


@dataclass
class Judgement:
    """One set: its entry in the summary, and its record in the certificate."""

    claim: UserSet
    entry: AuditEntry
    record: VerdictRecord
    comparison: Comparison | None = None
    radius: Q = ZERO
    rows: list[Row] = field(default_factory=list)
    box: Any = None
    escape: tuple[int, Callable[[], Path | None]] | None = None
    """The row that cuts deepest, and the ground truth's own search for a trajectory beyond it."""

    @staticmethod
    def of(region: Region, claim: UserSet) -> "Judgement":
        """Return a set that is not judged yet."""
        record = VerdictRecord(stage=claim.stage, H=(), h=(), verdict="undecided")
        return Judgement(claim, AuditEntry(region.name, claim.k, claim.stage), record)

    def decide(self, verdict: str, reason: str | None = None) -> None:
        """Give the verdict."""
        self.record.verdict = self.entry.verdict = verdict
        self.entry.reason = reason


@dataclass
class RegionAudit:
    """A region's share of the output."""

    closing: ClosingRecord
    memory: int = 1
    cases: list[Judgement] = field(default_factory=list)
    records: list[StepRecord | StopRecord] = field(default_factory=list)
    sets: list[SetRecord] = field(default_factory=list)
    boxes: list[Any] = field(default_factory=list)
    discarded_at: int | None = None
    improvable: bool = False
    """Whether another form of ground truth might decide more."""


def audit_region(
    problem: ProblemData,
    region: Region,
    settings: Settings,
    samples: Sequence[Sample],
    claims: Sequence[UserSet],
) -> RegionAudit:
    """Judge `claims`, which are in the order of their steps."""
    size = settings.enlargement.size
    closing = ClosingRecord(
        region.name, (size, 0) if settings.enlargement.kind == "relative" else (0, size), None
    )
    if not claims:
        return RegionAudit(closing, records=[StopRecord(region.name, "not audited")])
    for make in truths(problem, settings, claims[-1].k, prove=True):
        result = RegionAudit(closing, cases=[Judgement.of(region, claim) for claim in claims])
        _follow(problem, region, samples, _Auditor(problem, settings, samples, make(), result))
        if not result.improvable:
            break
    _refute(problem, region, settings, samples, result)
    return result


class _Auditor(Engine):
    """Ground truth as the bank's engine. Before it settles a step, it judges the user's sets there."""

    def __init__(
        self,
        problem: ProblemData,
        settings: Settings,
        samples: Sequence[Sample],
        truth: Truth,
        result: RegionAudit,
    ) -> None:
        self._problem, self._samples, self._k = problem, samples, -1
        self.settings, self.truth, self.result = settings, truth, result
        self._cases = {(case.claim.k, case.claim.stage): case for case in result.cases}
        self.judged: list[Judgement] = []
        """The sets of the last step."""

    def step(self, model: Model | None, u: Vector, strips: Strips) -> Step:
        self._k += 1
        before, after = self._cases.get((self._k, "before")), self._cases.get((self._k, "after"))
        self.judged = [case for case in (before, after) if case]
        with time_budget(self.settings.seconds):
            if before:
                blind = self.truth.fork()
                blind.advance(
                    model, u, self._problem.strips_of(self._problem.unmeasured(self._samples[self._k]))
                )
                before.record.facts = [self._judge(blind, before).facts]
            self.truth.advance(model, u, strips, closely=after is not None)
            step = self._judge(self.truth, after) if after else self.truth.settle([])
        self.memory = max(self.memory, self.truth.memory)
        return step

    def _judge(self, truth: Truth, case: Judgement) -> Step:
        """Call a set sound or, for now, undecided; return the truth's step, with the facts for that."""
        case.rows, enlargement = case.claim.rows, self.settings.enlargement
        if not truth.empty:
            case.radius = rational(nearest(max(abs(v) for side in truth.box() for v in side)))
            size = rational(enlargement.size) * (case.radius if enlargement.kind == "relative" else 1)
            case.rows = [(c, b + size if any(c) else b) for c, b in case.rows]
        case.comparison = found = compare(truth, case.rows)
        case.record.H, case.record.h = [c for c, _ in case.rows], [b for _, b in case.rows]
        sound = found.holds and (truth.empty or not case.claim.gap)
        case.decide("sound" if sound else "undecided", None if sound else case.claim.gap)
        case.entry.figures = found.figures
        if broken := found.broken(case.rows):
            case.escape = broken[0], truth.escape(case.rows[broken[0]])
            if truth.form == "sandwich":
                self.result.improvable |= all(truth.beyond(case.rows[i]) is None for i in broken)
        step = truth.settle(case.rows if sound and not truth.empty else [])
        case.box = None if step.empty else guide(step)
        self.memory = max(self.memory, truth.memory)
        return step


def _follow(problem: ProblemData, region: Region, samples: Sequence[Sample], auditor: _Auditor) -> None:
    """Follow the truth through the log, and record each step."""
    result, reason = auditor.result, None
    try:
        observer = interruptible(
            partial(RegionObserver, problem, region, auditor.settings, prove=True, truth=auditor)
        )
        steps = observer.follow(samples)
        with progress(region.name, len(samples)) as tick:
            while found := interruptible(lambda: next(steps, None)):
                k, found.record.claims = len(result.records), [case.record for case in auditor.judged]
                encode(found.record)  # Refuses a number that has grown too long.
                for case in auditor.judged if found.chords else ():
                    case.entry.figures = case.entry.figures and case.entry.figures.of_an_outer_set()
                result.memory = auditor.memory
                result.records.append(found.record)
                if found.step.empty:
                    result.discarded_at = k
                else:
                    result.sets.append(set_record(region.name, k, found.step))
                    result.boxes.append(guide(found.step))
                tick()
    except LimitReached as error:
        reason = f"from step {len(result.records)} on, {error}"
        result.improvable = auditor.truth.form == "exact" and not isinstance(error, TimeUp)
    later = [case for case in result.cases if case.claim.k >= len(result.records)]
    result.closing.later = [(case.claim.k, case.claim.stage) for case in later]
    for case in later:
        case.comparison, case.entry.after_the_discard = None, reason is None
        case.decide("undecided" if reason else "sound", reason)
    if reason:
        result.records.append(StopRecord(region.name, reason))


def _refute(
    problem: ProblemData, region: Region, settings: Settings, samples: Sequence[Sample], result: RegionAudit
) -> None:
    """Look for a real trajectory outside each set that cuts into the truth: the first such set, then the deepest."""
    failing = [case for case in result.cases if case.comparison and not case.comparison.holds]
    failing[1:] = sorted(failing[1:], key=lambda case: case.entry.margin or 0)
    shared, work = Witnesses(problem, region, samples, result.boxes), _WITNESS_WORK * settings.effort
    with progress("witnesses", len(failing)) as tick:
        for case in failing:
            k, search = case.claim.k, shared
            if not is_kept(problem, k + 1):
                case.decide(
                    "undecided",
                    reason="it may cut into the reference set, but the log is too long for a witness",
                )
                continue
            if case.claim.stage == "before":
                unseen = problem.unmeasured(samples[k])
                search = Witnesses(problem, region, [*samples[:k], unseen], [*result.boxes[:k], case.box])
            reason = "it may cut into the convex reference set, but no real trajectory was found outside it"
            with suppress(LimitReached), time_budget(settings.seconds):
                case.decide("undecided", reason=reason)
                check_limit()
                if problem.sampling or not interruptible(partial(_refuted_by_truth, case, search)):
                    work = interruptible(partial(_refute_by_search, case, search, problem, region, work))
            tick()


def _refuted_by_truth(case: Judgement, search: Witnesses) -> bool:
    """With no parameter in A or L, the ground truth has the trajectory that goes farthest."""
    assert case.escape is not None
    i, find = case.escape
    witness = (path := find()) and search.confirmed(case.claim.k, case.rows[i], path)
    if witness:
        _lost(case, search, witness, i)
    return bool(witness)


def _refute_by_search(
    case: Judgement, search: Witnesses, problem: ProblemData, region: Region, work: float
) -> float:
    """Try the rows that cut deepest, and return how much of the budget of `work` is left."""
    assert case.comparison is not None
    k = case.claim.k
    if work <= 0:
        case.decide(
            "undecided",
            reason="it may cut into the reference set, but the search for witnesses used up its budget",
        )
        return work
    for i in case.comparison.broken(case.rows)[:3]:
        c, _ = case.rows[i]
        work -= (k + 1) * problem.n / 2
        if witness := search.escape(k, case.rows[i], [region.box]) if any(c) else search.explain(k):
            _lost(case, search, witness, i)
            break
        work -= 5 * (k + 1) * problem.n
    return work


def _lost(case: Judgement, search: Witnesses, witness: Witness, i: int) -> None:
    (c, b), end = case.rows[i], search.last_state(witness, case.claim.k)
    miss = nearest((dot(c, end) - b) / norm(c)) if any(c) else None
    found = Miss(miss, list(map(nearest, end)), plain(witness))
    case.record.witness, case.record.row = witness, i
    case.entry.miss = found
    case.decide("unsound")
