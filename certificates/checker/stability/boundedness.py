"""Proposition 1 and Corollary 1 for an ideal update, in the max norm or a quadratic one."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Protocol, Self, TypeVar

from ..base.errors import require, require_count
from ..base.limits import MAX_DOUBLE
from ..base.matrices import (
    Matrix,
    diagonal,
    form,
    inverse,
    left,
    magnitudes,
    max_norm,
    mix,
    ones,
    product,
    semidefinite,
    zeros,
)
from ..base.rationals import dot, double_above, double_below, root_above
from ..base.records import Contraction, Epsilon
from ..base.statement import Statement
from ..plant.models import Model


class _Magnitude(Protocol):
    """An exact number: a Fraction here, or the observers' own kind."""

    def __neg__(self) -> Self: ...
    def __gt__(self, other: Self, /) -> bool: ...


_Size = TypeVar("_Size", bound=_Magnitude)


def widened(sizes: Sequence[_Size], values: Sequence[_Size | None]) -> list[_Size]:
    """Return each channel's largest magnitude, wherever within a sample it occurs; None counts for nothing."""
    channels, largest = len(sizes), list(sizes)
    for i, value in enumerate(values):
        if value is not None:
            largest[i % channels] = max(largest[i % channels], value, -value)
    return largest


@dataclass
class Extent:
    """The largest magnitudes in a run: of x(0), of each input and of each output."""

    start: list[Fraction]
    inputs: list[Fraction]
    outputs: list[Fraction]
    missing: frozenset[int] = (
        frozenset()
    )  # the outputs that have been missing, or whose rows have a parameter

    def widen(self, u: Sequence[Fraction], y: Sequence[Fraction | None]) -> None:
        """Take in some input samples, one after another, and the outputs of a step."""
        self.inputs, self.outputs = widened(self.inputs, u), widened(self.outputs, y)
        self.missing = self.missing.union(j for j, value in enumerate(y) if value is None)

    def seen(self, statement: Statement) -> list[Fraction]:
        """Bound |C x| = |y − D u − offset − n|. Each of these may reach its bound whatever the others do."""
        assert statement.plant is not None
        direct = magnitudes(
            [row[statement.n :] for row in statement.plant.outputs[0]], [*self.inputs, Fraction(1)]
        )
        return [y + Du + noise for y, Du, noise in zip(self.outputs, direct, statement.noise, strict=True)]


def outputs_used(matrices: Sequence[Matrix]) -> frozenset[int]:
    """Return the columns in which any of the matrices is not zero."""
    return frozenset(j for M in matrices for row in M for j, v in enumerate(row) if v)


class Printed(NamedTuple):
    """The paper's condition ε* < 1 − ‖A‖∞."""

    norm_A: float
    holds: bool


class Bounded(NamedTuple):
    """What a contraction proves. Each figure is rounded to its safe side."""

    quadratic: bool
    rate: float
    radius: float
    largest_epsilon: float
    uses_outputs: bool
    limit_diameter: float | None
    bounds: list[float] | None = (
        None  # for each state, if the proof is about the states and not an ideal update
    )


class Boundedness(NamedTuple):
    """The hypothesis on a region's enlargements, and what follows from it."""

    epsilon: Epsilon
    printed: Printed | None
    proved: Bounded | None


def printed_norm(model: Model) -> Fraction:
    """Return max_j ‖|A_j| + R‖∞, a bound on ‖A‖∞ for every plant that the model holds."""
    n = len(model.vertices[0])

    def row_sums(M: Matrix) -> list[Fraction]:
        return magnitudes(left(M, n), ones(n))

    slack = row_sums(model.remainder) if model.remainder else zeros(n)
    return max(a + r for M in model.vertices for a, r in zip(row_sums(M), slack, strict=True))


def printed_condition(model: Model, epsilon: Epsilon) -> Printed | None:
    """Test ε* < 1 − max‖A_j‖∞; return None if that norm is beyond doubles."""
    norm = printed_norm(model)
    return Printed(double_above(norm), epsilon.relative < 1 - norm) if norm <= MAX_DOUBLE else None


class MaxNorm:
    """‖x‖ = max |x_i|."""

    def size(self, w: list[Fraction]) -> Fraction:
        """Bound ‖v‖ for all |v| ≤ w."""
        return max(w)

    def contracts(self, F: Matrix, rate: Fraction) -> bool:
        """Tell whether ‖F x‖ ≤ rate·‖x‖ for all x."""
        return max_norm(F) <= rate

    def dual(self, c: list[Fraction]) -> Fraction:
        """Bound c·x for all ‖x‖ ≤ 1, by Σ |c_i|."""
        return max_norm([c])

    def gauges(self, M: Matrix) -> Matrix:
        """Return rows such that ‖M v‖ is at most the largest of row·|v|."""
        return [list(map(abs, row)) for row in M]


