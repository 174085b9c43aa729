"""Taylor models of matrices, in Arb: a polynomial in δ ∈ [−1, 1]^q and a bound on what it leaves out.

The checker recomputes the same truncations in integers. Each bound here is padded so that it is no
smaller than the checker's.
"""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from flint import arb, arb_mat, ctx
from numpy.typing import NDArray

from exact.base.errors import LimitReached
from exact.base.rational import Matrix, Q, power_of_two
from exact.model.ratios import Powers

Balls: TypeAlias = Any
"""An Arb matrix: each entry is a midpoint and a radius."""

Doubles: TypeAlias = NDArray[np.float64]

_PAD = power_of_two(-180)
_TERMS = 28
LARGEST = 2**300
_TOO_LARGE = "the sampled plant's matrices are beyond 1e90; shorten sample_time"


_PRECISION = threading.RLock()
_ATTEMPTS = 5

P = ParamSpec("P")
R = TypeVar("R")


class TooLarge(LimitReached):
    """A sampled matrix, or the bound on its error, is beyond the range that is allowed."""


class _Disturbed(LimitReached):
    """Another thread set Arb's precision during our work."""


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Set Arb's precision for a while. It is process-wide, so threads take turns; all Arb arithmetic goes inside."""
    with _PRECISION:
        before, ctx.prec = ctx.prec, bits
        failure = None
        try:
            yield
        except Exception as error:
            failure = error
        finally:
            if intact := ctx.prec == bits:
                ctx.prec = before
        # A user's thread takes no turns. Its setting stands, and the result or the error that came of it is void.
        if not intact:
            raise _Disturbed("another thread keeps setting flint.ctx.prec while the plant is sampled")
        if failure:
            raise failure


def undisturbed(work: Callable[P, R]) -> Callable[P, R]:
    """Make `work` start again if another thread sets the precision under it."""

    @wraps(work)
    def attempts(*arguments: P.args, **keywords: P.kwargs) -> R:
        for _ in range(_ATTEMPTS - 1):
            with suppress(_Disturbed):
                return work(*arguments, **keywords)
        return work(*arguments, **keywords)

    return attempts


def balls(rows: Sequence[Sequence[Any]]) -> Balls:
    """Return an Arb matrix that holds these rationals."""
    return arb_mat([[arb(v) for v in row] for row in rows])


def centres(M: Balls, bits: int) -> Matrix:
    """Return the midpoints on a grid of 2^−bits; a stiff plant has entries too small to convert."""
    grid = power_of_two(bits)
    if not all(abs(v) < LARGEST for v in M.entries()):
        raise TooLarge(_TOO_LARGE)

    def floored(ball: Any) -> Q:
        units: Q = (ball.mid() * grid).mid().floor().mid().fmpq()
        return units / grid

    return tuple(tuple(map(floored, row)) for row in M.tolist())


def rounded(M: Balls) -> Doubles:
    """Return the midpoints as doubles."""
    return _doubles(M, M.entries())


def magnitudes(M: Balls) -> Doubles:
    """Return a bound on each entry's magnitude, to the nearest double."""
    return _doubles(M, [v.abs_upper() for v in M.entries()])


def estimates(M: Balls) -> Doubles:
    """Return about each entry's magnitude, for making choices. Those beyond the allowed range count as 1e200."""
    sizes = np.array([[float(v.abs_upper()) for v in row] for row in M.tolist()])
    return np.where(sizes < float(LARGEST), sizes, 1e200)


def _doubles(like: Balls, entries: list[Any]) -> Doubles:
    array = np.array(list(map(float, entries))).reshape(like.nrows(), like.ncols())
    if not np.abs(array).max() < float(LARGEST):
        raise TooLarge(_TOO_LARGE)
    return np.where(np.abs(array) < 1e-60, 0.0, array)


def _size(M: Balls) -> Balls:
    """Return a bound on |M|, entry by entry."""
    return arb_mat(M.nrows(), M.ncols(), [v.abs_upper() for v in M.entries()])


def _filled(like: Balls, value: Q) -> Balls:
    return arb_mat(like.nrows(), like.ncols(), [arb(value)] * (like.nrows() * like.ncols()))


