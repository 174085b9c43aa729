"""The float observer for two states.

A polygon sweep chooses the normals. Each offset then comes from multipliers on the two edges next to
its direction, with the error bound of `rounding`.
"""

import copy
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import Any, Self

from exact.facts import Fact, Proof, Step
from exact.model import Model
from exact.problem import InitialSet, Strips
from exact.rational import Row, Vector, nearest
from float_impl import polygon
from float_impl.enlargement import Enlargement
from float_impl.polygon import Corner, Line, Point, bearing
from float_impl.rounding import TINY, Move, float_model, gamma, in_range

_AXES = ((1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0))
_GAMMA = gamma(6)


class _Fan:
    """Facts ordered by direction, inside a box: the support function of a polygon."""

    __slots__ = ("bearings", "lines", "reach", "sides", "tiny")

    def __init__(self, lines: Iterable[Line], box: Sequence[Line]) -> None:
        ordered = sorted([(bearing(line[0], line[1]), line[2], line) for line in lines], reverse=True)
        # Of two parallel facts, the tighter is written last.
        unique = {key: line for key, _, line in ordered}
        self.bearings, self.lines = list(unique)[::-1], list(unique.values())[::-1]
        self.sides = east, west, north, south = box[0][2], box[1][2], box[2][2], box[3][2]
        self.reach = (max(abs(east), abs(west)), max(abs(north), abs(south)))
        self.tiny = TINY * (1 + in_range(self.reach[0] + self.reach[1]))

    def support(self, gx: float, gy: float) -> tuple[float, float, list[Any]]:
        """Return (value, error, multipliers): g·x ≤ value + error on the polygon."""
        east, west, north, south = self.sides
        mx, my = self.reach
        s = t = 0.0
        if self.lines:
            i = bisect_right(self.bearings, bearing(gx, gy))
            ax, ay, a, first = self.lines[i - 1]
            bx, by, b, second = self.lines[i if i < len(self.lines) else 0]
            turn = ax * by - ay * bx
            if turn > 0:
                s = (gx * by - gy * bx) / turn
                s = s if 0 < s < 1e50 else 0.0
            # Solving for t from s keeps the residual small even where the edges are nearly parallel.
            t = (gx - s * ax) / bx if abs(bx) * mx > abs(by) * my or not by else (gy - s * ay) / by
            t = t if 0 < t < 1e50 else 0.0
        else:
            ax = ay = a = bx = by = b = first = second = 0
        rx, ry = gx - s * ax - t * bx, gy - s * ay - t * by
        value = (
            s * a + t * b + (rx * east if rx > 0 else -rx * west) + (ry * north if ry > 0 else -ry * south)
        )
        size = (abs(gx) + s * abs(ax) + t * abs(bx)) * mx + (abs(gy) + s * abs(ay) + t * abs(by)) * my
        error = _GAMMA * (size + s * abs(a) + t * abs(b)) + self.tiny
        return value, error, ([first, s, second, t] if t else [first, s]) if s else [second, t] if t else []


