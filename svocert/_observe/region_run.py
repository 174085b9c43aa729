"""Runs one region over a log: the lines that it adds to the certificate and the sets, and its ending."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from operator import neg
from pathlib import Path
from typing import Any, NamedTuple

from certificates.records import BoundsRecord, CaseRecord, ClosingRecord, InnerBox, SetRecord, StopRecord
from certificates.trajectories.witness import Witness
from exact.base.deadline import TimeUp, check_limit, current_end, share_of_limit, until
from exact.base.errors import LimitReached
from exact.base.interruption import interruptible
from exact.base.rational import above
from exact.model.facts import Fact, Step
from exact.model.problem import ProblemData, Region, Sample
from svocert._bank.method import keeps_a_diverging_hull
from svocert._bank.region import MOST_PARAMETERS_FOR_A_BOUND, RegionObserver, RegionSet
from svocert._bank.settings import Settings
from svocert._files.notes import RegionNotes
from svocert._files.result_lines import RegionLines, line, set_record
from svocert._model.log import Log
from svocert._observe.explaining import Explanation, hints
from svocert._observe.inner_boxes import InnerBoxes, guide
from svocert._observe.second_pass import SecondPass, outer_sides

RECENT = 200
_SEARCHING = 0.2
"""The share of the command's time left that a job with no end of its own may spend on a witness."""
_SHARE_IS_USED = "its share of the time limit is used up; the rest is kept for the check"
_ALTERNATIVE = {
    "exact": "; use --engine sandwich or --engine float, or raise --effort",
    "sandwich": "; use --engine float",
}


@dataclass(frozen=True)
class Job:
    """What one worker needs."""

    problem: ProblemData
    region: Region
    settings: Settings
    log: Log
    steps: int
    witness: bool
    every: int = 1
    """Sets are written at the multiples of this, and at the last step."""
    look_back: bool = False
    """Whether to go over the log again to narrow its constant parameters."""
    smooth: bool = False
    spool: Path | None = None
    """Where its lines wait, if it runs apart from the other regions."""
    end: float | None = None
    """When the time limit is reached."""
    share: float = 1.0
    """How much of the time that is left at its start this job may take."""
    known_witness: Witness | None = None
    contradiction: tuple[int, Fact] | None = None
    """A step at which the region is discarded by a proof from elsewhere, if its observer gets that far."""
    monitored: int | None = None
    """The step at which the monitor discards it, and for which it has no record."""

    @property
    def smoothed_steps(self) -> list[int]:
        """The steps that get a smoothed set."""
        return sorted({*range(0, self.steps, self.every), self.steps - 1}) if self.smooth else []


class Ending(NamedTuple):
    """A region's closing record, its notes for the summary, and how far back its proofs reach."""

    region: str
    closing: ClosingRecord
    notes: RegionNotes
    memory: int
    steps: int
    """The number of its records."""
    recent: list[Any]
    """The last boxes, for the diagnosis."""
    discarded_at: int | None
    """By its own account, which only the checker can confirm."""
    notices: list[str]
    smoothed: list[SetRecord]


@dataclass
class _Course:
    """What is kept of a region's steps."""

    magnitude: list[float]
    """The largest |x_i| in any set."""
    notes: RegionNotes
    steps: int = 0
    """How many it has lived through."""
    epsilon: float = 0.0
    """The largest enlargement."""
    guides: deque[Any] = field(default_factory=deque)
    sides: list[list[float]] | None = None
    """Each step's box, if the run will look back."""
    records: int = 0
    discarded_at: int | None = None

    def take(self, step: Step, has_set: bool) -> None:
        if has_set:
            sizes = map(max, step.upper, map(neg, step.lower))
            self.magnitude = list(
                map(max, self.magnitude, (v if isinstance(v, float) else above(v) for v in sizes))
            )
        self.guides.append(guide(step))
        if self.sides is not None:
            self.sides.append(outer_sides(step))
        self.epsilon = max(self.epsilon, step.epsilon)
        if step.form == "box" and self.notes.box_from is None:
            self.notes.box_from = self.steps
        if step.form == "bracket" and self.notes.bracket_from is None:
            self.notes.bracket_from = self.steps
        self.steps += 1

    def take_inner(self, step: Step, inner: InnerBox | None) -> None:
        so_far, gap = self.notes.largest_gap, _gap(step, inner) if inner else None
        self.notes.largest_gap = None if so_far is None or gap is None else max(so_far, gap)


def _gap(step: Step, inner: InnerBox) -> float:
    """Return the largest share of a state's width that lies between the inner box and the outer one."""
    sides = zip(step.lower, inner.lower, inner.upper, step.upper, strict=True)
    return max((above(1 - (b - a) / (high - low)) for low, a, b, high in sides if low < high), default=0.0)


