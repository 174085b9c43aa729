"""Constant parameters as states: the plant made linear in (x, θ), with a bound on what that leaves out.

θ holds the parameters that the region does not fix, with 1/p in place of an inverted p. On a box with centre θ̄ and
half-widths h, the matrices are within R of M_0 + Σ (θ_i − θ̄_i) M_i + Σ s_α K_α for some |s_α| ≤ 1. For w = (x, u, d, 1) and
any w̄ = (x̄, u, 0, 1),

    M(θ) w = M_0 w + Σ (θ_i − θ̄_i) M_i w̄ + e,      |e| ≤ (Σ h_i |M_i| + Σ |K_α|) |w − w̄| + Σ |K_α w̄| + R |w|.

The terms of K_α w̄ may cancel, as those of a flow between two nearly equal temperatures do.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from operator import mul
from typing import NamedTuple

from ..base.errors import Rejected, require
from ..base.matrices import Matrix, integer_rows, mix
from ..base.polynomials import Powers
from ..base.rationals import Number, Vec, dot, double_above, vec
from ..base.records import ExpansionRequest
from ..base.statement import Box, Interval, Plant, RowBounds, Sample, Statement, in_force, moving
from ..base.taylor import Taylor
from .enclosure import exponent, sampled
from .features import chart
from .models import IntegerVertex, Move
from .premises import SamplePremises

_BITS = 128


class Tangent(NamedTuple):
    """M_0, each M_i, each K_α, and R."""

    middle: Matrix
    slopes: list[Matrix]
    curvature: list[Matrix]
    remainder: Matrix


def _of_polynomial(plant: Plant, box: Box, axes: Sequence[int]) -> Tangent:
    """Return the tangent of a discrete plant's matrices, over a charted box."""
    terms, error = exponent(plant, [*box, Interval(Fraction(1), Fraction(1))], 2)
    zero, variables = mix((0, error)), moving(box)

    def slope(r: int) -> Matrix:
        powers = tuple(int(r == s) for s in variables)
        return mix((2 / (box[r].high - box[r].low), terms.get(powers, zero))) if r in variables else zero

    curvature = [M for powers, M in terms.items() if sum(powers) > 1]
    return Tangent(terms[(0,) * len(variables)], list(map(slope, axes)), curvature, error)


def _of_expansion(X: Taylor, around: Box, box: Box, axes: Sequence[int]) -> Tangent:
    """Return the tangent over `box` of a polynomial that holds over `around`. Their last sides are the period.

    In the polynomial's variables the box is m ± s. Beyond the first order, the monomial δ^α changes over it by at most
    (|m| + s)^α less its own terms of order 0 and 1 in s.
    """
    inside = all(low <= a and b <= high for (a, b), (low, high) in zip(box, around, strict=True))
    require(inside, "a box leaves its expansion")
    variables = moving(around)
    scales = [2 / (around[r].high - around[r].low) for r in variables]
    pairs = list(zip(variables, scales, strict=True))
    (*ends, _), unit = vec([*((v - sum(around[r]) / 2) * scale for r, scale in pairs for v in box[r]), 1.0])
    unit *= 2  # m and s are integers over this
    m = [low + high for low, high in zip(ends[::2], ends[1::2], strict=True)]
    s = [high - low for low, high in zip(ends[::2], ends[1::2], strict=True)]

    def value(a: Powers, at: Sequence[int]) -> int:
        return math.prod(map(pow, at, a)) * int(unit ** (X.degree - sum(a)))

    def derivative(a: Powers, i: int, at: Sequence[int]) -> int:
        return a[i] and a[i] * value((*a[:i], a[i] - 1, *a[i + 1 :]), at)

    def beyond(a: Powers) -> int:
        sizes = list(map(abs, m))
        first_order = sum(derivative(a, i, sizes) * s[i] for i in range(len(s))) // unit
        return value(a, [v + w for v, w in zip(sizes, s, strict=True)]) - value(a, sizes) - first_order

    def weighed(weights: list[int], factor: Fraction) -> Matrix:
        factor /= unit**X.degree << X.bits
        return [
            [factor * sum(map(mul, weights, terms)) for terms in zip(*rows, strict=True)]
            for rows in zip(*X.terms.values(), strict=True)
        ]

    middle = weighed([value(a, m) for a in X.terms], Fraction(1))
    slopes = {r: weighed([derivative(a, i, m) for a in X.terms], scale) for i, (r, scale) in enumerate(pairs)}
    curvature = [
        [[Fraction(weight * v, unit**X.degree << X.bits) for v in row] for row in M]
        for a, M in X.terms.items()
        if (weight := beyond(a))
    ]
    error = [[Fraction(v, 1 << X.bits) for v in row] for row in X.error]
    return Tangent(middle, [slopes.get(r) or mix((0, middle)) for r in axes], curvature, error)


