"""The least factor on the bounds at which a log fits, proved from both sides."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from certificates.checker.findings.proved import Proved
from certificates.checker.folder import BELOW
from certificates.records import FitRecord
from certificates.trajectories.least_factor import SMALLEST, Holding, contradiction, holding, short_factor
from exact.base.deadline import TimeUp, check_limit, ending_at, share_of_limit, until
from exact.base.errors import InputError, LimitReached
from exact.base.rational import Q, nearest
from exact.model.problem import ProblemData, Region, Sample
from exact.model.shape import uncertain
from svocert._bank.settings import Settings
from svocert._base.digits import FULL, above, below
from svocert._base.progress import limited, progress
from svocert._base.values import choice, count, instance
from svocert._files.base.output import FIT, result_folder
from svocert._files.base.text import PathName
from svocert._files.notes import RunNotes
from svocert._files.summary import NotProved, Summary
from svocert._model.log import Log
from svocert._model.problem import Problem
from svocert._model.problem_file import load_problem
from svocert._observe.results import RunResult
from svocert._observe.run import Plan, summarised, write_proofs
from svocert._observe.second_pass import is_kept
from svocert._observe.trials import LARGEST_FACTOR, all_discarded, first_survivors

_CLOSE = 1.01
_MOST_TRIALS = 7


class FitResult(RunResult):
    """A run at the factor that `holds`. Its folder also has problem.toml, with the bounds at that factor."""

    @property
    def fails(self) -> float | None:
        """A factor at which every region is discarded; None if none was found."""
        return self._factor("fails")

    @property
    def holds(self) -> float | None:
        """A factor at which a witness explains the log; None only if the result is undecided."""
        return self._factor("holds")

    @property
    def problem(self) -> Problem:
        """The problem with the bounds at that factor."""
        return load_problem(self.folder / "problem.toml")

    def _negative(self, proved: Proved) -> bool:
        """Bounds that only just explain the outputs need not hold the log's true states."""
        return False

    def _brief(self) -> list[str]:
        check = self._summary.check
        fit = check.fit if isinstance(check, Proved) else None
        fails, holds = (below(fit.fails, FULL), above(fit.holds, FULL)) if fit else ("-", "-")
        return [f"fails at {fails}", f"holds at {holds}", *super()._brief()]

    def _factor(self, key: str) -> float | None:
        value = self.summary.get("fit", {}).get(key)
        return None if value is None else float(value)


@limited
def fit(
    problem: Problem,
    log: Log,
    out: PathName | None = None,
    *,
    bound: str = "both",
    effort: float = 1.0,
    steps: int | None = None,
    force: bool = False,
    time_limit: float | None = None,
) -> FitResult:
    """Find the least factor on the "noise" bounds, the "disturbance" bounds or "both" at which the log fits some region.

    A range [low, high] is scaled about its centre. The other options are as for `run`. Raises `LimitReached`
    if no factor is found at which a witness explains the log.
    """
    data, log = instance(problem, Problem, "problem")._data, instance(log, Log, "log")
    bound, settings = choice(bound, ("noise", "disturbance", "both"), "bound"), Settings.read(effort=effort)
    total = len(log) if steps is None else min(len(log), count(steps, 1, 10**12, "steps"))
    scaled = data.scaled(bound, Q(0))
    if (scaled.noise, scaled.disturbance) == (data.noise, data.disturbance):
        raise InputError(f"bound: the bounds to scale ({bound}) are all zero; give them a rough size first")
    if not is_kept(data, total):
        raise InputError(
            "the log is too long for a witness; fit its first 5,000 samples or fewer, with --steps"
        )

    def write(folder: Path) -> Summary[RunNotes]:
        samples, plan = (
            list(log._samples(data, total)),
            Plan(settings, total, witness=False, diagnose=False, look_back=True),
        )
        with until(share_of_limit(0.5)):
            found = _holding(data, samples, settings, bound)
        region = min(found, key=lambda own: found[own].factor)
        best = found[region]
        try:
            # The rest is for the witness's certificate, which is worth more.
            with ending_at(share_of_limit(0.5)):
                fails, timed_out = _prove_below(folder, data, log, samples, plan, bound, found)
        except TimeUp:
            fails, timed_out = None, True
        wider = data.scaled(bound, best.factor)
        problem._with(wider).save(folder / "problem.toml")
        claim = FitRecord(bound, fails, best.factor, region.name)
        # Hardly any parameters fit at this factor, and closing in on those would cost more than all the rest.
        plan = replace(plan, fit=claim, witnesses={region.name: best.witness}, look_back=False)
        with until(None):
            summary = summarised(wider, log, plan, write_proofs(folder, wider, log, plan))
        summary.notes.time_limit_reached |= timed_out
        return summary

    return result_folder(out, force, write, FitResult._of, FIT)


