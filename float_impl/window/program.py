"""The linear program over a window of steps, whose duals become chains of facts.

Each frame's state is scaled to its box: x = centre + radius ∘ ξ. The variables z, all in [−1, 1], are ξ at the
oldest frame and the w of each `LinearMove`; every later state is an affine function of them. The rows are

    cuts        each frame's own facts, H x ≤ h; the two sides of a strip are one row
    boxes       |ξ| ≤ 1 at each later frame; the other rows nearly imply these, so they are lazy
    envelopes   |ζ − ξ⁻_l| ≤ 1 − δ_i  and  |ζ + ξ⁻_l| ≤ 1 + δ_i, McCormick's for ζ = δ_i ξ⁻_l

Nothing here has to be rigorous: `chain_bounds` gives a true bound for any multipliers.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exact.model.facts import Proof
from float_impl.base.frames import Frame, centres, radii
from float_impl.base.rounding import Array
from float_impl.window.chains import Chains, Stack, chain_bounds, starts
from float_impl.window.compiled import compiled, kernel
from float_impl.window.moves import Moves, chain_proofs, moves_of
from float_impl.window.simplex import Budget, Indices, Simplex
from float_impl.window.stage import LinearMove

# The envelopes as coefficients on (ξ⁻, δ, ζ) of four rows that are at most 1.
_ENVELOPE = np.array([[-1, 1, 1], [1, 1, -1], [1, -1, 1], [-1, -1, -1]], dtype=float)
_BOX, _ENVELOPE_ROW = -1, -2
_LARGEST_ENTRY = 100.0
_ROUNDING = 1e-13
"""A part of a normal that is this small, against what it was summed from, is dropped."""


class _Stages(NamedTuple):
    """The frames' boxes and stages, newest first. Stage t leads to frame t."""

    centre: Array
    radius: Array
    A: Array
    f: Array
    columns: Array
    first_column: Indices
    products: Array
    first_product: Indices


class _Sources(NamedTuple):
    """Where the program's rows come from, oldest frame first."""

    age: Indices
    """The frame on whose state the row acts."""
    cut: Indices
    """Its place among the stack's rows, or `_BOX` or `_ENVELOPE_ROW`. A strip's lower side is at the next place."""
    state: Indices
    """For those, the coordinate on which it acts."""
    factor: Array
    """A cut is its fact times this; any other row has this coefficient on its coordinate of x."""
    strip: NDArray[np.bool_]
    """Whether a cut has a lower side too."""


class Supports(NamedTuple):
    """Bounds on some directions at the newest frame."""

    values: Array
    errors: Array
    chains: Chains
    moves: Moves


