"""Makes a plant linear in its states and parameters, with the checker's own code, and chooses the expansions for that."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from certificates import writer
from certificates.checker.base import statement as stated
from certificates.checker.base.errors import Rejected
from certificates.checker.base.records import ExpansionRequest
from certificates.checker.base.statement import Interval
from certificates.checker.plant.linear import Affine, Lifting, Linearisation
from certificates.checker.plant.premises import SamplePremises, duration, premises_of
from certificates.checker.read.statement import read_plant
from certificates.replay import checker_opening, fractions
from certificates.smt.linear import linear_model
from exact.base.errors import LimitReached
from exact.base.rational import Q, fraction, rational
from exact.model import enclosures
from exact.model.problem import Box, Plant, ProblemData, Region, Sample
from exact.model.shape import Shape
from exact.model.vertex_models import Model
from float_impl.base.rounding import Array, in_range
from float_impl.lifted import LinearPlant

_DEGREES = (0, 6, 5, 4, 3, 3, 2)
"""By the number of variables."""
_TRUNCATION = 0.25
"""An expansion is replaced once its own error is this share of the remainder, or its box is `_OUTGROWN` times as wide."""
_OUTGROWN = 8
_SHRUNK = 0.6
"""But not before the ranges have shrunk to this share of its own, in the geometric mean."""
_NEGLIGIBLE = 1e-7
"""Nor once the remainder on A is this share of each entry."""
_PERIODS_IN_AN_OCTAVE = 2


class NotLinear(LimitReached):
    """The plant cannot be made linear over this box; a smaller one may do."""


def exact_box(box: stated.Box) -> Box:
    """Return a box in the observers' rationals."""
    return tuple((rational(low), rational(high)) for low, high in box)


def checker_box(box: Box) -> stated.Box:
    """Return a box in the checker's types."""
    return [Interval(*ends) for ends in fractions(box)]


def expansion_records(requests: Sequence[ExpansionRequest]) -> list[enclosures.ExpansionRequest]:
    """Return expansions as the writer takes them."""
    return [
        enclosures.ExpansionRequest(exact_box(box), exact_box([period])[0], degree, slices)
        for box, period, degree, slices in requests
    ]


@lru_cache(maxsize=256)
def in_doubles(affine: Affine, constant: bool) -> LinearPlant:
    """Return a tangent as arrays."""
    middle, error = np.array(affine.middle), np.array(affine.error)
    slopes, curvature = (
        np.array(own).reshape(len(own), *middle.shape) for own in (affine.slopes, affine.curvature)
    )
    in_range(max(np.abs(part).max(initial=0) for part in (middle, slopes, curvature, error)))
    vectors = (
        np.array(list(map(float, own))) for own in (affine.centre, affine.half_widths, affine.disturbance)
    )
    centre, half_widths, disturbance = vectors
    return LinearPlant(middle, slopes, curvature, error, centre, half_widths, disturbance, constant)


def exact_move(
    linear: Linearisation,
    before: SamplePremises,
    step: SamplePremises,
    point: list[float],
    sides: list[float],
) -> Model:
    """Return a move of (x, θ) from the box with these sides, as the rational observers take it."""
    model = linear_model(linear, before, step, point, sides)
    M, remainder = (
        tuple(tuple(map(rational, row)) for row in own) for own in (*model.vertices, model.remainder or [])
    )
    return Model((M,), ((),), tuple(map(rational, model.disturbance)), remainder)


def short_sides(sides: Array) -> list[Fraction]:
    """Round the sides of a box of θ outward, by up to a thousandth of each width."""
    rounded = []
    for side, width in zip(sides.tolist(), np.repeat(sides[::2] + sides[1::2], 2).tolist(), strict=True):
        unit = Fraction(10) ** math.floor(math.log10(max(width, 1e-13 * abs(side), 1e-200)) - 3)
        rounded.append(math.ceil(Fraction(side) / unit) * unit)
    return rounded


