"""Taylor models of matrices in fixed point: a polynomial in δ ∈ [−1, 1]^q, and an error bound.

An integer v stands for v·2^−bits. Every rounding and every dropped term is added to the error.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import count
from operator import add
from typing import TypeAlias

from .errors import require
from .matrices import Matrix, diagonal, ones
from .polynomials import Powers

Grid: TypeAlias = list[list[int]]
Sparse: TypeAlias = dict[int, list[tuple[int, int]]]
"""For each row that is not zero, the column and the value of its entries that are not."""


def _sum(grids: Iterable[Grid]) -> Grid:
    return [list(map(sum, zip(*rows, strict=True))) for rows in zip(*grids, strict=True)]


def _absolute(A: Grid) -> Grid:
    return [list(map(abs, row)) for row in A]


def _zero_like(A: Grid) -> Grid:
    return [[0] * len(row) for row in A]


def _nonzero(A: Grid) -> Sparse:
    return {i: [(j, v) for j, v in enumerate(row) if v] for i, row in enumerate(A) if any(row)}


def _add_product(total: Grid, A: Sparse, B: Sparse) -> None:
    """Add A B to `total`."""
    for i, row in A.items():
        sums = total[i]
        for k, a in row:
            for j, b in B.get(k, ()):
                sums[j] += a * b


def _over(A: Grid, divisor: int, extra: int = 0) -> Grid:
    """Divide, rounding down, and add `extra`."""
    return [[v // divisor + extra for v in row] for row in A]


@dataclass(frozen=True)
class Taylor:
    """Σ terms[α]·δ^α ± error, with |α| at most `degree`."""

    terms: dict[Powers, Grid]
    error: Grid
    degree: int
    bits: int

    @staticmethod
    def of(terms: dict[Powers, Matrix], degree: int, bits: int) -> "Taylor":
        """Round exact terms down. Each loses less than one unit, and |δ^α| ≤ 1."""
        grids = {
            a: [[(v.numerator << bits) // v.denominator for v in row] for row in M] for a, M in terms.items()
        }
        return Taylor(grids, [[len(terms)] * len(row) for row in terms[min(terms)]], degree, bits)

    def widened(self, error: Matrix) -> "Taylor":
        """Add to the error, rounding up."""
        extra = [[math.ceil(v * (1 << self.bits)) for v in row] for row in error]
        return replace(self, error=_sum([self.error, extra]))

    def raised(self, factor: Fraction, grid: Grid) -> "Taylor":
        """Add factor·grid to the error, rounding up."""
        extra = [[-(-v * factor.numerator // factor.denominator) for v in row] for row in grid]
        return replace(self, error=_sum([self.error, extra]))

    def curvature(self, r: int) -> Grid:
        """Bound the polynomial's second derivative in δ_r, by Σ α_r (α_r − 1) |terms[α]|."""
        return _sum([[a[r] * (a[r] - 1) * abs(v) for v in row] for row in M] for a, M in self.terms.items())

    def tail(self, start: int) -> Grid:
        """Bound the error together with the terms of degree `start` and above."""
        high = [_absolute(M) for a, M in self.terms.items() if sum(a) >= start]
        return _sum([self.error, *high])

    @cached_property
    def size(self) -> "Taylor":
        """A model with no terms, that holds every matrix no larger in magnitude than this one."""
        return Taylor({min(self.terms): _zero_like(self.error)}, self.tail(0), self.degree, self.bits)

    def __matmul__(self, other: "Taylor") -> "Taylor":
        """(Σ M_α δ^α ± E)·N = Σ M_α N_β δ^(α+β) ± (E |N| + Σ |M_α| tail_α), over |α + β| ≤ degree.

        tail_α bounds N's error and those of its terms that δ^α takes beyond the degree.
        """

        def zero() -> Grid:
            return [[0] * len(other.error[0]) for _ in self.error]

        right = [(b, sum(b), _nonzero(N)) for b, N in other.terms.items()]
        tails = {d: _nonzero(other.tail(d)) for d in {self.degree - sum(a) + 1 for a in self.terms}}
        sums: dict[Powers, Grid] = defaultdict(zero)
        error = zero()
        _add_product(error, _nonzero(self.error), _nonzero(other.size.error))
        for a, M in self.terms.items():
            left, room = _nonzero(M), self.degree - sum(a)
            _add_product(error, _nonzero(_absolute(M)), tails[room + 1])
            for b, order, N in right:
                if order <= room:
                    _add_product(sums[tuple(map(add, a, b))], left, N)
        terms = {a: _over(grid, 1 << self.bits) for a, grid in sums.items()}
        # One unit for rounding each term, and one for rounding the error itself.
        result = replace(self, terms=terms, error=_over(error, 1 << self.bits, len(terms) + 1))
        require(
            max(map(max, result.size.error)).bit_length() < self.bits + 2000, "a sampled matrix is too large"
        )
        return result

    def __add__(self, other: "Taylor") -> "Taylor":
        shared = {a: _sum([M, other.terms[a]]) for a, M in self.terms.items() if a in other.terms}
        terms = self.terms | other.terms | shared
        return replace(self, terms=terms, error=_sum([self.error, other.error]))

    def __truediv__(self, divisor: int) -> "Taylor":
        terms = {a: _over(M, divisor) for a, M in self.terms.items()}
        return replace(self, terms=terms, error=_over(self.error, divisor, len(terms) + 1))

    def part(self, rows: int, columns: range) -> "Taylor":
        """Return some columns of the first rows."""
        error, *grids = (
            [row[columns.start : columns.stop] for row in M[:rows]]
            for M in (self.error, *self.terms.values())
        )
        return replace(self, terms=dict(zip(self.terms, grids, strict=True)), error=error)


