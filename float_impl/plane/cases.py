"""The planar observer of a case, which is likely to be merged at the end of its step.

So a step finds its polygon by geometry alone, and states only its box. The other facts wait until it is known which are
wanted: a merge's rows, or the case's own edges. Each is then proved directly, from the strips and the step before, in
short numbers. Where geometry in doubles cannot be relied on, the step is a plain one.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from exact.base.rational import Vector, nearest
from exact.model.facts import Fact, Merged, Proof, Step
from exact.model.problem import InitialSet, Strips
from exact.model.vertex_models import Model
from float_impl.base.enlargement import Enlargement
from float_impl.base.rounding import TINY, in_range
from float_impl.plane import digits, polygon
from float_impl.plane.digits import Allowance
from float_impl.plane.fan import GAMMA, magnitude, offsets
from float_impl.plane.move import Prediction, scalar_model
from float_impl.plane.observer import AXES, PlanarObserver
from float_impl.plane.polygon import Corner, Line, Point

_PREDICTED = -1
"""In place of a fact's number, for an edge of the predicted set."""


class _Sweep(NamedTuple):
    """A predicted set, which the branches of one case share."""

    prediction: Prediction
    shape: list[Corner]
    widths: Point
    generators: list[Point]


def _sweep(prediction: Prediction, before: Sequence[Corner]) -> _Sweep:
    """Return the set that `prediction` makes of a polygon, with the remainder."""
    (spread_x, spread_y), (error_x, error_y) = prediction.spread, prediction.error
    outline = prediction.outline(before)
    generators = list(prediction.generators)
    if spread_x > error_x or spread_y > error_y:
        generators += [(spread_x, 0.0), (0.0, spread_y)]
        outline = polygon.widen(polygon.widen(outline, spread_x, 0.0), 0.0, spread_y)
        outline = polygon.simplified(outline, error_x, error_y)
    shape = [
        (x0, y0, (y1 - y0, x0 - x1, 0.0, _PREDICTED))
        for (x0, y0), (x1, y1) in zip(outline, outline[1:] + outline[:1], strict=True)
    ]
    return _Sweep(prediction, shape, polygon.widths(outline), generators)


class _Unstated:
    """A predicted set that strips have cut to `shape`, and of which no fact need have been stated."""

    def __init__(self, sweep: _Sweep, shape: list[Corner]) -> None:
        self._sweep = sweep
        edges = [edge for _, _, edge in shape]
        self._corners = [
            (p, q)
            for p, q in zip(edges, edges[1:] + edges[:1], strict=True)
            if p[-1] != _PREDICTED or q[-1] != _PREDICTED
        ]
        """The pairs of edges that meet on a strip."""

    def strips_along(self, cx: float, cy: float, loss: float) -> list[tuple[Line, float]]:
        """Return the strips through the vertex at which c·x is largest, with their multipliers in c = s p + t q."""
        for p, q in self._corners:
            (px, py, _, _), (qx, qy, _, _) = p, q
            s, t = cx * qy - cy * qx, px * cy - py * cx
            if s >= 0.0 and t >= 0.0 and (turn := px * qy - py * qx) > 0.0:
                width, height = self._sweep.widths
                cited = []
                for line, share in ((p, s), (q, t)):
                    ax, ay, _, number = line
                    if number != _PREDICTED:
                        span = abs(ax) * width + abs(ay) * height
                        if weight := digits.multiplier(share / turn, span, loss):
                            cited.append((line, weight))
                return cited
        return []

    def bound(
        self, cx: float, cy: float, cited: Sequence[tuple[Line, float]], loss: float
    ) -> tuple[float, float, Proof]:
        """Return (value, error, proof) for c·x: subtract the `cited` strips, and predict what is left.

        The error is (18) of docs/reference/rounding.md.
        """
        prediction = self._sweep.prediction
        if not cited:
            value, error, by_model = prediction.bound(cx, cy, loss)
            return value, error, (("predict", by_model),)
        size_x, size_y, total, mass, weights = abs(cx) + TINY, abs(cy) + TINY, 0.0, 0.0, 1.0
        multipliers: list[float] = []
        for (ax, ay, b, number), weight in cited:
            cx, cy = cx - weight * ax, cy - weight * ay
            size_x += weight * (abs(ax) + TINY)
            size_y += weight * (abs(ay) + TINY)
            total += weight * b
            mass += weight * abs(b)
            weights += weight
            multipliers += number, weight
        value, error, by_model = prediction.bound(cx, cy, loss)
        error_x, error_y = prediction.error
        error += size_x * error_x + size_y * error_y + GAMMA * (mass + abs(value)) + TINY * weights
        return value + total, error, (("combine", multipliers), ("predict", by_model))


