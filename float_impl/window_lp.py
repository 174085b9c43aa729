"""The linear program over a window of steps, whose duals become chains of facts.

Each frame's state is scaled to its box. A product of a parameter and a state is replaced by its
McCormick envelope over that box, so the program grows linearly with the window and the parameters.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from float_impl.frames import Frame
from float_impl.highs import Block, Program
from float_impl.rounding import Array

# |ζ − ξ| ≤ 1 − δ and |ζ + ξ| ≤ 1 + δ, as coefficients on (ξ, δ, ζ).
_ENVELOPE = np.array([[-1, 1, 1], [1, 1, -1], [1, -1, 1], [-1, -1, -1]], dtype=float)


@dataclass(slots=True)
class _Part:
    """Rows over (the previous state, helper variables, this state); `scale` undoes the rows' scaling."""

    block: Block
    helpers: int
    scale: Array


def _link(before: Frame, frame: Frame) -> _Part:
    """Return the rows that tie `frame` to the one before: n for the dynamics, its cuts, the envelopes."""
    move = frame.move
    assert move is not None
    model, n = move.model, len(frame.centre)
    # Each vertex model acts on (scaled previous state, 1); fit it as affine in the scaled parameters.
    maps = np.concatenate(
        [model.A * before.radius, (model.A @ before.centre + move.drifts)[:, :, None]], axis=2
    )
    G, slack = model.G.mean(axis=0), move.spread + move.error
    fit = maps
    if len(maps) > 1:
        design = np.c_[np.ones(len(maps)), model.positions]
        fit = np.tensordot(np.linalg.pinv(design), maps, 1)
        slack = slack + np.abs(maps - np.tensordot(design, fit, 1)).sum(axis=2).max(axis=0)
        slack = slack + np.abs(model.G - G).sum(axis=2).max(axis=0)
    # A generator along an axis needs no variable: it widens that row's range.
    alone = np.count_nonzero(G, axis=0) == 1
    slack = slack + np.abs(G[:, alone]).sum(axis=1)
    products = np.argwhere((np.abs(fit[1:, :, :n]) > 1e-11 * frame.radius[:, None]).any(axis=1))
    helpers = np.c_[fit[1:, :, n].T, fit[1 + products[:, 0], :, products[:, 1]].T, G[:, ~alone]]
    dynamics = np.c_[-fit[0, :, :n], -helpers, np.diag(frame.radius)]
    scale = np.maximum(frame.radius, 1e-4 * np.abs(dynamics).max(axis=1))
    target = fit[0, :, n] - frame.centre

    cuts, bounds, cut_scale = frame.scaled_rows()
    M = np.zeros((n + len(cuts) + 4 * len(products), dynamics.shape[1]))
    M[:n], M[n : n + len(cuts), -n:] = dynamics / scale[:, None], cuts
    for index, (parameter, state) in enumerate(products):
        row = n + len(cuts) + 4 * index
        M[row : row + 4, [state, n + parameter, n + len(fit) - 1 + index]] = _ENVELOPE
    low = np.r_[(target - slack) / scale, np.full(len(M) - n, -np.inf)]
    high = np.r_[(target + slack) / scale, bounds, np.ones(4 * len(products))]
    return _Part(Block.of(M, low, high), helpers.shape[1], np.r_[scale, cut_scale])


class Window:
    """The program for `frames`, given newest first."""

    def __init__(self, frames: Sequence[Frame]) -> None:
        self._frames, self._n = frames, len(frames[0].centre)
        n = self._n
        cuts, bounds, scale = frames[-1].scaled_rows()
        parts = [_Part(Block.of(cuts, np.full(len(cuts), -np.inf), bounds), 0, scale)]
        blocks, width = [(0, parts[0].block)], n
        for t in reversed(range(len(frames) - 1)):
            part = frames[t].block or _link(frames[t + 1], frames[t])
            if t:
                frames[t].block = part
            parts.append(part)
            blocks.append((width - n, part.block))
            width += part.helpers + n
        # The newest rows may be violated at a price, so that a contradiction shows up in the duals.
        first, newest = blocks.pop()
        soft = len(parts[-1].scale)
        M = np.zeros((len(newest.counts), width - first + 2 * soft))
        M[np.repeat(np.arange(len(M)), newest.counts), newest.columns] = newest.values
        M[:soft, width - first :] = np.c_[np.eye(soft), -np.eye(soft)]
        blocks.append((first, Block.of(M, newest.low, newest.high)))
        low, high = (
            np.r_[-np.ones(width), np.zeros(2 * soft)],
            np.r_[np.ones(width), np.full(2 * soft, np.inf)],
        )
        self._program, self._width, self._size = Program(blocks, low, high), width, len(low)
        self._parts = parts[::-1]
        self._starts = np.cumsum([0, *(len(part.block.counts) for part in parts)])[::-1][1:]

    def violation(self) -> tuple[float, Array] | None:
        """Return by how much the newest rows must be violated, with the duals; then allow just that."""
        cost = np.zeros(self._size)
        cost[self._width :] = -1
        value = self._program.maximise(cost)
        if value is None:
            return None
        duals, used = self._program.duals, np.maximum(self._program.point[self._width :], 0)
        self._program.bound(np.arange(self._width, self._size), 0 * used, used)
        return -value, duals

    def duals(self, c: Array) -> Array | None:
        """Return the duals for maximising c·x at the newest frame."""
        cost, scaled = np.zeros(self._size), c * self._frames[0].radius
        size = np.abs(scaled).max()
        cost[self._width - self._n : self._width] = scaled / size
        if self._program.maximise(cost) is None:
            return None
        duals = self._program.duals
        return np.asarray(np.where(np.abs(duals) > 1e-11, duals, 0) * size)

    def chains(self, directions: Array, duals: Array) -> tuple[list[Frame], list[Array], list[Array]]:
        """Turn the duals, one row for each direction, into the arguments of `chain_bounds`."""
        n, normals, multipliers = self._n, list[Array](), list[Array]()
        alive = np.ones((len(duals), 1), dtype=bool)
        for t, (frame, part, start) in enumerate(zip(self._frames, self._parts, self._starts, strict=True)):
            own = duals[:, start : start + len(part.scale)] / part.scale * alive
            linked = t + 1 < len(self._frames)
            weights = np.maximum(own[:, n * linked :], 0)
            normal = weights @ frame.rows + (own[:, :n] if linked else 0)
            if t == 0:
                rest = np.repeat(directions - normal, 2, axis=1) * np.tile([1, -1], n)
                size = np.abs(directions) + weights @ np.abs(frame.rows)
                rest[rest <= 1e-13 * np.repeat(size, 2, axis=1)] = 0
                weights, normal = np.c_[weights, rest], directions
            else:
                # A proof ends at its first zero normal, so nothing may follow one.
                alive = alive & normal.any(axis=1, keepdims=True)
            normals.append(normal)
            multipliers.append(weights * alive)
            if not alive.any():
                break
        return [self._frames[0].with_box(), *self._frames[1 : len(normals)]], normals, multipliers