@dataclass(frozen=True)
class Taylor:
    """Σ terms[α]·δ^α ± error, with |α| at most `degree`."""

    terms: dict[Powers, Balls]
    error: Balls
    degree: int

    @cached_property
    def sizes(self) -> list[Balls]:
        """For each degree, the sum of the magnitudes of its terms."""
        sizes = [self.error * 0] * (self.degree + 1)
        for powers, M in self.terms.items():
            sizes[sum(powers)] = sizes[sum(powers)] + _size(M)
        return sizes

    @cached_property
    def size(self) -> Balls:
        """A bound on the magnitude of each entry."""
        return sum(self.sizes, self.error)

    def __matmul__(self, other: "Taylor") -> "Taylor":
        """Return (P ± e)(Q ± f): the terms of PQ up to the degree, and a bound on the rest.

        With P_d the terms of degree d, that bound is e·(|Q| + f) + Σ_d |P_d|·(f + Σ_{j > degree − d} |Q_j|).
        """
        terms: dict[Powers, Balls] = {}
        for a, M in self.terms.items():
            for b, N in other.terms.items():
                if sum(a) + sum(b) <= self.degree:
                    powers = tuple(map(sum, zip(a, b, strict=True)))
                    terms[powers] = terms[powers] + M * N if powers in terms else M * N
        error = self.error * other.size
        for d, size in enumerate(self.sizes):
            first_dropped = self.degree - d + 1
            error += size * sum(other.sizes[first_dropped:], other.error)
        return Taylor(terms, _size(error + _filled(error, _PAD)), self.degree)

    def scaled(self, factor: Q) -> "Taylor":
        """Return the model times a positive number."""
        terms = {powers: M * arb(factor) for powers, M in self.terms.items()}
        return Taylor(terms, self.error * arb(factor) + _filled(self.error, _PAD), self.degree)

    def part(self, rows: int, columns: Sequence[int]) -> "Taylor":
        """Return some columns of the first rows."""

        def cut(M: Balls) -> Balls:
            return arb_mat(rows, len(columns), [M[i, j] for i in range(rows) for j in columns])

        return Taylor({powers: cut(M) for powers, M in self.terms.items()}, cut(self.error), self.degree)


def side_by_side(blocks: Sequence[Balls]) -> Balls:
    """Return [M₁ M₂ …]."""
    rows = zip(*(M.tolist() for M in blocks), strict=True)
    return arb_mat([[v for part in row for v in part] for row in rows])


def beside(parts: Sequence[Taylor]) -> Taylor:
    """Return models side by side."""

    def term(part: Taylor, powers: Powers) -> Balls:
        return part.terms[powers] if powers in part.terms else part.error * 0

    monomials = {powers for part in parts for powers in part.terms}
    terms = {powers: side_by_side([term(part, powers) for part in parts]) for powers in monomials}
    return Taylor(terms, side_by_side([part.error for part in parts]), parts[0].degree)


def _series(M: Taylor, constant: Powers) -> Taylor:
    """Return exp(M) ≈ I + M(I + M/2 (… (I + M/N))) for ‖M‖∞ ≤ 1/16, with the tail in its error.

    The tail is at most 2·16^−(N+1) / (N+1)!. `constant` is the key of the constant term.
    """
    size = M.error.nrows()
    identity = balls([[int(i == j) for j in range(size)] for i in range(size)])
    result = Taylor({constant: identity}, M.error * 0, M.degree)
    for k in range(_TERMS, 0, -1):
        inner = (M @ result).scaled(Q(1, k))
        result = Taylor(inner.terms | {constant: inner.terms[constant] + identity}, inner.error, M.degree)
    tail = Q(2, 16 ** (_TERMS + 1) * math.factorial(_TERMS + 1))
    return Taylor(result.terms, result.error + _filled(identity, tail + _PAD), M.degree)


def exponential(M: Taylor, halvings: int) -> tuple[Taylor, Balls]:
    """Return exp(M), and a bound on the mean of |exp(τ M)| over 0 ≤ τ ≤ 1. Needs ‖M‖∞ ≤ 2^halvings / 16."""
    constant = min(M.terms)
    small = M.scaled(power_of_two(-halvings))
    result = _series(small, constant)
    # Every τ·small lies in 0 ± |small|, so the exponential of that bounds the mean.
    around_zero = Taylor({constant: small.error * 0}, small.size, 0)
    mean = _series(around_zero, constant).size
    for _ in range(halvings):
        # The flow over the second half of a doubled time is `result` times that over the first.
        mean = (mean + result.size * mean + _filled(mean, _PAD)) / 2
        result = result @ result
    return result, mean
