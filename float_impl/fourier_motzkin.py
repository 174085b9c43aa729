"""Fourier-Motzkin elimination in doubles. It shapes the printed method's sets, and proves nothing."""

import numpy as np

from float_impl.highs import Block, Program
from float_impl.rounding import Array

_MOST_ROWS = 3000


def program(rows: Array, bound: float = 1e3) -> Program:
    """Return the program whose constraints are the rows [c, b], inside a large cube."""
    limit = np.full(rows.shape[1] - 1, bound)
    return Program([(0, Block.of(rows[:, :-1], np.full(len(rows), -np.inf), rows[:, -1]))], -limit, limit)


def _irredundant(rows: Array) -> Array:
    sizes = np.abs(rows[:, :-1]).max(axis=1)
    rows = rows[sizes > 1e-12] / sizes[sizes > 1e-12, None]
    solver, needed = program(rows), np.ones(len(rows), dtype=bool)
    for i, row in enumerate(rows):
        solver.limit_row(i, np.inf)
        value = solver.maximise(row[:-1])
        needed[i] = value is None or value > row[-1] + 1e-11
        if needed[i]:
            solver.limit_row(i, row[-1])
    return np.asarray(rows[needed])


def project(rows: Array, equalities: Array, keep: int) -> Array | None:
    """Return rows [c, b] for the shadow on the first `keep` variables; None if that is too much work.

    The variables should be scaled to a range of about 1.
    """
    while len(equalities):
        pivot, equalities = equalities[0] / np.abs(equalities[0, :-1]).max(), equalities[1:]
        j = keep + int(np.abs(pivot[keep:-1]).argmax())
        if abs(pivot[j]) < 1e-12:
            rows = np.vstack([rows, pivot, -pivot])
        else:
            rows, equalities = (M - np.outer(M[:, j] / pivot[j], pivot) for M in (rows, equalities))
    while True:
        rows = _irredundant(rows)
        rows[np.abs(rows) < 1e-13] = 0
        up, down = (rows[:, keep:-1] > 0).sum(axis=0), (rows[:, keep:-1] < 0).sum(axis=0)
        if not (up + down).any():
            return np.asarray(rows[:, [*range(keep), -1]])
        j = keep + int(np.where(up + down > 0, up * down, np.inf).argmin())
        a, b = rows[rows[:, j] > 0][:, None], rows[rows[:, j] < 0][None]
        if a.shape[0] * b.shape[1] > _MOST_ROWS:
            return None
        pairs = (a * -b[..., j, None] + b * a[..., j, None]) / (a[..., j, None] - b[..., j, None])
        rows = np.vstack([rows[rows[:, j] == 0], pairs.reshape(-1, rows.shape[1])])
