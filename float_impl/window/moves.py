"""Short proofs: where a chain's normal is just its goal's image, the rule `move` lets the checker find it.

The checker's image is exact, so it differs from the normal that was bounded. (16) and (17) of docs/reference/rounding.md
pay for that.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from exact.model.facts import Proof
from float_impl.base.frames import Frame, sparse
from float_impl.base.rounding import TINY, Array, gamma
from float_impl.window.chains import Chains, Stack
from float_impl.window.compiled import compiled, kernel

_gamma = compiled(gamma)
_MOST_GROWTH = 1e3
"""Once ρ is this many times the box, the frame keeps its stated normal, and ρ starts again."""
_MOST_IN_A_ROW = 24
"""Each move makes the checker's numbers longer."""
_AFFORDABLE = 1e-10
"""The share of a bound's width that one move may cost."""
_ROUNDING = 1e-12
"""A difference from the image that is this small, against what it was summed from, cites no side."""


class Moves(NamedTuple):
    """How the chains are to be written, and what that adds to their errors."""

    moved: NDArray[np.bool_]
    """For each proof and frame, whether `move` leads there."""
    on_sides: Array
    """For each proof and frame, multipliers on the box's sides. They take the place of the charge that `carry` makes."""
    errors: Array


def moves_of(stack: Stack, chains: Chains, widths: Array | None = None) -> Moves:
    """Choose the carries that become moves. A bound's width is by default that of the narrowest box along its normal."""
    count, frames, n = chains.normals.shape
    moves = Moves(np.zeros((count, frames), dtype=bool), np.zeros((count, frames, 2 * n)), np.zeros(count))
    if len(stack.A) == frames - 1:  # Each step has a single vertex model.
        if widths is None:
            widths = np.abs(chains.normals[:, 0]) @ (stack.sides[:, ::2] + stack.sides[:, 1::2]).min(axis=0)
        _choose(stack, chains, widths, moves, np.empty((frames, n)), np.empty((3, n)))
    return moves


@compiled
def _free_run(stack: Stack, rho: Array) -> None:
    """Find ρ of (16), from the oldest frame on. Where it starts again, it is left with a negative sign."""
    oldest, n = len(rho) - 1, rho.shape[1]
    for t in range(oldest, -1, -1):
        grown = t % _MOST_IN_A_ROW == 0
        for i in range(n):
            r = max(abs(stack.sides[t, 2 * i]), abs(stack.sides[t, 2 * i + 1]))
            free = 0.0
            if t < oldest:
                free = abs(stack.drifts[t, i]) + stack.spread[t, i] + stack.error[t, i]
                for column in range(n):
                    free += abs(stack.A[t, i, column] * rho[t + 1, column])
                for d in range(stack.first_generator[t], stack.first_generator[t + 1]):
                    free += abs(stack.generators[d, i])
            rho[t, i] = max(r, free)
            grown = grown or not free <= _MOST_GROWTH * r
        if grown:
            for i in range(n):
                rho[t, i] = -TINY - max(abs(stack.sides[t, 2 * i]), abs(stack.sides[t, 2 * i + 1]))


@kernel
def _choose(stack: Stack, chains: Chains, widths: Array, moves: Moves, rho: Array, work: Array) -> None:
    """Make a move of each carry whose term of (17) is affordable."""
    count, frames, n = chains.normals.shape
    g, g_size, left = work[0], work[1], work[2]
    _free_run(stack, rho)
    for q in range(count):
        for t in range(frames - 1):
            normal, cited, alive, total = chains.normals[q, t + 1], 0, False, 1.0
            for i in range(n):
                g[i], g_size[i] = chains.normals[q, t, i], abs(chains.normals[q, t, i])
                alive = alive or normal[i] != 0
            if not alive:
                break
            if rho[t + 1, 0] < 0:
                continue
            for r in range(stack.first_row[t], stack.first_row[t + 1]):
                weight = chains.multipliers[q, r]
                if weight != 0:
                    cited += 1
                    for i in range(n):
                        g[i] -= weight * stack.rows[r, i]
                        g_size[i] += weight * abs(stack.rows[r, i])
            for i in range(n):
                total += g_size[i]
            cost = 0.0
            for column in range(n):
                difference, size = -normal[column], abs(normal[column])
                for i in range(n):
                    difference += g[i] * stack.A[t, i, column]
                    size += g_size[i] * (abs(stack.A[t, i, column]) + TINY)
                # At the oldest frame the last charge takes the whole difference, as the carry would have.
                left[column] = difference if abs(difference) > _ROUNDING * size and t + 2 < frames else 0.0
                if t + 2 < frames:
                    deferred = abs(difference - left[column]) + _gamma(n + cited) * size + TINY * total
                    cost += 4 * deferred * (rho[t + 1, column] + TINY)
            if cost < _AFFORDABLE * widths[q]:
                moves.moved[q, t + 1] = True
                moves.errors[q] += cost + TINY
                for i in range(n):
                    moves.on_sides[q, t + 1, 2 * i + (left[i] < 0)] = abs(left[i])


def chain_proofs(frames: Sequence[Frame], chains: Chains, moves: Moves, wanted: Sequence[int]) -> list[Proof]:
    """Return the `wanted` proofs, as the checker reads them."""
    chosen = list(wanted)
    cited = [(t, number) for t, frame in enumerate(frames) for number in frame.numbers]
    cited += [(t, number) for t, frame in enumerate(frames) for number in frame.side_numbers]
    on_sides = moves.on_sides[chosen].reshape(len(chosen), moves.on_sides[0].size)
    weights, moved = np.concatenate([chains.multipliers[chosen], on_sides], axis=1), moves.moved[chosen]
    combined: list[list[list[Any]]] = [[[] for _ in frames] for _ in chosen]
    places = weights.nonzero()
    for q, r, weight in zip(places[0].tolist(), places[1].tolist(), weights[places].tolist(), strict=True):
        t, number = cited[r]
        combined[q][t] += number, weight
    return list(map(chain_rules, chains.normals[chosen], combined, moved.tolist()))


def chain_rules(normals: Array, combined: list[list[Any]], moved: list[bool]) -> Proof:
    """Return one chain's rules. Moves in a row are written as one rule."""
    proof: list[list[Any]] = []
    for t, multipliers in enumerate(combined):
        if moved[t]:
            if not moved[t - 1]:
                proof.append(["move"])
            proof[-1].append(multipliers)
            continue
        if t > 0:
            proof.append(["carry", normal := sparse(normals[t].tolist())])
            if not normal:
                break
        if multipliers:
            proof.append(["combine", multipliers])
    return proof
