"""How constant parameters trade off: for each pair, the outline of the values that looking back leaves. Nothing is proved.

Each vertex is the θ at which a cell's program over the whole log is greatest in some direction. The outline is their convex
hull, so it lies within the hull of what those programs allow.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations, product

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from certificates.checker.plant.features import inverted
from certificates.identifying.despite_outliers import DespiteOutliers
from certificates.identifying.hindsight import Cell
from exact.base.deadline import check_limit
from exact.base.errors import LimitReached
from float_impl.base.frames import centres
from float_impl.base.rounding import Array
from float_impl.window.stretch import Stretch
from svocert._files.notes import MOST_IN_PAIRS, Pair

_WORK = 100_000
"""The steps of all linear programs, for an effort of 1."""
_SOLVES_FOR_A_PROGRAM = 8
"""Building a cell's program, and its first solve, cost about as much as so many further ones."""
_REFINEMENTS, _MOST_PAIRS_TO_REFINE = 4, 3
"""Each point serves every pair, so more pairs than that have enough of them already."""
_PARTS_OF_A_CURVED_EDGE = 4


class _Extremes:
    """The extreme `points` of some cells that have been found, in units in which the box around them is [−1, 1]."""

    def __init__(self, cells: Sequence[Cell], effort: float) -> None:
        self._cells, self._programs = cells, dict[int, Stretch | DespiteOutliers]()
        self._steps = len(cells[0].states)
        self._solves_left = effort * _WORK / self._steps
        sides = np.array([cell.theta for cell in cells])
        around = sides.max(axis=0)
        self.centre, self.radius = centres(around), np.maximum(around[::2] + around[1::2], 1e-200) / 2
        self._lower, self._upper = self._scaled(-sides[:, 1::2]), self._scaled(sides[:, ::2])
        self.points: list[Array] = []

    def _scaled(self, theta: Array) -> Array:
        return np.asarray((theta - self.centre) / self.radius)

    def seek(self, axes: Sequence[int], weights: Sequence[float] | Array) -> None:
        """Add the point at which Σ weights·θ_axes is greatest. A cell whose box cannot beat the best is skipped."""
        direction = np.zeros(len(self.centre))
        direction[list(axes)] = weights
        limits = np.maximum(self._lower * direction, self._upper * direction).sum(axis=1)
        best = max((direction @ point for point in self.points), default=-np.inf)
        for i in np.argsort(-limits).tolist():
            if limits[i] > best and (point := self._maximiser(i, direction)) is not None:
                self.points.append(point)
                best = max(best, direction @ point)

    def _maximiser(self, i: int, direction: Array) -> Array | None:
        check_limit()
        cell = self._cells[i]
        self._solves_left -= 1 if i in self._programs else _SOLVES_FOR_A_PROGRAM
        if self._solves_left < 0:
            raise LimitReached("the budget for the pairs is used up")
        if i not in self._programs:
            self._programs[i] = cell.stretch(0, self._steps)
        if (
            self._programs[i].reach(
                cell.log.first, np.concatenate([np.zeros(cell.log.n), direction / self.radius])
            )
            is None
        ):
            return None
        return np.asarray(np.clip(self._scaled(self._programs[i].theta), self._lower[i], self._upper[i]))

    def hull(self, axes: Sequence[int]) -> Array:
        """Return the vertices of the points' hull in a plane, counter-clockwise."""
        flat = np.array(self.points)[:, list(axes)]
        try:
            return np.asarray(flat[ConvexHull(flat).vertices])
        except QhullError:  # They lie on a line.
            return np.asarray(np.unique(flat, axis=0)[[0, -1]])


def _longest_open_edge(vertices: Array, tried: list[Array]) -> Array | None:
    """Return the outward normal of the longest edge whose own has not been tried."""
    edges = np.roll(vertices, -1, axis=0) - vertices
    for dx, dy in sorted(edges.tolist(), key=lambda edge: -np.hypot(*edge)):
        if dx or dy:
            normal = np.array([dy, -dx]) / np.hypot(dx, dy)
            if all(np.abs(normal - other).max() > 1e-6 for other in tried):
                return np.asarray(normal)
    return None


def pairs(cells: Sequence[Cell], effort: float) -> list[Pair]:
    """Return an outline for each pair of the first uncertain parameters, as far as the budget goes."""
    lifting = cells[0].log.lifting
    shown = range(min(len(lifting.axes), MOST_IN_PAIRS))
    extremes, tried = _Extremes(cells, effort), dict[tuple[int, int], list[Array]]()
    with suppress(LimitReached):
        for axis, sign in product(shown, (1, -1)):
            extremes.seek([axis], [sign])
        # In these units, two parameters that trade off lie along a diagonal.
        for plane in combinations(shown, 2):
            for diagonal in ((1, 1), (1, -1), (-1, -1), (-1, 1)):
                extremes.seek(plane, diagonal)
            if extremes.points:
                tried[plane] = []
        for _, plane in product(range(_REFINEMENTS), tried if len(tried) <= _MOST_PAIRS_TO_REFINE else ()):
            if (normal := _longest_open_edge(extremes.hull(plane), tried[plane])) is not None:
                tried[plane].append(normal)
                extremes.seek(plane, normal)

    flipped, found = np.array(inverted(lifting.features))[lifting.axes], []
    for axes in map(list, tried):
        theta = extremes.centre[axes] + extremes.radius[axes] * extremes.hull(axes)
        names = [lifting.statement.parameters[lifting.axes[axis]] for axis in axes]
        found.append(Pair(names, _as_parameters(theta, flipped[axes]).tolist()))
    return found


def _as_parameters(vertices: Array, flipped: Array) -> Array:
    """Return a polygon in θ as one in p. Where θ = 1/p its edges are curves, so they get points between their ends."""
    if not flipped.any():
        return vertices
    shares = np.arange(_PARTS_OF_A_CURVED_EDGE)[:, None] / _PARTS_OF_A_CURVED_EDGE
    edges = np.roll(vertices, -1, axis=0) - vertices
    points = (vertices[:, None] + shares * edges[:, None]).reshape(-1, 2)
    for column in np.flatnonzero(flipped):
        points[:, column] = 1 / points[:, column]
    return np.asarray(points)
