"""Audits one region's sets: bounds from ground truth first, then witnesses for the sets that fail."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

from certificates.outputs import Past, derived
from certificates.records import encode, plain
from certificates.trajectories.witness import Witness, Witnesses
from exact.base.deadline import TimeUp, check_limit, time_budget
from exact.base.errors import LimitReached
from exact.base.interruption import interruptible
from exact.base.rational import ZERO, Q, Row, dot, nearest, rational
from exact.model.facts import Step
from exact.model.problem import ProblemData, Region, Sample
from exact.support.paths import Path
from exact.truth import Truth
from svocert._audit.judge import Comparison, compare, norm, truths
from svocert._bank.models import Models
from svocert._bank.settings import Settings
from svocert._base.progress import progress
from svocert._files.judgements import AuditedSet, Miss
from svocert._files.result_lines import set_record
from svocert._files.sets.forms import Claim
from svocert._observe.region_run import guide, witness_fits

_WITNESS_WORK = 20_000


@dataclass
class Case:
    """One set: its entry in the summary, and its record in the certificate."""

    claim: Claim
    entry: AuditedSet
    record: dict[str, Any] = field(default_factory=dict)
    comparison: Comparison | None = None
    radius: Q = ZERO
    rows: list[Row] = field(default_factory=list)
    box: Any = None
    escape: tuple[int, Callable[[], Path | None]] | None = None
    """The row that cuts deepest, and the ground truth's own search for a trajectory beyond it."""

    def decide(self, verdict: str, reason: str | None = None) -> None:
        """Give the verdict."""
        self.record["verdict"] = verdict
        self.entry.verdict, self.entry.reason = verdict, reason


@dataclass
class RegionAudit:
    """A region's share of the output."""

    memory: int
    closing: dict[str, Any]
    cases: list[Case] = field(default_factory=list)
    records: list[dict[str, Any]] = field(default_factory=list)
    sets: list[dict[str, Any]] = field(default_factory=list)
    boxes: list[Any] = field(default_factory=list)
    discarded_at: int | None = None
    improvable: bool = False
    chords: bool = False
    """Whether some measurement has been relaxed to a chord, so that the reference set is only an outer one."""


def audit_region(
    problem: ProblemData,
    region: Region,
    settings: Settings,
    samples: Sequence[Sample],
    claims: Sequence[Claim],
) -> RegionAudit:
    """Judge `claims`, which are in the order of their steps."""
    if not claims:
        result = RegionAudit(1, {"region": region.name, "epsilon": [0, 0], "boundedness": None})
        result.records.append({"region": region.name, "stop": "not audited"})
        return result
    for make in truths(problem, settings, claims[-1].k, prove=True):
        result = _compared(problem, region, settings, samples, claims, make())
        if not result.improvable:
            break
    _refute(problem, region, settings, samples, result)
    return result