def _holding(
    problem: ProblemData, samples: Sequence[Sample], settings: Settings, bound: str
) -> dict[Region, Holding]:
    """Return the least factor with a witness, for each region that survives among the first."""
    base, survivors = first_survivors(problem, problem.regions, samples, settings, bound)
    if not survivors:
        advice = (
            "look at the initial set, the constraints and any wild samples"
            if bound == "both"
            else "try --bound both"
        )
        raise LimitReached(
            f"every region is still discarded at {LARGEST_FACTOR:,} times the bounds ({bound}); {advice}"
        )
    with progress("fitting", len(survivors)) as tick:
        found = {}
        for region, hints in survivors.items():
            if held := holding(problem, region, samples, bound, base, hints):
                found[region] = held
            tick()
    if not found:
        check_limit()
        raise LimitReached(
            f"some region survives at {base} times the bounds ({bound}), but no witness was found"
        )
    return found


def _prove_below(
    folder: Path,
    problem: ProblemData,
    log: Log,
    samples: Sequence[Sample],
    plan: Plan,
    bound: str,
    found: dict[Region, Holding],
) -> tuple[Q | None, bool]:
    """Write the second certificate. Returns its factor, or None if there is none, and whether the time ran out."""
    least = min(own.least for own in found.values())
    if least <= SMALLEST:
        return None, False
    # With no parameter and no cases, the program that found the witness also has the contradiction.
    linear = {r: own for r, own in found.items() if not uncertain(r.box) and not problem.has_cases(r)}
    chains = {r.name: contradiction(own.scenario) for r, own in linear.items()}
    if len(linear) == len(found):
        for share in (0.999, 0.993):
            factor = short_factor(share * least, up=False)
            if _discards(folder, problem.scaled(bound, factor), log, replace(plan, contradictions=chains)):
                return factor, False
    with until(share_of_limit(0.5)):
        factor, timed_out = _bisected(problem, samples, plan.settings, bound, least)
    plan = replace(plan, contradictions=dict.fromkeys(region.name for region in problem.regions))
    proved = factor is not None and _discards(folder, problem.scaled(bound, factor), log, plan)
    return factor if proved else None, timed_out


def _bisected(
    problem: ProblemData, samples: Sequence[Sample], settings: Settings, bound: str, least: float
) -> tuple[Q | None, bool]:
    """Return the largest factor found at which the observers discard every region.

    The gap grows until one is, and is then halved.
    """
    fails, survives, gap = None, least, 1.006
    try:
        for _ in range(_MOST_TRIALS):
            factor = short_factor(
                survives / gap if fails is None else (nearest(fails) * survives) ** 0.5, up=False
            )
            if all_discarded(problem.scaled(bound, factor), samples, settings):
                fails = factor
            else:
                survives, gap = nearest(factor), min(gap**8, 100)
            if fails is not None and survives <= _CLOSE * nearest(fails):
                break
    except LimitReached as error:
        return fails, isinstance(error, TimeUp)
    return fails, False


def _discards(folder: Path, problem: ProblemData, log: Log, plan: Plan) -> bool:
    """Write a certificate that every region is discarded, if the checker confirms that."""
    with tempfile.TemporaryDirectory(dir=folder) as scratch, until(None):
        check = write_proofs(Path(scratch), problem, log, plan).check
        if isinstance(check, NotProved) and check.certificate == "unchecked":
            raise TimeUp
        if isinstance(check, NotProved) or any(outcome.discarded_at is None for outcome in check.outcomes):
            return False
        for name in ("certificate.jsonl", "sets.jsonl"):
            Path(scratch, name).replace(folder / f"{BELOW}{name}")
    return True
