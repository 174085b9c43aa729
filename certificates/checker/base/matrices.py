"""Exact matrices, as lists of rows."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TypeAlias

from .rationals import Number, Vec, inner, vec

Matrix: TypeAlias = list[list[Fraction]]


def zeros(count: int) -> list[Fraction]:
    """Return the vector (0, …, 0)."""
    return [Fraction(0)] * count


def ones(count: int) -> list[Fraction]:
    """Return the vector (1, …, 1)."""
    return [Fraction(1)] * count


def diagonal(values: Sequence[Fraction]) -> Matrix:
    """Return diag(values)."""
    return [[v * (i == j) for j in range(len(values))] for i, v in enumerate(values)]


def left(M: Matrix, count: int) -> Matrix:
    """Return the first `count` columns: A of [A B L offset], or C of [C D]."""
    return [row[:count] for row in M]


def integer_rows(M: Sequence[Sequence[Number]]) -> tuple[list[list[int]], int]:
    """Return the rows of q·M and q, the common denominator."""
    entries, denominator = vec(v for row in M for v in row)
    remaining = iter(entries)
    return [[next(remaining) for _ in row] for row in M], denominator


def mix(*terms: tuple[Fraction | int, Matrix]) -> Matrix:
    """Return Σ w·M over the pairs (w, M)."""
    weights = vec(Fraction(w) for w, _ in terms)
    return [
        [inner(weights, vec(entries)) for entries in zip(*rows, strict=True)]
        for rows in zip(*(M for _, M in terms), strict=True)
    ]


def product(A: Matrix, B: Matrix) -> Matrix:
    """Return A B."""
    columns = list(map(vec, zip(*B, strict=True)))
    return [[inner(row, column) for column in columns] for row in map(vec, A)]


def form(M: Matrix, P: Matrix) -> Matrix:
    """Return Mᵀ P M."""
    return product([list(column) for column in zip(*M, strict=True)], product(P, M))


def magnitudes(M: Matrix, sizes: Iterable[Fraction]) -> list[Fraction]:
    """Return |M|·sizes, which bounds |M v| for all |v| ≤ sizes."""
    column = vec(sizes)
    return [inner(Vec(list(map(abs, row)), q), column) for row, q in map(vec, M)]


def max_norm(M: Matrix) -> Fraction:
    """Return ‖M‖∞."""
    return max(sum(map(abs, row), Fraction(0)) for row in M)


def semidefinite(M: Matrix) -> bool:
    """Tell whether M is symmetric and positive semidefinite, by elimination without fractions.

    [p tᵀ; t S] ⪰ 0 if and only if p > 0 and p S − t tᵀ ⪰ 0, or p = 0, t = 0 and S ⪰ 0.
    """
    rows, _ = integer_rows(M)
    if rows != [list(column) for column in zip(*rows, strict=True)]:
        return False
    last_pivot = 1
    while rows:
        (pivot, *top), *rest = rows
        if pivot < 0 or (pivot == 0 and any(top)):
            return False
        if pivot == 0:
            rows = [row for _, *row in rest]
        else:
            # The division is exact (Bareiss), and keeps the integers short.
            rows = [
                [(pivot * v - first * t) // last_pivot for v, t in zip(row, top, strict=True)]
                for first, *row in rest
            ]
            last_pivot = pivot
    return True


def inverse(P: Matrix) -> Matrix:
    """Return the inverse of a positive definite matrix, by Gauss-Jordan elimination without fractions.

    [q P, I] becomes [d I, d (q P)⁻¹], with d the last pivot. Each division is exact (Bareiss).
    """
    scaled, q = integer_rows(P)
    n, last_pivot = len(P), 1
    rows = [[*row, *(int(i == j) for j in range(n))] for i, row in enumerate(scaled)]
    for k in range(n):
        top, pivot = rows[k], rows[k][k]
        rows = [
            row
            if row is top
            else [(pivot * v - row[k] * t) // last_pivot for v, t in zip(row, top, strict=True)]
            for row in rows
        ]
        last_pivot = pivot
    return [[Fraction(q * v, last_pivot) for v in row[n:]] for row in rows]