@dataclass(frozen=True, eq=False)
class Affine:
    """A tangent in doubles. For v = (|x − x̄|, |x|, |u|, 1), it has |e| ≤ error·v + Σ |K_α w̄|."""

    middle: list[list[float]]
    slopes: list[list[list[float]]]
    curvature: list[list[list[float]]]
    error: list[list[float]]
    centre: list[Fraction]
    half_widths: list[Fraction]
    disturbance: list[Fraction]

    @staticmethod
    def of(tangent: Tangent, theta: Box, n: int, disturbance: list[Fraction]) -> "Affine":
        """Round a tangent over `theta`. What the rounding changes joins R, and the disturbance's share the constant."""
        h = [(high - low) / 2 for low, high in theta]
        exact = [tangent.middle, *tangent.slopes, *tangent.curvature]
        weights: list[Number] = [*h, *[1.0] * len(tangent.curvature)]
        rounded = [[list(map(float, row)) for row in M] for M in exact]
        error = []
        for i, remainder in enumerate(tangent.remainder):
            # Each entry's terms: M_0, and then the M_i and the K_α.
            true, short = (list(zip(*(M[i] for M in terms), strict=True)) for terms in (exact, rounded))
            changes = (
                [math.ulp(b) if a else 0.0 for a, b in zip(*pair, strict=True)]
                for pair in zip(true, short, strict=True)
            )
            R = [own + dot([1.0, *weights], change) for own, change in zip(remainder, changes, strict=True)]
            S = [dot(weights, map(abs, terms[1:])) for terms in short]
            L = slice(len(R) - 1 - len(disturbance), -1)
            constant = R[-1] + dot(R[L], disturbance) + dot(S[L], disturbance)
            error.append(list(map(double_above, [*S[:n], *R[: L.start], constant])))
        middle, slopes, curvature = rounded[0], rounded[1 : 1 + len(h)], rounded[1 + len(h) :]
        return Affine(
            middle, slopes, curvature, error, [(low + high) / 2 for low, high in theta], h, disturbance
        )

    @cached_property
    def _integers(self) -> tuple[list[list[list[int]]], int]:
        """For each row, its part of M_0, of each M_i and of each K_α; and their denominator."""
        terms = [self.middle, *self.slopes, *self.curvature]
        rows, q = integer_rows([row for rows in zip(*terms, strict=True) for row in rows])
        return [rows[i : i + len(terms)] for i in range(0, len(rows), len(terms))], q

    @cached_property
    def _constants(self) -> tuple[Vec, tuple[list[list[int]], int]]:
        return vec([*self.centre, *self.disturbance]), integer_rows(self.error)

    def about(
        self, point: Sequence[Number], u: Sequence[Fraction], sides: Sequence[Number], constant: bool
    ) -> tuple[list[list[int]], int, list[float]]:
        """Return rows on (x, θ, d/bounds, 1), their denominator, and a bound on e for x in the box of these `sides`.

        Parameters that are not `constant` are no states: their first-order terms join e.
        """
        n, count, (terms, q) = len(point), len(self.centre), self._integers
        (constants, t), (error, error_scale) = self._constants
        centre, bounds = constants[:count], constants[count:]
        w, s = vec([*point, *u, *[0.0] * len(bounds), 1.0])
        ends, scale = vec([*sides[: 2 * n], *point, *map(abs, u), 1.0])
        box = list(zip(ends[: 2 * n : 2], ends[1 : 2 * n : 2], ends[2 * n : 3 * n], strict=True))
        v = [max(high - at, minus_low + at) for high, minus_low, at in box]
        v += [max(abs(high), abs(minus_low)) for high, minus_low, _ in box] + ends[3 * n :]
        rows, spread = [], []
        for (M, *others), error_row in zip(terms, error, strict=True):
            at_the_point = [sum(map(mul, row, w)) for row in others]
            J, bends = at_the_point[:count], at_the_point[count:]
            drift = sum(map(mul, M[n:], w[n:])) * t
            size = Fraction(sum(map(mul, error_row, v)), scale * error_scale)
            if bends:
                size += Fraction(sum(map(abs, bends)), q * s)
            if constant:
                drift -= sum(map(mul, J, centre))
            else:
                size, J = size + dot(self.half_widths, map(Fraction, map(abs, J))) / (q * s), []
            on_d = [entry * bound * s for entry, bound in zip(M[n + len(u) : -1], bounds, strict=True)]
            rows.append([*(entry * s * t for entry in M[:n]), *(entry * t for entry in J), *on_d, drift])
            spread.append(double_above(size))
        return rows, q * s * t, spread


