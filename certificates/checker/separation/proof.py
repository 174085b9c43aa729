"""A separation: for each plant that keeps the margin and each other region, a weight w on the outputs that tells them apart.

If w·y is below a threshold for all plants of one box, and at least that for all of another, then a log of the first shows
that the plant is not in the second. Boxes are halved until each pair has such a test.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from ..base.errors import Rejected, require
from ..base.rationals import Number, dot
from ..base.records import Experiment, Pairing, PairProof, ParameterCut, Weights
from ..base.statement import Box, Interval, Sample, Statement
from ..rules.frames import Frame
from .margin import cells
from .response import Response, highest, ranges, response


class Test(NamedTuple):
    """No plant of some box has w·y below the threshold."""

    w: list[Number]
    threshold: Fraction


class Halves(NamedTuple):
    """The tests for the two halves of the plant's box, or of the `other` region's."""

    other: bool
    below: "Test | Halves"
    above: "Test | Halves"


def require_separable(statement: Statement) -> None:
    """Require a statement to which these rules apply."""
    require(
        statement.plant and statement.period is not None and not statement.row_bounds,
        "a separation needs fixed matrices and a period, and bounds that do not change",
    )
    require(statement.inputs and len(statement.regions) > 1, "a separation needs an input and two regions")
    require(
        not statement.outliers and not statement.after, "a separation can have neither outliers nor a fault"
    )


class Separation:
    """An experiment, and the pairs that have been proved of it."""

    def __init__(self, statement: Statement, start: Frame, experiment: Experiment) -> None:
        require_separable(statement)
        self.statement, self.experiment, self._start = statement, experiment, start
        self.plants = {name: cells(statement, name, experiment.margin) for name in statement.regions}
        require(all(self.plants.values()), "the margin leaves no plant of some region")
        self.pairings = [
            Pairing(name, box, other)
            for name, boxes in self.plants.items()
            for box in boxes
            for other in statement.regions
            if other != name
        ]
        self._tests: list[Test | Halves] = []
        self._response = cache(lambda box: response(statement, start, list(box), experiment))
        self.outputs: dict[str, list[Interval]] = {}
        """For each region, the range of each output at each sample."""

    @property
    def steps(self) -> int:
        """The number of its last sample."""
        return len(self.experiment.u) - 1

    @property
    def complete(self) -> bool:
        """Whether every pair is proved."""
        return len(self._tests) == len(self.pairings)

    def response(self, box: Box) -> Response:
        """Return the outputs of a box of plants."""
        return self._response(tuple(box))

    def take(self, proof: PairProof) -> None:
        """Check the next pair."""
        require(
            not self.complete and proof.pairing == self.pairings[len(self._tests)],
            "this is not the next pair, or not the box that the margin leaves",
        )
        (_, box, other), parts, leaves = proof.pairing, iter(proof.parts), list[Box]()
        self._tests.append(self._tree(box, self.statement.regions[other], parts, leaves))
        require(next(parts, None) is None, "a pair has too many parts")
        # The other region's leaves cover it, as those of any earlier pair do.
        each = zip(*(ranges(self.response(list(own))) for own in set(map(tuple, leaves))), strict=True)
        around = [Interval(min(low for low, _ in own), max(high for _, high in own)) for own in each]
        known = zip(around, self.outputs.get(other, around), strict=True)
        self.outputs[other] = [Interval(max(a.low, b.low), min(a.high, b.high)) for a, b in known]

    def _tree(
        self, box: Box, other: Box, parts: Iterator[ParameterCut | Weights], leaves: list[Box]
    ) -> Test | Halves:
        part = next(parts, None)
        if part is None:
            raise Rejected("a pair has too few parts")
        if isinstance(part, Weights):
            leaves.append(other)
            return self.test(box, other, part)
        require(self.statement.constant, "boxes may be divided only if the parameters are constant")
        pairs = [
            (box, half) if part.other else (half, other)
            for half in halves(other if part.other else box, part)
        ]
        return Halves(part.other, *(self._tree(*pair, parts, leaves) for pair in pairs))

    def test(self, box: Box, other: Box, weights: Weights) -> Test:
        """Require that w·y is lower for each plant of `box` than for any of `other`."""
        most = highest(self.response(box), self._start, weights.w, weights.on_start)
        least = -highest(self.response(other), self._start, [-v for v in weights.w], weights.on_other_start)
        require(most < least, "the weights do not tell two boxes apart")
        return Test(weights.w, least)

    def inputs(self, k: int) -> list[Fraction]:
        """Return the inputs from sample k to the next, one after the other."""
        u, statement = self.experiment.u[k], self.statement
        return u * (statement.inputs * statement.rate // len(u))

    def require_inputs(self, k: int, sample: Sample) -> None:
        """Require that a sample has the experiment's inputs, as far as they bear on samples 0 to N."""
        count = (
            len(sample.u)
            if k < self.steps
            else self.statement.inputs * (k == self.steps and _has_D(self.statement))
        )
        require(
            not count or sample.u[:count] == self.inputs(k)[:count],
            f"the inputs of sample {k} are not the separation's",
        )

    def ruled_out(self, samples: Sequence[Sample]) -> set[str]:
        """Return the regions that samples 0 to N contradict. Those must have the experiment's inputs."""
        y = [v for sample in samples for v in sample.y]
        return {
            pairing.other
            for pairing, tree in zip(self.pairings, self._tests, strict=False)
            if _contradicts(tree, y)
        }


def halves(box: Box, cut: ParameterCut) -> list[Box]:
    """Return the parts of a box below and above a cut."""
    low, high = box[cut.axis]
    require(low < cut.at < high, "a cut must pass through its box")
    return [
        [*box[: cut.axis], half, *box[cut.axis + 1 :]]
        for half in (Interval(low, cut.at), Interval(cut.at, high))
    ]


def _has_D(statement: Statement) -> bool:
    assert statement.plant is not None
    return any(any(row[statement.n : -1]) for term in statement.plant.outputs for row in term)


def _contradicts(tree: Test | Halves, y: Sequence[Fraction | None]) -> bool:
    """Tell whether y rules out the whole of the other region's box: both of its halves, or by either half of the plant's."""
    if isinstance(tree, Halves):
        return (all if tree.other else any)(_contradicts(half, y) for half in (tree.below, tree.above))
    used = [(weight, v) for weight, v in zip(tree.w, y, strict=True) if weight]
    measured = [v for _, v in used if v is not None]
    return len(measured) == len(used) and dot([weight for weight, _ in used], measured) < tree.threshold


def largest(outputs: Mapping[str, Sequence[Interval]], count: int) -> list[Fraction]:
    """Return a bound on each of so many outputs, in any region and at any sample."""
    return [
        max(max(-low, high) for own in outputs.values() for low, high in own[j::count]) for j in range(count)
    ]
