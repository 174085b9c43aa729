"""One move of a polygon: its outline, and a bound with multipliers in any direction.

Throughout, mx and my bound |x| and |y|.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import inf
from operator import mul
from typing import Any, TypeAlias

from exact.base.rational import Vector, nearest
from exact.model.vertex_models import Model
from float_impl.base.rounding import TINY, float_model, in_range
from float_impl.plane import polygon
from float_impl.plane.fan import Multipliers, Support
from float_impl.plane.polygon import Corner, Point

_Map: TypeAlias = tuple[float, float, float, float, list[Point], float, float]
"""(a11, a12, a21, a22, generators, dx, dy): x ↦ A x + (dx, dy) + Σ d_i·generator_i, with |d_i| ≤ 1."""


class ScalarModel:
    """A `FloatModel` as plain lists."""

    def __init__(self, model: Model) -> None:
        self._model = rounded = float_model(model)
        self.gamma = rounded.gamma
        self._few_inputs = rounded.B.size < 50  # Beyond that, NumPy is faster.
        entries, generators = rounded.A.reshape(-1, 4).tolist(), rounded.G.transpose(0, 2, 1).tolist()
        self._linear_parts = list(zip(entries, generators, strict=True))
        self._B = rounded.B.tolist()
        self._margin_rows = [*rounded.remainder.tolist(), *rounded.error.tolist()]

    def move(self, u: Vector, mx: float, my: float) -> tuple[list[_Map], list[float]]:
        """Return `FloatModel.move`: a map for each vertex model, and [spread_x, spread_y, error_x, error_y]."""
        if self._few_inputs:
            inputs = [*map(nearest, u), 1.0]
            sizes = [mx + TINY, my + TINY, *[in_range(abs(v)) + TINY for v in inputs]]
            drifts = [(sum(map(mul, Bx, inputs)), sum(map(mul, By, inputs))) for Bx, By in self._B]
            margins = [sum(map(mul, row, sizes)) for row in self._margin_rows]
        else:
            move = self._model.move(u, (mx, my))
            drifts, margins = move.drifts.tolist(), [*move.spread.tolist(), *move.error.tolist()]
        maps: list[Any] = [(*A, G, *drift) for (A, G), drift in zip(self._linear_parts, drifts, strict=True)]
        return maps, margins


scalar_model = lru_cache(maxsize=128)(ScalarModel)


class Prediction:
    """The move by `model` and `u` of a set that has this support and magnitude."""

    __slots__ = ("_gamma", "_maps", "_support", "error", "spread")

    def __init__(self, model: ScalarModel, u: Vector, support: Support, magnitude: Point) -> None:
        self._maps, (spread_x, spread_y, error_x, error_y) = model.move(u, *magnitude)
        self._support, self._gamma = support, model.gamma
        self.spread, self.error = (spread_x, spread_y), (error_x, error_y)

    @property
    def generators(self) -> list[Point]:
        """Those of the disturbance, in the first vertex model."""
        _, _, _, _, generators, _, _ = self._maps[0]
        return generators

    def outline(self, shape: Sequence[Corner]) -> list[Point]:
        """Return the hull of the shape's images under the vertex models, anticlockwise. It leaves out the spread."""
        points: list[Point] = []
        for a11, a12, a21, a22, generators, dx, dy in self._maps:
            image = [(a11 * x + a12 * y + dx, a21 * x + a22 * y + dy) for x, y, _ in shape]
            if a11 * a22 < a12 * a21:  # A negative determinant turns the polygon over.
                image.reverse()
            for gx, gy in generators:
                image = polygon.widen(image, gx, gy)
            points += image
        return polygon.simplified(polygon.hull(points) if len(self._maps) > 1 else points, *self.error)

    def bound(self, cx: float, cy: float, loss: float) -> tuple[float, float, list[Multipliers]]:
        """Return (value, error, multipliers for each vertex model), which may be shortened at this `loss`.

        With h the support of the last set, and j running over the vertex models, the fact is

            c·x ≤ max_j [h(A_jᵀ c) + c·drift_j + Σ_i |c·generator_ji|] + |c|·spread.
        """
        support, gamma = self._support, self._gamma
        largest = largest_with_error = -inf
        multipliers_by_model = []
        for a11, a12, a21, a22, generators, dx, dy in self._maps:
            value, error, multipliers = support(cx * a11 + cy * a21, cx * a12 + cy * a22, loss)
            value += cx * dx + cy * dy
            for gx, gy in generators:
                value += abs(cx * gx + cy * gy)
            multipliers_by_model.append(multipliers)
            if value > largest:
                largest = value
            # The later additions round at the size of the value, which the move's error need not cover.
            with_error = value + (error + gamma * abs(value))
            if with_error > largest_with_error:
                largest_with_error = with_error
        (spread_x, spread_y), (error_x, error_y) = self.spread, self.error
        abs_cx, abs_cy = abs(cx), abs(cy)
        value = largest + abs_cx * spread_x + abs_cy * spread_y
        error = largest_with_error - largest + abs_cx * error_x + abs_cy * error_y
        return value, error, multipliers_by_model
