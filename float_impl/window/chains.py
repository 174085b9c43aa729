"""Rigorous bounds from proofs that go back through several steps.

The numbers in brackets are the inequalities of docs/reference/rounding.md.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from float_impl.base.frames import Frame
from float_impl.base.rounding import TINY, Array, gamma
from float_impl.window.compiled import compiled, kernel
from float_impl.window.simplex import Indices

_gamma = compiled(gamma)
_SPARE = 1e15
"""The factor by which an underflow may be amplified and still be within TINY (12)."""


def starts(parts: Sequence[Any]) -> Indices:
    """Return where each part begins once they are joined, and then where the last one ends."""
    return np.array(list(accumulate(map(len, parts), initial=0)))


class Stack(NamedTuple):
    """Frames, newest first, joined into arrays for the kernels. Move t leads from frame t + 1 to frame t."""

    sides: Array
    rows: Array
    bounds: Array
    first_row: Indices
    A: Array
    drifts: Array
    first_vertex: Indices
    generators: Array
    """The columns of G, as rows: for each move, those of each vertex model in turn."""
    first_generator: Indices
    spread: Array
    error: Array
    gamma: Array

    @staticmethod
    def of(frames: Sequence[Frame]) -> "Stack":
        """Join the frames."""
        n = len(frames[0].sides) // 2
        moves = [frame.move for frame in frames[:-1] if frame.move]
        bounds, A = [frame.bounds for frame in frames], [move.model.A for move in moves]
        generators, nothing = [move.model.generators for move in moves], np.zeros((0, n))
        return Stack(
            np.array([frame.sides for frame in frames]),
            np.ascontiguousarray(np.concatenate([frame.rows for frame in frames])),
            np.concatenate(bounds),
            starts(bounds),
            np.concatenate([*A, np.zeros((0, n, n))]),
            np.concatenate([*(move.drifts for move in moves), nothing]),
            starts(A),
            np.concatenate([*generators, nothing]),
            starts(generators),
            np.array([move.spread for move in moves]).reshape(-1, n),
            np.array([move.error for move in moves]).reshape(-1, n),
            np.array([move.model.gamma for move in moves], dtype=float),
        )

    def part(self, newest: int, stop: int) -> "Stack":
        """Return the frames from number `newest` to before `stop`. Each move must have a single vertex model."""
        frames, moves = slice(newest, stop), slice(newest, stop - 1)
        first_row = self.first_row[newest : stop + 1]
        rows = slice(first_row[0], first_row[-1])
        return Stack(
            self.sides[frames],
            self.rows[rows],
            self.bounds[rows],
            first_row - first_row[0],
            self.A[moves],
            self.drifts[moves],
            self.first_vertex[: stop - newest],
            self.generators,
            self.first_generator[frames],
            self.spread[moves],
            self.error[moves],
            self.gamma[moves],
        )


class Chains(NamedTuple):
    """Proofs through a stack. A proof ends at the oldest frame, or where it is carried to a zero normal."""

    normals: Array
    """For each proof and frame, the normal of the goal on reaching that frame."""
    multipliers: Array
    """For each proof, the multipliers on all the stack's rows."""


def chain_bounds(stack: Stack, chains: Chains) -> tuple[Array, Array]:
    """Bound normals[0]·x at the newest frame, going back in time; return (values, errors), one for each proof.

    At frame t, with normal c_t and multipliers λ_t, `combine` leaves g = c_t − λ_t·rows and adds λ_t·bounds.
    Then `carry` adds, with j running over the vertex models and h the support of the box before,

        max_j [h(A_jᵀ g − c_{t+1}) + g·drift_j + Σ |G_jᵀ g|] + |g|·spread.

    At the last frame g is charged to that frame's own box. The exact result is at most fl(value + error), by (4).
    """
    values, errors = np.empty((2, len(chains.normals)))
    _bounds(stack, chains, values, errors, np.empty((3, chains.normals.shape[2])))
    return values, errors


