"""Computes a stored run's reference sets again, to draw them."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from time import process_time
from typing import NamedTuple

from certificates.outputs import Past, derived
from exact.base.deadline import time_budget
from exact.base.errors import LimitReached
from exact.base.rational import Vector
from exact.model.facts import Step
from exact.model.problem import Box, ProblemData, Sample
from exact.model.sampling import Expansions, enclose
from exact.model.shape import Shape
from exact.model.vertex_models import Model, corner_model
from svocert._bank.engines import reference_observer
from svocert._files.stored import Stored

EXACT_STEPS = 300
SECONDS = 5.0
MOST_STATES_DRAWN = 4

_UNION = (
    "with outliers or a fault they are unions of polytopes, one for each choice of the outliers and the onset"
)
_NOT_CONVEX = "a parameter turns a row of C, so the states that fit a measurement do not form a convex set"


class Reference(NamedTuple):
    """The reference sets of a region's first steps, and why there are no more."""

    steps: list[Step]
    reason: str = "they are beyond the budget"


def _moves(run: Stored, box: Box) -> Iterator[tuple[Model | None, Vector, ProblemData, Sample]]:
    """Yield the model and the input that lead to each sample, the problem at its step, and the sample."""
    expansions = Expansions(Shape.of(run.problem), box) if run.problem.irregular else None
    samples, model = run.exact_samples(), None
    before, previous = next(samples)
    yield None, (), before, previous
    for problem, sample in samples:
        if expansions:
            model, _ = expansions.enclose(box, problem.period(previous, sample), True)
        elif problem.sampling:
            model = model or enclose(Shape.of(problem), box)[0]
        elif model is None or run.statement.plant is None:
            model = corner_model(before, before.plant, box)
        yield model.after(previous), previous.u, problem, sample
        before, previous = problem, sample


def reference(run: Stored, name: str, last: int, seconds: float = 0.0) -> Reference:
    """Return a region's reference sets, up to step `last` at most.

    They go on while they are polytopes that can be drawn. Otherwise they are boxes, and end after so many `seconds`, or
    where the exact observer has only an outer bound.
    """
    if run.statement.outliers or name in run.statement.after:
        return Reference([], _UNION)
    steps: list[Step] = []
    drawn, deadline = run.statement.n <= MOST_STATES_DRAWN, process_time() + seconds
    with suppress(LimitReached):
        box, observer = run.problem.region(name).box, reference_observer(run.problem, SECONDS)
        moves = islice(_moves(run, box), min(last, EXACT_STEPS) + 1)
        while drawn or process_time() < deadline:
            with time_budget(SECONDS):
                if (move := next(moves, None)) is None:
                    break
                model, u, problem, sample = move
                past = Past(steps[-1].lower, steps[-1].upper, model, u) if model else None
                further = derived(problem, [box], sample, past)
                if not further.whole:
                    return Reference(steps, _NOT_CONVEX)
                step = observer.step(model, u, [*problem.strips_of(sample), *further.rows])
            if step.empty:
                return Reference(steps, "they are empty")
            if step.form == "bracket":
                break
            steps.append(step)
            drawn &= step.form == "polytope"
    return Reference(steps)
