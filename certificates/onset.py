"""The model of the move during which a continuous plant's fault sets in. The checker's own rule gives its remainder."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from certificates import records
from certificates.checker.base.errors import Rejected
from certificates.checker.base.rationals import double_above
from certificates.checker.base.records import OnsetBound
from certificates.checker.base.statement import Box
from certificates.checker.plant.onset import onset_remainder
from certificates.checker.read.statement import read_box
from certificates.shadow import checker_opening
from exact.base.errors import LimitReached
from exact.base.rational import Q, fraction, magnitude, power_of_two
from exact.model.point_sampling import exact_matrix
from exact.model.problem import ProblemData, Region
from exact.model.sampling import enclose, padded
from exact.model.shape import Shape
from exact.model.taylor import Doubles
from exact.model.vertex_models import Model


class _Bound(NamedTuple):
    """What the onset adds to a remainder, and how the checker is to confirm that."""

    remainder: Doubles
    record: dict[str, Any]


def onset_move(
    problem: ProblemData, fault: Region, model: Model, enclosure: dict[str, Any], period: Q
) -> tuple[Model, dict[str, Any]]:
    """Return the model and its record, given those of a plain move of that length over the fault's whole box."""
    if problem.irregular:
        period = (
            power_of_two(magnitude(period) + 1) if period else Q(1)
        )  # An octave of periods shares a bound.
    bound = _bound(problem, fault, period)
    if "remainder" not in enclosure:
        return model, {"enclosure": enclosure} | bound.record
    remainder = (np.array(enclosure["remainder"]) * (1 + 2.0**-40) + padded(bound.remainder)).tolist()
    record = {"enclosure": enclosure | {"remainder": remainder}} | bound.record
    return replace(model, remainder=exact_matrix(remainder)), record


@lru_cache(maxsize=64)
def _bound(problem: ProblemData, fault: Region, period: Q) -> _Bound:
    shape, statement = Shape.of(problem).lasting(period), checker_opening(problem).statement
    plans = [enclose(shape, region.box, fine=False)[1] for region in (problem.region(fault.after), fault)]
    before, after = ([piece["box"] for piece in plan["pieces"]] for plan in plans)
    degree = max(plan["degree"] for plan in plans)

    def boxes(pieces: list[Any]) -> list[Box]:
        return [read_box(box, statement.parameters) for box in records.plain(pieces)]

    try:
        request = OnsetBound(boxes(before), boxes(after), degree, fraction(period))
        remainder = onset_remainder(statement, fault.name, request, shape.slices)
        doubles = np.array([list(map(double_above, row)) for row in remainder])
    except Rejected as error:
        raise LimitReached(f"the move in which the fault sets in cannot be enclosed: {error}") from None
    return _Bound(doubles, {"before": before, "after": after, "degree": degree, "period": period})
