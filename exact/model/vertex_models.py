"""One step of a plant over a box of parameters, as vertex models and a remainder.

For every parameter value in the box, and w = (x, u, d, 1),

    x(k+1) ∈ conv_j { M_j w } + { e : |e| ≤ R |w| }.

For a discrete plant the M_j are the corner models and there is no remainder R.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle, product
from operator import mul

from exact.base.rational import ONE, ZERO, Matrix, Q, Vector, apply, dot, scale, short_above, transpose
from exact.model.problem import Box, Plant, ProblemData, Sample, combined
from exact.model.ratios import Point, bisected


@dataclass(frozen=True, eq=False)
class Model:
    """The matrices M_j = [A B L offset], each with its position in the box, scaled to [−1, 1]."""

    vertices: tuple[Matrix, ...]
    positions: Matrix
    disturbance: Vector
    remainder: Matrix | None = None

    @property
    def n(self) -> int:
        """The number of states."""
        return len(self.vertices[0])

    @cached_property
    def A(self) -> tuple[Matrix, ...]:
        """The state matrix of each vertex model."""
        return tuple(tuple(row[: self.n] for row in M) for M in self.vertices)

    @cached_property
    def generators(self) -> tuple[Matrix, ...]:
        """For each vertex model, the columns of L scaled by their bounds."""
        first = -1 - len(self.disturbance)
        return tuple(
            tuple(map(scale, transpose(row[first:-1] for row in M), self.disturbance)) for M in self.vertices
        )

    def after(self, sample: Sample) -> "Model":
        """Return the model of the move from a sample, which may have its own bounds on the disturbance."""
        if not sample.bounds or all(factor == 1 for factor in sample.bounds.disturbance):
            return self
        return replace(self, disturbance=tuple(map(mul, self.disturbance, cycle(sample.bounds.disturbance))))

    def drifts(self, u: Vector) -> list[Vector]:
        """Return B u + offset for each vertex model."""
        return [tuple(dot(row[self.n :], u) + row[-1] for row in M) for M in self.vertices]

    def spread(self, magnitude: Vector, u: Vector, bits: int = 40) -> Vector:
        """Return the half-widths of the remainder, given |x| ≤ `magnitude`, rounded up to so many `bits`."""
        if self.remainder is None:
            return (ZERO,) * self.n
        halves = apply(self.remainder, (*magnitude, *map(abs, u), *self.disturbance, ONE))
        return tuple(short_above(half, bits) for half in halves)


def corners(box: Box) -> list[Vector]:
    """Return the corners of a box, the last parameter changing fastest; a fixed one counts once."""
    return list(product(*((low,) if low == high else (low, high) for low, high in box)))


def position(p: Vector, box: Box) -> Vector:
    """Return `p` scaled so that the box becomes [−1, 1]."""
    return tuple((2 * v - a - b) / (b - a) if a != b else Q(0) for v, (a, b) in zip(p, box, strict=True))


def corner_model(problem: ProblemData, plant: Plant, box: Box) -> Model:
    """Return the model of a discrete plant."""
    points = plant.ratios.hull(box) if plant.ratios else [Point(p, p) for p in corners(box)]
    vertices = tuple(combined(plant.terms, point.features) for point in points)
    return Model(vertices, tuple(position(point.parameters, box) for point in points), problem.disturbance)


def halves(box: Box, whole: Box) -> tuple[Box, Box]:
    """Cut `box` across the parameter for which it holds the largest share of `whole`."""
    shares = relative_widths(box, whole)
    return bisected(box, shares.index(max(shares)))


def relative_widths(box: Box, whole: Box) -> list[Q]:
    """Return the share of `whole` that `box` holds, for each parameter."""
    return [(b - a) / (d - c) if d > c else ZERO for (a, b), (c, d) in zip(box, whole, strict=True)]
