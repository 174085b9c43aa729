"""Holds the float observer against ground truth, step by step."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from certificates.outputs import derived
from exact.base.deadline import check_limit, time_budget
from exact.base.errors import LimitReached
from exact.base.interruption import interruptible
from exact.base.rational import Row, rational
from exact.geometry.conversions import nothing
from exact.geometry.polytope import Budget
from exact.model.problem import ProblemData, Region, Sample
from exact.sandwich import Precision
from exact.truth import PolytopeTruth, Truth
from svocert._audit.judge import Comparison, compare, require_truth, truths
from svocert._bank.method import resolved
from svocert._bank.settings import Settings
from svocert._bank.tracker import Tracker
from svocert._base.progress import limited, progress
from svocert._base.values import count, instance
from svocert._files.judgements import CrosscheckedSet
from svocert._model.log import Log
from svocert._model.problem import Problem
from svocert._present.text.figures import crosscheck_answer, crosscheck_blocks, tally
from svocert._present.text.layout import terminal
from svocert._present.text.markup import notebook


@dataclass(frozen=True)
class CrosscheckResult:
    """One entry in `steps` for each region and step; docs/commands.md lists their keys."""

    steps: list[dict[str, Any]] = field(repr=False)
    _sets: Sequence[CrosscheckedSet] = field(default=(), repr=False, compare=False)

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
        return f"{crosscheck_answer(self._verdicts)}\n{terminal(crosscheck_blocks(self._sets))}"

    def _repr_html_(self) -> str:
        return notebook(f"Crosscheck: {tally(self._verdicts)}", crosscheck_blocks(self._sets))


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
    # Cells have no reference set, so constant parameters are compared as varying ones.
    data = replace(problem._data, constant_parameters=False)
    require_truth(data)
    asked = Settings.read("float", enlargement, effort, method, sampling)
    total = len(log) if steps is None else min(len(log), count(steps, 1, 10**12, "steps"))
    result = []
    for chosen in data.regions if region is None else [data.region(region)]:
        settings = resolved(asked, data, chosen)
        best: list[CrosscheckedSet] = []
        for make in _truths(data, settings, total - 1):
            entries = _entries(data, chosen, settings, log._samples(data, total), make)
            found = _until_undecided(entries, chosen.name, settings.method, total)
            if _decided(found) == len(found):
                best = found
                break
            best = max(found, best, key=_decided)
        result += best
    return CrosscheckResult([own.json() for own in result], result)


def _truths(problem: ProblemData, settings: Settings, last: int) -> Iterator[Callable[[], Truth]]:
    """Yield the forms of ground truth to try, in order.

    Beyond two states a long log is judged by support queries, which know only the corner hull. A split set
    lies inside that, so it is held against a sandwich of its own reference set first.
    """
    if problem.n > 2 and problem.multiplies_state and settings.method == "split":
        yield partial(PolytopeTruth, problem, Budget(1000), Precision.default(problem.n), "split", None)
    yield from truths(problem, settings, last, prove=False)


def _decided(entries: list[CrosscheckedSet]) -> int:
    return sum(entry.verdict != "undecided" for entry in entries)


def _entries(
    problem: ProblemData,
    region: Region,
    settings: Settings,
    samples: Iterator[Sample],
    make: Callable[[], Truth],
) -> Iterator[CrosscheckedSet]:
    tracker, truth = Tracker(problem, region, settings, prove=False), make()
    previous: Sample | None = None
    for k, sample in enumerate(samples):
        check_limit()
        step = tracker.step(previous, sample).step
        rows = [(tuple(map(rational, c)), rational(b)) for c, b in zip(step.H, step.h, strict=True)]
        rows = [nothing(problem.n)] if step.empty else rows
        further = derived(problem, [region.box], sample, None)
        if not further.whole:
            raise LimitReached("ground truth does not cover a parameter that turns a row of C")
        strips = [*problem.strips_of(sample), *further.rows]
        with time_budget(settings.seconds):
            truth.advance(tracker.models.move(previous, sample).model, previous.u if previous else (), strips)
            found = compare(truth, rows)
            entry = CrosscheckedSet(region.name, k, settings.method, "undecided", found.figures, step.epsilon)
            entry = _judged(entry, truth, rows, found)
            ended = step.empty or truth.empty
            if not ended:
                truth.settle(found.held(rows))
        yield entry
        if ended:
            return
        previous = sample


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


def _judged(entry: CrosscheckedSet, truth: Truth, rows: list[Row], found: Comparison) -> CrosscheckedSet:
    """Give an entry its verdict."""
    if found.holds:
        return replace(entry, verdict="contained")
    tried = found.broken(rows)[: 3 if truth.form == "bracket" else None]
    if point := next(filter(None, (truth.beyond(rows[i]) for i in tried)), None):
        return replace(entry, verdict="lost", lost_point=list(map(str, point)))
    return replace(entry, reason="it may cut into the reference set, but no point was found outside it")