class _Expanding:
    """A statement's expansions. Cells that come from one another cite the same ones."""

    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        self._made = lru_cache(maxsize=256)(self._make)

    def _make(self, box: tuple[Interval, ...], degree: int, slices: int) -> Taylor:
        return sampled(self._statement, list(box), degree, slices, _BITS, self._statement.free)

    def __call__(self, request: ExpansionRequest) -> tuple[Taylor, Box]:
        assert self._statement.plant is not None
        around = [*chart(self._statement.plant.features, request.box), request.period]
        return self._made(tuple(around), request.degree, request.slices), around


class Lifting:
    """A region whose state is (x, θ). If its parameters may vary, it is x alone."""

    def __init__(self, statement: Statement, region: Box, plant: Plant) -> None:
        self.statement, self.axes, self.features = statement, moving(region), plant.features
        self.region = region
        self.size = statement.n + len(self.axes) * statement.constant
        self.expanded = _Expanding(statement)

    def theta(self, box: Box) -> Box:
        """Return the ranges of θ over a box of parameters."""
        charted = chart(self.features, box)
        return [charted[r] for r in self.axes]

    def sides(self, box: Box) -> list[Number]:
        """Return the bounds on θ1, −θ1, θ2, −θ2, …, if they are states."""
        return [side for low, high in self.theta(box) for side in (high, -low) if self.statement.constant]

    def narrowed(self, box: Box, sides: Sequence[Number]) -> Box:
        """Return the part of a box within these bounds on θ1, −θ1, … A range with no such part stays as it is."""
        charted = chart(self.features, box)
        for r, high, minus_low in zip(self.axes, sides[::2], sides[1::2], strict=False):
            part = Interval(max(charted[r].low, -Fraction(minus_low)), min(charted[r].high, Fraction(high)))
            charted[r] = part if part.low <= part.high else charted[r]
        return chart(self.features, charted)

    def halves(self, box: Box, axis: int, at: Fraction) -> tuple[Box, Box]:
        """Return the parts of a box with θ_axis ≤ at and θ_axis ≥ at."""
        charted, r = chart(self.features, box), self.axes[axis]
        require(charted[r].low < at < charted[r].high, "a cut must pass through its cell")
        parts = Interval(charted[r].low, at), Interval(at, charted[r].high)
        lower, upper = (chart(self.features, [*charted[:r], part, *charted[r + 1 :]]) for part in parts)
        return lower, upper

    def padded(self, row: Vec) -> Vec:
        """Return a row on (x, 1) as one on (x, θ, 1)."""
        *c, constant = row.numerators
        return Vec([*c, *[0] * (self.size - len(c)), constant], row.denominator)