class Window:
    """The program for `frames`, newest first, and the `stages` between them."""

    def __init__(
        self, frames: Sequence[Frame], stages: Sequence[LinearMove], budget: Budget | None = None
    ) -> None:
        # The newest box is cited like any other fact; the older ones are charged by `carry`.
        self._frames = [frames[0].with_box(), *frames[1:]]
        self._stack = stack = Stack.of(self._frames)
        n = stack.rows.shape[1]
        columns, products = [stage.columns for stage in stages], [stage.products for stage in stages]
        self._stages = joined = _Stages(
            centres(stack.sides),
            radii(stack.sides),
            np.array([stage.A for stage in stages]).reshape(-1, n, n),
            np.array([stage.f for stage in stages]).reshape(-1, n),
            np.concatenate([np.zeros((0, n)), *columns]),
            starts(columns),
            np.concatenate([np.zeros((0, 3), dtype=np.int64), *products]),
            starts(products),
        )
        size = len(joined.columns) + n
        most = len(stack.rows) + n * len(stages) + len(_ENVELOPE) * len(joined.products)
        R, (low, high) = np.zeros((most, size)), np.empty((2, most))
        age, cut, state = np.empty((3, most), dtype=np.int64)
        sources = _Sources(age, cut, state, np.empty(most), np.zeros(most, dtype=np.bool_))
        self._state = np.zeros((n, size + 1))
        """The newest x − centre, as a function of (z, 1)."""
        count = _condense(stack, joined, R, low, high, sources, self._state, np.empty_like(self._state))
        self._simplex = Simplex(R[:count], low[:count], high[:count], cut[:count] == _BOX, budget)
        self._sources = sources
        self.refutation: Supports | None = None
        """After `bounds`, a bound on 0·x if the rows seemed to contradict each other."""
        self.points = np.zeros((0, n))
        """After `bounds`, the newest state at each optimum."""

    def bounds(self, directions: Array) -> Supports:
        """Bound each direction·x at the newest frame."""
        linear, constant = self._state[:, :-1], self._state[:, -1]
        objectives = directions @ linear
        sizes = np.abs(objectives).max(axis=1, keepdims=True) + 1e-250
        duals, points, ray, _ = self._simplex.maximise(objectives / sizes)
        self.points = points @ linear.T + constant + self._stages.centre[0]
        self.refutation = self._proved(0 * directions[:1], ray[None]) if ray.any() else None
        return self._proved(directions, duals * sizes)

    def proofs(self, bounds: Supports, wanted: Sequence[int]) -> list[Proof]:
        """Return the proofs of some of `bounds`."""
        return chain_proofs(self._frames, bounds.chains, bounds.moves, wanted)

    def _proved(self, directions: Array, duals: Array) -> Supports:
        count, n = directions.shape
        chains = Chains(np.zeros((count, len(self._frames), n)), np.zeros((count, len(self._stack.rows))))
        chains.normals[:, 0] = directions
        _follow(self._stack, self._stages, self._sources, duals, chains, np.empty((3, n)))
        (values, errors), moves = chain_bounds(self._stack, chains), moves_of(self._stack, chains)
        return Supports(values, errors + moves.errors, chains, moves)


@kernel
def _condense(
    stack: Stack, stages: _Stages, R: Array, low: Array, high: Array, sources: _Sources, X: Array, work: Array
) -> int:
    """Fill in the rows, and return their number. X is each frame's x − centre in turn, as a function of (z, 1)."""
    n, size, oldest, count = len(X), R.shape[1], len(stack.sides) - 1, 0
    for i in range(n):
        X[i, size - n + i] = stages.radius[oldest, i]
    for t in range(oldest, -1, -1):
        centre, radius = stages.centre[t], stages.radius[t]
        if t < oldest:
            _advance(stages, t, X, work)
        for r in range(stack.first_row[t], stack.first_row[t + 1]):
            scale, room = 1e-250, stack.bounds[r]
            for i in range(n):
                scale += abs(stack.rows[r, i]) * radius[i]
                room -= stack.rows[r, i] * centre[i]
            if room > scale * (1 + 1e-9):
                continue  # It does not cut the frame's box.
            if count and sources.age[count - 1] == t and _closes_strip(stack, sources.cut[count - 1], r):
                # The row before is this one's negative, and their bounds add up to the strip's width.
                low[count - 1] = high[count - 1] - (stack.bounds[r - 1] + stack.bounds[r]) / scale
                sources.strip[count - 1] = True
                continue
            low[count], high[count] = -np.inf, max(room / scale, -1e6)
            for i in range(n):
                high[count] -= _put(R[count], stack.rows[r, i] / scale, X[i])
            count = _source(sources, count, t, r, -1, 1 / scale)
        if t == 0:
            break
        if t < oldest:
            for i in range(n):
                constant = _put(R[count], 1 / radius[i], X[i])
                low[count], high[count] = -1 - constant, 1 - constant
                count = _source(sources, count, t, _BOX, i, 1 / radius[i])
        first = stages.first_column[t - 1]
        for p in range(stages.first_product[t - 1], stages.first_product[t]):
            zeta, delta, i = (
                first + stages.products[p, 0],
                first + stages.products[p, 1],
                stages.products[p, 2],
            )
            for e in range(len(_ENVELOPE)):
                low[count], high[count] = -np.inf, 1 - _put(R[count], _ENVELOPE[e, 0] / radius[i], X[i])
                R[count, delta], R[count, zeta] = _ENVELOPE[e, 1], _ENVELOPE[e, 2]
                count = _source(sources, count, t, _ENVELOPE_ROW, i, _ENVELOPE[e, 0] / radius[i])
    _scale_down(R[:count], low, high, sources.factor)
    return count


