"""A candidate trajectory, and the plant's moves along it with their slopes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from exact.base.rational import ZERO, Matrix, Q, Vector, rational
from exact.model.point_sampling import sampled_across, sampled_at
from exact.model.problem import Box, ProblemData, Sample
from exact.model.shape import Shape
from float_impl.base.rounding import Array, doubles

_DIFFERENCE = 2.0**-12
"""The step in a scaled unknown for a finite difference."""
_GRID = 2**40
"""A scaled unknown is rounded to a multiple of 1/_GRID."""
_BITS = 150


@dataclass(frozen=True)
class Candidate:
    """States and parameters scaled to [−1, 1], one row a sample; disturbances scaled by their bounds, one row a move."""

    x: Array
    p: Array
    d: Array
    instant: Array
    """When the fault sets in, with the move before its onset scaled to [−1, 1]. Empty unless that is between samples."""
    score: float
    multipliers: Sequence[Array] = ()
    """For each step, the program's duals on its strips."""
    normals: Sequence[Array] = ()
    """For each move, those on its dynamics."""

    @property
    def early(self) -> Q:
        """The share of the move before the onset for which the fault already acts."""
        if not self.instant.size:
            return ZERO
        share = (1 - self.instant[0]) / 2
        return Q(min(max(round(share * _GRID), 1), _GRID - 1), _GRID)


class Trajectory(NamedTuple):
    """The first state, and the parameters and the disturbance of each step, all exact."""

    x0: Vector
    parameters: list[Vector]
    disturbances: list[Vector]


class Fault(NamedTuple):
    """The parameters lie in `earlier` before the step `onset`, or always if that is None."""

    earlier: Box
    onset: int | None
    instant: float | None = None
    """For a fault between samples, the first guess at a candidate's `instant`."""


class Dynamics(NamedTuple):
    """x(k+1) = A x(k) + G d(k) + drift, with |d| ≤ 1."""

    A: Array
    G: Array
    drift: Array


class Slopes(NamedTuple):
    """The columns of ∂x(k+1)/∂p(k), and for the move in which a fault sets in, those in p(k+1) and the instant."""

    own: list[Array]
    after: list[Array]
    instant: list[Array]


