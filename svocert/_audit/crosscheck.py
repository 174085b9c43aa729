"""Holds the float observer against ground truth, step by step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import tee
from typing import Any

from certificates.trajectories.scenarios import Hints
from exact.base.deadline import share_of_limit, time_budget, until
from exact.base.errors import LimitReached
from exact.base.interruption import interruptible
from exact.base.rational import Row, Vector, axes, rational
from exact.geometry.conversions import nothing
from exact.model.facts import Step
from exact.model.problem import ProblemData, Region, Sample
from exact.model.shape import uncertain
from exact.observer import ExactObserver
from svocert._audit.bookkeeping import Bookkeeping
from svocert._audit.judge import Comparison, box_around, compare, outer_figures, with_inner_box
from svocert._bank.cases import Case, normals
from svocert._bank.engines import GroundTruth, truths
from svocert._bank.method import resolved
from svocert._bank.region import RegionObserver
from svocert._bank.settings import Settings
from svocert._base.progress import limited, progress
from svocert._base.values import count, instance
from svocert._files.judgements import CrosscheckedSet
from svocert._model.compatibility import Use, admit
from svocert._model.log import Log
from svocert._model.problem import Problem
from svocert._observe.inner_boxes import InnerBoxes
from svocert._present.text.blocks import Block
from svocert._present.text.figures import crosscheck_answer, crosscheck_blocks, tally
from svocert._present.text.layout import terminal
from svocert._present.text.markup import notebook

_SUSPECTS = 3


@dataclass(frozen=True)
class CrosscheckResult:
    """One entry in `steps` for each region and step; docs/reference/commands.md lists their keys."""

    steps: list[dict[str, Any]] = field(repr=False)
    _blocks: Sequence[Block] = field(default=(), repr=False, compare=False)

    @property
    def exit_status(self) -> int:
        """0 if every float set contains the truth, 1 if one loses a point, else 3."""
        return 1 if "lost" in self._verdicts else 3 if "undecided" in self._verdicts else 0

    @property
    def _verdicts(self) -> list[str]:
        return [step["verdict"] for step in self.steps]

    def __repr__(self) -> str:
        return f"<CrosscheckResult: {tally(self._verdicts)}>"

    def _text(self) -> str:
        return f"{crosscheck_answer(self._verdicts)}\n{terminal(self._blocks)}"

    def _repr_html_(self) -> str:
        return notebook(f"Crosscheck: {tally(self._verdicts)}", self._blocks)


@limited
def crosscheck(
    problem: Problem,
    log: Log,
    *,
    region: str | None = None,
    enlargement: str = "rigorous",
    effort: float = 1.0,
    method: str = "auto",
    sampling: str = "sound",
    steps: int | None = None,
    time_limit: float | None = None,
) -> CrosscheckResult:
    """Decide, for each step, whether the float set contains the reference set. Options are as for `run`."""
    problem, log = instance(problem, Problem, "problem"), instance(log, Log, "log")
    notices, data = admit(problem._data, Use.CROSSCHECK), problem._data
    asked = Settings.read("float", enlargement, effort, method, sampling)
    total = len(log) if steps is None else min(len(log), count(steps, 1, 10**12, "steps"))
    result = []
    for chosen in data.regions if region is None else [data.region(region)]:
        settings = replace(resolved(asked, data, chosen), cite_discards=False)
        best: list[CrosscheckedSet] = []
        for truth in truths(data, chosen, settings, total - 1, prove=False):
            found = _judged(data, chosen, settings, log, total, truth)
            if _decided(found) == len(found):
                best = found
                break
            best = max(found, best, key=_decided)
        result += best
    return CrosscheckResult([own.json() for own in result], crosscheck_blocks(result, notices))


def _judged(
    problem: ProblemData, region: Region, settings: Settings, log: Log, total: int, truth: GroundTruth
) -> list[CrosscheckedSet]:
    """Return a region's entries. None is "contained" unless its cases and cells cover every trajectory."""
    has_parts = problem.has_cases(region) or (problem.constant_parameters and uncertain(region.box))
    books = Bookkeeping(problem, region) if has_parts else None
    entries = _entries(problem, region, settings, log._samples(problem, total), total, truth, books)
    with until(share_of_limit(0.8 if books else 1.0)):  # The rest is for the check.
        found = _until_undecided(entries, region.name, settings.method, total)
    if books and (flaw := books.flaw(log._samples(problem, total))):
        return [
            replace(own, verdict="undecided", reason=flaw) if own.verdict == "contained" else own
            for own in found
        ]
    return found


