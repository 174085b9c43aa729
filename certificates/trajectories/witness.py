"""Turns a candidate into a witness: a trajectory that the checker accepts."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np

from certificates import writer
from certificates.checker.base.errors import Rejected
from certificates.checker.base.records import Inequality
from certificates.checker.base.statement import Interval
from certificates.checker.plant.premises import SamplePremises, premises_of
from certificates.checker.read.statement import read_sample
from certificates.checker.read.witness import read_witness
from certificates.checker.rules import witness as checker
from certificates.replay import checker_opening, fractions
from certificates.trajectories.exact_lp import simplified, solved
from certificates.trajectories.moves import Candidate, Fault, Trajectory
from certificates.trajectories.outwards import Positions, outwards
from certificates.trajectories.scenarios import Hints, Scenario, faults_at_samples, scenarios, search_without
from certificates.trajectories.steering import precision, steered
from certificates.trajectories.trajectory_lp import Search, has_equalities
from exact.base.deadline import time_budget
from exact.base.errors import LimitReached
from exact.base.rational import (
    ONE,
    ZERO,
    Matrix,
    Q,
    Row,
    Vector,
    add,
    apply,
    box_rows,
    dot,
    fraction,
    nearest,
    rational,
    transpose,
)
from exact.lp.combinations import multipliers
from exact.lp.program import Optimal
from exact.lp.solver import maximise
from exact.model.problem import Box, ProblemData, Region, Sample
from exact.model.vertex_models import corners
from exact.support.paths import Path
from float_impl.base.rounding import Array

Witness = dict[str, Any]

_NO_ROOM = -1e-4
"""Down to this score, a candidate may stand for a trajectory that touches its bounds."""
_MARGINS, _MARGINS_OF_A_BOUND = (1e-8, 1e-11, 1e-5, -1e-8), (1e-6, 1e-4)
"""The shares of each bound that a trajectory with a goal leaves unused, in turn."""
_FEW_UNKNOWNS = 60
_HOPELESS = 1e-4
"""No other margin makes up for this share of a box."""
_EXACT_SECONDS = 10.0
"""The processor time for the exact program of one trajectory."""


class Witnesses:
    """Looks for trajectories of one region. `boxes` holds a (lower, upper) for each step, as a guide."""

    def __init__(
        self, problem: ProblemData, region: Region, samples: Sequence[Sample], boxes: Sequence[Any]
    ) -> None:
        self._problem, self.box, self._samples, self._boxes = problem, region.box, samples, boxes
        self._region = region
        self._steps: list[SamplePremises] = []  # the samples that the checker has read so far
        self._exact_affordable = True
        self.followed: Scenario | None = None
        """The scenario of the last witness that came from one."""
        self.farthest_end: Vector | None = None
        """About where the farthest candidate of the last `escape` ended."""
        self._at_step: tuple[Search, Callable[[], Candidate | None]] | None = None

    def guides(self, k: int) -> Sequence[Any]:
        """Return the boxes up to step k."""
        return self._boxes[: k + 1]

    def explain(self, k: int, hints: Hints | None = None, narrowed: bool = False) -> Witness | None:
        """Return a trajectory that reproduces samples 0 to k. If `narrowed`, it is sought around the hints' cells only."""
        hints = hints or Hints(self.guides(k), [self.box])
        region = hints.narrowed(self._region) if narrowed else self._region
        # An equality leaves no room in the noise, so the room is then sought in the disturbance too.
        scaled = "both" if has_equalities(self._problem, self._samples[: k + 1]) else None
        with suppress(LimitReached), np.errstate(all="ignore"):
            for scenario in scenarios(self._problem, region, self._samples[: k + 1], hints, scaled):
                if scenario.candidate.score > _NO_ROOM and (found := self.following(scenario)):
                    return found
        return None

    def following(self, scenario: Scenario, cheaply: bool = False) -> Witness | None:
        """Return the trajectory that follows a candidate, which may be for other bounds, if the checker accepts it.

        If `cheaply`, no exact program is solved.
        """
        old, candidate, outliers = scenario
        search = old
        if old.problem is not self._problem:
            guides = np.stack([old.centre - old.radius, old.centre + old.radius], axis=1)
            search = Search(self._problem, old.box, old.samples, guides, old.fault)
            pairs = zip(old.problem.disturbance, self._problem.disturbance, strict=True)
            factors = [nearest(a / b) if b else 0 for a, b in pairs]
            candidate = replace(candidate, d=candidate.d * np.resize(factors, search.disturbances))
        cases = _cases(Scenario(search, candidate, outliers))
        witnesses = (found | cases for found in self._near(search, candidate, cheaply=cheaply))
        for found in witnesses:
            if self._holds(found, len(search.samples) - 1, None):
                self.followed = scenario
                return found
        return None

    def _near(
        self, search: Search, candidate: Candidate, goal: Vector | None = None, cheaply: bool = False
    ) -> Iterator[Witness]:
        """Yield trajectories with about the candidate's parameters, the cheapest first."""
        bits = precision(search, candidate)
        # A continuous plant's record tells the checker how to enclose its states.
        enclosure = {"slices": search.moves.shape.slices, "bits": bits} if search.moves.shape else {}
        ps = [search.moves.parameters(k, p) for k, p in enumerate(candidate.p)]
        if (cheaply or goal is None or search.has_equalities) and (
            path := steered(search, candidate, ps, bits)
        ):
            yield _record(self._problem, *path) | enclosure
        if cheaply or not self._exact_affordable:
            return
        try:
            for parameters in simplified(ps, self.box):
                paths = solved(search, parameters, candidate.early, bits, goal)
                while path := _within_budget(paths):
                    yield _record(self._problem, *path) | enclosure
        except LimitReached:
            self._exact_affordable = False

    def escape(self, k: int, row: Row, hints: Hints, guess: Positions) -> Witness | None:
        """Return a trajectory that reproduces samples 0 to k and ends with c·x > b."""
        self.farthest_end = None
        with suppress(LimitReached), np.errstate(all="ignore"):
            return next(
                (found for found in self._beyond(k, row, hints, guess) if self._holds(found, k, row)), None
            )
        return None

    def farthest(self, k: int, c: Vector, guess: Positions, enough: float) -> Q | None:
        """Return a value of c·x(k) that some trajectory is confirmed to reach or pass. The search ends at `enough`."""
        if self._at_step is None or len(self._at_step[0].samples) != k + 1:
            search = self._search(k, frozenset(), None)
            self._at_step = search, cache(partial(_fitting, search, [self.box]))
        (search, fitting), goal = self._at_step, np.array(list(map(nearest, c)))
        for margin in _MARGINS_OF_A_BOUND:
            found = []
            with np.errstate(all="ignore"):
                for candidate in outwards(search, goal, margin, guess, fitting):
                    found.append(candidate)
                    if candidate.score >= enough:
                        break
                for witness in (
                    one for own in reversed(found) for one in self._near(search, own, cheaply=True)
                ):
                    with suppress(Rejected):
                        middle, radius, denominator = self._end(witness, k)
                        return (dot(c, map(Q, middle)) - dot(map(abs, c), map(Q, radius))) / denominator
        return None

    def confirmed(self, k: int, row: Row, path: Path) -> Witness | None:
        """Return a discrete plant's trajectory from the ground truth as a witness, if the checker accepts it."""
        if self._problem.plant.ratios:
            return None  # A mean of the vertex models need not be the plant at any parameter value.
        first, *others = corners(self.box)
        ps, ds = [], []
        for sample, (_, motion, d, beta) in zip(self._samples, path.pushes, strict=False):
            sources = zip(motion.transition.sources, self._problem.disturbance_after(sample), strict=True)
            ds.append(tuple(bound * sign * d[i] if sign else ZERO for (i, sign), bound in sources))
            ps.append(apply(transpose([first, *others]), (1 - sum(beta, ZERO), *beta)))
        witness = _record(self._problem, path.start, ps or [first], ds)
        return witness if self._holds(witness, k, row) else None

    def _beyond(self, k: int, row: Row, hints: Hints, guess: Positions) -> Iterator[Witness]:
        """Yield trajectories that end with c·x > b in doubles, the farthest first for each margin."""
        c, b = row
        size = max(map(abs, c)) or ONE
        goal = np.array([nearest(v / size) for v in c])
        # The exact program costs little on a short log, and ends at the very farthest state.
        small = (
            not self._problem.sampling and not self._problem.multiplies_state and k * len(c) <= _FEW_UNKNOWNS
        )
        for number, margin in enumerate(sorted(_MARGINS, key=lambda own: small and own > 0)):
            height = nearest(b / size) + min(0, margin * (abs(nearest(b / size)) + 1e-100))
            found = sorted(
                self._outwards(k, goal, height, margin, hints, guess), key=lambda one: -one.candidate.score
            )
            if found:
                search, best, _ = found[0]
                self.farthest_end = tuple(map(rational, best.x[-1]))
                if best.score < height - _HOPELESS * np.abs(goal) @ search.radius[-1] and not number:
                    return
            # With the bounds widened, a candidate only shows an exact program where to look.
            for scenario in [one for one in found if one.candidate.score >= height][
                : 2 if margin < 0 else None
            ]:
                cheaply = margin > 0 and not scenario.search.has_equalities
                yield from (one | _cases(scenario) for one in self._near(*scenario[:2], c, cheaply))

    def _outwards(
        self, k: int, goal: Array, height: float, margin: float, hints: Hints, guess: Positions
    ) -> list[Scenario]:
        """Return candidates by ever dearer means, until one ends beyond `height`."""
        faults, found = faults_at_samples(self._problem, self._region, hints, k), list[Scenario]()

        def reach(
            search: Search, candidates: Iterable[Candidate], outliers: frozenset[int] = hints.outliers
        ) -> bool:
            found.extend(Scenario(search, candidate, outliers) for candidate in candidates)
            return any(one.candidate.score > height for one in found)

        searches = [self._search(k, hints.outliers, fault) for fault in faults]
        if guess and faults == [None]:
            fitting = partial(_fitting, searches[0], hints.starts)
            if reach(searches[0], outwards(searches[0], goal, margin, guess, cache(fitting))):
                return found
        for search in searches:
            if reach(
                search,
                islice(search.candidates(hints.starts, goal, margin), 1 if len(searches) > 1 else None),
            ):
                return found
        # Climb from parameters, outliers and an onset that are known to fit the log.
        known = scenarios(self._problem, self._region, self._samples[: k + 1], hints)
        best = max(found, key=lambda one: one.candidate.score, default=None) if len(searches) > 1 else None
        has_choices = searches[0].is_uncertain or self._problem.has_cases(self._region)
        if has_choices and (
            start := best or next((one for one in known if one.candidate.score > _NO_ROOM), None)
        ):
            reach(
                start.search,
                outwards(start.search, goal, margin, {}, lambda: start.candidate),
                start.outliers,
            )
        return found

    def last_state(self, witness: Witness, k: int) -> Vector:
        """Return where a witness ends: exactly, or for a continuous plant the middle of its enclosure."""
        middle, _, denominator = self._end(witness, k)
        return tuple(Q(v, denominator) for v in middle)

    def _end(self, witness: Witness, k: int) -> checker.Ball:
        """Return the last state of a witness, as the checker finds it."""
        statement = checker_opening(self._problem).statement
        for i in range(len(self._steps), k + 1):
            record = writer.plain(writer.sample_record(self._problem, i, self._samples[i]))
            self._steps.append(premises_of(statement, read_sample(record, statement, i)))
        box = [Interval(*ends) for ends in fractions(self.box)]
        earlier = statement.regions[self._region.after] if self._region.after else None
        record = read_witness(writer.plain(witness), statement)
        return checker.witness(statement, box, self._steps[: k + 1], record, earlier)

    def _holds(self, witness: Witness, k: int, row: Row | None) -> bool:
        """Tell whether the checker accepts the witness, and finds that it ends with c·x > b if a row is given."""
        try:
            state = self._end(witness, k)
        except (Rejected, LimitReached):
            return False
        if row is None:
            return True
        c, b = row
        return checker.breaks(state, Inequality(tuple(map(fraction, c)), fraction(b)))

    def _search(self, k: int, outliers: frozenset[int], fault: Fault | None) -> Search:
        guides = np.array(self.guides(k), dtype=float)
        return search_without(
            self._problem, self._region, self._samples[: k + 1], guides, None, outliers, fault
        )


