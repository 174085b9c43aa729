"""What is assumed: the plant, its bounds, its regions and the samples."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import cycle
from operator import mul
from typing import NamedTuple, Self, TypeAlias

from .errors import require
from .matrices import Matrix, mix
from .polynomials import Polynomial, value
from .rationals import Vec


class Interval(NamedTuple):
    """The values of one parameter, ends included."""

    low: Fraction
    high: Fraction


Box: TypeAlias = list[Interval]


def moving(box: Box) -> list[int]:
    """Return the numbers of the parameters that `box` does not fix."""
    return [r for r, (low, high) in enumerate(box) if low < high]


@dataclass(frozen=True)
class Features:
    """The functions φ_i(p) = numerators_i(p) / denominator(p), in which a plant is affine."""

    numerators: list[Polynomial]
    denominator: Polynomial

    @staticmethod
    def plain(count: int) -> "Features":
        """Return φ = p, for so many parameters."""
        units = [tuple(int(r == s) for s in range(count)) for r in range(count)]
        return Features([{powers: Fraction(1)} for powers in units], {(0,) * count: Fraction(1)})

    @cached_property
    def degrees(self) -> list[int]:
        """The highest power of each parameter, and at least 1."""
        monomials = (powers for P in (*self.numerators, self.denominator) for powers in P)
        return [max(1, *column) for column in zip(*monomials, strict=True)]

    def at(self, p: list[Fraction]) -> list[Fraction]:
        """Return φ(p)."""
        bottom = value(self.denominator, p)
        require(bottom, "a denominator can be zero")
        return [value(top, p) / bottom for top in self.numerators]


def combined(terms: list[Matrix], phi: list[Fraction]) -> Matrix:
    """Return terms[0] + Σ φ_i·terms[i]."""
    return mix(*zip([Fraction(1), *phi], terms, strict=True))


@dataclass(frozen=True)
class Plant:
    """[A B L offset] is `terms` combined with φ(p), and [C D output_offset] is `outputs` combined with it.

    The offsets take in the centres of the bounds, so the disturbance and the noise that are left are centred.
    """

    terms: list[Matrix]
    outputs: list[Matrix]
    features: Features

    @cached_property
    def output(self) -> Matrix:
        """[C D], without any part that has a parameter."""
        return [row[:-1] for row in self.outputs[0]]

    @cached_property
    def uncertain_outputs(self) -> frozenset[int]:
        """The outputs whose rows have a parameter."""
        return frozenset(j for term in self.outputs[1:] for j, row in enumerate(term) if any(row))

    def at(self, p: list[Fraction]) -> Matrix:
        """Return [A B L offset] at the parameter values `p`."""
        return combined(self.terms, self.features.at(p))


class Outliers(NamedTuple):
    """In any `window` consecutive samples, at `most` so many break the noise bounds."""

    most: int
    window: int


class Zonotope(NamedTuple):
    """The set centre + G ξ, for |ξ| ≤ 1."""

    centre: list[Fraction]
    G: Matrix


class RowBounds(NamedTuple):
    """One sample's factors on the statement's half-widths, and what it adds to the centres of the noise."""

    disturbance: list[Fraction]
    noise: list[Fraction]
    noise_centre: list[Fraction]


def in_force(disturbance: list[Fraction], bounds: RowBounds | None) -> list[Fraction]:
    """Return the half-widths of the disturbance, or of its slices, in the move from a sample with these bounds."""
    return list(map(mul, disturbance, cycle(bounds.disturbance))) if bounds else disturbance


class Measurement(NamedTuple):
    """An output is within `noise` of `y`."""

    y: Fraction
    noise: Fraction


class Reading(NamedTuple):
    """How the samples were made from a log's columns. No rule reads it, but the theorem's words give it."""

    delay: dict[str, int]
    wrap: dict[str, Fraction]


@dataclass(frozen=True)
class Statement:
    """Everything that is assumed, except the samples."""

    n: int
    inputs: int
    disturbance: list[Fraction]  # |d − its centre| is at most this
    noise: list[Fraction]  # and |n − its centre| at most this
    disturbance_centre: list[Fraction]
    noise_centre: list[Fraction]
    constraints: list[Vec]  # r·(x, 1) ≤ 0 at every sample
    parameters: list[str]
    constant: bool  # whether the parameters keep one value through the run
    regions: dict[str, Box]
    plant: Plant | None  # None if each sample brings its own
    initial_rows: list[Vec]  # r·(x(0), 1) ≤ 0; the set is given in just one of these three ways
    initial_vertices: Matrix
    initial_zonotope: Zonotope | None
    period: (
        Fraction | None
    )  # 0 for a discrete plant; None if each step lasts as long as the samples' times say
    rate: int  # how often the input changes in a period
    free: bool  # whether the disturbance may change within a period
    outliers: Outliers | None = None
    after: Mapping[str, str] = field(
        default_factory=dict
    )  # for a fault, the region that the plant is in until it sets in
    onset_between_samples: bool = False  # whether a fault may set in at any instant, or only at a sample
    row_bounds: bool = False  # whether each sample has its `RowBounds`
    reading: Reading | None = None

    @property
    def continuous(self) -> bool:
        """Whether the matrices are those of dx/dt."""
        return self.period != 0

    def measurements(self, sample: "Sample") -> list[Measurement | None]:
        """Return what a sample says of each output; None if it is missing."""
        if not (own := sample.bounds):
            return [
                None if y is None else Measurement(y, b) for y, b in zip(sample.y, self.noise, strict=True)
            ]
        return [
            None if y is None else Measurement(y - centre, b * factor)
            for y, b, factor, centre in zip(sample.y, self.noise, own.noise, own.noise_centre, strict=True)
        ]

    def at_input_rate(self) -> Self:
        """Return the statement in which a step is one input sample, with the disturbance held over it."""
        assert self.period is not None
        return replace(self, period=self.period / self.rate, rate=1, free=False)


class Sample(NamedTuple):
    """The inputs that act from k to k+1, y(k), perhaps the true state, and the matrices at k."""

    u: list[Fraction]
    y: list[Fraction | None]
    x: list[Fraction] | None
    plant: Plant
    t: Fraction | None = None  # its time, if the statement has no period
    bounds: RowBounds | None = None
