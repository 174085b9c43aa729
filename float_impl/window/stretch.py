"""A linear program over a stretch of the log, for bounds at any of its steps given the later samples too.

The state is (x, θ), and θ is the same at every step. HiGHS proposes multipliers, and `chain_bounds` bounds what they prove.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from exact.model.facts import Proof
from float_impl.base.frames import Frame, centres, radii, unit_normals
from float_impl.base.highs import FloatProgram, SparseRows
from float_impl.base.rounding import LARGEST, Array
from float_impl.window.chains import Chains, Stack, chain_bounds
from float_impl.window.compiled import kernel
from float_impl.window.moves import chain_rules, moves_of

_SLIGHT_FOR_A_STATE, _SLIGHT = 1e-3, 1e-6
"""A proof leaves out the first and last steps that add up to this share of a width."""
_A_SOLVE, _VARIABLES_THAT_DOUBLE_A_PIVOT = 30, 400
_OFF_COURSE = 1e-7
"""A normal that has strayed this far from the program's, as a share of a width, is put back."""


class Proved(NamedTuple):
    """A side of the box at step k is at most b; with no side, 0 ≤ b. `ahead` are the rules for the later steps."""

    k: int
    side: int | None
    b: float
    ahead: Proof
    proof: Proof


@dataclass
class Tally:
    """What some programs' solves have cost, in pivots of a small one."""

    pivots: float = 0.0


