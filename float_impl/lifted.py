"""A move of the state (x, θ) in doubles, where θ holds constant parameters. With w = (x, u, d, 1) and w̄ = (x̄, u, 0, 1),

    x⁺ = M_0 w + J (θ − θ̄) + e,    J_i = M_i w̄,    |e| ≤ error·(|x − x̄|, |x|, |u|, 1) + Σ |K_α w̄|,    θ⁺ = θ.

Its rounding is (19) of docs/reference/rounding.md.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from float_impl.base.rounding import TINY, Array, FloatModel, Move, gamma, in_range

_UNUSED = np.zeros((1, 0))


@dataclass(frozen=True, eq=False)
class LinearPlant:
    """M_0, the M_i and the K_α, each as [A B L offset], over a box of θ with this centre and these half-widths."""

    middle: Array
    slopes: Array
    curvature: Array
    error: Array
    centre: Array
    half_widths: Array
    disturbance: Array
    constant: bool
    """If the parameters may vary, they are no states, and J (θ − θ̄) joins e."""

    @cached_property
    def generators(self) -> Array:
        """The columns of L, scaled by their bounds."""
        G = self.middle[:, self.middle.shape[1] - 1 - len(self.disturbance) : -1] * self.disturbance
        return G[:, G.any(axis=0)]

    @cached_property
    def _bent(self) -> Array:
        return np.asarray(np.abs(self.curvature).sum(axis=0))

    @property
    def remainder(self) -> Array:
        """What the tangent leaves out of A: Σ |K_α| + R."""
        n = len(self.middle)
        return np.asarray(self._bent[:, :n] + self.error[:, n : 2 * n])

    def sizes(self, about: Array, u: Array, sides: Array) -> Array:
        """Return (|x − x̄|, |x|, |u|, 1) over the box with these sides."""
        upper, minus_lower = sides[: 2 * len(about) : 2], sides[1 : 2 * len(about) : 2]
        magnitude = np.maximum(np.abs(upper), np.abs(minus_lower))
        return np.concatenate([np.maximum(upper - about, minus_lower + about), magnitude, np.abs(u), [1.0]])

    def move(self, about: Array, u: Array, sides: Array) -> Move:
        """Return the move about x̄ for the input u, from the box of (x, θ) with these sides."""
        n, size, count = len(about), len(sides) // 2, len(self.disturbance)
        magnitude = np.maximum(np.abs(sides[::2]), np.abs(sides[1::2]))
        w = np.concatenate([about, u, np.zeros(count), [1.0]])
        J, J_size = (self.slopes @ w).T, (np.abs(self.slopes) @ (np.abs(w) + TINY)).T
        A, G, (drift, spread) = np.eye(size), np.zeros((size, self.generators.shape[1])), np.zeros((2, size))
        A[:n, :n], G[:n], drift[:n] = self.middle[:, :n], self.generators, self.middle[:, n:] @ w[n:]
        spread[:n] = self.error @ self.sizes(about, u, sides) + np.abs(self.curvature @ w).sum(axis=0)
        if self.constant:
            A[:n, n:] = J
            drift[:n] -= J @ self.centre
            on_theta = magnitude[n:] + np.abs(self.centre)
        else:
            spread[:n] += np.abs(J) @ self.half_widths
            on_theta = self.half_widths
        # S of (19) bounds each state after the move, even if no terms cancel.
        z = np.concatenate([magnitude[:n], np.abs(u), self.disturbance, [1.0]]) + TINY
        S = magnitude.copy()
        S[:n] = np.abs(self.middle) @ z + (J_size + TINY) @ (on_theta + TINY) + spread[:n]
        S[:n] += self._bent @ (np.abs(w) + TINY)
        in_range(float(S.max()))
        short = gamma(2 * size + count + 4)
        error = (short + gamma(2 * len(w) + len(self.centre) + len(self.curvature) + 4)) * S + TINY
        return Move(
            FloatModel(A[None], _UNUSED, G[None], _UNUSED, _UNUSED, _UNUSED, short),
            drift[None],
            spread,
            error,
        )

    @cached_property
    def roughness(self) -> float:
        """The spectral radius of the remainder on A: by that share it would widen a set at each move."""
        return float(np.abs(np.linalg.eigvals(self.remainder)).max())


def blame(
    plant: LinearPlant, about: Array, u: Array, sides: Array, seen: Array | float = 0.0
) -> tuple[float, Array]:
    """Return how large e is beside the move's other uncertainty, in the worst state, and each parameter's share in it.

    A sensor that has `seen` a state to within some amount makes an error far below that harmless.
    """
    n, v = len(about), plant.sizes(about, u, sides)
    w = np.concatenate([about, u, np.zeros(len(plant.disturbance)), [1.0]])
    first_order = np.abs(plant.slopes @ w).T @ plant.half_widths + np.abs(plant.generators).sum(axis=1)
    scale = first_order + 0.05 * (v[:n] + 0.1 * seen) + TINY
    on_states = np.abs(plant.slopes[:, :, :n]) * plant.half_widths[:, None, None]
    # The remainder is shared out as the changes of A are.
    changes = on_states @ v[n : 2 * n]
    bends = np.abs(plant.curvature @ w).sum(axis=0)
    remainder = (plant.error[:, n:] @ v[n:] + bends) * changes / (changes.sum(axis=0) + TINY)
    return float(((plant.error @ v + bends) / scale).max()), ((on_states @ v[:n] + remainder) / scale).sum(
        axis=1
    )
