"""Closes the gap between a window's program and the real trajectories, by branch and bound.

The program lets each vertex model move a state x_j of its own, where a real step moves one state x. That gains only if
the x_j differ in which model goes further along some direction r, that is, in the sign of r·(M_j − M_k) w. So the
states before that step are split by that sign. For a slope g fᵀ of rank one this is the sign of f·w, and once all
doubtful signs are fixed the program is exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from exact.base.rational import Q, Row, Vector, dot, nearest, rational, scale
from exact.lp.proposer import Array, Failure
from exact.lp.refinement import Approximation
from exact.model.vertex_models import Model
from exact.support.chains import Cases, Chain, chain
from exact.support.window import Assumption, ExactWindow, StepPlace

Positions: TypeAlias = dict[int, list[float]]
"""For some moves, by the steps to which they lead: parameters scaled to [−1, 1]. They are a hint for a search."""

_BLIND_WEIGHT = 0.01
"""What a step's error counts, as a share of a width, even if the objective does not depend on it."""
_BITS = 30


class Budget(NamedTuple):
    """How many programs may be solved, and the share of the objective's size that is not worth a split."""

    programs: int
    tolerance: float


class _Loss(NamedTuple):
    """By how much a step may have raised the objective, and the row on the state before it that would end that."""

    size: float
    step: int
    row: Row | None


@dataclass
class _Node:
    """The trajectories that keep to some assumptions, the program's solution for them, and any two halves."""

    assumed: list[Assumption]
    found: Approximation
    value: Q
    halves: "list[_Node]" = field(default_factory=list)


def bound_by_cases(
    window: ExactWindow, c: Vector, root: Approximation, budget: Budget, enough: Q | None
) -> tuple[Chain, Positions]:
    """Return a bound on c·x, and the parameters that come nearest to it. The highest case is split, down to `enough`."""
    centre, size = dot(c, window.newest.centre), nearest(window.newest.size(c))

    def node(assumed: list[Assumption], found: Approximation) -> _Node:
        objective = window.objective(c, assumed)
        return _Node(assumed, found, centre + dot(objective.values(), (found.point[j] for j in objective)))

    leaves = [tree := node([], root)]
    while True:
        top = max(leaves, key=lambda leaf: leaf.value)
        losses, positions = _losses(window, top.found, size)
        tried = {(own.step, own.row) for own in top.assumed}
        worst = max(
            (loss for loss in losses if loss.row and (loss.step, loss.row) not in tried), default=None
        )
        decided = enough is not None and top.value + rational(1e-9 * size) < enough
        if decided or 2 * len(leaves) > budget.programs or not worst or not worst.row:
            break
        if sum(loss.size for loss in losses) <= budget.tolerance * size:
            break
        cases = [[*top.assumed, Assumption(worst.step, worst.row, below)] for below in (True, False)]
        solved = ((assumed, window.solver.rough(window.objective(c, assumed))) for assumed in cases)
        halves = [node(assumed, found) for assumed, found in solved if not isinstance(found, Failure)]
        if len(halves) < 2:
            break
        top.halves = halves
        leaves = [leaf for leaf in leaves if leaf is not top] + halves
    return _proof(window, c, tree), positions


def _proof(window: ExactWindow, c: Vector, node: _Node) -> Chain:
    if not node.halves:
        return chain(window, c, node.found.duals, node.assumed, short=True)
    below, above = (_proof(window, c, half) for half in node.halves)
    step, row, _ = node.halves[0].assumed[-1]
    return Chain(max(below.bound, above.bound), [], Cases(window.newest.k - step, row, below, above))


@lru_cache(maxsize=128)
def _in_doubles(model: Model) -> tuple[Array, Array]:
    """Return each vertex model's A, and its position."""
    A = np.array([[list(map(nearest, row)) for row in M] for M in model.A])
    return A, np.array([list(map(nearest, own)) for own in model.positions]).reshape(len(A), -1)


def _losses(window: ExactWindow, found: Approximation, size: float) -> tuple[list[_Loss], Positions]:
    losses, positions = [], {}
    with np.errstate(all="ignore"):
        for block in window.blocks[1:]:
            if block.shares and (judged := _judged(block, found, size)):
                losses.append(judged[0])
                positions[block.stage.k] = judged[1]
    return losses, positions


