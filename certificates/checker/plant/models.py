"""Vertex models, and the images of a goal under them."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from operator import mul
from typing import NamedTuple

from ..base.matrices import Matrix, integer_rows
from ..base.rationals import Vec, minus
from ..base.statement import Box, Plant, Sample, combined, in_force
from .features import hull


class IntegerVertex(NamedTuple):
    """A vertex model over one denominator. Its disturbance is scaled to lie in [−1, 1]."""

    unknown: list[list[tuple[int, int]]]  # the rows of [A, L·bounds], as pairs of a column and its entry
    known: list[list[int]]  # the rows of [B offset]
    denominator: int


@dataclass(frozen=True)
class Model:
    """x(k+1) ∈ conv{M w : M in vertices} + {e : |e| ≤ remainder·|w|}, where w = (x, u, d, 1)."""

    vertices: list[Matrix]
    disturbance: list[Fraction]
    remainder: Matrix | None = None

    def after(self, sample: Sample) -> "Model":
        """Return the model of the move from a sample, which may have its own bounds on the disturbance.

        An enclosure holds for every d, since both the plant and the remainder are linear in its bounds.
        """
        disturbance = in_force(self.disturbance, sample.bounds)
        return self if disturbance == self.disturbance else replace(self, disturbance=disturbance)

    @cached_property
    def inputs(self) -> int:
        """The length of u."""
        M = self.vertices[0]
        return len(M[0]) - len(M) - len(self.disturbance) - 1

    @cached_property
    def integers(self) -> list[IntegerVertex]:
        """The vertices, in the form in which images are quick to take."""
        return list(map(self._integer_vertex, self.vertices))

    @cached_property
    def integer_remainder(self) -> tuple[list[list[int]], int]:
        """The remainder's rows over one denominator."""
        return integer_rows(self.remainder or [])

    def _integer_vertex(self, M: Matrix) -> IntegerVertex:
        n = len(M)
        A, B, L = slice(n), slice(n, n + self.inputs), slice(n + self.inputs, -1)
        rows, denominator = integer_rows(
            [[*row[A], *map(mul, row[L], self.disturbance), *row[B], row[-1]] for row in M]
        )
        unknowns = n + len(self.disturbance)
        sparse = [[(j, v) for j, v in enumerate(row[:unknowns]) if v] for row in rows]
        return IntegerVertex(sparse, [row[unknowns:] for row in rows], denominator)


def corner_model(plant: Plant, box: Box, disturbance: list[Fraction]) -> Model:
    """Return the models at the points of `hull`; A x + B u + L d is affine in φ, so they span all."""
    return Model([combined(plant.terms, phi) for phi in hull(plant.features, box)], disturbance)


class Move:
    """A model with its input applied. `known` is (u, 1), and `spread` bounds |e| if there is a remainder."""

    def __init__(
        self, vertices: list[IntegerVertex], disturbances: int, known: Vec, spread: Vec | None
    ) -> None:
        self._vertices, self._disturbances = vertices, disturbances
        self._scale, self._spread = known.denominator, spread
        # B u + offset, over the vertex's denominator times the scale.
        self._drifts = [[sum(map(mul, row, known.numerators)) for row in M.known] for M in self._vertices]

    def images(self, goal: Vec) -> list[Vec]:
        """Return the image of the goal c·x − b under each vertex model, a goal at the step before:

            c A x + c·(B u + offset) + |c L|·bounds − b.

        The goal is affine, so on the hull of the vertex models it is at most the largest of the images. They
        leave out the remainder: see `with_remainder`.
        """
        (*c, constant), denominator = goal
        n, scale, images = len(c), self._scale, []
        weights = [weight * scale for weight in c]
        for (rows, _, q), drift in zip(self._vertices, self._drifts, strict=True):
            image = [0] * (n + self._disturbances)  # c [A, L·bounds]
            for weight, row in zip(weights, rows, strict=True):
                if weight:
                    for j, v in row:
                        image[j] += weight * v
            worst_disturbance = sum(map(abs, image[n:]))
            image[n:] = [worst_disturbance + sum(map(mul, c, drift)) + constant * q * scale]
            images.append(Vec(image, denominator * q * scale))
        return images

    def with_remainder(self, goal: Vec, p: int, q: int) -> Fraction:
        """Return a bound on the goal c·x − b, given the bound p/q on its images: add |c|·spread."""
        if self._spread is None:
            return Fraction(p, q)
        worst = sum(map(mul, map(abs, goal.numerators), self._spread.numerators))
        scale = goal.denominator * self._spread.denominator
        return Fraction(p * scale + worst * q, q * scale)

    def raised(self, image: Vec, goal: Vec) -> Vec:
        """Return the goal's image with |c|·spread added to its constant."""
        if self._spread is None:
            return image
        worst = sum(map(mul, map(abs, goal.numerators), self._spread.numerators))
        on_states = [0] * len(self._spread.numerators)
        return minus(image, Vec([*on_states, -worst], goal.denominator * self._spread.denominator))
