"""Runs of the float observer without proofs, to see whether a problem's regions survive a log."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from certificates.trajectories.scenarios import Hints
from exact.base.deadline import check_limit
from exact.base.interruption import interruptible
from exact.base.rational import ONE, Q
from exact.model.problem import ProblemData, Region, Sample
from float_impl.base.enlargement import Enlargement
from svocert._bank.method import identifies
from svocert._bank.region import RegionObserver
from svocert._bank.settings import Settings
from svocert._base.progress import progress
from svocert._observe.explaining import hints
from svocert._observe.inner_boxes import guide
from svocert._observe.second_pass import SecondPass, is_kept, outer_sides

LARGEST_FACTOR = 4**10


def trial(
    problem: ProblemData, region: Region, samples: Sequence[Sample], settings: Settings
) -> Hints | None:
    """Return what the observer finds out about a region, looking back if that helps; None if it discards it."""
    return interruptible(lambda: _trial(problem, region, samples, settings))


def _trial(
    problem: ProblemData, region: Region, samples: Sequence[Sample], settings: Settings
) -> Hints | None:
    settings = replace(settings, engine="float", enlargement=Enlargement())
    observer = RegionObserver(problem, region, settings, prove=False)
    looks_back = identifies(problem, region, settings) and is_kept(problem, len(samples))
    guides, sides = [], []
    with progress("trying", len(samples)) as tick:
        for found in observer.follow(samples):
            if found.step.empty:
                return None
            guides.append(guide(found.step))
            if looks_back:
                sides.append(outer_sides(found.step))
            tick()
    if not looks_back:
        return hints(observer, guides, None)
    second = SecondPass(problem, region, settings, observer, sides)
    deque(second.lines(samples, True, ()), maxlen=0)
    if not second.boxes:
        return None
    check_limit()  # Looking back gives up in silence.
    return hints(observer, guides, second)


def all_discarded(problem: ProblemData, samples: Sequence[Sample], settings: Settings) -> bool:
    """Tell whether the observers discard every region."""
    return not any(trial(problem, region, samples, settings) for region in problem.regions)


def first_survivors(
    problem: ProblemData, regions: Sequence[Region], samples: Sequence[Sample], settings: Settings, bound: str
) -> tuple[Q, dict[Region, Hints]]:
    """Return the first of the factors 1, 4, 16, … on a bound at which some regions survive, and those. There may be none."""
    factor = ONE
    while True:
        scaled = problem.scaled(bound, factor)
        found = {region: own for region in regions if (own := trial(scaled, region, samples, settings))}
        if found or factor >= LARGEST_FACTOR:
            return factor, found
        factor *= 4
