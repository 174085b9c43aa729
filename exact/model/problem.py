"""The problem and the data, as plain exact values.

    x(k+1) = A(p) x(k) + B(p) u(k) + L(p) d(k) + offset(p)      |d_i| ≤ disturbance_i
    y(k)   = C(p) x(k) + D(p) u(k) + output_offset(p) + n(k)    |n_i| ≤ noise_i

In continuous time the first line gives dx/dt instead. Bounds that the user gave as [low, high] are centred here,
and the offsets take in their centres.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import mul, neg
from typing import Literal, NamedTuple, TypeAlias

from exact.base.errors import InputError, quoted, suggestion
from exact.base.rational import ONE, ZERO, Matrix, Q, Row, Vector, add, box_rows, dot, scale
from exact.model.expressions import Varying
from exact.model.ratios import Box as Box
from exact.model.ratios import Features

Strips: TypeAlias = list[Row | None]
"""Two inequalities for each output, the upper first, or None where there are none; then the constraints."""


@dataclass(frozen=True)
class Region:
    """A named box of parameters."""

    name: str
    box: Box
    after: str | None = None
    """For a fault: the region that the plant is in until it sets in."""


class Outliers(NamedTuple):
    """In any `window` consecutive samples, at `most` so many break the noise bounds."""

    most: int
    window: int

    def allow(self, steps: Collection[int], k: int) -> bool:
        """Tell whether sample k may be an outlier as well as `steps`."""
        ends = (end for end in (k, *steps) if k <= end < k + self.window)
        return all(sum(end - self.window < step <= end for step in steps) < self.most for end in ends)


@dataclass(frozen=True)
class InitialSet:
    """A bounded, non-empty polytope, with its bounding box. `vertices` or `zonotope` is set if it was given so."""

    rows: tuple[Row, ...]
    lower: Vector
    upper: Vector
    vertices: Matrix | None = None
    zonotope: tuple[Vector, Matrix] | None = None
    """The centre, and a matrix with one column for each generator."""

    @property
    def facts(self) -> tuple[Row, ...]:
        """The sides of the box, then the other rows: what every observer starts from."""
        box = box_rows(self.lower, self.upper)
        return box + tuple(row for row in self.rows if row not in box and any(row[0]))


@dataclass(frozen=True)
class Plant:
    """The matrices at one step, which are affine in the features φ of the parameters:

    [A B L offset] = terms[0] + Σ φ_i·terms[i]        [C D output_offset] = outputs[0] + Σ φ_i·outputs[i]
    """

    terms: tuple[Matrix, ...]
    outputs: tuple[Matrix, ...]
    ratios: Features | None = None
    """The features, unless they are the parameters themselves."""

    @cached_property
    def features(self) -> Features:
        """The functions φ."""
        return self.ratios or Features.plain(len(self.terms) - 1)

    @cached_property
    def output(self) -> Matrix:
        """[C D], without any part that has a parameter."""
        return tuple(row[:-1] for row in self.outputs[0])

    @cached_property
    def uncertain_outputs(self) -> frozenset[int]:
        """The outputs whose rows have a parameter."""
        return frozenset(j for term in self.outputs[1:] for j, row in enumerate(term) if any(row))

    @cached_property
    def direct(self) -> bool:
        """Whether D is not zero."""
        return any(any(row[len(self.terms[0]) : -1]) for term in self.outputs for row in term)

    def at(self, p: Sequence[Q]) -> Matrix:
        """Return [A B L offset] for the parameter values `p`."""
        return combined(self.terms, self.ratios.at(p) if self.ratios else p)

    def output_at(self, p: Sequence[Q]) -> Matrix:
        """Return [C D output_offset] for the parameter values `p`."""
        return combined(self.outputs, self.features.at(p)) if self.uncertain_outputs else self.outputs[0]

    def shifted(self, disturbance: Vector, noise: Vector) -> "Plant":
        """Return the plant whose offsets take in this constant disturbance and noise."""
        if not any(disturbance + noise):
            return self
        L = slice(-1 - len(disturbance), -1)
        terms = tuple(tuple((*row[:-1], row[-1] + dot(row[L], disturbance)) for row in M) for M in self.terms)
        first = tuple((*row[:-1], row[-1] + v) for row, v in zip(self.outputs[0], noise, strict=True))
        return replace(self, terms=terms, outputs=(first, *self.outputs[1:]))


def combined(terms: Sequence[Matrix], weights: Sequence[Q]) -> Matrix:
    """Return terms[0] + Σ weights_i·terms[i]."""
    result = terms[0]
    for weight, term in zip(weights, terms[1:], strict=True):
        result = tuple(add(a, b, weight) for a, b in zip(result, term, strict=True))
    return result


@dataclass(frozen=True)
class Sampling:
    """How a continuous plant is sampled: `rate` inputs, each held, in one observer `period`."""

    period: Q
    rate: int = 1
    disturbance: Literal["held", "free"] = "held"
    irregular: bool = False
    """Whether each step lasts as long as the log's times say. `period` then only stands in for those."""


