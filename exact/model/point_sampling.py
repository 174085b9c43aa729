"""Sampling at one parameter value, and the paper's first-order formula about it. Neither is an enclosure."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from exact.base.rational import (
    ONE,
    Matrix,
    Q,
    Vector,
    add,
    axes,
    binary_order,
    dot,
    nearest,
    rational,
    transpose,
)
from exact.model.enclosures import Unverified
from exact.model.problem import Box, Plant
from exact.model.shape import Shape, exponent, middle
from exact.model.taylor import balls, centres, precision, side_by_side, undisturbed
from exact.model.vertex_models import Model, corners, position

_NOMINAL_BITS = 170


@lru_cache(maxsize=256)
@undisturbed
def held_step(plant: Plant, p: Vector, time: Q, bits: int) -> Matrix:
    """Return [A B L offset] for inputs held over `time`, to about that many bits. It is no enclosure."""
    M = plant.at(p)
    whole_bits = max([0, *(binary_order(v * time) for row in M for v in row if v)])
    with precision(bits + 64 + whole_bits + 300):
        step = balls(exponent(M, time)).exp()
        return centres(step, bits)[: len(M)]


@lru_cache(maxsize=256)
@undisturbed
def sampled_at(shape: Shape, p: Vector, bits: int) -> Matrix:
    """Return the sampled [A B L offset] at one parameter value, with its inputs and slices stacked."""

    def stacked(columns: range, count: int) -> Matrix:
        """Return [E^(count−1) G, …, E G, G], where E and G are the state's and these columns of a substep."""
        step = held_step(shape.plant, p, shape.sampling.period / count, bits + 20)
        if count == 1 or not columns:
            return _block(step, columns)
        with precision(bits + 320):
            E = balls(_block(step, shape.columns.A))
            blocks = [balls(_block(step, columns))]
            for _ in range(count - 1):
                blocks.append((E * blocks[-1]).mid())
            return centres(side_by_side(blocks[::-1]), bits)

    A = stacked(shape.columns.A, 1)
    B = stacked(shape.columns.B, shape.sampling.rate)
    L = stacked(shape.columns.L, shape.slices)
    offset = stacked(shape.columns.offset, 1)
    return tuple(A[i] + B[i] + L[i] + offset[i] for i in range(shape.n))


@lru_cache(maxsize=16)
@undisturbed
def sampled_across(shape: Shape, before: Vector, after: Vector, early: Q, bits: int) -> Matrix:
    """Return what `sampled_at` does, for a step whose last share `early` is made with the parameters `after`.

    The step is cut wherever the parameters, an input or the disturbance change. With w = (x, u's, d's, 1) and
    x = M w at a span's start, it ends at held_step·[M; S] w, where S picks the u, d and 1 of that span from w.
    """
    n, rate, slices, instant = shape.n, shape.sampling.rate, shape.slices, 1 - early
    inputs, channels = shape.inputs, len(shape.disturbance)
    first_d = n + inputs * rate
    identity = axes(first_d + channels * slices + 1)[::2]
    cuts = {instant, *(Q(i, count) for count in (rate, slices) for i in range(count + 1))}
    M = tuple(identity[:n])
    for start, end in pairwise(sorted(cuts)):
        p = before if start < instant else after
        step = held_step(shape.plant, p, (end - start) * shape.sampling.period, bits + 20)
        u = n + inputs * int((start * rate).floor())
        d = first_d + channels * int((start * slices).floor())
        S = [*identity[u : u + inputs], *identity[d : d + channels], identity[-1]]
        with precision(bits + 320):
            M = centres(balls(step) * balls([*M, *S]), bits + 20)
    return M


def _block(M: Matrix, columns: range) -> Matrix:
    return tuple(row[columns.start : columns.stop] for row in M)


def first_order(shape: Shape, box: Box) -> tuple[Model, Unverified]:
    """Return the paper's exp(ĀT)(I + A₁TΔ) with nominal B and L. It does not cover the continuous plant."""
    points = [_first_order_at(shape, middle(box), p) for p in corners(box)]
    model = Model(
        vertices=tuple(map(exact_matrix, points)),
        positions=tuple(position(p, box) for p in corners(box)),
        disturbance=shape.disturbance * shape.slices,
    )
    return model, Unverified(points, shape.slices)


def _first_order_at(shape: Shape, centre: Vector, p: Vector) -> list[list[float]]:
    """Return [E + T·E·(A(p) − Ā), B, L, offset] in doubles, where [E B L offset] is sampled at the centre."""
    n = shape.n
    A = _block(shape.plant.at(p), shape.columns.A)
    nominal_A = _block(shape.plant.at(centre), shape.columns.A)
    change = transpose(add(row, nominal, -ONE) for row, nominal in zip(A, nominal_A, strict=True))
    rows = []
    for row in sampled_at(shape, centre, _NOMINAL_BITS):
        E_row, rest = row[:n], row[n:]
        correction = tuple(dot(E_row, column) for column in change)
        corrected = add(E_row, correction, shape.sampling.period)
        rows.append([nearest(v) for v in corrected + rest])
    return rows


def exact_matrix(rows: Sequence[Sequence[float]]) -> Matrix:
    """Return the rationals that these doubles are."""
    return tuple(tuple(map(rational, row)) for row in rows)
