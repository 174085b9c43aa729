"""Sound sampling: vertex models and a remainder that hold a continuous plant over a box of parameters.

The box is cut into pieces. On each, the sampled [A B L offset] is a polynomial in the parameters plus a
small error (`expansion`), and a polynomial lies in the hull of its Bernstein control points.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat

from exact.base import limits
from exact.base.rational import ONE, Matrix, Q, Vector, nearest
from exact.model.enclosures import EnclosedPiece, Enclosure
from exact.model.expansion import SteepDenominator, expand
from exact.model.point_sampling import exact_matrix
from exact.model.problem import Box
from exact.model.ratios import bernstein
from exact.model.shape import Shape, uncertain
from exact.model.taylor import Balls, Doubles, Taylor, magnitudes, precision, rounded, undisturbed
from exact.model.vertex_models import Model, corners, halves, position

# The roughness below which a piece needs no halving, and that above which its bound is of no use.
_SMOOTH = 0.003
_USABLE = 0.5
_MOST_TAMING = 8


class _Plan(NamedTuple):
    """How finely a box is enclosed."""

    degree: int
    first_pieces: int
    """The number of equal pieces to start from, if one parameter is uncertain."""
    wanted_pieces: int


@dataclass(frozen=True)
class _Piece:
    box: Box
    model: Taylor
    roughness: float


class _ControlPoint(NamedTuple):
    matrix: list[list[float]]
    error: Doubles
    """The piece's error, plus that of rounding the matrix to doubles."""
    parameters: Vector
    """The parameter values that it stands for."""


@lru_cache(maxsize=256)
@undisturbed
def enclose(shape: Shape, box: Box, fine: bool = True) -> tuple[Model, Enclosure]:
    """Return a model that holds the sampled plant for every parameter in `box`, and its record.

    `fine` spends more control points, to hug the curve that the matrices trace.
    """
    plan, chart = _plan(shape, box, fine), shape.plant.features.chart
    points: list[_ControlPoint] = []
    records = []
    with precision(300):
        for piece in _pieces(shape, chart(box), plan):
            own = list(_control_points(piece))
            points += own
            records.append(EnclosedPiece(box=chart(piece.box), points=[point.matrix for point in own]))
    positions = tuple(position(point.parameters, chart(box)) for point in points)
    remainder = padded(np.max([point.error for point in points], axis=0)).tolist()
    model = sampled_model(shape, [point.matrix for point in points], positions, remainder)
    return model, Enclosure(degree=plan.degree, slices=shape.slices, pieces=records, remainder=remainder)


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
    first_pieces = 3 if fine else 1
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
    wanted_points = 64 if fine else 16
    return _Plan(degree, first_pieces, wanted_pieces=max(2, wanted_points // (degree + 1) ** q))


def _unstable(shape: Shape, box: Box) -> bool:
    """Tell whether some corner's plant grows by more than about 1% in a sample."""
    A = np.array([[list(map(nearest, row[: shape.n])) for row in shape.plant.at(p)] for p in corners(box)])
    if not np.isfinite(A).all():
        return False
    return float(np.linalg.eigvals(A).real.max()) * nearest(shape.sampling.period) > 0.01


def _pieces(shape: Shape, box: Box, plan: _Plan) -> list[_Piece]:
    """Halve the roughest piece until all are smooth; go past the wanted number only to get a usable bound."""

    def piece(part: Box) -> _Piece:
        expansion = expand(shape, (*part, (shape.sampling.period,) * 2), plan.degree)
        return _Piece(part, expansion.whole, _roughness(expansion.held, shape.n))

    def tame(part: Box, depth: int = 0) -> list[_Piece]:
        """Halve a part for as long as its denominator changes too much to be expanded."""
        try:
            return [piece(part)]
        except SteepDenominator:
            if depth == _MOST_TAMING:
                raise
            return [own for half in halves(part, box) for own in tame(half, depth + 1)]

    q = len(uncertain(box))
    most_pieces = limits.CORNERS // 2 // (plan.degree + 1) ** q
    parts = _equal_parts(box, plan.first_pieces) if q == 1 else [box]
    pieces = [own for part in parts for own in tame(part)]
    while q and len(pieces) < most_pieces:
        worst = max(pieces, key=lambda piece: piece.roughness)
        tolerated = _SMOOTH if len(pieces) < plan.wanted_pieces else _USABLE
        if worst.roughness <= tolerated:
            break
        pieces.remove(worst)
        pieces += [own for part in halves(worst.box, box) for own in tame(part)]
    return sorted(pieces, key=lambda piece: piece.box)


def _equal_parts(box: Box, count: int) -> list[Box]:
    """Cut a box that has one uncertain parameter."""
    return [
        tuple((low + (high - low) * i / count, low + (high - low) * (i + 1) / count) for low, high in box)
        for i in range(count)
    ]


def _roughness(model: Taylor, n: int) -> float:
    """Return the largest ratio of error to change over the piece; 0 is perfect.

    Each entry of A counts alone, and the rest of its row as one. A thousandth of an entry counts as change.
    """
    constant, *varying = model.sizes
    change = sum(varying, constant / 1000)
    worst = 0.0
    for errors, changes in zip(model.error.tolist(), change.tolist(), strict=True):
        in_A = zip(errors[:n], changes[:n], strict=True)
        in_rest = sum(errors[n:]), sum(changes[n:])
        # Entries that only the error makes large must not pass for smooth.
        for error, size in [*in_A, in_rest]:
            worst = max(worst, float((error / (size + arb(1e-20))).upper()))
    return worst


def _control_points(piece: _Piece) -> Iterator[_ControlPoint]:
    """Yield the piece's Bernstein control points, rounded to doubles."""
    free, degree = uncertain(piece.box), piece.model.degree
    model_error = magnitudes(piece.model.error)
    for index in product(range(degree + 1), repeat=len(free)):
        point = _bernstein_point(piece.model, index)
        matrix = rounded(point).tolist()
        rounding_error = magnitudes(point - arb_mat(matrix))
        shares = {r: Q(i, degree) for r, i in zip(free, index, strict=True)}
        parameters = tuple(low + (high - low) * shares.get(r, 0) for r, (low, high) in enumerate(piece.box))
        yield _ControlPoint(matrix, rounding_error + model_error, parameters)


def _bernstein_point(model: Taylor, index: tuple[int, ...]) -> Balls:
    """Return Σ_α terms[α]·Π_r β(α_r, index_r), where β is `bernstein` on [−1, 1]."""
    point = model.error * 0
    for powers, M in model.terms.items():
        weights = (
            bernstein(power, i, model.degree, -ONE, ONE) for power, i in zip(powers, index, strict=True)
        )
        point += M * arb(math.prod(weights, start=ONE))
    return point
