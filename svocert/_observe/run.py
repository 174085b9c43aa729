"""The main job: one observer for each region, a certificate, and its check."""

import math
import shutil
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from certificates.checker.findings.proved import Proved
from certificates.records import EndRecord, FitRecord, InputSamplesRecord, SupervisorRecord
from certificates.trajectories.witness import Witness
from exact.base.deadline import TimeUp, current_end, share_of_limit, until
from exact.base.interruption import interruptible
from exact.model.facts import Fact
from exact.model.problem import ProblemData
from svocert._bank.method import overall
from svocert._bank.settings import Settings
from svocert._base.progress import limited, progress
from svocert._base.values import count, instance
from svocert._base.workers import results, worker_count
from svocert._files.base.output import result_folder
from svocert._files.base.text import PathName
from svocert._files.notes import RunNotes
from svocert._files.result_lines import RegionLines, write_lines
from svocert._files.summary import Summary
from svocert._model.log import Log
from svocert._model.problem import Problem
from svocert._observe import diagnosis
from svocert._observe.region_run import Ending, Job, run_region, witness_fits
from svocert._observe.results import RunResult
from svocert._verify.check import checked

_WORTH_A_PROCESS = 4000
_OBSERVING = 0.2
"""The share of a time limit that goes to the observers. Checking what they prove takes up to four times as long."""


@limited
def run(
    problem: Problem,
    log: Log,
    out: PathName | None = None,
    *,
    engine: str = "float",
    enlargement: str = "rigorous",
    effort: float = 1.0,
    method: str = "auto",
    sampling: str = "sound",
    steps: int | None = None,
    witness: bool = True,
    diagnose: bool = True,
    jobs: int = 1,
    force: bool = False,
    time_limit: float | None = None,
) -> RunResult:
    """Run one observer for each region, write the certificate and check it.

    Parameters
    ----------
    out : the output folder; by default a temporary one, which lasts as long as the result
    engine : "float", "exact" or "sandwich" (the outer set, with numbers of bounded length)
    enlargement : for the float engine, "rigorous", "relative:SIZE", "absolute:SIZE" or "none"
    effort : scales the engine's budget; more is tighter and slower
    method : "hull" (the corner hull), "split" (that of each orthant's piece), "printed" (the paper's), or
        "auto": for each region, "split" if its corner hull would diverge, else "hull"
    sampling : "sound", or the paper's "first-order" formula, which does not cover a continuous plant
    witness : look for a trajectory that explains the log, for each surviving region
    diagnose : if every region is discarded, find out why
    steps : use only this many samples
    jobs : worker processes for the regions, 0 for one on each core. The results do not depend on it.
    time_limit : stop after about this many seconds, and keep what is proved so far
    force : write into a folder that holds other files
    """
    problem, log = instance(problem, Problem, "problem"), instance(log, Log, "log")
    settings = Settings.read(engine, enlargement, effort, method, sampling)
    steps = None if steps is None else count(steps, 1, 10**12, "steps")
    plan = Plan(settings, steps, witness, diagnose, worker_count(jobs))
    return result_folder(
        out, force, lambda folder: write_run(folder, problem._data, log, plan), RunResult._of
    )


@dataclass(frozen=True)
class Plan:
    """How much of the log a run takes, and what it does besides observing."""

    settings: Settings
    steps: int | None = None
    witness: bool = True
    diagnose: bool = True
    workers: int = 1
    fit: FitRecord | None = None
    loop: Sequence[SupervisorRecord | InputSamplesRecord] = ()
    """A closed loop's records."""
    monitored: dict[str, int] = field(default_factory=dict)
    """The step at which the monitor has discarded a region."""
    witnesses: dict[str, Witness] = field(default_factory=dict)
    contradictions: dict[str, tuple[int, Fact] | None] = field(default_factory=dict)
    """If there are any, the certificate ends with the last region."""