def _vertices(shape: Sequence[Corner]) -> list[Point]:
    return [(x, y) for x, y, _ in shape]


class CaseObserver(PlanarObserver):
    """A planar observer that can be merged. After a step, it must be merged or settled before it takes another."""

    def __init__(self, initial: InitialSet, facets: int) -> None:
        super().__init__(initial, Enlargement(), facets)
        self._unstated: _Unstated | None = None
        """The last set, while only its `_box` is stated."""
        self._box: list[Line] = []
        self._allowance: Allowance
        self._generators: list[Point] = []
        self._sweeps: dict[tuple[Model, Vector], _Sweep] = {}
        """Those of the last set. Forks share them, until each has a set of its own."""

    def step(self, model: Model | None, u: Vector, strips: Strips) -> Step:
        """Move the set by `model` and `u`, then cut it by `strips`. The result may show only its box."""
        assert self._unstated is None, "the last step was neither merged nor settled"
        if model is not None and not self._doubtful:
            key = model, tuple(u)
            if key not in self._sweeps:
                prediction = Prediction(scalar_model(model), u, self._support, self._magnitude)
                self._sweeps[key] = _sweep(prediction, self._shape)
            self._generators = self._sweeps[key].generators
            if step := self._box_only(self._sweeps[key], strips):
                return step
        return super().step(model, u, strips)

    def _box_only(self, sweep: _Sweep, strips: Strips) -> Step | None:
        """Cut a predicted set, and state its box or a contradiction. Return None if the step must be a plain one."""
        self._facts, self._epsilon, self._first = [], 0.0, len(strips)
        shape = sweep.shape
        for number, row in enumerate(strips):
            if not row:
                continue
            (ax, ay), b = row
            line = nearest(ax), nearest(ay), nearest(b), number
            cx, cy, _, _ = line
            if not 1e-10 < abs(cx) + abs(cy) < 1e10:
                return None
            if not (smaller := polygon.clip(shape, line)):
                return self._refuted(_Unstated(sweep, shape), line)
            shape = smaller
        allowance = Allowance.of(_vertices(shape), sweep.generators, sweep.prediction.error)
        if allowance is None:
            return None
        self._unstated = unstated = _Unstated(sweep, shape)
        self._box = []
        for cx, cy in AXES:
            loss = allowance.loss(cx, cy)
            found = unstated.bound(cx, cy, unstated.strips_along(cx, cy, loss), loss)
            self._box.append(self._state(cx, cy, *found))
        self._shape, self._magnitude, self._allowance = shape, magnitude(self._box), allowance
        east, west, north, south = sides = offsets(self._box)
        return Step(self._facts, AXES, sides, (-west, -south), (east, north), self._epsilon)

    def _refuted(self, rest: _Unstated, line: Line) -> Step | None:
        """Return an empty set, if `line` is proved to leave nothing of the `rest`."""
        cx, cy, _, _ = line
        value, error, proof = rest.bound(0.0, 0.0, [(line, 1.0), *rest.strips_along(-cx, -cy, 0.0)], 0.0)
        if not -1e100 < value + error < 0.0:
            return None
        self._contradict(value + error, proof)
        return Step(self._facts, empty=True)

    def settled(self, step: Step) -> Step:
        """State the polygon's own edges, if the step has left them out."""
        if self._unstated is None:
            return step
        self._first, self._facts = self._first + len(self._facts), []
        outline = polygon.simplified(_vertices(self._shape), *(GAMMA * size for size in self._magnitude))
        loss, lines = self._allowance.unit, []
        for cx, cy in self._short_normals(outline, self._allowance):
            b, proof = self._proved(cx, cy, loss)
            b = digits.above(b, loss)
            lines.append((float(cx), float(cy), float(b), self._first + len(self._facts)))
            self._facts.append(((cx, cy), b, proof))
        whole = self._intersect(list(self._box), lines)
        assert not whole.empty, "the facts hold on a polygon that is far thicker than their errors"
        whole.facts = step.facts + whole.facts
        return whole

    def merged(self, members: Sequence[Self], steps: Sequence[Step]) -> Merged:
        """Return an observer for the hull of the members' sets, which are `steps`."""
        mx, my = map(max, *(member._magnitude for member in members))
        shapes = [_vertices(member._shape) for member in members]
        fuzz = GAMMA * mx, GAMMA * my
        outline = polygon.simplified(polygon.hull([point for shape in shapes for point in shape]), *fuzz)
        allowance = Allowance.of(outline, self._generators, fuzz)
        normals = (
            self._short_normals(outline, allowance) if allowance else self._normals(outline, (), 0.0, 0.0)
        )
        loss = allowance.unit if allowance else 0.0
        east, north = map(max, *(step.upper for step in steps))
        west, south = map(min, *(step.lower for step in steps))
        H, h = [*AXES, *normals], [east, -west, north, -south]

        # A member that lies well inside a row can prove it with fewer digits, which lose part of that room.
        directions = np.array(normals, dtype=float).reshape(-1, 2).T
        supports = np.array([(np.array(shape) @ directions).max(axis=0) for shape in shapes])
        rooms = supports.max(axis=0) - supports if allowance else np.zeros_like(supports)
        further: list[list[Fact]] = [[] for _ in members]
        for c, own_rooms in zip(normals, rooms.T.tolist(), strict=True):
            found = [
                member._proved(*c, max(loss, room / 4))
                for member, room in zip(members, own_rooms, strict=True)
            ]
            b = digits.above(max(b for b, _ in found), loss)
            h.append(b)
            for facts, (_, proof) in zip(further, found, strict=True):
                facts.append((c, b, proof))

        lines = [
            (float(cx), float(cy), float(b), number)
            for number, ((cx, cy), b) in enumerate(zip(H, h, strict=True))
        ]
        engine = self.fork()
        engine._facts, engine._first = [], len(lines)
        return Merged(engine, H, h, engine._intersect(lines[: len(AXES)], lines[len(AXES) :]), further)

    def _short_normals(self, outline: list[Point], allowance: Allowance) -> list[Point]:
        """Return short normals for the slanted edges that matter."""
        edges = polygon.thin(outline, self._facets, allowance.loss)
        normals = [allowance.normal(cx, cy) for cx, cy in polygon.slanted_normals(outline, edges)]
        return [(cx, cy) for cx, cy in normals if cx and cy]

    def _proved(self, cx: float, cy: float, loss: float) -> tuple[float, Proof]:
        """Return a bound on c·x over the last set, and its proof."""
        cx, cy = float(cx), float(cy)
        if unstated := self._unstated:
            value, error, proof = unstated.bound(cx, cy, unstated.strips_along(cx, cy, loss), loss)
        else:
            value, error, multipliers = self._support(cx, cy, loss)
            proof = (("combine", multipliers),)
        in_range(abs(value + error))
        return value + error, proof

    def _intersect(self, box: list[Line], lines: list[Line]) -> Step:
        self._unstated, self._sweeps = None, {}
        return super()._intersect(box, lines)
