"""All the outputs that a box of plants can give under known inputs, as one zonotope.

The state is Z(δ)·(1, ξ), where δ scales the parameters to [−1, 1] and each |ξ_c| ≤ 1. The first ξ place x(0) in its box.
Each step adds some for its disturbance, and one for each state's error. Each product δ^α ξ_c is within ±1 too, so it is a
generator.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from operator import mul
from typing import NamedTuple

from ..base.matrices import Matrix, diagonal, zeros
from ..base.polynomials import Powers
from ..base.proofs import Multipliers
from ..base.rationals import Number, Vec, vec
from ..base.records import Experiment
from ..base.statement import Box, Interval, Plant, Statement
from ..base.taylor import Grid, Taylor, beside
from ..plant.enclosure import exponent, sampled
from ..plant.features import chart
from ..rules.frames import Frame
from ..rules.proof import combine

BITS = 160


class Response(NamedTuple):
    """(y(0), …, y(N)) = centre + Σ s_g·generators_g for some |s_g| ≤ 1, in units of 2^−BITS.

    The first s are the ξ of x(0).
    """

    centre: list[int]
    generators: Grid
    powers: list[Powers]  # of δ in each generator


def start_box(start: Frame) -> tuple[list[Fraction], list[Fraction]]:
    """Return the centre and the half-widths of the initial set's box."""
    sides = [Fraction(side) for side in start.complete_sides()]
    pairs = list(zip(sides[::2], sides[1::2], strict=True))
    return [(high - minus_low) / 2 for high, minus_low in pairs], [
        (high + minus_low) / 2 for high, minus_low in pairs
    ]


def _polynomial(plant: Plant, box: Box, degree: int) -> Taylor:
    terms, error = exponent(plant, [*box, Interval(Fraction(1), Fraction(1))], degree)
    return Taylor.of(terms, degree, BITS).widened(error)


def _fixed(M: Matrix, like: Taylor) -> Taylor:
    return Taylor.of({min(like.terms): M}, like.degree, BITS)


def _operand(Z: Taylor, u: Sequence[Fraction], bounds: list[Fraction]) -> Taylor:
    """Return (x, u, d, 1) over Z's columns, and a new one for each entry of d."""
    width, count = len(Z.error[0]), len(bounds)
    on_d = [[*zeros(width), *row] for row in diagonal(bounds)]
    *on_u, one = ([v, *zeros(width + count - 1)] for v in (*u, Fraction(1)))
    rest = _fixed([*on_u, *on_d, one], Z)

    def joined(top: Grid, bottom: Grid | None) -> Grid:
        return [row + [0] * count for row in top] + (bottom or [[0] * (width + count) for _ in rest.error])

    return replace(
        Z,
        terms={a: joined(M, rest.terms.get(a)) for a, M in Z.terms.items()},
        error=joined(Z.error, rest.error),
    )


def _image(M: Taylor, W: Taylor, constant: bool) -> tuple[Taylor, Grid]:
    """Return M W without its error, and further generators that hold what it leaves out.

    Parameters that are not `constant` have a δ of their own at each step. So M's slopes act on the box around W instead.
    """
    origin, fresh = min(M.terms), list[list[int]]()
    if constant:
        image = M @ W
    else:
        image = replace(M, terms={origin: M.terms[origin]}, error=M.tail(2)) @ W
        centre = [row[0] for row in W.terms[origin]]
        radius = [
            sum(map(abs, row[1:])) + sum(error) for row, error in zip(W.terms[origin], W.error, strict=True)
        ]
        for slope in (own for a, own in M.terms.items() if sum(a) == 1):
            fresh.append([sum(map(mul, row, centre)) >> BITS for row in slope])
            fresh += [[row[i] * size >> BITS for row in slope] for i, size in enumerate(radius)]
    # Each of those generators has been rounded by less than one unit.
    errors = [sum(row) + len(fresh) for row in image.error]
    fresh += [[error * (i == j) for j in range(len(errors))] for i, error in enumerate(errors)]
    return replace(image, error=[[0] * len(row) for row in image.error]), [g for g in fresh if any(g)]


def response(statement: Statement, start: Frame, box: Box, experiment: Experiment) -> Response:
    """Return a zonotope that holds the outputs of every trajectory with parameters in the box."""
    plant, degree, slices = statement.plant, experiment.degree, experiment.slices
    assert plant is not None and statement.period is not None
    charted, outputs = chart(plant.features, box), len(statement.noise)
    if statement.continuous:
        # Inputs that are held over a whole period need only one block of B.
        own = replace(statement, rate=len(experiment.u[0]) // statement.inputs)
        M = sampled(
            own,
            [*charted, Interval(statement.period, statement.period)],
            degree,
            slices,
            BITS,
            statement.free,
        )
    else:
        M = _polynomial(plant, charted, degree)
    C = _polynomial(replace(plant, terms=plant.outputs), charted, degree)
    middle, half_widths = start_box(start)
    Z = _fixed([[v, *row] for v, row in zip(middle, diagonal(half_widths), strict=True)], M)
    noise = [[-((-v.numerator << BITS) // v.denominator) for v in row] for row in diagonal(statement.noise)]
    origin, length = min(M.terms), outputs * len(experiment.u)
    shared = {(origin, c): [0] * length for c in range(1 + statement.n)}
    private: Grid = []
    for k, u in enumerate(experiment.u):
        Y, fresh = _image(C, _operand(Z, u[: statement.inputs], []), statement.constant)
        rows = slice(k * outputs, (k + 1) * outputs)
        for a, grid in Y.terms.items():
            for c, column in enumerate(zip(*grid, strict=True)):
                if any(column):
                    shared.setdefault((a, c), [0] * length)[rows] = column
        private += [[0] * rows.start + g + [0] * (length - rows.stop) for g in fresh + noise]
        if rows.stop < length:
            Z, fresh = _image(M, _operand(Z, u, statement.disturbance * slices), statement.constant)
            columns = [list(row) for row in zip(*fresh, strict=True)]
            Z = beside([Z, Taylor({origin: columns}, [[0] * len(fresh) for _ in columns], degree, BITS)])
    centre = shared.pop((origin, 0))
    return Response(centre, [*shared.values(), *private], [a for a, _ in shared] + [origin] * len(private))


def highest(outputs: Response, start: Frame, w: Sequence[Number], multipliers: Multipliers) -> Fraction:
    """Return a bound on w·y. The multipliers are on the facts about x(0), which keep it within less than its box."""
    (weights, scale), n = vec(w), start.n
    at_centre, *along = (sum(map(mul, weights, g)) for g in (outputs.centre, *outputs.generators))
    # −Σ λ_i·fact_i is never negative, so it may be added.
    (*c, constant), denominator = combine(start, Vec([0] * (n + 1), 1), multipliers)
    (middle, half_widths), unit = start_box(start), scale << BITS
    on_start = (
        Fraction(v, unit) + entry * size / denominator
        for v, entry, size in zip(along, c, half_widths, strict=False)
    )
    added = sum(map(mul, c, middle), Fraction(constant)) / denominator
    return sum(map(abs, on_start), Fraction(at_centre + sum(map(abs, along[n:])), unit) + added)


def ranges(outputs: Response) -> list[Interval]:
    """Return the range of each entry."""
    spreads = (sum(map(abs, entries)) for entries in zip(*outputs.generators, strict=True))
    return [
        Interval(Fraction(v - spread, 1 << BITS), Fraction(v + spread, 1 << BITS))
        for v, spread in zip(outputs.centre, spreads, strict=True)
    ]
