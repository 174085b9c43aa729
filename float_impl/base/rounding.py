"""The model in doubles, with bounds on every rounding error.

The inclusion principle: each bound that a float observer states is at least what the checker finds
by evaluating the same proof exactly. docs/reference/rounding.md derives it, and the numbers in brackets are its
inequalities.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from exact.base.errors import LimitReached
from exact.base.rational import Q, Vector, nearest
from exact.model.vertex_models import Model

Array: TypeAlias = NDArray[np.float64]

TINY = 1e-300
"""Pays for underflow (12): it is more than 10²³ times what one operation can lose (1)."""
LARGEST = 1e100


def gamma(terms: int) -> float:
    """Return γ of (3): twice the relative error (2) of a sum whose terms each pass through `terms` + 5 roundings."""
    return (terms + 6) * 2.0**-52


def in_range(size: float) -> float:
    """Return `size`, unless products of such numbers could overflow."""
    if not size < LARGEST:
        raise LimitReached(f"a number grew beyond {LARGEST:g}, the range of the float engine")
    return size


def doubles(rows: Iterable[Sequence[Q]]) -> Array:
    """Return the nearest matrix of doubles: one rounding (1) for each entry."""
    array = np.array([[nearest(v) if v else 0.0 for v in row] for row in rows], dtype=float)
    in_range(float(np.abs(array).max(initial=0)))
    return array


@dataclass(frozen=True, eq=False)
class FloatModel:
    """Vertex models, stacked along the first axis: x ↦ A x + B (u, 1) + G d with |d| ≤ 1."""

    A: Array
    B: Array
    G: Array
    positions: Array
    """Where each vertex model lies among the scaled parameters."""
    remainder: Array
    """R. Times z = (|x|, |u|, 1): the half-widths of the model's remainder."""
    error: Array
    """E of (7). Times z, then |c|: a bound on the rounding in c·(A x + B u + G d + remainder), by (8)."""
    gamma: float
    """γ₀, the least relative error that `error` allows on any column: γ₀ S ≤ E z in (8)."""

    @cached_property
    def generators(self) -> Array:
        """The columns of each G in turn, as rows."""
        return np.ascontiguousarray(self.G.transpose(0, 2, 1)).reshape(-1, self.A.shape[1])

    def move(self, u: Vector, magnitude: Sequence[float]) -> "Move":
        """Return the step for input `u` from a set with |x| ≤ `magnitude`."""
        inputs = [*map(nearest, u), 1.0]
        z = np.array([*magnitude, *map(abs, inputs)])
        in_range(z.max())
        # (7) counts the roundings of the drifts and the spread. TINY is for an input that underflows (12).
        return Move(self, self.B @ inputs, self.remainder @ z, self.error @ (z + TINY))


@dataclass(slots=True)
class Move:
    """A model with its input applied: x ↦ A x + drift + G d + e, with |e| ≤ spread."""

    model: FloatModel
    drifts: Array
    """B (u, 1) for each vertex model."""
    spread: Array
    error: Array
    """E z of (8). Times |c|: a bound on the rounding in c·x after the move."""


@lru_cache(maxsize=128)
def float_model(model: Model) -> FloatModel:
    """Round a model to doubles."""
    n, disturbances = model.n, len(model.disturbance)
    # A vertex model's columns are [A B L offset]. G stands in for L, so M keeps those for (x, u, 1).
    vertices = np.array([doubles(vertex) for vertex in model.vertices])
    inputs = vertices.shape[2] - n - disturbances - 1
    kept = np.r_[0 : n + inputs, -1]
    on_state, on_inputs, on_constant = slice(n), slice(n, None), -1  # The inputs end with the constant 1.
    M = vertices[:, :, kept]
    G = np.array([doubles(columns).reshape(disturbances, n).T for columns in model.generators])

    remainder = np.zeros(M.shape[1:])
    if model.remainder is not None:
        remainder = doubles(model.remainder)[:, kept]
        # The spread at x = 0 and u = 0 takes in the disturbance's share. It is rounded up, which is safe.
        (remainder[:, on_constant],) = doubles([model.spread((Q(0),) * n, (Q(0),) * inputs)])

    # Z of (6): times z, it bounds each state after the move.
    sizes = np.abs(M).max(axis=0) + remainder
    sizes[:, on_constant] += np.abs(G).sum(axis=2).max(axis=0)
    # E of (7). The drift is a sum over the inputs, so their columns pay for its length.
    short = gamma(2 * n + disturbances + 4)
    relative_error = np.full(len(kept), short)
    relative_error[on_inputs] += gamma(inputs + 1)
    error = sizes * relative_error
    # The spread sums over the states and the inputs at once, so R pays for that length on the states too.
    with_long_spread = gamma(2 * n) * np.abs(M).max(axis=0) + gamma(2 * n + inputs) * remainder
    error[:, on_state] = np.maximum(error, with_long_spread)[:, on_state]

    acts = np.abs(G).max(axis=(0, 1), initial=0) > 0
    return FloatModel(
        A=M[:, :, on_state].copy(),
        B=M[:, :, on_inputs],
        G=G[:, :, acts],
        positions=doubles(model.positions).reshape(len(M), -1),
        remainder=remainder,
        error=error + TINY,  # For an entry that underflows (12).
        gamma=short,
    )