def _fitting(search: Search, starts: Sequence[Box]) -> Candidate | None:
    return next((candidate for candidate in search.candidates(starts) if candidate.score > 0), None)


def _cases(scenario: Scenario) -> Witness:
    """Return the keys of a witness for its outliers and its onset."""
    search, candidate, outliers = scenario
    cases: Witness = {"outliers": sorted(outliers)} if outliers else {}
    if search.fault and search.fault.onset is not None:
        cases["onset"] = search.fault.onset
    if candidate.early:
        cases["early"] = candidate.early
    return cases


def _within_budget(paths: Iterator[Trajectory]) -> Trajectory | None:
    with time_budget(_EXACT_SECONDS):
        return next(paths, None)


def _reversed(row: Row) -> Row:
    """Return c·x ≥ b, as a row, given c·x ≤ b."""
    c, b = row
    return tuple(-v for v in c), -b


def _record(problem: ProblemData, x0: Vector, p: Sequence[Vector], d: Sequence[Vector]) -> Witness:
    record: Witness = {"x0": x0, "p": p if len(set(p)) > 1 else p[:1], "d": d}
    if any(centre := problem.centres.disturbance):
        record["d"] = [add(row, centre * (len(row) // len(centre))) for row in d]
    if zonotope := problem.initial.zonotope:
        record["weights"] = _coordinates(*zonotope, x0)
    if points := problem.initial.vertices:
        weights = multipliers([((*v, ONE), ZERO) for v in points], (*x0, ONE))
        record["weights"] = weights or [ZERO] * len(points)
    return record


def _coordinates(centre: Vector, G: Matrix, x: Vector) -> Sequence[Q]:
    """Return ξ with |ξ| ≤ 1 and centre + G ξ = x; zeros if there is none."""
    count = len(G[0])
    rows = list(box_rows((-ONE,) * count, (ONE,) * count))
    for g, target in zip(G, add(x, centre, -ONE), strict=True):
        rows += [(g, target), _reversed((g, target))]
    answer = maximise(rows, (ZERO,) * count)
    return answer.point if isinstance(answer, Optimal) else [ZERO] * count
