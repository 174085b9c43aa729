"""Inputs for whole regions: design them for a few pairs of plants, and add the pairs that they fail to tell apart."""

import random
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from certificates.checker.base import records as stated
from certificates.checker.base.matrices import Matrix
from certificates.checker.separation.proof import Separation
from certificates.identifying.linearising import exact_box
from certificates.records import PairRecord
from certificates.replay import checker_opening
from certificates.separating.input_design import InputDesign, Plants
from certificates.separating.pair_proofs import PairProver, TooClose
from certificates.separating.prediction import Predictor
from certificates.separating.weights import Weigher
from exact.base.deadline import TimeUp, check_limit, share_of_limit, until
from exact.base.errors import LimitReached
from exact.base.rational import Q, Vector, rational
from exact.model.problem import Box, ProblemData
from exact.model.shape import middle, uncertain
from exact.model.vertex_models import corners
from float_impl.base.rounding import Array

_PROGRAMS = 5000
"""For the first design. Each later one, with further pairs, has a fifth of that."""
_MOST_STARTS = 400
_ROOM_FOR_KNOWN_PLANTS, _ROOM = 5e-4, 0.04
"""The share more than they need that pairs of plants get, so that the boxes around them have tests too."""
_DESIGNS, _PROOFS = 10, 5
_TRIED_PLANTS, _REFINEMENTS = 24, 16
_DEGREES = (1, 4, 3, 2)
"""By the number of uncertain parameters."""


class Close(NamedTuple):
    """Two plants of a pairing, and the factor on the noise at which they fit one log."""

    factor: float
    pairing: stated.Pairing
    plants: Plants


class Found(NamedTuple):
    """An experiment with each pair's tests, and the two regions that come closest under it."""

    experiment: stated.Experiment
    pairs: list[PairRecord]
    closest: stated.Pairing


def point(p: Vector) -> Box:
    """Return the box of one plant."""
    return tuple((v, v) for v in p)