class QuadraticNorm:
    """‖x‖² = xᵀP x. With P ⪰ I it is above the max norm, so a ball lies in the cube of the same radius."""

    def __init__(self, P: Matrix) -> None:
        above = semidefinite(mix((1, P), (-1, diagonal(ones(len(P))))))
        require(above, "the norm is not above the max norm: P − I is indefinite")
        self.P = P

    def size(self, w: list[Fraction]) -> Fraction:
        """Bound ‖v‖ for all |v| ≤ w, by √(wᵀ|P| w)."""
        return root_above(dot(w, magnitudes(self.P, w)))

    def contracts(self, F: Matrix, rate: Fraction) -> bool:
        """Tell whether ‖F x‖ ≤ rate·‖x‖ for all x, that is, rate²·P − FᵀP F ⪰ 0."""
        return semidefinite(mix((rate**2, self.P), (-1, form(F, self.P))))

    @cached_property
    def _inverse(self) -> Matrix:
        return inverse(self.P)

    def dual(self, c: list[Fraction]) -> Fraction:
        """Bound c·x for all ‖x‖ ≤ 1, by √(cᵀP⁻¹c)."""
        (image,) = product([c], self._inverse)
        return root_above(dot(c, image))

    def gauges(self, M: Matrix) -> Matrix:
        """Return one row such that ‖M v‖ ≤ row·|v|: the norms of M's columns."""
        columns = zip(zip(*M, strict=True), zip(*product(self.P, M), strict=True), strict=True)
        return [[root_above(dot(column, image)) for column, image in columns]]


class Recursion(NamedTuple):
    """r(k) ≤ (γ + g) r(k−1) + δ + β (ε* r + ε₀), where r is the largest norm in the sets."""

    gamma: Fraction  # the rate of contraction
    g: Fraction  # the remainder's gain on x
    delta: Fraction  # the input, offset, disturbance, remainder and K (y − D u − n)
    beta: Fraction  # the norm of the unit cube, plus that of its image under K C
    delta_unknown: Fraction  # δ about a moving centre, which takes up the input, the offset and y
    cube: Fraction  # the norm of the unit cube
    start: Fraction  # the norm of the initial set
    measured: bool  # whether any gain is not zero


def contraction(statement: Statement, model: Model, extent: Extent, proof: Contraction) -> Recursion:
    """Require ‖A_j − K_j C‖ ≤ γ < 1, and bound the other terms of A x = (A − K C) x + K (y − D u − n)."""
    assert statement.plant is not None
    n = statement.n
    C = left(statement.plant.output, n)
    require(0 <= proof.rate < 1, "the rate of contraction is not below 1")
    norm = MaxNorm() if proof.P is None else QuadraticNorm(proof.P)
    require_count(proof.gains, len(model.vertices), "gains")
    measured = outputs_used(proof.gains)
    require(not measured & extent.missing, "a gain is used although a measurement is missing")

    def image(M: Matrix, sizes: list[Fraction]) -> Fraction:
        """Bound ‖M v‖ for all |v| ≤ sizes."""
        return norm.size(magnitudes(M, sizes))

    # Bounds on w = (x, u, d, 1) without its state, and on its disturbance alone.
    inputs = extent.inputs * statement.rate
    forcing = [*zeros(n), *inputs, *model.disturbance, Fraction(1)]
    unknown = [*zeros(n + len(inputs)), *model.disturbance, Fraction(0)]
    seen = extent.seen(statement)

    push = wobble = leak = Fraction(0)
    for M, K in zip(model.vertices, proof.gains, strict=True):
        KC = product(K, C) if measured else [zeros(n)] * n
        F = mix((1, left(M, n)), (-1, KC))
        require(norm.contracts(F, proof.rate), "a vertex model does not contract at the stated rate")
        push = max(push, image(M, forcing) + image(K, seen))
        wobble = max(wobble, image(M, unknown) + image(K, statement.noise))
        # An enlarged set may leave the strips, by C times its enlargement.
        leak = max(leak, image(KC, ones(n)))
    R = model.remainder or [zeros(len(forcing))] * n
    slip, cube = image(R, forcing), norm.size(ones(n))
    return Recursion(
        gamma=proof.rate,
        g=image(left(R, n), ones(n)),
        delta=push + slip,
        beta=cube + leak,
        delta_unknown=wobble + slip,
        cube=cube,
        start=norm.size(extent.start),
        measured=bool(measured),
    )


def largest_epsilon(r: Recursion) -> Fraction:
    """Return (1 − γ − g)/β. The recursion has a fixed point for each ε* below it."""
    return (1 - r.gamma - r.g) / r.beta


def radius(r: Recursion, relative: Fraction, absolute: Fraction) -> Fraction:
    """Return the fixed point (δ + β ε₀)/(1 − γ − g − β ε*), or the enlarged initial set's norm if that is larger."""
    require(
        relative < largest_epsilon(r),
        "the relative enlargement is not below the largest that this norm allows",
    )
    fixed_point = (r.delta + r.beta * absolute) / (1 - r.gamma - r.g - r.beta * relative)
    initial = (r.start + r.cube * absolute) / (1 - r.cube * relative)
    return max(fixed_point, initial)


def limit_diameter(r: Recursion, relative: Fraction, absolute: Fraction) -> Fraction:
    """Return 2 (δ_unknown + g ρ + β (ε* ρ + ε₀))/(1 − γ), with ρ the radius. It needs a single vertex model."""
    rho = radius(r, relative, absolute)
    return 2 * (r.delta_unknown + r.g * rho + r.beta * (relative * rho + absolute)) / (1 - r.gamma)


def bounded(
    statement: Statement, model: Model, extent: Extent, epsilon: Epsilon, proof: Contraction
) -> Bounded:
    """Check a norm in which every A_j − K_j C contracts, and return what follows from it."""
    recursion = contraction(statement, model, extent, proof)
    relative, absolute = Fraction(epsilon.relative), Fraction(epsilon.absolute)
    single = len(model.vertices) == 1
    return Bounded(
        quadratic=proof.P is not None,
        rate=double_above(proof.rate),
        radius=double_above(radius(recursion, relative, absolute)),
        largest_epsilon=double_below(largest_epsilon(recursion)),
        uses_outputs=recursion.measured,
        limit_diameter=double_above(limit_diameter(recursion, relative, absolute)) if single else None,
    )