@dataclass(frozen=True)
class Columns:
    """The names of the log's columns. None stands for the default names, and a time of "" for no such column."""

    inputs: tuple[str, ...] | None = None
    outputs: tuple[str, ...] | None = None
    states: tuple[str, ...] | None = None
    signals: tuple[str, ...] = ()
    time: str | None = None
    optional: tuple[str, ...] = ()
    """Those of "inputs", "outputs" and "states" for which a log may keep the default names."""
    numbers: tuple[tuple[str, int], ...] = ()
    """If the columns are given by number, each name's, from 1."""
    delay: tuple[tuple[str, int], ...] = ()
    """A column's value belongs to the row that comes so many rows later."""
    wrap: tuple[tuple[str, Q], ...] = ()
    """A column is known only up to multiples of this."""


Signals: TypeAlias = tuple[Q | None, ...]
"""A row's values. One that only a noise bound names may be missing."""


class SignalBound(NamedTuple):
    """A bound that names signals. Its centre and its half-width are each None if they are constant."""

    written: str | tuple[str, str]
    unit: Q
    """The constant factor in the half-width, which is that channel's half-width in the problem."""
    centre: Varying | None
    half_width: Varying | None

    @property
    def signals(self) -> set[int]:
        """The numbers of the signals that it names."""
        return {i for part in (self.centre, self.half_width) if part for i in part.signals}


class SignalBounds(NamedTuple):
    """For each channel, its bound if that names signals."""

    disturbance: tuple[SignalBound | None, ...]
    noise: tuple[SignalBound | None, ...]


class RowBounds(NamedTuple):
    """One row's factors on the problem's half-widths, and what it adds to the centres of the noise."""

    disturbance: Vector
    noise: Vector
    noise_centre: Vector


class Measurement(NamedTuple):
    """An output is within `noise` of `y`."""

    y: Q
    noise: Q


class Sample(NamedTuple):
    """One observer step: y(k), the inputs that act from k to k+1, and the true state if it is known."""

    u: Vector
    y: tuple[Q | None, ...]
    x: Vector | None = None
    signals: Signals = ()
    t: Q | None = None
    """Its time, if the sampling is irregular."""
    bounds: RowBounds | None = None


class Centres(NamedTuple):
    """The middle of each range that the user gave for the disturbance and the noise."""

    disturbance: Vector = ()
    noise: Vector = ()


