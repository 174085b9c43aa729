"""Fourier-Motzkin elimination in doubles. It shapes the printed method's sets, and proves nothing.

A system is one array whose rows [c, b] say c·z ≤ b, or c·z = b.
"""

import numpy as np

from float_impl.base.highs import FloatProgram, SparseRows
from float_impl.base.rounding import Array

_MOST_ROWS = 3000


def terms(rows: Array) -> tuple[Array, Array]:
    """Return (H, h) for the system [H h]."""
    return rows[:, :-1], rows[:, -1]


def program(rows: Array, bound: float = 1e3) -> FloatProgram:
    """Return the program in z with H z ≤ h and |z| ≤ `bound`, for the system [H h]."""
    H, h = terms(rows)
    limit = np.full(H.shape[1], bound)
    return FloatProgram([(0, SparseRows.of(H, np.full(len(h), -np.inf), h))], -limit, limit)


def _irredundant(rows: Array) -> Array:
    """Normalise the rows, and drop each c·z ≤ b for which max{c·z : the other rows still kept} ≤ b."""
    H, _ = terms(rows)
    sizes = np.abs(H).max(axis=1)
    nonzero = sizes > 1e-12
    rows = rows[nonzero] / sizes[nonzero, None]
    solver, needed = program(rows), np.ones(len(rows), dtype=bool)
    for i, (c, b) in enumerate(zip(*terms(rows), strict=True)):
        solver.limit_row(i, np.inf)
        value = solver.maximise(c)
        needed[i] = value is None or value > b + 1e-11
        if needed[i]:
            solver.limit_row(i, b)
    return np.asarray(rows[needed])


def _substituted(rows: Array, equalities: Array, keep: int) -> Array:
    """Return the rows after each equality has removed one variable beyond the first `keep`, by Gauss."""
    coefficients, unwanted = slice(-1), slice(keep, -1)
    while len(equalities):
        pivot, equalities = equalities[0], equalities[1:]
        pivot = pivot / np.abs(pivot[coefficients]).max()
        j = keep + int(np.abs(pivot[unwanted]).argmax())
        if abs(pivot[j]) < 1e-12:  # It ties only the variables that are kept.
            rows = np.vstack([rows, pivot, -pivot])
        else:
            rows, equalities = (M - np.outer(M[:, j] / pivot[j], pivot) for M in (rows, equalities))
    return rows


def _eliminated(rows: Array, j: int) -> Array | None:
    """Return the rows without z_j; None if there would be too many.

    Each pair of rows p and q with p_j > 0 > q_j gives (−q_j p + p_j q) / (p_j − q_j).
    """
    column = rows[:, j]
    positive, negative, free = rows[column > 0], rows[column < 0], rows[column == 0]
    if len(positive) * len(negative) > _MOST_ROWS:
        return None
    p, q = positive[:, None], negative[None]
    p_j, q_j = p[..., j, None], q[..., j, None]
    pairs = (p * -q_j + q * p_j) / (p_j - q_j)
    return np.vstack([free, pairs.reshape(-1, rows.shape[1])])


def project(rows: Array, equalities: Array, keep: int) -> Array | None:
    """Return rows [c, b] for the shadow on the first `keep` variables; None if that is too much work.

    The variables should be scaled to a range of about 1.
    """
    remaining: Array | None = _substituted(rows, equalities, keep)
    while remaining is not None:
        rows = _irredundant(remaining)
        rows[np.abs(rows) < 1e-13] = 0
        H, h = terms(rows)
        wanted, unwanted = np.hsplit(H, [keep])
        positive, negative = (unwanted > 0).sum(axis=0), (unwanted < 0).sum(axis=0)
        occurs = positive + negative > 0
        if not occurs.any():
            return np.column_stack([wanted, h])
        pair_counts = np.where(occurs, positive * negative, np.inf)
        remaining = _eliminated(rows, keep + int(pair_counts.argmin()))
    return None
