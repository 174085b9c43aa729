"""Sampled models for many boxes of parameters, or many periods, from a few polynomials.

An expansion of the sampled plant over a large box serves each box inside it. Over that, the polynomial f is within
Σ_r (h_r²/2)·max|∂²f/∂δ_r²| of a mean of its values at the corners, where h is the half-widths. So those values are the
vertex models. All boxes here are in the coordinates of `Features.chart`, with the period as their last side.
"""

import copy
from typing import NamedTuple

import numpy as np

from exact.base.decimals import to_digits, to_unit
from exact.base.errors import LimitReached
from exact.base.rational import Q, binary_order, nearest, power_of_two
from exact.model.enclosures import EnclosedPiece, Enclosure, ExpansionRequest
from exact.model.expansion import SteepDenominator, expand
from exact.model.ratios import Box, bisected
from exact.model.sampling import padded, sampled_model
from exact.model.shape import Shape, uncertain
from exact.model.taylor import Doubles, TooLarge, magnitudes, precision, rounded, undisturbed
from exact.model.vertex_models import Model, corners, position

_DEGREES = (0, 9, 7, 5, 4, 3, 3, 2)
"""By the number of variables."""
_MOST_EXPANSIONS = 1000
_MOST_VERTICES = 16
_DEEPEST = 10
_TRUNCATION, _CURVATURE = 0.02, 0.05
"""The shares of an entry's change over a box that the two kinds of error should stay below."""


class _Piece(NamedTuple):
    """The vertex models of one box, and by how much the plant may miss their hull."""

    box: Box
    expansion: int
    points: Doubles
    error: Doubles
    bends: list[float]
    """For each side, the error from its curvature as a share of the change over the box."""


class _Polynomial:
    """An expansion in doubles. `_error` also covers the rounding in evaluating it."""

    def __init__(self, shape: Shape, box: Box) -> None:
        self.box, self._free, self._n = box, uncertain(box), shape.n
        self.degree = _DEGREES[min(len(self._free), len(_DEGREES) - 1)]
        if shape.linear and len(box) - 1 not in self._free:
            self.degree = min(self.degree, 1)
        with precision(300):
            held, whole = expand(shape, box, self.degree)
            self._powers = np.array(list(whole.terms), dtype=int).reshape(len(whole.terms), -1)
            self._terms = np.array([rounded(M) for M in whole.terms.values()])
            sizes = np.array([magnitudes(M) for M in whole.terms.values()])
            self._truncation, error = magnitudes(held.error), magnitudes(whole.error)
        self._size = sizes.sum(axis=0)
        self._error = error + (len(sizes) + 4 * self.degree + 16) * 2.0**-52 * self._size
        self._slopes = np.tensordot(self._powers.T, sizes, 1)
        self._curvatures = np.tensordot((self._powers * (self._powers - 1)).T, sizes, 1)

    def _half_widths(self, box: Box) -> Doubles:
        return np.array(
            [nearest((box[r][1] - box[r][0]) / (self.box[r][1] - self.box[r][0])) for r in self._free]
        )

    def _share(self, error: Doubles, box: Box, floor: float) -> float:
        """Return the largest ratio of an error to the change over the box.

        Each entry of A counts alone, and the rest of its row as one.
        """
        change = np.tensordot(self._half_widths(box), self._slopes, 1) + floor * self._size + 1e-30
        top, bottom = (np.c_[M[:, : self._n], M[:, self._n :].sum(axis=1)] for M in (error, change))
        return float((top / bottom).max())

    def serves(self, box: Box) -> bool:
        """Tell whether it is accurate enough for `box`."""
        return self._share(self._truncation, box, 1e-7) <= _TRUNCATION

    def piece(self, box: Box, number: int) -> _Piece:
        """Return its values at the corners of `box`."""
        scaled = [position(corner, self.box) for corner in corners(box)]
        deltas = np.array([[nearest(corner[r]) for r in self._free] for corner in scaled])
        points = np.tensordot((deltas[:, None, :] ** self._powers).prod(axis=2), self._terms, 1)
        errors = self._curvatures * (self._half_widths(box) ** 2 / 2)[:, None, None]
        bends = dict(zip(self._free, (self._share(error, box, 1e-3) for error in errors), strict=True))
        error = self._error + errors.sum(axis=0)
        short = to_unit(points, error / 20 + np.ptp(points, axis=0) / 2000)
        error = error + np.abs(short - points).max(axis=0)
        return _Piece(box, number, short, error, [bends.get(r, 0) for r in range(len(box))])


