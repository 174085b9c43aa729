"""Whether an ellipsoid holds a polytope, or leaves out a state.

With shape = L D Lᵀ and z = L⁻¹ (x − centre), the ellipsoid is Σ z_i²/d_i ≤ 1.
Where l ≤ z_i ≤ u, the square is below its secant:

    z_i² ≤ (l + u) z_i − l u.

So on a box of z it is enough to bound a linear function, which multipliers on the polytope's rows do.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ..base.errors import require
from ..base.matrices import Matrix, inverse, semidefinite
from ..base.proofs import Multipliers
from ..base.rationals import affine, dot
from ..base.records import Cover, Cut, Ellipsoid, Inequality
from ..base.statement import Box, Interval
from .frames import Frame
from .proof import charge, combine


class Axes(NamedTuple):
    """x = centre + L z, and z = L⁻¹ (x − centre). L is lower triangular, with ones on its diagonal."""

    centre: list[Fraction]
    L: Matrix
    L_inverse: Matrix
    d: list[Fraction]

    @staticmethod
    def of(ellipsoid: Ellipsoid) -> "Axes":
        """Factor the shape, which must be symmetric and positive definite."""
        centre, S = ellipsoid
        require(semidefinite(S), "an ellipsoid's shape must be symmetric and positive definite")
        columns, d = [], []
        for i in range(len(S)):
            require(S[i][i] > 0, "an ellipsoid's shape must be symmetric and positive definite")
            d.append(S[i][i])
            columns.append(column := [row[i] / S[i][i] for row in S])
            S = [
                [v - a * top for v, top in zip(row, S[i], strict=True)]
                for row, a in zip(S, column, strict=True)
            ]
        L = [list(row) for row in zip(*columns, strict=True)]
        return Axes(centre, L, inverse(L), d)

    def box_around(self, rows: Sequence[Inequality]) -> Box:
        """Return the ranges of z over the box that some rows include."""
        frame = Frame([], [None] * (2 * len(self.d)))
        for c, b in rows:
            frame.add(c, b, affine(c, b))

        def highest(c: Sequence[Fraction]) -> Fraction:
            return charge(frame, affine(c, dot(c, self.centre)))

        return [Interval(-highest([-v for v in c]), highest(c)) for c in self.L_inverse]

    def on_z(self, row: Inequality) -> Inequality:
        """Return c·x ≤ b as a row on z."""
        c = [Fraction(v) for v in row.c]
        return Inequality(
            tuple(dot(c, column) for column in zip(*self.L, strict=True)),
            Fraction(row.b) - dot(c, self.centre),
        )

    def secant(self, box: Box) -> Inequality:
        """Return a row on z that, within the box, holds only in the ellipsoid."""
        terms = list(zip(box, self.d, strict=True))
        return Inequality(
            tuple((low + high) / d for (low, high), d in terms),
            1 + sum(low * high / d for (low, high), d in terms),
        )


def excess_on(box: Box, axes: Axes, rows: Frame, multipliers: Multipliers) -> Fraction:
    """Return a bound on Σ z_i²/d_i − 1 within a box. The facts of `rows` are on z."""
    frame = Frame(rows.facts, [side for low, high in box for side in (high, -low)])
    return charge(frame, combine(frame, affine(*axes.secant(box)), multipliers))


def holds_polytope(ellipsoid: Ellipsoid, rows: Sequence[Inequality], cover: Cover) -> None:
    """Require that every state which keeps to the rows is in the ellipsoid."""
    axes = Axes.of(ellipsoid)
    on_z, open_boxes = Frame([affine(*axes.on_z(row)) for row in rows], []), [axes.box_around(rows)]
    for part in cover:
        require(open_boxes, "an ellipsoid's cover has too many parts")
        box = open_boxes.pop()
        if isinstance(part, Cut):
            low, high = box[part.axis]
            require(low < part.at < high, "a cut must pass through its box")
            halves = Interval(part.at, high), Interval(low, part.at)
            open_boxes += [[*box[: part.axis], half, *box[part.axis + 1 :]] for half in halves]
        else:
            require(
                excess_on(box, axes, on_z, part) <= 0,
                "a part of the polytope is not shown to be in the ellipsoid",
            )
    require(not open_boxes, "an ellipsoid's cover has too few parts")


def tangent(ellipsoid: Ellipsoid, x: Sequence[Fraction]) -> Inequality:
    """Return a row that holds on the ellipsoid, and that x breaks if it is outside.

    With q(v) = vᵀ shape⁻¹ v, and a and v counted from the centre: 2 aᵀ shape⁻¹ v ≤ q(a) + q(v).
    """
    centre = Axes.of(ellipsoid).centre
    a = [v - middle for v, middle in zip(x, centre, strict=True)]
    c = [dot(row, a) for row in inverse(ellipsoid.shape)]
    return Inequality(tuple(c), dot(c, centre) + (dot(c, a) + 1) / 2)