@compiled
def _scale_down(R: Array, low: Array, high: Array, factor: Array) -> None:
    """Limit the size of each row's entries.

    In units of a box that has shrunk to a point they are huge, and their rounding would pass the solver's tolerances.
    """
    for r in range(len(R)):
        largest = 0.0
        for j in range(R.shape[1]):
            largest = max(largest, abs(R[r, j]))
        if largest > _LARGEST_ENTRY:
            scale = _LARGEST_ENTRY / largest
            for j in range(R.shape[1]):
                R[r, j] *= scale
            low[r], high[r], factor[r] = low[r] * scale, high[r] * scale, factor[r] * scale


@compiled
def _closes_strip(stack: Stack, last: int, r: int) -> bool:
    """Tell whether row r of the stack comes just after the `last` one used, and makes a strip with it."""
    if last < 0 or last != r - 1 or not stack.bounds[last] + stack.bounds[r] >= 0:
        return False
    opposite = True
    for i in range(stack.rows.shape[1]):
        opposite &= stack.rows[r, i] == -stack.rows[last, i]
    return opposite


@compiled
def _advance(stages: _Stages, t: int, X: Array, work: Array) -> None:
    """Take X from frame t + 1 to frame t."""
    n, constant = len(X), X.shape[1] - 1
    for i in range(n):
        for j in range(constant + 1):
            work[i, j], X[i, j] = X[i, j], 0
    for i in range(n):
        moved_centre = stages.f[t, i] - stages.centre[t, i]
        for before in range(n):
            moved_centre += stages.A[t, i, before] * stages.centre[t + 1, before]
            X[i, constant] += _put(X[i], stages.A[t, i, before], work[before])
        X[i, constant] += moved_centre
        for j in range(stages.first_column[t], stages.first_column[t + 1]):
            X[i, j] = stages.columns[j, i]


@compiled
def _put(row: Array, factor: float, function: Array) -> float:
    """Add the linear part of factor·function to a row, and return its constant."""
    if factor != 0:
        for j in range(len(function) - 1):
            row[j] += factor * function[j]
    return float(factor * function[len(function) - 1])


@compiled
def _source(sources: _Sources, row: int, age: int, cut: int, state: int, factor: float) -> int:
    sources.age[row], sources.cut[row], sources.state[row], sources.factor[row] = age, cut, state, factor
    return row + 1


@kernel
def _follow(
    stack: Stack, stages: _Stages, sources: _Sources, duals: Array, chains: Chains, work: Array
) -> None:
    """Turn duals into chains, going back in time.

    What is left of a goal after a frame's cuts is g. The normal at the frame before is Aᵀ g, less what that
    frame's box and envelopes take. At the oldest frame it is just what the cuts take: `carry` charges the rest.
    """
    count, frames, n = chains.normals.shape
    g, size, taken = work[0], work[1], work[2]
    for q in range(count):
        row = duals.shape[1] - 1
        for t in range(frames):
            normal = chains.normals[q, t]
            for i in range(n):
                size[i] = taken[i] = 0
            if t > 0:
                for i in range(n):
                    for j in range(n):
                        normal[j] += g[i] * stages.A[t - 1, i, j]
                        size[j] += abs(g[i] * stages.A[t - 1, i, j])
            while row >= 0 and sources.age[row] == t:
                weight, cut = duals[q, row] * sources.factor[row], sources.cut[row]
                if cut < 0:
                    normal[sources.state[row]] -= weight
                elif weight > 0 or (weight < 0 and sources.strip[row]):
                    chains.multipliers[q, cut if weight > 0 else cut + 1] = abs(weight)
                    for i in range(n):
                        taken[i] += weight * stack.rows[cut, i]
                row -= 1
            alive = t == 0
            for i in range(n):
                if t > 0 and t + 1 == frames:
                    normal[i] = taken[i]
                elif abs(normal[i]) <= _ROUNDING * size[i]:
                    normal[i] = 0
                g[i] = normal[i] - taken[i]
                if abs(g[i]) <= _ROUNDING * abs(normal[i]):
                    g[i] = 0
                alive = alive or normal[i] != 0
            if not alive:
                break
