"""A problem's numbers as NumPy arrays, from which to build an observer under test."""

from dataclasses import dataclass

import numpy as np

from exact.base.errors import InputError
from exact.model.vertex_models import corner_model
from float_impl.base.rounding import Array, doubles
from svocert._model.problem import Problem


@dataclass(frozen=True)
class Matrices:
    """A, B, L and offset have one entry for each corner of the region; `lower` and `upper` bound x(0)."""

    A: Array
    B: Array
    L: Array
    offset: Array
    C: Array
    D: Array
    disturbance: Array
    noise: Array
    lower: Array
    upper: Array


def matrices(problem: Problem, region: str | None = None) -> Matrices:
    """Return the nearest doubles to a discrete problem's numbers. For one from `plants` they are exact."""
    data = problem._data
    if data.sampling or data.varying or data.signal_bounds:
        raise InputError("matrices: the plant must be discrete, with fixed entries")
    if data.uncertain_outputs or data.constraints or any(row[-1] for row in data.plant.outputs[0]):
        raise InputError(
            "matrices: the plant must have no constraints, and outputs with no parameter or offset"
        )
    M = np.array(
        [doubles(vertex) for vertex in corner_model(data, data.plant, data.region(region).box).vertices]
    )
    n, d, output = data.n, data.n + data.inputs, doubles(data.plant.output)
    vectors = (
        doubles([v])[0] for v in (data.disturbance, data.noise, data.initial.lower, data.initial.upper)
    )
    return Matrices(M[..., :n], M[..., n:d], M[..., d:-1], M[..., -1], output[:, :n], output[:, n:], *vectors)