class Expansions:
    """The polynomials of one region, which are made as they are needed."""

    def __init__(self, shape: Shape, region: Box) -> None:
        self._shape, self._chart = shape, shape.plant.features.chart
        self._region = self._chart(region)
        self._made: list[_Polynomial] = []
        self._numbers: dict[Box, int | None] = {}
        self._stated = 0

    def over(self, region: Box) -> "Expansions":
        """Return the expansions of another region, which are numbered with these."""
        other = copy.copy(self)
        other._region = self._chart(region)
        return other

    @undisturbed
    def enclose(self, box: Box, period: Q, fine: bool) -> tuple[Model, Enclosure]:
        """Return a model that holds a step of this length for every parameter in `box`, and its record.

        `fine` spends more vertex models, to hug the curve that the matrices trace.
        """
        whole = (*self._chart(box), (period, period))
        pieces = self._pieces(whole, 0)
        while fine and sum(len(piece.points) for piece in pieces) < _MOST_VERTICES:
            worst = max(range(len(pieces)), key=lambda i: sum(pieces[i].bends))
            bends = pieces[worst].bends
            if sum(bends) / len(pieces) <= _CURVATURE:
                break
            halves = bisected(pieces[worst].box, bends.index(max(bends)))
            pieces[worst : worst + 1] = [piece for half in halves for piece in self._pieces(half, 0)]
        records = [
            EnclosedPiece(
                box=self._chart(piece.box[:-1]), expansion=piece.expansion, points=piece.points.tolist()
            )
            for piece in pieces
        ]
        positions = tuple(position(p, whole)[:-1] for piece in pieces for p in corners(piece.box))
        remainder = to_digits(1.01 * padded(np.max([piece.error for piece in pieces], axis=0)), 3).tolist()
        model = sampled_model(
            self._shape, [M for piece in pieces for M in piece.points.tolist()], positions, remainder
        )
        return model, Enclosure(slices=self._shape.slices, pieces=records, remainder=remainder)

    def new_records(self) -> list[ExpansionRequest]:
        """Return the expansions that the certificate has not been given yet."""
        new, self._stated = self._made[self._stated :], len(self._made)
        return [
            ExpansionRequest(self._chart(one.box[:-1]), one.box[-1], one.degree, self._shape.slices)
            for one in new
        ]

    def _pieces(self, box: Box, depth: int) -> list[_Piece]:
        """Go down from the whole region, by halving, to the first expansion that serves. If none does, halve `box`."""
        around, number = (*self._region, self._periods(box[-1][0])), None
        for _ in range(_DEEPEST):
            number = self._number(around)
            if number is not None and self._made[number].serves(box):
                return [self._made[number].piece(box, number)]
            if (smaller := _towards(around, box)) == around:
                break
            around = smaller
        sides = uncertain(box)
        if sides and depth < (_DEEPEST if number is None else 2):
            halves = bisected(box, sides[depth % len(sides)])
            return [piece for half in halves for piece in self._pieces(half, depth + 1)]
        if number is None:
            raise LimitReached(
                "the plant cannot be sampled over this region: it is too stiff, or its entries too steep"
            )
        return [self._made[number].piece(box, number)]

    def _periods(self, period: Q) -> tuple[Q, Q]:
        """Return the range of periods that share their expansions with this one: an octave."""
        if not self._shape.sampling.irregular or not period:
            return period, period
        low = power_of_two(binary_order(period) + 1)
        while low > period:
            low /= 2
        return low, 2 * low

    def _number(self, box: Box) -> int | None:
        """Return the number of the expansion over `box`; None if there can be none."""
        if box not in self._numbers:
            if len(self._made) == _MOST_EXPANSIONS:
                raise LimitReached(f"sampling needs more than the limit of {_MOST_EXPANSIONS} expansions")
            try:
                self._made.append(_Polynomial(self._shape, box))
                self._numbers[box] = len(self._made) - 1
            except (SteepDenominator, TooLarge):
                self._numbers[box] = None
        return self._numbers[box]


def _towards(around: Box, box: Box) -> Box:
    """Halve `around` across each side on which one half holds `box`."""
    sides = []
    for (low, high), (a, b) in zip(around, box, strict=True):
        middle = (low + high) / 2
        sides.append((low, middle) if b <= middle else (middle, high) if a >= middle else (low, high))
    return tuple(sides)