class Moves:
    """The maps from each sample to the next, for parameters in `box` or, before a fault, in its earlier box."""

    def __init__(
        self, problem: ProblemData, box: Box, samples: Sequence[Sample], fault: Fault | None
    ) -> None:
        self._problem, self._box, self._samples, self._fault = problem, box, samples, fault
        self.onset = 0 if fault is None else len(samples) if fault.onset is None else fault.onset
        self.shape = Shape.of(problem) if problem.sampling else None
        slices = self.shape.slices if self.shape else 1
        self.bounds = [problem.disturbance_after(sample) * slices for sample in samples]
        """The disturbance's half-widths in each move."""
        self.plants = [problem.plant_at(sample.signals) for sample in samples]
        self._inputs = [doubles([sample.u])[0] for sample in samples]
        self._scale = (
            doubles(self.bounds) if problem.signal_bounds else [doubles(self.bounds[:1])[0]] * len(samples)
        )
        # Moves with the same plant and period share their matrices. Each is known by the first such move.
        self._periods = [problem.period(*pair) if self.shape else None for pair in pairwise(samples)]
        firsts: dict[tuple[int, Q | None], int] = {}
        self._alike = [firsts.setdefault((id(self.plants[k]), own), k) for k, own in enumerate(self._periods)]
        self.kinds = len(firsts)
        """The number of different moves."""
        self._exact: dict[tuple[bool, bytes], Vector] = {}
        self._last: dict[int, tuple[Vector, int, Matrix]] = {}
        self._rounded: dict[tuple[int, bool, bytes], Array] = {}
        self._slopes: dict[tuple[int, bool, bytes], list[Array]] = {}

    def parameters(self, k: int, scaled: Array) -> Vector:
        """Return exact parameter values inside the box of step k."""
        key = (k < self.onset, scaled.tobytes())
        if key not in self._exact:
            box = self._fault.earlier if self._fault and k < self.onset else self._box
            shares = map(rational, (np.clip(scaled, -1, 1) * _GRID).round() / _GRID)
            self._exact[key] = tuple(
                (low + high + (high - low) * share) / 2
                for (low, high), share in zip(box, shares, strict=True)
            )
        return self._exact[key]

    def matrix(self, k: int, p: Sequence[Vector], early: Q, bits: int) -> Matrix:
        """Return [A B L offset] from sample k to the next, given the parameters `p` at both."""
        now, after = p
        if self._has_onset(k):
            return sampled_across(self._shape_of(k), now, after, early, bits)
        last_p, last_bits, M = self._last.get(self._alike[k], ((), None, ()))
        if (last_p, last_bits) != (now, bits):
            M = sampled_at(self._shape_of(k), now, bits) if self.shape else self.plants[k].at(now)
            self._last[self._alike[k]] = now, bits, M
        return M

    def _shape_of(self, k: int) -> Shape:
        period = self._periods[k]
        assert self.shape is not None and period is not None
        return self.shape.lasting(period)

    def _key(self, k: int, scaled: Array) -> tuple[int, bool, bytes]:
        return self._alike[k], k < self.onset, scaled.tobytes()

    def _plain_move(self, k: int, scaled: Array) -> Array:
        """Return [A B L offset] in doubles, for a move in which no fault sets in."""
        if (key := self._key(k, scaled)) not in self._rounded:
            p = self.parameters(k, scaled)
            self._rounded[key] = doubles(self.matrix(k, [p, p], ZERO, _BITS))
        return self._rounded[key]

    def split(self, k: int, along: Candidate) -> Dynamics:
        """Return A, the generators and the drift at step k, in doubles."""
        if self._has_onset(k):
            p = [self.parameters(i, along.p[i]) for i in (k, k + 1)]
            M = doubles(self.matrix(k, p, along.early, _BITS))
        else:
            M = self._plain_move(k, along.p[k])
        u, n = self._inputs[k], self._problem.n
        first_L = n + len(u)
        A, B, L, offset = M[:, :n], M[:, n:first_L], M[:, first_L:-1], M[:, -1]
        return Dynamics(A, L * self._scale[k], B @ u + offset)

    def slopes(self, k: int, around: Candidate) -> Slopes:
        """Return the slopes of x(k+1) in the scaled unknowns."""
        if not self._has_onset(k):
            if (key := self._key(k, around.p[k])) not in self._slopes:
                self._slopes[key] = differences(partial(self._plain_move, k), around.p[k])
            w = np.concatenate([around.x[k], self._inputs[k], self._scale[k] * around.d[k], [1]])
            return Slopes([M @ w for M in self._slopes[key]], [], [])

        def image(along: Candidate) -> Array:
            A, G, drift = self.split(k, along)
            return np.asarray(A @ around.x[k] + G @ around.d[k] + drift)

        def in_parameters(i: int) -> list[Array]:
            def with_row(row: Array) -> Array:
                p = around.p.copy()
                p[i] = row
                return image(replace(around, p=p))

            return differences(with_row, around.p[i])

        in_instant = differences(lambda instant: image(replace(around, instant=instant)), around.instant)
        return Slopes(in_parameters(k), in_parameters(k + 1), in_instant)

    def _has_onset(self, k: int) -> bool:
        """Tell whether the fault sets in strictly between sample k and the next."""
        return self._fault is not None and self._fault.instant is not None and k + 1 == self.onset


def differences(function: Callable[[Array], Array], p: Array) -> list[Array]:
    """Return a function's slope in each scaled unknown, by differences towards the middle of the box."""
    moves = np.diag(np.where(p > 0, -_DIFFERENCE, _DIFFERENCE))
    at_p = function(p)
    return [(function(p + move) - at_p) / move[r] for r, move in enumerate(moves)]