def _compared(
    problem: ProblemData,
    region: Region,
    settings: Settings,
    samples: Sequence[Sample],
    claims: Sequence[Claim],
    truth: Truth,
) -> RegionAudit:
    """Follow the truth through the log, and hold each set against it."""
    result = RegionAudit(1, {"region": region.name, "epsilon": [0, 0], "boundedness": None})
    result.cases = [Case(one, AuditedSet(region.name, one.k, one.stage)) for one in claims]
    cases = {(case.claim.k, case.claim.stage): case for case in result.cases}
    region_models, reason = cache(lambda: Models(problem, region.box, settings)), None

    def take(k: int) -> tuple[dict[str, Any], Step]:
        """Move the truth to step k, and judge the sets there. Returns the step's record too."""
        models, previous, sample = region_models(), samples[k - 1] if k else None, samples[k]
        before, after = cases.get((k, "before")), cases.get((k, "after"))
        (model, cell), u = models.move(previous, sample), previous.u if previous else ()
        past = Past(result.sets[-1]["lower"], result.sets[-1]["upper"], model, u) if model else None
        further = derived(problem, [region.box], sample, past)
        strips = [*problem.strips_of(sample), *further.rows]
        result.chords |= not further.whole
        with time_budget(settings.seconds):
            if before:
                blind = truth.fork()
                blind.advance(model, u, problem.strips_of(problem.unmeasured(sample)))
                facts = _judge(blind, before, settings, result).facts
                before.record["facts"] = [facts]
            truth.advance(model, u, strips, closely=after is not None)
            step = _judge(truth, after, settings, result) if after else truth.settle([])
        cell |= {"facts": step.facts} | ({"empty": True} if step.empty else {})
        if further.facts:
            cell["derived"] = further.facts
        record = {
            "region": region.name,
            "cells": [cell],
            "claims": [one.record for one in (before, after) if one],
        }
        encode(record)  # Refuses a number that has grown too long.
        return record | ({} if k else models.record) | models.new_expansions(), step

    with progress(region.name, len(samples)) as tick:
        for k in range(len(samples)):
            try:
                check_limit()
                record, step = interruptible(partial(take, k))
            except LimitReached as error:
                reason, result.improvable = (
                    f"from step {k} on, {error}",
                    truth.form == "exact" and not isinstance(error, TimeUp),
                )
                result.records.append({"region": region.name, "stop": reason})
                break
            result.memory = max(result.memory, truth.memory)
            result.records.append(record)
            if step.empty:
                result.discarded_at = k
                break
            result.sets.append(set_record(region.name, k, step))
            result.boxes.append(guide(step))
            tick()
    later = [case for case in result.cases if case.claim.k >= len(result.records) - bool(reason)]
    result.closing["later"] = [(case.claim.k, case.claim.stage) for case in later]
    for case in later:
        case.comparison = None
        if reason:
            case.decide("undecided", reason=reason)
        else:
            case.decide("sound")
            case.entry.after_the_discard = True
    return result


def _judge(truth: Truth, case: Case, settings: Settings, result: RegionAudit) -> Step:
    """Call a set sound or, for now, undecided; return the truth's step, with the facts for that."""
    case.rows = case.claim.rows
    if not truth.empty:
        case.radius = rational(nearest(max(abs(v) for side in truth.box() for v in side)))
        size = rational(settings.enlargement.size) * (
            case.radius if settings.enlargement.kind == "relative" else 1
        )
        case.rows = [(c, b + size if any(c) else b) for c, b in case.rows]
    case.comparison = found = compare(truth, case.rows)
    case.record = {"stage": case.claim.stage, "H": [c for c, _ in case.rows], "h": [b for _, b in case.rows]}
    sound = found.holds and (truth.empty or not case.claim.gap)
    case.decide("sound" if sound else "undecided", None if sound else case.claim.gap)
    case.entry.figures = found.figures
    if result.chords:
        case.entry.figures = replace(found.figures, truth="outer", width_ratio=None, width_ratio_range=None)
    if broken := found.broken(case.rows):
        case.escape = broken[0], truth.escape(case.rows[broken[0]])
        if truth.form == "sandwich":
            result.improvable |= all(truth.beyond(case.rows[i]) is None for i in broken)
    step = truth.settle(case.rows if sound and not truth.empty else [])
    case.box = None if step.empty else guide(step)
    result.memory = max(result.memory, truth.memory)
    return step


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
            if not witness_fits(problem, k + 1):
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


def _refuted_by_truth(case: Case, search: Witnesses) -> bool:
    """With no parameter in A or L, the ground truth has the trajectory that goes farthest."""
    assert case.escape is not None
    i, find = case.escape
    witness = (path := find()) and search.confirmed(case.claim.k, case.rows[i], path)
    if witness:
        _lost(case, search, witness, i)
    return bool(witness)


def _refute_by_search(
    case: Case, search: Witnesses, problem: ProblemData, region: Region, work: float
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


def _lost(case: Case, search: Witnesses, witness: Witness, i: int) -> None:
    (c, b), end = case.rows[i], search.last_state(witness, case.claim.k)
    miss = nearest((dot(c, end) - b) / norm(c)) if any(c) else None
    found = Miss(miss, list(map(nearest, end)), plain(witness))
    case.record |= {"witness": witness, "row": i}
    case.entry.miss = found
    case.decide("unsound")
