"""One move of the plant, made linear for the window's program."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from float_impl.base.frames import Frame
from float_impl.base.rounding import Array, FloatModel

_NEGLIGIBLE = 1e-10
"""A term that moves no state by more than this share of its range gets no variable."""


class LinearMove(NamedTuple):
    """x = A x⁻ + f + Σ_j w_j·columns_j, with each |w_j| ≤ 1.

    The first columns are for the scaled parameters δ. Then come the products ζ = δ_i ξ⁻_l, where ξ⁻ is the
    state before, scaled to its box; then the disturbances, and the slack along each axis.
    """

    A: Array
    f: Array
    columns: Array
    products: Array
    """For each ζ: its place among the columns, i and l."""


class _Affine(NamedTuple):
    """Vertex models, fitted as A_0 + Σ δ_i A_i by least squares."""

    design: Array
    solver: Array
    A: Array
    misfit: Array
    generators: Array
    along_axes: Array
    """The range that the other generators, and the misfit of all, add to each state."""


@lru_cache(maxsize=128)
def _affine(model: FloatModel) -> _Affine:
    design = np.c_[np.ones(len(model.A)), model.positions]
    solver: Array = np.linalg.pinv(design).astype(float)
    A = np.tensordot(solver, model.A, 1)
    # Entries that no parameter touches must stay as they are, so that zeros stay zeros.
    fixed = np.ptp(model.A, axis=0) == 0
    A[0][fixed], A[1:, fixed] = model.A[0][fixed], 0
    return _Affine(design, solver, A, model.A - np.tensordot(design, A, 1), *_generators(model))


@lru_cache(maxsize=128)
def _generators(model: FloatModel) -> tuple[Array, Array]:
    """Return the mean generators that lie along no axis, and the range that all the rest adds to each state."""
    G = model.G.mean(axis=0)
    on_axis = np.count_nonzero(G, axis=0) == 1
    return G[:, ~on_axis].T, np.abs(G[:, on_axis]).sum(axis=1) + np.abs(model.G - G).sum(axis=2).max(axis=0)


def linear_stage(before: Frame, frame: Frame) -> LinearMove:
    """Return the move from `before` to `frame`. What the affine fit misses goes into the slack."""
    move = frame.move
    assert move is not None
    threshold = _NEGLIGIBLE * frame.radius
    if len(move.model.A) == 1:
        generators, along_axes = _generators(move.model)
        slack = move.spread + move.error + along_axes
        columns = np.concatenate([generators, np.diag(slack)[slack > threshold]])
        return LinearMove(move.model.A[0], move.drifts[0], columns, np.zeros((0, 3), dtype=np.int64))

    fit = _affine(move.model)
    slack = move.spread + move.error + fit.along_axes
    centre, radius = before.centre, before.radius
    drifts = fit.solver @ move.drifts
    missed = np.abs(fit.misfit @ centre + move.drifts - fit.design @ drifts) + np.abs(fit.misfit) @ radius
    slack = slack + missed.max(axis=0)
    by_parameter = fit.A[1:] @ centre + drifts[1:]
    by_product = fit.A[1:] * radius
    parameters, states = np.nonzero((np.abs(by_product) > threshold[:, None]).any(axis=1))
    columns = np.concatenate(
        [by_parameter, by_product[parameters, :, states], fit.generators, np.diag(slack)[slack > threshold]]
    )
    places = len(by_parameter) + np.arange(len(states))
    return LinearMove(fit.A[0], drifts[0], columns, np.column_stack([places, parameters, states]))