class Stretch:
    """The program for `frames`, oldest first, of which the first is step `first`. x has `n` entries.

    Each frame has equally many rows. If `optimistic`, the moves lose their spread; such a program proves nothing.
    A solve is given up after so many `seconds`.
    """

    def __init__(
        self,
        frames: Sequence[Frame],
        first: int,
        n: int,
        tally: Tally,
        optimistic: bool = False,
        seconds: float | None = None,
    ) -> None:
        self._frames, self._first, self._n, self._steps = frames, first, n, len(frames)
        sides = np.array([frame.sides for frame in frames])
        self._centre, self._radius = centres(sides), radii(sides)
        self._size = size = self._centre.shape[1]
        moves = [frame.move for frame in frames[1:] if frame.move]
        A = np.array([move.model.A[0, :n] for move in moves]).reshape(-1, n, size)
        G = np.zeros((len(moves), n, max((move.model.G.shape[2] for move in moves), default=0)))
        for own, move in zip(G, moves, strict=True):
            own[:, : move.model.G.shape[2]] = move.model.G[0, :n]
        drift = np.array([move.drifts[0, :n] for move in moves]).reshape(-1, n)
        slack = np.array([move.error + (0 if optimistic else move.spread) for move in moves]).reshape(
            -1, size
        )[:, :n]
        # A state that is measured without noise has no width, so what the move lets it reach serves as a scale too.
        self._reach = self._radius.copy()
        self._reach[1:, :n] += (
            np.einsum("kij,kj->ki", np.abs(A), self._radius[:-1]) + np.abs(G).sum(axis=2) + slack
        )
        self._scale = np.maximum(self._radius, 1e-4 * self._reach)
        # The variables are each step's x, then θ, and then each move's disturbances.
        self._columns = np.empty((self._steps, size), dtype=int)
        self._columns[:, :n] = np.arange(self._steps * n).reshape(-1, n)
        self._columns[:, n:] = self._steps * n + np.arange(size - n)
        first_disturbance = self._steps * n + size - n
        limit = np.ones(first_disturbance + G[:, 0].size)
        limit[self._columns] = self._radius / self._scale
        strips, self._strip_sizes = self._strip_rows()
        dynamics, self._move_sizes = self._move_rows(A, G, drift, slack, first_disturbance)
        self._program = FloatProgram([(0, strips), (0, dynamics)], -limit, limit, seconds=seconds)
        self._cost, self._high = np.zeros(len(limit)), strips.high
        self._given = np.ones(self._strip_sizes.shape, dtype=bool)
        self._solved = False
        self._stack: Stack | None = None
        self._tally = tally

    def _strip_rows(self) -> tuple[SparseRows, Array]:
        """Return each frame's rows H (x, θ) ≤ h in the scaled variables, and what each was divided by."""
        H = np.array([frame.rows for frame in self._frames])
        room = np.array([frame.bounds for frame in self._frames]) - np.einsum("kri,ki->kr", H, self._centre)
        H = H * self._scale[:, None]
        sizes = np.abs(H).sum(axis=2) + 1e-250
        columns = np.broadcast_to(self._columns[:, None], H.shape)
        high = np.clip(room / sizes, -1e6, 1e6)
        return _sparse(H / sizes[..., None], columns, np.full(high.shape, -np.inf), high), sizes

    def _move_rows(
        self, A: Array, G: Array, drift: Array, slack: Array, first_disturbance: int
    ) -> tuple[SparseRows, Array]:
        """Return |x⁺ − A (x, θ) − G d − drift| ≤ slack likewise."""
        n, (count, _, each) = self._n, G.shape
        M = np.concatenate([self._scale[1:, :n, None], -A * self._scale[:-1, None], -G], axis=2)
        disturbances = first_disturbance + np.arange(count * each).reshape(count, 1, each)
        parts = (self._columns[1:, :n, None], self._columns[:-1, None], disturbances)
        columns = np.concatenate([np.broadcast_to(part, (count, n, part.shape[2])) for part in parts], axis=2)
        target = np.einsum("kij,kj->ki", A, self._centre[:-1]) + drift - self._centre[1:, :n]
        sizes = np.abs(M).max(axis=2)
        return _sparse(
            M / sizes[..., None], columns, (target - slack) / sizes, (target + slack) / sizes
        ), sizes

    def reach(self, k: int, direction: Array) -> float | None:
        """Return the program's maximum of direction·(x, θ) at step k, which is not proved; None if it has none."""
        t, cost = k - self._first, self._cost.copy()
        scaled = direction * self._scale[t]
        self._unit = float(np.abs(scaled).max())
        cost[self._columns[t]] = scaled / self._unit
        found = self._program.maximise(cost)
        self._solved = found is not None
        self._tally.pivots += _A_SOLVE + max(self._program.pivots, 0) * (
            1 + len(cost) / _VARIABLES_THAT_DOUBLE_A_PIVOT
        )
        return None if found is None else found * self._unit + float(direction @ self._centre[t])

    def measure_only(self, steps: Collection[int], rows: int) -> None:
        """Leave out the first `rows` of each frame, which are its measurements, but at these steps."""
        given = np.ones_like(self._given)
        given[:, :rows] = np.array([self._first + t in steps for t in range(self._steps)])[:, None]
        changed = np.flatnonzero(given != self._given)
        self._program.limit_rows(changed, np.where(given.ravel(), self._high, np.inf)[changed])
        self._given = given
        self._tally.pivots += _A_SOLVE

    def cited(self, rows: int) -> set[int]:
        """Return the steps whose measurements the last solve rests on."""
        duals = self._program.duals if self._solved else self._program.ray
        if duals is None:
            return set()
        on_strips = duals[: self._given.size].reshape(self._given.shape) * self._given
        return {self._first + t for t in np.flatnonzero(on_strips[:, :rows].any(axis=1)).tolist()}

    @property
    def theta(self) -> Array:
        """θ at the last maximum."""
        n = self._n
        return np.asarray(
            self._centre[0, n:] + self._scale[0, n:] * self._program.point[self._columns[0, n:]]
        )

    def bound(self, k: int, side: int, worth: float) -> Proved | None:
        """Bound a side of the box at step k, if that gains this share of its width; or find a contradiction."""
        t, axis = k - self._first, side // 2
        width, known = 2 * self._radius[t, axis], self._frames[t].sides[side]
        reached = self.reach(k, unit_normals(self._size)[side])
        if reached is None:
            return self._contradiction()
        if reached > known - worth * width:
            return None
        on_theta = axis >= self._n
        duals, slight = self._program.duals * self._unit, _SLIGHT if on_theta else _SLIGHT_FOR_A_STATE
        # The width that is left may be far smaller than the box's; the multipliers on the rows tell.
        found = self._proved(duals, None if on_theta else t, side, slight, min(width, np.abs(duals).sum()))
        return found if found and found.b < known else None

    def _contradiction(self) -> Proved | None:
        ray = self._program.ray
        if ray is None or not ray.any():
            return None
        attempts = (self._proved(sign * ray, None, None, 1e-10, np.abs(ray).sum()) for sign in (1, -1))
        return next((found for found in attempts if found and found.b < 0), None)

    def _proved(
        self, duals: Array, at: int | None, side: int | None, slight: float, width: float
    ) -> Proved | None:
        """Turn duals into a chain that takes up its claim at frame `at`, or else at the newest frame that counts."""
        steps, rows = self._strip_sizes.shape
        on_strips, on_moves = (
            np.maximum(duals[: steps * rows], 0).reshape(steps, rows) * self._given,
            duals[steps * rows :].reshape(-1, self._n),
        )
        weights = on_strips.sum(axis=1)
        weights[1:] += np.abs(on_moves).sum(axis=1)
        if at is not None:
            weights[at] = np.inf
        oldest = max(0, int(np.searchsorted(weights.cumsum(), slight * width)) - 1)
        newest = steps - 1 - int(np.searchsorted(weights[::-1].cumsum(), slight * width))
        if newest < oldest:
            return None
        at = newest if at is None else at
        costates = np.concatenate([np.zeros((1, self._n)), on_moves / self._move_sizes])
        multipliers = np.zeros((steps, rows + 4 * self._size))
        multipliers[:, :rows] = on_strips / self._strip_sizes
        if side is not None:
            multipliers[at, rows + 2 * self._size + side] = 1

        while True:
            taken = slice(newest, oldest - 1 if oldest else None, -1)
            stack = self._whole_stack().part(steps - 1 - newest, steps - oldest)
            chains = Chains(
                np.zeros((1, newest - oldest + 1, self._size)), multipliers[taken].reshape(1, -1).copy()
            )
            _follow(
                stack,
                costates[taken].copy(),
                self._reach[taken] / (_OFF_COURSE * width),
                chains,
                np.empty(self._size),
            )
            # A chain ends where its normal is zero, so it must not start before the last such frame.
            (ended,) = np.nonzero(~chains.normals[0, : newest - at + 1].any(axis=1))
            if not ended[-1]:
                break
            newest -= int(ended[-1])

        (value,), (error,) = chain_bounds(stack, chains)
        moves = moves_of(stack, chains, np.array([1e3 * width]))
        b = float(value + (error + moves.errors[0]))
        if not abs(b) < LARGEST:
            return None
        combined = self._cited(chains.multipliers.reshape(len(stack.sides), -1), moves.on_sides[0], newest)
        normals, moved, claim = chains.normals[0], moves.moved[0].tolist(), newest - at
        ahead = chain_rules(normals[: claim + 1], [*combined[:claim], []], moved[: claim + 1])
        proof = chain_rules(normals[claim:], combined[claim:], [False, *moved[claim + 1 :]])
        return Proved(self._first + at, side, b, ahead, proof)

    def _cited(self, multipliers: Array, on_sides: Array, newest: int) -> list[list[Any]]:
        """Return each frame's multipliers with their facts' numbers, but for the claim's."""
        weights = multipliers[:, : -2 * self._size].copy()
        combined: list[list[Any]] = [[] for _ in weights]
        rows = weights.shape[1] - 2 * self._size
        for table, first in ((weights, 0), (on_sides, rows)):
            places = table.nonzero()
            for t, r, weight in zip(
                places[0].tolist(), (places[1] + first).tolist(), table[places].tolist(), strict=True
            ):
                frame = self._frames[newest - t]
                combined[t] += frame.numbers[r] if r < rows else frame.side_numbers[r - rows], weight
        return combined

    def _whole_stack(self) -> Stack:
        """Return the frames, newest first. After its own rows each has its box, and then −c·x ≤ 0 for each claim c."""
        if self._stack is None:
            axes = unit_normals(self._size)
            self._stack = Stack.of(
                [
                    Frame(
                        frame.sides,
                        [],
                        np.concatenate([frame.rows, axes, -axes]),
                        np.concatenate([frame.bounds, frame.sides, np.zeros(len(axes))]),
                        [],
                        frame.move,
                    )
                    for frame in self._frames[::-1]
                ]
            )
        return self._stack