class RegionRun:
    """One region on its way through the log."""

    def __init__(self, job: Job, tick: Callable[[], object]) -> None:
        self._job, self._tick = job, tick
        guides = deque[Any](maxlen=None if job.witness else RECENT)
        self._course = _Course([0.0] * job.problem.n, RegionNotes(job.settings.method), guides=guides)
        self._observer: RegionObserver | None = None
        self._second: SecondPass | None = None
        seeks_inner = job.settings.engine != "float" and job.problem.multiplies_state
        self._inner = InnerBoxes(job.problem, job.region, job.settings) if seeks_inner else None
        if job.look_back or job.smooth:
            self._course.sides = []

    def observer(self) -> RegionObserver:
        """Return the observer, which is set up on first use."""
        if self._observer is None:
            job = self._job
            self._observer = interruptible(
                partial(RegionObserver, job.problem, job.region, job.settings, prove=True)
            )
        return self._observer

    def steps(self) -> Iterator[tuple[str, str]]:
        """Yield each step's record and set, until the log ends, the region is discarded or the engine gives up."""
        job, course, notes = self._job, self._course, self._course.notes
        previous: Sample | None = None
        for k, sample in enumerate(job.log._samples(job.problem, job.monitored or job.steps)):
            self._tick()
            course.records += 1
            try:
                outcome = self._step(k, previous, sample)
                has_set = outcome.record.set and not outcome.step.empty
                inner = (
                    None
                    if outcome.step.empty
                    else interruptible(partial(self._inner_box, k, sample, outcome))
                )
                lines = line(outcome.record), line(_set_record(job, k, outcome, inner)) if has_set else ""
            except LimitReached as error:
                notes.stopped = f"at step {k}, {self._why_stopped(error)}"
                break
            if outcome.unproved_discard:
                notes.unproved_discard_at = k
                notes.stopped = f"at step {k}, the set became empty, but no contradiction can be proved"
                break
            if outcome.step.empty:
                course.discarded_at = k
                yield lines
                return
            course.take(outcome.step, has_set)
            previous = sample
            yield lines
        if notes.stopped:
            yield line(StopRecord(job.region.name, notes.stopped)), ""

    def _step(self, k: int, previous: Sample | None, sample: Sample) -> RegionSet:
        job = self._job
        check_limit()
        wanted = k + 1 == job.steps or k % job.every == 0
        outcome = interruptible(partial(self.observer().step, previous, sample, wanted))
        if job.contradiction and job.contradiction[0] == k and not outcome.step.empty:
            (cell,) = outcome.record.cells
            assert isinstance(cell, CaseRecord)
            cell.facts, cell.empty = [*cell.facts, job.contradiction[1]], True
            outcome.step = Step([], empty=True)
        outcome.record.set = wanted or outcome.step.empty
        return outcome

    def _inner_box(self, k: int, sample: Sample, outcome: RegionSet) -> InnerBox | None:
        """Return the inner box of a bracket, if one is due."""
        job, step, inner = self._job, outcome.step, None
        if self._inner:
            self._inner.take(sample, step)
        if step.form == "bracket" and outcome.record.set:
            if (
                self._inner
                and step.towards
                and self._inner.has_the_log
                and not job.problem.has_cases(job.region)
            ):
                if not self._inner.is_due(k + 1 == job.steps):
                    return None
                inner = self._inner.box(step.towards)
            self._course.take_inner(step, inner)
        return inner

    def _why_stopped(self, error: LimitReached) -> str:
        timed_out = isinstance(error, TimeUp)
        # A job with no end of its own is of no use in part, and a failed set-up is the whole run's.
        if (timed_out and self._job.end is None) or (not timed_out and self._observer is None):
            raise error
        self._course.notes.time_limit_reached = timed_out
        return _SHARE_IS_USED if timed_out else f"{error}{_ALTERNATIVE.get(self._job.settings.engine, '')}"

    def _looking_back(self) -> Iterator[str]:
        """Yield the records about the whole log, if the region has come through it."""
        job, course = self._job, self._course
        if self._observer and course.sides and course.steps == job.steps:
            self._second = SecondPass(job.problem, job.region, job.settings, self._observer, course.sides)
            samples = list(job.log._samples(job.problem, job.steps))
            yield from self._second.lines(samples, job.look_back, job.smoothed_steps)
            course.notes.time_limit_reached |= self._second.timed_out
            course.notes.pairs = self._second.pairs or None
            if not self._second.boxes:
                course.discarded_at = job.steps - 1
                course.guides.pop()

    @cached_property
    def ending(self) -> Ending:
        """After its steps: its proof of boundedness and its witness, if those are found."""
        return _ending(self._job, self._observer, self._course, self._second)

    def last_lines(self) -> Iterator[str]:
        """Yield the records that follow the samples. The closing one comes last."""
        yield from self._looking_back()
        yield line(self.ending.closing)


def run_apart(job: Job, tick: Callable[[], object] = lambda: None) -> Ending:
    """Run a region by itself, within its share of the time. Its lines wait in its spool."""
    assert job.spool is not None
    with until(job.end), until(share_of_limit(job.share)), job.spool.open("w") as spool:
        run = RegionRun(job, tick)
        for record, own_set in run.steps():
            spool.writelines([record, own_set or "\n"])
        spool.write("\n")
        spool.writelines(run.last_lines())
        return run.ending


