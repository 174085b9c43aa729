"""Seeks inputs with a small peak that tell some pairs of plants apart.

With a weight w for each pair, the least peak is a linear program; with the inputs fixed, so is each best weight. The two
take turns. That finds a local optimum, so it starts from many inputs.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from certificates.separating.prediction import Predictor
from certificates.separating.weights import Distance, Weigher
from exact.base.deadline import check_limit
from exact.model.problem import Box
from float_impl.base.highs import FloatProgram, SparseRows
from float_impl.base.rounding import Array

_TURNS, _GROWTHS = 15, 14


class Plants(NamedTuple):
    """Two plants, each as a box of one point; or two boxes in which the parameters vary."""

    first: Box
    second: Box


class InputDesign:
    """`free` marks the inputs that may be chosen; the others are 0. Each sample has so many `channels`."""

    def __init__(
        self, predictor: Predictor, weigher: Weigher, free: NDArray[np.bool_], channels: int
    ) -> None:
        self._predictor, self._weigher, self._free, self._channels = predictor, weigher, free, channels
        self._random = np.random.default_rng(0)
        self.programs = 0
        """How many have been solved."""
        self.binding: Plants | None = None
        """The pair that has held the peak up most, in the last program."""

    def distance(self, plants: Plants, u: Array) -> Distance | None:
        """Return how far apart their outputs are."""
        check_limit()
        self.programs += 1
        return self._weigher.distance(*(self._predictor.predict(box, u).under(u) for box in plants))

    def starts(self, best: Array | None) -> Iterator[Array]:
        """Yield inputs of peak 1: the best so far with some signs changed, random signs, noise, and square waves."""
        random, steps = self._random, np.arange(len(self._free) // self._channels)[:, None]
        if best is not None and best.any():
            yield best / np.abs(best).max() * np.where(random.random(len(best)) < 0.2, -1, 1)
        yield random.choice([-1.0, 1.0], len(self._free)) * self._free
        yield random.uniform(-1, 1, len(self._free)) * self._free
        frequencies, phases = np.pi * random.random((2, self._channels)) * [[1], [2]]
        yield np.sign(np.cos(frequencies * steps + phases)).ravel() * self._free

    def grown(self, pairs: Sequence[Plants], u: Array, size: float) -> Array | None:
        """Return the least of some multiples of u, from about `size` on, that tells all the pairs apart."""
        size *= self._random.uniform(0.5, 1.5)
        for _ in range(_GROWTHS):
            if all((found := self.distance(own, size * u)) and found.factor > 1.001 for own in pairs):
                return size * u
            size *= 3
        return None

    def descend(self, pairs: Sequence[Plants], u: Array, room: float) -> Array | None:
        """Return the inputs at which the turns end. Each pair has that share more than it needs."""
        found = None
        for _ in range(_TURNS):
            distances = [own for plants in pairs if (own := self.distance(plants, u)) and own.w.any()]
            if len(distances) < len(pairs) or (lower := self._least(pairs, distances, u, room)) is None:
                break
            settled = (
                found is not None and abs(np.abs(lower).max() - np.abs(u).max()) <= 1e-4 * np.abs(u).max()
            )
            found = u = lower
            if settled:
                break
        return found

    def _least(
        self, pairs: Sequence[Plants], distances: Sequence[Distance], near: Array, room: float
    ) -> Array | None:
        """Minimise the peak t subject to |u| ≤ t and, for each pair, with a bound a_g on each generator that u moves:

        w·(centre₂(u) − centre₁(u)) ≥ (1 + room)·(the spread of both along w + Σ a_g),      a_g ≥ |w·generator_g(u)|
        """
        count, scale = len(near), np.abs(near).max() or 1.0
        rows, moved = [], []
        for plants, (_, w, on_starts, _) in zip(pairs, distances, strict=True):
            first, second = (self._predictor.predict(box, near) for box in plants)
            spread = 2 * np.abs(w) @ self._weigher.noise
            spread += self._weigher.spread(w @ first.G, on_starts[0]) + self._weigher.spread(
                -w @ second.G, on_starts[1]
            )
            gap = w @ (second.centre - first.centre)
            size = abs(spread) + 1e-4 * (abs(gap[0]) + scale * np.abs(gap[1:]).sum()) + 1e-100
            rows.append(np.append(gap[0] - spread - room * size, scale * gap[1:]) / size)
            along = np.vstack([np.tensordot(w, own.by_inputs, 1) for own in (first, second)])
            moved.append(along[np.abs(along).any(axis=1)] * np.append(1, np.full(count, scale)) / size)
        needs, generators = np.array(rows), np.vstack(moved)
        owners = np.repeat(np.eye(len(pairs)), list(map(len, moved)), axis=1)
        on_u, on_a, extra = np.eye(count), np.eye(len(generators)), len(generators)
        # The variables are u, t and the a_g.
        blocks = [(-needs[:, 1:], np.zeros((len(needs), 1)), (1 + room) * owners, needs[:, 0])]
        for sign in (1, -1):
            blocks.append((sign * on_u, -np.ones((count, 1)), np.zeros((count, extra)), np.zeros(count)))
            blocks.append((sign * generators[:, 1:], np.zeros((extra, 1)), -on_a, -sign * generators[:, 0]))
        M, high = (
            np.vstack([np.hstack(own[:3]) for own in blocks]),
            np.concatenate([own[3] for own in blocks]),
        )
        limit = np.concatenate([np.where(self._free, np.inf, 0), np.full(1 + extra, np.inf)])
        program = FloatProgram([(0, SparseRows.of(M, np.full(len(M), -np.inf), high))], -limit, limit)
        self.programs += 1
        if program.maximise(-np.eye(1, len(limit), count)[0]) is None:
            return None
        self.binding = pairs[int(program.duals[: len(pairs)].argmax())]
        return np.asarray(scale * program.point[:count])