class InputSearch:
    """Samples 0 to `steps` of one problem, with so many `blocks` of inputs in each step."""

    def __init__(
        self, problem: ProblemData, steps: int, margin: Mapping[str, Fraction], effort: float, blocks: int = 1
    ) -> None:
        self.problem, self._margin, self._effort, self._steps = problem, margin, effort, steps
        self._predictor, self._weigher = Predictor(problem, steps, blocks), Weigher(problem, steps + 1)
        self.no_input = np.zeros(self._predictor.unknowns)
        free = np.arange(len(self.no_input)) < steps * problem.inputs
        self.design = InputDesign(self._predictor, self._weigher, free, problem.inputs)
        self._uncertain = max(len(uncertain(region.box)) for region in problem.regions)
        self._random = random.Random(0)
        self.pairings = self.separation(self.experiment(self.no_input)).pairings

    def experiment(self, u: Array) -> stated.Experiment:
        """Return the experiment with these inputs, rounded to a few binary digits."""
        unit = 2.0 ** (np.frexp(np.abs(u).max())[1] - 16)
        return self.experiment_with(
            [
                list(map(Fraction, row))
                for row in (np.round(u / unit) * unit).reshape(self._steps + 1, -1).tolist()
            ]
        )

    def experiment_with(self, u: Matrix) -> stated.Experiment:
        """Return the experiment with exactly these inputs, a row for each sample."""
        return stated.Experiment(
            u, self._margin, _DEGREES[min(self._uncertain, len(_DEGREES) - 1)], self._predictor.slices
        )

    def separation(self, experiment: stated.Experiment) -> Separation:
        """Return the checker's view of an experiment."""
        return Separation(*checker_opening(self.problem), experiment)

    def boxes(self, pairing: stated.Pairing) -> Plants:
        """Return the two boxes of a pairing."""
        return Plants(exact_box(pairing.box), self.problem.region(pairing.other).box)

    def quiet_outputs(self, box: Box, u: Array) -> list[Vector]:
        """Return about the outputs from the middle of the initial box and of all bounds, a row for each sample."""
        centre = self._predictor.predict(box, u).under(u).centre
        return [tuple(map(rational, row)) for row in centre.reshape(self._steps + 1, -1).tolist()]

    # Which plants come closest

    def _factor(self, pairing: stated.Pairing, plants: Plants, u: Array) -> Close:
        found = self.design.distance(plants, u)
        return Close(found.factor if found else np.inf, pairing, plants)

    def likely(self, pairing: stated.Pairing) -> Iterator[Plants]:
        """Yield pairs of single plants: the nearest, the middles, some corners, and then random ones."""
        box, other = self.boxes(pairing)
        near = _nearest(box, _nearest(other, middle(box)))
        yield Plants(point(near), point(_nearest(other, near)))
        yield Plants(point(middle(box)), point(middle(other)))
        if uncertain(box) or uncertain(other):
            for first, second in islice(product(corners(box), corners(other)), _TRIED_PLANTS // 2):
                yield Plants(point(first), point(second))
            for _ in range(_TRIED_PLANTS):
                yield Plants(*(point(self._around(own, middle(own), Q(1, 2))) for own in (box, other)))

    def _around(self, box: Box, p: Vector, share: Q) -> Vector:
        moved = (
            v + share * (high - low) * Q(self._random.randint(-1024, 1024), 1024)
            for v, (low, high) in zip(p, box, strict=True)
        )
        return _nearest(box, tuple(moved))

    def closest_plants(self, pairing: stated.Pairing, u: Array) -> Close:
        """Return the two single plants of a pairing whose outputs seem to come closest."""
        boxes = self.boxes(pairing)
        worst = min(
            (self._factor(pairing, own, u) for own in dict.fromkeys(self.likely(pairing))), key=_factor
        )
        for turn in range(_REFINEMENTS if any(map(uncertain, boxes)) and worst.factor else 0):
            near = (
                self._around(box, middle(own), Q(1, 4 + 2 * turn))
                for box, own in zip(boxes, worst.plants, strict=True)
            )
            worst = min(worst, self._factor(pairing, Plants(*map(point, near)), u), key=_factor)
        return worst

    def closest(self, u: Array) -> list[Close]:
        """Return what comes closest in each pairing, the closest first.

        Parameters that vary count with their whole boxes.
        """
        if self.problem.constant_parameters:
            return sorted((self.closest_plants(own, u) for own in self.pairings), key=_factor)
        return sorted((self._factor(own, self.boxes(own), u) for own in self.pairings), key=_factor)

    # Proving and designing

    def proved(self, experiment: stated.Experiment) -> list[PairRecord]:
        """Return each pair's tests. Raises `TooClose` or `LimitReached` if there are none."""
        u = in_doubles(experiment)

        def overlap(plants: Plants) -> bool:
            return (found := self.design.distance(plants, u)) is not None and found.factor <= 1

        return PairProver(self.separation(experiment), self._weigher, overlap, self._effort).records()

    def found(self, limit: float) -> Found:
        """Return inputs within the limit, with their proof. Raises `LimitReached`, which says why there are none."""
        constant, pairs = self.problem.constant_parameters, dict[Plants, stated.Pairing]()
        for pairing in self.pairings:
            for plants in islice(self.likely(pairing), 2) if constant else [self.boxes(pairing)]:
                if plants[::-1] not in pairs:
                    pairs[plants] = pairing
        room, u, why = (
            _ROOM if self._uncertain else _ROOM_FOR_KNOWN_PLANTS,
            None,
            "no test was found for some plants",
        )
        for _ in range(_PROOFS):
            for _ in range(_DESIGNS):
                u = self._designed(list(pairs), u, room)
                missed = (
                    [own for own in self.closest(u) if own.factor < 1 + room / 2 and own.plants not in pairs]
                    if constant and self._uncertain
                    else []
                )
                if not missed:
                    break
                pairs |= {own.plants: own.pairing for own in missed}
            assert u is not None and self.design.binding is not None
            peak, closest = float(np.abs(u).max()), pairs[self.design.binding]
            experiment = self.experiment(u * min(1, limit * (1 - 1e-4) / (peak or 1)))
            try:
                return Found(experiment, self.proved(experiment), closest)
            except TooClose as failure:
                pairs[failure.plants] = failure.pairing
            except TimeUp:
                raise
            except LimitReached as error:
                why = str(error)
            if peak > limit:
                raise LimitReached(
                    f"the least peak that was found is about {peak:.4g}, for {closest.name} and {closest.other}"
                )
            room = max(2.5 * room, 0.005)
        raise LimitReached(why)

    def _designed(self, pairs: Sequence[Plants], earlier: Array | None, room: float) -> Array:
        """Return the best inputs from many starts, among them the `earlier` ones. The last program solved is theirs."""
        design, best = self.design, None
        end = design.programs + self._effort * _PROGRAMS / (1 if earlier is None else 5)

        def attempt(start: Array | None) -> None:
            nonlocal best
            found = None if start is None else design.descend(pairs, start, room)
            if found is not None and (best is None or np.abs(found).max() < np.abs(best).max()):
                best = found

        attempt(self.no_input)
        if earlier is not None and earlier.any():
            attempt(design.grown(pairs, earlier, 2.0))
        try:
            with until(share_of_limit(0.3)):
                for _ in range(round(_MOST_STARTS * self._effort / 4) + 1):
                    if (best is not None and not best.any()) or design.programs > end:
                        break
                    for start in design.starts(best):
                        attempt(design.grown(pairs, start, 1e-3 if best is None else np.abs(best).max()))
        except TimeUp:
            check_limit()
        if best is None:
            raise LimitReached(
                "no input was found that tells some plants apart; more --steps or a wider --margin may help"
            )
        again = design.descend(pairs, best, room)
        return best if again is None else again


def in_doubles(experiment: stated.Experiment) -> Array:
    """Return all the inputs, one after the other."""
    return np.array([float(v) for row in experiment.u for v in row])


def _factor(close: Close) -> float:
    return close.factor


def _nearest(box: Box, p: Vector) -> Vector:
    return tuple(min(max(v, low), high) for v, (low, high) in zip(p, box, strict=True))
