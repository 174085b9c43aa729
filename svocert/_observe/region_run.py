"""Runs one region over a log, into files of its own, so that regions can run side by side."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from operator import neg
from pathlib import Path
from typing import Any, NamedTuple

from certificates.checker.folder import MAX_KEPT, MAX_WITNESS
from certificates.records import BoundsRecord, CaseRecord, ClosingRecord, InnerBox, SetRecord, StopRecord
from certificates.trajectories.scenarios import Hints
from certificates.trajectories.witness import Witness, Witnesses
from exact.base.deadline import TimeUp, check_limit, current_end, share_of_limit, until
from exact.base.errors import LimitReached
from exact.base.interruption import interruptible
from exact.base.rational import above, nearest
from exact.model.facts import Fact, Step
from exact.model.problem import ProblemData, Region, Sample
from svocert._bank.method import keeps_a_diverging_hull
from svocert._bank.region import RegionObserver, RegionSet
from svocert._bank.settings import Settings
from svocert._files.notes import RegionNotes
from svocert._files.result_lines import line, set_record
from svocert._model.log import Log

RECENT = 200
_SEARCHING = 0.2
"""The share of the command's time left that a job with no end of its own may spend on a witness."""
_SHARE_IS_USED = "its share of the time limit is used up; the rest is kept for the check"
_ALTERNATIVE = {
    "exact": "; use --engine sandwich or --engine float, or raise --effort",
    "sandwich": "; use --engine float",
    "float": "",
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
    stem: Path
    end: float | None = None
    """When the time limit is reached."""
    share: float = 1.0
    """How much of the time that is left at its start this job may take."""
    known_witness: Witness | None = None
    contradiction: tuple[int, Fact] | None = None
    """A step at which the region is discarded by a proof from elsewhere, if its observer gets that far."""
    monitored: int | None = None
    """The step at which the monitor discards it, and for which it has no record."""
    online: bool = False
    """Whether to repeat just what an observer did that could not know which sample was the last."""

    @property
    def records(self) -> Path:
        """The region's records, one for each step that it lives."""
        return self.stem.with_suffix(".records")

    @property
    def sets(self) -> Path:
        """The region's lines of sets.jsonl."""
        return self.stem.with_suffix(".sets")


def witness_fits(problem: ProblemData, samples: int) -> bool:
    """Tell whether the checker keeps enough of a log of this length to verify a witness."""
    return samples <= MAX_WITNESS and samples * problem.inputs * problem.rate <= MAX_KEPT


def guide(step: Step) -> list[list[float]]:
    """Return a step's box in doubles, for the search for a witness."""
    return [[v if isinstance(v, float) else nearest(v) for v in side] for side in (step.lower, step.upper)]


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


@dataclass
class _Course:
    """What is kept of a region's steps."""

    magnitude: list[float]
    """The largest |x_i| in any set."""
    notes: RegionNotes
    sets: int = 0
    epsilon: float = 0.0
    """The largest enlargement."""
    guides: deque[Any] = field(default_factory=deque)
    records: int = 0
    discarded_at: int | None = None

    def take(self, step: Step) -> None:
        sizes = map(max, step.upper, map(neg, step.lower))
        self.magnitude = list(
            map(max, self.magnitude, (v if isinstance(v, float) else above(v) for v in sizes))
        )
        self.epsilon = max(self.epsilon, step.epsilon)
        if step.form == "box" and self.notes.box_from is None:
            self.notes.box_from = self.sets
        if step.form == "bracket":
            if self.notes.bracket_from is None:
                self.notes.bracket_from = self.sets
            so_far, gap = self.notes.largest_gap, _gap(step)
            self.notes.largest_gap = None if so_far is None or gap is None else max(so_far, gap)
        self.sets += 1


def _gap(step: Step) -> float | None:
    """Return the largest share of a state's width that lies between the inner box and the outer one."""
    if step.inner is None:
        return None
    sides = zip(step.lower, *step.inner, step.upper, strict=True)
    return max((above(1 - (b - a) / (high - low)) for low, a, b, high in sides if low < high), default=0.0)


def run_region(job: Job, tick: Callable[[], object] = lambda: None) -> Ending:
    """Write the region's records and sets; then look for its proof of boundedness, and for a witness."""
    with until(job.end), until(share_of_limit(job.share)):
        return _run_region(job, tick)


def _run_region(job: Job, tick: Callable[[], object]) -> Ending:
    course = _Course(
        [0.0] * job.problem.n,
        RegionNotes(job.settings.method),
        guides=deque(maxlen=None if job.witness else RECENT),
    )
    observer = _follow(job, course, tick)
    notes = course.notes
    notes.method, notes.largest_epsilon_used = (
        (observer.settings if observer else job.settings).method,
        course.epsilon,
    )
    used = _enlargement_used(job.settings, course.epsilon, max(course.magnitude))
    proof, witness = None, job.known_witness
    why: str | None = "the observer stopped before its first set"
    try:
        if observer:
            why = str(TimeUp())
            proof, why = interruptible(partial(_boundedness, job, observer, course))
            if job.witness and not witness and observer.boxes and course.sets == job.steps:
                with until(current_end()), until(share_of_limit(1.0 if job.end else _SEARCHING)):
                    witness = interruptible(partial(_witness, job, observer, course))
    except TimeUp:
        notes.time_limit_reached = True
    if proof is None:
        notes.boundedness_not_proved = why
    closing = ClosingRecord(job.region.name, used, proof, witness if course.sets == job.steps else None)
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
        notices=list(_notices(job, observer)) if observer else [],
    )


