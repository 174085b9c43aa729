"""Reads an ellipsoid (x − center)ᵀ shape⁻¹ (x − center) ≤ 1, under our names or as a toolbox's class keeps it.

Others write the same letters for the inverse of the shape, or for its square root. So only our own keys, or a
class that is known, say which set is meant.
"""

import re
from collections.abc import Iterable, Mapping
from itertools import combinations, product
from typing import Any

import numpy as np
from flint import fmpq_mat

from exact.base.errors import InputError, place, quoted
from exact.base.rational import Matrix, Q, Vector, dot, rational
from exact.geometry.ellipsoid import Ellipsoid
from svocert._base.values import is_list, matrix

SETTLED_BY = "give an ellipsoid as center and shape, for (x - center)' inv(shape) (x - center) <= 1"

_IN_DOUBT = re.compile(r"(Q|P|q|mu|[Ss]igma|cov(ariance)?|shape_?[Mm]at(rix)?)(_?[0-9]+)?")
_ROUNDING = Q(1, 10**6)
"""The share of √(S_ii S_jj) by which rounding, even in single precision, may have moved S_ij.

It only tells a mistake from a shape. Whatever passes is judged exactly.
"""
_FLAT = "is singular, so the ellipsoid is flat; widen it, or give a flat set by its vertices or inequalities"


def ellipsoid(centre: Vector, shape: Matrix) -> Ellipsoid:
    """Return exactly the set of the formula, with a shape that is symmetric and positive definite."""
    n = len(centre)
    if len(shape) != n:
        raise InputError(f"has {len(shape)} rows, but needs {n}: one for each state")
    for i, j in combinations(range(n), 2):
        if not _near(shape[j][i], shape, i, j):
            raise InputError(
                f"is not symmetric: the entries ({i + 1}, {j + 1}) and ({j + 1}, {i + 1}) differ by more than rounding"
            )
    S = fmpq_mat(list(map(list, shape)))
    _require_definite(_symmetric_part(S))
    if S.transpose() != S:
        # vᵀ M v sees only the symmetric part of M = S⁻¹. That is S⁻¹ (S + Sᵀ)/2 S⁻ᵀ, so it is definite too.
        S = _symmetric_part(S.inv()).inv()
    return Ellipsoid(centre, tuple(map(tuple, S.tolist())))


def _near(value: Q, S: Matrix, i: int, j: int) -> bool:
    return bool((value - S[i][j]) ** 2 <= _ROUNDING**2 * abs(S[i][i] * S[j][j]))


def _symmetric_part(M: fmpq_mat) -> fmpq_mat:
    return (M + M.transpose()) / 2


def _require_definite(S: fmpq_mat) -> None:
    """det(t I + S) = Π (t + λ_i) has a negative coefficient if and only if some eigenvalue λ_i is negative."""
    coefficients = (-S).charpoly().coeffs()
    if any(value < 0 for value in coefficients):
        raise InputError("is not positive definite: it has a negative eigenvalue, so the set is no ellipsoid")
    if not coefficients[0]:
        raise InputError(_FLAT)


def in_doubt(names: Iterable[Any]) -> list[str]:
    """Return the names that suggest an ellipsoid, but do not say which."""
    return [name for name in names if isinstance(name, str) and _IN_DOUBT.fullmatch(name)]


def refuse_doubt(names: Iterable[Any]) -> None:
    """Refuse those names, and say which keys to use."""
    if doubtful := in_doubt(names):
        raise InputError(
            f"{', '.join(map(quoted, doubtful[:4]))}: conventions differ on whether an ellipsoid's matrix is its shape, "
            f"the inverse or a square root; {SETTLED_BY}"
        )


def in_our_names(kind: str, attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return an object's attributes, with `center` and `shape` for those of a toolbox's ellipsoid."""
    if kind not in ("ellipsoid", "Ellipsoid"):
        return dict(attributes)
    names = attributes.keys()
    fields: dict[str, Any]
    if names >= {"Q", "q"} and (kind == "ellipsoid" or "TOL" in names):
        # CORA's. TOL is for its own comparisons, and its empty set has a centre of no columns.
        used, centre = {"Q", "q", "TOL"}, attributes["q"]
        empty = isinstance(centre, np.ndarray) and centre.shape[1:] == (0,) and len(centre)
        fields = {"empty": True} if empty else {"center": centre, "shape": attributes["Q"]}
    elif names >= {"Q", "c"} and names & {"G", "type_of_set"}:
        # pycvxset's. It keeps both Q and a root G, of which one is rounded from the other.
        used, fields = {"Q", "c", "G", "type_of_set"}, {"center": attributes["c"], "shape": attributes["Q"]}
        if "G" in names:
            _require_root(attributes["G"], attributes["Q"])
    elif names >= {"mu", "G"}:
        # codac's: mu + G·ball.
        used, fields = {"mu", "G"}, {"center": attributes["mu"], "shape": _squared(attributes["G"])}
    else:
        return dict(attributes)
    return {name: value for name, value in attributes.items() if name not in used} | fields


def _squared(root: Any) -> Matrix:
    """Return G Gᵀ, exactly."""
    with place("G"):
        G = matrix(root if is_list(root) else [[root]], None, None, rational)
        if not G[0] or fmpq_mat(list(map(list, G))).rank() < len(G):
            raise InputError(_FLAT)
    return tuple(tuple(dot(a, b) for b in G) for a in G)


def _require_root(root: Any, shape: Any) -> None:
    square = _squared(root)
    n = len(square)
    with place("Q"):
        S = matrix(shape, n, n, rational)
        if not all(_near(square[i][j], S, i, j) for i, j in product(range(n), repeat=2)):
            raise InputError(f"is not G G', so it is in doubt which set is meant; {SETTLED_BY}")