def spooled(lines: Iterator[str]) -> RegionLines:
    """Read a spool. An empty line stands for no set, or for the end of the steps."""
    steps = ((record, next(lines).lstrip()) for record in iter(lines.__next__, "\n"))
    return RegionLines(steps, _after(steps, lines))


def _after(steps: Iterator[object], lines: Iterator[str]) -> Iterator[str]:
    deque(steps, maxlen=0)  # This reads the line that ends them.
    yield from lines


def _ending(job: Job, observer: RegionObserver | None, course: _Course, second: SecondPass | None) -> Ending:
    notes = course.notes
    notes.method, notes.largest_epsilon_used = (
        (observer.settings if observer else job.settings).method,
        course.epsilon,
    )
    used = _enlargement_used(job.settings, course.epsilon, max(course.magnitude))
    proof, explanation = None, Explanation(job.known_witness)
    why: str | None = "the observer stopped before its first set"
    try:
        if observer:
            why = str(TimeUp())
            proof, why = interruptible(partial(_boundedness, job, observer, course))
            if (
                job.witness
                and not job.known_witness
                and course.discarded_at is None
                and course.steps == job.steps
            ):
                samples = list(job.log._samples(job.problem, job.steps))
                known = hints(observer, list(course.guides), second)
                with until(current_end()), until(share_of_limit(1.0 if job.end else _SEARCHING)):
                    interruptible(
                        partial(explanation.seek, job.problem, job.region, job.settings, samples, known)
                    )
    except TimeUp:
        notes.time_limit_reached = True
    if proof is None:
        notes.boundedness_not_proved = why
    witness = explanation.witness if course.steps == job.steps else None
    closing = ClosingRecord(job.region.name, used, proof, witness, reached=explanation.reached or None)
    memory = max(observer.memory if observer else 1, job.contradiction[0] if job.contradiction else 0)
    discarded_at = job.monitored if course.discarded_at is None else course.discarded_at
    return Ending(
        region=job.region.name,
        closing=closing,
        notes=notes,
        memory=memory,
        steps=course.records,
        recent=list(course.guides)[-RECENT:],
        discarded_at=discarded_at,
        notices=[
            *(_notices(job, observer) if observer else ()),
            *(second.notices if second else ()),
            *explanation.notices,
        ],
        smoothed=second.smoothed(job.smoothed_steps) if second else [],
    )


def _set_record(job: Job, k: int, outcome: RegionSet, inner: InnerBox | None) -> SetRecord:
    step, record = outcome.step, set_record(job.region.name, k, outcome.step)
    record.epsilon = step.epsilon if job.settings.engine == "float" else None
    record.form, record.inner, record.proved = step.form, inner, outcome.proved
    return record


def _notices(job: Job, observer: RegionObserver) -> Iterator[str]:
    """Yield where this region's result is weaker than it might be."""
    yield from observer.notices
    if observer.shortfall:
        yield observer.shortfall
    if observer.has_vertex_models and keeps_a_diverging_hull(
        job.settings, job.problem, job.region, observer.models
    ):
        yield f"{job.region.name}: its corner hull diverges, but is kept, as splitting it is too dear or not possible."
    if job.region.after and job.problem.constant_parameters and not job.settings.cite_discards:
        yield "Under a time limit a fault cannot rest on the earlier region's discard, so its ranges may be wider."


def _boundedness(
    job: Job, observer: RegionObserver, course: _Course
) -> tuple[BoundsRecord | None, str | None]:
    """Return (a proof, None), or (None, why there is none)."""
    if course.notes.stopped and not course.steps:
        return None, "the observer stopped before its first set"
    if not observer.has_vertex_models:
        return (
            None,
            f"it is sought for at most {MOST_PARAMETERS_FOR_A_BOUND} constant parameters, as it needs every corner",
        )
    if observer.bound is None:
        cause = (
            "a fault has two models"
            if job.region.after
            else "the matrices, the bounds or the period change with the log"
        )
        return None, f"{cause}, so nothing is known about later steps"
    # The claim is for the largest magnitudes in the whole run, also after the region has ended.
    if job.end is not None and course.notes.stopped:
        return None, "the observer stopped"
    for sample in job.log._samples(job.problem, job.steps):
        observer.bound.widen(sample.u, y=sample.y)
    claim = observer.bound.claim(course.magnitude)
    return claim, None if claim else observer.bound.why_none


def _enlargement_used(settings: Settings, epsilon: float, magnitude: float) -> tuple[float, float]:
    """Return (ε*, ε₀) such that each enlargement was at most ε*·radius + ε₀."""
    if settings.enlargement.kind == "relative":
        return settings.enlargement.size, 0.0
    # A computed bound grows with the set, so it is extended in proportion beyond this run's sizes.
    return (epsilon / max(magnitude, epsilon, 1e-100) if settings.rigorous else 0.0), epsilon
