"""Chooses, for a witness, which samples are outliers and when a fault sets in."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from certificates.trajectories.moves import Candidate, Fault
from certificates.trajectories.trajectory_lp import Search
from exact.model.problem import Box, ProblemData, Region, Sample

_MOST_ONSETS = 16
_MOST_INSTANTS = 8
"""The first guesses at the instant of a fault within one move."""
_MOST_IMPROVED = 6
"""The guesses at an instant between samples that are followed up."""
_MOST_DROPS = 30
_WORTH_A_DROP = 0.002
"""The least share by which leaving a sample out must lower the factor."""


class Hints(NamedTuple):
    """What an observer has found out: a box for each step, the cells that are left, and what its cases have in them."""

    guides: Sequence[Any]
    cells: Sequence[Box]
    outliers: frozenset[int] = frozenset()
    onsets: Sequence[tuple[int, int] | None] = (None,)

    @property
    def starts(self) -> list[Box]:
        """The middle cell, and then the quartiles."""
        return list(dict.fromkeys(self.cells[len(self.cells) * quarter // 4] for quarter in (2, 1, 3)))

    def narrowed(self, region: Region) -> Region:
        """Return the region with the box around the cells, which holds the parameters of every witness."""
        ranges = zip(*self.cells, strict=True)
        box = tuple((min(low for low, _ in own), max(high for _, high in own)) for own in ranges)
        return replace(region, box=box)


class Scenario(NamedTuple):
    """A candidate, from a search that leaves out some samples as outliers."""

    search: Search
    candidate: Candidate
    outliers: frozenset[int]


def search_without(
    problem: ProblemData,
    region: Region,
    samples: Sequence[Sample],
    guides: Any,
    scaled: str | None,
    outliers: frozenset[int],
    fault: Fault | None,
) -> Search:
    """Return a search that leaves out some samples."""
    seen = [problem.unmeasured(sample) if k in outliers else sample for k, sample in enumerate(samples)]
    return Search(problem, region.box, seen, guides, fault, scaled)


def faults_at_samples(problem: ProblemData, region: Region, hints: Hints, last: int) -> list[Fault | None]:
    """Return the onsets to try, in a log that ends at step `last`; just None if the region is no fault."""
    if not region.after:
        return [None]
    earlier, onsets = problem.region(region.after).box, _onsets(hints.onsets)
    # To an observer, a fault that is still to come may already show in the last sample's outputs.
    at_the_end = [last] if None in onsets and last not in onsets and problem.uncertain_outputs else []
    return [Fault(earlier, onset) for onset in (*onsets, *at_the_end)]


def scenarios(
    problem: ProblemData, region: Region, samples: Sequence[Sample], hints: Hints, scaled: str | None = None
) -> Iterator[Scenario]:
    """Yield candidates for the whole log, until no better one is found."""
    guides, margin = np.array(hints.guides, dtype=float), 1e-5 if scaled else 1e-7

    search = partial(search_without, problem, region, samples, guides, scaled)

    def best_of(faults: Sequence[Fault | None], improved: int) -> Iterator[Scenario]:
        """Yield a first candidate for each fault, and then improve the best few."""
        several = len(faults) > 1
        firsts: dict[Fault | None, Scenario] = {}
        for fault in faults:
            own = search(hints.outliers, fault)
            for candidate in islice(own.candidates(hints.starts, margin=margin), 1 if several else None):
                yield (scenario := Scenario(own, candidate, hints.outliers))
                firsts[fault] = max(firsts.get(fault, scenario), scenario, key=_score)
        for first in sorted(firsts.values(), key=_score, reverse=True)[:improved]:
            best = first
            for best in _with_more_outliers(first, search, margin):
                yield best
            if (several or best is not first) and region.box:
                for candidate in best.search.improve(best.candidate, None, margin):
                    yield best._replace(candidate=candidate)

    last, onsets = len(samples) - 1, _onsets(hints.onsets)
    faults = faults_at_samples(problem, region, hints, last)
    yield from best_of(faults, 1 + len(faults) - len(onsets))
    if region.after and problem.sampling:
        earlier = problem.region(region.after).box
        # The effect of the instant has a kink wherever an input changes, so each input's span has its own guess.
        count = min(max(problem.sampling.rate, 2), _MOST_INSTANTS)
        instants = [(2 * i + 1) / count - 1 for i in range(count)]
        moves = [k for k in onsets if k is not None and k < last]
        between = [Fault(earlier, k + 1, instant) for k in moves for instant in instants]
        yield from best_of(between, _MOST_IMPROVED)


def _with_more_outliers(
    best: Scenario, search: Callable[[frozenset[int], Fault | None], Search], margin: float
) -> Iterator[Scenario]:
    """Yield ever better scenarios, each of which leaves out one more of the samples most to blame."""
    budget = best.search.problem.outliers
    if not budget:
        return
    for _ in range(_MOST_DROPS):
        blame = best.search.blame(best.candidate)
        suspects = [
            k for k in np.argsort(-blame)[:3].tolist() if blame[k] > 0 and budget.allow(best.outliers, k)
        ]
        options = [best]
        for k in suspects:
            own = search(best.outliers | {k}, best.search.fault)
            if fewer := own.again(best.candidate, margin):
                options.append(Scenario(own, fewer, best.outliers | {k}))
        better = max(options, key=_score)
        if _score(better) - _score(best) <= _WORTH_A_DROP * (1 - _score(best)):
            return
        yield (best := better)


def _score(scenario: Scenario) -> float:
    return scenario.candidate.score


def _onsets(ranges: Sequence[tuple[int, int] | None]) -> list[int | None]:
    """Return onsets to try: never, if that is possible, and then steps spread over the ranges."""
    steps = sorted({k for own in ranges if own for k in range(own[0], own[1] + 1)})
    spread = steps[:: max(1, -(-len(steps) // _MOST_ONSETS))]
    return [*([None] if None in ranges else []), *spread]
