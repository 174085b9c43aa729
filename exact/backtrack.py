"""Exact trajectories of a discrete plant, traced backwards through subsets of the reference sets."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from exact import reference
from exact.base.deadline import check_limit
from exact.base.errors import LimitReached
from exact.base.rational import ONE, ZERO, Matrix, Vector, add, apply, box_rows, dot, scale, transpose
from exact.geometry import polygon
from exact.geometry.polytope import Budget, Polytope
from exact.lp.combinations import maximiser, multipliers
from exact.model.problem import Box, ProblemData, Sample
from exact.model.vertex_models import Model, corner_model, corners
from exact.sandwich import Precision, inward


class Trajectory(NamedTuple):
    """The first state, and the parameters and the disturbance of each step."""

    x0: Vector
    parameters: list[Vector]
    disturbances: list[Vector]


class _Predecessor(NamedTuple):
    state: Vector
    disturbance: Vector


def inner_sets(problem: ProblemData, box: Box, samples: Sequence[Sample]) -> list[Polytope]:
    """Return a subset of the reference set for each of the first steps, as far as that is affordable."""
    sets: list[Polytope] = []
    if problem.sampling or problem.n > 4 or problem.plant.ratios or problem.uncertain_outputs:
        return sets
    budget = Budget() if problem.n <= 2 else Budget(vertices=60)
    most_steps = 400 if problem.n <= 2 else 8
    with suppress(LimitReached):
        X = reference.start(problem.initial, budget)
        for k, sample in enumerate(samples[:most_steps]):
            check_limit()
            if k:
                previous = samples[k - 1]
                model = corner_model(problem, problem.plant_at(previous.signals), box)
                X = reference.predict(X, model, previous.u)
            X = X.cut(problem.strips(problem.plant_at(sample.signals), sample.y, sample.u))
            X = inward(X, Precision(bits=256, count=64))
            sets.append(X)
    return sets


def backtrack(
    problem: ProblemData, box: Box, samples: Sequence[Sample], sets: Sequence[Polytope], end: Vector
) -> Trajectory | None:
    """Return a trajectory through `sets` and on to `end`.

    With a parameter in A or L, a point of the corner hull need not have a predecessor; then None.
    """
    x = end
    # Both lists run backwards in time.
    parameters: list[Vector] = []
    disturbances: list[Vector] = []
    for k in reversed(range(len(sets))):
        plant = problem.plant_at(samples[k].signals)
        u = samples[k].u
        guesses = corners(box)
        if len(guesses) > 1:
            weights = _corner_weights(corner_model(problem, plant, box), sets[k], u, x)
            mixture = apply(transpose(guesses), weights)
            guesses = [mixture, *guesses]
        if parameters and problem.constant_parameters:
            guesses = [parameters[0]]
        for p in dict.fromkeys(guesses):
            if found := _predecessor(plant.at(p), problem.disturbance, sets[k], u, x):
                break
        else:
            return None
        x = found.state
        parameters.append(p)
        disturbances.append(found.disturbance)
    # A trajectory of no steps still names a parameter value.
    return Trajectory(x, parameters[::-1] or [corners(box)[0]], disturbances[::-1])


def _predecessor(M: Matrix, bounds: Vector, X: Polytope, u: Vector, x: Vector) -> _Predecessor | None:
    """Return a state and a disturbance that M = [A B L offset] takes to x, if there are any.

    The linear program has no objective. Its variables are the state z and the disturbance d:

        z ∈ X,   |d| ≤ bounds,   A z + L d = x − B u − offset
    """
    n = X.n
    A, B, L = slice(n), slice(n, n + len(u)), slice(n + len(u), -1)
    no_state, no_disturbance = (ZERO,) * n, (ZERO,) * len(bounds)
    rows = [(c + no_disturbance, b) for c, b in X.rows]
    rows += [(no_state + c, b) for c, b in box_rows(scale(bounds, -ONE), bounds)]
    for row, value in zip(M, x, strict=True):
        offset = row[-1]
        c = row[A] + row[L]
        b = value - dot(row[B], u) - offset
        rows += [(c, b), (scale(c, -ONE), -b)]
    point = maximiser(rows, no_state + no_disturbance)
    return None if point is None else _Predecessor(state=point[:n], disturbance=point[n:])


def _corner_weights(model: Model, X: Polytope, u: Vector, x: Vector) -> Vector:
    """Return the share of each corner in some way of writing x as a point of the corner hull.

    The linear program has no objective, and a weight λ_v for each vertex v of each corner's image of X:

        Σ λ_v·v = x,   Σ λ_v = 1,   λ ≥ 0
    """
    corner_of: dict[Vector, int] = {}
    for j, (A, drift, G) in enumerate(zip(model.A, model.drifts(u), model.generators, strict=True)):
        moved = [add(apply(A, v), drift) for v in X.vertices]
        image = reference.join([moved], X).widened(G)
        # A vertex that several images share stays with the first corner.
        corner_of = dict.fromkeys(image.vertices, j) | corner_of
    # The exact LP slows down sharply with the number of points, and in the plane three are enough.
    points = polygon.triangle(polygon.hull(corner_of), x) if X.n == 2 else list(corner_of)
    weights = multipliers([((*v, ONE), ZERO) for v in points], (*x, ONE))
    assert weights is not None
    shares = [ZERO] * len(model.A)
    for weight, v in zip(weights, points, strict=True):
        shares[corner_of[v]] += weight
    return tuple(shares)