def _decided(entries: list[CrosscheckedSet]) -> int:
    return sum(entry.verdict != "undecided" for entry in entries)


def _rows(step: Step, size: int) -> list[Row]:
    return [nothing(size)] if step.empty else list(zip(normals(step.H), map(rational, step.h), strict=True))


def _entries(
    problem: ProblemData,
    region: Region,
    settings: Settings,
    samples: Iterator[Sample],
    total: int,
    truth: GroundTruth,
    books: Bookkeeping | None,
) -> Iterator[CrosscheckedSet]:
    """Step the float observer with ground truth beside each of its cases, until either is empty."""
    observer = RegionObserver(problem, region, settings, prove=bool(books), truth=truth._replace(beside=True))
    inner, (ours, theirs) = InnerBoxes(problem, region, settings), tee(samples)
    for k, (found, sample) in enumerate(zip(observer.follow(ours), theirs, strict=False)):
        if books:
            books.take(found, observer.memory)
        entry = CrosscheckedSet(region.name, k, settings.method, "contained", epsilon=found.step.epsilon)
        rows, cases = _rows(found.step, problem.n), [(case, case.truth) for case in found.cases if case.truth]
        with time_budget(settings.seconds * len(cases)):
            each = [_compared(case, own) for case, own in cases]
        living = [own for _, own in cases if not own.empty]
        if not living:
            yield replace(entry, figures=each[0].figures)
            return
        lower, upper = (side[: problem.n] for side in box_around(living))
        inner.take(sample, Step([], lower=lower, upper=upper))
        if living[0].is_outer:
            figures = outer_figures(each, rows, lower, upper)
        elif living[0].form == "bracket" and inner.is_due(k + 1 == total):
            figures = with_inner_box(each[0], inner.box(list(map(living[0].positions, axes(problem.n)))))
        else:
            figures = each[0].figures
        if all(own.holds for own in each):
            yield replace(entry, figures=figures)
            continue
        failed = [(case, own) for (case, own), one in zip(cases, each, strict=True) if not one.holds]
        suspects = rows if living[0].is_outer else [rows[i] for i in each[0].broken(rows)]
        with time_budget(settings.seconds):
            point = _lost_point(k, suspects, *failed[0], observer, inner)
        reason = None if point else "it may cut into the reference set, but no point was found outside it"
        lost = list(map(str, point)) if point else None
        yield replace(
            entry, verdict="lost" if point else "undecided", figures=figures, lost_point=lost, reason=reason
        )
        if living[0].is_outer and not found.step.empty and k + 1 < total:
            raise LimitReached("ground truth cannot follow cells or cases that may have lost a state")


def _compared(case: Case, truth: ExactObserver) -> Comparison:
    """Hold a case's set against its truth, which then knows the rows that hold."""
    rows = [] if truth.empty else _rows(case.step, len(truth.box()[0]))
    found = compare([truth], rows, figures=not truth.is_outer)
    truth.prove(found.held(rows))
    return found


def _lost_point(
    k: int, rows: Sequence[Row], case: Case, truth: ExactObserver, observer: RegionObserver, inner: InnerBoxes
) -> Vector | None:
    """Return a point beyond one of the rows: of the reference set if that is known, and else of a real trajectory."""
    if point := next(filter(None, map(truth.beyond, rows)), None):
        return point
    if truth.form in ("bracket", "outer") and inner.has_the_log:
        search, outliers = inner.witnesses, case.label.outliers | observer.old_outliers
        hints = Hints(search.guides(k), observer.boxes or [search.box], outliers, [case.label.onset])
        for row in rows[: _SUSPECTS if truth.form == "bracket" else None]:
            found = (
                search.escape(k, row, hints, truth.positions(row[0]))
                if any(row[0])
                else search.explain(k, hints)
            )
            if found:
                return search.last_state(found, k)
    return None


def _until_undecided(
    entries: Iterator[CrosscheckedSet], region: str, method: str, total: int
) -> list[CrosscheckedSet]:
    """Return the entries; if a limit is reached, the last one says so."""
    found: list[CrosscheckedSet] = []
    try:
        with progress(region, total) as tick:
            while entry := interruptible(lambda: next(entries, None)):
                found.append(entry)
                tick()
    except LimitReached as error:
        found.append(
            CrosscheckedSet(region, len(found), method, "undecided", reason=f"from this step on, {error}")
        )
    return found
