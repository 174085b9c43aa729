"""The facts that a sample gives without proof."""

from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import NamedTuple

from ..base.errors import require
from ..base.matrices import Matrix
from ..base.rationals import Vec, dot, vec
from ..base.statement import Box, Sample, Statement, combined
from .features import hull


class SamplePremises(NamedTuple):
    """What a step takes as given: its sample, and rows r·(x, 1) ≤ 0."""

    sample: Sample
    strips: list[Vec]


def trivial(n: int) -> Vec:
    """Return the row 0 ≤ 0. It stands for a missing measurement, so that the facts keep their numbers."""
    return Vec([0] * (n + 1), 1)


def sides(statement: Statement, sample: Sample, outputs: Matrix) -> list[Vec]:
    """For each row [C D offset], with m = y − D u − offset: C x ≤ m + noise, and then −C x ≤ noise − m."""
    n, strips = statement.n, []
    for row, measured in zip(outputs, statement.measurements(sample), strict=True):
        if measured is None:
            strips += [trivial(n)] * 2
            continue
        (y, noise), C, D, offset = measured, row[:n], row[n:-1], row[-1]
        m = y - dot(D, sample.u[: statement.inputs]) if any(D) else y
        (*c, centre, half_width), denominator = vec([*C, m - offset if offset else m, noise])
        strips.append(Vec([*c, -centre - half_width], denominator))
        strips.append(Vec([*(-v for v in c), centre - half_width], denominator))
    return strips


def premises_of(statement: Statement, sample: Sample) -> SamplePremises:
    """Return the sides of each measurement whose row has no parameter, and then the constraints."""
    certain = without(sample, sample.plant.uncertain_outputs)
    return SamplePremises(sample, sides(statement, certain, sample.plant.outputs[0]) + statement.constraints)


def alternatives(statement: Statement, sample: Sample, boxes: Sequence[Box]) -> list[tuple[Vec, ...]]:
    """Return each side of each measurement at every point of the features' hulls. At one point at least, it holds."""
    plant = sample.plant
    if not plant.uncertain_outputs:
        return []
    at_points = (
        sides(statement, sample, combined(plant.outputs, phi))
        for box in boxes
        for phi in hull(plant.features, box)
    )
    return list(zip(*at_points, strict=True))


def without(sample: Sample, outputs: Collection[int]) -> Sample:
    """Return the sample as if these measurements were missing."""
    return (
        sample._replace(y=[None if j in outputs else y for j, y in enumerate(sample.y)])
        if outputs
        else sample
    )


def unmeasured(statement: Statement, step: SamplePremises) -> SamplePremises:
    """Return the step as if all its measurements were missing."""
    return premises_of(statement, without(step.sample, range(len(statement.noise))))


def duration(before: SamplePremises, step: SamplePremises) -> Fraction | None:
    """Return the time between two samples, if they have times."""
    if before.sample.t is None or step.sample.t is None:
        return None
    require(before.sample.t <= step.sample.t, "the samples' times run backwards")
    return step.sample.t - before.sample.t