def beside(parts: Sequence[Taylor]) -> Taylor:
    """Return models side by side."""

    def join(grids: Iterable[Grid]) -> Grid:
        return [[v for row in rows for v in row] for rows in zip(*grids, strict=True)]

    keys = {a for part in parts for a in part.terms}
    terms = {a: join(T.terms.get(a) or _zero_like(T.error) for T in parts) for a in keys}
    return replace(parts[0], terms=terms, error=join(T.error for T in parts))


def series_length(bits: int) -> int:
    """Return the least K for which 2·16^−K/K!, a bound on the exponential's terms from K on, is at most one unit."""
    return next(k for k in count() if 16**k * math.factorial(k) >= 2 << bits)


def _series(M: Taylor) -> Taylor:
    """Return exp(M) = I + M (I + M/2 (I + …)) for ‖M‖∞ ≤ 1/16, with one unit for the terms left out."""
    unit = diagonal(ones(len(M.error)))
    result = identity = Taylor.of({min(M.terms): unit}, M.degree, M.bits)
    for k in range(1, series_length(M.bits))[::-1]:
        result = identity + (M @ result) / k
    return replace(result, error=_over(result.error, 1, 1))


def exponential(M: Taylor, norm: Fraction, with_mean: bool) -> tuple[Taylor, Taylor]:
    """Return exp(M) given ‖M‖∞ ≤ `norm`; and, if asked, a model that holds the mean of |exp(τ M)| on [0, 1].

    exp(2 X) = exp(X)², and mean(2 X) ≤ (mean(X) + |exp X| mean(X))/2, starting from mean(X) ≤ exp |X|.
    """
    halvings = math.ceil(16 * norm).bit_length()
    require(halvings <= 100, "the plant is too stiff to sample")
    result = _series(M / 2**halvings)
    mean = _series((M / 2**halvings).size).size if with_mean else M
    for _ in range(halvings):
        mean = (mean + result.size @ mean) / 2 if with_mean else M
        result = result @ result
    return result, mean
