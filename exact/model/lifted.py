"""The paper's lifted inequalities for one orthant, as data for either engine.

The vertex models are written as M₀ + Σ Δ_r M_r with |Δ_r| ≤ 1. Each product z = Δ_r x_l becomes a
variable of its own with |z| ≤ |x_l|, which is linear once the sign of x_l is fixed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from flint import fmpq_mat

from exact.base import limits
from exact.base.errors import LimitReached
from exact.base.rational import (
    ONE,
    ZERO,
    Matrix,
    Q,
    Row,
    Vector,
    apply,
    dot,
    scale,
    short_above,
    transpose,
)
from exact.model.facts import Number
from exact.model.vertex_models import Model

Signs = Mapping[int, int]
"""The sign, −1 or 1, that an orthant gives to each coordinate that a parameter multiplies."""


def orthants(model: Model, lower: Sequence[Number], upper: Sequence[Number]) -> tuple[list[int], list[Signs]]:
    """Return the coordinates that must be split, and the orthants that a set with this box may meet."""
    multiplied = [j for j in range(model.n) if len({tuple(row[j] for row in A) for A in model.A}) > 1]
    options = [_possible_signs(lower[j], upper[j]) for j in multiplied]
    split = [j for j, signs in zip(multiplied, options, strict=True) if len(signs) == 2]
    if 2 ** len(split) > limits.CORNERS:
        raise LimitReached(f"the set meets more than {limits.CORNERS} orthants")
    return split, [dict(zip(multiplied, signs, strict=True)) for signs in product(*options)]


def _possible_signs(low: Number, high: Number) -> tuple[int, ...]:
    if low < 0 < high:
        return (-1, 1)
    return (1,) if low >= 0 else (-1,)


def _unit(j: int, n: int, sign: int = 1) -> Vector:
    """Return sign·e_j in n dimensions."""
    return tuple(Q(sign) if i == j else ZERO for i in range(n))


def sign_rows(signs: Signs, n: int) -> list[Row]:
    """Return the inequalities −sign_j·x_j ≤ 0 of an orthant."""
    return [(_unit(j, n, -sign), ZERO) for j, sign in signs.items()]


@dataclass(frozen=True)
class Lifted:
    """Conditions on (x(k), x(k−1), s): `equalities`, and the `rows` that bound the helpers s."""

    equalities: list[Row]
    rows: list[Row]
    width: int


class _Fit(NamedTuple):
    """Each vertex model is nominal + Σ Δ_r·slopes[r] ± leftover, with Δ its position."""

    nominal: Matrix
    slopes: list[Matrix]
    leftover: Matrix


class _Helper(NamedTuple):
    """A variable s that adds generator·s to x(k), with |s| ≤ slope·x(k−1) + constant."""

    generator: Vector
    slope: Vector
    constant: Q


@lru_cache(maxsize=64)
def _fit(model: Model) -> _Fit:
    """Fit M₀ + Σ Δ_r M_r to the vertex models by least squares. Nothing is left over for corner models."""
    width = len(model.vertices[0][0])

    def unflattened(entries: Sequence[Q]) -> Matrix:
        return tuple(tuple(entries[i * width : (i + 1) * width]) for i in range(model.n))

    moving = [column for column in transpose(model.positions) if any(column)]
    basis = fmpq_mat([[ONE] * len(model.vertices), *map(list, moving)])
    data = fmpq_mat([[v for row in M for v in row] for M in model.vertices])
    coefficients = (basis * basis.transpose()).solve(basis * data)
    residuals = data - basis.transpose() * coefficients
    leftover = [short_above(max(map(abs, entry))) for entry in residuals.transpose().tolist()]
    nominal, *slopes = map(unflattened, coefficients.tolist())
    return _Fit(nominal, slopes, unflattened(leftover))


def lift(model: Model, u: Vector, signs: Signs, magnitude: Vector) -> Lifted:
    """Return the lifted system for one orthant of a set with |x| ≤ `magnitude`.

    The variables are x(k), x(k−1) and the helpers s:

        x(k) − A₀ x(k−1) − Σ_i generator_i·s_i = B₀ u + offset₀
        ±s_i − slope_i·x(k−1) ≤ constant_i
    """
    n, fit = model.n, _fit(model)
    helpers = _disturbance_helpers(model, fit.nominal)
    for M in fit.slopes:
        helpers += _disturbance_helpers(model, M) + _product_helpers(model, M, u, signs)
    helpers += _remainder_helpers(model, u, signs, magnitude)
    helpers = [helper for helper in helpers if any(helper.generator)]

    drift = _drift(model, fit.nominal, u)
    equalities = []
    for i, row in enumerate(fit.nominal):
        on_previous = scale(row[:n], -ONE)
        on_helpers = tuple(-helper.generator[i] for helper in helpers)
        equalities.append((_unit(i, n) + on_previous + on_helpers, drift[i]))
    rows = [
        ((ZERO,) * n + scale(helper.slope, -ONE) + _unit(i, len(helpers), sign), helper.constant)
        for i, helper in enumerate(helpers)
        for sign in (1, -1)
    ]
    return Lifted(equalities, rows, width=2 * n + len(helpers))


def _drift(model: Model, M: Matrix, u: Vector) -> Vector:
    """Return B u + offset, for M = [A B L offset]."""
    no_state, no_disturbance = (ZERO,) * model.n, (ZERO,) * len(model.disturbance)
    return apply(M, (*no_state, *u, *no_disturbance, ONE))


def _disturbance_helpers(model: Model, M: Matrix) -> list[_Helper]:
    """Return s = d_i, or Δ_r·d_i, for each column of M's L: |s| ≤ disturbance_i."""
    L_columns = slice(-1 - len(model.disturbance), -1)
    return [
        _Helper(column, slope=(ZERO,) * model.n, constant=bound)
        for column, bound in zip(transpose(M)[L_columns], model.disturbance, strict=True)
        if bound
    ]


def _product_helpers(model: Model, M: Matrix, u: Vector, signs: Signs) -> list[_Helper]:
    """Return s = Δ_r·x_j for each multiplied x_j, with |s| ≤ sign_j·x_j; and s = Δ_r for M's drift."""
    n, columns = model.n, transpose(M)
    products = [_Helper(columns[j], slope=_unit(j, n, sign), constant=ZERO) for j, sign in signs.items()]
    return [*products, _Helper(_drift(model, M, u), slope=(ZERO,) * n, constant=ONE)]


def _remainder_helpers(model: Model, u: Vector, signs: Signs, magnitude: Vector) -> list[_Helper]:
    """Return an error s for each state: |s| ≤ leftover·|(x, u, d, 1)| + the model's own remainder."""
    n, helpers = model.n, []
    sizes = (*map(abs, u), *model.disturbance, ONE)
    for i, (row, spread) in enumerate(zip(_fit(model).leftover, model.spread(magnitude, u), strict=True)):
        slope = tuple(row[j] * signs.get(j, 0) for j in range(n))
        constant = spread + dot(row[n:], sizes)
        if constant or any(slope):
            helpers.append(_Helper(_unit(i, n), slope, constant))
    return helpers