def _witness(job: Job, observer: RegionObserver, course: _Course) -> Witness | None:
    samples = list(job.log._samples(job.problem, job.steps))
    found = hints(observer, list(course.guides))
    witness = Witnesses(job.problem, job.region, samples, found.guides).explain(course.sets - 1, found)
    if witness is None:
        check_limit()  # The search gives up in silence.
    return witness


def hints(observer: RegionObserver, guides: list[Any]) -> Hints:
    """Return what a region's observer has found out, for the search for a witness."""
    return Hints(
        guides, observer.boxes, observer.known.outliers, [case.label.onset for case in observer.cases]
    )


def _follow(job: Job, course: _Course, tick: Callable[[], object]) -> RegionObserver | None:
    """Write a record for each step, until the log ends, the region is discarded or the engine gives up.

    Returns the observer; None if there was no time to set it up.
    """
    observer: RegionObserver | None = None
    previous: Sample | None = None
    with job.records.open("w") as records, job.sets.open("w") as sets:
        for k, sample in enumerate(job.log._samples(job.problem, job.monitored or job.steps)):
            tick()
            course.records += 1
            try:
                check_limit()
                if observer is None:
                    observer = interruptible(
                        partial(RegionObserver, job.problem, job.region, job.settings, prove=True)
                    )
                last = k + 1 == job.steps and not job.online
                outcome = interruptible(partial(observer.step, previous, sample, last))
                if job.contradiction and job.contradiction[0] == k and not outcome.step.empty:
                    (cell,) = outcome.record.cells
                    assert isinstance(cell, CaseRecord)
                    cell.facts, cell.empty = [*cell.facts, job.contradiction[1]], True
                    outcome.step = Step([], empty=True)
                record_line, set_line = line(outcome.record), line(_set_record(job, k, outcome))
            except LimitReached as error:
                timed_out = isinstance(error, TimeUp)
                # A job with no end of its own is of no use in part, and a failed set-up is the whole run's.
                if (timed_out and job.end is None) or (not timed_out and observer is None):
                    raise
                course.notes.time_limit_reached = timed_out
                why = _SHARE_IS_USED if timed_out else f"{error}{_ALTERNATIVE[job.settings.engine]}"
                course.notes.stopped = f"at step {k}, {why}"
                break
            if outcome.unproved_discard:
                course.notes.unproved_discard_at = k
                course.notes.stopped = (
                    f"at step {k}, the set became empty, but no contradiction can be proved"
                )
                break
            records.write(record_line)
            if outcome.step.empty:
                course.discarded_at = k
                break
            sets.write(set_line)
            course.take(outcome.step)
            course.guides.append(guide(outcome.step))
            previous = sample
        if course.notes.stopped:
            records.write(line(StopRecord(job.region.name, course.notes.stopped)))
    return observer


def _set_record(job: Job, k: int, outcome: RegionSet) -> SetRecord:
    step, record = outcome.step, set_record(job.region.name, k, outcome.step)
    record.epsilon = step.epsilon if job.settings.engine == "float" else None
    record.form, record.inner, record.proved = step.form, step.inner and InnerBox(*step.inner), outcome.proved
    return record


def _notices(job: Job, observer: RegionObserver) -> Iterator[str]:
    """Yield where this region's result is weaker than it might be."""
    yield from observer.notices
    if keeps_a_diverging_hull(job.settings, job.problem, job.region, observer.models):
        yield f"{job.region.name}: its corner hull diverges, but is kept, as splitting it is too dear or not possible."
    if job.region.after and job.problem.constant_parameters and not job.settings.cite_discards:
        yield "Under a time limit a fault cannot rest on the earlier region's discard, so its ranges may be wider."


def _boundedness(
    job: Job, observer: RegionObserver, course: _Course
) -> tuple[BoundsRecord | None, str | None]:
    """Return (a proof, None), or (None, why there is none)."""
    if course.notes.stopped and not course.sets:
        return None, "the observer stopped before its first set"
    if observer.bound is None:
        cause = (
            "a fault has two models" if job.region.after else "the matrices or the period change with the log"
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
