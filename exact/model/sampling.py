"""Sound sampling: vertex models and a remainder that hold a continuous plant over a box of parameters.

The box is cut into pieces. Each lies in an expansion, where the sampled [A B L offset] is a polynomial plus a small
error (`expansion`), and its vertex models are control points of that polynomial (`restriction`). A piece has an
expansion of its own, unless there are so many boxes or periods that they must share a few.
"""

import copy
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from exact.base import limits
from exact.base.decimals import to_digits
from exact.base.errors import LimitReached
from exact.base.rational import Matrix, Q, binary_order, nearest, power_of_two
from exact.model.enclosures import EnclosedPiece, Enclosure, ExpansionRequest
from exact.model.expansion import SteepDenominator
from exact.model.point_sampling import exact_matrix
from exact.model.ratios import Box, bisected
from exact.model.restriction import Expanded, Restriction
from exact.model.shape import Shape, uncertain
from exact.model.taylor import LARGEST, Doubles, TooLarge, undisturbed
from exact.model.vertex_models import Model, corners, halves, position, relative_widths

# The roughness below which a piece needs no halving, and that above which its bound is of no use.
_SMOOTH = 0.003
_USABLE = 0.5
_MOST_TAMING = 8

_SHARED_DEGREES = (0, 9, 7, 5, 4, 3, 3, 2)
"""By the number of variables."""
_MOST_EXPANSIONS = 1000
_DEEPEST = 10
_MOST_VERTICES, _CURVATURE = 16, 0.02
"""With shared expansions: the vertex models to spend, until the error is this share of the change over the whole box."""


class _Plan(NamedTuple):
    """How finely a box is enclosed."""

    degree: int
    first_pieces: int
    """The number of equal pieces to start from."""
    most_pieces: float
    tolerated: Callable[[int], float]
    """The roughness that needs no halving, given the number of pieces."""
    short: bool = False
    """Whether the numbers are cut to a few digits, because a certificate has many such enclosures."""


def _enclosure(
    shape: Shape, box: Box, plan: _Plan, pieces_of: Callable[[Box], list[Restriction]]
) -> tuple[Model, Enclosure]:
    """Halve the roughest piece until all are smooth. `box` is charted, and its last side is the period."""
    pieces = [piece for part in _equal_parts(box, plan.first_pieces) for piece in pieces_of(part)]
    while uncertain(box) and len(pieces) < plan.most_pieces:
        worst = max(pieces, key=lambda piece: piece.roughness)
        if worst.roughness <= plan.tolerated(len(pieces)):
            break
        widths = relative_widths(worst.box, box)
        side = max(uncertain(box), key=lambda r: (worst.bend(r), widths[r]))
        pieces.remove(worst)
        pieces += [piece for half in bisected(worst.box, side) for piece in pieces_of(half)]
    pieces.sort(key=lambda piece: piece.box)

    points, errors = zip(*(piece.control_points(plan.short) for piece in pieces), strict=True)
    remainder = padded(np.max(errors, axis=0))
    if plan.short:
        remainder = to_digits(1.01 * remainder, 3)
    chart = shape.plant.features.chart
    records = [
        EnclosedPiece(box=chart(piece.box[:-1]), expansion=piece.expansion.number, points=own.tolist())
        for piece, own in zip(pieces, points, strict=True)
    ]
    record = Enclosure(degree=plan.degree, slices=shape.slices, pieces=records, remainder=remainder.tolist())
    positions = tuple(position(p, box)[:-1] for piece in pieces for p in piece.parameters())
    vertices = [M for piece in records for M in piece.points]
    return sampled_model(shape, vertices, positions, record.remainder), record


@lru_cache(maxsize=256)
@undisturbed
def enclose(shape: Shape, box: Box, fine: bool = True) -> tuple[Model, Enclosure]:
    """Return a model that holds the sampled plant for every parameter in `box`, and its record, which cites nothing.

    `fine` spends more control points, to hug the curve that the matrices trace.
    """
    plan, period = _plan(shape, box, fine), shape.sampling.period
    whole = (*shape.plant.features.chart(box), (period, period))

    def tame(part: Box, depth: int = 0) -> list[Restriction]:
        """Halve a part for as long as it cannot be expanded."""
        try:
            return [Restriction(Expanded(shape, part, plan.degree), part, plan.degree)]
        except (SteepDenominator, TooLarge):
            if depth == _MOST_TAMING or not uncertain(part):
                raise
            return [own for half in halves(part, whole) for own in tame(half, depth + 1)]

    return _enclosure(shape, whole, plan, tame)


def padded(error: Doubles) -> Doubles:
    """Return a remainder. One per cent covers the rounding of a few operations in doubles, and the checker's own."""
    return error * 1.01 + 1e-45


def sampled_model(shape: Shape, points: Sequence[Any], positions: Matrix, remainder: Any) -> Model:
    """Return the model with these vertices and this remainder, which are in doubles."""
    return Model(
        tuple(map(exact_matrix, points)), positions, shape.disturbance * shape.slices, exact_matrix(remainder)
    )