@dataclass(frozen=True, eq=False)
class ProblemData:
    """A validated problem."""

    plant: Plant
    inputs: int
    disturbance: Vector
    noise: Vector
    initial: InitialSet
    parameters: tuple[str, ...]
    regions: tuple[Region, ...]
    sampling: Sampling | None = None
    sample_time: Q | None = None
    constant_parameters: bool = False
    varying: tuple[tuple[int, int, int, Varying], ...] = ()
    """(matrix, row, column, coefficient); the matrices are the plant's terms, then its outputs."""
    columns: Columns = Columns()
    constants: tuple[tuple[str, Q], ...] = ()
    centres: Centres = field(default_factory=Centres)
    constraints: tuple[Row, ...] = ()
    """What the user assumes of the state at every sample."""
    outliers: Outliers | None = None
    states: tuple[str, ...] | None = None
    """The names in [plant] states."""
    sources: tuple[tuple[bool, int, int, str], ...] = ()
    """(in the output?, row, column, text) for each entry that is not affine in the parameters, or names a signal."""
    signal_bounds: SignalBounds | None = None

    @cached_property
    def matrices_vary(self) -> bool:
        """Whether each row has its own matrices. Their offset takes in a disturbance's centre that moves."""
        disturbance = self.signal_bounds.disturbance if self.signal_bounds else ()
        return bool(self.varying) or any(bound and bound.centre for bound in disturbance)

    @cached_property
    def optional_signals(self) -> frozenset[int]:
        """The signals that only noise bounds name."""
        disturbance, noise = self.signal_bounds or ((), ())
        in_noise = {i for bound in noise if bound for i in bound.signals}
        in_disturbance = {i for bound in disturbance if bound for i in bound.signals}
        in_matrices = {i for *_, coefficient in self.varying for i in coefficient.signals}
        return frozenset(in_noise - in_disturbance - in_matrices)

    @property
    def state_names(self) -> tuple[str, ...]:
        """The names of the states, for all output."""
        return self.states or self.columns.states or tuple(f"x{i + 1}" for i in range(self.n))

    @property
    def irregular(self) -> bool:
        """Whether each step lasts as long as the log's times say."""
        return bool(self.sampling and self.sampling.irregular)

    @cached_property
    def uncertain_outputs(self) -> frozenset[int]:
        """The outputs whose rows have a parameter, whatever the signals are."""
        first = len(self.plant.terms)
        return self.plant.uncertain_outputs.union(i for index, i, _, _ in self.varying if index > first)

    @cached_property
    def n(self) -> int:
        """The number of states."""
        return len(self.initial.lower)

    @property
    def rate(self) -> int:
        """The number of input samples in one observer step."""
        return self.sampling.rate if self.sampling else 1

    @property
    def multiplies_state(self) -> bool:
        """Whether a parameter that some region leaves open is in A or L."""
        n, disturbances = self.n, slice(self.n + self.inputs, -1)
        varying = {
            index
            for index, _, j, _ in self.varying
            if j < n or n + self.inputs <= j < n + self.inputs + len(self.disturbance)
        }
        moving = {r for region in self.regions for r, (low, high) in enumerate(region.box) if low < high}
        features = self.plant.features
        return any(
            index in varying or any(any(row[:n]) or any(row[disturbances]) for row in term)
            for index, (term, top) in enumerate(
                zip(self.plant.terms[1:], features.numerators, strict=True), 1
            )
            if any(powers[r] for powers, _ in (*top, *features.denominator) for r in moving)
        )

    def region(self, name: str | None) -> Region:
        """Return the region of that name, or the only one."""
        names = [region.name for region in self.regions]
        if name is None and len(names) > 1:
            raise InputError(
                f"the problem has several regions; choose one of {', '.join(map(quoted, names))}"
            )
        if name is not None and name not in names:
            raise InputError(f"unknown region {quoted(name)}{suggestion(name, names)}")
        return self.regions[0 if name is None else names.index(name)]

    def plant_at(self, signals: Signals) -> Plant:
        """Return the matrices for these values of the signals."""
        if not self.matrices_vary:
            return self.plant
        written, values = self.as_written(self.plant), [value or ZERO for value in signals]
        matrices = [[list(row) for row in matrix] for matrix in (*written.terms, *written.outputs)]
        for index, i, j, coefficient in self.varying:
            matrices[index][i][j] = coefficient.at(values)
        whole, count = tuple(tuple(map(tuple, matrix)) for matrix in matrices), len(written.terms)
        centres = list(self.centres.disturbance)
        for i, bound in enumerate(self.signal_bounds.disturbance if self.signal_bounds else ()):
            if bound and bound.centre:
                centres[i] = bound.centre.at(values)
        return Plant(whole[:count], whole[count:], written.ratios).shifted(tuple(centres), self.centres.noise)

    def has_cases(self, region: Region) -> bool:
        """Tell whether a region's steps branch, by outliers or by a fault."""
        return bool(self.outliers or region.after)

    def scaled(self, bound: str, factor: Q) -> "ProblemData":
        """Return the problem with the half-widths of the "noise", the "disturbance" or "both" times a factor."""
        return replace(
            self,
            noise=scale(self.noise, ONE if bound == "disturbance" else factor),
            disturbance=scale(self.disturbance, ONE if bound == "noise" else factor),
        )

    def period(self, previous: Sample, sample: Sample) -> Q:
        """Return how long a continuous plant's step lasts."""
        assert self.sampling is not None
        if not self.sampling.irregular:
            return self.sampling.period
        assert previous.t is not None and sample.t is not None
        return sample.t - previous.t

    def as_written(self, plant: Plant) -> Plant:
        """Return the matrices without the centres of the bounds in their offsets."""
        return plant.shifted(*(scale(centre, -ONE) for centre in self.centres))

    def disturbance_after(self, sample: Sample) -> Vector:
        """Return the disturbance's half-widths in the move from a sample."""
        return (
            tuple(map(mul, self.disturbance, sample.bounds.disturbance))
            if sample.bounds
            else self.disturbance
        )

    def noise_at(self, sample: Sample) -> Vector:
        """Return the noise's half-widths at a sample."""
        return tuple(map(mul, self.noise, sample.bounds.noise)) if sample.bounds else self.noise

    def measurements(self, sample: Sample) -> list[Measurement | None]:
        """Return what a sample says of each output; None if it is missing."""
        y = sample.y
        if sample.bounds:
            y = tuple(v if v is None else v - c for v, c in zip(y, sample.bounds.noise_centre, strict=True))
        return [
            None if v is None else Measurement(v, b) for v, b in zip(y, self.noise_at(sample), strict=True)
        ]

    def strips_of(self, sample: Sample) -> Strips:
        """Return what is given at a step. An output whose row has a parameter gives nothing by itself."""
        plant = self.plant_at(sample.signals)
        rows: Strips = []
        for j, (row, measured) in enumerate(zip(plant.outputs[0], self.measurements(sample), strict=True)):
            if measured is None or j in plant.uncertain_outputs:
                rows += [None, None]
            else:
                rows += strip(row, self.n, measured.y, sample.u, measured.noise)
        return [*rows, *self.constraints]

    def unmeasured(self, sample: Sample) -> Sample:
        """Return the sample without its measurement."""
        return sample._replace(y=(None,) * len(self.noise))


def strip(row: Vector, n: int, y: Q, u: Sequence[Q], noise: Q) -> tuple[Row, Row]:
    """Return the two sides of |y − C x − D u − offset| ≤ noise, for one row [C D offset]."""
    C, centre = row[:n], y - row[-1] - (dot(row[n:-1], u) if u else ZERO)
    return (C, centre + noise), (tuple(map(neg, C)), noise - centre)