@kernel
def _bounds(stack: Stack, chains: Chains, values: Array, errors: Array, work: Array) -> None:
    """Evaluate V and its ε of (11). `g_size` is s_t, `cited` is m_t, `terms` is N, and `mass` is (10).

    Each frame is summed apart, so no term passes through more than `terms` additions, and then two for each frame.
    """
    count, frames, n = chains.normals.shape
    g, g_size = work[0], work[1]
    for q in range(count):
        value = mass = error = 0.0
        terms = t = 0
        for t in range(frames):
            sides, normal, cited, combined = stack.sides[t], chains.normals[q, t], 0, 0.0
            if t > 0 and _weighed(normal, sides, 1.0) == 0:
                break  # The normal is zero: with a floor of 1 no product underflows.
            # g and s_t of (9); λ·β, and its magnitude in (10).
            for i in range(n):
                g[i], g_size[i] = normal[i], abs(normal[i])
            for r in range(stack.first_row[t], stack.first_row[t + 1]):
                weight = chains.multipliers[q, r]
                if weight != 0:
                    cited += 1
                    combined += weight * stack.bounds[r]
                    mass += weight * abs(stack.bounds[r])
                    for i in range(n):
                        g[i] -= weight * stack.rows[r, i]
                        g_size[i] += weight * abs(stack.rows[r, i])
            value += combined
            terms = max(terms, cited + 2 * n)
            # The carry that led here subtracted this normal: the last term of (8), in (10).
            mass += _weighed(normal, sides, 0.0) if t > 0 else 0.0
            error += TINY * (1 + _total(g_size)) * (1 + _total(sides))  # (12)
            if t + 1 == frames:
                # By (5), the error (9) of g and the support's own are both shares of s_T·r_T in (10).
                value += _support(g, sides)
                mass += _weighed(g_size, sides, 0.0)
                break
            carried = _carry(stack, t, g, chains.normals[q, t + 1], work[2])
            value += carried
            mass += abs(carried)  # (10): it is rounded again in each later sum.
            # The move's own rounding (8), and that of g (9), which the move amplifies by (6).
            for i in range(n):
                error += g_size[i] * stack.error[t, i] * (1 + _gamma(cited) / stack.gamma[t])
            # W of (12), with S bounded by (8).
            amplification = _total(stack.error[t]) / stack.gamma[t] + _total(stack.sides[t + 1])
            if amplification > _SPARE:
                error += TINY * amplification
        values[q], errors[q] = value, error + _gamma(terms + 2 * (t + 1)) * mass  # (11)


@compiled
def _carry(stack: Stack, t: int, g: Array, normal: Array, image: Array) -> float:
    """Return what the rule `carry` adds in taking the goal g·x at frame t to `normal`·x at the frame before.

    This is K(g) of (6) and (8). The table before (7) counts the roundings of these very sums.
    """
    n, first = len(g), stack.first_vertex[t]
    vertices = stack.first_vertex[t + 1] - first
    each = (stack.first_generator[t + 1] - stack.first_generator[t]) // vertices
    worst = -np.inf
    for j in range(vertices):
        # image = A_jᵀ g − c′, and added = g·drift_j.
        for i in range(n):
            image[i] = -normal[i]
        added = 0.0
        for i in range(n):
            if g[i] != 0:
                added += g[i] * stack.drifts[first + j, i]
                for column in range(n):
                    image[column] += g[i] * stack.A[first + j, i, column]
        # Σ |G_jᵀ g|, and then h(image).
        for d in range(each):
            along = 0.0
            for i in range(n):
                along += g[i] * stack.generators[stack.first_generator[t] + j * each + d, i]
            added += abs(along)
        added += _support(image, stack.sides[t + 1])
        if not abs(added) < np.inf:
            return np.inf  # An overflow; `max` could drop a NaN.
        worst = max(worst, added)
    spread = 0.0
    for i in range(n):
        spread += abs(g[i]) * stack.spread[t, i]
    return worst + spread


@compiled
def _support(c: Array, sides: Array) -> float:
    """Return h(c) of (5), the maximum of c·x over the box."""
    total = 0.0
    for i in range(len(c)):
        total += c[i] * sides[2 * i] if c[i] > 0 else -c[i] * sides[2 * i + 1]
    return total


@compiled
def _weighed(c: Array, sides: Array, floor: float) -> float:
    """Return Σ |c_i|·max(reach_i, floor), with reach_i the largest |x_i| in the box: |c|·r of (5)."""
    total = 0.0
    for i in range(len(c)):
        total += abs(c[i]) * max(abs(sides[2 * i]), abs(sides[2 * i + 1]), floor)
    return total


@compiled
def _total(values: Array) -> float:
    """Return Σ |values|."""
    total = 0.0
    for i in range(len(values)):
        total += abs(values[i])
    return total