def _plan(shape: Shape, box: Box, fine: bool) -> _Plan:
    """Choose the degree and the number of pieces. Each piece costs (degree + 1)^q control points."""
    q = len(uncertain(box))
    first_pieces = 3 if fine and q == 1 else 1
    if q == 0:
        degree = 0
    elif shape.linear:
        degree = first_pieces = 1
    elif q == 1 and fine and _unstable(shape, box):
        # The remainder is in proportion to the state, which will grow: make it as small as doubles allow.
        degree = 11
        first_pieces = 2
    elif q <= 2 and fine:
        degree = 3
    elif q <= 4:
        degree = 2
    else:
        degree = 1
    each = (degree + 1) ** q
    wanted = max(2, (64 if fine else 16) // each)
    # Go past the wanted number of pieces only to get a usable bound.
    return _Plan(
        degree,
        first_pieces,
        limits.CORNERS // 2 // each,
        lambda count: _SMOOTH if count < wanted else _USABLE,
    )


def _unstable(shape: Shape, box: Box) -> bool:
    """Tell whether some corner's plant grows by more than about 1% in a sample."""
    A = np.array([[list(map(nearest, row[: shape.n])) for row in shape.plant.at(p)] for p in corners(box)])
    if not np.isfinite(A).all():
        return False
    return float(np.linalg.eigvals(A).real.max()) * nearest(shape.sampling.period) > 0.01


def _equal_parts(box: Box, count: int) -> list[Box]:
    """Cut a box. For more than one part, it must have just one uncertain parameter."""
    return [
        tuple((low + (high - low) * i / count, low + (high - low) * (i + 1) / count) for low, high in box)
        for i in range(count)
    ]


class Expansions:
    """The expansions that one region's cells and periods share. They are made as they are needed."""

    def __init__(self, shape: Shape, region: Box) -> None:
        self._shape, self._chart = shape, shape.plant.features.chart
        self._region = self._chart(region)
        self._made: list[Expanded] = []
        self._by_box: dict[Box, Expanded | None] = {}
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
        most = _MOST_VERTICES / 2 ** len(uncertain(box)) if fine else 1
        plan = _Plan(1, 1, most, lambda count: _CURVATURE * count, short=True)
        return _enclosure(self._shape, whole, plan, self._pieces)

    def new_records(self) -> list[ExpansionRequest]:
        """Return the expansions that the certificate has not been given yet."""
        new, self._stated = self._made[self._stated :], len(self._made)
        return [
            ExpansionRequest(self._chart(one.box[:-1]), one.box[-1], one.degree, self._shape.slices)
            for one in new
        ]

    def _pieces(self, box: Box, depth: int = 0) -> list[Restriction]:
        """Go down from the whole region, by halving, to the first expansion that serves. If none does, halve `box`."""
        around, expansion = (*self._region, self._periods(box[-1][0])), None
        for _ in range(_DEEPEST):
            expansion = self._expanded(around)
            if expansion and expansion.serves(box):
                return [Restriction(expansion, box, 1)]
            if (smaller := _towards(around, box)) == around:
                break
            around = smaller
        sides = uncertain(box)
        if sides and depth < (2 if expansion else _DEEPEST):
            parts = bisected(box, sides[depth % len(sides)])
            return [piece for half in parts for piece in self._pieces(half, depth + 1)]
        if expansion is None:
            raise LimitReached(
                "the plant cannot be sampled over this region: it is too stiff, or its entries too steep"
            )
        return [Restriction(expansion, box, 1)]

    def _periods(self, period: Q) -> tuple[Q, Q]:
        """Return the range of periods that share their expansions with this one: an octave."""
        if not self._shape.sampling.irregular or not period:
            return period, period
        low = power_of_two(binary_order(period) + 1)
        while low > period:
            low /= 2
        return low, 2 * low

    def _expanded(self, box: Box) -> Expanded | None:
        """Return the expansion over `box`; None if there can be none."""
        if box not in self._by_box:
            if len(self._made) == _MOST_EXPANSIONS:
                raise LimitReached(f"sampling needs more than the limit of {_MOST_EXPANSIONS} expansions")
            self._by_box[box] = expansion = _shared(self._shape, box, len(self._made))
            if expansion:
                self._made.append(expansion)
        return self._by_box[box]


def _shared(shape: Shape, box: Box, number: int) -> Expanded | None:
    """Return an expansion that is to serve many boxes inside this one; None if there can be none."""
    variables = uncertain(box)
    degree = _SHARED_DEGREES[min(len(variables), len(_SHARED_DEGREES) - 1)]
    if shape.linear and len(box) - 1 not in variables:
        degree = min(degree, 1)
    try:
        expansion = Expanded(shape, box, degree, number)
    except (SteepDenominator, TooLarge):
        return None
    return expansion if expansion.truncation.max() < float(LARGEST) else None


def _towards(around: Box, box: Box) -> Box:
    """Halve `around` across each side on which one half holds `box`."""
    sides = []
    for (low, high), (a, b) in zip(around, box, strict=True):
        middle = (low + high) / 2
        sides.append((low, middle) if b <= middle else (middle, high) if a >= middle else (low, high))
    return tuple(sides)
