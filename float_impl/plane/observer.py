"""The float observer for two states.

A polygon sweep chooses the normals. Each offset then comes from multipliers on the two edges next to
its direction, with the error bound of `rounding`.

This is the hot path, so it works on scalars. Its records are plain tuples, which cost far less to build
than named ones, and are unpacked into named terms where they are used. Throughout, mx and my bound |x| and |y|.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import inf
from operator import mul
from typing import Any, Self, TypeAlias

from exact.base.rational import Row, Vector, nearest
from exact.model.facts import Engine, Fact, Merged, Proof, Step
from exact.model.problem import InitialSet, Strips
from exact.model.vertex_models import Model
from float_impl.base.enlargement import Enlargement
from float_impl.base.rounding import TINY, float_model, in_range
from float_impl.plane import polygon
from float_impl.plane.fan import GAMMA, Box, Support, fan, magnitude, offsets
from float_impl.plane.polygon import Corner, Line, Point

_AXES = ((1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0))
"""The normals of a `Box`."""
_SIDES = len(_AXES)
_EAST, _WEST, _NORTH, _SOUTH = range(_SIDES)

_Premise: TypeAlias = tuple[float, float, float, int, float]
"""An exact row times a weight, in doubles: (cx, cy, b, its number, the weight)."""

_Map: TypeAlias = tuple[float, float, float, float, list[Point], float, float]
"""(a11, a12, a21, a22, generators, dx, dy): x ↦ A x + (dx, dy) + Σ d_i·generator_i, with |d_i| ≤ 1."""


class _ScalarModel:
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


_scalar_model = lru_cache(maxsize=128)(_ScalarModel)


def _premise(number: int, row: Row) -> _Premise:
    """Round an exact row to doubles, scaled so that |cx| + |cy| = 1."""
    (x, y), b = row
    cx, cy = nearest(x), nearest(y)
    size = in_range(abs(cx) + abs(cy))
    if size < 1e-100:
        size = 1.0
    return cx / size, cy / size, nearest(b) / size, number, 1 / size


def _swept(shape: Sequence[Corner], maps: Sequence[_Map]) -> list[Point]:
    """Return the hull of the shape's images under the maps, anticlockwise."""
    points: list[Point] = []
    for a11, a12, a21, a22, generators, dx, dy in maps:
        image = [(a11 * x + a12 * y + dx, a21 * x + a22 * y + dy) for x, y, _ in shape]
        if a11 * a22 < a12 * a21:  # A negative determinant turns the polygon over.
            image.reverse()
        for gx, gy in generators:
            image = polygon.widen(image, gx, gy)
        points += image
    return polygon.hull(points) if len(maps) > 1 else points


def _rectangle(box: Box) -> list[Corner]:
    """Return a box as a polygon."""
    east_side, west_side, north_side, south_side = box
    east, west, north, south = offsets(box)
    return [
        (east, -south, east_side),
        (east, north, north_side),
        (-west, north, west_side),
        (-west, -south, south_side),
    ]


