"""A step that is linear in all that is unknown."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import lcm
from typing import NamedTuple

from exact.base.rational import ONE, ZERO, Matrix, Q, Vector, add, axes, scale, transpose
from exact.lp.program import Terms
from exact.model.vertex_models import Model


def sparse(values: Sequence[Q]) -> Terms:
    """Return the entries that are not zero, with their places."""
    return [(j, v) for j, v in enumerate(values) if v]


def times(terms: Terms, x: Sequence[Q]) -> Q:
    """Return the inner product of a sparse vector and a full one."""
    return sum([v * x[j] for j, v in terms], ZERO)


@dataclass(frozen=True, eq=False)
class Transition:
    """A matrix A, and generators G among which no two are parallel."""

    A: Matrix
    G: Matrix
    """One generator in each row."""
    sources: tuple[tuple[int, Q], ...]
    """For each generator that was given, its row in G and the sign that it has there; the sign of zero is 0."""

    @staticmethod
    def of(A: Matrix, generators: Matrix) -> "Transition":
        """Add up parallel generators, which gives the same zonotope with fewer variables."""
        merged: dict[Vector, Q] = {}
        sources = []
        for g in generators:
            if lead := next(filter(None, g), ZERO):
                direction = scale(g, 1 / lead)
                merged[direction] = merged.get(direction, ZERO) + abs(lead)
                sources.append((list(merged).index(direction), lead / abs(lead)))
            else:
                sources.append((0, ZERO))
        return Transition(A, tuple(scale(*pair) for pair in merged.items()), tuple(sources))

    @cached_property
    def rows(self) -> list[Terms]:
        """The rows of A."""
        return list(map(sparse, self.A))

    @cached_property
    def columns(self) -> list[Terms]:
        """The columns of A, and then the generators."""
        return list(map(sparse, (*transpose(self.A), *self.G)))

    @cached_property
    def integers(self) -> tuple[list[list[tuple[int, int]]], int]:
        """The rows of q·A, and q."""
        q = lcm(*(int(v.q) for row in self.A for v in row))
        return [[(j, int((v * q).p)) for j, v in row] for row in self.rows], q

    @cached_property
    def norm(self) -> Q:
        """‖A‖∞"""
        return max(sum(map(abs, row), ZERO) for row in self.A)


class Motion(NamedTuple):
    """x ↦ A x + drift + Σ d_i·generator_i + Σ β_j·shift_j, with |d| ≤ 1, β ≥ 0 and Σ β ≤ `trust`."""

    transition: Transition
    drift: Vector
    generators: Matrix
    """The transition's, and then one for each side of the remainder."""
    shifts: Matrix = ()
    trust: Q = ONE

    def forcing(self, d: Sequence[Q], beta: Sequence[Q]) -> Vector:
        """Return all of the image but A x."""
        total = list(self.drift)
        for weight, column in zip((*d, *beta), (*self.generators, *self.shifts), strict=True):
            if weight:
                for i, v in enumerate(column):
                    if v:
                        total[i] += weight * v
        return tuple(total)


@lru_cache(maxsize=128)
def transitions(model: Model) -> list[Transition]:
    """Return the transition of each vertex model. Equal ones are one object."""
    distinct = {pair: Transition.of(*pair) for pair in set(zip(model.A, model.generators, strict=True))}
    return [distinct[pair] for pair in zip(model.A, model.generators, strict=True)]


def remainder_generators(spread: Vector) -> Matrix:
    """Return the generators of the box |e| ≤ spread."""
    return tuple(scale(unit, half) for unit, half in zip(axes(len(spread))[::2], spread, strict=True) if half)


def linear_motion(model: Model, drifts: Sequence[Vector], spread: Vector) -> Motion | None:
    """Return the model's step; None if a parameter is in A or L. One in B or the offset only shifts the drift."""
    first, *others = transitions(model)
    if any(other is not first for other in others):
        return None
    shifts = tuple(add(drift, drifts[0], -ONE) for drift in drifts[1:])
    return Motion(first, drifts[0], first.G + (remainder_generators(spread) if any(spread) else ()), shifts)
