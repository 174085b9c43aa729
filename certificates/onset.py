"""The model of the move during which a continuous plant's fault sets in. The checker's own rule gives its remainder."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from certificates.checker.base.errors import Rejected
from certificates.checker.base.rationals import double_above
from certificates.checker.base.records import OnsetBound
from certificates.checker.base.statement import Interval
from certificates.checker.plant.onset import onset_remainder
from certificates.records import OnsetRecord
from certificates.replay import checker_opening, fractions
from exact.base.errors import LimitReached
from exact.base.rational import Q, binary_order, fraction, power_of_two
from exact.model.enclosures import Enclosure, SampledModel
from exact.model.point_sampling import exact_matrix
from exact.model.problem import Box, ProblemData, Region
from exact.model.sampling import enclose, padded
from exact.model.shape import Shape
from exact.model.taylor import Doubles
from exact.model.vertex_models import Model


class _Bound(NamedTuple):
    """What the onset adds to a remainder, and the pieces of the two regions over which the checker is to confirm that."""

    remainder: Doubles
    before: list[Box]
    after: list[Box]
    degree: int


def onset_move(
    problem: ProblemData, fault: Region, model: Model, enclosure: SampledModel, period: Q
) -> tuple[Model, OnsetRecord]:
    """Return the model and its record, given those of a plain move of that length over the fault's whole box."""
    if problem.irregular:  # An octave of periods shares a bound.
        period = power_of_two(binary_order(period) + 1) if period else Q(1)
    added, before, after, degree = _bound(problem, fault, period)
    if isinstance(enclosure, Enclosure):
        remainder = (np.array(enclosure.remainder) * (1 + 2.0**-40) + padded(added)).tolist()
        model, enclosure = (
            replace(model, remainder=exact_matrix(remainder)),
            replace(enclosure, remainder=remainder),
        )
    return model, OnsetRecord(enclosure=enclosure, before=before, after=after, degree=degree, period=period)


@lru_cache(maxsize=64)
def _bound(problem: ProblemData, fault: Region, period: Q) -> _Bound:
    shape, statement = Shape.of(problem).lasting(period), checker_opening(problem).statement
    plans = [enclose(shape, region.box, fine=False)[1] for region in (problem.region(fault.after), fault)]
    before, after = ([piece.box for piece in plan.pieces] for plan in plans)
    degree = max(plan.degree for plan in plans)

    def as_checked(boxes: list[Box]) -> list[list[Interval]]:
        return [[Interval(*ends) for ends in fractions(box)] for box in boxes]

    try:
        request = OnsetBound(as_checked(before), as_checked(after), degree, fraction(period))
        remainder = onset_remainder(statement, fault.name, request, shape.slices)
        return _Bound(np.array([list(map(double_above, row)) for row in remainder]), before, after, degree)
    except Rejected as error:
        raise LimitReached(f"the move in which the fault sets in cannot be enclosed: {error}") from None
