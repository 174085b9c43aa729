"""The main job: one observer for each region, a certificate, and its check."""

import math
import shutil
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from certificates.checker.findings.proved import Proved
from certificates.checker.folder import SMOOTHED
from certificates.records import EndRecord, FitRecord, InputSamplesRecord, SupervisorRecord
from certificates.trajectories.witness import Witness
from exact.base.deadline import TimeUp, current_end, share_of_limit, until
from exact.base.errors import InputError
from exact.base.interruption import interruptible
from exact.model.facts import Fact
from exact.model.problem import ProblemData
from svocert._bank.method import identifies, overall
from svocert._bank.settings import Settings
from svocert._base.progress import limited, progress
from svocert._base.values import count, instance
from svocert._base.workers import results, worker_count
from svocert._files.base.output import result_folder
from svocert._files.base.text import PathName
from svocert._files.notes import RunNotes
from svocert._files.result_lines import RegionLines, line, write_lines
from svocert._files.stored_summary import took_whole_log
from svocert._files.summary import NotProved, Summary
from svocert._model.log import Log
from svocert._model.problem import Problem
from svocert._observe import diagnosis
from svocert._observe.region_run import Ending, Job, RegionRun, run_apart, spooled
from svocert._observe.results import RunResult
from svocert._observe.second_pass import is_kept, require_smoothable, shortfalls
from svocert._verify.alongside import Alongside
from svocert._verify.check import checked
from svocert._verify.separation import stored_separation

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
    every: int = 1,
    smooth: bool = False,
    separation: Any = None,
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
    every : write and prove only the sets at steps 0, every, 2·every, … and at the last; all samples are still used
    smooth : also write smoothed.jsonl, with a box for each state given the whole log
    separation : the folder or the result of `separate`, with whose input the log starts; its tests then discard regions too
    jobs : worker processes for the regions, 0 for one on each core. The results do not depend on it.
    time_limit : stop after about this many seconds, and keep what is proved so far
    force : write into a folder that holds other files
    """
    problem, log = instance(problem, Problem, "problem"), instance(log, Log, "log")
    settings = Settings.read(engine, enlargement, effort, method, sampling)
    steps = None if steps is None else count(steps, 1, 10**12, "steps")
    plan = Plan(
        settings,
        steps,
        witness,
        diagnose,
        worker_count(jobs),
        count(every, 1, 10**12, "every"),
        smooth,
        look_back=True,
    )
    if separation is not None:
        if settings.sampling != "sound" and problem._data.sampling:
            raise InputError(
                'separation: its tests are about the continuous plant, and "first-order" sampling is not'
            )
        own = stored_separation(separation, problem._data)
        last = own.checked.steps
        ruled_out = own.ruled_out(
            problem._data, log._samples(problem._data, min(last + 1, steps or len(log)))
        )
        plan = replace(plan, separation=own.records, monitored=dict.fromkeys(ruled_out, last))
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
    every: int = 1
    smooth: bool = False
    look_back: bool = False
    """Whether to go over the log again to narrow constant parameters."""
    fit: FitRecord | None = None
    loop: Sequence[SupervisorRecord | InputSamplesRecord | None] = ()
    """A closed loop's records."""
    separation: Sequence[object] = ()
    """Those of a separation."""
    monitored: dict[str, int] = field(default_factory=dict)
    """The step at which the monitor, or a separation's tests, have discarded a region."""
    witnesses: dict[str, Witness] = field(default_factory=dict)
    contradictions: dict[str, tuple[int, Fact] | None] = field(default_factory=dict)
    """If there are any, the certificate ends with the last region."""


