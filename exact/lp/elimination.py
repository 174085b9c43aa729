"""Sparse Gaussian elimination in rationals."""

from collections.abc import Sequence
from typing import NamedTuple

from exact.base.deadline import check_time
from exact.base.rational import ZERO, Q
from exact.lp.program import Terms


class TooLong(Exception):
    """The numbers outgrew the length that the caller was willing to pay for."""


class _Pivot(NamedTuple):
    column: int
    row: int
    entry: Q
    rest: dict[int, Q]
    """The pivot's row, in the columns that are eliminated later."""
    multiples: list[tuple[int, Q]]
    """How much of the pivot's row was taken from each other row."""


class LU:
    """The LU factors of some columns. One that depends on earlier ones gets no pivot, and is left out.

    Columns with one entry go first, and the rest in the given order. So a staircase matrix stays banded.
    """

    def __init__(self, columns: dict[int, Terms], height: int, most_bits: int | None = None) -> None:
        rows: list[dict[int, Q]] = [{} for _ in range(height)]
        for j, terms in columns.items():
            for i, entry in terms:
                rows[i][j] = entry
        holders = {j: {i for i, _ in terms} for j, terms in columns.items()}
        self.pivots: list[_Pivot] = []
        for count, j in enumerate(sorted(columns, key=lambda j: len(columns[j]) > 1)):
            if not (candidates := holders[j]):
                continue
            i = min(candidates, key=lambda i: len(rows[i])) if len(candidates) > 1 else next(iter(candidates))
            rest, multiples = rows[i], []
            entry = rest.pop(j)
            candidates.remove(i)
            for later in rest:
                holders[later].remove(i)
            for other in candidates:
                row = rows[other]
                multiple = row.pop(j) / entry
                multiples.append((other, multiple))
                for later, value in rest.items():
                    if later not in row:
                        row[later] = -multiple * value
                        holders[later].add(other)
                    elif difference := row[later] - multiple * value:
                        row[later] = difference
                    else:
                        del row[later]
                        holders[later].remove(other)
            self.pivots.append(_Pivot(j, i, entry, rest, multiples))
            if count % 8 == 0:
                check_time()
                if most_bits and entry.height_bits() > most_bits:
                    raise TooLong

    def solve(self, rhs: Sequence[Q], most_bits: int | None = None) -> dict[int, Q]:
        """Return z, by column, with B z = rhs in each row that has a pivot."""
        b, z = list(rhs), dict[int, Q]()
        for _, i, _, _, multiples in self.pivots:
            if value := b[i]:
                for other, multiple in multiples:
                    b[other] -= multiple * value
        for j, i, entry, rest, _ in reversed(self.pivots):
            value = b[i]
            for later, coefficient in rest.items():
                if later in z:
                    value -= coefficient * z[later]
            z[j] = value / entry
            if most_bits and value.height_bits() > most_bits:
                raise TooLong
        return z

    def solve_transposed(self, costs: dict[int, Q], height: int) -> list[Q]:
        """Return y with Bᵀy = costs in each column that has a pivot; a row without one gets 0."""
        c, y = dict(costs), [ZERO] * height
        for j, i, entry, rest, _ in self.pivots:
            if value := c.get(j):
                y[i] = value = value / entry
                for later, coefficient in rest.items():
                    c[later] = c.get(later, ZERO) - coefficient * value
        for _, i, _, _, multiples in reversed(self.pivots):
            for other, multiple in multiples:
                if y[other]:
                    y[i] -= multiple * y[other]
        return y
