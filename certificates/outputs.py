"""Facts from measurements whose rows of C, D or output_offset have a parameter.

Such a measurement says that at least one of the rows c_v·x ≤ b_v holds, where v runs over the vertices of the box. If the
c_v are parallel, that is one half-space. Otherwise it is bounded by a chord over a box that holds the state.
"""

from collections.abc import Sequence
from typing import NamedTuple

from exact.base.rational import (
    ONE,
    ZERO,
    Q,
    Row,
    Vector,
    add,
    axes,
    dot,
    nearest,
    rational,
    scale,
    short_above,
)
from exact.model.facts import Fact
from exact.model.problem import Box, ProblemData, Sample, combined, strip
from exact.model.vertex_models import Model
from exact.support.stage import StateBox


class Past(NamedTuple):
    """The box of the step before, and how it moves on."""

    lower: Sequence[Q | float]
    upper: Sequence[Q | float]
    model: Model
    u: Vector


class Derived(NamedTuple):
    """Facts for an observer to take as further strips; `whole` if they say all that the measurements do."""

    facts: list[Fact]
    whole: bool = True

    @property
    def rows(self) -> list[Row]:
        """The facts without their proofs."""
        return [(tuple(c), b) for c, b, _ in self.facts]


def derived(problem: ProblemData, boxes: Sequence[Box], sample: Sample, past: Past | None) -> Derived:
    """Return the facts that the uncertain outputs of a sample give, for parameters in one of `boxes`."""
    if not problem.uncertain_outputs:
        return Derived([])
    plant, n, measurements = problem.plant_at(sample.signals), problem.n, problem.measurements(sample)
    vertices = [
        combined(plant.outputs, point.features) for box in boxes for point in plant.features.hull(box)
    ]
    facts: list[Fact] = []
    prior: StateBox | None = None
    for j in sorted(plant.uncertain_outputs):
        if (measured := measurements[j]) is None:
            continue
        sides = zip(*(strip(M[j], n, measured.y, sample.u, measured.noise) for M in vertices), strict=True)
        for number, rows in enumerate(sides, 2 * j):
            if weights := _aligning([c for c, _ in rows]):
                c, b = rows[0][0], max(weight * b for weight, (_, b) in zip(weights, rows, strict=True))
            else:
                if prior is None:
                    prior, sides_of_prior = _prior(problem, past)
                    facts += sides_of_prior
                weights, (c, b) = [ONE] * len(rows), _chord(rows, prior)
            facts.append((c, b, [("output", number, weights)]))
    return Derived(facts, whole=prior is None)


def _aligning(normals: Sequence[Vector]) -> list[Q] | None:
    """Return positive weights that make each normal the first; None if they are not parallel."""
    first, weights = normals[0], []
    for c in normals:
        weight = dot(first, c) / dot(c, c) if any(c) else ONE
        if weight <= 0 or scale(c, weight) != first:
            return None
        weights.append(weight)
    return weights


def _chord(rows: Sequence[Row], prior: StateBox) -> Row:
    """Return a row that holds in the box if any of `rows` does. For each state it is the chord under min_v c_v·x_i."""
    slopes = []
    for entries, low, high in zip(zip(*(c for c, _ in rows), strict=True), *prior, strict=True):
        least, most = min(entries), max(entries)
        if low >= 0 or high <= 0 or least == most:
            slopes.append(least if low >= 0 else most)
        else:
            slopes.append(rational(nearest((least * high - most * low) / (high - low))))
    c = tuple(slopes)
    return c, short_above(max(b + prior.support(add(c, own, -ONE)) for own, b in rows))


def _prior(problem: ProblemData, past: Past | None) -> tuple[StateBox, list[Fact]]:
    """Return a box that holds the state before its measurement, by interval arithmetic, and its sides as facts."""
    if past is None:
        return StateBox(problem.initial.lower, problem.initial.upper), []
    before, model = StateBox(tuple(map(rational, past.lower)), tuple(map(rational, past.upper))), past.model
    spread = model.spread(tuple(max(-low, high) for low, high in zip(*before, strict=True)), past.u)
    moves = list(zip(model.A, model.drifts(past.u), model.generators, strict=True))
    sides = []
    for i in range(problem.n):
        for sign in (ONE, -ONE):
            magnitude = (
                before.support(scale(A[i], sign)) + sign * drift[i] + sum((abs(g[i]) for g in G), ZERO)
                for A, drift, G in moves
            )
            sides.append(short_above(max(magnitude) + spread[i]))
    facts: list[Fact] = [(c, b, [("carry", [])]) for c, b in zip(axes(problem.n), sides, strict=True)]
    return StateBox(scale(sides[1::2], -ONE), tuple(sides[::2])), facts
