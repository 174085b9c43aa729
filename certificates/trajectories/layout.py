"""The columns of the linear program for a trajectory, and its rows that need no data."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from float_impl.base.highs import SparseRows
from float_impl.base.rounding import Array


@dataclass(frozen=True)
class Variables:
    """The columns of a program: z(k), Δp(k) and d(k) for each step k, of which the last has no d; the delay; σ."""

    states: int
    disturbances: int
    parameters: int
    instants: int
    steps: int

    @property
    def stride(self) -> int:
        """The number of columns of one step."""
        return self.states + self.disturbances + self.parameters

    def state(self, k: int) -> slice:
        first = k * self.stride
        return slice(first, first + self.states)

    def change(self, k: int) -> slice:
        first = self.state(k).stop
        return slice(first, first + self.parameters)

    def disturbance(self, k: int) -> slice:
        first = self.change(k).stop
        return slice(first, first + self.disturbances)

    @property
    def delay(self) -> slice:
        """The column, if any, of the change in the instant at which a fault sets in."""
        first = self.change(self.steps).stop
        return slice(first, first + self.instants)

    @property
    def noise_share(self) -> int:
        """The column of σ."""
        return int(self.delay.stop)

    @property
    def width(self) -> int:
        return self.noise_share + 1


def same_change_rows(layout: Variables) -> SparseRows:
    """Return Δp(k) − Δp(k+1) = 0, with the columns counted from Δp(k)."""
    q = layout.parameters
    width = layout.stride + q
    M = np.eye(q, width) - np.eye(q, width, layout.stride)
    return SparseRows.of(M, np.zeros(q), np.zeros(q))


def disturbance_rows(k: int, layout: Variables) -> SparseRows:
    """Return ±d(k) − σ ≤ 0."""
    identity = np.eye(layout.disturbances)
    M = np.c_[np.r_[identity, -identity], -np.ones(2 * layout.disturbances)]
    block = SparseRows.of(M, np.full(len(M), -np.inf), np.zeros(len(M)))
    block.columns = np.r_[layout.disturbance(k), layout.noise_share][block.columns]
    return block


def gathered(point: Array, columns: Callable[[int], slice], count: int) -> Array:
    """Return the values of one kind of variable at the first `count` steps, one row a step."""
    width = columns(0).stop - columns(0).start
    return np.array([point[columns(k)] for k in range(count)]).reshape(count, width)