def _judged(block: StepPlace, found: Approximation, size: float) -> tuple[_Loss, list[float]] | None:
    """Hold a step's image Σ α_j M_j w_j against the nearest real one, Σ β_j M_j w. None if doubles cannot."""
    stage, move = block.stage, block.stage.move
    assert move is not None

    def doubles(values: Sequence[Q], places: Sequence[int] | None = None) -> Array:
        return np.array([nearest(values[j]) for j in places or range(len(values))])

    (A, positions), alpha = _in_doubles(move.model), doubles(found.point, block.shares)
    if alpha.max() > 1 - 1e-9:
        return _Loss(0.0, stage.k - 1, None), positions[alpha.argmax()].tolist()
    lower, drifts = doubles(move.before.box.lower), np.array(list(map(doubles, move.drifts)))
    parts = np.array([doubles(found.point, p) for p in block.parts]) + alpha[:, None] * lower
    units, x = np.exp2(np.array(stage.units, dtype=float)), parts.sum(axis=0)
    misses = (A @ x + drifts - np.einsum("jik,jk->i", A, parts) - alpha @ drifts) / units
    if not np.isfinite(misses).all():
        return None
    beta = _nearest_to_zero(misses)
    miss = beta @ misses
    on_objective = abs(doubles(found.duals, block.dynamics) @ (miss * units))
    second, first = np.argsort(alpha)[-2:]
    r = miss / units
    row = _short(r @ (A[first] - A[second]), r @ (drifts[second] - drifts[first]))
    loss = on_objective + _BLIND_WEIGHT * size * np.abs(miss).max()
    return _Loss(float(loss), stage.k - 1, row if np.abs(miss).max() > 1e-10 else None), (
        beta @ positions
    ).tolist()


def _nearest_to_zero(points: Array) -> Array:
    """Return the weights of the point of their hull that is nearest to 0."""
    if len(points) == 2:
        edge = points[0] - points[1]
        share = np.clip(-(points[1] @ edge) / (edge @ edge or 1), 0, 1)
        return np.array([share, 1 - share])
    from scipy.optimize import nnls  # It is slow to load.

    rows = np.vstack([points.T / (np.abs(points).max() or 1), np.ones(len(points))])
    try:
        weights = nnls(rows, np.eye(len(rows))[-1])[0]
    except RuntimeError:  # It has reached its limit on iterations.
        weights = np.ones(len(points))
    return np.asarray(weights / weights.sum())


def _short(normal: Array, bound: float) -> Row | None:
    """Return normal·x ≤ bound or its opposite, with few digits and 1 for the largest entry."""
    largest = normal[np.argmax(np.abs(normal) > (1 - 1e-6) * np.abs(normal).max())]
    row = np.append(normal, bound) / largest
    if not np.isfinite(row).all():
        return None
    mantissas, exponents = np.frexp(np.where(np.abs(row) < 1e-100, 0, row))
    *c, b = map(rational, np.ldexp(np.round(mantissas * 2**_BITS), exponents - _BITS).tolist())
    return tuple(c), b


@lru_cache(maxsize=128)
def multiplied(model: Model, units: tuple[int, ...]) -> list[Vector]:
    """Return the f for which a parameter multiplies f·x, but for the axes. If they are many, return their principal ones."""
    first, *others = model.A
    rows = (
        [v - w for v, w in zip(*pair, strict=True)] for A in others for pair in zip(A, first, strict=True)
    )
    found = list(dict.fromkeys(scale(row, 1 / max(row, key=abs)) for row in rows if any(row)))
    if len(found) > model.n:
        A, scales = _in_doubles(model)[0], np.exp2(np.array(units, dtype=float) - max(units))
        with np.errstate(all="ignore"):
            slopes = np.nan_to_num(
                ((A - A[0]) * scales / scales[:, None]).reshape(-1, model.n), posinf=0, neginf=0
            )
            _, sizes, directions = np.linalg.svd(slopes, full_matrices=False)
            principal = (_short(f / scales, 0.0) for f in directions[sizes > 0.05 * sizes[0]])
            found = [row[0] for row in principal if row]
    return [f for f in found if sum(map(bool, f)) > 1]
