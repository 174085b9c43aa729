"""Why every region was discarded: the samples that are in conflict, and what would make the log fit."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from certificates.trajectories.least_factor import holding, short_factor
from certificates.trajectories.scenarios import Hints, scenarios
from exact.base.deadline import share_of_limit, until
from exact.base.errors import LimitReached
from exact.base.rational import ONE, nearest, rational
from exact.model.initial import from_box
from exact.model.problem import ProblemData, Region, Sample
from svocert._bank.settings import Settings
from svocert._base.progress import progress
from svocert._files.notes import Diagnosis, TrialFactors
from svocert._model.log import Log
from svocert._observe.misreadings import misreading
from svocert._observe.trials import all_discarded, first_survivors

_LEAST_SECONDS = 3.0
_SHORT_LOG = 200
"""Factors are sought for a log of up to this many samples, or twice as many as the run got through."""
_TRIED = 600
"""Another reading of the log is tried on this many samples, or twice as many as the run got through."""
_CANDIDATES = 4
_PART_OF_THE_CONFLICT = 0.01


class Discard(NamedTuple):
    """A region, the step of its discard, and the boxes of the steps just before."""

    region: Region
    k: int
    recent: Sequence[Any]
    took_whole_log: bool = False
    """Whether only looking back discards it."""


def diagnose(
    problem: ProblemData,
    log: Log,
    settings: Settings,
    steps: int,
    failures: Sequence[Discard],
    seconds: float,
) -> Diagnosis:
    """Explain a run that took so many `seconds`, in about as long again. What is not found in that time is left out."""
    failures = sorted(failures, key=lambda failure: -failure.k)
    found = Diagnosis(
        samples={failure.region.name: [] for failure in failures},
        outliers_allowed=bool(problem.outliers),
        constrained=bool(problem.constraints),
        factors={"noise": TrialFactors(), "disturbance": TrialFactors()},
    )
    end = time.time() + max(_LEAST_SECONDS, seconds)
    with progress("finding out why", None), until(min(end, share_of_limit() or end)), suppress(LimitReached):
        for failure in failures:
            found.samples[failure.region.name] = _runs(_conflict(problem, log, failure))
        found.reading = misreading(problem, log, min(steps, max(_TRIED, 2 * failures[0].k)), settings)
        # A jump of a whole turn leaves little doubt, but some shift can fit a short log by chance.
        wraps = found.reading and found.reading.key == "wrap"
        if not wraps and steps <= max(_SHORT_LOG, 2 * failures[0].k):
            _factors(problem, failures[0].region, list(log._samples(problem, steps)), settings, found.factors)
    return found


def _conflict(problem: ProblemData, log: Log, failure: Discard) -> list[int]:
    """Return the samples whose noise bounds hold back the best trajectory through the last steps,
    and the last if measured.
    """
    region, last, guides, took_whole_log = failure
    if took_whole_log:
        return []  # The observer has found no conflict among the last steps.
    first = last - len(guides)
    if first:
        problem = replace(problem, initial=from_box(*(tuple(map(rational, side)) for side in guides[0])))
    guides = guides or [[list(map(nearest, side)) for side in (problem.initial.lower, problem.initial.upper)]]
    samples = list(islice(log._samples(problem), first, last + 1))
    hints = Hints([*guides, guides[-1]][: len(samples)], [region.box])
    plain = replace(problem, outliers=None)
    with np.errstate(all="ignore"):
        tried = list(
            islice(scenarios(plain, replace(region, after=None), samples, hints, "noise"), _CANDIDATES)
        )
    measured = [last] if any(y is not None for y in samples[-1].y) else []
    if not tried or region.after:
        return measured
    best = max(tried, key=lambda scenario: scenario.candidate.score)
    blame = best.search.blame(best.candidate)
    return sorted(
        {*measured, *(first + np.flatnonzero(blame > _PART_OF_THE_CONFLICT * blame.max() + 1e-50)).tolist()}
    )


def _runs(steps: list[int]) -> list[list[int]]:
    """Return steps as runs [first, last]."""
    firsts, lasts = ([k for k in steps if k + neighbour not in steps] for neighbour in (-1, 1))
    return list(map(list, zip(firsts, lasts, strict=True)))


def _factors(
    problem: ProblemData,
    region: Region,
    samples: list[Sample],
    settings: Settings,
    found: dict[str, TrialFactors],
) -> None:
    """Fill in, for each kind of bound, a factor at which a witness explains the log, and one at which no region is left."""
    quick = replace(settings, method="hull", effort=min(settings.effort, 0.5))
    _, survivors = first_survivors(
        replace(problem, constant_parameters=False), [region], samples, quick, "both"
    )
    for kind, entry in found.items():
        wanted = survivors and any(getattr(problem, kind))
        if wanted and (held := holding(problem, region, samples, kind, ONE, survivors[region], _CANDIDATES)):
            entry.holds, entry.region = nearest(held.factor), region.name
    for kind, entry in found.items():
        below = short_factor(0.991 * (entry.holds or 1), up=True)
        if below > 1 and all_discarded(problem.scaled(kind, below), samples, settings):
            entry.fails = nearest(below)