def _sparse(M: Array, columns: Any, low: Array, high: Array) -> SparseRows:
    """Return rows whose entries lie along the last axis of M, in these columns."""
    kept = np.abs(M) > 1e-12
    return SparseRows(kept.sum(axis=2).ravel(), columns[kept], M[kept], low.ravel(), high.ravel())


@kernel
def _follow(stack: Stack, costates: Array, sensitivity: Array, chains: Chains, g: Array) -> None:
    """Fill in the normals, going back in time. Where the goal on x strays from the program's, the box takes the rest."""
    _, frames, size = chains.normals.shape
    for t in range(frames - 1):
        for i in range(size):
            g[i] = chains.normals[0, t, i]
        for r in range(stack.first_row[t], stack.first_row[t + 1]):
            if chains.multipliers[0, r] != 0:
                for i in range(size):
                    g[i] -= chains.multipliers[0, r] * stack.rows[r, i]
        first_side = stack.first_row[t + 1] - 4 * size
        for i in range(costates.shape[1]):
            difference = g[i] - costates[t, i]
            if abs(difference) * sensitivity[t, i] > 1:
                chains.multipliers[0, first_side + 2 * i + (difference < 0)] = abs(difference)
                g[i] -= difference
        for i in range(size):
            for j in range(size):
                chains.normals[0, t + 1, j] += g[i] * stack.A[t, i, j]