class PlanarObserver(Engine):
    """A polygon with at most `facets` predicted edges, besides its box and the strips."""

    def __init__(self, initial: InitialSet, enlargement: Enlargement, facets: int) -> None:
        self._initial, self._enlargement, self._facets = initial, enlargement, facets
        # The last set: its rigorous support and (mx, my), and its vertices, which only choose normals.
        self._support: Support
        self._magnitude = 0.0, 0.0
        self._shape: list[Corner] = []
        # The step in hand: its facts, numbered from `_first`, each enlarged by `_fixed` or else by its error.
        self._facts: list[Fact] = []
        self._first = 0
        self._fixed: float | None = None
        self._epsilon = 0.0

    def step(self, model: Model | None, u: Vector, strips: Strips) -> Step:
        """Move the set by `model` and `u`, then cut it by `strips`."""
        self._facts, self._epsilon, self._first = [], 0.0, len(strips)
        premises = [_premise(number, row) for number, row in enumerate(strips) if row]
        if model is None:
            box, initial_rows = self._start()
            lines, premises = list[Line](), initial_rows + premises
        else:
            self._fixed = self._enlargement.fixed(max(self._magnitude))
            box, lines = self._predict(_scalar_model(model), u, premises)
        return self._intersect(box, lines + self._restated(premises, *magnitude(box)))

    def merged(self, members: Sequence[Self], steps: Sequence[Step]) -> Merged:
        """Return an observer for the hull of the members' sets, which are `steps`."""
        mx, my = map(max, *(member._magnitude for member in members))
        points = [(x, y) for member in members for x, y, _ in member._shape]
        normals = self._normals(
            polygon.simplified(polygon.hull(points), GAMMA * mx, GAMMA * my), (), 0.0, 0.0
        )
        further: list[list[Fact]] = []
        for member in members:
            found = [member._support(cx, cy) for cx, cy in normals]
            further.append(
                [
                    (c, value + error, (("combine", m),))
                    for c, (value, error, m) in zip(normals, found, strict=True)
                ]
            )
        east, north = map(max, *(step.upper for step in steps))
        west, south = map(min, *(step.lower for step in steps))
        H = [*_AXES, *normals]
        h = [
            east,
            -west,
            north,
            -south,
            *(max(b for _, b, _ in facts) for facts in zip(*further, strict=True)),
        ]
        lines = [(cx, cy, b, number) for number, ((cx, cy), b) in enumerate(zip(H, h, strict=True))]
        engine = self.fork()
        engine._facts, engine._first = [], len(lines)
        return Merged(engine, H, h, engine._intersect(lines[:_SIDES], lines[_SIDES:]), further)

    def _start(self) -> tuple[list[Line], list[_Premise]]:
        """State the initial set's box; return it, and the set's other rows."""
        start = [_premise(number, row) for number, row in enumerate(self._initial.facts, self._first)]
        sides, others = start[:_SIDES], start[_SIDES:]
        self._first += len(start)
        self._fixed = self._enlargement.fixed(max(abs(b) for _, _, b, _, _ in sides))
        # A unit normal is exact in doubles, so it leaves no residual to charge.
        return self._restated(sides, 0.0, 0.0), others

    def _state(self, cx: float, cy: float, value: float, error: float, proof: Proof) -> Line:
        """Record the fact c·x ≤ value + enlargement."""
        enlargement = error if self._fixed is None else self._fixed
        if enlargement > self._epsilon:
            self._epsilon = enlargement
        b = value + enlargement
        if not -1e100 < b < 1e100:
            in_range(abs(b))
        facts = self._facts
        number = self._first + len(facts)
        facts.append(((cx, cy), b, proof))
        return cx, cy, b, number

    def _contradict(self, bound: float, proof: Proof) -> None:
        """Record the fact 0 ≤ bound, for a negative bound."""
        self._facts.append(((0.0, 0.0), bound, proof))

    def _restated(self, premises: Iterable[_Premise], mx: float, my: float) -> list[Line]:
        """State exact premises in doubles."""
        lines = []
        for cx, cy, b, number, weight in premises:
            rounding = GAMMA * (abs(b) + abs(cx) * mx + abs(cy) * my)
            underflow = TINY * (1 + weight) * (1 + mx + my)
            lines.append(self._state(cx, cy, b, rounding + underflow, (("combine", (number, weight)),)))
        return lines

    def _predict(
        self, model: _ScalarModel, u: Vector, strips: Sequence[_Premise]
    ) -> tuple[list[Line], list[Line]]:
        """Return the box and the edges of the predicted set.

        With h the support of the last set, and j running over the vertex models, each is the fact

            c·x ≤ max_j [h(A_jᵀ c) + c·drift_j + Σ_i |c·generator_ji|] + |c|·spread.
        """
        maps, (spread_x, spread_y, error_x, error_y) = model.move(u, *self._magnitude)
        outline = polygon.simplified(_swept(self._shape, maps), error_x, error_y)
        normals = self._normals(outline, strips, spread_x + 100 * error_x, spread_y + 100 * error_y)
        support, gamma, lines = self._support, model.gamma, []
        for cx, cy in (*_AXES, *normals):
            largest = largest_with_error = -inf
            multipliers_by_model = []
            for a11, a12, a21, a22, generators, dx, dy in maps:
                value, error, multipliers = support(cx * a11 + cy * a21, cx * a12 + cy * a22)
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
            abs_cx, abs_cy = abs(cx), abs(cy)
            value = largest + abs_cx * spread_x + abs_cy * spread_y
            error = largest_with_error - largest + abs_cx * error_x + abs_cy * error_y
            lines.append(self._state(cx, cy, value, error, (("predict", multipliers_by_model),)))
        return lines[:_SIDES], lines[_SIDES:]

    def _normals(
        self, outline: list[Point], strips: Sequence[_Premise], margin_x: float, margin_y: float
    ) -> list[Point]:
        """Return the normals of the outline's slanted edges, less those that a strip is sure to cut away.

        Edge i runs from vertex i − 1 to vertex i. The predicted set may pass the outline by the margins.
        """
        edges: Iterable[int] = range(len(outline))
        if len(outline) > self._facets:
            edges = polygon.thin(outline, self._facets)
        else:
            for cx, cy, b, _, _ in strips:
                b += abs(cx) * margin_x + abs(cy) * margin_y + 3 * (self._fixed or 0.0)
                inside = [cx * x + cy * y <= b for x, y in outline]
                if True not in inside:
                    # The set looks empty, and any edge may be needed to prove that.
                    edges = range(len(outline))
                    break
                edges = [i for i in edges if inside[i] or inside[i - 1]]
        normals = []
        for i in edges:
            (x0, y0), (x1, y1) = outline[i - 1], outline[i]
            if x1 != x0 and y1 != y0:
                cx, cy = y1 - y0, x0 - x1
                size = abs(cx) + abs(cy)
                normals.append((cx / size, cy / size))
        return normals

    def _intersect(self, box: list[Line], lines: list[Line]) -> Step:
        """Make the part of `box` that satisfies `lines` the current set, and return it."""
        slanted = self._narrow(box, lines)
        clipped = None if slanted is None else self._clip(box, slanted)
        if clipped is None:
            return Step(self._facts, epsilon=self._epsilon, empty=True)
        shape, edges = clipped
        tight = self._tightened(box, edges)
        # With its box among the facts, neighbouring directions are never far apart.
        edges = [(cx, cy, b, number) for cx, cy, b, number in edges if cx and cy] + tight
        self._support, self._magnitude, self._shape = fan(edges, tight), magnitude(tight), shape
        H, h = [], []
        for cx, cy, b, _ in edges:
            H.append((cx, cy))
            h.append(b)
        east, west, north, south = offsets(tight)
        return Step(self._facts, H, h, (-west, -south), (east, north), self._epsilon)

    def _narrow(self, box: list[Line], lines: Iterable[Line]) -> list[Line] | None:
        """Put the lines with unit normals into `box` where tighter; return the others, or None if it is empty."""
        slanted = []
        for line in lines:
            cx, cy, b, number = line
            if (cx and cy) or abs(cx + cy) != 1.0:
                slanted.append(line)
                continue
            if cx:
                side, opposite = (_EAST, _WEST) if cx > 0.0 else (_WEST, _EAST)
            else:
                side, opposite = (_NORTH, _SOUTH) if cy > 0.0 else (_SOUTH, _NORTH)
            _, _, b_side, _ = box[side]
            _, _, b_opposite, number_opposite = box[opposite]
            width = b + b_opposite
            if width < 0.0:
                # A sum of two doubles has the right sign, and half of it is on the safe side.
                if half := width / 2:
                    self._contradict(half, (("combine", (number, 1.0, number_opposite, 1.0)),))
                    return None
            elif b < b_side:
                box[side] = line
        return slanted

    def _clip(self, box: Box, lines: Iterable[Line]) -> tuple[list[Corner], list[Line]] | None:
        """Return the vertices and the edges of what `lines` leave of `box`; None if it is proved empty."""
        shape = _rectangle(box)
        doubtful = []  # Lines that seem to leave nothing, though the rounding does not let that be proved.
        for line in lines:
            if smaller := polygon.clip(shape, line):
                shape = smaller
                continue
            # Adding c·x ≤ b to −c·x ≤ value + error gives 0 ≤ total.
            cx, cy, b, number = line
            value, error, multipliers = fan([edge for _, _, edge in shape], box)(-cx, -cy)
            total = value + b + (error + GAMMA * abs(b) if self._fixed is None else 0.0)
            if total < 0:
                self._contradict(total, (("combine", (number, 1.0, *multipliers)),))
                return None
            if cx or cy:
                doubtful.append(line)
        return shape, list(dict.fromkeys([edge for _, _, edge in shape] + doubtful))

    def _tightened(self, box: Box, edges: list[Line]) -> list[Line]:
        """Return the box with each side that is not an edge moved in to the polygon."""
        support, tight = fan(edges, box), []
        for side in box:
            if side not in edges:
                cx, cy, b, _ = side
                value, error, multipliers = support(cx, cy)
                if value + (error if self._fixed is None else self._fixed) < b:
                    side = self._state(cx, cy, value, error, (("combine", multipliers),))
            tight.append(side)
        return tight