def write_run(folder: Path, problem: ProblemData, log: Log, plan: Plan) -> Summary[RunNotes]:
    """Write the certificate and the sets, check them, and return the summary."""
    start = time.time()
    written = write_proofs(folder, problem, log, plan)
    total, endings, _ = written
    summary = summarised(problem, log, plan, written)
    if plan.diagnose and isinstance(summary.check, Proved) and not plan.monitored:
        failures = [
            diagnosis.Discard(
                region,
                outcome.discarded_at,
                end.recent,
                took_whole_log(outcome.discarded_at, outcome.sets.steps),
            )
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


class Written(NamedTuple):
    """The number of samples in a certificate, each region's ending, and what the checker found."""

    samples: int
    endings: list[Ending]
    check: Proved | NotProved


def write_proofs(folder: Path, problem: ProblemData, log: Log, plan: Plan) -> Written:
    """Write the certificate and the sets, and check them."""
    total = min(len(log), plan.steps or len(log))
    if plan.smooth:
        require_smoothable(problem, plan.settings, total)
    witness, end = plan.witness and is_kept(problem, total), share_of_limit(_OBSERVING)
    jobs = [
        Job(
            problem,
            region,
            replace(plan.settings, cite_discards=end is None),
            log,
            total,
            witness,
            plan.every,
            plan.look_back and identifies(problem, region, plan.settings) and is_kept(problem, total),
            plan.smooth,
            end=end,
            known_witness=plan.witnesses.get(region.name),
            contradiction=plan.contradictions.get(region.name),
            monitored=plan.monitored.get(region.name),
        )
        for region in problem.regions
    ]
    # Starting a process costs about as much as a short run.
    workers = 1 if len(jobs) == 1 or total * problem.n**2 < _WORTH_A_PROCESS else plan.workers
    # The header states how far back proofs reach, and the last record the samples. Not every run knows those at its start.
    foreseeable = plan.settings.engine == "float" and end is None and not plan.contradictions
    if foreseeable and workers == 1 and (len(jobs) == 1 or not problem.constant_parameters):
        endings, proved = _in_step(folder, jobs, plan)
    else:
        (total, endings), proved = _apart(folder, jobs, plan, workers), None
    discards = {own.region: own.discarded_at for own in endings}
    return Written(total, endings, proved or checked(folder, total, discards))


def _in_step(folder: Path, jobs: Sequence[Job], plan: Plan) -> tuple[list[Ending], Proved | None]:
    """Step all regions together, so that the checker can follow on a second core."""
    problem, log, total = jobs[0].problem, jobs[0].log, jobs[0].steps
    with Alongside(folder) as checker:
        with progress("observing", total * len(jobs)) as tick, until(None):
            runs = [RegionRun(job, tick) for job in jobs]
            memory = max(run.observer().memory for run in runs)
            regions = [RegionLines(run.steps(), run.last_lines()) for run in runs]
            last, samples = EndRecord(total, total == len(log), plan.fit), log._samples(problem, total)
            write_lines(
                folder, problem, memory, samples, regions, last, plan.loop, checker.written, plan.separation
            )
        endings = [run.ending for run in runs]
        _write_smoothed(folder, plan, endings)
        return endings, checker.proved()


def _apart(folder: Path, jobs: Sequence[Job], plan: Plan, workers: int) -> tuple[int, list[Ending]]:
    """Run each region by itself, and then join their lines. Returns the number of samples too."""
    problem, log, total = jobs[0].problem, jobs[0].log, jobs[0].steps
    scratch = folder / "regions"
    scratch.mkdir()
    spools = [scratch / str(i) for i in range(len(jobs))]
    # Under a time limit, each job leaves as much time for each later round of jobs as it takes itself.
    jobs = [
        replace(job, spool=spools[i], share=1 / math.ceil((len(jobs) - i) / workers))
        for i, job in enumerate(jobs)
    ]
    with progress("observing", total * len(jobs)) as tick:
        endings = [run_apart(job, tick) for job in jobs] if workers == 1 else []
        for ending in results(run_apart, jobs, workers) if workers > 1 else ():
            endings.append(ending)
            tick(total)
    if plan.contradictions or (jobs[0].end is not None and any(own.notes.stopped for own in endings)):
        total = max(own.steps for own in endings)
    with ExitStack() as files:
        regions = [spooled(files.enter_context(spool.open())) for spool in spools]
        memory, last = max(own.memory for own in endings), EndRecord(total, total == len(log), plan.fit)
        write_lines(
            folder,
            problem,
            memory,
            log._samples(problem, total),
            regions,
            last,
            plan.loop,
            separation=plan.separation,
        )
    shutil.rmtree(scratch)
    _write_smoothed(folder, plan, endings)
    return total, endings


def _write_smoothed(folder: Path, plan: Plan, endings: Sequence[Ending]) -> None:
    if plan.smooth:
        sets = sorted((own for ending in endings for own in ending.smoothed), key=lambda own: own.k)
        (folder / SMOOTHED).write_text("".join(map(line, sets)))


def summarised(problem: ProblemData, log: Log, plan: Plan, written: Written) -> Summary[RunNotes]:
    """Return the summary of the files that have been written."""
    total, endings, check = written
    notices = list(dict.fromkeys(notice for end in endings for notice in end.notices))
    notices += shortfalls(problem, plan.settings, plan.look_back, plan.smooth)
    if plan.witness and not is_kept(problem, total):
        notices.append("No witness is sought: the log is too long for the checker to keep.")
    if (
        plan.look_back
        and not is_kept(problem, total)
        and any(identifies(problem, own, plan.settings) for own in problem.regions)
    ):
        notices.append("The ranges do not look back: the log is too long for the checker to keep.")
    notes = RunNotes(
        options=plan.settings.options()._replace(method=overall(end.notes.method for end in endings)),
        names=log._names(problem),
        missing_measurements=log.missing,
        warnings=list(log.warnings),
        regions={end.region: end.notes for end in endings},
        notices=notices,
        time_limit_reached=any(end.notes.time_limit_reached for end in endings),
    )
    return Summary(check, notes)