def write_run(folder: Path, problem: ProblemData, log: Log, plan: Plan) -> Summary[RunNotes]:
    """Write the certificate and the sets, check them, and return the summary."""
    start = time.time()
    total, endings = write_proofs(folder, problem, log, plan)
    summary = summarised(folder, problem, log, plan, total, endings)
    if plan.diagnose and isinstance(summary.check, Proved) and not plan.monitored:
        failures = [
            diagnosis.Discard(region, outcome.discarded_at, end.recent)
            for region, outcome, end in zip(problem.regions, summary.check.outcomes, endings, strict=True)
            if outcome.discarded_at is not None
        ]
        if len(failures) == len(problem.regions):
            diagnose = partial(
                diagnosis.diagnose, problem, log, plan.settings, total, failures, time.time() - start
            )
            with until(current_end()), suppress(TimeUp):
                summary.notes.diagnosis = interruptible(diagnose)
    return summary


def write_proofs(folder: Path, problem: ProblemData, log: Log, plan: Plan) -> tuple[int, list[Ending]]:
    """Write the certificate and the sets. Returns the number of samples in them, and each region's ending."""
    total = min(len(log), plan.steps or len(log))
    scratch = folder / "regions"
    scratch.mkdir()
    witness, end = plan.witness and witness_fits(problem, total), share_of_limit(_OBSERVING)
    settings = replace(plan.settings, cite_discards=end is None)
    jobs = [
        Job(
            problem,
            r,
            settings,
            log,
            total,
            witness,
            scratch / str(i),
            end,
            1.0,
            plan.witnesses.get(r.name),
            plan.contradictions.get(r.name),
            plan.monitored.get(r.name),
            online=bool(plan.loop),
        )
        for i, r in enumerate(problem.regions)
    ]
    endings = _observe(jobs, plan.workers)
    if plan.contradictions or (end is not None and any(own.notes.stopped for own in endings)):
        total = max(own.steps for own in endings)
    last = EndRecord(total, total == len(log), plan.fit)
    with ExitStack() as files:
        regions = [
            RegionLines(
                files.enter_context(job.records.open()), files.enter_context(job.sets.open()), end.closing
            )
            for job, end in zip(jobs, endings, strict=True)
        ]
        memory = max(end.memory for end in endings)
        write_lines(folder, problem, memory, log._samples(problem, total), regions, last, plan.loop)
    shutil.rmtree(scratch)
    return total, endings


def summarised(
    folder: Path, problem: ProblemData, log: Log, plan: Plan, total: int, endings: Sequence[Ending]
) -> Summary[RunNotes]:
    """Check the files that have been written, and return the summary."""
    notices = list(dict.fromkeys(notice for end in endings for notice in end.notices))
    if plan.witness and not witness_fits(problem, total):
        notices.append("No witness is sought: the log is too long for the checker to keep.")
    notes = RunNotes(
        options=plan.settings.options()._replace(method=overall(end.notes.method for end in endings)),
        names=log._names(problem),
        missing_measurements=log.missing,
        warnings=list(log.warnings),
        regions={end.region: end.notes for end in endings},
        notices=notices,
        time_limit_reached=any(end.notes.time_limit_reached for end in endings),
    )
    return Summary(checked(folder, total, {end.region: end.discarded_at for end in endings}), notes)


def _observe(jobs: Sequence[Job], workers: int) -> list[Ending]:
    """Run the regions, side by side if that pays: starting a process costs about as much as a short run."""
    steps, n = jobs[0].steps, jobs[0].problem.n
    workers = 1 if len(jobs) == 1 or steps * n**2 < _WORTH_A_PROCESS else workers
    # Under a time limit, each job leaves as much time for each later round of jobs as it takes itself.
    jobs = [replace(job, share=1 / math.ceil((len(jobs) - i) / workers)) for i, job in enumerate(jobs)]
    with progress("observing", steps * len(jobs)) as tick:
        if workers == 1:
            return [run_region(job, tick) for job in jobs]
        endings = []
        for ending in results(run_region, jobs, workers):
            endings.append(ending)
            tick(steps)
        return endings