class PlanarObserver:
    """A polygon with at most `facets` predicted edges, besides its box and the strips."""

    memory = 1

    def __init__(self, initial: InitialSet, enlargement: Enlargement, facets: int) -> None:
        self._initial, self._enlargement, self._facets = initial, enlargement, facets
        self._fan: _Fan
        self._points: list[Point] = []
        self._facts: list[Fact] = []
        self._number = 0
        self._fixed: float | None = None
        self._epsilon = 0.0

    def fork(self) -> Self:
        """Return an independent observer in the same state."""
        return copy.copy(self)

    def step(self, model: Model | None, u: Vector, strips: Strips) -> Step:
        """Move the set by `model` and `u`, then cut it by `strips`."""
        self._facts, self._epsilon, self._number = [], 0.0, len(strips)
        if model is None:
            given = list(enumerate(self._initial.facts, len(strips)))
            self._number += len(given)
            reach = max(abs(nearest(b)) for _, (_, b) in given[:4])
            self._fixed = self._enlargement.fixed(reach)
            box = [self._rounded(index, row, None) for index, row in given[:4]]
            bounds = _Fan((), box)
            lines = [self._rounded(index, row, bounds) for index, row in given[4:]]
        else:
            self._fixed = self._enlargement.fixed(max(self._fan.reach))
            box, lines = self._predict(float_model(model).move(u, self._fan.reach), strips)
            bounds = _Fan((), box)
        lines += [self._rounded(index, row, bounds) for index, row in enumerate(strips) if row]
        return self._intersect(box, lines)

    def _state(self, c: Point, value: float, error: float, proof: Proof) -> Line:
        """Record the fact c·x ≤ value + enlargement."""
        added = error if self._fixed is None else self._fixed
        if added > self._epsilon:
            self._epsilon = added
        in_range(abs(value) + added)
        self._facts.append((c, value + added, proof))
        self._number += 1
        return c[0], c[1], value + added, self._number - 1

    def _rounded(self, index: int, row: Row, bounds: _Fan | None) -> Line:
        """Restate an exact given in doubles. Without `bounds` it must be a side of the box."""
        cx, cy, b = nearest(row[0][0]), nearest(row[0][1]), nearest(row[1])
        size = in_range(abs(cx) + abs(cy))
        weight = 1 / size if size > 1e-100 else 1.0
        cx, cy, b = cx * weight, cy * weight, b * weight
        error = _GAMMA * abs(b) + TINY * (1 + weight)
        if bounds:
            error += _GAMMA * (abs(cx) * bounds.reach[0] + abs(cy) * bounds.reach[1]) + bounds.tiny * (
                1 + weight
            )
        return self._state((cx, cy), b, error, [("combine", (index, weight))])

    def _predict(self, move: Move, strips: Strips) -> tuple[list[Line], list[Line]]:
        """Return the box and the edges of the predicted set."""
        model, fan = move.model, self._fan
        corners = list(
            zip(
                model.A.reshape(-1, 4).tolist(),
                move.drifts.tolist(),
                model.G.transpose(0, 2, 1).tolist(),
                strict=True,
            )
        )
        (wx, wy), (ex, ey) = move.spread.tolist(), move.error.tolist()
        support = fan.support

        def bound(cx: float, cy: float) -> Line:
            best = worst = -float("inf")
            proofs = []
            for (a, b, c, d), (dx, dy), generators in corners:
                value, error, multipliers = support(cx * a + cy * c, cx * b + cy * d)
                value += cx * dx + cy * dy
                for gx, gy in generators:
                    value += abs(cx * gx + cy * gy)
                proofs.append(multipliers)
                if value > best:
                    best = value
                # The later additions round at the size of the value, which `move.error` need not cover.
                value += error + model.gamma * abs(value)
                if value > worst:
                    worst = value
            error = worst - best + abs(cx) * ex + abs(cy) * ey
            return self._state((cx, cy), best + abs(cx) * wx + abs(cy) * wy, error, [("predict", proofs)])

        box = [bound(*axis) for axis in _AXES]
        points: list[Point] = []
        for (a, b, c, d), (dx, dy), generators in corners:
            image = [(a * x + b * y + dx, c * x + d * y + dy) for x, y in self._points]
            if a * d < b * c:
                image.reverse()
            for gx, gy in generators:
                image = polygon.widen(image, gx, gy)
            points += image
        outline = polygon.hull(points, ex, ey)
        return box, [bound(*c) for c in self._normals(outline, strips, wx + 100 * ex, wy + 100 * ey)]

    def _normals(self, outline: list[Point], strips: Strips, wx: float, wy: float) -> list[Point]:
        """Return the normals of the outline's edges, less those that a strip is sure to cut away."""
        edges: Iterable[int] = range(len(outline))
        if len(outline) > self._facets:
            edges = polygon.thin(outline, self._facets)
        else:
            for row in filter(None, strips):
                cx, cy = nearest(row[0][0]), nearest(row[0][1])
                b = (
                    nearest(row[1])
                    + abs(cx) * wx
                    + abs(cy) * wy
                    + 3 * (abs(cx) + abs(cy)) * (self._fixed or 0)
                )
                outside = [cx * x + cy * y > b for x, y in outline]
                if all(outside):
                    edges = range(len(outline))
                    break
                edges = [i for i in edges if not (outside[i] and outside[i - 1])]
        normals = []
        for i in edges:
            cx, cy = outline[i][1] - outline[i - 1][1], outline[i - 1][0] - outline[i][0]
            if cx and cy:
                size = abs(cx) + abs(cy)
                normals.append((cx / size, cy / size))
        return normals

    def _intersect(self, box: list[Line], lines: list[Line]) -> Step:
        east, west, north, south = box
        shape: list[Corner] = [
            (east[2], -south[2], east),
            (east[2], north[2], north),
            (-west[2], north[2], west),
            (-west[2], -south[2], south),
        ]
        doubtful = []
        for line in lines:
            if smaller := polygon.clip(shape, line):
                shape = smaller
            elif self._contradicts(line, _Fan([corner[2] for corner in shape], box)):
                return Step(self._facts, epsilon=self._epsilon, empty=True)
            elif line[0] or line[1]:
                doubtful.append(line)
        edges = list(dict.fromkeys([corner[2] for corner in shape] + doubtful))
        fan, tight = _Fan(edges, box), []
        for side, axis in zip(box, _AXES, strict=True):
            value, error, multipliers = fan.support(*axis)
            better = value + (error if self._fixed is None else self._fixed) < side[2]
            tight.append(self._state(axis, value, error, [("combine", multipliers)]) if better else side)
        # With its box among the facts, neighbouring directions are never far apart.
        edges = [line for line in edges if line[0] and line[1]] + tight
        self._fan = _Fan(edges, tight)
        self._points = [(x, y) for x, y, _ in shape]
        return Step(
            self._facts,
            [line[:2] for line in edges],
            [line[2] for line in edges],
            (-tight[1][2], -tight[3][2]),
            (tight[0][2], tight[2][2]),
            self._epsilon,
        )

    def _contradicts(self, line: Line, fan: _Fan) -> bool:
        """Record a contradiction between `line` and the polygon, if one can be shown."""
        value, error, multipliers = fan.support(-line[0], -line[1])
        total = value + line[2] + (error + _GAMMA * abs(line[2]) if self._fixed is None else 0.0)
        if total < 0:
            self._facts.append(((0.0, 0.0), total, [("combine", [line[3], 1.0, *multipliers])]))
        return total < 0