class Linearisation:
    """The plant over one box of parameters. A continuous plant's tangent comes from one of the `expansions`."""

    def __init__(self, lifting: Lifting, box: Box, expansions: Sequence[ExpansionRequest]) -> None:
        # A parameter that the region fixes has no slope, so a box that left the region would be taken at its centre.
        sides = zip(box, lifting.region, strict=True)
        require(all(low <= a and b <= high for (a, b), (low, high) in sides), "a cell leaves its region")
        self.lifting, self.box, self.expansions = lifting, box, expansions
        self._statement, self._charted = lifting.statement, chart(lifting.features, box)
        self._moves: dict[Fraction | None, tuple[Tangent, Affine]] = {}
        self._outputs: Affine | None = None

    def dynamics(self, plant: Plant, period: Fraction | None, bounds: RowBounds | None = None) -> Affine:
        """Return [A B L offset] of a move that lasts `period`, unless the statement has one."""
        statement, period = self._statement, self._statement.period or period
        if statement.plant is None or period not in self._moves:
            if len(self._moves) > 100:
                self._moves.clear()
            tangent, slices = self._sampled(period) if statement.continuous else (self._plain(plant), 1)
            self._moves[period] = tangent, self._rounded(tangent, statement.disturbance * slices)
        tangent, usual = self._moves[period]
        disturbance = in_force(usual.disturbance, bounds)
        return usual if disturbance == usual.disturbance else self._rounded(tangent, disturbance)

    def outputs(self, plant: Plant) -> Affine:
        """Return [C D output_offset]."""
        if self._statement.plant is None or self._outputs is None:
            self._outputs = self._rounded(self._plain(replace(plant, terms=plant.outputs)), [])
        return self._outputs

    def _plain(self, plant: Plant) -> Tangent:
        require(plant.features == self.lifting.features, "the features change from sample to sample")
        return _of_polynomial(plant, self._charted, self.lifting.axes)

    def _sampled(self, period: Fraction | None) -> tuple[Tangent, int]:
        """Return a continuous plant's tangent, and the number of slices of its disturbance."""
        assert period is not None
        for request in self.expansions:
            if request.period.low <= period <= request.period.high:
                box = [*self._charted, Interval(period, period)]
                return _of_expansion(*self.lifting.expanded(request), box, self.lifting.axes), request.slices
        raise Rejected("a move has no expansion")

    def _rounded(self, tangent: Tangent, disturbance: list[Fraction]) -> Affine:
        return Affine.of(tangent, self.lifting.theta(self.box), self._statement.n, disturbance)

    def move(
        self, before: Sample, period: Fraction | None, point: Sequence[Number], sides: Sequence[Number]
    ) -> Move:
        """Return the move from the sample `before`, at which the state is in the box of these `sides`. θ stays as it is."""
        statement, size = self._statement, self.lifting.size
        require(len(before.u) == statement.inputs * statement.rate, "a step lacks some of its inputs")
        affine = self.dynamics(before.plant, period, before.bounds)
        rows, denominator, spread = affine.about(point, before.u, sides, statement.constant)
        unknown = [[(j, v) for j, v in enumerate(row[:-1]) if v] for row in rows]
        kept = range(statement.n, size)
        vertex = IntegerVertex(
            unknown + [[(j, denominator)] for j in kept],
            [row[-1:] for row in rows] + [[0] for _ in kept],
            denominator,
        )
        return Move([vertex], len(affine.disturbance), Vec([1], 1), vec([*spread, *(0.0 for _ in kept)]))

    def strips(self, step: SamplePremises, point: Sequence[Number], sides: Sequence[Number]) -> list[Vec]:
        """Return a step's premises on (x, θ). A measurement whose row has a parameter is made linear about `point`."""
        statement, sample = self._statement, step.sample
        strips = list(map(self.lifting.padded, step.strips))
        measured = [
            (j, own)
            for j, own in enumerate(statement.measurements(sample))
            if own and j in sample.plant.uncertain_outputs
        ]
        if measured:
            affine = self.outputs(sample.plant)
            rows, denominator, spread = affine.about(
                point, sample.u[: statement.inputs], sides, statement.constant
            )
            for j, (y, noise) in measured:
                (y_top, width), scale = vec([y, noise + Fraction(spread[j])])
                *c, constant = (v * scale for v in rows[j])
                middle, half = constant - y_top * denominator, width * denominator
                strips[2 * j] = Vec([*c, middle - half], denominator * scale)
                strips[2 * j + 1] = Vec([*(-v for v in c), -middle - half], denominator * scale)
        return strips