class Linearising:
    """One region's plant, over any box of its parameters."""

    def __init__(self, problem: ProblemData, region: Region) -> None:
        self._problem, self._statement = problem, checker_opening(problem).statement
        self.plant = self._statement.plant or self._plant(problem.plant)
        self.lifting = Lifting(self._statement, checker_box(region.box), self.plant)
        self.expansions: list[ExpansionRequest] = []
        """All that have been asked for."""
        self._degree = self._slices = 0
        if problem.sampling:
            shape, variables = Shape.of(problem), len(self.lifting.axes) + problem.irregular
            self._degree, self._slices = _DEGREES[min(variables, len(_DEGREES) - 1)], shape.slices
            if shape.linear and not problem.irregular:
                self._degree = min(self._degree, 1)

    def _plant(self, plant: Plant) -> stated.Plant:
        return read_plant(writer.plain(writer.plant_record(self._problem, plant)), self._statement)

    def premises(self, sample: Sample) -> SamplePremises:
        """Return a sample as the checker reads it. Inputs that are not known yet have no effect on it."""
        plant = self._statement.plant or self._plant(self._problem.plant_at(sample.signals))
        u = list(map(fraction, sample.u)) or [Fraction(0)] * self._problem.inputs
        y = [None if v is None else fraction(v) for v in sample.y]
        t = None if sample.t is None or not self._problem.irregular else fraction(sample.t)
        bounds = stated.RowBounds(*fractions(sample.bounds)) if sample.bounds else None
        return premises_of(self._statement, stated.Sample(u, y, None, plant, t, bounds))

    def over(self, box: stated.Box, periods: Iterable[Q], old: Linearisation | None) -> Linearisation:
        """Return the plant over `box`, for moves that last these `periods`. It keeps what still serves of an `old` one."""
        needed = {self._periods(fraction(period)) for period in periods}
        if old and old.box == box and needed <= {request.period for request in old.expansions}:
            return old
        kept = list(old.expansions) if old and old.box == box else []
        missing = sorted(needed - {request.period for request in kept})
        linear = Linearisation(self.lifting, box, [*kept, *(self._around(box, period) for period in missing)])
        serving = [
            own if own in kept or self._serves(own, linear) else self._new(box, own.period)
            for own in linear.expansions
        ]
        return linear if serving == linear.expansions else Linearisation(self.lifting, box, serving)

    def _around(self, box: stated.Box, period: Interval) -> ExpansionRequest:
        """Return the newest expansion that holds the box, for this range of periods."""
        for request in reversed(self.expansions):
            sides = zip(box, request.box, strict=True)
            if request.period == period and all(low <= a and b <= high for (a, b), (low, high) in sides):
                return request
        return self._new(box, period)

    def _new(self, box: stated.Box, period: Interval) -> ExpansionRequest:
        self.expansions.append(ExpansionRequest(box, period, self._degree, self._slices))
        return self.expansions[-1]

    def move(self, linear: Linearisation, before: SamplePremises, step: SamplePremises) -> LinearPlant:
        """Return the matrices of the move between two samples."""
        return self.dynamics(linear, before.sample.plant, duration(before, step), before.sample.bounds)

    def dynamics(
        self,
        linear: Linearisation,
        plant: stated.Plant,
        period: Fraction | None,
        bounds: stated.RowBounds | None = None,
    ) -> LinearPlant:
        """Return the matrices of a move."""
        try:
            return in_doubles(linear.dynamics(plant, period, bounds), self._statement.constant)
        except (Rejected, OverflowError) as error:
            raise NotLinear(f"the plant cannot be made linear in its parameters: {error}") from None

    def outputs(self, linear: Linearisation, plant: stated.Plant) -> LinearPlant:
        """Return the matrices of the outputs."""
        try:
            return in_doubles(linear.outputs(plant), self._statement.constant)
        except (Rejected, OverflowError) as error:
            raise NotLinear(f"the outputs cannot be made linear in the parameters: {error}") from None

    def _periods(self, period: Fraction) -> Interval:
        """Return the range of periods that share an expansion with this one."""
        if not self._problem.irregular or not period:
            return Interval(period, period)
        unit = Fraction(2) ** math.floor(math.log2(period)) / _PERIODS_IN_AN_OCTAVE
        return Interval(period // unit * unit, (period // unit + 1) * unit)

    def _serves(self, request: ExpansionRequest, linear: Linearisation) -> bool:
        pairs = zip(self.lifting.theta(linear.box), self.lifting.theta(request.box), strict=True)
        shares = [(a.high - a.low) / ((b.high - b.low) or 1) for a, b in pairs]
        if math.prod(shares) >= _SHRUNK ** len(shares) or self._degree < 2:
            return True
        n = self._problem.n
        try:
            X, _ = self.lifting.expanded(request)
            tangent = self.dynamics(linear, self.plant, request.period.low)
            truncation = np.array([[v / 2**X.bits for v in row[:n]] for row in X.error])
        except (Rejected, OverflowError, NotLinear):
            return False
        remainder = tangent.remainder
        if (remainder <= _NEGLIGIBLE * np.abs(tangent.middle)[:, :n] + 1e-20).all():
            return True
        return max(shares) > 1 / _OUTGROWN and bool((truncation <= _TRUNCATION * remainder + 1e-20).all())
