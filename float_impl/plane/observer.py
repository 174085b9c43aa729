"""The float observer for two states.

A polygon sweep chooses the normals. Each offset then comes from multipliers on the two edges next to
its direction, with the error bound of `rounding`.

This is the hot path, so it works on scalars. Its records are plain tuples, which cost far less to build
than named ones, and are unpacked into named terms where they are used. Throughout, mx and my bound |x| and |y|.
"""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from exact.base.rational import Row, Vector, nearest
from exact.model.facts import Engine, Fact, Proof, Step
from exact.model.problem import InitialSet, Strips
from exact.model.vertex_models import Model
from float_impl.base.enlargement import Enlargement
from float_impl.base.rounding import TINY, in_range
from float_impl.plane import polygon
from float_impl.plane.fan import GAMMA, Box, Support, fan, magnitude, offsets
from float_impl.plane.move import Prediction, scalar_model
from float_impl.plane.polygon import Corner, Line, Point

AXES = ((1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0))
"""The normals of a `Box`."""
_SIDES = len(AXES)
_EAST, _WEST, _NORTH, _SOUTH = range(_SIDES)

_Premise: TypeAlias = tuple[float, float, float, int, float]
"""An exact row times a weight, in doubles: (cx, cy, b, its number, the weight)."""


def _premise(number: int, row: Row) -> _Premise:
    """Round an exact row to doubles, scaled so that |cx| + |cy| = 1."""
    (x, y), b = row
    cx, cy = nearest(x), nearest(y)
    size = in_range(abs(cx) + abs(cy))
    if size < 1e-100:
        size = 1.0
    return cx / size, cy / size, nearest(b) / size, number, 1 / size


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
        self._doubtful = False
        """Whether a fact seems to leave nothing of those vertices."""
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
            prediction = Prediction(scalar_model(model), u, self._support, self._magnitude)
            box, lines = self._predict(prediction, premises)
        return self._intersect(box, lines + self._restated(premises, *magnitude(box)))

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

    def _predict(self, prediction: Prediction, strips: Sequence[_Premise]) -> tuple[list[Line], list[Line]]:
        """Return the box and the edges of the predicted set."""
        (spread_x, spread_y), (error_x, error_y) = prediction.spread, prediction.error
        outline = prediction.outline(self._shape)
        normals = self._normals(outline, strips, spread_x + 100 * error_x, spread_y + 100 * error_y)
        lines = []
        for cx, cy in (*AXES, *normals):
            value, error, multipliers_by_model = prediction.bound(cx, cy, 0.0)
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
        return polygon.slanted_normals(outline, edges)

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
            value, error, multipliers = fan([edge for _, _, edge in shape], box)(-cx, -cy, 0.0)
            total = value + b + (error + GAMMA * abs(b) if self._fixed is None else 0.0)
            if total < 0:
                self._contradict(total, (("combine", (number, 1.0, *multipliers)),))
                return None
            if cx or cy:
                doubtful.append(line)
        self._doubtful = bool(doubtful)
        return shape, list(dict.fromkeys([edge for _, _, edge in shape] + doubtful))

    def _tightened(self, box: Box, edges: list[Line]) -> list[Line]:
        """Return the box with each side that is not an edge moved in to the polygon."""
        support, tight = fan(edges, box), []
        for side in box:
            if side not in edges:
                cx, cy, b, _ = side
                value, error, multipliers = support(cx, cy, 0.0)
                if value + (error if self._fixed is None else self._fixed) < b:
                    side = self._state(cx, cy, value, error, (("combine", multipliers),))
            tight.append(side)
        return tight
