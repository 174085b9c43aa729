"""Holds the float observer against ground truth, step by step."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import tee
from typing import Any

from exact.base.deadline import time_budget
from exact.base.errors import LimitReached
from exact.base.interruption import interruptible
from exact.base.rational import Row, Vector, rational
from exact.geometry.conversions import nothing
from exact.model.facts import Engine, Step
from exact.model.problem import ProblemData, Region, Sample, Strips
from exact.model.vertex_models import Model
from exact.truth import Truth
from svocert._audit.judge import Comparison, compare
from svocert._bank.engines import truths
from svocert._bank.method import resolved
from svocert._bank.region import RegionObserver
from svocert._bank.settings import Settings
from svocert._base.progress import limited, progress
from svocert._base.values import count, instance
from svocert._files.judgements import CrosscheckedSet
from svocert._model.compatibility import Use, admit
from svocert._model.log import Log
from svocert._model.problem import Problem
from svocert._present.text.blocks import Block
from svocert._present.text.figures import crosscheck_answer, crosscheck_blocks, tally
from svocert._present.text.layout import terminal
from svocert._present.text.markup import notebook


@dataclass(frozen=True)
class CrosscheckResult:
    """One entry in `steps` for each region and step; docs/commands.md lists their keys."""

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
    notices, data = admit(problem._data, Use.CROSSCHECK), replace(problem._data, constant_parameters=False)
    asked = Settings.read("float", enlargement, effort, method, sampling)
    total = len(log) if steps is None else min(len(log), count(steps, 1, 10**12, "steps"))
    result = []
    for chosen in data.regions if region is None else [data.region(region)]:
        settings = resolved(asked, data, chosen)
        best: list[CrosscheckedSet] = []
        for make in truths(data, settings, total - 1, prove=False):
            entries = _entries(data, chosen, settings, log._samples(data, total), make)
            found = _until_undecided(entries, chosen.name, settings.method, total)
            if _decided(found) == len(found):
                best = found
                break
            best = max(found, best, key=_decided)
        result += best
    return CrosscheckResult([own.json() for own in result], crosscheck_blocks(result, notices))


def _decided(entries: list[CrosscheckedSet]) -> int:
    return sum(entry.verdict != "undecided" for entry in entries)


class _Referee(Engine):
    """Ground truth as the bank's engine. Before it settles a step, it holds the float set `rows` against it."""

    def __init__(self, truth: Truth, seconds: float) -> None:
        self._truth, self._seconds = truth, seconds
        self.rows: list[Row] = []
        self.last = False
        """Whether the float set is empty."""
        self.entry: CrosscheckedSet

    def step(self, model: Model | None, u: Vector, strips: Strips) -> Step:
        truth, rows = self._truth, self.rows
        with time_budget(self._seconds):
            truth.advance(model, u, strips)
            found = compare(truth, rows)
            self.entry = _judged(replace(self.entry, figures=found.figures), truth, rows, found)
            if truth.empty or self.last:
                return Step([], empty=True)  # There is nothing more to compare.
            return truth.settle(found.held(rows))


def _entries(
    problem: ProblemData,
    region: Region,
    settings: Settings,
    samples: Iterator[Sample],
    make: Callable[[], Truth],
) -> Iterator[CrosscheckedSet]:
    """Step the float observer and ground truth side by side, until either set is empty."""
    referee, (ours, theirs) = _Referee(make(), settings.seconds), tee(samples)
    truth = RegionObserver(problem, region, settings, prove=False, truth=referee).follow(theirs)
    for k, found in enumerate(RegionObserver(problem, region, settings, prove=False).follow(ours)):
        if found.chords:
            raise LimitReached("ground truth does not cover a parameter that turns a row of C")
        step = found.step
        rows = [(tuple(map(rational, c)), rational(b)) for c, b in zip(step.H, step.h, strict=True)]
        referee.rows = [nothing(problem.n)] if step.empty else rows
        referee.last = step.empty
        referee.entry = CrosscheckedSet(region.name, k, settings.method, "undecided", epsilon=step.epsilon)
        ended = next(truth).step.empty
        yield referee.entry
        if ended:
            return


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
